//! The fused multiply-add, which rounds once.

use super::add::add_or_subtract;
use super::multiply::Product;
use super::round::{Operand, Specials, Unrounded, all, any, exponent_constant};
use super::shifts::shift_right_sticky;
use crate::arith::float::Layout;
use crate::ir::{Builder, Node};

/// The bits below the product. With a subnormal factor the result may end just under it, and
/// needs its guard bits there.
const GUARD_BITS: u32 = 4;
/// The zeros between the addend, at its farthest left, and the product. A product that is smaller
/// still rounds the same.
const GAP_BITS: u32 = 2;

/// `a * b + c`, for three floats of 32 or of 64 bits.
pub(crate) fn fma(builder: &mut Builder, a: Node, b: Node, c: Node) -> Node {
    fma_in(builder, Layout::of_width(builder.width(a)), [a, b, c])
}

pub(super) fn fma_in(builder: &mut Builder, layout: Layout, operands: [Node; 3]) -> Node {
    let [a, b, c] = operands.map(|bits| Operand::new(builder, bits, layout));
    let product = Product::new(builder, layout, a, b);
    let precision = layout.precision();

    // The product stays in place, and the addend comes in from the left.
    let lead = exponent_constant(builder, layout, (1 + GAP_BITS + precision).into());
    let top = builder.add(product.exponent, lead);
    let distance = builder.sub(top, c.exponent);
    let is_above = builder.sign_bit(distance);
    let stays = builder.or(is_above, product.specials.is_zero);
    let zero = exponent_constant(builder, layout, 0);
    let (amount, exponent) =
        (builder.mux(stays, zero, distance), builder.mux(stays, c.exponent, top));
    let (below, guard) =
        (builder.zeros(GAP_BITS + 2 * precision + GUARD_BITS), builder.zeros(GUARD_BITS));
    let addend = builder.concat(&[c.significand, below]);
    let addend = shift_right_sticky(builder, addend, amount);
    let placed = builder.concat(&[product.significand, guard]);

    // One more bit for a carry, and one for the sign.
    let width = builder.width(addend) + 2;
    let [addend, placed] = [addend, placed].map(|term| builder.zero_extend(term, width));
    let subtracts = builder.xor(product.sign, c.sign);
    let sum = add_or_subtract(builder, addend, placed, subtracts);
    let is_negative = builder.sign_bit(sum);
    let magnitude = builder.negate_if(is_negative, sum);
    let magnitude = builder.slice(magnitude, 0, width - 1);

    let is_nonzero = builder.any(sum);
    let (of_sum, of_zero) = (builder.xor(c.sign, is_negative), builder.and(product.sign, c.sign));
    let sign = builder.mux(is_nonzero, of_sum, of_zero);
    let sign = builder.mux(c.is_special, c.sign, sign);
    let sign = builder.mux(product.specials.is_infinite, product.sign, sign);
    let is_invalid = all(builder, &[product.specials.is_infinite, c.is_special, subtracts]);
    let specials = Specials {
        is_nan: any(builder, &[product.specials.is_nan, c.is_nan, is_invalid]),
        is_infinite: builder.or(product.specials.is_infinite, c.is_special),
        is_zero: builder.zeros(1),
    };
    Unrounded::normalize(builder, layout, sign, magnitude, exponent)
        .round(builder, layout, specials)
}
