//! Moving a significand without losing what rounding needs.

use crate::ir::{Builder, Node, Op};

/// Shifts right, and sets the lowest bit if any bit that was set went to or past it.
pub(super) fn shift_right_sticky(builder: &mut Builder, mut value: Node, amount: Node) -> Node {
    let width = builder.width(value);
    let steps = width.next_power_of_two().ilog2().min(builder.width(amount));
    let beyond = builder.slice(amount, steps, builder.width(amount) - steps);
    // Every step together shifts all but the sticky bit out, so a longer shift takes them all.
    let is_beyond = builder.any(beyond);
    let mut lost = builder.zeros(1);
    for step in (0..steps).rev() {
        let is_asked = builder.bit(amount, step);
        let is_taken = builder.or(is_asked, is_beyond);
        let low = builder.slice(value, 0, 1 << step);
        let has_low = builder.any(low);
        let loses = builder.and(is_taken, has_low);
        lost = builder.or(lost, loses);
        let shifted = builder.shift_by(Op::Shr, value, 1 << step);
        value = builder.mux(is_taken, shifted, value);
    }
    let lost = builder.zero_extend(lost, width);
    builder.or(value, lost)
}

/// The top `width` bits of a value, of which the lowest also says if any below it is set.
pub(super) fn truncate_sticky(builder: &mut Builder, value: Node, width: u32) -> Node {
    let dropped = builder.width(value) + 1 - width;
    let (kept, rest) = (builder.slice(value, dropped, width - 1), builder.slice(value, 0, dropped));
    let sticky = builder.any(rest);
    builder.concat(&[kept, sticky])
}

/// The number of zeros above the highest one, as a tree. It means nothing for a value of zero.
pub(super) fn count_leading_zeros(builder: &mut Builder, value: Node) -> Node {
    let width = builder.width(value);
    if width == 1 {
        return builder.zeros(0);
    }
    let half = width.next_power_of_two() / 2;
    let (high, low) =
        (builder.slice(value, width - half, half), builder.slice(value, 0, width - half));
    let has_high = builder.any(high);
    let is_low = builder.not(has_high);
    if half == 1 {
        return is_low;
    }
    let (in_high, in_low) = (count_leading_zeros(builder, high), count_leading_zeros(builder, low));
    let in_low = builder.zero_extend(in_low, half.ilog2());
    let within = builder.mux(has_high, in_high, in_low);
    builder.concat(&[is_low, within])
}
