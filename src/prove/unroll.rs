//! Looks for inputs that tell two machines apart in their first cycles.
//!
//! A cycle is the evaluator's: set the inputs, read the outputs, and give every clock one pulse.

use std::time::Instant;

use super::graph::{FALSE, Graph, Image, Lit, TRUE};
use super::machine::{MOST_GATES, Machine};
use super::miter::{Miter, Trace, efforts, observe};
use super::words::Word;

/// How many cycles beyond the latency are tried, in turn.
const DEPTHS: [usize; 5] = [1, 3, 8, 24, 72];
/// How often a change may pass from one derived clock or asynchronous reset to another.
const MOST_RIPPLES: usize = 4;

/// How the machines are driven.
#[derive(Clone, Default)]
pub(super) struct Scenario {
    /// How many of the first inputs are clocks.
    pub(super) clocks: usize,
    /// The levels of the last inputs at which a pipeline runs without reset, gap or stall.
    pub(super) steady: Vec<bool>,
    /// Whether the machines need to agree only in such a run, once its first result is due.
    pub(super) is_only_steady: bool,
    pub(super) latency: usize,
}

/// A machine at some moment.
struct Run<'a> {
    machine: &'a Machine,
    state: Word,
    /// The level of each bit's clock when it was last looked at.
    levels: Option<Word>,
}

/// Tries ever more cycles, each with `sweeps` sweeps. A steady run is tried first, as it is
/// easier to read and `eval` can replay it.
pub(super) fn search(
    machines: [&Machine; 2],
    scenario: &Scenario,
    sweeps: usize,
    deadline: Instant,
) -> Option<Trace> {
    let steady = Scenario { is_only_steady: true, ..scenario.clone() };
    let free = Scenario { steady: Vec::new(), ..scenario.clone() };
    let is_pipeline = scenario.latency > 0 || !scenario.steady.is_empty();
    let runs = match (scenario.is_only_steady, is_pipeline) {
        (true, _) => vec![steady],
        (false, true) => vec![steady, free],
        (false, false) => vec![free],
    };
    // A stage that is out of step shows at once, or not in a steady run at all.
    let tries = if scenario.is_only_steady { 2 } else { DEPTHS.len() };
    for depth in DEPTHS.into_iter().take(tries) {
        for scenario in &runs {
            let mut miter = unroll(machines, scenario, scenario.latency + depth, deadline)?;
            for effort in efforts(deadline).take(sweeps) {
                if let Err(witness) = miter.sweeper.sweep(&[], effort) {
                    return Some(miter.trace(&witness));
                }
            }
        }
    }
    None
}

/// `None` if that takes too many gates or too long.
fn unroll(
    machines: [&Machine; 2],
    scenario: &Scenario,
    cycles: usize,
    deadline: Instant,
) -> Option<Miter> {
    let mut graph = Graph::new();
    let mut runs = machines.map(|machine| {
        let state = machine.state.iter().map(|bit| FALSE ^ bit.start()).collect();
        Run { machine, state, levels: None }
    });
    // State on another edge than the rising one shows only between the edges.
    let is_rising = |machine: &&Machine| {
        let clocks = machine.inputs[..scenario.clocks].concat();
        machine.state.iter().all(|bit| clocks.contains(&bit.clock))
    };
    let watches_pulse = !machines.iter().all(is_rising);
    let first_steady = machines[0].inputs.len() - scenario.steady.len();
    let (mut rows, mut observations) = (Vec::new(), Vec::new());
    for cycle in 0..cycles {
        if graph.len() > MOST_GATES / 2 || Instant::now() >= deadline {
            return None;
        }
        let input = |(place, word): (usize, &Word)| match place.checked_sub(first_steady) {
            _ if place < scenario.clocks => vec![FALSE; word.len()],
            Some(control) => vec![FALSE ^ scenario.steady[control]],
            None => graph.leaves(word.len()),
        };
        let low: Vec<Word> = machines[0].inputs.iter().enumerate().map(input).collect();
        let mut high = low.clone();
        high[..scenario.clocks].iter_mut().for_each(|clock| clock.fill(TRUE));
        let is_due = !scenario.is_only_steady || cycle >= scenario.latency;
        for (inputs, is_read) in [(&low, is_due), (&high, is_due && watches_pulse), (&low, false)] {
            let outputs = runs.each_mut().map(|run| {
                let mut image = run.settle(&mut graph, inputs);
                if is_read {
                    run.machine.import_outputs(&mut graph, &mut image)
                } else {
                    Vec::new()
                }
            });
            observations.extend(observe(cycle, *inputs != low, outputs));
        }
        rows.push(low);
    }
    Some(Miter::new(graph, 0, rows, observations))
}

impl Run<'_> {
    /// Lets the state answer new inputs.
    fn settle(&mut self, graph: &mut Graph, inputs: &[Word]) -> Image {
        let Machine { graph: own, state: bits, .. } = self.machine;
        for _ in 0..MOST_RIPPLES {
            let mut image = self.machine.bind(inputs, &self.state);
            let clocks: Word = bits.iter().map(|bit| bit.clock).collect();
            let levels = graph.import(own, &clocks, &mut image);
            let before = self.levels.replace(levels.clone()).unwrap_or_else(|| levels.clone());
            let edges: Word =
                levels.iter().zip(before).map(|(&now, before)| graph.and(now, !before)).collect();
            let changes = bits.iter().zip(&edges).flat_map(|(bit, &edge)| {
                [if edge == FALSE { FALSE } else { bit.next }, bit.sets, bit.clears]
            });
            let changes = graph.import(own, &changes.collect::<Word>(), &mut image);
            let change = |((&held, edge), changes): ((&Lit, Lit), &[Lit])| {
                let clocked = graph.mux(edge, changes[0], held);
                let set = graph.or(changes[1], clocked);
                graph.and(!changes[2], set)
            };
            let state: Word =
                self.state.iter().zip(edges).zip(changes.chunks(3)).map(change).collect();
            if state == self.state {
                return image;
            }
            self.state = state;
        }
        self.machine.bind(inputs, &self.state)
    }
}
