//! Bytes to bundles, and bundles to a listing that assembles to the same bytes.

use std::fmt::Write;

use itertools::Itertools;
use rustc_hash::FxHashSet;

use super::Object;
use crate::tpc::isa::{BUNDLE_BYTES, Bundle, Device, Half, Operand, Parameters, Reach, Word};

pub(crate) struct Decoded {
    pub(crate) address: usize,
    /// `None` if the bytes are no instruction.
    pub(crate) bundle: Option<Bundle>,
    /// Where a jump goes, or the address just past the body of a loop.
    pub(crate) target: Option<usize>,
    /// The kinds of this bundle and the next, if the two are compressed.
    pair: Option<[usize; 2]>,
}

fn describe_bundle(device: &Device, address: usize, bundle: Option<Bundle>) -> Decoded {
    let reference = bundle.iter().flat_map(Bundle::iter).find_map(|instruction| {
        let (position, reach) = device.reference_of(instruction)?;
        let Operand::Imm(distance) = instruction.operands[position] else { return None };
        match reach {
            Reach::Offset => address.checked_add_signed(distance as isize),
            Reach::Address => distance.try_into().ok(),
            Reach::LoopEnd => (distance > 0).then(|| address + distance as usize + BUNDLE_BYTES),
        }
    });
    Decoded { address, bundle, target: reference, pair: None }
}

/// The two bundles that 32 bytes hold, if they are compressed and no bit is lost.
fn expand(device: &Device, address: usize, bytes: &[u8; BUNDLE_BYTES]) -> Option<[Decoded; 2]> {
    let halves = device.expand(bytes)?;
    let half = |place: usize| {
        let ((kind, word), start) = (halves[place], place * Half::BYTES);
        let (bundle, footprint) = device.decode(&word)?;
        let is_exact = device.halves_for(&footprint).contains(&kind)
            && device.halves()[kind].pack(&word) == bytes[start..start + Half::BYTES];
        is_exact.then(|| describe_bundle(device, address + start, Some(bundle)))
    };
    Some([Decoded { pair: Some(halves.map(|half| half.0)), ..half(0)? }, half(1)?])
}

pub(crate) fn decode<'a>(device: &'a Device, code: &'a [u8]) -> impl Iterator<Item = Decoded> + 'a {
    (0..).step_by(BUNDLE_BYTES).zip(code.chunks(BUNDLE_BYTES)).flat_map(|(address, bytes)| {
        let whole = bytes.first_chunk();
        if let Some([first, second]) = whole.and_then(|bytes| expand(device, address, bytes)) {
            return [Some(first), Some(second)].into_iter().flatten();
        }
        let bundle = whole.and_then(|bytes| device.decode(&Word::from_bytes(bytes)));
        [Some(describe_bundle(device, address, bundle.map(|found| found.0))), None]
            .into_iter()
            .flatten()
    })
}

fn label(address: usize) -> String {
    format!(".L{address:04x}")
}

/// The listing. With `show_bytes`, a comment gives each bundle's address and bytes.
pub(crate) fn disassemble(device: &Device, object: &Object, show_bytes: bool) -> String {
    let code = &object.code;
    // Only the text of each bundle is kept, but for the jumps: their labels are not known yet.
    let (mut body, mut lines, mut jumps) = (String::new(), Vec::new(), Vec::new());
    for Decoded { address, bundle, target, pair } in decode(device, code) {
        match (bundle, target) {
            (Some(bundle), Some(target)) => jumps.push((address, bundle, target)),
            (Some(bundle), None) => drop(write!(body, "{bundle}")),
            (None, _) => {
                let bytes = code[address..].iter().take(BUNDLE_BYTES);
                body += &format!(".byte {}", bytes.map(|byte| format!("{byte:#04x}")).join(", "));
            }
        }
        lines.push((address, body.len(), pair));
    }
    let starts_line = |address: usize| {
        address == code.len() || lines.binary_search_by_key(&address, |line| line.0).is_ok()
    };
    let labels: FxHashSet<usize> =
        jumps.iter().map(|jump| jump.2).filter(|&target| starts_line(target)).collect();

    let (mut text, mut jumps, mut start) =
        (String::with_capacity(body.len() + 4 * lines.len()), jumps.into_iter().peekable(), 0);
    if let Some(parameters) = object.parameters() {
        text.extend([format!("{} {parameters}", Parameters::COMMENT).trim_end(), "\n"]);
    }
    let metadata = object.metadata();
    text += if metadata.is_some() { ".text\n.globl main\nmain:\n" } else { "" };
    for (place, &(address, end, pair)) in lines.iter().enumerate() {
        if labels.contains(&address) {
            text += &format!("{}:\n", label(address));
        }
        if let Some(kinds) = pair {
            text +=
                &format!("  .pair {}\n", kinds.map(|kind| &*device.halves()[kind].name).join(", "));
        }
        text.extend(["  ", &body[start..end]]);
        if let Some((_, mut bundle, target)) = jumps.next_if(|jump| jump.0 == address) {
            for instruction in
                bundle.slots.iter_mut().flatten().filter(|_| labels.contains(&target))
            {
                if let Some((position, _)) = device.reference_of(instruction) {
                    instruction.operands[position] = Operand::Label(label(target).into());
                }
            }
            text += &bundle.to_string();
        }
        if show_bytes {
            let bytes = &code[address..lines.get(place + 1).map_or(code.len(), |next| next.0)];
            text += &format!(
                "  // {address:#06x} {}",
                bytes.iter().map(|byte| format!("{byte:02x}")).join("")
            );
        }
        text.push('\n');
        start = end;
    }
    if labels.contains(&code.len()) {
        text += &format!("{}:\n", label(code.len()));
    }
    text + &metadata.map(|metadata| metadata.to_string()).unwrap_or_default()
}
