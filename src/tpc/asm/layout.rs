//! Addresses: pairing bundles for compression, and the distances of jumps and loops.

use super::parse::{Item, Listing, Place};
use super::{Object, Symbol};
use crate::tpc::isa::{BUNDLE_BYTES, Device, Fault, Footprint, Half, Metadata, Reach, Reference};

pub(super) fn lay_out(
    device: &Device,
    listing: &mut Listing,
    compress: bool,
) -> Result<Object, Fault> {
    if compress {
        pair(listing)?;
    }
    let mut addresses = vec![0usize];
    for item in &listing.items {
        let here = addresses[addresses.len() - 1];
        addresses.push(match item {
            Item::Bundle { half: None, .. } => here + BUNDLE_BYTES,
            Item::Bundle { .. } => here + Half::BYTES,
            Item::Data(bytes) => here + bytes.len(),
            Item::Align(bytes) => here.next_multiple_of(*bytes),
        });
    }
    for (item, reference) in &listing.references {
        let Some(target) = target(listing, reference)? else { continue };
        let (here, there) = (addresses[*item] as i64, addresses[target] as i64);
        let distance = match reference.reach {
            Reach::Offset => there - here,
            Reach::Address => there,
            Reach::LoopEnd => there - here - BUNDLE_BYTES as i64,
        };
        let cause = match distance {
            ..=0 if reference.reach == Reach::LoopEnd => {
                "a loop must end after the bundle that follows it".to_owned()
            }
            _ => format!("this label is {distance} bytes away, which is too far"),
        };
        let bits =
            reference.place(distance).filter(|_| distance > 0 || reference.reach != Reach::LoopEnd);
        let bits = bits.ok_or_else(|| Fault::at(reference.at.clone(), cause))?;
        if let Item::Bundle { word, .. } = &mut listing.items[*item] {
            *word = *word | bits;
        }
    }

    let mut code = Vec::with_capacity(addresses[listing.items.len()]);
    let nop = device.fill(&Footprint::default()).to_bytes();
    for (item, &end) in listing.items.iter().zip(&addresses[1..]) {
        match item {
            Item::Bundle { word, half: None, .. } => code.extend(word.to_bytes()),
            Item::Bundle { word, half: Some(kind), .. } => {
                code.extend(device.halves()[usize::from(*kind)].pack(word))
            }
            Item::Data(bytes) => code.extend(bytes),
            Item::Align(_) => code.extend((code.len()..end).map(|at| nop[at % BUNDLE_BYTES])),
        }
    }
    let symbol = |&name: &&str| {
        let (section, offset) = match *listing.labels.get(name)? {
            Place::Code(item) => (None, addresses[item]),
            Place::Data { section, offset } => (Some(section), offset),
        };
        Some(Symbol { name: name.to_owned(), section, offset })
    };
    let symbols = itertools::Itertools::unique(listing.globals.iter()).filter_map(symbol).collect();
    let mut sections = std::mem::take(&mut listing.sections);
    sections.extend(
        listing
            .metadata
            .iter()
            .map(|metadata| (Metadata::SECTION.to_owned(), metadata.bytes().to_vec())),
    );
    Ok(Object { code, sections, symbols, warnings: Vec::new() })
}

/// The item that a reference names, unless it is a number.
fn target(listing: &Listing, reference: &Reference) -> Result<Option<usize>, Fault> {
    let Some(name) = reference.label else { return Ok(None) };
    match listing.labels.get(name) {
        Some(&Place::Code(item)) => Ok(Some(item)),
        Some(_) => {
            Err(Fault::at(reference.at.clone(), format!("the label `{name}` is not in `.text`")))
        }
        None => Err(Fault::at(reference.at.clone(), format!("the label `{name}` is not defined"))),
    }
}

/// Compresses neighbours two by two. The first bundle, a jump's target, and the delay bundle and
/// both ends of a loop's body stay whole, as do jumps, loops and `halt`.
fn pair(listing: &mut Listing) -> Result<(), Fault> {
    let moved =
        |at| Fault::at(at, "compression moves bundles, so each jump and loop must name a label");
    if let Some(at) = listing.computed_jump.clone() {
        return Err(moved(at));
    }
    let mut whole = vec![0];
    for (item, reference) in &listing.references {
        let target = target(listing, reference)?.ok_or_else(|| moved(reference.at.clone()))?;
        whole.push(target);
        if reference.reach == Reach::LoopEnd {
            whole.extend([item + 1, item + 2, target.saturating_sub(1)]);
        }
    }
    for item in whole {
        if let Some(Item::Bundle { halves, .. }) = listing.items.get_mut(item) {
            *halves = 0;
        }
    }
    for first in 1..listing.items.len() {
        if let [
            Item::Bundle { halves: first_kinds @ 1.., half: first @ None, .. },
            Item::Bundle { halves: second_kinds @ 1.., half: second @ None, .. },
            ..,
        ] = &mut listing.items[first..]
        {
            [*first, *second] =
                [*first_kinds, *second_kinds].map(|kinds| Some(kinds.trailing_zeros() as u8));
        }
    }
    Ok(())
}
