//! Expressions other than operators, places and calls: names, literals and casts.

use std::rc::Rc;

use super::Checker;
use super::symbols::{Callee, Operand, Qualified, Symbol};
use crate::c::literal;
use crate::c::syntax::{self, Expr as Written, Located, Name, Path, TypeOrExpr};
use crate::c::tree::{ExprId, ExprKind, StmtKind};
use crate::c::types::{IntKind, IntType, Type};
use crate::limits::with_stack;
use crate::source::{Error, Result, Span};

const SIZE: Type = Type::Int(IntType::standard(64, false));

impl<'a> Checker<'a> {
    /// Checks an expression whose value is used: an array becomes a pointer to its first element.
    pub(super) fn check_value(&mut self, written: syntax::ExprId) -> Result<ExprId> {
        let expr = self.check_expr(written)?;
        Ok(self.decay(expr))
    }

    /// An array becomes a pointer to its first element, and a bit-field a whole integer.
    pub(super) fn decay(&mut self, expr: ExprId) -> ExprId {
        match self.ty(expr) {
            Type::Array(element, _) => {
                let ty = Type::pointer_to(Type::clone(element), self.is_const_place(expr));
                let place = self.materialise(expr);
                self.add(ExprKind::Decay(place), ty, self.span(expr))
            }
            &Type::Int(IntType {
                width,
                signed,
                kind: IntKind::BitField { declared_width },
                ..
            }) => {
                let fits_int = width < 32 || width == 32 && signed;
                let declared =
                    IntType::standard(if width == 32 { 32 } else { declared_width.into() }, signed);
                self.coerce(expr, &if fits_int { Type::INT } else { Type::Int(declared) })
            }
            _ => expr,
        }
    }

    /// Checks an expression whose value is dropped, where a comma is never a concatenation.
    pub(super) fn check_discarded(&mut self, written: syntax::ExprId) -> Result<ExprId> {
        let Located { kind: Written::Comma(first, second), span } = self.syntax.exprs[written]
        else {
            return self.check_expr(written);
        };
        let (first, second) =
            (with_stack(|| self.check_discarded(first))?, self.check_discarded(second)?);
        Ok(self.add(ExprKind::Comma(first, second), self.ty(second).clone(), span))
    }

    pub(super) fn check_expr(&mut self, written: syntax::ExprId) -> Result<ExprId> {
        let Located { kind: expr, span } = &self.syntax.exprs[written];
        with_stack(|| self.check_by_kind(expr, *span))
    }

