//! CIRCT's hardware dialects: `hw`, `comb`, `hwarith`, `seq` and `sv`, with their checks.
//!
//! The custom and the generic form of an op parse to one [`syntax::Operation`], so each typing
//! rule and each lowering is written once.

mod attribute;
mod cursor;
mod formats;
mod kind;
mod lower;
mod parse;
mod syntax;
mod types;
mod typing;

use super::ReadOptions;
use crate::ir::Design;
use crate::source::{Result, SourceFile, Sources};

/// Files that the design names, such as the contents of a memory, are added to `sources`.
pub(super) fn read(
    file: &SourceFile,
    sources: &mut Sources,
    options: &ReadOptions,
) -> Result<Design> {
    let mut unit = parse::parse(file, options.top.as_deref(), &options.limits)?;
    typing::check(&mut unit)?;
    lower::lower(&unit, file, sources, options)
}
