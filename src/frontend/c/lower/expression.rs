//! Expressions: their values, and the objects that they name.

use std::rc::Rc;

use itertools::Itertools;
use smallvec::smallvec;

use super::cell::{Cell, ObjectId, PointerId, Value};
use super::context::{INDEX_WIDTH, Kind, Location, Lowering, Referent};
use super::layout::{bits_of, cells_before, size_in_bits};
use super::operators::Operand;
use super::pointer::Inside;
use crate::c::tree::{BinaryOp, Expr, ExprId, ExprKind};
use crate::c::types::Type;
use crate::ir::Node;
use crate::limits::with_stack;
use crate::source::{Error, Result, Span};

fn of_bits(node: Node) -> Value {
    smallvec![Cell::Bits(node)]
}

fn of_pointer(pointer: PointerId) -> Value {
    smallvec![Cell::Pointer(pointer)]
}

fn element_type(pointer: &Type) -> &Type {
    if let Type::Pointer(target) = pointer { &target.ty } else { pointer }
}

impl Lowering<'_> {
    /// The value of an arithmetic expression.
    pub(super) fn lower_scalar(&mut self, id: ExprId) -> Result<Node> {
        let bits = self.lower_value(id)?.first().and_then(|cell| cell.bits());
        Ok(bits.unwrap_or_else(|| self.builder.zeros(bits_of(&self.unit[id].ty))))
    }

    pub(super) fn lower_pointer(&mut self, id: ExprId) -> Result<PointerId> {
        match *self.lower_value(id)? {
            [Cell::Pointer(pointer)] => Ok(pointer),
            _ => Ok(self.pointer_to(Referent::Null)),
        }
    }

    pub(super) fn lower_index(&mut self, id: ExprId) -> Result<Node> {
        let (index, format) = (self.lower_scalar(id)?, self.unit[id].ty.format());
        Ok(self.builder.resize(index, INDEX_WIDTH, format.is_some_and(|format| format.is_signed())))
    }

    pub(super) fn lower_values(&mut self, ids: &[ExprId]) -> Result<Vec<Value>> {
        ids.iter().map(|&id| self.lower_value(id)).try_collect()
    }

    /// The address of an expression. One that names no object gets a temporary one.
    pub(super) fn lower_place(&mut self, id: ExprId) -> Result<PointerId> {
        let (unit, span) = (self.unit, self.blame(self.unit[id].span));
        let Expr { ref kind, ref ty, .. } = unit[id];
        let object = with_stack(|| match *kind {
            ExprKind::Variable(variable) => self.object_of_variable(variable, span).map(Some),
            ExprKind::String(_) => self.literal_object(id, span).map(Some),
            ExprKind::Temporary(initial)
                if matches!(unit[initial].kind, ExprKind::String(_))
                    || self.is_in_static_initialiser() =>
            {
                self.literal_object(initial, span).map(Some)
            }
            ExprKind::Deref(_)
            | ExprKind::Member(..)
            | ExprKind::Index(..)
            | ExprKind::Conditional { .. }
            | ExprKind::Comma(..) => Ok(None),
            ExprKind::Assign { place, yields_old: false, .. }
                if !matches!(
                    unit[place].kind,
                    ExprKind::BitRange { .. } | ExprKind::Concat(..)
                ) =>
            {
                Ok(None)
            }
            _ => {
                let object = self.allocate("", ty, Kind::Automatic, span)?;
                self.initialise(object, id).map(|()| Some(object))
            }
        })?;
        match object {
            Some(object) => Ok(self.address_of(object)),
            None => with_stack(|| self.lower_indirect_place(id, span)),
        }
    }

    /// The address of an expression that names a part of an object, or one of several.
    fn lower_indirect_place(&mut self, id: ExprId, span: Span) -> Result<PointerId> {
        match self.unit[id].kind {
            ExprKind::Member(base, position) => {
                let whole = self.lower_place(base)?;
                self.member_address(whole, &self.unit[base].ty, position, span)
            }
            ExprKind::Index(array, index) => {
                let (first, index) = (self.first_element_address(array)?, self.lower_index(index)?);
                self.element_address(first, index, span)
            }
            ExprKind::Conditional { condition, then, otherwise } => {
                let condition = self.lower_scalar(condition)?;
                self.fork_and_combine(
                    condition,
                    |this, is_set| this.lower_place(if is_set { then } else { otherwise }),
                    &Self::choose_pointer,
                )
            }
            ExprKind::Comma(first, second) => {
                self.discard(first).and_then(|()| self.lower_place(second))
            }
            ExprKind::Assign { place, value, .. } => {
                let pointer = self.lower_place(place)?;
                self.assign_to(Rc::new(Location::Object(pointer)), place, value, false)
                    .map(|_| pointer)
            }
            ExprKind::Deref(pointer) => self.lower_pointer(pointer),
            _ => Err(Error::at(span, "this names no object")),
        }
    }

    fn member_address(
        &mut self,
        whole: PointerId,
        ty: &Type,
        position: usize,
        span: Span,
    ) -> Result<PointerId> {
        self.stride_of(ty, span)?;
        let Type::Struct(definition) = ty else {
            return Err(Error::at(span, "this is not a struct"));
        };
        let (offset, stride) = (
            definition.placement(position).bit_offset,
            size_in_bits(&definition.members()[position].ty),
        );
        self.enter_array(whole, Inside { offset, count: 1, stride, is_open: false }, span)
    }

    fn first_element_address(&mut self, array: ExprId) -> Result<PointerId> {
        let span = self.blame(self.unit[array].span);
        let Type::Array(element, count) = &self.unit[array].ty else {
            return Err(Error::at(span, "this is not an array"));
        };
        self.stride_of(&self.unit[array].ty, span)?;
        self.stride_of(element, span)?;
        let whole = self.lower_place(array)?;
        self.enter_array(
            whole,
            Inside { offset: 0, count: *count, stride: size_in_bits(element), is_open: false },
            span,
        )
    }

    /// Gives a new object its value. A constructor runs on the object itself.
    pub(super) fn initialise(&mut self, object: ObjectId, mut id: ExprId) -> Result<()> {
        while let ExprKind::Temporary(initial) = self.unit[id].kind {
            id = initial;
        }
        let span = self.blame(self.unit[id].span);
        let ExprKind::Construct(constructor, ref arguments) = self.unit[id].kind else {
            let value = self.lower_value(id)?;
            self.fill(object, &value);
            return Ok(());
        };
        let (mut arguments, zeros) =
            (self.lower_values(arguments)?, self.zero_value(&self.unit[id].ty, span)?);
        self.fill(object, &zeros);
        arguments.insert(0, of_pointer(self.address_of(object)));
        self.inline_call(constructor, &arguments, span).map(drop)
    }

    /// Runs an expression for its effects. An object that it names is not read.
    pub(super) fn discard(&mut self, id: ExprId) -> Result<()> {
        match self.unit[id].kind {
            ExprKind::Convert(operand) if self.unit[id].ty == Type::Void => {
                with_stack(|| self.discard(operand))
            }
            ExprKind::Variable(_) => Ok(()),
            ExprKind::Deref(_) | ExprKind::Member(..) | ExprKind::Index(..) => {
                self.lower_place(id).map(drop)
            }
            _ => self.lower_value(id).map(drop),
        }
    }

    pub(super) fn lower_value(&mut self, id: ExprId) -> Result<Value> {
        with_stack(|| self.lower_by_kind(id))
    }

    fn lower_by_kind(&mut self, id: ExprId) -> Result<Value> {
        let (unit, span) = (self.unit, self.blame(self.unit[id].span));
        let Expr { ref kind, ref ty, .. } = unit[id];
        match *kind {
            ExprKind::Constant(ref constant) => Ok(of_bits(self.build_constant(constant, ty))),
            ExprKind::String(ref bytes) => self.lower_string(bytes, ty, span),
            ExprKind::Variable(_)
            | ExprKind::Deref(_)
            | ExprKind::Member(..)
            | ExprKind::Index(..)
            | ExprKind::Construct(..) => {
                let place = self.lower_place(id)?;
                self.builder.at_span(span);
                self.load(place, ty, span)
            }
            ExprKind::BitRange { .. } | ExprKind::Concat(..) => {
                let location = self.locate(id)?;
                self.load_location(&location, ty, span)
            }
            ExprKind::Temporary(initial) => self.lower_value(initial),
            ExprKind::AddressOf(place) => self.lower_place(place).map(of_pointer),
            ExprKind::Decay(array) => self.first_element_address(array).map(of_pointer),
            ExprKind::FunctionAddress(function) => {
                Ok(of_pointer(self.pointer_to(Referent::Function(function))))
            }
            ExprKind::Offset { pointer, count, backwards } => {
                let (base, count) = (self.lower_pointer(pointer)?, self.lower_index(count)?);
                let count = if backwards { self.builder.neg(count) } else { count };
                self.advance(base, count, self.stride_of(element_type(ty), span)?, span)
                    .map(of_pointer)
            }
            ExprKind::Null => self.zero_value(ty, span),
            ExprKind::Convert(operand) => self.lower_conversion(operand, ty, span),
            ExprKind::Reinterpret(operand) => self.lower_reinterpretation(operand, ty, span),
            ExprKind::Unary(op, operand) => self
                .lower_scalar(operand)
                .map(|value| of_bits(self.build_unary(op, value, ty, span))),
            ExprKind::Binary(op, left, right) => {
                self.lower_binary(op, [left, right], ty, span).map(of_bits)
            }
            ExprKind::Logical { is_and, left, right } => {
                self.lower_logical(is_and, left, right).map(of_bits)
            }
            ExprKind::Conditional { condition, then, otherwise } => {
                let condition = self.lower_scalar(condition)?;
                self.fork_and_combine(
                    condition,
                    |this, is_set| this.lower_value(if is_set { then } else { otherwise }),
                    &Self::choose_value,
                )
            }
            ExprKind::Assign { place, value, yields_old } => self.assign(place, value, yields_old),
            ExprKind::Current => match self.assigned.last().cloned() {
                Some(location) => self.load_location(&location, ty, span),
                None => unreachable!("`Current` is inside an assignment"),
            },
            ExprKind::Comma(first, second) => {
                self.discard(first).and_then(|()| self.lower_value(second))
            }
            ExprKind::Call(function, ref arguments) => {
                let arguments = self.lower_values(arguments)?;
                self.inline_call(function, &arguments, span)
            }
            ExprKind::CallPointer(callee, ref arguments) => {
                self.call_pointer(callee, arguments, ty, span)
            }
            ExprKind::Intrinsic(intrinsic, ref arguments) => {
                self.lower_intrinsic(intrinsic, arguments, ty, span)
            }
            ExprKind::Builtin { ref name, .. } => {
                Err(Error::at(span, format!("`{name}` is not supported")))
            }
            ExprKind::Print(ref effects) => self.lower_values(effects).map(|_| Value::new()),
            ExprKind::Block(ref statements, value) => self.in_scope(|this| {
                statements.iter().try_for_each(|&statement| this.run_statement(statement))?;
                value.map_or(Ok(Value::new()), |value| this.lower_value(value))
            }),
            ExprKind::Aggregate(ref parts) => self.lower_aggregate(parts, ty, span),
            ExprKind::New(initial) => self.lower_new(initial, ty, span).map(of_pointer),
            ExprKind::Delete(operand) => {
                let deleted = self.lower_pointer(operand)?;
                self.delete(deleted, span).map(|()| Value::new())
            }
        }
    }

    /// The characters of a string, padded with zeros to the length of its array.
    fn lower_string(&mut self, bytes: &[u8], ty: &Type, span: Span) -> Result<Value> {
        let length = self.charged_leaves(ty, span)?.len();
        let padded = bytes.iter().copied().chain(std::iter::repeat(0)).take(length);
        Ok(padded.map(|byte| Cell::Bits(self.builder.literal(8, byte.into()))).collect())
    }

    /// `&&` or `||`. The right side runs only on the path where the left does not decide.
    fn lower_logical(&mut self, is_and: bool, left: ExprId, right: ExprId) -> Result<Node> {
        let left = self.lower_scalar(left)?;
        let arms = self.fork(left, |this, is_set| {
            (is_set == is_and).then(|| this.lower_scalar(right)).transpose()
        })?;
        let right = arms.into_iter().flatten().flatten().next().unwrap_or(left);
        Ok(if is_and { self.builder.and(left, right) } else { self.builder.or(left, right) })
    }

    fn lower_new(&mut self, initial: Option<ExprId>, ty: &Type, span: Span) -> Result<PointerId> {
        let Type::Pointer(target) = ty else { unreachable!("`new` gives a pointer") };
        let object = self.allocate("new", &target.ty, Kind::Heap, span)?;
        if let Some(initial) = initial {
            self.initialise(object, initial)?;
        }
        Ok(self.address_of(object))
    }

    fn lower_conversion(&mut self, operand: ExprId, to: &Type, span: Span) -> Result<Value> {
        match (&self.unit[operand].ty, to) {
            (_, Type::Void) => self.discard(operand).map(|()| Value::new()),
            (Type::Pointer(_), Type::Pointer(_)) => self.lower_value(operand),
            (Type::Pointer(_), _) => {
                let (tested, null) =
                    (self.lower_pointer(operand)?, self.pointer_to(Referent::Null));
                self.pointer_difference(tested, null, None, span)
                    .map(|apart| of_bits(self.builder.bit(apart, 0)))
            }
            (from, _) if from == to => self.lower_value(operand),
            (from, _) => {
                self.lower_scalar(operand).map(|value| of_bits(self.convert(value, from, to, span)))
            }
        }
    }

    fn lower_reinterpretation(&mut self, operand: ExprId, to: &Type, span: Span) -> Result<Value> {
        let (from, value) = (&self.unit[operand].ty, self.lower_value(operand)?);
        match from.width().zip(to.width()) {
            Some((from, to)) if from == to => Ok(value),
            None if from.size() == to.size() => {
                let object = self.allocate_temporary(from, &value, span)?;
                let pointer = self.address_of(object);
                self.load(pointer, to, span)
            }
            _ => Err(Error::at(span, format!("the bits of `{from}` cannot be read as `{to}`"))),
        }
    }

    fn lower_binary(
        &mut self,
        op: BinaryOp,
        [left, right]: [ExprId; 2],
        ty: &Type,
        span: Span,
    ) -> Result<Node> {
        let unit = self.unit;
        if matches!(unit[left].ty, Type::Pointer(_)) {
            let stride = (!matches!(op, BinaryOp::Eq | BinaryOp::Ne))
                .then(|| size_in_bits(element_type(&unit[left].ty)).max(1));
            let (left, right) = (self.lower_pointer(left)?, self.lower_pointer(right)?);
            let apart = self.pointer_difference(left, right, stride, span)?;
            return Ok(self.compare_with_zero(op, apart).unwrap_or(apart));
        }
        let mut source = left;
        while let ExprKind::Convert(inner) = unit[source].kind {
            source = inner;
        }
        // In `a += f()`, `f` runs before `a` is read.
        let early = matches!(unit[source].kind, ExprKind::Current)
            .then(|| self.lower_scalar(right))
            .transpose()?;
        let (a, b) =
            (self.lower_scalar(left)?, early.map_or_else(|| self.lower_scalar(right), Ok)?);
        Ok(self.build_binary(
            op,
            [Operand::new(a, &unit[left].ty), Operand::new(b, &unit[right].ty)],
            ty,
            span,
        ))
    }

    fn lower_aggregate(&mut self, parts: &[(u32, ExprId)], ty: &Type, span: Span) -> Result<Value> {
        let mut whole = self.zero_value(ty, span)?;
        for &(position, part) in parts {
            let value = self.lower_value(part)?;
            if ty.is_union() {
                let object = self.allocate_temporary(ty, &whole, span)?;
                let pointer = self.address_of(object);
                self.store(pointer, &self.unit[part].ty, &value, span)?;
                whole = self.contents(object);
            } else {
                whole[cells_before(ty, position)..][..value.len()].copy_from_slice(&value);
            }
        }
        Ok(whole)
    }

    fn assign(&mut self, place: ExprId, value: ExprId, yields_old: bool) -> Result<Value> {
        let (outer_span, label) = self.builder.origin();
        // The nodes that are built here take the name of the variable that is assigned to.
        let mut named = place;
        while let ExprKind::Member(base, _)
        | ExprKind::Index(base, _)
        | ExprKind::Deref(base)
        | ExprKind::BitRange { base, .. }
        | ExprKind::Offset { pointer: base, .. } = self.unit[named].kind
        {
            named = base;
        }
        if let ExprKind::Variable(variable) = self.unit[named].kind {
            self.builder.at(self.blame(self.unit[place].span), &self.unit[variable].name);
        }
        let location = self.locate(place)?;
        let result = self.assign_to(location, place, value, yields_old)?;
        self.builder.at_label(outer_span, label);
        Ok(result)
    }

    fn assign_to(
        &mut self,
        location: Rc<Location>,
        place: ExprId,
        value: ExprId,
        yields_old: bool,
    ) -> Result<Value> {
        let (ty, span) = (&self.unit[place].ty, self.blame(self.unit[place].span));
        let old = yields_old.then(|| self.load_location(&location, ty, span)).transpose()?;
        self.assigned.push(Rc::clone(&location));
        let new = self.lower_value(value)?;
        self.assigned.pop();
        let new = self.store_location(&location, ty, new, span)?;
        Ok(old.unwrap_or(new))
    }
}
