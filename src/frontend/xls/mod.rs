//! XLS IR functions, procs and blocks, in the syntax of each year since 2020.
//!
//! The parser checks types as it reads, since XLS defines everything before its use. Lowering
//! then inlines calls and unrolls loops, from the top down.

mod arguments;
mod declarations;
mod entry;
mod lex;
mod lower;
mod package;
mod parse;
mod types;
mod typing;

use super::ReadOptions;
use crate::ir::Design;
use crate::source::{Result, SourceFile};

pub(super) fn lower(file: &SourceFile, options: &ReadOptions) -> Result<Design> {
    let package = parse::parse_package(file, &options.limits)?;
    let top = entry::choose_top(&package, options.top.as_deref())?;
    lower::lower_design(&package, top, &options.limits)
}
