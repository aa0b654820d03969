//! Whether any input sets a flag.

use rustc_hash::{FxHashMap, FxHashSet};

use crate::ir::{Module, Node, Op};
use crate::num::Bits;
use crate::prove::can_be_set;

/// Values for every input, by its width. One of them keeps most endless loops going.
const SAMPLES: [fn(u32) -> Bits; 4] = [Bits::signed_max, Bits::ones, Bits::zero, |width| {
    Bits::from_words(width, || 0x9e37_79b9_7f4a_7c15)
}];

/// `None` if that takes more than about `effort` gates to find out.
pub(super) fn is_ever_set(module: &Module, flag: Node, effort: u64) -> Option<bool> {
    // A solver can take long over products to find what any sample shows.
    let cone = cone_of(module, flag, effort)?;
    if SAMPLES.into_iter().any(|sample| is_set_by(module, &cone, sample)) {
        return Some(true);
    }
    can_be_set(module, flag, effort)
}

/// The nodes that a node depends on, in order, and last itself; `None` if there are too many.
fn cone_of(module: &Module, node: Node, most: u64) -> Option<Vec<Node>> {
    let (mut cone, mut seen, mut next) = (vec![node], FxHashSet::default(), 0);
    while let Some(&user) = cone.get(next) {
        cone.extend(module.operands(user).iter().filter(|&&operand| seen.insert(operand)));
        next += 1;
        if cone.len() as u64 > most {
            return None;
        }
    }
    cone.sort_unstable();
    Some(cone)
}

fn is_set_by(module: &Module, cone: &[Node], sample: fn(u32) -> Bits) -> bool {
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
    cone.last().is_some_and(|flag| !values[flag].is_zero())
}
