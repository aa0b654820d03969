//! The waveform of an evaluation: each channel's words and each member's state.
//!
//! There is no clock. A tick takes one unit of time, and one more for each word after the first
//! that a channel moves in it.

use cranelift_entity::SecondaryMap;
use rustc_hash::FxHashSet;

use super::evaluate::{Evaluator, Event};
use crate::ir::procs::{ChannelId, Network};
use crate::ir::{Design, Direction, Node};
use crate::num::Bits;
use crate::source::Result;
use crate::vectors::vcd::{SignalId, Waveform};

const WORD_COUNT_BITS: u32 = 32;

#[derive(Clone, Copy)]
struct ChannelSignals {
    word: SignalId,
    /// Counts the words, so that two equal ones show.
    count: SignalId,
    moved: u64,
}

pub(crate) struct Recorder<'a> {
    network: &'a Network,
    waveform: Waveform,
    channels: SecondaryMap<ChannelId, Option<ChannelSignals>>,
    /// For each member, its registers.
    state: Vec<Vec<(Node, SignalId)>>,
    time: u64,
}

impl<'a> Recorder<'a> {
    pub(crate) fn new(design: &Design, network: &'a Network) -> Result<Recorder<'a>> {
        let (mut waveform, mut channels, mut state) =
            (Waveform::new(&network.name)?, SecondaryMap::new(), Vec::new());
        for (id, channel) in network.channels.iter() {
            let word = waveform.declare(&channel.name, channel.shape.width())?;
            let count = waveform.declare(&format!("{}_count", channel.name), WORD_COUNT_BITS)?;
            channels[id] = Some(ChannelSignals { word, count, moved: 0 });
        }
        for member in &network.members {
            let body = &design.modules[network.processes[member.process].body];
            waveform.open_scope(&member.name)?;
            let declare = |node: Node| {
                Ok((node, waveform.declare(body.text(body.label(node)), body.width(node))?))
            };
            state.push(
                body.registers
                    .values()
                    .map(|register| register.output)
                    .map(declare)
                    .collect::<Result<_>>()?,
            );
            waveform.close_scope()?;
        }
        waveform.end_declarations()?;
        waveform.advance_to(0)?;
        for signals in channels.values().flatten() {
            waveform.set(signals.count, &Bits::zero(WORD_COUNT_BITS))?;
        }
        let mut recorder = Recorder { network, waveform, channels, state, time: 0 };
        recorder.record_state(&Evaluator::new(design, network)).map(|()| recorder)
    }

    pub(crate) fn record_tick(&mut self, evaluator: &Evaluator, events: &[Event]) -> Result<()> {
        self.advance()?;
        let mut changed = FxHashSet::default();
        for event in events {
            let (id, word) = match event {
                Event::Sent(id, word) => (*id, word),
                Event::Received(id, word)
                    if self.network.channels[*id].port == Some(Direction::Input) =>
                {
                    (*id, word)
                }
                _ => continue,
            };
            if !changed.insert(id) {
                changed = [id].into_iter().collect();
                self.advance()?;
            }
            let Some(signals) = &mut self.channels[id] else { continue };
            signals.moved += 1;
            self.waveform.set(signals.word, word)?;
            self.waveform.set(signals.count, &Bits::from_u64(WORD_COUNT_BITS, signals.moved))?;
        }
        self.record_state(evaluator)
    }

    fn advance(&mut self) -> Result<()> {
        self.time += 1;
        self.waveform.advance_to(self.time)
    }

    fn record_state(&mut self, evaluator: &Evaluator) -> Result<()> {
        for (member, registers) in self.state.iter().enumerate() {
            for &(register, signal) in registers {
                evaluator
                    .state(member, register)
                    .map_or(Ok(()), |value| self.waveform.set(signal, value))?;
            }
        }
        Ok(())
    }

    pub(crate) fn into_bytes(mut self) -> Result<Vec<u8>> {
        self.advance().map(|()| self.waveform.into_bytes())
    }
}
