//! From specifiers and declarators to types.

use std::rc::Rc;

use itertools::Itertools;
use num_traits::ToPrimitive;

use super::Checker;
use super::symbols::{Qualified, Symbol};
use crate::c::syntax::{
    self, BaseType, Declarator, Derivation, Expr as Written, Path, Reference, Specifiers,
    TypeOrExpr, TypeWord,
};
use crate::c::tree::ExprKind;
use crate::c::types::{FixedRank, FloatType, IntKind, IntType, Spelling, Type};
use crate::limits::with_stack;
use crate::source::{Error, Result, Span};

impl<'a> Checker<'a> {
    /// The type in a cast, a `sizeof` or a template argument.
    pub(super) fn resolve_type_name(&mut self, id: syntax::TypeId) -> Result<Qualified> {
        let name = &self.syntax.types[id];
        self.refuse_ap_int(&name.specifiers, &name.declarator)?;
        let base = self.resolve_specifiers(&name.specifiers)?;
        self.apply_derivations(base, &name.declarator.derivations, name.declarator.span)
    }

    pub(super) fn refuse_ap_int(
        &self,
        specifiers: &Specifiers,
        declarator: &Declarator,
    ) -> Result<()> {
        specifiers
            .attributes
            .ap_int
            .or(declarator.attributes.ap_int)
            .map_or(Ok(()), |width| Err(self.syntax.misplaced_ap_int(width)))
    }

    /// The type that a `typedef` or a `using` names: only here may `__ap_int` stand.
    pub(super) fn resolve_typedef(
        &mut self,
        base: Qualified,
        specifiers: &Specifiers,
        declarator: &'a Declarator,
    ) -> Result<Qualified> {
        let mut defined = self.apply_derivations(base, &declarator.derivations, declarator.span)?;
        let alignment = self
            .requested_alignment(&specifiers.attributes)?
            .max(self.requested_alignment(&declarator.attributes)?);
        if alignment > 1 && alignment != defined.ty.alignment() {
            let error = Error::at(declarator.span, "`aligned` on a typedef is not supported");
            return Err(error.with_note("put it on the struct or on the member"));
        }
        let Some(width) = specifiers.attributes.ap_int.or(declarator.attributes.ap_int) else {
            return Ok(defined);
        };
        let Type::Int(IntType { signed, .. }) = defined.ty else {
            return Err(Error::at(
                specifiers.span,
                format!("__ap_int applies to an integer type, not to `{}`", defined.ty),
            ));
        };
        let width = self.check_width(width, 1, "__ap_int")?;
        defined.ty =
            Type::Int(IntType { kind: IntKind::ApInt, ..IntType::standard(width, signed) });
        Ok(defined)
    }

    fn check_width(&mut self, expr: syntax::ExprId, least: u32, of: &str) -> Result<u32> {
        let (width, span) = (self.check_integer_constant(expr, "a width")?, self.syntax.span(expr));
        if width < least.into() {
            return Err(Error::at(
                span,
                format!("the width of {of} must be at least {least}, not {width}"),
            ));
        }
        self.rules.limits.check_width(width.to_u64().unwrap_or(u64::MAX), span)
    }

