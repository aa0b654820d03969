//! The C front end: the typed tree of `crate::c`, to a netlist.

mod lower;
mod top;

use std::sync::Arc;

use super::ReadOptions;
use crate::c::extension::{Extension, OpenClC, PlainC};
use crate::c::{check, preprocess, rules};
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
    let extension: &dyn Extension = if rules.opencl { &OpenClC } else { &PlainC };
    let unit = check::check_deferring_errors(&tokens, &rules, extension, &mut warnings)?;
    let design = lower::lower(&unit, &rules, top::choose_top(&unit, options.top.as_deref())?)?;
    Ok(Design { warnings, ..design })
}
