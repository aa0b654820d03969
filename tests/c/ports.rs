//! Ports by use, state, and the size of what loops make.

use bitkiln::{Design, ReadOptions, Simulator};
use itertools::Itertools;

use crate::common::has_tool;
use crate::support::{evaluate, run, run_file};

/// `inputs -> outputs`, each as `name:width`.
fn ports_of(text: &str) -> String {
    let design =
        Design::parse("f.cpp", &format!("#include <ap_int.h>\n{text}"), &ReadOptions::default());
    let simulator = Simulator::new(design.unwrap_or_else(|error| panic!("{error}"))).unwrap();
    let describe = |port: &bitkiln::Port| format!("{}:{}", port.name(), port.width());
    format!(
        "{} -> {}",
        simulator.inputs().map(describe).join(" "),
        simulator.outputs().map(describe).join(" ")
    )
}

#[test]
fn a_port_has_the_direction_and_the_length_of_its_use() {
    for (text, expected) in [
        ("char f(char a[3]) { return a[1]; }", "a:24 -> out:8"),
        ("void f(char &a, char b) { a += b; }", "a_in:8 b:8 -> a:8"),
        ("void f(char *a, char b) { *a = b; *a += 1; }", "b:8 -> a:8"),
        ("char f(char *a, char b) { if (b) *a = b; return *a; }", "a_in:8 b:8 -> out:8 a:8"),
        ("void f(char *a, char b) { if (b) *a = b; }", "b:8 -> a:8"),
        ("char f(const char *a, char i) { return a[2] + a[i & 3]; }", "a:32 i:8 -> out:8"),
        ("void f(char *a) { a[4] = 1; a[0] = a[4]; }", " -> a:40"),
        (
            "char f(char *a, int n) { char s = 0; if (n > 3) n = 3; while (n-- > 0) s += *a++; return s; }",
            "a:24 n:32 -> out:8",
        ),
        ("int f(const char *a) { return *(const int *)(a + 1); }", "a:40 -> out:32"),
        (
            "bool f(ap_uint<8> &a, bool b) { if (b) a(3, 0) = 1; else a(3, 0) = 2; return a[0]; }",
            "b:1 -> out:1 a:8",
        ),
        ("bool f(ap_uint<8> &a) { a(3, 0) = 1; return a[4]; }", "a_in:8 -> out:1 a:8"),
        ("void f(ap_uint<8> &a, ap_uint<3> i) { a[i] = 1; }", "i:3 -> a:8"),
        (
            "struct s { unsigned a : 3; union { char b; short c; }; }; s f(s x) { return x; }",
            "x:19 -> out:19",
        ),
    ] {
        assert_eq!(ports_of(text), expected, "{text}");
    }
}

#[test]
fn an_index_that_nothing_bounds_gives_no_port() {
    for body in ["return a[i];", "a[i] = 1; return 0;", "return a[-1];"] {
        let error = run("rtl", &format!("int f(int *a, unsigned i) {{ {body} }}"), &[]).failure();
        assert!(error.contains("`a` has no declared length"), "{error}");
    }
}

const STATEFUL: &str = "int taps = 2;
    unsigned char f(unsigned char x) {
      static unsigned char line[2] = {10, 20}, armed, total;
      if (armed) total += x;
      armed = 1;
      unsigned char sum = total;
      for (int i = 0; i < taps; i++) sum += line[i];
      line[1] = line[0];
      line[0] = x;
      return sum;
    }";

#[test]
fn statics_that_change_are_registers_and_the_others_constants() {
    let rows = evaluate("f.c", STATEFUL, ["1", "2", "3"].map(String::from));
    assert_eq!(rows.concat(), [30, 2 + 11, 5 + 3]);
    let verilog = run("rtl", STATEFUL, &[]).success();
    assert!(verilog.contains("line_1 <= line_0") && !verilog.contains("taps"), "{verilog}");
    assert!(
        !run("rtl", "int k = 3; int f(int a) { return a * k; }", &[]).success().contains("clk")
    );
}

#[test]
fn state_survives_stages_stalls_and_resets() {
    if has_tool("iverilog") {
        run("check", STATEFUL, &["--stages", "3", "--ready", "--reset", "rst"]).success();
    }
}

#[test]
fn loops_over_long_arrays_take_work_in_proportion() {
    for body in [
        "if (!x[i]) break; y[i] = x[i];",
        "if (!x[i]) return; y[i] = x[i];",
        "if (x[i] & 1) continue; y[i] = x[i];",
        "y[i & ~1 | x[i] & 1] = x[i];",
    ] {
        let text = format!(
            "void f(const unsigned char x[1024], unsigned char y[1024]) {{ for (int i = 0; i < 1024; i++) {{ {body} }} }}"
        );
        run("rtl", &text, &["-O0", "--max-nodes", "300000"]).success();
    }
}

#[test]
fn a_loop_ends_where_no_input_goes_on() {
    let products =
        |text: &str| run_file("f.c", "rtl", text, &["-O0"]).success().matches(" * ").count();
    let bounded = |bound: &str| {
        format!(
            "#include <assert.h>\nunsigned f(unsigned x, unsigned n) {{ {bound}; while (n--) x *= x; return x; }}"
        )
    };
    assert_eq!(products(&bounded("if (n > 11) n = 11")), 11);
    assert_eq!(products(&bounded("assert(n <= 5)")), 5);
}

#[test]
fn a_loop_that_needs_a_state_machine_is_refused_before_it_is_unrolled() {
    for head in ["for (int i = 0; i < n; i++)", "while (n--)", "for (; n > 0; n -= 4)"] {
        let text = format!("int f(int x, int n) {{\n{head} x = x * 5 + 1;\nreturn x; }}");
        let error = run("rtl", &text, &["--max-nodes", "20000"]).failure();
        assert!(error.contains("state machine") && error.contains("f.c:2:1"), "{error}");
    }
}
