//! Running the binary on a text.

use crate::common::{Outcome, Scratch, bitkiln};

pub fn run_file(name: &str, command: &str, text: &str, options: &[&str]) -> Outcome {
    let scratch = Scratch::new();
    bitkiln([&[command, &scratch.write(name, text)], options].concat())
}

/// Runs a command on `f.c`.
pub fn run(command: &str, text: &str, options: &[&str]) -> Outcome {
    run_file("f.c", command, text, options)
}

/// The output words for each row of input words.
pub fn evaluate(name: &str, text: &str, rows: impl IntoIterator<Item = String>) -> Vec<Vec<u128>> {
    let scratch = Scratch::new();
    let vectors =
        scratch.write("rows.vec", rows.into_iter().map(|row| row + "\n").collect::<String>());
    let printed = run_file(name, "eval", text, &["--vectors", &vectors]).success();
    let outputs = printed.lines().map(|row| row.split_once(':').unwrap().1.split_whitespace());
    outputs
        .map(|words| words.map(|word| u128::from_str_radix(word, 16).unwrap()).collect())
        .collect()
}
