//! Whether any input sets a flag, and how far a loop's test is from failing.

use itertools::Itertools;
use num_bigint::BigInt;
use num_traits::Signed;
use rustc_hash::{FxHashMap, FxHashSet};

use crate::ir::{Builder, Module, Node, Op};
use crate::num::Bits;
use crate::prove::can_be_set;

/// A value for every input, by its width.
type Sample = fn(u32) -> Bits;

/// One of these keeps most endless loops going.
const SAMPLES: [Sample; 4] = [Bits::signed_max, Bits::ones, Bits::zero, |width| {
    Bits::from_words(width, || 0x9e37_79b9_7f4a_7c15)
}];

/// `None` if that takes more than about `effort` gates to find out.
pub(super) fn is_ever_set(module: &Module, flag: Node, effort: u64) -> Option<bool> {
    // A solver can take long over products to find what any sample shows.
    let cone = cone_of(module, &[flag], effort, |_| false)?;
    if SAMPLES.into_iter().any(|sample| !evaluate(module, &cone, sample)[&flag].is_zero()) {
        return Some(true);
    }
    if cone.iter().any(|&node| is_hard(module, node))
        && is_clear_whatever_the_products(module, flag, effort)
    {
        return Some(false);
    }
    can_be_set(module, flag, effort)
}

/// How many more iterations some input needs, if the two sides of a loop's test keep closing in
/// as they did between its last two `tests`. The input must set `reached`.
pub(super) fn iterations_left(
    module: &Module,
    reached: Node,
    tests: [Node; 2],
    effort: u64,
) -> Option<BigInt> {
    let cone = cone_of(module, &[reached, tests[0], tests[1]], effort, |_| false)?;
    let estimates = SAMPLES.into_iter().filter_map(|sample| {
        let values = evaluate(module, &cone, sample);
        let [before, now] = tests.map(|mut test| {
            while module.op(test) == Op::Not {
                test = module.operands(test)[0];
            }
            let sides = module.operands(test).iter().map(|side| values[side].to_bigint());
            sides.reduce(|left, right| left - right).unwrap_or_default().abs()
        });
        (!values[&reached].is_zero() && before > now).then(|| &now / (before - &now))
    });
    estimates.max()
}

/// A product, a quotient or a remainder of two unknowns.
fn is_hard(module: &Module, node: Node) -> bool {
    matches!(module.op(node), Op::Mul | Op::UDiv | Op::SDiv | Op::URem | Op::SRem)
        && module.operands(node).iter().all(|&operand| module.constant(operand).is_none())
}

/// Asks about a copy in which each hard operation may give anything. What ends a loop of long
/// division is its count of bits, not its quotients.
fn is_clear_whatever_the_products(module: &Module, flag: Node, effort: u64) -> bool {
    let Some(cone) = cone_of(module, &[flag], effort, |node| is_hard(module, node)) else {
        return false;
    };
    let (mut builder, mut copies) = (Builder::new(""), FxHashMap::<Node, Node>::default());
    for node in cone {
        let (op, width) = (module.op(node), module.width(node));
        let copy = if let Some(value) = module.constant(node) {
            builder.constant(value.clone())
        } else if is_hard(module, node) || module.operands(node).is_empty() {
            builder.input("", width)
        } else {
            let operands =
                module.operands(node).iter().map(|operand| copies[operand]).collect_vec();
            match op {
                Op::Lookup(table) => builder.lookup(module.table(table).clone(), operands[0]),
                _ => builder.build(op, width, &operands),
            }
        };
        copies.insert(node, copy);
    }
    can_be_set(&builder.module, copies[&flag], effort) == Some(false)
}

/// The roots and what they depend on, in order; `None` if there are too many.
fn cone_of(
    module: &Module,
    roots: &[Node],
    most: u64,
    is_leaf: impl Fn(Node) -> bool,
) -> Option<Vec<Node>> {
    let mut cone = roots.iter().copied().unique().collect_vec();
    let (mut seen, mut next): (FxHashSet<Node>, _) = (cone.iter().copied().collect(), 0);
    while let Some(&user) = cone.get(next) {
        cone.extend(
            module.operands(user).iter().filter(|&&operand| !is_leaf(user) && seen.insert(operand)),
        );
        next += 1;
        if cone.len() as u64 > most {
            return None;
        }
    }
    cone.sort_unstable();
    Some(cone)
}

fn evaluate(module: &Module, cone: &[Node], sample: Sample) -> FxHashMap<Node, Bits> {
    let mut values: FxHashMap<Node, Bits> = FxHashMap::default();
    for &node in cone {
        let (operands, width) = (module.operands(node), module.width(node));
        let value = match module.op(node) {
            Op::Const(_) => module.constant(node).cloned(),
            Op::Lookup(table) => Some(module.table(table).get(&values[&operands[0]]).clone()),
            op => op.apply(width, operands.len(), |at| &values[&operands[at]]),
        };
        values.insert(node, value.unwrap_or_else(|| sample(width)));
    }
    values
}
