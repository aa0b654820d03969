//! Builds a sum from terms that have no sign extension.
//!
//! With its sign bit inverted, a signed x of n bits is the unsigned x + 2^(n-1). Likewise ~x is
//! 2^n - 1 - x. The corrections of all the terms join the constant.

use super::share::Pair;
use super::{Atom, Leaf, Sum, Term};
use crate::ir::{Builder, Node, Rewriter, bits_from};
use crate::opt::arrival::{Arrivals, earliest_first};

/// What an adder adds to a path when it joins a carry-save tree, and when it stands alone.
const ROW_DELAY: u32 = 3;
const ADDER_DELAY: u32 = 12;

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

pub(super) fn build(rewriter: &mut Rewriter, sum: &Sum, times: &Arrivals) -> Node {
    let (old, width) = (rewriter.old, rewriter.old.width(sum.root));
    let new = |leaf: Leaf| Leaf { node: rewriter.get(leaf.node), ..leaf };
    let timed = |term: &Term| match term.atom {
        Atom::Leaf(leaf) => (times[leaf.node], Atom::Leaf(new(leaf))),
        Atom::Product(a, b, label) => (
            times[a.node].max(times[b.node]).saturating_add(ADDER_DELAY),
            Atom::Product(new(a), new(b), label),
        ),
        Atom::Pair(pair) => {
            let time = times[pair.low.node].max(times[pair.high.node]).saturating_add(ADDER_DELAY);
            (time, Atom::Pair(Pair { low: new(pair.low), high: new(pair.high), ..pair }))
        }
    };
    let atoms = Vec::from_iter(sum.terms.iter().map(timed));
    let has_constant = sum.constant << (128 - width) != 0;
    let is_plain = atoms.len() + usize::from(has_constant) <= 2
        && !atoms.iter().any(|it| matches!(it.1, Atom::Product(..)));
    let mut rows = Rows {
        builder: &mut rewriter.builder,
        width,
        is_plain,
        constant: sum.constant,
        rows: Vec::new(),
        time: 0,
    };
    for (&Term { shift, is_negative, .. }, (time, atom)) in sum.terms.iter().zip(atoms) {
        rows.time = time;
        match atom {
            Atom::Leaf(leaf) => rows.add(leaf, shift, is_negative),
            Atom::Pair(pair) => rows.add_pair(pair, shift, is_negative),
            Atom::Product(left, right, label) => {
                let origin = rows.builder.origin();
                rows.builder.at_label(old.span(sum.root), label);
                rows.add_product(left, right, shift, is_negative);
                rows.builder.at_label(origin.0, origin.1);
            }
        }
    }
    rows.total()
}

impl Rows<'_> {
    /// A leaf times 2^`shift`, in `width` bits.
    fn placed(&mut self, leaf: Leaf, shift: u32, width: u32) -> Node {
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

    fn add(&mut self, mut leaf: Leaf, shift: u32, mut is_negative: bool) {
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
        let row = self.placed(leaf, shift, self.width);
        self.rows.push((self.time, (row, is_negative)));
    }

    fn add_pair(&mut self, pair: Pair, shift: u32, is_negative: bool) {
        let (bits, is_signed) = pair.size(&self.builder.module);
        let (low, high) =
            (self.placed(pair.low, 0, bits), self.placed(pair.high, pair.shift, bits));
        let node =
            if pair.subtracts { self.builder.sub(low, high) } else { self.builder.add(low, high) };
        self.add(Leaf { node, is_signed }, shift, is_negative);
    }

    /// A signed x is its low bits, less 2^(n-1) if its sign is set. So its product with y is an
    /// unsigned one, less one row that holds y or zero.
    fn add_product(&mut self, left: Leaf, right: Leaf, shift: u32, is_negative: bool) {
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
                self.add(Leaf { node, ..factors[1 - side] }, shift + bits - 1, !is_negative);
                factors[side] =
                    Leaf { node: self.builder.slice(own.node, 0, bits - 1), is_signed: false };
            }
        }
        let (left, right) =
            (self.placed(factors[0], shift, self.width), self.placed(factors[1], 0, self.width));
        let product = self.builder.mul(left, right);
        self.rows.push((self.time, (product, is_negative)));
    }

    fn total(self) -> Node {
        let Rows { builder, width, constant, mut rows, .. } = self;
        let constant = builder.constant(bits_from(width, constant as u128));
        if rows.is_empty() || builder.as_constant(constant).is_some_and(|it| !it.is_zero()) {
            rows.push((0, (constant, false)));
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
