//! Seeded breaks of the emitted Verilog. `check` must refuse each that changes behaviour.
//!
//! The judge is a bench of this file, which drives the original and the mutant side by side, one
//! input at a time and the clock among them.

use rand::SeedableRng;
use rand::seq::SliceRandom;
use rand_chacha::ChaCha8Rng;

use crate::common::{Scratch, bitkiln, has_tool};
use crate::contract::check_text;

const DESIGN: &str = "fn f(a: bits[3], b: bits[3]) -> bits[3] {
  s: bits[3] = add(a, b)
  less: bits[1] = ult(s, a)
  x: bits[3] = xor(s, b)
  m: bits[3] = sel(less, cases=[x, a])
  ret d: bits[3] = sub(m, s)
}";

const EDITS: [(&str, &str); 20] = [
    (" + ", " - "),
    (" - ", " + "),
    (" ^ ", " | "),
    (" & ", " | "),
    (" | ", " & "),
    (" < ", " <= "),
    (" <= ", " <= ~"),
    ("~", ""),
    ("!", ""),
    ("'h0", "'h1"),
    ("'b0", "'b1"),
    ("[2:0]", "[1:0]"),
    ("posedge clk", "negedge clk"),
    ("posedge clk", "clk"),
    ("posedge clk)", "posedge clk or posedge rst)"),
    (" or negedge rst", ""),
    ("if (", "if (1 || "),
    ("if (", "if (0 && "),
    ("output wire", "input wire"),
    ("  assign ", "  // "),
];

fn mutants(text: &str) -> Vec<String> {
    let edit = |(from, to): (&'static str, &'static str)| {
        let places = text.match_indices(from);
        places.map(move |(at, _)| format!("{}{to}{}", &text[..at], &text[at + from.len()..]))
    };
    EDITS.into_iter().flat_map(edit).collect()
}

/// Whether the mutant's outputs ever differ where the original's are known.
fn changes_behaviour(original: &str, mutant: &str) -> bool {
    let inputs = [("clk", "i[0]"), ("rst", "i[1]"), ("in_valid", "i[2]"), ("out_ready", "i[3]")];
    let connect = |bus: &str| {
        let outputs = [("out_valid", format!("{bus}[3]")), ("in_ready", format!("{bus}[4]"))];
        let control =
            inputs.map(|(port, signal)| (port, signal.to_owned())).into_iter().chain(outputs);
        let present = control.filter(|(port, _)| original.contains(&format!("wire {port}")));
        let control: String =
            present.map(|(port, signal)| format!(".{port}({signal}), ")).collect();
        format!("({control}.a(i[6:4]), .b(i[9:7]), .out({bus}[2:0]))")
    };
    let bench = format!(
        "module judge;
  reg [9:0] i = 0; wire [4:0] x, y; integer n, k;
  f original {}; mutant mutant {};
  initial for (n = 0; n < 6000; n = n + 1) begin
    k = n % 3 == 0 ? 0 : {{$random}} % 10; #1 i[k] = !i[k];
    #1 for (k = 0; k < 5; k = k + 1)
      if (n > 200 && (x[k] === 0 || x[k] === 1) && x[k] !== y[k]) begin $display(\"DIFFERS\"); $finish; end
  end
endmodule\n",
        connect("x"),
        connect("y")
    );
    let scratch = Scratch::new();
    scratch.write(
        "all.sv",
        [original, &mutant.replace("module f ", "module mutant "), &bench].concat(),
    );
    scratch.run("iverilog", &["-g2012", "-o", "judge", "all.sv"]).status != Some(0)
        || scratch.run("vvp", &["-n", "judge"]).stdout.contains("DIFFERS")
}

#[test]
fn each_break_that_changes_behaviour_is_caught() {
    if !has_tool("iverilog") {
        return;
    }
    let count = std::env::var("BITKILN_MUTANTS").map_or(20, |count| count.parse().unwrap());
    let (scratch, mut random) = (Scratch::new(), ChaCha8Rng::seed_from_u64(7));
    let design = scratch.write("f.ir", DESIGN);
    for options in [
        "--stages 3",
        "--stages 3 --valid --flop-inputs",
        "--stages 2 --flop-outputs --reset rst --reset-data-path",
        "--stages 3 --ready",
        "--stages 2 --flop-outputs --ready --reset-active-low --reset-asynchronous --reset-data-path",
    ] {
        let options: Vec<&str> = options.split(' ').collect();
        let original = bitkiln([&["rtl", &design], &options[..]].concat()).success();
        check_text(&design, &original, &options).success();
        assert!(!changes_behaviour(&original, &original));
        let mut mutants = mutants(&original);
        mutants.shuffle(&mut random);
        let changed = mutants.iter().filter(|mutant| changes_behaviour(&original, mutant));
        let mutants: Vec<&String> = changed.take(count).collect();
        assert!(mutants.len() >= count.min(10), "{options:?}");
        for mutant in mutants {
            let outcome = check_text(&design, mutant, &options);
            assert_eq!(outcome.status, Some(1), "{options:?} passes\n{mutant}");
        }
    }
}
