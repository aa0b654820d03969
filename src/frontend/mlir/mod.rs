//! The mlir front end.

use super::ReadOptions;
use crate::ir::Design;
use crate::source::{Error, Result, SourceFile};

pub(super) fn lower(_file: &SourceFile, _options: &ReadOptions) -> Result<Design> {
    Err(Error::new("this language is not supported yet"))
}
