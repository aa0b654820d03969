//! Removes work: invariants leave loops, equal ops are shared, and unused ones are dropped.

use cranelift_entity::SecondaryMap;
use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::SmallVec;

use super::code::Code;
use super::flow::{self, Brackets};
use super::op::{Arg, Class, Kind, Label, Op, Space, Value};

pub(crate) fn tidy(code: &mut Code) {
    drop_unused(code);
    hoist_invariants(code);
    share_equal_ops(code);
    drop_unused(code);
}

/// Whether each value may change after it is written.
pub(crate) fn find_varying_values(code: &Code) -> SecondaryMap<Value, bool> {
    let mut written = SecondaryMap::<Value, bool>::new();
    let mut varies = SecondaryMap::new();
    for value in code.ops().flat_map(Op::writes) {
        varies[value] = std::mem::replace(&mut written[value], true) || code.is_fixed(value);
    }
    varies
}

/// Whether the op gives the same results wherever its operands are known.
fn is_movable(code: &Code, op: &Op, varies: &SecondaryMap<Value, bool>) -> bool {
    // Address registers cannot be spilled, so their lives must stay short.
    (op.is_pure() || op.access.is_some_and(|access| access.is_stable))
        && op
            .reads()
            .chain(op.writes())
            .all(|value| !varies[value] && code.class(value) != Class::Address)
}

pub(crate) fn drop_unused(code: &mut Code) {
    let mut writers = SecondaryMap::<Value, SmallVec<[usize; 2]>>::new();
    let mut needed = vec![false; code.ops.len()];
    let mut pending = Vec::new();
    for (index, op) in code.ops.iter().enumerate() {
        op.writes().for_each(|value| writers[value].push(index));
        if op.is_control() || op.access.is_some_and(|access| access.writes) {
            pending.push(index);
        }
    }
    while let Some(index) = pending.pop() {
        if !std::mem::replace(&mut needed[index], true) {
            code.ops[index]
                .reads()
                .for_each(|value| pending.extend(std::mem::take(&mut writers[value])));
        }
    }
    let mut needed = needed.into_iter();
    code.ops.retain(|_| needed.next() == Some(true));
}

pub(crate) fn hoist_invariants(code: &mut Code) {
    hoist_chosen(code, |_| true);
}

/// Moves the invariant ops that `may_leave` picks out of their loops.
pub(crate) fn hoist_chosen(code: &mut Code, may_leave: impl Fn(&Op) -> bool) {
    /// A loop that is open at the current op, or the whole kernel.
    struct Level {
        ops: Vec<Op>,
        /// The index of the op that closes it.
        last: usize,
        /// No op may leave for a level outside this one.
        floor: usize,
        /// The labels of the jumps that may skip the current op.
        skips: FxHashSet<Label>,
    }
    let varies = find_varying_values(code);
    let barriers: Vec<usize> =
        (0..code.ops.len()).filter(|&index| code.ops[index].is_barrier()).collect();
    let mut loops = flow::find_loops(&code.ops).into_iter().peekable();
    let mut levels =
        vec![Level { ops: Vec::new(), last: usize::MAX, floor: 0, skips: FxHashSet::default() }];
    let mut home = SecondaryMap::<Value, usize>::new();
    for (index, op) in code.take_ops().into_iter().enumerate() {
        if let Some(Brackets { first, last }) = loops.next_if(|brackets| brackets.first == index) {
            // A write to the configuration may change how the arithmetic in its loop rounds.
            let next_barrier = barriers.get(barriers.partition_point(|&barrier| barrier < first));
            let has_barrier = next_barrier.is_some_and(|&barrier| barrier < last);
            let floor = if has_barrier { levels.len() } else { levels[levels.len() - 1].floor };
            levels.push(Level { ops: Vec::new(), last, floor, skips: FxHashSet::default() });
        }
        let innermost = levels.len() - 1;
        match op.kind {
            Kind::Jump(label) => _ = levels[innermost].skips.insert(label),
            Kind::Label(label) => _ = levels[innermost].skips.remove(&label),
            _ => {}
        }
        let mut level = innermost;
        if is_movable(code, &op, &varies) && may_leave(&op) {
            // A load stays under its condition, since its tensor may be absent otherwise.
            let guard =
                op.access.and_then(|_| levels.iter().rposition(|level| !level.skips.is_empty()));
            let floor = levels[innermost].floor.max(guard.unwrap_or(0));
            level = op.reads().map(|value| home[value]).fold(floor, usize::max).min(innermost);
        }
        op.writes().for_each(|value| home[value] = level);
        levels[level].ops.push(op);
        if let Some(finished) = levels.pop_if(|level| level.last == index) {
            levels[innermost - 1].ops.extend(finished.ops);
        }
    }
    code.ops = levels.into_iter().flat_map(|level| level.ops).collect();
}

