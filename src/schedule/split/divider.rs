//! A divider as the steps of long division.

use crate::ir::{Builder, Node, Op};
use crate::opt::structures::{Namer, divide_in_steps, result_for_zero_divisor};
use crate::technology::Extent;

/// A division or a remainder. The two share their steps if a design needs both.
pub(super) fn build_divider(
    builder: &mut Builder,
    namer: &Namer,
    op: Op,
    [dividend, divisor]: [Node; 2],
) -> Node {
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
    let division = divide_in_steps(builder, namer, top, bottom);
    let is_quotient = matches!(op, Op::UDiv | Op::SDiv);
    let size = if is_quotient { division.quotient } else { division.remainder };
    let mut result = builder.zero_extend(size, width);
    let is_negative = builder.sign_bit(dividend);
    if is_signed {
        let other = if is_quotient { builder.sign_bit(divisor) } else { builder.zeros(1) };
        let sign = builder.xor(is_negative, other);
        result = builder.negate_if(sign, result);
    }
    // No step misses a zero divisor, so a full-width quotient is all ones already.
    if op == Op::UDiv && builder.width(size) == width {
        return result;
    }
    let by_zero = result_for_zero_divisor(builder, op, width, width, is_negative);
    let is_zero = builder.equals(divisor, 0);
    builder.mux(is_zero, by_zero, result)
}
