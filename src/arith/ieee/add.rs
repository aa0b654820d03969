//! Addition: align the smaller operand, add or subtract, and normalise.

use super::round::{Operand, Specials, Unrounded, all, any};
use super::shifts::shift_right_sticky;
use crate::arith::float::{Layout, negate};
use crate::ir::{Builder, Node};

/// `a + b`, for two floats of 32 or of 64 bits.
pub(crate) fn add(builder: &mut Builder, a: Node, b: Node) -> Node {
    add_in(builder, Layout::of_width(builder.width(a)), a, b)
}

/// `a - b`, for two floats of 32 or of 64 bits.
pub(crate) fn subtract(builder: &mut Builder, a: Node, b: Node) -> Node {
    let negated = negate(builder, b);
    add(builder, a, negated)
}

pub(super) fn add_in(builder: &mut Builder, layout: Layout, a: Node, b: Node) -> Node {
    let magnitudes = [a, b].map(|bits| builder.slice(bits, 0, layout.exponent + layout.fraction));
    let swaps = builder.ult(magnitudes[0], magnitudes[1]);
    let [large, small] = [builder.mux(swaps, b, a), builder.mux(swaps, a, b)]
        .map(|bits| Operand::new(builder, bits, layout));
    let signs = [a, b].map(|bits| builder.sign_bit(bits));
    let subtracts = builder.xor(signs[0], signs[1]);

    // Three more bits are enough: a difference loses two or more only if no bit was shifted far.
    let (guard, width) = (builder.zeros(3), layout.precision() + 4);
    let exponents = [large, small].map(|each| builder.slice(each.exponent, 0, layout.exponent));
    let distance = builder.sub(exponents[0], exponents[1]);
    let [left, right] = [large, small].map(|each| builder.concat(&[each.significand, guard]));
    let right = shift_right_sticky(builder, right, distance);
    let [left, right] = [left, right].map(|term| builder.zero_extend(term, width));
    let sum = add_or_subtract(builder, left, right, subtracts);

    // An exact zero is positive, unless both operands are negative.
    let is_equal = builder.eq(magnitudes[0], magnitudes[1]);
    let cancels = builder.and(is_equal, subtracts);
    let keeps_sign = builder.not(cancels);
    let sign = builder.and(large.sign, keeps_sign);
    // A NaN is larger than any other operand.
    let is_invalid = all(builder, &[cancels, large.is_special]);
    let specials = Specials {
        is_nan: any(builder, &[large.is_nan, is_invalid]),
        is_infinite: large.is_special,
        is_zero: builder.zeros(1),
    };
    Unrounded::normalize(builder, layout, sign, sum, large.exponent)
        .round(builder, layout, specials)
}

/// `left + right` or `left - right`, on one adder.
pub(super) fn add_or_subtract(
    builder: &mut Builder,
    left: Node,
    right: Node,
    subtracts: Node,
) -> Node {
    let width = builder.width(left);
    let mask = builder.sign_extend(subtracts, width);
    let right = builder.xor(right, mask);
    // The bit below both terms carries the one of the two's complement in.
    let one = builder.ones(1);
    let (left, right) = (builder.concat(&[left, one]), builder.concat(&[right, subtracts]));
    let sum = builder.add(left, right);
    builder.slice(sum, 1, width)
}