    pub(super) fn resolve_specifiers(&mut self, specifiers: &'a Specifiers) -> Result<Qualified> {
        let span = specifiers.span;
        let invalid = || Error::at(span, "these words do not make a type");
        let mut specified: Qualified =
            with_stack(|| match (&specifiers.base, &specifiers.words[..]) {
                (None, words) => Ok(self.keyword_type(words, span)?.into()),
                (Some(BaseType::BitInt(width)), [] | [TypeWord::Signed | TypeWord::Unsigned]) => {
                    let signed = specifiers.words != [TypeWord::Unsigned];
                    let width = if signed {
                        self.check_width(*width, 2, "a signed _BitInt")?
                    } else {
                        self.check_width(*width, 1, "_BitInt")?
                    };
                    Ok(Type::Int(IntType::bit_precise(width, signed)).into())
                }
                // Old C's `auto int x`.
                (Some(BaseType::Auto), words @ [_, ..]) => {
                    Ok(self.keyword_type(words, span)?.into())
                }
                (Some(_), [_, ..]) => Err(invalid()),
                (Some(BaseType::Named(path)), _) => self.resolve_named_type(path),
                (Some(BaseType::Record(record)), _) => {
                    Ok(self.resolve_record(record, false, span)?.into())
                }
                (Some(BaseType::Decltype(operand)), _) => self.declared_type_of(*operand),
                (Some(BaseType::Enum(enumeration)), _) => {
                    Ok(self.resolve_enum(enumeration, span)?.into())
                }
                (Some(BaseType::TypeOf(operand)), _) => self.type_of(*operand),
                (Some(BaseType::Auto), _) => Err(Error::at(span, "`auto` cannot stand here")),
            })?;
        specified.is_const |= specifiers.is_const && specified.reference.is_none();
        Ok(specified)
    }

    pub(super) fn type_of(&mut self, operand: TypeOrExpr) -> Result<Qualified> {
        let written = match operand {
            TypeOrExpr::Type(ty) => return self.resolve_type_name(ty),
            TypeOrExpr::Expr(written) => written,
        };
        if let Written::Name(path) = &self.syntax.exprs[written].kind
            && let Some(Symbol::Type(ty)) = self.resolve_path(path)?
        {
            return Ok(ty);
        }
        let expr = self.check_expr(written)?;
        let is_bit_field =
            matches!(self.ty(expr), Type::Int(IntType { kind: IntKind::BitField { .. }, .. }));
        let expr = if is_bit_field { self.decay(expr) } else { expr };
        Ok(Qualified { is_const: self.is_const_place(expr), ..self.ty(expr).clone().into() })
    }

    /// `decltype`: the type of a name as it is declared, and a reference for any other object.
    fn declared_type_of(&mut self, written: syntax::ExprId) -> Result<Qualified> {
        let expr = self.check_expr(written)?;
        let is_reference = match self.syntax.exprs[written].kind {
            Written::Name(_) | Written::Member(..) => {
                matches!(self.unit[expr].kind, ExprKind::Deref(_)) && !self.is_binding(expr)
            }
            _ => self.is_lvalue(expr),
        };
        let is_const = self.is_lvalue(expr) && self.is_const_place(expr);
        Ok(Qualified {
            ty: self.ty(expr).clone(),
            is_const,
            reference: is_reference.then_some(Reference::Lvalue),
        })
    }

    fn keyword_type(&self, words: &[TypeWord], span: Span) -> Result<Type> {
        use TypeWord::{
            Accum, Bool, Char, Double, Float, Fract, Int, Int128, Long, Sat, Short, Signed,
            Unsigned, Void,
        };
        let sorted = words.iter().copied().sorted().collect_vec();
        let (sign, rest) =
            sorted.split_at(usize::from(matches!(sorted.first(), Some(Signed | Unsigned))));
        let (signed, saturating) = (sign != [Unsigned], rest.first() == Some(&Sat));
        let fixed = |rank| Type::Fixed(self.rules.fixed_type(rank, signed, saturating));
        let int = |width| Type::Int(IntType::standard(width, signed));
        // A type with the width of another is still its own to overloads.
        let twin = |width, name: &str| {
            let mut spelling =
                Spelling::NONE.renamed(&format!("{}{name}", if signed { "" } else { "unsigned " }));
            spelling.variant = Spelling::TWIN;
            Type::Int(IntType { spelling, ..IntType::standard(width, signed) })
        };
        Ok(match &rest[usize::from(saturating)..] {
            [Short, Fract] => fixed(FixedRank::ShortFract),
            [Fract] => fixed(FixedRank::Fract),
            [Long, Fract] => fixed(FixedRank::LongFract),
            [Short, Accum] => fixed(FixedRank::ShortAccum),
            [Accum] => fixed(FixedRank::Accum),
            [Long, Accum] => fixed(FixedRank::LongAccum),
            [Long, Long, Fract | Accum] => {
                return Err(Error::at(span, "fixed-point types have no `long long` form"));
            }
            _ if saturating => {
                return Err(Error::at(span, "only a fixed-point type can be saturating"));
            }
            [Char] if sign == [Signed] => twin(8, "signed char"),
            [Char] => int(8),
            [Short] | [Short, Int] => int(16),
            [] | [Int] => int(32),
            [Long] | [Long, Int] if self.rules.long_width == 32 => twin(32, "long"),
            [Long] | [Long, Int] => int(self.rules.long_width),
            [Long, Long] | [Long, Long, Int] => twin(self.rules.long_long_width, "long long"),
            [Int128] => int(128),
            [Void] if sign.is_empty() => Type::Void,
            [Bool] if sign.is_empty() => Type::Bool,
            [Float] if sign.is_empty() => Type::Float(FloatType::F32),
            [Double] if sign.is_empty() => Type::Float(FloatType::F64),
            [Long, Double] => return Err(Error::at(span, "`long double` is not supported")),
            _ => return Err(Error::at(span, "these words do not make a type")),
        })
    }

