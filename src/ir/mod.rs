//! The netlist: a small, bits-only graph that every RTL front end lowers to.
//!
//! Nodes are ids into arenas rather than references, so that a million of them are a few flat
//! arrays, analyses are side tables, and no walk or drop recurses. Nodes are kept in topological
//! order; a cycle can only close through a register, a memory or an instance.

mod annotations;
mod blind;
mod builder;
mod design;
#[cfg(test)]
pub(crate) mod equivalence;
pub(crate) mod fifo;
mod flatten;
mod known_bits;
mod loops;
mod memory_modules;
mod message;
mod mlir;
mod module;
mod names;
mod op;
mod print;
pub(crate) mod procs;
mod rewrite;
mod shape;
mod simulate;
mod state;
mod task;
mod untangle;
mod verify;
mod walk;

pub(crate) use annotations::*;
pub use builder::Builder;
pub use design::Design;
pub(crate) use known_bits::{KnownBits, Range, bits_from, known_bits, low_bits};
pub(crate) use mlir::to_mlir;
pub(crate) use module::Direction;
pub(crate) use module::{Module, ModuleId};
pub use module::{Node, Port};
pub(crate) use names::Label;
pub(crate) use op::{Op, Table, TableId};
pub(crate) use print::Netlist;
pub(crate) use rewrite::Rewriter;
pub(crate) use shape::Shape;
pub use simulate::{Simulator, Step};
pub(crate) use state::*;
pub(crate) use task::*;
pub(crate) use verify::verify;
pub(crate) use walk::Walk;
