//! The result of an operation before it is made to fit.

use num_bigint::BigInt;

use super::{FixedFormat, Value};
use crate::arith::float;
use crate::arith::hwarith::{self, Operator, Predicate, Type};
use crate::ir::{Builder, Node};
use crate::num::Bits;

/// An integer at the scale of `format`, with as many bits as it takes.
#[derive(Clone, Copy)]
pub(crate) struct Exact {
    scaled: hwarith::Value,
    format: FixedFormat,
}

/// The scaled integer, without the padding.
pub(super) fn scaled_integer(builder: &mut Builder, value: Value) -> hwarith::Value {
    let bits = builder.slice(value.node, 0, value.format.value_width());
    hwarith::Value::new(builder, bits, value.format.is_signed())
}

/// Moves the point, rounding down.
fn rescale(builder: &mut Builder, value: hwarith::Value, from: u32, to: u32) -> hwarith::Value {
    let (width, signed) = (value.ty().width(), value.ty().is_signed());
    let node = match from.checked_sub(to) {
        None => {
            let zeros = builder.zeros(to - from);
            builder.concat(&[value.node(), zeros])
        }
        Some(dropped) if dropped < width => builder.slice(value.node(), dropped, width - dropped),
        Some(_) if signed => builder.sign_bit(value.node()),
        Some(_) => builder.zeros(1),
    };
    hwarith::Value::new(builder, node, signed)
}

/// Both scaled integers, at the larger of the two scales.
fn align_points(builder: &mut Builder, values: [Value; 2]) -> ([hwarith::Value; 2], u32) {
    let scale = values[0].format.scale().max(values[1].format.scale());
    let at_scale = |value: Value| {
        let scaled = scaled_integer(builder, value);
        rescale(builder, scaled, value.format.scale(), scale)
    };
    (values.map(at_scale), scale)
}

/// ⌊n / d⌋. Where the signs differ, n first moves |d| − 1 away from zero, which needs no second
/// divider for a remainder.
fn floor_div(
    builder: &mut Builder,
    dividend: hwarith::Value,
    divisor: hwarith::Value,
) -> hwarith::Value {
    let signs = [dividend, divisor].map(|value| value.is_negative(builder));
    let differ = builder.xor(signs[0], signs[1]);
    if builder.as_constant(differ).is_some_and(Bits::is_zero) {
        return hwarith::div(builder, dividend, divisor);
    }
    let wide = Type::signed(divisor.ty().width() + 1);
    let (one, widened) =
        (builder.literal(wide.width(), 1), hwarith::cast(builder, divisor, wide).node());
    let (up, down, zero) =
        (builder.not(widened), builder.sub(one, widened), builder.zeros(wide.width()));
    let step = builder.mux(signs[1], up, down);
    let step = builder.mux(differ, step, zero);
    let moved = hwarith::add(builder, dividend, hwarith::Value::signed(builder, step));
    hwarith::div(builder, moved, divisor)
}

impl Exact {
    pub(crate) fn binary(
        builder: &mut Builder,
        operator: Operator,
        left: Value,
        right: Value,
        format: FixedFormat,
    ) -> Exact {
        let (left_scale, right_scale) = (left.format.scale(), right.format.scale());
        let [a, b] = [left, right].map(|value| scaled_integer(builder, value));
        let (result, scale) = match operator {
            Operator::Mul => (hwarith::mul(builder, a, b), left_scale + right_scale),
            Operator::Div => {
                let wanted = right_scale + format.scale();
                let common = wanted.max(left_scale);
                let (a, b) =
                    (rescale(builder, a, left_scale, common), rescale(builder, b, wanted, common));
                (floor_div(builder, a, b), format.scale())
            }
            _ => {
                let ([a, b], scale) = align_points(builder, [left, right]);
                (hwarith::exact(builder, operator, a, b), scale)
            }
        };
        Exact { scaled: rescale(builder, result, scale, format.scale()), format }
    }

