//! Replaces forward nodes, which stand for values that were read before they were built.
//!
//! That can close a cycle of words in which no bit depends on itself, as in
//! `carry = {generate | propagate & carry[3:0], carry_in}`. The nodes of such a cycle are cut into
//! runs of bits that always move together, and the runs are put in order.

use std::collections::BTreeSet;
use std::ops::Range;

use cranelift_entity::EntityRef;
use itertools::Itertools;
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::loops::loop_error;
use super::walk::components;
use super::{Builder, Module, Node, Op, Rewriter, Walk};
use crate::Limits;
use crate::source::{Error, Result};

/// The op of a forward node: an input that no module has.
const FORWARD: Op = Op::Input(u32::MAX);

impl Builder {
    /// Stands for a value that does not exist yet, until [`Builder::resolve_forwards`].
    pub(crate) fn forward(&mut self, width: u32) -> Node {
        self.source(FORWARD, width)
    }

    /// The finished module, with each forward node replaced by its driver. A bit that depends on
    /// itself is an error.
    pub(crate) fn resolve_forwards(
        self,
        drivers: &FxHashMap<Node, Node>,
        limits: &Limits,
    ) -> Result<Module> {
        if drivers.is_empty() {
            return Ok(self.into_module());
        }
        let graph = Graph { module: &self.module, drivers };
        let (mut rewriter, mut outcome) = (Rewriter::new(graph.module), Ok(()));
        let edge = |node: usize, at: usize| {
            graph.operands(Node::new(node)).get(at).map(|next| next.index())
        };
        components(graph.module.node_count(), edge, |members| match *members {
            _ if outcome.is_err() => {}
            [only] if edge(only, 0) != Some(only) => {
                let node = Node::new(only);
                rewriter.enter(node);
                let new = drivers.get(&node).map(|&driver| rewriter.get(driver));
                let new = new.unwrap_or_else(|| rewriter.copy(node));
                rewriter.set(node, new);
            }
            _ => outcome = Cycle::new(graph, members).rebuild(&mut rewriter, limits),
        });
        outcome.map(|()| rewriter.finish())
    }
}

#[derive(Clone, Copy)]
struct Graph<'a> {
    module: &'a Module,
    drivers: &'a FxHashMap<Node, Node>,
}

/// `width` bits of `node` that line up with as many of `other`.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Link {
    node: Node,
    /// The logarithm of `width`, so that the links over a bit are found without seeing the rest.
    scale: u32,
    low: u32,
    width: u32,
    other: Node,
    other_low: u32,
}

/// Some bits of a node.
#[derive(Clone)]
struct Run {
    node: Node,
    bits: Range<u32>,
}

impl<'a> Graph<'a> {
    fn operands(&self, node: Node) -> &'a [Node] {
        match self.module.op(node) {
            FORWARD => self.drivers.get(&node).map_or(&[], std::slice::from_ref),
            _ => self.module.operands(node),
        }
    }

    /// Whether bit `n` of a node depends on no bit above `n` of the operand at this place.
    fn is_aligned(&self, node: Node, place: usize) -> bool {
        match self.module.op(node) {
            FORWARD | Op::Not | Op::And | Op::Or | Op::Xor | Op::SignExtend => true,
            Op::Add | Op::Sub | Op::Neg | Op::Mul => true,
            Op::Mux | Op::Select => place > 0,
            Op::Shl => place == 0,
            _ => false,
        }
    }

    /// The bits of a node that line up with those of its operands.
    fn links(&self, node: Node) -> Vec<Link> {
        let (op, mut top) = (self.module.op(node), self.module.width(node));
        let link = |(place, &other): (usize, &Node)| {
            let mut width = self.module.width(other);
            let (low, other_low) = match op {
                Op::Concat => {
                    top -= width;
                    (top, 0)
                }
                Op::Slice(low) => {
                    width = top;
                    (0, low)
                }
                _ if self.is_aligned(node, place) => (0, 0),
                _ => return None,
            };
            Some(Link { node, scale: width.ilog2(), low, width, other, other_low })
        };
        self.operands(node).iter().enumerate().filter_map(link).collect()
    }
}

/// The nodes of one strongly connected component.
struct Cycle<'a> {
    graph: Graph<'a>,
    members: Vec<Node>,
    /// Where the runs of each member start and end.
    cuts: FxHashMap<Node, BTreeSet<u32>>,
}

