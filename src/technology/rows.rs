//! The cost of each kind of op, in time or in area, as a formula in its sizes.

use serde::Deserialize;

use super::{Extent, signed_digits};
use crate::ir::{Module, Node, Op};

/// A number in a table. None is negative, so no op gets cheaper as it grows.
#[derive(Clone, Copy, Debug, Default, Deserialize)]
#[serde(try_from = "f64")]
pub(crate) struct Figure(pub(crate) f64);

impl TryFrom<f64> for Figure {
    type Error = &'static str;

    fn try_from(value: f64) -> Result<Self, Self::Error> {
        let is_sound = (0.0..=1e9).contains(&value);
        is_sound.then_some(Figure(value)).ok_or("a figure must be from 0 to 1e9")
    }
}

/// The cost of one kind of op, as a sum of terms in its two sizes.
#[derive(Clone, Copy, Debug, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct Row {
    base: Figure,
    log_width: Figure,
    width: Figure,
    log_count: Figure,
    count: Figure,
    count_log_width: Figure,
    count_width: Figure,
}

impl Row {
    pub(crate) fn at(&self, width: u32, count: u64) -> f64 {
        let (width, count) = (f64::from(width.max(1)), count.max(1) as f64);
        self.base.0
            + (self.log_width.0 + self.count_log_width.0 * count) * width.log2()
            + (self.width.0 + self.count_width.0 * count) * width
            + self.log_count.0 * count.log2()
            + self.count.0 * count
    }

    /// The part of the cost that each further bit adds alike.
    pub(crate) fn per_bit(&self) -> f64 {
        self.width.0
    }
}

/// A row for each kind of op.
#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Rows {
    pub(crate) not: Row,
    pub(crate) and: Row,
    pub(crate) xor: Row,
    pub(crate) mux: Row,
    select: Row,
    lookup: Row,
    pub(crate) add: Row,
    pub(crate) subtract: Row,
    pub(crate) increment: Row,
    multiply: Row,
    divide: Row,
    signed_divide: Row,
    shift: Row,
    equal: Row,
    compare: Row,
    reduce: Row,
    parity: Row,
    /// What an adder adds to a sum that only it reads, which synthesis merges with it.
    pub(crate) merged_add: Option<Row>,
    /// What an adder adds to any other sum whose low bits it can start on.
    pub(crate) chained_add: Option<Row>,
}

impl Rows {
    /// The cost of an op on these operands.
    pub(crate) fn cost(&self, module: &Module, op: Op, width: u32, operands: &[Node]) -> f64 {
        let has_constant = operands.iter().any(|&operand| module.constant(operand).is_some());
        let extent = |at: usize| Extent::of(module, operands[at]);
        let widest = || extent(0).bits.max(extent(1).bits);
        let (row, width, count) = match op {
            Op::Input(_) | Op::Const(_) | Op::Register(_) | Op::InstanceOutput(..) => return 0.0,
            Op::Concat | Op::Slice(_) | Op::SignExtend => return 0.0,
            Op::Not => (&self.not, width, 1),
            Op::And | Op::Or | Op::Xor if has_constant => (&self.not, width, 1),
            Op::And | Op::Or => (&self.and, width, 1),
            Op::Xor => (&self.xor, width, 1),
            Op::Mux => (&self.mux, width, 1),
            Op::Select => (&self.select, width, operands.len() as u64 - 1),
            Op::MemoryRead(id) => (&self.select, width, module.memories[id].depth),
            Op::Lookup(id) => (&self.lookup, width, module.table(id).entries.len() as u64),
            Op::Neg => (&self.increment, extent(0).bits, 1),
            Op::Add | Op::Sub => {
                // No carry starts among the low bits where an addend is zero.
                let skipped = if op == Op::Add { extent(0).low_zeros } else { 0 };
                let carried = widest().saturating_sub(skipped.max(extent(1).low_zeros));
                (self.adder_row(module, op, operands), carried, 1)
            }
            Op::Mul => {
                let addends = |at: usize| match module.constant(operands[at]) {
                    Some(factor) => signed_digits(factor).len() as u64,
                    None => extent(at).bits.saturating_sub(extent(at).low_zeros).into(),
                };
                let product = width.min(extent(0).bits + extent(1).bits);
                (&self.multiply, product, addends(0).min(addends(1)))
            }
            Op::UDiv | Op::URem => {
                (&self.divide, extent(1).unsigned_bits, extent(0).unsigned_bits.into())
            }
            Op::SDiv | Op::SRem => (&self.signed_divide, extent(1).bits, extent(0).bits.into()),
            Op::Shl | Op::Shr | Op::Sra => {
                let layers = extent(1).unsigned_bits.min(width.next_power_of_two().ilog2() + 1);
                (&self.shift, width, layers.into())
            }
            Op::Eq | Op::Ne if has_constant => (&self.reduce, widest(), 1),
            Op::Eq | Op::Ne => (&self.equal, widest(), 1),
            Op::Ult | Op::Ule | Op::Slt | Op::Sle => (&self.compare, widest(), 1),
            Op::ReduceAnd | Op::ReduceOr => (&self.reduce, extent(0).bits, 1),
            Op::ReduceXor => (&self.parity, module.width(operands[0]), 1),
        };
        row.at(width, count)
    }

    /// The row of an `Add`, a `Sub` or a `Neg`.
    pub(crate) fn adder_row(&self, module: &Module, op: Op, operands: &[Node]) -> &Row {
        let is_small = |&operand: &Node| {
            module.constant(operand).is_some() || Extent::of(module, operand).bits == 1
        };
        match op {
            Op::Add if !operands.iter().any(is_small) => &self.add,
            Op::Sub if !operands.iter().any(is_small) => &self.subtract,
            _ => &self.increment,
        }
    }
}
