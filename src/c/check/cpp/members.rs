//! What a constructor does before its body: it initialises the bases and the members.

use std::rc::Rc;

use crate::c::check::Checker;
use crate::c::check::symbols::{Heading, Operand, Progress, Qualified, ScopeId, ScopeKind, Symbol};
use crate::c::syntax::{self, CONSTRUCTOR, Declarator, Name, Path, Specifiers};
use crate::c::tree::{ExprId, ExprKind, FunctionId, Stmt, StmtId, StmtKind, Storage};
use crate::c::types::{Member, Type};
use crate::source::{Error, Result, Span};

fn declared_type(member: &Member) -> Qualified {
    Qualified::from_stored(&member.ty, member.is_reference)
}

impl Checker<'_> {
    /// The constructor of a class that has none without arguments.
    pub fn implicit_constructor(&mut self, class: ScopeId, span: Span) -> Result<FunctionId> {
        if let Some(known) = self.classes[&class].implicit_constructor {
            return Ok(known);
        }
        let pointer =
            Type::pointer_to(Type::Struct(Rc::clone(&self.classes[&class].definition)), false);
        let this =
            Some(self.new_variable(&Name::new("this", span), &pointer.into(), Storage::Parameter));
        let (variables, parameters, result) = (Vec::new(), Vec::new(), Some(Type::Void.into()));
        let heading =
            Heading { this, variables, parameters, result, is_const: false, is_variadic: false };
        let declarator =
            Declarator { path: Some(Name::new(CONSTRUCTOR, span).into()), ..Declarator::default() };
        let id = self.in_scope(class, |this| {
            this.new_function(&Specifiers::default(), &declarator, heading, class)
        });
        self.functions[id].progress = Progress::Started;
        let scope = self.new_scope(ScopeKind::Block, class);
        self.scopes[scope].this = this;
        let body = self.in_instantiation(span, |this| {
            this.in_scope(scope, |this| this.initialise_members(id, &[]))
        })?;
        self.unit.functions[id].body =
            Some(self.unit.stmts.push(Stmt { kind: StmtKind::Block(body), span }));
        self.classes.entry(class).and_modify(|class| class.implicit_constructor = Some(id));
        Ok(id)
    }

    /// The statements for a constructor's `: member(value), …`, and for what that leaves out.
    pub fn initialise_members(
        &mut self,
        id: FunctionId,
        written: &[(Path, syntax::ExprId)],
    ) -> Result<Vec<StmtId>> {
        let (class, span) = (self.functions[id].owner, self.unit[id].span);
        let definition = Rc::clone(&self.classes[&class].definition);
        let whole = Type::Struct(Rc::clone(&definition));
        let object = self
            .implicit_object(Some(class), span)
            .ok_or_else(|| Error::at(span, "a constructor needs its class"))?;
        // A default initialiser sees the members, but not the constructor's parameters.
        let without_parameters = self.new_scope(ScopeKind::Block, class);
        self.scopes[without_parameters].this = self.functions[id].heading.this;
        let mut given = vec![Vec::new(); definition.members().len()];
        for (path, value) in written {
            let is_field =
                path.as_plain().is_some_and(|name| definition.position_of(&name.text).is_some());
            let position = if is_field {
                definition.position_of(&path.name().text)
            } else {
                let named = match self.resolve_path(path)? {
                    Some(Symbol::Type(named)) => named.ty,
                    _ => Type::Void,
                };
                if named == whole {
                    let value = self.check_initialiser(&whole, *value)?;
                    return Ok(vec![self.store_statement(object, value)]);
                }
                definition.members().iter().position(|member| member.is_base && member.ty == named)
            };
            let name = path.name();
            let position = position.ok_or_else(|| {
                Error::at(name.span, format!("`{}` is no member or base of `{whole}`", name.text))
            })?;
            given[position].push((name, *value));
        }
        let mut statements = Vec::new();
        for (position, (member, given)) in definition.members().iter().zip(given).enumerate() {
            let part = self.part_of(object, position, span);
            let default = match self.classes[&class].defaults[position] {
                _ if !given.is_empty() => None,
                Some(default) => Some(self.in_scope(without_parameters, |this| {
                    this.initialise(&declared_type(member), Operand::Written(default))
                })?),
                None if definition.is_union() => None,
                None => self.default_value(&member.ty, span)?,
            };
            statements.extend(default.map(|value| self.store_statement(part, value)));
            for (name, value) in given {
                let is_inside = member.name.is_empty() && !member.is_base;
                let place = if is_inside { self.select_field(object, name, span)? } else { part };
                let ty =
                    if is_inside { self.ty(place).clone().into() } else { declared_type(member) };
                let value = self.initialise(&ty, Operand::Written(value))?;
                statements.push(self.store_statement(place, value));
            }
        }
        Ok(statements)
    }

    fn store_statement(&mut self, place: ExprId, value: ExprId) -> StmtId {
        let span = self.span(value);
        let store = self.add(
            ExprKind::Assign { place, value, yields_old: false },
            self.ty(place).clone(),
            span,
        );
        self.unit.stmts.push(Stmt { kind: StmtKind::Expr(store), span })
    }
}
