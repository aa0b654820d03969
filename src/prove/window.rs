//! Asks a SAT solver whether two bits are equal, showing it as few gates as will do.
//!
//! A window is some gates nearest to the two bits; what they read is free. Bits that are equal in
//! a window are equal. A difference counts only once the window has reached the inputs.

use std::collections::{BinaryHeap, VecDeque};
use std::time::Instant;

use batsat::{Callbacks, ClauseKind, Solver, SolverInterface, SolverOpts, lbool};
use rustc_hash::FxHashMap;

use super::classes::Classes;
use super::graph::{Gate, Graph, Kind, Lit, NodeId};
use super::patterns::Patterns;

const FIRST_SIZE: usize = 16;
const GROWTH: usize = 4;
/// Marks a node that both bits depend on.
const BOTH: u8 = 3;

/// How hard to try.
#[derive(Clone, Copy)]
pub(super) struct Effort {
    /// The most gates in a window.
    pub(super) gates: usize,
    /// The same for two nodes of one design, which seldom need to be merged.
    pub(super) gates_within: usize,
    pub(super) conflicts: u64,
    pub(super) deadline: Option<Instant>,
}

impl Effort {
    /// So many conflicts, in a window of any size and with no time limit.
    pub(super) const fn unbounded(conflicts: u64) -> Effort {
        Effort { gates: usize::MAX, gates_within: usize::MAX, conflicts, deadline: None }
    }

    pub(super) fn is_late(&self) -> bool {
        self.deadline.is_some_and(|deadline| Instant::now() >= deadline)
    }
}

pub(super) enum Answer {
    Equal,
    /// With the value of each input that matters.
    Different(FxHashMap<NodeId, bool>),
    Open,
}

/// Stops the solver when its effort is spent.
struct Budget {
    effort: Effort,
    conflicts: u64,
    is_spent: bool,
}

impl Callbacks for Budget {
    fn on_new_clause(&mut self, _: &[batsat::Lit], _: ClauseKind) {
        self.conflicts += 1;
        self.is_spent |= self.conflicts > self.effort.conflicts
            || self.conflicts.is_multiple_of(64) && self.effort.is_late();
    }

    fn stop(&self) -> bool {
        self.is_spent
    }
}

struct Window<'a> {
    graph: &'a Graph,
    classes: &'a Classes,
    /// For each node met, a bit for each of the two that depends on it.
    readers: FxHashMap<NodeId, u8>,
    /// The gates of only one of the two go in first, as the shared ones seldom matter.
    own: BinaryHeap<NodeId>,
    shared: VecDeque<NodeId>,
    gates: Vec<(NodeId, Gate)>,
}

/// Compares two leaders. `values` is scratch space with a word for each node.
pub(super) fn compare(
    graph: &Graph,
    classes: &Classes,
    pair: [Lit; 2],
    effort: Effort,
    values: &mut [u64],
) -> Answer {
    let mut window = Window {
        graph,
        classes,
        readers: FxHashMap::default(),
        own: BinaryHeap::new(),
        shared: VecDeque::new(),
        gates: Vec::new(),
    };
    window.meet(pair[0].node(), 1);
    window.meet(pair[1].node(), 2);
    let mut size = FIRST_SIZE;
    loop {
        window.grow(size.min(effort.gates));
        let is_whole = window.own.is_empty() && window.shared.is_empty();
        if is_whole || !window.differs_in_trials(pair, values) {
            match window.solve(pair, effort) {
                Answer::Different(_) if !is_whole => {}
                answer => return answer,
            }
        }
        if window.gates.len() >= effort.gates || effort.is_late() {
            return Answer::Open;
        }
        size = FIRST_SIZE.max(window.gates.len() * GROWTH);
    }
}

