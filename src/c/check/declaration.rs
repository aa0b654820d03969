//! Declarations, and variables.

use std::rc::Rc;

use num_traits::Zero;

use super::Checker;
use super::lookup::Owner;
use super::symbols::{Operand, Qualified, ScopeId, ScopeKind, Symbol};
use crate::c::constant::evaluate;
use crate::c::syntax::{
    self, BaseType, Declaration, Declarator, Derivation, Expr as Written, InitDeclarator, Item,
    Name, Reference, Specifiers,
};
use crate::c::tree::{
    ExprId, ExprKind, Refused, Stmt, StmtId, StmtKind, Storage, Variable, VariableId,
};
use crate::c::types::Type;
use crate::source::{Error, Result, Span};

/// The names that an item declares.
fn declared_names(item: &Item) -> Vec<Rc<str>> {
    match item {
        Item::Declaration(Declaration { declarators, .. }) if !declarators.is_empty() => {
            let bindings = declarators.iter().flat_map(|each| each.declarator.bindings.clone());
            let names = declarators.iter().map(|each| each.declarator.name());
            names.chain(bindings).map(|name| name.text).collect()
        }
        Item::Declaration(_) => {
            let tag = item.record().and_then(|record| record.tag.as_ref());
            tag.map(|tag| Rc::clone(&tag.name().text)).into_iter().collect()
        }
        Item::Function(function) => vec![function.head.declarator.name().text],
        Item::Alias(name, _) | Item::NamespaceAlias(name, _) => vec![Rc::clone(&name.text)],
        Item::Using(path) => vec![Rc::clone(&path.name().text)],
        Item::Template(_, item) => declared_names(item),
        Item::Refused(refused) => refused.names.clone(),
        Item::StaticAssert { .. } | Item::Namespace { .. } | Item::UsingNamespace(_) => Vec::new(),
    }
}

/// The storage of a variable that is declared in a scope of this kind.
fn storage_of(specifiers: &Specifiers, scope: ScopeKind, has_initialiser: bool) -> Storage {
    let is_defined_elsewhere =
        specifiers.is_extern || scope == ScopeKind::Class && !specifiers.is_inline;
    if is_defined_elsewhere && !has_initialiser {
        Storage::External
    } else if specifiers.is_static || scope != ScopeKind::Block {
        Storage::Static
    } else {
        Storage::Automatic
    }
}

impl<'a> Checker<'a> {
    /// Checks the items of a file or a namespace.
    pub fn check_items(&mut self, items: &'a [Item]) -> Result<()> {
        items.iter().try_for_each(|item| self.check_or_refuse_item(item))
    }

    /// Checks an item outside a function. Its error, if that can wait, goes to the names that it
    /// declares, so that no use can silently mean something else.
    pub fn check_or_refuse_item(&mut self, item: &'a Item) -> Result<()> {
        let Err(error) = self.check_item(item, &mut Vec::new()) else { return Ok(()) };
        if !self.defers_errors
            || self.is_fatal
            || matches!(item, Item::StaticAssert { .. } | Item::Namespace { .. })
        {
            return Err(error);
        }
        let names = declared_names(item);
        let path = item.head().and_then(|(_, declarator)| declarator.path.as_ref());
        let scope = match path.map(|path| self.resolve_qualifier(path)) {
            Some(Ok(Some(Owner::Scope(owner)))) => owner,
            _ => self.scope,
        };
        for name in &names {
            let known = self.scopes[scope].names.get(name);
            // A struct keeps its name, for pointers to it, and its own error.
            let is_struct = matches!(known, Some(Symbol::Type(_))) && item.record().is_some();
            if !is_struct && !matches!(known, Some(Symbol::Refused(_))) {
                self.scopes[scope].names.insert(Rc::clone(name), Symbol::Refused(error.clone()));
            }
        }
        if self.scopes[scope].kind == ScopeKind::Namespace {
            let is_function = matches!(
                item,
                Item::Function(_) | Item::Refused(Refused { is_function: true, .. })
            );
            self.unit.refused.push(Refused { names, is_function, error });
        }
        Ok(())
    }

