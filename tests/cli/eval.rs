//! Vector files and typed values.

use crate::common::{Outcome, Scratch, bitkiln};

fn rows(text: &str) -> Outcome {
    let scratch = Scratch::new();
    bitkiln(["eval", "examples/xls/mac.ir", "--vectors", &scratch.write("rows.vec", text)])
}

#[test]
fn each_row_is_printed_with_its_outputs() {
    let outcome = rows("# a comment\n3 4 1\n\n0xFF\t2 0_0 :\n01 01 0001 : x # undefined\n");
    assert_eq!(outcome.stderr, "");
    assert_eq!(outcome.success(), "03 04 0001 : 000d\nff 02 0000 : fffe\n01 01 0001 : 0002\n");
}

#[test]
fn a_stated_output_that_differs_draws_a_warning() {
    let outcome = rows("1 1 1 : 2\n1 1 1 : 3\n");
    assert!(
        outcome.stderr.contains("`out` is 0002, and the row says 0003")
            && outcome.stderr.contains("rows.vec:2:9")
    );
    assert_eq!(
        bitkiln(["eval", "examples/xls/mac.ir", "--vectors", "examples/xls/mac.vec"]).stderr,
        ""
    );
}

#[test]
fn a_faulty_row_is_refused_before_any_is_printed() {
    for (text, cause, place) in [
        ("1 1 1\n1 1\n", "expected 3 input words", "2:1"),
        ("1 1 1\n1 100 1\n", "does not fit the 8 bits of `b`", "2:3"),
        ("1 1 g\n", "hexadecimal", "1:5"),
        ("1 1 1 : 1 1\n", "expected 1 output words", "1:11"),
        ("# version: 2\n", "of version 2", "1:12"),
    ] {
        let outcome = rows(text);
        assert_eq!(outcome.stdout, "");
        let error = outcome.failure();
        assert!(error.contains(cause) && error.contains(&format!("rows.vec:{place}")), "{error}");
    }
}

#[test]
fn values_are_read_and_printed_in_their_source_types() {
    let scratch = Scratch::new();
    let design = scratch.write("f.c", "_Accum f(short _Fract x, int n) { return x * (_Accum)n; }");
    let run = |input| bitkiln(["eval", &design, "--input", input]);
    assert_eq!(run("-0.25; 3").success(), "-0.75\n");
    assert_eq!(run("0x40; -5e1").success(), "-25.0\n");
    for (input, cause) in [
        ("1.0; 1", "outside the range from -1.0 to 0.9921875"),
        ("0; 0.5", "whole number"),
        ("0", "no value for `n`"),
        ("0; 0; 0", "more values"),
    ] {
        let error = run(input).failure();
        assert!(error.contains(cause), "{error}");
    }
}
