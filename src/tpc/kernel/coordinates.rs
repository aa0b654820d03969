//! Makes the coordinates of a loop step by themselves, so that its turns can overlap.
//!
//! ```text
//! loop row { at[1] = row; load at }   =>   loop { walker += (0, 1, 0, 0, 0); load walker }
//! ```
//!
//! A sum of index registers takes one cycle and gives a whole new register, where setting a
//! dimension ties each turn to the last, and a scalar sum takes four. So a scalar that steps is read
//! from such a *walker* too. Afterwards the body does not read the hardware's counter.

use rustc_hash::{FxHashMap, FxHashSet};

use super::overlap::mark_private_accesses;
use crate::num::float::ElementType;
use crate::tpc::ir::linear::{Coordinates, Emitter, Facts, Sum, Turns};
use crate::tpc::ir::{
    ALL_DIMENSIONS, Access, Arg, Arithmetic, Class, Code, DIMENSIONS, Kind, Op, Operation, Value,
    flow,
};

const ADD: Operation = Operation::IndexArithmetic(Arithmetic::Add, ALL_DIMENSIONS);

/// How coordinates move through the turns, in values from before the loop.
#[derive(Clone, PartialEq)]
struct Path {
    start: Coordinates,
    step: Coordinates,
}

/// An index that follows a path.
struct Walker {
    path: Path,
    joint: Value,
    /// Its value in the current turn.
    value: Value,
}

struct Rewriter<'a> {
    turns: &'a Turns<'a>,
    facts: &'a Facts,
    /// Has the ops before the loop, and gives new values.
    code: &'a mut Code,
    walkers: Vec<Walker>,
    /// The ops that start each turn.
    top: Vec<Op>,
    replacements: FxHashMap<Value, Value>,
}

pub(super) fn step_coordinates(code: &mut Code) {
    let facts = Facts::gather(code);
    // With other strides, two coordinates may be one element.
    let may_alias = code.ops().any(|op| op.access.is_some_and(Access::may_move_tensors));
    let (mut next, mut done) = (code.without_ops(), 0);
    for brackets @ flow::Brackets { first, last } in flow::find_loops(&code.ops) {
        if flow::find_obstacle(&code.ops[first..last]).is_some() {
            continue;
        }
        next.ops.extend_from_slice(&code.ops[done..first]);
        next.span = code.ops[first].span;
        let turns = Turns::analyse(code, &facts, brackets);
        let mut body = code.ops[first + 1..last].to_vec();
        if !may_alias {
            mark_private_accesses(code, &turns, &mut body);
        }
        let rewriter = Rewriter {
            turns: &turns,
            facts: &facts,
            code: &mut next,
            walkers: Vec::new(),
            top: Vec::new(),
            replacements: FxHashMap::default(),
        };
        rewriter.rewrite(&code.ops[first], body, &code.ops[last]);
        done = last + 1;
    }
    next.ops.extend_from_slice(&code.ops[done..]);
    *code = next;
}

fn subtract(left: &Coordinates, right: &Coordinates) -> Coordinates {
    std::array::from_fn(|dimension| left[dimension].minus(&right[dimension]))
}

