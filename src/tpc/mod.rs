//! Habana's Tensor Processor Core: device tables, assembler, conversions, kernels and simulator.
//!
//! Nothing here has run on TPC hardware.

pub(crate) mod asm;
pub(crate) mod backend;
pub(crate) mod cast;
pub(crate) mod isa;
pub(crate) mod kernel;
pub(crate) mod sim;
pub(crate) mod timing;

// Each module's `pub` items are the public API.
pub use crate::frontend::c::kernel::*;
pub use asm::*;
pub use cast::*;
pub use isa::*;
pub use sim::*;
