//! Instances: as the template sees them, or as text where they are bound or under an `` `ifdef``.

use cranelift_entity::EntityRef;
use itertools::Itertools;
use serde_json::{Value, json};

use super::identifier::{escape, push_string};
use super::interface::Interface;
use super::layout::Lines;
use super::logic::{Writer, attribute_prefix};
use super::render::{Bind, Destination};
use super::tasks::switch_guards;
use crate::ir::{Design, Direction, InstanceId, InstanceNotes, Parameter};

/// The instances of a module, by where they go.
#[derive(Default)]
pub(super) struct Instances {
    pub(super) plain: Vec<Value>,
    pub(super) guarded: Lines,
    pub(super) for_simulation: Lines,
    pub(super) binds: Vec<Bind>,
}

impl Writer<'_> {
    pub(super) fn instances(
        &self,
        design: &Design,
        interfaces: &[Interface],
        parent: &str,
        destination: Destination,
    ) -> Instances {
        let (module, none, mut all) =
            (self.printer.module, InstanceNotes::default(), Instances::default());
        for (id, instance) in module.instances.iter() {
            if design.modules[instance.module].annotations.stands_for_text.is_some() {
                continue;
            }
            let notes = module.annotations.instances.get(&id).unwrap_or(&none);
            let mut variables = self.instance(id, design, interfaces);
            if let Some(file) =
                notes.bind_file.as_ref().filter(|_| destination == Destination::Folder)
            {
                let text = format!("bind {parent} {}\n", instance_text(&variables, ""));
                all.binds.push(Bind { file: file.clone(), text });
                continue;
            }
            variables["module"] = (attribute_prefix(&notes.attributes)
                + &interfaces[instance.module.index()].name)
                .into();
            if !notes.is_bound && notes.guards.is_empty() {
                all.plain.push(variables);
                continue;
            }
            let out = if notes.is_bound { &mut all.for_simulation } else { &mut all.guarded };
            switch_guards(out, &[], &notes.guards);
            out.line(1, &instance_text(&variables, "  "));
            switch_guards(out, &notes.guards, &[]);
        }
        all
    }

    fn instance(&self, id: InstanceId, design: &Design, interfaces: &[Interface]) -> Value {
        let (instance, name) = (&self.printer.module.instances[id], &self.instance_names[id]);
        let interface = &interfaces[instance.module.index()];
        let (mut inputs, mut outputs) = (instance.inputs.iter(), instance.outputs.iter());
        let mut connections = Vec::new();
        for (port, spelling) in design.modules[instance.module].ports.iter().zip(&interface.ports) {
            let node =
                if port.direction == Direction::Input { inputs.next() } else { outputs.next() };
            let Some(&node) = node.filter(|_| port.width > 0) else { continue };
            // The value is laid out in place, so that a long one breaks within the columns.
            let (mut out, before) = (self.lines(), format!("    .{spelling}("));
            out.begin(2).push(before.trim_start());
            self.printer.value(&mut out, node);
            out.push("),").end();
            let line = out.into_text();
            connections
                .push(json!({ "port": spelling, "value": line[before.len()..line.len() - 2] }));
        }
        let parameters = instance.parameters.iter();
        let parameters = parameters
            .map(|(name, value)| json!({ "name": escape(name), "value": parameter(value) }));
        let mut variables = json!({ "name": name, "module": interface.name });
        // Moved in, since `json!` would copy them.
        variables["parameters"] = parameters.collect();
        variables["connections"] = connections.into();
        variables
    }
}

fn instance_text(instance: &Value, indent: &str) -> String {
    let text = |value: &Value| value.as_str().unwrap_or_default().to_owned();
    let list = |list: &str, key: &str| {
        let items = instance[list].as_array().into_iter().flatten();
        let items = items
            .map(|item| format!("\n{indent}  .{}({})", text(&item[key]), text(&item["value"])));
        format!("({}\n{indent})", items.format(","))
    };
    let has_parameters = instance["parameters"].get(0).is_some();
    let parameters =
        if has_parameters { format!(" #{}", list("parameters", "name")) } else { String::new() };
    format!(
        "{}{parameters} {} {};",
        text(&instance["module"]),
        text(&instance["name"]),
        list("connections", "port")
    )
}

fn parameter(value: &Parameter) -> String {
    match value {
        Parameter::Integer { value, signed: true } if value.width() == 32 => {
            value.to_bigint().to_string()
        }
        Parameter::Integer { value, signed } => {
            format!("{}'{}h{value:x}", value.width().max(1), if *signed { "s" } else { "" })
        }
        Parameter::Verbatim(text) => text.clone(),
        Parameter::Real(value) => format!("{value:?}"),
        Parameter::Text(text) => {
            let mut quoted = String::from('"');
            push_string(&mut quoted, text);
            quoted + "\""
        }
    }
}
