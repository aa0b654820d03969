//! Inlining of instances.

use super::Design;
use crate::source::{Error, Result};

impl Design {
    /// Inlines every instance but those of external modules into the top module.
    pub(crate) fn flatten(self) -> Result<Design> {
        if self.top_module().instances.is_empty() {
            return Ok(self);
        }
        Err(Error::new("flattening is not supported yet"))
    }
}
