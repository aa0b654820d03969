//! Unrolled CRCs, scramblers and shift registers with feedback, rebuilt as shallow XOR networks.
//!
//! Each bit of such a chain is the parity of some of its inputs. The chain is read as a matrix
//! over GF(2), and [`network`] builds that with shared gates and the least depth.

mod network;

use std::collections::BTreeMap;

use cranelift_entity::SecondaryMap;
use itertools::Itertools;
use rustc_hash::FxHashMap;

use super::structures::{Namer, SourceNames};
use crate::ir::{Module, Node, Op, Rewriter};
use crate::num::Bits;
use network::Network;

/// A chain of fewer XORs, one after another, stays as it is written.
const SHORTEST: u32 = 8;
/// The most bits into a network, and out of one.
const INPUTS: u32 = 192;
const OUTPUTS: u32 = 64;
/// How many of its sources the comment on a network names.
const NAMED_SOURCES: usize = 4;

/// The input bits whose parity a bit is. The last place inverts it.
type Parity = [u64; 4];
const ZERO: Parity = [0; 4];
const ONE: Parity = [0, 0, 0, 1];

fn sum(left: Parity, right: Parity) -> Parity {
    std::array::from_fn(|word| left[word] ^ right[word])
}

fn varies(bit: &Parity) -> bool {
    bit[..3] != [0; 3]
}

/// How a node that is linear reads its operands.
#[derive(Clone, Copy)]
enum Linear<'a> {
    Wiring,
    Sum,
    Masked(&'a Bits),
    /// c ? x ^ k : x = x ^ (c ? k : 0), and the same for two constants.
    Toggled,
    Total,
}

fn linear(module: &Module, node: Node) -> Option<Linear<'_>> {
    let is_constant = |node: Node| module.constant(node).is_some();
    let toggles = |outer: Node, inner: Node| matches!((module.op(outer), module.operands(outer)), (Op::Xor, &[value, key]) if value == inner && is_constant(key));
    match (module.op(node), module.operands(node)) {
        _ if module.width(node) > INPUTS => None,
        (Op::Concat | Op::Slice(_) | Op::SignExtend | Op::Not | Op::Const(_), _) => {
            Some(Linear::Wiring)
        }
        (Op::Xor, _) => Some(Linear::Sum),
        (Op::And, &[_, mask]) => module.constant(mask).map(Linear::Masked),
        (Op::Mux, &[_, set, clear])
            if toggles(set, clear)
                || toggles(clear, set)
                || is_constant(set) && is_constant(clear) =>
        {
            Some(Linear::Toggled)
        }
        (Op::ReduceXor, _) => Some(Linear::Total),
        _ => None,
    }
}

struct Region {
    sources: Vec<Node>,
    network: Network,
}

pub(super) fn flatten_parity(module: &Module) -> Option<Module> {
    let mut lengths: SecondaryMap<Node, u32> = SecondaryMap::new();
    let mut roots = Vec::new();
    for node in module.nodes() {
        let Some(kind) = linear(module, node) else { continue };
        let before =
            module.operands(node).iter().map(|&operand| lengths[operand]).max().unwrap_or(0);
        lengths[node] = before + u32::from(!matches!(kind, Linear::Wiring | Linear::Masked(_)));
        roots.extend((lengths[node] >= SHORTEST && module.width(node) <= OUTPUTS).then_some(node));
    }
    roots.first()?;
    let uses = module.use_counts();
    let (mut is_inner, mut is_seen) = (SecondaryMap::new(), SecondaryMap::<Node, bool>::new());
    let mut regions = FxHashMap::default();
    for root in roots.into_iter().rev().filter(|&root| uses[root] > 0) {
        if is_seen[root] {
            continue;
        }
        let Cone { inner, sources } = find_cone(module, &uses, root);
        inner.iter().for_each(|&node| is_seen[node] = true);
        if let Some(network) = better_network(module, &inner, &sources) {
            inner.iter().for_each(|&node| is_inner[node] = node != root);
            regions.insert(root, Region { sources, network });
        }
    }
    (!regions.is_empty()).then(|| {
        let names = SourceNames::new(module);
        Rewriter::run(module, &uses, &is_inner, |rewriter, node| {
            let Some(Region { sources, network }) = regions.get(&node) else {
                return rewriter.copy(node);
            };
            let read =
                sources.iter().take(NAMED_SOURCES).map(|&source| names.describe(source)).join(", ");
            let more = if sources.len() > NAMED_SOURCES { " and others" } else { "" };
            let formula = format_args!("parities of the bits of {read}{more}, with shared pairs");
            let namer = Namer::open(&mut rewriter.builder, names.name(node), formula);
            let sources = sources.iter().map(|&source| rewriter.get(source)).collect_vec();
            let result = network.build(&mut rewriter.builder, &namer, &sources);
            namer.close(&mut rewriter.builder, result)
        })
    })
}

