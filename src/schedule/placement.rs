//! The section of a pipeline in which each node is computed and read.
//!
//! A section is a stage, the inputs before their registers, or the outputs after theirs.

use std::cmp::Reverse;
use std::ops::Range;

use cranelift_entity::SecondaryMap;
use itertools::Itertools;
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::anchors::Anchors;
use super::graph::Circuit;
use super::values::OUTPUT;
use crate::ir::{Node, Op};

/// A schedule in terms of sections.
#[derive(Clone, Copy)]
pub(super) struct Sections<'a> {
    pub(super) stages: &'a [u32],
    /// The section of the first stage, and that of the outputs.
    pub(super) first: u32,
    pub(super) last: u32,
}

impl Sections<'_> {
    /// The section of a vertex, of an anchor, or of `OUTPUT`.
    pub(super) fn of(self, variable: u32) -> u32 {
        if variable == OUTPUT { self.last } else { self.first + self.stages[variable as usize] }
    }
}

/// Runs of bits, each with a section that reads it.
pub(super) type Reads = SmallVec<[(Range<u32>, u32); 1]>;

/// Where everything is computed and read.
pub(super) struct Placement {
    /// The section that computes each node. Wiring has one only if all of its bits come from it.
    pub(super) homes: SecondaryMap<Node, Option<u32>>,
    pub(super) check_sections: Vec<u32>,
    /// The bits of each signal that a later section reads, with the last such section.
    pub(super) late_reads: FxHashMap<Node, Reads>,
}

impl Placement {
    pub(super) fn new(circuit: &Circuit, anchors: &Anchors, sections: Sections) -> Placement {
        let first = sections.first;
        let Circuit { module, wiring, vertices, .. } = circuit;
        let mut homes: SecondaryMap<Node, Option<u32>> = SecondaryMap::new();
        homes.resize(module.node_count());
        let mut reads = Vec::new();
        // What only checks need goes as early as it can.
        let earliest = |homes: &SecondaryMap<_, Option<u32>>,
                        nodes: &mut dyn Iterator<Item = Node>| {
            let pieces = nodes.flat_map(|node| wiring.pieces(node));
            pieces.filter_map(|piece| homes[piece.source]).fold(first, u32::max)
        };
        for node in module.nodes().filter(|&node| !wiring.pieces(node).is_empty()) {
            let operands = module.operands(node).iter().copied();
            homes[node] = match (module.op(node), vertices[node]) {
                (Op::Const(_), _) => None,
                (Op::Input(place), _) => {
                    Some(anchors.ports[place as usize].map_or(0, |anchor| sections.of(anchor)))
                }
                _ if !wiring.is_signal(module, node) => {
                    let signals = operands.filter(|&operand| module.constant(operand).is_none());
                    signals.map(|operand| homes[operand]).all_equal_value().ok().flatten()
                }
                (_, vertex) => {
                    let section = match vertex {
                        Some(vertex) => sections.of(vertex),
                        None => earliest(&homes, &mut operands.clone()),
                    };
                    reads.extend(operands.map(|operand| (operand, section)));
                    Some(section)
                }
            };
        }
        let check_sections: Vec<u32> =
            module.checks.iter().map(|check| earliest(&homes, &mut check.reads())).collect();
        for (check, &section) in module.checks.iter().zip(&check_sections) {
            reads.extend(
                check
                    .reads()
                    .filter(|&node| Some(node) != check.clock())
                    .map(|node| (node, section)),
            );
        }
        reads.extend(anchors.reads.iter().map(|&(node, anchor)| (node, sections.of(anchor))));

        let mut late_reads: FxHashMap<Node, SmallVec<[_; 1]>> = FxHashMap::default();
        for (node, section) in reads {
            for piece in
                wiring.signals(module, node).filter(|piece| homes[piece.source] < Some(section))
            {
                late_reads.entry(piece.source).or_default().push((piece.bits(), section));
            }
        }
        for reads in late_reads.values_mut() {
            reads.sort_unstable_by_key(|(bits, section)| (bits.start, bits.end, Reverse(*section)));
            reads.dedup_by_key(|(bits, _)| bits.clone());
        }
        Placement { homes, check_sections, late_reads }
    }
}
