//! The source type behind a flat port, so that its values can be read and printed as users
//! write them.

use std::sync::Arc;

use itertools::Itertools;
use num_bigint::BigUint;

use crate::num::Bits;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Shape {
    /// Bits with no sign, written as XLS writes them: `bits[8]:0x2a`.
    Bits(u32),
    /// An integer divided by 2^`scale`, written in decimal.
    Number { width: u32, signed: bool, scale: u32 },
    /// IEEE-754 binary32.
    Float32,
    /// IEEE-754 binary64.
    Float64,
    /// An XLS token: no bits.
    Token,
    /// A tuple or struct, with element 0 in the high bits.
    Tuple(Arc<[Shape]>),
    /// An array of this many elements, with element 0 in the low bits.
    Array(Arc<Shape>, u32),
}

impl Shape {
    /// The flattened width. Front ends check it against the limits before they build a shape.
    pub(crate) fn width(&self) -> u32 {
        match self {
            Shape::Bits(width) | Shape::Number { width, .. } => *width,
            Shape::Float32 => 32,
            Shape::Float64 => 64,
            Shape::Token => 0,
            Shape::Tuple(elements) => elements.iter().map(Shape::width).sum(),
            Shape::Array(element, count) => element.width() * count,
        }
    }

    /// A value of this shape, as `eval --input` reads it.
    pub(crate) fn format(&self, value: &Bits) -> String {
        match self {
            Shape::Bits(width) => format!("bits[{width}]:{:#x}", value.to_biguint()),
            Shape::Number { signed: true, scale, .. } if value.sign() => {
                format!("-{}", decimal(&value.neg(), *scale))
            }
            Shape::Number { scale, .. } => decimal(value, *scale),
            Shape::Float32 => format!("{:?}", f32::from_bits(value.word(0) as u32)),
            Shape::Float64 => format!("{:?}", f64::from_bits(value.word(0))),
            Shape::Token => "token".to_owned(),
            Shape::Tuple(elements) => {
                let mut low = value.width();
                let mut texts = elements.iter().map(|element| {
                    low -= element.width();
                    element.format(&value.slice(low, element.width()))
                });
                format!("({})", texts.join(", "))
            }
            Shape::Array(element, count) => {
                let width = element.width();
                let mut texts =
                    (0..*count).map(|index| element.format(&value.slice(index * width, width)));
                format!("[{}]", texts.join(", "))
            }
        }
    }
}

/// The exact decimal form of `magnitude` / 2^`scale`.
fn decimal(magnitude: &Bits, scale: u32) -> String {
    let whole = magnitude.shr(scale).to_biguint();
    if scale == 0 {
        return whole.to_string();
    }
    // f / 2^s = f * 5^s / 10^s
    let digits =
        (magnitude.slice(0, scale).to_biguint() * BigUint::from(5u8).pow(scale)).to_string();
    let fraction = "0".repeat(scale as usize - digits.len()) + &digits;
    format!("{whole}.{:0<1}", fraction.trim_end_matches('0'))
}
