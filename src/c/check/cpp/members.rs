//! Initialising the bases and the members of an object, and the methods that C++ makes to do so.

use std::rc::Rc;

use itertools::Itertools;

use crate::c::check::Checker;
use crate::c::check::symbols::{
    Heading, Implicit, Operand, Progress, Qualified, ScopeId, ScopeKind, Source, Symbol,
};
use crate::c::syntax::{
    self, ASSIGNMENT, CONSTRUCTOR, Declarator, Name, Path, Reference, Specifiers,
};
use crate::c::tree::{ExprId, ExprKind, FunctionId, Stmt, StmtId, StmtKind, Storage, VariableId};
use crate::c::types::{Member, Type};
use crate::source::{Error, Result, Span};

fn declared_type(member: &Member) -> Qualified {
    Qualified::from_stored(&member.ty, member.is_reference)
}

impl Checker<'_> {
    /// Makes a method that the class does not declare, once. `body` is given `*this`, and then the
    /// object that is copied, if any.
    pub(super) fn implicit_method(
        &mut self,
        class: ScopeId,
        kind: Implicit,
        span: Span,
        body: impl FnOnce(&mut Self, FunctionId, &[ExprId]) -> Result<Vec<StmtId>>,
    ) -> Result<FunctionId> {
        if let Some(&known) = self.classes[&class].implicit.get(&kind) {
            return Ok(known);
        }
        let reference_to = |source: Source| Qualified {
            ty: self.class_type(class),
            is_const: source == Source::Const,
            reference: Some(if source == Source::Temporary {
                Reference::Rvalue
            } else {
                Reference::Lvalue
            }),
        };
        let (name, source, result) = match kind {
            Implicit::Constructor => (CONSTRUCTOR, None, Type::Void.into()),
            Implicit::CopyConstructor(source) => (CONSTRUCTOR, Some(source), Type::Void.into()),
            Implicit::Assignment(source) => {
                (ASSIGNMENT, Some(source), reference_to(Source::Mutable))
            }
        };
        let parameter = source.map(reference_to);
        let this = self.new_this(class, Storage::Parameter, span);
        let other = parameter.as_ref().map(|parameter| {
            self.new_variable(&Name::new("other", span), parameter, Storage::Parameter)
        });
        let heading = Heading {
            this: Some(this),
            variables: other.into_iter().collect(),
            parameters: parameter.into_iter().collect(),
            result: Some(result),
            is_const: false,
            is_variadic: false,
        };
        let declarator =
            Declarator { path: Some(Name::new(name, span).into()), ..Declarator::default() };
        let id = self.in_scope(class, |this| {
            this.new_function(&Specifiers::default(), &declarator, heading, class)
        });
        self.functions[id].progress = Progress::Started;
        self.functions[id].defaults.extend(other.map(|_| None));
        let pointers = std::iter::once(this).chain(other);
        let objects: Vec<_> =
            pointers.map(|pointer| self.object_at(pointer, span)).try_collect()?;
        let scope = self.new_scope(ScopeKind::Block, class);
        self.scopes[scope].this = Some(this);
        let body = self
            .in_instantiation(span, |this| this.in_scope(scope, |this| body(this, id, &objects)))?;
        self.unit.functions[id].body =
            Some(self.unit.stmts.push(Stmt { kind: StmtKind::Block(body), span }));
        self.classes.entry(class).and_modify(|class| _ = class.implicit.insert(kind, id));
        Ok(id)
    }

    fn new_this(&mut self, class: ScopeId, storage: Storage, span: Span) -> VariableId {
        let pointer = Type::pointer_to(self.class_type(class), false);
        self.new_variable(&Name::new("this", span), &pointer.into(), storage)
    }

    /// What a variable points to.
    pub(super) fn object_at(&mut self, pointer: VariableId, span: Span) -> Result<ExprId> {
        let pointer = self.add(ExprKind::Variable(pointer), self.unit[pointer].ty.clone(), span);
        self.dereference(pointer, span)
    }

    /// The constructor of a class that has none without arguments.
    pub fn implicit_constructor(&mut self, class: ScopeId, span: Span) -> Result<FunctionId> {
        self.implicit_method(class, Implicit::Constructor, span, |this, id, _| {
            this.initialise_members(id, &[])
        })
    }

    /// The object for a list in braces that leaves members to their default initialisers. Those
    /// may read the members before them, so it is filled in one member at a time.
    pub fn fill_with_defaults(
        &mut self,
        class: ScopeId,
        given: &[(u32, ExprId)],
        span: Span,
    ) -> Result<ExprId> {
        let ty = self.class_type(class);
        let zeros = self.add(ExprKind::Aggregate(Vec::new()), ty.clone(), span);
        let variable =
            self.new_variable(&Name::new("", span), &ty.clone().into(), Storage::Automatic);
        let object = self.add(ExprKind::Variable(variable), ty.clone(), span);
        let this = self.new_this(class, Storage::Automatic, span);
        let address = self.address_of(object, span)?;
        let mut statements =
            vec![self.start_variable(variable, zeros), self.start_variable(this, address)];
        let scope = self.new_scope(ScopeKind::Block, class);
        self.scopes[scope].this = Some(this);
        for (position, value) in self.add_omitted_parts(given, &ty, Some(scope), span)? {
            let part = self.part_of(object, position as usize, span);
            statements.push(self.store_statement(part, value));
        }
        Ok(self.add(ExprKind::Block(statements, Some(object)), ty, span))
    }

    /// What a member starts as when nothing is given for it. Its initialiser is read in `scope`.
    pub(super) fn default_for(
        &mut self,
        scope: ScopeId,
        class: ScopeId,
        position: usize,
        span: Span,
    ) -> Result<Option<ExprId>> {
        let definition = Rc::clone(&self.classes[&class].definition);
        let member = &definition.members()[position];
        match self.classes[&class].defaults.get(position).copied().flatten() {
            Some(default) => self.in_scope(scope, |this| {
                this.initialise(&declared_type(member), Operand::Written(default)).map(Some)
            }),
            None if definition.is_union() => Ok(None),
            None => self.default_value(&member.ty, span),
        }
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
            if given.is_empty() {
                let default = self.default_for(without_parameters, class, position, span)?;
                statements.extend(default.map(|value| self.store_statement(part, value)));
            }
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

    pub(super) fn store_statement(&mut self, place: ExprId, value: ExprId) -> StmtId {
        let span = self.span(value);
        let store = self.add(
            ExprKind::Assign { place, value, yields_old: false },
            self.ty(place).clone(),
            span,
        );
        self.unit.stmts.push(Stmt { kind: StmtKind::Expr(store), span })
    }
}
