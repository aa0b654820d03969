//! What the evaluator cannot see: external modules, verbatim text, missing files of words, and
//! all that depends on them.

use cranelift_entity::{EntityRef, SecondaryMap};

use super::{Action, Design, Module, Node, Op, TextKind};
use crate::source::{Diagnostic, Error, Result, Span};

/// A value that the evaluator cannot compute.
struct Unknown {
    node: Node,
    span: Span,
    what: String,
}

fn unknowns(design: &Design) -> Vec<Unknown> {
    let module = design.top_module();
    let mut found = Vec::new();
    for instance in module.instances.values() {
        let callee = &design.modules[instance.module];
        let what = match callee.annotations.stands_for_text {
            Some(_) => "a value that only Verilog text gives".to_owned(),
            None => format!("an instance of the external module `{}`", callee.name),
        };
        let outputs = instance.outputs.iter().filter(|&&node| module.width(node) > 0);
        found.extend(outputs.map(|&node| Unknown {
            node,
            span: instance.span,
            what: what.clone(),
        }));
    }
    for node in module.nodes() {
        if let Op::MemoryRead(id) = module.op(node)
            && let Some(notes) = module.annotations.memories.get(&id)
            && let Some(file) = &notes.missing_file
        {
            let what = format!("a memory whose file `{}` is missing", file.path.escape_debug());
            found.push(Unknown { node, span: module.memories[id].span, what });
        }
    }
    found
}

/// For each node, the place among `unknowns` of one that it depends on, in any number of cycles.
fn spread(module: &Module, unknowns: &[Unknown]) -> SecondaryMap<Node, Option<usize>> {
    // The vertices are the nodes, and then the memories.
    let memory_vertex = |id: super::MemoryId| module.node_count() + id.index();
    let mut users = vec![Vec::new(); module.node_count() + module.memories.len()];
    for node in module.nodes() {
        let mut read = |source: usize| users[source].push(node.index());
        module.operands(node).iter().for_each(|operand| read(operand.index()));
        match module.op(node) {
            Op::Register(id) => module.registers[id].reads().for_each(|input| read(input.index())),
            Op::MemoryRead(id) => read(memory_vertex(id)),
            _ => {}
        }
    }
    for (id, memory) in module.memories.iter() {
        for input in memory.writes.iter().flat_map(|write| write.reads()) {
            users[input.index()].push(memory_vertex(id));
        }
    }
    let mut causes: SecondaryMap<Node, Option<usize>> = SecondaryMap::new();
    for (place, unknown) in unknowns.iter().enumerate() {
        let mut pending = vec![unknown.node.index()];
        while let Some(vertex) = pending.pop() {
            causes[Node::new(vertex)].get_or_insert(place);
            pending.append(&mut users[vertex]);
        }
    }
    causes
}

/// Takes from a flat design the checks that cannot be evaluated, and gives a warning for each kind
/// of thing that goes unseen. An output that cannot be evaluated is an error.
pub(super) fn remove_blind_spots(design: &mut Design) -> Result<Vec<Diagnostic>> {
    let unknowns = unknowns(design);
    let module = &mut design.modules[design.top];
    let causes = if unknowns.is_empty() { SecondaryMap::new() } else { spread(module, &unknowns) };
    if let Some(place) = module.outputs().find_map(|port| causes[port.node]) {
        let Unknown { span, what, .. } = &unknowns[place];
        return Err(Error::at(*span, format!("cannot evaluate {what}")));
    }
    let (mut texts, mut properties, mut dependent) = (Vec::new(), Vec::new(), Vec::new());
    for check in std::mem::take(&mut module.checks) {
        match module.task(&check).map(|task| &task.action) {
            Some(Action::Verbatim(TextKind::Comments) | Action::Attributes(_)) => {}
            Some(Action::Verbatim(TextKind::Unknown)) => texts.push(check.span),
            Some(Action::Verbatim(TextKind::Assertions) | Action::Property(_)) => {
                properties.push(check.span);
            }
            _ if check.reads().any(|node| causes[node].is_some()) => dependent.push(check.span),
            _ => module.checks.push(check),
        }
    }
    let warn = |(spans, what): (Vec<Span>, &str)| {
        Some(Diagnostic::warning(*spans.first()?, format!("{what}: {} not evaluated", spans.len())))
    };
    let kinds = [
        (texts, "verbatim text can hide logic, and the evaluator does not read it"),
        (properties, "temporal properties and verbatim assertions are left to a Verilog simulator"),
        (dependent, "some checks read an external module or verbatim text"),
    ];
    Ok(kinds.into_iter().filter_map(warn).collect())
}
