//! Assignments, branches and loops.

use std::sync::Arc;

use itertools::Itertools;

use super::body::Lowering;
use super::process::{Assigned, Scope, Slot};
use super::reference::{Reference, Target};
use crate::frontend::mlir::kind::{Kind, Statement};
use crate::frontend::mlir::syntax::{Operation, Pattern};
use crate::ir::{MemoryId, MemoryWrite, Node, Op, Timing};
use crate::num::Bits;
use crate::source::{Error, Result, Span};

/// Patterns with wildcards are tried on every value of up to this many bits, to see if they cover all.
const ENUMERATED_BITS: u32 = 12;

impl<'l, 'a> Lowering<'l, 'a> {
    pub(super) fn statement(
        &mut self,
        statement: Statement,
        operation: &'l Operation<'a>,
    ) -> Result<()> {
        match statement {
            Statement::If => self.if_statement(operation),
            Statement::Case => self.case_statement(operation),
            Statement::For => self.for_statement(operation),
            Statement::ReadMemory => self.read_memory_statement(operation),
            _ if statement.is_assignment() => self.assignment(statement, operation),
            _ => self.process(statement, operation),
        }
    }

    fn timing(&self) -> Timing {
        self.process.as_ref().map_or(Timing::Item, |process| process.timing)
    }

    fn assignment(&mut self, statement: Statement, operation: &Operation) -> Result<()> {
        let (operands, span) = (self.module.operands(operation), operation.span);
        let reference = self.reference(operands[0])?;
        if !self.counts_assignment(operation, reference.variable, self.timing() == Timing::Initial)
        {
            self.output
                .drop_one("assignments under an `sv.ifdef` that synthesis does not take", span);
            return Ok(());
        }
        let variable = &self.variables[&reference.variable];
        if self.module.operations[variable.place as usize].kind == Kind::Probe {
            return Err(Error::at(span, "assigning through a hierarchical path is not supported"));
        }
        let (memory, width) = (variable.memory, self.builder.width(variable.whole));
        let value = self.bits(operands[1])?;
        if let Some(memory) = memory {
            return self.write_memory(memory, &reference, value, operation);
        }
        let is_blocking = statement == Statement::Blocking;
        if let Some(process) = self.process.as_mut().filter(|_| is_blocking) {
            process.assigned.insert(reference.variable);
        }
        for target in self.targets(&reference.steps, width)? {
            let is_picked = self.build_is_picked(&target)?;
            for lane in self.lanes_within(reference.variable, &target.bits) {
                if statement != Statement::Assign {
                    self.assign_lane(Slot { lane, is_blocking }, &target, is_picked, value, span);
                } else if target.indices.is_empty() && self.covers(&target, lane) {
                    let part = self.part_for_lane(&target, lane, value);
                    self.drive(lane, part, span)?;
                } else {
                    return Err(Error::at(span, "an `sv.assign` needs constant indices"));
                }
            }
        }
        Ok(())
    }

    fn covers(&self, target: &Target, lane: usize) -> bool {
        let bits = &self.lanes[lane].bits;
        target.bits.start <= bits.start && bits.end <= target.bits.end
    }

    /// The bits of an assigned value that fall in a lane.
    fn part_for_lane(&mut self, target: &Target, lane: usize, value: Node) -> Node {
        let bits = &self.lanes[lane].bits;
        let (low, high) = (bits.start.max(target.bits.start), bits.end.min(target.bits.end));
        self.builder.slice(value, target.bit_of_part(low), high - low)
    }

    fn assign_lane(
        &mut self,
        slot: Slot,
        target: &Target,
        is_picked: Node,
        value: Node,
        span: Span,
    ) {
        let (old, bits) = (self.current(slot), self.lanes[slot.lane].bits.clone());
        let mut new = Assigned {
            value: self.part_for_lane(target, slot.lane, value),
            is_definite: true,
            span,
        };
        if !self.covers(target, slot.lane) {
            let rest = old.map_or_else(|| self.builder.zeros(bits.len() as u32), |old| old.value);
            new.value = self.builder.replace_bits(
                rest,
                target.bits.start.saturating_sub(bits.start),
                new.value,
            );
            new.is_definite = old.is_some_and(|old| old.is_definite);
        }
        let chosen = self.choose(is_picked, Some(new), old);
        self.record(chosen.map(|chosen| (slot, chosen)));
    }

