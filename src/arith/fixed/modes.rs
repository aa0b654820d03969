//! Exact arithmetic on numbers with the point anywhere, and the quantisation and overflow modes
//! that bring a result into a [`ModalFormat`].

use crate::arith::float::{self, Layout};
use crate::arith::hwarith::{self, Operator, Predicate, Type};
use crate::ir::{Builder, Node, Op};
use crate::num::Bits;
use crate::num::fixed::{ModalFormat, Overflow, Quantisation};

/// Holds an exponent plus the position of any point, with its sign.
const DISTANCE_WIDTH: u32 = 34;

/// An integer divided by 2^`fraction`.
#[derive(Clone, Copy)]
pub(crate) struct Scaled {
    integer: hwarith::Value,
    fraction: i64,
}

impl Scaled {
    pub(crate) fn new(builder: &Builder, node: Node, format: ModalFormat) -> Scaled {
        let integer = hwarith::Value::new(builder, node, format.signed);
        Scaled { integer, fraction: format.fraction.into() }
    }

    /// The same number with at least `fraction` bits after the point.
    fn pad_fraction(self, builder: &mut Builder, fraction: i64) -> hwarith::Value {
        let zeros = builder.zeros((fraction - self.fraction).max(0) as u32);
        let node = builder.concat(&[self.integer.node(), zeros]);
        hwarith::Value::new(builder, node, self.integer.ty().is_signed())
    }

    /// The result in a format that the vendors' rules gave for it. A quotient goes toward zero.
    pub(crate) fn combine(
        self,
        builder: &mut Builder,
        operator: Operator,
        right: Scaled,
        to: ModalFormat,
    ) -> Node {
        let fraction = i64::from(to.fraction);
        let (left, right) = match operator {
            Operator::Mul => (self.integer, right.integer),
            Operator::Div => (self.pad_fraction(builder, fraction + right.fraction), right.integer),
            _ => (self.pad_fraction(builder, fraction), right.pad_fraction(builder, fraction)),
        };
        hwarith::wrapping(builder, operator, left, right, Type::new(to.width, to.signed)).node()
    }

    pub(crate) fn compare(
        self,
        builder: &mut Builder,
        predicate: Predicate,
        right: Scaled,
    ) -> Node {
        let fraction = self.fraction.max(right.fraction);
        let [left, right] = [self, right].map(|value| value.pad_fraction(builder, fraction));
        hwarith::icmp(builder, predicate, left, right).node()
    }

    /// The nearest float.
    pub(crate) fn to_float(self, builder: &mut Builder, to: Layout) -> Node {
        let integer = self.pad_fraction(builder, 0);
        float::from_scaled(builder, integer, self.fraction.max(0) as u32, to)
    }

    /// A short stand-in for a float, which every mode brings into `format` as it would the float.
    /// It has the float's bits in and next to that format, a sticky bit for all the lower ones, and
    /// another for all the higher ones.
    pub(crate) fn from_float(builder: &mut Builder, bits: Node, format: ModalFormat) -> Scaled {
        let layout = Layout::of_width(builder.width(bits));
        let (exponent_width, fraction_width) = (layout.exponent, layout.fraction);
        let (precision, kept_width) = (layout.precision(), format.width + 3);
        let field = builder.slice(bits, fraction_width, exponent_width);
        let (is_normal, fraction) = (builder.any(field), builder.slice(bits, 0, fraction_width));
        let significand = builder.concat(&[is_normal, fraction]);
        let least = builder.literal(exponent_width, 1);
        let field = builder.mux(is_normal, field, least);
        // With no shift, the significand ends just below the bit that is worth half a unit.
        let offset = Bits::from_i64(DISTANCE_WIDTH, i64::from(format.fraction) + 2 - layout.bias());
        let (field, offset) =
            (builder.zero_extend(field, DISTANCE_WIDTH), builder.constant(offset));
        let distance = builder.add(field, offset);
        let (is_tiny, no_shift) = (builder.sign_bit(distance), builder.zeros(DISTANCE_WIDTH));
        let distance = builder.mux(is_tiny, no_shift, distance);
        let wide = builder.zero_extend(significand, precision + kept_width);
        let shifted = builder.shl(wide, distance);
        let (below, kept) =
            (builder.slice(shifted, 0, precision), builder.slice(shifted, precision, kept_width));
        let is_within = builder.is_below(distance, u64::from(kept_width) + 1);
        let (is_beyond, is_nonzero) = (builder.not(is_within), builder.any(significand));
        let parts =
            [builder.zeros(1), builder.and(is_beyond, is_nonzero), kept, builder.any(below)];
        let (magnitude, sign) = (builder.concat(&parts), builder.sign_bit(bits));
        let value = builder.negate_if(sign, magnitude);
        let integer = hwarith::Value::signed(builder, value);
        Scaled { integer, fraction: i64::from(format.fraction) + 2 }
    }

