//! C from end to end.

#[path = "../common/mod.rs"]
mod common;

mod hls_types;
mod ports;
mod programs;
mod reading;
mod support;

use common::{Scratch, bitkiln, golden, has_tool};
use support::run;

const FIR: &str = "examples/c/fir.c";
const BIQUAD: &str = "examples/c/biquad.cpp";
const ISQRT: &str = "examples/c/isqrt.c";

#[test]
fn examples_match_their_goldens_and_their_source() {
    for (name, arguments) in [
        ("fir.sv", &[FIR][..]),
        ("biquad.sv", &[BIQUAD]),
        ("biquad.valid.sv", &[BIQUAD, "--valid", "--reset", "rst"]),
        ("isqrt.sv", &[ISQRT]),
        ("isqrt.pipeline.sv", &[ISQRT, "--stages", "3", "--valid", "--reset", "rst"]),
    ] {
        golden(&format!("c/{name}"), &bitkiln([&["rtl"], arguments].concat()).success());
        if has_tool("iverilog") {
            bitkiln([&["check"], arguments].concat()).success();
        }
    }
}

#[test]
fn the_square_root_is_right_for_every_input() {
    let scratch = Scratch::new();
    let rows = (0..4096).map(|value| format!("{value:x}\n")).collect::<String>();
    let rows = bitkiln(["eval", ISQRT, "--vectors", &scratch.write("all.vec", rows)]).success();
    assert_eq!(rows.lines().count(), 4096);
    for (value, row) in (0u32..).zip(rows.lines()) {
        let words = row.split([' ', ':']).filter_map(|word| u32::from_str_radix(word, 16).ok());
        assert_eq!(words.collect::<Vec<_>>(), [value, value.isqrt(), value - value.isqrt().pow(2)]);
    }
}

#[test]
fn values_follow_the_rules_of_each_dialect() {
    let shift = "typedef int i6 __attribute__((__ap_int(6))); i6 f(i6 a, int n) { return a << n; }";
    for (text, options, expected) in [
        ("_Accum f(_Fract a) { return a * 3; }", &["--input", "0.25"][..], "0.75"),
        ("_Sat _Fract f(_Sat _Fract a) { return a + a; }", &["--input", "-0.75"], "-1"),
        ("int f(_Accum a) { return (int)a; }", &["--input", "-2.5"], "-2"),
        (
            "typedef unsigned u4 __attribute__((__ap_int(4))); int f(u4 a) { return a + a; }",
            &["--input", "9"],
            "2",
        ),
        (
            "int f(int a) { return a + sizeof(long); }",
            &["--input", "0", "--data-model", "llp64"],
            "4",
        ),
        ("int f(int a) { return a * GAIN; }", &["--input", "2", "-DGAIN=21"], "42"),
        (shift, &["--input", "1; 8", "--lang", "opencl"], "4"),
    ] {
        let printed = run("eval", text, options).success();
        assert_eq!(printed.trim().parse::<f64>(), expected.parse(), "{text}");
    }
}

#[test]
fn undefined_behaviour_warns_with_its_place_and_operands() {
    for (ty, op, fine, undefined) in [
        ("int", "+", "1; 2", "2147483647; 17"),
        ("_BitInt(6)", "*", "3; 4", "19; 17"),
        ("_Fract", "+", "0.25; 0.5", "0.75; 0.5"),
        ("int", "<<", "1; 3", "1; 77"),
        ("int", "/", "6; 3", "61; 0"),
    ] {
        let text = format!("{ty} f({ty} a, {ty} b) {{\n  return a {op} b;\n}}");
        assert_eq!(run("eval", &text, &["--input", fine]).stderr, "");
        let warning = run("eval", &text, &["--input", undefined]).stderr;
        let has_operands = undefined.split("; ").all(|operand| warning.contains(operand));
        assert!(
            warning.starts_with("warning") && warning.contains("f.c:2:") && has_operands,
            "{warning}"
        );
    }
    let guarded = "int f(int a, int b) { return b ? a / b : 0; }";
    assert_eq!(run("eval", guarded, &["--input", "1; 0"]).stderr, "");
}

#[test]
fn lossy_conversions_warn_only_when_asked() {
    let lossy = "short f(int a) { return a; }";
    assert!(run("rtl", lossy, &["-Wconversion"]).stderr.contains("f.c:1:25"));
    assert_eq!(run("rtl", lossy, &[]).stderr, "");
    assert_eq!(run("rtl", "short f(int a) { return (short)a; }", &["-Wconversion"]).stderr, "");
}

#[test]
fn each_fault_is_named_at_its_line() {
    for (body, options, word) in [
        ("return a ? f(a - 1) : 0;", &[][..], "recurs"),
        ("while (a) a = a * a + 1; return a;", &["--max-unroll", "50000"], "loop"),
        ("long double x = a; return x;", &[], "long double"),
        ("return missing;", &[], "missing"),
        ("_Static_assert(sizeof(_Accum) == 2, \"too wide\"); return a;", &[], "too wide"),
        ("__fixed x = 0.5r; return x * a;", &["--fixed", "dsp-c"], "DSP-C"),
        ("unsigned __ap_int(4) x = a; return x;", &[], "__attribute__"),
        ("again: if (--a) goto again; return a;", &[], "earlier label"),
        ("if (a) goto in; for (int i = 0; i < 2; i++) { in: a++; } return a;", &[], "into a loop"),
        ("static int first = a; return first;", &[], "not a constant"),
        ("static int x, y, *p = &x; p = a ? &y : p; return *p;", &[], "pointer"),
        ("int *p = &a; return *(int *)&p;", &[], "pointer"),
        ("char c = a; return *(int *)&c;", &[], "past the 1 bytes"),
    ] {
        let error = run("rtl", &format!("int f(int a) {{\n{body}\n}}"), options).failure();
        assert!(error.contains("f.c:2:") && error.contains(word), "{body}\n{error}");
    }
}

#[test]
fn printf_formats_are_checked_and_make_no_hardware() {
    let printing = |format| {
        format!("#include <stdio.h>\n_Fract f(_Fract a) {{ printf(\"{format}\", a); return a; }}")
    };
    let fine = run("rtl", &printing("%r"), &[]);
    assert!(fine.stderr.is_empty() && fine.success().contains("assign out = a;"));
    assert!(run("rtl", &printing("%K"), &[]).stderr.contains("%K"));
}

#[test]
fn a_users_table_changes_the_fixed_point_layouts() {
    let scratch = Scratch::new();
    let table = std::fs::read_to_string("targets/c/fixed.toml").unwrap();
    scratch.write("c/fixed.toml", table.replace("width = 64", "width = 56"));
    let text = "long _Accum f(long _Accum a) { return a; }";
    assert!(run("rtl", text, &[]).success().contains("[63:0] a"));
    assert!(run("rtl", text, &["--targets", &scratch.path("")]).success().contains("[55:0] a"));
}
