//! `bitkiln ir`.

use crate::cli::Context;
use crate::source::{Error, Result};

#[derive(clap::Args, Debug)]
pub(crate) struct Args {}

pub(in crate::cli) fn run(_args: Args, _context: &Context) -> Result<()> {
    Err(Error::new("`bitkiln ir` is not supported yet"))
}
