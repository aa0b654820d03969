//! A comparison as the sign of a difference: a < b is bit n of a - b, in n + 1 bits.
//!
//! On a carry chain that bit comes from the chain's own last look-up table. For `<`, synthesis
//! may take the carry out of the chain and through two further ones.

use cranelift_entity::SecondaryMap;
use rustc_hash::FxHashMap;

use super::Goal;
use super::structures::{Namer, SourceNames};
use crate::ir::{Module, Node, Op, Rewriter};

/// A narrower comparison is two levels of look-up tables, and needs no chain.
const NARROWEST: u32 = 6;

pub(super) fn compare_by_subtracting(module: &Module, goal: Goal) -> Option<Module> {
    // In a pipeline the scheduler may cut a comparison into halves that run side by side.
    if !goal.technology.compares_by_subtracting || goal.is_pipelined {
        return None;
    }
    let uses = module.use_counts();
    let live = || module.nodes().filter(|&node| uses[node] > 0);
    let mut chains: FxHashMap<[Node; 2], u32> = FxHashMap::default();
    for pair in live().filter_map(|node| subtracted_pair(module, node)) {
        *chains.entry(pair).or_default() += 1;
    }
    // Synthesis gives the orderings and the difference of one pair a single chain.
    let is_rewritten = |node: Node| {
        module.op(node) != Op::Sub
            && subtracted_pair(module, node).is_some_and(|pair| chains[&pair] == 1)
            && module.width(module.operands(node)[0]) >= NARROWEST
    };
    live().find(|&node| is_rewritten(node))?;
    let names = SourceNames::new(module);
    Some(Rewriter::run(module, &uses, &SecondaryMap::new(), |rewriter, node| {
        if is_rewritten(node) { subtract(rewriter, &names, node) } else { rewriter.copy(node) }
    }))
}

/// The two variables that a difference or an ordering reads, in either order and at any width.
fn subtracted_pair(module: &Module, node: Node) -> Option<[Node; 2]> {
    let (Op::Sub | Op::Ult | Op::Ule | Op::Slt | Op::Sle, &[left, right]) =
        (module.op(node), module.operands(node))
    else {
        return None;
    };
    let unextended = |value: Node| match (module.op(value), module.operands(value)) {
        (Op::Const(_), _) => None,
        (Op::SignExtend | Op::Slice(0), &[inner]) => Some(inner),
        (Op::Concat, &[top, inner]) if module.constant(top).is_some() => Some(inner),
        _ => Some(value),
    };
    let (left, right) = (unextended(left)?, unextended(right)?);
    Some([left.min(right), left.max(right)])
}

fn subtract(rewriter: &mut Rewriter, names: &SourceNames, comparison: Node) -> Node {
    let (module, op) = (rewriter.old, rewriter.old.op(comparison));
    let is_signed = matches!(op, Op::Slt | Op::Sle);
    // a <= b is the opposite of b < a.
    let is_opposite = matches!(op, Op::Ule | Op::Sle);
    let sides = if is_opposite { [1, 0] } else { [0, 1] };
    let [left, right] = sides.map(|side| rewriter.get(module.operands(comparison)[side]));
    let builder = &mut rewriter.builder;
    let formula = format_args!("{}, by the sign of a difference", names.describe_op(comparison));
    let namer = Namer::open(builder, names.name(comparison), formula);
    let width = builder.width(left) + 1;
    let [left, right] = [left, right].map(|value| builder.resize(value, width, is_signed));
    let difference = builder.sub(left, right);
    namer.name(builder, difference, format_args!("diff"));
    let is_less = builder.sign_bit(difference);
    let result = if is_opposite { builder.not(is_less) } else { is_less };
    namer.close(builder, result)
}