    fn check_by_kind(&mut self, expr: &'a Written, span: Span) -> Result<ExprId> {
        match *expr {
            Written::Number(ref text) => {
                let (constant, ty) = literal::parse_number(text, self.rules, self.extension)
                    .map_err(|fault| Error::at(span, fault))?;
                Ok(self.add(ExprKind::Constant(constant), ty, span))
            }
            Written::Character(byte) => Ok(self.add_integer(
                byte as i8,
                if self.rules.cplusplus { Type::CHAR } else { Type::INT },
                span,
            )),
            Written::String(ref bytes) => Ok(self.add_string(Rc::clone(bytes), span)),
            // Before C23, which has no rule for `__ap_int`, these were the `int`s of <stdbool.h>.
            Written::Bool(value) => Ok(self.add_integer(u8::from(value), self.truth_type(), span)),
            Written::Null => {
                Ok(self.add(ExprKind::Null, Type::pointer_to(Type::Void, false), span))
            }
            Written::This => {
                let object = self
                    .implicit_object(None, span)
                    .ok_or_else(|| Error::at(span, "`this` is outside a method"))?;
                self.address_of(object, span)
            }
            Written::Name(ref path) => self.check_name(path, span),
            Written::Plus(operand) => self.check_plus(operand, span),
            Written::Unary(op, operand) => self.check_unary(op, operand, span),
            Written::AddressOf(operand) => {
                self.check_expr(operand).and_then(|place| self.address_of(place, span))
            }
            Written::Deref(operand) => {
                let operand = self.check_value(operand)?;
                self.call_overloaded_operator("*", operand, &[], span)?
                    .map_or_else(|| self.dereference(operand, span), Ok)
            }
            Written::Arrow(operand) => {
                let operand = self.check_value(operand)?;
                let pointer =
                    self.call_overloaded_operator("->", operand, &[], span)?.unwrap_or(operand);
                self.dereference(pointer, span)
            }
            Written::Step { op, place, is_postfix } => self
                .check_expr(place)
                .and_then(|place| self.check_step(op, place, is_postfix, span)),
            Written::Binary(op, left, right) => {
                let (left, right) = (self.check_value(left)?, self.check_value(right)?);
                self.check_binary(op, left, right, span)
            }
            Written::Logical { is_and, left, right } => {
                let kind = ExprKind::Logical {
                    is_and,
                    left: self.check_condition(left)?,
                    right: self.check_condition(right)?,
                };
                Ok(self.add_truth_value(kind, span))
            }
            Written::Conditional(condition, then, otherwise) => {
                self.check_conditional([condition, then, otherwise], span)
            }
            Written::Assign(op, place, value) => self.check_assignment(op, place, value, span),
            Written::Comma(first, second) => self.check_comma(first, second, span),
            Written::Call(callee, ref arguments) => self.check_call(callee, arguments, span),
            Written::Index(base, index) => self.check_index(base, index, span),
            Written::Member(base, ref path) => {
                self.check_expr(base).and_then(|object| self.check_member(object, path, span))
            }
            Written::Cast(ty, operand) | Written::Reinterpret(ty, operand) => {
                let (to, operand) = (self.resolve_type_name(ty)?, self.check_expr(operand)?);
                self.check_cast(operand, to, matches!(expr, Written::Reinterpret(..)), span)
            }
            Written::Compound(ty, list) => self.check_compound_literal(ty, list, span),
            Written::Braces(_) | Written::Parentheses(_) => {
                Err(Error::at(span, "a list cannot stand here"))
            }
            Written::Block(ref statements) => {
                self.in_block_scope(|this| this.check_statement_expression(statements, span))
            }
            Written::Lambda(ref lambda) => self.check_lambda(lambda, span),
            Written::Generic(subject, ref choices) => {
                self.check_generic_selection(subject, choices, span)
            }
            Written::OffsetOf(ty, ref member) => self.check_offset_of(ty, member, span),
            Written::SizeOf(operand) => self.check_size_operator(operand, Type::size, span),
            Written::AlignOf(operand) => self.check_size_operator(operand, Type::alignment, span),
            Written::New(ty, value) => self.check_new(ty, value, span),
            Written::Delete(pointer) => {
                let pointer = self.check_value(pointer)?;
                self.require_pointee(pointer)?;
                Ok(self.add(ExprKind::Delete(pointer), Type::Void, span))
            }
        }
    }

    /// `(T){…}`, `T{…}` or `T(…)`.
    fn check_compound_literal(
        &mut self,
        ty: syntax::TypeId,
        list: syntax::ExprId,
        span: Span,
    ) -> Result<ExprId> {
        let ty = self.resolve_type_name(ty)?.ty;
        let value = self.check_initialiser(&ty, list)?;
        let kind = if self.rules.cplusplus && ty.is_number() {
            ExprKind::Convert(value)
        } else {
            ExprKind::Temporary(value)
        };
        Ok(self.add(kind, if ty.is_complete() { ty } else { self.ty(value).clone() }, span))
    }

    /// C's comma, or between `ap_int`s a concatenation.
    fn check_comma(
        &mut self,
        first: syntax::ExprId,
        second: syntax::ExprId,
        span: Span,
    ) -> Result<ExprId> {
        let (first, second) = (self.check_expr(first)?, self.check_value(second)?);
        if let Some(joined) = self.try_concatenate(first, second, span)? {
            return Ok(joined);
        }
        Ok(self.add(ExprKind::Comma(first, second), self.ty(second).clone(), span))
    }

    fn add_string(&mut self, bytes: Rc<[u8]>, span: Span) -> ExprId {
        let ty = Type::Array(Rc::new(Type::CHAR), bytes.len() as u32 + 1);
        self.add(ExprKind::String(bytes), ty, span)
    }

    pub(super) fn check_name(&mut self, path: &Path, span: Span) -> Result<ExprId> {
        let name = path.name();
        if let Some(symbol) = self.resolve_path(path)? {
            self.symbol_value(symbol, path, span)
        } else if let Some(value) = self.extension.constant_named(&name.text) {
            Ok(self.add_integer(value as i32, Type::INT, span))
        } else if let ("__func__" | "__FUNCTION__", Some(function)) =
            (&*name.text, self.body.function)
        {
            Ok(self.add_string(self.unit[function].name.as_bytes().into(), span))
        } else {
            Err(self.undeclared_error(name))
        }
    }

