//! Merges the equal nodes of two designs, from the inputs to the outputs.
//!
//! Simulation says which nodes may be equal, and proves nothing. Each such pair is then proved by
//! having the same gate over merged inputs, by the algebra, or by SAT. Outputs that are left open and
//! have few inputs are then tried on all their values.

use std::ops::AddAssign;

use rustc_hash::FxHashMap;

use super::algebra::Algebra;
use super::classes::Classes;
use super::exhaust::Batch;
use super::graph::{FALSE, Gate, Graph, Kind, Lit, NodeId, Normal};
use super::patterns::Patterns;
use super::window::{self, Answer, Effort};
use super::words::Word;
use crate::source::Span;

/// The rounds of simulation before any proof is tried.
const FIRST_ROUNDS: usize = 35;
/// The most rounds after those, near trials that did something rare.
const MOST_NEAR_ROUNDS: usize = 256;
/// The most such trials that are kept of one round.
const RARE_TRIALS: u32 = 3;
/// After so many open answers, a node goes to SAT no more in this sweep.
const MOST_OPEN_ANSWERS: usize = 2;
/// After so many it is left alone. The top bits of a wide sum all simulate alike.
const MOST_CANDIDATES: usize = 6;
/// The rounds in which each input is the least or the greatest number.
const CORNER_ROUNDS: usize = 32;

/// How many pairs of bits each method has proved equal.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Tally {
    pub(crate) by_algebra: usize,
    pub(crate) by_sat: usize,
    pub(crate) by_all_inputs: usize,
}

impl AddAssign for Tally {
    fn add_assign(&mut self, other: Tally) {
        self.by_algebra += other.by_algebra;
        self.by_sat += other.by_sat;
        self.by_all_inputs += other.by_all_inputs;
    }
}

/// Values of all nodes, for which the two bits of a goal differ.
pub(super) struct Witness {
    pub(super) goal: usize,
    values: Vec<u64>,
    trial: u32,
}

impl Witness {
    pub(super) fn value(&self, lit: Lit) -> bool {
        lit.read(&self.values) >> self.trial & 1 == 1
    }
}

/// What simulation has shown of a node, as if it had been false in the first trial.
#[derive(Clone, Copy, Default)]
struct Signature {
    is_inverted: bool,
    /// A hash of the first rounds.
    first: u64,
    /// A hash of all rounds.
    all: u64,
}

pub(super) struct Sweeper {
    graph: Graph,
    classes: Classes,
    algebra: Algebra,
    goals: Vec<[Lit; 2]>,
    signatures: Vec<Signature>,
    patterns: Patterns,
    values: Vec<u64>,
    leaves: Vec<NodeId>,
    /// The leaves that are known to be the bits of numbers.
    pub(super) input_words: Vec<Word>,
    /// The leaves in trials that were the first to change some node.
    rare_trials: Vec<Vec<bool>>,
    /// The earliest node of the first design whose likely twin in the second was not proved.
    obstacle: Option<NodeId>,
    pub(super) tally: Tally,
}

impl Sweeper {
    /// The nodes from `boundary` on belong to the second design. Each goal is two bits to compare.
    pub(super) fn new(graph: Graph, boundary: NodeId, goals: Vec<[Lit; 2]>) -> Sweeper {
        Sweeper {
            classes: Classes::new(graph.len(), boundary),
            values: vec![0; graph.len()],
            leaves: (1..graph.len()).filter(|&node| graph.gate(node).kind == Kind::Leaf).collect(),
            input_words: Vec::new(),
            rare_trials: Vec::new(),
            graph,
            algebra: Algebra::default(),
            goals,
            signatures: Vec::new(),
            patterns: Patterns::new(0),
            obstacle: None,
            tally: Tally::default(),
        }
    }

    pub(super) fn leader(&self, lit: Lit) -> Lit {
        self.classes.leader(lit)
    }

    fn is_proved(&self, [a, b]: [Lit; 2]) -> bool {
        self.leader(a) == self.leader(b)
    }

    /// The first goal that is not proved.
    pub(super) fn open_goal(&self) -> Option<usize> {
        self.goals.iter().position(|&goal| !self.is_proved(goal))
    }

    /// The source op at which the proof of a goal seems to be stuck.
    pub(super) fn obstacle(&self, goal: usize) -> Span {
        let wanted = self.goals[goal][0];
        let obstacle = self.obstacle.filter(|node| self.graph.cone(wanted).contains(node));
        self.graph.nodes[obstacle.unwrap_or(wanted.node())].span
    }

