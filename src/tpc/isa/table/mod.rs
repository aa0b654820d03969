//! Reads `isa.table` files. Each device's rows change what the devices before it defined, and
//! only then are names resolved, so that a new field layout moves every inherited form.

mod build;
mod operand;
mod row;
mod switch;

use std::ops::Range;
use std::rc::Rc;
use std::sync::Arc;

use indexmap::IndexMap;
use itertools::Itertools;
use rustc_hash::{FxBuildHasher, FxHashMap};

use self::row::{Row, rows};
use super::bits::Field;
use super::data_type::TypeSet;
use super::form::{Half, Isa};
use super::statement::Value;
use super::{BUNDLE_BYTES, Cursor, DataType, Operand, RegFile, Slot, Word};
use crate::source::{Result, SourceFile};

/// What a table says about its device's place among the others.
pub(super) struct Header {
    pub(super) extends: Option<(String, Range<usize>)>,
    pub(super) aliases: Vec<String>,
}

impl Header {
    pub(super) fn read(file: &SourceFile) -> Result<Header> {
        let mut rows = rows(file);
        let Some(row) = rows.next().filter(|row| row.keyword == "version") else {
            return Err(file.error(0..0, "a table starts with `version 1`"));
        };
        let version = row.name()?;
        if version != "1" {
            return Err(row.error(
                version,
                format!("this table has version {version}; only version 1 is known"),
            ));
        }
        let mut header = Header { extends: None, aliases: Vec::new() };
        for row in rows.take_while(Header::has) {
            match row.keyword {
                "extends" if header.extends.is_some() => {
                    return Err(row.error(row.keyword, "a device extends only one other"));
                }
                "extends" => {
                    header.extends = Some((row.name()?.to_owned(), row.range(row.name()?)))
                }
                _ => header.aliases.extend(row.words(0).map(str::to_owned)),
            }
        }
        Ok(header)
    }

    fn has(row: &Row<'_>) -> bool {
        matches!(row.keyword, "extends" | "alias")
    }
}

/// A form or switch row, as it applies to one mnemonic.
struct Entry<'a> {
    row: Rc<Row<'a>>,
    /// The row's types, less those that a later row has dropped or taken over.
    types: TypeSet,
    /// The place of the row's file in the lineage, and the row's place among all rows.
    generation: usize,
    position: usize,
}

#[derive(Default)]
struct Mnemonic<'a> {
    opcode: Option<(Rc<Row<'a>>, u32)>,
    aliases: Vec<&'a str>,
    forms: Vec<Entry<'a>>,
    switches: Vec<Entry<'a>>,
}

