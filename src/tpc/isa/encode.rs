//! The encoder: the first form of a mnemonic that a statement fits gives its bits.

use std::ops::Range;
use std::sync::Arc;

use smallvec::SmallVec;

use super::bits::Field;
use super::form::{Choice, Form, FormSwitch, Isa, Kind, Reach, Rule};
use super::statement::{Item, Value};
use super::{DataType, Footprint, Reg, RegFile, Slot, Statement, Word};

/// A statement, taken apart with the help of its mnemonic's forms.
pub(super) struct Parts<'d, 's, 'a> {
    pub(super) forms: &'d [Arc<Form>],
    pub(super) data_type: Option<DataType>,
    pub(super) switches: SmallVec<[Item<'a>; 3]>,
    /// The last may be the predicate.
    pub(super) operands: SmallVec<[&'s Item<'a>; 8]>,
}

/// Why a statement does not fit a form. Later variants got further.
#[derive(Clone, Copy, Debug)]
pub(super) enum Miss<'d> {
    Type,
    Count,
    Operand(usize, Flaw),
    Predicate,
    UnknownSwitch(usize),
    RepeatedSwitch(usize),
    Needs(&'d FormSwitch),
}

/// What is wrong with an operand. Later variants say more.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Flaw {
    Kind,
    Unaligned(RegFile),
    NoSuchRegister(RegFile),
    Above(u32),
    Beyond32Bits,
    Disagrees,
}

/// A jump target or the end of a loop.
#[derive(Clone, Debug)]
pub(crate) struct Reference<'d, 'a> {
    /// `None` if a number or a register gives the place.
    pub(crate) label: Option<&'a str>,
    pub(crate) reach: Reach,
    pub(crate) at: Range<usize>,
    field: &'d Field,
}

impl Reference<'_, '_> {
    /// The bits to add to the bundle for a distance, if its field can hold that.
    pub(crate) fn place(&self, distance: i64) -> Option<Word> {
        fits(distance, self.reach, self.field).then(|| self.field.place(distance as u32))
    }
}

fn fits(distance: i64, reach: Reach, field: &Field) -> bool {
    let signed = reach != Reach::LoopEnd && field.max() == u32::MAX;
    let least = if signed { i32::MIN.into() } else { 0 };
    (least..=field.max().into()).contains(&distance)
}

pub(super) fn distance(code: u32, reach: Reach) -> i64 {
    if reach == Reach::LoopEnd { code.into() } else { (code as i32).into() }
}

/// A slot, a mnemonic, a type, and the bits of the switches.
pub(crate) type Signature<'d> = (Slot, &'d str, Option<DataType>, Word);

/// One instruction's share of a bundle.
#[derive(Debug)]
pub(crate) struct Encoded<'d, 'a> {
    pub(crate) footprint: Footprint,
    pub(crate) reference: Option<Reference<'d, 'a>>,
    /// A switch that was written but has no bits in this form.
    pub(crate) ignored: Option<Range<usize>>,
    pub(super) form: &'d Form,
    data_type: Option<DataType>,
    /// The bits of the switches alone.
    switches: Word,
}

impl<'d> Encoded<'d, '_> {
    pub(crate) fn slot(&self) -> Slot {
        self.form.slot
    }

    pub(crate) fn mnemonic(&self) -> &'d str {
        &self.form.mnemonic
    }

    /// Equal for two instructions that differ only in their operands and predicate.
    pub(crate) fn signature(&self) -> Signature<'d> {
        (self.slot(), self.mnemonic(), self.data_type, self.switches)
    }
}

