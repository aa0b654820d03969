//! From specifiers and declarators to types.

use std::rc::Rc;

use itertools::{EitherOrBoth, Itertools};
use num_bigint::BigInt;
use num_traits::{Signed, ToPrimitive};

use super::{Checker, Qualified, Symbol};
use crate::c::scopes::Scopes;
use crate::c::syntax::{
    self, BaseType, Declaration, Declarator, Derivation, Enum, Name, Specifiers, TemplateParameter,
    TypeOrExpr, TypeWord,
};
use crate::c::types::{FixedRank, FloatType, IntKind, IntType, Member, StructType, Type};
use crate::limits::with_stack;
use crate::source::{Error, Result, Span};

/// What one use of an alias template counts for against the limit on expansion, beside the
/// expressions in it.
const TEMPLATE_COST: u64 = 16;

impl<'a> Checker<'a> {
    /// The type in a cast, a `sizeof` or a template argument.
    pub(super) fn type_name(&mut self, id: syntax::TypeId) -> Result<Qualified> {
        let name = &self.syntax.types[id];
        self.refuse_ap_int(&name.specifiers, &name.declarator)?;
        let base = self.specified(&name.specifiers)?;
        self.derive(base, &name.declarator.derivations, name.declarator.span)
    }

    /// The type after the `=` of a `using`.
    pub(super) fn aliased(&mut self, id: syntax::TypeId) -> Result<Qualified> {
        let name = &self.syntax.types[id];
        let base = self.specified(&name.specifiers)?;
        self.defined_type(base, &name.specifiers, &name.declarator)
    }

    pub(super) fn refuse_ap_int(
        &self,
        specifiers: &Specifiers,
        declarator: &Declarator,
    ) -> Result<()> {
        specifiers
            .ap_int
            .or(declarator.ap_int)
            .map_or(Ok(()), |width| Err(self.syntax.misplaced_ap_int(width)))
    }

    /// The type that a `typedef` or a `using` names: only here may `__ap_int` stand.
    pub(super) fn defined_type(
        &mut self,
        base: Qualified,
        specifiers: &Specifiers,
        declarator: &Declarator,
    ) -> Result<Qualified> {
        let Qualified { ty, is_const } =
            self.derive(base, &declarator.derivations, declarator.span)?;
        let Some(width) = specifiers.ap_int.or(declarator.ap_int) else {
            return Ok(Qualified { ty, is_const });
        };
        let Type::Int(IntType { signed, .. }) = ty else {
            return Err(Error::at(
                specifiers.span,
                format!("__ap_int applies to an integer type, not to `{ty}`"),
            ));
        };
        let width = self.width(width, 1, "__ap_int")?;
        Ok(Qualified { ty: Type::Int(IntType { width, signed, kind: IntKind::ApInt }), is_const })
    }

    fn width(&mut self, expr: syntax::ExprId, least: u32, of: &str) -> Result<u32> {
        let (width, span) = (self.integer_constant(expr, "a width")?, self.syntax.span(expr));
        if width < least.into() {
            return Err(Error::at(
                span,
                format!("the width of {of} must be at least {least}, not {width}"),
            ));
        }
        self.rules.limits.check_width(width.to_u64().unwrap_or(u64::MAX), span)
    }

    pub(super) fn specified(&mut self, specifiers: &'a Specifiers) -> Result<Qualified> {
        let span = specifiers.span;
        let invalid = || Error::at(span, "these words do not make a type");
        let Qualified { ty, is_const } =
            with_stack(|| match (&specifiers.base, &specifiers.words[..]) {
                (None, words) => Ok(self.keyword_type(words, span)?.into()),
                (Some(BaseType::BitInt(width)), [] | [TypeWord::Signed | TypeWord::Unsigned]) => {
                    let signed = specifiers.words != [TypeWord::Unsigned];
                    let width = if signed {
                        self.width(*width, 2, "a signed _BitInt")?
                    } else {
                        self.width(*width, 1, "_BitInt")?
                    };
                    Ok(Type::Int(IntType { width, signed, kind: IntKind::BitInt }).into())
                }
                (Some(_), [_, ..]) => Err(invalid()),
                (Some(BaseType::Named(name, arguments)), _) => {
                    self.named_type(name, arguments.as_deref())
                }
                (Some(BaseType::Struct { tag, members }), _) => {
                    Ok(self.struct_type(tag.as_ref(), members.as_deref(), span)?.into())
                }
                (Some(BaseType::Enum(enumeration)), _) => {
                    Ok(self.enum_type(enumeration, span)?.into())
                }
                (Some(BaseType::TypeOf(operand)), _) => self.type_of(*operand),
                (Some(BaseType::Auto), _) => Err(Error::at(
                    span,
                    "`auto` is supported only for a variable with an initialiser",
                )),
            })?;
        Ok(Qualified { ty, is_const: is_const || specifiers.is_const })
    }

