//! C's operators and conversions on constants, in exact arithmetic.

use std::cmp::Ordering;

use num_bigint::BigInt;
use num_integer::Integer;
use num_traits::{ToPrimitive, Zero};

use super::rules::Rules;
use super::tree::{BinaryOp, Constant, UnaryOp};
use super::types::{FloatType, Type};
use crate::num::fixed::{self, FixedFormat, rescale};

/// Why there is no constant.
pub(super) type Fault = &'static str;

const NOT_FOLDED: Fault = "this operation is not evaluated at compile time";

impl Constant {
    pub(super) fn from_bool(value: bool) -> Constant {
        Constant::Int(u8::from(value).into())
    }

    pub(super) fn zero(ty: &Type) -> Option<Constant> {
        match ty {
            Type::Float(FloatType::F32 | FloatType::F64) => Some(Constant::Float(0.0)),
            Type::Hls(_) => Some(Constant::from_bool(false)),
            _ => ty.format().map(|_| Constant::from_bool(false)),
        }
    }

    pub(crate) fn is_true(&self) -> bool {
        match self {
            Constant::Int(value) => !value.is_zero(),
            Constant::Float(value) => *value != 0.0,
        }
    }
}

fn format_of(ty: &Type) -> Result<FixedFormat, Fault> {
    ty.format().ok_or(NOT_FOLDED)
}

/// The exact result of an operation, as a value of the result type.
fn fit(exact: BigInt, ty: &Type) -> Result<Constant, Fault> {
    let format = format_of(ty)?;
    Ok(Constant::Int(match ty {
        _ if format.holds(&exact) => exact,
        Type::Fixed(fixed) if fixed.saturating => format.saturate(exact),
        Type::Fixed(_) => return Err("fixed-point overflow"),
        _ if format.is_signed() => return Err("signed overflow"),
        _ => format.wrap(exact),
    }))
}

fn round_float(value: f64, ty: &Type) -> Result<Constant, Fault> {
    match ty {
        Type::Float(FloatType::F32) => Ok(Constant::Float(f64::from(value as f32))),
        Type::Float(FloatType::F64) => Ok(Constant::Float(value)),
        _ => Err(NOT_FOLDED),
    }
}

pub(crate) fn convert(value: &Constant, from: &Type, to: &Type) -> Result<Constant, Fault> {
    let must_fit = |exact: BigInt, format: FixedFormat| {
        format
            .holds(&exact)
            .then_some(Constant::Int(exact))
            .ok_or("the value does not fit the type")
    };
    match (value, to) {
        (_, Type::Bool) => Ok(Constant::from_bool(value.is_true())),
        (Constant::Float(value), Type::Float(_)) => round_float(*value, to),
        (Constant::Int(value), Type::Float(float)) => round_float(
            fixed::to_float(value, -i64::from(format_of(from)?.scale()), *float == FloatType::F32),
            to,
        ),
        (Constant::Float(value), Type::Fixed(fixed)) if fixed.saturating => {
            let beyond = || {
                if value.is_nan() {
                    BigInt::zero()
                } else {
                    BigInt::from(value.signum() as i8) << fixed.format.width()
                }
            };
            fit(fixed::from_float(*value, fixed.format.scale()).unwrap_or_else(beyond), to)
        }
        (Constant::Float(value), _) => {
            let format = format_of(to)?;
            must_fit(
                fixed::from_float(*value, format.scale()).ok_or("the value is not finite")?,
                format,
            )
        }
        (Constant::Int(value), Type::Fixed(fixed)) => {
            fit(rescale(value, format_of(from)?.scale(), fixed.format.scale()), to)
        }
        (Constant::Int(value), _) if from.is_integer() => {
            Ok(Constant::Int(format_of(to)?.wrap(value.clone())))
        }
        (Constant::Int(value), _) => {
            must_fit(value / (BigInt::from(1) << format_of(from)?.scale()), format_of(to)?)
        }
    }
}

