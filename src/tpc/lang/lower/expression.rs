//! The value of an expression.

use itertools::Itertools;
use smallvec::smallvec;

use super::Lowering;
use super::cell::{Cell, Cells, Leaf, encode};
use super::place::Place;
use crate::c::tree::{BinaryOp, Constant, Expr, ExprId, ExprKind};
use crate::c::types::Type;
use crate::limits::with_stack;
use crate::source::Result;
use crate::tpc::ir::{Arithmetic, Class, Op, Operation};
use crate::tpc::lang::types::is_mask;

/// A deeper expression is not cheap enough to evaluate in vain.
const SIMPLE_DEPTH: u32 = 8;

impl Lowering<'_, '_> {
    pub(super) fn value(&mut self, id: ExprId) -> Result<Cells> {
        self.charge(1)?;
        with_stack(|| self.evaluate(id))
    }

    /// The value of an expression of one cell.
    pub(super) fn single_cell(&mut self, id: ExprId) -> Result<Cell> {
        Ok(self.value(id)?.first().copied().unwrap_or(Cell::Constant(0)))
    }

    /// The value of an integer expression, as an `int`.
    pub(super) fn integer(&mut self, id: ExprId) -> Result<Cell> {
        let value = self.value(id)?;
        Ok(self.convert(value, &self.unit()[id].ty, &Type::INT)?[0])
    }

    fn constant(&mut self, constant: &Constant, ty: &Type) -> Result<Cells> {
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
                !matches!(self.variables.get(&(self.in_library, *id)), Some(Place::Local(_)))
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
        self.at(span);
        match *kind {
            ExprKind::Constant(ref constant) => self.constant(constant, ty),
            ExprKind::Variable(variable)
                if !self.variables.contains_key(&(self.in_library, variable)) =>
            {
                match &unit[variable].constant {
                    Some(constant) => self.constant(constant, ty),
                    None => self.error(format!(
                        "`{}` has no definition that is reached",
                        unit[variable].name
                    )),
                }
            }
            ExprKind::Variable(_)
            | ExprKind::Deref(_)
            | ExprKind::Member(..)
            | ExprKind::Index(..) => self.place(id).and_then(|place| self.load(place, ty)),
            ExprKind::Temporary(initial) => self.value(initial),
            ExprKind::AddressOf(object) | ExprKind::Decay(object) => {
                self.place(object).and_then(|place| Ok(smallvec![self.address_of(place)?]))
            }
            ExprKind::Offset { pointer, count, backwards } => {
                let (pointer, mut count) = (self.single_cell(pointer)?, self.integer(count)?);
                if backwards {
                    count = self.operate(BinaryOp::Sub, Cell::Constant(0), count, Leaf::INT)?;
                }
                let Type::Pointer(target) = ty else { unreachable!("an offset gives a pointer") };
                let place = self.offset_place(
                    self.pointee(pointer),
                    count,
                    target.ty.leaves() as u32,
                    &target.ty,
                )?;
                Ok(smallvec![self.address_of(place)?])
            }
            ExprKind::Null => Ok(smallvec![Cell::Null]),
            ExprKind::Convert(operand) => {
                let value = self.value(operand)?;
                self.at(span);
                self.convert(value, &unit[operand].ty, ty)
            }
            ExprKind::Reinterpret(operand) => {
                self.value(operand).and_then(|value| self.reinterpret(value, &unit[operand].ty, ty))
            }
            ExprKind::Unary(op, operand) => {
                let (value, leaf) = (self.value(operand)?, self.leaf(ty)?);
                value.into_iter().map(|cell| self.unary(op, cell, leaf)).collect()
            }
            ExprKind::Binary(_, left, _) if matches!(unit[left].ty, Type::Pointer(_)) => {
                self.error("comparing or subtracting pointers is not supported in TPC-C")
            }
            ExprKind::Binary(op, left, right) => {
                let (a, leaf) = (self.value(left)?, self.leaf(&unit[left].ty)?);
                let b = if op.is_shift() && leaf.class == Class::Scalar {
                    smallvec![self.integer(right)?]
                } else {
                    self.value(right)?
                };
                self.at(span);
                a.into_iter().zip(b).map(|(a, b)| self.operate(op, a, b, leaf)).collect()
            }
            ExprKind::Logical { is_and, left, right } => {
                let left = self.single_cell(left)?;
                if left != Cell::Constant((!is_and).into()) && self.is_simple(right) {
                    let (right, op) = (
                        self.single_cell(right)?,
                        if is_and { BinaryOp::And } else { BinaryOp::Or },
                    );
                    return Ok(smallvec![self.operate(op, left, right, Leaf::BOOL)?]);
                }
                self.branch_for_value(left, ty, |this, is_set| {
                    if is_set == is_and {
                        this.value(right)
                    } else {
                        Ok(smallvec![Cell::Constant(is_set.into())])
                    }
                })
            }
            ExprKind::Conditional { condition, then, otherwise } => {
                let (test, is_lanewise) =
                    (self.single_cell(condition)?, is_mask(&unit[condition].ty));
                let are_simple = self.is_simple(then)
                    && self.is_simple(otherwise)
                    && !matches!(ty, Type::Pointer(_));
                if !is_lanewise && (!are_simple || matches!(test, Cell::Constant(_))) {
                    return self.branch_for_value(test, ty, |this, is_set| {
                        this.value(if is_set { then } else { otherwise })
                    });
                }
                let arms = itertools::izip!(
                    self.value(then)?,
                    self.value(otherwise)?,
                    self.leaves_of(ty)?
                );
                self.at(span);
                arms.map(|(set, clear, leaf)| self.select(test, set, clear, leaf)).collect()
            }
            ExprKind::Assign { place, value, yields_old } => self.assign(place, value, yields_old),
            ExprKind::Current => self.load(self.assigned[self.assigned.len() - 1], ty),
            ExprKind::Comma(first, second) => self.value(first).and_then(|_| self.value(second)),
            ExprKind::Call(function, ref arguments) => {
                let arguments =
                    arguments.iter().map(|&argument| self.value(argument)).try_collect()?;
                self.call(self.in_library, function, arguments, span)
            }
            ExprKind::Builtin { ref name, ref arguments } => {
                self.builtin(name, arguments, ty, span)
            }
            ExprKind::Print(ref effects) => {
                self.print.get_or_insert(span);
                effects
                    .iter()
                    .try_for_each(|&effect| self.value(effect).map(drop))
                    .map(|()| Cells::new())
            }
            ExprKind::Aggregate(ref parts) => self.aggregate(parts, ty),
            ExprKind::String(_) => self.error("a string is not supported in TPC-C"),
            ExprKind::New(_) | ExprKind::Delete(_) => {
                self.error("`new` and `delete` are not supported in TPC-C")
            }
            #[allow(unreachable_patterns)]
            _ => self.error("this kind of expression is not supported in TPC-C"),
        }
    }

