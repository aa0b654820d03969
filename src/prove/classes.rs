//! The nodes that have been proved equal, in a graph that holds two designs.

use super::graph::{Gate, Graph, Lit, NodeId};

/// The earliest node of a class is its leader.
pub(super) struct Classes {
    earlier: Vec<Lit>,
    /// The first node that only the second design has.
    boundary: NodeId,
}

impl Classes {
    pub(super) fn new(count: usize, boundary: NodeId) -> Classes {
        Classes { earlier: (0..count).map(Lit::of).collect(), boundary }
    }

    /// The nodes of the designs. Those that the algebra adds later stay alone.
    pub(super) fn len(&self) -> usize {
        self.earlier.len()
    }

    pub(super) fn leader(&self, mut lit: Lit) -> Lit {
        while lit.node() < self.earlier.len() && self.earlier[lit.node()] != lit.plain() {
            lit = self.earlier[lit.node()] ^ lit.is_inverted();
        }
        lit
    }

    /// The gate of a node, reading the leaders of its inputs.
    pub(super) fn gate(&self, graph: &Graph, node: NodeId) -> Gate {
        graph.gate(node).map(|input| self.leader(input))
    }

    /// Records that two values are equal.
    pub(super) fn merge(&mut self, pair: [Lit; 2]) {
        let [a, b] = pair.map(|lit| self.leader(lit));
        let (early, late) = (a.min(b), a.max(b));
        if early.node() != late.node() {
            self.earlier[late.node()] = early ^ late.is_inverted();
        }
    }

    pub(super) fn boundary(&self) -> NodeId {
        self.boundary
    }

    pub(super) fn is_in_second_design(&self, node: NodeId) -> bool {
        node >= self.boundary
    }

    /// Whether a node's leader is a constant, or belongs to the same design.
    pub(super) fn has_leader_on_its_side(&self, node: NodeId) -> bool {
        let leader = self.leader(Lit::of(node));
        leader.is_constant()
            || self.is_in_second_design(node) == self.is_in_second_design(leader.node())
    }
}
