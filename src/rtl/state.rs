//! Registers and memories, as the templates see them.

use indexmap::IndexMap;
use serde_json::{Value, json};

use super::Dialect;
use super::layout::Lines;
use super::literal::{bit_range, constant};
use super::logic::{Writer, attribute_prefix};
use super::plan::Role;
use super::updates::Update;
use crate::ir::{Design, Node, Register, Reset, SignalKind};
use crate::source::Span;

/// What the registers of one `always` block have in common. The reset's value is its signal.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Trigger {
    clock: Node,
    reset: Option<Reset>,
}

impl Writer<'_> {
    pub(super) fn declare_register(&self, out: &mut Lines, register: &Register) {
        let (module, node) = (self.printer.module, register.output);
        out.begin(1).push(&self.attributes(node)).variable(self.dialect, module.width(node));
        out.push(self.printer.names.of(node));
        match &register.initial {
            Some(value) => self.assign(out, " =", module.span(node), |out| constant(out, value)),
            None => self.end(out, module.span(node)),
        }
    }

    /// Declares the memories, and the signals that instances drive.
    pub(super) fn declare_parts(&self, out: &mut Lines, design: &Design) {
        let (printer, module) = (&self.printer, self.printer.module);
        for (id, memory) in module.memories.iter() {
            let attributes =
                module.annotations.memories.get(&id).map_or("", |notes| &notes.attributes);
            out.begin(1).push(&attribute_prefix(attributes)).variable(self.dialect, memory.width);
            out.push(&printer.memory_names[id]);
            self.end(out.push(" [0:").number(memory.depth - 1).push("]"), memory.span);
            self.memory_contents(out, id);
        }
        for instance in module.instances.values() {
            let kind = design.modules[instance.module].annotations.stands_for_text;
            for &node in
                instance.outputs.iter().filter(|&&node| printer.plan.role[node] == Role::Wire)
            {
                out.begin(1).push(&self.attributes(node));
                match kind {
                    Some(SignalKind::Variable) => out.variable(self.dialect, module.width(node)),
                    _ => out.push("wire ").range(module.width(node)),
                };
                self.end(out.push(printer.names.of(node)), instance.span);
            }
        }
    }

    /// The statement of a latch or of a clock divider, neither of which is an ordinary block.
    pub(super) fn clock_logic(&self, out: &mut Lines, register: &Register) {
        let (printer, span) = (&self.printer, self.printer.module.span(register.output));
        let (clock, name) = (printer.names.of(register.clock), printer.names.of(register.output));
        let is_unmarked = register.is_latch() && self.dialect == Dialect::Verilog2005;
        let start = match self.dialect {
            _ if register.divides_clock() => format!("always @(posedge {clock}) "),
            Dialect::SystemVerilog => format!("always_latch if (!{clock}) "),
            Dialect::Verilog2005 => format!("always @* if (!{clock}) "),
        };
        if is_unmarked {
            out.line(1, "/* verilator lint_off LATCH */");
        }
        self.assign(out.begin(1).push(&start).push(name), " =", span, |out| {
            printer.value(out, register.next)
        });
        if is_unmarked {
            out.line(1, "/* verilator lint_on LATCH */");
        }
    }

    /// An `always` block for each clock and reset among some registers.
    pub(super) fn register_blocks(&self, registers: &[&Register]) -> Vec<Value> {
        let mut groups: IndexMap<Trigger, Vec<&Register>> = IndexMap::new();
        for &register in registers.iter().filter(|register| !register.is_clock_logic()) {
            let reset = register.reset.map(|reset| Reset { value: reset.signal, ..reset });
            groups.entry(Trigger { clock: register.clock, reset }).or_default().push(register);
        }
        let block = |(trigger, group): (Trigger, Vec<&Register>)| {
            let mut resets = self.lines();
            for register in &group {
                register
                    .reset
                    .iter()
                    .for_each(|reset| self.load(resets.begin(3), register.output, reset.value));
            }
            self.block(
                trigger,
                resets,
                self.updates(&group, if trigger.reset.is_some() { 3 } else { 2 }),
            )
        };
        groups.into_iter().map(block).collect()
    }

    fn updates(&self, registers: &[&Register], depth: usize) -> Lines {
        let mut by_enable: IndexMap<Option<Node>, Vec<&Register>> = IndexMap::new();
        for &register in registers {
            by_enable.entry(register.enable).or_default().push(register);
        }
        let mut out = self.lines();
        for (enable, group) in by_enable {
            if let Some(enable) = enable {
                self.printer.value(out.begin(depth).push("if ("), enable);
                out.push(") begin").end();
            }
            for register in group {
                let update = &self.printer.plan.updates[&register.output];
                self.update(
                    &mut out,
                    depth + usize::from(enable.is_some()),
                    register.output,
                    update,
                );
            }
            if enable.is_some() {
                out.line(depth, "end");
            }
        }
        out
    }

    fn update(&self, out: &mut Lines, depth: usize, register: Node, mut update: &Update) {
        if let Update::Load(value) = *update {
            return self.load(out.begin(depth), register, value);
        }
        // CIRCT's Verilog takes the `else` on an unknown condition, and designs were tested so.
        let keeps_sides = self.printer.module.annotations.is_randomized;
        let mut start = "if (";
        while let Update::Branch { condition, set, clear } = update {
            out.begin(depth).push(start);
            let (first, second) = if matches!(**set, Update::Hold) && !keeps_sides {
                self.printer.negation(out, *condition);
                (clear, set)
            } else {
                self.printer.value(out, *condition);
                (set, clear)
            };
            if let ("if (", Update::Load(value), Update::Hold) = (start, &**first, &**second) {
                self.load(out.push(")").open(2).space(), register, *value);
                return;
            }
            out.push(") begin").end();
            if !matches!(**first, Update::Hold) {
                self.update(out, depth + 1, register, first);
            }
            (start, update) = ("end else if (", second);
        }
        if let Update::Load(value) = *update {
            out.line(depth, "end else begin");
            self.load(out.begin(depth + 1), register, value);
        }
        out.line(depth, "end");
    }

    fn load(&self, out: &mut Lines, register: Node, value: Node) {
        let printer = &self.printer;
        out.push(printer.names.of(register));
        self.assign(out, " <=", printer.module.span(register), |out| printer.value(out, value));
    }

    /// An `always` block for each clock of each memory, with its writes in order of priority.
    pub(super) fn memory_blocks(&self) -> Vec<Value> {
        let printer = &self.printer;
        let mut blocks: IndexMap<_, Lines> = IndexMap::new();
        for (id, memory) in printer.module.memories.iter() {
            for write in &memory.writes {
                let out = blocks.entry((id, write.clock)).or_insert_with(|| self.lines());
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
            .map(|((_, clock), writes)| {
                self.block(Trigger { clock, reset: None }, Lines::default(), writes)
            })
            .collect()
    }

    fn block(&self, Trigger { clock, reset }: Trigger, resets: Lines, updates: Lines) -> Value {
        let names = &self.printer.names;
        let reset = reset.map(|Reset { signal, asynchronous, active_low, .. }| {
            json!({ "name": names.of(signal), "asynchronous": asynchronous, "active_low": active_low })
        });
        let mut block = json!({ "clock": names.of(clock), "reset": reset });
        block["resets"] = resets.into_text().into();
        block["updates"] = updates.into_text().into();
        block
    }
}
