//! The part of a test bench that reaches into the design, by the names that the emitter chose.

use cranelift_entity::{EntityRef, SecondaryMap};

use crate::ir::{Design, ModuleId};
use crate::rtl::interface::Interface;
use crate::rtl::layout::Lines;
use crate::rtl::logic::Writer;
use crate::rtl::plan::{Plan, Role};
use crate::rtl::{Dialect, Style};

/// Statements that start at zero each register and memory that has no initial value, as the
/// evaluator does.
pub(super) fn clearing(design: &Design, interfaces: &[Interface]) -> String {
    let style = Style { dialect: Dialect::default(), source_comments: false, templates: None };
    let mut parts: SecondaryMap<ModuleId, Parts> = SecondaryMap::new();
    for (id, module) in design.modules.iter().filter(|(_, module)| !module.is_external) {
        let plan = Plan::new(module);
        let writer = Writer::new(design, module, &interfaces[id.index()], &plan, style);
        let printer = &writer.printer;
        let unset = module.registers.values().filter(|register| {
            register.initial.is_none() && plan.role[register.output] != Role::Dead
        });
        parts[id] = Parts {
            registers: unset.map(|register| printer.names.of(register.output).to_owned()).collect(),
            memories: module
                .memories
                .iter()
                .map(|(id, memory)| Words {
                    name: printer.memory_names[id].clone(),
                    depth: memory.depth,
                    has_contents: module.annotations.memories.contains_key(&id),
                })
                .collect(),
            instances: module
                .instances
                .iter()
                .filter(|(id, _)| {
                    let notes = module.annotations.instances.get(id);
                    notes.is_none_or(|notes| !notes.is_bound && notes.guards.is_empty())
                })
                .map(|(id, instance)| (writer.instance_names[id].clone(), instance.module))
                .collect(),
        };
    }
    let (mut out, mut pending) = (Lines::default(), vec![("dut".to_owned(), design.top)]);
    while let Some((path, module)) = pending.pop() {
        let Parts { registers, memories, instances } = &parts[module];
        registers.iter().for_each(|name| out.line(2, &format!("{path}.{name} = 0;")));
        for Words { name, depth, has_contents } in memories {
            let word = format!("{path}.{name}[word]");
            let test =
                if *has_contents { format!("if (^{word} === 1'bx) ") } else { String::new() };
            out.line(
                2,
                &format!("for (word = 0; word < {depth}; word = word + 1) {test}{word} = 0;"),
            );
        }
        pending.extend(instances.iter().map(|(name, module)| (format!("{path}.{name}"), *module)));
    }
    out.into_text()
}

/// The Verilog names of what a module holds.
#[derive(Clone, Default)]
struct Parts {
    registers: Vec<String>,
    memories: Vec<Words>,
    instances: Vec<(String, ModuleId)>,
}

#[derive(Clone)]
struct Words {
    name: String,
    depth: u64,
    has_contents: bool,
}
