//! Lambdas. A closure is a class that holds the copies. What is captured by reference needs no
//! member: calls are inlined, so the body names the outer variable itself.

use std::rc::Rc;

use itertools::Itertools;

use crate::c::check::Checker;
use crate::c::check::symbols::{Callee, ScopeKind, Symbol};
use crate::c::syntax::{Lambda, Name, Path};
use crate::c::tree::{ExprId, ExprKind, Storage};
use crate::c::types::{Member, Type};
use crate::source::{Result, Span};

const CLOSURE_NAME: &str = "(lambda)";

impl<'a> Checker<'a> {
    pub fn is_closure(ty: &Type) -> bool {
        matches!(ty, Type::Struct(definition) if &*definition.name == CLOSURE_NAME)
    }

    /// Whether `[=]` copies what a name stands for.
    fn is_copied_by_default(&self, name: &Name) -> bool {
        match self.find(&name.text) {
            Some(Symbol::Variable(id)) => {
                matches!(self.unit[id].storage, Storage::Automatic | Storage::Parameter)
                    && self.unit[id].constant.is_none()
            }
            Some(Symbol::Field(class)) => Self::is_closure(&self.class_type(class)),
            _ => false,
        }
    }

    fn captured_value(&mut self, name: &Name) -> Result<ExprId> {
        self.check_name(&Path::from(name.clone()), name.span)
    }

    pub fn check_lambda(&mut self, lambda: &'a Lambda, span: Span) -> Result<ExprId> {
        let (mut members, mut values) = (Vec::new(), Vec::new());
        for capture in lambda
            .captures
            .iter()
            .filter(|capture| !capture.is_reference || capture.initialiser.is_some())
        {
            let value = match capture.initialiser {
                Some(written) => self.check_expr(written)?,
                None => self.captured_value(&capture.name)?,
            };
            let value = if capture.is_reference {
                self.address_of(value, span)?
            } else {
                self.copy_object(value)?
            };
            members.push(Member {
                is_reference: capture.is_reference,
                ..Member::new(Rc::clone(&capture.name.text), self.ty(value).clone())
            });
            values.push(value);
        }
        let is_named =
            |name: &Name| lambda.captures.iter().any(|capture| capture.name.text == name.text);
        let implicit =
            lambda.mentioned.iter().filter(|name| lambda.copies_by_default && !is_named(name));
        for name in implicit.filter(|name| self.is_copied_by_default(name)).collect_vec() {
            let value = self.captured_value(name)?;
            members.push(Member::new(Rc::clone(&name.text), self.ty(value).clone()));
            values.push(self.copy_object(value)?);
        }
        // The body may be checked later, when the block has declared more names.
        let snapshot = self.new_scope(ScopeKind::Block, self.scope);
        let visible = lambda
            .mentioned
            .iter()
            .filter_map(|name| Some((Rc::clone(&name.text), self.find(&name.text)?)));
        self.scopes[snapshot].names =
            visible.filter(|(_, symbol)| matches!(symbol, Symbol::Variable(_))).collect();
        let (ty, class) =
            self.in_scope(snapshot, |this| this.new_class(CLOSURE_NAME.into(), false, span));
        for member in &members {
            self.declare_in(class, &Name::new(&member.name, span), Symbol::Field(class))?;
        }
        self.classes[&class].definition.define(members);
        self.in_scope(class, |this| this.check_item(&lambda.function, &mut Vec::new()))?;
        if let [Callee::Function(function)] = self.methods_named(&ty, "operator()")?[..] {
            self.request_body(function, span)?;
        }
        let ty = self.check_type_depth(ty, span)?;
        Ok(self.add(ExprKind::Aggregate((0..).zip(values).collect()), ty, span))
    }
}
