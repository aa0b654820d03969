//! `bitkiln tpc cast`.

use crate::cli::Context;
use crate::source::{Error, Result};

#[derive(clap::Args, Debug)]
pub(crate) struct Args {}

pub(in crate::cli) fn run(_args: Args, _context: &Context) -> Result<()> {
    Err(Error::new("`bitkiln tpc cast` is not supported yet"))
}