    /// One pass over what the open goals and `others` depend on. It ends early with a witness if
    /// a goal is false.
    pub(super) fn sweep(&mut self, others: &[Lit], effort: Effort) -> Result<(), Witness> {
        let open = self.goals.iter().filter(|&&goal| !self.is_proved(goal));
        let roots: Vec<Lit> = open.flatten().chain(others).copied().collect();
        if roots.is_empty() {
            return Ok(());
        }
        if self.signatures.is_empty() {
            self.simulate_first_rounds(effort)?;
        }
        self.algebra.restart();
        let mut obstacle = None;
        let mut gates: FxHashMap<Gate, Lit> = FxHashMap::default();
        let mut candidates: FxHashMap<u64, Vec<NodeId>> = FxHashMap::default();
        for node in self.list_needed(roots) {
            let gate = self.classes.gate(&self.graph, node);
            if self.graph.nodes[node].is_product && gate.inputs[1].node() != gate.inputs[2].node() {
                self.algebra.note_product(gate.inputs[1], gate.inputs[2], Lit::of(node));
            }
            let same = match gate.normalize() {
                _ if gate.kind == Kind::Leaf => Lit::of(node),
                Normal::Wire(wire) => wire,
                Normal::Gate { gate, is_inverted } => {
                    *gates.entry(gate).or_insert(Lit::of(node) ^ is_inverted) ^ is_inverted
                }
            };
            self.classes.merge([Lit::of(node), same]);
            let alike = candidates.entry(self.signatures[node].first).or_default();
            if same.node() == node && gate.kind != Kind::Leaf && !alike.is_empty() {
                if effort.is_late() {
                    self.obstacle = obstacle.or(self.obstacle);
                    return Ok(());
                }
                obstacle = obstacle.or(self.find_twin(node, alike, effort)?);
            }
            match self.leader(Lit::of(node)).node() {
                leader if leader == node => alike.push(node),
                0 => self.algebra.note_constant(&mut self.graph, &self.classes, node),
                _ => {}
            }
        }
        self.obstacle = obstacle;
        for place in 0..self.goals.len() {
            let pair = self.goals[place].map(|lit| self.leader(lit));
            if pair[0] != pair[1] && !effort.is_late() && !self.decide(pair, effort)? {
                return self.exhaust_open_goals(effort);
            }
        }
        Ok(())
    }

    fn exhaust_open_goals(&mut self, effort: Effort) -> Result<(), Witness> {
        let mut batch = Batch::default();
        for goal in self.goals.iter().filter(|&&goal| !self.is_proved(goal)) {
            batch.offer(&self.graph, &self.classes, goal.map(|lit| self.leader(lit)), effort);
        }
        match batch.compare(effort, &mut self.values) {
            Answer::Equal => {
                self.tally.by_all_inputs += batch.pairs.len();
                batch.pairs.into_iter().for_each(|pair| self.classes.merge(pair));
                Ok(())
            }
            Answer::Different(inputs) => self.simulate_near(&inputs),
            Answer::Open => Ok(()),
        }
    }

    /// The leaders that the roots depend on, in order.
    fn list_needed(&self, mut pending: Vec<Lit>) -> Vec<NodeId> {
        let mut is_needed = vec![false; self.classes.len()];
        is_needed[0] = true;
        while let Some(lit) = pending.pop() {
            let node = self.leader(lit).node();
            if !std::mem::replace(&mut is_needed[node], true) {
                pending.extend_from_slice(&self.graph.gate(node).inputs);
            }
        }
        (0..is_needed.len()).filter(|&node| is_needed[node]).collect()
    }

    /// Merges a node with one of the earlier ones that simulate alike. Failing that, returns the
    /// likeliest of them, if it is in the other design.
    fn find_twin(
        &mut self,
        node: NodeId,
        alike: &[NodeId],
        effort: Effort,
    ) -> Result<Option<NodeId>, Witness> {
        let mut open = Vec::new();
        let is_second = self.classes.is_in_second_design(node);
        let boundary = self.classes.boundary();
        let is_across = |other: NodeId| is_second && other < boundary;
        for &other in alike {
            let [own, theirs] = [self.signatures[node], self.signatures[other]];
            if own.all != theirs.all {
                continue;
            }
            let twin = Lit::of(other) ^ (own.is_inverted != theirs.is_inverted);
            let gates = if is_across(other) { effort.gates } else { effort.gates_within };
            let pair = [Lit::of(node), twin];
            let is_decided = if open.len() < MOST_OPEN_ANSWERS {
                self.decide(pair, Effort { gates, ..effort })?
            } else {
                self.merge_by_algebra(pair)
            };
            if !is_decided {
                open.push(other);
            }
            if self.leader(Lit::of(node)).node() != node {
                return Ok(None);
            }
            if open.len() == MOST_CANDIDATES {
                break;
            }
        }
        Ok(open.first().copied().filter(|&other| other != FALSE.node() && is_across(other)))
    }

    /// Merges two leaders, or tells them apart by a new round of simulation. False for neither.
    fn decide(&mut self, pair: [Lit; 2], effort: Effort) -> Result<bool, Witness> {
        if self.merge_by_algebra(pair) {
            return Ok(true);
        }
        let answer = window::compare(&self.graph, &self.classes, pair, effort, &mut self.values);
        match answer {
            Answer::Equal => {
                self.tally.by_sat += 1;
                self.classes.merge(pair);
            }
            Answer::Different(inputs) => self.simulate_near(&inputs)?,
            Answer::Open => return Ok(false),
        }
        Ok(true)
    }

