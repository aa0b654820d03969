//! Balances chains of one bitwise op, minimum or maximum: ((a ^ b) ^ c) ^ d = (a ^ b) ^ (c ^ d).

use cranelift_entity::SecondaryMap;
use rustc_hash::FxHashMap;

use super::arrival::{arrivals, earliest_first};
use super::extremes::Extreme;
use crate::ir::{Builder, Module, Node, Op, Rewriter};

/// An operation that is associative and commutative.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Link {
    Bitwise(Op),
    /// A comparison, and a multiplexer between its operands.
    Extreme {
        less: Op,
        is_greatest: bool,
    },
}

struct Figures {
    /// How often a link reads each operand.
    reads: u32,
    /// In gates.
    delay: u32,
    /// The longest chain that stays as it is written.
    longest_kept: u32,
}

impl Link {
    /// The operation that ends in this node, and its operands.
    fn at(
        module: &Module,
        uses: &SecondaryMap<Node, u32>,
        node: Node,
    ) -> Option<(Link, [Node; 2])> {
        match (module.op(node), module.operands(node)) {
            (op @ (Op::And | Op::Or | Op::Xor), &[a, b]) => Some((Link::Bitwise(op), [a, b])),
            (Op::Mux, &[test, set, clear]) if uses[test] == 1 => {
                let Extreme { is_signed, is_greatest, .. } = Extreme::at(module, node)?;
                let less = if is_signed { Op::Slt } else { Op::Ult };
                Some((Link::Extreme { less, is_greatest }, [set, clear]))
            }
            _ => None,
        }
    }

    fn figures(self) -> Figures {
        match self {
            Link::Bitwise(_) => Figures { reads: 1, delay: 1, longest_kept: 4 },
            Link::Extreme { .. } => Figures { reads: 2, delay: 10, longest_kept: 2 },
        }
    }

    fn build(self, builder: &mut Builder, left: Node, right: Node) -> Node {
        match self {
            Link::Bitwise(op) => builder.binary(op, left, right),
            Link::Extreme { less, is_greatest } => {
                let is_less = builder.binary(less, left, right);
                let (set, clear) = if is_greatest { (right, left) } else { (left, right) };
                builder.mux(is_less, set, clear)
            }
        }
    }
}

pub(super) fn balance_chains(module: &Module, uses: &SecondaryMap<Node, u32>) -> Option<Module> {
    let at = |node| Link::at(module, uses, node);
    // The operands of a node that only the next link of a chain reads.
    let inner = |node: Node, link: Link| {
        at(node)
            .filter(|found| found.0 == link && uses[node] == link.figures().reads)
            .map(|found| found.1)
    };
    let links =
        || module.nodes().filter(|&node| uses[node] > 0).filter_map(|node| Some((node, at(node)?)));
    let mut lengths = module.side_table(0u32);
    for (node, (link, operands)) in links() {
        let before = operands.into_iter().filter(|&operand| inner(operand, link).is_some());
        lengths[node] = 1 + before.map(|operand| lengths[operand]).max().unwrap_or(0);
    }
    let mut is_inner: SecondaryMap<Node, bool> = SecondaryMap::new();
    let mut chains: FxHashMap<Node, (Link, Vec<Node>)> = FxHashMap::default();
    for (root, (link, [left, right])) in links().rev() {
        if is_inner[root] || lengths[root] <= link.figures().longest_kept {
            continue;
        }
        let (mut pending, mut leaves, mut members) = (vec![right, left], Vec::new(), vec![root]);
        while let Some(node) = pending.pop() {
            match inner(node, link) {
                Some([left, right]) => {
                    is_inner[node] = true;
                    members.push(node);
                    pending.extend([right, left]);
                }
                None => leaves.push(node),
            }
        }
        if matches!(link, Link::Extreme { .. }) {
            members.into_iter().for_each(|mux| is_inner[module.operands(mux)[0]] = true);
        }
        chains.insert(root, (link, leaves));
    }
    if chains.is_empty() {
        return None;
    }
    let times = arrivals(module);
    Some(Rewriter::run(module, uses, &is_inner, |rewriter, node| {
        let Some(&(link, ref leaves)) = chains.get(&node) else { return rewriter.copy(node) };
        let leaves = leaves.iter().map(|&leaf| (times[leaf], rewriter.get(leaf))).collect();
        let join = |left, right| link.build(&mut rewriter.builder, left, right);
        earliest_first(leaves, link.figures().delay, join).expect("a chain has leaves")
    }))
}
