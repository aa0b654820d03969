//! Users' text stays text: in identifiers, strings, comments and templates.

use crate::common::{Scratch, bitkiln, has_tool};

/// Text that would end a string, a comment or a template's text, or start a directive.
const AWKWARD: &str = r#"\"); $finish; /* */ // `define X {{ 1 / 0 }} {% if %} %d %m \\ \n end ü"#;

fn assert_tools_read(scratch: &Scratch, arguments: &[&str]) -> String {
    let output = scratch.path("out.sv");
    bitkiln(
        [
            &["rtl", "-o", &output, "--source-comments", "--templates", "examples/house_style"],
            arguments,
        ]
        .concat(),
    )
    .success();
    for (tool, flag) in [("iverilog", "-g2012"), ("verilator", "--lint-only"), ("yosys", "-q")] {
        if has_tool(tool) {
            let allowed = if tool == "verilator" { "-Wno-SYMRSVDWORD" } else { flag };
            scratch.run(tool, &[flag, allowed, "out.sv"]).success();
        }
    }
    for (tool, option) in [("iverilog", "-O2"), ("yosys", "--formal")] {
        if has_tool(tool) {
            bitkiln([&["check", option], arguments].concat()).success();
        }
    }
    scratch.read("out.sv")
}

#[test]
fn messages_labels_and_file_names_cannot_break_out() {
    let scratch = Scratch::new();
    let text = format!(
        r#"file_number 0 "{AWKWARD}"
        fn module(input: bits[1], a.b: bits[1]) -> bits[1] {{
          t = after_all()
          u = assert(t, input, message="{AWKWARD}", label="{AWKWARD}")
          ret wire = xor(input, a.b, pos=[(0,1,2)])
        }}"#
    );
    let path = scratch.write("it's `a` $file.ir", text);
    let verilog = assert_tools_read(&scratch, &[&path]);
    assert!(
        verilog.contains("module \\module ")
            && verilog.contains("\\input ")
            && verilog.contains("\\a.b "),
        "{verilog}"
    );
    if has_tool("iverilog") {
        let bench = "module bench; reg x; \\module dut(.\\input (x), .\\a.b (x), .out()); initial #1 x = 0; endmodule";
        let printed = scratch.icarus(&["out.sv", &scratch.write("bench.sv", bench)]);
        assert!(
            printed.contains(
                "\"); $finish; /* */ // `define X {{ 1 / 0 }} {% if %} %d %m \\ \n end ü"
            ),
            "{printed}"
        );
    }
}

#[test]
fn names_cannot_break_out() {
    let scratch = Scratch::new();
    let text = format!(
        r#"hw.module @"inner {AWKWARD}"(in %a "{AWKWARD}": i4, out "y;z": i4) {{
          %0 = comb.mul %a, %a {{sv.namehint = "{AWKWARD}"}} : i4
          hw.output %0 : i4
        }}
        hw.module @top(in %a "-o;x": i4, out "{AWKWARD}": i4) {{
          %0 = hw.instance "{AWKWARD}" @"inner {AWKWARD}"("{AWKWARD}": %a: i4) -> ("y;z": i4)
          hw.output %0 : i4
        }}"#
    );
    let path = scratch.write("names.mlir", text);
    let verilog = assert_tools_read(&scratch, &[&path, "--module-name=a; shell x"]);
    assert!(verilog.contains("\\-o;x ") && verilog.contains("module \\a;_shell_x "), "{verilog}");
}
