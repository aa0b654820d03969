//! The decoder. It offers only what the encoder turns back into the same bits.

use super::encode::distance;
use super::form::{Choice, Form, Isa, Kind, Rule, Values};
use super::instruction::Shown;
use super::{
    Bundle, DataType, Footprint, Instruction, Operand, Predicate, Reg, RegFile, Slot, Statement,
    Switch, Word,
};

impl Isa {
    /// The instructions of a whole bundle, unless some bit belongs to none of them.
    pub(super) fn decode(&self, word: &Word) -> Option<(Bundle, Footprint)> {
        let mut bundle = Bundle::default();
        let mut all = Footprint::default();
        // The scalar slot goes first, since a loop there leaves no other.
        for slot in [Slot::Scalar, Slot::Load, Slot::Vector, Slot::Store] {
            let layout = self.slot(slot);
            if !all.occupies(slot) && layout.opcode.read(word) != layout.nop {
                let (instruction, footprint) = self.decode_slot(slot, word)?;
                all = all.merge(footprint)?;
                bundle.set(instruction);
            }
        }
        (self.fill(&all) == *word).then_some((bundle, all))
    }

    pub(super) fn decode_slot(&self, slot: Slot, word: &Word) -> Option<(Instruction, Footprint)> {
        let layout = self.slot(slot);
        let forms = layout.by_opcode.get(&layout.opcode.read(word))?;
        for form in forms.iter().filter(|form| form.fixed.matches(*word)) {
            let code = form.type_field.as_ref().map(|field| field.read(word));
            let is_coded = |data_type: &Option<DataType>| match (code, data_type) {
                (Some(code), Some(data_type)) => self.type_codes[*data_type as usize] == code,
                _ => true,
            };
            for data_type in form.types.iter().filter(is_coded) {
                let Some(instruction) = self.read(form, data_type, word) else { continue };
                let encoded = self.encode(slot, &Statement::of(&instruction));
                let footprint = encoded.map(|encoded| encoded.footprint);
                let same = |found: &Footprint| *word & (found.mask | layout.own) == found.bits;
                if let Some(footprint) = footprint.filter(same) {
                    return Some((instruction, footprint));
                }
            }
        }
        None
    }

    /// What the bits would mean if they were this form.
    pub(super) fn read(
        &self,
        form: &Form,
        data_type: Option<DataType>,
        word: &Word,
    ) -> Option<Instruction> {
        let read =
            |choices: &[Choice]| choices.iter().find_map(|choice| self.read_operand(choice, word));
        let mut operands = Vec::with_capacity(form.operands.len());
        for choices in form.operands.iter() {
            operands.push(read(choices)?);
        }
        Some(Instruction {
            switches: read_switches(form, data_type, word)?,
            slot: form.slot,
            mnemonic: form.mnemonic.clone(),
            data_type,
            operands,
            roles: form.roles.clone(),
            predicate: self.read_predicate(form, word),
            alone: form.is_alone(),
        })
    }

    fn read_predicate(&self, form: &Form, word: &Word) -> Option<Predicate> {
        let layout = self.slot(form.slot);
        let code = layout.predicate.read(word);
        let negated = layout.negation.read(word) != 0;
        let reg = match code.checked_sub(Isa::VECTOR_PREDICATE) {
            Some(index) => Reg { file: RegFile::Vp, index: index as u8 },
            None => Reg::sp(code as u8),
        };
        let predicated = form.predicates.scalar || form.predicates.vector;
        (predicated && (code != 0 || negated)).then_some(Predicate { reg, negated })
    }

    fn read_operand(&self, choice: &Choice, word: &Word) -> Option<Operand> {
        if choice.fixed.is_some_and(|fixed| !fixed.matches(*word)) {
            return None;
        }
        let code = choice.fields.first().map_or(0, |field| field.read(word));
        let named = |names: &[(Operand, u32)], code| {
            names.iter().find(|name| name.1 == code).map(|name| name.0.clone())
        };
        let signed = |bits: u32| Operand::Imm((bits as i32).into());
        match &choice.kind {
            Kind::File { file, base, count, names } => {
                let index = code.checked_sub(*base)?;
                let size = u32::from(file.storage().1);
                if index % size == 0 && index.saturating_add(size) <= u32::from(*count) {
                    return Some(Operand::Reg(Reg { file: *file, index: index as u8 }));
                }
                named(names, index)
            }
            Kind::OneOf(names) => named(names, code),
            Kind::Imm { .. } if code == self.long_immediate => {
                Some(signed(self.immediate.read(word)))
            }
            Kind::Imm { .. } => {
                let short = self.short_immediates.iter().position(|&short| short == code)?;
                Some(Operand::Imm(short as i64))
            }
            Kind::Int => Some(Operand::Imm(code.into())),
            Kind::Word => Some(signed(code)),
            Kind::Mask => (code < 32).then_some(Operand::Mask(code as u8)),
            Kind::Label(reach) => Some(Operand::Imm(distance(code, *reach))),
        }
    }
}

fn read_switches(form: &Form, data_type: Option<DataType>, word: &Word) -> Option<Vec<Switch>> {
    let mut switches = Vec::new();
    for switch in form.switches_for(data_type) {
        let def = &switch.def;
        let value = def.field.read(word);
        match &switch.rule {
            Rule::Ignored => continue,
            Rule::Among(values) if !values.contains(&value) => return None,
            Rule::Implied(on) if value != *on => return None,
            _ => {}
        }
        let (value, shown) = match def.values {
            Values::Flag(on) if value == on && on != 0 => (None, Shown::Named),
            Values::Flag(_) => continue,
            _ => {
                let (text, stands_alone) = def.printed.get(value as usize)?;
                let shown = if value == def.default && !def.always {
                    Shown::Hidden
                } else if *stands_alone {
                    Shown::ValueOnly
                } else {
                    Shown::Named
                };
                (Some(text.clone()), shown)
            }
        };
        switches.push(Switch { name: def.name.clone(), value, shown });
    }
    Some(switches)
}
