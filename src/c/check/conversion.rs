//! Promotions, the usual arithmetic conversions, assignment conversions and casts.

use num_traits::Zero;

use super::Checker;
use super::symbols::{Conversion, Qualified};
use crate::c::syntax::{self, Reference};
use crate::c::tree::{Constant, ExprId, ExprKind};
use crate::c::types::{IntKind, IntType, Spelling, Type};
use crate::source::{Error, Result, Span};

/// Whether an extension has a say in what is done with this type.
pub(super) fn is_compound(ty: &Type) -> bool {
    matches!(ty, Type::Vector(..) | Type::Struct(_))
}

fn is_address_cast(from: &Type, to: &Type) -> bool {
    matches!((from, to), (Type::Pointer(_), Type::Int(_)) | (Type::Int(_), Type::Pointer(_)))
}

fn as_int(ty: &Type) -> Option<IntType> {
    match ty {
        Type::Bool => Some(IntType::standard(1, false)),
        Type::Int(int) => Some(*int),
        _ => None,
    }
}

fn promote_integer(int: IntType) -> IntType {
    if int.kind == IntKind::Standard && int.width < 32 {
        IntType::standard(32, true)
    } else if int.spelling.variant >= Spelling::FIRST_ENUM {
        IntType { spelling: Spelling::NONE, ..int }
    } else {
        int
    }
}

/// The wider type wins, and unsigned on a tie. Beside an `__ap_int` nothing is promoted.
fn common_integer(a: IntType, b: IntType) -> IntType {
    let has_ap_int = a.kind == IntKind::ApInt || b.kind == IntKind::ApInt;
    let [a, b] = if has_ap_int {
        [a, b].map(|int| {
            if int.kind == IntKind::ApInt {
                int
            } else {
                IntType { kind: IntKind::ApInt, spelling: Spelling::NONE, ..int }
            }
        })
    } else {
        [a, b].map(promote_integer)
    };
    std::cmp::max_by_key(a, b, |int| {
        (int.width, !int.signed, int.kind == IntKind::Standard, int.spelling.variant)
    })
}

