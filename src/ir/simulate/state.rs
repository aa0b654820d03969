//! A flat module in motion: its logic, registers and memories, and the edges that move them.

use itertools::Itertools;
use rustc_hash::FxHashMap;

use super::values::{MemoryWords, Transfer, Values};
use crate::ir::{Check, MemoryId, MemoryWrite, Module, Node, Op, Register};
use crate::num::Bits;

/// What one clock moves.
struct Domain {
    clock: Node,
    /// The level when it was last looked at.
    was_high: bool,
    has_risen: bool,
    registers: Vec<Register>,
    /// The stages of clock dividers, which change before the other registers.
    dividers: Vec<Transfer>,
}

pub(super) struct State {
    pub(super) values: Values,
    memories: MemoryWords,
    domains: Vec<Domain>,
    /// The place in `domains` of each clock.
    domain_of: FxHashMap<Node, usize>,
    /// In the order in which they win.
    writes: Vec<(MemoryId, MemoryWrite)>,
    /// The registers whose reset needs no clock.
    asynchronous: Vec<Register>,
    /// Whether some clock is computed by logic, and so has to be watched for edges.
    pub(super) has_derived_clock: bool,
    transfers: Vec<Transfer>,
}

impl State {
    /// `logic` is the nodes to compute, and `is_live` leaves out what nothing reads.
    pub(super) fn new(module: &Module, logic: &[Node], is_live: impl Fn(Node) -> bool) -> State {
        let task_clocks = module.checks.iter().filter_map(Check::clock);
        let clocks = module.clocks().chain(task_clocks).filter(|&clock| is_live(clock)).unique();
        let new_domain = |clock| Domain {
            clock,
            was_high: false,
            has_risen: false,
            registers: Vec::new(),
            dividers: Vec::new(),
        };
        let mut domains: Vec<Domain> = clocks.map(new_domain).collect();
        let domain_of: FxHashMap<Node, usize> =
            domains.iter().map(|each| each.clock).zip(0..).collect();
        let registers = || module.registers.values().filter(|register| is_live(register.output));
        for register in registers() {
            let domain = &mut domains[domain_of[&register.clock]];
            if register.divides_clock() {
                domain.dividers.push(Transfer { from: register.next, to: register.output });
            } else {
                domain.registers.push(register.clone());
            }
        }
        let contents = module.annotations.memories.iter().flat_map(|(&id, notes)| {
            notes.contents.iter().map(move |(&address, word)| ((id, address), word.clone()))
        });
        let writes = module.memories.iter();
        let writes = writes
            .flat_map(|(id, memory)| memory.writes.iter().map(move |write| (id, write.clone())));
        let is_asynchronous =
            |register: &&Register| register.reset.is_some_and(|reset| reset.asynchronous);
        let mut state = State {
            values: Values::new(module, logic),
            memories: contents.collect(),
            writes: writes.collect(),
            asynchronous: registers().filter(is_asynchronous).cloned().collect(),
            has_derived_clock: domains
                .iter()
                .any(|domain| !matches!(module.op(domain.clock), Op::Input(_)))
                || module.registers.values().any(Register::is_latch),
            domains,
            domain_of,
            transfers: Vec::new(),
        };
        if state.has_derived_clock {
            // A clock that starts high has not risen.
            state.propagate(module);
            state
                .domains
                .iter_mut()
                .for_each(|each| each.was_high = state.values.is_set(each.clock));
        }
        state
    }

    pub(super) fn has_clocks(&self) -> bool {
        !self.domains.is_empty()
    }

    pub(super) fn propagate(&mut self, module: &Module) {
        self.values.propagate(module, &self.memories);
    }

    /// Whether any register changed.
    pub(super) fn reset_asynchronously(&mut self) -> bool {
        let resets = self.asynchronous.iter().filter_map(|register| {
            Some(Transfer { from: active_reset(register, &self.values)?, to: register.output })
        });
        self.transfers.extend(resets);
        self.commit()
    }

    /// Marks the clocks that have risen since the last call, and steps the clock dividers, whose
    /// outputs may rise too. Says whether any clock rose.
    pub(super) fn find_edges(&mut self, module: &Module) -> bool {
        self.domains.iter_mut().for_each(|domain| domain.has_risen = false);
        loop {
            for domain in &mut self.domains {
                let is_high = self.values.is_set(domain.clock);
                if is_high && !domain.was_high && !domain.has_risen {
                    domain.has_risen = true;
                    self.transfers.extend(&domain.dividers);
                }
                domain.was_high = is_high;
            }
            if !self.commit() {
                return self.domains.iter().any(|domain| domain.has_risen);
            }
            self.propagate(module);
        }
    }

    /// Whether the last `find_edges` saw this clock rise.
    pub(super) fn has_risen(&self, clock: Node) -> bool {
        self.domain_of.get(&clock).is_some_and(|&place| self.domains[place].has_risen)
    }

    /// Updates the memories and registers whose clock has risen.
    pub(super) fn take_edges(&mut self, module: &Module) {
        for (id, write) in &self.writes {
            if !self.values.is_set(write.enable) || !self.has_risen(write.clock) {
                continue;
            }
            let memory = &module.memories[*id];
            let Some(address) = self.values.number(write.address).filter(|&at| at < memory.depth)
            else {
                continue;
            };
            let word =
                self.memories.entry((*id, address)).or_insert_with(|| Bits::zero(memory.width));
            let data = self.values.get(write.data);
            let top = write.low + data.width();
            let (above, below) = (word.slice(top, memory.width - top), word.slice(0, write.low));
            *word = Bits::concat([&above, &*data, &below]);
        }
        for domain in self.domains.iter().filter(|domain| domain.has_risen) {
            self.transfers.extend(domain.registers.iter().filter_map(|register| {
                let is_enabled = || register.enable.is_none_or(|enable| self.values.is_set(enable));
                let from = active_reset(register, &self.values);
                let from = from.or_else(|| is_enabled().then_some(register.next))?;
                Some(Transfer { from, to: register.output })
            }));
        }
        self.commit();
    }

    /// Makes the transfers that were gathered. Says whether any value changed.
    fn commit(&mut self) -> bool {
        let has_changed = self.values.copy_all(&self.transfers);
        self.transfers.clear();
        has_changed
    }
}

/// The node whose value a register takes, if it is in reset.
fn active_reset(register: &Register, values: &Values) -> Option<Node> {
    let reset = register.reset.filter(|reset| values.is_set(reset.signal) != reset.active_low)?;
    Some(reset.value)
}
