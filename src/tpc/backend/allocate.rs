//! Gives each group of values an aligned run of registers.
//!
//! Wide groups choose first, so that single registers do not fragment the file. A group that
//! finds no room evicts groups that are cheaper to spill, or is spilled itself.

use std::cmp::Reverse;
use std::collections::VecDeque;
use std::ops::Range;

use cranelift_entity::SecondaryMap;

use super::machine::Machine;
use crate::source::{Error, Result};
use crate::tpc::ir::flow::{self, POSITIONS, Ranges};
use crate::tpc::ir::{Class, Code, Kind, Value};

/// A register that has rested for this many ops is as good as a new one: using it again will not
/// hold the scheduler back.
const REST: u32 = 24;
/// A use weighs this many times more for each loop around it, up to this depth.
const LOOP_WEIGHT: f32 = 8.0;
const DEEPEST_WEIGHED: u32 = 20;

pub(super) enum Outcome {
    /// The first register of each group, by its leader.
    Assigned(SecondaryMap<Value, Option<u8>>),
    /// The leaders of the groups that must live in memory.
    Spill(Vec<Value>),
}

struct Allocator<'a> {
    code: &'a Code,
    live: SecondaryMap<Value, Ranges>,
    /// The cost of spilling a group, for each position that it would free.
    weights: SecondaryMap<Value, f32>,
    occupants: [Vec<Ranges<Value>>; Class::ALL.len()],
    assigned: SecondaryMap<Value, Option<u8>>,
}

/// Values from `first_temporary` on were made by spilling, and cannot be spilled again.
pub(super) fn allocate(machine: &Machine, code: &Code, first_temporary: Value) -> Result<Outcome> {
    let mut this = Allocator {
        code,
        live: flow::live_ranges(&code.ops),
        weights: SecondaryMap::new(),
        occupants: Class::ALL.map(|_| vec![Ranges::default(); usize::from(u8::MAX) + 4]),
        assigned: SecondaryMap::new(),
    };
    let mut leaders = this.weigh(first_temporary);
    let hints = find_hints(code);
    leaders.sort_by_key(|&leader| {
        (!code.is_fixed(leader), hints[leader].is_none(), Reverse(code.data[leader].width))
    });
    let mut queue = VecDeque::from(leaders);
    let mut spilled = Vec::new();
    while let Some(leader) = queue.pop_front() {
        let data = code.data[leader];
        let file = machine.allocatable(data.class);
        if let Some(pin) = data.pin {
            this.assign(leader, pin);
            continue;
        }
        let fits = |base: &u8| {
            base.is_multiple_of(data.width) && base.saturating_add(data.width) <= file.end
        };
        let hint = hints[leader].filter(|base| {
            file.contains(base) && fits(base) && this.clearance(leader, *base).is_some()
        });
        if let Some(base) = hint.or_else(|| this.find_free_base(leader, file.clone().filter(fits)))
        {
            this.assign(leader, base);
        } else if let Some((base, victims)) =
            this.find_cheapest_eviction(leader, file.clone().filter(fits))
        {
            victims.iter().for_each(|&victim| this.release(victim));
            queue.extend(victims);
            this.assign(leader, base);
        } else if this.weights[leader].is_finite() {
            spilled.push(leader);
        } else {
            let user = code.ops().find(|op| op.writes().any(|value| code.leader(value) == leader));
            let message = format!(
                "{} has too few {:?} registers for this",
                machine.device.name(),
                data.class.file()
            );
            return Err(Error::at(user.map_or(code.span, |op| op.span), message));
        }
    }
    Ok(if spilled.is_empty() { Outcome::Assigned(this.assigned) } else { Outcome::Spill(spilled) })
}

/// The register that would save a copy, or that puts the inputs of a sequence in order.
fn find_hints(code: &Code) -> SecondaryMap<Value, Option<u8>> {
    let mut hints = SecondaryMap::new();
    let mut prefer = |value: Value, index: Option<u8>| {
        if let Some(base) = index.and_then(|index| index.checked_sub(code.data[value].offset)) {
            hints[code.leader(value)] = Some(base);
        }
    };
    for op in code.ops() {
        if let Some((dest, source)) = op.as_copy() {
            prefer(dest, code.data[source].pin);
        } else if op.kind == Kind::Entry {
            op.writes().zip(0..).for_each(|(value, index)| prefer(value, Some(index)));
        }
    }
    hints
}

