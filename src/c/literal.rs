//! The values and types of numbers, characters and strings.

use num_bigint::BigInt;
use num_traits::{One, Pow, Zero};

use super::extension::Extension;
use super::rules::Rules;
use super::tree::Constant;
use super::types::{FixedRank, FloatType, IntType, Spelling, Type};
use crate::num::fixed;

/// Conversion of digits takes quadratic time.
const MAX_DIGITS: usize = 20_000;
/// Past this, with at most `MAX_DIGITS` digits, a value is zero or too large for every type.
const MAX_EXPONENT: i64 = 100_000;

/// A number as written: `digits` × radix^−`fraction_digits` × (2 or 10)^`exponent`.
struct Written<'a> {
    radix: u32,
    digits: String,
    fraction_digits: i64,
    exponent: Option<i64>,
    has_point: bool,
    suffix: &'a str,
}

pub(super) fn parse_number(
    text: &str,
    rules: &Rules,
    extension: &dyn Extension,
) -> Result<(Constant, Type), String> {
    if text.len() > MAX_DIGITS {
        return Err(format!("a number may have at most {MAX_DIGITS} digits"));
    }
    let lower = text.replace('\'', "").to_ascii_lowercase();
    let invalid = || format!("`{text}` is not a valid number");
    let written = split_number(&lower).ok_or_else(invalid)?;
    let is_real = written.has_point || written.exponent.is_some();
    if is_real && (written.radix == 2 || written.radix == 16 && written.exponent.is_none()) {
        return Err(invalid());
    }
    let octal = !is_real && written.radix == 10 && written.digits.starts_with('0');
    let radix = if octal { 8 } else { written.radix };
    let digits = BigInt::parse_bytes(written.digits.as_bytes(), radix).ok_or_else(invalid)?;
    match fixed_suffix(written.suffix) {
        Some(_) if !is_real => Err(format!(
            "a fixed-point literal needs a point or an exponent, and `{text}` has neither"
        )),
        Some((rank, signed)) => make_fixed_point(text, &written, digits, rank, signed, rules),
        None if is_real => make_float(&written, &digits, extension).ok_or_else(invalid),
        None => {
            let candidates =
                integer_types(written.suffix, radix == 10, &digits, rules).ok_or_else(invalid)?;
            let int = candidates.into_iter().find(|int| int.holds(&digits));
            let int = int.ok_or_else(|| {
                format!(
                    "`{text}` fits no integer type; the suffix `wb` or `uwb` makes it a _BitInt"
                )
            })?;
            Ok((Constant::Int(digits), Type::Int(int)))
        }
    }
}

fn split_number(text: &str) -> Option<Written<'_>> {
    let (radix, text) = match text.as_bytes() {
        [b'0', b'x', ..] => (16, &text[2..]),
        [b'0', b'b', ..] => (2, &text[2..]),
        _ => (10, text),
    };
    let run = |text: &str, radix| text.find(|c: char| !c.is_digit(radix)).unwrap_or(text.len());
    let (whole, rest) = text.split_at(run(text, radix));
    let after_point = rest.strip_prefix('.');
    let (fraction, mut suffix) =
        after_point.map_or(("", rest), |rest| rest.split_at(run(rest, radix)));
    let mut exponent = None;
    if let Some(signed) = suffix.strip_prefix(if radix == 16 { 'p' } else { 'e' }) {
        let unsigned = signed.strip_prefix(['+', '-']).unwrap_or(signed);
        let digits;
        (digits, suffix) = unsigned.split_at(run(unsigned, 10));
        let size = (!digits.is_empty())
            .then(|| digits.parse().unwrap_or(MAX_EXPONENT).min(MAX_EXPONENT))?;
        exponent = Some(if signed.starts_with('-') { -size } else { size });
    }
    let digits = [whole, fraction].concat();
    Some(Written {
        radix,
        digits,
        fraction_digits: fraction.len() as i64,
        exponent,
        has_point: after_point.is_some(),
        suffix,
    })
}

impl Written<'_> {
    /// The power of 2, for a hexadecimal number, or else of 10, by which to multiply the digits.
    fn power(&self) -> i64 {
        self.exponent.unwrap_or(0) - self.fraction_digits * if self.radix == 16 { 4 } else { 1 }
    }
}

fn fixed_suffix(suffix: &str) -> Option<(FixedRank, bool)> {
    let unsigned = suffix.strip_prefix('u');
    let rank =
        FixedRank::ALL.into_iter().find(|rank| rank.suffix() == unsigned.unwrap_or(suffix))?;
    Some((rank, unsigned.is_none()))
}

