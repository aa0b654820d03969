//! Integers as XLS IR and `eval --input` write them.

use num_bigint::BigUint;

use super::Bits;

/// Why text is no value of a given width.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum NumberFault {
    NoDigits,
    BadDigit(char, u32),
    TooWide,
}

impl NumberFault {
    pub(crate) fn describe(self, text: &str, width: u32) -> String {
        match self {
            NumberFault::NoDigits => "expected a number".to_owned(),
            NumberFault::BadDigit(digit, 2) => format!("`{digit}` is not a binary digit"),
            NumberFault::BadDigit(digit, 16) => format!("`{digit}` is not a hexadecimal digit"),
            NumberFault::BadDigit(digit, _) => format!("`{digit}` is not a decimal digit"),
            NumberFault::TooWide if text.len() > 40 => {
                format!("the number does not fit in {width} bits")
            }
            NumberFault::TooWide => format!("{text} does not fit in {width} bits"),
        }
    }
}

/// A decimal, `0x` or `0b` number, with any `_` between digits. It must fit the width: as an
/// unsigned value, or in two's complement if it is negative.
pub(crate) fn parse_number(text: &str, width: u32) -> Result<Bits, NumberFault> {
    let unsigned = text.strip_prefix('-').unwrap_or(text);
    let (radix, digits) = match unsigned.as_bytes() {
        [b'0', b'x' | b'X', ..] => (16, &unsigned[2..]),
        [b'0', b'b' | b'B', ..] => (2, &unsigned[2..]),
        _ => (10, unsigned),
    };
    if let (10, Ok(value), 1..=63) = (radix, text.parse::<i64>(), width)
        && !text.starts_with('+')
    {
        let fits = (-(1 << (width - 1))..=i64::MAX >> (63 - width)).contains(&value);
        return fits.then(|| Bits::from_i64(width, value)).ok_or(NumberFault::TooWide);
    }
    let mut values = Vec::new();
    for digit in digits.chars().filter(|&digit| digit != '_') {
        let value = digit.to_digit(radix).ok_or(NumberFault::BadDigit(digit, radix))?;
        if value > 0 || !values.is_empty() {
            values.push(value as u8);
        }
    }
    if digits.bytes().all(|digit| digit == b'_') {
        return Err(NumberFault::NoDigits);
    }
    // Before the conversion, which takes quadratic time in decimal.
    if values.len().saturating_sub(1) as u64 * u64::from(radix.ilog2()) > u64::from(width) {
        return Err(NumberFault::TooWide);
    }
    let magnitude = BigUint::from_radix_be(&values, radix).ok_or(NumberFault::NoDigits)?;
    let value = Bits::from_biguint(width, &magnitude);
    let is_negative = unsigned.len() < text.len();
    let fits_sign = !is_negative || value.is_zero() || value.neg().sign();
    if magnitude.bits() > u64::from(width) || !fits_sign {
        return Err(NumberFault::TooWide);
    }
    Ok(if is_negative { value.neg() } else { value })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_byte_value_reads_in_every_base_and_no_other_fits() {
        for value in -300i64..300 {
            let sign = if value < 0 { "-" } else { "" };
            let size = value.abs();
            for text in
                [format!("{value}"), format!("{sign}0x0_{size:x}"), format!("{sign}0b{size:b}")]
            {
                let fits = (-128..256).contains(&value);
                let expected =
                    if fits { Ok(Bits::from_i64(8, value)) } else { Err(NumberFault::TooWide) };
                assert_eq!(parse_number(&text, 8), expected, "{text}");
            }
        }
    }

    #[test]
    fn malformed_numbers_say_why() {
        assert_eq!(parse_number("0b102", 8), Err(NumberFault::BadDigit('2', 2)));
        assert_eq!(parse_number("0x", 8), Err(NumberFault::NoDigits));
        assert_eq!(parse_number("1", 0), Err(NumberFault::TooWide));
        assert_eq!(parse_number("0", 0), Ok(Bits::zero(0)));
    }
}
