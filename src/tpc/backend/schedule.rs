//! Packs a run of ops into bundles: a list scheduler that follows the longest chain of latencies.
//!
//! It runs twice. Before allocation it only orders the ops, with estimated latencies, so that
//! independent chains get different registers. After allocation it is exact.

use std::cmp::Reverse;
use std::rc::Rc;

use rustc_hash::FxHashMap;

use super::machine::{Encoder, Form, Forms, Machine, stand_in};
use crate::source::Result;
use crate::tpc::ir::{Arg, Code, Op, Space, Value};
use crate::tpc::isa::{Footprint, Operand, Reg, Slot};

/// An op in a bundle.
#[derive(Clone)]
pub(super) struct Member {
    /// Its position in the run.
    pub op: usize,
    pub form: Rc<Form>,
}

/// The ops of one bundle.
pub(super) type Packed = Vec<Member>;

/// A form of an op, with the cycle in which it issues or first may.
#[derive(Clone)]
struct Timed {
    cycle: u32,
    form: Rc<Form>,
}

/// Why one op must wait for another.
#[derive(Clone, Copy)]
enum Wait {
    Bundles(u32),
    Register(Reg),
    Memory,
}

/// Something that ops read and write.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Resource {
    Value(Value),
    Space(Space),
    Cell(Space, u32),
    /// Written by an op that nothing may pass.
    Order,
}

struct Node {
    forms: Forms,
    predecessors: Vec<(usize, Wait)>,
    successors: Vec<usize>,
    /// The bundles from this op to the end of the run, along its longest chain.
    height: u32,
}

/// An op whose predecessors have all been placed.
struct Ready {
    node: usize,
    /// Its forms, in order of preference.
    options: Vec<Timed>,
}

/// The bundle that is being filled.
#[derive(Default)]
struct OpenBundle {
    members: Packed,
    footprint: Footprint,
}

impl OpenBundle {
    /// Its footprint with `form` added, if the slots, the rules and the shared fields allow that.
    fn footprint_with(&self, form: &Form) -> Option<Footprint> {
        let is_free = self.members.iter().all(|other| {
            other.form.instruction.slot != form.instruction.slot
                && other.form.sides.may_join(form.sides)
        });
        self.footprint.merge(form.footprint).filter(|_| is_free)
    }
}

/// Schedules ops that have no control flow. `next` is the op that follows them. No op moves ahead
/// of one that is `window` or more before it, which bounds register pressure and the time taken.
pub(super) fn schedule(
    encoder: &mut Encoder,
    code: &Code,
    ops: &[Op],
    next: &Op,
    window: usize,
) -> Result<Vec<Packed>> {
    if let Some(end) = next.placement {
        return follow_placements(encoder, code, ops, end.cycle);
    }
    let machine = encoder.machine;
    let mut nodes = find_dependences(encoder, code, ops)?;
    measure_heights(machine, &mut nodes, ops, next);
    let by_height = pack(machine, &nodes, window);
    if nodes.len() > window {
        return Ok(by_height);
    }
    // The longest chain first is not always best, and the order of the source is quick to try.
    nodes.iter_mut().for_each(|node| node.height = 0);
    Ok(std::cmp::min_by_key(by_height, pack(machine, &nodes, window), Vec::len))
}

/// The bundles that the pipeliner chose. It did not know the registers, so an op that turns out not
/// to fit starts a bundle of its own, which is safe since the ops are in a valid order.
fn follow_placements(
    encoder: &mut Encoder,
    code: &Code,
    ops: &[Op],
    length: u32,
) -> Result<Vec<Packed>> {
    let mut bundles: Vec<Packed> = Vec::new();
    let mut delay = 0;
    for (index, op) in ops.iter().enumerate() {
        let forms = encoder.forms(code, op)?;
        let slot = op.placement.map(|placement| placement.slot);
        let form =
            forms.iter().find(|form| Some(form.instruction.slot) == slot).unwrap_or(&forms[0]);
        let wanted = op.placement.map_or(0, |placement| placement.cycle as usize + 1) + delay;
        let fits = |bundle: &Packed| bundle.iter().all(|other| form.may_join(&other.form));
        if wanted <= bundles.len() && (slot.is_none() || !bundles.last().is_some_and(fits)) {
            delay += 1;
            bundles.push(Packed::new());
        }
        bundles.resize(bundles.len().max(wanted), Packed::new());
        if let Some(bundle) = bundles.last_mut() {
            bundle.push(Member { op: index, form: form.clone() });
        }
    }
    bundles.resize(bundles.len().max(length as usize + delay), Packed::new());
    Ok(bundles)
}

