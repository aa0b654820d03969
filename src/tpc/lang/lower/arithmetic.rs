//! Operators on one register.

use smallvec::smallvec;

use super::cell::{Cell, Leaf, decode, encode};
use super::{Lowering, Origin};
use crate::c::fold;
use crate::c::tree::{BinaryOp, Constant, UnaryOp};
use crate::c::types::Type;
use crate::num::float::ElementType;
use crate::source::Result;
use crate::tpc::ir::{ALL_DIMENSIONS, Arithmetic, Class, Op, Operation};
use crate::tpc::isa::Compare;
use crate::tpc::lang::types::scalar;

/// The operation for an operator other than a division.
fn operation_of(op: BinaryOp, leaf: Leaf) -> Operation {
    let compare = |compare| Operation::Compare(compare, leaf.element);
    let arithmetic = match op {
        BinaryOp::Add => Arithmetic::Add,
        BinaryOp::Sub => Arithmetic::Sub,
        BinaryOp::Mul => Arithmetic::Mul,
        BinaryOp::And => Arithmetic::And,
        BinaryOp::Or => Arithmetic::Or,
        BinaryOp::Xor => Arithmetic::Xor,
        BinaryOp::Shl => Arithmetic::ShiftLeft,
        BinaryOp::Shr => Arithmetic::ShiftRight,
        BinaryOp::Eq => return compare(Compare::Eq),
        BinaryOp::Ne => return compare(Compare::Ne),
        BinaryOp::Lt => return compare(Compare::Lt),
        BinaryOp::Le => return compare(Compare::Le),
        BinaryOp::Gt => return compare(Compare::Gt),
        BinaryOp::Ge => return compare(Compare::Ge),
        BinaryOp::Div | BinaryOp::Rem => unreachable!("a division is a call"),
    };
    match leaf.class {
        Class::Index => Operation::IndexArithmetic(arithmetic, ALL_DIMENSIONS),
        _ if leaf.is_predicate() => Operation::Logic(arithmetic),
        _ => Operation::Arithmetic(arithmetic, leaf.element),
    }
}

impl Lowering<'_, '_> {
    pub(super) fn lower_unary(&mut self, op: UnaryOp, cell: Cell, leaf: Leaf) -> Result<Cell> {
        let sign = 1 << (leaf.element.bits() - 1);
        match (op, cell) {
            (_, Cell::Constant(bits)) if leaf.is_predicate() => {
                Ok(Cell::Constant((bits == 0).into()))
            }
            _ if leaf.is_predicate() => self.compute(Operation::Not, leaf.class, leaf, &[cell]),
            (UnaryOp::Negate, _) if leaf.element.is_float() => {
                self.operate(BinaryOp::Xor, cell, leaf.fill(sign), leaf)
            }
            (UnaryOp::Negate, _) => self.operate(BinaryOp::Sub, Cell::Constant(0), cell, leaf),
            _ => self.operate(BinaryOp::Xor, cell, leaf.fill(u32::MAX), leaf),
        }
    }

    /// The result if it is known without an instruction, as for `2 + 3` or `x * 1`.
    fn fold_operator(&self, op: BinaryOp, left: Cell, right: Cell, leaf: Leaf) -> Option<Cell> {
        use BinaryOp::{Add, And, Mul, Or, Shl, Shr, Sub, Xor};
        let element = leaf.element;
        match (op, left, right) {
            (And, Cell::Constant(a), Cell::Constant(b)) => Some(Cell::Constant(a & b)),
            (Or, Cell::Constant(a), Cell::Constant(b)) => Some(Cell::Constant(a | b)),
            (Xor, Cell::Constant(a), Cell::Constant(b)) => Some(Cell::Constant(a ^ b)),
            (And | Or, known @ Cell::Constant(bits), other)
            | (And | Or, other, known @ Cell::Constant(bits))
                if leaf.is_predicate() =>
            {
                Some(if (bits != 0) == (op == And) { other } else { known })
            }
            (_, Cell::Constant(a), Cell::Constant(b))
                if [leaf.fill(a), leaf.fill(b)] == [left, right] =>
            {
                let ([a, b], ty) =
                    ([a, b].map(|bits| decode(bits & element.mask(), element)), scalar(element));
                let result = fold::binary(op, (&a, &ty), (&b, &ty), &ty, self.rules).ok()?;
                // What the device makes of a subnormal or a NaN is left to it.
                let is_plain = |constant: &Constant| {
                    let bits = u64::from(encode(constant, element));
                    element.float_format().is_none_or(|format| {
                        let exponent = bits & format.exponent_mask();
                        bits & format.fraction_mask() == 0
                            || exponent != 0 && exponent != format.exponent_mask()
                    })
                };
                if !is_plain(&a) || !is_plain(&b) {
                    None
                } else if op.is_comparison() {
                    Some(Cell::Constant(result.is_true().into()))
                } else {
                    is_plain(&result).then(|| leaf.fill(encode(&result, element)))
                }
            }
            _ if element.is_float() => None,
            (Add | Sub | Or | Xor | Shl | Shr, other, Cell::Constant(0))
            | (Add | Or | Xor, Cell::Constant(0), other) => Some(other),
            (Mul, one, other) | (Mul, other, one) if one == leaf.fill(1) => Some(other),
            _ => None,
        }
    }

