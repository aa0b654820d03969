//! The C front end.
//!
//! `preprocess`, `parse` and `check` turn text into the typed tree of `tree`, and know nothing of
//! netlists. `lower` makes a netlist of that tree, and `kernel` a TPC kernel.

mod check;
mod constant;
mod extension;
mod fold;
pub(crate) mod kernel;
mod lex;
mod literal;
mod lower;
mod options;
mod parse;
mod preprocess;
mod rules;
mod scopes;
mod syntax;
mod tree;
mod types;

use std::sync::Arc;

use super::{Language, ReadOptions};
use crate::ir::Design;
use crate::source::{DataDir, Result, SourceFile, Sources};
pub use options::{CLang, COptions, DataModel, FixedDialect};

pub(super) fn lower(
    file: &Arc<SourceFile>,
    language: Language,
    sources: &mut Sources,
    options: &ReadOptions,
) -> Result<Design> {
    let targets = DataDir::targets(options.targets.as_deref())?;
    let rules = rules::Rules::new(language, &options.c, options.limits, &targets, sources)?;
    let mut preprocessor = preprocess::Preprocessor::new(sources, &options.c, &rules)?;
    let tokens = preprocessor.run(file)?;
    let mut warnings = preprocessor.warnings;
    let unit = check::check_tokens(&tokens, &rules, &extension::PlainC, &mut warnings)?;
    let design = lower::lower(&unit, &rules, options.top.as_deref())?;
    Ok(Design { warnings, ..design })
}
