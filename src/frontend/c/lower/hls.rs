//! Operators and conversions on the HLS types.

use super::context::Lowering;
use super::layout::bits_of;
use super::operators::{Operand, operator_of, predicate_of};
use crate::arith::fixed::Scaled;
use crate::arith::float::Layout;
use crate::c::tree::BinaryOp;
use crate::c::types::{HlsType, Type, Vendor};
use crate::ir::{Node, Op, Piece};
use crate::num::fixed::{ModalFormat, Quantisation};
use crate::source::Span;

fn format_of(ty: &Type) -> ModalFormat {
    ty.modal_format().unwrap_or(ModalFormat::new(1, 0, false))
}

impl Lowering<'_> {
    fn as_scaled(&self, Operand { node, ty }: Operand) -> Scaled {
        Scaled::new(&self.builder, node, format_of(ty))
    }

    /// A conversion from or to an HLS type, but not to `bool`.
    pub(super) fn convert_hls(&mut self, value: Node, from: &Type, to: &Type) -> Node {
        if let Type::Float(_) = to {
            return self
                .as_scaled(Operand::new(value, from))
                .to_float(&mut self.builder, Layout::of_width(bits_of(to)));
        }
        let mut format = format_of(to);
        // To an integer, `ap` goes toward zero and `ac` down.
        let is_ap =
            [from, to].iter().any(|ty| matches!(ty, Type::Hls(HlsType { vendor: Vendor::Ap, .. })));
        if is_ap && !matches!(to, Type::Hls(HlsType { is_fixed: true, .. })) {
            format.quantisation = Quantisation::TowardZero;
        }
        let exact = match from {
            Type::Float(_) => Scaled::from_float(&mut self.builder, value, format),
            _ => self.as_scaled(Operand::new(value, from)),
        };
        exact.fit(&mut self.builder, format)
    }

    pub(super) fn build_hls_binary(
        &mut self,
        op: BinaryOp,
        operands: [Operand; 2],
        ty: &Type,
        span: Span,
    ) -> Node {
        let [left, right] = operands.map(|operand| self.as_scaled(operand));
        if let Some(predicate) = predicate_of(op) {
            return left.compare(&mut self.builder, predicate, right);
        } else if op.is_shift() {
            return self.shift_either_way(op, operands);
        } else if let Some(operator) = operator_of(op) {
            if matches!(op, BinaryOp::Div | BinaryOp::Rem) {
                let is_zero = self.builder.equals(operands[1].node, 0);
                self.warn_if(is_zero, span, || vec![Piece::Text("division by zero".into())]);
            }
            return left.combine(&mut self.builder, operator, right, format_of(ty));
        }
        let [left, right] =
            [left, right].map(|operand| operand.fit(&mut self.builder, format_of(ty)));
        self.build_bitwise(op, left, right)
    }

    /// A negative amount shifts the other way, and a large one empties the value.
    fn shift_either_way(&mut self, op: BinaryOp, operands: [Operand; 2]) -> Node {
        let [Operand { node: value, ty }, Operand { node: amount, ty: amount_type }] = operands;
        let right = if format_of(ty).signed { Op::Sra } else { Op::Shr };
        let (forward, backward) =
            if op == BinaryOp::Shl { (Op::Shl, right) } else { (right, Op::Shl) };
        let shifted = self.builder.binary(forward, value, amount);
        if !format_of(amount_type).signed {
            return shifted;
        }
        let (is_negative, magnitude) = (self.builder.sign_bit(amount), self.builder.neg(amount));
        let opposite = self.builder.binary(backward, value, magnitude);
        self.builder.mux(is_negative, opposite, shifted)
    }
}
