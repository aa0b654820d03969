//! Paths within stages: the earliest and latest stage of each vertex, and the shortest period.
//!
//! Each of these is one pass over the graph. A `budget` is the time for logic in one stage, and
//! is at least the delay of the slowest vertex.

use super::graph::Graph;

/// When each vertex is done within its stage, and which vertex it waited for.
pub(super) struct Arrivals {
    pub(super) times: Vec<u64>,
    /// The vertex itself, where a path starts.
    pub(super) causes: Vec<u32>,
}

impl Arrivals {
    /// The vertices of the longest path to `end`, in order.
    pub(super) fn path(&self, end: usize) -> Vec<usize> {
        let before = |&at: &usize| Some(self.causes[at] as usize).filter(|&cause| cause != at);
        let mut path: Vec<usize> = std::iter::successors(Some(end), before).collect();
        path.reverse();
        path
    }
}

impl Graph {
    pub(super) fn arrivals(&self, stages: &[u32]) -> Arrivals {
        let mut times: Vec<u64> = Vec::with_capacity(self.len());
        let mut causes = Vec::with_capacity(self.len());
        for vertex in 0..self.len() {
            let (mut start, mut cause) = (0, vertex as u32);
            for edge in self.edges(vertex) {
                let ready = times[edge.from as usize] - edge.overlap;
                if ready > start && stages[edge.from as usize] == stages[vertex] {
                    (start, cause) = (ready, edge.from);
                }
            }
            times.push(start + self.delays[vertex]);
            causes.push(cause);
        }
        Arrivals { times, causes }
    }

    /// The delay of the slowest stage.
    pub(super) fn period(&self, stages: &[u32]) -> u64 {
        self.arrivals(stages).times.into_iter().max().unwrap_or(0)
    }

    /// The delay without any registers.
    pub(super) fn longest_path(&self) -> u64 {
        self.period(&vec![0; self.len()])
    }

    /// The earliest stage of each vertex. Together they are a schedule, and none has fewer stages.
    pub(super) fn earliest(&self, budget: u64) -> Vec<u32> {
        let mut done: Vec<(u32, u64)> = Vec::with_capacity(self.len());
        for vertex in 0..self.len() {
            let ready = self.edges(vertex).iter().map(|edge| {
                let (stage, time) = done[edge.from as usize];
                (stage, time - edge.overlap)
            });
            let ((stage, start), delay) = (ready.max().unwrap_or((0, 0)), self.delays[vertex]);
            done.push(if start + delay > budget {
                (stage + 1, delay)
            } else {
                (stage, start + delay)
            });
        }
        done.into_iter().map(|(stage, _)| stage).collect()
    }

    /// The latest stage of each vertex, among a number of stages that is enough.
    pub(super) fn latest(&self, budget: u64, stages: u32) -> Vec<u32> {
        // The stages that must follow a vertex, and the time that must follow it in its own.
        let mut after = vec![(0u32, 0u64); self.len()];
        let mut latest = vec![0; self.len()];
        for vertex in (0..self.len()).rev().filter(|&vertex| !self.edges(vertex).is_empty()) {
            let ((later, time), delay) = (after[vertex], self.delays[vertex]);
            let (later, time) =
                if time + delay > budget { (later + 1, delay) } else { (later, time + delay) };
            latest[vertex] = stages - 1 - later;
            for edge in self.edges(vertex) {
                let needed = &mut after[edge.from as usize];
                *needed = (*needed).max((later, time - edge.overlap));
            }
        }
        latest
    }

    pub(super) fn fewest_stages(&self, budget: u64) -> u32 {
        self.earliest(budget).into_iter().max().unwrap_or(0) + 1
    }

    /// The least budget with which this many stages are enough.
    pub(super) fn least_budget(&self, stages: u32) -> u64 {
        let (slowest, even) = (self.slowest(), self.longest_path().div_ceil(stages.into()));
        // A stage wastes less than one vertex's delay.
        let (mut low, mut high) = (slowest.max(even), slowest + even);
        while low < high {
            let middle = low + (high - low) / 2;
            if self.fewest_stages(middle) <= stages {
                high = middle;
            } else {
                low = middle + 1;
            }
        }
        low
    }
}
