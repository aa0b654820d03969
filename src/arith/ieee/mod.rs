//! IEEE-754 arithmetic in logic: to nearest with ties to even, with subnormals, and with one quiet
//! NaN for every invalid result. Operands and results are the bits of floats.

mod add;
mod divide;
mod fused;
mod multiply;
mod round;
mod shifts;
#[cfg(test)]
mod tests;

pub(crate) use add::{add, subtract};
pub(crate) use divide::{divide, sqrt};
pub(crate) use fused::fma;
pub(crate) use multiply::multiply;
