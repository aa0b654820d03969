//! IEEE-754 binary32 and binary64 in logic: conversions and comparisons.

use super::hwarith::{self, Predicate};
use crate::ir::{Builder, Node, Op};
use crate::num::Bits;

/// Holds any exponent that a scale and a width can add up to, with its sign.
const EXPONENT_WIDTH: u32 = 36;

/// The widths of a float's fields.
#[derive(Clone, Copy)]
pub(crate) struct Layout {
    pub(super) exponent: u32,
    pub(crate) fraction: u32,
}

impl Layout {
    pub(crate) fn of_width(width: u32) -> Layout {
        assert!(width == 32 || width == 64, "a float has 32 or 64 bits");
        if width == 32 {
            Layout { exponent: 8, fraction: 23 }
        } else {
            Layout { exponent: 11, fraction: 52 }
        }
    }

    /// The bits of a significand, with its hidden one.
    pub(super) fn precision(self) -> u32 {
        self.fraction + 1
    }

    pub(crate) fn bias(self) -> i64 {
        (1 << (self.exponent - 1)) - 1
    }

    /// The bits of infinity, without the sign.
    fn infinity(self, builder: &mut Builder) -> Node {
        builder.constant(Bits::ones(self.exponent + self.fraction).shl(self.fraction))
    }
}

/// The parts of a float.
pub(super) struct Unpacked {
    layout: Layout,
    pub(super) sign: Node,
    /// With its hidden bit.
    pub(super) significand: Node,
    /// The biased exponent of the hidden bit, in `EXPONENT_WIDTH` bits.
    pub(super) exponent: Node,
    /// Infinite or NaN.
    pub(super) is_special: Node,
    pub(super) is_nan: Node,
}

fn exponent_constant(builder: &mut Builder, value: i64) -> Node {
    builder.constant(Bits::from_i64(EXPONENT_WIDTH, value))
}

pub(super) fn unpack(builder: &mut Builder, bits: Node, layout: Layout) -> Unpacked {
    let (field, fraction) = (
        builder.slice(bits, layout.fraction, layout.exponent),
        builder.slice(bits, 0, layout.fraction),
    );
    let (is_normal, has_fraction) = (builder.any(field), builder.any(fraction));
    let is_special = builder.unary(Op::ReduceAnd, field);
    let least = builder.literal(layout.exponent, 1);
    let field = builder.mux(is_normal, field, least);
    Unpacked {
        layout,
        sign: builder.sign_bit(bits),
        significand: builder.concat(&[is_normal, fraction]),
        exponent: builder.zero_extend(field, EXPONENT_WIDTH),
        is_special,
        is_nan: builder.and(is_special, has_fraction),
    }
}

pub(crate) fn is_nan(builder: &mut Builder, bits: Node) -> Node {
    unpack(builder, bits, Layout::of_width(builder.width(bits))).is_nan
}

/// Whether it is neither +0 nor −0.
pub(crate) fn is_nonzero(builder: &mut Builder, bits: Node) -> Node {
    let magnitude = builder.slice(bits, 0, builder.width(bits) - 1);
    builder.any(magnitude)
}

pub(crate) fn negate(builder: &mut Builder, bits: Node) -> Node {
    let sign = builder.sign_bit(bits);
    let flipped = builder.not(sign);
    builder.replace_bits(bits, builder.width(bits) - 1, flipped)
}

/// False with a NaN, but for `Ne`.
pub(crate) fn compare(
    builder: &mut Builder,
    predicate: Predicate,
    left: Node,
    right: Node,
) -> Node {
    // In one's complement, with −0 as +0, the order of floats is that of signed integers.
    let [a, b] = [left, right].map(|bits| {
        let width = builder.width(bits) - 1;
        let (sign, is_nonzero) = (builder.sign_bit(bits), is_nonzero(builder, bits));
        let is_negative = builder.and(sign, is_nonzero);
        let (magnitude, mask) =
            (builder.slice(bits, 0, width), builder.sign_extend(is_negative, width));
        let low = builder.xor(magnitude, mask);
        let key = builder.concat(&[is_negative, low]);
        hwarith::Value::signed(builder, key)
    });
    let ordered = hwarith::icmp(builder, predicate, a, b).node();
    let nans = [left, right].map(|bits| is_nan(builder, bits));
    let (has_nan, with_nan) =
        (builder.or(nans[0], nans[1]), builder.literal(1, (predicate == Predicate::Ne).into()));
    builder.mux(has_nan, with_nan, ordered)
}

/// The float times 2^`scale`, toward zero. A magnitude of 2^`width` or more, infinity included,
/// gives one that is also that large, and NaN gives zero.
pub(crate) fn to_scaled(
    builder: &mut Builder,
    bits: Node,
    width: u32,
    scale: u32,
) -> hwarith::Value {
    let float = unpack(builder, bits, Layout::of_width(builder.width(bits)));
    let precision = float.layout.precision();
    let low = builder.zeros(width.saturating_sub(precision));
    let high =
        builder.slice(float.significand, precision.saturating_sub(width), precision.min(width));
    let at_top = builder.concat(&[high, low]);
    // The exponent of a float whose hidden bit is the top bit of the result.
    let top =
        exponent_constant(builder, i64::from(width) - 1 + float.layout.bias() - i64::from(scale));
    let distance = builder.sub(top, float.exponent);
    let (is_above, is_nonzero) = (builder.sign_bit(distance), is_nonzero(builder, bits));
    let is_above = builder.and(is_above, is_nonzero);
    let is_too_large = builder.or(is_above, float.is_special);
    let within = builder.shr(at_top, distance);
    let magnitude = builder.concat(&[is_too_large, within]);
    let (magnitude, zero) = (builder.zero_extend(magnitude, width + 2), builder.zeros(width + 2));
    let magnitude = builder.mux(float.is_nan, zero, magnitude);
    let value = builder.negate_if(float.sign, magnitude);
    hwarith::Value::signed(builder, value)
}

