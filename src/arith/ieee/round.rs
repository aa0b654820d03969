//! The end that every operation shares: rounding, overflow and the special results.

use super::shifts::{count_leading_zeros, shift_right_sticky, truncate_sticky};
use crate::arith::float::{Layout, is_nonzero, unpack};
use crate::ir::{Builder, Node, Op};
use crate::num::Bits;

/// The parts of an operand.
#[derive(Clone, Copy)]
pub(super) struct Operand {
    pub(super) sign: Node,
    /// With its hidden bit.
    pub(super) significand: Node,
    /// The biased exponent of the hidden bit: signed, of [`exponent_width`] bits.
    pub(super) exponent: Node,
    pub(super) is_zero: Node,
    /// Infinite or NaN.
    pub(super) is_special: Node,
    pub(super) is_nan: Node,
}

/// Holds the sum or the difference of two exponents and a shift, with its sign.
pub(super) fn exponent_width(layout: Layout) -> u32 {
    layout.exponent.max((3 * layout.precision() + 7).ilog2() + 1) + 2
}

pub(super) fn exponent_constant(builder: &mut Builder, layout: Layout, value: i64) -> Node {
    builder.constant(Bits::from_i64(exponent_width(layout), value))
}

impl Operand {
    pub(super) fn new(builder: &mut Builder, bits: Node, layout: Layout) -> Operand {
        let float = unpack(builder, bits, layout);
        let is_nonzero = is_nonzero(builder, bits);
        Operand {
            sign: float.sign,
            significand: float.significand,
            exponent: builder.slice(float.exponent, 0, exponent_width(layout)),
            is_zero: builder.not(is_nonzero),
            is_special: float.is_special,
            is_nan: float.is_nan,
        }
    }

    /// The same value with its hidden bit set, unless it is zero.
    pub(super) fn normalize(self, builder: &mut Builder) -> Operand {
        let zeros = count_leading_zeros(builder, self.significand);
        let distance = builder.zero_extend(zeros, builder.width(self.exponent));
        let significand = builder.shl(self.significand, zeros);
        Operand { significand, exponent: builder.sub(self.exponent, distance), ..self }
    }
}

/// A result before rounding.
pub(super) struct Unrounded {
    pub(super) sign: Node,
    /// The hidden bit, the fraction, the bit that is worth half a unit, and a sticky bit.
    pub(super) significand: Node,
    /// The biased exponent if the hidden bit is set. If it is not, the result is subnormal.
    pub(super) exponent: Node,
}

/// When a result is not what its significand says. NaN wins over infinity, and that over zero.
pub(super) struct Specials {
    pub(super) is_nan: Node,
    pub(super) is_infinite: Node,
    pub(super) is_zero: Node,
}

impl Unrounded {
    /// From a value whose hidden bit is its second, unless its first is set. `exponent` is that of
    /// the second.
    pub(super) fn with_carry(
        builder: &mut Builder,
        layout: Layout,
        sign: Node,
        value: Node,
        exponent: Node,
    ) -> Unrounded {
        let value = truncate_sticky(builder, value, layout.precision() + 3);
        let has_carry = builder.sign_bit(value);
        let upper = truncate_sticky(builder, value, layout.precision() + 2);
        let lower = builder.slice(value, 0, layout.precision() + 2);
        let carry = builder.zero_extend(has_carry, exponent_width(layout));
        let significand = builder.mux(has_carry, upper, lower);
        Unrounded { sign, significand, exponent: builder.add(exponent, carry) }
    }

    /// From a value with any number of leading zeros. `exponent` is that of its second bit, and
    /// not negative.
    pub(super) fn normalize(
        builder: &mut Builder,
        layout: Layout,
        sign: Node,
        value: Node,
        exponent: Node,
    ) -> Unrounded {
        // A one at the place whose exponent is 1 stops the count where subnormals begin.
        let top = builder.constant(Bits::signed_min(builder.width(value)));
        let floor = builder.shr(top, exponent);
        let bounded = builder.or(value, floor);
        let zeros = count_leading_zeros(builder, bounded);
        let shifted = builder.shl(value, zeros);
        let one = exponent_constant(builder, layout, 1);
        let (first, zeros) =
            (builder.add(exponent, one), builder.zero_extend(zeros, exponent_width(layout)));
        let significand = truncate_sticky(builder, shifted, layout.precision() + 2);
        Unrounded { sign, significand, exponent: builder.sub(first, zeros) }
    }

    /// Shifts a result whose exponent is below 1 to where a subnormal has its bits.
    pub(super) fn denormalize(self, builder: &mut Builder, layout: Layout) -> Unrounded {
        let [zero, one] = [0, 1].map(|value| exponent_constant(builder, layout, value));
        let shortfall = builder.sub(one, self.exponent);
        let is_normal = builder.sign_bit(shortfall);
        let amount = builder.mux(is_normal, zero, shortfall);
        Unrounded { significand: shift_right_sticky(builder, self.significand, amount), ..self }
    }

    /// The bits of the nearest float.
    pub(super) fn round(self, builder: &mut Builder, layout: Layout, specials: Specials) -> Node {
        let Unrounded { sign, significand, exponent } = self;
        let [sticky, half, odd] = [0, 1, 2].map(|at| builder.bit(significand, at));
        let breaks_tie = builder.or(sticky, odd);
        let step = builder.and(half, breaks_tie);
        let is_normal = builder.sign_bit(significand);
        let (field, zero) =
            (builder.slice(exponent, 0, layout.exponent), builder.zeros(layout.exponent));
        let field = builder.mux(is_normal, field, zero);
        let fraction = builder.slice(significand, 2, layout.fraction);
        // A carry out of the fraction raises the exponent, up to that of infinity.
        let truncated = builder.concat(&[field, fraction]);
        let step = builder.zero_extend(step, builder.width(truncated));
        let rounded = builder.add(truncated, step);

        let greatest = exponent_constant(builder, layout, 2 * layout.bias());
        let is_above = builder.slt(greatest, exponent);
        let may_overflow = builder.not(specials.is_zero);
        let overflows = all(builder, &[is_above, is_normal, may_overflow]);
        let is_special = any(builder, &[overflows, specials.is_infinite, specials.is_nan]);
        let is_replaced = builder.or(is_special, specials.is_zero);
        let (field, rest) =
            (builder.sign_extend(is_special, layout.exponent), builder.zeros(layout.fraction - 1));
        let replacement = builder.concat(&[field, specials.is_nan, rest]);
        let magnitude = builder.mux(is_replaced, replacement, rounded);
        let is_number = builder.not(specials.is_nan);
        let sign = builder.and(sign, is_number);
        builder.concat(&[sign, magnitude])
    }
}

pub(super) fn all(builder: &mut Builder, bits: &[Node]) -> Node {
    builder.tree(Op::And, bits).unwrap_or_else(|| builder.ones(1))
}

pub(super) fn any(builder: &mut Builder, bits: &[Node]) -> Node {
    builder.tree(Op::Or, bits).unwrap_or_else(|| builder.zeros(1))
}