fn make_fixed_point(
    text: &str,
    written: &Written,
    digits: BigInt,
    rank: FixedRank,
    signed: bool,
    rules: &Rules,
) -> Result<(Constant, Type), String> {
    let ty = rules.fixed_type(rank, signed, false);
    let factor: BigInt =
        BigInt::from(if written.radix == 16 { 2 } else { 10 }).pow(written.power().unsigned_abs());
    let (numerator, denominator) =
        if written.power() < 0 { (digits, factor) } else { (digits * factor, BigInt::one()) };
    let is_one = numerator == denominator;
    let scaled = if is_one && rank.is_fract() {
        ty.format.greatest()
    } else {
        (numerator << ty.format.scale()) / denominator
    };
    if !ty.format.holds(&scaled) {
        return Err(format!("`{text}` is too large for `{}`", Type::Fixed(ty)));
    }
    Ok((Constant::Int(scaled), Type::Fixed(ty)))
}

fn make_float(
    written: &Written,
    digits: &BigInt,
    extension: &dyn Extension,
) -> Option<(Constant, Type)> {
    let ty = match written.suffix {
        "f" => FloatType::F32,
        "" => FloatType::F64,
        other => extension.float_suffix(other)?,
    };
    let single = ty == FloatType::F32;
    let decimal = format!("{}e{}", written.digits, written.power());
    let value = match written.radix {
        16 => fixed::to_float(digits, written.power(), single),
        _ if single => decimal.parse::<f32>().ok()?.into(),
        _ => decimal.parse().ok()?,
    };
    Some((Constant::Float(value), Type::Float(ty)))
}

/// The types that an integer literal may have, in order of preference.
fn integer_types(
    suffix: &str,
    decimal: bool,
    value: &BigInt,
    rules: &Rules,
) -> Option<Vec<IntType>> {
    let length = suffix.strip_prefix('u').or_else(|| suffix.strip_suffix('u'));
    let unsigned = length.is_some();
    let widths = [32, rules.long_width, rules.long_long_width];
    let widths = match length.unwrap_or(suffix) {
        "" => &widths[..],
        "l" => &widths[1..],
        "ll" => &widths[2..],
        "wb" => {
            let width = value.bits().max(1) as u32 + u32::from(!unsigned);
            return Some(vec![IntType::bit_precise(width, !unsigned)]);
        }
        _ => return None,
    };
    let signs: &[bool] = match (unsigned, decimal && !value.is_zero()) {
        (true, _) => &[false],
        (false, true) => &[true],
        (false, false) => &[true, false],
    };
    let mut spelling = Spelling::NONE;
    spelling.variant = if widths.len() == 1 { Spelling::TWIN } else { 0 };
    let standard = widths.iter().flat_map(|&width| {
        signs.iter().map(move |&signed| IntType { spelling, ..IntType::standard(width, signed) })
    });
    // Clang and GCC read a decimal that is too large for `long long` as unsigned.
    Some(standard.chain([IntType::standard(rules.long_long_width, false)]).collect())
}

/// The bytes of a character or string literal, which still has its quotes.
pub(super) fn unquote(text: &str) -> Result<Vec<u8>, String> {
    let mut rest = &text.as_bytes()[1..text.len() - 1];
    let mut bytes = Vec::new();
    while let [first, tail @ ..] = rest {
        let (byte, length) = if *first == b'\\' { read_escape(tail)? } else { (*first, 0) };
        bytes.push(byte);
        rest = &tail[length..];
    }
    Ok(bytes)
}

/// The byte that the text after a backslash stands for, and how much of the text that takes.
fn read_escape(text: &[u8]) -> Result<(u8, usize), String> {
    let numeric = |skip: usize, radix: u32, most: usize| {
        let digits: String = text[skip..]
            .iter()
            .take(most)
            .map(|&byte| char::from(byte))
            .take_while(|c| c.is_digit(radix))
            .collect();
        let byte = u8::from_str_radix(&digits, radix)
            .map_err(|_| "this escape is not a byte".to_owned())?;
        Ok((byte, skip + digits.len()))
    };
    let byte = match text.first() {
        Some(b'0'..=b'7') => return numeric(0, 8, 3),
        Some(b'x') => return numeric(1, 16, usize::MAX),
        Some(b'a') => 7,
        Some(b'b') => 8,
        Some(b't') => 9,
        Some(b'n') => 10,
        Some(b'v') => 11,
        Some(b'f') => 12,
        Some(b'r') => 13,
        Some(b'e') => 27,
        Some(same @ (b'\\' | b'\'' | b'"' | b'?')) => *same,
        _ => return Err("unknown escape sequence".into()),
    };
    Ok((byte, 1))
}
