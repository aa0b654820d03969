//! `check` holds a module to its whole contract, and leaves a house style its freedom.

use crate::check::check;
use crate::common::{Outcome, Scratch, bitkiln, has_tool};

const SUM: &str = "fn sum(a: bits[4], b: bits[4]) -> bits[4] { ret s = add(a, b) }";
const GUARDED: &str = r#"fn guarded(t: token, a: bits[4]) -> (token, bits[4]) {
  one: bits[4] = literal(value=1)
  is_other: bits[1] = ne(a, one)
  u: token = assert(t, is_other, message="a is one", label="not_one")
  v: token = trace(u, is_other, format="a is {}", data_operands=[a])
  ret r: (token, bits[4]) = tuple(v, a)
}"#;

/// Checks a design of one module as if its templates gave this text.
pub fn check_text(design: &str, text: &str, options: &[&str]) -> Outcome {
    let scratch = Scratch::new();
    scratch.write("module.tera", format!("{{% raw %}}{text}{{% endraw %}}"));
    check(design, &[options, &["--templates", &scratch.path("")]].concat())
}

/// The error of a check after one edit of the Verilog.
#[track_caller]
fn refusal(source: &str, options: &str, from: &str, to: &str) -> String {
    let scratch = Scratch::new();
    let design = scratch.write("f.ir", source);
    let options: Vec<&str> = options.split_whitespace().collect();
    let text = bitkiln([&["rtl", &design], &options[..]].concat()).success();
    assert!(text.contains(from), "{text}");
    check_text(&design, &text.replace(from, to), &options).failure()
}

#[test]
fn wrong_ports_and_second_drivers_are_refused() {
    if !has_tool("iverilog") {
        return;
    }
    for (from, to, cause) in [
        ("output wire", "input wire", "`out` must be an output"),
        ("input  wire [3:0] b", "inout wire [3:0] b", "`b` must be an input"),
        ("wire [3:0] a", "wire [4:0] a", "wrong width"),
        ("wire [3:0] out", "wire [3:0] out, output wire more", "no port `more`"),
        ("out", "sum_out", "does not accept"),
        ("endmodule", "assign out = a + b;\nendmodule", "`out` has two drivers"),
        ("endmodule", "assign {out[1]} = 1'bz;\nendmodule", "`out` has two drivers"),
        ("endmodule", "buf (a[0], a[0]);\nendmodule", "`a` has two drivers"),
        ("endmodule", "`ifndef SYNTHESIS\nassign out = a + b;\n`endif\nendmodule", "two drivers"),
        (
            "endmodule",
            "reg r; always @* r = a[0]; always @* if (b) r = 0;\nendmodule",
            "`r` has two",
        ),
    ] {
        let error = refusal(SUM, "", from, to);
        assert!(error.contains(cause), "{to}: {error}");
    }
}

#[test]
fn wrong_clocks_and_resets_are_refused() {
    if !has_tool("iverilog") {
        return;
    }
    let asynchronous = "--stages 2 --valid --reset rst --reset-asynchronous";
    for (options, from, to) in [
        ("--stages 2", "posedge clk", "negedge clk"),
        ("--stages 2", "posedge clk", "clk"),
        ("--stages 2 --ready", "if (rst)", "if (rst && $time < 9)"),
        ("--stages 3 --flop-outputs --reset rst --reset-data-path", "if (rst)", "if (0)"),
        ("--stages 2 --valid --reset rst", "posedge clk", "posedge clk or posedge rst"),
        (asynchronous, " or posedge rst", ""),
    ] {
        let error = refusal(SUM, options, from, to);
        assert!(error.contains("mismatch"), "{options}, {to}: {error}");
    }
}

#[test]
fn a_written_bench_sees_the_kind_of_reset_too() {
    if !has_tool("iverilog") {
        return;
    }
    let scratch = Scratch::new();
    let (design, bench) = (scratch.write("f.ir", SUM), scratch.path("tb.sv"));
    let options = "--stages 3 --ready --reset-asynchronous --testbench".split(' ');
    let text = bitkiln(["rtl", &design].into_iter().chain(options).chain([&*bench])).success();
    scratch.write("f.sv", &text);
    assert!(scratch.icarus(&["f.sv", "tb.sv"]).contains("PASS"));
    scratch.write("f.sv", text.replace(" or posedge rst", ""));
    scratch.run("iverilog", &["-g2012", "-o", "wrong", "f.sv", "tb.sv"]).success();
    assert!(scratch.run("vvp", &["-n", "wrong"]).stdout.contains("FAIL"));
}

#[test]
fn the_text_for_simulation_is_checked() {
    if !has_tool("iverilog") {
        return;
    }
    for options in ["", "--stages 2 --valid --reset rst", "--dialect verilog"] {
        let scratch = Scratch::new();
        let words: Vec<&str> = options.split_whitespace().collect();
        check(&scratch.write("f.ir", GUARDED), &words).success();
        let opening = "`ifndef SYNTHESIS";
        for (from, to, cause) in [
            (opening, "`ifndef SYNTHESIS\nno Verilog at all", "without -DSYNTHESIS"),
            (opening, "`ifdef NEVER", "does not print this trace"),
            (opening, "`ifndef SYNTHESIS\ninitial force out = 0;", "without -DSYNTHESIS"),
            (opening, "`ifndef SYNTHESIS\ninitial $error(\"no\");", "in the Verilog only"),
        ] {
            let error = refusal(GUARDED, options, from, to);
            assert!(error.contains(cause), "{options}, {to}: {error}");
        }
    }
    let error = refusal(GUARDED, "", "$error(", "$write(\"so\", ");
    assert!(error.contains("does not report the assertion at "), "{error}");
}

#[test]
fn a_house_style_may_write_the_module_in_any_way() {
    let scratch = Scratch::new();
    let design = scratch.write("f.ir", SUM);
    let text = r#"`timescale 1ns / 1ps
`define TOP 3
module half (x, y); input [1:0] x; output [1:0] y; assign y = x; endmodule
(* keep_hierarchy = "yes" *) module sum #(parameter W = 4) (out, \b , a);
  input [W-1:0] a, \b ;  /* assign out = 0; */
  output [`TOP:0] out;
  reg [3:0] total = 0, unused;
  function [3:0] add(input [3:0] a, input [3:0] b); add = a + b; endfunction
  always @(*) begin : first
    reg [3:0] kept;
    kept = add(a, b);
    case (a) 4'd0: total = b; default: total = kept; endcase
  end
  always @* begin : second
    reg [3:0] kept;
    kept = a;
    if (a <= b) unused = kept; else unused = b;
  end
  half low (.x(total[1:0]), .y(out[1:0]));
  generate if (W == 4) begin : four assign out[2] = total[2]; end
  else begin : other assign out[2] = 0; end endgenerate
  assign out[3 +: 1] = total[3];
endmodule"#;
    if has_tool("iverilog") {
        check_text(&design, text, &[]).success();
        let twice = text.replace("out[3 +: 1] = total[3]", "out[3:1] = total[3:1]");
        assert!(check_text(&design, &twice, &[]).failure().contains("two drivers"));
    }
}
