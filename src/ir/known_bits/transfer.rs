//! The facts of a node from those of its operands.

use super::{Facts, KnownBits, Range, low_bits, low_mask};
use crate::ir::{Node, Op};
use crate::num::Bits;

/// Bits known to be clear, and bits known to be set.
type Masks = (u128, u128);

const NOTHING: Masks = (0, 0);
/// A table of more entries is not read, as many nodes may share it.
const TABLE_ENTRIES: usize = 1024;

fn shl(bits: u128, amount: u32) -> u128 {
    bits.checked_shl(amount).unwrap_or(0)
}

fn shr(bits: u128, amount: u32) -> u128 {
    bits.checked_shr(amount).unwrap_or(0)
}

/// A bit of a sum is known where both operands and the carry are. The carry is known where the
/// least and the greatest sum agree on it.
fn sum_masks(left: Masks, right: Masks, carry: u128) -> Masks {
    let greatest = (!left.0).wrapping_add(!right.0).wrapping_add(carry);
    let least = left.1.wrapping_add(right.1).wrapping_add(carry);
    let known_carry = !(greatest ^ left.0 ^ right.0) | (least ^ left.1 ^ right.1);
    let known = (left.0 | left.1) & (right.0 | right.1) & known_carry;
    (!least & known, least & known)
}

fn constant_facts(value: &Bits) -> Facts {
    let (width, bits) = (value.width(), low_bits(value));
    let is_small = width <= 126 || value.significant_bits() <= 126 || {
        value.not().significant_bits() <= 126 && width >= 128
    };
    Facts::new(width, !bits, bits, Range::point(bits as i128).filter(|_| is_small))
}

/// What holds of both values.
fn either(width: u32, left: &Facts, right: &Facts) -> Facts {
    let range = left.range().zip(right.range()).map(|(left, right)| {
        let unsigned = left.wrapped_into(width, false).zip(right.wrapped_into(width, false));
        match unsigned.map(|(left, right)| left.union(right)) {
            Some(unsigned) if unsigned.span() < left.union(right).span() => unsigned,
            _ => left.union(right),
        }
    });
    Facts::new(width, left.zeros & right.zeros, left.ones & right.ones, range)
}

