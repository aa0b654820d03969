//! Pipelines: requests, interfaces and reports.

#[path = "../common/mod.rs"]
mod common;
mod interfaces;
mod reports;
mod requests;
mod state;
mod xls_flags;

use common::{Outcome, Scratch, bitkiln};

const MAC: &str = "examples/xls/mac.ir";

/// Runs a command whose arguments have no spaces.
fn run(line: &str) -> Outcome {
    bitkiln(line.split(' '))
}

/// The JSON report of `rtl` with these arguments.
fn report(arguments: &str) -> serde_json::Value {
    let scratch = Scratch::new();
    let path = scratch.path("report.json");
    bitkiln(["rtl", "--report", &path].into_iter().chain(arguments.split(' '))).success();
    serde_json::from_str(&scratch.read("report.json")).unwrap()
}

/// Writes a function that is one op on two inputs.
fn one_op(scratch: &Scratch, op: &str, width: u32) -> String {
    let text = format!(
        "fn f(a: bits[{width}], b: bits[{width}]) -> bits[{width}] {{\n  ret y = {op}(a, b)\n}}"
    );
    scratch.write("f.ir", text)
}
