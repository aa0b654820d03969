//! What the command line promises for every input language.

mod builds;
mod check;
#[path = "../common/mod.rs"]
mod common;
mod contract;
mod eval;
mod limits;
mod mutations;
mod outputs;
mod processes;
mod saved_files;
mod templates;
mod text;
mod vector_files;
