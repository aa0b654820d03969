//! What a user can ask of a pipeline.

use std::path::PathBuf;

use super::delay::DelayModel;
use crate::source::{Error, Result};

/// A request for a pipeline. It needs [`stages`](Self::stages), a
/// [`clock_period_ps`](Self::clock_period_ps), or both.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct PipelineOptions {
    /// The stages of logic; by default the fewest that meet the period.
    pub stages: Option<u32>,
    /// The clock period; by default the shortest that the stages allow.
    pub clock_period_ps: Option<u64>,
    /// The part of the clock period that logic may not use, below 100.
    pub clock_margin_percent: u32,
    /// The name of a table in `targets/delay`, or the path of one; by default `gates`.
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
            (self.stages == Some(0), "a pipeline has at least one stage"),
            (self.clock_period_ps == Some(0), "a clock period is at least 1 ps"),
            (self.clock_margin_percent >= 100, "a clock margin must be below 100 percent"),
            (
                self.output_valid.is_some() && self.input_valid.is_none(),
                "an output valid signal needs an input valid signal",
            ),
            (
                has_ready && handshake.iter().any(|name| name.is_none()),
                "back-pressure needs both ready signals, both valid signals and a reset",
            ),
        ];
        faults.into_iter().find_map(|(is_fault, message)| is_fault.then_some(message))
    }

    pub(super) fn clock(&self, model: &DelayModel) -> Clock {
        Clock { margin_percent: self.clock_margin_percent, register: model.register() }
    }

    pub(super) fn validate(&self) -> Result<()> {
        self.conflict().map_or(Ok(()), |message| Err(Error::new(message)))
    }
}

/// Converts between a clock period and the time that it leaves for logic.
#[derive(Clone, Copy, Debug)]
pub(super) struct Clock {
    pub(super) margin_percent: u32,
    /// What the registers themselves take of each cycle.
    pub(super) register: u64,
}

impl Clock {
    /// The time for logic, if the registers leave any. The margin rounds to nearest, as in XLS.
    pub(super) fn budget(self, period: u64) -> Option<u64> {
        let margin = (u128::from(period) * u128::from(self.margin_percent) + 50) / 100;
        (period - margin as u64).checked_sub(self.register)
    }

    /// The shortest period that leaves this much time for logic.
    pub(super) fn period(self, logic: u64) -> u64 {
        let needed = u128::from(logic + self.register) * 100;
        let period = needed.saturating_sub(49).div_ceil(u128::from(100 - self.margin_percent));
        u64::try_from(period).unwrap_or(u64::MAX).max(1)
    }
}

#[cfg(test)]
mod tests {
    use super::Clock;

    #[test]
    fn the_period_for_a_budget_is_the_shortest_that_gives_it() {
        for (margin_percent, register) in itertools::iproduct!([0, 1, 20, 50, 99], [0, 7]) {
            let clock = Clock { margin_percent, register };
            for logic in 1..300 {
                let period = clock.period(logic);
                assert!(clock.budget(period) >= Some(logic));
                assert!(clock.budget(period - 1) < Some(logic));
            }
        }
    }
}
