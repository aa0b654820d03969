//! Parameters, unions, clocks, FIFOs, memories, probes, and words that feed themselves.

use crate::common::{Scratch, bitkiln};
use crate::harness::{assert_contains, assert_refused, assert_rows, assert_rows_with, run};

#[test]
fn a_module_is_copied_for_each_set_of_parameters() {
    let text = r#"hw.module private @bump<W: i32, BY: i32 = 1>(in %a: !hw.int<#hw.param.decl.ref<"W">>, out y: i8) {
      %by = hw.param.value i8 = #hw.param.expr.mul<#hw.param.decl.ref<"BY">, #hw.param.decl.ref<"W">>
      hw.output %by : i8 }
    hw.module @m(in %a: i2, in %b: i5, out p: i8, out q: i8, out r: i8) {
      %0 = hw.instance "p" @bump<W: i32 = 2, BY: i32 = 3>(a: %a: i2) -> (y: i8)
      %1 = hw.instance "q" @bump<W: i32 = 5>(a: %b: i5) -> (y: i8)
      %2 = hw.instance "r" @bump<W: i32 = 5, BY: i32 = 1>(a: %b: i5) -> (y: i8)
      hw.output %0, %1, %2 : i8, i8, i8 }"#;
    assert_rows(text, "0 0 : 6 5 5");
    assert_eq!(run("rtl", text, &[]).success().matches("endmodule").count(), 3);
    assert_refused(&text.replace("<W: i32 = 5>", ""), 6, &["`W` needs a value"]);
}

#[test]
fn parameters_that_never_stop_changing_meet_a_limit() {
    let text = r#"hw.module @m<N: i32 = 0>() {
      hw.instance "again" @m<N: i32 = #hw.param.expr.add<#hw.param.decl.ref<"N">, 1>>() -> () }"#;
    assert_refused(text, 2, &["--max-nesting"]);
}

#[test]
fn a_narrow_member_of_a_union_lies_at_its_top() {
    let text = r#"!u = !hw.union<all: i12, high: i4, middle: i4 offset 4>
    hw.module @m(in %a: i12, out high: i4, out middle: i4) {
      %0 = hw.union_create "all", %a : !u
      %1 = hw.union_extract %0["high"] : !u
      %2 = hw.union_extract %0["middle"] : !u
      hw.output %1, %2 : i4, i4 }"#;
    assert_rows(text, "abc : a b");
}

#[test]
fn gated_and_divided_clocks_see_the_data_from_before_the_edge() {
    let text = "hw.module @m(in %clk: !seq.clock, in %en: i1, in %d: i4, out g: i4, out s: i4) {
      %gated = seq.clock_gate %clk, %en
      %slow = seq.clock_div %clk by 1
      %r = seq.firreg %d clock %clk preset 7 : i4
      %g = seq.firreg %r clock %gated preset 0 : i4
      %s = seq.firreg %r clock %slow preset 0 : i4
      hw.output %g, %s : i4, i4 }";
    assert_rows(text, "1 1 : 0 0; 0 2 : 7 7; 1 3 : 7 7; 0 4 : 2 2; 0 5 : 2 2; 0 0 : 2 4");
    assert_contains(&run("ir", text, &["--emit", "mlir"]).failure(), &["clock gate"]);
}

#[test]
fn a_gate_and_a_divider_are_known_in_the_form_that_circt_lowers_them_to() {
    let text = "hw.module @m(in %clk: i1, in %en: i1, in %d: i4, out g: i4, out s: i4) {
      %true = hw.constant true
      %false = hw.constant false
      %held = sv.reg : !hw.inout<i1>
      %half = sv.reg init %false : !hw.inout<i1>
      sv.always {
        %low = comb.xor %clk, %true : i1
        sv.if %low { sv.passign %held, %en : i1 }
      }
      %slow = sv.read_inout %half : !hw.inout<i1>
      sv.always posedge %clk {
        %other = comb.xor %slow, %true : i1
        sv.bpassign %half, %other : i1
      }
      %open = sv.read_inout %held : !hw.inout<i1>
      %gated = comb.and %clk, %open : i1
      %r = seq.firreg %d clock %clk preset 7 : i4
      %g = seq.firreg %r clock %gated preset 0 : i4
      %s = seq.firreg %r clock %slow preset 0 : i4
      hw.output %g, %s : i4, i4 }";
    assert_rows(text, "1 1 : 0 0; 0 2 : 7 7; 1 3 : 7 7; 0 4 : 2 2; 0 5 : 2 2; 0 0 : 2 4");
}

