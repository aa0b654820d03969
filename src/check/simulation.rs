//! Compares the Verilog's outputs with the evaluator's, under a test bench.

use super::engine::{Reading, Simulation};
use super::stimulus::Stimulus;
use super::subject::Subject;
use super::tool::error_with_log;
use crate::compile::Rtl;
use crate::rtl::Example;
use crate::source::{Error, Result};

/// How many resets a pipeline should meet with items in flight. Each finds a given stage occupied
/// at least every other time.
const RESETS: usize = 16;

impl Subject<'_> {
    /// What the Verilog prints under the bench for these examples.
    pub(super) fn run_bench(
        &self,
        examples: &[Example],
        simulation: &Simulation,
        reading: Reading,
    ) -> Result<String> {
        // Always the built-in bench: the user's templates are what is being checked.
        let bench = self.write_bench(examples, self.rtl.plain_style(), reading)?;
        simulation.run(&bench.text, &bench.module, reading)
    }

    /// Succeeds, with what was printed, if the Verilog gives the outputs of every example.
    pub(super) fn simulate(
        &self,
        examples: &[Example],
        simulation: &Simulation,
        reading: Reading,
    ) -> Result<String> {
        let log = self.run_bench(examples, simulation, reading)?;
        let passed = format!("PASS: {} rows", examples.len());
        // A design's own printing may leave a line unfinished.
        if log.lines().any(|line| line.ends_with(&passed)) {
            return Ok(log);
        }
        let mismatch = self.find_mismatch(examples, &log);
        Err(mismatch
            .unwrap_or_else(|| error_with_log("the simulation ended without a verdict", &log)))
    }

    /// The first failure that the bench printed, with the values of its row.
    fn find_mismatch(&self, examples: &[Example], log: &str) -> Option<Error> {
        let (row, fault) = log.split_once("FAIL: row ")?.1.lines().next()?.split_once(": ")?;
        let example = examples.get(row.parse::<usize>().ok()?)?;
        let message =
            format!("mismatch: the Verilog differs from the source in row {row}: {fault}");
        Some(self.with_example(Error::new(message), example))
    }
}

/// Compares a pipeline's Verilog with its netlist in every cycle, with reset and handshake as
/// inputs like any other. The source says what comes out, but not what a reset leaves behind in
/// the data registers, nor when a stalled stage may move.
pub(super) fn simulate_cycles(rtl: &Rtl, simulation: &Simulation, seed: u64) -> Result<()> {
    let subject = Subject::of_netlist(rtl)?;
    let latency = rtl.report().map_or(0, |report| report.latency()) as usize;
    let reset_period = 2 * latency + 8;
    let stimulus =
        Stimulus { count: RESETS * reset_period, seed, reset_period, ..Stimulus::default() };
    let examples = subject.make_examples(&stimulus)?;
    let outcome = subject.simulate(&examples, simulation, Reading::Synthesis);
    let note = "in this run a row is a clock cycle, with random resets and stalls";
    outcome.map(drop).map_err(|error| error.with_note(note))
}
