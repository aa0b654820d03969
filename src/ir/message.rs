//! The messages of checks, as the evaluator prints them.

use itertools::Itertools;

use super::{Check, Node, Notation, Piece};
use crate::num::Bits;

impl Check {
    /// The message, given the value of each node.
    pub(crate) fn format_message(&self, value: impl Fn(Node) -> Bits) -> String {
        let text = |piece: &Piece| match piece {
            Piece::Text(text) => text.clone(),
            Piece::Value(node, notation) => notation.format(&value(*node)),
        };
        self.message.iter().map(text).collect()
    }
}

impl Notation {
    fn format(&self, value: &Bits) -> String {
        let digits = |radix: u32| value.to_biguint().to_str_radix(radix);
        match self {
            Notation::Unsigned => digits(10),
            Notation::Signed => value.to_bigint().to_string(),
            Notation::Hex => digits(16),
            Notation::Binary => digits(2),
            Notation::PaddedHex => group(&pad(digits(16), '0', value.width().div_ceil(4) as usize)),
            Notation::PaddedBinary => group(&pad(digits(2), '0', value.width() as usize)),
            Notation::Typed(shape) => shape.format(value),
        }
    }
}

fn pad(text: String, filler: char, length: usize) -> String {
    std::iter::repeat_n(filler, length.saturating_sub(text.len())).chain(text.chars()).collect()
}

/// Puts `_` between groups of four digits, as XLS does.
fn group(digits: &str) -> String {
    digits.as_bytes().rchunks(4).rev().map(String::from_utf8_lossy).join("_")
}

/// What a Verilog format can name besides its arguments.
pub(super) struct Surroundings<'a> {
    /// For `%m`.
    pub(super) module: &'a str,
    /// For `$time`.
    pub(super) cycle: u64,
}

/// No field is padded to more characters than this.
const WIDEST_FIELD: usize = 4096;

/// A task's text, as `$write` would print it.
pub(super) fn format_task(
    format: &str,
    arguments: &[Piece],
    value: impl Fn(Node) -> Bits,
    surroundings: &Surroundings,
) -> String {
    let (mut out, mut arguments) = (String::new(), arguments.iter());
    let show = |argument: &Piece, letter: char, field: &str| match argument {
        Piece::Value(node, notation) => {
            format_field(&value(*node), matches!(notation, Notation::Signed), letter, field)
        }
        Piece::Text(text) if text.starts_with('$') && text.ends_with("time") => {
            format_field(&Bits::from_u64(64, surroundings.cycle), false, letter, field)
        }
        Piece::Text(text) => text.trim_matches('"').to_owned(),
    };
    let mut rest = format;
    while let Some((before, after)) = rest.split_once('%') {
        out.push_str(before);
        let letters = after.trim_start_matches(|next: char| next.is_ascii_digit() || next == '-');
        let field = &after[..after.len() - letters.len()];
        let mut letters = letters.chars();
        match letters.next().map(|letter| letter.to_ascii_lowercase()) {
            Some('%') | None => out.push('%'),
            Some('m') => out.push_str(surroundings.module),
            Some(letter) => out.extend(arguments.next().map(|next| show(next, letter, field))),
        }
        rest = letters.as_str();
    }
    out.push_str(rest);
    out.extend(arguments.map(|extra| show(extra, 'd', "")));
    out
}

/// One `%` conversion, where `field` is what stands between the `%` and its letter.
fn format_field(value: &Bits, is_signed: bool, letter: char, field: &str) -> String {
    let width = value.width();
    let in_radix = |bits: u32| (value.to_biguint().to_str_radix(1 << bits), width.div_ceil(bits));
    let (digits, natural) = match letter {
        'h' | 'x' => in_radix(4),
        'o' => in_radix(3),
        'b' => in_radix(1),
        'c' => (char::from(value.word(0) as u8).to_string(), 1),
        's' => (String::from_utf8_lossy(&value.to_biguint().to_bytes_be()).replace('\0', ""), 0),
        't' => (value.to_biguint().to_string(), 20),
        _ if is_signed => {
            let least = Bits::signed_min(width.max(1)).to_bigint();
            (value.to_bigint().to_string(), least.to_string().len() as u32)
        }
        _ => (
            value.to_biguint().to_string(),
            Bits::ones(width).to_biguint().to_string().len() as u32,
        ),
    };
    let asked = field.trim_start_matches('-').parse::<usize>().ok();
    let length = asked.map_or(natural as usize, |asked| asked.min(WIDEST_FIELD));
    if field.starts_with('-') {
        return format!("{digits:<0$}", length.min(WIDEST_FIELD));
    }
    let has_zeros = "hxob".contains(letter) || field.starts_with('0');
    pad(digits, if has_zeros { '0' } else { ' ' }, length)
}
