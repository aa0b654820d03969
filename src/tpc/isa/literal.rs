//! Integer and floating-point literals.

use crate::num::float::{Direction, FloatFormat};

/// Reads digits in hexadecimal (`0x`), binary (`0b`), octal (`0`) or decimal.
pub(crate) fn parse_integer(text: &str) -> Option<u64> {
    let (radix, digits) = match text.as_bytes() {
        [b'0', b'x' | b'X', ..] => (16, &text[2..]),
        [b'0', b'b' | b'B', ..] => (2, &text[2..]),
        [b'0', _, ..] => (8, text),
        _ => (10, text),
    };
    unsigned(digits, radix)
}

fn unsigned(digits: &str, radix: u32) -> Option<u64> {
    u64::from_str_radix(digits, radix).ok().filter(|_| !digits.starts_with('+'))
}

fn signed(magnitude: u64, negative: bool) -> i64 {
    // Anything this large is out of range for every operand, and is refused there.
    let value = i64::try_from(magnitude).unwrap_or(i64::MAX);
    if negative { -value } else { value }
}

/// The length of the literal that `text` starts with, which may have a signed exponent.
pub(super) fn literal_length(text: &[u8]) -> usize {
    let hexadecimal = matches!(text, [b'0', b'x' | b'X', ..] | [b'x' | b'X', ..]);
    let belongs = |at: usize| match text[at] {
        b'+' | b'-' => !hexadecimal && at > 0 && matches!(text[at - 1], b'e' | b'E'),
        byte => byte.is_ascii_alphanumeric() || byte == b'.' || byte == b'_',
    };
    (0..text.len()).take_while(|&at| belongs(at)).count()
}

/// The value of an integer, or the bits of a float: `12u`, `1.5`, `1.5h`, `1.5bf`.
pub(super) fn plain(text: &str, negative: bool) -> Result<i64, String> {
    if let Some(magnitude) = parse_integer(text) {
        return Ok(signed(magnitude, negative));
    }
    if let Some(magnitude) = text.strip_suffix(['u', 'U']).and_then(parse_integer) {
        if negative {
            return Err(format!("`{text}` is unsigned, and cannot be negative"));
        }
        return Ok(signed(magnitude, false));
    }
    let lower = text.to_ascii_lowercase();
    let formats = [("bf", FloatFormat::BF16), ("h", FloatFormat::F16), ("f", FloatFormat::F32)];
    let (digits, format) = formats
        .into_iter()
        .find_map(|(suffix, format)| Some((lower.strip_suffix(suffix)?, format)))
        .unwrap_or((&lower, FloatFormat::F32));
    // The vendor rounds to f32 first, whatever the suffix.
    match digits.parse::<f32>() {
        Ok(value) if digits.contains(['.', 'e']) => float(digits, value.into(), negative, format),
        _ => Err(format!("`{text}` is not a number")),
    }
}

/// What follows a prefix that names a type.
#[derive(Clone, Copy)]
pub(super) enum Prefixed {
    Integer,
    Float(FloatFormat),
}

/// The kind and the length of the prefix of a literal such as `i32_-12`, `u8_xff` or `f32_1.5`.
pub(super) fn type_prefix(text: &[u8]) -> Option<(Prefixed, usize)> {
    let length = text.iter().take(5).position(|&byte| byte == b'_')?;
    if !matches!(text.get(length + 1)?, b'0'..=b'9' | b'-' | b'+' | b'.' | b'x' | b'X') {
        return None;
    }
    let kind = match &text[..length] {
        [b'i' | b'I' | b'u' | b'U', width @ ..] if [&b"32"[..], b"16", b"8"].contains(&width) => {
            Prefixed::Integer
        }
        [b'f' | b'F', b'3', b'2'] => Prefixed::Float(FloatFormat::F32),
        name if name.eq_ignore_ascii_case(b"bf16") => Prefixed::Float(FloatFormat::BF16),
        _ => return None,
    };
    Some((kind, length + 1))
}

pub(super) fn prefixed(kind: Prefixed, text: &str, negative: bool) -> Result<i64, String> {
    let invalid = || format!("`{text}` is not a number");
    match kind {
        Prefixed::Float(format) => {
            let value = text.parse().ok().filter(|value: &f64| !value.is_nan());
            float(text, value.ok_or_else(invalid)?, negative, format)
        }
        Prefixed::Integer => {
            let magnitude = match text.strip_prefix(['x', 'X']) {
                Some(digits) => unsigned(digits, 16),
                None if negative => parse_integer(text),
                None => unsigned(text, 10),
            };
            Ok(signed(magnitude.ok_or_else(invalid)?, negative))
        }
    }
}

fn float(digits: &str, value: f64, negative: bool, format: FloatFormat) -> Result<i64, String> {
    let magnitude = format.encode(value, Direction::NearestEven);
    let mut significand = digits.bytes().take_while(|byte| !matches!(byte, b'e' | b'E'));
    if magnitude == format.exponent_mask() {
        Err(format!("`{digits}` is too large for its floating-point type"))
    } else if magnitude == 0 && significand.any(|byte| matches!(byte, b'1'..=b'9')) {
        Err(format!("`{digits}` is too small for its floating-point type"))
    } else {
        Ok((magnitude | if negative { format.sign_mask() } else { 0 }) as i64)
    }
}
