//! Pipelines of designs that hold state.

use crate::common::{Scratch, has_tool};
use crate::{report, run};

/// Two products on the way in, one in the feedback of `total`, and one on the way out.
const BLOCK: &str = "block grow(clock: clock, clear: bits[1], x: bits[16], y: bits[16]) {
  #![reset(port=\"clear\", asynchronous=false, active_low=false)]
  reg total(bits[16], reset_value=3)
  reg before(bits[16])
  clear = input_port(name=clear)
  x = input_port(name=x)
  now = register_read(register=total)
  last = register_read(register=before)
  square = umul(x, x)
  cube = umul(square, last)
  scaled = umul(now, cube)
  mixed = xor(scaled, x)
  next = umul(mixed, now)
  odd = xor_reduce(x)
  w = register_write(next, register=total, load_enable=odd, reset=clear)
  v = register_write(x, register=before)
  result = umul(now, square)
  y = output_port(result, name=y)
}";

const MEMORY: &str = "hw.module @tally(in %clk: !seq.clock, in %at: i2, in %x: i8, out y: i8) {
  %yes = hw.constant true
  %words = seq.firmem 0, 1, undefined, port_order : <4 x 8>
  %old = seq.firmem.read_port %words[%at], clock %clk : <4 x 8>
  %square = comb.mul %x, %x : i8
  %new = comb.add %old, %square : i8
  seq.firmem.write_port %words[%at] = %new, clock %clk enable %yes : <4 x 8>
  %y = comb.mul %old, %x : i8
  hw.output %y : i8
}";

#[test]
fn state_changes_once_for_each_item_under_every_interface() {
    if !has_tool("iverilog") {
        return;
    }
    let scratch = Scratch::new();
    let (block, memory) = (scratch.write("grow.ir", BLOCK), scratch.write("tally.mlir", MEMORY));
    for (file, flags) in [
        (&block, "--stages 3"),
        (&block, "--stages 4 --valid --reset rst --flop-inputs --clock-name ck"),
        (&block, "--valid"),
        (&block, "--stages 5 --ready --worst-case-throughput 2 --flop-outputs-kind skid"),
        (
            &block,
            "--clock-period-ps 300 --ready --worst-case-throughput 0 --flop-inputs-kind zerolatency",
        ),
        (&memory, "--stages 3"),
        (&memory, "--stages 4 --ready --worst-case-throughput 3"),
    ] {
        run(&format!("check {file} {flags} --vector-count 60")).success();
    }
}

#[test]
fn feedback_sets_the_period_unless_it_may_take_more_cycles() {
    let scratch = Scratch::new();
    let common =
        format!("{} --delay-model unit -O0 --stages 8 --ready", scratch.write("grow.ir", BLOCK));
    // Two products, an exclusive or, and the multiplexer of the reset.
    for (cycles, period) in [(1, 4), (2, 2), (0, 1)] {
        assert_eq!(
            report(&format!("{common} --worst-case-throughput {cycles}"))["period_ps"],
            period
        );
    }
}

#[test]
fn feedback_that_is_too_slow_is_named_with_its_path_and_a_way_out() {
    let scratch = Scratch::new();
    let common = format!("rtl {} --delay-model unit -O0", scratch.write("grow.ir", BLOCK));
    let error = run(&format!("{common} --clock-period-ps 2")).failure();
    for part in [
        "the state `total` does not fit in one cycle",
        "grow.ir:3:",
        "`scaled` at grow.ir:11:3",
        "`next`",
    ] {
        assert!(error.contains(part), "{error}");
    }
    assert!(
        error.contains("`--ready --worst-case-throughput 2` or `--clock-period-ps 4`"),
        "{error}"
    );
    run(&format!("{common} --clock-period-ps 2 --ready --worst-case-throughput 2")).success();
    run(&format!("{common} --clock-period-ps 4")).success();
    assert!(
        run(&format!("{common} --clock_period_ps=2 --recover_after_minimizing_clock"))
            .stderr
            .contains("is built for 4 ps")
    );
}

#[test]
fn a_second_clock_is_refused() {
    let scratch = Scratch::new();
    let text = "hw.module @two(in %a: !seq.clock, in %b: !seq.clock, in %x: i8, out y: i8) {
      %first = seq.compreg %x, %a : i8
      %second = seq.compreg %first, %b : i8
      hw.output %second : i8
    }";
    let error = run(&format!("rtl {} --stages 2", scratch.write("two.mlir", text))).failure();
    assert!(error.contains("a second clock") && error.contains("two.mlir:"), "{error}");
}

#[test]
fn a_skid_register_keeps_ready_from_passing_through() {
    let scratch = Scratch::new();
    let file = crate::one_op(&scratch, "add", 8);
    for (kind, latency) in [("skid", 3), ("zerolatency", 1)] {
        let request = format!(
            "{file} --stages 2 --ready --flop-inputs-kind {kind} --flop-outputs-kind {kind}"
        );
        assert_eq!(report(&request)["latency"], latency);
        assert!(
            run(&format!("rtl {request}")).success().contains("assign in_ready = ~input_waits;")
        );
        if has_tool("iverilog") {
            run(&format!("check {request} --vector-count 60")).success();
        }
    }
    assert_eq!(run(&format!("rtl {file} --stages 2 --flop-inputs-kind skid")).status, Some(2));
}

#[test]
fn too_many_stages_meet_a_limit() {
    assert!(run(&format!("rtl {} --stages 1000000", crate::MAC)).failure().contains("--max-nodes"));
}
