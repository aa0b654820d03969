//! Basic blocks, loops and live ranges.

use std::collections::BTreeMap;
use std::ops::Range;

use cranelift_entity::SecondaryMap;
use rustc_hash::FxHashMap;

use super::op::{Arg, Kind, Label, Op, Value};
use crate::tpc::isa::Compare;

pub(crate) struct Block {
    pub ops: Range<usize>,
    pub predecessors: Vec<usize>,
}

/// Splits ops that have no `Repeat` into blocks, in their order.
/// Only the edge that repeats a loop goes backwards.
pub(crate) fn split_into_blocks(ops: &[Op]) -> Vec<Block> {
    let mut blocks: Vec<Block> = Vec::new();
    let mut start = 0;
    for (index, op) in ops.iter().enumerate() {
        let ends = matches!(op.kind, Kind::Jump(_) | Kind::Loop { .. } | Kind::EndLoop(_));
        if ends || ops.get(index + 1).is_none_or(|next| matches!(next.kind, Kind::Label(_))) {
            blocks.push(Block { ops: start..index + 1, predecessors: Vec::new() });
            start = index + 1;
        }
    }
    let mut labelled: FxHashMap<Label, usize> = FxHashMap::default();
    let mut bodies: FxHashMap<Label, usize> = FxHashMap::default();
    for (index, block) in blocks.iter().enumerate() {
        if let Kind::Label(label) = ops[block.ops.start].kind {
            labelled.insert(label, index);
        }
        match ops[block.ops.end - 1].kind {
            Kind::Loop { end, .. } => bodies.insert(end, index + 1),
            Kind::EndLoop(end) => labelled.insert(end, index + 1),
            _ => None,
        };
    }
    for index in 0..blocks.len() {
        let last = &ops[blocks[index].ops.end - 1];
        let target = match last.kind {
            Kind::Jump(label) | Kind::Loop { end: label, .. } => labelled.get(&label).copied(),
            Kind::EndLoop(end) => bodies.get(&end).copied(),
            _ => None,
        };
        let falls_through = !matches!(last.kind, Kind::Jump(_)) || last.predicate.is_some();
        for successor in target.into_iter().chain(falls_through.then_some(index + 1)) {
            if let Some(block) = blocks.get_mut(successor) {
                block.predecessors.push(index);
            }
        }
    }
    blocks
}

/// The indices of the ops that open and close a loop.
#[derive(Clone, Copy)]
pub(crate) struct Brackets {
    pub first: usize,
    pub last: usize,
}

/// Each loop, counted or made of jumps, in the order in which they open.
pub(crate) fn find_loops(ops: &[Op]) -> Vec<Brackets> {
    let mut heads: FxHashMap<Label, usize> = FxHashMap::default();
    let mut found = BTreeMap::new();
    for (index, op) in ops.iter().enumerate() {
        match op.kind {
            Kind::Label(label) | Kind::Repeat(label) | Kind::Loop { end: label, .. } => {
                heads.insert(label, index);
            }
            Kind::Jump(label) | Kind::EndRepeat(label) | Kind::EndLoop(label) => {
                found.extend(heads.get(&label).map(|&head| (head, index)))
            }
            _ => {}
        }
    }
    found.into_iter().map(|(first, last)| Brackets { first, last }).collect()
}

/// A longer body fills its slots without help, and would take long to pipeline.
const MOST_PIPELINED_OPS: usize = 600;

/// Why the turns of a loop cannot overlap. `ops` starts with its opening, and has no closing.
pub(crate) fn find_obstacle(ops: &[Op]) -> Option<&'static str> {
    let (opening, body) = ops.split_first()?;
    let control = body.iter().find(|op| op.is_control());
    Some(match (opening.kind, control.map(|op| op.kind)) {
        (Kind::Loop { .. }, Some(Kind::Loop { .. })) => "it has a loop in it",
        (Kind::Loop { .. }, Some(_)) => "it has a branch",
        (Kind::Loop { compare, .. }, None) => match (&opening.args[2], compare) {
            (Arg::Imm(..0), Compare::Lt | Compare::Le)
            | (Arg::Imm(1..), Compare::Gt | Compare::Ge)
            | (Arg::Imm(0), _) => "it counts away from its bound",
            (Arg::Read(_), _) => "its step is not a constant",
            _ if body.len() > MOST_PIPELINED_OPS => "it is too long",
            _ if body.iter().any(Op::is_barrier) => "it writes a configuration register",
            _ => return None,
        },
        _ => "the hardware does not count it",
    })
}

/// How many loops hold each op.
pub(crate) fn loop_depths(ops: &[Op]) -> Vec<u32> {
    let mut changes = vec![0i32; ops.len() + 1];
    for Brackets { first, last } in find_loops(ops) {
        changes[first + 1] += 1;
        changes[last + 1] -= 1;
    }
    let running = changes[..ops.len()].iter().scan(0, |depth, change| {
        *depth += change;
        Some(*depth as u32)
    });
    running.collect()
}

/// Each op has four positions: a copy before it, its reads, its writes, and a copy after it.
pub(crate) const POSITIONS: u32 = 4;

/// The first position of the op at `index`.
pub(crate) fn position_before(index: usize) -> u32 {
    index as u32 * POSITIONS
}

/// The position at which the op at `index` has read its operands, and writes its results.
pub(crate) fn position_of_writes(index: usize) -> u32 {
    position_before(index) + 2
}

