//! The C front end: the typed tree of `crate::c`, to a netlist.

mod lower;

use std::sync::Arc;

use super::ReadOptions;
use crate::c::{check, extension, preprocess, rules};
use crate::ir::Design;
use crate::source::{DataDir, Language, Result, SourceFile, Sources};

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
