//! What the reader honours, warns of and refuses: options, pragmas, attributes and unused code.

use crate::support::{run, run_file};

fn value_of(name: &str, text: &str, options: &[&str]) -> String {
    run_file(name, "eval", text, &[options, &["--input", "1"]].concat()).success().trim().to_owned()
}

#[test]
fn defines_and_undefines_act_in_order() {
    let text = "int f(int a) {\n#ifdef M\nreturn M;\n#endif\nreturn 0; }";
    for (options, expected) in
        [(&["-UM", "-DM=2"][..], "2"), (&["-DM=2", "-UM"], "0"), (&["-DM=2", "-UM", "-DM=3"], "3")]
    {
        assert_eq!(value_of("f.c", text, options), expected, "{options:?}");
    }
}

#[test]
fn a_comment_that_swallows_a_line_warns() {
    let warning = |next: &str| {
        run("rtl", &format!("int f(int a) {{\n// C:\\\n{next}\nreturn a; }}"), &[]).stderr
    };
    assert!(warning("a++;").contains("f.c:2:1"));
    assert_eq!(warning("  // more"), "");
}

#[test]
fn a_macro_is_saved_and_restored() {
    let text = "#define M 4\n_Pragma(\"push_macro(\\\"M\\\")\")\n#undef M\n#pragma pop_macro(\"M\")\nint f(int a) { return M; }";
    assert_eq!(value_of("f.c", text, &[]), "4");
}

#[test]
fn no_pragma_or_attribute_is_dropped_in_silence() {
    for (line, status, words) in [
        ("#pragma HLS PIPELINE II=1", 0, ""),
        ("#pragma HLS interface ap_none port=a", 0, ""),
        ("#pragma GCC diagnostic push", 0, ""),
        ("__attribute__((always_inline))", 0, ""),
        ("#pragma HLS INTERFACE m_axi port=a", 0, "has no effect"),
        ("#pragma mystery", 0, "is not known"),
        ("__attribute__((mystery))", 0, "is not known"),
        ("#pragma STDC FX_FRACT_OVERFLOW SAT", 1, "not supported"),
        ("#pragma scalar_storage_order big-endian", 1, "not supported"),
        ("#pragma pack(3)", 1, "1, 2, 4"),
        ("[[gnu::vector_size(16)]]", 1, "not supported"),
        ("__attribute__((constructor)) void set_up(void) {}", 1, "not supported"),
    ] {
        let outcome = run("rtl", &format!("{line}\nint f(int a) {{ return a; }}"), &["--top", "f"]);
        let is_as_told =
            outcome.stderr.contains(words) && outcome.stderr.is_empty() == words.is_empty();
        assert!(outcome.status == Some(status) && is_as_told, "{line}\n{}", outcome.stderr);
    }
}

const BENCH: &str = "#include <fstream>
    #include <vector>
    using namespace std;
    ofstream log_file(\"log\");
    template <class... T> void trace(T... values) {}
    int helper(int a) { cout << a << endl; return a + 1; }
    int f(int a) { return helper(a); }
    int main() { vector<int> v; try { throw f(1); } catch (...) {} }";

#[test]
fn a_test_bench_does_not_refuse_the_design() {
    assert_eq!(value_of("f.cpp", BENCH, &["--top", "f"]), "2");
    assert_eq!(
        value_of("f.cpp", "int f(int a) { return 3; }\nint main() { std::cout << f(1); }", &[]),
        "3"
    );
    let marked = "int g(int a) { return 4; }\n#pragma hls_top\nint f(int a) { return 5; }";
    assert_eq!(value_of("f.cpp", marked, &[]), "5");
}

#[test]
fn a_refused_declaration_never_lets_another_stand_in() {
    for (text, words) in [
        (
            "int g(long) { return 1; }\ntemplate <class... T> int g(T...) { return 2; }\nint f(int a) { return g(a); }",
            "variadic",
        ),
        (
            "struct s { virtual int g() { return 1; } };\nint f(int a) { return sizeof(s); }",
            "virtual",
        ),
        ("int n; struct s { ~s() { n++; } };\nint f(int a) { { s x; } return n; }", "destructor"),
        (
            "template <int N> struct s { enum { v = s<N + 1>::v }; };\nint f(int a) { return s<0>::v; }",
            "--max-nesting",
        ),
        (
            "template <int N> int g() { return g<N + 1>(); }\nint f(int a) { return g<0>(); }",
            "--max-nesting",
        ),
        (
            "template <int A, int B> struct s { enum { v = s<A - 1, 2 * B>::v + s<A - 1, 2 * B + 1>::v }; };\n\
          template <int B> struct s<0, B> { enum { v = 0 }; };\nint f(int a) { return s<28, 0>::v; }",
            "--max-expansion",
        ),
    ] {
        let error = run_file(
            "f.cpp",
            "rtl",
            text,
            &["--top", "f", "--max-expansion", "50000", "--max-nesting", "100"],
        )
        .failure();
        assert!(error.contains(words), "{text}\n{error}");
    }
}

#[test]
fn the_built_in_headers_give_way_to_the_program() {
    let text = "#define N 9\n#define x oops\n#define M_PI 3\n#include <math.h>\n#include <array>\n\
                int abs(int a) { return 7; }\ntypedef char uint;\n\
                int f(int a) { std::array<uint, N> v{}; return abs(a) + M_PI + sizeof v; }";
    assert_eq!(value_of("f.cpp", text, &[]), "19");
}

#[test]
fn dialects_have_their_own_names_and_warnings() {
    assert_eq!(
        value_of("f.cl", "kernel uint f(uchar a) { ulong b = a; return b + sizeof(ushort); }", &[]),
        "3"
    );
    for body in ["return a < 1;", "return n ? a : n;"] {
        let warning =
            run("rtl", &format!("int f(__fixed a, int n) {{ {body} }}"), &["--fixed", "dsp-c"])
                .stderr;
        assert!(warning.contains("DSP-C does not define"), "{warning}");
    }
}

#[test]
fn the_functions_of_stdfix_give_the_standards_results() {
    for (expression, expected) in [
        ("bitsk(1.5k)", 49152),
        ("bitsr(absr(rbits(-32768)))", 32767),
        ("bitsk(roundk(1.3k, 1))", 49152),
        ("bitshr(roundfx(0.99hr, 2))", 127),
        ("countlsk(1.0k)", 15),
        ("countlsur(0.25ur)", 1),
        ("mulir(10, -0.25r)", -2),
        ("divik(7, 0.5k)", 14),
        ("idivk(7.5k, 2.0k)", 3),
        ("bitsr(rdivi(1, 4))", 8192),
    ] {
        let text = format!("#include <stdfix.h>\nint f(int a) {{ return {expression}; }}");
        assert_eq!(value_of("f.c", &text, &[]), expected.to_string(), "{expression}");
    }
}

#[test]
fn a_structured_binding_that_cannot_be_made_says_why() {
    for (text, cause) in [
        ("int f(P p) { auto [a] = p; return a; }", "`P` has 2 parts, not 1"),
        ("int f(int p) { auto [a] = p; return a; }", "binding of `int` is not supported"),
        ("auto [a, b] = P{1, 2}; int f() { return a; }", "only as a local variable"),
    ] {
        let text = format!("struct P {{ int a, b; }}; {text}");
        let error = run_file("f.cpp", "rtl", &text, &["--top", "f"]).failure();
        assert!(error.contains("f.cpp:1:") && error.contains(cause), "{error}");
    }
}
