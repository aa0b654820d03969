//! What a sum computes, as the text of its comment: `3*x0 - 127*x1 + 64`.

use std::fmt::Write;

use indexmap::IndexMap;
use rustc_hash::FxBuildHasher;

use super::collect::centred;
use super::{Atom, Term};

/// A longer sum shows only its first terms.
const SHOWN_TERMS: usize = 32;

/// `describe` gives the text of an atom.
pub(super) fn write_formula(
    terms: &[Term],
    constant: i128,
    width: u32,
    describe: impl Fn(Atom) -> String,
) -> String {
    let mut coefficients: IndexMap<Atom, i128, FxBuildHasher> = IndexMap::default();
    for term in terms {
        *coefficients.entry(term.atom).or_default() +=
            (if term.is_negative { -1 } else { 1 }) << term.shift;
    }
    let mut text = String::new();
    let mut append = |coefficient: i128, name: &str| {
        text.push_str(match (text.is_empty(), coefficient < 0) {
            (true, false) => "",
            (true, true) => "-",
            (false, false) => " + ",
            (false, true) => " - ",
        });
        _ = match coefficient.unsigned_abs() {
            size if name.is_empty() => write!(text, "{size}"),
            1 => write!(text, "{name}"),
            size => write!(text, "{size}*{name}"),
        };
    };
    for (&atom, &coefficient) in coefficients.iter().take(SHOWN_TERMS) {
        append(coefficient, &describe(atom));
    }
    if coefficients.len() > SHOWN_TERMS {
        append(1, &format!("{} more terms", coefficients.len() - SHOWN_TERMS));
    }
    let constant = centred(constant, width);
    if constant != 0 || coefficients.is_empty() {
        append(constant, "");
    }
    text
}
