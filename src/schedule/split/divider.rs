//! Long division, a bit of the quotient at a time.

use crate::ir::{Builder, Node, Op};
use crate::num::Bits;
use crate::schedule::extent::Extent;

/// A division or a remainder. The two share their steps if a design needs both.
pub(super) fn in_steps(builder: &mut Builder, op: Op, dividend: Node, divisor: Node) -> Node {
    let (width, is_signed) = (builder.width(dividend), matches!(op, Op::SDiv | Op::SRem));
    let [top, bottom] = [dividend, divisor].map(|value| {
        let extent = Extent::of(&builder.module, value);
        if is_signed && extent.unsigned_bits == width {
            let narrow = builder.slice(value, 0, extent.bits);
            let sign = builder.sign_bit(narrow);
            negate_if(builder, sign, narrow)
        } else {
            builder.slice(value, 0, extent.unsigned_bits)
        }
    });
    let (quotient, remainder) = unsigned(builder, top, bottom);
    let is_quotient = matches!(op, Op::UDiv | Op::SDiv);
    let mut result = builder.zero_extend(if is_quotient { quotient } else { remainder }, width);
    let is_negative = builder.sign_bit(dividend);
    if is_signed {
        let other = if is_quotient { builder.sign_bit(divisor) } else { builder.zeros(1) };
        let sign = builder.xor(is_negative, other);
        result = negate_if(builder, sign, result);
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

fn negate_if(builder: &mut Builder, condition: Node, value: Node) -> Node {
    let negated = builder.neg(value);
    builder.mux(condition, negated, value)
}

/// The quotient and the remainder. The first steps are narrow, as the remainder so far is.
fn unsigned(builder: &mut Builder, dividend: Node, divisor: Node) -> (Node, Node) {
    let divisor_bits = builder.width(divisor);
    let (mut quotient, mut remainder) = (Vec::new(), builder.zeros(0));
    for at in (0..builder.width(dividend)).rev() {
        let next = builder.bit(dividend, at);
        let partial = builder.concat(&[remainder, next]);
        let bits = builder.width(partial);
        let kept = bits.min(divisor_bits);
        let (low, high) = builder.cut(divisor, kept);
        let [left, right] = [partial, low].map(|it| builder.zero_extend(it, bits + 1));
        let difference = builder.sub(left, right);
        let (borrows, is_wider) = (builder.sign_bit(difference), builder.any(high));
        let is_too_large = builder.or(borrows, is_wider);
        let [restored, reduced] = [partial, difference].map(|it| builder.slice(it, 0, kept));
        remainder = builder.mux(is_too_large, restored, reduced);
        quotient.push(builder.not(is_too_large));
    }
    (builder.concat(&quotient), remainder)
}
