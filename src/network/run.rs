//! Runs a network on the words of a channel file.

use cranelift_entity::SecondaryMap;

use super::evaluate::{Evaluator, Event};
use crate::ir::procs::{ChannelId, Handshake, Network};
use crate::ir::{Design, Direction};
use crate::num::Bits;
use crate::source::{Diagnostic, Result};
use crate::vectors::channels::ChannelFile;

/// Where a file gives no `ticks`: those for any run, and those for each word of its inputs.
const BASE_TICKS: u64 = 1000;
const TICKS_PER_WORD: u64 = 16;

/// What a run gave.
pub(crate) struct Outcome {
    /// The words of each output. A single value has only its last.
    pub(crate) sent: SecondaryMap<ChannelId, Vec<Bits>>,
    /// Failed assertions, a deadlock, and warnings.
    pub(crate) diagnostics: Vec<Diagnostic>,
    pub(crate) ticks: u64,
}

/// Runs until nothing moves or the file's ticks are used up. `watch` sees each tick's events.
pub(crate) fn run_file(
    design: &Design,
    network: &Network,
    file: &ChannelFile,
    mut watch: impl FnMut(&Evaluator, &[Event]) -> Result<()>,
) -> Result<Outcome> {
    let mut evaluator = Evaluator::new(design, network);
    let mut outcome = Outcome { sent: SecondaryMap::new(), diagnostics: Vec::new(), ticks: 0 };
    let mut warn = |span, message: String| {
        outcome.diagnostics.push(design.sources.locate(Diagnostic::warning(span, message)))
    };
    let mut words = 0;
    for (id, channel) in
        network.ports().filter(|(_, channel)| channel.port == Some(Direction::Input))
    {
        file.words(id).iter().for_each(|word| evaluator.push(id, word.clone()));
        words += file.words(id).len() as u64;
        if channel.handshake == Handshake::SingleValue && file.words(id).is_empty() {
            warn(
                channel.span,
                format!("the file gives `{}` no value, so a receive on it waits", channel.name),
            );
        }
    }
    let most = file.ticks.unwrap_or(BASE_TICKS + TICKS_PER_WORD * words);
    let (mut events, mut is_moving) = (Vec::new(), true);
    while is_moving && outcome.ticks < most {
        outcome.ticks += 1;
        // A file cannot ask for a run that does not end, or for words that fill the memory.
        design
            .limits
            .check_unroll(outcome.ticks, network.span)
            .map_err(|error| design.sources.locate(error))?;
        is_moving = evaluator.tick(&mut events);
        watch(&evaluator, &events)?;
        for event in events.drain(..) {
            match event {
                Event::Sent(id, word) => {
                    words += 1 + u64::from(word.width() / 128);
                    if network.channels[id].handshake == Handshake::SingleValue {
                        outcome.sent[id].clear();
                    }
                    outcome.sent[id].extend(network.channels[id].port.map(|_| word));
                }
                Event::Fault(fault) => outcome.diagnostics.push(fault),
                Event::Received(..) | Event::Trace(_) => {}
            }
        }
        design
            .limits
            .check_nodes(words, network.span)
            .map_err(|error| design.sources.locate(error))?;
    }
    if is_moving && file.ticks.is_none() {
        let warning = Diagnostic::warning(
            network.span,
            format!("the procs were still moving after {most} ticks"),
        );
        outcome.diagnostics.push(
            design.sources.locate(warning.with_note("a line `# ticks: N` says when to stop")),
        );
    }
    outcome.diagnostics.extend(evaluator.find_deadlock());
    Ok(outcome)
}