impl KnownBits<'_> {
    pub(super) fn transfer(&self, node: Node) -> Facts {
        let module = self.module;
        let (op, width, operands) = (module.op(node), module.width(node), module.operands(node));
        let unknown = || Facts::new(width, 0, 0, None);
        let any_of = |first: Facts, next: Facts| either(width, &first, &next);
        let ((zeros, ones), range) = match (op, operands) {
            (Op::Const(_), _) => return module.constant(node).map_or_else(unknown, constant_facts),
            (Op::Lookup(id), _) if module.table(id).entries.len() <= TABLE_ENTRIES => {
                let entries = module.table(id).entries.iter().map(constant_facts);
                return entries.reduce(any_of).unwrap_or_else(unknown);
            }
            (Op::Select, [_, cases @ ..]) => {
                let cases = cases.iter().map(|&case| *self.facts(case));
                return cases.reduce(any_of).unwrap_or_else(unknown);
            }
            (Op::Mux, _) => return self.mux(node),
            (Op::Concat, _) => self.concat(operands),
            (Op::Shl | Op::Shr | Op::Sra, &[value, amount]) => self.shift(op, value, amount),
            (Op::UDiv | Op::SDiv | Op::URem | Op::SRem, &[left, right]) => {
                (NOTHING, self.division(op, left, right))
            }
            (_, &[left, right]) if op.is_comparison() => {
                (flag(self.compare(op, left, right)), None)
            }
            (_, &[left, right]) => self.binary(op, left, right),
            (_, &[value]) => self.unary(op, width, value),
            _ => (NOTHING, None),
        };
        Facts::new(width, zeros, ones, range)
    }

    fn masks(&self, node: Node) -> Masks {
        (self.facts(node).zeros, self.facts(node).ones)
    }

    /// The narrowest bounds on any reading of the node.
    fn loose_range(&self, node: Node) -> Option<Range> {
        self.facts(node).range()
    }

    fn unary(&self, op: Op, width: u32, value: Node) -> (Masks, Option<Range>) {
        let (zeros, ones) = self.masks(value);
        let (inner, range) = (self.module.width(value), self.loose_range(value));
        match op {
            Op::Not => ((ones, zeros), range.and_then(|range| Range::new(!range.high, !range.low))),
            Op::Neg => (sum_masks((ones, zeros), (u128::MAX, 0), 1), range.map(Range::negated)),
            Op::Slice(low) => {
                ((shr(zeros, low), shr(ones, low)), range.map(|range| range.shr(low)))
            }
            Op::SignExtend => {
                let added = low_mask(width) & !low_mask(inner);
                let spread = |bits| if shr(bits, inner - 1) & 1 == 1 { bits | added } else { bits };
                ((spread(zeros), spread(ones)), self.range(value, true))
            }
            Op::ReduceOr if ones != 0 => (flag(Some(true)), None),
            Op::ReduceOr => {
                let range = self.range(value, false);
                (NOTHING, range.and_then(|range| Range::new(range.low.min(1), range.high.min(1))))
            }
            Op::ReduceAnd if zeros != 0 => (flag(Some(false)), None),
            _ => (NOTHING, None),
        }
    }

    fn binary(&self, op: Op, left: Node, right: Node) -> (Masks, Option<Range>) {
        let (a, b) = (self.masks(left), self.masks(right));
        let ranges = self.loose_range(left).zip(self.loose_range(right));
        // Bitwise ops keep the copies of the sign bit that both operands have.
        let bitwise = || {
            let signed = ranges.is_some_and(|(left, right)| left.low < 0 || right.low < 0);
            Range::full(self.width_as(left, signed).max(self.width_as(right, signed)), signed)
        };
        match op {
            Op::And => {
                let bounds = [left, right].map(|side| self.loose_range(side));
                let least = bounds.iter().flatten().filter(|range| range.low >= 0);
                let range = least.map(|range| range.high).min().map(|high| Range { low: 0, high });
                ((a.0 | b.0, a.1 & b.1), range.or_else(bitwise))
            }
            Op::Or => ((a.0 & b.0, a.1 | b.1), bitwise()),
            Op::Xor => ((a.0 & b.0 | a.1 & b.1, a.0 & b.1 | a.1 & b.0), bitwise()),
            Op::Add => (sum_masks(a, b, 0), ranges.and_then(|(left, right)| left.plus(right))),
            Op::Sub => (
                sum_masks(a, (b.1, b.0), 1),
                ranges.and_then(|(left, right)| left.plus(right.negated())),
            ),
            Op::Mul => (
                (low_mask(a.0.trailing_ones() + b.0.trailing_ones()), 0),
                ranges.and_then(|(left, right)| left.times(right)),
            ),
            _ => (NOTHING, None),
        }
    }

    fn concat(&self, parts: &[Node]) -> (Masks, Option<Range>) {
        let mut masks = self.masks(parts[0]);
        let mut range = self.loose_range(parts[0]);
        for &part in &parts[1..] {
            let (width, (zeros, ones)) = (self.module.width(part), self.masks(part));
            masks = (shl(masks.0, width) | zeros, shl(masks.1, width) | ones);
            range = range.and_then(|high| high.shl(width)?.plus(self.range(part, false)?));
        }
        (masks, range)
    }

    fn shift(&self, op: Op, value: Node, amount: Node) -> (Masks, Option<Range>) {
        let width = self.module.width(value);
        let clamp = |amount: i128| amount.min(width.into()) as u32;
        let (least, most) = self
            .range(amount, false)
            .map_or((0, width), |amount| (clamp(amount.low), clamp(amount.high)));
        if op == Op::Shl {
            let range = self.loose_range(value);
            let range = range.and_then(|range| Some(range.shl(least)?.union(range.shl(most)?)));
            return ((low_mask(self.facts(value).zeros.trailing_ones() + least), 0), range);
        }
        let range = self.range(value, op == Op::Sra);
        (NOTHING, range.map(|range| range.shr(least).union(range.shr(most))))
    }

    fn division(&self, op: Op, dividend: Node, divisor: Node) -> Option<Range> {
        let signed = matches!(op, Op::SDiv | Op::SRem);
        let (top, bottom) = (self.range(dividend, signed)?, self.range(divisor, signed)?);
        if matches!(op, Op::URem | Op::SRem) {
            let limit = (bottom.high.max(-bottom.low) - 1).max(0);
            return Range::new(top.low.clamp(-limit, 0), top.high.clamp(0, limit));
        }
        let by = |divisor: i128| {
            let (first, last) = (top.low / divisor, top.high / divisor);
            Range { low: first.min(last), high: first.max(last) }
        };
        (bottom.low > 0 || bottom.high < 0).then(|| by(bottom.low).union(by(bottom.high)))
    }

    fn compare(&self, op: Op, left: Node, right: Node) -> Option<bool> {
        let ranges = |signed| self.range(left, signed).zip(self.range(right, signed));
        if matches!(op, Op::Eq | Op::Ne) {
            let (a, b) = (self.masks(left), self.masks(right));
            let apart = |signed| ranges(signed).is_some_and(|(a, b)| a.intersection(b).is_none());
            if a.0 & b.1 | a.1 & b.0 != 0 || apart(false) || apart(true) {
                return Some(op == Op::Ne);
            }
            return ranges(true).filter(|(a, b)| a.span() | b.span() == 0).map(|_| op == Op::Eq);
        }
        let (a, b) = ranges(matches!(op, Op::Slt | Op::Sle))?;
        let margin = i128::from(matches!(op, Op::Ult | Op::Slt));
        (a.high + margin <= b.low).then_some(true).or((a.low + margin > b.high).then_some(false))
    }

    fn mux(&self, node: Node) -> Facts {
        let (width, operands) = (self.module.width(node), self.module.operands(node));
        let (condition, set, clear) = (operands[0], operands[1], operands[2]);
        match self.masks(condition) {
            (_, 1) => *self.facts(set),
            (1, _) => *self.facts(clear),
            _ => {
                let [set, clear] = [(set, true), (clear, false)]
                    .map(|(arm, holds)| self.facts_within(arm, self.bound(condition, holds)));
                either(width, &set, &clear)
            }
        }
    }

    /// What the outcome of an ordering says of each side.
    fn bound(&self, condition: Node, holds: bool) -> Option<[Bound; 2]> {
        let op = self.module.op(condition);
        let (Op::Ult | Op::Ule | Op::Slt | Op::Sle, &[left, right]) =
            (op, self.module.operands(condition))
        else {
            return None;
        };
        let signed = matches!(op, Op::Slt | Op::Sle);
        let margin = i128::from(matches!(op, Op::Ult | Op::Slt) == holds);
        let (lesser, greater) = if holds { (left, right) } else { (right, left) };
        let (below, above) = (self.range(lesser, signed)?, self.range(greater, signed)?);
        Some([
            Bound { node: lesser, signed, range: Range { high: above.high - margin, ..below } },
            Bound { node: greater, signed, range: Range { low: below.low + margin, ..above } },
        ])
    }

    /// The facts of an arm that is picked only within some bounds. This finds the range of a
    /// minimum, a maximum and a clamp.
    fn facts_within(&self, arm: Node, bounds: Option<[Bound; 2]>) -> Facts {
        let (module, facts) = (self.module, *self.facts(arm));
        let Some(bounds) = bounds else { return facts };
        let width = module.width(arm);
        let narrowed = |arm: Node, mut facts: Facts| {
            for bound in bounds.iter().filter(|bound| bound.node == arm) {
                let own = facts.range().and_then(|range| range.wrapped_into(width, bound.signed));
                let range = own.or(self.range(arm, bound.signed));
                if let Some(range) = range.and_then(|range| range.intersection(bound.range)) {
                    facts = Facts::new(width, facts.zeros, facts.ones, Some(range));
                }
            }
            facts
        };
        match (module.op(arm), module.operands(arm)) {
            (Op::Mux, &[condition, set, clear]) if bounds.iter().all(|bound| bound.node != arm) => {
                let [set, clear] = [(set, true), (clear, false)].map(|(inner, holds)| {
                    let own = self.bound(condition, holds).filter(|_| module.op(inner) != Op::Mux);
                    narrowed(inner, self.facts_within(inner, own))
                });
                let both = either(width, &set, &clear);
                let span = |facts: &Facts| facts.range().map_or(i128::MAX, Range::span);
                if span(&both) < span(&facts) { both } else { facts }
            }
            _ => narrowed(arm, facts),
        }
    }
}

/// A range that a node is in, on one reading.
#[derive(Clone, Copy)]
struct Bound {
    node: Node,
    signed: bool,
    range: Range,
}

fn flag(value: Option<bool>) -> Masks {
    value.map_or(NOTHING, |value| (u128::from(!value), u128::from(value)))
}
