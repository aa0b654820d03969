//! Nested tables of names.

use std::rc::Rc;

use rustc_hash::FxHashMap;

/// The outermost scope is the file's, and is never left.
pub(super) struct Scopes<T> {
    file: FxHashMap<Rc<str>, T>,
    inner: Vec<FxHashMap<Rc<str>, T>>,
}

impl<T> Default for Scopes<T> {
    fn default() -> Self {
        Scopes { file: FxHashMap::default(), inner: Vec::new() }
    }
}

impl<T> Scopes<T> {
    pub fn enter(&mut self) {
        self.inner.push(FxHashMap::default());
    }

    pub fn leave(&mut self) {
        self.inner.pop();
    }

    pub fn is_file_scope(&self) -> bool {
        self.inner.is_empty()
    }

    /// Exchanges all scopes but the file's for others.
    pub fn swap_inner(&mut self, other: &mut Scopes<T>) {
        std::mem::swap(&mut self.inner, &mut other.inner);
    }

    pub fn get(&self, name: &str) -> Option<&T> {
        self.inner.iter().rev().find_map(|scope| scope.get(name)).or_else(|| self.file.get(name))
    }

    pub fn get_innermost(&self, name: &str) -> Option<&T> {
        self.inner.last().unwrap_or(&self.file).get(name)
    }

    pub fn get_file(&self, name: &str) -> Option<&T> {
        self.file.get(name)
    }

    pub fn insert_in_file(&mut self, name: Rc<str>, meaning: T) {
        self.file.insert(name, meaning);
    }

    pub fn insert(&mut self, name: Rc<str>, meaning: T) {
        self.inner.last_mut().unwrap_or(&mut self.file).insert(name, meaning);
    }
}
