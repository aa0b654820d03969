//! Counting and permuting bits, checked arithmetic, and the other intrinsics.

use itertools::Itertools;
use smallvec::smallvec;

use super::cell::{Cell, Value};
use super::context::{INDEX_WIDTH, Lowering};
use super::layout::bits_of;
use super::operators::operator_of;
use crate::arith::hwarith::{self, Operator, Predicate};
use crate::c::intrinsic::Intrinsic;
use crate::c::tree::{BinaryOp, ExprId, ExprKind};
use crate::c::types::Type;
use crate::ir::{Check, CheckKind, Node, Op, Piece};
use crate::source::{Error, Result, Span};

fn is_signed(ty: &Type) -> bool {
    ty.modal_format().is_some_and(|format| format.signed)
}

impl Lowering<'_> {
    pub(super) fn lower_intrinsic(
        &mut self,
        intrinsic: Intrinsic,
        arguments: &[ExprId],
        ty: &Type,
        span: Span,
    ) -> Result<Value> {
        let result = match (intrinsic, arguments) {
            (Intrinsic::CopyBytes, &[to, from, length]) => {
                let (to, from, length) = (
                    self.lower_pointer(to)?,
                    self.lower_pointer(from)?,
                    self.lower_scalar(length)?,
                );
                let length = self
                    .known_index(length)
                    .ok_or_else(|| Error::at(span, "the length of this copy is not a constant"))?;
                return self
                    .copy_bytes(to, from, length as u64, span)
                    .map(|()| smallvec![Cell::Pointer(to)]);
            }
            (Intrinsic::Assert, &[condition, text]) => {
                return self.lower_assert(condition, text, span).map(|()| Value::new());
            }
            (Intrinsic::IsConstant, &[operand]) => {
                // The operand has no effects.
                let before = self.path.clone();
                let value = self.lower_value(operand)?;
                self.path = before;
                let is_constant = value
                    .iter()
                    .all(|cell| cell.bits().is_some_and(|bits| self.known_flag(bits).is_some()));
                self.builder.literal(1, is_constant.into())
            }
            (Intrinsic::Overflows(op), &[left, right, result]) => {
                self.lower_checked_arithmetic(op, [left, right], result, span)?
            }
            (Intrinsic::Math(function), _) => {
                let arguments: Vec<_> =
                    arguments.iter().map(|&argument| self.lower_scalar(argument)).try_collect()?;
                self.build_math_function(function, &arguments, span)?
            }
            (Intrinsic::RotateLeft | Intrinsic::RotateRight, &[value, amount]) => {
                let (value, amount) = (self.lower_scalar(value)?, self.lower_index(amount)?);
                self.rotate(value, amount, matches!(intrinsic, Intrinsic::RotateLeft))
            }
            (_, &[value]) => {
                self.lower_bit_string(value).map(|bits| self.build_bit_function(intrinsic, bits))?
            }
            _ => unreachable!("the checker counts the arguments"),
        };
        Ok(smallvec![Cell::Bits(self.builder.resize(result, bits_of(ty), false))])
    }

    fn build_bit_function(&mut self, intrinsic: Intrinsic, bits: Node) -> Node {
        let width = self.builder.width(bits);
        match intrinsic {
            Intrinsic::CountOnes => self.count_ones(bits),
            Intrinsic::LeadingZeros => self.count_leading_zeros(bits),
            Intrinsic::TrailingZeros => {
                let reversed = self.reverse(bits, 1);
                self.count_leading_zeros(reversed)
            }
            Intrinsic::RedundantSignBits => {
                let (sign, rest) =
                    (self.builder.sign_bit(bits), self.builder.slice(bits, 0, width - 1));
                let copies = self.builder.resize(sign, width - 1, true);
                let different = self.builder.xor(rest, copies);
                self.count_leading_zeros(different)
            }
            Intrinsic::FirstSet => {
                let (is_set, below) = (
                    self.builder.any(bits),
                    self.build_bit_function(Intrinsic::TrailingZeros, bits),
                );
                let [zero, one] =
                    [0, 1].map(|value| self.builder.literal(self.builder.width(below), value));
                let position = self.builder.add(below, one);
                self.builder.mux(is_set, position, zero)
            }
            Intrinsic::Parity => self.builder.unary(Op::ReduceXor, bits),
            Intrinsic::AllOnes => self.builder.unary(Op::ReduceAnd, bits),
            Intrinsic::ReverseBits => self.reverse(bits, 1),
            Intrinsic::ReverseBytes => self.reverse(bits, 8),
            _ => self.builder.literal(32, width.into()),
        }
    }

    /// Reverses the order of the groups of `group` bits.
    pub(super) fn reverse(&mut self, bits: Node, group: u32) -> Node {
        let groups = (0..self.builder.width(bits) / group)
            .map(|at| self.builder.slice(bits, at * group, group))
            .collect_vec();
        self.builder.concat(&groups)
    }

    fn count_ones(&mut self, bits: Node) -> Node {
        let singles =
            (0..self.builder.width(bits)).map(|at| self.builder.bit(bits, at)).collect_vec();
        let singles = singles
            .into_iter()
            .map(|bit| hwarith::Value::unsigned(&self.builder, bit))
            .collect_vec();
        singles
            .into_iter()
            .tree_reduce(|a, b| hwarith::add(&mut self.builder, a, b))
            .map_or(bits, hwarith::Value::node)
    }

    /// A tree over the bits, with a one below them so that zero counts as the width.
    fn count_leading_zeros(&mut self, bits: Node) -> Node {
        let width = self.builder.width(bits);
        let ones = self.builder.ones((width + 1).next_power_of_two() - width);
        let padded = self.builder.concat(&[bits, ones]);
        self.leading_zeros_of_nonzero(padded)
    }

    fn leading_zeros_of_nonzero(&mut self, bits: Node) -> Node {
        let half = self.builder.width(bits) / 2;
        if half == 0 {
            return self.builder.zeros(0);
        }
        let (high, low) = (self.builder.slice(bits, half, half), self.builder.slice(bits, 0, half));
        let is_clear = self.builder.equals(high, 0);
        let (of_high, of_low) =
            (self.leading_zeros_of_nonzero(high), self.leading_zeros_of_nonzero(low));
        let rest = self.builder.mux(is_clear, of_low, of_high);
        self.builder.concat(&[is_clear, rest])
    }

    fn rotate(&mut self, value: Node, amount: Node, is_left: bool) -> Node {
        let width = self.builder.width(value);
        let modulus = self.builder.literal(INDEX_WIDTH, width.into());
        let (amount, twice) =
            (self.builder.binary(Op::URem, amount, modulus), self.builder.concat(&[value, value]));
        let shifted = self.builder.binary(if is_left { Op::Shl } else { Op::Shr }, twice, amount);
        self.builder.slice(shifted, if is_left { width } else { 0 }, width)
    }

    fn lower_checked_arithmetic(
        &mut self,
        op: BinaryOp,
        [left, right]: [ExprId; 2],
        result: ExprId,
        span: Span,
    ) -> Result<Node> {
        let Type::Pointer(target) = &self.unit[result].ty else {
            unreachable!("the result is a pointer")
        };
        let operands = [(self.lower_scalar(left)?, left), (self.lower_scalar(right)?, right)];
        let [left, right] = operands.map(|(node, id)| {
            hwarith::Value::new(&self.builder, node, is_signed(&self.unit[id].ty))
        });
        let exact = hwarith::exact(
            &mut self.builder,
            operator_of(op).unwrap_or(Operator::Add),
            left,
            right,
        );
        let wrapped = hwarith::cast(
            &mut self.builder,
            exact,
            hwarith::Type::new(bits_of(&target.ty), is_signed(&target.ty)),
        );
        let pointer = self.lower_pointer(result)?;
        self.store(pointer, &target.ty, &[Cell::Bits(wrapped.node())], span)?;
        Ok(hwarith::icmp(&mut self.builder, Predicate::Ne, exact, wrapped).node())
    }

    fn lower_assert(&mut self, condition: ExprId, mut text: ExprId, span: Span) -> Result<()> {
        while let ExprKind::Convert(inner) | ExprKind::Decay(inner) | ExprKind::Temporary(inner) =
            self.unit[text].kind
        {
            text = inner;
        }
        let text = if let ExprKind::String(bytes) = &self.unit[text].kind {
            String::from_utf8_lossy(bytes)
        } else {
            "".into()
        };
        let holds = self.lower_scalar(condition)?;
        let fails = self.builder.not(holds);
        let fires = self.reached_with(fails);
        if self.known_flag(fires) == Some(true) {
            return Err(Error::at(span, format!("the assertion `{text}` fails for every input")));
        }
        let passes = self.builder.not(fires);
        self.asserted = self.builder.and(self.asserted, passes);
        let message = vec![Piece::Text(text.into_owned())];
        self.builder.check(Check {
            kind: CheckKind::Assert,
            fires,
            label: String::new(),
            message,
            span,
        });
        Ok(())
    }
}
