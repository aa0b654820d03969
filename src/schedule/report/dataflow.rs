//! The ops of a schedule and what each reads, cut down to what a picture can show.

use std::cmp::Reverse;

use itertools::Itertools;
use rustc_hash::{FxHashMap, FxHashSet};

use super::path::{Grouping, Origin, Position};
use crate::schedule::graph::Circuit;
use crate::schedule::timing::Arrivals;
use crate::source::Sources;

/// The most ops in a picture, and the most outputs.
const MOST_OPS: usize = 240;
const MOST_OUTPUTS: usize = 32;

#[derive(Clone, Debug, Default)]
pub(super) struct Dataflow {
    /// Stage by stage, and within a stage in the order of their results.
    pub(super) blocks: Vec<Block>,
    pub(super) arrows: Vec<Arrow>,
    /// How many ops are left out.
    pub(super) omitted: usize,
}

/// An op of the source within one stage, or a port.
#[derive(Clone, Debug)]
pub(super) struct Block {
    pub(super) origin: Origin,
    /// From 0.
    pub(super) stage: usize,
    /// How many ops of the netlist it stands for; none for a port or for state.
    pub(super) ops: usize,
    pub(super) arrival_ps: u64,
    pub(super) is_critical: bool,
}

/// From one block to a later one, by their places.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Arrow {
    pub(super) is_critical: bool,
    pub(super) from: usize,
    pub(super) to: usize,
}

impl Dataflow {
    /// `paths` has the vertices of each stage's critical path.
    pub(super) fn new(
        grouping: &Grouping,
        schedule: &[u32],
        arrivals: &Arrivals,
        paths: &[Vec<usize>],
        sources: &Sources,
    ) -> Dataflow {
        let (graph, heads) = (&grouping.circuit.graph, &grouping.heads);
        let links =
            paths.iter().flat_map(|path| path.iter().map(|&vertex| heads[vertex]).tuple_windows());
        let critical_links: FxHashSet<(usize, usize)> = links.collect();
        let critical: FxHashSet<usize> =
            paths.iter().flatten().map(|&vertex| heads[vertex]).collect();
        let lengths = longest_paths_through(grouping, schedule, arrivals);
        let mut shown: Vec<usize> =
            (0..graph.len()).filter(|&vertex| heads[vertex] == vertex).collect();
        let omitted = shown.len().saturating_sub(MOST_OPS);
        if omitted > 0 {
            let urgency = |head: &usize| (Reverse(lengths[*head]), *head);
            shown.select_nth_unstable_by_key(MOST_OPS, |head| {
                (!critical.contains(head), urgency(head))
            });
            shown.truncate(MOST_OPS);
        }
        shown.sort_unstable_by_key(|&head| (schedule[head], head));
        let block = |&head: &usize| Block {
            origin: grouping.origin(head, sources),
            stage: schedule[head] as usize,
            ops: if graph.edges(head).is_empty() { 0 } else { grouping.sizes[head] },
            arrival_ps: arrivals.times[head],
            is_critical: critical.contains(&head),
        };
        let mut dataflow =
            Dataflow { blocks: shown.iter().map(block).collect(), arrows: Vec::new(), omitted };
        let places: FxHashMap<usize, usize> = shown.into_iter().zip(0..).collect();
        for (vertex, &head) in heads.iter().enumerate() {
            let Some(&to) = places.get(&head) else { continue };
            for source in graph.edges(vertex).iter().map(|edge| heads[edge.from as usize]) {
                // An unrolled loop also reads later groups. Those arrows are left out.
                if let Some(&from) = places.get(&source).filter(|&&from| from < to) {
                    let is_critical = critical_links.contains(&(source, head));
                    dataflow.arrows.push(Arrow { is_critical, from, to });
                }
            }
        }
        dataflow.add_outputs(grouping, &places, paths.len().saturating_sub(1), sources);
        dataflow.arrows.sort_unstable();
        dataflow.arrows.dedup();
        dataflow
    }

    fn add_outputs(
        &mut self,
        grouping: &Grouping,
        places: &FxHashMap<usize, usize>,
        stage: usize,
        sources: &Sources,
    ) {
        let Circuit { module, wiring, vertices, .. } = grouping.circuit;
        for port in module.outputs().filter(|port| port.width > 0).take(MOST_OUTPUTS) {
            let drivers =
                wiring.signals(module, port.node).filter_map(|piece| vertices[piece.source]);
            let drivers = drivers.filter_map(|vertex| places.get(&grouping.heads[vertex as usize]));
            let to = self.blocks.len();
            self.arrows.extend(drivers.map(|&from| Arrow { is_critical: false, from, to }));
            let (name, position) = (port.name.clone(), Position::of(port.span, sources));
            let origin = Origin { op: "output", name, width: port.width.into(), position };
            self.blocks.push(Block { origin, stage, ops: 0, arrival_ps: 0, is_critical: false });
        }
    }
}

/// For each head, the delay of the longest path of its stage through its group.
fn longest_paths_through(grouping: &Grouping, schedule: &[u32], arrivals: &Arrivals) -> Vec<u64> {
    let graph = &grouping.circuit.graph;
    let (mut after, mut lengths) = (vec![0; graph.len()], vec![0; graph.len()]);
    for vertex in (0..graph.len()).rev() {
        let length = &mut lengths[grouping.heads[vertex]];
        *length = (arrivals.times[vertex] + after[vertex]).max(*length);
        for edge in graph.edges(vertex) {
            let from = edge.from as usize;
            if schedule[from] == schedule[vertex] {
                after[from] = after[from].max(after[vertex] + graph.delays[vertex] - edge.overlap);
            }
        }
    }
    lengths
}
