//! What the tests of this folder share.

use crate::common::{Outcome, Scratch, bitkiln, has_tool};

pub fn run(command: &str, text: &str, options: &[&str]) -> Outcome {
    let scratch = Scratch::new();
    bitkiln([&[command, &scratch.write("m.mlir", text)], options].concat())
}

/// Evaluates rows, which have `;` between them.
pub fn evaluate(text: &str, rows: &str) -> Outcome {
    let scratch = Scratch::new();
    run("eval", text, &["--vectors", &scratch.write("rows.vec", rows.replace(';', "\n"))])
}

/// Requires that the evaluator and the Verilog both give the outputs that the rows state.
pub fn assert_rows(text: &str, rows: &str) {
    assert_rows_with(text, rows, &[]);
}

pub fn assert_rows_with(text: &str, rows: &str, options: &[&str]) {
    let printed = evaluate(text, rows).success();
    assert_eq!(printed.lines().count(), rows.split(';').count());
    if has_tool("iverilog") {
        let scratch = Scratch::new();
        let vectors = scratch.write("rows.vec", rows.replace(';', "\n"));
        run("check", text, &[&["--vectors", &vectors], options].concat()).success();
    }
}

/// Requires an error at a line, with these words in it.
pub fn assert_refused(text: &str, line: usize, words: &[&str]) {
    let error = run("rtl", text, &[]).failure();
    let is_placed = error.contains(&format!("m.mlir:{line}:"));
    assert!(is_placed && words.iter().all(|word| error.contains(word)), "{text}\n{error}");
}

pub fn assert_contains(text: &str, wanted: &[&str]) {
    for words in wanted {
        assert!(text.contains(words), "no `{words}` in:\n{text}");
    }
}
