//! What the optimiser and the scheduler rebuild is proved, at widths beyond SAT.

use crate::Case;
use crate::common::has_tool;

const DOT_PRODUCT: &str = "int dot(int sum, short a, short b, signed char c, unsigned char d) {
  return sum + a * b - c * d;
}";

const ROUNDED_FILTER: &str = "short filter(short a, short b, short c) {
  int even = 83 * a + 36 * c, odd = -127 * b + 45 * a;
  return ((even + odd + 64) >> 7) ^ ((even - odd + 64) >> 7);
}";

/// Its factors share the pair 9 x, whose prefix adder has columns of one bit.
const LUMA: &str = "unsigned char luma(unsigned char r, unsigned char g, unsigned char b, int *u) {
  *u = (66 * r + 129 * g + 25 * b + 128) >> 8;
  return (9 * b + 72 * g + 18 * r + 64) >> 7;
}";

const CRC: &str = "unsigned crc(unsigned state, unsigned data) {
  state ^= data;
  for (int i = 0; i < 32; i++) state = state & 1 ? state >> 1 ^ 0xedb88320u : state >> 1;
  return state;
}";

const ACCUMULATOR: &str =
    "hw.module @acc(in %clk: !seq.clock, in %rst: i1, in %x: i16, out y: i16) {
  %zero = hw.constant 0 : i16
  %k = hw.constant 1237 : i16
  %last = seq.compreg %x, %clk reset %rst, %zero : i16
  %total = seq.compreg %next, %clk reset %rst, %zero : i16
  %scaled = comb.mul %last, %k : i16
  %next = comb.add %total, %scaled, %x : i16
  hw.output %total : i16
}";

#[track_caller]
fn verdict(name: &str, design: &str, options: &str) -> String {
    let verdict = Case::new(name, design, options).prove(&[]).success();
    assert!(verdict.starts_with("proved: "), "{verdict}");
    verdict
}

#[test]
fn sums_products_and_parity_are_proved_as_polynomials() {
    if has_tool("yosys") {
        for design in [DOT_PRODUCT, ROUNDED_FILTER, LUMA, CRC] {
            for options in ["", "--stages 3", "--technology sky130"] {
                assert!(verdict("f.c", design, options).contains("by polynomials"));
            }
        }
        let verdict = verdict("f.c", ROUNDED_FILTER, "--technology ice40 --stages 2");
        assert!(verdict.contains("by polynomials"));
    }
}

#[test]
fn each_interface_of_a_pipeline_is_proved() {
    if !has_tool("yosys") {
        return;
    }
    let interfaces = [
        ("--stages 3 --flop-inputs --flop-outputs", "with latency 4."),
        ("--stages 2 --input-valid go --output-valid done", "with latency 1."),
        ("--stages 1 --ready", "with latency 0, under any stalls."),
        ("--stages 3 --ready --reset rst_n --reset-active-low --reset-asynchronous", "any stalls"),
        ("--stages 2 --valid --reset rst --reset-data-path --dialect verilog", "with latency 1."),
    ];
    for (options, claim) in interfaces {
        assert!(verdict("", "examples/xls/mac.ir", options).contains(claim), "{options}");
    }
}

#[test]
fn state_memories_instances_and_cut_dividers_are_proved() {
    if has_tool("yosys") {
        assert!(verdict("f.mlir", ACCUMULATOR, "").contains("starts at zero"));
        verdict("", "examples/mlir/delay_line.mlir", "");
        verdict("", "examples/xls/alu.ir", "--stages 3");
    }
}

#[test]
fn pipelines_with_state_are_proved() {
    if has_tool("yosys") {
        let asynchronous =
            ACCUMULATOR.replace("compreg %x, %clk reset", "firreg %x clock %clk reset async");
        for options in ["--stages 3", "--stages 3 --ready --reset clear --flop-inputs"] {
            verdict("f.mlir", ACCUMULATOR, options);
            verdict("f.mlir", &asynchronous, options);
            verdict("", "examples/mlir/delay_line.mlir", options);
        }
    }
}
