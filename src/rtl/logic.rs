//! The statements that declare wires, drive outputs and define tables.

use cranelift_entity::SecondaryMap;

use super::expression::{Printer, constant};
use super::identifier::comment;
use super::interface::Interface;
use super::layout::Lines;
use super::names::Names;
use super::plan::{INLINE_TABLE_ENTRIES, Plan, Role};
use super::{Dialect, Style};
use crate::ir::{Design, Direction, InstanceId, LoweringOptions, Module, Node, Op};
use crate::num::Bits;
use crate::source::{Sources, Span};

/// Writes the statements of one module.
pub(super) struct Writer<'a> {
    pub(super) printer: Printer<'a>,
    pub(super) instance_names: SecondaryMap<InstanceId, String>,
    pub(super) dialect: Dialect,
    pub(super) options: LoweringOptions,
    /// Present if statements should say where they come from.
    sources: Option<&'a Sources>,
}

/// `(* text *) `, or nothing for no text.
pub(super) fn attribute_prefix(text: &str) -> String {
    if text.is_empty() { String::new() } else { format!("(* {text} *) ") }
}

impl<'a> Writer<'a> {
    pub(super) fn new(
        design: &'a Design,
        module: &'a Module,
        interface: &Interface,
        plan: &'a Plan,
        style: Style,
    ) -> Writer<'a> {
        let options = design.top_module().annotations.lowering;
        let mut names =
            Names::assign(module, interface, plan, options.has_case_insensitive_keywords);
        let mut memory_names = SecondaryMap::new();
        for (id, memory) in module.memories.iter() {
            memory_names[id] = names.fresh(&memory.name);
        }
        let mut instance_names = SecondaryMap::new();
        for (id, instance) in module.instances.iter() {
            instance_names[id] = names.fresh(&instance.name);
        }
        Writer {
            instance_names,
            printer: Printer { module, plan, names, table_names: Default::default(), memory_names },
            dialect: style.dialect,
            options,
            sources: style.source_comments.then_some(&design.sources),
        }
    }

    pub(super) fn lines(&self) -> Lines {
        Lines::new(self.options.line_length)
    }

    /// What stands before the declaration of a node's signal.
    pub(super) fn attributes(&self, node: Node) -> String {
        let module = self.printer.module;
        let is_kept = module.label(node).is_kept() && !matches!(module.op(node), Op::Register(_));
        attribute_prefix(
            self.printer
                .plan
                .attributes
                .get(&node)
                .map_or(if is_kept { "keep" } else { "" }, String::as_str),
        )
    }

    /// Completes the declaration that `out` has begun, and starts the statement that gives the
    /// signal its value. That goes in `block`, if the logic is one.
    fn declare<'o>(
        &self,
        out: &'o mut Lines,
        block: Option<&'o mut Lines>,
        width: u32,
        name: &str,
    ) -> &'o mut Lines {
        let Some(block) = block else { return out.push("wire ").range(width).push(name) };
        out.variable(self.dialect, width).push(name).push(";").end();
        block.begin(2).push(name)
    }

    /// Whether a node has a statement of its own that computes it.
    pub(super) fn has_statement(&self, node: Node) -> bool {
        matches!(self.printer.plan.role[node], Role::Wire | Role::Output(_))
            && !matches!(self.printer.module.op(node), Op::Register(_) | Op::InstanceOutput(..))
    }

    /// Ends a statement that comes from this place in the source.
    pub(super) fn end(&self, out: &mut Lines, span: Span) {
        let position = self.sources.and_then(|sources| sources.position(span));
        // Tools take a comment that starts with a word like `synthesis` for a directive.
        let note = position.map(|position| format!("from {}", comment(&position)));
        out.push(";").end_with_comment(note.as_deref());
    }

    /// Completes a statement whose target has been written.
    pub(super) fn assign(
        &self,
        out: &mut Lines,
        operator: &str,
        span: Span,
        value: impl FnOnce(&mut Lines),
    ) {
        value(out.push(operator).open(4).space());
        self.end(out.close(), span);
    }

    /// The statement for a node that computes from its operands. With a `block`,
    /// `out` gets only the declaration.
    pub(super) fn wire(&mut self, out: &mut Lines, mut block: Option<&mut Lines>, node: Node) {
        let (module, role) = (self.printer.module, self.printer.plan.role[node]);
        let widened = self.widened_quotient(out, block.as_deref_mut(), node);
        let name = self.printer.names.of(node);
        let out = match role {
            Role::Wire => self.declare(
                out.begin(1).push(&self.attributes(node)),
                block,
                module.width(node),
                name,
            ),
            _ => out.begin(1).push("assign ").push(name),
        };
        self.assign(out, " =", module.span(node), |out| match &widened {
            Some(name) => self.printer.division(out, node, Some(name)),
            None => self.printer.unsigned_definition(out, node),
        });
    }

    /// Icarus 11 gets an unsigned quotient of over 64 bits wrong when the dividend's top bit is
    /// set, so such a division is done one bit wider, in a wire whose name is returned.
    fn widened_quotient(
        &mut self,
        out: &mut Lines,
        block: Option<&mut Lines>,
        node: Node,
    ) -> Option<String> {
        let module = self.printer.module;
        if module.op(node) != Op::UDiv || module.width(node) <= 64 {
            return None;
        }
        let name = self.printer.names.fresh(&format!("{}_wide", self.printer.names.of(node)));
        let out = self.declare(out.begin(1), block, module.width(node) + 1, &name);
        self.assign(out, " =", module.span(node), |out| {
            self.printer.value(out.push("{1'b0, "), module.operands(node)[0]);
            self.printer
                .value(out.push("}").open(2).space().push("/ {1'b0, "), module.operands(node)[1]);
            out.push("}").close();
        });
        Some(name)
    }

    /// The assignments to the outputs that no wire statement drives.
    pub(super) fn outputs(&self, out: &mut Lines, interface: &Interface) {
        let Printer { module, plan, .. } = self.printer;
        for (place, (port, name)) in module.ports.iter().zip(&interface.ports).enumerate() {
            if port.direction == Direction::Output
                && port.width > 0
                && plan.role[port.node] != Role::Output(place as u32)
            {
                let span = if plan.role[port.node] == Role::Inline {
                    module.span(port.node)
                } else {
                    port.span
                };
                self.assign(out.begin(1).push("assign ").push(name), " =", span, |out| {
                    self.printer.value(out, port.node)
                });
            }
        }
    }

    /// A function for each long table, which also names it.
    pub(super) fn tables(&mut self, out: &mut Lines) {
        let Printer { module, plan, .. } = self.printer;
        let mut argument = None;
        for node in module.nodes().filter(|&node| plan.role[node] != Role::Dead) {
            let Op::Lookup(id) = module.op(node) else { continue };
            let entries = &module.table(id).entries;
            let index_width = module.width(module.operands(node)[0]);
            if entries.len() <= INLINE_TABLE_ENTRIES
                || self.printer.table_names.contains_key(&(id, index_width))
            {
                continue;
            }
            let names = &mut self.printer.names;
            let name = match module.text(module.label(node)) {
                stem if stem.starts_with(char::is_alphabetic) => {
                    names.fresh(&format!("{stem:.24}_table"))
                }
                stem => names.fresh(format!("table_{stem:.24}").trim_end_matches('_')),
            };
            let argument = argument.get_or_insert_with(|| names.fresh("position"));
            out.begin(1).push("function ").range(module.width(node)).push(&name);
            out.push("(input ").range(index_width).push(argument).push(");").end();
            out.begin(2).push("case (").push(argument).push(")").end();
            let last = &entries[entries.len() - 1];
            for (index, entry) in (0..).zip(entries).filter(|(_, entry)| *entry != last) {
                match index_width {
                    ..=64 => _ = out.begin(3).number(index_width).push("'d").number(index),
                    _ => constant(out.begin(3), &Bits::from_u64(index_width, index)),
                }
                self.assign(out.push(": ").push(&name), " =", Span::NONE, |out| {
                    constant(out, entry)
                });
            }
            self.assign(out.begin(3).push("default: ").push(&name), " =", Span::NONE, |out| {
                constant(out, last)
            });
            out.line(2, "endcase");
            out.line(1, "endfunction");
            self.printer.table_names.insert((id, index_width), name);
        }
    }
}