/// Fills one bundle after another, each with the highest of the ops that are ready and fit.
fn pack(machine: &Machine, nodes: &[Node], window: usize) -> Vec<Packed> {
    // An op with several forms prefers the slot that the fewest others are bound to.
    let mut demand = [0usize; Slot::ALL.len()];
    for node in nodes.iter().filter(|node| node.forms.len() == 1) {
        demand[node.forms[0].instruction.slot as usize] += 1;
    }
    let rank = |node: usize| (Reverse(nodes[node].height), node);
    let mut waiting: Vec<usize> = nodes.iter().map(|node| node.predecessors.len()).collect();
    let mut placed: Vec<Option<Timed>> = vec![None; nodes.len()];
    let mut bundles: Vec<Packed> = Vec::new();
    let mut ready: Vec<Ready> = Vec::new();
    let mut released = Vec::new();
    // The window runs from the first op that is not placed to just before `admitted`.
    let (mut oldest, mut admitted) = (0, 0);
    let mut current = OpenBundle::default();
    while oldest < nodes.len() {
        let limit = oldest.saturating_add(window).min(nodes.len());
        released.extend((admitted..limit).filter(|&node| waiting[node] == 0));
        admitted = limit;
        for node in released.drain(..) {
            let mut options = time_forms(machine, &nodes[node], &placed);
            options.sort_by_key(|option| demand[option.form.instruction.slot as usize]);
            let position = ready.partition_point(|other| rank(other.node) < rank(node));
            ready.insert(position, Ready { node, options });
        }
        let cycle = bundles.len() as u32;
        let choice = ready.iter().enumerate().find_map(|(position, candidate)| {
            let mut due = candidate.options.iter().filter(|option| option.cycle <= cycle);
            due.find_map(|Timed { form, .. }| {
                let footprint = current.footprint_with(form)?;
                is_spaced(machine, &bundles, form).then(|| (position, form.clone(), footprint))
            })
        });
        let Some((position, form, footprint)) = choice else {
            bundles.push(std::mem::take(&mut current).members);
            continue;
        };
        let node = ready.remove(position).node;
        current.footprint = footprint;
        current.members.push(Member { op: node, form: form.clone() });
        placed[node] = Some(Timed { cycle, form });
        for &successor in &nodes[node].successors {
            waiting[successor] -= 1;
            if waiting[successor] == 0 && successor < admitted {
                released.push(successor);
            }
        }
        oldest += placed[oldest..].iter().take_while(|place| place.is_some()).count();
    }
    if !current.members.is_empty() {
        bundles.push(current.members);
    }
    bundles
}

/// Each form of an op, with the first cycle that its predecessors allow.
fn time_forms(machine: &Machine, node: &Node, placed: &[Option<Timed>]) -> Vec<Timed> {
    let time = |form: &Rc<Form>| {
        let cycles = node.predecessors.iter().filter_map(|&(before, wait)| {
            let before = placed[before].as_ref()?;
            Some(before.cycle + delay(machine, &before.form, form, wait))
        });
        Timed { cycle: cycles.max().unwrap_or(0), form: form.clone() }
    };
    node.forms.iter().map(time).collect()
}

fn delay(machine: &Machine, first: &Form, second: &Form, wait: Wait) -> u32 {
    match wait {
        Wait::Bundles(count) => count,
        Wait::Register(reg) => machine.timing.latency(&first.instruction, &second.instruction, reg),
        Wait::Memory => {
            let (first, second) = (&first.instruction, &second.instruction);
            let named = first
                .uses()
                .filter(|(role, operand)| role.writes && matches!(operand, Operand::Named(_)));
            let read = named.filter(|(_, operand)| second.operands.contains(operand));
            let waits = read.map(|(_, place)| machine.timing.read_latency(first, second, place));
            waits.fold(machine.timing.memory_latency(first, second), u32::max)
        }
    }
}

