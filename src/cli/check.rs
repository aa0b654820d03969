//! `bitkiln check`.

use std::time::Duration;

use super::rtl::{self, Job};
use super::{Context, output, progress};
use crate::check::{self, Engine, Subject};
use crate::source::Result;

const EXAMPLES: &str = "\
Examples:
  bitkiln check design.ir --stages 3
  bitkiln check design.mlir --formal --time-limit 300
  bitkiln check filter.c --templates house -o filter.sv

With -o, the Verilog is written once it has passed.";

const PROOF_SECONDS: u64 = 60;
const SIMULATION_SECONDS: u64 = 600;

#[derive(clap::Args, Debug)]
#[command(after_help = EXAMPLES)]
pub(super) struct Args {
    /// Prove with Yosys, for all inputs, instead of simulating some
    #[arg(long, conflicts_with = "simulator")]
    formal: bool,
    /// The simulator [default: the first of these that is installed]
    #[arg(long, value_enum)]
    simulator: Option<Engine>,
    /// When to answer "undecided" [default: 60 for a proof, 600 for a simulation]
    #[arg(long, value_name = "SECONDS", alias = "timeout")]
    #[arg(value_parser = clap::value_parser!(u64).range(1..=u64::from(u32::MAX)))]
    time_limit: Option<u64>,
    #[command(flatten)]
    job: Job,
}

pub(super) fn run(args: Args, context: &Context) -> Result<()> {
    let mut compiled = rtl::compile(&args.job, context, true)?;
    let Some(source) = &compiled.source else { unreachable!("the source was asked for") };
    let subject = Subject::new(source, &compiled.rtl)?;
    let limit = |default| Duration::from_secs(args.time_limit.unwrap_or(default));
    let verdict = if args.formal {
        progress::say("proving");
        compiled.timings.time("prove", || check::prove(&subject, limit(PROOF_SECONDS)))?;
        "proved: the Verilog equals the direct translation of the source\n".to_owned()
    } else {
        progress::say("simulating");
        let engine = args.simulator.map_or_else(Engine::installed, Ok)?;
        let examples = subject.examples(&args.job.stimulus.read(&subject, false)?)?;
        let (dialect, limit) = (compiled.options.dialect, limit(SIMULATION_SECONDS));
        compiled
            .timings
            .time("simulate", || check::simulate(&subject, &examples, dialect, engine, limit))?;
        format!("passed: {} agrees with the source on {} vectors\n", engine.name(), examples.len())
    };
    rtl::write(&args.job, context, compiled, false)?;
    output::print(verdict.as_bytes())
}
