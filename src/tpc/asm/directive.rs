//! Directives: sections, data, metadata and compressed pairs.

use std::ops::Range;

use itertools::Itertools;

use super::parse::{Item, Parser, Section};
use crate::tpc::isa::{Fault, Metadata, parse_integer};

/// They describe symbols or sources, and change no byte.
const IGNORED: [&str; 10] = [
    ".file",
    ".type",
    ".size",
    ".ident",
    ".loc",
    ".local",
    ".hidden",
    ".protected",
    ".addrsig",
    ".addrsig_sym",
];
const INDEX_MAP: &str = ".IndexMap";
/// The most bytes of data and padding that a file may ask for.
const DATA_LIMIT: u64 = 1 << 28;

impl Parser<'_, '_> {
    pub(super) fn directive(&mut self, name: &str, at: Range<usize>) -> Result<(), Fault> {
        self.refuse_open_pair()?;
        match name.to_ascii_lowercase().as_str() {
            name if IGNORED.contains(&name) || name.starts_with(".cfi_") => {
                self.cursor.line();
            }
            ".text" | ".data" | ".bss" => self.enter(name),
            ".section" => {
                let name = match self.cursor.rest() {
                    [b'"', ..] => String::from_utf8_lossy(&self.string()?).into_owned(),
                    rest => self
                        .cursor
                        .take(
                            rest.iter()
                                .take_while(|byte| byte.is_ascii_graphic() && **byte != b',')
                                .count(),
                        )
                        .to_owned(),
                };
                if name.is_empty() || name.contains('\0') {
                    return Err(Fault::at(at, "a section needs a name"));
                }
                // Without flags, these two are followed by text and not by data.
                let is_text = [Metadata::SECTION, INDEX_MAP]
                    .iter()
                    .any(|known| known.eq_ignore_ascii_case(&name));
                if is_text && !self.comma()? {
                    return self.directive(&name, at);
                }
                self.enter(&name);
                self.cursor.line();
            }
            ".tpc_metadata" => {
                self.listing.metadata.get_or_insert_with(|| Metadata::new(self.device.march()));
                self.section = Section::Fields;
            }
            ".indexmap" => return self.index_map(at),
            ".globl" | ".global" | ".weak" => self.listing.globals.push(self.cursor.word()),
            ".pair" => self.pair_of_kinds(at)?,
            ".byte" => self.numbers(1, at)?,
            ".short" | ".hword" | ".2byte" => self.numbers(2, at)?,
            ".long" | ".word" | ".int" | ".4byte" => self.numbers(4, at)?,
            ".quad" | ".8byte" => self.numbers(8, at)?,
            name @ (".ascii" | ".asciz" | ".string") => {
                let mut bytes = self.string()?;
                bytes.extend((name != ".ascii").then_some(0));
                self.data(bytes, at)?;
            }
            ".zero" | ".space" | ".skip" => {
                let count = self.number(DATA_LIMIT)?;
                self.data(vec![0; count as usize], at)?;
            }
            ".p2align" => self.number(16).and_then(|power| self.align(1 << power, at))?,
            ".align" | ".balign" => {
                self.number(1 << 16).and_then(|bytes| self.align(bytes.max(1) as usize, at))?
            }
            _ => return Err(Fault::at(at, format!("the directive `{name}` is not supported"))),
        }
        self.end_of_line()
    }

    fn end_of_line(&mut self) -> Result<(), Fault> {
        self.cursor.skip_blanks()?;
        match self.cursor.rest() {
            [] | [b'\n', ..] => Ok(()),
            _ => Err(self.cursor.expected("the end of the line")),
        }
    }

    /// The text up to the next directive, for the runtime to read.
    fn index_map(&mut self, at: Range<usize>) -> Result<(), Fault> {
        self.enter(INDEX_MAP);
        let mut lines = Vec::new();
        while self.cursor.eat(b'\n') && !self.cursor.rest().trim_ascii_start().starts_with(b".") {
            lines.push(self.cursor.line());
        }
        self.data(lines.join("\n").trim().into(), at)
    }

    fn enter(&mut self, name: &str) {
        self.section = if name.eq_ignore_ascii_case(".text") {
            Section::Code
        } else {
            let entry = self.listing.sections.entry(name.to_owned());
            let place = entry.index();
            entry.or_default();
            Section::Data(place)
        };
    }

    fn charge(&mut self, bytes: usize, at: Range<usize>) -> Result<(), Fault> {
        self.data_bytes += bytes as u64;
        match self.section {
            Section::Fields => {
                Err(Fault::at(at, "data cannot stand among the fields of `.tpc_metadata`"))
            }
            _ if self.data_bytes > DATA_LIMIT => {
                Err(Fault::at(at, "the data is over the limit of 256 MiB"))
            }
            _ => Ok(()),
        }
    }

    fn data(&mut self, bytes: Vec<u8>, at: Range<usize>) -> Result<(), Fault> {
        self.charge(bytes.len(), at)?;
        match self.section {
            Section::Data(section) => self.listing.sections[section].extend(bytes),
            _ => self.listing.items.push(Item::Data(bytes)),
        }
        Ok(())
    }

    fn align(&mut self, bytes: usize, at: Range<usize>) -> Result<(), Fault> {
        self.charge(bytes, at)?;
        match self.section {
            Section::Data(section) => {
                let data = &mut self.listing.sections[section];
                data.resize(data.len().next_multiple_of(bytes), 0);
            }
            _ => self.listing.items.push(Item::Align(bytes)),
        }
        Ok(())
    }

    fn number(&mut self, most: u64) -> Result<u64, Fault> {
        self.cursor.skip_blanks()?;
        let start = self.cursor.at;
        match parse_integer(self.cursor.word()) {
            Some(number) if number <= most => Ok(number),
            _ => Err(Fault::at(
                start..self.cursor.at,
                format!("expected a number of at most {most}"),
            )),
        }
    }

