//! Turns the rows that are left for a device into its forms.

use std::cmp::Reverse;
use std::collections::hash_map::Entry as Cached;
use std::sync::Arc;

use itertools::Itertools;
use rustc_hash::FxHashMap;

use super::operand::Operands;
use super::row::Row;
use super::{Definition, Entry, Mnemonic, switch};
use crate::source::{Error, Result};
use crate::tpc::isa::bits::Field;
use crate::tpc::isa::data_type::TypeSet;
use crate::tpc::isa::form::{Form, FormSwitch, Isa, Predicates, Rule, SlotLayout, SwitchDef};
use crate::tpc::isa::{Footprint, Name, Slot, Word};

/// What the mnemonics of one row have in common, by the row's position and slot.
#[derive(Default)]
struct Shared {
    operands: FxHashMap<(usize, Slot), Operands>,
    switches: FxHashMap<(usize, Slot), Arc<SwitchDef>>,
}

fn get_or_build<T: Clone>(
    entry: Cached<'_, (usize, Slot), T>,
    make: impl FnOnce() -> Result<T>,
) -> Result<T> {
    Ok(match entry {
        Cached::Occupied(found) => found.get().clone(),
        Cached::Vacant(place) => place.insert(make()?).clone(),
    })
}

impl<'a> Definition<'a> {
    /// `lacking` makes the error for something that no row defines.
    pub(super) fn build(mut self, lacking: impl Fn(String) -> Error) -> Result<Isa> {
        let required = |owner: Option<Slot>, name| {
            let missing = || {
                lacking(format!(
                    "no row defines the field `{name}` of {}",
                    owner.map_or("bundle", Slot::name)
                ))
            };
            self.fields
                .get(&(owner, name))
                .map(|positions| Field::new(positions))
                .ok_or_else(missing)
        };
        self.isa.immediate = required(None, "imm")?;
        if self.isa.immediate.max() != u32::MAX {
            return Err(lacking("the field `imm` must have 32 bits".to_owned()));
        }
        let mut masks = [Word::default(); 4];
        for ((owner, name), positions) in &self.fields {
            if let Some(slot) = owner {
                let mask = Field::new(positions).mask();
                masks[*slot as usize] = masks[*slot as usize] | mask;
                self.isa.fields.push((format!("{}.{name}", slot.name()), mask));
            }
        }
        for slot in Slot::ALL {
            let others = Slot::ALL.into_iter().filter(|&other| other != slot);
            let shared =
                others.fold(self.isa.immediate.mask(), |all, other| all | masks[other as usize]);
            let nop = self.mnemonics.get(&(slot, "nop")).and_then(|nop| nop.opcode.as_ref());
            let layout = SlotLayout {
                opcode: required(Some(slot), "opcode")?,
                predicate: required(Some(slot), "pred")?,
                negation: required(Some(slot), "neg")?,
                nop: nop
                    .ok_or_else(|| lacking(format!("the {} slot has no `nop`", slot.name())))?
                    .1,
                own: masks[slot as usize] & !shared,
                ..SlotLayout::default()
            };
            if layout.opcode.mask().overlaps(shared) {
                return Err(lacking(format!(
                    "the opcode of the {} slot overlaps another slot's field",
                    slot.name()
                )));
            }
            self.isa.slots[slot as usize] = layout;
        }
        let mut shared = Shared::default();
        let mut forms = Vec::new();
        for (&(slot, name), mnemonic) in &self.mnemonics {
            let switches = self.switches(slot, mnemonic, &mut shared)?;
            let printed = Name::from(name);
            for entry in &mnemonic.forms {
                let (form, opcode) =
                    self.form(slot, &printed, mnemonic, entry, &switches, &mut shared)?;
                forms.push((
                    (Reverse(entry.generation), entry.position),
                    Arc::new(form),
                    opcode,
                    mnemonic,
                ));
            }
        }
        // A later device's forms go first, and those of one device in the order of their rows.
        forms.sort_by_key(|form| form.0);
        for (_, form, opcode, mnemonic) in forms {
            let layout = &mut self.isa.slots[form.slot as usize];
            for name in mnemonic.aliases.iter().copied().chain([&*form.mnemonic]) {
                layout.by_mnemonic.entry(name.as_bytes().into()).or_default().push(form.clone());
            }
            layout.by_opcode.entry(opcode).or_default().push(form);
        }
        Ok(self.isa)
    }

    /// The switches of a mnemonic, in listing order.
    fn switches(
        &self,
        slot: Slot,
        mnemonic: &Mnemonic<'a>,
        shared: &mut Shared,
    ) -> Result<Vec<FormSwitch>> {
        let mut switches = Vec::new();
        for entry in &mnemonic.switches {
            let place = shared.switches.entry((entry.position, slot));
            let def = get_or_build(place, || self.switch(&entry.row, slot).map(Arc::new))?;
            switches.push(FormSwitch { def, types: entry.types, rule: Rule::Free });
        }
        switches
            .sort_by_key(|switch| self.order.iter().position(|name| **name == *switch.def.name));
        Ok(switches)
    }

