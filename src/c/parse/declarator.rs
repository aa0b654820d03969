//! Declarators, parameter lists and the names of types.

use std::rc::Rc;

use itertools::Itertools;

use super::Parser;
use super::names::Kinds;
use super::specifiers::Specifier;
use crate::c::syntax::{
    Attributes, BaseType, CONVERSION, Declarator, Derivation, ExprId, Name, Parameter, Prototype,
    Reference, Specifiers, TypeId, TypeName, TypeOrExpr, TypeWord,
};
use crate::source::{Error, Result};

impl Parser<'_> {
    /// A declarator, with a name or without.
    pub(super) fn parse_declarator(&mut self) -> Result<Declarator> {
        self.read_declarator(false)
    }

    /// The declarator of a declaration, which may be that of a constructor.
    pub(super) fn parse_declarator_after(&mut self, specifiers: &Specifiers) -> Result<Declarator> {
        let bracket = usize::from(self.at("&") || self.at("&&"));
        if self.rules.cplusplus
            && matches!(specifiers.base, Some(BaseType::Auto))
            && self.ahead(bracket).is("[")
            && self.ahead(bracket + 1).is_identifier()
        {
            return self.parse_bindings();
        }
        self.read_declarator(specifiers.words == [TypeWord::Void])
    }

    /// The `&[a, b]` of a structured binding.
    fn parse_bindings(&mut self) -> Result<Declarator> {
        let start = self.peek().span;
        let derivations = self.parse_pointers(&mut Attributes::default())?;
        let bindings = self.parse_list("[", "]", Self::parse_name)?;
        bindings.iter().for_each(|name| self.names.declare(name, Kinds::VALUE));
        let (text, span) =
            (bindings.iter().map(|name| &name.text).join(" and "), self.span_since(start));
        let path = Some(Name::new(&format!("{text} bound"), span).into());
        Ok(Declarator { span, path, derivations, bindings, ..Declarator::default() })
    }

    fn read_declarator(&mut self, may_be_constructor: bool) -> Result<Declarator> {
        let mut attributes = Attributes::default();
        let mut derivations = self.parse_pointers(&mut attributes)?;
        let mut inner = Declarator { span: self.peek().span, ..Declarator::default() };
        if self.at_path() || self.at("~") && may_be_constructor {
            let path = self.parse_declared_path(may_be_constructor && self.rules.cplusplus)?;
            if &*path.name().text == CONVERSION {
                let specifiers = self.parse_specifiers()?;
                let ty = self.add_simple_type(specifiers);
                self.syntax.types[ty].declarator.derivations =
                    self.parse_pointers(&mut attributes)?;
                inner.conversion = Some(ty);
            }
            (inner.span, inner.path) = (path.name().span, Some(path));
        } else if self.at("(") && !self.ahead(1).is(")") && !self.is_type_at(1) {
            inner = self.in_brackets("(", ")", Self::parse_declarator)?;
        }
        let mut suffixes = Vec::new();
        loop {
            self.parse_attributes(&mut attributes)?;
            if self.at("[") {
                suffixes.push(Derivation::Array(self.in_brackets(
                    "[",
                    "]",
                    Self::parse_array_length,
                )?));
            } else if self.at("(") && self.at_parameters() {
                suffixes.push(Derivation::Function(self.in_block_scope(Self::parse_prototype)?));
            } else {
                break;
            }
        }
        derivations.extend(suffixes.into_iter().rev().chain(inner.derivations));
        attributes.ap_int = attributes.ap_int.or(inner.attributes.ap_int);
        Ok(Declarator { derivations, attributes, ..inner })
    }

    /// Whether the `(` that comes next starts parameters. In C++, `T name(value)` is a variable.
    fn at_parameters(&self) -> bool {
        let is_unknown_type =
            self.scan_path(1).is_some_and(|path| self.ahead(path.end).is_identifier());
        !self.rules.cplusplus
            || matches!(&*self.ahead(1).text, ")" | "...")
            || self.is_type_at(1) && !self.at_functional_cast(1, true)
            || is_unknown_type
    }

    /// Whether the type at `distance` is followed by a value in brackets, and no declarator.
    pub(super) fn at_functional_cast(&self, distance: usize, in_parameters: bool) -> bool {
        let distance = distance + usize::from(self.ahead(distance).is("typename"));
        let is_word =
            matches!(self.specifier_keyword(&self.ahead(distance).text), Some(Specifier::Word(_)));
        let end = if is_word {
            Some(distance + 1)
        } else {
            self.scan_path(distance).map(|path| path.end)
        };
        let Some(end) = end.filter(|_| self.rules.cplusplus) else { return false };
        let is_declarator = matches!(&*self.ahead(end + 1).text, "*" | "&")
            && self
                .past_brackets(end, "(", ")")
                .is_some_and(|after| matches!(&*self.ahead(after).text, "(" | "["));
        let is_enclosed_name =
            !in_parameters && self.ahead(end + 2).is(")") && self.ahead(end + 3).is(";");
        self.ahead(end).is("{") || self.ahead(end).is("(") && !is_declarator && !is_enclosed_name
    }

    pub(super) fn parse_pointers(
        &mut self,
        attributes: &mut Attributes,
    ) -> Result<Vec<Derivation>> {
        let mut derivations = Vec::new();
        loop {
            self.parse_attributes(attributes)?;
            if self.eat("*") {
                derivations.push(Derivation::Pointer { is_const: self.parse_qualifiers() });
            } else if self.rules.cplusplus && (self.at("&") || self.at("&&")) {
                let kind =
                    if self.advance().is("&") { Reference::Lvalue } else { Reference::Rvalue };
                self.parse_qualifiers();
                derivations.push(Derivation::Reference(kind));
            } else {
                return Ok(derivations);
            }
        }
    }

    /// Reads any qualifiers, and says whether one is `const`.
    fn parse_qualifiers(&mut self) -> bool {
        use Specifier::{Const, Ignored, LocalMemory, Static};
        let mut is_const = false;
        while let Some(keyword @ (Const | Ignored | LocalMemory | Static)) =
            self.specifier_keyword(&self.peek().text)
        {
            is_const |= keyword == Const;
            self.advance();
        }
        is_const
    }

    fn parse_array_length(&mut self) -> Result<Option<ExprId>> {
        self.parse_qualifiers();
        (!self.at("]")).then(|| self.parse_assignment()).transpose()
    }

    /// The parameters of a function, and what follows them.
    pub(super) fn parse_prototype(&mut self) -> Result<Prototype> {
        let mut prototype = Prototype::default();
        if self.ahead(1).is("void") && self.ahead(2).is(")") {
            self.next += 3;
        } else {
            let parameters = self.parse_list("(", ")", Self::parse_parameter)?;
            prototype.is_variadic = parameters.iter().any(Option::is_none);
            prototype.parameters = parameters.into_iter().flatten().collect();
        }
        while self.rules.cplusplus {
            match &*self.peek().text {
                "const" => prototype.is_const = true,
                "volatile" | "mutable" | "constexpr" => {}
                "noexcept" | "throw" if self.ahead(1).is("(") => {
                    self.advance();
                    self.skip_brackets("(", ")")?;
                    continue;
                }
                "noexcept" => {}
                "->" => {
                    self.advance();
                    prototype.trailing = Some(self.in_nesting(Self::parse_type_name)?);
                    break;
                }
                _ => break,
            }
            self.advance();
        }
        Ok(prototype)
    }

    /// `None` for `...`.
    fn parse_parameter(&mut self) -> Result<Option<Parameter>> {
        if self.eat("...") {
            return Ok(None);
        }
        // In a K&R definition the list holds only names, of type `int` unless declared after it.
        let is_bare = !self.rules.cplusplus
            && self.at_name()
            && !self.is_type_at(0)
            && matches!(&*self.ahead(1).text, "," | ")");
        let mut specifiers = if is_bare {
            Rc::new(Specifiers { span: self.peek().span, ..Specifiers::default() })
        } else {
            self.parse_specifiers()?
        };
        self.invent_template_parameter(&mut specifiers);
        let declarator = self.parse_declarator()?;
        let has_default = self.rules.cplusplus && self.eat("=");
        let default =
            has_default.then(|| self.parse_braces_or(Self::parse_assignment)).transpose()?;
        self.names.declare(&declarator.name(), Kinds::VALUE);
        Ok(Some(Parameter { ty: TypeName { specifiers, declarator }, default }))
    }

    pub(super) fn parse_type_name(&mut self) -> Result<TypeId> {
        let specifiers = self.parse_specifiers()?;
        self.finish_type_name(specifiers)
    }

    fn finish_type_name(&mut self, specifiers: Rc<Specifiers>) -> Result<TypeId> {
        if self.split_shift {
            return Ok(self.add_simple_type(specifiers));
        }
        let mut declarator = self.parse_declarator()?;
        if declarator.path.is_some() {
            let found = declarator.name();
            return Err(Error::at(
                found.span,
                format!("expected the end of the type, found `{}`", found.text),
            ));
        }
        declarator.span = specifiers.span;
        Ok(self.syntax.types.push(TypeName { specifiers, declarator }))
    }

    /// A type of specifiers alone, as in `new T` and `T(value)`.
    pub(super) fn add_simple_type(&mut self, specifiers: Rc<Specifiers>) -> TypeId {
        let declarator = Declarator { span: specifiers.span, ..Declarator::default() };
        self.syntax.types.push(TypeName { specifiers, declarator })
    }

    /// A type, or else what `expression` parses. That too may start with a type, as `T(x) + 1` does.
    pub(super) fn parse_type_or(
        &mut self,
        expression: fn(&mut Self) -> Result<ExprId>,
    ) -> Result<TypeOrExpr> {
        if self.is_type_at(0) {
            let specifiers = self.parse_specifiers()?;
            let opens_declarator =
                matches!(&*self.ahead(1).text, "*" | "&") && self.ahead(2).is(")");
            if !(self.rules.cplusplus && (self.at("{") || self.at("(") && !opens_declarator)) {
                return self.finish_type_name(specifiers).map(TypeOrExpr::Type);
            }
            self.first_operand = Some(self.parse_functional_cast(specifiers)?);
        }
        expression(self).map(TypeOrExpr::Expr)
    }
}
