//! How well an argument fits a parameter.

use std::cmp::Ordering;

use crate::c::check::Checker;
use crate::c::check::symbols::{Conversion, Operand, Qualified};
use crate::c::syntax::{Expr as Written, Reference};
use crate::c::tree::{ExprId, ExprKind};
use crate::c::types::{FloatType, IntKind, Type};
use crate::source::Result;

/// Best first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(in crate::c::check) enum Fit {
    Exact,
    Promotion,
    Conversion,
    /// A pointer made a `bool` or a `void *`.
    LosingConversion,
    /// By a constructor or a conversion function.
    User,
    /// The same, with a conversion after it.
    UserThenConversion,
    Ellipsis,
}

#[derive(Clone, Copy)]
pub(in crate::c::check) struct Rank {
    pub fit: Fit,
    /// For a reference or a pointer, lower if it keeps more of what the argument is. It only
    /// decides between two that both have one.
    binding: Option<u8>,
}

impl From<Fit> for Rank {
    fn from(fit: Fit) -> Rank {
        Rank { fit, binding: None }
    }
}

impl Rank {
    pub fn compare(self, other: Rank) -> Ordering {
        let bindings = self.binding.zip(other.binding);
        self.fit
            .cmp(&other.fit)
            .then(bindings.map_or(Ordering::Equal, |(ours, theirs)| ours.cmp(&theirs)))
    }

    /// That of the object of a method.
    pub fn of_object(object_is_const: bool, method_is_const: bool) -> Option<Rank> {
        let binding = Some(u8::from(method_is_const != object_is_const));
        (method_is_const || !object_is_const).then_some(Rank { fit: Fit::Exact, binding })
    }
}

impl Checker<'_> {
    /// `None` if the operand cannot initialise the parameter.
    pub fn rank(&mut self, operand: Operand, parameter: &Qualified) -> Result<Option<Rank>> {
        let value = match operand {
            Operand::Checked(value) => value,
            Operand::Written(list) => {
                let count = if let Written::Braces(items) = &self.syntax.exprs[list].kind {
                    items.len()
                } else {
                    1
                };
                let is_aggregate = matches!(parameter.ty, Type::Struct(_) | Type::Array(..));
                return Ok(if is_aggregate {
                    Some(Fit::User.into())
                } else {
                    (count <= 1).then(|| Fit::Conversion.into())
                });
            }
        };
        let Some(kind) = parameter.reference else { return self.rank_value(value, &parameter.ty) };
        let (from, is_lvalue, is_const) =
            (self.ty(value).clone(), self.is_lvalue(value), self.is_const_place(value));
        let is_same = from.identity() == parameter.ty.identity();
        let takes_temporaries = parameter.is_const || kind == Reference::Rvalue;
        if is_same || self.derives_from(&from, &parameter.ty)? {
            let is_allowed = (parameter.is_const || !is_const) && (is_lvalue || takes_temporaries);
            let binding = 2 * u8::from((kind == Reference::Lvalue) != is_lvalue)
                + u8::from(parameter.is_const != is_const);
            let fit = if is_same { Fit::Exact } else { Fit::Conversion };
            return Ok(is_allowed.then_some(Rank { fit, binding: Some(binding) }));
        }
        if takes_temporaries { self.rank_value(value, &parameter.ty) } else { Ok(None) }
    }

    fn rank_value(&mut self, value: ExprId, to: &Type) -> Result<Option<Rank>> {
        let is_string = matches!(self.unit[value].kind, ExprKind::String(_));
        let value = self.decay(value);
        let from = self.ty(value).clone();
        let fit = match (&from, to) {
            (Type::Pointer(source), Type::Pointer(target))
                if source.ty.identity() == target.ty.identity() =>
            {
                let binding = Some(u8::from(source.is_const != target.is_const));
                return Ok((target.is_const || !source.is_const || is_string)
                    .then_some(Rank { fit: Fit::Exact, binding }));
            }
            (_, Type::Pointer(_)) if self.is_null(value) => Some(Fit::Conversion),
            (Type::Pointer(source), Type::Pointer(target))
                if source.is_const && !target.is_const =>
            {
                None
            }
            (Type::Pointer(_), Type::Pointer(target)) if target.ty == Type::Void => {
                Some(Fit::LosingConversion)
            }
            (Type::Pointer(source), Type::Pointer(target)) => {
                self.derives_from(&source.ty, &target.ty)?.then_some(Fit::Conversion)
            }
            (Type::Pointer(_), Type::Bool) => Some(Fit::LosingConversion),
            (Type::Pointer(_), Type::Hls(_)) => is_string.then_some(Fit::User),
            _ if self.derives_from(&from, to)? => Some(Fit::Conversion),
            (Type::Struct(_), _) | (_, Type::Struct(_)) if from != *to => self
                .find_user_conversion(value, to, Conversion::Implicit)?
                .map(|conversion| conversion.fit),
            _ => self.fit_of_types(&from, to),
        };
        Ok(fit.map(Rank::from))
    }

    /// The fit of a conversion that needs no constructor and no conversion function.
    pub fn fit_of_types(&self, from: &Type, to: &Type) -> Option<Fit> {
        Some(match (from, to) {
            _ if from == to && from.identity() == to.identity() => Fit::Exact,
            _ if !from.is_number() || !to.is_number() || self.enum_scope(to).is_some() => {
                return None;
            }
            (_, Type::Hls(_)) => Fit::User,
            (Type::Hls(number), _) if Self::c_type_for(*number).identity() == to.identity() => {
                Fit::User
            }
            (Type::Hls(_), _) => Fit::UserThenConversion,
            (Type::Float(FloatType::F32), Type::Float(FloatType::F64)) => Fit::Promotion,
            (Type::Bool, _) if to.identity() == Type::INT.identity() => Fit::Promotion,
            (Type::Int(int), _)
                if int.kind == IntKind::Standard
                    && int.width < 32
                    && to.identity() == Type::INT.identity() =>
            {
                Fit::Promotion
            }
            _ if self.enum_scope(from).is_some() && from == to => Fit::Promotion,
            _ => Fit::Conversion,
        })
    }
}
