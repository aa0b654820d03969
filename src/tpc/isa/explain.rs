//! Why a statement has no encoding, or two instructions no common bundle.

use std::fmt;
use std::ops::Range;

use itertools::Itertools;

use super::data_type::TypeSet;
use super::encode::{Flaw, Miss, Parts};
use super::form::{Choice, Form, FormSwitch, Isa, Kind, Rule, Values};
use super::statement::{Item, Value};
use super::{Encoded, Footprint, Reg, RegFile, Slot, Statement};
use crate::source::{Error, SourceFile};

/// A fault in an instruction, at a range of its text if it has any.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Fault {
    message: String,
    at: Range<usize>,
    notes: Vec<String>,
}

impl Fault {
    pub(crate) fn new(message: impl Into<String>) -> Fault {
        Fault::at(0..0, message)
    }

    pub(crate) fn at(at: Range<usize>, message: impl Into<String>) -> Fault {
        Fault { message: message.into(), at, notes: Vec::new() }
    }

    pub(crate) fn with_note(mut self, note: impl Into<String>) -> Fault {
        self.notes.push(note.into());
        self
    }

    pub(crate) fn in_file(self, file: &SourceFile) -> Error {
        self.notes.into_iter().fold(file.error(self.at, self.message), Error::with_note)
    }
}

impl fmt::Display for Fault {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.message)
    }
}

impl From<Fault> for Error {
    fn from(fault: Fault) -> Error {
        fault.notes.into_iter().fold(Error::new(fault.message), Error::with_note)
    }
}

/// "a, b or c".
pub(super) fn join_as_list(items: impl IntoIterator<Item = impl ToString>, last: &str) -> String {
    let items = items.into_iter().map(|item| item.to_string()).unique().collect_vec();
    match items.split_last() {
        Some((only, [])) => only.clone(),
        Some((end, others)) => format!("{} {last} {end}", others.join(", ")),
        None => String::new(),
    }
}

impl Miss<'_> {
    fn progress(self) -> (u8, usize, Option<Flaw>) {
        match self {
            Miss::Type => (0, 0, None),
            Miss::Count => (1, 0, None),
            Miss::Operand(index, Flaw::Kind) => (2, index, None),
            Miss::Operand(index, flaw) => (3, index, Some(flaw)),
            Miss::Predicate => (4, 0, None),
            Miss::UnknownSwitch(index) => (5, index, None),
            Miss::RepeatedSwitch(index) => (6, index, None),
            Miss::Needs(_) => (7, 0, None),
        }
    }
}

impl Isa {
    /// The fault in a statement that `encode` refused.
    pub(super) fn explain(&self, device: &str, slot: Slot, statement: &Statement<'_>) -> Fault {
        let name = statement.head.split('.').next().unwrap_or_default().to_ascii_lowercase();
        let others = || Slot::ALL.into_iter().filter(|&other| other != slot);
        let wrong_slot = |what: String, slots: Vec<Slot>| {
            let slots = join_as_list(slots.into_iter().map(Slot::name), "or");
            let message =
                format!("{what} belongs in the {slots} slot, not the {} slot", slot.name());
            Fault::at(statement.head_at(), message).with_note(
                "a bundle is written `load; scalar; vector; store`, with `nop` in an unused slot",
            )
        };
        let fitting =
            others().filter(|&other| self.encode(other, statement).is_some()).collect_vec();
        if !fitting.is_empty() {
            return wrong_slot(format!("this `{name}`"), fitting);
        }
        let Some(parts) = self.split(slot, statement) else {
            let slots =
                others().filter(|&other| self.split(other, statement).is_some()).collect_vec();
            if slots.is_empty() {
                return Fault::at(
                    statement.head_at(),
                    format!("{device} has no instruction `{name}`"),
                );
            }
            return wrong_slot(format!("`{name}`"), slots);
        };
        let misses = parts
            .forms
            .iter()
            .filter_map(|form| Some((&**form, self.encode_form(form, &parts).err()?)));
        let mut misses = misses.collect_vec();
        // A form that needs a switch which was not written is not the one that was meant.
        let is_meant =
            |form: &Form| form.switches_for(parts.data_type).all(|switch| is_met(switch, &parts));
        if misses.iter().any(|(form, miss)| is_meant(form) && miss.progress().0 == 3) {
            misses.retain(|(form, _)| is_meant(form));
        }
        let best = misses.into_iter().max_set_by_key(|(_, miss)| miss.progress());
        Explanation { isa: self, device, statement, parts: &parts, name }.describe(&best)
    }

