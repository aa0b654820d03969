//! Fixed-point formats, and exact arithmetic on the scaled integers that they hold.

use std::fmt;

use num_bigint::BigInt;
use num_traits::float::FloatCore;
use num_traits::{One, Signed, ToPrimitive, Zero};

/// The layout of a fixed-point number, whose value is an integer divided by 2^scale.
///
/// An integer is the case of scale 0.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct FixedFormat {
    width: u32,
    scale: u32,
    signed: bool,
    padded: bool,
}

impl FixedFormat {
    /// Two's complement in `width` bits, `scale` of them after the point.
    ///
    /// # Panics
    /// If `width` is 0.
    pub fn signed(width: u32, scale: u32) -> Self {
        assert!(width >= 1, "a fixed-point format needs a bit");
        Self { width, scale, signed: true, padded: false }
    }

    /// Unsigned in `width` bits, `scale` of them after the point.
    ///
    /// # Panics
    /// If `width` is 0.
    pub fn unsigned(width: u32, scale: u32) -> Self {
        Self { signed: false, ..Self::signed(width, scale) }
    }

    /// Unsigned in `width` bits, of which the top one is padding: written as zero, and not read.
    ///
    /// # Panics
    /// If `width` is under 2.
    pub fn padded(width: u32, scale: u32) -> Self {
        assert!(width >= 2, "a padded format needs two bits");
        Self { width, scale, signed: false, padded: true }
    }

    pub(crate) fn integer(width: u32, signed: bool) -> Self {
        Self { signed, ..Self::signed(width, 0) }
    }

    /// The number of bits, padding included.
    pub fn width(self) -> u32 {
        self.width
    }

    /// The number of bits after the point.
    pub fn scale(self) -> u32 {
        self.scale
    }

    /// Whether the format has negative values.
    pub fn is_signed(self) -> bool {
        self.signed
    }

    /// The number of bits without the padding.
    pub(crate) fn value_width(self) -> u32 {
        self.width - u32::from(self.padded)
    }

    /// The number of bits without the padding and the sign.
    pub(crate) fn magnitude_width(self) -> u32 {
        self.value_width() - u32::from(self.signed)
    }

    pub(crate) fn least(self) -> BigInt {
        if self.signed { -(BigInt::one() << self.magnitude_width()) } else { BigInt::zero() }
    }

    pub(crate) fn greatest(self) -> BigInt {
        (BigInt::one() << self.magnitude_width()) - 1
    }

    pub(crate) fn holds(self, scaled: &BigInt) -> bool {
        (self.signed || !scaled.is_negative())
            && magnitude_bits(scaled) <= self.magnitude_width().into()
    }

    /// Drops the bits that do not fit.
    pub(crate) fn wrap(self, scaled: BigInt) -> BigInt {
        if self.holds(&scaled) {
            return scaled;
        }
        let least = self.least();
        ((scaled - &least) & ((BigInt::one() << self.value_width()) - 1)) + least
    }

    pub(crate) fn saturate(self, scaled: BigInt) -> BigInt {
        scaled.clamp(self.least(), self.greatest())
    }
}

/// `s16.15` has a sign, 16 integer bits and 15 fraction bits; `u0.8` has 8 fraction bits.
impl fmt::Display for FixedFormat {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let integer_bits = i64::from(self.magnitude_width()) - i64::from(self.scale);
        write!(f, "{}{integer_bits}.{}", if self.signed { 's' } else { 'u' }, self.scale)
    }
}

/// How bits below a format's last are dropped. All but the first two go to the nearest value.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Quantisation {
    Down,
    TowardZero,
    TiesUp,
    TiesDown,
    TiesToZero,
    TiesAway,
    TiesToEven,
    TiesToOdd,
}

/// What becomes of a value out of a format's range.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Overflow {
    Wrap,
    /// Wraps back from the end of the range, as a reflection.
    SignMagnitude,
    Saturate,
    /// Saturates to plus or minus the greatest value.
    Symmetric,
    Zero,
}

