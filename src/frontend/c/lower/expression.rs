//! Expressions: their values, and the objects that they name.

use itertools::Itertools;
use smallvec::smallvec;

use super::memory::Kind;
use super::operators::bits_of;
use super::pointer::{INDEX_WIDTH, Pointer, PointerId};
use super::store::Cell;
use super::{Lowering, Value};
use crate::c::tree::{BinaryOp, Expr, ExprId, ExprKind};
use crate::c::types::Type;
use crate::ir::Node;
use crate::limits::with_stack;
use crate::source::{Error, Result, Span};

/// The cells before a member or an element.
fn offset_of(ty: &Type, position: u32) -> u32 {
    match ty {
        Type::Array(element, _) => position * element.leaves() as u32,
        _ => (0..position)
            .filter_map(|before| ty.part(before))
            .map(|part| part.leaves() as u32)
            .sum(),
    }
}

impl Lowering<'_> {
    pub(super) fn zero(&mut self, ty: &Type, span: Span) -> Result<Value> {
        self.cells(ty, span)?;
        Ok(match ty {
            Type::Void => Value::new(),
            Type::Pointer(_) => smallvec![Cell::Pointer(self.pointer(Pointer::Null))],
            Type::Array(element, count) => {
                let element = with_stack(|| self.zero(element, span))?;
                element.repeat(*count as usize).into()
            }
            Type::Struct(definition) => {
                let members = definition.members().iter();
                members
                    .map(|member| with_stack(|| self.zero(&member.ty, span)))
                    .flatten_ok()
                    .try_collect()?
            }
            _ => smallvec![Cell::Bits(self.builder.zeros(bits_of(ty)))],
        })
    }

    /// The value of an arithmetic expression.
    pub(super) fn scalar(&mut self, id: ExprId) -> Result<Node> {
        match *self.value(id)? {
            [Cell::Bits(node)] => Ok(node),
            _ => Ok(self.builder.zeros(bits_of(&self.unit[id].ty))),
        }
    }

    fn pointer_value(&mut self, id: ExprId) -> Result<PointerId> {
        match *self.value(id)? {
            [Cell::Pointer(pointer)] => Ok(pointer),
            _ => Ok(self.pointer(Pointer::Null)),
        }
    }

    fn index(&mut self, id: ExprId) -> Result<Node> {
        let (index, format) = (self.scalar(id)?, self.unit[id].ty.format());
        Ok(self.builder.resize(index, INDEX_WIDTH, format.is_some_and(|format| format.is_signed())))
    }

    /// The address of an expression. One that names no object gets a temporary one.
    fn place(&mut self, id: ExprId) -> Result<PointerId> {
        let Expr { ref kind, ref ty, span } = self.unit[id];
        with_stack(|| match *kind {
            ExprKind::Variable(variable) => {
                self.variable(variable, span).map(|object| self.address_of(object))
            }
            ExprKind::Deref(pointer) => self.pointer_value(pointer),
            ExprKind::Member(base, position) => {
                let (whole, offset) =
                    (self.place(base)?, offset_of(&self.unit[base].ty, position as u32));
                self.inside(whole, offset, (1, ty.leaves() as u32), span)
            }
            ExprKind::Index(array, index) => {
                let (first, index) = (self.first_element(array)?, self.index(index)?);
                self.offset(first, index, span)
            }
            _ => {
                let value = self.value(if let ExprKind::Temporary(initial) = *kind {
                    initial
                } else {
                    id
                })?;
                let object = self.object_with("", &value, Kind::Automatic);
                Ok(self.address_of(object))
            }
        })
    }

    fn first_element(&mut self, array: ExprId) -> Result<PointerId> {
        let Expr { ref ty, span, .. } = self.unit[array];
        let Type::Array(element, count) = ty else {
            return Err(Error::at(span, "this is not an array"));
        };
        let whole = self.place(array)?;
        self.inside(whole, 0, (*count, element.leaves() as u32), span)
    }

    pub(super) fn value(&mut self, id: ExprId) -> Result<Value> {
        with_stack(|| self.compute(id))
    }

    fn compute(&mut self, id: ExprId) -> Result<Value> {
        let unit = self.unit;
        let Expr { ref kind, ref ty, span } = unit[id];
        let bits = |node: Node| -> Value { smallvec![Cell::Bits(node)] };
        let pointer = |pointer: PointerId| -> Value { smallvec![Cell::Pointer(pointer)] };
        match *kind {
            ExprKind::Constant(ref constant) => Ok(bits(self.constant(constant, ty))),
            ExprKind::String(ref bytes) => {
                let padded = bytes
                    .iter()
                    .copied()
                    .chain(std::iter::repeat(0))
                    .take(self.cells(ty, span)? as usize);
                Ok(padded.map(|byte| Cell::Bits(self.builder.literal(8, byte.into()))).collect())
            }
            ExprKind::Variable(_)
            | ExprKind::Deref(_)
            | ExprKind::Member(..)
            | ExprKind::Index(..) => {
                let place = self.place(id)?;
                self.builder.at_span(span);
                self.load(place, ty, span)
            }
            ExprKind::Temporary(initial) => self.value(initial),
            ExprKind::AddressOf(place) => self.place(place).map(pointer),
            ExprKind::Decay(array) => self.first_element(array).map(pointer),
            ExprKind::Offset { pointer: base, count, backwards } => {
                let (base, count) = (self.pointer_value(base)?, self.index(count)?);
                let count = if backwards { self.builder.neg(count) } else { count };
                self.offset(base, count, span).map(pointer)
            }
            ExprKind::Null => self.zero(ty, span),
            ExprKind::Convert(operand) => match (&unit[operand].ty, ty) {
                (_, Type::Void) => self.value(operand).map(|_| Value::new()),
                (Type::Pointer(from), Type::Pointer(to)) if from.ty == to.ty => self.value(operand),
                (Type::Pointer(_), Type::Pointer(_)) => Err(Error::at(
                    span,
                    format!("a cast from `{}` to `{ty}` is not supported", unit[operand].ty),
                )),
                (Type::Pointer(_), _) => {
                    let (tested, null) =
                        (self.pointer_value(operand)?, self.pointer(Pointer::Null));
                    self.distance(tested, null, true, span)
                        .map(|apart| bits(self.builder.bit(apart, 0)))
                }
                (from, _) if from == ty => self.value(operand),
                (from, _) => {
                    self.scalar(operand).map(|value| bits(self.convert(value, from, ty, span)))
                }
            },
            ExprKind::Reinterpret(operand) => match &unit[operand].ty {
                from if from.is_arithmetic()
                    && ty.is_arithmetic()
                    && bits_of(from) == bits_of(ty) =>
                {
                    self.value(operand)
                }
                from => {
                    Err(Error::at(span, format!("the bits of `{from}` cannot be read as `{ty}`")))
                }
            },
            ExprKind::Unary(op, operand) => {
                self.scalar(operand).map(|value| bits(self.unary(op, value, ty, span)))
            }
            ExprKind::Binary(op, left, right) if matches!(unit[left].ty, Type::Pointer(_)) => {
                let (left, right) = (self.pointer_value(left)?, self.pointer_value(right)?);
                let apart =
                    self.distance(left, right, matches!(op, BinaryOp::Eq | BinaryOp::Ne), span)?;
                Ok(bits(self.compare_with_zero(op, apart).unwrap_or(apart)))
            }
            ExprKind::Binary(op, left, right) => {
                let operands =
                    [(self.scalar(left)?, &unit[left].ty), (self.scalar(right)?, &unit[right].ty)];
                self.binary(op, operands, ty, span).map(bits)
            }
            ExprKind::Logical { is_and, left, right } => {
                let left = self.scalar(left)?;
                let arms = self.fork(left, |this, is_set| {
                    (is_set == is_and).then(|| this.scalar(right)).transpose()
                })?;
                let right = arms.into_iter().flatten().flatten().next().unwrap_or(left);
                Ok(bits(if is_and {
                    self.builder.and(left, right)
                } else {
                    self.builder.or(left, right)
                }))
            }
            ExprKind::Conditional { condition, then, otherwise } => {
                let condition = self.scalar(condition)?;
                Ok(
                    match self.fork(condition, |this, is_set| {
                        this.value(if is_set { then } else { otherwise })
                    })? {
                        [Some(set), Some(clear)] => self.choose_value(condition, set, clear),
                        [set, clear] => set.or(clear).unwrap_or_default(),
                    },
                )
            }
            ExprKind::Assign { place, value, yields_old } => self.assign(place, value, yields_old),
            ExprKind::Current => match self.assigned.last() {
                Some(&place) => self.load(place, ty, span),
                None => unreachable!("`Current` is inside an assignment"),
            },
            ExprKind::Comma(first, second) => self.value(first).and_then(|_| self.value(second)),
            ExprKind::Call(function, ref arguments) => {
                let arguments =
                    arguments.iter().map(|&argument| self.value(argument)).try_collect()?;
                self.call(function, arguments, span)
            }
            ExprKind::Builtin { ref name, .. } => {
                Err(Error::at(span, format!("`{name}` is not supported")))
            }
            ExprKind::Print(ref effects) => effects
                .iter()
                .try_for_each(|&effect| self.value(effect).map(drop))
                .map(|()| Value::new()),
            ExprKind::Aggregate(ref parts) => {
                let mut whole = self.zero(ty, span)?;
                for &(position, part) in parts {
                    let (start, part) = (offset_of(ty, position) as usize, self.value(part)?);
                    whole[start..start + part.len()].copy_from_slice(&part);
                }
                Ok(whole)
            }
            ExprKind::New(initial) => {
                let Type::Pointer(target) = ty else { unreachable!("`new` gives a pointer") };
                let cells = self.cells(&target.ty, span)?;
                let (initial, object) = (
                    initial.map(|it| self.value(it)).transpose()?,
                    self.allocate("new", cells, Kind::Heap),
                );
                self.fill(object, &initial.unwrap_or_default());
                Ok(pointer(self.address_of(object)))
            }
            ExprKind::Delete(operand) => {
                let deleted = self.pointer_value(operand)?;
                self.delete(deleted, span).map(|()| Value::new())
            }
        }
    }

    fn assign(&mut self, place: ExprId, value: ExprId, yields_old: bool) -> Result<Value> {
        let Expr { ref ty, span, .. } = self.unit[place];
        let (mut named, origin) = (place, self.builder.origin());
        while let ExprKind::Member(base, _)
        | ExprKind::Index(base, _)
        | ExprKind::Deref(base)
        | ExprKind::Offset { pointer: base, .. } = self.unit[named].kind
        {
            named = base;
        }
        if let ExprKind::Variable(variable) = self.unit[named].kind {
            self.builder.at(span, &self.unit[variable].name);
        }
        let place = self.place(place)?;
        let old = yields_old.then(|| self.load(place, ty, span)).transpose()?;
        self.assigned.push(place);
        let new = self.value(value)?;
        self.assigned.pop();
        self.store(place, &new, span)?;
        self.builder.at_label(origin.0, origin.1);
        Ok(old.unwrap_or(new))
    }
}