    /// The fault in a bundle whose instruction `later` disagrees with one of `earlier`.
    pub(super) fn explain_clash(
        &self,
        earlier: &[(Slot, Footprint)],
        later: &Encoded<'_, '_>,
    ) -> String {
        let slot = later.slot();
        let found =
            earlier.iter().find(|(_, footprint)| footprint.merge(later.footprint).is_none());
        let Some((other, footprint)) = found else { return "the slots conflict".to_owned() };
        if *other == slot {
            return format!("two instructions need the {} slot", slot.name());
        } else if footprint.slots & later.footprint.slots != 0 {
            return "a loop must be alone in its bundle".to_owned();
        }
        let clash = footprint.clash(&later.footprint);
        let slots = format!("the {} and {} slots", other.name(), slot.name());
        let layout = self.slot(slot);
        if clash.overlaps(self.immediate.mask()) {
            let value = |footprint: &Footprint| {
                if footprint.pending.is_zero() {
                    format!("{:#x}", self.immediate.read(&footprint.bits))
                } else {
                    "a label".to_owned()
                }
            };
            let (one, two) = (value(footprint), value(&later.footprint));
            format!("{slots} need the bundle's one immediate for both {one} and {two}")
        } else if clash.overlaps(layout.predicate.mask() | layout.negation.mask()) {
            format!("{slots} share one predicate, but these instructions have different ones")
        } else {
            let field = |slot: Slot| {
                let is_it = |(name, mask): &&(String, _)| {
                    name.starts_with(slot.name()) && clash.overlaps(*mask)
                };
                self.fields.iter().find(is_it).map_or("a field", |(name, _)| name)
            };
            let (one, two) = (field(*other), field(slot));
            format!("{slots} need different values in `{one}` and `{two}`, which are the same bits")
        }
    }
}

/// Whether the written switches give this one a value that its form allows.
fn is_met(switch: &FormSwitch, parts: &Parts<'_, '_, '_>) -> bool {
    let Rule::Among(values) = &switch.rule else { return true };
    let written = parts.switches.iter().find_map(|item| switch.def.value_of(item.value));
    values.contains(&written.unwrap_or(switch.def.default))
}

struct Explanation<'e, 's, 'a> {
    isa: &'e Isa,
    device: &'e str,
    statement: &'e Statement<'a>,
    parts: &'e Parts<'e, 's, 'a>,
    name: String,
}

