//! ELF objects, as the vendor's tools write them: 32-bit, and marked as i386.

use object::read::elf::ElfFile32;
use object::write::{self, StandardSection, SymbolSection};
use object::{
    Architecture, BinaryFormat, Endianness, Object as _, ObjectSection, SectionKind, SymbolFlags,
    SymbolKind, SymbolScope,
};

use super::{Object, Symbol};
use crate::source::{Error, Result};
use crate::tpc::isa::{BUNDLE_BYTES, Device, Metadata, Parameters};

const KERNEL_INFO: &str = ".KernelInfo";

/// The object, with default metadata and a `main` at its start if it has none.
pub(crate) fn to_elf(object: &Object, device: &Device, kernel_name: &str) -> Result<Vec<u8>> {
    let mut elf = write::Object::new(BinaryFormat::Elf, Architecture::I386, Endianness::Little);
    let text = elf.section_id(StandardSection::Text);
    elf.append_section_data(text, &object.code, BUNDLE_BYTES as u64);
    let mut sections = object.sections.clone();
    sections
        .entry(Metadata::SECTION.into())
        .or_insert_with(|| Metadata::new(device.march()).bytes().to_vec());
    let info = format!("KERNELINFOBEGIN KernelName:[{kernel_name}] #KERNELINFOEND");
    sections.entry(KERNEL_INFO.into()).or_insert(info.into_bytes());
    let add = |(name, bytes): (&String, &Vec<u8>)| {
        let kind = if name.starts_with(".note") { SectionKind::Other } else { SectionKind::Data };
        let id = elf.add_section(Vec::new(), name.clone().into_bytes(), kind);
        elf.append_section_data(id, bytes, 1);
        id
    };
    let ids = sections.iter().map(add).collect::<Vec<_>>();

    let entry = Symbol { name: "main".into(), section: None, offset: 0 };
    let has_entry =
        object.symbols.iter().any(|symbol| symbol.section.is_none() || symbol.name == entry.name);
    for symbol in object.symbols.iter().chain((!has_entry).then_some(&entry)) {
        let length = symbol.section.map_or(object.code.len(), |place| sections[place].len());
        elf.add_symbol(write::Symbol {
            name: symbol.name.clone().into_bytes(),
            value: symbol.offset as u64,
            size: length.saturating_sub(symbol.offset) as u64,
            kind: if symbol.section.is_none() { SymbolKind::Text } else { SymbolKind::Data },
            scope: SymbolScope::Dynamic,
            weak: false,
            section: SymbolSection::Section(symbol.section.map_or(text, |place| ids[place])),
            flags: SymbolFlags::None,
        });
    }
    elf.write().map_err(|cause| Error::new(format!("cannot make an ELF object: {cause}")))
}

pub(super) fn is_object(bytes: &[u8]) -> bool {
    ElfFile32::<Endianness>::parse(bytes).is_ok()
}

pub(super) fn from_elf(bytes: &[u8], device: &Device) -> Result<Object, String> {
    let broken = |cause: object::Error| format!("this is no TPC object: {cause}");
    let elf = ElfFile32::<Endianness>::parse(bytes).map_err(broken)?;
    if elf.section_by_name(".text").is_some_and(|text| text.relocations().next().is_some()) {
        return Err("the code has relocations, which are not supported".to_owned());
    }
    let data =
        |name| elf.section_by_name(name).map(|section| section.data().map_err(broken)).transpose();
    let code = data(".text")?.ok_or("the object has no `.text` section")?.to_vec();
    let mut object = Object::of_code(code);
    for name in [Metadata::SECTION, Parameters::SECTION] {
        object.sections.extend(data(name)?.map(|bytes| (name.to_owned(), bytes.to_vec())));
    }
    match object.metadata().and_then(|metadata| metadata.get("march")) {
        Some(march) if march != 0 && march != u64::from(device.march()) => Err(format!(
            "the object is for another device: its `march` is {march}, and that of {} is {}",
            device.name(),
            device.march()
        )),
        _ => Ok(object),
    }
}
