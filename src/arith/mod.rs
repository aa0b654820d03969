//! Typed arithmetic on a [`Builder`](crate::Builder), lowered to plain netlist ops.

pub mod hwarith;

pub use crate::num::fixed::FixedFormat;
