//! The dependences of a loop's body, within a turn and from one turn to the next.
//!
//! Where a group of registers is written afresh, a new *web* of its reads and writes starts. Each
//! turn may have its own registers for a web, so turns depend on one another only through the
//! values that they hand on, through registers that are never written afresh, and through memory.

use std::rc::Rc;

use indexmap::IndexMap;
use rustc_hash::{FxHashMap, FxHashSet};

use crate::source::Result;
use crate::tpc::backend::machine::{Encoder, Form};
use crate::tpc::ir::{Access, Arg, Class, Code, Op, Space, Value};
use crate::tpc::isa::{Reg, Slot};

/// `to` issues at least `latency` cycles after the `from` of `distance` turns before.
pub(super) struct Edge {
    pub from: usize,
    pub to: usize,
    pub latency: i32,
    pub distance: i32,
}

/// An op in one slot. It is encoded with two sets of registers, so that no two ops seem to agree on
/// a shared field by chance.
#[derive(Clone)]
pub(super) struct Choice([Rc<Form>; 2]);

impl Choice {
    pub(super) fn form(&self) -> &Form {
        &self.0[0]
    }

    pub(super) fn slot(&self) -> Slot {
        self.form().instruction.slot
    }

    pub(super) fn may_join(&self, other: &Choice) -> bool {
        self.0[0].may_join(&other.0[1]) && self.0[1].may_join(&other.0[0])
    }
}

/// A read or a write of one register.
#[derive(Clone, Copy)]
pub(super) struct Touch {
    pub op: usize,
    pub value: Value,
    pub writes: bool,
    /// 1 if it is in the turn after the one that starts its web.
    pub turn: i32,
    /// How long after it the register may start another web.
    pub rest: i32,
}

pub(super) struct Web {
    pub leader: Value,
    /// In order of execution.
    pub touches: Vec<Touch>,
    /// Whether it has the group's values at the end of a turn.
    pub is_last: bool,
}

pub(super) struct Graph {
    pub choices: Vec<Vec<Choice>>,
    pub edges: Vec<Edge>,
    pub webs: Vec<Web>,
    /// The values that the body reads before it writes them.
    pub live_in: FxHashSet<Value>,
}

/// Each register of an op, the reads first, and whether it is written. An update is a write.
pub(super) fn registers_of(op: &Op) -> impl Iterator<Item = (Value, bool)> + '_ {
    let sources = op
        .args
        .iter()
        .flat_map(|arg| if let Arg::Read(values) = arg { values.as_slice() } else { &[] });
    let reads = sources.copied().chain(op.predicate.map(|predicate| predicate.value));
    reads.map(|value| (value, false)).chain(op.writes().map(|value| (value, true)))
}

/// Two sets of registers that have none in common.
#[derive(Clone, Copy, PartialEq, Eq)]
enum StandIns {
    First,
    Second,
}

/// A register for a value that has none yet.
fn stand_in(code: &Code, value: Value, set: StandIns) -> Reg {
    let other = if code.class(value) == Class::Address { 2 } else { 8 };
    let index = if set == StandIns::First { 4 } else { other } + code.data[value].offset;
    code.register(value).unwrap_or(Reg { file: code.class(value).file(), index })
}

struct Builder<'a, 'm> {
    encoder: &'a mut Encoder<'m>,
    code: &'a Code,
    body: &'a [Op],
    edges: Vec<Edge>,
}

impl Graph {
    /// `live_out` has the values that are live at the end of a turn.
    pub(super) fn build(
        encoder: &mut Encoder,
        code: &Code,
        body: &[Op],
        live_out: &FxHashSet<Value>,
    ) -> Result<Graph> {
        let mut builder = Builder { encoder, code, body, edges: Vec::new() };
        let choices: Vec<_> =
            body.iter().map(|op| builder.list_choices(op)).collect::<Result<_>>()?;
        let mut live = live_out.clone();
        let fresh = find_fresh_writes(code, body, &mut live);
        let mut groups: IndexMap<Value, Vec<Touch>> = IndexMap::new();
        for (position, op) in body.iter().enumerate() {
            for (value, writes) in registers_of(op) {
                let touch = Touch { op: position, value, writes, turn: 0, rest: 0 };
                groups.entry(code.leader(value)).or_default().push(touch);
            }
        }
        let mut webs = Vec::new();
        for (leader, touches) in groups {
            let next_turn = |touch: &Touch| Touch { turn: 1, ..*touch };
            let starts: Vec<usize> = (0..touches.len())
                .filter(|&at| touches[at].writes && fresh.contains(&(touches[at].op, leader)))
                .filter(|&at| {
                    at == 0 || !touches[at - 1].writes || touches[at - 1].op != touches[at].op
                })
                .collect();
            let Some(&first) = starts.first() else {
                let both: Vec<Touch> =
                    touches.iter().copied().chain(touches.iter().map(next_turn)).collect();
                builder.order_touches(&both, 0)?;
                continue;
            };
            for (nth, &start) in starts.iter().enumerate() {
                let end = starts.get(nth + 1).copied();
                let mut web = touches[start..end.unwrap_or(touches.len())].to_vec();
                if end.is_none() {
                    web.extend(touches[..first].iter().map(next_turn));
                }
                builder.order_touches(&web, 1)?;
                for touch in web.iter_mut().filter(|touch| touch.writes) {
                    touch.rest = builder.find_latency(touch.op, touches[start].op, touch.value)?;
                }
                webs.push(Web { leader, touches: web, is_last: end.is_none() });
            }
        }
        builder.order_accesses();
        Ok(Graph { choices, edges: builder.edges, webs, live_in: live })
    }
}

