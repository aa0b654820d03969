//! CIRCT's `hw`, `comb`, `hwarith` and `seq` dialects.
//!
//! The custom and the generic form of an op parse to one [`syntax::Operation`], so each typing
//! rule and each lowering is written once.

mod cursor;
mod kind;
mod lower;
mod parse;
mod syntax;
mod types;
mod typing;

use super::ReadOptions;
use crate::ir::Design;
use crate::source::{Result, SourceFile};

pub(super) fn lower(file: &SourceFile, options: &ReadOptions) -> Result<Design> {
    let mut unit = parse::parse(file, &options.limits)?;
    typing::check(&mut unit)?;
    lower::lower(&unit, options)
}
