//! Latencies: how many bundles after its producer a consumer may issue.
//!
//! A result is ready at one stage of the pipeline, and an operand is read at another. The operand's
//! bypass cannot take a result before a stage of its own, so the latency is
//! `max(ready, bypass) - read + 1`. The bundler and the simulator both ask here.

use serde::Deserialize;
use toml::Spanned;

use crate::source::{Error, Result, Sources};
use crate::tpc::isa::{Device, Instruction, Operand, Reg, Slot};
use crate::tpc::pattern::{Access, Pattern};

/// One device's `timing.toml`.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct TimingFile {
    #[serde(rename = "version")]
    _version: u32,
    unknown: Option<u8>,
    #[serde(default)]
    results: Vec<Spanned<Pattern>>,
    #[serde(default)]
    operands: Vec<Spanned<Pattern>>,
    #[serde(default)]
    pairs: Vec<Spanned<Pair>>,
    #[serde(default)]
    overwrites: Vec<Spanned<Pair>>,
    #[serde(default)]
    configuration: Vec<Spanned<Pair>>,
}

/// A latency that the stages do not explain.
#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
struct Pair {
    #[serde(default)]
    producer: Pattern,
    #[serde(default)]
    consumer: Pattern,
    /// Both must name the same register, pair or quad.
    #[serde(default)]
    same_operand: bool,
    cycles: u8,
}

/// A device's latencies. In each list the last row that matches holds.
#[derive(Debug, Default)]
pub(crate) struct Timing {
    unknown: u32,
    results: Vec<Pattern>,
    operands: Vec<Pattern>,
    pairs: Vec<Pair>,
    overwrites: Vec<Pair>,
    configuration: Vec<Pair>,
}

impl Timing {
    pub(crate) fn load(device: &Device, sources: &mut Sources) -> Result<Timing> {
        let mut timing = Timing::default();
        for table in device.tables::<TimingFile>("timing.toml", sources)? {
            // A later device may have dropped an instruction that an earlier table names.
            let own = (table.device == device.name()).then_some(device);
            if let Some((range, cause)) = table.rows.find_fault(own) {
                return Err(sources.locate(Error::at(table.span(range), cause)));
            }
            let file = table.rows;
            timing.unknown = file.unknown.map_or(timing.unknown, u32::from);
            timing.results.extend(file.results.into_iter().map(Spanned::into_inner));
            timing.operands.extend(file.operands.into_iter().map(Spanned::into_inner));
            timing.pairs.extend(file.pairs.into_iter().map(Spanned::into_inner));
            timing.overwrites.extend(file.overwrites.into_iter().map(Spanned::into_inner));
            timing.configuration.extend(file.configuration.into_iter().map(Spanned::into_inner));
        }
        if timing.unknown == 0 {
            return Err(Error::new(format!(
                "no timing.toml of `{}` sets `unknown` to 1 or more",
                device.name()
            )));
        }
        Ok(timing)
    }

    /// The least distance from `producer`, which writes `reg`, to `consumer`, which reads or writes it.
    ///
    /// A second write waits until its result is no earlier than the first, so a bundler need only
    /// remember the last writer of each register.
    pub(crate) fn latency(&self, producer: &Instruction, consumer: &Instruction, reg: Reg) -> u32 {
        let place = Operand::Reg(reg);
        let Some(result) = find_writes(producer, &place).next() else { return 1 };
        let overwrites =
            find_writes(consumer, &place).map(|write| self.overwrite_latency(result, write));
        overwrites.fold(self.read_latency(producer, consumer, &place), u32::max)
    }

    /// As `latency`, for reads alone, and for named registers too.
    pub(crate) fn read_latency(
        &self,
        producer: &Instruction,
        consumer: &Instruction,
        place: &Operand,
    ) -> u32 {
        let Some(result) = find_writes(producer, place).next() else { return 1 };
        let predicate = consumer.predicate.map(|predicate| Operand::Reg(predicate.reg));
        let operands = consumer
            .uses()
            .filter(|(role, _)| role.reads)
            .map(|(role, operand)| (&*role.name, operand));
        operands
            .chain(predicate.iter().map(|operand| ("predicate", operand)))
            .filter(|(_, operand)| overlap(operand, place))
            .map(|(role, operand)| {
                self.operand_latency(result, Access { instruction: consumer, role, operand })
            })
            .fold(1, u32::max)
    }

    /// The least distance from a store to an instruction that may depend on what it stored.
    pub(crate) fn memory_latency(&self, store: &Instruction, consumer: &Instruction) -> u32 {
        if !store.flag("mmio") {
            return 1;
        }
        let row = self.configuration.iter().rfind(|row| row.consumer.matches_instruction(consumer));
        row.map_or(1, |row| u32::from(row.cycles).max(1))
    }