/// Whether the spacing rules let `form` follow the bundles.
fn is_spaced(machine: &Machine, bundles: &[Packed], form: &Form) -> bool {
    bundles.iter().rev().zip(1..=machine.widest_spacing()).all(|(bundle, distance)| {
        bundle.iter().all(|Member { form: first, .. }| {
            machine.shortfall(first.roles, form.roles, distance, first.shares_destination(form))
                == 0
        })
    })
}

/// What an op touches, and whether it writes it.
fn list_resources(op: &Op) -> Vec<(Resource, bool)> {
    let reads = op.reads().map(|value| (Resource::Value(value), false));
    let mut all: Vec<_> =
        reads.chain(op.writes().map(|value| (Resource::Value(value), true))).collect();
    all.push((Resource::Order, op.is_barrier()));
    if let Some(access) = op.access {
        let whole = Resource::Space(access.space);
        match (access.space, access.cell) {
            (space, Some(cell)) => {
                all.extend([(whole, false), (Resource::Cell(space, cell), access.writes)])
            }
            // An unknown address may be any cell, so it stays in order with all of them.
            (Space::ScalarLocal | Space::VectorLocal | Space::Random, None) => {
                all.push((whole, true))
            }
            (Space::Tensors(tensors), None) => {
                let each = (0..u32::BITS).map(|bit| tensors & 1 << bit).filter(|&one| one != 0);
                all.extend(each.map(|one| (Resource::Space(Space::Tensors(one)), access.writes)));
                all.push((Resource::Space(Space::Caches), false));
            }
            (Space::Configuration | Space::Caches, None) => all.push((whole, access.writes)),
        }
    }
    all
}

fn find_dependences(encoder: &mut Encoder, code: &Code, ops: &[Op]) -> Result<Vec<Node>> {
    let mut nodes: Vec<Node> = Vec::with_capacity(ops.len());
    // The last op that wrote each resource, and those that have read it since.
    let mut history: FxHashMap<Resource, (Option<usize>, Vec<usize>)> = FxHashMap::default();
    for (index, op) in ops.iter().enumerate() {
        let mut predecessors = Vec::new();
        for (resource, writes) in list_resources(op) {
            let (writer, readers) = history.entry(resource).or_default();
            let after_write = |writer: usize| match resource {
                Resource::Value(value) if code.is_fixed(value) || is_source(op, value) => {
                    Wait::Register(stand_in(code, value))
                }
                Resource::Value(_) => Wait::Bundles(1),
                _ if ops[writer].access.is_some_and(|access| access.writes) => Wait::Memory,
                _ => Wait::Bundles(1),
            };
            predecessors.extend(
                writer
                    .filter(|&writer| writer != index)
                    .map(|writer| (writer, after_write(writer))),
            );
            if writes {
                // A bundle reads its registers before it writes any.
                let wait = Wait::Bundles(u32::from(!matches!(resource, Resource::Value(_))));
                predecessors.extend(
                    readers
                        .drain(..)
                        .filter(|&reader| reader != index)
                        .map(|reader| (reader, wait)),
                );
                *writer = Some(index);
            } else {
                readers.push(index);
            }
        }
        predecessors.iter().for_each(|&(before, _)| nodes[before].successors.push(index));
        nodes.push(Node {
            forms: encoder.forms(code, op)?,
            predecessors,
            successors: Vec::new(),
            height: 0,
        });
    }
    Ok(nodes)
}

/// Whether the op reads the value other than as the register that it updates.
fn is_source(op: &Op, value: Value) -> bool {
    op.predicate.is_some_and(|predicate| predicate.value == value)
        || op.args.iter().any(|arg| matches!(arg, Arg::Read(values) if values.contains(&value)))
}

fn measure_heights(machine: &Machine, nodes: &mut [Node], ops: &[Op], next: &Op) {
    /// About how long a result takes to reach a jump, a loop or the next block.
    const TYPICAL_LATENCY: u32 = 4;
    for index in (0..nodes.len()).rev() {
        let (before, [node, ..]) = nodes.split_at_mut(index) else { continue };
        if ops[index].writes().any(|value| next.reads().any(|read| read == value)) {
            node.height = node.height.max(TYPICAL_LATENCY);
        }
        for &(predecessor, wait) in &node.predecessors {
            let predecessor = &mut before[predecessor];
            let latency = delay(machine, &predecessor.forms[0], &node.forms[0], wait);
            predecessor.height = predecessor.height.max(node.height + latency);
        }
    }
}
