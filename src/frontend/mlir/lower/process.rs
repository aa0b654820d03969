//! `always` and `initial` blocks. A block is run once on symbols: each branch in a scope of its
//! own, after which the scopes are joined by multiplexers.

use std::ops::Range;

use indexmap::IndexMap;
use rustc_hash::FxHashSet;

use super::body::Lowering;
use crate::frontend::mlir::kind::{Kind, Statement};
use crate::frontend::mlir::syntax::{Operation, Value};
use crate::ir::{Node, Timing};
use crate::limits::with_stack;
use crate::source::{Error, Result, Span};

/// A lane, as blocking or as non-blocking assignments see it.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct Slot {
    pub(super) lane: usize,
    pub(super) is_blocking: bool,
}

#[derive(Clone, Copy)]
pub(super) struct Assigned {
    pub(super) value: Node,
    /// Whether every path so far has assigned it.
    pub(super) is_definite: bool,
    pub(super) span: Span,
}

pub(super) type Scope = IndexMap<Slot, Assigned>;

/// The block being run.
pub(super) struct Process {
    pub(super) timing: Timing,
    pub(super) clock: Option<Node>,
    /// When the present statement runs.
    pub(super) path: Node,
    /// The macros such as `PRINTF_COND_` that the present statement also depends on.
    pub(super) switches: Vec<String>,
    pub(super) scopes: Vec<Scope>,
    /// The variables with a blocking assignment so far.
    pub(super) assigned: FxHashSet<Value>,
}

impl Process {
    pub(super) fn has_assigned(&self, variable: Value) -> bool {
        self.assigned.contains(&variable)
    }
}

impl<'l, 'a> Lowering<'l, 'a> {
    pub(super) fn process(
        &mut self,
        statement: Statement,
        operation: &'l Operation<'a>,
    ) -> Result<()> {
        self.provide_operands(operation)?;
        let nodes: Vec<Node> = self.nodes_of(operation).collect();
        let regions = operation.regions();
        let timing = match statement {
            Statement::Initial => Timing::Initial,
            _ if nodes.is_empty() => Timing::Combinational,
            _ => Timing::Clocked,
        };
        let always = self.builder.ones(1);
        let path = if statement == Statement::Triggered {
            *nodes.get(1).unwrap_or(&always)
        } else {
            always
        };
        let (switches, scopes, assigned) = Default::default();
        self.process = Some(Process { timing, clock: None, path, switches, scopes, assigned });
        if timing == Timing::Clocked {
            let block = self.clocked_block(statement, operation, &nodes)?;
            self.run_clocked(&block, path)?;
        } else {
            let scope = self.branch(&regions[0], always)?;
            let gates = self
                .gate_latches(operation)
                .filter(|_| operation.attribute("events").is_some())
                .unwrap_or_default();
            for (slot, assigned) in scope {
                match gates.get(&self.lanes[slot.lane].variable).copied() {
                    Some(clock) => self.finish_latch(slot.lane, assigned, clock)?,
                    None => self.finish_unclocked(slot.lane, assigned, operation)?,
                }
            }
        }
        self.process = None;
        Ok(())
    }

    fn finish_unclocked(
        &mut self,
        lane: usize,
        assigned: Assigned,
        block: &Operation,
    ) -> Result<()> {
        if block.kind != Kind::Statement(Statement::Initial) {
            self.require_definite(lane, assigned)?;
            return self.drive(lane, assigned.value, assigned.span);
        }
        // Under an `sv.ifdef`, CIRCT also applies an asynchronous reset that is active at the start.
        match self.constant(assigned.value, assigned.span) {
            Ok(start) => self.lanes[lane].initial = Some(start),
            Err(error) if block.guard == 0 => return Err(error),
            Err(_) => {}
        }
        Ok(())
    }

    fn require_definite(&self, lane: usize, assigned: Assigned) -> Result<()> {
        if assigned.is_definite {
            return Ok(());
        }
        let name = self.variable_name(self.lanes[lane].variable);
        let message =
            format!("`{name}` is not assigned on every path through its combinational block");
        Err(Error::at(assigned.span, message).with_note("that would be a latch: assign it first"))
    }

