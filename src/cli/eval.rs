//! `bitkiln eval`.

use std::io::Write;
use std::path::{Path, PathBuf};

use indexmap::IndexMap;

use super::input::InputArgs;
use super::network::{Evaluation, evaluate_channels};
use super::output::{Destination, write_files};
use super::{Context, progress};
use crate::source::{Diagnostic, Error, Result, Severity, Sources, Span};
use crate::vectors::vcd::trace_rows;
use crate::vectors::{self, Row};
use crate::{Design, Simulator, Step};

const EXAMPLES: &str = "\
Examples:
  bitkiln eval design.ir --input 'bits[8]:1; (bits[4]:2, bits[4]:3)'
  bitkiln eval filter.c --top gain --input '0.25; -0.5'
  bitkiln eval counter.mlir --vectors counter.vec --vcd counter.vcd
  bitkiln eval network.ir --channels network.chan";

#[derive(clap::Args, Debug)]
#[command(after_help = EXAMPLES)]
#[command(group = clap::ArgGroup::new("stimulus").required(true).args(["vectors", "values", "channels"]))]
pub(super) struct Args {
    /// A file with a row of hexadecimal words for each evaluation or clock cycle
    #[arg(long, value_name = "FILE.vec")]
    vectors: Option<PathBuf>,
    /// A value for each input, with `;` between them; repeat it for more evaluations or cycles
    #[arg(long = "input", value_name = "VALUES", allow_hyphen_values = true)]
    values: Vec<String>,
    /// For procs, a file with the words of each input channel
    #[arg(long, value_name = "FILE.chan")]
    channels: Option<PathBuf>,
    /// Also write a waveform, with the names of the source
    #[arg(long, value_name = "OUT")]
    vcd: Option<PathBuf>,
    #[command(flatten)]
    destination: Destination,
    #[command(flatten)]
    input: InputArgs,
}

pub(super) fn run(args: Args, context: &Context) -> Result<()> {
    let design = args.input.read(context)?;
    let Evaluation { text, waveform, mut diagnostics } = match &args.channels {
        Some(path) => evaluate_channels(&design, path, args.vcd.is_some())?,
        None => evaluate_rows(design, &args, context)?,
    };
    let failure = diagnostics.iter().rposition(|found| found.severity() == Severity::Error);
    let failure: Option<Error> = failure.map(|place| diagnostics.remove(place));
    // After a failure the values help on the screen and in the waveform, but must not replace a file.
    let output = args.destination.output.as_deref();
    let values = (failure.is_none() || output.is_none())
        .then(|| (output.unwrap_or(Path::new("-")), text.as_bytes()));
    let files: Vec<_> =
        values.into_iter().chain(args.vcd.as_deref().zip(waveform.as_deref())).collect();
    write_files(&files)?;
    diagnostics.iter().for_each(|diagnostic| context.report(diagnostic));
    failure.map_or(Ok(()), Err)
}

fn evaluate_rows(design: Design, args: &Args, context: &Context) -> Result<Evaluation> {
    design.require_netlist()?;
    let traced = args.vcd.is_some().then(|| design.clone());
    let mut simulator = Simulator::new(design)?;
    simulator.blind_spots().iter().for_each(|warning| context.report(warning));
    let mut sources = Sources::default();
    let mut rows = Vec::new();
    if let Some(path) = &args.vectors {
        let file = vectors::read_vector_file(&*sources.load(path)?, &simulator)?;
        file.warnings.iter().for_each(|warning| context.report(warning));
        rows = file.rows;
    }
    for values in &args.values {
        rows.push(vectors::read_values(&*sources.add("--input", values.as_str())?, &simulator)?);
    }

    progress::say("evaluating");
    let (mut text, mut findings, mut rows_done) = (String::new(), Findings::default(), 0);
    for row in &rows {
        let step = simulator.step(&row.inputs)?;
        rows_done += 1;
        step.traces.iter().for_each(|trace| progress::note(&format!("trace: {trace}")));
        if !step.printed.is_empty() {
            progress::finish();
            _ = std::io::stderr().write_all(step.printed.as_bytes());
        }
        match args.vectors {
            Some(_) => vectors::write_row(&mut text, &row.inputs, &step.outputs),
            None => vectors::write_values(&mut text, &simulator, &step.outputs),
        }
        let has_finished = step.has_finished;
        findings.add(row, step, &simulator);
        if has_finished {
            progress::note(&format!(
                "note: the design ends the simulation in row {rows_done} of {}",
                rows.len()
            ));
            break;
        }
    }
    let waveform = traced.map(|design| trace_rows(design, &rows[..rows_done])).transpose()?;
    Ok(Evaluation {
        text,
        waveform,
        diagnostics: findings.into_diagnostics(&sources, args.vectors.is_some()),
    })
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
