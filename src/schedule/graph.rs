//! The graph that is scheduled: the ops that make hardware, and the delays between them.

use cranelift_entity::SecondaryMap;

use super::delay::DelayModel;
use super::wiring::{Piece, Wiring};
use crate::ir::{Module, Node, Op};

/// A sum still feeds an adder low bits first if it is shifted down by no more than this.
const ALIGNMENT_SLACK: u32 = 1;

/// A dependence on an earlier vertex.
#[derive(Clone, Copy, Debug)]
pub(super) struct Edge {
    pub(super) from: u32,
    /// The time that the two ends share if they are in one stage; at most the delay of either.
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
        let mut is_needed: SecondaryMap<Node, bool> = SecondaryMap::new();
        for node in module.nodes().filter(|&node| uses[node] > 0) {
            is_needed[node] = wiring.is_signal(&module, node);
        }
        for node in module.nodes().filter(|&node| is_needed[node]) {
            let operands = module.operands(node);
            let delay = model.delay(&module, module.op(node), module.width(node), operands);
            edges.clear();
            for &operand in operands {
                for piece in wiring.signals(&module, operand) {
                    let Some(from) = vertices[piece.source] else { continue };
                    let is_only_reader = uses[piece.source] == 1 && uses[operand] == 1;
                    let added = added_delay(&module, model, node, piece, is_only_reader);
                    let overlap = added.map_or(0, |added| delay.saturating_sub(added));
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

/// What `reader` adds to the delay of a piece, if it can start before the piece is complete: the
/// low bits of a sum come first, and an adder needs them first.
fn added_delay(
    module: &Module,
    model: &DelayModel,
    reader: Node,
    piece: &Piece,
    is_only_reader: bool,
) -> Option<u64> {
    let is_adder = |node| matches!(module.op(node), Op::Add | Op::Sub | Op::Neg);
    let is_ordering = matches!(module.op(reader), Op::Ult | Op::Ule | Op::Slt | Op::Sle);
    let is_sum = is_adder(piece.source) || module.op(piece.source) == Op::Mul;
    if !is_sum || !(is_adder(reader) || is_ordering) || piece.low > piece.at + ALIGNMENT_SLACK {
        return None;
    }
    let is_whole = piece.at == 0 && piece.width == module.width(piece.source);
    let width = module.width(module.operands(reader)[0]);
    model.after_sum(width, is_only_reader && is_whole && !is_ordering)
}