    /// Checks an item. Its automatic variables add statements to `block`.
    pub fn check_item(&mut self, item: &'a Item, block: &mut Vec<StmtId>) -> Result<()> {
        match item {
            Item::Declaration(declaration) => match item.record() {
                Some(_) if declaration.specifiers.is_friend => Ok(()),
                Some(record) => {
                    self.resolve_record(record, true, declaration.specifiers.span).map(drop)
                }
                None => self.check_declaration(declaration, block),
            },
            Item::Function(function) => self.declare_function(
                &function.head.specifiers,
                &function.head.declarator,
                Some(function),
            ),
            Item::Alias(name, ty) => {
                let written = &self.syntax.types[*ty];
                let base = self.resolve_specifiers(&written.specifiers)?;
                let ty = self.resolve_typedef(base, &written.specifiers, &written.declarator)?;
                self.declare_alias(name, ty)
            }
            Item::StaticAssert { condition, message } => {
                let test = self.check_condition(*condition)?;
                if !self.evaluate_integer(test, "a static assertion")?.is_zero() {
                    return Ok(());
                }
                let reason =
                    message.as_ref().map_or(String::new(), |message| format!(": {message}"));
                Err(Error::at(
                    self.syntax.span(*condition),
                    format!("static assertion failed{reason}"),
                ))
            }
            Item::Template(parameters, inner) => self.declare_template(parameters, inner),
            Item::Namespace { name, is_open, items } => self.check_namespace(name, *is_open, items),
            Item::NamespaceAlias(name, path) => {
                let scope = self.find_namespace(path)?;
                self.declare(name, Symbol::Namespace(scope))
            }
            Item::UsingNamespace(path) => self.use_namespace(path),
            Item::Using(path) => self.use_name(path),
            Item::Refused(refused) => Err(refused.error.clone()),
        }
    }

    fn declare_alias(&mut self, name: &Name, mut aliased: Qualified) -> Result<()> {
        // The name of an alias template, or of a library's `type`, would say less than the type.
        let is_telling =
            self.template_depth == 0 && self.scopes[self.scope].kind != ScopeKind::Arguments;
        if is_telling {
            aliased.ty = aliased.ty.named(&name.text);
        }
        self.declare(name, Symbol::Type(aliased))
    }

    fn check_declaration(
        &mut self,
        declaration: &'a Declaration,
        block: &mut Vec<StmtId>,
    ) -> Result<()> {
        let specifiers = &*declaration.specifiers;
        let is_function =
            |each: &InitDeclarator| each.declarator.prototype().is_some() && !specifiers.is_typedef;
        let only_functions =
            !declaration.declarators.is_empty() && declaration.declarators.iter().all(is_function);
        let base = if only_functions { None } else { self.resolve_unless_auto(specifiers)? };
        for each in &declaration.declarators {
            let InitDeclarator { declarator, initialiser, .. } = each;
            match base.clone() {
                _ if initialiser.is_some() && (specifiers.is_typedef || is_function(each)) => {
                    return Err(Error::at(
                        declarator.span,
                        "only a variable can have an initialiser",
                    ));
                }
                Some(base) if specifiers.is_typedef => {
                    let ty = self.resolve_typedef(base, specifiers, declarator)?;
                    self.declare_alias(&declarator.name(), ty)?;
                }
                // `printf` is built in.
                _ if is_function(each) && &*declarator.name().text == "printf" => {}
                _ if is_function(each) => self.declare_function(specifiers, declarator, None)?,
                base => {
                    let scope = self.declarator_scope(declarator)?;
                    let initialiser = initialiser.map(Operand::Written);
                    block.extend(self.in_scope(scope, |this| {
                        this.declare_variable(base, specifiers, declarator, initialiser)
                    })?);
                }
            }
        }
        Ok(())
    }

    /// The type that the specifiers give; `None` for `auto`.
    pub fn resolve_unless_auto(&mut self, specifiers: &'a Specifiers) -> Result<Option<Qualified>> {
        let is_auto = matches!(specifiers.base, Some(BaseType::Auto))
            && specifiers.words.is_empty()
            && !specifiers.is_typedef;
        (!is_auto).then(|| self.resolve_specifiers(specifiers)).transpose()
    }

