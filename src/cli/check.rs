//! `bitkiln check`.

use std::time::Duration;

use super::rtl::{self, Job};
use super::{Context, output, progress};
use crate::check::{self, CheckOptions, Engine};
use crate::source::Result;

const EXAMPLES: &str = "\
Examples:
  bitkiln check design.ir --stages 3
  bitkiln check design.mlir --formal --time-limit 300
  bitkiln check filter.c --templates house -o filter.sv

With -o, the Verilog is written once it has passed.";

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
    let options = CheckOptions {
        formal: args.formal,
        simulator: args.simulator,
        time_limit: args.time_limit.map(Duration::from_secs),
        ..args.job.stimulus.options()
    };
    let mut compiled = rtl::compile(&args.job, context, rtl::Purpose::Check)?;
    compiled.rtl.join_files(&compiled.options)?;
    let Some(source) = &compiled.source else { unreachable!("the source was asked for") };
    check::clean_up_on_signals();
    let (activity, phase) =
        if args.formal { ("proving", "prove") } else { ("simulating", "simulate") };
    progress::say(activity);
    let mut warnings = Vec::new();
    let verdict = compiled
        .timings
        .time(phase, || check::check(source, &compiled.rtl, &options, &mut warnings));
    warnings.iter().for_each(|warning| context.report(warning));
    let verdict = verdict?;
    rtl::write(&args.job, context, compiled, rtl::Purpose::Check)?;
    output::print(format!("{verdict}\n").as_bytes())
}
