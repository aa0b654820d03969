//! The variables and blocks of the `sv` dialect, as logic.

use crate::common::{Scratch, bitkiln, has_tool};
use crate::harness::{assert_contains, assert_refused, assert_rows, run};

#[test]
fn a_read_in_a_block_sees_the_blocking_assignments_before_it() {
    let text = "hw.module @m(in %a: i4, in %s: i1, out y: i4) {
      %v = sv.logic : !hw.inout<i4>
      %y = sv.read_inout %v : !hw.inout<i4>
      sv.alwayscomb {
        sv.bpassign %v, %a : i4
        sv.if %s {
          %0 = sv.read_inout %v : !hw.inout<i4>
          %1 = comb.mul %0, %0 : i4
          sv.bpassign %v, %1 : i4
        }
      }
      hw.output %y : i4 }";
    assert_rows(text, "3 0 : 3; 3 1 : 9");
}

#[test]
fn fields_elements_and_moving_parts_are_written_alone() {
    let text = "!pair = !hw.struct<tag: i4, words: !hw.array<2xi4>>
    hw.module @m(in %clk: i1, in %at: i1, in %top: i3, in %d: i4, out p: !pair, out q: i8) {
      %start = hw.constant 0 : i8
      %p = sv.reg : !hw.inout<!pair>
      %q = sv.reg init %start : !hw.inout<i8>
      %tag = sv.struct_field_inout %p[\"tag\"] : !hw.inout<!pair>
      %words = sv.struct_field_inout %p[\"words\"] : !hw.inout<!pair>
      %word = sv.array_index_inout %words[%at] : !hw.inout<array<2xi4>>, i1
      %part = sv.indexed_part_select_inout %q[%top decrement : 4] : !hw.inout<i8>, i3
      %first = hw.aggregate_constant [5 : i4, [0 : i4, 0 : i4]] : !pair
      sv.initial { sv.bpassign %p, %first : !pair }
      sv.always posedge %clk {
        sv.passign %word, %d : i4
        sv.passign %part, %d : i4
      }
      %0 = sv.read_inout %p : !hw.inout<!pair>
      %1 = sv.read_inout %q : !hw.inout<i8>
      hw.output %0, %1 : !pair, i8 }";
    assert_rows(text, "1 7 a : 500 00; 0 1 c : 5a0 a0; 0 4 f : 5ac a3; 0 0 0 : 5af bf");
}

#[test]
fn a_loop_is_unrolled_and_the_first_matching_case_wins() {
    let text = "hw.module @m(in %a: i4, out ones: i3, out top: i2) {
      %c0 = hw.constant 0 : i3
      %c1 = hw.constant 1 : i3
      %c4 = hw.constant 4 : i3
      %k1 = hw.constant 1 : i2
      %k2 = hw.constant 2 : i2
      %n = sv.logic : !hw.inout<i3>
      %t = sv.logic : !hw.inout<i2>
      sv.alwayscomb {
        sv.bpassign %n, %c0 : i3
        sv.for %i = %c0 to %c4 step %c1 : i3 {
          %bit = sv.indexed_part_select %a[%i : 1] : i4, i3
          sv.if %bit {
            %old = sv.read_inout %n : !hw.inout<i3>
            %new = comb.add %old, %c1 : i3
            sv.bpassign %n, %new : i3
          }
        }
        sv.case casez %a : i4
        case b1zzz: { sv.bpassign %t, %k2 : i2 }
        case bzzzz: { sv.bpassign %t, %k1 : i2 }
      }
      %0 = sv.read_inout %n : !hw.inout<i3>
      %1 = sv.read_inout %t : !hw.inout<i2>
      hw.output %0, %1 : i3, i2 }";
    assert_rows(text, "0 : 0 1; 7 : 3 1; 9 : 2 2; f : 4 2");
}

#[test]
fn a_case_may_compare_with_values() {
    let text = "!pair = !hw.typealias<@types::@pair, !hw.array<2xi4>>
    hw.module @m(in %a: i4, in %b: i4, out y: !pair) {
      %v = sv.logic : !hw.inout<i4>
      %k = hw.constant 7 : i4
      sv.alwayscomb {
        sv.case %a : i4
        case %b: { sv.bpassign %v, %k : i4 }
        default: { sv.bpassign %v, %a : i4 }
      }
      %0 = sv.read_inout %v : !hw.inout<i4>
      %1 = hw.array_create %0, %b : i4 -> !pair
      hw.output %1 : !pair }";
    assert_rows(text, "1 1 : 71; 1 2 : 12");
}

#[test]
fn a_second_event_is_an_asynchronous_reset_that_other_registers_hold_in() {
    let text = "hw.module @m(in %clk: i1, in %run: i1, in %d: i4, out a: i4, out b: i4) {
      %k = hw.constant 9 : i4
      %a = sv.reg : !hw.inout<i4>
      %b = sv.reg init %k : !hw.inout<i4>
      sv.always negedge %run, posedge %clk {
        sv.if %run {
          sv.passign %a, %d : i4
          sv.passign %b, %d : i4
        } else {
          sv.passign %a, %k : i4
        }
      }
      %0 = sv.read_inout %a : !hw.inout<i4>
      %1 = sv.read_inout %b : !hw.inout<i4>
      hw.output %0, %1 : i4, i4 }";
    assert_rows(text, "1 1 : x 9; 1 2 : 1 1; 0 3 : 9 2; 1 4 : 9 2; 1 5 : 4 4");
}