/// The rows of a lineage, after each has had its effect.
#[derive(Default)]
struct Definition<'a> {
    isa: Isa,
    /// The bit positions of each field, by slot; `None` is the whole bundle.
    fields: IndexMap<(Option<Slot>, &'a str), Vec<u8>, FxBuildHasher>,
    codes: FxHashMap<(Slot, RegFile), u32>,
    names: FxHashMap<&'a str, Vec<(Operand, u32)>>,
    coded_types: TypeSet,
    groups: FxHashMap<&'a str, TypeSet>,
    families: FxHashMap<&'a str, Vec<&'a str>>,
    operands: FxHashMap<(Slot, &'a str), Vec<Rc<Row<'a>>>>,
    mnemonics: IndexMap<(Slot, &'a str), Mnemonic<'a>, FxBuildHasher>,
    order: Vec<&'a str>,
    generation: usize,
    position: usize,
}

/// Reads the tables of a lineage, oldest first.
pub(super) fn read(files: &[Arc<SourceFile>]) -> Result<Isa> {
    let mut definition = Definition::default();
    for file in files {
        definition.generation += 1;
        for row in rows(file).skip(1).skip_while(Header::has) {
            definition.position += 1;
            definition.apply(Rc::new(row))?;
        }
    }
    definition.build(|message| match files.last() {
        Some(file) => file.error(0..0, message),
        None => crate::source::Error::new(message),
    })
}

impl<'a> Definition<'a> {
    fn apply(&mut self, row: Rc<Row<'a>>) -> Result<()> {
        match row.keyword {
            "march" => self.isa.march = row.number(row.name()?, u16::MAX.into())? as u16,
            "field" => self.add_fields(&row)?,
            "half" => self.add_half(&row)?,
            "registers" | "codes" => self.add_registers(&row)?,
            "names" => self.add_names(&row)?,
            "immediate" => {
                row.expect(1, "immediate | CODE | SHORT CODES")?;
                self.isa.long_immediate = row.number(row.cell(1), u32::MAX)?;
                self.isa.short_immediates =
                    row.words(2).map(|code| row.number(code, u32::MAX)).try_collect()?;
            }
            "types" => {
                row.expect(1, "types | TYPE=CODE ...")?;
                for (name, code) in row.pairs(1)? {
                    let data_type: DataType =
                        name.parse().map_err(|cause| row.error(name, cause))?;
                    self.isa.type_codes[data_type as usize] = row.number(code, u32::MAX)?;
                    self.coded_types = self.coded_types.with(TypeSet::of(Some(data_type)));
                }
            }
            "group" => {
                row.expect(1, "group NAME | TYPES")?;
                self.groups.insert(row.name()?, self.types(&row, 1)?);
            }
            "family" => {
                row.expect(1, "family NAME | MNEMONICS")?;
                self.families.insert(row.name()?, row.words(1).collect());
            }
            "order" => {
                row.expect(1, "order | SWITCHES")?;
                self.order = row.words(1).collect();
            }
            "opcode" => self.add_opcodes(&row)?,
            "operand" => {
                row.expect(2, "operand SLOTS | NAME | KINDS@FIELD | FIXED BITS")?;
                for slot in row.slots(row.words(0))? {
                    self.operands.entry((slot, row.cell(1))).or_default().push(row.clone());
                }
            }
            "form" | "switch" => self.add_entry(&row)?,
            "drop" => self.drop_rows(&row)?,
            "version" | "extends" | "alias" => {
                return Err(row.error(
                    row.keyword,
                    format!("`{}` belongs at the top of the table", row.keyword),
                ));
            }
            other => return Err(row.error(other, format!("`{other}` is not a kind of row"))),
        }
        Ok(())
    }

    fn add_fields(&mut self, row: &Row<'a>) -> Result<()> {
        row.expect(1, "field SLOTS | NAME=BITS ...")?;
        let owners = match row.cell(0) {
            "bundle" => vec![None],
            _ => row.slots(row.words(0))?.into_iter().map(Some).collect(),
        };
        for (name, bits) in row.pairs(1)? {
            let positions = positions(row, bits.split('+'))?;
            if positions.len() > Field::MAX_WIDTH {
                return Err(row.error(bits, "a field has at most 32 bits"));
            }
            self.fields.extend(owners.iter().map(|&owner| ((owner, name), positions.clone())));
        }
        Ok(())
    }

    fn add_half(&mut self, row: &Row<'a>) -> Result<()> {
        row.expect(3, "half NAME | TAG | SLOTS | BITS")?;
        let (name, positions) = (row.name()?, positions(row, row.words(3))?);
        let room = Half::BYTES * 8 - Half::TAG_BITS;
        if positions.len() != room {
            return Err(row
                .error(row.cell(3), format!("a half holds {room} bits, not {}", positions.len())));
        }
        let tag = row.number(row.cell(1), (1 << Half::TAG_BITS) - 1)?;
        self.isa.halves.retain(|half| *half.name != *name);
        if tag == 0 || self.isa.halves.iter().any(|half| half.tag == tag) {
            return Err(row.error(row.cell(1), "this tag is taken; 0 marks a whole bundle"));
        }
        let pieces = positions.chunks(Field::MAX_WIDTH).map(Field::new).collect_vec();
        self.isa.halves.push(Half {
            name: name.into(),
            tag,
            slots: row.slots(row.words(2))?.into_iter().fold(0, |all, slot| all | slot.bit()),
            mask: pieces.iter().fold(Word::default(), |all, piece| all | piece.mask()),
            pieces,
        });
        Ok(())
    }

    fn add_registers(&mut self, row: &Row<'a>) -> Result<()> {
        let counts = row.keyword == "registers";
        row.expect(
            1,
            if counts { "registers | FILE=COUNT ..." } else { "codes SLOTS | FILE=CODE ..." },
        )?;
        for (name, number) in row.pairs(1)? {
            let file = RegFile::parse(name.as_bytes()).filter(|file| file.storage().1 == 1);
            let file = file.ok_or_else(|| row.error(name, "expected S, V, I, SP, VP, AD or M"))?;
            if counts {
                // The predicate field has no room for more.
                let max = if file == RegFile::Sp { Isa::VECTOR_PREDICATE } else { 250 };
                self.isa.registers[file as usize] = row.number(number, max)? as u8;
            } else {
                let code = row.number(number, u16::MAX.into())?;
                self.codes
                    .extend(row.slots(row.words(0))?.into_iter().map(|slot| ((slot, file), code)));
            }
        }
        Ok(())
    }

    fn add_names(&mut self, row: &Row<'a>) -> Result<()> {
        row.expect(1, "names SET | NAME=CODE ...")?;
        let set = self.names.entry(row.name()?).or_default();
        for (name, code) in row.pairs(1)? {
            let operand = named_operand(name)
                .ok_or_else(|| row.error(name, "this cannot be the name of an operand"))?;
            set.retain(|(earlier, _)| *earlier != operand);
            set.push((operand, row.number(code, u16::MAX.into())?));
        }
        Ok(())
    }

    fn add_opcodes(&mut self, row: &Rc<Row<'a>>) -> Result<()> {
        row.expect(1, "opcode SLOTS | MNEMONIC=CODE ...")?;
        for slot in row.slots(row.words(0))? {
            for (spellings, code) in row.pairs(1)? {
                let is_mnemonic = |name: &str| {
                    name.starts_with(|c: char| c.is_ascii_lowercase())
                        && name.len() <= 64
                        && name
                            .bytes()
                            .all(|byte| matches!(byte, b'a'..=b'z' | b'0'..=b'9' | b'_' | b'.'))
                };
                if !spellings.split('/').all(is_mnemonic) {
                    return Err(row.error(spellings, "a mnemonic is a word in lower case"));
                }
                let code =
                    match self.mnemonics.get(&(slot, code)).and_then(|same| same.opcode.as_ref()) {
                        Some((_, same)) => *same,
                        None => row.number(code, u32::MAX)?,
                    };
                let mut spellings = spellings.split('/');
                let mnemonic =
                    self.mnemonics.entry((slot, spellings.next().unwrap_or_default())).or_default();
                mnemonic.opcode = Some((row.clone(), code));
                mnemonic.aliases = spellings.collect();
            }
        }
        Ok(())
    }

    fn add_entry(&mut self, row: &Rc<Row<'a>>) -> Result<()> {
        let is_form = row.keyword == "form";
        if is_form {
            row.expect(
                1,
                "form SLOTS | MNEMONICS | TYPES | OPERANDS | PREDICATE | FIXED BITS AND SWITCHES",
            )?;
        } else {
            row.expect(5, "switch SLOTS | MNEMONICS | TYPES | NAME | FIELD | VALUES | OPTIONS")?;
        }
        let types = if row.cell(2).is_empty() { TypeSet::of(None) } else { self.types(row, 2)? };
        let (generation, position) = (self.generation, self.position);
        for index in self.targets(row, row.words(0))? {
            let entry = Entry { row: row.clone(), types, generation, position };
            let mnemonic = &mut self.mnemonics[index];
            if is_form {
                mnemonic.forms.push(entry);
            } else {
                remove(&mut mnemonic.switches, types, |earlier| {
                    switch::name(earlier) == switch::name(row)
                });
                mnemonic.switches.push(entry);
            }
        }
        Ok(())
    }

    fn drop_rows(&mut self, row: &Row<'a>) -> Result<()> {
        let slots = || row.words(0).skip(1);
        let types =
            |cell| if row.cell(cell).is_empty() { Ok(TypeSet::ALL) } else { self.types(row, cell) };
        let mut dropped = false;
        match row.words(0).next() {
            Some("form") => {
                row.expect(1, "drop form SLOTS | MNEMONICS | TYPES")?;
                let types = types(2)?;
                for index in self.targets(row, slots())? {
                    dropped |= remove(&mut self.mnemonics[index].forms, types, |_| true);
                }
            }
            Some("switch") => {
                row.expect(2, "drop switch SLOTS | MNEMONICS | NAMES | TYPES")?;
                let types = types(3)?;
                for index in self.targets(row, slots())? {
                    let is_named =
                        |earlier: &Row<'_>| row.words(2).contains(&switch::name(earlier));
                    dropped |= remove(&mut self.mnemonics[index].switches, types, is_named);
                }
            }
            Some("operand") => {
                row.expect(1, "drop operand SLOTS | NAMES")?;
                for key in
                    row.slots(slots())?.into_iter().cartesian_product(row.words(1).collect_vec())
                {
                    dropped |= self.operands.remove(&key).is_some();
                }
            }
            _ => {
                return Err(
                    row.error(row.cell(0), "expected `drop form`, `drop switch` or `drop operand`")
                );
            }
        }
        if dropped { Ok(()) } else { Err(row.error(row.keyword, "this row drops nothing")) }
    }

    /// The places in `mnemonics` of the mnemonics and families of a row, in each of some slots.
    fn targets(&self, row: &Row<'a>, slots: impl Iterator<Item = &'a str>) -> Result<Vec<usize>> {
        let mut found = Vec::new();
        for slot in row.slots(slots)? {
            for word in row.words(1) {
                for name in self.families.get(word).map_or(&[word][..], Vec::as_slice) {
                    let missing = || {
                        row.error(
                            word,
                            format!("`{name}` has no opcode in the {} slot", slot.name()),
                        )
                    };
                    found.push(self.mnemonics.get_index_of(&(slot, *name)).ok_or_else(missing)?);
                }
            }
        }
        if found.is_empty() {
            Err(row.error(row.keyword, "this row names no mnemonic"))
        } else {
            Ok(found)
        }
    }

    fn types(&self, row: &Row<'a>, cell: usize) -> Result<TypeSet> {
        let mut all = TypeSet::default();
        for word in row.words(cell).filter(|word| !word.starts_with('@')) {
            let single =
                DataType::parse(word).filter(|&found| self.coded_types.contains(Some(found)));
            all = all.with(match (word, self.groups.get(word)) {
                ("*", _) => TypeSet::ALL,
                ("-", _) => TypeSet::of(None),
                (_, Some(group)) => *group,
                _ if single.is_some() => TypeSet::of(single),
                _ => {
                    return Err(
                        row.error(word, format!("`{word}` is not a type with a code, or a group"))
                    );
                }
            });
        }
        Ok(all)
    }
}

/// Takes types away from some entries, and says whether any had them.
fn remove<'a>(
    entries: &mut Vec<Entry<'a>>,
    types: TypeSet,
    wanted: impl Fn(&Row<'a>) -> bool,
) -> bool {
    let mut changed = false;
    for entry in
        entries.iter_mut().filter(|entry| entry.types.intersects(types) && wanted(&entry.row))
    {
        entry.types = entry.types.without(types);
        changed = true;
    }
    entries.retain(|entry| !entry.types.is_empty());
    changed
}

/// The bit positions of some ranges of the bundle.
fn positions<'a>(row: &Row<'a>, ranges: impl Iterator<Item = &'a str>) -> Result<Vec<u8>> {
    let mut positions = Vec::new();
    for range in ranges {
        let bits = row.bits(range, BUNDLE_BYTES * 8)?;
        if positions.iter().any(|&position| bits.contains(&usize::from(position))) {
            return Err(row.error(range, "some of these bits are named twice"));
        }
        positions.extend(bits.map(|bit| bit as u8));
    }
    Ok(positions)
}

fn named_operand(name: &str) -> Option<Operand> {
    let mut cursor = Cursor::new(name);
    match cursor.item().ok().filter(|_| cursor.rest().is_empty())? {
        Value::Reg(reg) => Some(Operand::Reg(reg)),
        Value::Word(word) => Some(Operand::Named(word.into())),
        Value::Compare(compare) => Some(Operand::Compare(compare)),
        _ => None,
    }
}
