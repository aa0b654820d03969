//! The way from a design to Verilog: flatten, optimise, schedule, emit.

use crate::PipelineOptions;

/// How to compile a design to Verilog.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct RtlOptions {
    /// The pipeline to build; without one the module keeps the timing of its source.
    pub pipeline: Option<PipelineOptions>,
}
