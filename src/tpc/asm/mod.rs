//! The assembler and the disassembler, and the files that hold code.

mod breaches;
mod directive;
mod disassemble;
mod elf;
mod layout;
mod parse;
mod pieces;
mod warnings;

use std::path::Path;

use indexmap::IndexMap;
use itertools::Itertools;

pub(crate) use disassemble::{decode, disassemble};
pub(crate) use elf::to_elf;

use super::isa::{BUNDLE_BYTES, Device, Metadata, Parameters};
use super::rules::Rules;
use crate::source::{Diagnostic, Error, Result, SourceFile, Sources, read_bytes};

/// Assembled code, with what an ELF object holds beside it.
#[derive(Debug, Default)]
pub(crate) struct Object {
    pub(crate) code: Vec<u8>,
    /// The other sections, by name.
    sections: IndexMap<String, Vec<u8>>,
    symbols: Vec<Symbol>,
    pub(crate) warnings: Vec<Diagnostic>,
}

/// A label that `.globl` names.
#[derive(Debug)]
struct Symbol {
    name: String,
    /// `None` for the code.
    section: Option<usize>,
    offset: usize,
}

/// Assembles a file. With `compress`, neighbouring bundles share 32 bytes where they can.
pub(crate) fn assemble(
    device: &Device,
    file: &SourceFile,
    compress: bool,
    sources: &mut Sources,
) -> Result<Object> {
    if compress && device.halves().is_empty() {
        return Err(Error::new(format!("{} has no compressed bundles", device.name())));
    }
    let rules = Rules::load(device, sources)?;
    let mut listing = parse::parse(device, &rules, file).map_err(|fault| fault.in_file(file))?;
    let warnings = warnings::find_warnings(device, &rules, &listing, file, sources)?;
    let first_line = file.text.lines().next().unwrap_or_default();
    if let Some(text) = first_line.strip_prefix(Parameters::COMMENT) {
        let cause = "expected parameters such as `tensor f32 in, tensor out, f32 scale`";
        let parameters =
            Parameters::parse(text).ok_or_else(|| file.error(0..first_line.len(), cause))?;
        listing.sections.insert(Parameters::SECTION.into(), parameters.to_string().into());
    }
    let object =
        layout::lay_out(device, &mut listing, compress).map_err(|fault| fault.in_file(file))?;
    Ok(Object { warnings, ..object })
}

/// Reads an ELF object, raw bytes, or text: hexadecimal digits or a listing.
pub(crate) fn read(device: &Device, path: &Path, sources: &mut Sources) -> Result<Object> {
    let (bytes, name) = (read_bytes(path)?, path.display().to_string());
    let has_extension = |names: &[&str]| {
        path.extension().is_some_and(|own| names.iter().any(|name| own.eq_ignore_ascii_case(name)))
    };
    if bytes.starts_with(b"\x7fELF") && !has_extension(&["bin"]) || elf::is_object(&bytes) {
        return elf::from_elf(&bytes, device)
            .map_err(|cause| Error::new(format!("{name}: {cause}")));
    }
    // Nearly any bundle has a zero byte. Text has them only in UTF-16, which starts with a mark.
    let is_wide_text = matches!(bytes[..], [0xff, 0xfe, ..] | [0xfe, 0xff, ..]);
    let is_text = has_extension(&["s", "asm", "hex", "txt"])
        || !has_extension(&["bin"]) && (is_wide_text || !bytes.contains(&0));
    if !is_text {
        return Ok(Object::of_code(bytes));
    }
    let file = sources.add_bytes(&name, bytes)?;
    let is_hex =
        file.text.bytes().all(|byte| byte.is_ascii_hexdigit() || byte.is_ascii_whitespace());
    if has_extension(&["hex"]) || is_hex && file.text.len() >= 2 * BUNDLE_BYTES {
        return from_hex(&file).map(Object::of_code);
    }
    assemble(device, &file, false, sources)
}

fn from_hex(file: &SourceFile) -> Result<Vec<u8>> {
    let digits = file.text.char_indices().filter(|(_, digit)| !digit.is_whitespace());
    let value = |(at, digit): (usize, char)| {
        digit
            .to_digit(16)
            .ok_or_else(|| file.error(at..at + digit.len_utf8(), "expected a hexadecimal digit"))
    };
    let digits: Vec<u32> = digits.map(value).try_collect()?;
    if digits.len() % 2 == 1 {
        let end = file.text.trim_end().len();
        return Err(file.error(end - 1..end, "the last byte has only one digit"));
    }
    Ok(digits.chunks(2).map(|pair| (pair[0] * 16 + pair[1]) as u8).collect())
}

impl Object {
    pub(crate) fn of_code(code: Vec<u8>) -> Object {
        Object { code, ..Object::default() }
    }

    /// The code in hexadecimal, 32 bytes a line.
    pub(crate) fn to_hex(&self) -> String {
        let mut text =
            String::with_capacity(self.code.len() * 2 + self.code.len() / BUNDLE_BYTES + 1);
        for line in self.code.chunks(BUNDLE_BYTES) {
            let nibbles = line.iter().flat_map(|byte| [byte >> 4, byte & 15]);
            text.extend(
                nibbles.filter_map(|nibble| char::from_digit(nibble.into(), 16)).chain(['\n']),
            );
        }
        text
    }

    pub(crate) fn parameters(&self) -> Option<Parameters> {
        Parameters::parse(str::from_utf8(self.sections.get(Parameters::SECTION)?).ok()?)
    }

    pub(crate) fn metadata(&self) -> Option<Metadata> {
        Metadata::from_bytes(self.sections.get(Metadata::SECTION)?)
    }
}
