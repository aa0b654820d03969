//! `bitkiln eval --channels`.

use std::path::Path;

use super::progress;
use crate::Design;
use crate::network::{Event, Recorder, run_file};
use crate::source::{Diagnostic, Error, Result, Sources};
use crate::vectors::channels::{read_channel_file, write_outputs};

/// What an evaluation gave.
pub(super) struct Evaluation {
    pub(super) text: String,
    pub(super) waveform: Option<Vec<u8>>,
    pub(super) diagnostics: Vec<Diagnostic>,
}

pub(super) fn evaluate_channels(
    design: &Design,
    path: &Path,
    wants_waveform: bool,
) -> Result<Evaluation> {
    let Some(network) = &design.network else {
        let error = Error::at(
            design.top_module().span,
            format!("`{}` is no proc, and has no channels", design.name()),
        );
        return Err(design
            .sources
            .locate(error.with_note("give its inputs with --vectors or --input")));
    };
    let mut sources = Sources::default();
    let file = read_channel_file(&*sources.load(path)?, network)?;
    let mut recorder = wants_waveform.then(|| Recorder::new(design, network)).transpose()?;
    progress::say("evaluating");
    let outcome = run_file(design, network, &file, |evaluator, events| {
        for event in events {
            if let Event::Trace(trace) = event {
                progress::note(&format!("trace: {trace}"));
            }
        }
        recorder.as_mut().map_or(Ok(()), |recorder| recorder.record_tick(evaluator, events))
    })?;
    let mismatches = file
        .mismatches(network, &outcome.sent)
        .into_iter()
        .map(|found| sources.locate(Diagnostic::warning(found.span, found.message)));
    Ok(Evaluation {
        text: write_outputs(network, &outcome.sent),
        waveform: recorder.map(Recorder::into_bytes).transpose()?,
        diagnostics: mismatches.chain(outcome.diagnostics).collect(),
    })
}