    pub fn new_variable(
        &mut self,
        name: &Name,
        declared: &Qualified,
        storage: Storage,
    ) -> VariableId {
        let variable = self.unit.variables.push(Variable {
            name: Rc::clone(&name.text),
            span: name.span,
            ty: declared.stored(),
            is_const: declared.is_const || declared.reference.is_some(),
            storage,
            initialiser: None,
            constant: None,
            array_length: None,
            local_memory: false,
        });
        if declared.reference.is_some() {
            self.references.insert(variable);
        }
        variable
    }

    /// The statement that starts an automatic variable with a value that is already checked.
    pub fn start_variable(&mut self, variable: VariableId, value: ExprId) -> StmtId {
        self.unit.variables[variable].initialiser = Some(value);
        let span = self.unit[variable].span;
        self.unit.stmts.push(Stmt { kind: StmtKind::Declare(variable), span })
    }

    /// The object that a variable names, which for a reference is the one that it refers to.
    pub fn use_variable(&mut self, variable: VariableId, span: Span) -> Result<ExprId> {
        let expr = self.add(ExprKind::Variable(variable), self.unit[variable].ty.clone(), span);
        if self.references.contains(&variable) { self.dereference(expr, span) } else { Ok(expr) }
    }

    /// Declares a variable; `base` is `None` for `auto`. An automatic variable needs statements.
    pub fn declare_variable(
        &mut self,
        base: Option<Qualified>,
        specifiers: &Specifiers,
        declarator: &'a Declarator,
        mut initialiser: Option<Operand>,
    ) -> Result<Vec<StmtId>> {
        self.refuse_ap_int(specifiers, declarator)?;
        let (name, effects) = (declarator.name(), self.effects);
        let mut declared = match (base, initialiser) {
            (Some(base), _) => self.apply_derivations(base, &declarator.derivations, name.span)?,
            (None, None) => {
                return Err(Error::at(name.span, "an `auto` variable needs an initialiser"));
            }
            (None, Some(operand)) => {
                let value = self.check_single_value(operand)?;
                initialiser = Some(Operand::Checked(value));
                self.deduce_auto(specifiers, &declarator.derivations, value)?
            }
        };
        declared.is_const |= specifiers.is_constexpr;
        let kind = self.scopes[self.scope].kind;
        let storage = storage_of(specifiers, kind, initialiser.is_some());
        if initialiser.is_none() && storage != Storage::External && declared.reference.is_some() {
            return Err(Error::at(name.span, "a reference needs an initialiser"));
        }
        let Some(id) =
            self.find_or_add_variable(declarator, &declared, storage, initialiser.is_some())?
        else {
            return Ok(Vec::new());
        };
        if let (Type::Array(_, 0), earlier @ Type::Array(..)) = (&declared.ty, &self.unit[id].ty) {
            declared.ty = earlier.clone();
        }
        let value = match initialiser {
            Some(operand) => Some(self.initialise(&declared, operand)?),
            None if storage == Storage::External => None,
            None => self.default_value(&declared.ty, name.span)?,
        };
        // The initialiser gives `T name[]` its length.
        let ty = match value {
            Some(value) if matches!(declared.ty, Type::Array(_, 0)) => self.ty(value).clone(),
            _ => declared.stored(),
        };
        if storage != Storage::External {
            self.require_complete(&ty, name.span)?;
        }
        let is_known = declared.is_const && ty.is_arithmetic();
        let constant =
            value.filter(|_| is_known).map(|value| evaluate(&self.unit, self.rules, value));
        // What the evaluator cannot run of C++, such as a constructor, the lowering still folds.
        let must_be_known = specifiers.is_constexpr && !self.rules.cplusplus;
        let constant =
            if must_be_known { constant.transpose()? } else { constant.and_then(Result::ok) };
        if kind != ScopeKind::Block
            && self.effects > effects
            && constant.is_none()
            && !name.is_library
        {
            self.unit.startup.push(id);
        }
        let variable = &mut self.unit.variables[id];
        (variable.ty, variable.initialiser, variable.constant) = (ty, value, constant);
        // In `__local T *p` the qualifier is about what `p` points to.
        let is_pointer = |step: &Derivation| matches!(step, Derivation::Pointer { .. });
        variable.local_memory =
            specifiers.local_memory && !declarator.derivations.iter().any(is_pointer);
        let declare = Stmt { kind: StmtKind::Declare(id), span: name.span };
        let mut statements =
            Vec::from_iter((storage == Storage::Automatic).then(|| self.unit.stmts.push(declare)));
        if !declarator.bindings.is_empty() {
            statements.extend(self.bind_parts(id, &declarator.bindings)?);
        }
        Ok(statements)
    }

