//! Finds reads of results that are still in the pipeline.

use std::collections::VecDeque;

use rustc_hash::FxHashMap;

use super::issue::Issue;
use super::program::Program;
use super::registers::Write;
use crate::source::{Error, Result};
use crate::tpc::isa::{Instruction, Operand, RegFile};
use crate::tpc::timing::Timing;

pub(super) struct Hazards<'a> {
    timing: &'a Timing,
    program: &'a Program,
    longest: u64,
    /// Oldest first. A register has several entries after partial writes.
    in_flight: VecDeque<(Issue, Operand)>,
    /// Loops ask the same questions again and again.
    latencies: FxHashMap<Question, u32>,
}

/// Two instructions, each by its bundle and its place there, and the register between them.
#[derive(PartialEq, Eq, Hash)]
struct Question {
    writer: [usize; 2],
    reader: [usize; 2],
    place: Operand,
}

impl<'a> Hazards<'a> {
    pub(super) fn new(timing: &'a Timing, program: &'a Program) -> Self {
        let longest = timing.longest().into();
        Hazards {
            timing,
            program,
            longest,
            in_flight: VecDeque::new(),
            latencies: FxHashMap::default(),
        }
    }

    pub(super) fn record(&mut self, writer: Issue, write: &Write) {
        while self
            .in_flight
            .front()
            .is_some_and(|(oldest, _)| writer.cycle - oldest.cycle >= self.longest)
        {
            self.in_flight.pop_front();
        }
        if write.only.is_none() {
            self.in_flight.retain(|(_, place)| *place != write.place);
        }
        self.in_flight.push_back((writer, write.place.clone()));
    }

    pub(super) fn check_read(&mut self, reader: Issue, place: &Operand) -> Result<()> {
        for (writer, _) in self.in_flight.iter().rev().filter(|(_, written)| written == place) {
            let key = Question {
                writer: [writer.bundle, writer.operation],
                reader: [reader.bundle, reader.operation],
                place: place.clone(),
            };
            let latency = *self.latencies.entry(key).or_insert_with(|| {
                let (producer, consumer) =
                    (self.program.instruction(*writer), self.program.instruction(reader));
                if uses_other_lanes(producer, consumer) {
                    1
                } else {
                    self.timing.read_latency(producer, consumer, place)
                }
            });
            self.check_distance(*writer, reader, latency, place)?;
        }
        Ok(())
    }

    /// `reader` has used a memory-mapped register that `writer` stored to.
    pub(super) fn check_setting(&self, writer: Issue, reader: Issue) -> Result<()> {
        if reader.cycle - writer.cycle >= self.longest {
            return Ok(());
        }
        let latency = self
            .timing
            .memory_latency(self.program.instruction(writer), self.program.instruction(reader));
        self.check_distance(writer, reader, latency, &"a memory-mapped register")
    }

    fn check_distance(
        &self,
        writer: Issue,
        reader: Issue,
        latency: u32,
        what: &dyn std::fmt::Display,
    ) -> Result<()> {
        let distance = reader.cycle - writer.cycle;
        if distance >= u64::from(latency) {
            return Ok(());
        }
        let error = Error::new(format!(
            "pipeline hazard: bundle {} reads {what} {distance} {} after bundle {} writes it, and the latency is {latency}",
            reader.bundle,
            if distance == 1 { "cycle" } else { "cycles" },
            writer.bundle,
        ));
        Err(self.program.note_bundle(self.program.note_bundle(error, writer.bundle), reader.bundle))
    }
}

/// Whether the consumer reads only lanes that the producer leaves alone, in the two cases in which
/// the vendor's compiler does not wait: single `mov_dg`s, and masked index arithmetic.
fn uses_other_lanes(producer: &Instruction, consumer: &Instruction) -> bool {
    let is_single_move =
        |instruction: &Instruction| &*instruction.mnemonic == "mov_dg" && !instruction.flag("all");
    let dimensions = |instruction: &Instruction| match instruction.operand("mask") {
        Some(&Operand::Mask(mask)) if instruction.writes().any(|reg| reg.file == RegFile::I) => {
            mask
        }
        _ => u8::MAX,
    };
    if is_single_move(producer) && is_single_move(consumer) {
        return producer.number("dst") != consumer.number("src");
    }
    dimensions(producer) & dimensions(consumer) == 0
}
