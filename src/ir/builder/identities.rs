//! Logic, arithmetic and selection, with their local identities.
//!
//! These hold at every level of optimisation: C needs them to find that a loop ends, and a
//! comparison that cannot vary would draw a lint warning.

use std::sync::Arc;

use super::Builder;
use crate::ir::{Node, Op, Table};
use crate::num::Bits;

/// Defines a method for each binary op.
macro_rules! binary_ops {
    ($($method:ident => $op:ident),*) => {$(
        pub(crate) fn $method(&mut self, left: Node, right: Node) -> Node {
            self.binary(Op::$op, left, right)
        }
    )*};
}

impl Builder {
    binary_ops!(and => And, or => Or, xor => Xor, add => Add, sub => Sub, mul => Mul);
    binary_ops!(shl => Shl, shr => Shr, sra => Sra, eq => Eq, ne => Ne, ult => Ult, slt => Slt);

    pub(crate) fn not(&mut self, value: Node) -> Node {
        self.unary(Op::Not, value)
    }

    pub(crate) fn neg(&mut self, value: Node) -> Node {
        self.unary(Op::Neg, value)
    }

    pub(crate) fn negate_if(&mut self, condition: Node, value: Node) -> Node {
        let negated = self.neg(value);
        self.mux(condition, negated, value)
    }

    /// Whether any bit is set.
    pub(crate) fn any(&mut self, value: Node) -> Node {
        self.unary(Op::ReduceOr, value)
    }

    /// Whether the unsigned value equals `number`, which need not fit its width.
    pub(crate) fn equals(&mut self, value: Node, number: u64) -> Node {
        let wanted = Bits::from_u64(self.width(value), number);
        if wanted.to_u64() != Some(number) {
            return self.zeros(1);
        }
        let wanted = self.constant(wanted);
        self.eq(value, wanted)
    }

    /// Whether the unsigned value is less than `bound`, which need not fit its width.
    pub(crate) fn is_below(&mut self, value: Node, bound: u64) -> Node {
        let limit = Bits::from_u64(self.width(value), bound);
        if limit.to_u64() != Some(bound) {
            return self.ones(1);
        }
        let limit = self.constant(limit);
        self.ult(value, limit)
    }

    /// Combines operands with an associative op, as a balanced tree. `None` if there are none.
    pub(crate) fn tree(&mut self, op: Op, operands: &[Node]) -> Option<Node> {
        if operands.len() <= 1 {
            return operands.first().copied();
        }
        let (left, right) = operands.split_at(operands.len().div_ceil(2));
        let (left, right) = (self.tree(op, left)?, self.tree(op, right)?);
        Some(self.binary(op, left, right))
    }

    /// `Not`, `Neg` or a reduction.
    pub(crate) fn unary(&mut self, op: Op, value: Node) -> Node {
        let operand_width = self.width(value);
        let width = if matches!(op, Op::Not | Op::Neg) { operand_width } else { 1 };
        if let Some(folded) = self.fold(op, width, &[value]) {
            return folded;
        }
        match op {
            // ~~x = x, and --x = x
            Op::Not | Op::Neg if self.module.op(value) == op => self.module.operands(value)[0],
            Op::Not => self.raw(op, width, &[value]),
            // One bit is its own negation and its own reduction.
            _ if operand_width == 1 => value,
            _ => self.raw(op, width, &[value]),
        }
    }

    /// Any op of two operands but `Concat`.
    pub(crate) fn binary(&mut self, op: Op, mut left: Node, mut right: Node) -> Node {
        debug_assert!(
            matches!(op, Op::Shl | Op::Shr | Op::Sra) || self.width(left) == self.width(right),
            "{op:?} of unequal widths"
        );
        let width = if op.is_comparison() { 1 } else { self.width(left) };
        if width == 0 {
            return left;
        }
        if let Some(folded) = self.fold(op, width, &[left, right]) {
            return folded;
        }
        if op.is_commutative() && self.as_constant(left).is_some() {
            (left, right) = (right, left);
        }
        let simpler = if left == right {
            self.with_itself(op, left)
        } else if let Some(constant) = self.as_constant(right).cloned() {
            self.with_constant_right(op, left, right, &constant)
        } else if self.as_constant(left).is_some() {
            self.with_constant_left(op, left, right)
        } else {
            self.with_complement(op, left, right)
        };
        simpler.unwrap_or_else(|| self.raw(op, width, &[left, right]))
    }

    fn with_itself(&mut self, op: Op, value: Node) -> Option<Node> {
        Some(match op {
            Op::And | Op::Or => value,
            Op::Xor | Op::Sub | Op::URem | Op::SRem => self.zeros(self.width(value)),
            Op::Eq | Op::Ule | Op::Sle => self.ones(1),
            Op::Ne | Op::Ult | Op::Slt => self.zeros(1),
            _ => return None,
        })
    }

    /// x & ~x = 0, and x | ~x = x ^ ~x = all ones.
    fn with_complement(&mut self, op: Op, left: Node, right: Node) -> Option<Node> {
        let module = &self.module;
        let inverts =
            |outer, inner| module.op(outer) == Op::Not && module.operands(outer)[0] == inner;
        match op {
            Op::And | Op::Or | Op::Xor if !inverts(left, right) && !inverts(right, left) => None,
            Op::And => Some(self.zeros(self.width(left))),
            Op::Or | Op::Xor => Some(self.ones(self.width(left))),
            _ => None,
        }
    }

