//! Proves two machines equal by matching their state.
//!
//! The bits of state of both fall into groups, whose members are taken to be equal. They are at
//! power-up. If that makes all the members of each group change alike (the same next value, clock
//! and asynchronous reset), they stay equal for ever, and it remains to compare the outputs. A group
//! whose members are not shown to change alike is split, and the proof starts again.

use std::hash::Hash;
use std::time::Instant;

use rustc_hash::FxHashMap;

use super::graph::{FALSE, Graph, Lit};
use super::machine::{Machine, StateBit};
use super::miter::{Miter, Trace, efforts, observe};
use super::patterns::Patterns;
use super::sweep::{Tally, Witness};
use super::unroll::{Scenario, search};
use super::window::Effort;
use super::words::Word;
use crate::source::Span;

/// Simulation has split all that it will after so many rounds without a change.
const QUIET_ROUNDS: u32 = 12;
/// How many efforts are spent on finding a trace where the state cannot be matched.
const SEARCHES: usize = 3;

pub(super) enum Outcome {
    Equal(Tally),
    Different(Trace),
    /// The output that was not proved, and where in the first machine the proof stopped.
    OutOfTime {
        output: usize,
        span: Span,
    },
    /// The state could not be matched, and yet no inputs were found that show a difference.
    Unmatched {
        output: usize,
    },
    /// The two agree from zero, but the second leaves more of its state unknown at power-up.
    Uninitialised,
}

/// The group of each bit of state, those of the first machine first. Group 0 keeps its start value.
#[derive(Clone, PartialEq, Eq)]
struct Groups(Vec<usize>);

/// One cycle of both machines, from any state in which the members of each group are equal.
struct Step {
    miter: Miter,
    controls: Vec<[Lit; 4]>,
}

struct Pair<'a>([&'a Machine; 2]);

/// A comparison of two machines with the same ports, which can go on with more effort.
pub(super) struct Comparison<'a> {
    pair: Pair<'a>,
    scenario: &'a Scenario,
    deadline: Instant,
    likely: Groups,
    first: Step,
    searches: usize,
    /// What is known so far.
    pub(super) outcome: Outcome,
}

/// Compares two machines until there is an answer or the time is up.
pub(super) fn compare(machines: [&Machine; 2], scenario: &Scenario, deadline: Instant) -> Outcome {
    let mut comparison = Comparison::new(machines, scenario, deadline);
    efforts(deadline).enumerate().any(|(level, effort)| comparison.settle(level, effort));
    comparison.outcome
}

impl<'a> Comparison<'a> {
    pub(super) fn new(
        machines: [&'a Machine; 2],
        scenario: &'a Scenario,
        deadline: Instant,
    ) -> Comparison<'a> {
        let pair = Pair(machines);
        let likely = pair.group_by_simulation(deadline);
        let (first, outcome) =
            (pair.step(&likely), Outcome::OutOfTime { output: 0, span: Span::NONE });
        Comparison { pair, scenario, deadline, likely, first, searches: 0, outcome }
    }

    /// Tries the effort of one `level`, after those before it. Says whether the outcome is final.
    pub(super) fn settle(&mut self, level: usize, effort: Effort) -> bool {
        let (mut groups, mut finer) = (self.likely.clone(), None::<Step>);
        let output = loop {
            let earlier = efforts(self.deadline).take(if finer.is_some() { level } else { 0 });
            let step = finer.as_mut().unwrap_or(&mut self.first);
            let mut sweeps = earlier.chain([effort]);
            if let Err(witness) = sweeps.try_for_each(|effort| step.sweep(&groups, effort)) {
                if groups.0.is_empty() {
                    self.outcome = Outcome::Different(step.miter.trace(&witness));
                    return true;
                }
                break step.miter.observation(witness.goal).output;
            }
            let sweeper = &step.miter.sweeper;
            if let Some(goal) = sweeper.open_goal() {
                let output = step.miter.observation(goal).output;
                self.outcome = Outcome::OutOfTime { output, span: sweeper.obstacle(goal) };
                return false;
            }
            let split = step.split(&groups);
            if split == groups {
                self.outcome = self.pair.conclude(&groups, sweeper.tally);
                return true;
            }
            if effort.is_late() {
                return false;
            }
            (finer, groups) = (Some(self.pair.step(&split)), split);
        };
        self.outcome = Outcome::Unmatched { output };
        if self.searches == SEARCHES {
            return finer.is_none();
        }
        self.searches += 1;
        let trace = search(self.pair.0, self.scenario, self.searches, self.deadline);
        trace.map(|trace| self.outcome = Outcome::Different(trace)).is_some()
    }
}

impl Groups {
    /// Splits each group by what changes its members. In group 0 stay those that nothing sets.
    fn split<T: Copy + Eq + Hash>(
        &self,
        controls: impl Iterator<Item = [T; 4]>,
        zero: T,
    ) -> Groups {
        let mut numbers = FxHashMap::default();
        let regroup = |(&group, controls): (&usize, [T; 4])| {
            if group == 0 && controls[..2] == [zero, zero] {
                return 0;
            }
            let next = numbers.len() + 1;
            *numbers.entry((group, controls)).or_insert(next)
        };
        Groups(self.0.iter().zip(controls).map(regroup).collect())
    }

