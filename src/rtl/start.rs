//! What state starts as: the contents of memories, and random values for who asks.

use super::identifier::push_string;
use super::layout::Lines;
use super::literal::{constant, list};
use super::logic::Writer;
use super::plan::Role;
use crate::ir::{MemoryId, Register};
use crate::source::Span;

/// `$random` gives this many bits.
const RANDOM_BITS: u32 = 32;
/// A value of more words than this repeats one.
const MOST_RANDOM_WORDS: u32 = 64;

impl Writer<'_> {
    pub(super) fn memory_contents(&self, out: &mut Lines, id: MemoryId) {
        let Some(notes) = self.printer.module.annotations.memories.get(&id) else { return };
        let name = &self.printer.memory_names[id];
        if let Some(file) = &notes.missing_file {
            let mut path = String::new();
            push_string(&mut path, &file.path);
            let base = if file.is_binary { 'b' } else { 'h' };
            out.line(1, &format!("initial $readmem{base}(\"{path}\", {name});"));
        }
        if !notes.contents.is_empty() {
            out.line(1, "initial begin");
            for (&address, word) in notes.contents.iter() {
                let out = out.begin(2).push(name).push("[").number(address).push("]");
                self.assign(out, " =", Span::NONE, |out| constant(out, word));
            }
            out.line(1, "end");
        }
    }

    /// Sets the state that has no start value, under the macros that Chisel's users define.
    pub(super) fn random_start_values(&mut self, out: &mut Lines) {
        let (module, plan) = (self.printer.module, self.printer.plan);
        if !module.annotations.is_randomized {
            return;
        }
        let is_unset = |register: &&Register| {
            register.initial.is_none() && plan.role[register.output] != Role::Dead
        };
        let registers: Vec<&Register> = module.registers.values().filter(is_unset).collect();
        if !registers.is_empty() {
            open_block(out, "RANDOMIZE_REG_INIT");
            for register in registers {
                let name = self.printer.names.of(register.output);
                self.randomize(out.begin(2).push(name), module.width(register.output));
                // A reset that is active from the start has no edge.
                if let Some(reset) = register.reset.filter(|reset| reset.asynchronous) {
                    out.begin(2).push(if reset.active_low { "if (!" } else { "if (" });
                    out.push(self.printer.names.of(reset.signal)).push(") ").push(name);
                    self.assign(out, " =", Span::NONE, |out| self.printer.value(out, reset.value));
                }
            }
            close_block(out);
        }
        for (id, memory) in module.memories.iter() {
            let notes = module.annotations.memories.get(&id);
            if notes.is_some_and(|notes| notes.missing_file.is_some() || !notes.contents.is_empty())
            {
                continue;
            }
            let (block, word) = (
                self.printer.names.fresh("randomize_memory"),
                self.printer.names.fresh("random_word"),
            );
            open_block(out, "RANDOMIZE_MEM_INIT");
            out.line(2, &format!("begin : {block}"));
            out.line(3, &format!("reg [63:0] {word};"));
            out.line(
                3,
                &format!("for ({word} = 0; {word} < 64'd{}; {word} = {word} + 1)", memory.depth),
            );
            self.randomize(
                out.begin(4).push(&self.printer.memory_names[id]).push("[").push(&word).push("]"),
                memory.width,
            );
            out.line(2, "end");
            close_block(out);
        }
    }

    fn randomize(&self, out: &mut Lines, width: u32) {
        self.assign(out, " =", Span::NONE, |out| match width.div_ceil(RANDOM_BITS) {
            1 => _ = out.push("`RANDOM"),
            count @ ..=MOST_RANDOM_WORDS => {
                list(out, &vec![(); count as usize], |out, ()| _ = out.push("`RANDOM"))
            }
            count => _ = out.push("{").number(count).push("{`RANDOM}}"),
        });
    }
}

fn open_block(out: &mut Lines, switch: &str) {
    out.line(0, &format!("`ifdef {switch}\n`ifndef RANDOM\n`define RANDOM $random\n`endif"));
    out.line(1, "/* verilator lint_off WIDTH */");
    out.line(1, "initial begin");
}

fn close_block(out: &mut Lines) {
    out.line(1, "end");
    out.line(1, "/* verilator lint_on WIDTH */");
    out.line(0, "`endif");
}
