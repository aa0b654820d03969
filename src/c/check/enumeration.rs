//! Enums, which are their underlying integer type.

use std::rc::Rc;

use num_bigint::BigInt;
use num_traits::Signed;

use super::Checker;
use super::symbols::{ScopeKind, Symbol};
use crate::c::syntax::Enum;
use crate::c::types::{IntType, Spelling, Type};
use crate::source::{Error, Result, Span};

/// The first standard type of at least `least_width` bits that holds all the values.
fn smallest_type_holding(
    values: &[BigInt],
    least_width: u32,
    prefer_unsigned: bool,
) -> Option<Type> {
    let widths = [8, 16, 32, 64].into_iter().filter(|&width| width >= least_width);
    let mut candidates = widths.flat_map(|width| {
        [!prefer_unsigned, prefer_unsigned].map(|signed| IntType::standard(width, signed))
    });
    candidates.find(|int| values.iter().all(|value| int.holds(value))).map(Type::Int)
}

impl Checker<'_> {
    pub fn resolve_enum(&mut self, enumeration: &Enum, span: Span) -> Result<Type> {
        let Some(enumerators) = &enumeration.enumerators else {
            let known = enumeration.tag.as_ref().and_then(|tag| self.find_tag(&tag.text));
            return known
                .filter(Type::is_integer)
                .ok_or_else(|| Error::at(span, "this enum is not defined"));
        };
        let given = enumeration
            .underlying
            .map(|ty| self.resolve_type_name(ty))
            .transpose()?
            .map(|given| given.ty);
        let given = given.or(enumeration.is_scoped.then_some(Type::INT));
        let (outer, scope) = (self.scope, self.new_scope(ScopeKind::Class, self.scope));
        let mut values: Vec<BigInt> = Vec::new();
        for (name, value) in enumerators {
            let value = match value {
                Some(value) => self
                    .in_scope(scope, |this| this.check_integer_constant(*value, "an enumerator"))?,
                None => values.last().map_or(BigInt::ZERO, |last| last + 1),
            };
            let ty = given
                .clone()
                .or_else(|| smallest_type_holding(std::slice::from_ref(&value), 32, false));
            let ty = ty.filter(|ty| {
                ty.is_integer() && ty.format().is_some_and(|format| format.holds(&value))
            });
            let ty = ty.ok_or_else(|| {
                Error::at(name.span, format!("{value} does not fit the type of this enum"))
            })?;
            self.declare_in(scope, name, Symbol::Constant(value.clone(), ty))?;
            values.push(value);
        }
        // As in Clang and GCC, a C enum with no negative value is unsigned; C++ promotes it to `int`.
        let prefer_unsigned = (enumeration.is_packed || !self.rules.cplusplus)
            && !values.iter().any(Signed::is_negative);
        let ty = given.or_else(|| {
            smallest_type_holding(
                &values,
                if enumeration.is_packed { 8 } else { 32 },
                prefer_unsigned,
            )
        });
        let mut ty =
            ty.ok_or_else(|| Error::at(span, "no integer type holds all the values of this enum"))?;
        if let Type::Int(int) = &mut ty {
            int.spelling =
                Spelling::NONE.renamed(enumeration.tag.as_ref().map_or("", |tag| &tag.text));
            int.spelling.variant = Spelling::FIRST_ENUM + self.enum_scopes.len() as u32;
            self.enum_scopes.push(scope);
        }
        for ((name, _), value) in enumerators.iter().zip(values) {
            if self.rules.cplusplus {
                self.scopes[scope]
                    .names
                    .insert(Rc::clone(&name.text), Symbol::Constant(value, ty.clone()));
            }
            if let Some(symbol) = self.find_in(scope, &name.text).filter(|_| !enumeration.is_scoped)
            {
                self.declare(name, symbol)?;
            }
        }
        if let Some(tag) = &enumeration.tag {
            if self.scopes[outer].tags.contains_key(&tag.text) {
                return Err(self.redefinition_error(outer, tag));
            }
            self.declare_tag(outer, tag, &ty)?;
        }
        Ok(ty)
    }
}
