//! A quick proof that conditions exclude one another, which saves registers where it succeeds.

use itertools::Itertools;

use crate::ir::{Module, Node, Op};
use crate::num::Bits;

/// The proof is tried for this many conditions, and looks at this many terms of each.
const MOST_CONDITIONS: usize = 64;
const MOST_TERMS: usize = 32;

/// A node is, or is not, a constant.
struct Fact {
    node: Node,
    value: Bits,
    is_equal: bool,
}

/// Whether each two of some conditions need one node to have different values.
pub(super) fn are_exclusive(module: &Module, conditions: &[Node]) -> bool {
    if conditions.len() > MOST_CONDITIONS {
        return false;
    }
    let possible =
        conditions.iter().filter(|&&node| !module.constant(node).is_some_and(Bits::is_zero));
    let facts: Vec<Vec<Fact>> =
        possible.map(|&condition| implied_facts(module, condition)).collect();
    facts.iter().tuple_combinations().all(|(left, right)| {
        left.iter().cartesian_product(right).any(|(left, right)| contradict(left, right))
    })
}

fn contradict(left: &Fact, right: &Fact) -> bool {
    let has_same_value = left.value == right.value;
    left.node == right.node
        && if left.is_equal && right.is_equal {
            !has_same_value
        } else {
            has_same_value && left.is_equal != right.is_equal
        }
}

/// What must hold when a condition does.
fn implied_facts(module: &Module, condition: Node) -> Vec<Fact> {
    let (mut facts, mut pending) = (Vec::new(), vec![(condition, true)]);
    while let Some((node, is_set)) = pending.pop().filter(|_| facts.len() < MOST_TERMS) {
        facts.push(Fact { node, value: Bits::from_bool(is_set), is_equal: true });
        match (module.op(node), module.operands(node), is_set) {
            (Op::Not, &[operand], _) => pending.push((operand, !is_set)),
            (Op::And, operands, true) | (Op::Or, operands, false) => {
                pending.extend(operands.iter().map(|&operand| (operand, is_set)));
            }
            (op @ (Op::Eq | Op::Ne), &[node, other], _) => {
                let is_equal = is_set == (op == Op::Eq);
                facts.extend(module.constant(other).map(|value| Fact {
                    node,
                    value: value.clone(),
                    is_equal,
                }));
            }
            _ => {}
        }
    }
    facts
}
