//! Fixed-point arithmetic: the intrinsics of DSP-C and Embedded-C.
//!
//! Each function takes the exact result, rounds it **down** to the scale of the result's format,
//! and then keeps the low bits or, if its name ends in `_sat`, clamps. Operands may have any
//! formats, so [`div`] and [`div_sat`] are the signed and the unsigned divisions alike. Constant
//! operands give a constant.
//!
//! ```
//! use bitkiln::arith::fixed::{self, FixedFormat};
//! use bitkiln::{Bits, Builder};
//!
//! let mut builder = Builder::new("square");
//! let q15 = FixedFormat::signed(16, 15);
//! let minus_one = fixed::constant(&mut builder, q15, -0x8000);
//! let square = fixed::mul_sat(&mut builder, minus_one, minus_one, q15);
//! assert_eq!(builder.as_constant(square.node()), Some(&Bits::from_u64(16, 0x7fff)));
//! ```

mod exact;
mod modes;

pub(crate) use exact::Exact;
pub(crate) use modes::Scaled;

use super::float::{self, Layout};
use super::hwarith::Operator;
use crate::ir::{Builder, Node, Shape};
use crate::num::Bits;
pub use crate::num::fixed::FixedFormat;

/// A node of a [`Builder`], read as a fixed-point number.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Value {
    node: Node,
    format: FixedFormat,
}

impl Value {
    /// Reads a node as a scaled integer.
    ///
    /// # Panics
    /// If the node is not as wide as the format.
    pub fn new(builder: &Builder, node: Node, format: FixedFormat) -> Value {
        assert_eq!(builder.width(node), format.width(), "a node as wide as its format");
        Value { node, format }
    }

    /// The bits of the scaled integer.
    pub fn node(self) -> Node {
        self.node
    }

    /// The width, the scale and the sign.
    pub fn format(self) -> FixedFormat {
        self.format
    }
}

pub(crate) fn shape(format: FixedFormat) -> Shape {
    Shape::Number { width: format.width(), signed: format.is_signed(), scale: format.scale() }
}

/// Adds an input port.
pub fn input(builder: &mut Builder, name: &str, format: FixedFormat) -> Value {
    Value { node: builder.shaped_input(name, shape(format)), format }
}

/// Adds an output port.
pub fn output(builder: &mut Builder, name: &str, value: Value) {
    builder.shaped_output(name, shape(value.format), value.node);
}

/// The number `scaled` / 2^scale, wrapped to the format.
pub fn constant(builder: &mut Builder, format: FixedFormat, scaled: i64) -> Value {
    let bits = Bits::from_i64(format.value_width(), scaled).resize(format.width(), false);
    Value { node: builder.constant(bits), format }
}

/// Defines the wrapping and the saturating function of each operator.
macro_rules! operators {
    ($($operator:ident $wrapping:ident $saturating:ident $what:literal)*) => {$(
        #[doc = concat!("The ", $what, ", wrapped.")]
        pub fn $wrapping(builder: &mut Builder, left: Value, right: Value, to: FixedFormat) -> Value {
            Exact::binary(builder, Operator::$operator, left, right, to).wrap(builder)
        }

        #[doc = concat!("The ", $what, ", clamped.")]
        pub fn $saturating(builder: &mut Builder, left: Value, right: Value, to: FixedFormat) -> Value {
            Exact::binary(builder, Operator::$operator, left, right, to).clamp(builder)
        }
    )*};
}

operators! {
    Add add add_sat "sum"
    Sub sub sub_sat "difference"
    Mul mul mul_sat "product"
    Div div div_sat "quotient (any value for a zero divisor, but never X)"
}

/// The value in another format, wrapped.
pub fn convert(builder: &mut Builder, value: Value, to: FixedFormat) -> Value {
    Exact::convert(builder, value, to).wrap(builder)
}

/// The value in another format, clamped.
pub fn saturate(builder: &mut Builder, value: Value, to: FixedFormat) -> Value {
    Exact::convert(builder, value, to).clamp(builder)
}

/// The value times 2^`amount`, clamped. The amount is unsigned, and may have any size.
pub fn shl_sat(builder: &mut Builder, value: Value, amount: Node) -> Value {
    Exact::shift_left(builder, value, amount).clamp(builder)
}

/// An IEEE-754 number, rounded **toward zero**. Out of range it gives any value.
///
/// # Panics
/// If `bits` is not 32 or 64 bits wide.
pub fn from_float(builder: &mut Builder, bits: Node, to: FixedFormat) -> Value {
    Exact::from_float(builder, bits, to).wrap(builder)
}

/// An IEEE-754 number, rounded **toward zero** and clamped. NaN gives zero.
///
/// # Panics
/// If `bits` is not 32 or 64 bits wide.
pub fn from_float_sat(builder: &mut Builder, bits: Node, to: FixedFormat) -> Value {
    Exact::from_float(builder, bits, to).clamp(builder)
}

/// The bits of the nearest IEEE-754 binary32 number; ties go to even.
pub fn to_f32(builder: &mut Builder, value: Value) -> Node {
    to_float(builder, value, Layout::of_width(32))
}

/// The bits of the nearest IEEE-754 binary64 number; ties go to even.
pub fn to_f64(builder: &mut Builder, value: Value) -> Node {
    to_float(builder, value, Layout::of_width(64))
}

pub(crate) fn to_float(builder: &mut Builder, value: Value, to: Layout) -> Node {
    let scaled = exact::scaled_integer(builder, value);
    float::from_scaled(builder, scaled, value.format.scale(), to)
}
