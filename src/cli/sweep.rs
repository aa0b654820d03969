//! `bitkiln sweep`.

use std::fmt::Write;

use super::input::InputArgs;
use super::output::Destination;
use super::pipeline::TimingArgs;
use super::rtl_options::LevelArgs;
use super::{Context, progress};
use crate::source::Result;
use crate::timings::Timings;
use crate::{RtlOptions, schedule};

const EXAMPLES: &str = "\
Examples:
  bitkiln sweep design.ir
  bitkiln sweep filter.c --top fir --delay-model ice40 --max-stages 24";

#[derive(clap::Args, Debug)]
#[command(after_help = EXAMPLES)]
pub(super) struct Args {
    /// The most stages to try
    #[arg(long, value_name = "N", default_value_t = 12)]
    #[arg(value_parser = clap::value_parser!(u32).range(1..=4096))]
    max_stages: u32,
    #[command(flatten)]
    level: LevelArgs,
    #[command(flatten)]
    timing: TimingArgs,
    #[command(flatten)]
    destination: Destination,
    #[command(flatten)]
    input: InputArgs,
}

pub(super) fn run(args: Args, context: &Context) -> Result<()> {
    let (mut pipeline, mut timings) = (args.timing.options(false, context), Timings::default());
    let options = RtlOptions {
        opt_level: args.level.level(),
        pipeline: Some(pipeline.clone()),
        ..RtlOptions::default()
    };
    let design = args.input.read(context)?;
    let sources = design.sources.clone();
    let design = design.optimized(&options, &mut timings).map_err(|it| sources.locate(it))?;
    progress::say("scheduling");
    let mut table = "stages  latency  period_ps  register_bits\n".to_owned();
    for stages in 1..=args.max_stages {
        pipeline.stages = Some(stages);
        let report = schedule::pipeline(&mut design.clone(), &pipeline, &mut timings)
            .map_err(|error| sources.locate(error))?;
        let (latency, period, bits) =
            (report.latency(), report.period_ps(), report.register_bits());
        let _ = writeln!(table, "{stages:>6}  {latency:>7}  {period:>9}  {bits:>13}");
    }
    args.destination.write(table.as_bytes(), design.source_files())
}
