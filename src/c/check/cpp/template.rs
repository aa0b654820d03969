//! Declaring templates, and binding their parameters.

use std::rc::Rc;

use itertools::Itertools;

use crate::c::check::Checker;
use crate::c::check::symbols::{
    Argument, Callee, Definition, Pattern, ScopeId, ScopeKind, Specialised, Symbol, Template,
    TemplateId,
};
use crate::c::syntax::{Expr as Written, Item, Located, Name, Path, TemplateParameter, TypeOrExpr};
use crate::c::types::Type;
use crate::limits::with_stack;
use crate::source::{Error, Result, Span};

/// What one use of a template counts for against the limit on expansion.
const USE_COST: u64 = 16;
/// Without templates, a written expression gives up to about this many in the typed tree. Any more
/// count as expansion.
const EXPRESSIONS_PER_WRITTEN: usize = 8;

/// A scope in which a template's parameters have values.
pub(in crate::c::check) struct Binding {
    pub scope: ScopeId,
    pub arguments: Vec<Argument>,
}

impl Binding {
    pub fn identity(&self) -> String {
        self.arguments.iter().map(Argument::identity).join(";")
    }
}

impl<'a> Checker<'a> {
    /// Runs one level of instantiation, under the limits on depth and on the total.
    pub fn in_instantiation<T>(
        &mut self,
        span: Span,
        check: impl FnOnce(&mut Self) -> Result<T>,
    ) -> Result<T> {
        // What the text itself names is no expansion.
        self.template_uses += u64::from(self.template_depth > 0);
        let made =
            self.unit.exprs.len().saturating_sub(self.syntax.exprs.len() * EXPRESSIONS_PER_WRITTEN);
        let limits = &self.rules.limits;
        let within = limits.check_nesting(self.template_depth + 1, span).and_then(|()| {
            limits.check_expansion(self.template_uses * USE_COST + made as u64, span)
        });
        if let Err(error) = within {
            // Taken for a failed substitution, it would let another overload win.
            self.is_fatal = true;
            return Err(error.with_note("templates are being instantiated here"));
        }
        self.template_depth += 1;
        let checked = with_stack(|| check(self));
        self.template_depth -= 1;
        checked
    }

    fn new_template(&mut self, name: &Name, pattern: Pattern<'a>, owner: ScopeId) -> TemplateId {
        let (name, announced) = (Rc::clone(&name.text), pattern.parameters);
        self.templates.push(Template {
            name,
            pattern,
            owner,
            announced,
            specialisations: Vec::new(),
            outside: Vec::new(),
        })
    }

    pub fn declare_template(
        &mut self,
        parameters: &'a [TemplateParameter],
        item: &'a Item,
    ) -> Result<()> {
        let pattern = Pattern { parameters, item, scope: self.scope };
        if let Some(tag) = item.record().and_then(|record| record.tag.as_ref()) {
            let is_friend =
                matches!(item, Item::Declaration(declaration) if declaration.specifiers.is_friend);
            return if is_friend { Ok(()) } else { self.declare_class_template(tag, pattern) };
        }
        let (name, declarator) = match (item, item.head()) {
            (Item::Alias(name, _), _) => (name.clone(), None),
            (_, Some((_, declarator))) => (declarator.name(), Some(declarator)),
            _ => return self.check_item(item, &mut Vec::new()),
        };
        let path = declarator.and_then(|declarator| declarator.path.as_ref());
        if let Some(path) = path
            && let Some(at) = path.outer.iter().position(|segment| segment.arguments.is_some())
            && (parameters.is_empty() || !self.names_one_class(path, parameters))
        {
            if parameters.is_empty() {
                let scope = self.new_scope(ScopeKind::Arguments, self.scope);
                return self.in_scope(scope, |this| this.check_item(item, &mut Vec::new()));
            }
            let (owner, class) = (self.owner_after(path.root, &path.outer[..at])?, &path.outer[at]);
            let Some(Symbol::Template(id)) = self.find_segment(owner, &class.name)? else {
                return Err(Error::at(
                    class.name.span,
                    format!("`{}` is not a template", class.name.text),
                ));
            };
            let arguments = class.arguments.as_deref().unwrap_or_default();
            self.templates[id].outside.push(Specialised { pattern, arguments });
            return Ok(());
        }
        if declarator.is_some_and(|declarator| declarator.prototype().is_some()) {
            return self.declare_function_template(&name, pattern);
        } else if path.is_some_and(|path| path.as_plain().is_none()) {
            return Err(Error::at(name.span, "specialising a variable template is not supported"));
        }
        let id = self.new_template(&name, pattern, self.scope);
        self.declare(&name, Symbol::Template(id))
    }

    /// Whether the class in `Class<…>::member` is known, so that `parameters` are the member's own.
    fn names_one_class(&mut self, path: &Path, parameters: &[TemplateParameter]) -> bool {
        self.scopes[self.scope].kind == ScopeKind::Arguments
            || parameters.iter().all(|parameter| self.find(&parameter.name.text).is_none())
                && self.resolve_qualifier(path).is_ok()
    }

    fn declare_class_template(&mut self, tag: &'a Path, pattern: Pattern<'a>) -> Result<()> {
        let is_defined =
            |pattern: Pattern| pattern.item.record().is_some_and(|record| record.members.is_some());
        let known = match tag.as_plain() {
            Some(name) => self.scopes[self.scope].names.get(&name.text).cloned(),
            None => self.find_path(tag)?,
        };
        match (known, &tag.last.arguments) {
            (Some(Symbol::Template(id)), Some(arguments)) => {
                if is_defined(pattern) {
                    self.templates[id].specialisations.push(Specialised { pattern, arguments });
                }
            }
            (_, Some(_)) => {
                return Err(Error::at(
                    tag.name().span,
                    format!("`{}` is not a template", tag.name().text),
                ));
            }
            (Some(Symbol::Template(_)), None) if !is_defined(pattern) => {}
            (Some(Symbol::Template(id)), None) if !is_defined(self.templates[id].pattern) => {
                self.templates[id].pattern = pattern
            }
            _ => {
                let id = self.new_template(tag.name(), pattern, self.scope);
                self.declare(tag.name(), Symbol::Template(id))?;
            }
        }
        Ok(())
    }

