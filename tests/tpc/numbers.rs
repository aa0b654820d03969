//! The element types, modelled with `rustc_apfloat` and the machine's own arithmetic.

use rustc_apfloat::ieee::{BFloat, Double, Float8E5M2, Half, IeeeFloat, Semantics, Single};
use rustc_apfloat::{Float, FloatConvert, Round};

/// Four exponent bits and three of fraction, with infinities.
pub struct E4M3;

impl Semantics for E4M3 {
    const BITS: usize = 8;
    const EXP_BITS: usize = 4;
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Element {
    /// As in the names of intrinsics.
    pub name: &'static str,
    /// As in the names of vector types.
    pub stem: &'static str,
    pub bytes: usize,
}

macro_rules! elements {
    ($($constant:ident $name:literal $stem:literal $bytes:literal)*) => {
        $(pub const $constant: Element = Element { name: $name, stem: $stem, bytes: $bytes };)*
        const ALL: [Element; 11] = [$($constant),*];
    };
}

elements! {
    I8 "i8" "char" 1  U8 "u8" "uchar" 1  I16 "i16" "short" 2  U16 "u16" "ushort" 2
    I32 "i32" "int" 4  U32 "u32" "uint" 4  F32 "f32" "float" 4  BF16 "bf16" "bfloat" 2
    F16 "f16" "half" 2  F8 "f8" "minifloat" 1  H8 "h8" "minihalf" 1
}

pub fn elements_of(device: &str) -> &'static [Element] {
    &ALL[..match device {
        "goya" => 7,
        "gaudi" => 8,
        "gaudi2" => 11,
        _ => 9,
    }]
}

fn narrow<F: Float>(value: f64, round: Round) -> u32
where
    Double: FloatConvert<F>,
{
    let converted: F = Double::from_bits(value.to_bits().into()).convert_r(round, &mut false).value;
    converted.to_bits() as u32
}

fn widen<F: FloatConvert<Double>>(bits: u32) -> f64 {
    f64::from_bits(F::from_bits(bits.into()).convert(&mut false).value.to_bits() as u64)
}

impl Element {
    pub fn is_float(self) -> bool {
        !self.name.starts_with(['i', 'u'])
    }

    pub fn lanes(self) -> usize {
        256 / self.bytes
    }

    pub fn vector(self, count: usize) -> String {
        format!("{}{count}", self.stem)
    }

    pub fn decode(self, bits: u32) -> f64 {
        let unused = 32 - 8 * self.bytes;
        match self.name {
            "f32" => widen::<Single>(bits),
            "bf16" => widen::<BFloat>(bits),
            "f16" => widen::<Half>(bits),
            "f8" => widen::<IeeeFloat<E4M3>>(bits),
            "h8" => widen::<Float8E5M2>(bits),
            name if name.starts_with('i') => f64::from((bits << unused) as i32 >> unused),
            _ => bits.into(),
        }
    }

    /// Rounded once, and saturated if the type is an integer.
    pub fn round(self, value: f64, round: Round) -> u32 {
        let size = 2f64.powi(8 * self.bytes as i32);
        let least = if self.name.starts_with('i') { -size / 2.0 } else { 0.0 };
        let whole = match round {
            Round::NearestTiesToEven => value.round_ties_even(),
            Round::NearestTiesToAway => value.round(),
            Round::TowardZero => value.trunc(),
            Round::TowardPositive => value.ceil(),
            Round::TowardNegative => value.floor(),
        };
        match self.name {
            "f32" => narrow::<Single>(value, round),
            "bf16" => narrow::<BFloat>(value, round),
            "f16" => narrow::<Half>(value, round),
            "f8" => narrow::<IeeeFloat<E4M3>>(value, round),
            "h8" => narrow::<Float8E5M2>(value, round),
            _ => whole.clamp(least, least + size - 1.0).rem_euclid(size) as u32,
        }
    }

    pub fn encode(self, value: f64) -> u32 {
        self.round(value, Round::NearestTiesToEven)
    }

    /// Values of both signs and of many sizes, with halves among them, that the type holds.
    pub fn samples(self, count: usize) -> Vec<f64> {
        let value = |at: usize| {
            ((at * 7919 % 1009) as f64 - 400.0) * [0.5, 0.125, 1.0, 97.0, 0.25, 4099.0][at % 6]
        };
        let held = (0..).map(|at| self.decode(self.encode(value(at))));
        held.filter(|value| value.is_finite()).take(count).collect()
    }
}
