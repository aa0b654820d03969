//! What a sum computes, as the text of its comment: `3*x0 - 127*x1 + 64`.

use std::fmt::Write;

use super::collect::wrap_to_signed;
use super::{Atom, Term};

/// A longer sum shows only its first terms.
const SHOWN_TERMS: usize = 32;

/// The terms of one atom stand together. `describe` appends the text of an atom.
pub(super) fn write_formula(
    terms: &[Term],
    constant: i128,
    width: u32,
    describe: impl Fn(&mut String, Atom),
) -> String {
    let mut text = String::with_capacity(64);
    let mut groups = terms.chunk_by(|left, right| left.atom == right.atom);
    for group in groups.by_ref().take(SHOWN_TERMS) {
        let value = |term: &Term| (if term.is_negative { -1i128 } else { 1 }) << term.shift;
        let coefficient: i128 = group.iter().map(value).sum();
        push_sign(&mut text, coefficient);
        if coefficient.unsigned_abs() != 1 {
            _ = write!(text, "{}*", coefficient.unsigned_abs());
        }
        describe(&mut text, group[0].atom);
    }
    if let hidden @ 1.. = groups.count() {
        _ = write!(text, " + {hidden} more terms");
    }
    let constant = wrap_to_signed(constant, width);
    if constant != 0 || terms.is_empty() {
        push_sign(&mut text, constant);
        _ = write!(text, "{}", constant.unsigned_abs());
    }
    text
}

fn push_sign(text: &mut String, number: i128) {
    text.push_str(match (text.is_empty(), number < 0) {
        (true, false) => "",
        (true, true) => "-",
        (false, false) => " + ",
        (false, true) => " - ",
    });
}
