//! The stage of each vertex, for the fewest register bits.
//!
//! The bits are linear in the stages of the vertices and of each value's last reader, and every
//! constraint has the form `stage[to] - stage[from] >= gap`. The dual of that is a min-cost flow
//! whose node potentials are the stages, and it is solved here by the primal-dual method: start
//! from the earliest schedule, send flow along tight constraints from the variables that gain by
//! moving later to those that lose, and move whatever the leftover flow can reach. When none is
//! left over, the flow proves the schedule optimal.
//!
//! A path longer than the budget needs a constraint with a gap of one, and there can be
//! quadratically many. So each move is timed first, and only the constraints that it would break
//! are added. The schedule is valid at every step.

use smallvec::SmallVec;

use super::blocks::Blocks;
use super::bounds::{Gap, Overrun, Problem};
use super::graph::Graph;
use super::max_flow::{FlowArc, Network, UNBOUNDED};
use super::values::{OUTPUT, Value};

/// The steps that the exact search may take for any graph, and for each vertex and edge.
const BASE_EFFORT: usize = 1 << 29;
const EFFORT_PER_ITEM: usize = 64;
const NOWHERE: u32 = u32::MAX;

pub(super) struct Schedule {
    /// The stage of each vertex, then of each anchor, then of each edge of a block, from 0.
    pub(super) stages: Vec<u32>,
    /// Whether no other has fewer register bits.
    pub(super) is_optimal: bool,
}

/// `stage[to] - stage[from] >= gap`, which is tight wherever there is flow.
struct Constraint {
    from: u32,
    to: u32,
    gap: i32,
    flow: i64,
}

/// The variables are those of a `Schedule`, and the last reader of each value that has several.
struct Solver<'a> {
    graph: &'a Graph,
    budget: u64,
    /// How many of them are a `Schedule`'s.
    scheduled: usize,
    stages: Vec<u32>,
    /// A variable that has reached its latest stage takes any amount of flow.
    latest: Vec<u32>,
    /// The bits saved by moving one stage later, less the flow sent away.
    excess: Vec<i64>,
    constraints: Vec<Constraint>,
    /// For each variable, the constraints that start or end at it.
    incident: Vec<SmallVec<[u32; 6]>>,
    /// The variables that leftover flow can reach, and the place of each among them.
    region: Vec<u32>,
    places: Vec<u32>,
    work: usize,
}

/// Where each vertex and anchor may be, and the gaps that they must keep.
pub(super) struct Freedom<'a> {
    graph: &'a Graph,
    gaps: Vec<Gap>,
    budget: u64,
    earliest: Vec<u32>,
    latest: Vec<u32>,
}

impl<'a> Freedom<'a> {
    /// For a function of the inputs. The stages must be enough for the budget.
    pub(super) fn of_graph(graph: &'a Graph, stages: u32, budget: u64) -> Freedom<'a> {
        Freedom {
            graph,
            gaps: Vec::new(),
            budget,
            earliest: graph.earliest(budget),
            latest: graph.latest(budget, stages),
        }
    }

    /// For a graph with gaps, whose `pinned` vertices stay in the first stage.
    pub(super) fn of_problem(
        problem: &'a Problem,
        pinned: &[u32],
        stages: u32,
        budget: u64,
    ) -> Result<Freedom<'a>, Overrun> {
        let (earliest, mut latest) =
            (problem.earliest(budget, stages)?, problem.latest(budget, stages)?);
        pinned.iter().for_each(|&vertex| latest[vertex as usize] = 0);
        Ok(Freedom { graph: problem.graph, gaps: problem.gaps.clone(), budget, earliest, latest })
    }

    pub(super) fn variable_count(&self) -> u32 {
        self.earliest.len() as u32
    }

    /// Adds the entries and exits of DSP blocks, which never narrow the freedom of the rest.
    pub(super) fn with_blocks(mut self, blocks: &Blocks, values: &[Value], stages: u32) -> Self {
        if blocks.variable_count() == 0 {
            return self;
        }
        let (first, gaps) = (self.earliest.len(), blocks.list_gaps(values));
        self.earliest.resize(first + blocks.variable_count() as usize, 0);
        self.latest.resize(self.earliest.len(), stages - 1);
        // Twice, for the exit of one block that feeds the entry of another.
        for gap in gaps.iter().chain(&gaps) {
            let (from, to) = (gap.from as usize, gap.to as usize);
            if to >= first {
                let least = self.earliest[from].saturating_add_signed(gap.stages);
                self.earliest[to] = self.earliest[to].max(least);
            }
            if from >= first {
                let most = self.latest[to].saturating_add_signed(-gap.stages);
                self.latest[from] = self.latest[from].min(most);
            }
        }
        self.gaps.extend(gaps);
        self
    }
}

