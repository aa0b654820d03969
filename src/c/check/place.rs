//! Objects: addresses, elements and members.

use super::Checker;
use super::lookup::Owner;
use super::symbols::{Operand, Symbol};
use crate::c::syntax::{self, Name, Path};
use crate::c::tree::{BinaryOp, ExprId, ExprKind};
use crate::c::types::{IntKind, Type};
use crate::source::{Error, Result, Span};

impl Checker<'_> {
    /// Whether an expression names an object. In C++ a choice or an assignment may.
    pub fn is_lvalue(&self, expr: ExprId) -> bool {
        let mut pending = vec![expr];
        while let Some(expr) = pending.pop() {
            match self.unit[expr].kind {
                ExprKind::Variable(_) | ExprKind::Deref(_) => {}
                ExprKind::Member(base, _) | ExprKind::Index(base, _) => pending.push(base),
                ExprKind::Temporary(_) if !self.rules.cplusplus => {}
                _ if !self.rules.cplusplus => return false,
                ExprKind::Conditional { then, otherwise, .. } => pending.extend([then, otherwise]),
                ExprKind::Assign { place, yields_old: false, .. } | ExprKind::Comma(_, place) => {
                    pending.push(place)
                }
                _ => return false,
            }
        }
        true
    }

    /// A place that holds the value of an expression.
    pub fn materialise(&mut self, expr: ExprId) -> ExprId {
        if self.unit.is_place(expr) || self.is_lvalue(expr) {
            expr
        } else {
            self.add(ExprKind::Temporary(expr), self.ty(expr).clone(), self.span(expr))
        }
    }

    pub fn is_const_place(&self, expr: ExprId) -> bool {
        let mut pending = vec![expr];
        while let Some(expr) = pending.pop() {
            let is_const = match self.unit[expr].kind {
                ExprKind::Variable(variable) => self.unit[variable].is_const,
                ExprKind::Deref(pointer) => {
                    matches!(self.ty(pointer), Type::Pointer(pointee) if pointee.is_const)
                }
                ExprKind::Member(base, position) => {
                    let Type::Struct(definition) = self.ty(base) else { continue };
                    let member = &definition.members()[position];
                    pending.extend((!member.is_mutable).then_some(base));
                    member.is_const
                }
                ExprKind::Index(base, _) | ExprKind::Comma(_, base) => {
                    pending.push(base);
                    false
                }
                ExprKind::Conditional { then, otherwise, .. } => {
                    pending.extend([then, otherwise]);
                    false
                }
                ExprKind::String(_) => self.rules.cplusplus,
                _ => false,
            };
            if is_const {
                return true;
            }
        }
        false
    }

    pub fn address_of(&mut self, place: ExprId, span: Span) -> Result<ExprId> {
        let fault = match (&self.unit[place].kind, self.ty(place)) {
            (ExprKind::FunctionAddress(_), _) => return Ok(place),
            (_, Type::Int(int)) if matches!(int.kind, IntKind::BitField { .. }) => {
                "a bit-field has no address"
            }
            _ if !self.unit.is_place(place) && !self.is_lvalue(place) => {
                "this is a value, not an object, so it has no address"
            }
            (_, ty) => {
                let ty = self.check_type_depth(
                    Type::pointer_to(ty.clone(), self.is_const_place(place)),
                    span,
                )?;
                return Ok(self.add(ExprKind::AddressOf(place), ty, span));
            }
        };
        Err(Error::at(self.span(place), fault))
    }

    /// The type, which must be complete, of what an expression points to.
    pub fn require_pointee(&mut self, pointer: ExprId) -> Result<Type> {
        match self.ty(pointer).clone() {
            Type::Pointer(pointee) => {
                self.require_complete(&pointee.ty, self.span(pointer)).map(|()| pointee.ty.clone())
            }
            other => {
                Err(Error::at(self.span(pointer), format!("expected a pointer, found `{other}`")))
            }
        }
    }

    pub fn dereference(&mut self, pointer: ExprId, span: Span) -> Result<ExprId> {
        if matches!(self.ty(pointer), Type::Pointer(pointee) if matches!(pointee.ty, Type::Function(_)))
        {
            return Ok(pointer);
        }
        let ty = self.require_pointee(pointer)?;
        Ok(self.add(ExprKind::Deref(pointer), ty, span))
    }

    pub fn check_index(
        &mut self,
        base: syntax::ExprId,
        index: syntax::ExprId,
        span: Span,
    ) -> Result<ExprId> {
        let (mut base, mut index) = (self.check_expr(base)?, self.check_expr(index)?);
        if matches!(self.ty(base), Type::Hls(_)) {
            return self.select_bit(base, index, span);
        } else if let Some(call) =
            self.call_overloaded_operator("[]", base, &[Operand::Checked(index)], span)?
        {
            return Ok(call);
        }
        if self.ty(base).is_integer()
            && matches!(self.ty(index), Type::Array(..) | Type::Pointer(_))
        {
            std::mem::swap(&mut base, &mut index);
        }
        let index = self.convert_to_integer(index, "an index")?;
        match self.ty(base) {
            Type::Array(element, _) | Type::Vector(element, _) => {
                Ok(self.add(ExprKind::Index(base, index), Type::clone(element), span))
            }
            Type::Pointer(_) => self
                .check_binary(BinaryOp::Add, base, index, span)
                .and_then(|moved| self.dereference(moved, span)),
            other => {
                Err(Error::at(self.span(base), format!("`{other}` is not an array or a pointer")))
            }
        }
    }

    /// What the name after `object.` stands for, if the object's type has a scope.
    pub fn find_member_symbol(&mut self, object: ExprId, path: &Path) -> Result<Option<Symbol>> {
        let ty = self.ty(object).clone();
        if let Type::Hls(number) = ty {
            return self.find_segment(Some(Owner::Number(number)), path.name());
        }
        let Some(class) = self.class_scope(&ty)? else { return Ok(None) };
        let owner = self.resolve_qualifier(path)?.unwrap_or(Owner::Scope(class));
        self.find_segment(Some(owner), path.name())
    }

    pub fn check_member(&mut self, object: ExprId, path: &Path, span: Span) -> Result<ExprId> {
        if matches!(self.ty(object), Type::Hls(_)) && &*path.name().text == "V" {
            return self.whole_range(object, span);
        }
        match self.find_member_symbol(object, path)? {
            Some(Symbol::Field(class)) => {
                let object = self.base_part(object, class).unwrap_or(object);
                self.select_field(object, path.name(), span)
            }
            Some(Symbol::Functions(_)) => {
                Err(Error::at(span, format!("the method `{}` must be called", path.name().text)))
            }
            Some(symbol) => self.symbol_value(symbol, path, span),
            None => self.select_field(object, path.name(), span),
        }
    }

    /// A data member of an object, which may lie in nameless members.
    pub fn select_field(&mut self, mut object: ExprId, name: &Name, span: Span) -> Result<ExprId> {
        let mut is_reference = false;
        for position in self.member_positions(self.ty(object), name)? {
            is_reference =
                matches!(self.ty(object), Type::Struct(of) if of.members()[position].is_reference);
            object = self.part_of(object, position, span);
        }
        if is_reference { self.dereference(object, span) } else { Ok(object) }
    }

    pub fn part_of(&mut self, object: ExprId, position: usize, span: Span) -> ExprId {
        let ty = self.ty(object).part(position as u32).cloned().unwrap_or(Type::Void);
        self.add(ExprKind::Member(object, position), ty, span)
    }

    /// The way to a member: its position, after those of the nameless members around it.
    pub fn member_positions(&self, ty: &Type, name: &Name) -> Result<Vec<usize>> {
        let (mut positions, mut inside) = (Vec::new(), ty);
        while let Type::Struct(definition) = inside
            && let Some(position) = definition.position_of(&name.text)
        {
            positions.push(position);
            let member = &definition.members()[position];
            if !member.name.is_empty() {
                return Ok(positions);
            }
            inside = &member.ty;
        }
        Err(Error::at(name.span, format!("`{ty}` has no member `{}`", name.text)))
    }
}