/// A fixed-point format whose point may lie outside its bits, with the modes that bring a value
/// into it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct ModalFormat {
    pub width: u32,
    pub fraction: i32,
    pub signed: bool,
    pub quantisation: Quantisation,
    pub overflow: Overflow,
    /// How many top bits saturate when the rest wrap.
    pub saturation_bits: u32,
}

impl ModalFormat {
    /// A format that drops the bits at both ends.
    pub(crate) fn new(width: u32, fraction: i32, signed: bool) -> Self {
        let (quantisation, overflow) = (Quantisation::Down, Overflow::Wrap);
        Self { width, fraction, signed, quantisation, overflow, saturation_bits: 0 }
    }

    /// The bits before the point, the sign included.
    pub(crate) fn integer_bits(self) -> i64 {
        i64::from(self.width) - i64::from(self.fraction)
    }
}

/// The bits that two's complement needs for a value, not counting the sign.
pub(crate) fn magnitude_bits(value: &BigInt) -> u64 {
    let is_negated_power = value.is_negative() && value.trailing_zeros() == Some(value.bits() - 1);
    value.bits() - u64::from(is_negated_power)
}

/// Moves the point of a scaled integer, rounding down.
pub(crate) fn rescale(scaled: &BigInt, from: u32, to: u32) -> BigInt {
    if to >= from { scaled << (to - from) } else { scaled >> (from - to) }
}

/// `value` × 2^`scale`, rounded toward zero; `None` for an infinity or a NaN.
pub(crate) fn from_float(value: f64, scale: u32) -> Option<BigInt> {
    let (mantissa, exponent, sign) = value.is_finite().then(|| value.integer_decode())?;
    let shift = i64::from(exponent) + i64::from(scale);
    let mantissa = BigInt::from(mantissa);
    Some(if shift >= 0 { mantissa << shift } else { mantissa >> -shift } * sign)
}

/// The `double`, or with `single` the `float`, nearest to `scaled` × 2^`exponent`; ties go to even.
pub(crate) fn to_float(scaled: &BigInt, exponent: i64, single: bool) -> f64 {
    let (precision, least_exponent) = if single { (24, -149) } else { (53, -1074) };
    let magnitude = scaled.magnitude();
    let dropped =
        (magnitude.bits() as i64 - precision).max(least_exponent - exponent).max(0) as u64;
    let mut kept = magnitude >> dropped;
    if dropped > 0
        && magnitude.bit(dropped - 1)
        && (kept.bit(0) || magnitude.trailing_zeros() < Some(dropped - 1))
    {
        kept += 1u32;
    }
    // Two steps, because the power alone may be out of range where the product is not.
    let power = (exponent + dropped as i64).clamp(-2000, 2000) as i32;
    let power_of_two = |power: i32| f64::from_bits(((1023 + power) as u64) << 52);
    let value =
        kept.to_f64().unwrap_or(0.0) * power_of_two(power / 2) * power_of_two(power - power / 2);
    let value = if single { f64::from(value as f32) } else { value };
    if scaled.is_negative() { -value } else { value }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn padded_formats_wrap_and_saturate_below_the_padding() {
        let format = FixedFormat::padded(8, 7);
        assert_eq!(format.wrap(BigInt::from(-1)), BigInt::from(127));
        assert_eq!(format.wrap(BigInt::from(130)), BigInt::from(2));
        assert_eq!(format.saturate(BigInt::from(130)), BigInt::from(127));
        assert_eq!(format.to_string(), "u0.7");
    }

    #[test]
    fn floats_round_as_the_machine_does() {
        for value in [
            0,
            1,
            -3,
            (1 << 24) + 1,
            (1 << 24) + 3,
            (1 << 53) + 1,
            i64::MAX,
            i64::MIN,
            0x7fff_ffbf_ffff_ffff,
        ] {
            assert_eq!(to_float(&value.into(), 0, true), f64::from(value as f32));
            assert_eq!(to_float(&value.into(), 0, false), value as f64);
        }
        assert_eq!(to_float(&3.into(), -1075, false), f64::from_bits(2));
        assert_eq!(to_float(&1.into(), 128, true), f64::INFINITY);
        assert_eq!(from_float(-0.1, 15), Some(BigInt::from(-3276)));
    }
}