impl Isa {
    /// `None` if the slot has no such mnemonic.
    #[inline]
    pub(super) fn split<'s, 'a>(
        &self,
        slot: Slot,
        statement: &'s Statement<'a>,
    ) -> Option<Parts<'_, 's, 'a>> {
        let head = statement.head;
        let dot_after = |from: usize| {
            let rest = head.as_bytes().get(from..).unwrap_or_default();
            let dot = rest.iter().position(|&byte| byte == b'.');
            dot.map_or(head.len(), |dot| from + dot)
        };
        let first = dot_after(0);
        let second = dot_after(first + 1);
        let suffix = head.get(first + 1..second).and_then(DataType::parse);
        // A suffix that is no type may be part of the mnemonic, as in `mov.to_hw_reg`.
        let long = (suffix.is_none() && second > first).then(|| self.forms(slot, &head[..second]));
        let (forms, mut used) = match long.flatten() {
            Some(forms) => (forms, second),
            None => (self.forms(slot, &head[..first])?, first),
        };
        let is_switch = |word| {
            let mut switches = forms.iter().flat_map(|form| &form.switches);
            switches.any(|switch| switch.def.value_of(word).is_some())
        };
        let mut parts = Parts {
            forms,
            data_type: statement.data_type,
            switches: SmallVec::new(),
            operands: SmallVec::new(),
        };
        // Where the type is a switch, as in `gen_addr.i8`, no form has one.
        if suffix.is_some()
            && (forms.iter().any(|form| form.type_field.is_some())
                || !is_switch(Value::Word(&head[first + 1..second])))
        {
            parts.data_type = suffix;
            used = second;
        }
        while used < head.len() {
            let end = dot_after(used + 1);
            let at = statement.at.start + used + 1..statement.at.start + end;
            parts.switches.push(Item { value: Value::Word(&head[used + 1..end]), at });
            used = end;
        }
        for item in &statement.items {
            match item.value {
                Value::Setting(..) => parts.switches.push(item.clone()),
                Value::Word(_) if is_switch(item.value) => parts.switches.push(item.clone()),
                _ => parts.operands.push(item),
            }
        }
        Some(parts)
    }

    #[inline]
    pub(super) fn encode<'a>(
        &self,
        slot: Slot,
        statement: &Statement<'a>,
    ) -> Option<Encoded<'_, 'a>> {
        let parts = self.split(slot, statement)?;
        let may_fit = |form: &&Arc<Form>| form.types.contains(parts.data_type);
        parts.forms.iter().filter(may_fit).find_map(|form| self.encode_form(form, &parts).ok())
    }

    #[inline(always)]
    pub(super) fn encode_form<'d, 'a>(
        &'d self,
        form: &'d Form,
        parts: &Parts<'_, '_, 'a>,
    ) -> Result<Encoded<'d, 'a>, Miss<'d>> {
        let data_type = parts.data_type;
        if !form.types.contains(data_type) {
            return Err(Miss::Type);
        }
        let (operands, extra) =
            parts.operands.split_at_checked(form.operands.len()).ok_or(Miss::Count)?;
        let predicate = match extra {
            [] => None,
            [Item { value: Value::Not(reg), .. }] => Some((*reg, true)),
            [Item { value: Value::Reg(reg), .. }] if is_predicate(*reg) => Some((*reg, false)),
            _ => return Err(Miss::Count),
        };
        let mut encoded = Encoded {
            footprint: form.fixed,
            reference: None,
            ignored: None,
            form,
            data_type,
            switches: Word::default(),
        };
        for (index, (choices, item)) in form.operands.iter().zip(operands).enumerate() {
            self.operand(choices, item, &mut encoded).map_err(|flaw| Miss::Operand(index, flaw))?;
        }
        self.predicate(form, predicate, &mut encoded.footprint).ok_or(Miss::Predicate)?;
        if let (Some(field), Some(data_type)) = (&form.type_field, data_type) {
            encoded.footprint.add(field, self.type_codes[data_type as usize]);
        }
        encode_switches(&parts.switches, &mut encoded)?;
        Ok(encoded)
    }

    fn predicate(
        &self,
        form: &Form,
        given: Option<(Reg, bool)>,
        into: &mut Footprint,
    ) -> Option<()> {
        let allowed = form.predicates;
        if !allowed.scalar && !allowed.vector {
            return given.is_none().then_some(());
        }
        let (reg, negated) = given.unwrap_or((Reg::sp(0), false));
        let base = match reg.file {
            RegFile::Sp if allowed.scalar => 0,
            RegFile::Vp if allowed.vector => Isa::VECTOR_PREDICATE,
            _ => return None,
        };
        let layout = self.slot(form.slot);
        let code = base + u32::from(reg.index);
        let exists =
            reg.index < self.registers[reg.file as usize] && code <= layout.predicate.max();
        (exists && into.set(&layout.predicate, code) && into.set(&layout.negation, negated.into()))
            .then_some(())
    }

    fn operand<'d, 'a>(
        &self,
        choices: &'d [Choice],
        item: &Item<'a>,
        encoded: &mut Encoded<'d, 'a>,
    ) -> Result<(), Flaw> {
        let mut flaw = Flaw::Kind;
        for choice in choices {
            let (code, immediate) = match self.code(choice, item.value, encoded.data_type) {
                Ok(found) => found,
                Err(found) => {
                    flaw = flaw.max(found);
                    continue;
                }
            };
            let footprint = &mut encoded.footprint;
            if choice.fixed.as_ref().is_some_and(|fixed| !footprint.absorb(fixed))
                || !choice.fields.iter().all(|field| footprint.set(field, code))
                || immediate.is_some_and(|value| !footprint.set(&self.immediate, value))
            {
                return Err(Flaw::Disagrees);
            }
            if let (Kind::Label(reach), Some(field)) = (&choice.kind, choice.fields.first()) {
                let label = if let Value::Word(label) = item.value { Some(label) } else { None };
                if label.is_some() {
                    footprint.pending = field.mask();
                }
                encoded.reference =
                    Some(Reference { label, reach: *reach, at: item.at.clone(), field });
            }
            return Ok(());
        }
        Err(flaw)
    }

    /// The code for an operand's fields, and what it puts in the shared immediate.
    fn code(
        &self,
        choice: &Choice,
        value: Value<'_>,
        data_type: Option<DataType>,
    ) -> Result<(u32, Option<u32>), Flaw> {
        let max = || choice.fields.first().map_or(u32::MAX, Field::max);
        let named = |names: &[(_, u32)]| {
            names.iter().find(|(name, _)| value.spells(name)).map(|name| name.1).ok_or(Flaw::Kind)
        };
        let code = match (&choice.kind, value) {
            (Kind::File { file, base, count, .. }, Value::Reg(reg)) => {
                let (storage, size) = file.storage();
                // A pair or quad may go by the name of its first register.
                if reg.file != *file && reg.file != storage {
                    return Err(Flaw::Kind);
                } else if reg.index.saturating_add(size) > *count {
                    return Err(Flaw::NoSuchRegister(*file));
                } else if reg.index & (size - 1) != 0 {
                    return Err(Flaw::Unaligned(*file));
                }
                base + u32::from(reg.index)
            }
            (Kind::File { base, names, .. }, Value::Word(_)) => base + named(names)?,
            (Kind::OneOf(names), _) => named(names)?,
            (Kind::Imm { unsigned }, Value::Imm(number)) => {
                // In a signed type, the upper half of the short codes are negative numbers, which
                // the vendor's assembler never uses.
                let signed = !unsigned && data_type.is_none_or(DataType::is_signed);
                let short =
                    &self.short_immediates[..self.short_immediates.len() >> u8::from(signed)];
                return match usize::try_from(number).ok().and_then(|index| short.get(index)) {
                    Some(&code) => Ok((code, None)),
                    None => Ok((self.long_immediate, Some(word(number)?))),
                };
            }
            (Kind::Word, Value::Imm(number)) => return Ok((word(number)?, None)),
            (Kind::Int, Value::Imm(number)) => {
                u32::try_from(number).map_err(|_| Flaw::Above(max()))?
            }
            (Kind::Mask, Value::Mask(mask)) => mask.into(),
            (Kind::Label(_), Value::Word(_)) => 0,
            (Kind::Label(reach), Value::Imm(number)) => {
                let holds = choice.fields.first().is_some_and(|field| fits(number, *reach, field));
                if holds { number as u32 } else { return Err(Flaw::Above(max())) }
            }
            _ => return Err(Flaw::Kind),
        };
        if code <= max() { Ok((code, None)) } else { Err(Flaw::Above(max())) }
    }
}

