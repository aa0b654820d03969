//! Expressions other than operators and calls: names, literals, places and casts.

use std::rc::Rc;

use super::{Checker, Symbol};
use crate::c::literal;
use crate::c::syntax::{self, Expr as Written, Name, TypeOrExpr};
use crate::c::tree::{BinaryOp, ExprId, ExprKind};
use crate::c::types::{IntType, Type};
use crate::limits::with_stack;
use crate::source::{Error, Result, Span};

impl Checker<'_> {
    /// Checks an expression whose value is used: an array becomes a pointer to its first element.
    pub(super) fn value(&mut self, written: syntax::ExprId) -> Result<ExprId> {
        let expr = self.expr(written)?;
        Ok(self.decay(expr))
    }

    pub(super) fn decay(&mut self, expr: ExprId) -> ExprId {
        let Type::Array(element, _) = self.ty(expr) else { return expr };
        let ty = Type::pointer_to(Type::clone(element), self.is_const_place(expr));
        let place = self.materialise(expr);
        self.add(ExprKind::Decay(place), ty, self.span(expr))
    }

    /// A place that holds the value of an expression.
    pub(super) fn materialise(&mut self, expr: ExprId) -> ExprId {
        if self.unit.is_place(expr) {
            expr
        } else {
            self.add(ExprKind::Temporary(expr), self.ty(expr).clone(), self.span(expr))
        }
    }

    pub(super) fn expr(&mut self, written: syntax::ExprId) -> Result<ExprId> {
        let (expr, span) = &self.syntax.exprs[written];
        with_stack(|| self.written(expr, *span))
    }

    fn written(&mut self, expr: &Written, span: Span) -> Result<ExprId> {
        match *expr {
            Written::Number(ref text) => {
                let (constant, ty) = literal::number(text, self.rules, self.extension)
                    .map_err(|fault| Error::at(span, fault))?;
                Ok(self.add(ExprKind::Constant(constant), ty, span))
            }
            Written::Character(byte) => Ok(self.add_integer(
                byte as i8,
                if self.rules.cplusplus { Type::CHAR } else { Type::INT },
                span,
            )),
            Written::String(ref bytes) => {
                let ty = Type::Array(Rc::new(Type::CHAR), bytes.len() as u32 + 1);
                Ok(self.add(ExprKind::String(Rc::clone(bytes)), ty, span))
            }
            // Before C23, which has no rule for `__ap_int`, these were the `int`s of <stdbool.h>.
            Written::Bool(value) => Ok(self.add_integer(u8::from(value), self.truth_type(), span)),
            Written::Null => {
                Ok(self.add(ExprKind::Null, Type::pointer_to(Type::Void, false), span))
            }
            Written::Name(ref name) => self.name(&name.text, span),
            Written::Scoped(ref scope, ref name) => {
                self.name(&format!("{}::{}", scope.text, name.text), span)
            }
            Written::Plus(operand) => self.plus(operand, span),
            Written::Unary(op, operand) => self.unary(op, operand, span),
            Written::AddressOf(operand) => {
                self.expr(operand).and_then(|place| self.address_of(place, span))
            }
            Written::Deref(operand) => {
                self.value(operand).and_then(|pointer| self.dereference(pointer, span))
            }
            Written::Step { op, place, is_postfix } => self.step(op, place, is_postfix, span),
            Written::Binary(op, left, right) => {
                let (left, right) = (self.value(left)?, self.value(right)?);
                self.binary(op, left, right, span)
            }
            Written::Logical { is_and, left, right } => {
                let kind = ExprKind::Logical {
                    is_and,
                    left: self.condition(left)?,
                    right: self.condition(right)?,
                };
                Ok(self.truth(kind, span))
            }
            Written::Conditional(condition, then, otherwise) => {
                self.conditional([condition, then, otherwise], span)
            }
            Written::Assign(op, place, value) => self.assignment(op, place, value, span),
            Written::Comma(first, second) => {
                let (first, second) = (self.expr(first)?, self.value(second)?);
                Ok(self.add(ExprKind::Comma(first, second), self.ty(second).clone(), span))
            }
            Written::Call(ref name, ref arguments) => self.call(name, arguments, span),
            Written::Index(base, index) => self.index(base, index, span),
            Written::Member(base, ref name) => self.member(base, name, span),
            Written::Cast(ty, operand) => {
                let (ty, operand) = (self.type_name(ty)?.ty, self.value(operand)?);
                self.cast(operand, ty, span)
            }
            Written::Reinterpret(ty, operand) => {
                let (ty, operand) = (self.type_name(ty)?.ty, self.value(operand)?);
                self.require_complete(&ty, span)?;
                if matches!(ty, Type::Pointer(_)) {
                    self.cast(operand, ty, span)
                } else {
                    Ok(self.add(ExprKind::Reinterpret(operand), ty, span))
                }
            }
            Written::Compound(ty, braces) => {
                let ty = self.type_name(ty)?.ty;
                let value = self.initialiser(&ty, braces)?;
                Ok(self.add(ExprKind::Temporary(value), self.ty(value).clone(), span))
            }
            Written::Braces(_) => Err(Error::at(span, "a list in braces cannot stand here")),
            Written::SizeOf(operand) => self.measure(operand, Type::size, span),
            Written::AlignOf(operand) => self.measure(operand, Type::alignment, span),
            Written::New(ty, value) => self.new_object(ty, value, span),
            Written::Delete(pointer) => {
                let pointer = self.value(pointer)?;
                self.pointee(pointer)?;
                Ok(self.add(ExprKind::Delete(pointer), Type::Void, span))
            }
        }
    }

    fn name(&mut self, name: &str, span: Span) -> Result<ExprId> {
        let fault = |fault: &str| Err(Error::at(span, format!("`{name}` {fault}")));
        match self.symbols.get(name).cloned() {
            Some(Symbol::Variable(variable)) => {
                let expr =
                    self.add(ExprKind::Variable(variable), self.unit[variable].ty.clone(), span);
                if self.references.contains(&variable) {
                    self.dereference(expr, span)
                } else {
                    Ok(expr)
                }
            }
            Some(Symbol::Constant(value, ty)) => Ok(self.add_integer(value, ty, span)),
            Some(Symbol::Function(_)) => {
                fault("is a function; pointers to functions are not supported")
            }
            Some(Symbol::Type(_) | Symbol::Template(..)) => fault("is a type, not a value"),
            None => match self.extension.constant_named(name) {
                Some(value) => Ok(self.add_integer(value as i32, Type::INT, span)),
                None => fault("is not declared"),
            },
        }
    }

    pub(super) fn is_const_place(&self, mut expr: ExprId) -> bool {
        loop {
            match self.unit[expr].kind {
                ExprKind::Variable(variable) => return self.unit[variable].is_const,
                ExprKind::Deref(pointer) => {
                    return matches!(self.ty(pointer), Type::Pointer(pointee) if pointee.is_const);
                }
                ExprKind::Member(base, position) if matches!(self.ty(base), Type::Struct(of) if of.members()[position].is_const) =>
                {
                    return true;
                }
                ExprKind::Member(base, _) | ExprKind::Index(base, _) => expr = base,
                ExprKind::String(_) => return self.rules.cplusplus,
                _ => return false,
            }
        }
    }

    pub(super) fn address_of(&mut self, place: ExprId, span: Span) -> Result<ExprId> {
        if !self.unit.is_place(place) {
            return Err(Error::at(
                self.span(place),
                "this is a value, not an object, so it has no address",
            ));
        }
        let ty = self.within_limits(
            Type::pointer_to(self.ty(place).clone(), self.is_const_place(place)),
            span,
        )?;
        Ok(self.add(ExprKind::AddressOf(place), ty, span))
    }

    /// The type, which must be complete, of what an expression points to.
    pub(super) fn pointee(&self, pointer: ExprId) -> Result<Type> {
        match self.ty(pointer) {
            Type::Pointer(pointee) => {
                self.require_complete(&pointee.ty, self.span(pointer)).map(|()| pointee.ty.clone())
            }
            other => {
                Err(Error::at(self.span(pointer), format!("expected a pointer, found `{other}`")))
            }
        }
    }

    fn dereference(&mut self, pointer: ExprId, span: Span) -> Result<ExprId> {
        let ty = self.pointee(pointer)?;
        Ok(self.add(ExprKind::Deref(pointer), ty, span))
    }

    fn index(&mut self, base: syntax::ExprId, index: syntax::ExprId, span: Span) -> Result<ExprId> {
        let (mut base, mut index) = (self.expr(base)?, self.expr(index)?);
        if self.ty(base).is_integer()
            && matches!(self.ty(index), Type::Array(..) | Type::Pointer(_))
        {
            std::mem::swap(&mut base, &mut index);
        }
        if !self.ty(index).is_integer() {
            return Err(Error::at(
                self.span(index),
                format!("an index must be an integer, not `{}`", self.ty(index)),
            ));
        }
        match self.ty(base) {
            Type::Array(element, _) | Type::Vector(element, _) => {
                Ok(self.add(ExprKind::Index(base, index), Type::clone(element), span))
            }
            Type::Pointer(_) => self
                .binary(BinaryOp::Add, base, index, span)
                .and_then(|moved| self.dereference(moved, span)),
            other => {
                Err(Error::at(self.span(base), format!("`{other}` is not an array or a pointer")))
            }
        }
    }

    fn member(&mut self, base: syntax::ExprId, name: &Name, span: Span) -> Result<ExprId> {
        let base = self.expr(base)?;
        let (position, ty) = self.find_member(self.ty(base), name)?;
        Ok(self.add(ExprKind::Member(base, position), ty, span))
    }

    pub(super) fn find_member(&self, ty: &Type, name: &Name) -> Result<(usize, Type)> {
        let members = if let Type::Struct(definition) = ty { definition.members() } else { &[] };
        let position = members.iter().position(|member| member.name == name.text);
        let position = position
            .ok_or_else(|| Error::at(name.span, format!("`{ty}` has no member `{}`", name.text)))?;
        Ok((position, members[position].ty.clone()))
    }

    fn measure(
        &mut self,
        operand: TypeOrExpr,
        measure: fn(&Type) -> u64,
        span: Span,
    ) -> Result<ExprId> {
        let ty = self.type_of(operand)?.ty;
        self.require_complete(&ty, span)?;
        if measure(&ty) == u64::MAX {
            return Err(Error::at(span, format!("`{ty}` is too large")));
        }
        Ok(self.add_integer(measure(&ty), Type::Int(IntType::standard(64, false)), span))
    }

    fn new_object(
        &mut self,
        ty: syntax::TypeId,
        value: Option<syntax::ExprId>,
        span: Span,
    ) -> Result<ExprId> {
        let object = self.type_name(ty)?;
        self.require_complete(&object.ty, span)?;
        if matches!(object.ty, Type::Array(..)) {
            return Err(Error::at(span, "`new` of an array is not supported"));
        }
        let value = value.map(|value| self.initialiser(&object.ty, value)).transpose()?;
        Ok(self.add(ExprKind::New(value), Type::pointer_to(object.ty, object.is_const), span))
    }
}
