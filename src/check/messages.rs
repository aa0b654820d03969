//! Checks the text under `` `ifndef SYNTHESIS ``: it changes no output, prints the source's
//! traces, and reports an assertion when the source fails it and at no other time.

use itertools::Itertools;
use rustc_hash::FxHashSet;

use super::engine::{Reading, Simulation};
use super::subject::Subject;
use super::tool::error_with_log;
use crate::ir::{Check, Notation, Piece, Step};
use crate::rtl::Example;
use crate::source::{Diagnostic, Error, Result, Severity};

/// The most assertions that are made to fail. Each takes a simulation, which it may end.
const TRIED_ASSERTIONS: usize = 4;

pub(super) fn check_messages(
    subject: &Subject,
    examples: &[Example],
    simulation: &Simulation,
) -> Result<()> {
    // Text that the evaluator cannot read may fail or print in any row.
    if !subject.reference.blind_spots().is_empty() {
        return Ok(());
    }
    let mut evaluator = subject.new_evaluator()?;
    let is_sequential = subject.protocol.is_sequential;
    let (mut quiet, mut traces, mut failures) = (Vec::new(), Vec::new(), Vec::new());
    for example in examples {
        let step = evaluator.step(&example.inputs)?;
        let failure = first_failure(&step);
        if failure.is_none() && !step.has_finished && !step.printed.lines().any(reports_failure) {
            quiet.push(example.clone());
            traces.extend(step.traces);
            continue;
        }
        failures.extend(failure.map(|failure| (failure.clone(), example)));
        // With state, no row can be left out.
        if is_sequential {
            break;
        }
    }

    let printing = Printing::of(subject);
    if !quiet.is_empty() {
        let outcome = subject.simulate(&quiet, simulation, Reading::Simulation);
        let log = outcome.map_err(|error| error.with_note("this is without -DSYNTHESIS"))?;
        compare_log(&log, &traces, printing)?;
    }
    let places = failures.into_iter().unique_by(|(failure, _)| place_of(failure));
    for (failure, example) in places.take(TRIED_ASSERTIONS).filter(|_| printing.is_certain) {
        let before = if is_sequential { quiet.as_slice() } else { &[] };
        let rows = [before, std::slice::from_ref(example)].concat();
        let log = subject.run_bench(&rows, simulation, Reading::Simulation)?;
        if !log.lines().any(reports_failure) {
            let at = place_of(&failure).map(|place| format!(" at {place}")).unwrap_or_default();
            let error =
                Error::new(format!("mismatch: the Verilog does not report the assertion{at}"));
            return Err(subject.with_example(error.with_note(failure.message()), example));
        }
    }
    Ok(())
}

/// How closely the Verilog's messages follow the evaluator's.
#[derive(Clone, Copy)]
struct Printing {
    /// False if a check has no clock and reads only constants, so that no event starts it.
    is_certain: bool,
    /// False if a message has a value that the evaluator prints by its type.
    is_exact: bool,
}

impl Printing {
    fn of(subject: &Subject) -> Printing {
        let modules = || subject.rtl.design.modules.values();
        let is_typed = |piece: &Piece| matches!(piece, Piece::Value(_, Notation::Typed(_)));
        let is_certain = !subject.protocol.clocks.is_empty()
            || modules().all(|module| {
                let varies =
                    |check: &Check| check.reads().any(|node| module.constant(node).is_none());
                module.checks.iter().all(varies)
            });
        let mut pieces =
            modules().flat_map(|module| &module.checks).flat_map(|check| &check.message);
        Printing { is_certain, is_exact: !pieces.any(is_typed) }
    }
}

/// Checks the log of rows in which no assertion fails.
fn compare_log(log: &str, traces: &[String], printing: Printing) -> Result<()> {
    let expected = || traces.iter().flat_map(|trace| trace.lines());
    let is_traced: FxHashSet<&str> = expected().collect();
    if let Some(line) = log.lines().find(|line| reports_failure(line) && !is_traced.contains(line))
    {
        return Err(error_with_log("mismatch: an assertion fails in the Verilog only", line));
    }
    let printed: FxHashSet<&str> = log.lines().collect();
    let is_missing =
        |line: &&str| line.is_ascii() && !printed.contains(line) && !log.contains(line);
    match expected().filter(|_| printing.is_certain && printing.is_exact).find(is_missing) {
        Some(line) => Err(error_with_log("mismatch: the Verilog does not print this trace", line)),
        None => Ok(()),
    }
}

fn first_failure(step: &Step) -> Option<&Diagnostic> {
    step.diagnostics.iter().find(|found| found.severity() == Severity::Error)
}

fn place_of(failure: &Diagnostic) -> Option<String> {
    failure.location().map(|at| format!("{}:{}:{}", at.file, at.line, at.column))
}

/// Whether a line is a simulator's, or the emitter's, report of a failed assertion.
fn reports_failure(line: &str) -> bool {
    line.starts_with("ERROR: ")
        || line.starts_with("FATAL: ")
        || line.contains("%Error")
        || line.starts_with("Assertion ") && line.contains("failed")
}
