//! Handshakes, resets, names and XLS's flags.

use crate::common::{Scratch, golden, has_tool};
use crate::{MAC, one_op, report, run};

#[test]
fn each_interface_passes_its_test_bench() {
    golden("xls/mac.ready.sv", &run(&format!("rtl {MAC} -O1 --stages 2 --ready")).success());
    let interfaces = [
        "--valid",
        "--valid --reset rst_n --reset-active-low --reset-asynchronous",
        "--ready",
        "--ready --reset-active-low --reset-data-path --flop-inputs --flop-outputs",
        "--ready --reset-asynchronous --dialect verilog --clock-name ck --output-name y",
    ];
    for (stages, interface) in itertools::iproduct!([1, 4], interfaces) {
        if has_tool("iverilog") {
            run(&format!("check {MAC} --stages {stages} {interface}")).success();
        }
    }
}

/// Offers the numbers from 1 with random gaps, and takes their squares with random stalls. It does
/// not come from the test bench template, so the two cannot share a mistake.
const STALLING_BENCH: &str = "
module bench;
  reg clk = 0, rst = 1, in_valid = 0, out_ready = 0;
  reg [23:0] next = 1, expected = 1;
  wire in_ready, out_valid;
  wire [23:0] out;
  integer cycle = 0, wrong = 0, full_rate = 0;
  f dut(.a(next), .b(next), .*);
  always #1 clk = !clk;
  always @(posedge clk) begin
    rst <= 0;
    cycle <= cycle + 1;
    if (!rst) begin
      if (in_valid && in_ready) next <= next + 1;
      if (!in_valid || in_ready) in_valid <= cycle < 3100 && (cycle > 2900 || $random % 4 != 0);
      out_ready <= cycle > 2900 || $random % (2 + cycle / 300) == 0;
      if (out_valid && out_ready) begin
        wrong += out !== expected * expected;
        full_rate += cycle >= 3000 && cycle < 3100;
        expected <= expected + 1;
      end
    end
    if (cycle == 3200) begin
      $display(\"wrong %0d lost %0d full_rate %0d\", wrong, next - expected, full_rate);
      $finish;
    end
  end
endmodule";

#[test]
fn back_pressure_loses_and_repeats_nothing() {
    if !has_tool("iverilog") {
        return;
    }
    let scratch = Scratch::new();
    let (file, bench) = (one_op(&scratch, "umul", 24), scratch.write("bench.sv", STALLING_BENCH));
    for shape in ["--stages 2", "--stages 5 --flop-inputs --flop-outputs"] {
        let design = scratch.write("f.sv", run(&format!("rtl {file} --ready {shape}")).success());
        let printed = scratch.icarus(&[&design, &bench]);
        assert!(printed.starts_with("wrong 0 lost 0 full_rate 100\n"), "{printed}");
    }
}

#[test]
fn xls_flags_give_xls_defaults() {
    let scratch = Scratch::new();
    run(&format!(
        "rtl {MAC} --top=mac --generator=pipeline --pipeline_stages=3 --clock_period_ps=9000 \
         --clock_margin_percent=10 --delay_model=sky130 --module_name=m --use_system_verilog=false \
         --reset=rst_n --reset_active_low=true --reset_asynchronous --input_valid_signal=iv \
         --output_valid_signal=ov --output_verilog_path={}",
        scratch.path("m.v")
    ))
    .success();
    let ours = run(&format!(
        "rtl {MAC} --stages 3 --clock-period-ps 9000 --clock-margin-percent 10 --delay-model sky130 \
         --module-name m --dialect verilog --reset rst_n --reset-active-low --reset-asynchronous \
         --input-valid iv --output-valid ov --flop-inputs --flop-outputs --reset-data-path"
    ));
    assert_eq!(scratch.read("m.v"), ours.success());
    let latency = |flags| report(&format!("{MAC} --pipeline_stages=3 {flags}"))["latency"].clone();
    assert_eq!(latency("--generator=pipeline"), 4);
    assert_eq!(latency("--generator=pipeline --flop_inputs=false --noflop_outputs"), 2);
    assert_eq!(latency("--generator=combinational"), 0);
}