/// Each op that starts a group afresh, with that group's leader. `live` comes in as what is live at
/// the end of the body, and is left as what is live at its start.
fn find_fresh_writes(
    code: &Code,
    body: &[Op],
    live: &mut FxHashSet<Value>,
) -> FxHashSet<(usize, Value)> {
    let mut fresh = FxHashSet::default();
    for (position, op) in body.iter().enumerate().rev() {
        op.writes().for_each(|value| _ = live.remove(&value));
        for arg in &op.args {
            if let Arg::Update { old, .. } = arg {
                live.extend(old.iter().copied());
            }
        }
        let leaders =
            op.writes().filter(|&value| !code.is_fixed(value)).map(|value| code.leader(value));
        let dead =
            leaders.filter(|&leader| code.members(leader).all(|member| !live.contains(&member)));
        fresh.extend(dead.map(|leader| (position, leader)));
        live.extend(op.reads());
    }
    fresh
}

impl Builder<'_, '_> {
    fn list_choices(&mut self, op: &Op) -> Result<Vec<Choice>> {
        let first =
            self.encoder.forms_in(op, |value| stand_in(self.code, value, StandIns::First))?;
        let second =
            self.encoder.forms_in(op, |value| stand_in(self.code, value, StandIns::Second))?;
        let all = first
            .iter()
            .zip(second.iter())
            .map(|(one, other)| Choice([one.clone(), other.clone()]));
        // A second slot is no gain if a rule keeps the op's own kind out of the first beside it.
        let is_gain = |(nth, choice): &(usize, Choice)| {
            *nth == 0 || choice.form().sides.may_join(first[0].sides)
        };
        Ok(all.enumerate().filter(is_gain).map(|(_, choice)| choice).collect())
    }

    /// From an op that writes a value to one that reads or writes it, in whichever slots they are.
    fn find_latency(&mut self, from: usize, to: usize, value: Value) -> Result<i32> {
        let code = self.code;
        let register = |other| {
            let is_same_group = code.leader(other) == code.leader(value);
            stand_in(code, other, if is_same_group { StandIns::First } else { StandIns::Second })
        };
        let producers = self.encoder.forms_in(&self.body[from], register)?;
        let consumers = self.encoder.forms_in(&self.body[to], register)?;
        let timing = &self.encoder.machine.timing;
        let latencies =
            itertools::iproduct!(producers.iter(), consumers.iter()).map(|(producer, consumer)| {
                timing.latency(&producer.instruction, &consumer.instruction, register(value))
            });
        Ok(latencies.max().unwrap_or(1) as i32)
    }

    /// Keeps each register's reads and writes in order, from those of turns up to `last_turn`.
    fn order_touches(&mut self, touches: &[Touch], last_turn: i32) -> Result<()> {
        let mut history: FxHashMap<Value, (Option<Touch>, Vec<Touch>)> = FxHashMap::default();
        for &touch in touches {
            let (writer, readers) = history.entry(touch.value).or_default();
            let readers = if touch.writes {
                std::mem::take(readers)
            } else {
                readers.push(touch);
                Vec::new()
            };
            for before in writer.iter().chain(&readers) {
                let distance = touch.turn - before.turn;
                if before.turn <= last_turn && (before.op != touch.op || distance != 0) {
                    // A bundle reads its registers before it writes any.
                    let latency = if before.writes {
                        self.find_latency(before.op, touch.op, touch.value)?
                    } else {
                        0
                    };
                    self.edges.push(Edge { from: before.op, to: touch.op, latency, distance });
                }
            }
            if touch.writes {
                *writer = Some(touch);
            }
        }
        Ok(())
    }

    /// Keeps in order the accesses to memory that may meet, and the draws of random numbers.
    fn order_accesses(&mut self) {
        let accesses: Vec<(usize, Access)> = self
            .body
            .iter()
            .enumerate()
            .filter_map(|(position, op)| Some((position, op.access?)))
            .collect();
        for (nth, &(early, first)) in accesses.iter().enumerate() {
            for &(late, second) in &accesses[nth + 1..] {
                let changes = first.writes || second.writes || first.space == Space::Random;
                if first.may_overlap(second) && changes {
                    self.edges.push(Edge { from: early, to: late, latency: 1, distance: 0 });
                    if !first.is_private && !second.is_private {
                        self.edges.push(Edge { from: late, to: early, latency: 1, distance: 1 });
                    }
                }
            }
        }
    }
}
