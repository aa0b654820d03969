//! What a user can ask of a pipeline.

use std::path::PathBuf;

use super::channel_options::ChannelOptions;
use crate::ir::fifo::ResetStyle;
use crate::ir::procs::PortRegister;
use crate::source::{Error, Result};

/// A request for a pipeline. It needs [`stages`](Self::stages), a
/// [`clock_period_ps`](Self::clock_period_ps), or both, unless the design is a network of procs.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct PipelineOptions {
    /// The stages of logic; by default the fewest that meet the period.
    pub stages: Option<u32>,
    /// The clock period; by default the shortest that the stages allow.
    pub clock_period_ps: Option<u64>,
    /// The part of the clock period that logic may not use, below 100.
    pub clock_margin_percent: u32,
    /// The name of a table in `targets/delay`, or the path of one; by default the technology's.
    pub delay_model: Option<String>,
    /// A folder whose tables override or add to the built-in `targets`.
    pub targets: Option<PathBuf>,
    /// Whether to leave whole an op that is slower than the clock, and fail or slow down instead.
    pub keep_ops_whole: bool,
    /// Whether to register the inputs, which adds a cycle.
    pub flop_inputs: bool,
    /// Whether to register the outputs, which adds a cycle.
    pub flop_outputs: bool,
    /// The name of the clock port; by default `clk`.
    pub clock_name: Option<String>,
    /// A new name for the output of a design that has only one.
    pub output_name: Option<String>,
    /// The name of a reset port, which clears the valid bits.
    pub reset: Option<String>,
    /// Whether the reset acts when it is low.
    pub reset_active_low: bool,
    /// Whether the reset acts without a clock edge.
    pub reset_asynchronous: bool,
    /// Whether the reset also clears the data registers.
    pub reset_data_path: bool,
    /// The name of an input that says when the inputs hold an item.
    pub input_valid: Option<String>,
    /// The name of an output that says when the outputs hold an item. It needs `input_valid`.
    pub output_valid: Option<String>,
    /// The name of an output that says when an item is taken. It needs `output_ready`.
    pub input_ready: Option<String>,
    /// The name of an input that says when a result is taken. It needs `input_ready`, both valid
    /// signals and a reset.
    pub output_ready: Option<String>,
    /// The most cycles from one item to the next that state may force; zero for no bound. By
    /// default it is one, or a proc's initiation interval. More needs back-pressure.
    pub worst_case_throughput: Option<u32>,
    /// Whether to take the best throughput that the stages and the period allow.
    pub(crate) best_throughput: bool,
    /// How much to lengthen a period that was not asked for, to save registers.
    pub(crate) period_relaxation_percent: u32,
    /// Whether a period that cannot be met gives way to the shortest that can, with a warning.
    pub(crate) relax_unmet_period: bool,
    /// What `flop_inputs` and `flop_outputs` add, where there is back-pressure.
    pub(crate) input_register: PortRegister,
    pub(crate) output_register: PortRegister,
    /// Set from `RtlOptions::technology`; it supplies the default delay model, and says how ops
    /// are cut.
    pub(crate) technology: Option<String>,
    pub(crate) channels: ChannelOptions,
}

impl PipelineOptions {
    /// The first way in which the options contradict each other.
    pub(crate) fn conflict(&self) -> Option<&'static str> {
        let has_ready = self.input_ready.is_some() || self.output_ready.is_some();
        let handshake = [&self.input_ready, &self.output_ready, &self.output_valid, &self.reset];
        let faults = [
            (
                self.stages.is_none() && self.clock_period_ps.is_none(),
                "a pipeline needs a number of stages or a clock period",
            ),
            (
                self.output_valid.is_some() && self.input_valid.is_none(),
                "an output valid signal needs an input valid signal",
            ),
            (
                has_ready && handshake.iter().any(|name| name.is_none()),
                "back-pressure needs both ready signals, both valid signals and a reset",
            ),
            (
                !has_ready
                    && [self.input_register(), self.output_register()]
                        .iter()
                        .any(|kind| kind.registers_ready()),
                "a skid or zero-latency register needs back-pressure (--ready)",
            ),
        ];
        self.conflict_in_timing().or_else(|| first_fault(faults))
    }

    /// The same for the options that apply to procs too.
    pub(crate) fn conflict_in_timing(&self) -> Option<&'static str> {
        first_fault([
            (self.stages == Some(0), "a pipeline has at least one stage"),
            (self.clock_period_ps == Some(0), "a clock period is at least 1 ps"),
            (self.clock_margin_percent >= 100, "a clock margin must be below 100 percent"),
        ])
    }

    /// What stands between the inputs and the first stage.
    pub(crate) fn input_register(&self) -> PortRegister {
        if self.flop_inputs { self.input_register } else { PortRegister::Wire }
    }

    /// What stands between the last stage and the outputs.
    pub(crate) fn output_register(&self) -> PortRegister {
        if self.flop_outputs { self.output_register } else { PortRegister::Wire }
    }

    /// The request for procs that are to be plain logic, with no clock.
    pub(crate) fn without_registers(self) -> PipelineOptions {
        PipelineOptions {
            stages: Some(1),
            clock_period_ps: None,
            flop_inputs: false,
            flop_outputs: false,
            reset: None,
            channels: ChannelOptions { is_combinational: true, ..self.channels },
            ..self
        }
    }

    pub(crate) fn reset_style(&self) -> ResetStyle {
        ResetStyle {
            asynchronous: self.reset_asynchronous,
            active_low: self.reset_active_low,
            clears_data: self.reset_data_path,
        }
    }

    /// A sentence on the reset, for the comment above a module.
    pub(crate) fn describe_reset(&self) -> Option<String> {
        let timing = if self.reset_asynchronous { "an asynchronous" } else { "a synchronous" };
        let level = if self.reset_active_low { "low" } else { "high" };
        self.reset.as_ref().map(|name| format!("{name} is {timing} reset, active {level}."))
    }

    pub(crate) fn clock_port(&self) -> &str {
        self.clock_name.as_deref().unwrap_or("clk")
    }

    pub(super) fn validate(&self) -> Result<()> {
        self.conflict().map_or(Ok(()), |message| Err(Error::new(message)))
    }
}

fn first_fault<const N: usize>(faults: [(bool, &'static str); N]) -> Option<&'static str> {
    faults.into_iter().find_map(|(is_fault, message)| is_fault.then_some(message))
}

/// Whether there are registers before the first stage, and after the last.
#[derive(Clone, Copy)]
pub(super) struct Flops {
    pub(super) inputs: bool,
    pub(super) outputs: bool,
}
