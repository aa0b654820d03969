//! The variables that templates are given. They are public: see `docs/templates.md`.

use cranelift_entity::EntityRef;
use serde_json::{Value, json};

use super::identifier::comment;
use super::interface::Interface;
use super::layout::Lines;
use super::logic::Writer;
use super::plan::{Plan, Role, push_register_reads};
use super::ports::ports;
use super::render::{Bind, Destination};
use super::{Dialect, Style};
use crate::ir::{Design, Module, ModuleId, Node, Register};

/// `[7:0] `, or nothing for one bit.
pub(super) fn range(width: u32) -> String {
    let mut out = Lines::default();
    out.range(width);
    out.into_text()
}

/// What every template sees.
pub(super) fn header(design: &Design, interfaces: &[Interface], style: Style) -> Value {
    let file = design.sources.name_of(design.top_module().span);
    let source = file.map(crate::source::base_name).unwrap_or_default();
    json!({
        "dialect": style.dialect.name(),
        "source": comment(source),
        "top": interfaces[design.top.index()].name,
    })
}

/// One stage of a pipeline, or all of any other module.
struct Section<'a> {
    logic: Lines,
    /// The statements of its logic, if that is an `always` block.
    block: Option<Lines>,
    /// The note on the structure that its last statement belongs to.
    note: &'a str,
    registers: Vec<&'a Register>,
}

impl<'a> Section<'a> {
    /// Adds the statement of a node. The statements of one structure stand under its note.
    fn add(&mut self, writer: &mut Writer<'a>, node: Node, is_continuous: bool) {
        let module = writer.printer.module;
        let block =
            self.block.as_mut().filter(|_| !is_continuous && module.constant(node).is_none());
        let note = module.note(module.label(node));
        let Some(block) = block else {
            introduce(&mut self.logic, 1, &mut self.note, note);
            return writer.wire(&mut self.logic, None, node);
        };
        introduce(block, 2, &mut self.note, note);
        writer.wire(&mut self.logic, Some(block), node);
    }

    fn close_block(&mut self, writer: &Writer) {
        let Some(block) = self.block.take() else { return };
        // `always @*` misses an input that is set in its declaration.
        let is_comb =
            writer.dialect == Dialect::SystemVerilog && !writer.options.avoids_always_comb;
        self.logic.line(1, if is_comb { "always_comb begin" } else { "always @* begin" });
        self.logic.append(block);
        self.logic.line(1, "end");
    }
}

fn introduce<'a>(out: &mut Lines, depth: usize, last: &mut &'a str, note: &'a str) {
    if !std::ptr::eq(*last, note) && *last != note {
        out.separate();
        out.comment(depth, note);
    }
    *last = note;
}

pub(super) struct ModuleView {
    pub(super) variables: Value,
    pub(super) binds: Vec<Bind>,
}

/// Whether a module may have anything to put under `` `ifndef SYNTHESIS ``.
pub(super) fn has_simulation_text(module: &Module) -> bool {
    let annotations = &module.annotations;
    !module.checks.is_empty() || annotations.is_randomized || !annotations.instances.is_empty()
}