    fn merge_by_algebra(&mut self, pair: [Lit; 2]) -> bool {
        let is_equal = pair.iter().any(|&lit| self.is_like_a_sum(lit))
            && self.algebra.proves_equal(&mut self.graph, &self.classes, pair);
        if is_equal {
            self.tally.by_algebra += 1;
            self.classes.merge(pair);
        }
        is_equal
    }

    /// A round whose first trial has these inputs, and whose others are near it.
    fn simulate_near(&mut self, inputs: &FxHashMap<NodeId, bool>) -> Result<(), Witness> {
        let patterns = &mut self.patterns;
        self.graph.simulate(&mut self.values, |node| match inputs.get(&node) {
            Some(&is_set) => u64::from(is_set).wrapping_neg() ^ patterns.sparse_word(5) & !1,
            None => patterns.sparse_word(1),
        });
        self.record_round()
    }

    /// Whether a bit is an XOR, or a carry that reads one.
    fn is_like_a_sum(&self, lit: Lit) -> bool {
        let gate = self.graph.gate(lit.node());
        let reads_xor = || gate.inputs.iter().any(|&input| self.graph.as_xor(input).is_some());
        gate.kind == Kind::Xor
            || gate.kind == Kind::Majority && (gate.inputs[0] != FALSE || reads_xor())
    }

    fn simulate_first_rounds(&mut self, effort: Effort) -> Result<(), Witness> {
        for round in 0..FIRST_ROUNDS {
            self.patterns.start_round();
            self.graph.simulate(&mut self.values, |_| self.patterns.next_word());
            if round == 0 {
                let start =
                    |&value: &u64| Signature { is_inverted: value & 1 == 1, first: 0, all: 0 };
                self.signatures = self.values.iter().map(start).collect();
            }
            self.record_round()?;
        }
        self.simulate_corners()?;
        self.simulate_near_rare_trials(effort)?;
        self.signatures.iter_mut().for_each(|signature| signature.first = signature.all);
        Ok(())
    }

    /// A sum reaches its top bits only if all its terms are extreme, which random bits never are.
    fn simulate_corners(&mut self) -> Result<(), Witness> {
        let rounds = if self.input_words.is_empty() { 0 } else { CORNER_ROUNDS };
        for round in 0..rounds {
            let mut corners = FxHashMap::default();
            for word in &self.input_words {
                let (is_greatest, is_signed) = (self.patterns.sparse_word(1), round % 2 == 1);
                corners.extend(word.iter().map(|bit| (bit.node(), is_greatest)));
                corners.extend(
                    word.last().filter(|_| is_signed).map(|top| (top.node(), !is_greatest)),
                );
            }
            let patterns = &mut self.patterns;
            let leaf =
                |node| corners.get(&node).copied().unwrap_or_else(|| patterns.sparse_word(1));
            self.graph.simulate(&mut self.values, leaf);
            self.record_round()?;
        }
        Ok(())
    }

    /// A trial that is the first to move some node is often close to one that moves the next, as
    /// with each further leading zero. So each such trial gets a round of its neighbours.
    fn simulate_near_rare_trials(&mut self, effort: Effort) -> Result<(), Witness> {
        for round in 0..MOST_NEAR_ROUNDS {
            let Some(seed) = self.rare_trials.pop().filter(|_| !effort.is_late()) else { break };
            let (patterns, mut bits) = (&mut self.patterns, seed.into_iter());
            self.graph.simulate(&mut self.values, |_| {
                let word = u64::from(bits.next().unwrap_or(false)).wrapping_neg();
                word ^ patterns.sparse_word(4 + round % 3)
            });
            self.record_round()?;
        }
        Ok(())
    }

    /// Takes in the values of a round of simulation, unless they refute a goal.
    fn record_round(&mut self) -> Result<(), Witness> {
        for (goal, [a, b]) in self.goals.iter().enumerate() {
            let differences = a.read(&self.values) ^ b.read(&self.values);
            if differences != 0 {
                let (values, trial) = (self.values.clone(), differences.trailing_zeros());
                return Err(Witness { goal, values, trial });
            }
        }
        let mut rare = 0u64;
        for (signature, &value) in self.signatures.iter_mut().zip(&self.values) {
            let value = if signature.is_inverted { !value } else { value };
            if signature.all == 0 && value & rare == 0 && rare.count_ones() < RARE_TRIALS {
                rare |= value & value.wrapping_neg();
            }
            let mixed = (signature.all ^ value).wrapping_mul(0x9e37_79b9_7f4a_7c15);
            signature.all = mixed ^ mixed >> 29;
        }
        for trial in (0..64).filter(|trial| rare >> trial & 1 == 1) {
            let bits = self.leaves.iter().map(|&leaf| self.values[leaf] >> trial & 1 == 1);
            self.rare_trials.push(bits.collect());
        }
        Ok(())
    }
}
