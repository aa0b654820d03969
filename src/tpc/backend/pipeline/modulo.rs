//! Iterative modulo scheduling, after Rau: a cycle and a slot for each op, such that a new turn can
//! start every `interval` cycles.
//!
//! Ops are placed by falling height, each in the first cycle whose row, its cycle modulo the
//! interval, has room. One that finds none takes its place by force, and those in its way go back
//! in the queue.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::graph::{Choice, Edge, Graph};
use crate::tpc::backend::machine::Machine;
use crate::tpc::isa::Slot;

/// How often each op may be placed, on average, before an interval is given up.
const PLACINGS_PER_OP: usize = 12;
/// Heights that have not settled after so many sweeps are taken to grow for ever.
const MOST_SWEEPS: usize = 24;

type SlotCounts = [i32; Slot::ALL.len()];

pub(super) struct Schedule {
    pub interval: i32,
    /// For each op, its cycle from the start of its turn.
    pub cycles: Vec<i32>,
    pub slots: Vec<Slot>,
}

impl Schedule {
    /// How many turns are in flight at once.
    pub(super) fn stages(&self) -> i32 {
        self.cycles.iter().max().map_or(1, |last| last / self.interval + 1)
    }
}

impl Edge {
    fn delay(&self, interval: i32) -> i32 {
        self.latency - self.distance * interval
    }
}

/// A choice for each op that evens out the slots, and how many ops each slot then has.
pub(super) fn balance_slots(graph: &Graph) -> (Vec<usize>, SlotCounts) {
    let mut order: Vec<usize> = (0..graph.choices.len()).collect();
    order.sort_by_key(|&op| graph.choices[op].len());
    let (mut chosen, mut counts) = (vec![0; order.len()], SlotCounts::default());
    for op in order {
        let choices = &graph.choices[op];
        // On a tie the load slot is spared, since it shares the most fields with the others.
        let rank = |&choice: &usize| {
            (counts[choices[choice].slot() as usize], choices[choice].slot() == Slot::Load)
        };
        chosen[op] = (0..choices.len()).min_by_key(rank).unwrap_or(0);
        counts[choices[chosen[op]].slot() as usize] += 1;
    }
    (chosen, counts)
}

/// The longest chain from each op, or `None` if a recurrence is too long for the interval.
pub(super) fn measure_heights(graph: &Graph, interval: i32) -> Option<Vec<i32>> {
    let mut edges: Vec<&Edge> = graph.edges.iter().collect();
    edges.sort_by_key(|edge| Reverse(edge.from));
    let mut heights = vec![0; graph.choices.len()];
    for _ in 0..MOST_SWEEPS {
        let mut is_settled = true;
        for edge in &edges {
            let height = heights[edge.to] + edge.delay(interval);
            if height > heights[edge.from] {
                (heights[edge.from], is_settled) = (height, false);
            }
        }
        if is_settled {
            return Some(heights);
        }
    }
    None
}

struct Scheduler<'a> {
    machine: &'a Machine<'a>,
    graph: &'a Graph,
    interval: i32,
    widest_spacing: u32,
    chosen: Vec<usize>,
    counts: SlotCounts,
    cycles: Vec<Option<i32>>,
    /// The placed ops of each row.
    rows: Vec<Vec<usize>>,
}

pub(super) fn schedule(
    machine: &Machine,
    graph: &Graph,
    interval: i32,
    heights: &[i32],
) -> Option<Schedule> {
    let count = graph.choices.len();
    let (chosen, counts) = balance_slots(graph);
    let rows = vec![Vec::new(); interval as usize];
    let mut this = Scheduler {
        machine,
        graph,
        interval,
        widest_spacing: machine.widest_spacing(),
        chosen,
        counts,
        cycles: vec![None; count],
        rows,
    };
    let (mut incoming, mut outgoing) = (vec![Vec::new(); count], vec![Vec::new(); count]);
    for edge in graph.edges.iter().filter(|edge| edge.from != edge.to) {
        incoming[edge.to].push(edge);
        outgoing[edge.from].push(edge);
    }
    let priority = |op: usize| (heights[op], Reverse(op));
    let mut queue: BinaryHeap<_> = (0..count).map(priority).collect();
    let mut last_tried = vec![-1; count];
    for _ in 0..PLACINGS_PER_OP * count.max(16) {
        let Some((_, Reverse(op))) = queue.pop() else { return this.finish() };
        let after = |edge: &&Edge| Some(this.cycles[edge.from]? + edge.delay(interval));
        let earliest = incoming[op].iter().filter_map(after).fold(0, i32::max);
        let (cycle, choice) = this
            .find_room(op, earliest)
            .unwrap_or((earliest.max(last_tried[op] + 1), this.chosen[op]));
        let mut evicted: Vec<usize> =
            this.list_conflicts(&graph.choices[op][choice], cycle).collect();
        let is_early = |edge: &&&Edge| {
            this.cycles[edge.to].is_some_and(|placed| placed < cycle + edge.delay(interval))
        };
        evicted.extend(outgoing[op].iter().filter(is_early).map(|edge| edge.to));
        for other in evicted {
            if let Some(cycle) = this.cycles[other].take() {
                this.rows[(cycle % interval) as usize].retain(|&placed| placed != other);
                queue.push(priority(other));
            }
        }
        this.place(op, cycle, choice);
        last_tried[op] = cycle;
    }
    None
}

