//! What shows of a module from outside: its ports, its instances, and its annotations.

use std::sync::Arc;

use super::body::Lowering;
use super::calls::attribute_text;
use crate::frontend::mlir::attribute::{Attribute, find};
use crate::frontend::mlir::kind::Kind;
use crate::frontend::mlir::types::Type;
use crate::ir::{Direction, InstanceNotes};

/// Defines a switch such as `STOP_COND_` from the user's `STOP_COND`, unless the source has.
fn switch_definition(name: &str) -> Arc<str> {
    let users = name.trim_end_matches('_');
    format!("`ifndef {name}\n`ifdef {users}\n`define {name} (`{users})\n`else\n`define {name} 1\n`endif\n`endif\n").into()
}

impl Lowering<'_, '_> {
    pub(super) fn declare_ports(&mut self) {
        let module = self.module;
        (self.builder.module.span, self.builder.module.is_external) =
            (module.span, module.is_external);
        let mut arguments = module.arguments.iter();
        for (place, port) in module.ports.iter().enumerate() {
            let name = find(&port.attributes, "hw.verilogName")
                .and_then(Attribute::as_str)
                .unwrap_or(&port.name);
            self.builder.at(port.span, "");
            let shape = self.types.shape(port.ty);
            if port.direction == Direction::Input {
                let node = self.builder.shaped_input(name, shape);
                arguments.next().into_iter().for_each(|&value| self.set_node(value, node));
            } else {
                let undriven = self.builder.zeros(self.types.width(port.ty));
                self.builder.shaped_output(name, shape, undriven);
            }
            self.builder.module.ports[place].is_clock = port.ty == Type::CLOCK;
            let element = self.types.array(port.ty).map_or(port.ty, |(element, _)| element);
            if let Some(fields) = self.types.fields(element) {
                let names = fields.iter().map(|field| field.0.to_string()).collect();
                self.builder.module.annotations.port_fields.insert(name.to_owned(), names);
            }
            if find(&port.attributes, "sv.attributes").is_some() {
                self.output.drop_one("`sv.attributes` on ports", port.span);
            }
        }
    }

    pub(super) fn declare_instance(&mut self, place: u32) {
        let operation = &self.module.operations[place as usize];
        let callee =
            operation.callee().and_then(|name| self.context.unit.modules.get_index_of(name));
        let callee =
            callee.and_then(|callee| self.output.ids[callee]).expect("callees are lowered first");
        let widths: Vec<u32> =
            self.output.modules[callee].outputs().map(|port| port.width).collect();
        let id = self.builder.instance(self.name(operation), callee, &widths);
        self.instances.insert(place, id);
        let instance = &mut self.builder.module.instances[id];
        instance
            .parameters
            .extend(operation.details.iter().flat_map(|details| details.parameters.clone()));
        let outputs = instance.outputs.clone();
        self.define(operation, &outputs);
        for (port, &node) in self.output.modules[callee].outputs().zip(&outputs) {
            self.builder.name(node, &format!("{}_{}", self.name(operation), port.name));
        }
        if !operation.attributes().is_empty() || operation.guard != 0 {
            let key = (&*self.module.symbol, operation.text("inner_sym"));
            let notes = InstanceNotes {
                is_bound: operation.is_set("doNotPrint"),
                bind_file: self
                    .context
                    .surroundings
                    .bind_files
                    .get(&key)
                    .map(|&file| file.to_owned()),
                guards: self.guards(operation),
                attributes: attribute_text(operation.attribute("sv.attributes")),
            };
            self.builder.module.annotations.instances.insert(id, notes);
        }
    }

    pub(super) fn annotate(&mut self) {
        let (module, surroundings) = (self.module, &self.context.surroundings);
        let annotations = &mut self.builder.module.annotations;
        let comment = find(&module.attributes, "comment").and_then(Attribute::as_str);
        annotations.comment = comment.unwrap_or_default().to_owned();
        annotations.attributes = attribute_text(find(&module.attributes, "sv.attributes"));
        annotations.placement = surroundings.placement(module);
        annotations.preamble = surroundings.preamble(module);
        for name in &self.switches {
            if !annotations.preamble.iter().any(|text| text.contains(&format!("`define {name} "))) {
                annotations.preamble.push(switch_definition(name));
            }
        }
        annotations.is_randomized = module.is_randomized;
        for operation in &module.operations {
            annotations.is_randomized |= matches!(operation.kind, Kind::FirReg | Kind::FirMemory);
            let list = operation.list("sv.attributes");
            let has_no_signal =
                matches!(operation.kind, Kind::Statement(_) | Kind::Call(_) | Kind::Output);
            if list
                .iter()
                .any(|attribute| has_no_signal || attribute.words().contains(&"emitAsComment"))
            {
                self.output
                    .drop_one("`sv.attributes` on statements or as comments", operation.span);
            }
        }
    }
}
