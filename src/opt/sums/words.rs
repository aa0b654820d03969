//! A sum as `+` and `*` for synthesis to merge, from terms that have no sign extension.
//!
//! With its sign bit inverted, a signed x of n bits is the unsigned x + 2^(n-1). Likewise ~x is
//! 2^n - 1 - x. The corrections of all the terms join the constant.

use crate::ir::{Builder, Node, bits_from, low_bits};
use crate::opt::arrival::earliest_first;
use crate::opt::structures::{Addend, Number, Terms};

/// What an adder adds to a path when it joins a carry-save tree.
const ROW_DELAY: u32 = 3;
/// After no more rows than this, synthesis makes fewer gates if the constant is added last. In a
/// larger tree it goes first, off the longest path.
const FEW_ROWS: usize = 3;

/// A value as wide as the sum, and whether it is subtracted.
type Row = (Node, bool);

struct Rows<'b> {
    builder: &'b mut Builder,
    width: u32,
    /// With two rows there is one adder, and a sign extension costs nothing.
    is_plain: bool,
    constant: i128,
    rows: Vec<(u32, Row)>,
    /// When the term being added is ready.
    time: u32,
}

/// `times` says when each addend is ready, in gates.
pub(super) fn sum_in_words(builder: &mut Builder, terms: &Terms, times: &[u32]) -> Node {
    let is_plain = terms.addends.len() + usize::from(!terms.constant.is_zero()) <= 2
        && terms.addends.iter().all(|addend| addend.factor.is_none());
    let (width, constant) = (terms.constant.width(), low_bits(&terms.constant) as i128);
    let mut rows = Rows { builder, width, is_plain, constant, rows: Vec::new(), time: 0 };
    for (&Addend { value, factor, shift, is_negative }, &time) in terms.addends.iter().zip(times) {
        rows.time = time;
        match factor {
            None => rows.add(value, shift, is_negative),
            Some(factor) => rows.add_product(value, factor, shift, is_negative),
        }
    }
    rows.total()
}

impl Rows<'_> {
    /// A leaf times 2^`shift`, in `width` bits.
    fn place(&mut self, leaf: Number, shift: u32, width: u32) -> Node {
        let shift = shift.min(width);
        let (high, low) = (
            self.builder.resize(leaf.node, width - shift, leaf.is_signed),
            self.builder.zeros(shift),
        );
        self.builder.concat(&[high, low])
    }

    fn correct(&mut self, amount: i128, shift: u32) {
        self.constant = self.constant.wrapping_add(amount.wrapping_shl(shift));
    }

    fn add(&mut self, mut leaf: Number, shift: u32, mut is_negative: bool) {
        let bits = self.builder.width(leaf.node);
        if shift >= self.width {
            return;
        }
        if !self.is_plain && bits + shift < self.width {
            let (mut top, mut rest) =
                (self.builder.sign_bit(leaf.node), self.builder.slice(leaf.node, 0, bits - 1));
            let half = i128::from(leaf.is_signed) << (bits - 1);
            if leaf.is_signed {
                top = if is_negative { top } else { self.builder.not(top) };
                rest = if is_negative { self.builder.not(rest) } else { rest };
                leaf.node = self.builder.concat(&[top, rest]);
            } else if is_negative {
                leaf.node = self.builder.not(leaf.node);
            }
            self.correct(if is_negative { half + 1 - (1 << bits) } else { -half }, shift);
            (leaf.is_signed, is_negative) = (false, false);
        }
        let row = self.place(leaf, shift, self.width);
        self.rows.push((self.time, (row, is_negative)));
    }

    /// A signed x is its low bits, less 2^(n-1) if its sign is set. So its product with y is an
    /// unsigned one, less one row that holds y or zero.
    fn add_product(&mut self, left: Number, right: Number, shift: u32, is_negative: bool) {
        let (mut factors, room) = ([left, right], self.width - shift);
        for side in 0..2 {
            let (own, other) = (factors[side], factors[1 - side]);
            let bits = self.builder.width(own.node);
            if own.is_signed && (1..room).contains(&bits) {
                let sign = self.builder.sign_bit(own.node);
                let mask = self.builder.sign_extend(sign, self.builder.width(other.node).max(1));
                let other = if self.builder.width(other.node) == 0 {
                    self.builder.zeros(1)
                } else {
                    other.node
                };
                let node = self.builder.and(other, mask);
                self.add(Number { node, ..factors[1 - side] }, shift + bits - 1, !is_negative);
                factors[side] =
                    Number { node: self.builder.slice(own.node, 0, bits - 1), is_signed: false };
            }
        }
        let (left, right) =
            (self.place(factors[0], shift, self.width), self.place(factors[1], 0, self.width));
        let product = self.builder.mul(left, right);
        self.rows.push((self.time, (product, is_negative)));
    }

    fn total(self) -> Node {
        let Rows { builder, width, constant, mut rows, .. } = self;
        let constant = builder.constant(bits_from(width, constant as u128));
        if rows.is_empty() || builder.as_constant(constant).is_some_and(|value| !value.is_zero()) {
            let time = if rows.len() <= FEW_ROWS { u32::MAX } else { 0 };
            rows.push((time, (constant, false)));
        }
        let combine = |(left, left_is_negative): Row, (right, right_is_negative): Row| match (
            left_is_negative,
            right_is_negative,
        ) {
            (false, true) => (builder.sub(left, right), false),
            (true, false) => (builder.sub(right, left), false),
            _ => (builder.add(left, right), left_is_negative),
        };
        let (total, is_negative) =
            earliest_first(rows, ROW_DELAY, combine).expect("at least one row");
        if is_negative { builder.neg(total) } else { total }
    }
}
