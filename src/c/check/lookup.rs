//! Declaring names, and finding them.

use std::rc::Rc;

use itertools::Itertools;
use rustc_hash::FxHashSet;

use super::Checker;
use super::symbols::{FILE_SCOPE, Scope, ScopeId, ScopeKind, Symbol};
use crate::c::syntax::{Name, Path, Root, Segment};
use crate::c::types::{HlsType, Spelling, Type};
use crate::source::{Error, Result};

/// What stands before a `::`.
#[derive(Clone, Copy)]
pub(super) enum Owner {
    Scope(ScopeId),
    Number(HlsType),
}

/// The first symbol, or the overloads of all if they are functions.
fn merge<'s>(mut found: impl Iterator<Item = &'s Symbol>) -> Option<Symbol> {
    let mut merged = found.next()?.clone();
    if let Symbol::Functions(all) = &mut merged {
        for symbol in found {
            match symbol {
                Symbol::Functions(more) => {
                    let new = more.iter().filter(|callee| !all.contains(callee)).collect_vec();
                    all.extend(new);
                }
                Symbol::Refused(_) => return Some(symbol.clone()),
                _ => {}
            }
        }
    }
    Some(merged)
}

impl<'a> Checker<'a> {
    pub fn new_scope(&mut self, kind: ScopeKind, parent: ScopeId) -> ScopeId {
        self.scopes.push(Scope::new(kind, Some(parent)))
    }

    pub fn in_scope<T>(&mut self, scope: ScopeId, check: impl FnOnce(&mut Self) -> T) -> T {
        let outer = std::mem::replace(&mut self.scope, scope);
        let checked = check(self);
        self.scope = outer;
        checked
    }

    pub fn in_block_scope<T>(&mut self, check: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        let block = self.new_scope(ScopeKind::Block, self.scope);
        self.in_scope(block, check)
    }

    /// A scope and those around it, innermost first.
    pub fn scopes_around(&self, scope: ScopeId) -> impl Iterator<Item = ScopeId> {
        std::iter::successors(Some(scope), |&scope| self.scopes[scope].parent)
    }

    pub fn namespace_around(&self, scope: ScopeId) -> ScopeId {
        let mut around = self.scopes_around(scope);
        around.find(|&scope| self.scopes[scope].kind == ScopeKind::Namespace).unwrap_or(FILE_SCOPE)
    }

    pub fn declare(&mut self, name: &Name, symbol: Symbol) -> Result<()> {
        self.declare_in(self.scope, name, symbol)
    }

    pub fn declare_in(&mut self, scope: ScopeId, name: &Name, symbol: Symbol) -> Result<()> {
        let key = (scope, Rc::clone(&name.text));
        let Scope { names, tags, .. } = &self.scopes[scope];
        match (names.get(&name.text), &symbol) {
            (None, _) if name.is_library => _ = self.library_names.insert(key),
            (None, _) => {}
            (Some(Symbol::Refused(_)), _) => return Ok(()),
            // The program may define what a built-in header does, before it or after it.
            (Some(_), _) if name.is_library => return Ok(()),
            (Some(_), _) if self.library_names.remove(&key) => {}
            (Some(Symbol::Type(old)), Symbol::Type(new)) if old == new => {}
            (
                Some(Symbol::Type(_)),
                Symbol::Variable(_) | Symbol::Functions(_) | Symbol::Field(_),
            ) if self.rules.cplusplus && tags.contains_key(&name.text) => {}
            (Some(_), _) => return Err(self.redefinition_error(scope, name)),
        }
        self.scopes[scope].names.insert(Rc::clone(&name.text), symbol);
        Ok(())
    }

    pub fn redefinition_error(&mut self, scope: ScopeId, name: &Name) -> Error {
        // Earlier uses have taken the first definition, so this cannot wait for a use.
        self.is_fatal |= self.scopes[scope].kind == ScopeKind::Namespace;
        let error = Error::at(name.span, format!("`{}` is already defined", name.text));
        match self.scopes[scope].names.get(&name.text) {
            Some(&Symbol::Variable(variable)) => {
                error.with_note_at(self.unit[variable].span, "it is defined here")
            }
            _ => error,
        }
    }

    /// These scopes and all that they inherit, nearest first.
    pub fn with_inherited(&self, mut scopes: Vec<ScopeId>) -> Vec<ScopeId> {
        let (mut next, mut seen): (_, FxHashSet<_>) = (0, scopes.iter().copied().collect());
        while let Some(&scope) = scopes.get(next) {
            scopes.extend(self.scopes[scope].inherited.iter().filter(|&&other| seen.insert(other)));
            next += 1;
        }
        scopes
    }

    /// A name in a class, a namespace or what they inherit.
    pub fn find_in(&self, scope: ScopeId, name: &str) -> Option<Symbol> {
        let own = &self.scopes[scope];
        if own.kind != ScopeKind::Namespace
            && let Some(symbol) = own.names.get(name)
        {
            return Some(symbol.clone());
        }
        let mut scopes = self.with_inherited(vec![scope]);
        // The built-in headers declare C's names once, in the file's scope.
        if self.library_namespaces.contains(&scope) {
            scopes.push(FILE_SCOPE);
        }
        let mut found = scopes.into_iter().filter_map(|scope| self.scopes[scope].names.get(name));
        if own.kind == ScopeKind::Namespace { merge(found) } else { found.next().cloned() }
    }

