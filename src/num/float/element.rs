//! The types of a TPC's scalars and vector elements.

use std::fmt;
use std::str::FromStr;

use itertools::Itertools;
use serde::Deserialize;

use super::{Direction, FloatFormat};

/// The type of a scalar, or of the elements of a vector or tensor.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Deserialize)]
#[serde(try_from = "String")]
#[non_exhaustive]
pub enum ElementType {
    /// IEEE single precision.
    F32,
    /// The upper half of an `f32`.
    Bf16,
    /// IEEE half precision.
    F16,
    /// An 8-bit float with 4 exponent bits, bias 7.
    F8_143,
    /// An 8-bit float with 5 exponent bits, bias 15.
    F8_152,
    /// Signed, 32 bits.
    I32,
    /// Signed, 16 bits.
    I16,
    /// Signed, 8 bits.
    I8,
    /// Unsigned, 32 bits.
    U32,
    /// Unsigned, 16 bits.
    U16,
    /// Unsigned, 8 bits.
    U8,
}

impl ElementType {
    pub(crate) const ALL: [Self; 11] = {
        use ElementType::*;
        [F32, Bf16, F16, F8_143, F8_152, I32, I16, I8, U32, U16, U8]
    };

    /// The name that the command line, the tables and listings use.
    pub fn name(self) -> &'static str {
        match self {
            Self::F32 => "f32",
            Self::Bf16 => "bf16",
            Self::F16 => "f16",
            Self::F8_143 => "f8_143",
            Self::F8_152 => "f8_152",
            Self::I32 => "i32",
            Self::I16 => "i16",
            Self::I8 => "i8",
            Self::U32 => "u32",
            Self::U16 => "u16",
            Self::U8 => "u8",
        }
    }

    /// The size of one element.
    pub const fn bytes(self) -> usize {
        match self {
            Self::F32 | Self::I32 | Self::U32 => 4,
            Self::Bf16 | Self::F16 | Self::I16 | Self::U16 => 2,
            Self::F8_143 | Self::F8_152 | Self::I8 | Self::U8 => 1,
        }
    }

    pub(crate) const fn bits(self) -> u32 {
        8 * self.bytes() as u32
    }

    pub(crate) const fn is_float(self) -> bool {
        self.float_format().is_some()
    }

    /// Whether it has negative values, as every float does.
    pub(crate) const fn is_signed(self) -> bool {
        !matches!(self, Self::U32 | Self::U16 | Self::U8)
    }

    pub(crate) const fn float_format(self) -> Option<FloatFormat> {
        match self {
            Self::F32 => Some(FloatFormat::F32),
            Self::Bf16 => Some(FloatFormat::BF16),
            Self::F16 => Some(FloatFormat::F16),
            Self::F8_143 => Some(FloatFormat::F8_143),
            Self::F8_152 => Some(FloatFormat::F8_152),
            _ => None,
        }
    }

    /// The least and greatest value of an integer type.
    pub(crate) const fn integer_range(self) -> Option<(i64, i64)> {
        match (self.is_float(), self.is_signed()) {
            (true, _) => None,
            (false, true) => Some((-(1 << (self.bits() - 1)), (1 << (self.bits() - 1)) - 1)),
            (false, false) => Some((0, (1 << self.bits()) - 1)),
        }
    }

    /// The bits of a word that an element occupies.
    pub(crate) const fn mask(self) -> u32 {
        u32::MAX >> (32 - self.bits())
    }

    /// The low bits of `bits` as an integer of this size and signedness.
    pub(crate) const fn extend(self, bits: u32) -> i64 {
        let unused = 32 - self.bits();
        if self.is_signed() {
            ((bits << unused) as i32 >> unused) as i64
        } else {
            (bits << unused >> unused) as i64
        }
    }

    /// The exact value of the low bits of `bits`.
    pub(crate) fn decode(self, bits: u32) -> f64 {
        match self.float_format() {
            Some(format) => format.decode(bits as u64),
            None => self.extend(bits) as f64,
        }
    }

    /// Rounds once. An integer saturates, and is 0 for a NaN; a float overflows as in IEEE 754.
    pub(crate) fn encode(self, value: f64, direction: Direction) -> u32 {
        match self.float_format() {
            Some(format) => format.encode(value, direction) as u32,
            None => self.saturate(direction.round(value) as i64),
        }
    }

    /// The bits of the integer of this type that is nearest to `value`.
    pub(crate) fn saturate(self, value: i64) -> u32 {
        let nearest = match self.integer_range() {
            Some((least, _)) if value < least => least,
            Some((_, greatest)) if value > greatest => greatest,
            _ => value,
        };
        nearest as u32 & self.mask()
    }
}

impl fmt::Display for ElementType {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

impl FromStr for ElementType {
    type Err = String;

    fn from_str(name: &str) -> Result<Self, String> {
        Self::ALL.into_iter().find(|ty| ty.name().eq_ignore_ascii_case(name)).ok_or_else(|| {
            format!("unknown type `{name}`; the types are {}", Self::ALL.iter().format(", "))
        })
    }
}

impl TryFrom<String> for ElementType {
    type Error = String;

    fn try_from(name: String) -> Result<Self, String> {
        name.parse()
    }
}
