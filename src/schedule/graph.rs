//! The graph that is scheduled: the ops that make hardware, and the delays between them.

use cranelift_entity::SecondaryMap;

use super::delay::{DelayModel, Timer};
use super::wiring::Wiring;
use crate::ir::{Module, Node};

/// A dependence on an earlier vertex.
#[derive(Clone, Copy, Debug)]
pub(super) struct Edge {
    pub(super) from: u32,
    /// How much less than the sum of their delays the two ends take in one stage, as when two adders
    /// ripple together. It is at most the delay of either.
    pub(super) overlap: u64,
}

/// Vertices are numbered in topological order.
#[derive(Clone, Debug, Default)]
pub(super) struct Graph {
    pub(super) delays: Vec<u64>,
    edges: Vec<Edge>,
    edge_ends: Vec<u32>,
}

impl Graph {
    /// Adds a vertex. One without edges is an input, and stays in the first stage.
    pub(super) fn push(&mut self, delay: u64, edges: &[Edge]) {
        self.delays.push(delay);
        self.edges.extend_from_slice(edges);
        self.edge_ends.push(self.edges.len() as u32);
    }

    pub(super) fn len(&self) -> usize {
        self.delays.len()
    }

    /// The vertices and edges together: what one pass costs.
    pub(super) fn size(&self) -> usize {
        self.len() + self.edges.len()
    }

    pub(super) fn edges(&self, vertex: usize) -> &[Edge] {
        let start = if vertex == 0 { 0 } else { self.edge_ends[vertex - 1] };
        &self.edges[start as usize..self.edge_ends[vertex] as usize]
    }

    /// The delay of the slowest vertex.
    pub(super) fn slowest(&self) -> u64 {
        self.delays.iter().copied().max().unwrap_or(0)
    }
}

/// A module with its graph.
pub(super) struct Circuit {
    pub(super) module: Module,
    pub(super) wiring: Wiring,
    pub(super) graph: Graph,
    /// The node of each vertex.
    pub(super) nodes: Vec<Node>,
    /// The vertex of each node that has one. Wiring, constants and what only checks read do not.
    pub(super) vertices: SecondaryMap<Node, Option<u32>>,
}

/// How often hardware reads each node, checks aside.
pub(super) fn hardware_uses(module: &mut Module) -> SecondaryMap<Node, u32> {
    let checks = std::mem::take(&mut module.checks);
    let uses = module.use_counts();
    module.checks = checks;
    uses
}

impl Circuit {
    pub(super) fn new(mut module: Module, model: &DelayModel) -> Circuit {
        let wiring = Wiring::new(&module, &module.use_counts());
        let uses = hardware_uses(&mut module);
        let (mut graph, mut nodes) = (Graph::default(), Vec::new());
        let mut vertices: SecondaryMap<Node, Option<u32>> = SecondaryMap::new();
        vertices.resize(module.node_count());
        let mut edges = Vec::new();
        let timer = Timer::new(&module, &wiring, &uses, &model.technology);
        for node in module.nodes().filter(|&node| uses[node] > 0 && wiring.is_signal(&module, node))
        {
            let delay = timer.delay(node);
            edges.clear();
            for (place, &operand) in module.operands(node).iter().enumerate() {
                for piece in wiring.signals(&module, operand) {
                    let Some(from) = vertices[piece.source] else { continue };
                    let overlap = delay - timer.added_delay(node, place, piece);
                    edges.push(Edge { from, overlap: overlap.min(graph.delays[from as usize]) });
                }
            }
            edges.sort_unstable_by_key(|edge| (edge.from, edge.overlap));
            edges.dedup_by_key(|edge| edge.from);
            vertices[node] = Some(nodes.len() as u32);
            nodes.push(node);
            graph.push(if edges.is_empty() { 0 } else { delay }, &edges);
        }
        Circuit { module, wiring, graph, nodes, vertices }
    }
}
