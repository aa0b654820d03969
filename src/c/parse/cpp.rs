//! The grammar that only C++ has: templates, namespaces, operators' names and lambdas.

use std::rc::Rc;

use itertools::Itertools;

use super::Parser;
use super::names::{Kinds, ScopeKind};
use crate::c::lex::TokenKind;
use crate::c::syntax::{
    Attributes, BaseType, CONVERSION, Capture, Declarator, Derivation, ExprId, Item, Lambda, Name,
    Path, Prototype, Specifiers, TemplateParameter, TypeId, TypeName,
};
use crate::source::{Error, Result};

impl Parser<'_> {
    /// `None` for an explicit instantiation, which changes nothing.
    pub(super) fn parse_template(&mut self) -> Result<Option<Item>> {
        let keyword = self.advance();
        if self.names.declaring_scope() == Some(ScopeKind::Block) {
            return Err(Error::at(keyword.span, "a template cannot be declared in a function"));
        } else if !self.at("<") {
            return self.in_nesting(Self::parse_item).map(|_| None);
        }
        self.in_scope(ScopeKind::Template, |parser| {
            let parameters = parser.parse_angle_list(Self::parse_template_parameter)?;
            let item = parser.in_nesting(Self::parse_item)?;
            Ok(item.map(|item| Item::Template(parameters, Box::new(item))))
        })
    }

    fn parse_template_parameter(&mut self) -> Result<TemplateParameter> {
        if self.at("template") {
            return Err(self.unsupported("a template as a template parameter is"));
        }
        let is_type = (self.at("typename") || self.at("class"))
            && self.scan_path(1).is_none_or(|path| path.end == 2);
        let mut ty = None;
        if is_type {
            self.advance();
        } else {
            let specifiers = self.parse_specifiers()?;
            let derivations = self.parse_pointers(&mut Attributes::default())?;
            let declarator =
                Declarator { span: specifiers.span, derivations, ..Declarator::default() };
            ty = Some(self.syntax.types.push(TypeName { specifiers, declarator }));
        }
        let name =
            if self.at_name() { self.parse_name()? } else { Name::new("", self.peek().span) };
        let default =
            self.eat("=").then(|| self.parse_type_or(Self::parse_conditional)).transpose()?;
        self.names.declare_parameter(&name, if is_type { Kinds::TYPE } else { Kinds::VALUE });
        Ok(TemplateParameter { name, ty, default })
    }

    pub(super) fn parse_namespace(&mut self) -> Result<Item> {
        let is_inline = self.eat("inline");
        self.expect("namespace")?;
        self.parse_namespace_after_keyword(is_inline)
    }

    fn parse_namespace_after_keyword(&mut self, is_inline: bool) -> Result<Item> {
        let name = if self.at("{") { Name::new("", self.peek().span) } else { self.parse_name()? };
        if self.eat("=") {
            let path = self.parse_type_path()?;
            return self.expect(";").map(|()| Item::NamespaceAlias(name, path));
        }
        let items = if self.eat("::") {
            vec![self.in_nesting(|parser| parser.parse_namespace_after_keyword(false))?]
        } else {
            self.in_brackets("{", "}", Self::parse_items)?
        };
        Ok(Item::Namespace { is_open: is_inline || name.text.is_empty(), name, items })
    }

    /// What follows `using`.
    pub(super) fn parse_using(&mut self) -> Result<Item> {
        let item = if self.eat("namespace") {
            Item::UsingNamespace(self.parse_type_path()?)
        } else if matches!(&*self.ahead(1).text, "=" | "[" | "__attribute__") {
            let (name, mut attributes) = (self.parse_name()?, Attributes::default());
            self.parse_attributes(&mut attributes)?;
            self.expect("=")?;
            let ty = self.parse_type_name()?;
            let slot = &mut self.syntax.types[ty].declarator.attributes;
            slot.ap_int = slot.ap_int.or(attributes.ap_int);
            slot.alignments.extend(attributes.alignments);
            self.names.declare(&name, Kinds::TYPE);
            Item::Alias(name, ty)
        } else {
            self.eat("typename");
            Item::Using(self.parse_type_path()?)
        };
        self.expect(";").map(|()| item)
    }

    /// `operator+` and the like. Of `operator T`, the type is left for the declarator to read.
    pub(super) fn parse_operator_name(&mut self) -> Result<Name> {
        let keyword = self.advance();
        let text = if self.at("(") || self.at("[") {
            format!("operator{}{}", self.advance().text, self.advance().text)
        } else if self.peek().kind == TokenKind::Punctuator {
            format!("operator{}", self.advance().text)
        } else if self.is_type_at(0) {
            CONVERSION.to_owned()
        } else {
            return Err(self.unsupported("this operator is"));
        };
        Ok(Name {
            text: text.into(),
            span: self.span_since(keyword.span),
            is_library: keyword.is_library,
        })
    }

    /// A constructor's `: member(value), …`, if there is one.
    pub(super) fn parse_member_initialisers(&mut self) -> Result<Vec<(Path, ExprId)>> {
        let mut initialisers = Vec::new();
        while self.eat(if initialisers.is_empty() { ":" } else { "," }) {
            let path = self.parse_type_path()?;
            let value =
                self.parse_direct_initialiser()?.ok_or_else(|| self.expected("`(` or `{`"))?;
            initialisers.push((path, value));
        }
        Ok(initialisers)
    }

    /// The `T x :` of a `for` over a range.
    pub(super) fn parse_range_variable(&mut self) -> Result<TypeId> {
        let specifiers = self.parse_specifiers()?;
        let variable =
            TypeName { declarator: self.parse_declarator_after(&specifiers)?, specifiers };
        self.expect(":")?;
        self.names.declare(&variable.declarator.name(), Kinds::VALUE);
        Ok(self.syntax.types.push(variable))
    }

    /// Whether the `[` that comes next starts a lambda, and not a designator.
    pub(super) fn at_lambda(&self) -> bool {
        let after = self.past_brackets(0, "[", "]").map_or("", |end| &self.ahead(end).text);
        self.rules.cplusplus && matches!(after, "(" | "{")
    }

    pub(super) fn parse_lambda(&mut self) -> Result<Lambda> {
        let (span, is_library) = (self.peek().span, self.peek().is_library);
        let copies_by_default = self.ahead(1).is("=");
        let captures =
            self.parse_list("[", "]", Self::parse_capture)?.into_iter().flatten().collect();
        self.auto_parameters.clear();
        let is_mutable_ahead = |parser: &Self| {
            let end = if parser.at("(") { parser.past_brackets(0, "(", ")") } else { Some(0) };
            end.is_some_and(|end| parser.ahead(end).is("mutable"))
        };
        let is_const = !is_mutable_ahead(self);
        let prototype = if self.at("(") {
            self.in_block_scope(Self::parse_prototype)?
        } else {
            Prototype::default()
        };
        let parameters = std::mem::take(&mut self.auto_parameters);
        let specifiers = Specifiers { span, base: Some(BaseType::Auto), ..Specifiers::default() };
        let declarator = Declarator {
            span,
            path: Some(Name { text: "operator()".into(), span, is_library }.into()),
            derivations: vec![Derivation::Function(Prototype { is_const, ..prototype })],
            ..Declarator::default()
        };
        let start = self.next;
        let mut function =
            self.parse_function(TypeName { specifiers: Rc::new(specifiers), declarator })?;
        if !parameters.is_empty() {
            function = Item::Template(parameters, Box::new(function));
        }
        let words = self.tokens[start..self.next].iter().filter(|token| token.is_identifier());
        let mentioned = words
            .unique_by(|word| &word.text)
            .map(|word| Name::new(&word.text, word.span))
            .collect();
        Ok(Lambda { copies_by_default, captures, mentioned, function })
    }

    /// `None` for `=`, `&` and `this`.
    fn parse_capture(&mut self) -> Result<Option<Capture>> {
        let is_reference = self.eat("&");
        if self.eat("=") || self.eat("this") || is_reference && !self.at_name() {
            return Ok(None);
        }
        let name = self.parse_name()?;
        let initialiser = self.eat("=").then(|| self.parse_assignment()).transpose()?;
        Ok(Some(Capture { name, is_reference, initialiser }))
    }

    /// Makes an `auto` parameter stand for a new template parameter.
    pub(super) fn invent_template_parameter(&mut self, specifiers: &mut Rc<Specifiers>) {
        if let Some(specifiers) = Rc::get_mut(specifiers)
            && matches!(specifiers.base, Some(BaseType::Auto))
        {
            let name =
                Name::new(&format!("auto:{}", self.auto_parameters.len() + 1), specifiers.span);
            specifiers.base = Some(BaseType::Named(name.clone().into()));
            self.auto_parameters.push(TemplateParameter { name, ty: None, default: None });
        }
    }
}
