//! Registers, memories and instances, as the templates see them.

use cranelift_entity::EntityRef;
use indexmap::IndexMap;
use serde_json::{Value, json};

use super::Dialect;
use super::expression::{bit_range, constant};
use super::identifier::{escape, push_string};
use super::interface::Interface;
use super::layout::Lines;
use super::logic::Writer;
use super::plan::Role;
use crate::ir::{Design, Direction, InstanceId, Node, Parameter, Register};
use crate::source::Span;

/// What the registers of one `always` block have in common: the clock, and the reset's signal,
/// whether it is asynchronous and whether it is active low.
type Trigger = (Node, Option<(Node, bool, bool)>);

impl Writer<'_> {
    pub(super) fn declare_register(&self, out: &mut Lines, register: &Register, dialect: Dialect) {
        let (module, node) = (self.printer.module, register.output);
        out.variable(dialect, module.width(node)).push(self.printer.names.of(node));
        match &register.initial {
            Some(value) => self.assign(out, " =", module.span(node), |out| constant(out, value)),
            None => self.end(out, module.span(node)),
        }
    }

    /// Declares the memories, and the wires that instances drive.
    pub(super) fn declare_parts(&self, out: &mut Lines, dialect: Dialect) {
        let printer = &self.printer;
        for (id, memory) in printer.module.memories.iter() {
            out.variable(dialect, memory.width).push(&printer.memory_names[id]);
            self.end(out.push(" [0:").number(memory.depth - 1).push("]"), memory.span);
        }
        for instance in printer.module.instances.values() {
            for &node in
                instance.outputs.iter().filter(|&&node| printer.plan.role[node] == Role::Wire)
            {
                out.begin(1)
                    .push("wire ")
                    .range(printer.module.width(node))
                    .push(printer.names.of(node));
                self.end(out, instance.span);
            }
        }
    }

    /// An `always` block for each clock and reset among some registers.
    pub(super) fn register_blocks(&self, registers: &[&Register]) -> Vec<Value> {
        let mut groups: IndexMap<Trigger, Vec<&Register>> = IndexMap::new();
        for &register in registers {
            let reset =
                register.reset.map(|reset| (reset.signal, reset.asynchronous, reset.active_low));
            groups.entry((register.clock, reset)).or_default().push(register);
        }
        let block = |(trigger, group): (Trigger, Vec<&Register>)| {
            let mut resets = Lines::default();
            for register in &group {
                register
                    .reset
                    .iter()
                    .for_each(|reset| self.update(resets.begin(3), register.output, reset.value));
            }
            self.block(
                trigger,
                resets,
                self.updates(&group, if trigger.1.is_some() { 3 } else { 2 }),
            )
        };
        groups.into_iter().map(block).collect()
    }

    fn updates(&self, registers: &[&Register], depth: usize) -> Lines {
        let mut by_enable: IndexMap<Option<Node>, Vec<&Register>> = IndexMap::new();
        for &register in registers {
            by_enable.entry(register.enable).or_default().push(register);
        }
        let mut out = Lines::default();
        for (enable, group) in by_enable {
            if let Some(enable) = enable {
                self.printer.value(out.begin(depth).push("if ("), enable);
                out.push(") begin").end();
            }
            for register in group {
                self.update(
                    out.begin(depth + usize::from(enable.is_some())),
                    register.output,
                    register.next,
                );
            }
            if enable.is_some() {
                out.line(depth, "end");
            }
        }
        out
    }

    fn update(&self, out: &mut Lines, register: Node, value: Node) {
        let printer = &self.printer;
        self.assign(
            out.push(printer.names.of(register)),
            " <=",
            printer.module.span(register),
            |out| printer.value(out, value),
        );
    }

    /// An `always` block for each clock of each memory, with its writes in order of priority.
    pub(super) fn memory_blocks(&self) -> Vec<Value> {
        let printer = &self.printer;
        let mut blocks: IndexMap<_, Lines> = IndexMap::new();
        for (id, memory) in printer.module.memories.iter() {
            for write in &memory.writes {
                let out = blocks.entry((id, write.clock)).or_default();
                out.begin(2).push("if (").open(4);
                if printer.may_overrun(id, write.address) {
                    printer.term(out, write.enable);
                    printer.is_in_bounds(out.space().push("&& "), id, write.address);
                } else {
                    printer.value(out, write.enable);
                }
                out.close().push(")").end();
                printer.word(out.begin(3), id, write.address);
                let width = printer.module.width(write.data);
                if width < memory.width {
                    bit_range(out, write.low, width);
                }
                self.assign(out, " <=", Span::NONE, |out| printer.value(out, write.data));
            }
        }
        blocks
            .into_iter()
            .map(|((_, clock), writes)| self.block((clock, None), Lines::default(), writes))
            .collect()
    }

    fn block(&self, (clock, reset): Trigger, resets: Lines, updates: Lines) -> Value {
        let names = &self.printer.names;
        let reset = reset.map(|(signal, asynchronous, active_low)| {
            json!({ "name": names.of(signal), "asynchronous": asynchronous, "active_low": active_low })
        });
        let mut block = json!({ "clock": names.of(clock), "reset": reset });
        block["resets"] = resets.into_text().into();
        block["updates"] = updates.into_text().into();
        block
    }

    pub(super) fn instance(
        &self,
        id: InstanceId,
        design: &Design,
        interfaces: &[Interface],
    ) -> Value {
        let (instance, name) = (&self.printer.module.instances[id], &self.instance_names[id]);
        let interface = &interfaces[instance.module.index()];
        let (mut inputs, mut outputs) = (instance.inputs.iter(), instance.outputs.iter());
        let mut connections = Vec::new();
        for (port, spelling) in design.modules[instance.module].ports.iter().zip(&interface.ports) {
            let node =
                if port.direction == Direction::Input { inputs.next() } else { outputs.next() };
            let Some(&node) = node.filter(|_| port.width > 0) else { continue };
            // The value is laid out in place, so that a long one breaks within the columns.
            let (mut out, before) = (Lines::default(), format!("    .{spelling}("));
            out.begin(2).push(before.trim_start());
            if self.printer.plan.role[node] != Role::Dead {
                self.printer.value(&mut out, node);
            }
            out.push("),").end();
            let line = out.into_text();
            connections
                .push(json!({ "port": spelling, "value": line[before.len()..line.len() - 2] }));
        }
        let parameters = instance
            .parameters
            .iter()
            .map(|(name, value)| json!({ "name": escape(name), "value": parameter(value) }));
        json!({ "name": name, "module": interface.name, "parameters": Value::from_iter(parameters), "connections": connections })
    }
}

fn parameter(value: &Parameter) -> String {
    match value {
        Parameter::Integer { value, signed: true } if value.width() == 32 => {
            value.to_bigint().to_string()
        }
        Parameter::Integer { value, signed } => {
            format!("{}'{}h{value:x}", value.width().max(1), if *signed { "s" } else { "" })
        }
        Parameter::Real(value) => format!("{value:?}"),
        Parameter::Text(text) => {
            let mut quoted = String::from('"');
            push_string(&mut quoted, text);
            quoted + "\""
        }
    }
}