    fn write_memory(
        &mut self,
        memory: MemoryId,
        reference: &Reference,
        value: Node,
        operation: &Operation,
    ) -> Result<()> {
        let (Some(process), Some(index)) = (&self.process, reference.steps[0].index) else {
            return Ok(());
        };
        let (clock, path) = (process.clock, process.path);
        let address = self.bits(index)?;
        let address = self.builder.zero_extend(address, self.builder.width(address).max(1));
        for target in
            self.targets(&reference.steps[1..], self.builder.module.memories[memory].width)?
        {
            let (is_picked, low) = (self.build_is_picked(&target)?, target.bits.start);
            let enable = self.builder.and(path, is_picked);
            let data = self.builder.slice(value, target.bit_of_part(low), target.bits.len() as u32);
            let write = MemoryWrite { clock: clock.unwrap_or(enable), enable, address, data, low };
            if clock.is_some() {
                self.builder.module.memories[memory].writes.push(write);
            } else {
                self.preload(memory, &write, operation.span)?;
            }
        }
        Ok(())
    }

    /// Makes a write of constants part of what a memory starts with.
    fn preload(&mut self, memory: MemoryId, write: &MemoryWrite, span: Span) -> Result<()> {
        let (address, data) =
            (self.constant(write.address, span)?, self.constant(write.data, span)?);
        let is_enabled = !self.constant(write.enable, span)?.is_zero();
        let module = &mut self.builder.module;
        let (width, depth) = (module.memories[memory].width, module.memories[memory].depth);
        if let Some(address) = address.to_u64().filter(|&address| is_enabled && address < depth) {
            let contents =
                Arc::make_mut(&mut module.annotations.memories.entry(memory).or_default().contents);
            let (word, top) = (
                contents.entry(address).or_insert_with(|| Bits::zero(width)),
                write.low + data.width(),
            );
            *word = Bits::concat([&word.slice(top, width - top), &data, &word.slice(0, write.low)]);
        }
        Ok(())
    }

    fn read_memory_statement(&mut self, operation: &Operation) -> Result<()> {
        let reference = self.reference(self.module.operands(operation)[0])?;
        // A probe that fills a memory above has no variable: that module reads the file.
        let Some(memory) = self.variables.get(&reference.variable).map(|variable| variable.memory)
        else {
            return Ok(());
        };
        let is_plain = reference.steps.is_empty()
            && self.timing() == Timing::Initial
            && self
                .process
                .as_ref()
                .is_some_and(|process| self.builder.as_constant(process.path).is_some());
        let Some(memory) = memory.filter(|_| is_plain) else {
            let message = "`sv.readmem` is supported only on a whole memory of its own module, in an `sv.initial`";
            return Err(Error::at(operation.span, message));
        };
        if !self.counts_assignment(operation, reference.variable, true) {
            self.output.drop_one(
                "assignments under an `sv.ifdef` that synthesis does not take",
                operation.span,
            );
            return Ok(());
        }
        self.load_words(memory, operation.text("filename"), operation.index("base") == Some(0))
    }

    fn if_statement(&mut self, operation: &'l Operation<'a>) -> Result<()> {
        let (operand, regions) = (self.module.operands(operation)[0], operation.regions());
        let condition = self.bits(operand)?;
        let is_start_in_reset = self.timing() == Timing::Initial
            && self.builder.as_constant(condition).is_none()
            && self.is_for_start_values(operation);
        if is_start_in_reset {
            return Ok(());
        }
        let switches = self.switches_of(operand);
        let count = switches.len();
        self.process
            .iter_mut()
            .for_each(|process| process.switches.extend(switches.iter().cloned()));
        let set = self.branch(&regions[0], condition)?;
        self.process
            .iter_mut()
            .for_each(|process| process.switches.truncate(process.switches.len() - count));
        let mut clear = Scope::new();
        if let Some(places) = regions.get(1).filter(|places| !places.is_empty()) {
            let otherwise = self.builder.not(condition);
            clear = self.branch(places, otherwise)?;
        }
        self.builder.at_span(operation.span);
        let joined = self.join(condition, &set, &clear);
        self.record(joined);
        Ok(())
    }