    /// Runs some ops when `condition` is set, and gives what they assign.
    pub(super) fn branch(&mut self, places: &[u32], condition: Node) -> Result<Scope> {
        let Some(process) = &mut self.process else { return Ok(Scope::new()) };
        let outer = process.path;
        process.path = self.builder.and(outer, condition);
        process.scopes.push(Scope::new());
        with_stack(|| self.run(places))?;
        let Some(process) = &mut self.process else { return Ok(Scope::new()) };
        process.path = outer;
        Ok(process.scopes.pop().unwrap_or_default())
    }

    pub(super) fn run(&mut self, places: &[u32]) -> Result<()> {
        for &place in places {
            let operation = &self.module.operations[place as usize];
            self.enter(operation);
            match operation.kind {
                Kind::Statement(statement) => self.statement(statement, operation)?,
                Kind::Call(call) => self.call(call, operation)?,
                _ => self.operation(place)?,
            }
            self.builder.check_size(self.limits)?;
        }
        Ok(())
    }

    /// What a slot holds so far. In a combinational block it holds nothing until it is assigned.
    pub(super) fn current(&self, slot: Slot) -> Option<Assigned> {
        let process = self.process.as_ref()?;
        let held =
            Assigned { value: self.lanes[slot.lane].forward, is_definite: true, span: Span::NONE };
        let latest = process.scopes.iter().rev().find_map(|scope| scope.get(&slot).copied());
        latest.or((process.timing != Timing::Combinational).then_some(held))
    }

    pub(super) fn record(&mut self, assigned: impl IntoIterator<Item = (Slot, Assigned)>) {
        if let Some(scope) = self.process.as_mut().and_then(|process| process.scopes.last_mut()) {
            scope.extend(assigned);
        }
    }

    /// What a slot holds after a branch that gave it `set`, or else `clear`.
    pub(super) fn choose(
        &mut self,
        condition: Node,
        set: Option<Assigned>,
        clear: Option<Assigned>,
    ) -> Option<Assigned> {
        if let Some(known) = self.builder.as_constant(condition) {
            return if known.is_zero() { clear } else { set };
        }
        let (Some(set), Some(clear)) = (set, clear) else {
            return set.or(clear).map(|only| Assigned { is_definite: false, ..only });
        };
        let value = self.builder.mux(condition, set.value, clear.value);
        let span = if set.span == Span::NONE { clear.span } else { set.span };
        Some(Assigned { value, is_definite: set.is_definite && clear.is_definite, span })
    }

    /// Joins what the two sides of a branch assign.
    pub(super) fn join(&mut self, condition: Node, set: &Scope, clear: &Scope) -> Scope {
        let mut joined = Scope::new();
        for &slot in set.keys().chain(clear.keys().filter(|&slot| !set.contains_key(slot))) {
            let [set, clear] =
                [set, clear].map(|side| side.get(&slot).copied().or_else(|| self.current(slot)));
            let stem = self.variable_name(self.lanes[slot.lane].variable);
            self.builder.at(self.builder.origin().0, stem);
            joined.extend(self.choose(condition, set, clear).map(|chosen| (slot, chosen)));
        }
        joined
    }

    /// Some bits of a variable, after the blocking assignments so far.
    pub(super) fn read_in_process(
        &mut self,
        variable: Value,
        bits: Range<u32>,
        span: Span,
    ) -> Result<Node> {
        let (lanes, mut parts) = (self.lanes_within(variable, &bits), Vec::new());
        let low = self.lanes.get(lanes.start).map_or(0, |lane| lane.bits.start);
        for lane in lanes.rev() {
            let assigned = self.current(Slot { lane, is_blocking: true });
            assigned
                .into_iter()
                .try_for_each(|found| self.require_definite(lane, Assigned { span, ..found }))?;
            parts.push(assigned.map_or(self.lanes[lane].forward, |found| found.value));
        }
        let covering = self.builder.concat(&parts);
        Ok(self.builder.slice(covering, bits.start.saturating_sub(low), bits.len() as u32))
    }
}