    /// No latency is longer.
    pub(crate) fn longest(&self) -> u32 {
        let stages = self
            .results
            .iter()
            .chain(&self.operands)
            .flat_map(|row| [row.stage, row.bypass])
            .flatten();
        let pairs = self.pairs.iter().chain(&self.overwrites).chain(&self.configuration);
        let cycles = pairs.map(|pair| u32::from(pair.cycles));
        stages.map(|stage| u32::from(stage) + 1).chain(cycles).fold(self.unknown, u32::max)
    }

    fn operand_latency(&self, result: Access<'_>, operand: Access<'_>) -> u32 {
        if let Some(cycles) = pair_latency(&self.pairs, result, operand) {
            return cycles;
        }
        match (self.result_stage(result), self.operands.iter().rfind(|row| row.matches(operand))) {
            (Some(ready), Some(&Pattern { stage: Some(read), bypass: Some(bypass), .. })) => {
                u32::from(ready.max(bypass).saturating_sub(read)) + 1
            }
            _ => self.unknown,
        }
    }

    fn overwrite_latency(&self, first: Access<'_>, second: Access<'_>) -> u32 {
        let in_order = match (self.result_stage(first), self.result_stage(second)) {
            (Some(first), Some(second)) => u32::from(first.saturating_sub(second)) + 1,
            _ => self.unknown,
        };
        // A row that slows every reader of the first result also binds those of the second.
        let slowest =
            self.pairs.iter().rfind(|row| row.consumer.is_empty() && row.producer.matches(first));
        let outlasted = slowest.zip(self.result_stage(second)).map_or(1, |(row, stage)| {
            if row.producer.matches(second) {
                1
            } else {
                u32::from(row.cycles.saturating_sub(stage))
            }
        });
        in_order.max(outlasted).max(pair_latency(&self.overwrites, first, second).unwrap_or(1))
    }

    fn result_stage(&self, result: Access<'_>) -> Option<u8> {
        self.results.iter().rfind(|row| row.matches(result))?.stage
    }
}

/// The list that a pattern stands in.
#[derive(Clone, Copy, PartialEq, Eq)]
enum RowKind {
    Result,
    Operand,
    Pair,
}

impl RowKind {
    fn has_right_keys(self, pattern: &Pattern) -> bool {
        pattern.stage.is_some() == (self != RowKind::Pair)
            && pattern.bypass.is_some() == (self == RowKind::Operand)
    }
}

impl TimingFile {
    /// The first faulty row. Mnemonics are checked against `device`, if there is one.
    fn find_fault(&self, device: Option<&Device>) -> Option<(std::ops::Range<usize>, String)> {
        let results = self.results.iter().map(|row| (row.span(), row.get_ref(), RowKind::Result));
        let operands =
            self.operands.iter().map(|row| (row.span(), row.get_ref(), RowKind::Operand));
        let pairs =
            self.pairs.iter().chain(&self.overwrites).chain(&self.configuration).flat_map(|row| {
                [&row.get_ref().producer, &row.get_ref().consumer]
                    .map(|pattern| (row.span(), pattern, RowKind::Pair))
            });
        let lacks = |op: &&str| {
            device.is_some_and(|device| !Slot::ALL.into_iter().any(|slot| device.has(slot, op)))
        };
        results.chain(operands).chain(pairs).find_map(|(range, pattern, kind)| {
            let cause = if !kind.has_right_keys(pattern) {
                "a result has `stage`, an operand has `stage` and `bypass`, and a pair has neither"
                    .to_owned()
            } else if let Some(word) = pattern.find_unknown_word() {
                format!("`{word}` is no slot, type or register file")
            } else {
                format!("the device has no instruction `{}`", pattern.mnemonics().find(lacks)?)
            };
            Some((range, cause))
        })
    }
}

fn pair_latency(rows: &[Pair], producer: Access<'_>, consumer: Access<'_>) -> Option<u32> {
    let row = rows.iter().rfind(|row| {
        row.producer.matches(producer)
            && row.consumer.matches(consumer)
            && (!row.same_operand || producer.operand == consumer.operand)
    })?;
    Some(u32::from(row.cycles).max(1))
}

/// The operands through which `instruction` writes `place`.
fn find_writes<'a>(
    instruction: &'a Instruction,
    place: &'a Operand,
) -> impl Iterator<Item = Access<'a>> {
    instruction
        .uses()
        .filter(move |(role, operand)| role.writes && overlap(operand, place))
        .map(move |(role, operand)| Access { instruction, role: &role.name, operand })
}

fn overlap(a: &Operand, b: &Operand) -> bool {
    match (a, b) {
        (Operand::Reg(a), Operand::Reg(b)) => {
            a.parts().any(|part| b.parts().any(|other| part == other))
        }
        _ => a == b,
    }
}
