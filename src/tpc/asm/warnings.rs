//! What assembles, and is probably not what was meant.

use super::parse::Listing;
use crate::num::float::ElementType;
use crate::source::{Diagnostic, Result, SourceFile, Sources};
use crate::tpc::cast::Conversions;
use crate::tpc::isa::{DataType, Device, Instruction, Slot};
use crate::tpc::rules::Rules;

pub(super) fn find_warnings(
    device: &Device,
    rules: &Rules,
    listing: &Listing,
    file: &SourceFile,
    sources: &mut Sources,
) -> Result<Vec<Diagnostic>> {
    let warning = |at, message| file.locate(Diagnostic::warning(file.span(at), message));
    let ignored = listing
        .ignored
        .clone()
        .map(|at| warning(at, "this switch has no effect in this form".to_owned()));
    let breaches = listing.breaches.list(rules).into_iter().map(|(rule, at)| warning(at, rule));
    let mut warnings: Vec<Diagnostic> = ignored.into_iter().chain(breaches).collect();
    if listing.conversions.is_empty() {
        return Ok(warnings);
    }
    let (table, mut seen) = (Conversions::load(device, sources)?, Vec::new());
    for (instruction, at) in listing.conversions.values() {
        let Some((from, to)) = types(instruction) else { continue };
        let (is_vector, all_lanes) =
            (instruction.slot == Slot::Vector, instruction.has_all_lanes());
        if !table.has(&instruction.mnemonic, is_vector, from, to, all_lanes)
            && !table.faulty.contains(&(from, to))
        {
            let (shape, lanes) =
                (instruction.slot.name(), if all_lanes { " of all lanes" } else { "" });
            let message = format!(
                "{} is not known to have a {shape} conversion{lanes} from {from} to {to}",
                device.name()
            );
            if !seen.contains(&message) {
                seen.push(message.clone());
                warnings.push(
                    warning(at.clone(), message)
                        .with_note("`bitkiln tpc cast` finds a sequence that it has"),
                );
            }
        }
    }
    Ok(warnings)
}

fn types(conversion: &Instruction) -> Option<(ElementType, ElementType)> {
    let (from, implied) = match &*conversion.mnemonic {
        "convert" => (conversion.data_type?.element()?, None),
        "convert_int32" => (ElementType::I32, None),
        "convert_uint32" => (ElementType::U32, None),
        "convert_int16" => (ElementType::I16, Some(ElementType::I8)),
        "convert_uint16" => (ElementType::U16, Some(ElementType::U8)),
        _ => return None,
    };
    Some((from, conversion.target_type().map_or(implied, DataType::element)?))
}
