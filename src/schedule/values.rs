//! What a schedule pays for: the bits that may have to cross stages, grouped by who reads them.

use std::ops::Range;

use itertools::Itertools;
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::blocks::Blocks;
use super::graph::Circuit;
use crate::ir::{Node, known_bits};
use crate::num::Bits;

/// Stands for the output ports among the readers of a value.
pub(super) const OUTPUT: u32 = u32::MAX;
/// How many times overlapping reads may be listed again, over the whole module.
const OVERLAP_ALLOWANCE: usize = 1 << 23;

/// Bits that need a register from the stage of their producer to that of their last reader.
#[derive(Clone, Debug)]
pub(super) struct Value {
    pub(super) producer: u32,
    pub(super) bits: u64,
    /// In ascending order, so `OUTPUT` is last.
    pub(super) readers: SmallVec<[u32; 4]>,
}

/// The bits of each node that never change, and so need no register.
pub(super) struct Constants {
    /// A mask of them and their values, for the nodes that have any.
    known: FxHashMap<Node, (Bits, Bits)>,
}

impl Constants {
    pub(super) fn new(circuit: &Circuit) -> Constants {
        let facts = known_bits(&circuit.module);
        let known = circuit.nodes.iter().map(|&node| (node, facts.bits(node)));
        Constants { known: known.filter(|(_, (mask, _))| !mask.is_zero()).collect() }
    }

    /// The runs of bits within `range` that can change.
    pub(super) fn varying(&self, node: Node, range: Range<u32>) -> SmallVec<[Range<u32>; 2]> {
        match self.known.get(&node) {
            Some((mask, _)) => {
                union(range.filter(|&bit| !mask.bit(bit)).map(|bit| bit..bit + 1)).collect()
            }
            None => smallvec::smallvec![range],
        }
    }

    /// The value of some bits that cannot change.
    pub(super) fn value(&self, node: Node, range: Range<u32>) -> Bits {
        let (_, values) = &self.known[&node];
        values.slice(range.start, range.len() as u32)
    }
}

/// The union of some ranges that are sorted by their starts.
pub(super) fn union(ranges: impl Iterator<Item = Range<u32>>) -> impl Iterator<Item = Range<u32>> {
    ranges.coalesce(|low, high| {
        if high.start <= low.end { Ok(low.start..low.end.max(high.end)) } else { Err((low, high)) }
    })
}

/// The values of a circuit.
pub(super) struct Values {
    pub(super) values: Vec<Value>,
    /// False if some bits were lumped together to save time, so that too many may be counted.
    pub(super) is_exact: bool,
}

/// A vertex or an anchor reads the bits `low..high` of a vertex. Reads sort by producer first.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Read {
    producer: u32,
    low: u32,
    high: u32,
    reader: u32,
}

/// Groups the bits of each vertex by the set of their readers. `others` is what is read by
/// something that is no vertex, each with its anchor or `OUTPUT`. The values start and end at the
/// edges of `blocks`.
pub(super) fn list_values(
    circuit: &Circuit,
    constants: &Constants,
    others: &[(Node, u32)],
    blocks: &Blocks,
) -> Values {
    let (mut values, mut is_exact) = (Vec::new(), circuit.wiring.is_complete);
    let mut allowance = OVERLAP_ALLOWANCE;
    // The bits at which some read of the producer starts or ends. They cut it into segments.
    let mut bounds = Vec::new();
    let all = list_reads(circuit, others, blocks);
    for reads in all.chunk_by(|left, right| left.producer == right.producer) {
        let (vertex, producer) = (reads[0].producer, blocks.producer_of(reads[0].producer));
        let count_varying = |range| -> u64 {
            let runs = constants.varying(circuit.nodes[vertex as usize], range);
            runs.iter().map(|run| run.len() as u64).sum()
        };
        bounds.clear();
        bounds.extend(reads.iter().flat_map(|read| [read.low, read.high]));
        bounds.sort_unstable();
        bounds.dedup();
        let place = |bit: u32| bounds.partition_point(|&bound| bound < bit);
        let repeats: usize = reads.iter().map(|read| place(read.high) - place(read.low) - 1).sum();
        let mut segments: Vec<Value> = Vec::new();
        if let Some(left) = allowance.checked_sub(repeats) {
            allowance = left;
            segments.extend(bounds.windows(2).map(|pair| Value {
                producer,
                bits: count_varying(pair[0]..pair[1]),
                readers: SmallVec::new(),
            }));
            for read in reads {
                for segment in &mut segments[place(read.low)..place(read.high)] {
                    segment.readers.push(read.reader);
                }
            }
        } else {
            is_exact = false;
            let bits = union(reads.iter().map(|read| read.low..read.high)).map(count_varying).sum();
            let readers = reads.iter().map(|read| read.reader).collect();
            segments.push(Value { producer, bits, readers });
        }
        values.extend(merge_by_readers(segments));
    }
    Values { values, is_exact }
}

/// Every read of the bits of a vertex, sorted and without repeats.
fn list_reads(circuit: &Circuit, others: &[(Node, u32)], blocks: &Blocks) -> Vec<Read> {
    let Circuit { module, wiring, nodes, vertices, .. } = circuit;
    let operands = (0..).zip(nodes).flat_map(|(reader, &node)| {
        let operands = module.operands(node).iter().enumerate();
        operands.map(move |(place, &operand)| (operand, blocks.reader_of(reader, place)))
    });
    let mut reads = Vec::new();
    for (node, reader) in operands.chain(others.iter().copied()) {
        reads.extend(wiring.pieces(node).iter().filter_map(|piece| {
            let producer = vertices[piece.source]?;
            Some(Read { producer, low: piece.low, high: piece.bits().end, reader })
        }));
    }
    reads.sort_unstable();
    reads.dedup();
    reads
}

/// Joins the segments of one producer that have the same readers, and drops those that cost nothing.
fn merge_by_readers(mut segments: Vec<Value>) -> impl Iterator<Item = Value> {
    segments.retain(|segment| segment.bits > 0 && !segment.readers.is_empty());
    for segment in &mut segments {
        segment.readers.sort_unstable();
        segment.readers.dedup();
    }
    segments.sort_by(|left, right| left.readers.cmp(&right.readers));
    segments.into_iter().coalesce(|left, right| {
        if left.readers == right.readers {
            Ok(Value { bits: left.bits + right.bits, ..left })
        } else {
            Err((left, right))
        }
    })
}

/// The register bits between the stages of a schedule.
pub(super) fn register_bits(values: &[Value], schedule: &[u32], stages: u32) -> u64 {
    let stage = |vertex: u32| if vertex == OUTPUT { stages - 1 } else { schedule[vertex as usize] };
    let cost = |value: &Value| {
        let last = value.readers.iter().map(|&reader| stage(reader)).max().unwrap_or(0);
        value.bits * u64::from(last - stage(value.producer))
    };
    values.iter().map(cost).sum()
}