    /// A form and its opcode.
    fn form(
        &self,
        slot: Slot,
        name: &Name,
        mnemonic: &Mnemonic<'a>,
        entry: &Entry<'a>,
        switches: &[FormSwitch],
        shared: &mut Shared,
    ) -> Result<(Form, u32)> {
        let row = &*entry.row;
        let layout = self.isa.slot(slot);
        let (opcode_row, opcode) =
            mnemonic.opcode.as_ref().map_or((row, 0), |found| (&*found.0, found.1));
        if opcode > layout.opcode.max() {
            return Err(opcode_row.error(
                opcode_row.cell(0),
                format!("the opcode of `{name}` does not fit its field"),
            ));
        }
        let mut fixed = Footprint { slots: slot.bit(), ..Footprint::default() };
        fixed.add(&layout.opcode, opcode);
        let mut mentions = Vec::new();
        for word in row.words(5) {
            match word {
                "whole" => fixed.whole = true,
                "alone" if slot == Slot::Scalar => (fixed.whole, fixed.slots) = (true, 0b1111),
                _ if switches
                    .iter()
                    .any(|found| *found.def.name == *switch::find_switch_name(word)) =>
                {
                    mentions.push(word)
                }
                _ if word.contains('=') => self.fix(row, slot, word, &mut fixed)?,
                _ => {
                    return Err(row.error(
                        word,
                        format!("`{name}` has no switch `{}`", switch::find_switch_name(word)),
                    ));
                }
            }
        }
        let (operands, roles) =
            get_or_build(shared.operands.entry((entry.position, slot)), || {
                self.operands(row, slot)
            })?;
        let mut form = Form {
            slot,
            mnemonic: name.clone(),
            types: entry.types,
            type_field: self.type_field(row, slot, entry.types)?,
            operands,
            roles,
            predicates: predicates(row)?,
            switches: Vec::new(),
            fixed,
        };
        let taken = taken_bits(&form, layout).ok_or_else(|| {
            row.error(row.cell(3), "an operand, the type, the predicate or the fixed bits overlap")
        })?;
        form.switches = form_switches(row, &form, switches, &mentions, taken)?;
        Ok((form, opcode))
    }

    fn type_field(&self, row: &Row<'a>, slot: Slot, types: TypeSet) -> Result<Option<Field>> {
        let field = match row.words(2).find_map(|word| word.strip_prefix('@')) {
            _ if types == TypeSet::of(None) => return Ok(None),
            Some("-") => return Ok(None),
            named => self.field(row, slot, named.unwrap_or("type"))?,
        };
        match types
            .iter()
            .flatten()
            .find(|&found| self.isa.type_codes[found as usize] > field.max())
        {
            Some(found) => {
                Err(row.error(row.cell(2), format!("the code of {found} does not fit its field")))
            }
            None => Ok(Some(field)),
        }
    }
}

fn predicates(row: &Row<'_>) -> Result<Predicates> {
    match row.cell(4) {
        cell @ ("" | "-" | "S" | "V" | "SV") => {
            Ok(Predicates { scalar: cell.contains('S'), vector: cell.contains('V') })
        }
        other => Err(row.error(other, "a predicate is S, V, SV or -")),
    }
}

/// The bits of a form that are not for switches, unless two of its parts overlap.
fn taken_bits(form: &Form, layout: &SlotLayout) -> Option<Word> {
    let predicated = form.predicates.scalar || form.predicates.vector;
    let predicate = [&layout.predicate, &layout.negation].into_iter().filter(|_| predicated);
    let fields = form.type_field.iter().chain(predicate).map(Field::mask);
    let operands = form.operands.iter().map(|choices| {
        let fields = choices.iter().flat_map(|choice| &choice.fields).map(Field::mask);
        let fixed = choices.iter().filter_map(|choice| Some(choice.fixed?.mask));
        fields.chain(fixed).fold(Word::default(), |all, mask| all | mask)
    });
    // Operands with just the same bits must be written the same, which the encoder checks.
    let mut parts = fields.chain(operands.dedup());
    parts.try_fold(form.fixed.mask, |all, mask| (!all.overlaps(mask)).then_some(all | mask))
}

/// The switches that a form mentions, and the others of its mnemonic whose bits it leaves free.
fn form_switches(
    row: &Row<'_>,
    form: &Form,
    all: &[FormSwitch],
    mentions: &[&str],
    taken: Word,
) -> Result<Vec<FormSwitch>> {
    let mut switches = Vec::new();
    for found in all.iter().filter(|found| found.types.intersects(form.types)) {
        let overlaps = found.def.field.mask().overlaps(taken);
        match mentions.iter().find(|word| *switch::find_switch_name(word) == *found.def.name) {
            Some(word) if overlaps && !word.starts_with('~') => {
                return Err(row.error(word, "this switch overlaps an operand or the fixed bits"));
            }
            Some(word) => switches
                .push(FormSwitch { rule: switch::rule(row, word, &found.def)?, ..found.clone() }),
            None if !overlaps && !found.def.listed => switches.push(found.clone()),
            None => {}
        }
    }
    for word in mentions.iter().filter(|word| !word.starts_with('~')) {
        let named =
            switches.iter().filter(|found| *found.def.name == *switch::find_switch_name(word));
        if !named.fold(form.types, |left, found| left.without(found.types)).is_empty() {
            return Err(row.error(word, "some of this form's types do not have this switch"));
        }
    }
    Ok(switches)
}
