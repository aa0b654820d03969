//! The delays that a pipeline is scheduled by.

mod timer;

pub(super) use timer::Timer;

use super::PipelineOptions;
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
        let mut technology = Technology::load(options.technology.as_deref(), targets, sources)?;
        if let Some(name) = &options.delay_model {
            technology.replace_delays(name, targets, sources)?;
        }
        Ok(DelayModel { name: technology.delay_model.clone(), technology })
    }

    /// The clock-to-output and set-up time of a register.
    pub(super) fn register(&self) -> u64 {
        self.technology.delays.register()
    }
}