impl<'a> Cycle<'a> {
    fn new(graph: Graph<'a>, members: &[usize]) -> Cycle<'a> {
        let members = members.iter().map(|&member| Node::new(member)).sorted().collect_vec();
        let ends = |&node: &Node| (node, BTreeSet::from([0, graph.module.width(node)]));
        let mut cycle = Cycle { graph, cuts: members.iter().map(ends).collect(), members };
        cycle.spread_cuts();
        cycle
    }

    /// Cuts each link at its ends, and carries each cut across the links that it lies in.
    fn spread_cuts(&mut self) {
        let (mut links, mut pending) = (Vec::new(), Vec::new());
        for link in self.members.iter().flat_map(|&node| self.graph.links(node)) {
            let back = Link {
                node: link.other,
                low: link.other_low,
                other: link.node,
                other_low: link.low,
                ..link
            };
            for side in [link, back] {
                pending.extend([(side.node, side.low), (side.node, side.low + side.width)]);
            }
            if self.graph.module.op(link.node) == Op::SignExtend {
                pending.push((link.node, link.width - 1));
            }
            if self.cuts.contains_key(&link.other) {
                links.extend([link, back]);
            }
        }
        links.sort_unstable();
        while let Some((node, cut)) = pending.pop() {
            if !self.cuts.get_mut(&node).is_some_and(|cuts| cuts.insert(cut)) {
                continue;
            }
            for scale in 1..=self.graph.module.width(node).ilog2() {
                let place = |low: u32| {
                    links.partition_point(|link| {
                        (link.node, link.scale, link.low) < (node, scale, low)
                    })
                };
                let near = &links[place(cut.saturating_sub(2 << scale))..place(cut)];
                let over = near.iter().filter(|link| cut < link.low + link.width);
                pending.extend(over.map(|link| (link.other, link.other_low + cut - link.low)));
            }
        }
    }

    /// The bits of its operands that each run of a node reads.
    fn reads(&self, node: Node) -> Vec<SmallVec<[Run; 3]>> {
        let (graph, module) = (self.graph, self.graph.module);
        let (op, links) = (module.op(node), graph.links(node));
        let reads_of = |(&low, &high): (&u32, &u32)| {
            if op.is_wiring() {
                let link = links[links.partition_point(|link| link.low > low)];
                // Past the end of its operand, an extension repeats the top bit.
                let (low, high) =
                    ((low - link.low).min(link.width - 1), (high - link.low).min(link.width));
                return smallvec::smallvec![Run {
                    node: link.other,
                    bits: link.other_low + low..link.other_low + high
                }];
            }
            let has_carries = matches!(op, Op::Add | Op::Sub | Op::Neg | Op::Mul | Op::Shl);
            let aligned = if has_carries { 0..high } else { low..high };
            let run = |(place, &operand): (usize, &Node)| {
                let bits = if graph.is_aligned(node, place) {
                    aligned.clone()
                } else {
                    0..module.width(operand)
                };
                Run { node: operand, bits }
            };
            graph.operands(node).iter().enumerate().map(run).collect()
        };
        self.cuts[&node].iter().tuple_windows().map(reads_of).collect()
    }

    fn rebuild(&self, rewriter: &mut Rewriter, limits: &Limits) -> Result<()> {
        let module = self.graph.module;
        let cuts = |&node: &Node| {
            self.cuts[&node]
                .iter()
                .tuple_windows()
                .map(move |(&low, &high)| Run { node, bits: low..high })
        };
        let runs = self.members.iter().flat_map(cuts).collect_vec();
        let reads = self.members.iter().flat_map(|&node| self.reads(node)).collect_vec();
        // The places of the runs that make up some bits; none for a node outside the cycle.
        let within = |wanted: &Run| {
            let place = |bit: u32| {
                runs.partition_point(|run| (run.node, run.bits.start) < (wanted.node, bit))
            };
            place(wanted.bits.start)..place(wanted.bits.end)
        };
        let mut edges = Vec::with_capacity(runs.len());
        for read in &reads {
            edges.push(read.iter().flat_map(within).collect_vec());
            rewriter.builder.charge(1 + edges[edges.len() - 1].len() as u64);
            rewriter.builder.check_size(limits)?;
        }
        let (mut walk, mut order) = (Walk::new(runs.len()), Vec::new());
        for root in 0..runs.len() {
            let walked =
                walk.from(root, |run, at| edges[run].get(at).copied(), |run| order.push(run));
            walked.map_err(|cycle| self.loop_through(cycle.iter().map(|&run| runs[run].node)))?;
        }

        let mut built = vec![Node::new(0); runs.len()];
        let gather = |rewriter: &mut Rewriter, built: &[Node], wanted: &Run| {
            if self.cuts.contains_key(&wanted.node) {
                return rewriter
                    .builder
                    .concat(&built[within(wanted)].iter().rev().copied().collect_vec());
            }
            let whole = rewriter.get(wanted.node);
            rewriter.builder.slice(whole, wanted.bits.start, wanted.bits.len() as u32)
        };
        for place in order {
            let Run { node, ref bits } = runs[place];
            rewriter.enter(node);
            let operands =
                reads[place].iter().map(|read| gather(rewriter, &built, read)).collect_vec();
            let width = bits.len() as u32;
            built[place] = match module.op(node) {
                FORWARD | Op::Concat | Op::Slice(_) => operands[0],
                Op::SignExtend => rewriter.builder.sign_extend(operands[0], width),
                op @ (Op::Not | Op::And | Op::Or | Op::Xor | Op::Mux | Op::Select) => {
                    rewriter.builder.build(op, width, &operands)
                }
                op => {
                    let is_aligned = self.graph.is_aligned(node, 0);
                    let low_bits =
                        is_aligned.then(|| rewriter.builder.build(op, bits.end, &operands));
                    let whole = low_bits.unwrap_or_else(|| rewriter.copy_with(node, &operands));
                    rewriter.builder.slice(whole, bits.start, width)
                }
            };
        }
        for &node in &self.members {
            rewriter.enter(node);
            let whole = gather(rewriter, &built, &Run { node, bits: 0..module.width(node) });
            rewriter.set(node, whole);
        }
        Ok(())
    }

    fn loop_through(&self, nodes: impl Iterator<Item = Node>) -> Error {
        let module = self.graph.module;
        let steps =
            nodes.map(|node| (format!("%{}", module.text(module.label(node))), module.span(node)));
        loop_error(steps.unique_by(|(name, _)| name.clone()).collect())
    }
}