/// Disjoint half-open ranges of positions, each with what it belongs to.
#[derive(Clone)]
pub(crate) struct Ranges<T = ()>(BTreeMap<u32, (u32, T)>);

impl<T> Default for Ranges<T> {
    fn default() -> Self {
        Ranges(BTreeMap::new())
    }
}

impl<T: Copy> Ranges<T> {
    pub(crate) fn insert(&mut self, range: Range<u32>, owner: T) {
        self.0.insert(range.start, (range.end, owner));
    }

    pub(crate) fn remove(&mut self, range: Range<u32>) {
        self.0.remove(&range.start);
    }

    pub(crate) fn iter(&self) -> impl Iterator<Item = Range<u32>> + '_ {
        self.0.iter().map(|(&start, &(end, _))| start..end)
    }

    /// The owners of the ranges that meet `range`.
    pub(crate) fn meeting(&self, range: Range<u32>) -> impl Iterator<Item = T> + '_ {
        let before = self.0.range(..range.end).rev();
        before.take_while(move |(_, (end, _))| *end > range.start).map(|(_, &(_, owner))| owner)
    }

    /// The distance from `range` to the nearest range, or `None` if one meets it.
    pub(crate) fn clearance(&self, range: Range<u32>) -> Option<u32> {
        let before = self
            .0
            .range(..range.end)
            .next_back()
            .map(|(_, &(end, _))| range.start.checked_sub(end));
        let after =
            self.0.range(range.end..).next().map_or(u32::MAX, |(start, _)| start - range.end);
        Some(before.unwrap_or(Some(u32::MAX))?.min(after))
    }
}

impl Ranges {
    pub(crate) fn of(range: Range<u32>) -> Ranges {
        let mut ranges = Ranges::default();
        ranges.insert(range, ());
        ranges
    }

    pub(crate) fn overlaps(&self, other: &Ranges) -> bool {
        let (few, many) = if self.0.len() <= other.0.len() { (self, other) } else { (other, self) };
        few.iter().any(|range| many.meeting(range).next().is_some())
    }

    pub(crate) fn absorb(&mut self, mut other: Ranges) {
        if self.0.len() < other.0.len() {
            std::mem::swap(self, &mut other);
        }
        self.0.extend(other.0);
    }
}

/// A read or a write of a value.
#[derive(Clone, Copy)]
struct Mention {
    block: usize,
    position: u32,
    is_write: bool,
}

/// A position at which a value is needed: a read, or the end of a block.
struct Need {
    block: usize,
    position: u32,
    /// The last write before it in the same block. With none, the value is live into the block.
    written_at: Option<u32>,
}

/// Where each value is live. The work is in proportion to the size of the answer.
pub(crate) fn live_ranges(ops: &[Op]) -> SecondaryMap<Value, Ranges> {
    let blocks = split_into_blocks(ops);
    let mut live = SecondaryMap::<Value, Ranges>::new();
    // For each block, the last value that was found to be live at its end.
    let mut live_out = vec![None; blocks.len()];
    let mentions = list_mentions(ops, &blocks);
    for (value, mentions) in mentions.iter().filter(|(_, mentions)| !mentions.is_empty()) {
        let mut pieces: Vec<Range<u32>> = Vec::new();
        let mut pending = Vec::new();
        let mut last_writes = FxHashMap::default();
        for &Mention { block, position, is_write } in mentions {
            if is_write {
                pieces.push(position..position + 1);
                last_writes.insert(block, position);
            } else {
                pending.push(Need {
                    block,
                    position,
                    written_at: last_writes.get(&block).copied(),
                });
            }
        }
        while let Some(Need { block, position, written_at }) = pending.pop() {
            pieces.push(written_at.unwrap_or(position_before(blocks[block].ops.start))..position);
            if written_at.is_some() {
                continue;
            }
            for &before in &blocks[block].predecessors {
                if live_out[before].replace(value) != Some(value) {
                    pending.push(Need {
                        block: before,
                        position: position_before(blocks[before].ops.end),
                        written_at: last_writes.get(&before).copied(),
                    });
                }
            }
        }
        live[value] = merge_pieces(pieces);
    }
    live
}

/// The reads and writes of each value, in order.
fn list_mentions(ops: &[Op], blocks: &[Block]) -> SecondaryMap<Value, Vec<Mention>> {
    let mut mentions: SecondaryMap<Value, Vec<Mention>> = SecondaryMap::new();
    for (number, block) in blocks.iter().enumerate() {
        for index in block.ops.clone() {
            let read =
                Mention { block: number, position: position_of_writes(index), is_write: false };
            let write = Mention { is_write: true, ..read };
            ops[index].reads().for_each(|value| mentions[value].push(read));
            ops[index].writes().for_each(|value| mentions[value].push(write));
        }
    }
    mentions
}

/// The union of ranges that may overlap or touch.
fn merge_pieces(mut pieces: Vec<Range<u32>>) -> Ranges {
    pieces.sort_unstable_by_key(|piece| piece.start);
    pieces.dedup_by(|next, kept| {
        let joins = next.start <= kept.end;
        if joins {
            kept.end = kept.end.max(next.end);
        }
        joins
    });
    let mut ranges = Ranges::default();
    pieces.into_iter().for_each(|piece| ranges.insert(piece, ()));
    ranges
}
