//! Checks emitted Verilog against its source, with tools that share no code with the compiler.

mod contract;
mod engine;
mod formal;
mod messages;
mod network;
mod processes;
mod simulation;
mod stimulus;
mod subject;
mod text;
mod tool;

use std::path::PathBuf;
use std::time::Duration;

pub(crate) use engine::Engine;
pub(crate) use processes::clean_up_on_signals;

use crate::compile::{Rtl, RtlOptions};
use crate::ir::Design;
use crate::rtl::{Example, Style};
use crate::source::{Diagnostic, Result, Sources};
use crate::vectors::read_vector_file;
use engine::{Reading, Simulation};
use stimulus::{FailingRows, Stimulus};
use subject::Subject;

const PROOF_TIME: Duration = Duration::from_secs(60);
const SIMULATION_TIME: Duration = Duration::from_secs(600);

/// How to check a design's Verilog.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct CheckOptions {
    /// Whether to prove it for all inputs, which needs Yosys, instead of simulating some, which
    /// needs Icarus or Verilator.
    pub formal: bool,
    /// When to give up: by default after a minute for a proof, and ten for a simulation.
    pub time_limit: Option<Duration>,
    /// A vector file whose rows come first. The outputs that it states must be right.
    pub vectors: Option<PathBuf>,
    /// How many corner and random vectors to make.
    pub vector_count: u32,
    /// The seed of the random vectors.
    pub seed: u64,
    /// By default the first that is installed.
    pub(crate) simulator: Option<Engine>,
}

impl Default for CheckOptions {
    fn default() -> CheckOptions {
        CheckOptions {
            formal: false,
            time_limit: None,
            vectors: None,
            vector_count: 256,
            seed: 1,
            simulator: None,
        }
    }
}

/// Verilog that has passed its check.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Checked {
    /// The design that was checked. Its warnings include those about the vector file.
    pub rtl: Rtl,
    /// What was shown and by what means, starting with `passed` or `proved`.
    pub verdict: String,
}

impl Design {
    /// Compiles the design, and checks the Verilog against it. A difference is an error, and so is
    /// a check that stays undecided.
    ///
    /// ```no_run
    /// use bitkiln::{CheckOptions, Design, ReadOptions, RtlOptions};
    ///
    /// let design = Design::read("examples/xls/mac.ir", &ReadOptions::default())?;
    /// let checked = design.check(&RtlOptions::default(), &CheckOptions::default())?;
    /// assert!(checked.verdict.starts_with("passed"));
    /// println!("{}", checked.rtl.text());
    /// # Ok::<(), bitkiln::Error>(())
    /// ```
    pub fn check(&self, compile: &RtlOptions, options: &CheckOptions) -> Result<Checked> {
        let mut rtl = self.clone().into_rtl(compile)?;
        let mut warnings = Vec::new();
        let verdict = check(self, &rtl, options, &mut warnings)?;
        rtl.warnings.append(&mut warnings);
        Ok(Checked { rtl, verdict })
    }
}

/// Checks Verilog against the source that it was compiled from, and gives the verdict.
pub(crate) fn check(
    source: &Design,
    rtl: &Rtl,
    options: &CheckOptions,
    warnings: &mut Vec<Diagnostic>,
) -> Result<String> {
    if source.network.is_some() {
        return check_network(source, rtl, options, warnings);
    }
    let subject = Subject::new(source, rtl)?;
    warnings.extend_from_slice(&subject.reference.blind_spots());
    if options.formal {
        return prove(&subject, options, warnings);
    }
    let engine = options.simulator.map_or_else(Engine::find_installed, Ok)?;
    let examples = make_examples(&subject, options, FailingRows::Keep, warnings)?;
    let simulation = Simulation::new(rtl, engine, options.time_limit.unwrap_or(SIMULATION_TIME))?;
    let has_simulation_text = contract::check_contract(rtl, &simulation)?;
    subject.simulate(&examples, &simulation, Reading::Synthesis)?;
    if subject.protocol.reset.is_some() || subject.protocol.input_valid.is_some() {
        simulation::simulate_cycles(rtl, &simulation, options.seed)?;
    }
    if has_simulation_text || has_checks(rtl) {
        messages::check_messages(&subject, &examples, &simulation)?;
    }
    Ok(format!("passed: {} agrees with the source on {} vectors", engine.name(), examples.len()))
}

