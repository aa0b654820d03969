//! A weighted sum of bits modulo 2^128, and the range of its values.

use std::collections::BinaryHeap;

use rustc_hash::FxHashMap;

use super::graph::{Lit, NodeId};

/// Half of the modulus: the weight of the top bit of a word.
pub(super) const HALF: u128 = 1 << 127;

/// A total that may pass the modulus.
#[derive(Clone, Copy, Default)]
struct Total {
    wraps: u32,
    rest: u128,
}

impl Total {
    fn add(&mut self, amount: u128) {
        let (rest, wraps) = self.rest.overflowing_add(amount);
        *self = Total { wraps: self.wraps + u32::from(wraps), rest };
    }

    fn subtract(&mut self, amount: u128) {
        let (rest, wraps) = self.rest.overflowing_sub(amount);
        *self = Total { wraps: self.wraps - u32::from(wraps), rest };
    }
}

#[derive(Clone, Copy)]
struct Term {
    weight: u128,
    /// Whether it has been looked at, and left as it is.
    is_settled: bool,
}

/// Each weight counts as the integer nearest to zero, so the values run from `least` over `span`.
#[derive(Default)]
pub(super) struct Polynomial {
    terms: FxHashMap<NodeId, Term>,
    queue: BinaryHeap<NodeId>,
    least: u128,
    span: Total,
    settled_span: Total,
}

/// An exact equation over the integers: the weighted bits add up to `total`.
pub(super) struct Equation {
    /// The lightest first.
    pub(super) terms: Vec<(Lit, u128)>,
    pub(super) total: u128,
}

fn is_negative(weight: u128) -> bool {
    weight >= HALF
}

fn size(weight: u128) -> u128 {
    (weight as i128).unsigned_abs()
}

/// A weight as that of the other polarity, if `lit` is inverted: w ~x = w - w x.
pub(super) fn oriented(lit: Lit, weight: u128) -> u128 {
    if lit.is_inverted() { weight.wrapping_neg() } else { weight }
}

impl Polynomial {
    pub(super) fn weight(&self, lit: Lit) -> u128 {
        self.terms.get(&lit.node()).map_or(0, |term| oriented(lit, term.weight))
    }

    pub(super) fn add_constant(&mut self, amount: u128) {
        self.least = self.least.wrapping_add(amount);
    }

    pub(super) fn add(&mut self, lit: Lit, weight: u128) {
        if lit.is_inverted() {
            self.add_constant(weight);
        }
        if lit.is_constant() || weight == 0 {
            return;
        }
        let old = self.terms.remove(&lit.node());
        let old_weight = old.map_or(0, |term| term.weight);
        let new_weight = old_weight.wrapping_add(oriented(lit, weight));
        self.span.subtract(size(old_weight));
        self.span.add(size(new_weight));
        if is_negative(old_weight) {
            self.least = self.least.wrapping_sub(old_weight);
        }
        if is_negative(new_weight) {
            self.add_constant(new_weight);
        }
        if old.is_some_and(|term| term.is_settled) {
            self.settled_span.subtract(size(old_weight));
        }
        if new_weight != 0 {
            self.terms.insert(lit.node(), Term { weight: new_weight, is_settled: false });
            if old.is_none_or(|term| term.is_settled) {
                self.queue.push(lit.node());
            }
        }
    }

    /// The latest node that is neither gone nor settled.
    pub(super) fn next_open(&mut self) -> Option<NodeId> {
        loop {
            let node = *self.queue.peek()?;
            if self.terms.get(&node).is_some_and(|term| !term.is_settled) {
                return Some(node);
            }
            self.queue.pop();
        }
    }

    /// Leaves an open term as it is, until its weight changes.
    pub(super) fn settle(&mut self, node: NodeId) {
        if let Some(term) = self.terms.get_mut(&node) {
            term.is_settled = true;
            self.settled_span.add(size(term.weight));
        }
    }

    /// Whether the settled terms alone range too widely for any conclusion.
    pub(super) fn is_hopeless(&self) -> bool {
        self.settled_span.wraps >= 2
    }

    /// Whether no values of the bits give `HALF`.
    pub(super) fn excludes_half(&self) -> bool {
        self.span.wraps == 0 && HALF.wrapping_sub(self.least) > self.span.rest
    }

    /// Given that the polynomial is `HALF` times `top`, which is not among its terms: an equation
    /// without the modulus, if the range holds only one multiple of that.
    pub(super) fn exact_equation(&self, top: NodeId) -> Option<Equation> {
        let mut span = self.span;
        span.add(HALF);
        if span.wraps > 1 || self.terms.contains_key(&top) {
            return None;
        }
        // Both p + HALF top and p - HALF + HALF ~top are multiples of the modulus.
        let lifts = [(Lit::of(top), self.least), (!Lit::of(top), self.least.wrapping_sub(HALF))];
        let mut totals = lifts.into_iter().map(|(top, least)| (top, least.wrapping_neg()));
        let (top, total) = totals.find(|&(_, total)| span.wraps == 0 || total > span.rest)?;
        let positive = |(&node, term): (&NodeId, &Term)| {
            (Lit::of(node) ^ is_negative(term.weight), size(term.weight))
        };
        let mut terms: Vec<_> = self.terms.iter().map(positive).collect();
        terms.sort_unstable_by_key(|&(lit, weight)| (weight, lit));
        terms.push((top, HALF));
        let shift = terms.iter().fold(total, |all, term| all | term.1).trailing_zeros();
        terms.iter_mut().for_each(|term| term.1 >>= shift);
        Some(Equation { terms, total: total >> shift })
    }
}
