//! The value of an expression.

use itertools::Itertools;
use smallvec::smallvec;

use super::Lowering;
use super::cell::{Cell, Cells, Leaf, encode};
use super::place::{Place, cells_before};
use crate::c::tree::{BinaryOp, Constant, Expr, ExprId, ExprKind};
use crate::c::types::Type;
use crate::limits::with_stack;
use crate::source::{Result, Span};
use crate::tpc::ir::{Arithmetic, Class, Op, Operation};
use crate::tpc::lang::types::{INDEX_LANES, is_mask};

/// A deeper expression costs too much to evaluate when its value may not be wanted.
const SIMPLE_DEPTH: u32 = 8;

impl Lowering<'_, '_> {
    pub(super) fn lower_value(&mut self, id: ExprId) -> Result<Cells> {
        self.charge(1)?;
        with_stack(|| self.evaluate(id))
    }

    /// The value of an expression of one cell.
    pub(super) fn lower_to_cell(&mut self, id: ExprId) -> Result<Cell> {
        Ok(self.lower_value(id)?.first().copied().unwrap_or(Cell::Constant(0)))
    }

    /// The value of an integer expression, as an `int`.
    pub(super) fn lower_to_int(&mut self, id: ExprId) -> Result<Cell> {
        let value = self.lower_value(id)?;
        Ok(self.convert(value, &self.unit()[id].ty, &Type::INT)?[0])
    }

    fn lower_constant(&mut self, constant: &Constant, ty: &Type) -> Result<Cells> {
        Ok(smallvec![Cell::Constant(encode(constant, self.leaf(ty)?.element))])
    }

    /// Whether it is safe, and cheap, to evaluate an expression whose value is not wanted.
    pub(super) fn is_simple(&self, id: ExprId) -> bool {
        self.is_simple_within(id, SIMPLE_DEPTH)
    }

    fn is_simple_within(&self, id: ExprId, depth: u32) -> bool {
        let simple = |&id: &ExprId| depth > 0 && self.is_simple_within(id, depth - 1);
        match &self.unit()[id].kind {
            ExprKind::Constant(_) | ExprKind::Current => true,
            ExprKind::Variable(id) => {
                !matches!(self.variables.get(&self.key(*id)), Some(Place::Local(_)))
            }
            ExprKind::Member(base, _) | ExprKind::Unary(_, base) | ExprKind::Reinterpret(base) => {
                simple(base)
            }
            ExprKind::Convert(operand) => simple(operand),
            ExprKind::Index(base, index) => {
                self.unit()[*base].ty.leaves() == 1 && [base, index].into_iter().all(simple)
            }
            ExprKind::Binary(BinaryOp::Div | BinaryOp::Rem, ..) => false,
            ExprKind::Binary(_, left, right) | ExprKind::Logical { left, right, .. } => {
                [left, right].into_iter().all(simple)
            }
            ExprKind::Conditional { condition, then, otherwise } => {
                [condition, then, otherwise].into_iter().all(simple)
            }
            _ => false,
        }
    }

