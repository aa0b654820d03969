//! Bundles, and programs with their labels and comments.

use std::fmt;

use super::{Instruction, Name, Slot};

/// The instructions that issue in one cycle. An empty slot is a `nop`.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct Bundle {
    pub(crate) slots: [Option<Instruction>; 4],
}

impl Bundle {
    pub(crate) fn of(instructions: impl IntoIterator<Item = Instruction>) -> Bundle {
        let mut bundle = Bundle::default();
        instructions.into_iter().for_each(|instruction| bundle.set(instruction));
        bundle
    }

    pub(crate) fn get(&self, slot: Slot) -> Option<&Instruction> {
        self.slots[slot as usize].as_ref()
    }

    /// Puts an instruction in its slot, in place of what was there.
    pub(crate) fn set(&mut self, instruction: Instruction) {
        let slot = instruction.slot as usize;
        self.slots[slot] = Some(instruction);
    }

    pub(crate) fn iter(&self) -> impl Iterator<Item = &Instruction> {
        self.slots.iter().flatten()
    }
}

impl fmt::Display for Bundle {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.iter().next() {
            None => return f.write_str("nop"),
            Some(only) if only.alone => return only.fmt(f),
            Some(_) => {}
        }
        for (index, slot) in self.slots.iter().enumerate() {
            if index > 0 {
                f.write_str("; ")?;
            }
            match slot {
                Some(instruction) => instruction.fmt(f)?,
                None => f.write_str("nop")?,
            }
        }
        Ok(())
    }
}

// Nearly every line is a bundle, so boxing it would save nothing.
#[allow(clippy::large_enum_variant)]
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Line {
    Label(Name),
    Comment(String),
    Bundle { bundle: Bundle, comment: Option<String> },
}

/// What the runtime is told about a kernel.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct Metadata {
    pub(crate) special_function_used: bool,
    pub(crate) printf_used: bool,
    pub(crate) mmio_used: bool,
    /// The number of scalar parameters.
    pub(crate) params: u8,
    /// A bit for each tensor that `ld_g` reads.
    pub(crate) scalar_loads: u16,
    /// A bit for each tensor that a read-modify-write store changes.
    pub(crate) rmw_stores: u16,
}

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct Program {
    pub(crate) lines: Vec<Line>,
    /// With metadata the program is a kernel, whose entry point is `main`.
    pub(crate) metadata: Option<Metadata>,
}

impl Program {
    pub(crate) fn push(&mut self, bundle: Bundle) {
        self.lines.push(Line::Bundle { bundle, comment: None });
    }

    pub(crate) fn label(&mut self, name: &str) {
        self.lines.push(Line::Label(name.into()));
    }

    pub(crate) fn comment(&mut self, text: &str) {
        self.lines.push(Line::Comment(text.to_owned()));
    }

    pub(crate) fn bundles(&self) -> impl Iterator<Item = &Bundle> {
        self.lines.iter().filter_map(|line| match line {
            Line::Bundle { bundle, .. } => Some(bundle),
            _ => None,
        })
    }
}