impl Window<'_> {
    fn meet(&mut self, node: NodeId, readers: u8) {
        let known = self.readers.entry(node).or_insert(0);
        if *known == 0 && self.graph.gate(node).kind != Kind::Leaf {
            if readers == BOTH { self.shared.push_back(node) } else { self.own.push(node) }
        }
        *known |= readers;
    }

    fn open(&mut self, node: NodeId, readers: u8) {
        let gate = self.classes.gate(self.graph, node);
        self.gates.push((node, gate));
        gate.inputs.iter().for_each(|input| self.meet(input.node(), readers));
    }

    /// Takes in gates up to `size`, but stops once where only shared ones are left.
    fn grow(&mut self, size: usize) {
        let had_own = !self.own.is_empty();
        while self.gates.len() < size {
            if let Some(node) = self.own.pop() {
                match self.readers[&node] {
                    BOTH => self.shared.push_back(node),
                    readers => self.open(node, readers),
                }
            } else if let Some(node) = (!had_own).then(|| self.shared.pop_front()).flatten() {
                self.open(node, BOTH);
            } else {
                break;
            }
        }
        self.gates.sort_unstable_by_key(|&(node, _)| node);
    }

    /// A quick way to see that a window is too small.
    fn differs_in_trials(&self, pair: [Lit; 2], values: &mut [u64]) -> bool {
        let mut patterns = Patterns::new(self.gates.len() as u64);
        (0..2).any(|_| {
            patterns.start_round();
            self.readers.keys().for_each(|&node| values[node] = patterns.next_word());
            values[0] = 0;
            self.gates.iter().for_each(|(node, gate)| values[*node] = gate.evaluate(values));
            pair[0].read(values) != pair[1].read(values)
        })
    }

    fn solve(&self, pair: [Lit; 2], effort: Effort) -> Answer {
        let budget = Budget { effort, conflicts: 0, is_spent: false };
        let mut solver = Solver::new(SolverOpts::default(), budget);
        let mut nodes: Vec<NodeId> = self.readers.keys().copied().collect();
        nodes.sort_unstable();
        let variables: FxHashMap<NodeId, batsat::Var> =
            nodes.iter().map(|&node| (node, solver.new_var_default())).collect();
        let literal = |lit: Lit| batsat::Lit::new(variables[&lit.node()], !lit.is_inverted());
        let mut buffer = Vec::new();
        let mut require = |clause: &[batsat::Lit]| {
            buffer.clear();
            buffer.extend_from_slice(clause);
            solver.add_clause_reuse(&mut buffer);
        };
        if variables.contains_key(&0) {
            require(&[!literal(Lit::of(0))]);
        }
        for &(node, Gate { kind, inputs: [a, b, c] }) in &self.gates {
            let (a, b, c, out) = (literal(a), literal(b), literal(c), literal(Lit::of(node)));
            let clauses: &[[batsat::Lit; 3]] = match kind {
                Kind::Leaf => &[],
                Kind::Xor => &[[b, c, !out], [!b, !c, !out], [b, !c, out], [!b, c, out]],
                Kind::Mux => &[
                    [!a, !b, out],
                    [!a, b, !out],
                    [a, !c, out],
                    [a, c, !out],
                    [!b, !c, out],
                    [b, c, !out],
                ],
                Kind::Majority => &[
                    [!a, !b, out],
                    [!a, !c, out],
                    [!b, !c, out],
                    [a, b, !out],
                    [a, c, !out],
                    [b, c, !out],
                ],
            };
            clauses.iter().for_each(|clause| require(clause));
        }
        let [left, right] = pair.map(literal);
        require(&[left, right]);
        require(&[!left, !right]);
        let result = solver.solve_limited(&[]);
        if result == lbool::FALSE {
            Answer::Equal
        } else if result == lbool::TRUE {
            let leaves = nodes.into_iter().filter(|&node| self.graph.gate(node).kind == Kind::Leaf);
            let value = |node: NodeId| (node, solver.value_var(variables[&node]) == lbool::TRUE);
            Answer::Different(leaves.map(value).collect())
        } else {
            Answer::Open
        }
    }
}
