//! XLS IR from end to end, and the Verilog that comes out.

#[path = "../common/mod.rs"]
mod common;
mod errors;
mod generator;
mod output;
mod random;
mod semantics;
