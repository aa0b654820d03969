//! What a row of `timing.toml` or `rules.toml` applies to.

use serde::Deserialize;

use crate::tpc::isa::{DataType, Instruction, Operand, RegFile, Slot};

/// One operand of one instruction.
#[derive(Clone, Copy)]
pub(super) struct Access<'a> {
    pub(super) instruction: &'a Instruction,
    pub(super) role: &'a str,
    pub(super) operand: &'a Operand,
}

/// Alternatives with spaces between them; a final `*` stands for any ending.
#[derive(Debug, Default, PartialEq, Deserialize)]
#[serde(from = "String")]
struct Words(Vec<String>);

impl From<String> for Words {
    fn from(text: String) -> Self {
        Self(text.split_whitespace().map(str::to_owned).collect())
    }
}

impl Words {
    fn includes(&self, name: &str) -> bool {
        self.0
            .iter()
            .any(|word| word.strip_suffix('*').map_or(word == name, |stem| name.starts_with(stem)))
    }

    /// A key that the row leaves out allows everything.
    fn allows(&self, name: &str) -> bool {
        self.0.is_empty() || self.includes(name)
    }
}

/// Every key that is present must hold.
#[derive(Debug, Default, PartialEq, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(super) struct Pattern {
    slot: Words,
    ops: Words,
    except: Words,
    types: Words,
    with: Words,
    without: Words,
    dest: Words,
    roles: Words,
    file: Words,
    /// Only in `results` and `operands`. They are here because serde cannot both flatten a struct
    /// and refuse unknown keys.
    pub(super) stage: Option<u8>,
    pub(super) bypass: Option<u8>,
}

const FILES: [&str; 9] = ["s", "v", "i", "sp", "vp", "ad", "m", "named", "z"];

impl Pattern {
    pub(super) fn matches(&self, access: Access<'_>) -> bool {
        self.file.allows(file_of(access.operand))
            && self.roles.allows(access.role)
            && self.matches_instruction(access.instruction)
    }

    /// Whether the instruction matches, through any register that it reads if the row names a file.
    pub(super) fn matches_reader(&self, instruction: &Instruction) -> bool {
        let is_named = |reg| self.file.includes(file_of(&Operand::Reg(reg)));
        self.matches_instruction(instruction)
            && (self.file.0.is_empty() || instruction.reads().any(is_named))
    }

    /// Whether some instruction with this mnemonic could match.
    pub(super) fn may_match(&self, slot: Slot, mnemonic: &str) -> bool {
        self.ops.allows(mnemonic)
            && self.slot.allows(slot.name())
            && !self.except.includes(mnemonic)
    }

    pub(super) fn matches_instruction(&self, instruction: &Instruction) -> bool {
        let dest_is = |dest: &Operand| {
            let is_pair = matches!(dest, Operand::Reg(reg) if reg.file == RegFile::Z);
            self.dest.includes(if is_pair { "z" } else { file_of(dest) })
        };
        self.ops.allows(&instruction.mnemonic)
            && self.slot.allows(instruction.slot.name())
            && !self.except.includes(&instruction.mnemonic)
            && self.types.allows(instruction.data_type.map_or("", DataType::name))
            && self.with.0.iter().all(|flag| instruction.flag(flag))
            && !self.without.0.iter().any(|flag| instruction.flag(flag))
            && (self.dest.0.is_empty() || instruction.operand("dest").is_some_and(dest_is))
    }

    /// Whether it matches everything.
    pub(super) fn is_empty(&self) -> bool {
        *self == Self::default()
    }

    /// The first word that is no slot, type or register file, and so must be misspelt.
    pub(super) fn find_unknown_word(&self) -> Option<&str> {
        let is_slot = |word: &str| Slot::ALL.into_iter().any(|slot| slot.name() == word);
        let is_type = |word: &str| DataType::parse(word).is_some_and(|ty| ty.name() == word);
        (self.slot.0.iter().find(|word| !is_slot(word)))
            .or_else(|| self.types.0.iter().find(|word| !is_type(word)))
            .or_else(|| {
                self.file.0.iter().chain(&self.dest.0).find(|word| !FILES.contains(&word.as_str()))
            })
            .map(String::as_str)
    }

    /// The mnemonics that it spells in full.
    pub(super) fn mnemonics(&self) -> impl Iterator<Item = &str> {
        self.ops
            .0
            .iter()
            .chain(&self.except.0)
            .map(String::as_str)
            .filter(|word| !word.ends_with('*'))
    }
}

/// Pairs and quads count as the registers that they are made of.
fn file_of(operand: &Operand) -> &'static str {
    let Operand::Reg(reg) = operand else { return "named" };
    match reg.file {
        RegFile::S | RegFile::Z => "s",
        RegFile::V | RegFile::D | RegFile::A => "v",
        RegFile::I => "i",
        RegFile::Sp => "sp",
        RegFile::Vp => "vp",
        RegFile::Ad => "ad",
        RegFile::M => "m",
    }
}
