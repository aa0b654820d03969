//! Adders and comparators as two halves that work side by side.

use super::Builder;
use crate::ir::{Node, Op};

impl Builder {
    /// The low `bits` of a value, and the rest.
    pub(crate) fn cut(&mut self, value: Node, bits: u32) -> (Node, Node) {
        (self.slice(value, 0, bits), self.slice(value, bits, self.width(value) - bits))
    }

    /// `Add` or `Sub` of two values and a one-bit `carry`, cut above bit `bits - 1`. The high half
    /// does not wait for the low one: its carry picks h + 1 or h.
    pub(crate) fn add_in_halves(
        &mut self,
        op: Op,
        operands: [Node; 2],
        carry: Option<Node>,
        bits: u32,
    ) -> Node {
        let [(left_low, left_high), (right_low, right_high)] =
            operands.map(|it| self.cut(it, bits));
        let [left_low, right_low] = [left_low, right_low].map(|it| self.zero_extend(it, bits + 1));
        let mut low = self.binary(op, left_low, right_low);
        if let Some(carry) = carry {
            let carry = self.zero_extend(carry, bits + 1);
            low = self.binary(op, low, carry);
        }
        let (low, overflows) = self.cut(low, bits);
        let high = self.binary(op, left_high, right_high);
        let one = self.literal(self.width(high), 1);
        let stepped = self.binary(op, high, one);
        let high = self.mux(overflows, stepped, high);
        self.concat(&[high, low])
    }

    /// A comparison of at least two bits. The low halves decide only if the high ones are equal.
    pub(crate) fn compare_in_halves(&mut self, op: Op, operands: [Node; 2]) -> Node {
        let bits = self.width(operands[0]) / 2;
        let [(left_low, left_high), (right_low, right_high)] =
            operands.map(|it| self.cut(it, bits));
        let (high_op, low_op) = match op {
            Op::Slt => (Op::Slt, Op::Ult),
            Op::Sle => (Op::Slt, Op::Ule),
            Op::Ule => (Op::Ult, Op::Ule),
            _ => (op, op),
        };
        let high = self.binary(high_op, left_high, right_high);
        let low = self.binary(low_op, left_low, right_low);
        match op {
            Op::Eq => self.and(high, low),
            Op::Ne => self.or(high, low),
            _ => {
                let is_tied = self.eq(left_high, right_high);
                self.mux(is_tied, low, high)
            }
        }
    }
}
