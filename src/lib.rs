//! A compiler back end: XLS IR, CIRCT MLIR and C to Verilog, and TPC-C to TPC listings.

pub mod arith;
mod c;
mod check;
#[doc(hidden)]
pub mod cli;
mod compile;
mod frontend;
#[cfg(fuzzing)]
#[doc(hidden)]
pub mod fuzzing;
mod ir;
mod limits;
mod network;
mod num;
mod opt;
mod prove;
mod rtl;
mod schedule;
mod source;
mod technology;
mod timings;
pub mod tpc;
mod vectors;

pub use c::{CLang, COptions, DataModel, FixedDialect};
pub use check::{CheckOptions, Checked};
pub use compile::{Rtl, RtlOptions};
pub use frontend::ReadOptions;
pub use ir::{Builder, Design, Node, Port, Simulator, Step};
pub use limits::Limits;
pub use num::Bits;
pub use opt::OptLevel;
pub use rtl::Dialect;
pub use schedule::{PipelineOptions, Report};
pub use source::{Diagnostic, Error, Language, Location, Result, Severity};
pub use tpc::lang::KernelOptions;
