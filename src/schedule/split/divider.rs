//! A divider as the steps of long division.

use crate::ir::{Builder, Node, Op};
use crate::num::Bits;
use crate::technology::Extent;

/// A division or a remainder. The two share their steps if a design needs both.
pub(super) fn in_steps(builder: &mut Builder, op: Op, dividend: Node, divisor: Node) -> Node {
    let (width, is_signed) = (builder.width(dividend), matches!(op, Op::SDiv | Op::SRem));
    let [top, bottom] = [dividend, divisor].map(|value| {
        let extent = Extent::of(&builder.module, value);
        if is_signed && extent.unsigned_bits == width {
            let narrow = builder.slice(value, 0, extent.bits);
            let sign = builder.sign_bit(narrow);
            builder.negate_if(sign, narrow)
        } else {
            builder.slice(value, 0, extent.unsigned_bits)
        }
    });
    let (quotient, remainder) = builder.long_division(top, bottom);
    let is_quotient = matches!(op, Op::UDiv | Op::SDiv);
    let mut result = builder.zero_extend(if is_quotient { quotient } else { remainder }, width);
    let is_negative = builder.sign_bit(dividend);
    if is_signed {
        let other = if is_quotient { builder.sign_bit(divisor) } else { builder.zeros(1) };
        let sign = builder.xor(is_negative, other);
        result = builder.negate_if(sign, result);
    }
    let by_zero = match op {
        Op::UDiv if builder.width(quotient) == width => return result,
        Op::UDiv => builder.ones(width),
        Op::SDiv => {
            let [least, most] =
                [Bits::signed_min(width), Bits::signed_max(width)].map(|it| builder.constant(it));
            builder.mux(is_negative, least, most)
        }
        _ => builder.zeros(width),
    };
    let is_zero = builder.equals(divisor, 0);
    builder.mux(is_zero, by_zero, result)
}
