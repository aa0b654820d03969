//! `-Wconversion`: implicit conversions that may lose bits.
//!
//! An integer expression is judged by the values that it can take, so `uint8_t low = x & 0xff` is
//! quiet, and `uint8_t sum = a + b` is not.

use num_bigint::BigInt;
use num_traits::{Signed, ToPrimitive};

use super::Checker;
use crate::c::constant::evaluate;
use crate::c::fold;
use crate::c::tree::{BinaryOp, Constant, ExprId, ExprKind, UnaryOp};
use crate::c::types::{FloatType, Type};
use crate::num::fixed::{FixedFormat, from_float, magnitude_bits, rescale};

/// How far into an expression the estimate looks.
const MAX_DEPTH: u32 = 12;

/// The least and the greatest value of an expression.
type Bounds = (BigInt, BigInt);

fn hull(values: [BigInt; 4]) -> Bounds {
    let [a, b, c, d] = &values;
    (a.min(b).min(c).min(d).clone(), a.max(b).max(c).max(d).clone())
}

/// The bits that values within bounds take, the sign included if there is one.
fn bits_needed((least, greatest): &Bounds) -> u64 {
    magnitude_bits(least).max(magnitude_bits(greatest)) + u64::from(least.is_negative())
}

impl Checker<'_> {
    pub(super) fn warn_if_lossy(&mut self, value: ExprId, to: &Type) {
        let from = self.ty(value);
        if !self.rules.warn_conversion
            || from == to
            || *to == Type::Bool
            || !from.is_arithmetic()
            || !to.is_arithmetic()
        {
            return;
        }
        let loss = match evaluate(&self.unit, self.rules, value) {
            Ok(constant) => changes_constant(&constant, from, to).then_some("changes the value"),
            Err(_) => self.possible_loss(value, to),
        };
        if let Some(loss) = loss {
            self.warn(
                self.span(value),
                format!("implicit conversion from `{from}` to `{to}` {loss} [-Wconversion]"),
            );
        }
    }

    /// In `a op= b` the result always goes back into the type of `a`, so only `b` is judged.
    pub(super) fn warn_if_operand_is_lossy(&mut self, op: BinaryOp, operand: ExprId, to: &Type) {
        // The bits of a mask, a divisor or a fixed-point factor are all used, wherever they lie.
        let is_factor = op == BinaryOp::Mul && matches!(to, Type::Fixed(_));
        if !matches!(op, BinaryOp::And | BinaryOp::Div | BinaryOp::Rem) && !is_factor {
            self.warn_if_lossy(operand, to);
        }
    }

    fn possible_loss(&self, value: ExprId, to: &Type) -> Option<&'static str> {
        let from = self.ty(value);
        let Some(source) = from.format() else {
            return (!matches!((from, to), (Type::Float(from), Type::Float(to)) if from <= to))
                .then_some("may lose range or precision");
        };
        let bounds = self.bounds(value, source, MAX_DEPTH);
        let (least, greatest) = &bounds;
        let Some(target) = to.format() else {
            let precision = if *to == Type::Float(FloatType::F64) {
                f64::MANTISSA_DIGITS
            } else {
                f32::MANTISSA_DIGITS
            };
            return (magnitude_bits(least).max(magnitude_bits(greatest)) > precision.into())
                .then_some("may lose precision");
        };
        let fits = if from.is_integer() && to.is_integer() {
            // A change of sign alone loses no bits.
            bits_needed(&bounds) <= target.width().into()
        } else {
            [least, greatest]
                .iter()
                .all(|bound| target.holds(&rescale(bound, source.scale(), target.scale())))
        };
        match (fits, source.scale() > target.scale()) {
            (true, false) => None,
            (true, true) => Some("may lose fraction bits"),
            (false, false) => Some("may lose high bits"),
            (false, true) => Some("may lose high bits and fraction bits"),
        }
    }

    /// Bounds on the scaled integer of an expression that has this format.
    fn bounds(&self, expr: ExprId, format: FixedFormat, depth: u32) -> Bounds {
        let estimate = (depth > 0 && self.ty(expr).is_integer())
            .then(|| self.estimate(expr, depth - 1))
            .flatten();
        estimate
            .filter(|(least, greatest)| format.holds(least) && format.holds(greatest))
            .unwrap_or_else(|| (format.least(), format.greatest()))
    }

    fn estimate(&self, expr: ExprId, depth: u32) -> Option<Bounds> {
        let of = |operand: ExprId| {
            self.ty(operand)
                .format()
                .filter(|_| self.ty(operand).is_integer())
                .map(|format| self.bounds(operand, format, depth))
        };
        match self.unit[expr].kind {
            ExprKind::Constant(Constant::Int(ref value)) => Some((value.clone(), value.clone())),
            ExprKind::Variable(variable) => match &self.unit[variable].constant {
                Some(Constant::Int(value)) => Some((value.clone(), value.clone())),
                _ => None,
            },
            ExprKind::Convert(operand) | ExprKind::Comma(_, operand) => of(operand),
            ExprKind::Unary(UnaryOp::Negate, operand) => {
                of(operand).map(|(least, greatest)| (-greatest, -least))
            }
            ExprKind::Unary(UnaryOp::Complement, operand) => {
                of(operand).map(|(least, greatest)| (!greatest, !least))
            }
            ExprKind::Conditional { then, otherwise, .. } => {
                of(then).zip(of(otherwise)).map(|((a, b), (c, d))| hull([a, b, c, d]))
            }
            ExprKind::Binary(op, left, right) => {
                binary_bounds(op, of(left)?, of(right)?, self.ty(expr).format()?.width())
            }
            _ => None,
        }
    }
}