impl Checker<'_> {
    /// Converts without asking whether C allows it.
    pub(super) fn coerce(&mut self, operand: ExprId, to: &Type) -> ExprId {
        if self.ty(operand) == to {
            operand
        } else {
            self.add(ExprKind::Convert(operand), to.clone(), self.span(operand))
        }
    }

    pub(super) fn promote(&mut self, expr: ExprId) -> ExprId {
        as_int(self.ty(expr))
            .map_or(expr, |int| self.coerce(expr, &Type::Int(promote_integer(int))))
    }

    /// The type of an operation on two arithmetic types.
    pub(super) fn common_type(&self, a: &Type, b: &Type) -> Option<Type> {
        Some(match (a, b) {
            _ if !a.is_arithmetic() || !b.is_arithmetic() => return None,
            (Type::Float(a), Type::Float(b)) => Type::Float(*a.max(b)),
            (float @ Type::Float(_), _) | (_, float @ Type::Float(_)) => float.clone(),
            (Type::Fixed(a), Type::Fixed(b)) => {
                let signed = a.format.is_signed() || b.format.is_signed();
                Type::Fixed(self.rules.fixed_type(
                    a.rank.max(b.rank),
                    signed,
                    a.saturating || b.saturating,
                ))
            }
            (fixed @ Type::Fixed(_), _) | (_, fixed @ Type::Fixed(_)) => fixed.clone(),
            _ => Type::Int(common_integer(as_int(a)?, as_int(b)?)),
        })
    }

    /// The type of a comparison.
    pub(super) fn truth_type(&self) -> Type {
        if self.rules.cplusplus { Type::Bool } else { Type::INT }
    }

    /// Adds an expression of type `bool`, converted to the type of a comparison.
    pub(super) fn add_truth_value(&mut self, kind: ExprKind, span: Span) -> ExprId {
        let test = self.add(kind, Type::Bool, span);
        self.coerce(test, &self.truth_type())
    }

    pub(super) fn check_condition(&mut self, written: syntax::ExprId) -> Result<ExprId> {
        let value = self.check_value(written)?;
        self.convert_to_bool(value)
    }

    /// Whether a value is not zero.
    pub(super) fn convert_to_bool(&mut self, value: ExprId) -> Result<ExprId> {
        if let Some(converted) = self.convert_class(value, &Type::Bool, Conversion::Explicit)? {
            return Ok(converted);
        }
        match (&self.unit[value].kind, self.ty(value)) {
            (&ExprKind::Convert(operand), Type::Int(_)) if *self.ty(operand) == Type::Bool => {
                Ok(operand)
            }
            (_, ty) if ty.is_number() || matches!(ty, Type::Pointer(_)) => {
                Ok(self.coerce(value, &Type::Bool))
            }
            (_, ty) => Err(Error::at(
                self.span(value),
                format!("a condition must be a number or a pointer, not `{ty}`"),
            )),
        }
    }

    pub(super) fn is_null(&self, expr: ExprId) -> bool {
        match &self.unit[expr].kind {
            ExprKind::Constant(Constant::Int(value)) => {
                value.is_zero() && self.ty(expr).is_integer()
            }
            ExprKind::Null => {
                matches!(self.ty(expr), Type::Pointer(pointee) if pointee.ty == Type::Void)
            }
            _ => false,
        }
    }

    /// Converts as an assignment does.
    pub(super) fn convert(&mut self, value: ExprId, to: &Type) -> Result<ExprId> {
        let is_string = matches!(self.unit[value].kind, ExprKind::String(_));
        if is_string && matches!(to, Type::Hls(_)) {
            return self.number_from_string(value, None, to);
        }
        let value = self.decay(value);
        if matches!(to, Type::Pointer(_)) && self.is_null(value) {
            return Ok(self.add(ExprKind::Null, to.clone(), self.span(value)));
        } else if let Some(converted) = self.convert_class(value, to, Conversion::Implicit)? {
            return Ok(converted);
        }
        if let (Type::Pointer(from), Type::Pointer(target)) = (self.ty(value), to)
            && (is_string || !self.rules.cplusplus)
            && self.require_convertible(value, to, Conversion::Implicit).is_err()
            && (from.ty == target.ty
                || from.ty.is_integer()
                    && target.ty.is_integer()
                    && from.ty.width() == target.ty.width())
        {
            // Compilers only warn when `const` or a sign is lost.
            self.warn(
                self.span(value),
                format!("implicit conversion from `{}` to `{to}`", self.ty(value)),
            );
            return Ok(self.coerce(value, to));
        }
        self.require_convertible(value, to, Conversion::Implicit)?;
        self.warn_if_lossy(value, to);
        Ok(self.coerce(value, to))
    }

    pub(super) fn cast(&mut self, operand: ExprId, to: Type, span: Span) -> Result<ExprId> {
        if matches!((&self.unit[operand].kind, &to), (ExprKind::String(_), Type::Hls(_))) {
            return self.convert(operand, &to);
        }
        let operand = self.decay(operand);
        if matches!(to, Type::Pointer(_)) && self.is_null(operand) {
            return Ok(self.add(ExprKind::Null, to, span));
        } else if let Some(converted) = self.convert_class(operand, &to, Conversion::Explicit)? {
            return Ok(self.add(ExprKind::Convert(converted), to, span));
        }
        if self.extension.cast_keeps_bits(self.ty(operand), &to) {
            return Ok(self.add(ExprKind::Reinterpret(operand), to, span));
        }
        self.require_convertible(operand, &to, Conversion::Explicit)?;
        Ok(self.add(ExprKind::Convert(operand), to, span))
    }

    pub(super) fn require_convertible(
        &self,
        value: ExprId,
        to: &Type,
        conversion: Conversion,
    ) -> Result<()> {
        let explicit = conversion.is_explicit();
        let (from, span) = (self.ty(value), self.span(value));
        let is_allowed = match (from, to) {
            (_, Type::Void) => explicit,
            _ if from == to => true,
            _ if is_compound(from) || is_compound(to) || explicit && is_address_cast(from, to) => {
                match self.extension.conversion(from, to, explicit) {
                    Some(answer) => return answer.map_err(|fault| Error::at(span, fault)),
                    None => false,
                }
            }
            (Type::Pointer(from), Type::Pointer(to)) => {
                let is_compatible =
                    from.ty == to.ty || from.ty == Type::Void || to.ty == Type::Void;
                explicit || is_compatible && (to.is_const || !from.is_const)
            }
            (Type::Pointer(_), Type::Bool) => true,
            (Type::Hls(_), Type::Fixed(_)) | (Type::Fixed(_), Type::Hls(_)) => false,
            _ => from.is_number() && to.is_number(),
        };
        if is_allowed {
            Ok(())
        } else {
            Err(Error::at(span, format!("cannot convert `{from}` to `{to}`")))
        }
    }

    /// The pointer that a reference holds.
    pub(super) fn bind_reference(
        &mut self,
        mut value: ExprId,
        target: &Qualified,
    ) -> Result<ExprId> {
        let (span, from) = (self.span(value), self.ty(value).clone());
        let is_related = self.is_or_derives_from(value, &target.ty)?;
        if !is_related || !self.is_lvalue(value) {
            if !target.is_const && target.reference == Some(Reference::Lvalue) {
                let found = if is_related { "a value".into() } else { format!("`{from}`") };
                return Err(Error::at(
                    span,
                    format!("this reference needs an object of type `{}`, not {found}", target.ty),
                ));
            }
            if !is_related {
                value = self.convert(value, &target.ty)?;
            }
            value = self.materialise(value);
        }
        let address = self.address_of(value, span)?;
        self.convert(address, &target.stored())
    }
}