fn check_network(
    source: &Design,
    rtl: &Rtl,
    options: &CheckOptions,
    warnings: &mut Vec<Diagnostic>,
) -> Result<String> {
    if options.formal {
        let message = "undecided: procs cannot be proved; without --formal they are simulated";
        return Err(crate::Error::new(message));
    }
    let engine = options.simulator.map_or_else(Engine::find_installed, Ok)?;
    let simulation = Simulation::new(rtl, engine, options.time_limit.unwrap_or(SIMULATION_TIME))?;
    contract::check_contract(rtl, &simulation)?;
    let verdict = network::check(source, rtl, options, &simulation, warnings)?;
    simulation::simulate_cycles(rtl, &simulation, options.seed)?;
    Ok(verdict)
}

/// Proves the hardware. Assertions and traces are not part of it, so they are simulated.
fn prove(
    subject: &Subject,
    options: &CheckOptions,
    warnings: &mut Vec<Diagnostic>,
) -> Result<String> {
    let (rtl, limit) = (subject.rtl, options.time_limit.unwrap_or(PROOF_TIME));
    let options = &CheckOptions { vector_count: options.vector_count.max(1), ..options.clone() };
    let may_print = has_checks(rtl) || rtl.text().contains("SYNTHESIS");
    let examples = if may_print || options.vectors.is_some() {
        make_examples(subject, options, FailingRows::Keep, warnings)?
    } else {
        Vec::new()
    };
    let simulation =
        Engine::find_installed().ok().map(|engine| Simulation::new(rtl, engine, limit));
    let mut simulation = simulation.transpose()?;
    if let Some(simulation) = &simulation {
        contract::check_contract(rtl, simulation)?;
    }
    let mut verdict = formal::prove(subject, limit)?;
    if !may_print {
        return Ok(verdict);
    }
    if let Some(simulation) = &mut simulation {
        // The time that the proof took does not count against the simulator.
        simulation.restart_clock();
        messages::check_messages(subject, &examples, simulation)?;
        verdict.push_str("\nAssertions and traces were simulated, not proved.");
    } else {
        verdict.push_str("\nAssertions and traces were not checked: no simulator is installed.");
    }
    Ok(verdict)
}

/// A self-checking test bench for the user's own simulator.
pub(crate) fn testbench(
    source: &Design,
    rtl: &Rtl,
    options: &CheckOptions,
    style: Style,
    warnings: &mut Vec<Diagnostic>,
) -> Result<String> {
    if source.network.is_some() {
        return network::testbench(source, rtl, options, style, warnings);
    }
    let subject = Subject::new(source, rtl)?;
    let examples = make_examples(&subject, options, FailingRows::Drop, warnings)?;
    Ok(subject.write_bench(&examples, style, Reading::Simulation)?.text)
}

fn has_checks(rtl: &Rtl) -> bool {
    rtl.design.modules.values().any(|module| !module.checks.is_empty())
}

fn make_examples(
    subject: &Subject,
    options: &CheckOptions,
    failing_rows: FailingRows,
    warnings: &mut Vec<Diagnostic>,
) -> Result<Vec<Example>> {
    let (mut sources, mut given) = (Sources::default(), Vec::new());
    if let Some(path) = &options.vectors {
        let mut file = read_vector_file(&*sources.load(path)?, &subject.reference)?;
        warnings.append(&mut file.warnings);
        given = file.rows;
    }
    let (count, seed) = (options.vector_count as usize, options.seed);
    let stimulus = Stimulus { given, count, seed, failing_rows, ..Stimulus::default() };
    subject.make_examples(&stimulus).map_err(|error| sources.locate(error))
}