fn binary_bounds(op: BinaryOp, left: Bounds, right: Bounds, width: u32) -> Option<Bounds> {
    let all_ones = (BigInt::from(1) << bits_needed(&left).max(bits_needed(&right))) - 1;
    let ((a, b), (c, d)) = (left, right);
    let amount = |bound: &BigInt| bound.to_u32().filter(|&amount| amount < width);
    Some(match op {
        BinaryOp::Add => (a + c, b + d),
        BinaryOp::Sub => (a - d, b - c),
        BinaryOp::Mul => hull([&a * &c, &a * &d, &b * &c, &b * &d]),
        BinaryOp::Div if c.is_positive() => hull([&a / &c, &a / &d, &b / &c, &b / &d]),
        BinaryOp::Div if !a.is_negative() && !c.is_negative() => (BigInt::ZERO, b),
        BinaryOp::Rem => {
            let limit = c.abs().max(d.abs()) - BigInt::from(1);
            (a.max(-&limit).min(BigInt::ZERO), b.min(limit).max(BigInt::ZERO))
        }
        BinaryOp::And => (
            BigInt::ZERO,
            [(a, b), (c, d)]
                .into_iter()
                .filter(|(least, _)| !least.is_negative())
                .map(|(_, greatest)| greatest)
                .min()?,
        ),
        BinaryOp::Or | BinaryOp::Xor if !a.is_negative() && !c.is_negative() => {
            (BigInt::ZERO, all_ones)
        }
        BinaryOp::Shl => {
            hull([&a << amount(&c)?, &a << amount(&d)?, &b << amount(&c)?, &b << amount(&d)?])
        }
        BinaryOp::Shr => {
            let least_amount = amount(&c).unwrap_or(0);
            hull([a >> least_amount, b >> least_amount, BigInt::ZERO, BigInt::ZERO])
        }
        _ => return None,
    })
}

/// Rounding a decimal such as 0.1 to the nearest value that a type has is what its writer meant.
fn changes_constant(value: &Constant, from: &Type, to: &Type) -> bool {
    let Ok(converted) = fold::convert(value, from, to) else { return true };
    match (value, to) {
        (Constant::Float(value), Type::Float(_)) => {
            value.is_finite() && matches!(converted, Constant::Float(new) if !new.is_finite())
        }
        (Constant::Float(value), Type::Fixed(fixed)) => !from_float(*value, fixed.format.scale())
            .is_some_and(|scaled| fixed.format.holds(&scaled)),
        (Constant::Int(value), Type::Int(int)) if from.is_integer() => {
            bits_needed(&(value.clone(), value.clone())) > int.width.into()
        }
        _ => fold::convert(&converted, to, from).ok().as_ref() != Some(value),
    }
}
