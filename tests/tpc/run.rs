//! `bitkiln tpc run`.

use crate::common::{Outcome, Scratch, bitkiln};

const HALT: &str = "nop; halt; halt; nop\n";

fn run(text: &str, options: &[&str]) -> Outcome {
    let scratch = Scratch::new();
    bitkiln([&["tpc", "run", &scratch.write("in.s", text), "--device", "gaudi"], options].concat())
}

#[test]
fn a_read_before_its_value_is_ready_names_both_bundles() {
    let program = |wait| {
        format!("nop; add.i32 S1, S0, 1\n{}nop; add.i32 S2, S1, 1\n{HALT}", "nop\n".repeat(wait))
    };
    assert_eq!(run(&program(3), &[]).success(), "6 cycles\n");
    let error = run(&program(2), &[]).failure();
    assert!(error.contains("bundle 3 reads S1 3 cycles after bundle 0"), "{error}");
}

#[test]
fn the_trace_shows_each_cycle_with_its_results() {
    let trace =
        run(&format!("nop; add.i32 S1, S0, 5\n{HALT}"), &["--trace", "--arg", "2"]).success();
    assert!(trace.contains("S1 = 00000007") && trace.lines().count() == 3, "{trace}");
}

#[test]
fn what_cannot_run_is_an_error() {
    for (text, cause) in [
        ("again: nop; jmpr again", "limit of 50 cycles"),
        ("nop", "without a `halt`"),
        ("lookup V1, V2, 0", "does not model `lookup`"),
        (".zero 31\n.byte 255", "no instruction"),
        ("ld_l S0, 0x10000", "0x10000"),
        ("ld_tnsr V0, 3, I0", "tensor 3"),
    ] {
        let error = run(text, &["--max-cycles", "50"]).failure();
        assert!(error.contains(cause), "{error}");
    }
}

#[test]
fn stochastic_rounding_follows_its_seed() {
    let scratch = Scratch::new();
    let program =
        bitkiln("tpc cast --device gaudi --from f32 --to i32 --round sr --program".split(' '))
            .success();
    let load = format!("vlm:0={}", scratch.write("in", 2.5f32.to_le_bytes().repeat(64)));
    let result = |seed| {
        run(&program, &["--load", &load, "--dump", "vlm:0x1000:256=-", "--seed", seed]).success()
    };
    assert_eq!(result("1"), result("1"));
    assert_ne!(result("1"), result("2"));
}
