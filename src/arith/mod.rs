//! Typed arithmetic on a [`Builder`](crate::Builder), lowered to plain netlist ops.

pub mod fixed;
pub(crate) mod float;
pub mod hwarith;
pub(crate) mod ieee;