impl Explanation<'_, '_, '_> {
    /// Describes the forms that came nearest, which all failed at the same point.
    fn describe(&self, best: &[(&Form, Miss<'_>)]) -> Fault {
        let Explanation { device, parts, name, statement, .. } = self;
        let whole = |message: String| Fault::at(statement.at.clone(), message);
        let Some(&(form, miss)) = best.first() else {
            return whole(format!("cannot encode `{name}`"));
        };
        match miss {
            Miss::Type => self.wrong_type(),
            Miss::Count => match parts.operands.iter().find(|item| self.is_unknown(item)) {
                Some(item) => self.unknown_word(item),
                None => self.with_forms(whole(format!("wrong number of operands for `{name}`"))),
            },
            Miss::Operand(index, Flaw::Kind) if self.is_unknown(parts.operands[index]) => {
                self.unknown_word(parts.operands[index])
            }
            Miss::Operand(index, Flaw::Kind) => {
                let item = parts.operands[index];
                let kinds =
                    best.iter().flat_map(|(form, _)| &form.operands[index]).flat_map(kind_names);
                let message =
                    format!("expected {} here, found `{}`", join_as_list(kinds, "or"), item.value);
                self.with_forms(Fault::at(item.at.clone(), message))
            }
            Miss::Operand(index, flaw) => self.describe_flaw(parts.operands[index], flaw),
            Miss::Predicate => self.wrong_predicate(form),
            Miss::UnknownSwitch(index) => self.wrong_switch(form, &parts.switches[index]),
            Miss::RepeatedSwitch(index) => {
                let item = &parts.switches[index];
                Fault::at(
                    item.at.clone(),
                    format!("`{}` sets a switch that is set already", item.value),
                )
            }
            Miss::Needs(switch) => {
                let needed = requirement(switch).unwrap_or_else(|| switch.def.name.to_string());
                whole(format!("on {device}, `{name}` with these operands needs `{needed}`"))
            }
        }
    }

    fn wrong_type(&self) -> Fault {
        let Explanation { device, name, .. } = self;
        let types =
            self.parts.forms.iter().fold(TypeSet::default(), |all, form| all.with(form.types));
        let suffixes =
            join_as_list(types.iter().flatten().map(|data_type| format!(".{data_type}")), "or");
        let fault = |message| Fault::at(self.statement.head_at(), message);
        match self.parts.data_type {
            None => fault(format!("`{name}` needs a type: {suffixes}")),
            Some(_) if suffixes.is_empty() => fault(format!("`{name}` takes no type")),
            Some(data_type) => fault(format!("{device} has no `{name}.{data_type}` in this slot"))
                .with_note(format!("its types here are {suffixes}")),
        }
    }

    /// Whether an operand is a word that no form of the mnemonic could take.
    fn is_unknown(&self, item: &Item<'_>) -> bool {
        let mut choices = self.parts.forms.iter().flat_map(|form| form.operands.iter().flatten());
        matches!(item.value, Value::Word(_))
            && !choices.any(|choice| match &choice.kind {
                Kind::File { names, .. } | Kind::OneOf(names) => {
                    names.iter().any(|(name, _)| item.value.spells(name))
                }
                kind => matches!(kind, Kind::Label(_)),
            })
    }

    fn unknown_word(&self, item: &Item<'_>) -> Fault {
        let Explanation { device, name, .. } = self;
        let message =
            format!("`{}` is not a register or a switch of `{name}` on {device}", item.value);
        Fault::at(item.at.clone(), message)
    }

    fn describe_flaw(&self, item: &Item<'_>, flaw: Flaw) -> Fault {
        let value = item.value;
        let message = match flaw {
            Flaw::NoSuchRegister(file) => self.no_such_register(value, file),
            Flaw::Unaligned(file) => {
                let size = file.storage().1;
                format!(
                    "`{value}` cannot start a group of {size} registers: its number must be a multiple of {size}"
                )
            }
            Flaw::Above(max) => format!("{value} is out of range: this operand is from 0 to {max}"),
            Flaw::Beyond32Bits => "this number does not fit in 32 bits".to_owned(),
            Flaw::Kind | Flaw::Disagrees => {
                format!("`{value}` must equal the earlier operand with which it shares its bits")
            }
        };
        Fault::at(item.at.clone(), message)
    }

    fn no_such_register(&self, value: Value<'_>, file: RegFile) -> String {
        let (storage, size) = file.storage();
        let device = self.device;
        match self.isa.registers[storage as usize].checked_sub(size) {
            Some(index) => {
                let (first, last) =
                    (Reg { file, index: 0 }, Reg { file, index: index - index % size });
                format!("register `{value}` is out of range: {device} has {first} to {last}")
            }
            None => format!("{device} has no {} registers", file.prefix()),
        }
    }

    fn wrong_predicate(&self, form: &Form) -> Fault {
        let allowed =
            [(form.predicates.scalar, RegFile::Sp), (form.predicates.vector, RegFile::Vp)];
        let files = allowed.iter().filter(|file| file.0).map(|file| file.1).collect_vec();
        let given = self.parts.operands.get(form.operands.len());
        let message = match given.map(|item| item.value) {
            Some(Value::Reg(reg) | Value::Not(reg)) if files.contains(&reg.file) => {
                self.no_such_register(Value::Reg(reg), reg.file)
            }
            _ if files.is_empty() => format!("`{}` takes no predicate", self.name),
            _ => {
                let files = join_as_list(files.iter().map(|file| file.prefix()), "or");
                format!("the predicate of this `{}` must be in {files}", self.name)
            }
        };
        Fault::at(given.map_or(self.statement.at.clone(), |item| item.at.clone()), message)
    }

    fn wrong_switch(&self, form: &Form, item: &Item<'_>) -> Fault {
        let Explanation { device, name, parts, .. } = self;
        let switches = || form.switches_for(parts.data_type).map(|switch| &switch.def);
        if let Value::Setting(key, text) = item.value
            && let Some(def) = switches().find(|def| def.is_called(key))
        {
            let values = match &def.values {
                Values::Flag(_) => "0 or 1".to_owned(),
                Values::Number => format!("0 to {}", def.field.max()),
                Values::Named(names) => {
                    join_as_list(names.iter().unique_by(|name| name.1).map(|name| &name.0), "or")
                }
            };
            return Fault::at(item.at.clone(), format!("`{key}` is {values}, not `{text}`"));
        }
        let suffix = parts.data_type.map(|data_type| format!(".{data_type}")).unwrap_or_default();
        let message = format!(
            "on {device}, `{name}{suffix}` with these operands has no switch `{}`",
            item.value
        );
        let fault = Fault::at(item.at.clone(), message);
        match join_as_list(switches().map(|def| format!("`{}`", def.name)), "and").as_str() {
            "" => fault,
            names => fault.with_note(format!("it has {names}")),
        }
    }

    fn with_forms(&self, fault: Fault) -> Fault {
        let forms =
            self.parts.forms.iter().filter(|form| form.types.contains(self.parts.data_type));
        let lines = forms.map(|form| {
            let mut line = format!("\n  {}", form.mnemonic);
            line.extend(self.parts.data_type.map(|data_type| format!(".{data_type}")));
            let required = form.switches_for(self.parts.data_type).filter_map(requirement);
            line.extend(required.map(|switch| format!(" {switch}")));
            let mut separator = " ";
            for (role, choices) in form.roles.iter().zip(form.operands.iter()) {
                line += separator;
                line += &choices.iter().flat_map(kind_names).unique().join("/");
                separator = if role.spaced { " " } else { ", " };
            }
            line
        });
        fault.with_note(format!("the forms are:{}", lines.unique().format("")))
    }
}

/// How to write a switch that a form insists on.
fn requirement(switch: &FormSwitch) -> Option<String> {
    let (Rule::Among(values), def) = (&switch.rule, &switch.def) else { return None };
    let texts = values.iter().filter_map(|&value| def.printed.get(value as usize));
    Some(match def.values {
        Values::Flag(_) => def.name.to_string(),
        _ => format!("{}={}", def.name, texts.map(|text| &text.0).format("/")),
    })
}

fn kind_names(choice: &Choice) -> Vec<String> {
    let name = match &choice.kind {
        Kind::OneOf(names) => return names.iter().map(|name| name.0.to_string()).collect(),
        Kind::File { file, .. } => file.prefix(),
        Kind::Imm { .. } | Kind::Int | Kind::Word => "number",
        Kind::Mask => "mask",
        Kind::Label(_) => "label",
    };
    vec![name.to_owned()]
}
