//! Long division, a bit of the quotient at a time.

use super::Namer;
use crate::ir::{Builder, Node, Op};
use crate::num::Bits;

/// The results of an unsigned division.
pub(crate) struct Division {
    /// As wide as the dividend.
    pub(crate) quotient: Node,
    /// No wider than either operand.
    pub(crate) remainder: Node,
}

/// The low `bits` bits of what a division of `width` bits gives for a zero divisor.
/// `is_negative` is the dividend's sign.
pub(crate) fn result_for_zero_divisor(
    builder: &mut Builder,
    op: Op,
    width: u32,
    bits: u32,
    is_negative: Node,
) -> Node {
    match op {
        Op::UDiv => builder.ones(bits),
        Op::SDiv => {
            let [least, greatest] = [Bits::signed_min(width), Bits::signed_max(width)]
                .map(|value| builder.constant(value.slice(0, bits)));
            builder.mux(is_negative, least, greatest)
        }
        _ => builder.zeros(bits),
    }
}

/// The first steps are narrow, as the remainder so far is. Wires are numbered by the bit of the
/// quotient that they give.
pub(crate) fn divide_in_steps(
    builder: &mut Builder,
    namer: &Namer,
    dividend: Node,
    divisor: Node,
) -> Division {
    let divisor_bits = builder.width(divisor);
    let (mut misses, mut remainder) = (Vec::new(), builder.zeros(0));
    for bit in (0..builder.width(dividend)).rev() {
        let next = builder.bit(dividend, bit);
        let partial = builder.concat(&[remainder, next]);
        let bits = builder.width(partial);
        let kept = bits.min(divisor_bits);
        let (low, high) = builder.cut(divisor, kept);
        let [left, right] = [partial, low].map(|value| builder.zero_extend(value, bits + 1));
        let difference = builder.sub(left, right);
        namer.name(builder, difference, format_args!("trial{bit}"));
        let (borrows, is_wider) = (builder.sign_bit(difference), builder.any(high));
        let is_too_large = builder.or(borrows, is_wider);
        namer.name(builder, is_too_large, format_args!("miss{bit}"));
        let [restored, reduced] = [partial, difference].map(|value| builder.slice(value, 0, kept));
        remainder = builder.mux(is_too_large, restored, reduced);
        namer.name(builder, remainder, format_args!("rem{bit}"));
        misses.push(is_too_large);
    }
    let misses = builder.concat(&misses);
    Division { quotient: builder.not(misses), remainder }
}