    pub(crate) fn compare(
        builder: &mut Builder,
        predicate: Predicate,
        left: Value,
        right: Value,
    ) -> Node {
        let ([left, right], _) = align_points(builder, [left, right]);
        hwarith::icmp(builder, predicate, left, right).node()
    }

    pub(crate) fn convert(builder: &mut Builder, value: Value, format: FixedFormat) -> Exact {
        let scaled = scaled_integer(builder, value);
        Exact { scaled: rescale(builder, scaled, value.format.scale(), format.scale()), format }
    }

    /// The integer part, rounded toward zero.
    pub(crate) fn truncate(builder: &mut Builder, value: Value, format: FixedFormat) -> Exact {
        let (scaled, scale) = (scaled_integer(builder, value), value.format.scale());
        let floor = rescale(builder, scaled, scale, 0);
        if !scaled.ty().is_signed() {
            return Exact { scaled: floor, format };
        }
        let fraction = builder.slice(scaled.node(), 0, scale.min(scaled.ty().width()));
        let (is_inexact, is_negative) = (builder.any(fraction), scaled.is_negative(builder));
        let step = builder.and(is_inexact, is_negative);
        let step = hwarith::Value::unsigned(builder, step);
        Exact { scaled: hwarith::wrapping(builder, Operator::Add, floor, step, floor.ty()), format }
    }

    /// For an amount of the width or more, the result only shows that it is out of range.
    pub(crate) fn shift_left(builder: &mut Builder, value: Value, amount: Node) -> Exact {
        let scaled = scaled_integer(builder, value);
        let (width, signed) = (scaled.ty().width(), scaled.ty().is_signed());
        let bits = builder.width(amount).min(width.ilog2() + 1);
        let most = width.min((1 << bits) - 1);
        let (is_within, low) =
            (builder.is_below(amount, u64::from(most) + 1), builder.slice(amount, 0, bits));
        let limit = builder.literal(bits, most.into());
        let amount = builder.mux(is_within, low, limit);
        let wide = builder.resize(scaled.node(), width + most, signed);
        let shifted = builder.shl(wide, amount);
        Exact { scaled: hwarith::Value::new(builder, shifted, signed), format: value.format }
    }

    /// Toward zero. NaN is zero, and what is too large is some value out of range.
    pub(crate) fn from_float(builder: &mut Builder, bits: Node, format: FixedFormat) -> Exact {
        Exact {
            scaled: float::to_scaled(builder, bits, format.value_width(), format.scale()),
            format,
        }
    }

    /// Whether the value is out of the format's range.
    pub(crate) fn overflows(self, builder: &mut Builder) -> Node {
        let (ty, kept) = (self.scaled.ty(), self.format.magnitude_width());
        let low = kept.min(ty.width() - u32::from(ty.is_signed()));
        let high = builder.slice(self.scaled.node(), low, ty.width() - low);
        let has_one = builder.any(high);
        if !(ty.is_signed() && self.format.is_signed()) {
            return has_one;
        }
        let all_ones = builder.unary(crate::ir::Op::ReduceAnd, high);
        let has_zero = builder.not(all_ones);
        builder.and(has_one, has_zero)
    }

    /// Keeps the bits that fit the format.
    pub(crate) fn wrap(self, builder: &mut Builder) -> Value {
        let low = hwarith::cast(builder, self.scaled, Type::unsigned(self.format.value_width()));
        Value { node: builder.zero_extend(low.node(), self.format.width()), format: self.format }
    }

    /// The nearest value of the format.
    pub(crate) fn clamp(self, builder: &mut Builder) -> Value {
        let format = self.format;
        let mut limit = |value: BigInt| builder.constant(Bits::from_bigint(format.width(), &value));
        let (least, greatest) = (limit(format.least()), limit(format.greatest()));
        let (is_negative, overflows) = (self.scaled.is_negative(builder), self.overflows(builder));
        let (limit, within) = (builder.mux(is_negative, least, greatest), self.wrap(builder).node);
        Value { node: builder.mux(overflows, limit, within), format }
    }
}
