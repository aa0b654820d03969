//! The pieces of an expression that name no node: numbers, ranges, lists and repeats.

use super::layout::Lines;
use crate::num::Bits;

/// The most bits in one number, so that it fits a line.
const NUMBER_BITS: u32 = 256;
/// Verilator warns of a longer replication, and refuses a far wider number.
const REPEAT_BITS: u32 = 8192;

/// `[7:4]` or `[3]`.
pub(super) fn bit_range(out: &mut Lines, low: u32, width: u32) {
    out.push("[");
    if width > 1 {
        out.number(low + width - 1).push(":");
    }
    out.number(low).push("]");
}

/// `{a, b, c}`, with as many parts on each line as fit.
pub(super) fn list<T>(out: &mut Lines, parts: &[T], mut part: impl FnMut(&mut Lines, &T)) {
    out.open(2).push("{").gap();
    for (place, item) in parts.iter().enumerate() {
        out.open(0);
        if place > 0 {
            out.space();
        }
        part(out, item);
        out.push(if place + 1 < parts.len() { "," } else { "" }).close();
    }
    out.push("}").close();
}

/// `count` copies of one bit.
pub(super) fn repeat(out: &mut Lines, count: u32, bit: &dyn Fn(&mut Lines)) {
    match count {
        1 => bit(out),
        ..=REPEAT_BITS => {
            bit(out.push("{").number(count).push("{"));
            out.push("}}");
        }
        _ => {
            let runs: Vec<u32> = (0..count)
                .step_by(REPEAT_BITS as usize)
                .map(|done| REPEAT_BITS.min(count - done))
                .collect();
            list(out, &runs, |out, &run| repeat(out, run, bit));
        }
    }
}

/// A sized, unsigned number: decimal if it is small or round, and otherwise hexadecimal.
pub(super) fn constant(out: &mut Lines, value: &Bits) {
    let width = value.width();
    let is_mask = |number: u64| number >= 15 && number & number.wrapping_add(1) == 0;
    match value.to_u64() {
        Some(bit) if width == 1 => _ = out.push("1'b").number(bit),
        Some(number)
            if width <= REPEAT_BITS && (number < 256 || number % 100 == 0) && !is_mask(number) =>
        {
            out.number(width).push("'d").number(number);
        }
        _ if width > 64 && value.is_ones() || value.is_zero() => {
            repeat(out, width, &|out| _ = out.push("1'b").number(value.sign()));
        }
        _ if width <= REPEAT_BITS && value.significant_bits() <= NUMBER_BITS => {
            out.number(width)
                .push("'h")
                .push(&format!("{:x}", value.slice(0, value.significant_bits())));
        }
        _ => {
            let lows: Vec<u32> = (0..width).step_by(NUMBER_BITS as usize).rev().collect();
            list(out, &lows, |out, &low| {
                constant(out, &value.slice(low, NUMBER_BITS.min(width - low)))
            });
        }
    }
}