    fn case_statement(&mut self, operation: &'l Operation<'a>) -> Result<()> {
        self.provide_operands(operation)?;
        let nodes = self.nodes_of(operation).collect_vec();
        let (subject, mut values) = (nodes[0], nodes[1..].iter().copied());
        let (mut arms, mut default, mut unmatched) = (Vec::new(), &[][..], self.builder.ones(1));
        for (pattern, places) in operation.patterns().iter().zip(operation.regions()) {
            self.builder.at(operation.span, "case");
            let (compared, value) = match pattern {
                Pattern::Default => {
                    default = places;
                    continue;
                }
                Pattern::Never => continue,
                Pattern::Operand => (subject, values.next().unwrap_or(subject)),
                Pattern::Bits { value, mask } => {
                    let mask = self.builder.constant(mask.clone());
                    (self.builder.and(subject, mask), self.builder.constant(value.clone()))
                }
            };
            let matches = self.builder.binary(Op::Eq, compared, value);
            let (is_taken, misses) =
                (self.builder.and(unmatched, matches), self.builder.not(matches));
            unmatched = self.builder.and(unmatched, misses);
            arms.push((matches, self.branch(places, is_taken)?));
        }
        let mut rest = self.branch(default, unmatched)?;
        // Where no value reaches the default, what it leaves out is no latch.
        if let Some((_, last)) = arms.last().filter(|_| self.covers_every_value(operation)) {
            for (&slot, &assigned) in last {
                if !self.current(slot).is_some_and(|old| old.is_definite) {
                    rest.entry(slot).or_insert(assigned);
                }
            }
        }
        self.builder.at_span(operation.span);
        for (matches, arm) in arms.iter().rev() {
            rest = self.join(*matches, arm, &rest);
            self.builder.check_size(self.limits)?;
        }
        self.record(rest);
        Ok(())
    }

    /// Whether the patterns of a case match each member of its enum, or each value of its bits.
    fn covers_every_value(&self, operation: &Operation) -> bool {
        let ty = self.module.operands(operation)[0].ty;
        let (width, members) = (self.types.width(ty), self.types.enumerators(ty).len());
        let patterns = operation.patterns().iter().filter_map(|pattern| match pattern {
            Pattern::Bits { value, mask } => Some((value.to_u64()?, mask.to_u64()?)),
            _ => None,
        });
        let count = if members > 0 { members } else { 1 << width.min(30) };
        let exact = patterns.clone().filter(|&(_, mask)| mask.count_ones() == width);
        exact.unique().count() == count
            || width <= ENUMERATED_BITS
                && (0..count as u64)
                    .all(|subject| patterns.clone().any(|(value, mask)| subject & mask == value))
    }

    fn for_statement(&mut self, operation: &'l Operation<'a>) -> Result<()> {
        self.provide_operands(operation)?;
        let bounds = self.nodes_of(operation).map(|bound| self.builder.as_constant(bound).cloned());
        let counter = operation.details.as_ref().and_then(|details| details.argument);
        let (Some((Some(mut at), Some(end), Some(step))), Some(counter)) =
            (bounds.collect_tuple(), counter)
        else {
            return Err(Error::at(operation.span, "an `sv.for` needs constant bounds"));
        };
        let mut trips = 0;
        while at.unsigned_cmp(&end).is_lt() {
            trips += 1;
            self.limits.check_unroll(trips, operation.span)?;
            let node = self.builder.constant(at.clone());
            self.set_node(counter, node);
            self.run(&operation.regions()[0])?;
            at = at.add(&step);
        }
        Ok(())
    }
}
