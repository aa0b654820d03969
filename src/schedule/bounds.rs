//! The earliest and the latest stages, where gaps between stages may run against the data.
//!
//! The variables are a graph's vertices, and after them anchors: stages at which something other
//! than an op takes place, such as the write of a state element. Feedback is a gap from the write
//! back to the read. Gaps close cycles, so the bounds are a least fixed point, found for one
//! strongly connected component after another.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::digraph::{Arc, Digraph};
use super::graph::Graph;

/// A budget that every path meets.
pub(super) const UNLIMITED: u64 = u64::MAX / 2;

/// `stage[to] - stage[from] >= stages`.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Gap {
    pub(crate) from: u32,
    pub(crate) to: u32,
    pub(crate) stages: i32,
}

#[derive(Clone, Copy)]
enum Link {
    /// An edge of the graph, with its overlap.
    Path(u64),
    Gap(i32),
}

/// How far a variable has got: its stage, and when it is done within that stage.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Progress {
    stage: u32,
    time: u64,
}

/// A graph with its gaps.
pub(super) struct Problem<'a> {
    pub(super) graph: &'a Graph,
    pub(super) gaps: Vec<Gap>,
    links: Digraph<Link>,
    pub(super) components: Vec<u32>,
}

/// There is no schedule, as this variable would come too late.
#[derive(Clone, Copy, Debug)]
pub(super) struct Overrun {
    pub(super) variable: u32,
}

impl<'a> Problem<'a> {
    pub(super) fn new(graph: &'a Graph, variables: usize, gaps: Vec<Gap>) -> Problem<'a> {
        let paths = (0..graph.len()).flat_map(|vertex| {
            let edges = graph.edges(vertex).iter();
            edges.map(move |edge| Arc {
                from: edge.from,
                to: vertex as u32,
                label: Link::Path(edge.overlap),
            })
        });
        let others =
            gaps.iter().map(|gap| Arc { from: gap.from, to: gap.to, label: Link::Gap(gap.stages) });
        let links = Digraph::new(variables, paths.chain(others).collect());
        Problem { graph, gaps, components: links.components(), links }
    }

    /// The earliest stage of each variable. Together they are a schedule of at most `stages`.
    pub(super) fn earliest(&self, budget: u64, stages: u32) -> Result<Vec<u32>, Overrun> {
        match self.graph.delays.iter().position(|&delay| delay > budget) {
            Some(vertex) => Err(Overrun { variable: vertex as u32 }),
            None => self.propagate(
                &self.links,
                |variable| self.components[variable as usize],
                budget,
                stages,
            ),
        }
    }

    /// The latest stage of each variable, where there is a schedule.
    pub(super) fn latest(&self, budget: u64, stages: u32) -> Result<Vec<u32>, Overrun> {
        let order = |variable: u32| u32::MAX - self.components[variable as usize];
        let after = self.propagate(&self.links.reversed(), order, budget, stages)?;
        Ok(after.into_iter().map(|after| stages - 1 - after).collect())
    }

    pub(super) fn fewest_stages(&self, budget: u64, most: u32) -> Result<u32, Overrun> {
        Ok(self.earliest(budget, most)?.into_iter().max().unwrap_or(0) + 1)
    }

    /// The least budget from `low` up with which this many stages are enough.
    pub(super) fn least_budget(&self, mut low: u64, stages: u32) -> Result<u64, Overrun> {
        if self.earliest(low, stages).is_ok() {
            return Ok(low);
        }
        let mut high = self.graph.longest_path().max(low);
        self.earliest(high, stages)?;
        while low < high {
            let middle = low + (high - low) / 2;
            if self.earliest(middle, stages).is_ok() {
                high = middle;
            } else {
                low = middle + 1;
            }
        }
        Ok(low)
    }

    fn delay(&self, variable: u32) -> u64 {
        self.graph.delays.get(variable as usize).copied().unwrap_or(0)
    }

    /// What a link asks of the variable that it leads to.
    fn follow(&self, from: Progress, arc: &Arc<Link>, budget: u64) -> Progress {
        let time = self.delay(arc.to);
        match arc.label {
            Link::Gap(stages) => Progress { stage: from.stage.saturating_add_signed(stages), time },
            Link::Path(overlap) if from.time - overlap + time > budget => {
                Progress { stage: from.stage + 1, time }
            }
            Link::Path(overlap) => Progress { stage: from.stage, time: from.time - overlap + time },
        }
    }

    /// The least stages that satisfy `links`. `order` ranks the components along them.
    fn propagate(
        &self,
        links: &Digraph<Link>,
        order: impl Fn(u32) -> u32,
        budget: u64,
        stages: u32,
    ) -> Result<Vec<u32>, Overrun> {
        let mut variables: Vec<u32> = (0..links.len() as u32).collect();
        let mut progress: Vec<Progress> = variables
            .iter()
            .map(|&variable| Progress { stage: 0, time: self.delay(variable) })
            .collect();
        variables.sort_by_key(|&variable| order(variable));
        // A sweep follows the edges, which run up the numbers, or down them in the reversed graph.
        let is_forward = std::ptr::eq(links, &self.links);
        let rank = |variable: u32| if is_forward { variable } else { !variable };
        let mut is_queued = vec![true; links.len()];
        let mut queue = BinaryHeap::new();
        for component in variables.chunk_by(|&left, &right| order(left) == order(right)) {
            // In a least solution some variable of the component stays within this bound, or all
            // could come a stage earlier. So if all pass it, a cycle of gaps grows without end.
            let bound =
                1 + component.iter().map(|&at| progress[at as usize].stage).max().unwrap_or(0);
            let mut within_bound = component.len();
            queue.extend(component.iter().map(|&variable| Reverse((0u32, rank(variable)))));
            while let Some(Reverse((sweep, ranked))) = queue.pop() {
                let variable = rank(ranked);
                is_queued[variable as usize] = false;
                for arc in links.arcs_from(variable) {
                    let needed = self.follow(progress[variable as usize], arc, budget);
                    let known = &mut progress[arc.to as usize];
                    if needed <= *known {
                        continue;
                    }
                    let is_inside = order(arc.to) == order(variable);
                    within_bound -=
                        usize::from(is_inside && known.stage <= bound && needed.stage > bound);
                    *known = needed;
                    if needed.stage >= stages || within_bound == 0 {
                        return Err(Overrun { variable: arc.to });
                    }
                    if !std::mem::replace(&mut is_queued[arc.to as usize], true) {
                        queue.push(Reverse((
                            sweep + u32::from(rank(arc.to) <= ranked),
                            rank(arc.to),
                        )));
                    }
                }
            }
        }
        Ok(progress.into_iter().map(|progress| progress.stage).collect())
    }
}
