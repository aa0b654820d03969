//! Conversions to and from classes.

use itertools::Itertools;

use super::overload::Candidate;
use super::rank::{Fit, Rank};
use crate::c::check::Checker;
use crate::c::check::symbols::{Callee, Conversion, Operand};
use crate::c::syntax::{CONSTRUCTOR, CONVERSION};
use crate::c::tree::{ExprId, FunctionId};
use crate::c::types::Type;
use crate::source::{Error, Result};

/// A constructor or a conversion function that turns a value into another type.
pub(in crate::c::check) struct UserConversion {
    function: FunctionId,
    pub fit: Fit,
}

impl Checker<'_> {
    pub fn find_user_conversion(
        &mut self,
        value: ExprId,
        to: &Type,
        conversion: Conversion,
    ) -> Result<Option<UserConversion>> {
        if !self.rules.cplusplus || std::mem::replace(&mut self.in_user_conversion, true) {
            return Ok(None);
        }
        let found = self.search_user_conversion(value, to, conversion);
        self.in_user_conversion = false;
        found
    }

    fn search_user_conversion(
        &mut self,
        value: ExprId,
        to: &Type,
        conversion: Conversion,
    ) -> Result<Option<UserConversion>> {
        let (operands, span) = ([Operand::Checked(value)], self.span(value));
        let mut constructors = self.methods_named(to, CONSTRUCTOR)?;
        constructors.retain(|&callee| conversion.is_explicit() || !self.is_explicit(callee));
        let candidates = constructors
            .into_iter()
            .map(|callee| Candidate { callee, object: None, operands: &operands })
            .collect_vec();
        if let Some(best) = self.select_overload(&candidates, None, &to.to_string(), span)? {
            return Ok(Some(UserConversion { function: best.function, fit: Fit::User }));
        }
        let fits = self.conversion_functions(value, conversion)?.into_iter().filter_map(
            |(function, result)| {
                let is_const = self.functions[function].heading.is_const;
                Some((self.fit_of_types(&result, to)?, is_const, function))
            },
        );
        match fits.min_set_by_key(|&(fit, is_const, _)| (fit, is_const))[..] {
            [] => Ok(None),
            [(Fit::Exact, _, function)] => Ok(Some(UserConversion { function, fit: Fit::User })),
            [(_, _, function)] => {
                Ok(Some(UserConversion { function, fit: Fit::UserThenConversion }))
            }
            _ => Err(Error::at(
                span,
                format!("the conversion from `{}` to `{to}` is ambiguous", self.ty(value)),
            )),
        }
    }

    fn is_explicit(&self, callee: Callee) -> bool {
        match callee {
            Callee::Function(id) => self.functions[id].is_explicit,
            Callee::Template(id) => self.templates[id]
                .pattern
                .item
                .head()
                .is_some_and(|(specifiers, _)| specifiers.is_explicit),
        }
    }

    /// The conversion functions that an object allows, each with its result.
    fn conversion_functions(
        &mut self,
        object: ExprId,
        conversion: Conversion,
    ) -> Result<Vec<(FunctionId, Type)>> {
        let methods = self.methods_named(&self.ty(object).clone(), CONVERSION)?;
        let allowed = methods.into_iter().filter_map(|callee| {
            let Callee::Function(id) = callee else { return None };
            let info = &self.functions[id];
            Rank::of_object(self.is_const_place(object), info.heading.is_const)
                .filter(|_| conversion.is_explicit() || !info.is_explicit)?;
            Some((id, info.heading.result.as_ref()?.ty.clone()))
        });
        Ok(allowed.collect())
    }

    /// Converts to or from a class, or to a pointer to a base, if C++ has a way.
    pub fn convert_class(
        &mut self,
        value: ExprId,
        to: &Type,
        conversion: Conversion,
    ) -> Result<Option<ExprId>> {
        let (from, span) = (self.ty(value).clone(), self.span(value));
        match (&from, to) {
            _ if !self.rules.cplusplus || *to == Type::Void => Ok(None),
            (Type::Pointer(source), Type::Pointer(target))
                if self.derives_from(&source.ty, &target.ty)? =>
            {
                let object = self.dereference(value, span)?;
                let part = self
                    .scope_of(&target.ty)
                    .and_then(|base| self.base_part(object, base))
                    .unwrap_or(object);
                let address = self.address_of(part, span)?;
                self.require_convertible(address, to, conversion)?;
                Ok(Some(self.coerce(address, to)))
            }
            (Type::Pointer(source), Type::Pointer(target))
                if conversion.is_explicit() && self.derives_from(&target.ty, &source.ty)? =>
            {
                let mut first_bases = std::iter::successors(Some(&target.ty), |ty| ty.part(0));
                let error = Error::at(
                    span,
                    "a cast to a derived class is supported only from its first base",
                );
                if first_bases.contains(&&source.ty) { Ok(None) } else { Err(error) }
            }
            (Type::Struct(_), _) if from == *to => self.copy_object(value).map(Some),
            (Type::Struct(_), _) if self.derives_from(&from, to)? => {
                let part = self.scope_of(to).and_then(|base| self.base_part(value, base));
                part.map(|part| self.copy_object(part)).transpose()
            }
            (Type::Struct(_), _) | (_, Type::Struct(_)) => {
                let Some(UserConversion { function, .. }) =
                    self.find_user_conversion(value, to, conversion)?
                else {
                    return Ok(None);
                };
                if &*self.unit[function].name == CONSTRUCTOR {
                    return self
                        .run_constructor(function, &[Operand::Checked(value)], span)
                        .map(Some);
                }
                let converted = self.call_function(function, Some(value), &[], span)?;
                self.convert(converted, to).map(Some)
            }
            _ => Ok(None),
        }
    }

    /// For a built-in operator: an object as what its conversion function gives, if it has one.
    pub fn convert_to_scalar(&mut self, value: ExprId) -> Result<ExprId> {
        if !self.rules.cplusplus || !matches!(self.ty(value), Type::Struct(_)) {
            return Ok(value);
        }
        let functions = self.conversion_functions(value, Conversion::Implicit)?;
        match functions.first() {
            Some(&(function, ref result)) if functions.iter().all(|(_, other)| other == result) => {
                self.call_function(function, Some(value), &[], self.span(value))
            }
            _ => Ok(value),
        }
    }
}
