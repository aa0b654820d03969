//! A module: ports, a graph of nodes, and state.

use std::sync::Arc;

use cranelift_entity::{Keys, PrimaryMap, SecondaryMap, entity_impl};

use super::names::{Label, Names};
use super::op::ConstId;
use super::{
    Check, Instance, InstanceId, Memory, MemoryId, Op, Register, RegisterId, Shape, Table, TableId,
};
use crate::num::Bits;
use crate::source::Span;

/// A value in a netlist. It belongs to the [`Builder`](crate::Builder) that made it.
#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Node(u32);
entity_impl!(Node, "n");

/// A module of a design.
#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct ModuleId(u32);
entity_impl!(ModuleId, "module");

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Direction {
    Input,
    Output,
}

/// A port of a module. Aggregates are flattened to one vector.
// A port of no bits stays in the list, but is not emitted and has no word in a vector file.
#[derive(Clone, Debug)]
pub struct Port {
    pub(crate) name: String,
    pub(crate) direction: Direction,
    pub(crate) shape: Shape,
    pub(crate) width: u32,
    /// The `Op::Input` node, or the node that drives the output.
    pub(crate) node: Node,
    /// Set by a front end whose language has a clock type.
    pub(crate) is_clock: bool,
    pub(crate) span: Span,
}

impl Port {
    /// The name, exactly as in the source.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The number of bits.
    pub fn width(&self) -> u32 {
        self.width
    }
}

#[derive(Clone, Copy, Debug)]
pub(super) struct NodeData {
    pub(super) op: Op,
    pub(super) width: u32,
    /// Where its operands start in the module's pool.
    pub(super) first_operand: u32,
    pub(super) operand_count: u32,
    pub(super) label: Label,
    pub(super) span: Span,
}

/// Nodes are made by a `Builder` and changed by a `Rewriter`. Only a constant has no bits, and
/// it is no node's operand.
#[derive(Clone, Debug, Default)]
pub(crate) struct Module {
    pub(crate) name: String,
    pub(crate) span: Span,
    /// Defined elsewhere: only the ports count, and nothing is emitted for it.
    pub(crate) is_external: bool,
    /// In declaration order.
    pub(crate) ports: Vec<Port>,
    pub(crate) registers: PrimaryMap<RegisterId, Register>,
    pub(crate) memories: PrimaryMap<MemoryId, Memory>,
    pub(crate) instances: PrimaryMap<InstanceId, Instance>,
    pub(crate) checks: Vec<Check>,
    pub(crate) annotations: super::Annotations,
    /// Set by the scheduler, which runs last: a rewrite drops it.
    pub(crate) stages: Option<super::Stages>,
    pub(super) nodes: PrimaryMap<Node, NodeData>,
    pub(super) operand_pool: Vec<Node>,
    pub(super) constants: PrimaryMap<ConstId, Bits>,
    pub(super) tables: PrimaryMap<TableId, Arc<Table>>,
    pub(super) names: Arc<Names>,
}

impl Module {
    /// Every node, operands before their users.
    #[inline]
    pub(crate) fn nodes(&self) -> Keys<Node> {
        self.nodes.keys()
    }

    #[inline]
    pub(crate) fn node_count(&self) -> usize {
        self.nodes.len()
    }

    #[inline]
    pub(crate) fn op(&self, node: Node) -> Op {
        self.nodes[node].op
    }

    #[inline]
    pub(crate) fn width(&self, node: Node) -> u32 {
        self.nodes[node].width
    }

    #[inline]
    pub(crate) fn operands(&self, node: Node) -> &[Node] {
        let NodeData { first_operand, operand_count, .. } = self.nodes[node];
        let first = first_operand as usize;
        &self.operand_pool[first..first + operand_count as usize]
    }

    /// The section of a pipeline that a node is in. Any other module is one section.
    #[inline]
    pub(crate) fn section(&self, node: Node) -> usize {
        self.stages.as_ref().map_or(0, |stages| stages.section[node] as usize)
    }

    #[inline]
    pub(crate) fn span(&self, node: Node) -> Span {
        self.nodes[node].span
    }

    #[inline]
    pub(crate) fn label(&self, node: Node) -> Label {
        self.nodes[node].label
    }

    /// The text of a label; empty for `Label::NONE`.
    #[inline]
    pub(crate) fn text(&self, label: Label) -> &str {
        self.names.get(label)
    }

    /// What the rebuilt structure that a label belongs to computes; empty if there is none.
    pub(crate) fn note(&self, label: Label) -> &str {
        self.names.note(label)
    }