    fn evaluate(&mut self, id: ExprId) -> Result<Cells> {
        let unit = self.unit();
        let Expr { ref kind, ref ty, span, .. } = unit[id];
        self.set_span(span);
        match *kind {
            ExprKind::Constant(ref constant) => self.lower_constant(constant, ty),
            ExprKind::Variable(variable) if !self.variables.contains_key(&self.key(variable)) => {
                match &unit[variable].constant {
                    Some(constant) => self.lower_constant(constant, ty),
                    None => self.error(format!(
                        "`{}` has no definition that is reached",
                        unit[variable].name
                    )),
                }
            }
            ExprKind::Variable(_)
            | ExprKind::Deref(_)
            | ExprKind::Member(..)
            | ExprKind::Index(..) => self.find_place(id).and_then(|place| self.load(place, ty)),
            ExprKind::Temporary(initial) => self.lower_value(initial),
            ExprKind::AddressOf(object) | ExprKind::Decay(object) => {
                self.find_place(object).and_then(|place| Ok(smallvec![self.address_of(place)?]))
            }
            ExprKind::Offset { pointer, count, backwards } => {
                self.offset_pointer(pointer, count, backwards, ty)
            }
            ExprKind::Null => Ok(smallvec![Cell::Null]),
            ExprKind::Convert(operand) => {
                let value = self.lower_value(operand)?;
                self.set_span(span);
                self.convert(value, &unit[operand].ty, ty)
            }
            ExprKind::Reinterpret(operand) => self
                .lower_value(operand)
                .and_then(|value| self.reinterpret(value, &unit[operand].ty, ty)),
            ExprKind::Unary(op, operand) => {
                let (value, leaf) = (self.lower_value(operand)?, self.leaf(ty)?);
                value.into_iter().map(|cell| self.lower_unary(op, cell, leaf)).collect()
            }
            ExprKind::Binary(op, left, right) => self.lower_binary(op, left, right, span),
            ExprKind::Logical { is_and, left, right } => {
                self.lower_logical(is_and, left, right, ty)
            }
            ExprKind::Conditional { condition, then, otherwise } => {
                self.lower_conditional(condition, then, otherwise, ty, span)
            }
            ExprKind::Assign { place, value, yields_old } => self.assign(place, value, yields_old),
            ExprKind::Current => self.load(self.assigned[self.assigned.len() - 1], ty),
            ExprKind::Comma(first, second) => {
                self.lower_value(first).and_then(|_| self.lower_value(second))
            }
            ExprKind::Call(function, ref arguments) => {
                let arguments =
                    arguments.iter().map(|&argument| self.lower_value(argument)).try_collect()?;
                self.inline_call(self.origin, function, arguments, span)
            }
            ExprKind::Builtin { ref name, ref arguments } => {
                self.lower_builtin(name, arguments, ty, span)
            }
            ExprKind::Print(ref effects) => {
                self.print.get_or_insert(span);
                effects
                    .iter()
                    .try_for_each(|&effect| self.lower_value(effect).map(drop))
                    .map(|()| Cells::new())
            }
            ExprKind::Aggregate(ref parts) => self.lower_aggregate(parts, ty),
            ExprKind::String(_) => self.error("a string is not supported in TPC-C"),
            ExprKind::New(_) | ExprKind::Delete(_) => {
                self.error("`new` and `delete` are not supported in TPC-C")
            }
            #[allow(unreachable_patterns)]
            _ => self.error("this kind of expression is not supported in TPC-C"),
        }
    }

    /// `pointer + count`, or `pointer - count` if it goes `backwards`.
    fn offset_pointer(
        &mut self,
        pointer: ExprId,
        count: ExprId,
        backwards: bool,
        ty: &Type,
    ) -> Result<Cells> {
        let (pointer, mut count) = (self.lower_to_cell(pointer)?, self.lower_to_int(count)?);
        if backwards {
            count = self.operate(BinaryOp::Sub, Cell::Constant(0), count, Leaf::INT)?;
        }
        let Type::Pointer(target) = ty else { unreachable!("an offset gives a pointer") };
        let stride = target.ty.leaves() as u32;
        let place = self.offset_place(self.pointee(pointer), count, stride, &target.ty)?;
        Ok(smallvec![self.address_of(place)?])
    }

    fn lower_binary(
        &mut self,
        op: BinaryOp,
        left: ExprId,
        right: ExprId,
        span: Span,
    ) -> Result<Cells> {
        let ty = &self.unit()[left].ty;
        if matches!(ty, Type::Pointer(_)) {
            return self.error("comparing or subtracting pointers is not supported in TPC-C");
        }
        let (left, leaf) = (self.lower_value(left)?, self.leaf(ty)?);
        let right = if op.is_shift() && leaf.class == Class::Scalar {
            smallvec![self.lower_to_int(right)?]
        } else {
            self.lower_value(right)?
        };
        self.set_span(span);
        left.into_iter().zip(right).map(|(a, b)| self.operate(op, a, b, leaf)).collect()
    }

