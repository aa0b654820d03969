//! The variables that templates are given. They are public: see `docs/templates.md`.

use cranelift_entity::EntityRef;
use itertools::Itertools;
use serde_json::{Value, json};

use super::identifier::comment;
use super::interface::Interface;
use super::layout::Lines;
use super::logic::{Block, Writer};
use super::plan::{Plan, Role};
use super::render::{Bind, Destination};
use super::{Dialect, Style};
use crate::ir::{Design, Direction, Module, ModuleId, Register};

/// `[7:0] `, or nothing for one bit.
pub(super) fn range(width: u32) -> String {
    let mut out = Lines::default();
    out.range(width);
    out.into_text()
}

/// What every template sees.
pub(super) fn header(design: &Design, interfaces: &[Interface], style: Style) -> Value {
    let file = design.sources.file_of(design.top_module().span).map(|file| file.name.as_str());
    let source = file.map(crate::source::base_name).unwrap_or_default();
    json!({
        "dialect": style.dialect.name(),
        "source": comment(source),
        "top": interfaces[design.top.index()].name,
    })
}

/// `// ` before each line.
fn comment_lines(text: &str) -> String {
    text.lines().map(|line| format!("// {}", comment(line)).trim_end().to_owned()).join("\n")
}

fn ports(module: &Module, interface: &Interface) -> Value {
    let ports = module.ports.iter().zip(&interface.ports).filter(|(port, _)| port.width > 0);
    Value::from_iter(ports.map(|(port, name)| {
        let direction = if port.direction == Direction::Input { "input" } else { "output" };
        json!({ "name": name, "direction": direction, "width": port.width, "range": range(port.width) })
    }))
}

/// One stage of a pipeline, or all of any other module.
#[derive(Default)]
struct Section<'a> {
    logic: Lines,
    block: Option<Block>,
    registers: Vec<&'a Register>,
}

pub(super) struct ModuleView {
    pub(super) variables: Value,
    pub(super) binds: Vec<Bind>,
}

/// Whether a module has anything to put under `` `ifndef SYNTHESIS ``.
pub(super) fn has_simulation_text(module: &Module) -> bool {
    !module.checks.is_empty()
}

pub(super) fn module(
    design: &Design,
    id: ModuleId,
    interfaces: &[Interface],
    style: Style,
    _destination: Destination,
) -> ModuleView {
    let (module, interface) = (&design.modules[id], &interfaces[id.index()]);
    let plan = Plan::new(module);
    let mut writer =
        Writer::new(module, interface, &plan, style.source_comments.then_some(&design.sources));
    let headings = module.stages.as_ref().map_or(&[][..], |stages| &stages.headings);

    let mut declarations = Lines::default();
    writer.tables(&mut declarations);
    writer.declare_parts(&mut declarations, style.dialect);

    let mut sections: Vec<Section> =
        (0..headings.len().max(1)).map(|_| Section::default()).collect();
    let mut check_logic = Lines::default();
    let early = declared_early(module, &plan);
    for (section, _) in sections.iter_mut().zip(&plan.is_procedural).filter(|it| *it.1) {
        section.block = Some(Block { statements: Lines::default(), dialect: style.dialect });
    }
    for node in module.nodes() {
        let Section { logic, block, .. } = &mut sections[module.section(node)];
        match (plan.is_for_checks[node], early[node.index()]) {
            (true, _) => writer.wire(&mut check_logic, None, node),
            (_, true) => writer.wire(&mut sections[0].logic, None, node),
            _ => {
                writer.wire(logic, block.as_mut().filter(|_| module.constant(node).is_none()), node)
            }
        }
    }
    for Section { logic, block, .. } in &mut sections {
        if let Some(block) = block.take() {
            // `always @*` misses an input that is set in its declaration.
            let is_comb = style.dialect == Dialect::SystemVerilog
                && !design.top_module().annotations.lowering.avoids_always_comb;
            logic.line(1, if is_comb { "always_comb begin" } else { "always @* begin" });
            logic.line(0, &block.statements.into_text());
            logic.line(1, "end");
        }
    }
    for register in
        module.registers.values().filter(|register| plan.role[register.output] != Role::Dead)
    {
        sections[module.section(register.output)].registers.push(register);
    }
    writer.outputs(&mut sections[headings.len().max(1) - 1].logic, interface);

    let mut stages = Vec::new();
    for (index, section) in sections.into_iter().enumerate() {
        let mut own = Lines::default();
        for register in &section.registers {
            let out = if early[register.output.index()] { &mut declarations } else { &mut own };
            writer.declare_register(out, register, style.dialect);
        }
        let mut blocks = writer.register_blocks(&section.registers);
        if index + 1 == headings.len().max(1) {
            blocks.extend(writer.memory_blocks());
        }
        let mut stage = json!({ "index": index, "heading": comment(headings.get(index).map_or("", String::as_str)) });
        // Moved in, since `json!` would copy them.
        stage["logic"] = section.logic.into_text().into();
        stage["registers"] = own.into_text().into();
        stage["blocks"] = blocks.into();
        stages.push(stage);
    }

    let mut view = header(design, interfaces, style);
    view["name"] = interface.name.as_str().into();
    view["comment"] = comment_lines(&module.annotations.comment).into();
    view["ports"] = ports(module, interface);
    view["declarations"] = declarations.into_text().into();
    view["stages"] = stages.into();
    view["instances"] =
        module.instances.keys().map(|id| writer.instance(id, design, interfaces)).collect();
    view["checks"] = writer.checks(check_logic, style.dialect);
    ModuleView { variables: view, binds: Vec::new() }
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
        for node in register.reads() {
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
