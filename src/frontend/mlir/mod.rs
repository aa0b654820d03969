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
use crate::source::{Result, SourceFile, Sources};

pub(super) fn lower(file: &SourceFile, options: &ReadOptions) -> Result<Design> {
    read(file, &mut Sources::default(), options)
}

/// Files that the design names, such as the contents of a memory, are added to `sources`.
pub(super) fn read(
    file: &SourceFile,
    _sources: &mut Sources,
    options: &ReadOptions,
) -> Result<Design> {
    let mut unit = parse::parse(file, &options.limits)?;
    typing::check(&mut unit)?;
    lower::lower(&unit, options)
}
