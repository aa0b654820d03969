//! What the text promises to tools, and to the engineer who signs it off.

use crate::common::{Scratch, bitkiln, has_tool};
use crate::harness::{assert_contains, assert_rows, run};

#[test]
fn like_operations_on_neighbouring_bits_are_one() {
    let lane = |bit: u32| {
        format!(
            "%1{bit} = comb.extract %a from {bit} : (i8) -> i1
             %2{bit} = comb.extract %b from {} : (i8) -> i1
             %3{bit} = comb.xor %2{bit}, %1{bit} : i1
             %4{bit} = comb.and %3{bit}, %en : i1\n",
            bit + 2
        )
    };
    let text = format!(
        "hw.module @m(in %a: i8, in %b: i8, in %en: i1, out y: i3) {{\n{}
         %y = comb.concat %42, %41, %40 : i1, i1, i1\nhw.output %y : i3 }}",
        (0..3).map(lane).collect::<String>()
    );
    assert_contains(
        &run("rtl", &text, &["-O0"]).success(),
        &["assign y = (a[2:0] ^ b[4:2]) & {3{en}};"],
    );
    assert_rows(&text, "06 0c 1 : 5; 06 0c 0 : 0");
}

#[test]
fn a_row_of_one_bit_registers_is_one_vector() {
    let text = "hw.module @m(in %a: i16, in %b: i16, out y: i16) {
      %quotient = comb.divu %a, %b : i16
      hw.output %quotient : i16 }";
    let verilog = run("rtl", text, &["--stages", "3"]).success();
    let single_bits = verilog.lines().filter(|line| line.starts_with("  logic p"));
    assert!(single_bits.count() <= 4, "{verilog}");
    if has_tool("iverilog") {
        run("check", text, &["--stages", "3", "--vector-count", "50"]).success();
    }
}

#[test]
fn inversions_and_slices_have_no_wires_and_constants_show_their_signs() {
    let text =
        "hw.module @m(in %a: i10, in %s: !hw.struct<tag: i2, level: si6>, out y: i10, out z: i4) {
      %ones = hw.constant -1 : i10
      %k = hw.constant -127 : i10
      %inverse = comb.xor %a, %ones : i10
      %part = comb.extract %inverse from 2 : (i10) -> i4
      %y = comb.add %inverse, %k : i10
      hw.output %y, %part : i10, i4 }";
    let verilog = run("rtl", text, &["-O0"]).success();
    let layout = "// s: tag [7:6], level [5:0] (signed)\n  input  wire [7:0] s";
    assert_contains(&verilog, &["assign y = ~a - 10'd127;", "assign z = ~a[5:2];", layout]);
    assert_rows(text, "00c 0 : 374 c");
}

#[test]
fn a_block_of_logic_sees_inputs_that_are_set_in_their_declarations() {
    let step = |at: u32| {
        format!(
            "%{} = comb.mul %{at}, %{at} : i8\n%{} = comb.add %{}, %{at} : i8\n",
            at + 1,
            at + 2,
            at + 1
        )
    };
    let steps: String = (0..40).step_by(2).map(step).collect();
    let text = format!(
        "hw.module @m(in %a: i8, out y: i8) {{\n%0 = hw.wire %a : i8\n{steps}hw.output %40 : i8 }}"
    );
    let verilog = run("rtl", &text, &["-O0"]).success();
    assert_contains(&verilog, &["always_comb"]);
    if has_tool("iverilog") {
        let scratch = Scratch::new();
        scratch.write("m.sv", verilog);
        let bench = "module tb; reg [7:0] a = 2; wire [7:0] y; m dut(a, y); initial #1 $display(\"%0d\", y); endmodule";
        scratch.write("tb.sv", bench);
        let expected = (0..20).fold(2u8, |value, _| value.wrapping_mul(value).wrapping_add(value));
        assert_eq!(scratch.icarus(&["tb.sv", "m.sv"]).trim(), expected.to_string());
    }
}

#[test]
fn verilator_reads_ports_named_like_cpp_and_a_warning_covers_the_modules_own_name() {
    let text = "hw.module @gain(in %delete: i4, in %gain: i4, out set: i4) {
      %0 = comb.mul %delete, %gain : i4
      hw.output %0 : i4 }";
    assert_contains(&run("rtl", text, &[]).stderr, &["Verilator", "--module-name"]);
    let renamed = run("rtl", text, &["--module-name", "amplifier"]);
    assert_eq!(renamed.stderr, "");
    if has_tool("verilator") {
        let scratch = Scratch::new();
        scratch.write("m.sv", renamed.success());
        scratch.run("verilator", &["--lint-only", "m.sv"]).success();
    }
}

#[test]
fn a_v_file_is_verilog_2005_unless_the_dialect_is_given() {
    let scratch = Scratch::new();
    for (options, keyword) in [(&[][..], "  reg "), (&["--dialect", "sv"], "  logic ")] {
        let output = scratch.path("m.v");
        bitkiln([&["rtl", crate::DELAY_LINE, "--module-name=", "-o", &output], options].concat())
            .success();
        assert_contains(&scratch.read("m.v"), &[keyword, "module delay_line"]);
    }
}

#[test]
fn a_register_beside_a_port_of_its_name_is_told_apart() {
    let text = "hw.module @m(in %clk: !seq.clock, in %d: i4, out q: i4) {
      %q = seq.compreg %d, %clk : i4
      hw.output %q : i4 }";
    assert_contains(&run("rtl", text, &[]).success(), &["q_reg <= d;"]);
}
