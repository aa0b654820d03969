//! Networks of procs: their evaluation, their Verilog, and their faults.

#[path = "../common/mod.rs"]
mod common;
mod errors;
mod evaluation;
mod generator;
mod hardware;
mod ram;

use common::{Outcome, Scratch, bitkiln};

const EXAMPLE: &str = "examples/xls/run_lengths.ir";

/// Runs a command on a design, with flags that have no spaces in them.
fn run(command: &str, design: &str, flags: &str) -> Outcome {
    let scratch = Scratch::new();
    let path = scratch.write("design.ir", design);
    bitkiln([command, &path].into_iter().chain(flags.split_whitespace()))
}

/// Evaluates a design on the text of a channel file.
fn evaluate(design: &str, channels: &str) -> Outcome {
    let scratch = Scratch::new();
    run("eval", design, &format!("--channels {}", scratch.write("words.chan", channels)))
}

/// Statements that receive `name` and its token `name_t`. `rest` ends the receive's arguments.
fn receive(name: &str, after: &str, rest: &str) -> String {
    format!(
        "{name}_r = receive({after}, {rest})\n{name}_t = tuple_index({name}_r, index=0)\n\
         {name} = tuple_index({name}_r, index=1)\n"
    )
}
