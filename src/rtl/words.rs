//! The words of memories, as expressions.

use super::expression::Printer;
use super::layout::Lines;
use super::literal::constant;
use crate::ir::{MemoryId, Node};
use crate::num::Bits;

impl Printer<'_> {
    /// Whether an address can be past the end of a memory.
    pub(super) fn may_overrun(&self, memory: MemoryId, address: Node) -> bool {
        let (depth, width) = (self.module.memories[memory].depth, self.module.width(address));
        match self.module.constant(address) {
            Some(known) => known.to_u64().is_none_or(|known| known >= depth),
            None => width >= 64 || 1 << width > depth,
        }
    }

    /// `address < depth`, for an address that may overrun.
    pub(super) fn is_in_bounds(&self, out: &mut Lines, memory: MemoryId, address: Node) {
        self.term(out, address);
        constant(
            out.push(" < "),
            &Bits::from_u64(self.module.width(address), self.module.memories[memory].depth),
        );
    }

    /// `memory[address]`, with the index exactly as wide as the depth needs.
    pub(super) fn word(&self, out: &mut Lines, memory: MemoryId, address: Node) {
        let needed = (64 - (self.module.memories[memory].depth - 1).leading_zeros()).max(1);
        let width = self.module.width(address);
        out.push(&self.memory_names[memory]).push("[");
        if width >= needed {
            self.bits(out, address, 0, needed);
        } else {
            constant(out.push("{"), &Bits::zero(needed - width));
            self.value(out.push(", "), address);
            out.push("}");
        }
        out.push("]");
    }

    pub(super) fn memory_read(&self, out: &mut Lines, memory: MemoryId, address: Node) {
        if !self.may_overrun(memory, address) {
            return self.word(out, memory, address);
        }
        self.is_in_bounds(out.open(2), memory, address);
        self.word(out.space().push("? "), memory, address);
        constant(out.space().push(": "), &Bits::zero(self.module.memories[memory].width));
        out.close();
    }
}
