//! What the Verilog looks like, and that the tools read it.

use std::fmt::Write;

use crate::common::{Scratch, bitkiln, golden, has_tool};

/// A golden file, its example and its options.
const GOLDENS: &[[&str; 3]] = &[
    ["mac.sv", "mac", "-O2"],
    ["mac.direct.sv", "mac", "-O0"],
    ["mac.pipeline.sv", "mac", "--stages 3"],
    ["mac.house_style.sv", "mac", "--stages 2 --templates examples/house_style"],
    ["crc8.sv", "crc8", "-O2"],
    ["alu.sv", "alu", "--source-comments"],
    ["alu.v", "alu", "--dialect verilog"],
    ["alu.pipeline.sv", "alu", "--stages 2 -O1"],
    ["arbiter.sv", "arbiter", "--module-name arbiter"],
];

fn compile(example: &str, options: &str) -> String {
    bitkiln(["rtl", &format!("examples/xls/{example}.ir")].into_iter().chain(options.split(' ')))
        .success()
}

#[test]
fn examples_match_their_goldens() {
    for [name, example, options] in GOLDENS {
        golden(&format!("xls/{name}"), &compile(example, options));
    }
    golden(
        "xls/mac_tb.sv",
        &compile(
            "mac",
            "--stages 2 --vectors examples/xls/mac.vec --vector-count 0 -o /dev/null --testbench -",
        ),
    );
}

#[test]
fn three_tools_read_the_examples_with_no_option() {
    let scratch = Scratch::new();
    let built_in = GOLDENS.iter().filter(|[.., options]| !options.contains("--templates"));
    let files: Vec<String> = built_in
        .map(|[name, example, options]| scratch.write(name, compile(example, options)))
        .collect();
    for (tool, flag) in [("iverilog", "-tnull"), ("verilator", "--lint-only"), ("yosys", "-q")] {
        for file in files.iter().filter(|_| has_tool(tool)) {
            let outcome = scratch.run(tool, &[flag, file]);
            assert_eq!(outcome.stderr, "", "{tool} {file}");
            outcome.success();
        }
    }
}

#[test]
fn an_assertion_fires_in_simulation_and_is_absent_from_synthesis() {
    if !has_tool("iverilog") {
        return;
    }
    let scratch = Scratch::new();
    for (options, op, fires) in
        [("--dialect sv", 7, true), ("--dialect verilog", 7, true), ("--dialect sv", 1, false)]
    {
        let design = scratch.write("alu.sv", compile("alu", options));
        let bench = format!(
            "module bench; reg [2:0] op; alu dut(.op(op), .a(16'd1), .b(16'd2), .out()); initial #1 op = {op}; endmodule"
        );
        let bench = scratch.write("bench.sv", bench);
        assert_eq!(scratch.icarus(&[&design, &bench]).contains("unknown opcode"), fires);
        assert_eq!(scratch.icarus(&["-DSYNTHESIS", &design, &bench]), "");
    }
}

/// A function of two inputs in which each operation reads the one before.
fn chain(length: usize, op: impl Fn(usize) -> &'static str) -> String {
    let mut text =
        "fn chain(a: bits[16], b: bits[16]) -> bits[16] {\nxor.0 = xor(a, b)\n".to_owned();
    let mut last = "xor";
    for step in 1..length {
        writeln!(
            text,
            "{0}.{step} = {0}({last}.{1}, {2})",
            op(step),
            step - 1,
            ["a", "b"][step / 2 % 2]
        )
        .unwrap();
        last = op(step);
    }
    text + "}\n"
}

#[test]
fn a_chain_of_a_million_operations_compiles() {
    let scratch = Scratch::new();
    let path = scratch.write("chain.ir", chain(1_000_000, |step| ["xor", "add"][step % 2]));
    let verilog = bitkiln(["rtl", &path]).success();
    assert!(verilog.matches(['+', '^']).count() > 990_000);
}

#[test]
fn logic_with_very_many_paths_is_one_block() {
    let scratch = Scratch::new();
    // Each sum reads the two before it, so the paths grow as the Fibonacci numbers do.
    let steps = (2..90).map(|at| format!("v{at} = add(v{}, v{})\n", at - 1, at - 2));
    let text = format!(
        "fn f(v0: bits[80], v1: bits[80]) -> bits[80] {{ {} q = udiv(v89, v88) }}",
        String::from_iter(steps)
    );
    let path = scratch.write("f.ir", text);
    for options in ["-O1", "-O1 --dialect verilog", "-O1 --stages 2 --keep-ops-whole --ready"] {
        let run = |command: &str| {
            bitkiln([command, &path].into_iter().chain(options.split(' '))).success()
        };
        let verilog = scratch.write("f.sv", run("rtl"));
        let block =
            if options.ends_with("verilog") { "always @* begin" } else { "always_comb begin" };
        assert!(scratch.read("f.sv").contains(block), "{options}");
        if has_tool("iverilog") && has_tool("verilator") {
            run("check");
            scratch.run("verilator", &["--lint-only", &verilog]).success();
        }
    }
    // Inputs that never change must still start the block.
    if has_tool("iverilog") {
        let bench = "module t; wire [79:0] q; f dut(80'd1, 80'd1, q); initial #1 $display(\"%0d\", q); endmodule";
        let design = scratch.write("f.sv", bitkiln(["rtl", &path, "-O1"]).success());
        assert_eq!(scratch.icarus(&[&design, &scratch.write("t.sv", bench)]), "1\n");
    }
}

#[test]
fn changing_one_operation_moves_only_a_few_lines() {
    let scratch = Scratch::new();
    let text = |changed| {
        chain(400, |step| if step == 201 && changed { "umul" } else { ["xor", "add"][step % 2] })
    };
    let (path, output) = (scratch.write("chain.ir", text(false)), scratch.path("chain.sv"));
    bitkiln(["rtl", &path, "-o", &output]).success();
    scratch.write("chain.ir", text(true));
    let diff = bitkiln(["rtl", &path, "-o", &output, "--check"]).stdout;
    let moved = diff.lines().skip(2).filter(|line| line.starts_with(['+', '-'])).count();
    assert!((2..=6).contains(&moved) && scratch.read("chain.sv").lines().count() > 60, "{diff}");
}