impl Rewriter<'_> {
    /// Appends the loop to the code. What it no longer needs is left for `tidy` to drop.
    fn rewrite(mut self, opening: &Op, body: Vec<Op>, closing: &Op) {
        // The walkers of loads and stores come first, since the others are found among them.
        for op in body.iter().filter(|op| op.access.is_some()) {
            for value in op.reads() {
                if self.is_inner(value, Class::Index) {
                    self.walk_steady_part(value);
                }
            }
        }
        let mut ops = Vec::new();
        for mut op in body {
            let (is_access, span, start) = (op.access.is_some(), op.span, ops.len());
            op.rename_reads(|value| self.replace(value, is_access, &mut ops));
            ops[start..].iter_mut().for_each(|op: &mut Op| op.span = span);
            ops.push(op);
        }
        let after = self.sink_latches(opening, &mut ops);
        let latches =
            self.walkers.iter().map(|walker| Op::copy(Class::Index, walker.joint, walker.value));
        let all = [opening.clone()].into_iter().chain(self.top).chain(ops).chain(latches);
        all.chain([closing.clone()]).chain(after).for_each(|op| self.code.push(op));
    }

    /// Whether a value is of this class, and is written once, inside the loop.
    fn is_inner(&self, value: Value, class: Class) -> bool {
        self.code.class(value) == class && self.turns.is_inside(value) && !self.facts.varies(value)
    }

    fn path_of(&self, coordinates: &Coordinates) -> Option<Path> {
        let mut path = Path { start: Default::default(), step: Default::default() };
        for (dimension, sum) in coordinates.iter().enumerate() {
            path.step[dimension] = self.turns.step(sum)?;
            path.start[dimension] = self.turns.start(sum)?;
        }
        Some(path)
    }

    /// Runs an emitter, and adds its ops to a list.
    fn emit<T>(code: &mut Code, ops: &mut Vec<Op>, build: impl FnOnce(&mut Emitter) -> T) -> T {
        let mut emitter = Emitter { code, ops: std::mem::take(ops) };
        let result = build(&mut emitter);
        *ops = emitter.ops;
        result
    }

    fn emit_before<T>(&mut self, build: impl FnOnce(&mut Emitter) -> T) -> T {
        let mut ops = Vec::new();
        let result = Self::emit(self.code, &mut ops, build);
        ops.into_iter().for_each(|op| self.code.push(op));
        result
    }

    /// The index that follows a path, with a new walker if none follows it yet.
    fn ensure_walker(&mut self, path: Path) -> Value {
        if let Some(walker) = self.walkers.iter().find(|walker| walker.path == path) {
            return walker.value;
        }
        // It starts one step early and steps at the top, so that no turn needs its old value too.
        let early =
            self.emit_before(|emitter| emitter.emit_index(&subtract(&path.start, &path.step)));
        if path.step == Coordinates::default() {
            return early;
        }
        let (step, joint) = (
            self.emit_before(|emitter| emitter.emit_index(&path.step)),
            self.code.new_value(Class::Index),
        );
        self.code.copy(joint, early);
        let value = Self::emit(self.code, &mut self.top, |emitter| {
            let head = emitter.copy(joint);
            emitter.compute(Class::Index, ADD, [Arg::of(step), Arg::of(head)])
        });
        self.walkers.push(Walker { path, joint, value });
        value
    }

    /// An index with the dimensions of `index` that step evenly, and zero in the others.
    fn walk_steady_part(&mut self, index: Value) -> Option<Value> {
        let steady = |sum: Sum| if self.turns.step(&sum).is_some() { sum } else { Sum::default() };
        let path = self.path_of(&self.turns.sums.coordinates(index).map(steady))?;
        Some(self.ensure_walker(path))
    }

    /// What stands for a value that an op reads. Any ops that it takes go to `ops`.
    fn replace(&mut self, value: Value, is_access: bool, ops: &mut Vec<Op>) -> Value {
        if let Some(&known) = self.replacements.get(&value) {
            return known;
        }
        let new = if self.is_inner(value, Class::Index) {
            match self.path_of(&self.turns.sums.coordinates(value)) {
                Some(path) => Some(self.ensure_walker(path)),
                None => is_access.then(|| self.rebuild(value, ops)).flatten(),
            }
        } else if self.is_inner(value, Class::Scalar) && self.turns.is_carried(value) {
            self.read_from_walker(&self.turns.sums.of(value, 0))
        } else {
            None
        };
        self.replacements.extend(new.map(|new| (value, new)));
        new.unwrap_or(value)
    }

    /// Makes an index from a walker and the scalars that are in its other dimensions.
    fn rebuild(&mut self, index: Value, ops: &mut Vec<Op>) -> Option<Value> {
        let mut scalars = Vec::new();
        for (dimension, sum) in self.turns.sums.coordinates(index).iter().enumerate() {
            if self.turns.step(sum).is_none() {
                let scalar =
                    sum.as_atom().filter(|atom| self.code.class(atom.value) == Class::Scalar)?;
                scalars.push((dimension, Sum::of_atom(scalar.value, 0)));
            }
        }
        let base = self.walk_steady_part(index)?;
        Some(Self::emit(self.code, ops, |emitter| {
            scalars
                .iter()
                .fold(base, |index, (dimension, sum)| emitter.set_dimension(index, *dimension, sum))
        }))
    }

    /// A scalar that steps, from a dimension that has the same step.
    fn read_from_walker(&mut self, sum: &Sum) -> Option<Value> {
        let (step, start) = (self.turns.step(sum)?, self.turns.start(sum)?);
        if step == Sum::default() {
            return None;
        }
        let found = self.walkers.iter().find_map(|walker| {
            let dimension =
                (0..DIMENSIONS).find(|&dimension| walker.path.step[dimension] == step)?;
            Some((walker.value, dimension, start.minus(&walker.path.start[dimension])))
        });
        let (index, dimension, offset) = found.unwrap_or_else(|| {
            let mut path = Path { start: Default::default(), step: Default::default() };
            (path.start[0], path.step[0]) = (start, step);
            (self.ensure_walker(path), 0, Sum::default())
        });
        let offset = self.emit_before(|emitter| emitter.emit_scalar(&offset));
        Some(Self::emit(self.code, &mut self.top, |emitter| {
            let read = emitter.compute(
                Class::Scalar,
                Operation::ReadDimension(dimension as u8),
                [Arg::of(index)],
            );
            if offset == Arg::Imm(0) {
                read
            } else {
                emitter.int_arithmetic(Arithmetic::Add, read, offset)
            }
        }))
    }

    /// Takes out of the body each latch whose index only the code after the loop reads, and gives
    /// the ops that set it there instead.
    ///
    /// ```text
    /// loop { …; at = walker }   =>   loop { … }; if the loop has run { at = walker }
    /// ```
    fn sink_latches(&mut self, opening: &Op, body: &mut Vec<Op>) -> Vec<Op> {
        let Kind::Loop { compare, .. } = opening.kind else { return Vec::new() };
        let walker_of = |op: &Op| {
            let (joint, source) = op.as_copy().filter(|&(dest, _)| self.facts.varies(dest))?;
            Some((joint, self.walkers.iter().find(|walker| walker.value == source)?))
        };
        let mut needed = FxHashSet::default();
        for op in body.iter().rev().filter(|op| walker_of(op).is_none()) {
            let is_kept = |value| needed.contains(&value) || self.facts.varies(value);
            if op.access.is_some_and(|access| access.writes) || op.writes().any(is_kept) {
                needed.extend(op.reads());
            }
        }
        let mut after = Emitter { code: &mut *self.code, ops: Vec::new() };
        body.retain(|op| {
            let Some((joint, own)) = walker_of(op).filter(|(joint, _)| !needed.contains(joint))
            else {
                return true;
            };
            let walker =
                self.walkers.iter().find(|walker| walker.path.step == own.path.step).unwrap_or(own);
            let mut last = after.copy(walker.joint);
            if walker.path != own.path {
                let offset = after.emit_index(&subtract(&own.path.start, &walker.path.start));
                last = after.compute(Class::Index, ADD, [Arg::of(offset), Arg::of(last)]);
            }
            let terms = [Arg::of(after.emit_register(&opening.args[0])), opening.args[1].clone()];
            let has_run = after.compute(
                Class::ScalarPredicate,
                Operation::Compare(compare, ElementType::I32),
                terms,
            );
            let (old, new) = (after.copy(joint), after.code.new_value(Class::Index));
            after.ops.push(Op::of(Operation::MoveIndex).update(new, old).read(last).when(has_run));
            after.ops.push(Op::copy(Class::Index, joint, new));
            false
        });
        after.ops
    }
}
