//! Tells the bits of a growing graph apart by simulation, and proves those alike by SAT.

use std::hash::BuildHasher;

use rustc_hash::FxBuildHasher;

use crate::prove::classes::Classes;
use crate::prove::graph::{Gate, Graph, Kind, Lit};
use crate::prove::patterns::Patterns;
use crate::prove::sweep::Tally;
use crate::prove::window::{self, Answer, Effort};

/// The rounds of 64 trials.
const ROUNDS: usize = 8;

/// The values of a bit in all trials.
pub(super) type Signature = [u64; ROUNDS];

pub(super) struct Trials {
    /// For each round, the value of each node.
    values: [Vec<u64>; ROUNDS],
    patterns: Patterns,
    /// That for each question to SAT.
    pub(super) effort: Effort,
    scratch: Vec<u64>,
    pub(super) tally: Tally,
}

impl Trials {
    pub(super) fn new(effort: Effort) -> Trials {
        let (values, patterns) = ([(); ROUNDS].map(|()| vec![0]), Patterns::new(2));
        Trials { values, patterns, effort, scratch: Vec::new(), tally: Tally::default() }
    }

    /// Simulates the nodes that are new.
    pub(super) fn catch_up(&mut self, graph: &Graph) {
        for (round, values) in self.values.iter_mut().enumerate() {
            for node in values.len()..graph.len() {
                let gate = graph.gate(node);
                // The last rounds have mostly ones or mostly zeros, which carry far.
                values.push(match (gate.kind, ROUNDS - round) {
                    (Kind::Leaf, 1) => self.patterns.sparse_word(3),
                    (Kind::Leaf, 2) => !self.patterns.sparse_word(3),
                    (Kind::Leaf, _) => self.patterns.sparse_word(1),
                    _ => gate.evaluate(values),
                });
            }
        }
    }

    pub(super) fn signature(&self, bit: Lit) -> Signature {
        self.values.each_ref().map(|values| bit.read(values))
    }

    /// Whether a gate that need not be in the graph has the values of a bit.
    pub(super) fn is_like(&self, gate: Gate, bit: Lit) -> bool {
        self.values.iter().all(|values| gate.evaluate(values) == bit.read(values))
    }

    /// A hash of the values of the lowest bit, of the lowest two, and so on.
    pub(super) fn hash_prefixes(&self, word: &[Lit]) -> impl Iterator<Item = u64> {
        word.iter().scan(0, |hash, &bit| {
            *hash = FxBuildHasher.hash_one((*hash, self.signature(bit)));
            Some(*hash)
        })
    }

    pub(super) fn prove_by_sat(&mut self, graph: &Graph, pair: [Lit; 2]) -> bool {
        if pair[0] == pair[1] || self.effort.is_late() {
            return pair[0] == pair[1];
        }
        self.scratch.resize(graph.len(), 0);
        let answer =
            window::compare(graph, &Classes::new(0, 0), pair, self.effort, &mut self.scratch);
        let is_equal = matches!(answer, Answer::Equal);
        self.tally.by_sat += usize::from(is_equal);
        is_equal
    }
}
