//! An instruction as plain data, and its listing syntax.

use std::fmt::{self, Write};
use std::sync::Arc;

use super::{DataType, Reg, parse_integer};

pub(crate) type Name = Arc<str>;

/// A place in a bundle, in listing order.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) enum Slot {
    Load,
    Scalar,
    Vector,
    Store,
}

impl Slot {
    pub(crate) const ALL: [Slot; 4] = [Slot::Load, Slot::Scalar, Slot::Vector, Slot::Store];

    pub(crate) fn name(self) -> &'static str {
        ["load", "scalar", "vector", "store"][self as usize]
    }

    pub(super) fn bit(self) -> u8 {
        1 << self as u8
    }
}

/// The test that keeps a hardware loop going.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Compare {
    Eq,
    Ne,
    Lt,
    Le,
    Gt,
    Ge,
}

impl Compare {
    pub(crate) const ALL: [Compare; 6] =
        [Self::Eq, Self::Ne, Self::Lt, Self::Le, Self::Gt, Self::Ge];

    /// The same test with its sides exchanged.
    pub(crate) fn mirrored(self) -> Compare {
        [Self::Eq, Self::Ne, Self::Gt, Self::Ge, Self::Lt, Self::Le][self as usize]
    }

    /// The end of the mnemonics that make this test, as in `cmp_less`.
    pub(crate) fn suffix(self) -> &'static str {
        ["eq", "neq", "less", "leq", "grt", "geq"][self as usize]
    }

    pub(super) fn symbol(self) -> &'static str {
        ["==", "!=", "<", "<=", ">", ">="][self as usize]
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Operand {
    Reg(Reg),
    /// An integer, or the bits of a float.
    Imm(i64),
    /// One bit for each of the five dimensions.
    Mask(u8),
    Label(Name),
    /// A register that has a name and no number, such as `V_LANE_ID_32`.
    Named(Name),
    Compare(Compare),
}

impl From<Reg> for Operand {
    fn from(reg: Reg) -> Operand {
        Operand::Reg(reg)
    }
}

impl From<i64> for Operand {
    fn from(value: i64) -> Operand {
        Operand::Imm(value)
    }
}

impl fmt::Display for Operand {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Operand::Reg(reg) => reg.fmt(f),
            Operand::Imm(value) if *value < 0 => write!(f, "-{:#x}", value.unsigned_abs()),
            Operand::Imm(value) => write!(f, "{value:#x}"),
            Operand::Mask(mask) => write!(f, "b{mask:05b}"),
            Operand::Label(name) | Operand::Named(name) => f.write_str(name),
            Operand::Compare(compare) => f.write_str(compare.symbol()),
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Predicate {
    pub(crate) reg: Reg,
    pub(crate) negated: bool,
}

/// What an operand is for, from the form's row in the table.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Role {
    pub(crate) name: Name,
    pub(crate) reads: bool,
    pub(crate) writes: bool,
    /// Whether a space, and not a comma, follows the operand in a listing.
    pub(super) spaced: bool,
    pub(super) decimal: bool,
}

/// How a listing shows a switch.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Shown {
    /// The name of a flag, or `name=value`.
    Named,
    ValueOnly,
    /// Not at all, since it has its default value.
    Hidden,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Switch {
    pub(crate) name: Name,
    pub(crate) value: Option<Name>,
    pub(super) shown: Shown,
}

impl Switch {
    /// Whether a listing leaves it out.
    pub(crate) fn has_default_value(&self) -> bool {
        self.shown == Shown::Hidden
    }

    /// The word and the `=value` that a listing has for it.
    pub(super) fn spelling(&self) -> Option<(&str, Option<&str>)> {
        match (self.shown, &self.value) {
            (Shown::Hidden, _) => None,
            (Shown::ValueOnly, Some(value)) => Some((value, None)),
            (_, value) => Some((&self.name, value.as_deref())),
        }
    }
}

/// One slot's work. Roles, and switches under their own names, are there only after decoding or
/// `Device::check`.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Instruction {
    pub(crate) slot: Slot,
    pub(crate) mnemonic: Name,
    pub(crate) data_type: Option<DataType>,
    pub(crate) switches: Vec<Switch>,
    pub(crate) operands: Vec<Operand>,
    pub(crate) roles: Arc<[Role]>,
    /// `None` is `SP0`, which is always true.
    pub(crate) predicate: Option<Predicate>,
    /// Whether it takes a whole bundle, as `loop` does.
    pub(super) alone: bool,
}