#[test]
fn an_array_of_any_size_that_is_used_by_the_word_is_a_memory() {
    let text = "hw.module @m(in %clk: i1, in %at: i32, in %d: i8, out y: i8) {
      %store = sv.reg : !hw.inout<!hw.array<4294967296xi8>>
      %word = sv.array_index_inout %store[%at] : !hw.inout<!hw.array<4294967296xi8>>, i32
      sv.alwaysff(posedge %clk) { sv.passign %word, %d : i8 }
      %0 = sv.read_inout %word : !hw.inout<i8>
      hw.output %0 : i8 }";
    assert_contains(&run("rtl", text, &[]).success(), &["store [0:4294967295];"]);
    crate::harness::evaluate(text, "ffffffff 12 : 00; 1 34 : 00; ffffffff 0 : 12").success();
}

#[test]
fn the_generic_form_has_regions_too() {
    let text = r#"hw.module @m(in %clk: i1, in %en: i1, in %d: i4, out y: i4) {
      %r = "sv.reg"() <{name = "r"}> : () -> !hw.inout<i4>
      "sv.always"(%clk) <{events = [0 : i32]}> ({
        "sv.if"(%en) ({ "sv.passign"(%r, %d) : (!hw.inout<i4>, i4) -> () }, { }) : (i1) -> ()
      }) : (i1) -> ()
      %0 = "sv.read_inout"(%r) : (!hw.inout<i4>) -> i4
      hw.output %0 : i4 }"#;
    assert_contains(&run("rtl", text, &[]).success(), &["if (en) r <= d;"]);
}

#[test]
fn a_register_that_holds_survives_an_unknown_enable() {
    if !has_tool("iverilog") {
        return;
    }
    let scratch = Scratch::new();
    let text = "hw.module @m(in %clk: !seq.clock, in %a: i1, in %b: i1, in %d: i4, out y: i4) {
      %0 = comb.mux %b, %d, %r : i4
      %1 = comb.mux %a, %d, %0 : i4
      %r = seq.firreg %1 clock %clk preset 5 : i4
      hw.output %r : i4 }";
    scratch.write("m.sv", run("rtl", text, &[]).success());
    let bench = "module tb; reg clk = 0; wire [3:0] y; m dut(clk, 1'bx, 1'b0, 4'ha, y);
      initial begin #1 clk = 1; #1 $display(\"%h\", y); end endmodule";
    scratch.write("tb.sv", bench);
    assert_eq!(scratch.icarus(&["tb.sv", "m.sv"]).trim(), "5");
}

#[test]
fn synthesis_decides_which_side_of_an_ifdef_drives() {
    let text = "hw.module @m(in %a: i4, in %b: i4, out y: i4) {
      %w = sv.wire : !hw.inout<i4>
      sv.ifdef @SYNTHESIS { sv.assign %w, %a : i4 } else { sv.assign %w, %b : i4 }
      %0 = sv.read_inout %w : !hw.inout<i4>
      hw.output %0 : i4 }";
    let outcome = run("rtl", text, &[]);
    assert_contains(&outcome.stderr, &["dropped: assignments", "(1)"]);
    assert_contains(&outcome.success(), &["assign y = a;"]);
}

#[test]
fn each_fault_of_a_block_is_located() {
    for (body, words) in [
        ("sv.alwayscomb { sv.if %s { sv.bpassign %w, %a : i4 } }", &["`w`", "every path"][..]),
        ("sv.assign %w, %a : i4 sv.assign %w, %a : i4", &["`w` has two drivers"]),
        ("sv.assign %w, %a : i4 sv.always posedge %s { sv.passign %w, %a : i4 }", &["two drivers"]),
        ("sv.passign %w, %a : i4", &["sv.always"]),
        ("sv.assign %w, %s : i1", &["i4"]),
        ("sv.initial { sv.bpassign %w, %a : i4 }", &["not a constant"]),
        ("sv.always edge %s { sv.passign %w, %a : i4 }", &["both edges"]),
        ("sv.always posedge %s, posedge %s { sv.passign %w, %a : i4 }", &["asynchronous reset"]),
        ("sv.verbatim \"{{3}}\"", &["{{3}}"]),
    ] {
        let text = format!(
            "hw.module @m(in %a: i4, in %s: i1) {{\n%w = sv.wire : !hw.inout<i4>\n{body}\n}}"
        );
        assert_refused(&text, 3, words);
    }
}

#[test]
fn a_refusal_counts_every_unsupported_op() {
    let text = "hw.module @m(in %a: i1) {
      sv.force %a, %a : i1
      %0, %1 = esi.wrap.vr %a, %a : i1
      %2, %3 = esi.wrap.vr %a, %a : i1
    }";
    assert_refused(text, 2, &["`sv.force` (1)", "`esi.wrap.vr` (2)", "--lower-esi-to-hw"]);
}

#[test]
fn no_prefix_of_a_file_crashes_the_reader() {
    let text = std::fs::read_to_string(crate::WATCHDOG).unwrap();
    let options = bitkiln::ReadOptions::default();
    let lines: Vec<&str> = text.lines().collect();
    for left_out in 0..lines.len() {
        let damaged = [&lines[..left_out], &lines[left_out + 1..]].concat().join("\n");
        _ = bitkiln::Design::parse("m.mlir", &damaged, &options);
    }
    for end in (0..text.trim_end().len()).step_by(3) {
        assert!(bitkiln::Design::parse("m.mlir", &text[..end], &options).is_err(), "{end}");
    }
    bitkiln(["ir", crate::WATCHDOG]).success();
}
