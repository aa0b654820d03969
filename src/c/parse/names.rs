//! What the parser knows of each name: whether it is a type, and whether it is a template.
//!
//! Namespaces and classes are not told apart, so of a qualified name the parser knows only what
//! its last part is anywhere. Where that is not enough, the text around it decides.

use std::rc::Rc;

use rustc_hash::FxHashMap;

use crate::c::syntax::Name;

#[derive(Clone, Copy, Default)]
pub(super) struct Kinds {
    pub is_type: bool,
    pub is_value: bool,
    pub is_template: bool,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum ScopeKind {
    Block,
    Class,
    /// Holds the parameters of a template, but not the template's own name.
    Template,
}

type Table = FxHashMap<Rc<str>, Kinds>;

#[derive(Default)]
pub(super) struct Names {
    file: Table,
    inner: Vec<(ScopeKind, Table)>,
    /// All that each name is in any namespace or class.
    members: Table,
}

impl Kinds {
    pub const TYPE: Kinds = Kinds { is_type: true, is_value: false, is_template: false };
    pub const VALUE: Kinds = Kinds { is_type: false, is_value: true, is_template: false };
}

impl Names {
    pub fn enter(&mut self, kind: ScopeKind) {
        self.inner.push((kind, Table::default()));
    }

    pub fn leave(&mut self) {
        self.inner.pop();
    }

    /// The kind of scope that a declaration here goes into; `None` for the file's.
    pub fn declaring_scope(&self) -> Option<ScopeKind> {
        self.inner.iter().rev().map(|(kind, _)| *kind).find(|&kind| kind != ScopeKind::Template)
    }

    pub fn get(&self, name: &str) -> Option<Kinds> {
        let inner = self.inner.iter().rev().find_map(|(_, table)| table.get(name));
        inner.or_else(|| self.file.get(name)).copied()
    }

    pub fn get_member(&self, name: &str) -> Option<Kinds> {
        self.members.get(name).copied()
    }

    /// Declares a parameter of the template that is being read.
    pub fn declare_parameter(&mut self, name: &Name, kinds: Kinds) {
        if let Some((_, table)) = self.inner.last_mut() {
            table.insert(Rc::clone(&name.text), kinds);
        }
    }

    /// Declares a name; just inside a template's scope, as that template.
    pub fn declare(&mut self, name: &Name, mut kinds: Kinds) {
        kinds.is_template = matches!(self.inner.last(), Some((ScopeKind::Template, _)));
        if self.declaring_scope() != Some(ScopeKind::Block) {
            let known = self.members.entry(Rc::clone(&name.text)).or_default();
            known.is_type |= kinds.is_type;
            known.is_value |= kinds.is_value;
            known.is_template |= kinds.is_template;
        }
        let inner = self.inner.iter_mut().rev().find(|(kind, _)| *kind != ScopeKind::Template);
        let table = inner.map_or(&mut self.file, |(_, table)| table);
        let known = table.entry(Rc::clone(&name.text)).or_insert(kinds);
        if known.is_value == kinds.is_value {
            // An overload that is no template leaves the others templates.
            known.is_template |= kinds.is_template;
        } else if !name.is_library {
            *known = kinds;
        }
    }
}