impl Allocator<'_> {
    /// Sets the weights, and returns the leaders in order of appearance.
    fn weigh(&mut self, first_temporary: Value) -> Vec<Value> {
        let code = self.code;
        let mut leaders = Vec::new();
        for (op, depth) in code.ops().zip(flow::loop_depths(&code.ops)) {
            for leader in op.reads().chain(op.writes()).map(|value| code.leader(value)) {
                if self.weights[leader] == 0.0 {
                    leaders.push(leader);
                }
                self.weights[leader] += LOOP_WEIGHT.powi(depth.min(DEEPEST_WEIGHED) as i32);
            }
        }
        for &leader in &leaders {
            let length: f32 = self.ranges(leader, 0).map(|(_, range)| range.len() as f32).sum();
            let must_stay = leader >= first_temporary
                || code.is_fixed(leader)
                || code.class(leader) == Class::Address;
            self.weights[leader] =
                if must_stay { f32::INFINITY } else { self.weights[leader] / length };
        }
        leaders
    }

    /// The live ranges of a group, each with its register if the group starts at `base`.
    fn ranges(&self, leader: Value, base: u8) -> impl Iterator<Item = (usize, Range<u32>)> + '_ {
        let members = self.code.members(leader).zip(usize::from(base)..);
        members.flat_map(|(value, register)| {
            self.live[value].iter().map(move |range| (register, range))
        })
    }

    /// How long the registers from `base` rest around the group's life, or `None` if one is taken.
    fn clearance(&self, leader: Value, base: u8) -> Option<u32> {
        let file = &self.occupants[self.code.class(leader) as usize];
        self.ranges(leader, base).try_fold(REST * POSITIONS, |least, (register, range)| {
            Some(least.min(file[register].clearance(range)?))
        })
    }

    /// The lowest run of registers that has rested, or else the one that has rested longest.
    fn find_free_base(&self, leader: Value, bases: impl Iterator<Item = u8>) -> Option<u8> {
        let mut best = None;
        for base in bases {
            match self.clearance(leader, base) {
                Some(clearance) if clearance >= REST * POSITIONS => return Some(base),
                Some(clearance) => best = best.max(Some((clearance, Reverse(base)))),
                None => {}
            }
        }
        best.map(|(_, Reverse(base))| base)
    }

    /// The base whose dearest occupant is cheapest to spill, and the groups that must leave it.
    fn find_cheapest_eviction(
        &self,
        leader: Value,
        bases: impl Iterator<Item = u8>,
    ) -> Option<(u8, Vec<Value>)> {
        let file = &self.occupants[self.code.class(leader) as usize];
        let victims = |base| {
            self.ranges(leader, base).flat_map(|(register, range)| file[register].meeting(range))
        };
        let cost = |base| {
            let mut weights = victims(base).map(|victim| self.weights[victim]);
            weights.try_fold(0f32, |most, weight| {
                (weight < self.weights[leader]).then_some(most.max(weight))
            })
        };
        let (_, base) = bases
            .filter_map(|base| Some((cost(base)?, base)))
            .min_by(|(one, _), (other, _)| one.total_cmp(other))?;
        let mut victims: Vec<Value> = victims(base).collect();
        victims.sort_unstable();
        victims.dedup();
        Some((base, victims))
    }

    fn assign(&mut self, leader: Value, base: u8) {
        self.assigned[leader] = Some(base);
        for (register, range) in self.ranges(leader, base).collect::<Vec<_>>() {
            self.occupants[self.code.class(leader) as usize][register].insert(range, leader);
        }
    }

    fn release(&mut self, leader: Value) {
        let base = self.assigned[leader].take().unwrap_or(0);
        for (register, range) in self.ranges(leader, base).collect::<Vec<_>>() {
            self.occupants[self.code.class(leader) as usize][register].remove(range);
        }
    }
}

/// Replaces each value by its register, and drops the copies that do nothing.
pub(super) fn apply(code: &mut Code, assigned: &SecondaryMap<Value, Option<u8>>) {
    for mut op in code.take_ops() {
        op.rename(|value| {
            let data = code.data[value];
            code.fixed(data.class, assigned[code.leader(value)].unwrap_or(0) + data.offset)
        });
        if op.as_copy().is_none_or(|(dest, source)| dest != source) {
            code.ops.push(op);
        }
    }
}
