//! The clock: how much of a period the margin and the registers leave for logic.

use super::delay::DelayModel;
use super::options::PipelineOptions;

/// Converts between a clock period and the time that it leaves for logic.
#[derive(Clone, Copy, Debug)]
pub(super) struct Clock {
    margin_percent: u32,
    /// What the registers themselves take of each cycle.
    register: u64,
}

impl Clock {
    pub(super) fn new(options: &PipelineOptions, model: &DelayModel) -> Clock {
        Clock { margin_percent: options.clock_margin_percent, register: model.register() }
    }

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
