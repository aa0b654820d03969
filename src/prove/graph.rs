//! A graph of one-bit gates, in which equal gates are one node.

use std::ops::{BitXor, Not};

use rustc_hash::{FxHashMap, FxHashSet};

use crate::source::Span;

/// A node's place in its graph. Every gate comes after its inputs, and node 0 is false.
pub(super) type NodeId = usize;

/// A node, or its inverse.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(super) struct Lit(u32);

pub(super) const FALSE: Lit = Lit(0);
pub(super) const TRUE: Lit = Lit(1);

impl Lit {
    pub(super) fn of(node: NodeId) -> Lit {
        Lit(2 * node as u32)
    }

    pub(super) fn node(self) -> NodeId {
        self.0 as usize >> 1
    }

    pub(super) fn is_inverted(self) -> bool {
        self.0 & 1 == 1
    }

    pub(super) fn is_constant(self) -> bool {
        self.0 < 2
    }

    /// The node without its inversion.
    pub(super) fn plain(self) -> Lit {
        Lit(self.0 & !1)
    }

    /// Its value in 64 trials, given that of each node.
    pub(super) fn read(self, values: &[u64]) -> u64 {
        values[self.0 as usize >> 1] ^ (self.0 as u64 & 1).wrapping_neg()
    }
}

impl Not for Lit {
    type Output = Lit;

    fn not(self) -> Lit {
        Lit(self.0 ^ 1)
    }
}

impl BitXor<bool> for Lit {
    type Output = Lit;