    fn comma(&mut self) -> Result<bool, Fault> {
        self.cursor.skip_blanks()?;
        let found = self.cursor.eat(b',');
        self.cursor.skip_blanks().map(|()| found)
    }

    fn numbers(&mut self, size: usize, at: Range<usize>) -> Result<(), Fault> {
        let (mut bytes, most) = (Vec::new(), u64::MAX >> (64 - 8 * size));
        loop {
            let value = if self.cursor.eat(b'-') {
                self.number(most / 2 + 1)?.wrapping_neg()
            } else {
                self.number(most)?
            };
            bytes.extend(&value.to_le_bytes()[..size]);
            if !self.comma()? {
                return self.data(bytes, at);
            }
        }
    }

    fn string(&mut self) -> Result<Vec<u8>, Fault> {
        let start = self.cursor.at;
        let Some(mut rest) = self.cursor.rest().strip_prefix(b"\"") else {
            return Err(self.cursor.expected("a string"));
        };
        let mut bytes = Vec::new();
        // The byte that a numeric escape stands for, and the length of the escape.
        let digits = |text: &[u8], prefix: usize, radix: u8, most: usize| {
            let digits = text[prefix..]
                .iter()
                .take(most)
                .map_while(|&byte| char::from(byte).to_digit(radix.into()));
            digits.fold((0u8, prefix), |(value, length), digit| {
                (value.wrapping_mul(radix) | digit as u8, length + 1)
            })
        };
        loop {
            let (byte, length) = match rest {
                [] | [b'\n', ..] => {
                    return Err(Fault::at(start..start + 1, "this string never ends"));
                }
                [b'"', after @ ..] => {
                    self.cursor.take(self.cursor.rest().len() - after.len());
                    return Ok(bytes);
                }
                [b'\\', b'0'..=b'7', ..] => digits(rest, 1, 8, 3),
                [b'\\', b'x', ..] => digits(rest, 2, 16, 2),
                [b'\\', b'b', ..] => (8, 2),
                [b'\\', b't', ..] => (b'\t', 2),
                [b'\\', b'n', ..] => (b'\n', 2),
                [b'\\', b'f', ..] => (12, 2),
                [b'\\', b'r', ..] => (b'\r', 2),
                [b'\\', escaped, ..] => (*escaped, 2),
                [byte, ..] => (*byte, 1),
            };
            bytes.push(byte);
            rest = &rest[length..];
        }
    }

    /// `.pair memory, arithmetic`: the next two bundles are compressed, as these kinds.
    fn pair_of_kinds(&mut self, at: Range<usize>) -> Result<(), Fault> {
        let halves = self.device.halves();
        if halves.is_empty() || self.section != Section::Code {
            return Err(Fault::at(
                at,
                format!("{} has no compressed bundles here", self.device.name()),
            ));
        }
        self.pair.at = at;
        for _ in 0..2 {
            let (start, name) = (self.cursor.at, self.cursor.word());
            let kind = halves
                .iter()
                .position(|half| half.name.eq_ignore_ascii_case(name))
                .ok_or_else(|| {
                    Fault::at(
                        start..self.cursor.at,
                        format!("expected {}", halves.iter().map(|half| &half.name).join(" or ")),
                    )
                })?;
            self.pair.kinds.insert(0, kind as u8);
            self.comma()?;
        }
        Ok(())
    }

    /// `name: value`, `mask[tensor]: bit`, or `mask: bits` with tensor 0 first.
    /// A size such as `DB` may stand before the value.
    pub(super) fn field(&mut self, name: &str, at: Range<usize>) -> Result<(), Fault> {
        let mut tensor = None;
        if Metadata::is_tensor_mask(name) && self.cursor.eat(b'[') {
            tensor = Some(self.number(15)?);
            if !self.cursor.eat(b']') {
                return Err(self.cursor.expected("`]`"));
            }
        }
        if !self.cursor.eat(b':') {
            return Err(self.cursor.expected("a field such as `paramsNum: 1`, or `.text`"));
        }
        self.cursor.skip_blanks()?;
        let (mut start, mut text) = (self.cursor.at, self.cursor.word());
        if ["DB", "DW", "DD", "DQ", "DT", "DH"].iter().any(|size| size.eq_ignore_ascii_case(text)) {
            let wanted = Metadata::size_word(name, tensor.is_some());
            if let Some(wanted) = wanted.filter(|wanted| !wanted.eq_ignore_ascii_case(text)) {
                let cause = format!("the size of `{name}` is {wanted}");
                return Err(Fault::at(start..self.cursor.at, cause));
            }
            self.cursor.skip_blanks()?;
            (start, text) = (self.cursor.at, self.cursor.word());
        }
        let metadata =
            self.listing.metadata.get_or_insert_with(|| Metadata::new(self.device.march()));
        let value = match (tensor, parse_integer(text)) {
            (Some(tensor), bit) => bit
                .filter(|&bit| bit < 2)
                .map(|bit| metadata.get(name).unwrap_or(0) & !(1 << tensor) | bit << tensor),
            _ if Metadata::is_tensor_mask(name) => {
                u64::from_str_radix(&text.chars().rev().collect::<String>(), 2).ok()
            }
            (_, number) => number.or(text
                .eq_ignore_ascii_case(self.device.name())
                .then(|| self.device.march().into())),
        };
        let value = value.ok_or_else(|| {
            Fault::at(start..self.cursor.at, format!("this is no value for `{name}`"))
        })?;
        metadata.set(name, value).map_err(|cause| Fault::at(at, cause))?;
        self.end_of_line()
    }
}
