//! The evaluator and the simulated Verilog agree on random functions.

use crate::common::{Scratch, bitkiln, has_tool};
use crate::generator;

/// `BITKILN_SEEDS=1000` runs more.
fn seeds() -> std::ops::Range<u64> {
    0..std::env::var("BITKILN_SEEDS").map_or(24, |count| count.parse().unwrap())
}

fn agree(options: impl Fn(u64) -> String) {
    if !has_tool("iverilog") {
        return;
    }
    let scratch = Scratch::new();
    for seed in seeds() {
        let (text, options) = (generator::package(seed, 24), options(seed));
        let path = scratch.write("random.ir", &text);
        let outcome =
            bitkiln(["check", &path, "--vector-count", "64"].into_iter().chain(options.split(' ')));
        assert_eq!(outcome.status, Some(0), "seed {seed}, {options}\n{}\n{text}", outcome.stderr);
    }
}

#[test]
fn direct_translations_agree() {
    agree(|_| "-O0 --dialect verilog".to_owned());
}

#[test]
fn optimised_modules_agree() {
    agree(|_| "-O2".to_owned());
}

#[test]
fn pipelines_agree() {
    agree(|seed| format!("--stages {}", 2 + seed % 5));
}

#[test]
fn pipelines_of_ops_in_pieces_agree() {
    agree(|seed| format!("--clock-period-ps {} -O{} --ready", 60 + 40 * (seed % 4), seed % 3));
}

#[test]
fn random_modules_pass_lint_and_keep_within_the_columns() {
    let has_verilator = has_tool("verilator");
    let scratch = Scratch::new();
    for seed in seeds() {
        let level = format!("-O{}", seed % 3);
        let verilog =
            bitkiln(["rtl", &scratch.write("random.ir", generator::package(seed, 24)), &level])
                .success();
        assert_eq!(verilog.lines().find(|line| line.len() > 100), None, "seed {seed}");
        if has_verilator {
            scratch.run("verilator", &["--lint-only", &scratch.write("f.sv", verilog)]).success();
        }
    }
}
