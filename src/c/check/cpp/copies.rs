//! Copying and assigning objects, where a class or one of its parts says how.

use itertools::Itertools;
use rustc_hash::FxHashSet;

use super::overload::Candidate;
use crate::c::check::Checker;
use crate::c::check::symbols::{Callee, Implicit, Operand, Qualified, ScopeId, Source, Symbol};
use crate::c::syntax::{ASSIGNMENT, CONSTRUCTOR, DESTRUCTOR};
use crate::c::tree::{ExprId, ExprKind, FunctionId, Stmt, StmtId, StmtKind};
use crate::c::types::Type;
use crate::source::{Error, Result, Span};

impl Checker<'_> {
    /// The parameter of each copy constructor or copy assignment of a class, by the method's name.
    fn own_copy_parameters(&self, scope: ScopeId, name: &str) -> Vec<&Qualified> {
        let Some(Symbol::Functions(methods)) = self.scopes[scope].names.get(name) else {
            return Vec::new();
        };
        let parameter = |callee: &Callee| {
            let Callee::Function(id) = *callee else { return None };
            let parameters = &self.functions[id].heading.parameters;
            parameters.iter().exactly_one().ok().filter(|it| self.scope_of(&it.ty) == Some(scope))
        };
        methods.iter().filter_map(parameter).collect()
    }

    /// Whether a class has such a method. One that was refused may be it.
    pub(super) fn has_own_copy(&self, scope: ScopeId, name: &str) -> bool {
        match self.scopes[scope].names.get(name) {
            Some(Symbol::Functions(_)) => !self.own_copy_parameters(scope, name).is_empty(),
            other => other.is_some(),
        }
    }

    /// The outermost classes in a type that have such a method, which a copy of bits would skip.
    fn classes_with_own_copy(&self, whole: &Type, method: &str) -> Vec<ScopeId> {
        let (mut pending, mut seen, mut found) = (vec![whole], FxHashSet::default(), Vec::new());
        while let Some(ty) = pending.pop() {
            let Some(class) = self.scope_of(ty.innermost_element()) else { continue };
            if !self.classes[&class].has_custom_copy || !seen.insert(class) {
                continue;
            } else if self.has_own_copy(class, method) {
                found.push(class);
            } else {
                let members = self.classes[&class].definition.members();
                pending.extend(members.iter().map(|member| &member.ty));
            }
        }
        found
    }

    fn needs_method_to_copy(&self, whole: &Type, method: &str) -> bool {
        !self.classes_with_own_copy(whole, method).is_empty()
    }

    /// A new object with the value of one of the same type.
    pub fn copy_object(&mut self, value: ExprId) -> Result<ExprId> {
        let (ty, span) = (self.ty(value).clone(), self.span(value));
        if !self.is_lvalue(value) || !self.needs_method_to_copy(&ty, CONSTRUCTOR) {
            return Ok(value);
        }
        let operands = [Operand::Checked(value)];
        let Some(class) = self.scope_of(&ty) else {
            let elements = self.parts_of(value)?;
            let copies: Vec<_> =
                elements.into_iter().map(|element| self.copy_object(element)).try_collect()?;
            return Ok(self.add(ExprKind::Aggregate((0..).zip(copies).collect()), ty, span));
        };
        if !self.has_own_copy(class, CONSTRUCTOR) {
            let constructor = self.implicit_copy_constructor(class, value)?;
            return self.run_constructor(constructor, &operands, span);
        }
        let candidates = self
            .methods_named(&ty, CONSTRUCTOR)?
            .into_iter()
            .map(|callee| Candidate { callee, object: None, operands: &operands });
        let best = self.select_overload(&candidates.collect_vec(), None, &ty.to_string(), span)?;
        let best = best.ok_or_else(|| {
            Error::at(span, format!("no constructor of `{ty}` can copy this object"))
        })?;
        self.run_constructor(best.function, &operands, span)
    }

    /// The call of a class's `operator=`, unless the assignment is a plain copy.
    pub fn call_overloaded_assignment(
        &mut self,
        place: ExprId,
        value: Operand,
        span: Span,
    ) -> Result<Option<ExprId>> {
        let ty = self.ty(place).clone();
        let Some(class) = self.scope_of(&ty).filter(|_| self.rules.cplusplus) else {
            return Ok(None);
        };
        let is_copy = !matches!(value, Operand::Checked(value) if *self.ty(value) != ty);
        let has_own = self.has_own_copy(class, ASSIGNMENT);
        if (!is_copy || has_own)
            && let Some(call) = self.call_overloaded_operator("=", place, &[value], span)?
        {
            return Ok(Some(call));
        } else if has_own {
            let message =
                format!("no `operator=` of `{ty}` takes ({})", self.describe_operands(&[value]));
            return Err(Error::at(span, message));
        } else if !self.needs_method_to_copy(&ty, ASSIGNMENT) {
            return Ok(None);
        }
        self.require_assignable(place)?;
        let value = match value {
            Operand::Checked(value) if self.is_or_derives_from(value, &ty)? => value,
            other => self.initialise(&ty.clone().into(), other)?,
        };
        let method = self.implicit_assignment(class, value)?;
        self.call_function(method, Some(place), &[Operand::Checked(value)], span).map(Some)
    }

    pub fn is_or_derives_from(&mut self, value: ExprId, ty: &Type) -> Result<bool> {
        let own = self.ty(value).clone();
        Ok(own == *ty || self.derives_from(&own, ty)?)
    }

    /// The members of an object, or the elements of an array.
    pub(super) fn parts_of(&mut self, whole: ExprId) -> Result<Vec<ExprId>> {
        let (ty, span) = (self.ty(whole).clone(), self.span(whole));
        match &ty {
            Type::Array(element, length) => {
                self.rules.limits.check_expansion(ty.leaves().max((*length).into()), span)?;
                let elements = (0..*length).map(|position| {
                    let index = self.add_integer(position, Type::INT, span);
                    self.add(ExprKind::Index(whole, index), Type::clone(element), span)
                });
                Ok(elements.collect())
            }
            Type::Struct(definition) if !definition.is_union() => {
                let positions = 0..definition.members().len();
                Ok(positions.map(|position| self.part_of(whole, position, span)).collect())
            }
            _ => Err(Error::at(
                span,
                format!("`{ty}` cannot be copied, as a member has its own way to be copied"),
            )),
        }
    }

    /// What the implicit method of a class takes, for this value. As in C++, that is a `const`
    /// object if every part can be copied from one.
    fn source_of(&self, class: ScopeId, method: &str, value: ExprId) -> Source {
        let may_move = !self.has_own_copy(class, CONSTRUCTOR)
            && !self.scopes[class].names.contains_key(DESTRUCTOR);
        let takes_const = |part: ScopeId| {
            let parameters = self.own_copy_parameters(part, method);
            parameters.iter().any(|it| it.is_const || it.reference.is_none())
        };
        if may_move && !self.is_lvalue(value) && !self.is_const_place(value) {
            Source::Temporary
        } else if self
            .classes_with_own_copy(&self.class_type(class), method)
            .into_iter()
            .all(takes_const)
        {
            Source::Const
        } else {
            Source::Mutable
        }
    }

    fn implicit_copy_constructor(&mut self, class: ScopeId, value: ExprId) -> Result<FunctionId> {
        let kind = Implicit::CopyConstructor(self.source_of(class, CONSTRUCTOR, value));
        self.implicit_method(class, kind, self.span(value), |this, _, objects| {
            let (places, values) = (this.parts_of(objects[0])?, this.parts_of(objects[1])?);
            let copy = |(place, value)| {
                this.copy_object(value).map(|copy| this.store_statement(place, copy))
            };
            places.into_iter().zip(values).map(copy).collect()
        })
    }

    fn implicit_assignment(&mut self, class: ScopeId, value: ExprId) -> Result<FunctionId> {
        let (source, span) = (self.source_of(class, ASSIGNMENT, value), self.span(value));
        self.implicit_method(class, Implicit::Assignment(source), span, |this, _, objects| {
            let (object, mut other) = (objects[0], objects[1]);
            if source == Source::Temporary {
                // Its parts are then temporaries too, and are moved.
                other = this.add(ExprKind::Temporary(other), this.class_type(class), span);
            }
            let mut body = this.assign_parts(object, other)?;
            let result = StmtKind::Return(Some(this.address_of(object, span)?));
            body.push(this.unit.stmts.push(Stmt { kind: result, span }));
            Ok(body)
        })
    }

    fn assign_parts(&mut self, whole: ExprId, other: ExprId) -> Result<Vec<StmtId>> {
        let mut statements = Vec::new();
        for (place, value) in self.parts_of(whole)?.into_iter().zip(self.parts_of(other)?) {
            let (ty, span) = (self.ty(place).clone(), self.span(place));
            if matches!(ty, Type::Array(..)) && self.needs_method_to_copy(&ty, ASSIGNMENT) {
                statements.extend(self.assign_parts(place, value)?);
                continue;
            }
            let call = self.call_overloaded_assignment(place, Operand::Checked(value), span)?;
            statements.push(match call {
                Some(call) => self.unit.stmts.push(Stmt { kind: StmtKind::Expr(call), span }),
                None => self.store_statement(place, value),
            });
        }
        Ok(statements)
    }
}