pub(super) fn minimise_register_bits(freedom: Freedom, values: &[Value]) -> Schedule {
    let effort = BASE_EFFORT + EFFORT_PER_ITEM * (freedom.graph.size() + freedom.gaps.len());
    Solver::new(freedom, values).solve(effort)
}

impl<'a> Solver<'a> {
    fn new(freedom: Freedom<'a>, values: &[Value]) -> Solver<'a> {
        let Freedom { graph, gaps, budget, earliest, latest } = freedom;
        let scheduled = earliest.len();
        let mut solver = Solver {
            graph,
            budget,
            scheduled,
            stages: earliest,
            latest,
            excess: vec![0; scheduled],
            constraints: Vec::new(),
            incident: vec![SmallVec::new(); scheduled],
            region: Vec::new(),
            places: Vec::new(),
            work: 0,
        };
        for vertex in 0..graph.len() {
            graph.edges(vertex).iter().for_each(|edge| solver.require(edge.from, vertex as u32, 0));
        }
        gaps.iter().for_each(|gap| solver.require(gap.from, gap.to, gap.stages));
        for value in values {
            solver.excess[value.producer as usize] += value.bits as i64;
            match *value.readers {
                [.., OUTPUT] => {}
                [only] => solver.excess[only as usize] -= value.bits as i64,
                ref readers => solver.add_last_reader(readers, value.bits),
            }
        }
        solver.places = vec![NOWHERE; solver.stages.len()];
        solver
    }

    fn add_last_reader(&mut self, readers: &[u32], bits: u64) {
        let variable = self.stages.len() as u32;
        for bound in [&mut self.stages, &mut self.latest] {
            bound.push(readers.iter().map(|&reader| bound[reader as usize]).max().unwrap_or(0));
        }
        self.excess.push(-(bits as i64));
        self.incident.push(SmallVec::new());
        readers.iter().for_each(|&reader| self.require(reader, variable, 0));
    }

    /// Adds a constraint that holds now, unless it always will.
    fn require(&mut self, from: u32, to: u32, gap: i32) {
        if from != to
            && self.latest[from as usize].saturating_add_signed(gap) > self.stages[to as usize]
        {
            self.incident[from as usize].push(self.constraints.len() as u32);
            self.incident[to as usize].push(self.constraints.len() as u32);
            self.constraints.push(Constraint { from, to, gap, flow: 0 });
        }
    }

    fn slack(&self, constraint: &Constraint) -> u32 {
        let [from, to] =
            [constraint.from, constraint.to].map(|end| i64::from(self.stages[end as usize]));
        (to - from - i64::from(constraint.gap)) as u32
    }

    fn is_pinned(&self, variable: usize) -> bool {
        self.stages[variable] == self.latest[variable]
    }

    /// Past `effort`, a vertex whose move would make a path too long is pinned instead of being
    /// constrained, which settles sooner. Past twice that, the schedule stays as it is.
    fn solve(mut self, effort: usize) -> Schedule {
        let (mut is_optimal, mut stride) = (true, 1);
        loop {
            if self.find_region() {
                self.send_flow();
                self.find_region();
            }
            if self.region.is_empty() || self.work > 2 * effort {
                is_optimal &= self.region.is_empty();
                self.stages.truncate(self.scheduled);
                return Schedule { stages: self.stages, is_optimal };
            }
            let distance = self.room().min(stride);
            let mut moved = self.stages.clone();
            self.region.iter().for_each(|&variable| moved[variable as usize] += distance);
            self.work += self.graph.size();
            let long_paths = find_long_paths(self.graph, &moved, self.budget);
            if long_paths.is_empty() {
                (self.stages, stride) = (moved, distance.saturating_mul(2));
            } else if distance > 1 {
                stride = distance / 2;
            } else if self.work <= effort {
                long_paths.into_iter().for_each(|(first, last)| self.require(first, last, 1));
            } else {
                is_optimal = false;
                for (first, _) in long_paths {
                    self.latest[first as usize] = self.stages[first as usize];
                }
            }
        }
    }

    /// Finds what leftover flow can reach, and says whether any of that can take it.
    fn find_region(&mut self) -> bool {
        let mut region = std::mem::take(&mut self.region);
        region.drain(..).for_each(|variable| self.places[variable as usize] = NOWHERE);
        for variable in 0..self.stages.len() {
            if self.excess[variable] > 0 && !self.is_pinned(variable) {
                self.places[variable] = region.len() as u32;
                region.push(variable as u32);
            }
        }
        let (mut next, mut has_taker) = (0, false);
        while let Some(&variable) = region.get(next) {
            next += 1;
            let is_pinned = self.is_pinned(variable as usize);
            has_taker |= is_pinned || self.excess[variable as usize] < 0;
            let incident = if is_pinned { &[][..] } else { &self.incident[variable as usize] };
            self.work += 1 + incident.len();
            for constraint in incident.iter().map(|&id| &self.constraints[id as usize]) {
                let (other, is_open) = if constraint.from == variable {
                    (constraint.to, self.slack(constraint) == 0)
                } else {
                    (constraint.from, constraint.flow > 0)
                };
                if is_open && self.places[other as usize] == NOWHERE {
                    self.places[other as usize] = region.len() as u32;
                    region.push(other);
                }
            }
        }
        self.region = region;
        has_taker
    }

    /// The constraints that start at a variable of the region.
    fn outgoing(&self) -> impl Iterator<Item = (u32, &Constraint)> {
        self.region.iter().flat_map(move |&variable| {
            let incident = self.incident[variable as usize].iter();
            let constraints = incident.map(|&id| (id, &self.constraints[id as usize]));
            constraints.filter(move |(_, constraint)| constraint.from == variable)
        })
    }

    fn send_flow(&mut self) {
        let place = |variable: u32| self.places[variable as usize];
        let (ids, arcs): (Vec<u32>, Vec<_>) = self
            .outgoing()
            .filter(|(_, arc)| place(arc.to) != NOWHERE && self.slack(arc) == 0)
            .map(|(id, arc)| {
                (id, FlowArc { from: place(arc.from), to: place(arc.to), flow: arc.flow })
            })
            .unzip();
        let excess = self.region.iter().map(|&variable| match variable as usize {
            variable if self.is_pinned(variable) => -UNBOUNDED,
            variable => self.excess[variable],
        });
        let mut network = Network::new(excess.collect(), &arcs);
        network.saturate();
        self.work += network.work;
        for (id, flow) in ids.into_iter().zip(network.flows()) {
            self.constraints[id as usize].flow = flow;
        }
        for (&variable, excess) in self.region.iter().zip(network.excess) {
            self.excess[variable as usize] = excess;
        }
    }

    /// How far the region can move before a constraint that is known stops it.
    fn room(&self) -> u32 {
        let leaving = self.outgoing().filter(|(_, arc)| self.places[arc.to as usize] == NOWHERE);
        let bounds =
            self.region.iter().map(|&at| self.latest[at as usize] - self.stages[at as usize]);
        leaving.map(|(_, constraint)| self.slack(constraint)).chain(bounds).min().unwrap_or(0)
    }
}

/// The first and last vertices of paths that exceed the budget, and so need a register on the way.
///
/// For each vertex that is done too late, it walks back along the critical path just until the path
/// is too long. A path that contains another of these is left out.
fn find_long_paths(graph: &Graph, stages: &[u32], budget: u64) -> Vec<(u32, u32)> {
    let arrivals = graph.arrivals(stages);
    let (times, causes) = (&arrivals.times, &arrivals.causes);
    if times.iter().all(|&time| time <= budget) {
        return Vec::new();
    }
    // Skew-binary jump pointers, with which a search back along a path takes logarithmic time.
    let (mut jumps, mut depths) = (causes.clone(), vec![0u32; graph.len()]);
    let mut firsts = vec![NOWHERE; graph.len()];
    let mut pairs = Vec::new();
    for (vertex, &cause) in
        causes.iter().enumerate().filter(|&(vertex, &cause)| vertex != cause as usize)
    {
        let cause = cause as usize;
        let jump = jumps[cause] as usize;
        depths[vertex] = depths[cause] + 1;
        if depths[cause] - depths[jump] == depths[jump] - depths[jumps[jump] as usize] {
            jumps[vertex] = jumps[jump];
        }
        if times[vertex] > budget {
            let fits = |at: usize| times[vertex] - (times[at] - graph.delays[at]) <= budget;
            let mut first = vertex;
            while fits(first) {
                let jump = jumps[first] as usize;
                first = if fits(jump) { jump } else { causes[first] as usize };
            }
            firsts[vertex] = first as u32;
            if firsts[cause] != firsts[vertex] {
                pairs.push((first as u32, vertex as u32));
            }
        }
    }
    pairs
}

#[cfg(test)]
mod tests;