    /// Declarations are not matched with each other here: each is an overload, and an instance
    /// later takes the body whose parameters are its own.
    fn declare_function_template(&mut self, name: &Name, pattern: Pattern<'a>) -> Result<()> {
        let Some((specifiers, declarator)) = pattern.item.head() else { return Ok(()) };
        let scope = self.declarator_scope(declarator)?;
        let qualifier = self.scopes[scope].parent.filter(|_| scope != self.scope);
        let owner = qualifier.unwrap_or(self.function_owner(specifiers));
        if let Item::Function(function) = pattern.item {
            let definition = Definition { function, parameters: Some(pattern.parameters), scope };
            self.scopes[owner]
                .definitions
                .entry(Rc::clone(&name.text))
                .or_default()
                .push(definition);
        } else if specifiers.is_friend {
            return Ok(());
        }
        if qualifier.is_none() && !pattern.parameters.is_empty() {
            let id = self.new_template(name, pattern, owner);
            self.add_overload(owner, name, Callee::Template(id))?;
        }
        Ok(())
    }

    pub fn check_template_argument(&mut self, written: TypeOrExpr) -> Result<Argument> {
        let expr = match written {
            TypeOrExpr::Type(ty) => return self.resolve_type_name(ty).map(Argument::Type),
            TypeOrExpr::Expr(expr) => expr,
        };
        let value = match &self.syntax.exprs[expr] {
            Located { kind: Written::Name(path), span } => match self.resolve_path(path)? {
                Some(Symbol::Type(ty)) => return Ok(Argument::Type(ty)),
                Some(symbol) => self.symbol_value(symbol, path, *span)?,
                None => self.check_value(expr)?,
            },
            _ => self.check_value(expr)?,
        };
        Ok(Argument::Value(
            self.evaluate_integer(value, "a template argument")?,
            self.ty(value).clone(),
        ))
    }

    pub fn check_template_arguments(
        &mut self,
        written: &[TypeOrExpr],
    ) -> Result<Vec<Option<Argument>>> {
        written.iter().map(|&argument| self.check_template_argument(argument).map(Some)).collect()
    }

    /// Binds the parameters of a template, with its defaults where `given` has no argument.
    pub fn bind_template(
        &mut self,
        id: TemplateId,
        given: &[Option<Argument>],
        span: Span,
    ) -> Result<Binding> {
        let Template { ref name, pattern, announced, .. } = self.templates[id];
        let name = Rc::clone(name);
        if given.len() > pattern.parameters.len() {
            return Err(Error::at(
                span,
                format!("`{name}` takes {} template arguments", pattern.parameters.len()),
            ));
        }
        self.bind(pattern.parameters, announced, pattern.scope, given, span)
    }

    pub fn bind(
        &mut self,
        parameters: &'a [TemplateParameter],
        announced: &'a [TemplateParameter],
        parent: ScopeId,
        given: &[Option<Argument>],
        span: Span,
    ) -> Result<Binding> {
        let scope = self.new_scope(ScopeKind::Arguments, parent);
        let bind_one = |this: &mut Self, (at, parameter): (usize, &'a TemplateParameter)| {
            let fault = |fault: &str| {
                Error::at(span, format!("the template parameter `{}` {fault}", parameter.name.text))
            };
            let earlier = announced.get(at);
            let argument = match (
                given.get(at),
                parameter.default.or(earlier.and_then(|earlier| earlier.default)),
            ) {
                (Some(Some(argument)), _) => argument.clone(),
                (_, Some(default)) => this.check_template_argument(default)?,
                _ => return Err(fault("has no argument")),
            };
            let (argument, symbol) = match (parameter.ty, argument) {
                (None, Argument::Type(ty)) => (Argument::Type(ty.clone()), Symbol::Type(ty)),
                (Some(ty), Argument::Value(mut value, _)) => {
                    let ty = this.resolve_type_name(ty)?.ty;
                    if ty == Type::Bool {
                        value = u8::from(value != 0.into()).into();
                    }
                    if !ty.is_integer() || !ty.format().is_some_and(|format| format.holds(&value)) {
                        return Err(fault(&format!("has type `{ty}`, and cannot be {value}")));
                    }
                    (Argument::Value(value.clone(), ty.clone()), Symbol::Constant(value, ty))
                }
                (None, _) => return Err(fault("needs a type")),
                (Some(_), _) => return Err(fault("needs a value")),
            };
            let names = &mut this.scopes[scope].names;
            if let Some(earlier) = earlier {
                names.entry(Rc::clone(&earlier.name.text)).or_insert_with(|| symbol.clone());
            }
            names.insert(Rc::clone(&parameter.name.text), symbol);
            Ok(argument)
        };
        let arguments = self.in_instantiation(span, |this| {
            this.in_scope(scope, |this| {
                parameters.iter().enumerate().map(|each| bind_one(this, each)).collect()
            })
        })?;
        Ok(Binding { scope, arguments })
    }

    /// Turns a failed substitution into `None`: it only rules out the candidate being tried.
    pub fn allow_substitution_failure<T>(&self, outcome: Result<T>) -> Result<Option<T>> {
        if self.is_fatal { outcome.map(Some) } else { Ok(outcome.ok()) }
    }
}
