//! Numbers: bit vectors of any width, fixed-point values, and small floats.

mod bits;
pub(crate) mod fixed;
pub(crate) mod float;
mod parse;

pub use bits::Bits;
pub(crate) use parse::{NumberFault, parse_number};