pub(super) fn module(
    design: &Design,
    id: ModuleId,
    interfaces: &[Interface],
    style: Style,
    destination: Destination,
) -> ModuleView {
    let (module, interface) = (&design.modules[id], &interfaces[id.index()]);
    let plan = Plan::new(module);
    let mut writer = Writer::new(design, module, interface, &plan, style);
    let (mut declarations, mut for_simulation) = (writer.lines(), writer.lines());
    writer.tables(&mut declarations);
    writer.declare_parts(&mut declarations, design);

    let early = declared_early(module, &plan);
    let mut sections = sections(&mut writer, &early, &mut for_simulation);
    let instances = writer.instances(design, interfaces, &interface.name, destination);
    if let Some(last) = sections.last_mut() {
        writer.outputs(&mut last.logic, interface);
        writer.tasks(&mut last.logic, false);
        last.logic.append(instances.guarded);
    }
    writer.tasks(&mut for_simulation, true);
    for_simulation.append(instances.for_simulation);
    writer.random_start_values(&mut for_simulation);

    let (count, mut stages) = (sections.len(), Vec::new());
    for (index, section) in sections.into_iter().enumerate() {
        let mut own = writer.lines();
        for register in &section.registers {
            let out = if early[register.output.index()] { &mut declarations } else { &mut own };
            writer.declare_register(out, register);
        }
        let mut blocks = writer.register_blocks(&section.registers);
        if index + 1 == count {
            blocks.extend(writer.memory_blocks());
        }
        let heading = module.stages.as_ref().and_then(|stages| stages.headings.get(index));
        let mut stage =
            json!({ "index": index, "heading": comment(heading.map_or("", String::as_str)) });
        // Moved in, since `json!` would copy them.
        stage["logic"] = section.logic.into_text().into();
        stage["registers"] = own.into_text().into();
        stage["blocks"] = blocks.into();
        stages.push(stage);
    }

    let (mut view, mut heading) = (header(design, interfaces, style), writer.lines());
    heading.comment(0, &module.annotations.comment);
    view["name"] = interface.name.as_str().into();
    view["comment"] = heading.into_text().into();
    view["ports"] = ports(module, interface);
    view["declarations"] = declarations.into_text().into();
    view["stages"] = stages.into();
    view["instances"] = instances.plain.into();
    view["checks"] = writer.checks(for_simulation);
    ModuleView { variables: view, binds: instances.binds }
}

/// Writes each wire in its section, or in `for_checks`, and gives each section its registers.
fn sections<'a>(
    writer: &mut Writer<'a>,
    early: &[bool],
    for_checks: &mut Lines,
) -> Vec<Section<'a>> {
    let (module, plan) = (writer.printer.module, writer.printer.plan);
    let section = |&is_block: &bool| Section {
        logic: writer.lines(),
        block: is_block.then(|| writer.lines()),
        note: "",
        registers: Vec::new(),
    };
    let mut sections: Vec<Section> = plan.is_procedural.iter().map(section).collect();
    for node in module.nodes() {
        match (plan.is_for_checks[node], early[node.index()]) {
            _ if !writer.has_statement(node) => {}
            (true, _) => writer.wire(for_checks, None, node),
            (_, true) => sections[0].add(writer, node, true),
            _ => sections[module.section(node)].add(writer, node, false),
        }
    }
    sections.iter_mut().for_each(|section| section.close_block(writer));
    for register in
        module.registers.values().filter(|register| plan.role[register.output] != Role::Dead)
    {
        let section = &mut sections[module.section(register.output)];
        section.registers.push(register);
        if register.is_clock_logic() {
            writer.clock_logic(&mut section.logic, register);
        }
    }
    sections
}

/// The nodes that are read before the place where they would be declared, such as the ready
/// signals that run against the flow of a pipeline. They move to the top of the module.
fn declared_early(module: &Module, plan: &Plan) -> Vec<bool> {
    let mut early = vec![false; module.node_count()];
    let Some(stages) = &module.stages else {
        module.registers.values().for_each(|register| early[register.output.index()] = true);
        return early;
    };
    // A section's logic comes first, and then its registers.
    let place = |node| {
        2 * stages.section[node] + u32::from(matches!(module.op(node), crate::ir::Op::Register(_)))
    };
    // The earliest place at which each node is read.
    let mut read_at = vec![u32::MAX; module.node_count()];
    let last_logic = 2 * (stages.headings.len().max(1) as u32 - 1);
    module.outputs().for_each(|port| read_at[port.node.index()] = last_logic);
    for register in
        module.registers.values().filter(|register| plan.role[register.output] != Role::Dead)
    {
        let mut reads = Vec::new();
        push_register_reads(register, &plan.updates[&register.output], &mut reads);
        for node in reads {
            read_at[node.index()] = read_at[node.index()].min(place(register.output));
        }
    }
    for node in module.nodes().rev().filter(|&node| plan.role[node] != Role::Dead) {
        let needed = read_at[node.index()];
        early[node.index()] = needed < place(node);
        let written = match plan.role[node] {
            Role::Inline => needed,
            _ if early[node.index()] => 0,
            _ => place(node),
        };
        for operand in module.operands(node) {
            read_at[operand.index()] = read_at[operand.index()].min(written);
        }
    }
    early
}