    /// A name that nothing qualifies.
    pub fn find(&self, name: &str) -> Option<Symbol> {
        // What `using namespace` brings counts as declared in the namespace around it.
        let mut nominated = Vec::new();
        self.scopes_around(self.scope).find_map(|id| {
            let scope = &self.scopes[id];
            match scope.kind {
                ScopeKind::Class | ScopeKind::Arguments => self.find_in(id, name),
                ScopeKind::Block => {
                    nominated.extend(&scope.inherited);
                    scope.names.get(name).cloned()
                }
                ScopeKind::Namespace if nominated.is_empty() && scope.inherited.is_empty() => {
                    scope.names.get(name).cloned()
                }
                ScopeKind::Namespace => {
                    nominated.extend(&scope.inherited);
                    let is_inside = |&other: &ScopeId| self.scopes_around(other).contains(&id);
                    let inside =
                        self.with_inherited(nominated.clone()).into_iter().filter(is_inside);
                    let scopes = std::iter::once(id).chain(inside);
                    merge(scopes.filter_map(|scope| self.scopes[scope].names.get(name)))
                }
            }
        })
    }

    pub fn find_tag(&self, name: &str) -> Option<Type> {
        self.scopes_around(self.scope).find_map(|scope| self.scopes[scope].tags.get(name)).cloned()
    }

    /// The scope of a class, whose members are then known.
    pub fn class_scope(&mut self, ty: &Type) -> Result<Option<ScopeId>> {
        self.complete_instance(ty)?;
        Ok(self.scope_of(ty))
    }

    pub fn scope_of(&self, ty: &Type) -> Option<ScopeId> {
        let Type::Struct(definition) = ty else { return None };
        self.class_scopes.get(&Rc::as_ptr(definition)).copied()
    }

    pub fn enum_scope(&self, ty: &Type) -> Option<ScopeId> {
        let Type::Int(int) = ty else { return None };
        self.enum_scopes
            .get(int.spelling.variant.checked_sub(Spelling::FIRST_ENUM)? as usize)
            .copied()
    }

    fn owner_of(&mut self, ty: &Type) -> Result<Option<Owner>> {
        if let Type::Hls(number) = ty {
            return Ok(Some(Owner::Number(*number)));
        }
        Ok(self.class_scope(ty)?.or(self.enum_scope(ty)).map(Owner::Scope))
    }

    /// What qualifies the last name of a path, if anything does.
    pub fn resolve_qualifier(&mut self, path: &Path) -> Result<Option<Owner>> {
        self.owner_after(path.root, &path.outer)
    }

    pub fn owner_after(&mut self, root: Root, segments: &[Segment]) -> Result<Option<Owner>> {
        let no_members =
            |span, what: String| Error::at(span, format!("`{what}` is not a class or a namespace"));
        let mut owner = match root {
            Root::Here => None,
            Root::Global => Some(Owner::Scope(FILE_SCOPE)),
            Root::TypeOf(written) => {
                let value = self.check_expr(written)?;
                let ty = self.ty(value).clone();
                Some(
                    self.owner_of(&ty)?
                        .ok_or_else(|| no_members(self.span(value), ty.to_string()))?,
                )
            }
        };
        for segment in segments {
            let name = &segment.name;
            let symbol =
                self.find_segment(owner, name)?.ok_or_else(|| self.undeclared_error(name))?;
            let next = match self.apply_arguments(symbol, segment)? {
                Symbol::Namespace(scope) => Some(Owner::Scope(scope)),
                Symbol::Type(qualified) => self.owner_of(&qualified.ty)?,
                _ => None,
            };
            owner = Some(next.ok_or_else(|| no_members(name.span, name.text.to_string()))?);
        }
        Ok(owner)
    }

    pub fn find_segment(&mut self, owner: Option<Owner>, name: &Name) -> Result<Option<Symbol>> {
        let symbol = match owner {
            None => self.find(&name.text),
            Some(Owner::Scope(scope)) => self.find_in(scope, &name.text),
            Some(Owner::Number(number)) => Some(self.number_member(number, name)?),
        };
        match symbol {
            Some(Symbol::Refused(error)) => Err(error),
            symbol => Ok(symbol),
        }
    }

    /// What the last name of a path stands for, without its template arguments.
    pub fn find_path(&mut self, path: &Path) -> Result<Option<Symbol>> {
        let owner = self.resolve_qualifier(path)?;
        self.find_segment(owner, path.name())
    }

    /// What a path stands for. The template arguments of a function are left to its call.
    pub fn resolve_path(&mut self, path: &Path) -> Result<Option<Symbol>> {
        self.find_path(path)?.map(|symbol| self.apply_arguments(symbol, &path.last)).transpose()
    }

    pub fn undeclared_error(&self, name: &Name) -> Error {
        let error = Error::at(name.span, format!("`{}` is not declared", name.text));
        match self.unit.refused.first() {
            Some(first) => error.with_note(format!(
                "an earlier declaration has an error: {}",
                first.error.message()
            )),
            None => error,
        }
    }
}
