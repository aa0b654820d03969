//! Structured bindings: each name of `auto [a, b] = value;` is a reference to a part of one object.

use crate::c::check::Checker;
use crate::c::check::symbols::{Qualified, Symbol};
use crate::c::syntax::{Name, Reference};
use crate::c::tree::{ExprId, ExprKind, StmtId, Storage, VariableId};
use crate::c::types::Type;
use crate::source::{Error, Result};

impl Checker<'_> {
    /// Declares the names, after the variable that holds the whole.
    pub fn bind_parts(&mut self, whole: VariableId, names: &[Name]) -> Result<Vec<StmtId>> {
        let span = self.unit[whole].span;
        if self.unit[whole].storage != Storage::Automatic {
            return Err(Error::at(
                span,
                "a structured binding is supported only as a local variable",
            ));
        }
        let object = self.use_variable(whole, span)?;
        let parts = self.parts_to_bind(object)?;
        if parts.len() != names.len() {
            let (ty, count) = (self.ty(object), parts.len());
            return Err(Error::at(span, format!("`{ty}` has {count} parts, not {}", names.len())));
        }
        names.iter().zip(parts).map(|(name, part)| self.bind_part(name, part)).collect()
    }

    fn parts_to_bind(&mut self, object: ExprId) -> Result<Vec<ExprId>> {
        let (ty, span) = (self.ty(object).clone(), self.span(object));
        let refusal =
            || Error::at(span, format!("a structured binding of `{ty}` is not supported"));
        let Type::Struct(definition) = &ty else {
            return if matches!(ty, Type::Array(..)) {
                self.parts_of(object)
            } else {
                Err(refusal())
            };
        };
        let members = definition.members();
        // A class with a `get` may choose its own parts.
        if definition.is_union()
            || members.iter().any(|member| member.name.is_empty() || member.is_reference)
            || !self.methods_named(&ty, "get")?.is_empty()
        {
            return Err(refusal());
        }
        match self.parts_of(object)?[..] {
            [elements] if definition.name.starts_with("array<") => self.parts_to_bind(elements),
            ref parts => Ok(parts.to_vec()),
        }
    }

    fn bind_part(&mut self, name: &Name, part: ExprId) -> Result<StmtId> {
        let (ty, is_const) = (self.ty(part).clone(), self.is_const_place(part));
        let declared = Qualified { ty, is_const, reference: Some(Reference::Lvalue) };
        let variable = self.new_variable(name, &declared, Storage::Automatic);
        let address = self.address_of(part, name.span)?;
        self.bindings.insert(variable);
        self.declare(name, Symbol::Variable(variable))?;
        Ok(self.start_variable(variable, address))
    }

    /// Whether an expression is the name of a binding, which `decltype` does not see as a reference.
    pub fn is_binding(&self, expr: ExprId) -> bool {
        let ExprKind::Deref(pointer) = self.unit[expr].kind else { return false };
        matches!(self.unit[pointer].kind, ExprKind::Variable(id) if self.bindings.contains(&id))
    }
}
