//! Rebuilding a module node by node, which is how every pass changes one.

use std::sync::Arc;

use cranelift_entity::SecondaryMap;
use cranelift_entity::packed_option::PackedOption;
use smallvec::SmallVec;

use super::{Builder, Instance, Memory, Module, Node, Op, Port, RegisterId};

/// Builds a new module from an old one. Ports, memories and instances carry over with their ids;
/// a register carries over if its node is copied.
pub(crate) struct Rewriter<'a> {
    pub(crate) old: &'a Module,
    pub(crate) builder: Builder,
    map: SecondaryMap<Node, PackedOption<Node>>,
    /// The old register behind each new one that `copy` made.
    copied_registers: Vec<(RegisterId, RegisterId)>,
}

impl<'a> Rewriter<'a> {
    /// Replaces each live node, in order, with what `rule` gives for it; `Rewriter::copy` is the
    /// rule that changes nothing. `uses` is `old.use_counts()`. The `is_inner` nodes are left to
    /// the rule for a later one, which takes them in.
    pub(crate) fn run(
        old: &'a Module,
        uses: &SecondaryMap<Node, u32>,
        is_inner: &SecondaryMap<Node, bool>,
        mut rule: impl FnMut(&mut Self, Node) -> Node,
    ) -> Module {
        let mut rewriter = Rewriter::new(old);
        for node in old.nodes().filter(|&node| uses[node] > 0 && !is_inner[node]) {
            rewriter.enter(node);
            let new = rule(&mut rewriter, node);
            rewriter.set(node, new);
        }
        rewriter.finish()
    }

    /// Starts with the input ports and instance outputs mapped, and nothing else.
    pub(crate) fn new(old: &'a Module) -> Rewriter<'a> {
        let mut builder = Builder::new(&old.name);
        // Room that is never used costs no memory, where growing would copy.
        builder.reserve(old.node_count() + old.node_count() * 3 / 4);
        let module = &mut builder.module;
        (module.span, module.is_external, module.names) =
            (old.span, old.is_external, Arc::clone(&old.names));
        module.ports.clone_from(&old.ports);
        module.annotations.clone_from(&old.annotations);
        module.memories = old
            .memories
            .values()
            .map(|memory| Memory { writes: Vec::new(), ..memory.clone() })
            .collect();
        let map = old.side_table(PackedOption::default());
        let mut rewriter = Rewriter { old, builder, map, copied_registers: Vec::new() };
        let instance_outputs =
            old.instances.values().flat_map(|instance| instance.outputs.iter().copied());
        for node in old.inputs().map(|port| port.node).chain(instance_outputs) {
            rewriter.enter(node);
            let new = rewriter.builder.source(old.op(node), old.width(node));
            rewriter.set(node, new);
        }
        rewriter
    }

    /// Makes the next new nodes take their position and stem from an old one.
    #[inline]
    pub(crate) fn enter(&mut self, node: Node) {
        self.builder.at_label(self.old.span(node), self.old.label(node));
    }

    /// Records what stands for an old node, and passes on its name.
    #[inline]
    pub(crate) fn set(&mut self, old: Node, new: Node) {
        self.map[old] = new.into();
        self.builder.set_label(new, self.old.label(old));
    }

    /// Records what stands for an old node, whose name has gone to another.
    pub(crate) fn set_unnamed(&mut self, old: Node, new: Node) {
        self.map[old] = new.into();
    }

    /// What stands for an old node, which must have been set.
    #[inline]
    pub(crate) fn get(&self, old: Node) -> Node {
        self.map[old].expect("operands are rewritten before their users")
    }

    /// The same op on the new operands, through the builder's identities.
    pub(crate) fn copy(&mut self, node: Node) -> Node {
        let get = |operand: Node| self.get(operand);
        match *self.old.operands(node) {
            [] => self.copy_with(node, &[]),
            [only] => self.copy_with(node, &[get(only)]),
            [left, right] => self.copy_with(node, &[get(left), get(right)]),
            [first, second, third] => self.copy_with(node, &[get(first), get(second), get(third)]),
            ref operands => {
                let operands: SmallVec<[Node; 8]> = operands.iter().copied().map(get).collect();
                self.copy_with(node, &operands)
            }
        }
    }

    /// The same op on these operands, which have the old ones' widths.
    pub(crate) fn copy_with(&mut self, node: Node, operands: &[Node]) -> Node {
        let old = self.old;
        match old.op(node) {
            Op::Input(_) | Op::InstanceOutput(..) => self.get(node),
            Op::Const(id) => self.builder.constant(old.constants[id].clone()),
            Op::Lookup(id) => self.builder.lookup(Arc::clone(old.table(id)), operands[0]),
            Op::Register(id) => {
                let (new, output) = self.builder.register(old.width(node));
                self.copied_registers.push((id, new));
                output
            }
            op => self.builder.build(op, old.width(node), operands),
        }
    }

    /// Connects outputs, registers, memories, instances and checks to the new nodes.
    pub(crate) fn finish(self) -> Module {
        let Rewriter { old, mut builder, map, copied_registers } = self;
        let get = |node: Node| map[node].expect("every root is rewritten");
        for check in &old.checks {
            builder.check(check.map_nodes(get));
        }
        let module = &mut builder.module;
        for (new, &Port { node, .. }) in module.ports.iter_mut().zip(&old.ports) {
            new.node = get(node);
        }
        for (from, to) in copied_registers {
            let output = module.registers[to].output;
            module.registers[to] = old.registers[from].map_nodes(get);
            module.registers[to].output = output;
        }
        for (id, memory) in old.memories.iter() {
            module.memories[id].writes =
                memory.writes.iter().map(|write| write.map_nodes(get)).collect();
        }
        for instance in old.instances.values() {
            let [inputs, outputs] = [&instance.inputs, &instance.outputs]
                .map(|nodes| nodes.iter().copied().map(get).collect());
            module.instances.push(Instance { inputs, outputs, ..instance.clone() });
        }
        builder.into_module()
    }
}
