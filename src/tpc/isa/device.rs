//! A device: its name, the devices that it extends, and the operations on its instruction set.

use std::ops::Range;
use std::path::Path;
use std::sync::Arc;

use itertools::Itertools;
use serde::Deserialize;
use serde::de::DeserializeOwned;

use super::explain::join_as_list;
use super::form::Isa;
use super::table::{self, Header};
use super::{
    BUNDLE_BYTES, Bundle, Cursor, Encoded, Fault, Footprint, Half, Instruction, Operand, Reach,
    RegFile, Slot, Statement, Word,
};
use crate::source::{DataDir, Error, Result, SourceFile, Sources, Span};

/// One of a device's TOML files.
#[derive(Debug)]
pub(crate) struct Table<T> {
    /// The device of the lineage that the file belongs to.
    pub(crate) device: String,
    pub(crate) rows: T,
    pub(crate) file: Arc<SourceFile>,
}

impl<T> Table<T> {
    /// The place of a `toml::Spanned` value.
    pub(crate) fn span(&self, range: Range<usize>) -> Span {
        self.file.span(range)
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Device {
    name: String,
    lineage: Vec<String>,
    targets: DataDir,
    pub(super) isa: Arc<Isa>,
}

/// The instruction table in a device's folder.
fn table_of(
    name: &str,
    targets: &DataDir,
    sources: &mut Sources,
) -> Result<Option<Arc<SourceFile>>> {
    let is_plain = name.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"_-".contains(&byte));
    if is_plain { targets.load(&format!("tpc/{name}/isa.table"), sources) } else { Ok(None) }
}

/// The folder and the table of the device with this name or alias.
fn find(name: &str, targets: &DataDir, sources: &mut Sources) -> Result<(String, Arc<SourceFile>)> {
    for spelling in [name.to_owned(), name.to_ascii_lowercase()] {
        if let Some(file) = table_of(&spelling, targets, sources)? {
            return Ok((spelling, file));
        }
    }
    let mut known = Vec::new();
    for folder in targets.list("tpc") {
        // A table that is only looked at is no input of the build.
        let Some(file) = table_of(&folder, targets, &mut sources.clone())? else { continue };
        if Header::read(&file)?.aliases.iter().any(|alias| alias.eq_ignore_ascii_case(name))
            && let Some(file) = table_of(&folder, targets, sources)?
        {
            return Ok((folder, file));
        }
        known.push(folder);
    }
    Err(Error::new(format!(
        "unknown device `{name}`; the devices are {}",
        join_as_list(known, "and")
    )))
}

impl Device {
    /// Loads a device by name or alias. `targets` is the user's folder, if there is one.
    pub(crate) fn load(
        name: &str,
        targets: Option<&Path>,
        sources: &mut Sources,
    ) -> Result<Device> {
        Device::load_from(name, DataDir::targets(targets)?, sources)
    }

    fn load_from(name: &str, targets: DataDir, sources: &mut Sources) -> Result<Device> {
        let (name, mut file) = find(name, &targets, sources)?;
        let (mut lineage, mut files) = (vec![name.clone()], vec![file.clone()]);
        while let Some((parent, at)) = Header::read(&file)?.extends {
            let (parent, parent_file) = find(&parent, &targets, sources).map_err(|fault| {
                if fault.location().is_some() {
                    fault
                } else {
                    file.error(at.clone(), fault.message())
                }
            })?;
            if lineage.contains(&parent) {
                return Err(file.error(at, format!("`{parent}` extends itself")));
            }
            lineage.insert(0, parent);
            files.insert(0, parent_file.clone());
            file = parent_file;
        }
        Ok(Device { name, lineage, targets, isa: Arc::new(table::read(&files)?) })
    }

    pub(crate) fn name(&self) -> &str {
        &self.name
    }