    /// The value of a constant node.
    #[inline]
    pub(crate) fn constant(&self, node: Node) -> Option<&Bits> {
        match self.op(node) {
            Op::Const(id) => Some(&self.constants[id]),
            _ => None,
        }
    }

    /// The fewest low bits of which a node is the zero or the sign extension, as its wiring shows.
    pub(crate) fn extended_from(&self, node: Node, signed: bool) -> u32 {
        let (width, operands) = (self.width(node), self.operands(node));
        let top = if self.op(node) == Op::Concat { operands[0] } else { node };
        let bits = match self.constant(top) {
            Some(top) if signed && top.sign() => {
                width - top.width() + top.not().significant_bits() + 1
            }
            Some(top) => width - top.width() + top.significant_bits() + u32::from(signed),
            None if signed && self.op(top) == Op::SignExtend => {
                width - self.width(top) + self.width(self.operands(top)[0])
            }
            None => width,
        };
        bits.clamp(width.min(1), width)
    }

    /// The task that a check stands for, if it is one.
    pub(crate) fn task(&self, check: &Check) -> Option<&super::Task> {
        match check.kind {
            super::CheckKind::Task { id, .. } => Some(self.annotations.tasks.get(id)?),
            _ => None,
        }
    }

    pub(crate) fn table(&self, id: TableId) -> &Arc<Table> {
        &self.tables[id]
    }

    pub(crate) fn inputs(&self) -> impl Iterator<Item = &Port> + Clone {
        self.ports.iter().filter(|port| port.direction == Direction::Input)
    }

    pub(crate) fn outputs(&self) -> impl Iterator<Item = &Port> + Clone {
        self.ports.iter().filter(|port| port.direction == Direction::Output)
    }

    /// Whether the module itself has a register or a memory.
    pub(crate) fn has_state(&self) -> bool {
        !self.registers.is_empty() || !self.memories.is_empty()
    }

    /// The nodes that clock a register or a memory, with repeats.
    pub(crate) fn clocks(&self) -> impl Iterator<Item = Node> {
        let writes = self.memories.values().flat_map(|memory| &memory.writes);
        self.registers
            .values()
            .map(|register| register.clock)
            .chain(writes.map(|write| write.clock))
    }

    /// The nodes that outputs, memory writes, instances and checks read. Registers are not
    /// among them: one matters only if its value does.
    pub(crate) fn roots(&self) -> impl Iterator<Item = Node> {
        let writes = self.memories.values().flat_map(|memory| &memory.writes);
        let outputs = self.outputs().map(|port| port.node);
        outputs
            .chain(writes.flat_map(|write| write.reads()))
            .chain(self.instances.values().flat_map(|instance| instance.inputs.iter().copied()))
            .chain(self.checks.iter().flat_map(Check::reads))
    }

    /// How often each node is read by a root or by something that a root depends on.
    /// Zero means dead.
    pub(crate) fn use_counts(&self) -> SecondaryMap<Node, u32> {
        self.use_counts_with(|register, reads| reads.extend(register.reads()))
    }

    /// Like [`Module::use_counts`], where `push_reads` says what a register reads.
    pub(crate) fn use_counts_with(
        &self,
        mut push_reads: impl FnMut(&Register, &mut Vec<Node>),
    ) -> SecondaryMap<Node, u32> {
        let mut uses = self.side_table(0u32);
        self.roots().for_each(|root| uses[root] += 1);
        // Every edge but a register's points back, so one sweep in the order of memory does most.
        let mut pending = Vec::new();
        for (node, data) in self.nodes.iter().rev() {
            if uses[node] == 0 {
                continue;
            }
            match data.op {
                Op::Register(id) => push_reads(&self.registers[id], &mut pending),
                _ => self.operands(node).iter().for_each(|&operand| uses[operand] += 1),
            }
        }
        while let Some(node) = pending.pop() {
            uses[node] += 1;
            if uses[node] == 1 {
                match self.op(node) {
                    Op::Register(id) => push_reads(&self.registers[id], &mut pending),
                    _ => pending.extend_from_slice(self.operands(node)),
                }
            }
        }
        uses
    }

    /// A table with this value for every node. One that grows by itself does so a node at a time.
    pub(crate) fn side_table<T: Clone>(&self, default: T) -> SecondaryMap<Node, T> {
        let mut table = SecondaryMap::with_default(default);
        table.resize(self.node_count());
        table
    }
}
