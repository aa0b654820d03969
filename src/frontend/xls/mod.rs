//! XLS IR functions, in the syntax of 2020 and in today's.
//!
//! The parser checks types as it reads, since XLS defines everything before its use. Lowering
//! then inlines calls and unrolls loops, from the top function down.

mod arguments;
mod entry;
mod lex;
mod literal;
mod lower;
mod package;
mod parse;
mod types;
mod typing;

use super::ReadOptions;
use crate::ir::Design;
use crate::source::{Result, SourceFile};

pub(super) fn lower(file: &SourceFile, options: &ReadOptions) -> Result<Design> {
    let package = parse::package(file, &options.limits)?;
    let top = entry::choose(&package, options.top.as_deref())?;
    lower::function(&package, top, &options.limits)
}
