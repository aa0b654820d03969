//! Integers and coordinates as sums of multiples, and how they change from one turn to the next.

use cranelift_entity::SecondaryMap;
use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::{SmallVec, smallvec};

use super::code::Code;
use super::flow::Brackets;
use super::op::{Arg, Class, Kind, Op, Value};
use super::operation::{ALL_DIMENSIONS, Arithmetic, DIMENSIONS, Operation};
use crate::num::float::ElementType::{I32, U32};

/// A longer sum counts as unknown, which keeps the work for each op constant.
const MOST_TERMS: usize = 6;

/// A scalar, or one dimension of an index, about which nothing more is known.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Atom {
    pub value: Value,
    pub dimension: usize,
}

/// `constant + factor * atom + …`, modulo 2^32.
#[derive(Clone, Default, PartialEq, Eq)]
pub(crate) struct Sum {
    pub constant: i32,
    /// In order of their atoms, and with no factor of zero.
    pub terms: SmallVec<[(Atom, i32); 2]>,
}

/// A sum for each dimension of an index.
pub(crate) type Coordinates = [Sum; DIMENSIONS];

impl Sum {
    pub(crate) fn of_constant(constant: i32) -> Sum {
        Sum { constant, terms: SmallVec::new() }
    }

    pub(crate) fn of_atom(value: Value, dimension: usize) -> Sum {
        Sum { constant: 0, terms: smallvec![(Atom { value, dimension }, 1)] }
    }

    pub(crate) fn as_constant(&self) -> Option<i32> {
        self.terms.is_empty().then_some(self.constant)
    }

    pub(crate) fn as_atom(&self) -> Option<Atom> {
        match *self.terms {
            [(atom, 1)] if self.constant == 0 => Some(atom),
            _ => None,
        }
    }

    /// `self + factor * other`.
    pub(crate) fn add_multiple(&self, factor: i32, other: &Sum) -> Sum {
        let mut sum = self.clone();
        sum.constant = sum.constant.wrapping_add(factor.wrapping_mul(other.constant));
        for &(atom, count) in &other.terms {
            let count = factor.wrapping_mul(count);
            match sum.terms.binary_search_by_key(&atom, |&(atom, _)| atom) {
                Ok(place) => sum.terms[place].1 = sum.terms[place].1.wrapping_add(count),
                Err(place) => sum.terms.insert(place, (atom, count)),
            }
        }
        sum.terms.retain(|(_, factor)| *factor != 0);
        sum
    }

    pub(crate) fn minus(&self, other: &Sum) -> Sum {
        self.add_multiple(-1, other)
    }

    /// The sum with each atom replaced, or `None` if one has no replacement.
    fn substitute(&self, constant: i32, replace: impl Fn(Atom) -> Option<Sum>) -> Option<Sum> {
        self.terms.iter().try_fold(Sum::of_constant(constant), |sum, &(atom, factor)| {
            Some(sum.add_multiple(factor, &replace(atom)?))
        })
    }
}

fn combine(arithmetic: Arithmetic, left: &Sum, right: &Sum) -> Option<Sum> {
    let scaled = |factor: i32, sum: &Sum| Sum::default().add_multiple(factor, sum);
    let sum = match (arithmetic, left.as_constant(), right.as_constant()) {
        (Arithmetic::Add, ..) => left.add_multiple(1, right),
        (Arithmetic::Sub, ..) => left.minus(right),
        (Arithmetic::Mul, Some(factor), _) => scaled(factor, right),
        (Arithmetic::Mul, _, Some(factor)) => scaled(factor, left),
        (Arithmetic::ShiftLeft, _, Some(count @ 0..32)) => scaled(1 << count, left),
        _ => return None,
    };
    (sum.terms.len() <= MOST_TERMS).then_some(sum)
}

/// What is known of a whole kernel, for the analysis of each of its loops.
pub(crate) struct Facts {
    varies: SecondaryMap<Value, bool>,
    constants: FxHashMap<(Value, usize), i32>,
    /// The position of the first op that writes each value.
    first_writer: SecondaryMap<Value, usize>,
}

impl Facts {
    /// Whether a value is a joint, or a register that is not the allocator's.
    pub(crate) fn varies(&self, value: Value) -> bool {
        self.varies[value]
    }

    pub(crate) fn gather(code: &Code) -> Facts {
        let mut facts = Facts {
            varies: super::tidy::find_varying_values(code),
            constants: FxHashMap::default(),
            first_writer: SecondaryMap::with_default(usize::MAX),
        };
        for (position, op) in code.ops().enumerate() {
            for value in op.writes() {
                facts.first_writer[value] = facts.first_writer[value].min(position);
            }
            let sums = Sums { code, facts: &facts, known: FxHashMap::default() };
            let constants: SmallVec<[_; DIMENSIONS]> = (sums.definitions(op))
                .filter_map(|(place, sum)| Some((place, sum.as_constant()?)))
                .collect();
            facts.constants.extend(constants);
        }
        facts
    }
}

