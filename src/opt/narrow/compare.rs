//! Comparisons with constants.

use crate::ir::{Builder, Node, Op};
use crate::num::Bits;

pub(super) fn compare(builder: &mut Builder, op: Op, left: Node, right: Node) -> Node {
    let is_signed = matches!(op, Op::Slt | Op::Sle);
    let (value, constant, is_above) = match (builder.as_constant(left), builder.as_constant(right))
    {
        _ if matches!(op, Op::Eq | Op::Ne) => {
            return bit_test(builder, op, left, right)
                .unwrap_or_else(|| builder.binary(op, left, right));
        }
        (None, Some(constant)) => (left, constant, false),
        (Some(constant), None) => (right, constant, true),
        _ => return builder.binary(op, left, right),
    };
    // Each is x < bound or its opposite: x <= c is x < c + 1, and c < x is x >= c + 1.
    let width = constant.width();
    let steps = matches!(op, Op::Ule | Op::Sle) != is_above;
    let bound = constant.add(&Bits::from_u64(width, steps.into()));
    let least = if is_signed { Bits::signed_min(width) } else { Bits::zero(width) };
    let dropped = bound.trailing_zeros();
    if bound == least {
        return builder.binary(op, left, right);
    }
    // x < 0 is the sign, and for other signed bounds the sign and the bits above 2^k decide.
    let below = if bound.is_zero() {
        builder.sign_bit(value)
    } else if is_signed && (bound.count_ones() == 1 || bound.neg().count_ones() == 1) {
        let (sign, middle) =
            (builder.sign_bit(value), builder.slice(value, dropped, width - 1 - dropped));
        if bound.sign() {
            let all = builder.unary(Op::ReduceAnd, middle);
            let some_clear = builder.not(all);
            builder.and(sign, some_clear)
        } else {
            let is_small = builder.equals(middle, 0);
            builder.or(sign, is_small)
        }
    } else if bound.count_ones() == 1 && !is_signed {
        // x < 2^k where no bit from k up is set.
        let high = builder.slice(value, dropped, width - dropped);
        let any = builder.any(high);
        builder.not(any)
    } else {
        return builder.binary(op, left, right);
    };
    if is_above { builder.not(below) } else { below }
}

/// (x & 2^k) != 0 is bit k of x, which reads better.
fn bit_test(builder: &mut Builder, op: Op, masked: Node, zero: Node) -> Option<Node> {
    let (Op::And, &[value, mask]) = (builder.module.op(masked), builder.module.operands(masked))
    else {
        return None;
    };
    builder.as_constant(zero).filter(|value| value.is_zero())?;
    let at = builder.as_constant(mask).filter(|value| value.count_ones() == 1)?.trailing_zeros();
    let bit = builder.bit(value, at);
    Some(if op == Op::Ne { bit } else { builder.not(bit) })
}