    /// Quantises, and then handles overflow.
    pub(crate) fn fit(self, builder: &mut Builder, to: ModalFormat) -> Node {
        let integer = self.quantise(builder, to);
        handle_overflow(builder, integer, to)
    }

    fn quantise(self, builder: &mut Builder, to: ModalFormat) -> hwarith::Value {
        let (width, signed) = (self.integer.ty().width(), self.integer.ty().is_signed());
        let dropped = self.fraction - i64::from(to.fraction);
        if dropped <= 0 {
            // Zeros past the target's width change neither its bits nor the overflow.
            let zeros = (-dropped).min(i64::from(to.width) + 1);
            return self.pad_fraction(builder, self.fraction + zeros);
        }
        // Past this, every value is already below half a unit.
        let dropped = dropped.min(i64::from(width) + 1) as u32;
        let wide = builder.resize(self.integer.node(), width.max(dropped + 1), signed);
        let floor = builder.slice(wide, dropped, builder.width(wide) - dropped);
        let (is_half, below) =
            (builder.bit(wide, dropped - 1), builder.slice(wide, 0, dropped - 1));
        let (is_past, sign, is_odd) =
            (builder.any(below), self.integer.is_negative(builder), builder.bit(floor, 0));
        let floor = hwarith::Value::new(builder, floor, signed);
        let to_nearest = |builder: &mut Builder, tie_goes_up: Node| {
            let goes_up = builder.or(is_past, tie_goes_up);
            builder.and(is_half, goes_up)
        };
        let step = match to.quantisation {
            Quantisation::Down => return floor,
            Quantisation::TiesUp => is_half,
            Quantisation::TiesDown => to_nearest(builder, is_past),
            Quantisation::TiesToZero => to_nearest(builder, sign),
            Quantisation::TiesToEven => to_nearest(builder, is_odd),
            Quantisation::TiesAway => {
                let is_positive = builder.not(sign);
                to_nearest(builder, is_positive)
            }
            Quantisation::TiesToOdd => {
                let is_even = builder.not(is_odd);
                to_nearest(builder, is_even)
            }
            Quantisation::TowardZero => {
                let is_inexact = builder.or(is_half, is_past);
                builder.and(sign, is_inexact)
            }
        };
        let step = hwarith::Value::unsigned(builder, step);
        hwarith::add(builder, floor, step)
    }
}

/// Brings an integer into the width of a format, under its overflow mode.
fn handle_overflow(builder: &mut Builder, value: hwarith::Value, to: ModalFormat) -> Node {
    let ModalFormat { width, signed, overflow, .. } = to;
    let top_bits = to.saturation_bits.min(width);
    let wrapped = hwarith::cast(builder, value, Type::new(width, signed)).node();
    if overflow == Overflow::Wrap && top_bits == 0 {
        return wrapped;
    }
    let wide = Type::signed(value.ty().width().max(width) + 1);
    let wide = hwarith::cast(builder, value, wide).node();
    let (sign, kept) = (builder.sign_bit(wide), width - u32::from(signed));
    let high = builder.slice(wide, kept, builder.width(wide) - kept);
    let mut overflows = builder.any(high);
    if signed {
        let all_ones = builder.unary(Op::ReduceAnd, high);
        let has_zero = builder.not(all_ones);
        overflows = builder.and(overflows, has_zero);
    }
    let (mut least, greatest) = if signed {
        (Bits::signed_min(width), Bits::signed_max(width))
    } else {
        (Bits::zero(width), Bits::ones(width))
    };
    if overflow == Overflow::Symmetric && signed {
        let excluded = builder.constant(std::mem::replace(&mut least, greatest.neg()));
        let is_excluded = builder.eq(wrapped, excluded);
        overflows = builder.or(overflows, is_excluded);
    }
    let (least, greatest) = (builder.constant(least), builder.constant(greatest));
    let clamped = builder.mux(sign, least, greatest);
    let replacement = match overflow {
        Overflow::Saturate | Overflow::Symmetric => clamped,
        Overflow::Zero => builder.zeros(width),
        Overflow::Wrap | Overflow::SignMagnitude => {
            let low = if overflow == Overflow::Wrap {
                wrapped
            } else {
                reflect(builder, wide, width, top_bits)
            };
            let top = if signed { clamped } else { greatest };
            let top = builder.slice(top, width - top_bits, top_bits);
            builder.replace_bits(low, width - top_bits, top)
        }
    };
    builder.mux(overflows, replacement, wrapped)
}

/// The low bits of a signed value that overflows, inverted where sign-magnitude wrapping asks.
fn reflect(builder: &mut Builder, value: Node, width: u32, top_bits: u32) -> Node {
    let sign = builder.sign_bit(value);
    let reference = match top_bits {
        0 => builder.bit(value, width),
        1 => sign,
        _ => builder.not(sign),
    };
    let tested = builder.bit(value, width - top_bits.max(1));
    let inverts = builder.xor(reference, tested);
    let (low, mask) = (builder.slice(value, 0, width), builder.sign_extend(inverts, width));
    builder.xor(low, mask)
}
