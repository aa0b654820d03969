//! Choices among the results of many operators on the same operands, as in an ALU.
//!
//! Only one arm is wanted at a time, so one adder serves the sums and the comparisons ([`adder`]),
//! one shifter serves both directions ([`shifter`]), and one table of gates serves the bitwise ops
//! ([`one_hot`]).

mod adder;
mod one_hot;
mod shifter;

use std::collections::BTreeMap;

use cranelift_entity::SecondaryMap;
use itertools::Itertools;
use rustc_hash::FxHashMap;

pub(super) use one_hot::select_by_masks;

use super::estimate::Best;
use super::selects::{Arms, Test, find_arms, flag, share_operators};
use super::structures::SourceNames;
use super::{Goal, is_worth_comparing};
use crate::ir::{Module, Node, Op, Rewriter};

/// The most arms of a choice, and the most nodes under it, that are looked at.
const MOST_ARMS: usize = 64;
const MOST_OWNED: usize = 256;

/// A selection or a chain of multiplexers.
struct Choice {
    arms: Arms,
    /// The nodes that matter only through the arms, in order. The chain's links are among them.
    owned: Vec<Node>,
}

/// What one shared operator gives in place of some owned nodes.
type Replacements = FxHashMap<Node, Node>;

/// An operator that several arms of a choice can share.
trait Unit: Sized {
    fn find(module: &Module, uses: &SecondaryMap<Node, u32>, choice: &Choice) -> Option<Self>;

    /// No node that the choice owns has been rewritten yet, so the unit may read none.
    fn build(&self, rewriter: &mut Rewriter, names: &SourceNames, choice: &Choice) -> Replacements;
}

/// Shares operators among the arms of choices, in whichever ways pay on the technology.
pub(super) fn rebuild_choices(
    module: &Module,
    uses: &SecondaryMap<Node, u32>,
    goal: Goal,
) -> Option<Module> {
    let plain = share_operators(module, uses, goal.technology.adders);
    if !is_worth_comparing(module, goal) {
        return plain;
    }
    let adders = share_adders(module);
    let shifters = [Some(module), adders.as_ref()].map(|module| share_shifters(module?));
    let mut best = Best::to_beat(plain.as_ref().unwrap_or(module), goal.technology);
    if let Some(masked) = select_by_masks(plain.as_ref().unwrap_or(module), goal) {
        best.offer(masked);
    }
    // A unit is judged with the rest of its choice rebuilt, as a chain would hide its delay.
    for shared in shifters.into_iter().chain([adders]).flatten() {
        let candidate = share_operators(&shared, &shared.use_counts(), goal.technology.adders)
            .unwrap_or(shared);
        if let Some(masked) = select_by_masks(&candidate, goal) {
            best.offer(masked);
        }
        best.offer(candidate);
    }
    best.take().or(plain)
}

pub(super) fn share_adders(module: &Module) -> Option<Module> {
    share_units::<adder::AdderUnit>(module)
}

pub(super) fn share_shifters(module: &Module) -> Option<Module> {
    share_units::<shifter::ShifterUnit>(module)
}

