//! XLS IR from end to end, and the Verilog that comes out.

mod arrays;
mod blocks;
#[path = "../common/mod.rs"]
mod common;
mod errors;
mod generator;
mod output;
mod random;
mod semantics;