    fn with_constant_right(
        &mut self,
        op: Op,
        left: Node,
        right: Node,
        constant: &Bits,
    ) -> Option<Node> {
        let width = self.width(left);
        let (zero, ones) = (constant.is_zero(), constant.is_ones());
        Some(match op {
            Op::Or | Op::Xor | Op::Add | Op::Sub if zero => left,
            Op::And | Op::Mul | Op::URem | Op::SRem if zero => right,
            Op::And if ones => left,
            Op::Or if ones => right,
            Op::Xor if ones => self.not(left),
            Op::Mul | Op::UDiv if constant.is_one() => left,
            Op::URem if constant.is_one() => self.zeros(width),
            Op::UDiv if zero => self.ones(width),
            Op::Shl | Op::Shr | Op::Sra => self.shift_by(op, left, constant.clamped(width)),
            Op::Eq | Op::Ne if width == 1 && ones == (op == Op::Eq) => left,
            Op::Eq | Op::Ne if width == 1 => self.not(left),
            // Nothing is below the least value, and everything is at most the greatest.
            Op::Ult if zero => self.zeros(1),
            Op::Ule if ones => self.ones(1),
            Op::Slt if *constant == Bits::signed_min(width) => self.zeros(1),
            Op::Sle if *constant == Bits::signed_max(width) => self.ones(1),
            _ => return None,
        })
    }

    fn with_constant_left(&mut self, op: Op, left: Node, right: Node) -> Option<Node> {
        let constant = self.as_constant(left)?;
        let width = constant.width();
        Some(match op {
            Op::Sub if constant.is_zero() => self.neg(right),
            Op::Shl | Op::Shr | Op::Sra | Op::URem | Op::SRem if constant.is_zero() => left,
            Op::Ult if constant.is_ones() => self.zeros(1),
            Op::Ule if constant.is_zero() => self.ones(1),
            Op::Slt if *constant == Bits::signed_max(width) => self.zeros(1),
            Op::Sle if *constant == Bits::signed_min(width) => self.ones(1),
            _ => return None,
        })
    }

    /// `set` if the one-bit `condition` is set, or else `clear`.
    pub(crate) fn mux(&mut self, condition: Node, set: Node, clear: Node) -> Node {
        debug_assert!(self.width(condition) == 1 && self.width(set) == self.width(clear));
        self.charge(1);
        let width = self.width(set);
        if let Some(known) = self.as_constant(condition) {
            return if known.is_zero() { clear } else { set };
        }
        match (self.as_constant(set), self.as_constant(clear)) {
            _ if set == clear => set,
            (Some(set), Some(_)) if width == 1 && set.is_one() => condition,
            (Some(_), Some(_)) if width == 1 => self.not(condition),
            _ => self.raw(Op::Mux, width, &[condition, set, clear]),
        }
    }

    /// `cases[index]`, or the last case past the end. There is at least one case.
    pub(crate) fn select(&mut self, index: Node, cases: &[Node]) -> Node {
        self.charge(1);
        if let Some(known) = self.as_constant(index) {
            return cases[known.clamped(cases.len() as u32 - 1) as usize];
        }
        self.charge(cases.len() as u64 / 4);
        match *self.distinct_cases(index, cases) {
            [only] => only,
            [clear, set] => {
                let condition = self.any(index);
                self.mux(condition, set, clear)
            }
            ref cases => {
                let entries: Option<Vec<Bits>> =
                    cases.iter().map(|&case| self.as_constant(case).cloned()).collect();
                match entries {
                    Some(entries) => self.lookup(Arc::new(Table { entries }), index),
                    None => self.raw(Op::Select, self.width(cases[0]), &[&[index], cases].concat()),
                }
            }
        }
    }

    /// The cases without those that `index` cannot reach, and without repeats of the last.
    fn distinct_cases<'a, T: PartialEq>(&self, index: Node, cases: &'a [T]) -> &'a [T] {
        let reachable = &cases[..cases.len().min(1 << self.width(index).min(31))];
        let repeats =
            reachable.iter().rev().take_while(|&case| Some(case) == reachable.last()).count();
        &reachable[..=reachable.len() - repeats]
    }

    /// `table[index]`, or the last entry past the end.
    pub(crate) fn lookup(&mut self, mut table: Arc<Table>, index: Node) -> Node {
        if let Some(known) = self.as_constant(index) {
            return self.constant(table.get(known).clone());
        }
        self.charge(table.entries.len() as u64 / 16);
        match self.distinct_cases(index, &table.entries) {
            [only] => return self.constant(only.clone()),
            kept if kept.len() < table.entries.len() => {
                table = Arc::new(Table { entries: kept.to_vec() })
            }
            _ => {}
        }
        let width = table.entries[0].width();
        let tables = &mut self.module.tables;
        let id =
            *self.tables.entry(table).or_insert_with_key(|table| tables.push(Arc::clone(table)));
        self.raw(Op::Lookup(id), width, &[index])
    }
}