fn share_units<U: Unit>(module: &Module) -> Option<Module> {
    let uses = module.use_counts();
    let (mut is_inner, mut is_seen) = (SecondaryMap::new(), SecondaryMap::<Node, bool>::new());
    let mut units = FxHashMap::default();
    for root in module.nodes().rev().filter(|&node| uses[node] > 0) {
        if is_seen[root] || !matches!(module.op(root), Op::Mux | Op::Select) {
            continue;
        }
        let (arms, links) = find_arms(module, &uses, root);
        links.iter().for_each(|&link| is_seen[link] = true);
        if !(2..=MOST_ARMS).contains(&arms.len()) {
            continue;
        }
        let choice = Choice { owned: find_owned(module, &uses, &arms, links), arms };
        if let Some(unit) = U::find(module, &uses, &choice) {
            choice.owned.iter().for_each(|&node| (is_inner[node], is_seen[node]) = (true, true));
            units.insert(root, (choice, unit));
        }
    }
    if units.is_empty() {
        return None;
    }
    let names = SourceNames::new(module);
    let candidate = Rewriter::run(module, &uses, &is_inner, |rewriter, root| {
        if let Some((choice, unit)) = units.get(&root) {
            let replacements = unit.build(rewriter, &names, choice);
            for &node in &choice.owned {
                rewriter.enter(node);
                match replacements.get(&node) {
                    // It is the old value only while its arm is chosen, so it takes no name.
                    Some(&new) => rewriter.set_unnamed(node, new),
                    None => {
                        let new = rewriter.copy(node);
                        rewriter.set(node, new);
                    }
                }
            }
            rewriter.enter(root);
        }
        rewriter.copy(root)
    });
    Some(candidate)
}

/// The links of a chain, and the nodes that only its arms lead to, down to the first operators.
fn find_owned(
    module: &Module,
    uses: &SecondaryMap<Node, u32>,
    arms: &Arms,
    mut owned: Vec<Node>,
) -> Vec<Node> {
    let mut reads: BTreeMap<Node, u32> = BTreeMap::new();
    arms.iter().for_each(|&(_, arm)| *reads.entry(arm).or_default() += 1);
    while let Some((node, count)) = reads.pop_last().filter(|_| owned.len() < MOST_OWNED) {
        let (op, operands) = (module.op(node), module.operands(node));
        let is_operator =
            op.is_comparison() || matches!(op, Op::Add | Op::Sub | Op::Shl | Op::Shr | Op::Sra);
        let is_glue = op.is_wiring() || matches!(op, Op::Not | Op::Mux);
        if count == uses[node] && (is_operator || is_glue) {
            owned.push(node);
            let below = operands.iter().filter(|_| is_glue);
            below.for_each(|&operand| *reads.entry(operand).or_default() += 1);
        }
    }
    owned.sort_unstable();
    owned
}

impl Choice {
    fn owns(&self, node: Node) -> bool {
        self.owned.binary_search(&node).is_ok()
    }

    /// Whether a node is the whole value of some arms, and is read by nothing else.
    fn is_only_an_arm(&self, uses: &SecondaryMap<Node, u32>, node: Node) -> bool {
        self.arms.iter().filter(|arm| arm.1 == node).count() == uses[node] as usize
            && self.owns(node)
    }

    /// A new node that says whether the chosen arm has one of these values.
    fn is_one_of(&self, rewriter: &mut Rewriter, values: &[Node]) -> Node {
        let mut is_chosen = rewriter.builder.zeros(1);
        for &(test, value) in self.arms.iter().rev() {
            let own = rewriter.builder.literal(1, values.contains(&value).into());
            is_chosen = if let Test::Otherwise = test {
                own
            } else if rewriter.builder.as_constant(own).is_some_and(|own| own.is_one()) {
                let holds = flag(rewriter, test);
                rewriter.builder.or(holds, is_chosen)
            } else if self.are_exclusive(rewriter.old)
                && !values.contains(&self.arms[self.arms.len() - 1].1)
            {
                is_chosen
            } else {
                let holds = flag(rewriter, test);
                let fails = rewriter.builder.not(holds);
                rewriter.builder.and(fails, is_chosen)
            };
        }
        is_chosen
    }

    /// Whether the tests ask for different values of one index, so that no two hold at once.
    fn are_exclusive(&self, module: &Module) -> bool {
        let tested = self.arms[..self.arms.len() - 1].iter();
        let cases: Option<Vec<_>> = tested.map(|arm| arm.0.case(module)).collect();
        cases.is_some_and(|cases| {
            cases.iter().map(|case| case.0).all_equal()
                && cases.iter().map(|case| case.1).all_unique()
        })
    }
}