    pub(super) fn operate(
        &mut self,
        op: BinaryOp,
        left: Cell,
        right: Cell,
        leaf: Leaf,
    ) -> Result<Cell> {
        if let Some(result) = self.fold_operator(op, left, right, leaf) {
            return Ok(result);
        }
        let (element, operands) = (leaf.element, [left, right]);
        match op {
            BinaryOp::Div | BinaryOp::Rem => self.divide(op, left, right, leaf),
            _ if leaf.is_predicate() || leaf.class == Class::Index => {
                self.compute(operation_of(op, leaf), leaf.class, leaf, &operands)
            }
            _ if op.is_comparison() => {
                let class = if leaf.class == Class::Vector {
                    Class::VectorPredicate
                } else {
                    Class::ScalarPredicate
                };
                self.compute(operation_of(op, leaf), class, leaf, &operands)
            }
            BinaryOp::Mul if leaf.class == Class::Vector && !element.is_float() => {
                self.multiply_lanes(left, right, leaf)
            }
            // ASH shifts left by a signed amount; SHR would bring in zeros.
            BinaryOp::Shr if element.is_signed() => {
                let amount = self.lower_unary(UnaryOp::Negate, right, leaf)?;
                self.compute(
                    Operation::Arithmetic(Arithmetic::Scale, element),
                    leaf.class,
                    leaf,
                    &[left, amount],
                )
            }
            _ => self.compute(operation_of(op, leaf), leaf.class, leaf, &operands),
        }
    }

    /// The low bits of each product. Not every device multiplies bytes, so narrow elements take
    /// turns at the bottom of their words.
    fn multiply_lanes(&mut self, left: Cell, right: Cell, leaf: Leaf) -> Result<Cell> {
        let (element, words) = (leaf.element, Leaf { element: ElementType::U32, ..leaf });
        if element.bytes() == 4 {
            let halves = self.code.new_values(Class::Vector, 2);
            let (left, right) =
                (self.put_in_register(left, leaf)?, self.put_in_register(right, leaf)?);
            let op =
                Op::of(operation_of(BinaryOp::Mul, leaf)).write_all(&halves).read(left).read(right);
            return self.push(op.lanewise(4)).map(|()| Cell::Value(halves[0]));
        }
        (0..32).step_by(element.bits() as usize).try_fold(Cell::Constant(0), |result, low| {
            let factor = self.operate(BinaryOp::Shr, left, Cell::Constant(low), words)?;
            let mask = Cell::Constant(element.mask() << low);
            let in_place = self.operate(BinaryOp::And, right, mask, words)?;
            let product = self.operate(BinaryOp::Mul, factor, in_place, words)?;
            let kept = self.operate(BinaryOp::And, product, mask, words)?;
            self.operate(BinaryOp::Or, result, kept, words)
        })
    }

    fn divide(&mut self, op: BinaryOp, left: Cell, right: Cell, leaf: Leaf) -> Result<Cell> {
        let quotient = match (leaf.element, right) {
            (ElementType::I32 | ElementType::U32, Cell::Constant(0)) => {
                return self.error("division by zero");
            }
            (ElementType::U32, Cell::Constant(divisor)) if divisor.is_power_of_two() => {
                self.operate(BinaryOp::Shr, left, Cell::Constant(divisor.ilog2()), leaf)?
            }
            // A negative dividend is first moved up, so that the shift rounds toward zero.
            (ElementType::I32, Cell::Constant(divisor @ ..0x8000_0000))
                if divisor.is_power_of_two() =>
            {
                let sign = self.operate(BinaryOp::Shr, left, Cell::Constant(31), leaf)?;
                let bias = self.operate(BinaryOp::And, sign, Cell::Constant(divisor - 1), leaf)?;
                let moved = self.operate(BinaryOp::Add, left, bias, leaf)?;
                self.operate(BinaryOp::Shr, moved, Cell::Constant(divisor.ilog2()), leaf)?
            }
            (element, _) => {
                let name = match (element, leaf.class) {
                    (ElementType::F32, Class::Vector) => "v_div_f32",
                    (ElementType::F32, _) => "__bk_divide_float",
                    (ElementType::I32, _) => "__bk_divide_int",
                    (ElementType::U32, _) => "__bk_divide_unsigned",
                    _ => {
                        return self.error(format!(
                            "`/` is not supported on {element}: convert to f32 first"
                        ));
                    }
                };
                let Some(function) = self.dialect.library_function(name) else {
                    return self.error(format!("targets/tpc-c has no `{name}`"));
                };
                self.inline_call(
                    Origin::Library,
                    function,
                    vec![smallvec![left], smallvec![right]],
                    self.code.span,
                )?[0]
            }
        };
        if op == BinaryOp::Div {
            return Ok(quotient);
        }
        let whole = self.operate(BinaryOp::Mul, quotient, right, leaf)?;
        self.operate(BinaryOp::Sub, left, whole, leaf)
    }

    pub(super) fn test_nonzero(&mut self, cell: Cell, ty: &Type) -> Result<Cell> {
        self.operate(BinaryOp::Ne, cell, Cell::Constant(0), self.leaf(ty)?)
    }
}
