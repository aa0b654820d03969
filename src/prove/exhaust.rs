//! Compares bits that depend on few inputs by trying every value of those.

use rustc_hash::{FxHashMap, FxHashSet};

use super::classes::Classes;
use super::graph::{Gate, Graph, Kind, Lit, NodeId};
use super::window::{Answer, Effort};

/// Together these give six inputs all their values, in the 64 trials of a word.
const FIRST_INPUTS: [u64; 6] = [
    0xaaaa_aaaa_aaaa_aaaa,
    0xcccc_cccc_cccc_cccc,
    0xf0f0_f0f0_f0f0_f0f0,
    0xff00_ff00_ff00_ff00,
    0xffff_0000_ffff_0000,
    0xffff_ffff_0000_0000,
];
/// The evaluations of a gate that are allowed for each conflict of an effort.
const EVALUATIONS_PER_CONFLICT: u64 = 1 << 20;
/// The clock is read after so many rounds.
const ROUNDS_BETWEEN_CLOCKS: u64 = 256;

/// Some pairs of leaders, and all that they depend on.
#[derive(Default)]
pub(super) struct Batch {
    pub(super) pairs: Vec<[Lit; 2]>,
    nodes: FxHashSet<NodeId>,
    inputs: Vec<NodeId>,
    gates: Vec<(NodeId, Gate)>,
}

/// How many rounds of 64 trials give so many inputs all their values.
fn count_rounds(inputs: usize) -> Option<u64> {
    1u64.checked_shl(u32::try_from(inputs.saturating_sub(FIRST_INPUTS.len())).ok()?)
}

impl Batch {
    /// Adds a pair, unless the batch would then take more than the effort.
    pub(super) fn offer(
        &mut self,
        graph: &Graph,
        classes: &Classes,
        pair: [Lit; 2],
        effort: Effort,
    ) {
        let most = effort.conflicts.saturating_mul(EVALUATIONS_PER_CONFLICT);
        let (old_inputs, old_gates) = (self.inputs.len(), self.gates.len());
        let mut pending = pair.to_vec();
        while let Some(node) = pending.pop().map(Lit::node) {
            if node == 0 || !self.nodes.insert(node) {
                continue;
            }
            let gate = classes.gate(graph, node);
            if gate.kind == Kind::Leaf {
                self.inputs.push(node);
            } else {
                self.gates.push((node, gate));
                pending.extend(gate.inputs);
            }
            let rounds = count_rounds(self.inputs.len());
            let work = rounds.and_then(|rounds| rounds.checked_mul(self.gates.len() as u64));
            if work.is_none_or(|work| work > most) {
                let gates = self.gates.drain(old_gates..).map(|(node, _)| node);
                self.inputs.drain(old_inputs..).chain(gates).for_each(|node| {
                    self.nodes.remove(&node);
                });
                return;
            }
        }
        self.pairs.push(pair);
    }

    /// Whether every pair is equal. `values` is scratch space with a word for each node.
    pub(super) fn compare(&mut self, effort: Effort, values: &mut [u64]) -> Answer {
        let Some(rounds) = count_rounds(self.inputs.len()) else { return Answer::Open };
        self.gates.sort_unstable_by_key(|&(node, _)| node);
        values[0] = 0;
        for round in 0..rounds {
            if round % ROUNDS_BETWEEN_CLOCKS == 0 && effort.is_late() {
                return Answer::Open;
            }
            for (place, &input) in self.inputs.iter().enumerate() {
                values[input] = match place.checked_sub(FIRST_INPUTS.len()) {
                    None => FIRST_INPUTS[place],
                    Some(bit) => (round >> bit & 1).wrapping_neg(),
                };
            }
            self.gates.iter().for_each(|(node, gate)| values[*node] = gate.evaluate(values));
            let differences =
                self.pairs.iter().fold(0, |found, [a, b]| found | a.read(values) ^ b.read(values));
            if differences != 0 {
                let trial = differences.trailing_zeros();
                let value = |&input: &NodeId| (input, values[input] >> trial & 1 == 1);
                return Answer::Different(
                    self.inputs.iter().map(value).collect::<FxHashMap<_, _>>(),
                );
            }
        }
        Answer::Equal
    }
}