pub(super) fn unary(op: UnaryOp, value: &Constant, ty: &Type) -> Result<Constant, Fault> {
    match (op, value) {
        (UnaryOp::Not, _) => Ok(Constant::from_bool(!value.is_true())),
        (UnaryOp::Negate, Constant::Int(value)) => fit(-value, ty),
        (UnaryOp::Negate, Constant::Float(value)) => Ok(Constant::Float(-value)),
        (UnaryOp::Complement, Constant::Int(value)) => {
            Ok(Constant::Int(format_of(ty)?.wrap(!value)))
        }
        (UnaryOp::Complement, Constant::Float(_)) => Err(NOT_FOLDED),
    }
}

/// `None` is the order of a NaN.
fn compare(op: BinaryOp, order: Option<Ordering>) -> Constant {
    Constant::from_bool(order.map_or(op == BinaryOp::Ne, |order| match op {
        BinaryOp::Eq => order.is_eq(),
        BinaryOp::Lt => order.is_lt(),
        BinaryOp::Le => order.is_le(),
        BinaryOp::Gt => order.is_gt(),
        BinaryOp::Ge => order.is_ge(),
        _ => order.is_ne(),
    }))
}

pub(crate) fn binary(
    op: BinaryOp,
    (left, left_type): (&Constant, &Type),
    (right, right_type): (&Constant, &Type),
    result: &Type,
    rules: &Rules,
) -> Result<Constant, Fault> {
    match (left, right) {
        (Constant::Float(a), Constant::Float(b)) => match op {
            BinaryOp::Add => round_float(a + b, result),
            BinaryOp::Sub => round_float(a - b, result),
            BinaryOp::Mul => round_float(a * b, result),
            BinaryOp::Div => round_float(a / b, result),
            _ => Ok(compare(op, a.partial_cmp(b))),
        },
        (Constant::Int(a), Constant::Int(amount)) if op.is_shift() => {
            shift(op, a, amount, result, rules)
        }
        (Constant::Int(a), Constant::Int(b)) => {
            let (a_scale, b_scale) =
                (format_of(left_type)?.scale(), format_of(right_type)?.scale());
            apply_to_scaled(op, (a, a_scale), (b, b_scale), result)
        }
        _ => Err(NOT_FOLDED),
    }
}

/// An operation on two scaled integers, each with its scale.
fn apply_to_scaled(
    op: BinaryOp,
    (a, a_scale): (&BigInt, u32),
    (b, b_scale): (&BigInt, u32),
    result: &Type,
) -> Result<Constant, Fault> {
    let (scale, common) = (format_of(result)?.scale(), a_scale.max(b_scale));
    let aligned = || (rescale(a, a_scale, common), rescale(b, b_scale, common));
    let exact = match op {
        BinaryOp::Add | BinaryOp::Sub => {
            let (a, b) = aligned();
            rescale(&if op == BinaryOp::Add { a + b } else { a - b }, common, scale)
        }
        BinaryOp::Mul => rescale(&(a * b), a_scale + b_scale, scale),
        BinaryOp::Div | BinaryOp::Rem if b.is_zero() => return Err("division by zero"),
        BinaryOp::Div if result.is_integer() => a / b,
        BinaryOp::Div => (a << (b_scale + scale)).div_floor(&(b << a_scale)),
        BinaryOp::Rem => fit(a / b, result).map(|_| a % b)?,
        BinaryOp::And => a & b,
        BinaryOp::Or => a | b,
        BinaryOp::Xor => a ^ b,
        _ => {
            let (a, b) = aligned();
            return Ok(compare(op, Some(a.cmp(&b))));
        }
    };
    fit(exact, result)
}

fn shift(
    op: BinaryOp,
    value: &BigInt,
    amount: &BigInt,
    ty: &Type,
    rules: &Rules,
) -> Result<Constant, Fault> {
    let format = format_of(ty)?;
    let width = format.width();
    let amount = if rules.opencl && ty.is_integer() {
        FixedFormat::unsigned(width, 0).wrap(amount.clone()) % width
    } else {
        amount.clone()
    };
    let amount = amount
        .to_u32()
        .filter(|&amount| amount < width)
        .ok_or("the shift amount is out of range")?;
    match op {
        BinaryOp::Shr => Ok(Constant::Int(value >> amount)),
        // Like other compilers, this accepts `1 << 31` as a constant.
        _ if ty.is_integer() => Ok(Constant::Int(format.wrap(value << amount))),
        _ => fit(value << amount, ty),
    }
}