    /// The file of this name of each device in the lineage that has one, oldest first.
    pub(crate) fn tables<T: DeserializeOwned>(
        &self,
        name: &str,
        sources: &mut Sources,
    ) -> Result<Vec<Table<T>>> {
        let mut tables = Vec::new();
        for device in &self.lineage {
            let Some(file) = self.targets.load(&format!("tpc/{device}/{name}"), sources)? else {
                continue;
            };
            // A table that says `version = 1` on its first row is not parsed a second time for it.
            let mut rows =
                file.text.lines().filter(|line| !line.is_empty() && !line.starts_with('#'));
            if rows.next() != Some("version = 1") {
                check_version(&file)?;
            }
            tables.push(Table { device: device.clone(), rows: file.parse_toml()?, file });
        }
        Ok(tables)
    }

    /// The number that stands for the device in an object's metadata.
    pub(crate) fn march(&self) -> u16 {
        self.isa.march
    }

    pub(crate) fn registers(&self, file: RegFile) -> u8 {
        let (storage, size) = file.storage();
        self.isa.registers[storage as usize] / size
    }

    pub(crate) fn has(&self, slot: Slot, mnemonic: &str) -> bool {
        self.isa.forms(slot, mnemonic).is_some()
    }

    #[inline]
    pub(crate) fn encode<'a>(
        &self,
        slot: Slot,
        statement: &Statement<'a>,
    ) -> Result<Encoded<'_, 'a>, Fault> {
        self.isa
            .encode(slot, statement)
            .ok_or_else(|| self.isa.explain(&self.name, slot, statement))
    }