#[test]
fn a_fifo_fills_wraps_and_empties() {
    let text = "hw.module @m(in %clk: !seq.clock, in %rst: i1, in %w: i1, in %r: i1, in %d: i4, out y: i4, out full: i1, out empty: i1) {
      %y, %full, %empty = seq.fifo depth 3 in %d rdEn %r wrEn %w clk %clk rst %rst : i4
      hw.output %y, %full, %empty : i4, i1, i1 }";
    let rows = "1 0 0 0 : x x x; 0 1 0 a : x 0 1; 0 1 0 b : a 0 0; 0 1 0 c : a 0 0; 0 0 1 0 : a 1 0; \
        0 1 1 d : b 0 0; 0 0 1 0 : c 0 0; 0 0 1 0 : d 0 0; 0 0 0 0 : x 0 1";
    assert_rows(text, rows);
}

const RAM: &str = "hw.module @m(in %clk: !seq.clock, in %at: i2, in %d: i8, in %w: i1, out y: i8) {
  %ram = seq.firmem 1, 1, undefined, port_order : <4 x 8>
  %0 = seq.firmem.read_port %ram[%at], clock %clk : <4 x 8>
  seq.firmem.write_port %ram[%at] = %d, clock %clk enable %w : <4 x 8>
  hw.output %0 : i8 }";

#[test]
fn a_read_of_the_word_being_written_is_new_unless_it_says_old() {
    for options in [&[][..], &["--memory-modules"]] {
        assert_rows_with(RAM, "1 11 1 : x; 1 22 1 : 11; 1 0 0 : 22", options);
        assert_rows_with(
            &RAM.replace("undefined", "old"),
            "1 11 1 : x; 1 22 1 : x; 1 0 0 : 11",
            options,
        );
    }
}

#[test]
fn a_memory_module_has_the_ports_of_an_sram() {
    let text = "hw.module @m(in %clk: !seq.clock, in %at: i2, in %d: i8, in %en: i1, in %w: i1, in %k: i2, out y: i8) {
      %ram = seq.firmem 1, 1, undefined, port_order : <4 x 8, mask 2>
      %0 = seq.firmem.read_write_port %ram[%at] = %d if %w, clock %clk enable %en mask %k : <4 x 8, mask 2>, i2
      hw.output %0 : i8 }";
    let verilog = run("rtl", text, &["--memory-modules"]).success();
    assert_contains(
        &verilog,
        &["module ram_4x8", "ram_4x8 ram_ext", "RW0_wmode", "[1:0] RW0_wmask", "RW0_rdata"],
    );
    let rows = "2 12 1 1 3 : x; 2 ab 1 1 2 : x; 2 ff 0 1 3 : x; 2 0 1 0 0 : x; 0 0 0 0 0 : a2";
    assert_rows_with(text, rows, &["--memory-modules"]);
}

#[test]
fn a_memory_starts_with_the_words_of_its_file() {
    let scratch = Scratch::new();
    let init = "port_order {init = #seq.firmem.init<\"words.hex\", false, true>}";
    let design = scratch.write("m.mlir", RAM.replace("port_order", init));
    let evaluate = || bitkiln(["eval", &design, "--input", "3; 0; 0", "--input", "0; 0; 0"]);
    assert_contains(&bitkiln(["rtl", &design]).success(), &["$readmemh(\"words.hex\", ram)"]);
    assert_contains(&evaluate().failure(), &["`words.hex` is missing"]);
    scratch.write("words.hex", "1 // first\n@3 /* last */ a_5\n");
    assert_contains(&evaluate().success(), &["0xa5"]);
    assert_contains(&bitkiln(["rtl", &design]).success(), &["ram[3] = 8'd165;"]);
    scratch.write("words.hex", "1\n100\n");
    assert_contains(&evaluate().failure(), &["words.hex:2:1", "8 bits"]);
}

