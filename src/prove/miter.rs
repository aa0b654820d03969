//! Two machines in one graph, with the outputs that must agree.

use std::time::Instant;

use super::graph::{Graph, Lit, NodeId};
use super::sweep::{Sweeper, Witness};
use super::window::Effort;
use super::words::Word;
use crate::num::Bits;

/// The effort of each sweep in turn. A hard question often becomes easy once its neighbours are
/// answered, so each sweep leaves some for the next.
const EFFORTS: [Effort; 7] = [
    Effort { gates: 1_000, gates_within: 32, ..Effort::unbounded(1_000) },
    Effort { gates_within: 500, ..Effort::unbounded(1_000) },
    Effort::unbounded(1_000),
    Effort::unbounded(8_000),
    Effort::unbounded(60_000),
    Effort::unbounded(500_000),
    Effort::unbounded(u64::MAX),
];

/// One output of both machines at one moment.
pub(super) struct Observation {
    pub(super) cycle: usize,
    pub(super) is_clock_high: bool,
    pub(super) output: usize,
    pub(super) wanted: Word,
    pub(super) found: Word,
}

pub(super) struct Miter {
    pub(super) sweeper: Sweeper,
    /// The inputs in each cycle.
    rows: Vec<Vec<Word>>,
    observations: Vec<Observation>,
}

/// Inputs from power-up on, in whose last cycle an output is wrong.
pub(crate) struct Trace {
    pub(crate) rows: Vec<Vec<Bits>>,
    pub(crate) is_clock_high: bool,
    pub(crate) output: usize,
    pub(crate) wanted: Bits,
    pub(crate) found: Bits,
}

/// Ever greater efforts, until the time is up.
pub(super) fn efforts(deadline: Instant) -> impl Iterator<Item = Effort> {
    let [first, later @ ..] = EFFORTS.map(|effort| Effort { deadline: Some(deadline), ..effort });
    std::iter::once(first).chain(later.into_iter().take_while(|effort| !effort.is_late()))
}

/// Pairs the outputs of two machines at one moment.
pub(super) fn observe(
    cycle: usize,
    is_clock_high: bool,
    [wanted, found]: [Vec<Word>; 2],
) -> impl Iterator<Item = Observation> {
    let outputs = wanted.into_iter().zip(found).enumerate();
    outputs.map(move |(output, (wanted, found))| {
        assert_eq!(wanted.len(), found.len(), "the ports of the two machines have been matched");
        Observation { cycle, is_clock_high, output, wanted, found }
    })
}

impl Miter {
    /// The nodes from `boundary` on belong to the second machine.
    pub(super) fn new(
        graph: Graph,
        boundary: NodeId,
        rows: Vec<Vec<Word>>,
        observations: Vec<Observation>,
    ) -> Miter {
        let bits = observations.iter().flat_map(|seen| seen.wanted.iter().zip(&seen.found));
        let goals = bits.map(|(&wanted, &found)| [wanted, found]).collect();
        let mut sweeper = Sweeper::new(graph, boundary, goals);
        sweeper.input_words = rows.concat();
        Miter { sweeper, rows, observations }
    }

    /// The observation of which a goal is one bit.
    pub(super) fn observation(&self, goal: usize) -> &Observation {
        let mut bits =
            self.observations.iter().flat_map(|seen| seen.wanted.iter().map(move |_| seen));
        bits.nth(goal).expect("each goal comes from an observation")
    }

    pub(super) fn trace(&self, witness: &Witness) -> Trace {
        let read = |word: &Word| {
            let pack = |bits: &[Lit]| {
                bits.iter().rev().fold(0, |packed, &bit| 2 * packed + u64::from(witness.value(bit)))
            };
            let mut limbs = word.chunks(64).map(pack);
            Bits::from_words(word.len() as u32, || limbs.next().unwrap_or(0))
        };
        let seen = self.observation(witness.goal);
        let rows = self.rows[..=seen.cycle].iter().map(|row| row.iter().map(read).collect());
        Trace {
            rows: rows.collect(),
            is_clock_high: seen.is_clock_high,
            output: seen.output,
            wanted: read(&seen.wanted),
            found: read(&seen.found),
        }
    }
}
