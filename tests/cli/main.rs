//! What the command line promises for every input language.

mod builds;
mod check;
#[path = "../common/mod.rs"]
mod common;
mod eval;
mod limits;
mod outputs;
mod saved_files;
mod templates;
mod text;
