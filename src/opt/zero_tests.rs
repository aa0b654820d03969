//! A test for zero that does not wait for a late mask: any(x | y & {n{c}}) = any(x) | c & any(y).
//!
//! This is the zero flag of an ALU, whose minimum and maximum are picked by a comparison.

use cranelift_entity::SecondaryMap;

use super::Goal;
use super::structures::{BitTimes, Namer, SourceNames};
use crate::ir::{Module, Node, Op, Rewriter};

/// Each mask that is taken out costs a test of its own.
const MOST_MASKS: usize = 4;

/// `value & {n{bit}}`.
#[derive(Clone, Copy)]
struct Masked {
    value: Node,
    bit: Node,
}

/// A tested word, as the OR of `rest` and some masked values.
struct Split {
    rest: Node,
    late: Vec<Masked>,
}

pub(super) fn test_before_masking(module: &Module, goal: Goal) -> Option<Module> {
    // In a pipeline a register may come between, and each test would need its own.
    if goal.is_pipelined {
        return None;
    }
    let uses = module.use_counts();
    let live = || module.nodes().filter(|&node| uses[node] > 0);
    live().filter_map(|node| tested_word(module, node)).find(|&word| module.op(word) == Op::Or)?;
    let times = BitTimes::of(module, goal.technology);
    let split = |node: Node| split_off_late_masks(module, &times, tested_word(module, node)?);
    live().find_map(split)?;
    let names = SourceNames::new(module);
    Some(Rewriter::run(module, &uses, &SecondaryMap::new(), |rewriter, node| {
        let Some(Split { rest, late }) = split(node) else { return rewriter.copy(node) };
        let formula = format_args!("{}, with the late masks applied last", names.describe_op(node));
        let namer = Namer::open(&mut rewriter.builder, names.name(node), formula);
        let mut is_nonzero = rewriter.builder.zeros(1);
        for masked in late.iter().rev() {
            let [value, bit] = [masked.value, masked.bit].map(|old| rewriter.get(old));
            let bits = module.extended_from(masked.value, false);
            let value = rewriter.builder.slice(value, 0, bits);
            let has_bits = rewriter.builder.any(value);
            let shows_bits = rewriter.builder.and(bit, has_bits);
            is_nonzero = rewriter.builder.or(is_nonzero, shows_bits);
        }
        let has_other_bits = rewriter.builder.any(rewriter.get(rest));
        is_nonzero = rewriter.builder.or(has_other_bits, is_nonzero);
        let is_inverted = module.op(node) == Op::Eq;
        let result = if is_inverted { rewriter.builder.not(is_nonzero) } else { is_nonzero };
        namer.close(&mut rewriter.builder, result)
    }))
}

/// The word that a node compares with zero.
fn tested_word(module: &Module, node: Node) -> Option<Node> {
    match (module.op(node), module.operands(node)) {
        (Op::ReduceOr, &[word]) => Some(word),
        (Op::Eq | Op::Ne, &[word, zero]) => module.constant(zero)?.is_zero().then_some(word),
        _ => None,
    }
}

fn split_off_late_masks(module: &Module, times: &BitTimes, word: Node) -> Option<Split> {
    let as_late_mask = |node: Node| {
        let (Op::And, &[value, mask]) = (module.op(node), module.operands(node)) else {
            return None;
        };
        let (Op::SignExtend, &[bit]) = (module.op(mask), module.operands(mask)) else {
            return None;
        };
        let is_flag = module.extended_from(value, false) == 1;
        (module.width(bit) == 1 && (is_flag || times.latest(bit) > times.latest(value)))
            .then_some(Masked { value, bit })
    };
    let mut split = Split { rest: word, late: Vec::new() };
    while let (Op::Or, &[left, right]) = (module.op(split.rest), module.operands(split.rest)) {
        let mut orders = [(right, left), (left, right)].into_iter();
        let found = orders.find_map(|(term, rest)| Some((as_late_mask(term)?, rest)));
        let Some((masked, rest)) = found.filter(|_| split.late.len() < MOST_MASKS) else { break };
        split.late.push(masked);
        split.rest = rest;
    }
    (!split.late.is_empty()).then_some(split)
}