impl Instruction {
    #[cfg(test)]
    pub(crate) fn new(slot: Slot, mnemonic: &str) -> Instruction {
        Instruction {
            slot,
            mnemonic: mnemonic.into(),
            data_type: None,
            switches: Vec::new(),
            operands: Vec::new(),
            roles: Arc::default(),
            predicate: None,
            alone: false,
        }
    }

    /// Adds switches as a listing spells them, such as `target_type=int8 rhne`.
    #[cfg(test)]
    pub(crate) fn with(mut self, switches: &str) -> Instruction {
        self.switches.extend(switches.split_whitespace().map(|text| {
            let (name, value) = text.split_once('=').map_or((text, None), |(k, v)| (k, Some(v)));
            Switch { name: name.into(), value: value.map(Name::from), shown: Shown::Named }
        }));
        self
    }

    pub(crate) fn flag(&self, name: &str) -> bool {
        self.switches.iter().any(|switch| *switch.name == *name && switch.value.is_none())
    }

    pub(crate) fn switch(&self, name: &str) -> Option<&str> {
        self.switches.iter().find(|switch| *switch.name == *name)?.value.as_deref()
    }

    pub(crate) fn number(&self, name: &str) -> Option<u32> {
        parse_integer(self.switch(name)?)?.try_into().ok()
    }

    /// Whether a conversion works on every lane at once.
    pub(crate) fn has_all_lanes(&self) -> bool {
        let is_it =
            |switch: &Switch| switch.value.as_deref().unwrap_or(&switch.name) == "all_lanes";
        self.switches.iter().any(is_it)
    }

    pub(crate) fn target_type(&self) -> Option<DataType> {
        DataType::parse(self.switch("target_type")?)
    }

    pub(crate) fn uses(&self) -> impl Iterator<Item = (&Role, &Operand)> {
        self.roles.iter().zip(&self.operands)
    }

    pub(crate) fn operand(&self, role: &str) -> Option<&Operand> {
        self.uses().find(|(found, _)| *found.name == *role).map(|(_, operand)| operand)
    }

    /// The numbered registers that it reads, its predicate included.
    pub(crate) fn reads(&self) -> impl Iterator<Item = Reg> {
        self.registers(|role| role.reads).chain(self.predicate.map(|predicate| predicate.reg))
    }

    pub(crate) fn writes(&self) -> impl Iterator<Item = Reg> {
        self.registers(|role| role.writes)
    }

    fn registers(&self, wanted: fn(&Role) -> bool) -> impl Iterator<Item = Reg> {
        self.uses().filter_map(move |(role, operand)| match operand {
            Operand::Reg(reg) if wanted(role) => Some(*reg),
            _ => None,
        })
    }
}

impl fmt::Display for Instruction {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.mnemonic)?;
        if let Some(data_type) = self.data_type {
            f.write_char('.')?;
            f.write_str(data_type.name())?;
        }
        for (word, value) in self.switches.iter().filter_map(Switch::spelling) {
            f.write_char(' ')?;
            f.write_str(word)?;
            if let Some(value) = value {
                f.write_char('=')?;
                f.write_str(value)?;
            }
        }
        let floats = self.data_type.is_some_and(DataType::is_float);
        let mut separator = " ";
        for (index, operand) in self.operands.iter().enumerate() {
            let role = self.roles.get(index);
            f.write_str(separator)?;
            match operand {
                Operand::Imm(value) if role.is_some_and(|role| role.decimal) => value.fmt(f)?,
                Operand::Imm(value) if floats => write!(f, "{:#x}", *value as u32)?,
                _ => operand.fmt(f)?,
            }
            separator = if role.is_some_and(|role| role.spaced) { " " } else { ", " };
        }
        if let Some(Predicate { reg, negated }) = self.predicate {
            write!(f, "{separator}{}{reg}", if negated { "!" } else { "" })?;
        }
        Ok(())
    }
}
