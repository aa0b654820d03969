//! Fields, fixed bits and operands in a row.

use std::sync::Arc;

use itertools::Itertools;
use smallvec::SmallVec;

use super::row::Row;
use super::{Definition, named_operand};
use crate::source::Result;
use crate::tpc::isa::bits::Field;
use crate::tpc::isa::form::{Choice, Kind, Names, Reach};
use crate::tpc::isa::{Footprint, Operand, RegFile, Role, Slot};

/// What each operand of a form may be, and what each is for.
pub(super) type Operands = (Arc<[Vec<Choice>]>, Arc<[Role]>);

impl<'a> Definition<'a> {
    /// A field of the slot or of the bundle: `b`, `b[2-6]` or `sw[0]+sw[2-3]`.
    pub(super) fn field(&self, row: &Row<'a>, slot: Slot, text: &'a str) -> Result<Field> {
        let mut positions = SmallVec::<[u8; Field::MAX_WIDTH]>::new();
        for part in text.split('+') {
            let (name, range) = match part.strip_suffix(']').and_then(|part| part.split_once('[')) {
                Some((name, range)) => (name, Some(range)),
                None => (part, None),
            };
            let whole =
                self.fields.get(&(Some(slot), name)).or_else(|| self.fields.get(&(None, name)));
            let missing =
                || row.error(part, format!("the {} slot has no field `{name}`", slot.name()));
            let whole = whole.ok_or_else(missing)?;
            let range = range.map_or(Ok(0..whole.len()), |range| row.bits(range, whole.len()))?;
            if positions.len() + range.len() > Field::MAX_WIDTH
                || positions.iter().any(|taken| whole[range.clone()].contains(taken))
            {
                return Err(row.error(text, "a field has at most 32 bits, each named once"));
            }
            positions.extend_from_slice(&whole[range]);
        }
        Ok(Field::new(&positions))
    }

    /// Adds `FIELD=VALUE` to a footprint.
    pub(super) fn fix(
        &self,
        row: &Row<'a>,
        slot: Slot,
        word: &'a str,
        into: &mut Footprint,
    ) -> Result<()> {
        let malformed = || row.error(word, format!("expected `FIELD=VALUE`, found `{word}`"));
        let (field, value) = word.split_once('=').ok_or_else(malformed)?;
        let field = self.field(row, slot, field)?;
        if into.set(&field, row.number(value, field.max())?) {
            Ok(())
        } else {
            Err(row.error(word, "these bits have another value already"))
        }
    }

    /// The operands of a form row, such as `mask:dims dest:I@dst, src1:I/S@a`.
    pub(super) fn operands(&self, row: &Row<'a>, slot: Slot) -> Result<Operands> {
        let (mut operands, mut roles) = (Vec::new(), Vec::new());
        let mut words = row.words(3).peekable();
        while let Some(word) = words.next() {
            let malformed =
                || row.error(word, format!("expected `ROLE:KINDS@FIELD`, found `{word}`"));
            let (role, kinds) = word.trim_end_matches(',').split_once(':').ok_or_else(malformed)?;
            let mut choices = Vec::new();
            let mut decimal = false;
            match self.operands.get(&(slot, kinds)) {
                None => decimal = self.choices(row, slot, kinds, None, &mut choices)?,
                Some(ways) => {
                    for way in ways {
                        let mut fixed = Footprint::default();
                        way.words(3).try_for_each(|word| self.fix(way, slot, word, &mut fixed))?;
                        decimal |=
                            self.choices(way, slot, way.cell(2), Some(fixed), &mut choices)?;
                    }
                }
            }
            let name = role.trim_end_matches('+');
            roles.push(Role {
                name: name.into(),
                reads: name != "dest" || role.ends_with('+'),
                writes: name == "dest",
                spaced: !word.ends_with(',') && words.peek().is_some(),
                decimal,
            });
            operands.push(choices);
        }
        Ok((operands.into(), roles.into()))
    }

    /// Adds the choices of `KINDS@FIELDS`, and says whether their numbers print in decimal.
    fn choices(
        &self,
        row: &Row<'a>,
        slot: Slot,
        text: &'a str,
        fixed: Option<Footprint>,
        into: &mut Vec<Choice>,
    ) -> Result<bool> {
        let (kinds, fields) = match text.split_once('@') {
            Some((kinds, fields)) => {
                (kinds, fields.split('&').map(|field| self.field(row, slot, field)).try_collect()?)
            }
            None => (text, Vec::new()),
        };
        let mut decimal = false;
        for name in kinds.split('/') {
            let kind = self.kind(row, slot, name)?;
            let greatest = match &kind {
                Kind::File { base, count, names, .. } => {
                    base + names
                        .iter()
                        .map(|name| name.1)
                        .fold(u32::from(count.saturating_sub(1)), u32::max)
                }
                Kind::OneOf(names) => names.iter().map(|name| name.1).max().unwrap_or(0),
                Kind::Imm { .. } => self
                    .isa
                    .short_immediates
                    .iter()
                    .copied()
                    .fold(self.isa.long_immediate, u32::max),
                Kind::Mask => 31,
                Kind::Int | Kind::Word | Kind::Label(_) => 1,
            };
            if greatest > fields.first().map_or(0, Field::max) {
                return Err(
                    row.error(text, format!("`{name}` needs a field that holds {greatest}"))
                );
            }
            decimal |= name == "count" || matches!(kind, Kind::Label(_));
            into.push(Choice { kind, fields: fields.clone(), fixed });
        }
        Ok(decimal)
    }

    fn kind(&self, row: &Row<'a>, slot: Slot, name: &'a str) -> Result<Kind> {
        let set = |name| self.names.get(name).map(|names| Names::from(names.as_slice()));
        if let Some(file) = RegFile::parse(name.as_bytes()) {
            let (storage, size) = file.storage();
            let missing = || {
                row.error(
                    name,
                    format!("{name} registers have no codes in the {} slot", slot.name()),
                )
            };
            return Ok(Kind::File {
                file,
                base: *self.codes.get(&(slot, storage)).ok_or_else(missing)?,
                count: self.isa.registers[storage as usize],
                names: set(file.prefix()).filter(|_| size == 1).unwrap_or_default(),
            });
        }
        let is_known = |operand: &Operand| {
            matches!(operand, Operand::Reg(_))
                || self.names.values().flatten().any(|known| known.0 == *operand)
        };
        Ok(match name {
            "imm" => Kind::Imm { unsigned: false },
            "uimm" => Kind::Imm { unsigned: true },
            "int" => Kind::Int,
            "word" | "count" => Kind::Word,
            "mask" => Kind::Mask,
            "offset" => Kind::Label(Reach::Offset),
            "address" => Kind::Label(Reach::Address),
            "loop_end" => Kind::Label(Reach::LoopEnd),
            _ => {
                let only = || Some(Names::from([(named_operand(name).filter(is_known)?, 0)]));
                let unknown = || row.error(name, format!("`{name}` is not a kind of operand"));
                Kind::OneOf(set(name).or_else(only).ok_or_else(unknown)?)
            }
        })
    }
}
