//! What ties a circuit to its stages besides the data: its state, and the steps of a proc.

use cranelift_entity::SecondaryMap;

use super::bounds::{Gap, Problem};
use super::graph::Circuit;
use super::values::OUTPUT;
use crate::ir::{Direction, MemoryId, Node, Op, RegisterId};
use crate::source::Span;

/// What a proc asks of the schedule of its body. An anchor is a stage that is still to be chosen.
#[derive(Clone, Default)]
pub(crate) struct Demands {
    pub(crate) anchors: u32,
    /// For each port, the anchor at which it is read or written. Without one, an input is in the
    /// first stage and an output in the last.
    pub(crate) ports: Vec<Option<u32>>,
    /// Gaps between anchors that must hold.
    pub(crate) gaps: Vec<Gap>,
    /// Gaps that are dropped, all together, if they cannot hold.
    pub(crate) wishes: Vec<Gap>,
    /// Feedback between anchors.
    pub(crate) loops: Vec<Loop>,
    /// The most cycles between items, or zero for any number.
    pub(crate) interval: u32,
}

/// Something that an item may `read` only once the item before it has passed `write`.
#[derive(Clone)]
pub(crate) struct Loop {
    /// Such as "the state `total`".
    pub(crate) description: String,
    pub(crate) span: Span,
    pub(crate) read: u32,
    pub(crate) write: u32,
}

/// Which gaps a schedule has to meet.
#[derive(Clone, Copy, Default)]
pub(super) struct Terms {
    pub(super) interval: u32,
    pub(super) grants_wishes: bool,
}

/// The anchors of one circuit. They are numbered on from its vertices, those of the demands first.
pub(super) struct Anchors {
    pub(super) variables: usize,
    /// The variable of the demands' first anchor.
    pub(super) base: u32,
    /// For each port, its anchor, or `OUTPUT`, or none for an input of the first stage.
    pub(super) ports: Vec<Option<u32>>,
    /// What is read at an anchor, or at `OUTPUT`.
    pub(super) reads: Vec<(Node, u32)>,
    /// The vertices that stay in the first stage.
    pub(super) pinned: Vec<u32>,
    pub(super) register_writes: Vec<(RegisterId, u32)>,
    pub(super) memory_writes: Vec<(MemoryId, u32)>,
    pub(super) loops: Vec<Loop>,
    /// Those that follow from where values are made and read.
    data_gaps: Vec<Gap>,
}

impl Anchors {
    pub(super) fn new(circuit: &Circuit, demands: &Demands) -> Anchors {
        let base = circuit.graph.len() as u32;
        let shift = |feedback: &Loop| Loop {
            read: base + feedback.read,
            write: base + feedback.write,
            ..feedback.clone()
        };
        let mut anchors = Anchors {
            variables: (base + demands.anchors) as usize,
            base,
            ports: Vec::new(),
            reads: Vec::new(),
            pinned: Vec::new(),
            register_writes: Vec::new(),
            memory_writes: Vec::new(),
            loops: demands.loops.iter().map(shift).collect(),
            data_gaps: Vec::new(),
        };
        for (port, anchor) in circuit.module.ports.iter().zip(&demands.ports) {
            let anchor = anchor.map(|anchor| base + anchor);
            let is_input = port.direction == Direction::Input;
            match (circuit.vertices[port.node], anchor) {
                _ if !is_input => anchors.read_at(circuit, port.node, anchor.unwrap_or(OUTPUT)),
                (Some(vertex), Some(anchor)) => anchors.join(vertex, anchor),
                (Some(vertex), None) => anchors.pinned.push(vertex),
                (None, _) => {}
            }
            anchors.ports.push(if is_input { anchor } else { anchor.or(Some(OUTPUT)) });
        }
        anchors.add_registers(circuit);
        anchors.add_memories(circuit);
        anchors
    }

    /// Whether the circuit has any anchors, beside the ops that every circuit has.
    pub(super) fn are_needed(&self) -> bool {
        self.variables > self.base as usize
    }

    fn add_anchor(&mut self) -> u32 {
        self.variables += 1;
        self.variables as u32 - 1
    }

    fn join(&mut self, vertex: u32, anchor: u32) {
        self.data_gaps.extend([(vertex, anchor), (anchor, vertex)].map(|(from, to)| Gap {
            from,
            to,
            stages: 0,
        }));
    }

    fn read_at(&mut self, circuit: &Circuit, node: Node, anchor: u32) {
        self.reads.push((node, anchor));
        if anchor != OUTPUT {
            let sources = circuit
                .wiring
                .pieces(node)
                .iter()
                .filter_map(|piece| circuit.vertices[piece.source]);
            self.data_gaps.extend(sources.map(|from| Gap { from, to: anchor, stages: 0 }));
        }
    }

    fn add_registers(&mut self, circuit: &Circuit) {
        let module = &circuit.module;
        for (id, register) in module.registers.iter() {
            let Some(read) = circuit.vertices[register.output] else { continue };
            let write = self.add_anchor();
            [register.next]
                .into_iter()
                .chain(register.enable)
                .for_each(|node| self.read_at(circuit, node, write));
            self.register_writes.push((id, write));
            let description = format!("the state `{}`", module.text(module.label(register.output)));
            self.loops.push(Loop { description, span: module.span(register.output), read, write });
        }
    }

    fn add_memories(&mut self, circuit: &Circuit) {
        let mut reads: SecondaryMap<MemoryId, u32> = SecondaryMap::new();
        for (id, memory) in circuit.module.memories.iter() {
            let (read, write) = (self.add_anchor(), self.add_anchor());
            let operands =
                memory.writes.iter().flat_map(|port| [port.enable, port.address, port.data]);
            operands.for_each(|node| self.read_at(circuit, node, write));
            reads[id] = read;
            self.memory_writes.push((id, write));
            let description = format!("the memory `{}`", memory.name);
            self.loops.push(Loop { description, span: memory.span, read, write });
        }
        for (vertex, &node) in (0..).zip(&circuit.nodes) {
            if let Op::MemoryRead(id) = circuit.module.op(node) {
                self.join(vertex, reads[id]);
            }
        }
    }

    /// The gaps of the data, and some between the anchors of the demands.
    fn gaps_with<'g>(&self, others: impl Iterator<Item = &'g Gap>) -> Vec<Gap> {
        let shift = |gap: &Gap| Gap { from: self.base + gap.from, to: self.base + gap.to, ..*gap };
        self.data_gaps.iter().copied().chain(others.map(shift)).collect()
    }

    pub(super) fn problem_without_loops<'c>(
        &self,
        circuit: &'c Circuit,
        gaps: &[Gap],
    ) -> Problem<'c> {
        Problem::new(&circuit.graph, self.variables, self.gaps_with(gaps.iter()))
    }

    pub(super) fn problem<'c>(
        &self,
        circuit: &'c Circuit,
        demands: &Demands,
        terms: Terms,
    ) -> Problem<'c> {
        let wishes = demands.wishes.iter().filter(|_| terms.grants_wishes);
        let mut gaps = self.gaps_with(demands.gaps.iter().chain(wishes));
        for &Loop { read, write, .. } in &self.loops {
            gaps.push(Gap { from: read, to: write, stages: 0 });
            if let Ok(interval @ 1..) = i32::try_from(terms.interval) {
                gaps.push(Gap { from: write, to: read, stages: 1 - interval });
            }
        }
        Problem::new(&circuit.graph, self.variables, gaps)
    }
}
