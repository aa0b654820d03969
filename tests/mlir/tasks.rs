//! Checks, printing and verbatim text.

use crate::common::{Scratch, has_tool};
use crate::harness::{assert_contains, evaluate, run};

const COUNTER: &str = r#"hw.module @m(in %clk: i1, in %d: i8, in %ok: i1, in %stop: i1, out y: i8) {
  %out = hw.constant 0x80000001 : i32
  %0 = seq.to_clock %clk
  %r = seq.firreg %d clock %0 : i8
  sv.ifdef @SYNTHESIS { } else {
    sv.always posedge %clk {
      %print = sv.macro.ref.expr @PRINTF_COND_() : () -> i1
      %signed = sv.system "signed"(%d) : (i8) -> i8
      sv.if %print { sv.fwrite %out, "[%d|%0d|%x|%b|%c|%d] 100%%\0A"(%d, %d, %d, %ok, %d, %signed) : i8, i8, i8, i1, i8, i8 }
      sv.assert %ok, immediate label "fine" message "at %0d"(%d) : i8
    }
  }
  sim.clocked_terminate %0, %stop, success, quiet
  hw.output %r : i8 }"#;
const PRINTED: &str = "[ 65|65|41|1|A|  65] 100%\n";

/// What Icarus prints for one cycle of `COUNTER`, after this text.
fn simulate(prelude: &str, dialect: &str) -> String {
    let scratch = Scratch::new();
    scratch.write(
        "m.sv",
        prelude.to_owned() + &run("rtl", COUNTER, &["--dialect", dialect]).success(),
    );
    let bench = "module tb; reg clk = 0; wire [7:0] y; m dut(clk, 8'd65, 1'b1, 1'b0, y);
      initial begin #1 $display(\"%b\", ^y === 1'bx); clk = 1; #1; end endmodule";
    scratch.write("tb.sv", bench);
    scratch.icarus(&["m.sv", "tb.sv"])
}

#[test]
fn the_evaluator_prints_what_icarus_does_and_stops() {
    let outcome = evaluate(COUNTER, "41 1 0; 42 1 1; 43 1 0");
    assert_contains(&outcome.stderr, &[PRINTED, "|B|"]);
    assert!(!outcome.stderr.contains("|C|"));
    assert_eq!(outcome.success().lines().count(), 2);
    assert_contains(
        &evaluate(COUNTER, "7 0 0").failure(),
        &["assertion failed: fine: at 7", "m.mlir:10:"],
    );
    if has_tool("iverilog") {
        for dialect in ["sv", "verilog"] {
            assert_eq!(simulate("", dialect), format!("1\n{PRINTED}"));
        }
    }
}

#[test]
fn chisels_macros_silence_printing_and_randomize_registers() {
    if has_tool("iverilog") {
        assert_eq!(simulate("`define SYNTHESIS\n", "sv"), "1\n");
        assert_eq!(simulate("`define PRINTF_COND 0\n`define RANDOMIZE_REG_INIT\n", "sv"), "0\n");
    }
}

#[test]
fn a_property_of_one_cycle_is_evaluated_and_a_longer_one_is_passed_on() {
    let text = "hw.module @m(in %clk: i1, in %a: i1, in %b: i1, out y: i1) {
      %0 = ltl.implication %a, %b : i1, i1
      verif.clocked_assert %0, posedge %clk : !ltl.property
      %1 = ltl.delay %b, 1, 2 : i1
      %2 = ltl.implication %a, %1 : i1, !ltl.sequence
      verif.clocked_assert %2, posedge %clk label \"soon\" : !ltl.property
      hw.output %a : i1 }";
    assert_contains(&evaluate(text, "0 0; 1 1").stderr, &["temporal", "1 not evaluated"]);
    assert_contains(&evaluate(text, "1 0").failure(), &["m.mlir:3:"]);
    assert_contains(
        &run("rtl", text, &[]).success(),
        &["soon: assert property (@(posedge clk) (a |-> (##[1:3] b)));"],
    );
    assert_contains(&run("rtl", text, &["--dialect", "verilog"]).stderr, &["1 dropped"]);
}

#[test]
fn verbatim_text_keeps_what_it_names_and_is_not_evaluated() {
    let text = r#"hw.module @m(in %a: i4, out y: i4) {
      %0 = comb.mul %a, %a : i4
      %square = sv.wire {sv.attributes = [#sv.attribute<"mark_debug" = "\22true\22">]} : !hw.inout<i4>
      sv.assign %square, %0 : i4
      %hidden = sv.wire : !hw.inout<i4>
      sv.verbatim "assign {{0}} = square + {{1}};"(%hidden, %a) : !hw.inout<i4>, i4
      %1 = sv.read_inout %hidden : !hw.inout<i4>
      hw.output %1 : i4 }"#;
    let wanted =
        ["(* mark_debug = \"true\" *) wire [3:0] square = a * a;", "assign hidden = square + a;"];
    assert_contains(&run("rtl", text, &[]).success(), &wanted);
    assert_contains(&evaluate(text, "1").failure(), &["only Verilog text", "m.mlir:5:"]);
    let unread = evaluate(&text.replace("hw.output %1", "hw.output %a"), "1 : 1");
    assert_contains(&unread.stderr, &["can hide logic"]);
    unread.success();
}

#[test]
fn an_external_module_that_feeds_only_checks_does_not_stop_evaluation() {
    let text = r#"hw.module.extern @one<W: i32>(out v: i1) attributes {verilogName = "reader"}
    hw.module.extern @two(out v: i1) attributes {verilogName = "reader"}
    hw.module @m(in %a: i4, out y: i4) {
      %0 = hw.instance "p" @one<W: i32 = 1>() -> (v: i1)
      %1 = hw.instance "q" @two() -> (v: i1)
      verif.assert %0 : i1
      hw.output %a : i4 }"#;
    evaluate(text, "3 : 3").success();
    assert_contains(&run("rtl", text, &[]).success(), &["reader #(", "reader q ("]);
}
