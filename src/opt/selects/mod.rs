//! Chains of multiplexers: one operator for several arms, and a tree in place of a long chain.

mod share;
mod tree;

use std::cell::OnceCell;

use cranelift_entity::SecondaryMap;
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

pub(super) use tree::flag;

use super::arrival::Arrivals;
use super::extremes::Extreme;
use crate::ir::{Builder, Module, Node, Op, Rewriter};
use crate::technology::Adders;

/// What picks an arm.
#[derive(Clone, Copy)]
pub(super) enum Test {
    /// A one-bit node has this value.
    Flag(Node, bool),
    /// An index is this number.
    Case(Node, u32),
    Otherwise,
}

impl Test {
    /// The index and the number, if the test is that the two are equal.
    pub(super) fn case(self, module: &Module) -> Option<(Node, usize)> {
        match self {
            Test::Case(index, number) => Some((index, number as usize)),
            Test::Flag(flag, holds) if module.op(flag) == if holds { Op::Eq } else { Op::Ne } => {
                let number = module.constant(module.operands(flag)[1])?.to_u64()?;
                Some((module.operands(flag)[0], number.try_into().ok()?))
            }
            _ => None,
        }
    }
}

/// Values in order of priority, each with its test. The last is `Otherwise`.
pub(super) type Arms = SmallVec<[(Test, Node); 2]>;

struct Choice {
    arms: Arms,
    /// Places in `arms` whose values come from one operator.
    groups: Vec<Vec<usize>>,
}

struct Finder<'a> {
    module: &'a Module,
    uses: &'a SecondaryMap<Node, u32>,
    adders: Adders,
    /// Found when the first group needs them.
    times: OnceCell<Arrivals>,
}

pub(super) fn share_operators(
    module: &Module,
    uses: &SecondaryMap<Node, u32>,
    adders: Adders,
) -> Option<Module> {
    let choosers = || {
        module
            .nodes()
            .filter(|&node| uses[node] > 0 && matches!(module.op(node), Op::Mux | Op::Select))
    };
    choosers().next()?;
    let finder = Finder { module, uses, adders, times: OnceCell::new() };
    let (mut is_inner, mut is_seen) = (SecondaryMap::new(), SecondaryMap::<Node, bool>::new());
    let mut reversed_readers = FxHashMap::<Node, u32>::default();
    for mux in choosers().filter(|&node| module.op(node) == Op::Mux) {
        let operands = [0, 1, 2].map(|place| module.operands(mux)[place]);
        if is_reversed_extreme(module, operands) {
            *reversed_readers.entry(operands[0]).or_default() += 1;
        }
    }
    // A comparison that something else reads would stay, beside the standard one.
    let is_reversed = |node: Node| {
        matches!((module.op(node), module.operands(node)), (Op::Mux, &[condition, ..])
            if reversed_readers.get(&condition) == Some(&uses[condition]))
    };
    let (mut choices, mut has_twins) = (FxHashMap::default(), false);
    for root in choosers().rev() {
        has_twins |= is_reversed(root);
        if is_seen[root] {
            continue;
        }
        let (arms, links) = find_arms(module, uses, root);
        let groups = finder.groups(&arms);
        links.iter().for_each(|&link| is_seen[link] = true);
        // A register that can hold its value is written with an `if`, which must stay as it is.
        let holds = |&(_, arm): &(Test, Node)| match module.op(arm) {
            Op::Register(id) => module.registers[id].next == root,
            _ => false,
        };
        if arms.iter().any(holds) {
            continue;
        }
        if !groups.is_empty() || links.len() >= tree::LONG_CHAIN {
            let shared = groups
                .iter()
                .flatten()
                .map(|&place| arms[place].1)
                .filter(|&arm| finder.is_operator(arm));
            links
                .into_iter()
                .chain(shared.filter(|&arm| !finder.is_passed_through(&arms, arm)))
                .for_each(|node| is_inner[node] = true);
            choices.insert(root, Choice { arms, groups });
        }
    }
    (has_twins || !choices.is_empty()).then(|| {
        Rewriter::run(module, uses, &is_inner, |rewriter, node| match choices.get(&node) {
            Some(choice) => {
                let arms = share::shared_arms(rewriter, choice, &is_inner);
                tree::choose(rewriter, &arms, module.op(node) == Op::Select)
            }
            None if is_reversed(node) => {
                let operands = [0, 1, 2].map(|place| rewriter.get(module.operands(node)[place]));
                build_standard_mux(&mut rewriter.builder, operands)
            }
            None => rewriter.copy(node),
        })
    })
}

/// Whether a multiplexer is a minimum or a maximum whose comparison is not in the standard form.
fn is_reversed_extreme(module: &Module, [condition, set, clear]: [Node; 3]) -> bool {
    let (op @ (Op::Ult | Op::Ule | Op::Slt | Op::Sle), &[left, right]) =
        (module.op(condition), module.operands(condition))
    else {
        return false;
    };
    ([left, right] == [set, clear] || [left, right] == [clear, set])
        && [left, right].iter().all(|&node| module.constant(node).is_none())
        && (matches!(op, Op::Ule | Op::Sle) || left > right)
}

/// A multiplexer. Where x and y are a and b, b < a ? x : y becomes a < b ? y : x, so that the
/// minimum and the maximum share a comparator.
pub(super) fn build_standard_mux(builder: &mut Builder, operands: [Node; 3]) -> Node {
    let ([condition, set, clear], module) = (operands, &builder.module);
    if !is_reversed_extreme(module, operands) {
        return builder.mux(condition, set, clear);
    }
    let op = if matches!(module.op(condition), Op::Slt | Op::Sle) { Op::Slt } else { Op::Ult };
    let is_swapped = module.operands(condition)[0] > module.operands(condition)[1];
    let is_less = builder.binary(op, set.min(clear), set.max(clear));
    if is_swapped { builder.mux(is_less, clear, set) } else { builder.mux(is_less, set, clear) }
}

/// The arms of a selection or of a chain of multiplexers, and the multiplexers after the first.
pub(super) fn find_arms(
    module: &Module,
    uses: &SecondaryMap<Node, u32>,
    root: Node,
) -> (Arms, Vec<Node>) {
    let (mut arms, mut links) = (Arms::new(), Vec::new());
    let mut operands = module.operands(root);
    if module.op(root) == Op::Select {
        arms.extend(
            (0..).zip(&operands[1..]).map(|(case, &arm)| (Test::Case(operands[0], case), arm)),
        );
        arms.last_mut().into_iter().for_each(|last| last.0 = Test::Otherwise);
        return (arms, links);
    }
    let is_link = |node: Node| {
        module.op(node) == Op::Mux && uses[node] == 1 && Extreme::at(module, node).is_none()
    };
    loop {
        let holds = is_link(operands[2]) || !is_link(operands[1]);
        let (taken, rest) =
            if holds { (operands[1], operands[2]) } else { (operands[2], operands[1]) };
        arms.push((Test::Flag(operands[0], holds), taken));
        if !is_link(rest) {
            arms.push((Test::Otherwise, rest));
            return (arms, links);
        }
        links.push(rest);
        operands = module.operands(rest);
    }
}
