//! The kernel IR: typed operations on virtual registers, in structured loops.
//!
//! A [`Value`] is one register. A pair or a quad is two or four values in one operand; the
//! allocator aligns them. Each value is written once, except a *joint*, where paths meet: it is
//! written by copies and constants, and read by copies only.
//!
//! A loop is a pair of brackets, `Repeat` and `EndRepeat` or `Loop` and `EndLoop`. A value that it
//! carries is a joint, which is set before the loop, copied to a *head* at the start of each turn,
//! and set again at the end. Every other jump goes forward, until the back end lays out the loops
//! that the hardware does not count. A *turn* is one iteration of a loop.

mod code;
pub(crate) mod flow;
pub(crate) mod linear;
mod op;
mod operation;
pub(crate) mod tidy;

pub(crate) use code::{Code, PerMemory};
pub(crate) use op::{
    Access, Arg, Class, Kind, Label, Op, Placement, Predicate, SCALAR_BYTES, Space, VECTOR_BYTES,
    Value, Values,
};
pub(crate) use operation::{ALL_DIMENSIONS, Arithmetic, DIMENSIONS, Operation};
