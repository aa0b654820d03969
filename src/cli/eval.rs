//! `bitkiln eval`.

use std::path::PathBuf;

use indexmap::IndexMap;

use super::input::InputArgs;
use super::output::Destination;
use super::{Context, progress};
use crate::source::{Diagnostic, Error, Result, Severity, Sources, Span};
use crate::vectors::{self, Row};
use crate::{Simulator, Step};

const EXAMPLES: &str = "\
Examples:
  bitkiln eval design.ir --input 'bits[8]:1; (bits[4]:2, bits[4]:3)'
  bitkiln eval filter.c --top gain --input '0.25; -0.5'
  bitkiln eval counter.mlir --vectors counter.vec";

#[derive(clap::Args, Debug)]
#[command(after_help = EXAMPLES)]
#[command(group = clap::ArgGroup::new("stimulus").required(true).args(["vectors", "values"]))]
pub(super) struct Args {
    /// A file with a row of hexadecimal words for each evaluation or clock cycle
    #[arg(long, value_name = "FILE.vec")]
    vectors: Option<PathBuf>,
    /// A value for each input, with `;` between them; repeat it for more evaluations or cycles
    #[arg(long = "input", value_name = "VALUES", allow_hyphen_values = true)]
    values: Vec<String>,
    #[command(flatten)]
    destination: Destination,
    #[command(flatten)]
    input: InputArgs,
}

pub(super) fn run(args: Args, context: &Context) -> Result<()> {
    let mut simulator = Simulator::new(args.input.read(context)?)?;
    let mut sources = Sources::default();
    let mut rows = Vec::new();
    if let Some(path) = &args.vectors {
        rows = vectors::read_rows(&*sources.load(path)?, &simulator)?;
    }
    for values in &args.values {
        rows.push(vectors::read_values(&*sources.add("--input", values.as_str())?, &simulator)?);
    }

    progress::say("evaluating");
    let mut text = String::new();
    let mut findings = Findings::default();
    for row in &rows {
        let step = simulator.step(&row.inputs)?;
        step.traces.iter().for_each(|trace| progress::note(&format!("trace: {trace}")));
        match args.vectors {
            Some(_) => vectors::write_row(&mut text, &row.inputs, &step.outputs),
            None => vectors::write_values(&mut text, &simulator, &step.outputs),
        }
        findings.add(row, step, &simulator);
    }

    let mut diagnostics = findings.into_diagnostics(&sources, args.vectors.is_some());
    let failure = diagnostics.iter().rposition(|found| found.severity() == Severity::Error);
    let failure: Option<Error> = failure.map(|place| diagnostics.remove(place));
    // After a failed assertion the values help on the screen, but must not replace a file.
    if failure.is_none() || args.destination.output.is_none() {
        args.destination.write(text.as_bytes(), simulator.design().source_files())?;
    }
    diagnostics.iter().for_each(|diagnostic| context.report(diagnostic));
    failure.map_or(Ok(()), Err)
}

struct Finding {
    first: Diagnostic,
    first_row: Span,
    rows: usize,
}

/// What went wrong, once for each place in the source and each output.
#[derive(Default)]
struct Findings(IndexMap<String, Finding>);

impl Findings {
    fn add(&mut self, row: &Row, step: Step, simulator: &Simulator) {
        let placed = step.diagnostics.into_iter().map(|found| match found.location() {
            Some(at) => (format!("{}:{}:{}", at.file, at.line, at.column), found),
            None => (found.message().to_owned(), found),
        });
        for (key, first) in placed.chain(row.mismatches(&step.outputs, simulator)) {
            self.0.entry(key).or_insert(Finding { first, first_row: row.span, rows: 0 }).rows += 1;
        }
    }

    fn into_diagnostics(self, sources: &Sources, show_rows: bool) -> Vec<Diagnostic> {
        let explain = |Finding { first, first_row, rows }| {
            let note = match rows {
                1 => "in this row".to_owned(),
                _ => format!("in {rows} rows, of which this is the first"),
            };
            sources.locate(match first.location() {
                None if rows > 1 => first.with_note(note),
                Some(_) if show_rows => first.with_note_at(first_row, note),
                _ => first,
            })
        };
        self.0.into_values().map(explain).collect()
    }
}