    fn aggregate(&mut self, parts: &[(u32, ExprId)], ty: &Type) -> Result<Cells> {
        let mut whole = self.zero(ty)?;
        for &(position, part) in parts {
            let part = self.value(part)?;
            match ty {
                Type::Vector(..) if part[0] == Cell::Constant(0) => {}
                Type::Vector(_, 5) => {
                    let Place::Cells(cell, _) = self.temporary(ty)? else {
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
                        _ => (0..position).filter_map(|it| ty.part(it)).map(Type::leaves).sum(),
                    };
                    whole[before as usize..][..part.len()].copy_from_slice(&part);
                }
            }
        }
        Ok(whole)
    }

    fn assign(&mut self, place: ExprId, value: ExprId, yields_old: bool) -> Result<Cells> {
        let unit = self.unit();
        let (ty, span, place) = (&unit[place].ty, unit[place].span, self.place(place)?);
        let old = yields_old.then(|| self.load(place, ty)).transpose()?;
        // `coordinates[d] += n` is one instruction, where reading the dimension would take three.
        if let (Place::Dimension(cell, dimension), &ExprKind::Binary(BinaryOp::Add, current, step)) =
            (place, &unit[value].kind)
            && matches!(unit[current].kind, ExprKind::Current)
        {
            let step = self.single_cell(step).and_then(|step| self.register(step, Leaf::INT))?;
            let (before, after) =
                (self.register(self.cells[cell], Leaf::INDEX)?, self.code.new_value(Class::Index));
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
        let new = self.value(value)?;
        self.assigned.pop();
        self.at(span);
        self.store(place, ty, &new)?;
        Ok(old.unwrap_or(new))
    }
}
