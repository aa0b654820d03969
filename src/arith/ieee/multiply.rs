//! Multiplication, with one shifter for subnormal operands and subnormal results alike.

use super::round::{Operand, Specials, Unrounded, any, exponent_constant, exponent_width};
use super::shifts::{count_leading_zeros, shift_right_sticky};
use crate::arith::float::Layout;
use crate::ir::{Builder, Node};

/// `a * b`, for two floats of 32 or of 64 bits.
pub(crate) fn multiply(builder: &mut Builder, a: Node, b: Node) -> Node {
    multiply_in(builder, Layout::of_width(builder.width(a)), a, b)
}

/// The exact product of two operands.
pub(super) struct Product {
    pub(super) sign: Node,
    pub(super) significand: Node,
    /// The biased exponent of the significand's second bit.
    pub(super) exponent: Node,
    pub(super) specials: Specials,
}

impl Product {
    pub(super) fn new(builder: &mut Builder, layout: Layout, a: Operand, b: Operand) -> Product {
        let factors =
            [a, b].map(|each| builder.zero_extend(each.significand, 2 * layout.precision()));
        let (sum, bias) = (
            builder.add(a.exponent, b.exponent),
            exponent_constant(builder, layout, layout.bias()),
        );
        let is_infinite = builder.or(a.is_special, b.is_special);
        let is_zero = builder.or(a.is_zero, b.is_zero);
        let is_invalid = builder.and(is_infinite, is_zero);
        let is_nan = any(builder, &[a.is_nan, b.is_nan, is_invalid]);
        Product {
            sign: builder.xor(a.sign, b.sign),
            significand: builder.mul(factors[0], factors[1]),
            exponent: builder.sub(sum, bias),
            specials: Specials { is_nan, is_infinite, is_zero },
        }
    }
}

pub(super) fn multiply_in(builder: &mut Builder, layout: Layout, a: Node, b: Node) -> Node {
    let [a, b] = [a, b].map(|bits| Operand::new(builder, bits, layout));
    let product = Product::new(builder, layout, a, b);

    // The product moves left by the leading zeros of a subnormal factor, but only until its
    // exponent is 1. Below that it moves right, which two subnormal factors always do.
    let is_normal = builder.sign_bit(a.significand);
    let lesser = builder.mux(is_normal, b.significand, a.significand);
    let zeros = count_leading_zeros(builder, lesser);
    let zeros = builder.zero_extend(zeros, exponent_width(layout));
    let one = exponent_constant(builder, layout, 1);
    let room = builder.sub(product.exponent, one);
    let underflows = builder.slt(room, zeros);
    let left = builder.mux(underflows, room, zeros);
    let exponent = builder.sub(product.exponent, left);

    // Both directions are one shift to the right, from as far left as it can go.
    let reach = layout.fraction + 1;
    let farthest = exponent_constant(builder, layout, reach.into());
    let amount = builder.sub(farthest, left);
    let padding = builder.zeros(reach);
    let padded = builder.concat(&[product.significand, padding]);
    let shifted = shift_right_sticky(builder, padded, amount);
    let value = builder.slice(shifted, 0, 2 * layout.precision());
    Unrounded::with_carry(builder, layout, product.sign, value, exponent).round(
        builder,
        layout,
        product.specials,
    )
}