    /// A new variable, or the one that an earlier declaration announced. `None` if this
    /// declaration adds nothing to a known variable.
    fn find_or_add_variable(
        &mut self,
        declarator: &Declarator,
        declared: &Qualified,
        storage: Storage,
        has_initialiser: bool,
    ) -> Result<Option<VariableId>> {
        let name = declarator.name();
        let is_local = self.scopes[self.scope].kind == ScopeKind::Block;
        let is_qualified = declarator.path.as_ref().is_some_and(|path| path.is_qualified());
        let owner: ScopeId = match self.scopes[self.scope].parent {
            Some(parent) if is_qualified => parent,
            _ if is_local && storage == Storage::External => self.namespace_around(self.scope),
            _ => self.scope,
        };
        let Some(&Symbol::Variable(id)) = self.scopes[owner].names.get(&name.text) else {
            let id = self.new_variable(&name, declared, storage);
            self.declare_in(owner, &name, Symbol::Variable(id))?;
            self.scopes[self.scope].names.entry(name.text).or_insert(Symbol::Variable(id));
            return Ok(Some(id));
        };
        let old = &self.unit[id];
        let agree = match (&old.ty, &declared.stored()) {
            (Type::Array(a, m), Type::Array(b, n)) => a == b && (m == n || *m == 0 || *n == 0),
            (a, b) => a == b,
        };
        let may_repeat = old.storage == Storage::External || is_qualified || !self.rules.cplusplus;
        if !agree || old.is_const != declared.is_const {
            Err(self.redefinition_error(owner, &name))
        } else if storage == Storage::External {
            self.scopes[self.scope].names.insert(name.text, Symbol::Variable(id));
            Ok(None)
        } else if is_local || !may_repeat || has_initialiser && old.initialiser.is_some() {
            Err(self.redefinition_error(owner, &name))
        } else {
            let is_complete = old.initialiser.is_some();
            self.unit.variables[id].storage = storage;
            Ok((!is_complete).then_some(id))
        }
    }

    /// The one value of `= value`, `(value)` or `{value}`.
    fn check_single_value(&mut self, operand: Operand) -> Result<ExprId> {
        let written: syntax::ExprId = match operand {
            Operand::Checked(value) => return Ok(value),
            Operand::Written(written) => written,
        };
        self.check_expr(match &self.syntax.exprs[written].kind {
            Written::Parentheses(values) if values.len() == 1 => values[0],
            Written::Braces(items) if items.len() == 1 => items[0].value,
            _ => written,
        })
    }

    /// The type that `auto`, with a declarator's `&` or `*`, takes from a value.
    pub fn deduce_auto(
        &mut self,
        specifiers: &Specifiers,
        derivations: &[Derivation],
        value: ExprId,
    ) -> Result<Qualified> {
        if let [Derivation::Reference(kind)] = *derivations {
            let is_const = specifiers.is_const || self.is_const_place(value);
            let kind = if self.is_lvalue(value) { Reference::Lvalue } else { kind };
            return Ok(Qualified { ty: self.ty(value).clone(), is_const, reference: Some(kind) });
        }
        let value = self.decay(value);
        let ty = self.ty(value).clone();
        let is_const = match (derivations, &ty) {
            ([], _) => specifiers.is_const,
            ([Derivation::Pointer { is_const }], Type::Pointer(_)) => *is_const,
            _ => {
                return Err(Error::at(
                    specifiers.span,
                    format!("this `auto` cannot stand for `{ty}`"),
                ));
            }
        };
        Ok(Qualified { ty, is_const, reference: None })
    }
}
