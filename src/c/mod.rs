//! The C language: `preprocess`, `parse` and `check` turn text into the typed tree of `tree`.
//!
//! Nothing here knows a back end. A dialect adds its names and types through `extension`.

pub(crate) mod check;
pub(crate) mod constant;
pub(crate) mod extension;
pub(crate) mod fold;
pub(crate) mod intrinsic;
mod lex;
pub(crate) mod literal;
pub(crate) mod options;
mod parse;
pub(crate) mod preprocess;
pub(crate) mod rules;
mod syntax;
pub(crate) mod tree;
pub(crate) mod types;

pub use options::{CLang, COptions, DataModel, FixedDialect};