fn is_predicate(reg: Reg) -> bool {
    matches!(reg.file, RegFile::Sp | RegFile::Vp)
}

/// The bits of a signed or unsigned 32-bit number.
fn word(number: i64) -> Result<u32, Flaw> {
    let holds = (i32::MIN.into()..=u32::MAX.into()).contains(&number);
    if holds { Ok(number as u32) } else { Err(Flaw::Beyond32Bits) }
}

fn encode_switches<'d>(
    written: &[Item<'_>],
    encoded: &mut Encoded<'d, '_>,
) -> Result<(), Miss<'d>> {
    let (form, data_type) = (encoded.form, encoded.data_type);
    let mut given = SmallVec::<[(usize, u32); 10]>::new();
    for (position, item) in written.iter().enumerate() {
        let (index, switch, value) = (form.switches_for(data_type).enumerate())
            .find_map(|(index, switch)| Some((index, switch, switch.def.value_of(item.value)?)))
            .ok_or(Miss::UnknownSwitch(position))?;
        if given.iter().any(|earlier| earlier.0 == index) {
            return Err(Miss::RepeatedSwitch(position));
        }
        if switch.rule == Rule::Ignored {
            encoded.ignored = Some(item.at.clone());
        }
        given.push((index, value));
    }
    if form.switches.is_empty() {
        return Ok(());
    }
    let mut bits = Footprint::default();
    for (index, switch) in form.switches_for(data_type).enumerate() {
        let given = given.iter().find(|found| found.0 == index).map(|found| found.1);
        let value = given.unwrap_or(switch.def.default);
        match &switch.rule {
            Rule::Ignored => {}
            Rule::Among(values) if !values.contains(&value) => return Err(Miss::Needs(switch)),
            Rule::Implied(on) if given.is_some_and(|value| value != *on) => {
                return Err(Miss::Needs(switch));
            }
            Rule::Implied(on) => bits.add(&switch.def.field, *on),
            Rule::Free | Rule::Among(_) => bits.add(&switch.def.field, value),
        }
    }
    encoded.switches = bits.bits;
    encoded.footprint.bits = encoded.footprint.bits | bits.bits;
    encoded.footprint.mask = encoded.footprint.mask | bits.mask;
    Ok(())
}
