//! Long division, a bit of the quotient at a time.

use super::Builder;
use crate::ir::Node;

impl Builder {
    pub(crate) fn negate_if(&mut self, condition: Node, value: Node) -> Node {
        let negated = self.neg(value);
        self.mux(condition, negated, value)
    }

    /// The unsigned quotient, as wide as the dividend, and the remainder, no wider than either.
    /// The first steps are narrow, as the remainder so far is.
    pub(crate) fn long_division(&mut self, dividend: Node, divisor: Node) -> (Node, Node) {
        let divisor_bits = self.width(divisor);
        let (mut quotient, mut remainder) = (Vec::new(), self.zeros(0));
        for at in (0..self.width(dividend)).rev() {
            let next = self.bit(dividend, at);
            let partial = self.concat(&[remainder, next]);
            let bits = self.width(partial);
            let kept = bits.min(divisor_bits);
            let (low, high) = self.cut(divisor, kept);
            let [left, right] = [partial, low].map(|it| self.zero_extend(it, bits + 1));
            let difference = self.sub(left, right);
            let (borrows, is_wider) = (self.sign_bit(difference), self.any(high));
            let is_too_large = self.or(borrows, is_wider);
            let [restored, reduced] = [partial, difference].map(|it| self.slice(it, 0, kept));
            remainder = self.mux(is_too_large, restored, reduced);
            quotient.push(self.not(is_too_large));
        }
        (self.concat(&quotient), remainder)
    }
}
