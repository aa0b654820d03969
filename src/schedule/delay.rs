//! The delays that a pipeline is scheduled by.

use super::PipelineOptions;
use crate::ir::{Module, Node, Op};
use crate::source::{Result, Sources};
use crate::technology::Technology;

/// The technology of a pipeline, with the delays that were asked for.
#[derive(Clone, Debug)]
pub(super) struct DelayModel {
    pub(super) name: String,
    pub(super) technology: Technology,
}

impl DelayModel {
    /// Reads the tables that the options name. They join `sources`, as inputs of the build.
    pub(super) fn load(options: &PipelineOptions, sources: &mut Sources) -> Result<DelayModel> {
        let targets = options.targets.as_deref();
        let mut technology = Technology::load(None, targets, sources)?;
        if let Some(name) = &options.delay_model {
            technology.replace_delays(name, targets, sources)?;
        }
        Ok(DelayModel { name: technology.delay_model.clone(), technology })
    }

    /// The clock-to-output and set-up time of a register.
    pub(super) fn register(&self) -> u64 {
        self.technology.delays.register()
    }

    /// The delay of an op on these operands, from the last of them to its last bit.
    pub(super) fn delay(&self, module: &Module, op: Op, width: u32, operands: &[Node]) -> u64 {
        self.technology.delays.of_op(module, op, width, operands)
    }

    /// The delay of an adder of this width.
    pub(super) fn adder(&self, width: u32) -> u64 {
        self.technology.delays.of_adder(width)
    }

    /// What an adder of this width adds to the delay of a sum before it, if the two overlap.
    pub(super) fn after_sum(&self, width: u32, is_merged: bool) -> Option<u64> {
        self.technology.delays.after_sum(width, is_merged)
    }
}
