//! Chains of multiplexers: one operator for several arms, and a tree in place of a long chain.

mod share;
mod tree;

use cranelift_entity::SecondaryMap;
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

pub(super) use tree::flag;

use super::arrival::{Arrivals, arrivals};
use super::extremes::Extreme;
use crate::ir::{Module, Node, Op, Rewriter};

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
    times: Arrivals,
}

pub(super) fn share_operators(module: &Module) -> Option<Module> {
    let uses = module.use_counts();
    let choosers = || {
        module
            .nodes()
            .filter(|&node| uses[node] > 0 && matches!(module.op(node), Op::Mux | Op::Select))
    };
    choosers().next()?;
    let finder = Finder { module, uses: &uses, times: arrivals(module) };
    let (mut is_inner, mut is_seen) = (SecondaryMap::new(), SecondaryMap::<Node, bool>::new());
    let (mut choices, mut has_twins) = (FxHashMap::default(), false);
    for root in choosers().rev() {
        has_twins |= is_reversed_extreme(module, root);
        if is_seen[root] {
            continue;
        }
        let (arms, links) = find_arms(module, &uses, root);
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
        Rewriter::run(module, &uses, &is_inner, |rewriter, node| match choices.get(&node) {
            Some(choice) => {
                let arms = share::shared_arms(rewriter, choice, &is_inner);
                tree::choose(rewriter, &arms, module.op(node) == Op::Select)
            }
            None if is_reversed_extreme(module, node) => mirrored_extreme(rewriter, node),
            None => rewriter.copy(node),
        })
    })
}

/// Whether a node is a minimum or a maximum whose comparison is not in the one standard form.
fn is_reversed_extreme(module: &Module, node: Node) -> bool {
    let (Op::Mux, &[condition, set, clear]) = (module.op(node), module.operands(node)) else {
        return false;
    };
    let (op, compared) = (module.op(condition), module.operands(condition));
    let is_extreme = (compared == [set, clear] || compared == [clear, set])
        && compared.iter().all(|&node| module.constant(node).is_none());
    is_extreme
        && (matches!(op, Op::Ule | Op::Sle)
            || matches!(op, Op::Ult | Op::Slt) && compared[0] > compared[1])
}

/// b < a ? x : y = a < b ? y : x where x and y are a and b, so that both extremes share a comparator.
fn mirrored_extreme(rewriter: &mut Rewriter, node: Node) -> Node {
    let old = rewriter.old;
    let &[condition, set, clear] = old.operands(node) else {
        unreachable!("a mux has three operands")
    };
    let op = if matches!(old.op(condition), Op::Slt | Op::Sle) { Op::Slt } else { Op::Ult };
    let is_swapped = old.operands(condition)[0] > old.operands(condition)[1];
    let [first, second, set, clear] =
        [set.min(clear), set.max(clear), set, clear].map(|node| rewriter.get(node));
    let is_less = rewriter.builder.binary(op, first, second);
    if is_swapped {
        rewriter.builder.mux(is_less, clear, set)
    } else {
        rewriter.builder.mux(is_less, set, clear)
    }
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