    /// The value of a name, which stands for this symbol.
    pub(super) fn symbol_value(
        &mut self,
        symbol: Symbol,
        path: &Path,
        span: Span,
    ) -> Result<ExprId> {
        let fault = |fault: &str| Error::at(span, format!("`{}` {fault}", path.name().text));
        match symbol {
            Symbol::Variable(variable) => self.use_variable(variable, span),
            Symbol::Constant(value, ty) => Ok(self.add_integer(value, ty, span)),
            Symbol::Field(class) => {
                let object = self
                    .implicit_object(Some(class), span)
                    .ok_or_else(|| fault("is a member, and needs an object"))?;
                self.select_field(object, path.name(), span)
            }
            Symbol::Functions(overloads) => match (&overloads[..], &path.last.arguments) {
                (&[Callee::Function(function)], None) => self.function_address(function, span),
                (&[Callee::Template(template)], Some(written)) => {
                    let given = self.check_template_arguments(written)?;
                    let function = self.instantiate_function(template, &given, span)?;
                    self.function_address(function, span)
                }
                _ => Err(fault(
                    "names several functions, and a pointer to one of them is not supported",
                )),
            },
            Symbol::Type(_) | Symbol::Template(_) | Symbol::Namespace(_) => {
                Err(fault("is not a value"))
            }
            Symbol::Refused(error) => Err(error),
        }
    }

    fn check_cast(
        &mut self,
        operand: ExprId,
        to: Qualified,
        keeps_bits: bool,
        span: Span,
    ) -> Result<ExprId> {
        if to.reference.is_some() {
            let object = self.materialise(operand);
            let address = self.address_of(object, span)?;
            let pointer = self.cast(address, to.stored(), span)?;
            return self.dereference(pointer, span);
        }
        if !keeps_bits || matches!(to.ty, Type::Pointer(_)) {
            return self.cast(operand, to.ty, span);
        }
        let operand = self.decay(operand);
        self.require_complete(&to.ty, span)?;
        Ok(self.add(ExprKind::Reinterpret(operand), to.ty, span))
    }

    fn check_statement_expression(
        &mut self,
        written: &[syntax::StmtId],
        span: Span,
    ) -> Result<ExprId> {
        let mut statements = self.check_statements(written)?;
        let Some(&StmtKind::Expr(last)) = statements.last().map(|&last| &self.unit[last].kind)
        else {
            return Ok(self.add(ExprKind::Block(statements, None), Type::Void, span));
        };
        statements.pop();
        let value = self.decay(last);
        Ok(self.add(ExprKind::Block(statements, Some(value)), self.ty(value).clone(), span))
    }

    fn check_generic_selection(
        &mut self,
        subject: syntax::ExprId,
        choices: &[(Option<syntax::TypeId>, syntax::ExprId)],
        span: Span,
    ) -> Result<ExprId> {
        let subject = self.check_value(subject)?;
        let (ty, mut chosen) = (self.ty(subject).clone(), None);
        for &(written, value) in choices {
            match written.map(|written| self.resolve_type_name(written)).transpose()? {
                Some(named) if named.ty.identity() == ty.identity() => {
                    return self.check_expr(value);
                }
                // An enum is compatible with its integer type.
                Some(named) if named.ty == ty && self.enum_scope(&ty).is_some() => {
                    chosen = Some(value)
                }
                Some(_) => {}
                None => chosen = chosen.or(Some(value)),
            }
        }
        self.check_expr(
            chosen.ok_or_else(|| {
                Error::at(span, format!("this `_Generic` has no choice for `{ty}`"))
            })?,
        )
    }

    fn check_offset_of(
        &mut self,
        written: syntax::TypeId,
        member: &Name,
        span: Span,
    ) -> Result<ExprId> {
        let whole = self.resolve_type_name(written)?.ty;
        self.require_complete(&whole, span)?;
        let (mut ty, mut bits) = (&whole, 0u64);
        for position in self.member_positions(&whole, member)? {
            if let Type::Struct(definition) = ty {
                bits = bits.saturating_add(definition.placement(position).bit_offset);
                ty = &definition.members()[position].ty;
            }
        }
        Ok(self.add_integer(bits / 8, SIZE, span))
    }

    fn check_size_operator(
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
        Ok(self.add_integer(measure(&ty), SIZE, span))
    }

    fn check_new(
        &mut self,
        ty: syntax::TypeId,
        value: Option<syntax::ExprId>,
        span: Span,
    ) -> Result<ExprId> {
        let object = self.resolve_type_name(ty)?;
        self.require_complete(&object.ty, span)?;
        let value = match value {
            Some(value) => Some(self.initialise(&object, Operand::Written(value))?),
            None => self.default_value(&object.ty, span)?,
        };
        let is_array = matches!(object.ty, Type::Array(..));
        let pointer =
            self.add(ExprKind::New(value), Type::pointer_to(object.ty, object.is_const), span);
        if is_array {
            self.dereference(pointer, span).map(|array| self.decay(array))
        } else {
            Ok(pointer)
        }
    }
}