    fn bitxor(self, inverts: bool) -> Lit {
        Lit(self.0 ^ inverts as u32)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Kind {
    /// A free variable, or node 0.
    Leaf,
    /// Of the last two inputs; the first is false.
    Xor,
    /// `[condition, if set, if clear]`.
    Mux,
    /// An AND is the majority of false and two more, so every carry is this one kind of gate.
    Majority,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct Gate {
    pub(super) kind: Kind,
    pub(super) inputs: [Lit; 3],
}

/// A gate in the one form that it shares with its permutations and inversions.
pub(super) enum Normal {
    Wire(Lit),
    Gate { gate: Gate, is_inverted: bool },
}

impl Gate {
    pub(super) fn xor(a: Lit, b: Lit) -> Gate {
        Gate { kind: Kind::Xor, inputs: [FALSE, a, b] }
    }

    pub(super) fn majority(a: Lit, b: Lit, c: Lit) -> Gate {
        Gate { kind: Kind::Majority, inputs: [a, b, c] }
    }

    pub(super) fn map(self, replace: impl Fn(Lit) -> Lit) -> Gate {
        let [a, b, c] = self.inputs;
        Gate { kind: self.kind, inputs: [replace(a), replace(b), replace(c)] }
    }

    pub(super) fn evaluate(&self, values: &[u64]) -> u64 {
        let [a, b, c] = self.inputs;
        let (a, b, c) = (a.read(values), b.read(values), c.read(values));
        match self.kind {
            Kind::Leaf => 0,
            Kind::Xor => b ^ c,
            Kind::Mux => a & b | !a & c,
            Kind::Majority => a & b | (a | b) & c,
        }
    }

    pub(super) fn normalize(self) -> Normal {
        let [a, b, c] = self.inputs;
        match self.kind {
            Kind::Leaf => Normal::Gate { gate: self, is_inverted: false },
            Kind::Xor => {
                let is_inverted = b.is_inverted() != c.is_inverted();
                let (low, high) = (b.min(c).plain(), b.max(c).plain());
                if low == high {
                    Normal::Wire(FALSE ^ is_inverted)
                } else if low == FALSE {
                    Normal::Wire(high ^ is_inverted)
                } else {
                    Normal::Gate { gate: Gate::xor(low, high), is_inverted }
                }
            }
            Kind::Majority => {
                let (low, high) = (a.min(b).min(c), a.max(b).max(c));
                let middle = Lit(a.0 ^ b.0 ^ c.0 ^ low.0 ^ high.0);
                if low == middle || middle == high {
                    Normal::Wire(middle)
                } else if low == !middle {
                    Normal::Wire(high)
                } else if middle == !high {
                    Normal::Wire(low)
                } else {
                    let flip = low.is_inverted();
                    let gate = Gate::majority(low ^ flip, middle ^ flip, high ^ flip);
                    Normal::Gate { gate, is_inverted: flip }
                }
            }
            Kind::Mux if a.is_inverted() => normalize_mux(!a, c, b),
            Kind::Mux => normalize_mux(a, b, c),
        }
    }
}

fn normalize_mux(condition: Lit, set: Lit, clear: Lit) -> Normal {
    let given = |arm: Lit, value: Lit| {
        if arm.plain() == condition { value ^ arm.is_inverted() } else { arm }
    };
    if condition == FALSE {
        return Normal::Wire(clear);
    }
    let (set, clear) = (given(set, TRUE), given(clear, FALSE));
    if set == clear {
        Normal::Wire(clear)
    } else if set == !clear {
        Gate::xor(condition, clear).normalize()
    } else if set.is_constant() {
        Gate::majority(set, condition ^ (set == FALSE), clear).normalize()
    } else if clear.is_constant() {
        Gate::majority(clear, condition ^ (clear == TRUE), set).normalize()
    } else {
        let flip = set.is_inverted();
        let gate = Gate { kind: Kind::Mux, inputs: [condition, set ^ flip, clear ^ flip] };
        Normal::Gate { gate, is_inverted: flip }
    }
}

#[derive(Clone, Copy)]
pub(super) struct NodeData {
    pub(super) gate: Gate,
    /// The source op that first needed it.
    pub(super) span: Span,
    /// Whether it is a multiplier's AND of one bit of each factor.
    pub(super) is_product: bool,
    /// Whether it is the inverse of an OR in which no carry has been found yet.
    pub(super) is_or: bool,
}

#[derive(Clone)]
pub(super) struct Graph {
    pub(super) nodes: Vec<NodeData>,
    table: FxHashMap<Gate, Lit>,
    /// For a condition and a carry, their AND as a carry of its own.
    pub(super) gated_carries: FxHashMap<[Lit; 2], Lit>,
    /// What new nodes are attributed to.
    pub(super) span: Span,
}

/// What each node of one graph has become in another.
pub(super) struct Image(Vec<Option<Lit>>);

impl Image {
    pub(super) fn new(graph: &Graph) -> Image {
        let mut copies = vec![None; graph.len()];
        copies[0] = Some(FALSE);
        Image(copies)
    }

    pub(super) fn set(&mut self, old: Lit, new: Lit) {
        self.0[old.node()] = Some(new ^ old.is_inverted());
    }

    pub(super) fn has(&self, node: NodeId) -> bool {
        self.0[node].is_some()
    }

    pub(super) fn get(&self, old: Lit) -> Lit {
        self.0[old.node()].expect("it has been imported") ^ old.is_inverted()
    }
}

impl Graph {
    pub(super) fn new() -> Graph {
        let mut graph = Graph {
            nodes: Vec::new(),
            table: FxHashMap::default(),
            gated_carries: FxHashMap::default(),
            span: Span::NONE,
        };
        graph.leaf();
        graph
    }

    pub(super) fn len(&self) -> usize {
        self.nodes.len()
    }

    pub(super) fn gate(&self, node: NodeId) -> Gate {
        self.nodes[node].gate
    }

    fn push(&mut self, gate: Gate) -> Lit {
        self.nodes.push(NodeData { gate, span: self.span, is_product: false, is_or: false });
        Lit::of(self.len() - 1)
    }

    /// A new free variable.
    pub(super) fn leaf(&mut self) -> Lit {
        self.push(Gate { kind: Kind::Leaf, inputs: [FALSE; 3] })
    }

    pub(super) fn leaves(&mut self, count: usize) -> Vec<Lit> {
        (0..count).map(|_| self.leaf()).collect()
    }

    /// The gate, if the graph has it.
    pub(super) fn find(&self, gate: Gate) -> Option<Lit> {
        match gate.normalize() {
            Normal::Wire(wire) => Some(wire),
            Normal::Gate { gate, is_inverted } => Some(*self.table.get(&gate)? ^ is_inverted),
        }
    }

    /// The gate as it is, with no search for a better form.
    pub(super) fn intern(&mut self, gate: Gate) -> Lit {
        match gate.normalize() {
            Normal::Wire(wire) => wire,
            Normal::Gate { gate, is_inverted } => {
                let known = self.table.get(&gate).copied();
                let node = known.unwrap_or_else(|| {
                    let node = self.push(gate);
                    self.table.insert(gate, node);
                    node
                });
                node ^ is_inverted
            }
        }
    }

    /// The two values whose XOR this is.
    pub(super) fn as_xor(&self, lit: Lit) -> Option<[Lit; 2]> {
        let Gate { kind, inputs: [_, a, b] } = self.gate(lit.node());
        (kind == Kind::Xor).then_some([a, b ^ lit.is_inverted()])
    }

    /// The three values whose majority this is. That of an AND or an OR starts with a constant.
    pub(super) fn as_majority(&self, lit: Lit) -> Option<[Lit; 3]> {
        let Gate { kind, inputs: [a, b, c] } = self.gate(lit.node());
        let flip = lit.is_inverted();
        (kind == Kind::Majority).then_some([a ^ flip, b ^ flip, c ^ flip])
    }

    /// The two values whose AND this is.
    pub(super) fn as_and(&self, lit: Lit) -> Option<[Lit; 2]> {
        let Gate { kind, inputs: [a, b, c] } = self.gate(lit.node());
        (kind == Kind::Majority && a == FALSE && !lit.is_inverted()).then_some([b, c])
    }

    /// Copies what `roots` need from another graph. A leaf with no image becomes a new one.
    pub(super) fn import(&mut self, from: &Graph, roots: &[Lit], image: &mut Image) -> Vec<Lit> {
        let mut pending: Vec<NodeId> = roots.iter().map(|root| root.node()).collect();
        let mut needed = Vec::new();
        while let Some(node) = pending.pop() {
            if image.0[node].is_none() {
                image.0[node] = Some(FALSE);
                needed.push(node);
                let [a, b, c] = from.gate(node).inputs;
                pending.extend_from_slice(&[a.node(), b.node(), c.node()]);
            }
        }
        // The algebra relies on the order in which the gates were made.
        needed.sort_unstable();
        for node in needed {
            let NodeData { gate, span, is_product, is_or } = from.nodes[node];
            let [a, b, c] = gate.map(|input| image.get(input)).inputs;
            self.span = span;
            image.0[node] = Some(match gate.kind {
                Kind::Leaf => self.leaf(),
                Kind::Xor => self.xor(b, c),
                Kind::Mux => self.mux(a, b, c),
                Kind::Majority if is_product => self.partial_product(b, c),
                Kind::Majority if is_or => !self.or(!b, !c),
                Kind::Majority if gate.inputs[0] == FALSE => self.and(b, c),
                Kind::Majority => self.majority(a, b, c),
            });
        }
        roots.iter().map(|&root| image.get(root)).collect()
    }

    /// Runs 64 trials at once, leaving the value of each node in `values`.
    pub(super) fn simulate(&self, values: &mut Vec<u64>, mut leaf: impl FnMut(NodeId) -> u64) {
        values.clear();
        values.push(0);
        for data in &self.nodes[1..] {
            let value = match data.gate.kind {
                Kind::Leaf => leaf(values.len()),
                _ => data.gate.evaluate(values),
            };
            values.push(value);
        }
    }

    /// The nodes that a value depends on, its own included.
    pub(super) fn cone(&self, root: Lit) -> FxHashSet<NodeId> {
        let (mut cone, mut pending) = (FxHashSet::default(), vec![root]);
        while let Some(lit) = pending.pop() {
            if cone.insert(lit.node()) {
                pending.extend(self.gate(lit.node()).inputs);
            }
        }
        cone
    }
}
