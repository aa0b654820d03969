//! One subtraction for a difference and a comparison of the same two numbers: a < b is the borrow
//! of a - b. This is the step of a divider, a square root or a modular sum.

use cranelift_entity::SecondaryMap;
use rustc_hash::FxHashMap;

use super::Goal;
use super::estimate::trace_bit;
use super::structures::{Bit, SourceNames};
use crate::ir::{Module, Node, Op, Rewriter};
use crate::technology::Adders;

/// The widest operands, and the most comparisons with the same lowest bits, that are looked at.
const WIDEST: u32 = 512;
const MOST_ALIKE: usize = 8;

/// `minuend - subtrahend`, with one more bit than they have, so that its top bit is its sign.
#[derive(Clone, Copy)]
pub(super) struct Difference {
    minuend: Node,
    subtrahend: Node,
    is_signed: bool,
}

impl Difference {
    /// The difference whose sign is a comparison of two variables, or the opposite of it.
    pub(super) fn of_comparison(module: &Module, node: Node) -> Option<Difference> {
        let (op, operands) = (module.op(node), module.operands(node));
        let [minuend, subtrahend] = match (op, operands) {
            (Op::Ult | Op::Slt, &[left, right]) => [left, right],
            // a <= b is the opposite of b < a.
            (Op::Ule | Op::Sle, &[left, right]) => [right, left],
            _ => return None,
        };
        let is_variable = operands.iter().all(|&operand| module.constant(operand).is_none());
        let is_signed = matches!(op, Op::Slt | Op::Sle);
        is_variable.then_some(Difference { minuend, subtrahend, is_signed })
    }

    /// The width of its operands.
    pub(super) fn bits(self, module: &Module) -> u32 {
        module.width(self.minuend)
    }

    pub(super) fn describe(self, names: &SourceNames) -> String {
        format!("{} - {}", names.describe(self.minuend), names.describe(self.subtrahend))
    }

    /// Whether a node is this difference, at any width.
    pub(super) fn is_computed_by(self, module: &Module, node: Node) -> bool {
        let (Op::Sub, &[left, right]) = (module.op(node), module.operands(node)) else {
            return false;
        };
        let is_resized = |resized: Node, value: Node| {
            (0..module.width(node)).all(|bit| {
                source_of(module, resized, bit, false)
                    == source_of(module, value, bit, self.is_signed)
            })
        };
        module.width(node) <= WIDEST
            && is_resized(left, self.minuend)
            && is_resized(right, self.subtrahend)
    }

    /// A new node for it, of at least `width` bits.
    pub(super) fn build(self, rewriter: &mut Rewriter, width: u32) -> Node {
        let width = width.max(self.bits(rewriter.old) + 1);
        let operands = [self.minuend, self.subtrahend].map(|operand| rewriter.get(operand));
        let builder = &mut rewriter.builder;
        let [left, right] = operands.map(|operand| builder.resize(operand, width, self.is_signed));
        builder.sub(left, right)
    }

    /// The value of the comparison that it came from, given the node that `build` made.
    pub(super) fn read_order(self, rewriter: &mut Rewriter, built: Node, comparison: Node) -> Node {
        let is_less = rewriter.builder.bit(built, self.bits(rewriter.old));
        let is_opposite = matches!(rewriter.old.op(comparison), Op::Ule | Op::Sle);
        if is_opposite { rewriter.builder.not(is_less) } else { is_less }
    }
}

/// Where a bit of a number comes from, through wiring. It may lie above the number's top bit.
fn source_of(module: &Module, mut node: Node, mut index: u32, is_signed: bool) -> Bit {
    if index >= module.width(node) && !is_signed {
        return Bit::Fixed(false);
    }
    loop {
        (node, index) = trace_bit(module, node, index.min(module.width(node) - 1));
        match module.constant(node) {
            Some(value) => return Bit::Fixed(value.bit(index)),
            None if module.op(node) == Op::SignExtend => node = module.operands(node)[0],
            None => return Bit::of(node, index),
        }
    }
}

pub(super) fn share_differences(module: &Module, goal: Goal) -> Option<Module> {
    // Synthesis finds this itself in a subtraction that has not been broken into gates.
    if goal.technology.adders != Adders::Prefix {
        return None;
    }
    let uses = module.use_counts();
    let live = || module.nodes().filter(|&node| uses[node] > 0);
    let lowest_bits = |operands: [Node; 2]| operands.map(|node| source_of(module, node, 0, false));
    let mut comparisons: FxHashMap<[Bit; 2], Vec<(Node, Difference)>> = FxHashMap::default();
    for node in live() {
        if let Some(difference) = Difference::of_comparison(module, node) {
            let key = lowest_bits([difference.minuend, difference.subtrahend]);
            comparisons.entry(key).or_default().push((node, difference));
        }
    }
    // For a subtraction and its comparison alike: the difference, and the subtraction's width.
    let mut shared: FxHashMap<Node, (Difference, u32)> = FxHashMap::default();
    for node in live().filter(|&node| module.op(node) == Op::Sub) {
        let key = lowest_bits([0, 1].map(|side| module.operands(node)[side]));
        let is_partner = |&&(comparison, difference): &&(Node, Difference)| {
            !shared.contains_key(&comparison)
                && difference.minuend.max(difference.subtrahend) < node
                && difference.is_computed_by(module, node)
        };
        let mut alike = comparisons.get(&key).into_iter().flatten().take(MOST_ALIKE);
        if let Some(&(comparison, difference)) = alike.find(is_partner) {
            shared.extend([comparison, node].map(|key| (key, (difference, module.width(node)))));
        }
    }
    if shared.is_empty() {
        return None;
    }
    Some(Rewriter::run(module, &uses, &SecondaryMap::new(), |rewriter, node| {
        let Some(&(difference, width)) = shared.get(&node) else { return rewriter.copy(node) };
        let built = difference.build(rewriter, width);
        if module.op(node) == Op::Sub {
            rewriter.builder.slice(built, 0, width)
        } else {
            difference.read_order(rewriter, built, node)
        }
    }))
}
