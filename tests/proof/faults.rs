//! Wrong Verilog is refuted.

use rand::SeedableRng;
use rand::seq::SliceRandom;
use rand_chacha::ChaCha8Rng;

use crate::Case;
use crate::common::{bitkiln, has_tool};

const SUM: &str = "fn f(a: bits[4], b: bits[4]) -> bits[4] { ret s = add(a, b) }";

/// It has 256 inputs, so a simulation tries them all.
const MIXED: &str = "fn f(a: bits[4], b: bits[4]) -> bits[6] {
  x: bits[8] = sign_ext(a, new_bit_count=8)
  k: bits[8] = literal(value=27)
  p: bits[8] = umul(x, k)
  q: bits[8] = smul(a, b)
  s: bits[8] = sub(p, q)
  less: bits[1] = slt(s, x)
  t: bits[8] = shra(q, b)
  m: bits[8] = sel(less, cases=[s, t])
  ret r: bits[6] = bit_slice(m, start=2, width=6)
}";

const COUNTER: &str = "hw.module @counter(in %clk: !seq.clock, in %step: i4, out count: i4) {
  %count = seq.firreg %next clock %clk preset 0 : i4
  %next = comb.add %count, %step : i4
  hw.output %count : i4
}";

const EDITS: [(&str, &str); 14] = [
    (" + ", " - "),
    (" - ", " + "),
    (" * ", " + "),
    (" ^ ", " | "),
    (" & ", " | "),
    (" | ", " ^ "),
    (" < ", " <= "),
    (" >>> ", " >> "),
    ("~", ""),
    ("$signed", "$unsigned"),
    ("'d0", "'d1"),
    ("'b0", "'b1"),
    ("[3]", "[2]"),
    ("[2:0]", "[3:1]"),
];

/// Some of the texts that differ from the module's body by one edit.
fn mutants(text: &str, count: usize) -> Vec<String> {
    let body = text.find(");\n").unwrap();
    let is_code = |at: usize| at > body && !text[..at].rsplit('\n').next().unwrap().contains("//");
    let edit = |(from, to): (&'static str, &'static str)| {
        let places = text.match_indices(from).filter(|&(at, _)| is_code(at));
        places.map(move |(at, _)| format!("{}{to}{}", &text[..at], &text[at + from.len()..]))
    };
    let mut mutants: Vec<String> = EDITS.into_iter().flat_map(edit).collect();
    mutants.shuffle(&mut ChaCha8Rng::seed_from_u64(1));
    mutants.truncate(count);
    mutants
}

fn between<'a>(text: &'a str, before: &str, after: &str) -> &'a str {
    let rest = text.split_once(before).unwrap_or_else(|| panic!("{text}")).1;
    rest.split_once(after).unwrap().0
}

#[test]
fn a_mutant_is_proved_only_if_it_is_right_and_each_counterexample_replays() {
    if !has_tool("yosys") || !has_tool("iverilog") {
        return;
    }
    for options in ["", "--stages 3"] {
        let (case, mut refuted) = (Case::new("f.ir", MIXED, options), 0);
        let run = |command: &str, arguments: &[String], more: &[String]| {
            bitkiln([&[command.to_owned()], arguments, more].concat())
        };
        for mutant in mutants(&case.verilog(), 16) {
            let templates = case.substitute(&mutant);
            let proof = case.prove(&templates);
            if proof.status == Some(0) {
                run("check", &case.arguments, &templates).success();
                continue;
            }
            let error = proof.failure();
            let inputs = ["--input".to_owned(), between(&error, "eval --input '", "'").to_owned()];
            let wanted = run("eval", &case.arguments[..1], &inputs).success();
            assert_eq!(wanted.trim(), between(&error, "Verilog, and ", " in its"), "{error}");
            assert_ne!(wanted.trim(), between(&error, "` is ", " in the Verilog"), "{error}");
            refuted += 1;
        }
        assert!(refuted >= 8, "{refuted}");
    }
}

#[test]
fn the_one_input_that_fails_is_found() {
    if !has_tool("yosys") {
        return;
    }
    let design = "fn f(a: bits[24], b: bits[9]) -> bits[33] { ret r = concat(a, b) }";
    for (options, prefix) in [("", ""), ("--stages 2", "p1_")] {
        let rare = format!("assign out = {prefix}a == 24'hc0ffee && {prefix}b == 9'h123 ? 0 :");
        let error = Case::new("f.ir", design, options).refusal("assign out =", &rare);
        assert!(error.contains("a = bits[24]:0xc0ffee; b = bits[9]:0x123"), "{error}");
    }
}

#[test]
fn a_broken_contract_is_refuted() {
    if !has_tool("yosys") {
        return;
    }
    let asynchronous = "--stages 2 --valid --reset rst --reset-asynchronous";
    let faults = [
        ("", "endmodule", "assign out = 4'd0;\nendmodule", "`out` has more than one driver"),
        ("", "endmodule", "assign a = b;\nendmodule", "`a` has more than one driver"),
        ("", "output wire", "input wire", "`out` is an input, not an output"),
        ("", "[3:0] out", "[4:0] out", "`out` has 5 bits, not 4"),
        ("", "module f (", "module f (input wire spare,", "has 4 ports, not 3"),
        ("", "assign out =", "wire [3:0] lost =", "counterexample"),
        ("", "assign out =", "assign out = a == 4'd9 ? 4'bx :", "counterexample"),
        ("--stages 2", "posedge", "negedge", "not clocked by the rising edge"),
        ("--stages 2 --ready", "if (rst)", "if (1'b0)", "counterexample"),
        ("--stages 2 --reset rst --reset-data-path", "if (rst)", "if (1'b0)", "counterexample"),
        ("--stages 2 --ready", "| out_ready", "| 1'b1", "counterexample"),
        (asynchronous, " or posedge rst", "", "lacks an asynchronous reset"),
    ];
    for (options, from, to, cause) in faults {
        let error = Case::new("f.ir", SUM, options).refusal(from, to);
        assert!(error.contains(cause), "{options}: {error}");
    }
}

#[test]
fn wrong_state_is_refuted_with_its_cycles() {
    if has_tool("yosys") {
        let case = Case::new("counter.mlir", COUNTER, "");
        let error = case.refusal(" + ", " - ");
        assert!(
            error.contains("row 2 under `eval --vectors`") && error.contains("# step"),
            "{error}"
        );
        assert!(case.refusal(" = 4'd0;", ";").contains("no initial value"));
    }
}

#[test]
fn what_takes_too_long_is_undecided_with_its_output_and_line() {
    if has_tool("yosys") {
        let design = "fn f(a: bits[48], b: bits[48]) -> bits[48] {\n  ret r = umul(a, b)\n}";
        let case = Case::new("f.ir", design, "");
        // Equal, but not a sum of the same partial products.
        let text = case.verilog().replace("a * b", "(a + 48'd1) * b - b");
        let limit = ["--time-limit".to_owned(), "3".to_owned()];
        let error = case.prove(&[case.substitute(&text), limit].concat()).failure();
        let is_located = error.contains("`out`") && error.contains("f.ir:2:");
        assert!(
            error.contains("undecided") && (is_located || error.contains("reading")),
            "{error}"
        );
    }
}
