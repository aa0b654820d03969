//! Small floats and integers under each rounding mode.
//!
//! An `f64` holds every value of every type here exactly, so a conversion is a `decode`, which
//! never rounds, and an `encode`, which rounds once.

mod element;
mod format;
mod rounding;
#[cfg(test)]
mod tests;

pub use element::ElementType;
pub(crate) use format::{FloatFormat, add_to_odd};
pub(crate) use rounding::Direction;
pub use rounding::Rounding;