    pub(crate) fn encode_instruction<'a>(
        &self,
        instruction: &'a Instruction,
    ) -> Result<Encoded<'_, 'a>, Fault> {
        self.encode(instruction.slot, &Statement::of(instruction))
            .map_err(|fault| Fault::new(format!("`{instruction}`: {fault}")))
    }

    /// Whether the statement is one that takes a whole bundle, and if so in which slot.
    pub(crate) fn slot_of_whole(&self, statement: &Statement<'_>) -> Option<Slot> {
        let forms = self.isa.forms(Slot::Scalar, statement.head)?;
        forms.iter().all(|form| form.is_alone()).then_some(Slot::Scalar)
    }

    /// The folder of tables that the device came from.
    pub(crate) fn targets(&self) -> &DataDir {
        &self.targets
    }

    /// Every device whose table loads, oldest first.
    pub(crate) fn siblings(&self) -> Vec<Device> {
        let load = |name: String| {
            Device::load_from(&name, self.targets.clone(), &mut Sources::default()).ok()
        };
        let devices = self.targets.list("tpc").into_iter().filter_map(load);
        devices.sorted_by_key(|device| device.lineage.len()).collect()
    }

    /// Adds to a fault the other devices on which the statement is right.
    pub(crate) fn name_others(&self, fault: Fault, slot: Slot, statement: &Statement<'_>) -> Fault {
        let others = self.siblings();
        let having = |test: &dyn Fn(&Isa) -> bool| {
            let found = others.iter().filter(|other| test(&other.isa));
            join_as_list(found.map(Device::name), "and")
        };
        let knows = |isa: &Isa| Slot::ALL.iter().any(|&slot| isa.split(slot, statement).is_some());
        let names = if knows(&self.isa) {
            having(&|isa| isa.encode(slot, statement).is_some())
        } else {
            having(&knows)
        };
        if names.is_empty() {
            fault
        } else {
            fault.with_note(format!("this instruction is on {names}"))
        }
    }

    /// Reads and checks the text of one instruction.
    pub(crate) fn parse(&self, slot: Slot, text: &str) -> Result<Instruction, Fault> {
        let mut cursor = Cursor::new(text);
        let mut statement = Statement::default();
        cursor.skip_blanks()?;
        let head = cursor.word();
        cursor.statement(head, &mut statement)?;
        if !cursor.rest().is_empty() {
            return Err(cursor.expected("the end of the instruction"));
        }
        self.instruction(&self.encode(slot, &statement)?)
    }

    /// The instruction as the decoder would give it, with its roles and all its switches.
    pub(crate) fn check(&self, instruction: &Instruction) -> Result<Instruction, Fault> {
        self.instruction(&self.encode_instruction(instruction)?)
    }

    pub(crate) fn instruction(&self, encoded: &Encoded<'_, '_>) -> Result<Instruction, Fault> {
        let (mut instruction, _) = (self.isa.decode_slot(encoded.slot(), &encoded.footprint.bits))
            .ok_or_else(|| {
                Fault::new(format!("the table cannot decode this `{}`", encoded.mnemonic()))
            })?;
        if let Some(label) = encoded.reference.as_ref().and_then(|reference| reference.label)
            && let Some(operand) =
                encoded.form.label_position().and_then(|at| instruction.operands.get_mut(at))
        {
            *operand = Operand::Label(label.into());
        }
        Ok(instruction)
    }

    /// Which operand of a jump or a loop says where it goes, and how it measures that.
    pub(crate) fn reference_of(&self, instruction: &Instruction) -> Option<(usize, Reach)> {
        let position =
            instruction.roles.iter().position(|role| matches!(&*role.name, "target" | "end"))?;
        Some((position, self.encode_instruction(instruction).ok()?.reference?.reach))
    }

    pub(crate) fn footprint(&self, instruction: &Instruction) -> Result<Footprint, Fault> {
        Ok(self.encode_instruction(instruction)?.footprint)
    }

    /// The bundle that has these instructions, and `nop` in the other slots.
    pub(crate) fn fill(&self, footprint: &Footprint) -> Word {
        self.isa.fill(footprint)
    }

    /// The instructions of a whole bundle, if every bit of it is accounted for.
    pub(crate) fn decode(&self, word: &Word) -> Option<(Bundle, Footprint)> {
        self.isa.decode(word)
    }

    /// The kinds of compressed bundle; none if the device has no compression.
    pub(crate) fn halves(&self) -> &[Half] {
        &self.isa.halves
    }

    /// The kinds of compressed bundle, by their place in `halves`, that hold these instructions.
    pub(crate) fn halves_for(&self, footprint: &Footprint) -> impl Iterator<Item = usize> {
        self.halves().iter().positions(|half| {
            footprint.slots & !half.slots == 0 && !footprint.mask.overlaps(!half.mask)
        })
    }

    /// The two whole bundles that 32 bytes stand for, with their kinds, if they are compressed.
    pub(crate) fn expand(&self, bytes: &[u8; BUNDLE_BYTES]) -> Option<[(usize, Word); 2]> {
        let expand = |bytes: &[u8; Half::BYTES]| {
            let bits = u128::from_le_bytes(*bytes);
            let tag = bits as u32 & ((1 << Half::TAG_BITS) - 1);
            let (kind, half) = self.halves().iter().find_position(|half| half.tag == tag)?;
            let footprint =
                Footprint { bits: half.unpack(bits), slots: half.slots, ..Footprint::default() };
            Some((kind, self.fill(&footprint)))
        };
        Some([expand(bytes.first_chunk()?)?, expand(bytes.last_chunk()?)?])
    }
}

fn check_version(file: &SourceFile) -> Result<()> {
    #[derive(Deserialize)]
    struct Versioned {
        version: toml::Spanned<i64>,
    }
    let Versioned { version } = file.parse_toml()?;
    match version.get_ref() {
        1 => Ok(()),
        other => Err(file.error(
            version.span(),
            format!("this table has version {other}; only version 1 is known"),
        )),
    }
}

/// A bundle that is being filled, which can say why an instruction does not fit.
#[derive(Debug, Default)]
pub(crate) struct Packing {
    all: Footprint,
    each: Vec<(Slot, Footprint)>,
}

impl Packing {
    pub(crate) fn add(&mut self, device: &Device, encoded: &Encoded<'_, '_>) -> Result<(), String> {
        if !self.all.absorb(&encoded.footprint) {
            return Err(device.isa.explain_clash(&self.each, encoded));
        }
        self.each.push((encoded.slot(), encoded.footprint));
        Ok(())
    }

    /// The finished bundle, which leaves this one empty.
    pub(crate) fn take(&mut self) -> Footprint {
        self.each.clear();
        std::mem::take(&mut self.all)
    }
}
