//! The builders of arithmetic structures. The optimiser chooses among them by a technology's
//! costs, and the scheduler uses them to cut an op that is too slow.

mod bits;
mod chains;
mod chunks;
mod division;
mod heap;
mod naming;
mod prefix;
mod prefix_plan;
mod products;
#[cfg(test)]
mod tests;

pub(crate) use chains::WIDEST_CHAIN;
pub(crate) use chunks::{Chunks, compare_in_halves};
pub(crate) use division::{divide_in_steps, result_for_zero_divisor};
pub(crate) use naming::{Namer, SourceNames};
pub(crate) use prefix::WIDEST_PREFIX;
pub(crate) use products::is_worth_a_block;

pub(super) use bits::{Bit, gather};

pub(crate) use super::estimate::BitTimes;
use crate::ir::{Builder, Module, Node};
use crate::num::Bits;
use crate::technology::Extent;

/// A node, read as a number.
#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct Number {
    pub(crate) node: Node,
    pub(crate) is_signed: bool,
}

/// A number, times another if there is a `factor`, times 2^`shift`.
#[derive(Clone, Copy)]
pub(crate) struct Addend {
    pub(crate) value: Number,
    pub(crate) factor: Option<Number>,
    pub(crate) shift: u32,
    pub(crate) is_negative: bool,
}

/// Addends and a constant, to be summed modulo the constant's width.
pub(crate) struct Terms {
    pub(crate) addends: Vec<Addend>,
    pub(crate) constant: Bits,
}

/// What the order of gates follows.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Shaping {
    /// The time of each bit, which is the fastest.
    ByBit,
    /// Whole layers, between which the scheduler can put registers.
    ByLayer,
}

/// The adder that ends a heap.
#[derive(Clone, Copy)]
pub(crate) enum FinalAdder<'a> {
    /// A `+`, for synthesis to build.
    Operator,
    /// A prefix adder, with the time by which each bit of the sum is wanted, or with no times to
    /// have it as soon as can be.
    Prefix(&'a [u32]),
}

/// Where one structure is being built.
pub(crate) struct Site<'a, 't> {
    pub(crate) builder: &'a mut Builder,
    pub(crate) times: &'a mut BitTimes<'t>,
    pub(crate) namer: &'a Namer,
    pub(crate) shaping: Shaping,
}

impl Number {
    pub(crate) fn unsigned(node: Node) -> Number {
        Number { node, is_signed: false }
    }

    /// The number that a node's wiring extends. It equals the node modulo the node's size.
    pub(crate) fn extended_by(builder: &mut Builder, node: Node) -> Number {
        let Extent { bits, is_signed, .. } = Extent::of(&builder.module, node);
        Number { node: builder.slice(node, 0, bits), is_signed }
    }

    pub(crate) fn width(self, module: &Module) -> u32 {
        module.width(self.node)
    }

    /// The same number without its padding, and the low zeros that were taken off.
    fn trim(self, builder: &mut Builder) -> (Number, u32) {
        let (module, node) = (&builder.module, self.node);
        let unsigned_bits = module.extended_from(node, false);
        let is_signed = self.is_signed && unsigned_bits == module.width(node);
        let bits = if is_signed { module.extended_from(node, true) } else { unsigned_bits };
        let zeros = Extent::of(module, node).low_zeros.min(bits - 1);
        (Number { node: builder.slice(node, zeros, bits - zeros), is_signed }, zeros)
    }
}

impl Addend {
    pub(crate) fn plain(value: Number, shift: u32, is_negative: bool) -> Addend {
        Addend { value, factor: None, shift, is_negative }
    }
}

impl Terms {
    fn width(&self) -> u32 {
        self.constant.width()
    }

    /// Adds or subtracts an unsigned `value` times 2^`shift`.
    fn add_constant(&mut self, value: &Bits, shift: u32, is_negative: bool) {
        let value = value.resize(self.width(), false).shl(shift.min(self.width()));
        self.constant = self.constant.add(&if is_negative { value.neg() } else { value });
    }

    /// Takes the padding off each addend, and drops the bits that lie above the sum.
    fn trim(&mut self, builder: &mut Builder) {
        let width = self.width();
        self.addends.retain_mut(|addend| {
            for number in [&mut addend.value].into_iter().chain(&mut addend.factor) {
                if number.width(&builder.module) == 0 {
                    return false;
                }
                let (trimmed, zeros) = number.trim(builder);
                *number = trimmed;
                addend.shift = addend.shift.saturating_add(zeros);
            }
            let room = width.saturating_sub(addend.shift);
            for number in [&mut addend.value].into_iter().chain(&mut addend.factor) {
                if number.width(&builder.module) >= room {
                    *number = Number::unsigned(builder.slice(number.node, 0, room));
                }
            }
            room > 0
        });
    }
}

impl Site<'_, '_> {
    fn name(&mut self, node: Node, part: std::fmt::Arguments) -> Node {
        self.namer.name(self.builder, node, part)
    }

    fn update_times(&mut self) {
        self.times.update(&self.builder.module);
    }
}
