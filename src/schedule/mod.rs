//! Pipelining.

use crate::ir::Design;
use crate::source::{Error, Result};
use crate::timings::Timings;

/// A request for a pipeline.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct PipelineOptions {}

/// What was built: ports, latency and stages.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Report {}

/// Turns the top module of a flat, optimised design into a pipeline.
pub(crate) fn pipeline(
    _design: &mut Design,
    _options: &PipelineOptions,
    _timings: &mut Timings,
) -> Result<Report> {
    Err(Error::new("pipelining is not supported yet"))
}