/// The values of one loop, in terms of those from outside it and those that it carries.
pub(crate) struct Sums<'a> {
    code: &'a Code,
    facts: &'a Facts,
    known: FxHashMap<(Value, usize), Sum>,
}

impl Sums<'_> {
    /// One dimension of an index, or a scalar, which is the same in all.
    pub(crate) fn of(&self, value: Value, dimension: usize) -> Sum {
        let dimension = if self.code.class(value) == Class::Index { dimension } else { 0 };
        let constant = || self.facts.constants.get(&(value, dimension)).copied();
        (self.known.get(&(value, dimension)).cloned())
            .or_else(|| constant().map(Sum::of_constant))
            .unwrap_or_else(|| Sum::of_atom(value, dimension))
    }

    pub(crate) fn coordinates(&self, index: Value) -> Coordinates {
        std::array::from_fn(|dimension| self.of(index, dimension))
    }

    pub(crate) fn operand(&self, arg: &Arg, dimension: usize) -> Option<Sum> {
        match arg {
            Arg::Imm(bits) => Some(Sum::of_constant(*bits as i32)),
            Arg::Read(values) | Arg::Update { old: values, .. } => {
                (!self.facts.varies[values[0]]).then(|| self.of(values[0], dimension))
            }
            Arg::Write(_) | Arg::Word(_) => None,
        }
    }

    /// One dimension of what an op writes.
    fn result(&self, op: &Op, dimension: usize) -> Option<Sum> {
        let operand = |position: usize| self.operand(op.args.get(position)?, dimension);
        match op.operation {
            _ if op.predicate.is_some() => None,
            Operation::IndexArithmetic(_, mask) | Operation::SetDimensions(mask)
                if mask >> dimension & 1 == 0 =>
            {
                operand(0)
            }
            Operation::Arithmetic(arithmetic, I32 | U32)
            | Operation::IndexArithmetic(arithmetic, _) => {
                combine(arithmetic, &operand(1)?, &operand(2)?)
            }
            Operation::Move(Some(I32 | U32))
            | Operation::MoveIndex
            | Operation::SetDimensions(_) => operand(1),
            Operation::ReadDimension(read) => self.operand(op.args.get(1)?, read.into()),
            _ => None,
        }
    }

    fn definitions<'s>(&'s self, op: &'s Op) -> impl Iterator<Item = ((Value, usize), Sum)> + 's {
        let dest = op.writes().next().filter(|&dest| !self.facts.varies[dest]);
        let count = match dest.map(|dest| self.code.class(dest)) {
            Some(Class::Scalar) => 1,
            Some(Class::Index) => DIMENSIONS,
            _ => 0,
        };
        (0..count)
            .filter_map(move |dimension| Some(((dest?, dimension), self.result(op, dimension)?)))
    }
}

/// A scalar or an index that a loop carries from one turn to the next.
struct Carried<'a> {
    /// Sets it before the loop.
    entry: &'a Op,
    /// Sets it at the end of each turn.
    latch: &'a Op,
}

/// How the values of one loop change with its turns.
pub(crate) struct Turns<'a> {
    pub sums: Sums<'a>,
    inside: FxHashSet<Value>,
    /// The key is the head: the copy that the body reads.
    carried: FxHashMap<Value, Carried<'a>>,
    opening: &'a Op,
}

impl<'a> Turns<'a> {
    pub(crate) fn analyse(code: &'a Code, facts: &'a Facts, brackets: Brackets) -> Self {
        let Brackets { first, last } = brackets;
        let (opening, body) = (&code.ops[first], &code.ops[first + 1..last]);
        let mut sums = Sums { code, facts, known: FxHashMap::default() };
        for op in body {
            let found: SmallVec<[_; DIMENSIONS]> = sums.definitions(op).collect();
            sums.known.extend(found);
        }
        let latches: FxHashMap<Value, &Op> = (body.iter().rev())
            .take_while(|op| !op.is_control())
            .filter_map(|op| Some((op.writes().next()?, op)))
            .collect();
        let carried = body.iter().take_while(|op| !op.is_control()).filter_map(|op| {
            let (head, joint) = op.as_copy()?;
            let entry = code.ops[..first].get(facts.first_writer[joint])?;
            Some((head, Carried { entry, latch: latches.get(&joint)? }))
        });
        let inside = code.ops[first..last].iter().flat_map(Op::writes).collect();
        Turns { sums, inside, carried: carried.collect(), opening }
    }

    pub(crate) fn is_inside(&self, value: Value) -> bool {
        self.inside.contains(&value)
    }

    /// Whether a value is the counter, or one that the turn before gave.
    pub(crate) fn is_carried(&self, value: Value) -> bool {
        self.carried.contains_key(&value) || self.is_counter(value)
    }

    fn is_counter(&self, value: Value) -> bool {
        matches!(self.opening.kind, Kind::Loop { counter, .. } if counter == value)
    }

