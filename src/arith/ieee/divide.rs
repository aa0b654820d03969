//! Division and the square root, a bit of the result at a time.

use super::round::{Operand, Specials, Unrounded, all, any, exponent_constant};
use crate::arith::float::Layout;
use crate::ir::{Builder, Node, Op};

/// `a / b`, for two floats of 32 or of 64 bits.
pub(crate) fn divide(builder: &mut Builder, a: Node, b: Node) -> Node {
    divide_in(builder, Layout::of_width(builder.width(a)), a, b)
}

/// The square root of a float of 32 or 64 bits.
pub(crate) fn sqrt(builder: &mut Builder, a: Node) -> Node {
    sqrt_in(builder, Layout::of_width(builder.width(a)), a)
}

/// One step of a restoring algorithm.
struct Step {
    /// The next bit of the result: whether the subtrahend went in.
    fits: Node,
    remainder: Node,
}

/// Subtracts if that leaves no less than zero. The remainder fits in `kept` bits either way.
fn try_subtract(builder: &mut Builder, minuend: Node, subtrahend: Node, kept: u32) -> Step {
    let width = builder.width(minuend).max(builder.width(subtrahend)) + 1;
    let [left, right] = [minuend, subtrahend].map(|term| builder.zero_extend(term, width));
    let difference = builder.sub(left, right);
    let borrows = builder.sign_bit(difference);
    let [restored, reduced] = [left, difference].map(|each| builder.slice(each, 0, kept));
    Step { fits: builder.not(borrows), remainder: builder.mux(borrows, restored, reduced) }
}

pub(super) fn divide_in(builder: &mut Builder, layout: Layout, a: Node, b: Node) -> Node {
    let [a, b] = [a, b].map(|bits| Operand::new(builder, bits, layout).normalize(builder));
    // The quotient lies between 1/2 and 2, so its first or its second bit is set.
    let (mut quotient, mut remainder) = (Vec::new(), a.significand);
    let zero = builder.zeros(1);
    for _ in 0..layout.precision() + 2 {
        let step = try_subtract(builder, remainder, b.significand, layout.precision());
        quotient.push(step.fits);
        remainder = builder.concat(&[step.remainder, zero]);
    }
    quotient.push(builder.any(remainder));
    let quotient = builder.concat(&quotient);
    let difference = builder.sub(a.exponent, b.exponent);
    let bias = exponent_constant(builder, layout, layout.bias() - 1);
    let exponent = builder.add(difference, bias);

    let invalid = [builder.and(a.is_special, b.is_special), builder.and(a.is_zero, b.is_zero)];
    let specials = Specials {
        is_nan: any(builder, &[a.is_nan, b.is_nan, invalid[0], invalid[1]]),
        is_infinite: builder.or(a.is_special, b.is_zero),
        is_zero: builder.or(a.is_zero, b.is_special),
    };
    let sign = builder.xor(a.sign, b.sign);
    Unrounded::with_carry(builder, layout, sign, quotient, exponent)
        .denormalize(builder, layout)
        .round(builder, layout, specials)
}

pub(super) fn sqrt_in(builder: &mut Builder, layout: Layout, a: Node) -> Node {
    let a = Operand::new(builder, a, layout).normalize(builder);
    // The root halves the exponent, so an odd one gives a factor of two to the significand.
    let bias = exponent_constant(builder, layout, layout.bias());
    let twice_biased = builder.add(a.exponent, bias);
    let is_odd = builder.bit(twice_biased, 0);
    let exponent = builder.shift_by(Op::Sra, twice_biased, 1);
    let digits = layout.precision() + 1;
    let padding = builder.zeros(2 * digits - layout.precision());
    let doubled = builder.concat(&[a.significand, padding]);
    let plain = builder.shift_by(Op::Shr, doubled, 1);
    let radicand = builder.mux(is_odd, doubled, plain);

    let (mut root, mut remainder, one) =
        (builder.zeros(0), builder.zeros(0), builder.literal(2, 1));
    for digit in (0..digits).rev() {
        let pair = builder.slice(radicand, 2 * digit, 2);
        let (partial, trial) = (builder.concat(&[remainder, pair]), builder.concat(&[root, one]));
        let step = try_subtract(builder, partial, trial, builder.width(root) + 2);
        (root, remainder) = (builder.concat(&[root, step.fits]), step.remainder);
    }
    let sticky = builder.any(remainder);
    let significand = builder.concat(&[root, sticky]);

    let is_nonzero = builder.not(a.is_zero);
    let is_negative = all(builder, &[a.sign, is_nonzero]);
    let is_nan = builder.or(a.is_nan, is_negative);
    let specials = Specials { is_nan, is_infinite: a.is_special, is_zero: a.is_zero };
    // The root of the least subnormal is normal.
    Unrounded { sign: a.sign, significand, exponent }.round(builder, layout, specials)
}