impl Scheduler<'_> {
    fn choice(&self, op: usize) -> &Choice {
        &self.graph.choices[op][self.chosen[op]]
    }

    /// The first cycle and choice that disturb no other op. An op leaves the slot that was planned
    /// for it only for one that has a row to spare.
    fn find_room(&self, op: usize, earliest: i32) -> Option<(i32, usize)> {
        let choices = &self.graph.choices[op];
        let has_spare_row =
            |&choice: &usize| self.counts[choices[choice].slot() as usize] < self.interval;
        let others =
            (0..choices.len()).filter(|&choice| choice != self.chosen[op]).filter(has_spare_row);
        let allowed = std::iter::once(self.chosen[op]).chain(others);
        itertools::iproduct!(earliest..earliest + self.interval, allowed)
            .find(|&(cycle, choice)| self.list_conflicts(&choices[choice], cycle).next().is_none())
    }

    /// The placed ops that cannot share the bundle, or that a spacing rule wants elsewhere.
    fn list_conflicts<'s>(
        &'s self,
        choice: &'s Choice,
        cycle: i32,
    ) -> impl Iterator<Item = usize> + 's {
        let row =
            move |cycle: i32| self.rows[cycle.rem_euclid(self.interval) as usize].iter().copied();
        let beside = row(cycle).filter(|&other| !choice.may_join(self.choice(other)));
        let near = (1..=self.widest_spacing).flat_map(move |distance| {
            let is_close = move |first: &Choice, second: &Choice| {
                self.machine.shortfall(first.form().roles, second.form().roles, distance, false) > 0
            };
            let before = row(cycle - distance as i32)
                .filter(move |&other| is_close(self.choice(other), choice));
            before.chain(
                row(cycle + distance as i32)
                    .filter(move |&other| is_close(choice, self.choice(other))),
            )
        });
        beside.chain(near)
    }

    fn place(&mut self, op: usize, cycle: i32, choice: usize) {
        let old = self.choice(op).slot();
        self.chosen[op] = choice;
        self.counts[old as usize] -= 1;
        self.counts[self.choice(op).slot() as usize] += 1;
        self.cycles[op] = Some(cycle);
        self.rows[(cycle % self.interval) as usize].push(op);
    }

    fn finish(&self) -> Option<Schedule> {
        Some(Schedule {
            interval: self.interval,
            cycles: self.cycles.iter().copied().collect::<Option<_>>()?,
            slots: (0..self.cycles.len()).map(|op| self.choice(op).slot()).collect(),
        })
    }
}

/// Moves the ops that `may_sink` picks to the last stage that their readers allow, which shortens
/// the lives of their results. Each keeps its row, so the bundles stay as they are.
pub(super) fn sink_ops(graph: &Graph, schedule: &mut Schedule, may_sink: impl Fn(usize) -> bool) {
    let Schedule { interval, cycles, .. } = schedule;
    let last = cycles.iter().copied().max().unwrap_or(0);
    let mut edges: Vec<&Edge> =
        graph.edges.iter().filter(|edge| edge.from != edge.to && may_sink(edge.from)).collect();
    edges.sort_by_key(|edge| Reverse(edge.from));
    for outgoing in edges.chunk_by(|one, other| one.from == other.from) {
        let latest = outgoing
            .iter()
            .map(|edge| cycles[edge.to] - edge.delay(*interval))
            .fold(last, i32::min);
        let cycle = &mut cycles[outgoing[0].from];
        *cycle += (latest - *cycle) / *interval * *interval;
    }
    let first = cycles.iter().copied().min().unwrap_or(0);
    cycles.iter_mut().for_each(|cycle| *cycle -= first);
}