    /// `&&` or `||`. It takes no branch if the right side can be evaluated in any case.
    fn lower_logical(
        &mut self,
        is_and: bool,
        left: ExprId,
        right: ExprId,
        ty: &Type,
    ) -> Result<Cells> {
        let left = self.lower_to_cell(left)?;
        let is_decided = left == Cell::Constant((!is_and).into());
        if !is_decided && self.is_simple(right) {
            let right = self.lower_to_cell(right)?;
            let op = if is_and { BinaryOp::And } else { BinaryOp::Or };
            return Ok(smallvec![self.operate(op, left, right, Leaf::BOOL)?]);
        }
        self.branch_for_value(left, ty, |this, is_set| {
            if is_set == is_and {
                this.lower_value(right)
            } else {
                Ok(smallvec![Cell::Constant(is_set.into())])
            }
        })
    }

    /// `?:` selects between both arms under a mask or if they are simple, and otherwise branches.
    fn lower_conditional(
        &mut self,
        condition: ExprId,
        then: ExprId,
        otherwise: ExprId,
        ty: &Type,
        span: Span,
    ) -> Result<Cells> {
        let test = self.lower_to_cell(condition)?;
        let is_lanewise = is_mask(&self.unit()[condition].ty);
        let are_simple =
            self.is_simple(then) && self.is_simple(otherwise) && !matches!(ty, Type::Pointer(_));
        if !is_lanewise && (!are_simple || matches!(test, Cell::Constant(_))) {
            return self.branch_for_value(test, ty, |this, is_set| {
                this.lower_value(if is_set { then } else { otherwise })
            });
        }
        let arms = itertools::izip!(
            self.lower_value(then)?,
            self.lower_value(otherwise)?,
            self.leaves_of(ty)?
        );
        self.set_span(span);
        arms.map(|(set, clear, leaf)| self.select(test, set, clear, leaf)).collect()
    }

    /// A list in braces. The parts that it leaves out are zero.
    fn lower_aggregate(&mut self, parts: &[(u32, ExprId)], ty: &Type) -> Result<Cells> {
        let mut whole = self.zero(ty)?;
        for &(position, part) in parts {
            let part = self.lower_value(part)?;
            match ty {
                Type::Vector(..) if part[0] == Cell::Constant(0) => {}
                Type::Vector(_, INDEX_LANES) => {
                    let Place::Cells(cell, _) = self.new_temporary(ty)? else {
                        unreachable!("a temporary is in cells")
                    };
                    self.cells[cell] = whole[0];
                    self.store(Place::Dimension(cell, position), &Type::INT, &part)?;
                    whole[0] = self.cells[cell];
                }
                Type::Vector(..) => {
                    return self
                        .error("a list cannot set single lanes: assign a scalar to fill them all");
                }
                _ => {
                    let before = match ty {
                        Type::Array(element, _) => u64::from(position) * element.leaves(),
                        _ => cells_before(ty, position),
                    };
                    whole[before as usize..][..part.len()].copy_from_slice(&part);
                }
            }
        }
        Ok(whole)
    }

    fn assign(&mut self, place: ExprId, value: ExprId, yields_old: bool) -> Result<Cells> {
        let unit = self.unit();
        let (ty, span, place) = (&unit[place].ty, unit[place].span, self.find_place(place)?);
        let old = yields_old.then(|| self.load(place, ty)).transpose()?;
        // `coordinates[d] += n` is one instruction, where reading the dimension would take three.
        if let (Place::Dimension(cell, dimension), &ExprKind::Binary(BinaryOp::Add, current, step)) =
            (place, &unit[value].kind)
            && matches!(unit[current].kind, ExprKind::Current)
        {
            let step =
                self.lower_to_cell(step).and_then(|step| self.put_in_register(step, Leaf::INT))?;
            let (before, after) = (
                self.put_in_register(self.cells[cell], Leaf::INDEX)?,
                self.code.new_value(Class::Index),
            );
            self.push(
                Op::of(Operation::IndexArithmetic(Arithmetic::Add, 1 << dimension))
                    .update(after, before)
                    .read(step)
                    .read(before),
            )?;
            self.cells[cell] = Cell::Value(after);
            return old.map_or_else(|| self.load(place, ty), Ok);
        }
        self.assigned.push(place);
        let new = self.lower_value(value)?;
        self.assigned.pop();
        self.set_span(span);
        self.store(place, ty, &new)?;
        Ok(old.unwrap_or(new))
    }
}
