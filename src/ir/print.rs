//! The netlist as text, a node a line.

use std::fmt::{self, Display, Formatter};

use itertools::Itertools;

use super::{Design, Direction, Module, Node, Op};

/// Prints the live part of each module of a design.
pub(crate) struct Netlist<'a>(pub(crate) &'a Design);

impl Display for Netlist<'_> {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        for module in self.0.modules.values() {
            writeln!(
                f,
                "{}module {:?} {{",
                if module.is_external { "external " } else { "" },
                module.name
            )?;
            if module.is_external {
                for port in &module.ports {
                    let direction =
                        if port.direction == Direction::Input { "input" } else { "output" };
                    writeln!(f, "  {direction} {:?}: {}", port.name, port.width)?;
                }
            } else {
                self.body(f, module)?;
            }
            writeln!(f, "}}")?;
        }
        Ok(())
    }
}

impl Netlist<'_> {
    fn body(&self, f: &mut Formatter, module: &Module) -> fmt::Result {
        let uses = module.use_counts();
        for node in
            module.nodes().filter(|&node| uses[node] > 0 || matches!(module.op(node), Op::Input(_)))
        {
            write!(f, "  {node}: {} = {}", module.width(node), module.op(node).mnemonic())?;
            details(f, module, node)?;
            if !module.operands(node).is_empty() {
                write!(f, " {}", module.operands(node).iter().format(", "))?;
            }
            let label = module.label(node);
            if label.is_given() {
                write!(f, "  // {:?}", module.text(label))?;
            }
            writeln!(f)?;
        }
        for (id, memory) in module.memories.iter() {
            writeln!(f, "  {id} {:?}: {} x {}", memory.name, memory.depth, memory.width)?;
            for write in &memory.writes {
                let [clock, enable, address, data] = write.reads();
                writeln!(
                    f,
                    "  write {id}[{address}] from bit {} = {data} clock {clock} enable {enable}",
                    write.low
                )?;
            }
        }
        for (id, instance) in module.instances.iter() {
            let (callee, inputs) = (&self.0.modules[instance.module].name, instance.inputs.iter());
            writeln!(f, "  {id} {:?} = {callee:?}({})", instance.name, inputs.format(", "))?;
        }
        for check in &module.checks {
            writeln!(f, "  check {:?} {:?} when {}", check.kind, check.label, check.fires)?;
        }
        module
            .outputs()
            .try_for_each(|port| writeln!(f, "  output {:?} = {}", port.name, port.node))
    }
}

/// What an op holds besides its operands.
fn details(f: &mut Formatter, module: &Module, node: Node) -> fmt::Result {
    match module.op(node) {
        Op::Const(id) => write!(f, " 0x{:x}", module.constants[id]),
        Op::Slice(low) => write!(f, " from {low} of"),
        Op::MemoryRead(id) => write!(f, " {id} at"),
        Op::InstanceOutput(id, place) => write!(f, " {place} of {id}"),
        Op::Lookup(id) => {
            let entries = module.table(id).entries.iter();
            write!(
                f,
                " [{}] at",
                entries.format_with(", ", |entry, f| f(&format_args!("0x{entry:x}")))
            )
        }
        Op::Register(id) => {
            let register = &module.registers[id];
            write!(f, " next {} clock {}", register.next, register.clock)?;
            register.enable.iter().try_for_each(|enable| write!(f, " enable {enable}"))?;
            if let Some(reset) = register.reset {
                let kind = if reset.asynchronous { "async" } else { "sync" };
                let level = if reset.active_low { "low" } else { "high" };
                write!(f, " reset {kind} {level} {} to {}", reset.signal, reset.value)?;
            }
            register.initial.iter().try_for_each(|value| write!(f, " initial 0x{value:x}"))
        }
        _ => Ok(()),
    }
}
