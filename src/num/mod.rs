//! Numbers: bit vectors of any width, fixed-point values, and small floats.

mod bits;
pub(crate) mod fixed;
pub(crate) mod float;

pub use bits::Bits;
