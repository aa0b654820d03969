//! Balances chains of one bitwise op: ((a ^ b) ^ c) ^ d = (a ^ b) ^ (c ^ d).

use cranelift_entity::SecondaryMap;
use rustc_hash::FxHashMap;

use super::arrival::{arrivals, earliest_first};
use crate::ir::{Module, Node, Op, Rewriter};

/// A chain of no more ops than this, one after another, stays as it is written.
const SHORT: u32 = 4;

pub(super) fn run(module: &Module) -> Option<Module> {
    let uses = module.use_counts();
    let is_link = |node: Node, op: Op| module.op(node) == op && uses[node] == 1;
    let bitwise = || {
        module
            .nodes()
            .filter(|&it| uses[it] > 0 && matches!(module.op(it), Op::And | Op::Or | Op::Xor))
    };
    let mut lengths: SecondaryMap<Node, u32> = SecondaryMap::new();
    for node in bitwise() {
        let links =
            module.operands(node).iter().filter(|&&operand| is_link(operand, module.op(node)));
        lengths[node] = 1 + links.map(|&link| lengths[link]).max().unwrap_or(0);
    }
    let mut is_inner: SecondaryMap<Node, bool> = SecondaryMap::new();
    let mut chains: FxHashMap<Node, Vec<Node>> = FxHashMap::default();
    for root in bitwise().rev().filter(|&node| lengths[node] > SHORT) {
        let (mut pending, mut leaves) =
            (Vec::from_iter((!is_inner[root]).then_some(root)), Vec::new());
        while let Some(node) = pending.pop() {
            if node == root || is_link(node, module.op(root)) {
                is_inner[node] = node != root;
                pending.extend(module.operands(node).iter().rev());
            } else {
                leaves.push(node);
            }
        }
        chains.extend((!leaves.is_empty()).then_some((root, leaves)));
    }
    if chains.is_empty() {
        return None;
    }
    let times = arrivals(module);
    Some(Rewriter::run(module, &uses, &is_inner, |rewriter, node| {
        let Some(leaves) = chains.get(&node) else { return rewriter.copy(node) };
        let leaves = leaves.iter().map(|&leaf| (times[leaf], rewriter.get(leaf))).collect();
        earliest_first(leaves, 1, |left, right| {
            rewriter.builder.binary(module.op(node), left, right)
        })
        .expect("a chain has leaves")
    }))
}
