//! The time that each phase of a compilation takes.

use std::time::{Duration, Instant};

/// Phases in the order in which they first ran.
#[derive(Clone, Debug, Default)]
pub(crate) struct Timings {
    pub(crate) phases: Vec<(&'static str, Duration)>,
}

impl Timings {
    /// Runs `work`, and adds its time to the phase.
    pub(crate) fn time<T>(&mut self, phase: &'static str, work: impl FnOnce() -> T) -> T {
        let start = Instant::now();
        let result = work();
        self.add(phase, start.elapsed());
        result
    }

    pub(crate) fn add(&mut self, phase: &'static str, time: Duration) {
        match self.phases.iter_mut().find(|(name, _)| *name == phase) {
            Some((_, total)) => *total += time,
            None => self.phases.push((phase, time)),
        }
    }
}

impl std::fmt::Display for Timings {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        for (phase, time) in &self.phases {
            writeln!(f, "{phase:<16}{:>10.3} ms", time.as_secs_f64() * 1e3)?;
        }
        let total: Duration = self.phases.iter().map(|(_, time)| *time).sum();
        write!(f, "{:<16}{:>10.3} ms", "total", total.as_secs_f64() * 1e3)
    }
}
