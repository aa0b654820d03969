//! The C front end.

pub(crate) mod kernel;

use std::sync::Arc;

use super::{Language, ReadOptions};
use crate::ir::Design;
use crate::source::{Error, Result, SourceFile, Sources};

/// Options of the C front end.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct COptions {}

pub(super) fn lower(
    _file: &Arc<SourceFile>,
    _language: Language,
    _sources: &mut Sources,
    _options: &ReadOptions,
) -> Result<Design> {
    Err(Error::new("C is not supported yet"))
}