    fn count(&self) -> usize {
        self.0.iter().max().map_or(1, |last| last + 1)
    }
}

impl Step {
    fn split(&self, groups: &Groups) -> Groups {
        let leaders = |controls: &[Lit; 4]| controls.map(|lit| self.miter.sweeper.leader(lit));
        groups.split(self.controls.iter().map(leaders), FALSE)
    }

    /// Sweeps the outputs, and those controls that still differ within their group.
    fn sweep(&mut self, groups: &Groups, effort: Effort) -> Result<(), Witness> {
        let sweeper = &mut self.miter.sweeper;
        let mut firsts = vec![None; groups.count()];
        firsts[0] = Some(&[FALSE; 2][..]);
        let mut roots = Vec::new();
        for (&group, controls) in groups.0.iter().zip(&self.controls) {
            for (&first, &own) in firsts[group].get_or_insert(controls).iter().zip(controls) {
                if sweeper.leader(first) != sweeper.leader(own) {
                    roots.extend([first, own]);
                }
            }
        }
        sweeper.sweep(&roots, effort)
    }
}

impl Pair<'_> {
    /// The bits of state of one machine, each with its group.
    fn members<'a>(
        &'a self,
        side: usize,
        groups: &'a Groups,
    ) -> impl Iterator<Item = (&'a StateBit, usize)> {
        let start = side * self.0[0].state.len();
        self.0[side].state.iter().zip(groups.0[start..].iter().copied())
    }

    fn group_by_simulation(&self, deadline: Instant) -> Groups {
        let mut groups = Groups(vec![0; self.0[0].state.len() + self.0[1].state.len()]);
        let (mut patterns, mut values, mut quiet) = (Patterns::new(1), Vec::new(), 0);
        while !groups.0.is_empty() && quiet < QUIET_ROUNDS && Instant::now() < deadline {
            patterns.start_round();
            let inputs: Vec<u64> =
                self.0[0].inputs.iter().flatten().map(|_| patterns.next_word()).collect();
            let mut held: Vec<u64> = (0..groups.count()).map(|_| patterns.next_word()).collect();
            held[0] = 0;
            let mut controls = Vec::new();
            for (side, machine) in self.0.into_iter().enumerate() {
                let mut leaves = vec![None; machine.graph.len()];
                for (input, &word) in machine.inputs.iter().flatten().zip(&inputs) {
                    leaves[input.node()] = Some(word);
                }
                for (bit, group) in self.members(side, &groups) {
                    leaves[bit.value.node()] =
                        Some(if bit.start() { !held[group] } else { held[group] });
                }
                let leaf = |node: usize| leaves[node].unwrap_or_else(|| patterns.sparse_word(1));
                machine.graph.simulate(&mut values, leaf);
                let read = |bit: &StateBit| bit.controls().map(|lit| lit.read(&values));
                controls.extend(machine.state.iter().map(read));
            }
            let split = groups.split(controls.into_iter(), 0);
            quiet = if split == groups { quiet + 1 } else { 0 };
            groups = split;
        }
        groups
    }

    fn step(&self, groups: &Groups) -> Step {
        let mut graph = Graph::new();
        let inputs: Vec<Word> =
            self.0[0].inputs.iter().map(|word| graph.leaves(word.len())).collect();
        let held = [vec![FALSE], graph.leaves(groups.count() - 1)].concat();
        let (mut controls, mut boundary) = (Vec::new(), 0);
        let outputs = [0, 1].map(|side| {
            let machine = self.0[side];
            boundary = graph.len();
            let state: Word =
                self.members(side, groups).map(|(bit, group)| held[group] ^ bit.start()).collect();
            let mut image = machine.bind(&inputs, &state);
            let own = machine.state.iter().map(StateBit::controls);
            let roots: Word = own.clone().flatten().chain(machine.outputs.concat()).collect();
            graph.import(&machine.graph, &roots, &mut image);
            controls.extend(own.map(|controls| controls.map(|lit| image.get(lit))));
            machine.import_outputs(&mut graph, &mut image)
        });
        let observations = observe(0, false, outputs).collect();
        Step { miter: Miter::new(graph, boundary, vec![inputs], observations), controls }
    }

    /// A bit with no initial value starts at zero here, but may start as anything in hardware. So
    /// one of the second machine must not be taken as equal to a value that is known in the first.
    fn conclude(&self, groups: &Groups, tally: Tally) -> Outcome {
        let (mut sizes, mut is_unknown) = (vec![0; groups.count()], vec![false; groups.count()]);
        groups.0.iter().chain(&[0]).for_each(|&group| sizes[group] += 1);
        for (bit, group) in self.members(0, groups) {
            is_unknown[group] |= bit.initial.is_none();
        }
        let is_assumed = |(bit, group): (&StateBit, usize)| {
            bit.initial.is_none() && sizes[group] > 1 && !is_unknown[group]
        };
        if self.members(1, groups).any(is_assumed) {
            Outcome::Uninitialised
        } else {
            Outcome::Equal(tally)
        }
    }
}
