//! Bundles, and programs with their labels and comments.

use std::fmt;

use super::{Device, Fault, Instruction, Metadata, Name, Parameters};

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

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct Program {
    pub(crate) lines: Vec<Line>,
    /// With metadata the program is a kernel, whose entry point is `main`.
    pub(crate) metadata: Option<Metadata>,
    pub(crate) parameters: Option<Parameters>,
}

impl Program {
    /// The text, in the syntax of the vendor's disassembler.
    pub(crate) fn listing(&self, device: &Device) -> Result<String, Fault> {
        // A line break in a comment would make code of the rest.
        let comment = |text: &str| format!("// {}", text.replace(char::is_control, " ").trim_end());
        let mut text = String::new();
        if let Some(parameters) = &self.parameters {
            text += format!("{} {parameters}", Parameters::COMMENT).trim_end();
            text.push('\n');
        }
        if self.metadata.is_some() {
            text += ".text\n.globl main\nmain:\n";
        }
        for line in &self.lines {
            text += &match line {
                Line::Label(name) => format!("{name}:\n"),
                Line::Comment(remark) => format!("  {}\n", comment(remark)),
                Line::Bundle { bundle, comment: remark } => {
                    let checked = bundle.iter().map(|instruction| device.check(instruction));
                    let bundle = Bundle::of(checked.collect::<Result<Vec<_>, _>>()?);
                    let remark = remark.as_deref().map(|remark| format!("  {}", comment(remark)));
                    format!("  {bundle}{}\n", remark.unwrap_or_default())
                }
            };
        }
        Ok(text + &self.metadata.as_ref().map(Metadata::to_string).unwrap_or_default())
    }

    pub(crate) fn bundles(&self) -> impl Iterator<Item = &Bundle> {
        self.lines.iter().filter_map(|line| match line {
            Line::Bundle { bundle, .. } => Some(bundle),
            _ => None,
        })
    }
}