    /// What each turn adds to a sum, if that is always the same.
    pub(crate) fn step(&self, sum: &Sum) -> Option<Sum> {
        sum.substitute(0, |Atom { value, dimension }| {
            if !self.is_inside(value) {
                return Some(Sum::default());
            }
            let step = if self.is_counter(value) {
                self.sums.operand(&self.opening.args[2], 0)?
            } else {
                let next = self.sums.result(self.carried.get(&value)?.latch, dimension)?;
                next.minus(&Sum::of_atom(value, dimension))
            };
            step.terms.iter().all(|(atom, _)| !self.is_inside(atom.value)).then_some(step)
        })
    }

    /// A sum in the first turn, in terms of values from before the loop.
    pub(crate) fn start(&self, sum: &Sum) -> Option<Sum> {
        sum.substitute(sum.constant, |Atom { value, dimension }| {
            if !self.is_inside(value) {
                Some(Sum::of_atom(value, dimension))
            } else if self.is_counter(value) {
                self.sums.operand(&self.opening.args[0], 0)
            } else {
                self.sums.result(self.carried.get(&value)?.entry, dimension)
            }
        })
    }
}

/// Makes the ops that compute sums, for a pass to put in their place.
pub(crate) struct Emitter<'c> {
    /// Gives the new values.
    pub code: &'c mut Code,
    pub ops: Vec<Op>,
}

impl Emitter<'_> {
    /// Appends an op with a new result, and these operands after it.
    pub(crate) fn compute(
        &mut self,
        class: Class,
        operation: Operation,
        operands: impl IntoIterator<Item = Arg>,
    ) -> Value {
        let value = self.code.new_value(class);
        self.ops.push(operands.into_iter().fold(Op::of(operation).write(value), Op::arg));
        value
    }

    pub(crate) fn int_arithmetic(
        &mut self,
        arithmetic: Arithmetic,
        left: Value,
        right: Arg,
    ) -> Value {
        self.compute(Class::Scalar, Operation::on_ints(arithmetic), [Arg::of(left), right])
    }

    pub(crate) fn copy(&mut self, source: Value) -> Value {
        let class = self.code.class(source);
        let value = self.code.new_value(class);
        self.ops.push(Op::copy(class, value, source));
        value
    }

    /// The register that has an operand.
    pub(crate) fn emit_register(&mut self, operand: &Arg) -> Value {
        match operand {
            Arg::Read(values) => values[0],
            _ => self.compute(Class::Scalar, Operation::MOVE_INT, [operand.clone()]),
        }
    }

    /// An immediate or a scalar register that has the sum.
    pub(crate) fn emit_scalar(&mut self, sum: &Sum) -> Arg {
        let mut total = None;
        for &(Atom { mut value, dimension }, factor) in &sum.terms {
            if self.code.class(value) == Class::Index {
                let read = Operation::ReadDimension(dimension as u8);
                value = self.compute(Class::Scalar, read, [Arg::of(value)]);
            }
            if factor != 1 {
                value = self.int_arithmetic(Arithmetic::Mul, value, Arg::Imm(factor.into()));
            }
            total = Some(match total {
                Some(total) => self.int_arithmetic(Arithmetic::Add, total, Arg::of(value)),
                None => value,
            });
        }
        let constant = Arg::Imm(sum.constant.into());
        match total {
            Some(total) if sum.constant == 0 => Arg::of(total),
            Some(total) => Arg::of(self.int_arithmetic(Arithmetic::Add, total, constant)),
            None => constant,
        }
    }

    /// An index that has these coordinates. It starts from one that has some of them, or from zeros.
    pub(crate) fn emit_index(&mut self, coordinates: &Coordinates) -> Value {
        let source = |dimension: usize| {
            let atom = coordinates[dimension].as_atom().filter(|atom| atom.dimension == dimension);
            atom.map(|atom| atom.value).filter(|&value| self.code.class(value) == Class::Index)
        };
        let sources: [Option<Value>; DIMENSIONS] = std::array::from_fn(source);
        let base = sources.into_iter().flatten().last();
        let mut index = base.unwrap_or_else(|| {
            self.compute(Class::Index, Operation::SetDimensions(ALL_DIMENSIONS), [Arg::Imm(0)])
        });
        for (dimension, sum) in coordinates.iter().enumerate() {
            let is_set =
                if base.is_some() { sources[dimension] == base } else { *sum == Sum::default() };
            if !is_set {
                index = self.set_dimension(index, dimension, sum);
            }
        }
        index
    }

    pub(crate) fn set_dimension(&mut self, old: Value, dimension: usize, sum: &Sum) -> Value {
        let (scalar, new) = (self.emit_scalar(sum), self.code.new_value(Class::Index));
        self.ops
            .push(Op::of(Operation::SetDimensions(1 << dimension)).update(new, old).arg(scalar));
        new
    }
}
