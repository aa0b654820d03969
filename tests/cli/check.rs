//! `check` and `--testbench` pass what is right and catch what is wrong.

use crate::common::{Outcome, Scratch, bitkiln, command, has_tool};

const MAC: &str = "examples/xls/mac.ir";

/// A counter with an asynchronous reset, beside a register that nothing resets.
const COUNTER: &str = "hw.module @counter(in %clk: !seq.clock, in %rst: i1, in %step: i4, out count: i4, out last: i4) {
  %zero = hw.constant 0 : i4
  %count = seq.firreg %next clock %clk reset async %rst, %zero : i4
  %next = comb.add %count, %step : i4
  %mixed = comb.xor %last, %count : i4
  %last = seq.compreg %mixed, %clk : i4
  hw.output %count, %last : i4, i4
}";

/// A templates folder in which one built-in template has one text replaced.
fn broken(scratch: &Scratch, template: &str, from: &str, to: &str) -> String {
    let text = std::fs::read_to_string(format!("templates/{template}")).unwrap();
    assert!(text.contains(from));
    scratch.write(&format!("{template}.folder/{template}"), text.replace(from, to));
    scratch.path(&format!("{template}.folder"))
}

fn subtracting(scratch: &Scratch) -> String {
    broken(
        scratch,
        "stage.tera",
        "{{ stage.logic }}",
        r#"{{ stage.logic | replace(from=" + ", to=" - ") }}"#,
    )
}

pub fn check(file: &str, options: &[&str]) -> Outcome {
    bitkiln([&["check", file], options].concat())
}

/// Ways to time a module.
const PIPELINES: [&[&str]; 4] = [
    &[],
    &["--stages", "3", "--flop-inputs", "--flop-outputs"],
    &["--stages", "2", "--input-valid", "go", "--output-valid", "done"],
    &["--stages", "3", "--ready", "--reset", "rst_n", "--reset-active-low", "--reset-asynchronous"],
];

#[test]
fn simulation_passes_the_built_in_templates_and_catches_a_broken_one() {
    if !has_tool("iverilog") {
        return;
    }
    let scratch = Scratch::new();
    let templates = subtracting(&scratch);
    for options in PIPELINES {
        assert!(check(MAC, options).success().starts_with("passed: Icarus"));
        let error = check(MAC, &[options, &["--templates", &templates]].concat()).failure();
        assert!(error.contains("mismatch") && error.contains("the inputs are a = "), "{error}");
    }
}

#[test]
fn verilator_serves_too() {
    if has_tool("verilator") {
        let scratch = Scratch::new();
        let options = ["--simulator", "verilator", "--stages", "2", "--vector-count", "40"];
        assert!(check(MAC, &options).success().starts_with("passed: Verilator"));
        assert!(
            check(MAC, &[&options[..], &["--templates", &subtracting(&scratch)]].concat())
                .failure()
                .contains("mismatch")
        );
    }
}

#[test]
fn designs_with_state_are_checked_too() {
    if has_tool("iverilog") {
        let scratch = Scratch::new();
        let (design, templates) = (scratch.write("counter.mlir", COUNTER), subtracting(&scratch));
        check(&design, &[]).success();
        assert!(check(&design, &["--templates", &templates]).failure().contains("mismatch"));
        let falling = broken(&scratch, "always.tera", "@(posedge", "@(negedge");
        assert!(check(&design, &["--templates", &falling]).failure().contains("mismatch"));
    }
}

#[test]
fn a_missing_tool_is_named_with_its_package() {
    let scratch = Scratch::new();
    for (option, advice) in [("-O2", "apt install iverilog"), ("--formal", "apt install yosys")] {
        let error = Outcome::of(command().args(["check", MAC, option]).env("PATH", scratch.root()))
            .failure();
        assert!(error.contains(advice), "{error}");
    }
}

#[test]
fn a_written_test_bench_passes_its_module_and_fails_another() {
    if !has_tool("iverilog") {
        return;
    }
    let scratch = Scratch::new();
    let (design, bench) = (scratch.path("alu.sv"), scratch.path("alu_tb.sv"));
    bitkiln(["rtl", "examples/xls/alu.ir", "--stages", "2", "-o", &design, "--testbench", &bench])
        .success();
    let printed = scratch.icarus(&[&design, &bench]);
    assert!(printed.contains("PASS: ") && !printed.contains("Assertion"), "{printed}");
    scratch.write("alu.sv", scratch.read("alu.sv").replace(" ^ ", " | "));
    scratch.run("iverilog", &["-g2012", "-o", "wrong", &design, &bench]).success();
    let wrong = scratch.run("vvp", &["-n", "wrong"]);
    assert!(wrong.stdout.contains("FAIL: row") && wrong.status == Some(1), "{wrong:?}");
}