    pub(super) fn resolve_named_type(&mut self, path: &Path) -> Result<Qualified> {
        let name = path.name();
        match self.resolve_path(path)? {
            Some(Symbol::Type(ty)) => Ok(ty),
            Some(_) => Err(Error::at(name.span, format!("`{}` is not a type", name.text))),
            None => self
                .extension
                .type_named(&name.text)
                .map(Into::into)
                .ok_or_else(|| self.undeclared_error(name)),
        }
    }

    /// Applies the pointers, references, arrays and parameter lists of a declarator to a type.
    pub(super) fn apply_derivations(
        &mut self,
        mut base: Qualified,
        derivations: &'a [Derivation],
        span: Span,
    ) -> Result<Qualified> {
        for derivation in derivations {
            let (ty, is_const) = match *derivation {
                Derivation::Reference(kind) => {
                    base.reference = Some(
                        base.reference.filter(|&inner| inner == Reference::Lvalue).unwrap_or(kind),
                    );
                    continue;
                }
                Derivation::Function(ref prototype) => {
                    let parameters: Vec<_> = self.in_block_scope(|this| {
                        prototype
                            .parameters
                            .iter()
                            .map(|parameter| {
                                Ok(with_stack(|| this.declare_parameter(&parameter.ty))?.1)
                            })
                            .collect()
                    })?;
                    (Self::function_type(&parameters, &base), false)
                }
                _ if base.reference.is_some() => {
                    return Err(Error::at(
                        span,
                        "there are no pointers to references, and no arrays of them",
                    ));
                }
                Derivation::Pointer { is_const } => {
                    (Type::pointer_to(base.ty, base.is_const), is_const)
                }
                Derivation::Array(length) => {
                    self.require_complete(&base.ty, span)?;
                    let length = length.map_or(Ok(0), |length| self.check_array_length(length))?;
                    (Type::Array(Rc::new(base.ty), length), base.is_const)
                }
            };
            base = Qualified { ty: self.check_type_depth(ty, span)?, is_const, reference: None };
        }
        Ok(base)
    }

    fn check_array_length(&mut self, expr: syntax::ExprId) -> Result<u32> {
        let length = self.check_integer_constant(expr, "the length of an array")?;
        let valid = length.to_u32().filter(|&length| length > 0);
        valid.ok_or_else(|| {
            Error::at(self.syntax.span(expr), format!("an array cannot have {length} elements"))
        })
    }

    pub(super) fn check_type_depth(&self, ty: Type, span: Span) -> Result<Type> {
        self.rules.limits.check_nesting(ty.depth(), span)?;
        Ok(ty)
    }

    pub(super) fn require_complete(&mut self, ty: &Type, span: Span) -> Result<()> {
        self.complete_instance(ty)?;
        match ty {
            _ if ty.is_complete() => Ok(()),
            Type::Array(..) => Err(Error::at(span, "this array needs a length")),
            _ => Err(Error::at(span, format!("the type `{ty}` is incomplete"))),
        }
    }
}
