//! Ports, registers, memories, instances and checks.

use itertools::Itertools;

use super::Builder;
use crate::ir::{
    Check, Design, Direction, Instance, InstanceId, MemoryId, ModuleId, Node, Op, Port, Register,
    RegisterId, Shape,
};
use crate::source::{Error, Result};

impl Builder {
    /// Adds an input port.
    pub fn input(&mut self, name: &str, width: u32) -> Node {
        self.shaped_input(name, Shape::Bits(width))
    }

    /// Adds an output port.
    pub fn output(&mut self, name: &str, value: Node) {
        self.shaped_output(name, Shape::Bits(self.width(value)), value);
    }

    pub(crate) fn shaped_input(&mut self, name: &str, shape: Shape) -> Node {
        let node = self.source(Op::Input(self.module.ports.len() as u32), shape.width());
        self.name(node, name);
        self.add_port(name, Direction::Input, shape, node);
        node
    }

    /// Adds an output port. To declare it before its value exists, give any node and set
    /// `module.ports[…].node` later.
    pub(crate) fn shaped_output(&mut self, name: &str, shape: Shape, value: Node) {
        self.add_port(name, Direction::Output, shape, value);
    }

    fn add_port(&mut self, name: &str, direction: Direction, shape: Shape, node: Node) {
        let (name, width) = (name.to_owned(), shape.width());
        self.module.ports.push(Port {
            name,
            direction,
            shape,
            width,
            node,
            is_clock: false,
            span: self.span,
        });
    }

    /// A node whose value comes from outside the graph.
    pub(crate) fn source(&mut self, op: Op, width: u32) -> Node {
        self.charge(1);
        if width == 0 { self.zeros(0) } else { self.push(op, width, &[]) }
    }

    /// Adds a register of at least one bit. Its inputs may not exist yet, so they start as its own
    /// output: set them in `module.registers`.
    pub(crate) fn register(&mut self, width: u32) -> (RegisterId, Node) {
        let output = self.source(Op::Register(self.module.registers.next_key()), width);
        let register = Register {
            output,
            next: output,
            clock: output,
            enable: None,
            reset: None,
            initial: None,
        };
        (self.module.registers.push(register), output)
    }

    /// Reads a memory of `module.memories`. The address may have any width.
    pub(crate) fn read_memory(&mut self, memory: MemoryId, address: Node) -> Node {
        let address = if self.width(address) == 0 { self.zeros(1) } else { address };
        self.raw(Op::MemoryRead(memory), self.module.memories[memory].width, &[address])
    }

    /// Adds an instance and its output nodes. Its inputs may not exist yet: set them in
    /// `module.instances`.
    pub(crate) fn instance(
        &mut self,
        name: &str,
        module: ModuleId,
        output_widths: &[u32],
    ) -> InstanceId {
        let id = self.module.instances.next_key();
        let outputs = (0..)
            .zip(output_widths)
            .map(|(place, &width)| self.source(Op::InstanceOutput(id, place), width))
            .collect();
        let (name, span) = (name.to_owned(), self.span);
        self.module.instances.push(Instance {
            name,
            module,
            parameters: Vec::new(),
            inputs: Vec::new(),
            outputs,
            span,
        })
    }

    /// Adds a check, unless it can never fire.
    pub(crate) fn check(&mut self, check: Check) {
        self.charge(4);
        if !self.as_constant(check.fires).is_some_and(|fires| fires.is_zero()) {
            self.module.checks.push(check);
        }
    }

    /// The design whose one module this is. Two ports of one name are an error.
    pub fn finish(self) -> Result<Design> {
        if let Some(name) = self.module.ports.iter().map(Port::name).duplicates().next() {
            return Err(Error::new(format!(
                "module `{}` has two ports named `{name}`",
                self.module.name
            )));
        }
        Ok(Design::of_module(self.into_module()))
    }
}