    pub(super) fn type_of(&mut self, operand: TypeOrExpr) -> Result<Qualified> {
        match operand {
            TypeOrExpr::Type(ty) => self.type_name(ty),
            TypeOrExpr::Expr(expr) => {
                let expr = self.expr(expr)?;
                Ok(Qualified { ty: self.ty(expr).clone(), is_const: self.is_const_place(expr) })
            }
        }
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
            [Char] => int(8),
            [Short] | [Short, Int] => int(16),
            [] | [Int] => int(32),
            [Long] | [Long, Int] => int(self.rules.long_width),
            [Long, Long] | [Long, Long, Int] => int(self.rules.long_long_width),
            [Int128] => int(128),
            [Void] if sign.is_empty() => Type::Void,
            [Bool] if sign.is_empty() => Type::Bool,
            [Float] if sign.is_empty() => Type::Float(FloatType::F32),
            [Double] if sign.is_empty() => Type::Float(FloatType::F64),
            [Long, Double] => return Err(Error::at(span, "`long double` is not supported")),
            _ => return Err(Error::at(span, "these words do not make a type")),
        })
    }

    fn named_type(&mut self, name: &Name, arguments: Option<&[TypeOrExpr]>) -> Result<Qualified> {
        let fault = |fault: &str| Error::at(name.span, format!("`{}` {fault}", name.text));
        match (self.symbols.get(&name.text), arguments) {
            (Some(Symbol::Type(ty)), None) => Ok(ty.clone()),
            (None, None) => self
                .extension
                .type_named(&name.text)
                .map(Into::into)
                .ok_or_else(|| fault("is not a type")),
            (Some(&Symbol::Template(parameters, ty)), Some(arguments)) => {
                self.instantiate(name, parameters, arguments, ty)
            }
            (Some(Symbol::Template(..)), None) => Err(fault("is a template and needs arguments")),
            (_, Some(_)) => Err(fault("is not a template")),
            (Some(_), None) => Err(fault("is not a type")),
        }
    }

    fn instantiate(
        &mut self,
        name: &Name,
        parameters: &'a [TemplateParameter],
        arguments: &[TypeOrExpr],
        ty: syntax::TypeId,
    ) -> Result<Qualified> {
        let arguments: Vec<_> =
            arguments.iter().map(|&argument| self.template_argument(argument)).try_collect()?;
        let (mut symbols, mut tags, exprs) =
            (Scopes::default(), Scopes::default(), self.unit.exprs.len());
        self.template_depth += 1;
        self.rules.limits.check_nesting(self.template_depth, name.span)?;
        // The alias sees the file's names and its parameters, not the names where it is used.
        self.symbols.swap_inner(&mut symbols);
        self.tags.swap_inner(&mut tags);
        let instance = self.scoped(|this| {
            for pair in parameters.iter().zip_longest(arguments) {
                match pair {
                    EitherOrBoth::Both(parameter, argument) => {
                        this.bind(parameter, argument, name.span)?
                    }
                    EitherOrBoth::Left(
                        parameter @ &TemplateParameter { default: Some(default), .. },
                    ) => {
                        let argument = this.template_argument(default)?;
                        this.bind(parameter, argument, name.span)?;
                    }
                    _ => {
                        return Err(Error::at(
                            name.span,
                            format!(
                                "`{}` takes {} template arguments",
                                name.text,
                                parameters.len()
                            ),
                        ));
                    }
                }
            }
            this.aliased(ty).map_err(|error| match this.template_depth {
                1 => error.with_note_at(name.span, format!("in this use of `{}`", name.text)),
                _ => error,
            })
        });
        self.symbols.swap_inner(&mut symbols);
        self.tags.swap_inner(&mut tags);
        self.template_depth -= 1;
        if self.template_depth > 0 {
            self.template_work += TEMPLATE_COST + (self.unit.exprs.len() - exprs) as u64;
            self.rules.limits.check_expansion(self.template_work, name.span)?;
        }
        instance
    }

    fn template_argument(&mut self, argument: TypeOrExpr) -> Result<Symbol<'a>> {
        Ok(match argument {
            TypeOrExpr::Type(ty) => Symbol::Type(self.type_name(ty)?),
            TypeOrExpr::Expr(expr) => {
                Symbol::Constant(self.integer_constant(expr, "a template argument")?, Type::INT)
            }
        })
    }

    fn bind(
        &mut self,
        parameter: &'a TemplateParameter,
        argument: Symbol<'a>,
        span: Span,
    ) -> Result<()> {
        let fault = |fault: String| {
            Error::at(span, format!("the template parameter `{}` {fault}", parameter.name.text))
        };
        let symbol = match (&parameter.ty, argument) {
            (None, ty @ Symbol::Type(_)) => ty,
            (Some(specifiers), Symbol::Constant(value, _)) => {
                let ty = self.specified(specifiers)?.ty;
                if !ty.is_integer() || !ty.format().is_some_and(|format| format.holds(&value)) {
                    return Err(fault(format!("has type `{ty}`, and cannot be {value}")));
                }
                Symbol::Constant(value, ty)
            }
            (None, _) => return Err(fault("needs a type".into())),
            (Some(_), _) => return Err(fault("needs a value".into())),
        };
        self.declare(&parameter.name, symbol)
    }

    fn declare_tag(&mut self, tag: &Name, ty: &Type) -> Result<()> {
        self.tags.insert(Rc::clone(&tag.text), ty.clone());
        if self.rules.cplusplus {
            self.declare(tag, Symbol::Type(ty.clone().into()))
        } else {
            Ok(())
        }
    }

    fn struct_type(
        &mut self,
        tag: Option<&Name>,
        members: Option<&'a [Declaration]>,
        span: Span,
    ) -> Result<Type> {
        let known = tag.and_then(|tag| {
            if members.is_some() {
                self.tags.get_innermost(&tag.text)
            } else {
                self.tags.get(&tag.text)
            }
        });
        let definition = match known {
            Some(Type::Struct(definition)) => Rc::clone(definition),
            Some(_) => return Err(Error::at(span, "this name is an enum, not a struct")),
            None => {
                let definition = StructType::incomplete(
                    tag.map_or("(unnamed)".into(), |tag| Rc::clone(&tag.text)),
                );
                tag.map_or(Ok(()), |tag| {
                    self.declare_tag(tag, &Type::Struct(Rc::clone(&definition)))
                })?;
                definition
            }
        };
        if let Some(members) = members {
            let members = self.members(members)?;
            if definition.is_complete() {
                return Err(Error::at(
                    span,
                    format!("`struct {}` is already defined", definition.name),
                ));
            }
            definition.define(members);
        }
        self.within_limits(Type::Struct(definition), span)
    }

    fn members(&mut self, declarations: &'a [Declaration]) -> Result<Vec<Member>> {
        let (mut members, mut names) = (Vec::new(), rustc_hash::FxHashSet::default());
        for Declaration { specifiers, declarators } in declarations {
            if specifiers.is_static || specifiers.is_typedef || specifiers.is_extern {
                return Err(Error::at(
                    specifiers.span,
                    "a struct may hold only plain data members",
                ));
            }
            let base = self.specified(specifiers)?;
            for (declarator, _) in declarators {
                self.refuse_ap_int(specifiers, declarator)?;
                let Qualified { ty, is_const } =
                    self.derive(base.clone(), &declarator.derivations, declarator.span)?;
                self.require_complete(&ty, declarator.span)?;
                let name =
                    declarator.name.as_ref().filter(|name| names.insert(Rc::clone(&name.text)));
                let name = name.ok_or_else(|| {
                    Error::at(declarator.span, "a member needs a name of its own")
                })?;
                members.push(Member { is_const, ..Member::new(Rc::clone(&name.text), ty) });
            }
        }
        Ok(members)
    }

    fn enum_type(&mut self, enumeration: &Enum, span: Span) -> Result<Type> {
        let Some(enumerators) = &enumeration.enumerators else {
            let known = enumeration
                .tag
                .as_ref()
                .and_then(|tag| self.tags.get(&tag.text))
                .filter(|ty| ty.is_integer());
            return known.cloned().ok_or_else(|| Error::at(span, "this enum is not defined"));
        };
        let given =
            enumeration.underlying.map(|ty| self.type_name(ty)).transpose()?.map(|given| given.ty);
        let given = given.or(enumeration.is_scoped.then_some(Type::INT));
        let holder = |values: &[&BigInt], prefer_unsigned: bool| {
            let standard = [32, 64].into_iter().flat_map(|width| {
                [!prefer_unsigned, prefer_unsigned]
                    .map(|signed| Type::Int(IntType::standard(width, signed)))
            });
            let mut candidates =
                given.clone().into_iter().chain(standard.filter(|_| given.is_none()));
            candidates.find(|ty| {
                ty.is_integer()
                    && ty
                        .format()
                        .is_some_and(|format| values.iter().all(|value| format.holds(value)))
            })
        };
        let mut values: Vec<BigInt> = Vec::new();
        for (name, value) in enumerators {
            let value = match value {
                Some(value) => self.integer_constant(*value, "an enumerator")?,
                None => values.last().map_or(BigInt::ZERO, |last| last + 1),
            };
            let ty = holder(&[&value], false).ok_or_else(|| {
                Error::at(name.span, format!("{value} does not fit the type of this enum"))
            })?;
            let symbol = Symbol::Constant(value.clone(), ty);
            if let Some(tag) = enumeration.tag.as_ref().filter(|_| self.rules.cplusplus) {
                self.declare(
                    &Name { text: format!("{}::{}", tag.text, name.text).into(), span: name.span },
                    symbol.clone(),
                )?;
            }
            if !enumeration.is_scoped {
                self.declare(name, symbol)?;
            }
            values.push(value);
        }
        // As in Clang and GCC, a C enum with no negative value is unsigned; C++ promotes it to `int`.
        let prefer_unsigned = !self.rules.cplusplus && !values.iter().any(Signed::is_negative);
        let ty = holder(&values.iter().collect_vec(), prefer_unsigned);
        let ty =
            ty.ok_or_else(|| Error::at(span, "no integer type holds all the values of this enum"))?;
        if let Some(tag) = &enumeration.tag {
            if self.tags.get_innermost(&tag.text).is_some() {
                return Err(self.redefinition(tag));
            }
            self.declare_tag(tag, &ty)?;
        }
        Ok(ty)
    }

    /// Applies the pointers and arrays of a declarator to a type.
    pub(super) fn derive(
        &mut self,
        mut base: Qualified,
        derivations: &[Derivation],
        span: Span,
    ) -> Result<Qualified> {
        for derivation in derivations {
            let (ty, is_const) = match *derivation {
                Derivation::Pointer { is_const } => {
                    (Type::pointer_to(base.ty, base.is_const), is_const)
                }
                Derivation::Array(length) => {
                    self.require_complete(&base.ty, span)?;
                    let length = length.map_or(Ok(0), |length| self.array_length(length))?;
                    (Type::Array(Rc::new(base.ty), length), base.is_const)
                }
                Derivation::Reference => {
                    return Err(Error::at(
                        span,
                        "only a parameter or a variable can be a reference",
                    ));
                }
                Derivation::Function { .. } => {
                    return Err(Error::at(
                        span,
                        "function types and pointers to functions are not supported",
                    ));
                }
            };
            base = Qualified { ty: self.within_limits(ty, span)?, is_const };
        }
        Ok(base)
    }

    fn array_length(&mut self, expr: syntax::ExprId) -> Result<u32> {
        let length = self.integer_constant(expr, "the length of an array")?;
        let valid = length.to_u32().filter(|&length| length > 0);
        valid.ok_or_else(|| {
            Error::at(self.syntax.span(expr), format!("an array cannot have {length} elements"))
        })
    }

    pub(super) fn within_limits(&self, ty: Type, span: Span) -> Result<Type> {
        self.rules.limits.check_nesting(ty.depth(), span)?;
        Ok(ty)
    }

    pub(super) fn require_complete(&self, ty: &Type, span: Span) -> Result<()> {
        match ty {
            _ if ty.is_complete() => Ok(()),
            Type::Array(..) => Err(Error::at(span, "this array needs a length")),
            _ => Err(Error::at(span, format!("the type `{ty}` is incomplete"))),
        }
    }
}
