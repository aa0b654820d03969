//! What is known of each node for every input: some of its bits, and a range.
//!
//! A node's range holds an integer that equals the node modulo 2^width. So one interval serves
//! for both the signed and the unsigned reading, and survives a sum that wraps.

mod range;
mod transfer;

use cranelift_entity::EntityRef;

pub(crate) use range::Range;

use super::{Module, Node, Op};
use crate::num::Bits;

/// What is known of one value.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Facts {
    /// Those of the low 128 bits that are always clear.
    pub(crate) zeros: u128,
    /// Those that are always set.
    pub(crate) ones: u128,
    /// `UNBOUNDED` rather than an `Option`, which would add a quarter to the size.
    range: Range,
}

const UNBOUNDED: Range = Range { low: 1, high: 0 };

/// The low `width` bits, or all 128.
pub(crate) fn low_mask(width: u32) -> u128 {
    1u128.checked_shl(width).map_or(u128::MAX, |bit| bit - 1)
}

/// The low 128 bits of a vector.
pub(crate) fn low_bits(value: &Bits) -> u128 {
    u128::from(value.word(1)) << 64 | u128::from(value.word(0))
}

/// `value` modulo 2^`width`, with zeros above bit 127.
pub(crate) fn bits_from(width: u32, value: u128) -> Bits {
    let mut words = [value as u64, (value >> 64) as u64].into_iter();
    Bits::from_words(width, || words.next().unwrap_or(0))
}

impl Facts {
    /// Lets the bits and the range each sharpen the other.
    fn new(width: u32, zeros: u128, ones: u128, range: Option<Range>) -> Facts {
        let mask = low_mask(width);
        let (mut zeros, mut ones) = (zeros & mask, ones & mask);
        let mut range = range.and_then(|range| range.reduced(width));
        if zeros | ones != 0 && Range::full(width, false).is_some() {
            let bounds = Range { low: ones as i128, high: (!zeros & mask) as i128 };
            range = match range.map(|range| (range, range.wrapped_into(width, false))) {
                Some((_, Some(unsigned))) => unsigned.intersection(bounds),
                Some((range, None)) if range.span() <= bounds.span() => Some(range),
                _ => Some(bounds),
            }
            .and_then(|range| range.reduced(width));
        }
        if let Some(Range { low, high }) = range {
            let common = !low_mask(128 - (low ^ high).leading_zeros()) & mask;
            zeros |= common & !low as u128;
            ones |= common & low as u128;
        }
        Facts { zeros, ones, range: range.unwrap_or(UNBOUNDED) }
    }

    /// Holds an integer that equals the value modulo 2^width.
    fn range(&self) -> Option<Range> {
        (self.range.low <= self.range.high).then_some(self.range)
    }

    /// Which of the low 128 bits are known.
    pub(crate) fn known(&self) -> u128 {
        self.zeros | self.ones
    }
}

/// The facts of each node of a module. Nothing is known of ports, registers and memories.
pub(crate) struct KnownBits<'a> {
    module: &'a Module,
    facts: Vec<Facts>,
}

/// Analyses a module, in one pass over its nodes.
pub(crate) fn known_bits(module: &Module) -> KnownBits<'_> {
    let mut known = KnownBits { module, facts: Vec::with_capacity(module.node_count()) };
    for node in module.nodes() {
        let facts = known.transfer(node);
        known.facts.push(facts);
    }
    known
}

impl KnownBits<'_> {
    pub(crate) fn facts(&self, node: Node) -> &Facts {
        &self.facts[node.index()]
    }

    /// Bounds on the node read as a signed or an unsigned number. `None` if they are too large.
    pub(crate) fn range(&self, node: Node, signed: bool) -> Option<Range> {
        let width = self.module.width(node);
        let range = self.facts(node).range().and_then(|range| range.wrapped_into(width, signed));
        range.or_else(|| Range::full(width, signed))
    }

    /// The fewest low bits from which zero or sign extension gives the node back.
    pub(crate) fn width_as(&self, node: Node, signed: bool) -> u32 {
        let width = self.module.width(node);
        match self.facts(node).range() {
            Some(range) if signed => range.signed_width().min(width),
            Some(range) if range.low >= 0 => range.unsigned_width().min(width),
            _ => width,
        }
    }

    /// The lesser `width_as`, and whether that is the signed one.
    pub(crate) fn narrowest(&self, node: Node) -> (u32, bool) {
        let (unsigned, signed) = (self.width_as(node, false), self.width_as(node, true));
        (unsigned.min(signed), signed < unsigned)
    }

    /// The low `width` bits of the node, if they are all known.
    pub(crate) fn constant(&self, node: Node, width: u32) -> Option<Bits> {
        let facts = self.facts(node);
        if width <= 128 {
            return (!facts.known() & low_mask(width) == 0).then(|| bits_from(width, facts.ones));
        }
        let point = facts.range().filter(|range| range.span() == 0)?;
        Some(bits_from(128, point.low as u128).resize(width, true))
    }

    /// A mask of the node's known bits, and their values, both as wide as the node. Past bit 127
    /// it finds only constants and leading zeros, alone or as parts of a concatenation.
    pub(crate) fn bits(&self, node: Node) -> (Bits, Bits) {
        if self.module.op(node) != Op::Concat || self.module.width(node) <= 128 {
            return self.own_bits(node);
        }
        let (masks, values): (Vec<Bits>, Vec<Bits>) =
            self.module.operands(node).iter().map(|&part| self.own_bits(part)).unzip();
        (Bits::concat(&masks), Bits::concat(&values))
    }

    fn own_bits(&self, node: Node) -> (Bits, Bits) {
        let (width, facts) = (self.module.width(node), self.facts(node));
        if let Some(value) = self.module.constant(node) {
            return (Bits::ones(width), value.clone());
        }
        let leading = Bits::ones(width).shl(self.width_as(node, false));
        (bits_from(width, facts.known()).or(&leading), bits_from(width, facts.ones))
    }
}