/// Numbers the dominator tree in preorder, and gives each block the numbers of its subtree. So
/// block `a` dominates block `b` if `ranges[a]` contains `ranges[b].start`.
fn number_dominator_tree(blocks: &[flow::Block]) -> Vec<std::ops::Range<usize>> {
    let mut parent = vec![0; blocks.len()];
    for (index, block) in blocks.iter().enumerate() {
        let common = block.predecessors.iter().copied().filter(|&before| before < index).reduce(
            |mut one, mut other| {
                while one != other {
                    (one, other) = (parent[one.max(other)], one.min(other));
                }
                one
            },
        );
        parent[index] = common.unwrap_or(0);
    }
    let mut sizes = vec![1; blocks.len()];
    for index in (1..blocks.len()).rev() {
        sizes[parent[index]] += sizes[index];
    }
    let mut next_child = vec![1; blocks.len()];
    let mut ranges = Vec::with_capacity(blocks.len());
    for (index, size) in sizes.into_iter().enumerate() {
        let start = if index == 0 { 0 } else { next_child[parent[index]] };
        next_child[parent[index]] += if index == 0 { 0 } else { size };
        next_child[index] = start + 1;
        ranges.push(start..start + size);
    }
    ranges
}

/// Drops each op whose results an equal op has already given on every path to it.
fn share_equal_ops(code: &mut Code) {
    let varies = find_varying_values(code);
    let blocks = flow::split_into_blocks(&code.ops);
    let dominance = number_dominator_tree(&blocks);
    let has_barrier = code.ops().any(Op::is_barrier);
    let mut replacements = SecondaryMap::<Value, Option<Value>>::new();
    let mut known = FxHashMap::default();
    let mut ops = code.take_ops().into_iter();
    for (number, block) in blocks.iter().enumerate() {
        for mut op in ops.by_ref().take(block.ops.len()) {
            op.rename_reads(|value| replacements[value].unwrap_or(value));
            if has_barrier && (op.is_control() || op.is_barrier()) {
                known = FxHashMap::default();
            }
            if is_movable(code, &op, &varies) {
                if let Some((dest, source)) =
                    op.as_copy().filter(|&(_, source)| !code.is_fixed(source))
                {
                    replacements[dest] = Some(source);
                    continue;
                }
                let results: SmallVec<[Value; 4]> = op.writes().collect();
                let (earlier_block, earlier_results) =
                    known.entry(identity(code, &op)).or_insert((number, results.clone()));
                if !dominance[*earlier_block].contains(&dominance[number].start) {
                    (*earlier_block, *earlier_results) = (number, results);
                } else if *earlier_results != results {
                    for (&new, &old) in results.iter().zip(earlier_results.iter()) {
                        replacements[new] = Some(old);
                    }
                    continue;
                }
            }
            code.ops.push(op);
        }
    }
}

/// Everything about an op but the names of its results.
fn identity(code: &Code, op: &Op) -> impl Eq + std::hash::Hash + use<> {
    let mut args = op.args.clone();
    for arg in &mut args {
        if let Arg::Write(values) | Arg::Update { new: values, .. } = arg {
            values.fill(Value::from_u32(0));
        }
    }
    let class = op.writes().next().map(|value| code.class(value));
    (op.kind == Kind::Copy, op.lane_bytes, op.operation.clone(), args, op.predicate, class)
}

/// Gives a store its own copy of coordinates that a load has used and that change afterwards.
/// Otherwise the next load would wait for this store, and unrolled turns could not overlap.
pub(crate) fn copy_store_coordinates(code: &mut Code) {
    for run in code.take_ops().split_inclusive(Op::is_control) {
        let (mut loaded, mut updated) = (FxHashSet::default(), FxHashSet::default());
        for arg in run.iter().flat_map(|op| &op.args) {
            if let Arg::Update { old, .. } = arg {
                updated.extend(old.iter().copied());
            }
        }
        for mut op in run.iter().cloned() {
            let access = op.access.filter(|access| matches!(access.space, Space::Tensors(_)));
            let coordinates = op.reads().find(|&value| code.class(value) == Class::Index);
            match access.zip(coordinates) {
                Some((access, shared)) if !access.writes => drop(loaded.insert(shared)),
                Some((_, shared)) if loaded.contains(&shared) && updated.contains(&shared) => {
                    let own = code.new_value(Class::Index);
                    let mut copy = Op::copy(Class::Index, own, shared).at(op.span);
                    // Not a copy to the coalescer, which would undo it.
                    copy.kind = Kind::Plain;
                    code.push(copy);
                    op.rename_reads(|value| if value == shared { own } else { value });
                }
                _ => {}
            }
            code.ops.push(op);
        }
    }
}