/// The float nearest to `scaled` / 2^`scale`.
pub(crate) fn from_scaled(
    builder: &mut Builder,
    scaled: hwarith::Value,
    scale: u32,
    to: Layout,
) -> Node {
    let sign = scaled.is_negative(builder);
    let magnitude = builder.negate_if(sign, scaled.node());
    let lowest = to.bias() - i64::from(scale);
    let top = exponent_constant(builder, lowest + i64::from(scaled.ty().width()) - 1);
    let rounded = round_to_nearest(builder, magnitude, top, lowest < 1, to);
    builder.concat(&[sign, rounded])
}

/// To the other width. A NaN stays one, and keeps the top of its payload.
pub(crate) fn resize(builder: &mut Builder, bits: Node, to: Layout) -> Node {
    let float = unpack(builder, bits, Layout::of_width(builder.width(bits)));
    let from = float.layout;
    let rebias = exponent_constant(builder, to.bias() - from.bias());
    let top = builder.add(float.exponent, rebias);
    let finite = round_to_nearest(builder, float.significand, top, to.exponent < from.exponent, to);
    let kept = from.fraction.min(to.fraction) - 1;
    let payload = builder.slice(bits, from.fraction - 1 - kept, kept);
    let (ones, zeros) = (builder.ones(to.exponent), builder.zeros(to.fraction - 1 - kept));
    let special = builder.concat(&[ones, float.is_nan, payload, zeros]);
    let magnitude = builder.mux(float.is_special, special, finite);
    builder.concat(&[float.sign, magnitude])
}

/// A value that has been shifted left until its top bit is set.
struct Normalized {
    value: Node,
    /// How far, in `EXPONENT_WIDTH` bits.
    distance: Node,
}

fn normalize(builder: &mut Builder, mut value: Node) -> Normalized {
    let (width, mut distance) = (builder.width(value), Vec::new());
    for step in (0..width.next_power_of_two().ilog2()).rev().map(|bit| 1 << bit) {
        let top = builder.slice(value, width - step, step);
        let (is_clear, shifted) = (builder.equals(top, 0), builder.shift_by(Op::Shl, value, step));
        value = builder.mux(is_clear, shifted, value);
        distance.push(is_clear);
    }
    let distance = builder.concat(&distance);
    Normalized { value, distance: builder.zero_extend(distance, EXPONENT_WIDTH) }
}

/// The exponent and fraction nearest to a magnitude whose top bit has the biased exponent `top`.
///
/// A conversion's exponent can lie far outside the format, and its magnitude is never NaN, so this
/// builds other logic than the rounding in `ieee`.
fn round_to_nearest(
    builder: &mut Builder,
    magnitude: Node,
    top: Node,
    may_underflow: bool,
    to: Layout,
) -> Node {
    let Normalized { value, distance } = normalize(builder, magnitude);
    let (is_nonzero, mut biased) = (builder.sign_bit(value), builder.sub(top, distance));
    // The hidden bit, the fraction, the bit that is worth half a unit, and at least one more.
    let width = builder.width(value).max(to.fraction + 3);
    let padding = builder.zeros(width - builder.width(value));
    let mut value = builder.concat(&[value, padding]);
    if may_underflow {
        let (zero, one, all) =
            (exponent_constant(builder, 0), exponent_constant(builder, 1), builder.ones(width));
        let (is_subnormal, short) = (builder.slt(biased, one), builder.sub(one, biased));
        let short = builder.mux(is_subnormal, short, zero);
        let (kept, shifted) = (builder.shl(all, short), builder.shr(value, short));
        let lost = builder.not(kept);
        let lost = builder.and(lost, value);
        let sticky = builder.any(lost);
        let sticky = builder.zero_extend(sticky, width);
        value = builder.or(shifted, sticky);
        biased = builder.mux(is_subnormal, zero, biased);
    }
    let half = width - to.fraction - 2;
    let (fraction, field) =
        (builder.slice(value, half + 1, to.fraction), builder.slice(biased, 0, to.exponent));
    let (below, is_half, is_odd) =
        (builder.slice(value, 0, half), builder.bit(value, half), builder.bit(fraction, 0));
    let is_past = builder.any(below);
    let breaks_tie = builder.or(is_past, is_odd);
    let step = builder.and(is_half, breaks_tie);
    let (truncated, step) =
        (builder.concat(&[field, fraction]), builder.zero_extend(step, to.exponent + to.fraction));
    let rounded = builder.add(truncated, step);
    let (greatest, infinity, zero) = (
        exponent_constant(builder, 2 * to.bias()),
        to.infinity(builder),
        builder.zeros(to.exponent + to.fraction),
    );
    let is_too_large = builder.slt(greatest, biased);
    let result = builder.mux(is_too_large, infinity, rounded);
    builder.mux(is_nonzero, result, zero)
}
