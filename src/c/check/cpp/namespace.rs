//! Namespaces, `using`, and declarations with qualified names.

use crate::c::check::Checker;
use crate::c::check::lookup::Owner;
use crate::c::check::symbols::{FILE_SCOPE, ScopeId, ScopeKind, Symbol};
use crate::c::syntax::{Declarator, Item, Name, Path};
use crate::limits::with_stack;
use crate::source::{Error, Result};

impl<'a> Checker<'a> {
    pub fn check_namespace(&mut self, name: &Name, is_open: bool, items: &'a [Item]) -> Result<()> {
        let scope = match self.scopes[self.scope].names.get(&name.text) {
            Some(&Symbol::Namespace(scope)) => scope,
            _ => {
                let scope = self.new_scope(ScopeKind::Namespace, self.scope);
                self.scopes[self.scope].inherited.extend(is_open.then_some(scope));
                self.declare(name, Symbol::Namespace(scope))?;
                scope
            }
        };
        if name.is_library && self.scope == FILE_SCOPE && !self.library_namespaces.contains(&scope)
        {
            self.library_namespaces.push(scope);
        }
        with_stack(|| self.in_scope(scope, |this| this.check_items(items)))
    }

    pub fn find_namespace(&mut self, path: &Path) -> Result<ScopeId> {
        match self.find_path(path)? {
            Some(Symbol::Namespace(scope)) => Ok(scope),
            _ => Err(Error::at(
                path.name().span,
                format!("`{}` is not a namespace", path.name().text),
            )),
        }
    }

    pub fn use_namespace(&mut self, path: &Path) -> Result<()> {
        // Every header declares `std` for a real compiler, but only some do here.
        if path.as_plain().is_some_and(|name| &*name.text == "std") && self.find("std").is_none() {
            self.in_scope(FILE_SCOPE, |this| this.check_namespace(path.name(), false, &[]))?;
        }
        let scope = self.find_namespace(path)?;
        let inherited = &mut self.scopes[self.scope].inherited;
        if !inherited.contains(&scope) {
            inherited.push(scope);
        }
        Ok(())
    }

    /// `using outer::name;`
    pub fn use_name(&mut self, path: &Path) -> Result<()> {
        let name = path.name();
        if path.outer.last().is_some_and(|class| class.name.text == name.text) {
            return Err(Error::at(name.span, "inherited constructors are not supported"));
        }
        let symbol = match self.find_path(path)? {
            Some(symbol) => symbol,
            None if &*name.text == "printf" => return Ok(()),
            None => return Err(self.undeclared_error(name)),
        };
        match (self.scopes[self.scope].names.get_mut(&name.text), symbol) {
            (Some(Symbol::Functions(known)), Symbol::Functions(mut more)) => {
                more.retain(|callee| !known.contains(callee));
                known.extend(more);
            }
            // Headers repeat these.
            (Some(_), _) => {}
            (None, symbol) => self.declare(name, symbol)?,
        }
        Ok(())
    }

    /// The scope for what follows a declared name. For `Owner::name` it is a new one inside
    /// `Owner`, which also sees the template arguments in force.
    pub fn declarator_scope(&mut self, declarator: &Declarator) -> Result<ScopeId> {
        let Some(path) = &declarator.path else { return Ok(self.scope) };
        match self.resolve_qualifier(path)? {
            None => Ok(self.scope),
            Some(Owner::Scope(owner))
                if self.scopes[owner].names.contains_key(&path.name().text) =>
            {
                let scope = self.new_scope(ScopeKind::Arguments, owner);
                let has_arguments = self.scopes[self.scope].kind == ScopeKind::Arguments;
                self.scopes[scope].inherited.extend(has_arguments.then_some(self.scope));
                Ok(scope)
            }
            Some(_) => Err(self.undeclared_error(path.name())),
        }
    }
}
