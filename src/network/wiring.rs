//! Instances of procs and FIFOs in the top module of a network.

use cranelift_entity::PrimaryMap;
use rustc_hash::FxHashMap;

use crate::ir::fifo::{Clocking, Fifo};
use crate::ir::{Builder, Direction, InstanceId, Module, ModuleId, Node};
use crate::num::Bits;

/// A word on its way, and whether there is one.
#[derive(Clone, Copy)]
pub(super) struct Offer {
    pub(super) data: Node,
    pub(super) valid: Node,
}

/// What a FIFO holds, and who builds it.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) struct FifoKind {
    pub(super) fifo: Fifo,
    pub(super) width: u32,
    pub(super) initial: Vec<Bits>,
    pub(super) user_module: Option<String>,
}

impl FifoKind {
    pub(super) fn plain(fifo: Fifo, width: u32) -> FifoKind {
        FifoKind { fifo, width, initial: Vec::new(), user_module: None }
    }
}

/// An instance of a FIFO whose inputs are still to be connected.
#[derive(Clone, Copy)]
pub(super) struct FifoInstance {
    id: InstanceId,
    pub(super) has_room: Node,
    pub(super) output: Offer,
}

/// The top module while it is being built.
pub(super) struct Wiring<'a> {
    pub(super) builder: Builder,
    pub(super) clocking: Clocking,
    pub(super) modules: &'a mut PrimaryMap<ModuleId, Module>,
    /// What the names of the FIFOs' modules start with, so that two designs can share a project.
    pub(super) prefix: &'a str,
    pub(super) fifos: FxHashMap<FifoKind, ModuleId>,
}

impl Wiring<'_> {
    /// Adds an instance, and returns it with the node of each of its outputs by the port's place.
    pub(super) fn instantiate(
        &mut self,
        name: &str,
        module: ModuleId,
    ) -> (InstanceId, Vec<Option<Node>>) {
        let ports = &self.modules[module].ports;
        let widths: Vec<u32> = self.modules[module].outputs().map(|port| port.width).collect();
        let id = self.builder.instance(name, module, &widths);
        let mut outputs = self.builder.module.instances[id].outputs.clone().into_iter();
        let nodes = ports.iter().map(|port| {
            let node = (port.direction == Direction::Output).then(|| outputs.next())??;
            self.builder.name(node, &format!("{name}_{}", port.name));
            Some(node)
        });
        (id, nodes.collect())
    }

    pub(super) fn add_fifo(&mut self, name: &str, kind: FifoKind) -> FifoInstance {
        let FifoKind { fifo, width, .. } = kind;
        let is_users = kind.user_module.is_some();
        let module =
            self.fifos.get(&kind).copied().unwrap_or_else(|| self.add_fifo_module(name, kind));
        let (id, _) = self.instantiate(name, module);
        let instance = &mut self.builder.module.instances[id];
        if is_users {
            instance.parameters = fifo.parameters(width);
        }
        let (has_room, data, valid) =
            (instance.outputs[0], instance.outputs[1], instance.outputs[2]);
        FifoInstance { id, has_room, output: Offer { data, valid } }
    }

    fn add_fifo_module(&mut self, instance_name: &str, kind: FifoKind) -> ModuleId {
        let own_name = if kind.initial.is_empty() {
            kind.fifo.describe(kind.width)
        } else {
            instance_name.to_owned()
        };
        let name =
            kind.user_module.clone().unwrap_or_else(|| format!("{}_{own_name}", self.prefix));
        let mut module = kind.fifo.build(&name, kind.width, &kind.initial, self.clocking.style);
        module.is_external = kind.user_module.is_some();
        let id = self.modules.push(module);
        self.fifos.insert(kind, id);
        id
    }

    pub(super) fn connect_fifo(&mut self, fifo: FifoInstance, input: Offer, is_popped: Node) {
        let reset = self.clocking.reset.unwrap_or_else(|| self.builder.zeros(1));
        self.builder.module.instances[fifo.id].inputs =
            vec![self.clocking.clock, reset, input.data, input.valid, is_popped];
    }
}
