//! Products and sums of many terms in carry-save form: rows of full adders that take three
//! numbers to two, and one adder at the end.

use std::collections::VecDeque;

use cranelift_entity::SecondaryMap;

use crate::ir::{Builder, Node, Op, Rewriter};
use crate::num::Bits;
use crate::technology::{Digit, Extent, signed_digits};

/// The unsigned number `node` times 2^`low`.
#[derive(Clone, Copy)]
struct Row {
    node: Node,
    low: u32,
}

struct Rows<'a> {
    builder: &'a mut Builder,
    constant: Bits,
    rows: VecDeque<Row>,
}

/// The sum or product `root`, with the `is_inner` ones that it takes in.
pub(super) fn in_carry_save(
    rewriter: &mut Rewriter,
    root: Node,
    is_inner: &SecondaryMap<Node, bool>,
) -> Node {
    let old = rewriter.old;
    let (mut pending, mut terms) = (vec![(root, false)], Vec::new());
    while let Some((node, is_negative)) = pending.pop() {
        let (op, operands) = (old.op(node), old.operands(node));
        if node != root && !is_inner[node] {
            terms.push((node, rewriter.get(node), None, is_negative));
        } else if op == Op::Mul {
            let [left, right] = [0, 1].map(|place| rewriter.get(operands[place]));
            terms.push((node, left, Some(right), is_negative));
        } else {
            pending.push((operands[0], is_negative));
            pending.push((operands[1], is_negative != (op == Op::Sub)));
        }
    }
    // What is computed first tends to be ready first.
    terms.sort_by_key(|term| term.0);
    let constant = Bits::zero(old.width(root));
    let mut rows = Rows { builder: &mut rewriter.builder, constant, rows: VecDeque::new() };
    for (_, value, factor, is_negative) in terms {
        match factor {
            Some(factor) => rows.add_product(value, factor, is_negative),
            None => rows.add(value, None, 0, is_negative),
        }
    }
    rows.total()
}

impl Rows<'_> {
    fn width(&self) -> u32 {
        self.constant.width()
    }

    fn add_constant(&mut self, value: &Bits, shift: u32, is_negative: bool) {
        let value = value.resize(self.width(), false).shl(shift);
        self.constant = self.constant.add(&if is_negative { value.neg() } else { value });
    }

    /// Adds or subtracts `value` times 2^`shift`, or nothing while `gate` is clear. Signs go into
    /// the constant: flipping the top bit of a signed n-bit x adds 2^(n-1), and ~x is 2^n - 1 - x.
    fn add(&mut self, value: Node, gate: Option<Node>, shift: u32, is_negative: bool) {
        if let (Some(constant), None) = (self.builder.as_constant(value).cloned(), gate) {
            return self.add_constant(&constant, shift, is_negative);
        }
        let extent = Extent::of(&self.builder.module, value);
        let top = extent.bits.min(self.width() - shift);
        let Some(bits) = top.checked_sub(extent.low_zeros).filter(|&bits| bits > 0) else { return };
        let (mut node, low) =
            (self.builder.slice(value, extent.low_zeros, bits), shift + extent.low_zeros);
        if let Some(gate) = gate {
            let mask = self.builder.sign_extend(gate, bits);
            node = self.builder.and(node, mask);
        }
        if extent.is_signed && low + bits < self.width() {
            let (rest, sign) = self.builder.cut(node, bits - 1);
            let flipped = self.builder.not(sign);
            node = self.builder.concat(&[flipped, rest]);
            self.add_constant(&Bits::signed_min(bits), low, !is_negative);
        }
        if is_negative {
            node = self.builder.not(node);
            self.add_constant(&Bits::ones(bits), low, true);
        }
        self.rows.push_back(Row { node, low });
    }

    fn add_product(&mut self, left: Node, right: Node, is_negative: bool) {
        for (value, factor) in [(left, right), (right, left)] {
            if let Some(digits) = self.builder.as_constant(factor).map(signed_digits) {
                for Digit { shift, is_negative: is_subtracted } in digits {
                    self.add(value, None, shift, is_negative != is_subtracted);
                }
                return;
            }
        }
        let extent = |node| Extent::of(&self.builder.module, node);
        let rows = |node| extent(node).bits.saturating_sub(extent(node).low_zeros);
        let (value, factor) = if rows(left) < rows(right) { (right, left) } else { (left, right) };
        let Extent { bits, is_signed, low_zeros, .. } = extent(factor);
        for shift in low_zeros..bits {
            let (gate, is_sign) = (self.builder.bit(factor, shift), is_signed && shift + 1 == bits);
            self.add(value, Some(gate), shift, is_negative != is_sign);
        }
    }

    fn top(&self, row: Row) -> u32 {
        row.low + self.builder.width(row.node)
    }

    /// A row as bits `low..top` of the sum, which hold all of it.
    fn placed(&mut self, row: Row, low: u32, top: u32) -> Node {
        let [above, below] = [top - self.top(row), row.low - low].map(|it| self.builder.zeros(it));
        self.builder.concat(&[above, row.node, below])
    }

    /// a + b + c = (a ^ b ^ c) + 2 majority(a, b, c), which is zero where only one row has bits.
    fn compress(&mut self, three: [Row; 3]) {
        let (mut lows, mut tops) = (three.map(|row| row.low), three.map(|row| self.top(row)));
        lows.sort_unstable();
        tops.sort_unstable();
        let [a, b, c] = three.map(|row| self.placed(row, lows[0], tops[2]));
        let differ = self.builder.xor(a, b);
        self.rows.push_back(Row { node: self.builder.xor(differ, c), low: lows[0] });
        let bits = tops[1].min(self.width() - 1).saturating_sub(lows[1]);
        if bits > 0 {
            let [a, b, c, differ] =
                [a, b, c, differ].map(|it| self.builder.slice(it, lows[1] - lows[0], bits));
            let (both, either) = (self.builder.and(a, b), self.builder.and(differ, c));
            self.rows.push_back(Row { node: self.builder.or(both, either), low: lows[1] + 1 });
        }
    }

    fn total(mut self) -> Node {
        let (width, low) = (self.width(), self.constant.trailing_zeros());
        if !self.constant.is_zero() {
            let bits = self.constant.slice(low, self.constant.significant_bits() - low);
            self.rows.push_front(Row { node: self.builder.constant(bits), low });
        }
        while self.rows.len() > 2 {
            let three = [0, 1, 2].map(|place| self.rows[place]);
            self.rows.drain(..3);
            self.compress(three);
        }
        // Below the higher of the two rows there is nothing to add.
        let shared = self.rows.iter().map(|row| row.low).max().unwrap_or(0);
        let (mut low, mut high) = (self.builder.zeros(shared), self.builder.zeros(width - shared));
        while let Some(row) = self.rows.pop_front() {
            let whole = self.placed(row, 0, width);
            let (below, above) = self.builder.cut(whole, shared);
            (low, high) = (self.builder.or(low, below), self.builder.add(high, above));
        }
        self.builder.concat(&[high, low])
    }
}