struct Cone {
    /// The linear nodes that nothing but the root needs, in order.
    inner: Vec<Node>,
    /// The other nodes that those read.
    sources: Vec<Node>,
}

fn find_cone(module: &Module, uses: &SecondaryMap<Node, u32>, root: Node) -> Cone {
    let (mut inner, mut sources) = (Vec::new(), Vec::new());
    let mut reads = BTreeMap::from([(root, uses[root])]);
    while let Some((node, count)) = reads.pop_last() {
        if module.constant(node).is_some() {
            continue;
        }
        if count == uses[node] && linear(module, node).is_some() {
            inner.push(node);
            module
                .operands(node)
                .iter()
                .for_each(|&operand| *reads.entry(operand).or_default() += 1);
        } else {
            sources.push(node);
        }
    }
    inner.reverse();
    sources.reverse();
    Cone { inner, sources }
}

/// A network for the last of `inner`, if it is at most two thirds as deep and no larger.
fn better_network(module: &Module, inner: &[Node], sources: &[Node]) -> Option<Network> {
    let inputs = sources
        .iter()
        .try_fold(0u32, |total, &source| total.checked_add(module.width(source)))
        .filter(|&total| total <= INPUTS)?;
    // Each bit with its depth in gates.
    let mut values: FxHashMap<Node, Vec<(Parity, u32)>> = FxHashMap::default();
    let mut units = (0..inputs)
        .map(|at| (std::array::from_fn(|word| u64::from(word as u32 == at / 64) << (at % 64)), 0));
    for &source in sources {
        values.insert(source, units.by_ref().take(module.width(source) as usize).collect());
    }
    let mut gates = 0;
    let mut xor = |left: (Parity, u32), right: (Parity, u32)| {
        let is_gate = varies(&left.0) && varies(&right.0);
        gates += usize::from(is_gate);
        (sum(left.0, right.0), left.1.max(right.1) + u32::from(is_gate))
    };
    for &node in inner {
        let (operands, width) = (module.operands(node), module.width(node));
        let bit = |node: Node, at: u32| match module.constant(node) {
            Some(value) => (if value.bit(at) { ONE } else { ZERO }, 0),
            None => values[&node][at as usize],
        };
        let all = |node: Node| (0..module.width(node)).map(move |at| bit(node, at));
        let first = operands[0];
        let bits = match (linear(module, node)?, module.op(node)) {
            (Linear::Wiring, Op::Slice(low)) => {
                (low..low + width).map(|at| bit(first, at)).collect()
            }
            (Linear::Wiring, Op::Concat) => {
                operands.iter().rev().flat_map(|&part| all(part)).collect()
            }
            (Linear::Wiring, Op::Not) => all(first).map(|value| xor(value, (ONE, 0))).collect(),
            (Linear::Wiring, _) => {
                (0..width).map(|at| bit(first, at.min(module.width(first) - 1))).collect()
            }
            (Linear::Sum, _) => {
                all(first).zip(all(operands[1])).map(|(left, right)| xor(left, right)).collect()
            }
            (Linear::Masked(mask), _) => {
                (0..width).map(|at| if mask.bit(at) { bit(first, at) } else { (ZERO, 0) }).collect()
            }
            (Linear::Total, _) => all(first).tree_reduce(&mut xor).into_iter().collect(),
            (Linear::Toggled, _) => {
                let pick = |(set, clear): ((Parity, u32), (Parity, u32))| match sum(set.0, clear.0)
                {
                    ZERO => Some(clear),
                    ONE => Some(xor(clear, bit(first, 0))),
                    // The toggled value is read elsewhere too, so it is a source here.
                    _ => None,
                };
                all(operands[1]).zip(all(operands[2])).map(pick).collect::<Option<_>>()?
            }
        };
        values.insert(node, bits);
    }
    let (rows, depths): (Vec<Parity>, Vec<u32>) = values.remove(inner.last()?)?.into_iter().unzip();
    let depth = depths.into_iter().max().filter(|&depth| depth >= SHORTEST / 2)?;
    let network = Network::new(&rows, inputs);
    (network.depth * 3 <= depth * 2 && network.gates() <= gates).then_some(network)
}