#[test]
fn a_bound_module_may_fill_the_memory_above_it() {
    let scratch = Scratch::new();
    scratch.write("words.bin", "101 110");
    let text = r#"hw.hierpath @path [@m::@rom]
    hw.module private @load() {
      sv.initial {
        %0 = sv.xmr.ref @path : !hw.inout<uarray<2xi3>>
        sv.readmem %0, "words.bin", MemBaseBin : !hw.inout<uarray<2xi3>>
      } }
    hw.module @m(in %at: i1, out y: i3) {
      %rom = sv.reg sym @rom : !hw.inout<uarray<2xi3>>
      hw.instance "load" @load() -> () {doNotPrint}
      %0 = sv.array_index_inout %rom[%at] : !hw.inout<uarray<2xi3>>, i1
      %1 = sv.read_inout %0 : !hw.inout<i3>
      hw.output %1 : i3 }"#;
    let printed = bitkiln(["eval", &scratch.write("m.mlir", text), "--input", "1"]).success();
    assert_contains(&printed, &["0x6"]);
}

#[test]
fn a_word_may_feed_itself_if_no_bit_does() {
    // Each bit is the XOR of those below it, through an instance; and each pair adds the one below.
    let text = "hw.module private @flip(in %a: i4, in %b: i4, out y: i4) {
      %0 = comb.xor %a, %b : i4
      hw.output %0 : i4 }
    hw.module @m(in %a: i4, in %c: i2, out y: i4, out z: i6) {
      %false = hw.constant false
      %low = comb.extract %y from 0 : (i4) -> i3
      %up = comb.concat %low, %false : i3, i1
      %y = hw.instance \"flip\" @flip(a: %a: i4, b: %up: i4) -> (y: i4)
      %part = comb.extract %z from 0 : (i6) -> i4
      %sum = comb.add %part, %a : i4
      %z = comb.concat %sum, %c : i4, i2
      hw.output %y, %z : i4, i6 }";
    assert_rows(text, "1 0 : f 14; 5 3 : 3 23; a 1 : 6 1d");
    let error =
        run("rtl", &text.replace("%low, %false : i3, i1", "%false, %low : i1, i3"), &[]).failure();
    assert_contains(&error, &["combinational loop", "m.mlir:"]);
}

#[test]
fn a_probe_becomes_ports_downwards_and_upwards() {
    let text = r#"hw.hierpath private @down [@m::@inner, @child::@secret]
    hw.hierpath private @up [@m::@twice]
    hw.module private @child(in %a: i4, out seen: i4) {
      %0 = comb.mul %a, %a : i4
      %w = hw.wire %0 sym @secret : i4
      %1 = sv.xmr.ref @up : !hw.inout<i4>
      %2 = sv.read_inout %1 : !hw.inout<i4>
      hw.output %2 : i4 }
    hw.module @m(in %a: i4, out y: i4, out z: i4) {
      %0 = comb.add %a, %a : i4
      %w = hw.wire %0 sym @twice : i4
      %z = hw.instance "inner" sym @inner @child(a: %a: i4) -> (seen: i4)
      %1 = sv.xmr.ref @down : !hw.inout<i4>
      %2 = sv.read_inout %1 : !hw.inout<i4>
      hw.output %2, %z : i4, i4 }"#;
    assert_rows(text, "3 : 9 6");
}

#[test]
fn nothing_is_identical_to_an_unknown_value() {
    let text = "hw.module @m(in %a: i4, out y: i1) {
      %x = sv.constantX : i4
      %0 = comb.icmp ceq %a, %x : i4
      hw.output %0 : i1 }";
    assert_rows(text, "0 : 0");
}
