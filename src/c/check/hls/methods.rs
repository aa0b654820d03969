//! Bits, ranges and the methods of the HLS types.

use itertools::Itertools;
use num_bigint::BigInt;
use num_traits::ToPrimitive;

use crate::c::check::Checker;
use crate::c::check::symbols::Argument;
use crate::c::intrinsic::Intrinsic;
use crate::c::syntax::{self, Segment};
use crate::c::tree::{BinaryOp, ExprId, ExprKind, UnaryOp};
use crate::c::types::{FloatType, HlsType, IntType, Type, Vendor};
use crate::num::fixed::{FixedFormat, Overflow};
use crate::source::{Error, Result, Span};

/// The values of `ac_special_val`.
const AC_VAL_MIN: u8 = 2;
const AC_VAL_MAX: u8 = 3;
const AC_VAL_QUANTUM: u8 = 4;

/// A call of a method.
struct MethodCall<'c> {
    object: ExprId,
    number: HlsType,
    name: &'c str,
    arguments: &'c [ExprId],
    /// The first template argument.
    parameter: Option<BigInt>,
    span: Span,
}

impl Checker<'_> {
    fn add_bit_range(
        &mut self,
        base: ExprId,
        high: Option<ExprId>,
        low: ExprId,
        ty: Type,
        span: Span,
    ) -> Result<ExprId> {
        let high =
            high.map(|high| self.convert_to_integer(high, "the position of a bit")).transpose()?;
        let low = self.convert_to_integer(low, "the position of a bit")?;
        Ok(self.add(ExprKind::BitRange { base, high, low }, ty, span))
    }

    /// An unsigned integer with as many bits as a number.
    fn raw_type(&self, object: ExprId) -> Type {
        let vendor = self.find_hls_type(&[object]).map_or(Vendor::Ap, |number| number.vendor);
        Type::Hls(HlsType::integer(vendor, self.ty(object).width().unwrap_or(1), false))
    }

    pub fn select_bit(&mut self, object: ExprId, index: ExprId, span: Span) -> Result<ExprId> {
        self.add_bit_range(object, None, index, Type::Bool, span)
    }

    pub fn whole_range(&mut self, object: ExprId, span: Span) -> Result<ExprId> {
        let zero = self.add_integer(0, Type::INT, span);
        self.add_bit_range(object, None, zero, self.raw_type(object), span)
    }

    /// `x(high, low)`, or `x()`.
    pub fn select_range(
        &mut self,
        object: ExprId,
        written: &[syntax::ExprId],
        span: Span,
    ) -> Result<ExprId> {
        match *written {
            [] => self.whole_range(object, span),
            [high, low] => {
                let (high, low) = (self.check_value(high)?, self.check_value(low)?);
                self.add_bit_range(object, Some(high), low, self.raw_type(object), span)
            }
            _ => {
                Err(Error::at(span, "a range takes two arguments: its highest bit and its lowest"))
            }
        }
    }

    /// The value to store in a bit of an `ac` type, which takes the lowest bit of an integer.
    pub fn value_for_bit(&mut self, place: ExprId, value: ExprId) -> ExprId {
        let ExprKind::BitRange { base, .. } = self.unit[place].kind else { return value };
        let is_ac = self.find_hls_type(&[base]).is_some_and(|number| number.vendor == Vendor::Ac);
        if is_ac && *self.ty(place) == Type::Bool && self.ty(value).is_number() {
            self.coerce(value, &Type::Hls(HlsType::integer(Vendor::Ac, 1, false)))
        } else {
            value
        }
    }

    pub fn call_number_method(
        &mut self,
        object: ExprId,
        number: HlsType,
        method: &Segment,
        written: &[syntax::ExprId],
        span: Span,
    ) -> Result<ExprId> {
        let name = &*method.name.text;
        if name == "range" && number.vendor == Vendor::Ap {
            return self.select_range(object, written, span);
        }
        let arguments: Vec<_> =
            written.iter().map(|&argument| self.check_value(argument)).try_collect()?;
        let parameter = match self
            .check_template_arguments(method.arguments.as_deref().unwrap_or_default())?
            .first()
        {
            Some(Some(Argument::Value(value, _))) => Some(value.clone()),
            _ => None,
        };
        let call = MethodCall { object, number, name, arguments: &arguments, parameter, span };
        let result = match (self.call_shared_method(&call)?, number.vendor) {
            (Some(result), _) => Some(result),
            (None, Vendor::Ap) => self.call_ap_method(&call)?,
            (None, Vendor::Ac) => self.call_ac_method(&call)?,
        };
        result.ok_or_else(|| {
            let types = arguments.iter().map(|&argument| self.ty(argument)).join(", ");
            Error::at(method.name.span, format!("`{number}` has no method `{name}({types})` here"))
        })
    }

    fn add_intrinsic(
        &mut self,
        intrinsic: Intrinsic,
        arguments: &[ExprId],
        ty: Type,
        span: Span,
    ) -> ExprId {
        self.add(ExprKind::Intrinsic(intrinsic, arguments.to_vec()), ty, span)
    }

    /// Stores in a place what `change` makes of its contents.
    fn modify(
        &mut self,
        place: ExprId,
        span: Span,
        change: impl FnOnce(&mut Self, ExprId, &Type) -> Result<ExprId>,
    ) -> Result<ExprId> {
        self.require_assignable(place)?;
        let ty = self.ty(place).clone();
        let current = self.add(ExprKind::Current, ty.clone(), span);
        let value = change(self, current, &ty)?;
        let value = self.convert(value, &ty)?;
        Ok(self.add(ExprKind::Assign { place, value, yields_old: false }, ty, span))
    }

    /// The methods that both vendors have.
    fn call_shared_method(&mut self, call: &MethodCall) -> Result<Option<ExprId>> {
        let MethodCall { object, span, arguments: [], .. } = *call else { return Ok(None) };
        let is_range =
            matches!(self.unit[object].kind, ExprKind::BitRange { .. } | ExprKind::Concat(..));
        Ok(match call.name {
            "and_reduce" => {
                Some(self.add_intrinsic(Intrinsic::AllOnes, &[object], Type::Bool, span))
            }
            "xor_reduce" => {
                Some(self.add_intrinsic(Intrinsic::Parity, &[object], Type::Bool, span))
            }
            "length" if is_range => {
                Some(self.add_intrinsic(Intrinsic::Length, &[object], Type::INT, span))
            }
            "length" => Some(self.add_integer(call.number.format.width, Type::INT, span)),
            "is_neg" | "sign" => {
                let zero = self.add_integer(0, Type::Bool, span);
                Some(self.check_binary(BinaryOp::Lt, object, zero, span)?)
            }
            "nand_reduce" | "nor_reduce" | "xnor_reduce" | "iszero" | "is_zero" => {
                let name = match call.name {
                    "nand_reduce" => "and_reduce",
                    "xnor_reduce" => "xor_reduce",
                    _ => "or_reduce",
                };
                let opposite =
                    self.call_shared_method(&MethodCall { name, parameter: None, ..*call })?;
                opposite.map(|opposite| {
                    self.add(ExprKind::Unary(UnaryOp::Not, opposite), Type::Bool, span)
                })
            }
            _ => {
                self.conversion_target(call).map(|ty| self.add(ExprKind::Convert(object), ty, span))
            }
        })
    }

    /// The type that a method such as `to_int` converts to.
    fn conversion_target(&self, call: &MethodCall) -> Option<Type> {
        let int = |width, signed| Type::Int(IntType::standard(width, signed));
        Some(match call.name {
            "to_char" | "to_schar" => int(8, true),
            "to_uchar" => int(8, false),
            "to_short" => int(16, true),
            "to_ushort" => int(16, false),
            "to_int" => int(32, true),
            "to_uint" => int(32, false),
            "to_long" => int(self.rules.long_width, true),
            "to_ulong" => int(self.rules.long_width, false),
            "to_int64" => int(64, true),
            "to_uint64" => int(64, false),
            "to_float" => Type::Float(FloatType::F32),
            "to_double" => Type::Float(FloatType::F64),
            "to_bool" | "or_reduce" => Type::Bool,
            "to_ac_int" | "to_ap_int_base" => {
                let format = call.number.format;
                Type::Hls(HlsType::integer(
                    call.number.vendor,
                    format.integer_bits().max(1) as u32,
                    format.signed,
                ))
            }
            _ => return None,
        })
    }

    fn call_ap_method(&mut self, call: &MethodCall) -> Result<Option<ExprId>> {
        let MethodCall { object, span, .. } = *call;
        Ok(Some(match (call.name, call.arguments) {
            ("get", []) => object,
            ("bit" | "test" | "get_bit", &[index]) => self.select_bit(object, index, span)?,
            ("set" | "set_bit", &[index, value]) => {
                let bit = self.select_bit(object, index, span)?;
                self.modify(bit, span, |_, _, _| Ok(value))?
            }
            ("set" | "clear" | "invert", &[index]) => {
                let bit = self.select_bit(object, index, span)?;
                self.modify(bit, span, |this, current, _| {
                    Ok(match call.name {
                        "invert" => {
                            this.add(ExprKind::Unary(UnaryOp::Not, current), Type::Bool, span)
                        }
                        name => this.add_integer(u8::from(name == "set"), Type::Bool, span),
                    })
                })?
            }
            ("b_not", []) => self.modify(object, span, |this, current, ty| {
                Ok(this.add(ExprKind::Unary(UnaryOp::Complement, current), ty.clone(), span))
            })?,
            ("reverse", []) if self.is_lvalue(object) => {
                self.modify(object, span, |this, current, ty| {
                    Ok(this.add_intrinsic(Intrinsic::ReverseBits, &[current], ty.clone(), span))
                })?
            }
            ("reverse", [])
                if !matches!(
                    self.unit[object].kind,
                    ExprKind::BitRange { .. } | ExprKind::Concat(..)
                ) =>
            {
                self.add_intrinsic(Intrinsic::ReverseBits, &[object], Type::Hls(call.number), span)
            }
            ("lrotate" | "rrotate", &[amount]) => {
                let intrinsic = if call.name == "lrotate" {
                    Intrinsic::RotateLeft
                } else {
                    Intrinsic::RotateRight
                };
                let (amount, object) =
                    (self.convert_to_integer(amount, "an amount")?, self.materialise(object));
                self.modify(object, span, |this, current, ty| {
                    Ok(this.add_intrinsic(intrinsic, &[current, amount], ty.clone(), span))
                })?
            }
            ("countLeadingZeros", []) => {
                self.add_intrinsic(Intrinsic::LeadingZeros, &[object], Type::INT, span)
            }
            ("concat", &[low]) => return self.try_concatenate(object, low, span),
            _ => return Ok(None),
        }))
    }

    fn call_ac_method(&mut self, call: &MethodCall) -> Result<Option<ExprId>> {
        let MethodCall { object, number, span, .. } = *call;
        let (width, signed) = (number.format.width, number.format.signed);
        let integer = |width, signed| Type::Hls(HlsType::integer(Vendor::Ac, width, signed));
        Ok(Some(match (call.name, call.arguments, &call.parameter) {
            ("slc", &[low], Some(length)) => {
                let length = length
                    .to_u64()
                    .filter(|&length| length > 0)
                    .ok_or_else(|| Error::at(span, "a slice needs at least one bit"))?;
                let ty = integer(self.rules.limits.check_width(length, span)?, signed);
                // A slice may reach past the top, where it sees the sign.
                let bits = self.add(ExprKind::Reinterpret(object), integer(width, signed), span);
                let shifted = self.check_binary(BinaryOp::Shr, bits, low, span)?;
                self.add(ExprKind::Convert(shifted), ty, span)
            }
            ("set_slc", &[low, value], _) if matches!(self.ty(value), Type::Hls(slice) if !slice.is_fixed) =>
            {
                let slice = self.add_bit_range(object, None, low, self.raw_type(value), span)?;
                self.modify(slice, span, |_, _, _| Ok(value))?
            }
            ("set_val", [], Some(which)) => {
                let format = FixedFormat::integer(width, signed);
                let value = match which.to_u8() {
                    Some(AC_VAL_MIN) if number.format.overflow == Overflow::Symmetric && signed => {
                        -format.greatest()
                    }
                    Some(AC_VAL_MIN) => format.least(),
                    Some(AC_VAL_MAX) => format.greatest(),
                    Some(AC_VAL_QUANTUM) => 1.into(),
                    _ => 0.into(),
                };
                let object = self.materialise(object);
                self.modify(object, span, |this, _, ty| {
                    Ok(this.add_integer(value, ty.clone(), span))
                })?
            }
            ("bit_complement", [], _) => {
                let ty = Type::Hls(HlsType {
                    format: self.number_format(
                        number.format.integer_bits(),
                        number.format.fraction.into(),
                        false,
                        span,
                    )?,
                    ..number
                });
                let bits = self.add(ExprKind::Reinterpret(object), ty.clone(), span);
                self.add(ExprKind::Unary(UnaryOp::Complement, bits), ty, span)
            }
            ("clz", [], _) => {
                let ty = integer(width.ilog2() + 1, false);
                self.add_intrinsic(Intrinsic::LeadingZeros, &[object], ty, span)
            }
            ("leading_sign", [] | [_], _)
                if call.arguments.is_empty() || self.is_lvalue(object) =>
            {
                let intrinsic =
                    if signed { Intrinsic::RedundantSignBits } else { Intrinsic::LeadingZeros };
                let most = width - u32::from(signed);
                let ty = integer(most.max(1).ilog2() + 1, false);
                let count = self.add_intrinsic(intrinsic, &[object], ty.clone(), span);
                let &[all_sign] = call.arguments else { return Ok(Some(count)) };
                let most = self.add_integer(most, ty.clone(), span);
                let flagged = self.modify(all_sign, span, |this, _, _| {
                    this.check_binary(BinaryOp::Eq, count, most, span)
                })?;
                self.add(ExprKind::Comma(flagged, count), ty, span)
            }
            _ => return Ok(None),
        }))
    }
}
