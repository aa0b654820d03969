//! Declarations and declarators.

use super::Parser;
use super::specifiers::Specifier;
use crate::c::lex::TokenKind;
use crate::c::syntax::{
    Declaration, Declarator, Derivation, ExprId, Item, Specifiers, TemplateParameter, TypeId,
    TypeName, TypeOrExpr,
};
use crate::source::{Error, Result};

impl Parser<'_> {
    pub(super) fn file_item(&mut self) -> Result<()> {
        if self.at(";") || self.peek().kind == TokenKind::Unroll {
            self.advance();
        } else if self.at("extern") && self.ahead(1).kind == TokenKind::String {
            self.next += 2;
            if self.at("{") {
                self.enclosed("{", "}", |parser| {
                    while !parser.at("}") {
                        parser.file_item()?;
                    }
                    Ok(())
                })?;
            }
        } else if let Some(item) = self.item()? {
            self.syntax.items.push(item);
        }
        Ok(())
    }

    pub(super) fn at_item(&self) -> bool {
        let text = &*self.peek().text;
        matches!(text, "static_assert" | "_Static_assert")
            || self.rules.cplusplus && matches!(text, "using" | "template")
            || self.type_ahead(0)
    }

    /// `None` for a declaration that has no effect.
    pub(super) fn item(&mut self) -> Result<Option<Item>> {
        if self.eat("static_assert") || self.eat("_Static_assert") {
            return self.static_assertion().map(Some);
        }
        if self.rules.cplusplus && self.at("template") {
            return self.alias_template().map(Some);
        }
        if self.rules.cplusplus && self.eat("using") {
            if self.std_prefix(0) > 0 || self.at("namespace") && self.ahead(1).is("std") {
                self.next += 2 + usize::from(self.std_prefix(0) > 0);
                return self.expect(";").map(|()| None);
            }
            let name = self.name()?;
            let ty = self.alias_type()?;
            self.is_type.insert(name.text.clone(), true);
            return Ok(Some(Item::Alias { name, parameters: None, ty }));
        }
        self.declaration().map(Some)
    }

    fn static_assertion(&mut self) -> Result<Item> {
        let item = self.enclosed("(", ")", |parser| {
            let condition = parser.conditional()?;
            let message = parser.eat(",").then(|| parser.strings()).transpose()?;
            Ok(Item::StaticAssert {
                condition,
                message: message.map(|bytes| String::from_utf8_lossy(&bytes).into_owned()),
            })
        })?;
        self.expect(";")?;
        Ok(item)
    }

    /// What follows the name in `using name = type;`.
    fn alias_type(&mut self) -> Result<TypeId> {
        let mut ap_int = None;
        self.attributes(&mut ap_int)?;
        self.expect("=")?;
        let ty = self.type_name()?;
        let slot = &mut self.syntax.types[ty].declarator.ap_int;
        *slot = slot.or(ap_int);
        self.expect(";")?;
        Ok(ty)
    }

    fn alias_template(&mut self) -> Result<Item> {
        let keyword = self.advance();
        if !self.is_type.is_file_scope() {
            return Err(Error::at(keyword.span, "a template must be declared at file scope"));
        }
        let (name, parameters, ty) = self.scoped(|parser| {
            let parameters = parser.angle_list(Self::template_parameter)?;
            if !parser.eat("using") {
                return Err(Error::at(
                    keyword.span,
                    "function and class templates are not supported, only alias templates",
                ));
            }
            Ok((parser.name()?, parameters, parser.alias_type()?))
        })?;
        self.is_type.insert(name.text.clone(), true);
        Ok(Item::Alias { name, parameters: Some(parameters), ty })
    }

    fn template_parameter(&mut self) -> Result<TemplateParameter> {
        let is_type = self.eat("typename") || self.eat("class");
        let ty = (!is_type).then(|| self.specifiers()).transpose()?;
        let name = self.name()?;
        let default = self.eat("=").then(|| self.type_or(Self::conditional)).transpose()?;
        self.is_type.insert(name.text.clone(), is_type);
        Ok(TemplateParameter { name, ty, default })
    }

    fn declaration(&mut self) -> Result<Item> {
        let specifiers = self.specifiers()?;
        let mut declarators = Vec::new();
        while !(declarators.is_empty() && self.at(";")) {
            let declarator = self.named_declarator()?;
            if let Some(name) = &declarator.name {
                self.is_type.insert(name.text.clone(), specifiers.is_typedef);
            }
            if declarators.is_empty()
                && self.at("{")
                && matches!(declarator.derivations.last(), Some(Derivation::Function { .. }))
            {
                return self.function(TypeName { specifiers, declarator });
            }
            if self.at(":") {
                return Err(self.unsupported("range-based `for` is"));
            }
            declarators.push((declarator, self.initialiser()?));
            if !self.eat(",") {
                break;
            }
        }
        self.expect(";")?;
        Ok(Item::Declaration(Declaration { specifiers, declarators }))
    }

    fn initialiser(&mut self) -> Result<Option<ExprId>> {
        if self.eat("=") {
            self.braces_or(Self::assignment).map(Some)
        } else if self.rules.cplusplus {
            self.direct_initialiser()
        } else {
            Ok(None)
        }
    }

    fn function(&mut self, head: TypeName) -> Result<Item> {
        if !self.is_type.is_file_scope() {
            return Err(self.unsupported("nested functions are"));
        }
        let body = self.scoped(|parser| {
            if let Some(Derivation::Function { parameters, .. }) =
                head.declarator.derivations.last()
            {
                for name in
                    parameters.iter().filter_map(|parameter| parameter.declarator.name.as_ref())
                {
                    parser.is_type.insert(name.text.clone(), false);
                }
            }
            parser.block()
        })?;
        Ok(Item::Function { head, body })
    }

    pub(super) fn member_declaration(&mut self) -> Result<Declaration> {
        let specifiers = self.specifiers()?;
        let mut declarators = Vec::new();
        while declarators.is_empty() || self.eat(",") {
            if self.at(";") {
                return Err(self.unsupported("members without a name are"));
            }
            let declarator = self.declarator()?;
            if self.at(":") {
                return Err(self
                    .unsupported("bit-fields are")
                    .with_note("give the member an __ap_int or _BitInt type"));
            } else if matches!(declarator.derivations.last(), Some(Derivation::Function { .. })) {
                return Err(Error::at(declarator.span, "member functions are not supported"));
            } else if self.at("=") || self.at("{") {
                return Err(self.unsupported("default member initialisers are"));
            }
            declarators.push((declarator, None));
        }
        self.expect(";")?;
        Ok(Declaration { specifiers, declarators })
    }

    fn named_declarator(&mut self) -> Result<Declarator> {
        let declarator = self.declarator()?;
        if declarator.name.is_none() { Err(self.expected("a name")) } else { Ok(declarator) }
    }

    /// A declarator, with a name or without.
    fn declarator(&mut self) -> Result<Declarator> {
        let mut ap_int = None;
        let mut derivations = self.pointers(&mut ap_int)?;
        let mut inner = Declarator { span: self.peek().span, ..Declarator::default() };
        if self.at_name() {
            inner.name = Some(self.name()?);
        } else if self.at("(") && !self.ahead(1).is(")") && !self.type_ahead(1) {
            inner = self.enclosed("(", ")", Self::declarator)?;
        }
        let mut suffixes = Vec::new();
        loop {
            self.attributes(&mut ap_int)?;
            // In C++, `T name(value)` is an initialiser.
            let has_parameters = !self.rules.cplusplus
                || self.ahead(1).is(")")
                || self.type_ahead(1)
                || self.is_parameter_of_unknown_type();
            if self.at("[") {
                suffixes.push(Derivation::Array(self.enclosed("[", "]", Self::array_length)?));
            } else if self.at("(") && has_parameters {
                suffixes.push(self.scoped(Self::parameters)?);
            } else {
                break;
            }
        }
        derivations.extend(suffixes.into_iter().rev().chain(inner.derivations));
        Ok(Declarator {
            span: inner.span,
            name: inner.name,
            derivations,
            ap_int: ap_int.or(inner.ap_int),
        })
    }

    fn is_parameter_of_unknown_type(&self) -> bool {
        self.ahead(1).is_identifier()
            && !self.is_keyword(&self.ahead(1).text)
            && self.ahead(2).is_identifier()
    }

    fn pointers(&mut self, ap_int: &mut Option<ExprId>) -> Result<Vec<Derivation>> {
        let mut derivations = Vec::new();
        loop {
            self.attributes(ap_int)?;
            if self.eat("*") {
                derivations.push(Derivation::Pointer { is_const: self.qualifiers() });
            } else if self.rules.cplusplus && self.eat("&") {
                self.qualifiers();
                derivations.push(Derivation::Reference);
            } else {
                return Ok(derivations);
            }
        }
    }

    /// Reads any qualifiers, and says whether one is `const`.
    fn qualifiers(&mut self) -> bool {
        let mut is_const = false;
        while let Some(
            keyword @ (Specifier::Const
            | Specifier::Ignored
            | Specifier::LocalMemory
            | Specifier::Static),
        ) = self.specifier_keyword(&self.peek().text)
        {
            is_const |= keyword == Specifier::Const;
            self.advance();
        }
        is_const
    }

    fn array_length(&mut self) -> Result<Option<ExprId>> {
        self.qualifiers();
        (!self.at("]")).then(|| self.assignment()).transpose()
    }

    fn parameters(&mut self) -> Result<Derivation> {
        if self.ahead(1).is("void") && self.ahead(2).is(")") {
            self.next += 3;
            return Ok(Derivation::Function { parameters: Vec::new(), is_variadic: false });
        }
        let parameters = self.list("(", ")", |parser| {
            if parser.eat("...") {
                return Ok(None);
            }
            let parameter =
                TypeName { specifiers: parser.specifiers()?, declarator: parser.declarator()? };
            if parser.at("=") {
                return Err(parser.unsupported("default arguments are"));
            }
            if let Some(name) = &parameter.declarator.name {
                parser.is_type.insert(name.text.clone(), false);
            }
            Ok(Some(parameter))
        })?;
        let is_variadic = parameters.iter().any(Option::is_none);
        Ok(Derivation::Function {
            parameters: parameters.into_iter().flatten().collect(),
            is_variadic,
        })
    }

    pub(super) fn type_name(&mut self) -> Result<TypeId> {
        let specifiers = self.specifiers()?;
        self.finish_type_name(specifiers)
    }

    fn finish_type_name(&mut self, specifiers: Specifiers) -> Result<TypeId> {
        let mut declarator = self.declarator()?;
        if let Some(name) = &declarator.name {
            return Err(Error::at(
                name.span,
                format!("expected the end of the type, found `{}`", name.text),
            ));
        }
        declarator.span = specifiers.span;
        Ok(self.syntax.types.push(TypeName { specifiers, declarator }))
    }

    /// A type of specifiers alone, as in `new T` and `T(value)`.
    pub(super) fn simple_type(&mut self, specifiers: Specifiers) -> TypeId {
        let declarator = Declarator { span: specifiers.span, ..Declarator::default() };
        self.syntax.types.push(TypeName { specifiers, declarator })
    }

    /// A type, or else what `expression` parses. That too may start with a type, as `T(x) + 1` does.
    pub(super) fn type_or(
        &mut self,
        expression: fn(&mut Self) -> Result<ExprId>,
    ) -> Result<TypeOrExpr> {
        if self.type_ahead(0) {
            let specifiers = self.specifiers()?;
            let opens_declarator = self.ahead(1).is("*") && self.ahead(2).is(")");
            if !(self.rules.cplusplus && (self.at("{") || self.at("(") && !opens_declarator)) {
                return self.finish_type_name(specifiers).map(TypeOrExpr::Type);
            }
            self.first_operand = Some(self.functional_cast(specifiers)?);
        }
        expression(self).map(TypeOrExpr::Expr)
    }
}
