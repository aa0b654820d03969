//! `bitkiln sweep`.

use std::fmt::Write;
use std::path::{Path, PathBuf};

use super::input::InputArgs;
use super::output::{Destination, write_files};
use super::pipeline::{TimingArgs, has_extension, parse_report_path};
use super::rtl_options::LevelArgs;
use super::{Context, progress};
use crate::source::Result;
use crate::timings::Timings;
use crate::{Report, RtlOptions, schedule};

const EXAMPLES: &str = "\
Examples:
  bitkiln sweep design.ir --report sweep.html
  bitkiln sweep filter.c --top fir --technology ice40 --max-stages 24";

#[derive(clap::Args, Debug)]
#[command(after_help = EXAMPLES)]
pub(super) struct Args {
    /// The most stages to try
    #[arg(long, value_name = "N", default_value_t = 12)]
    #[arg(value_parser = clap::value_parser!(u32).range(1..=4096))]
    max_stages: u32,
    /// Also write a plot of period against registers (.html), or its figures (.json)
    #[arg(long, value_name = "FILE", value_parser = parse_report_path)]
    report: Vec<PathBuf>,
    /// What the design is built of, as for `rtl` [default: gates]
    #[arg(long, value_name = "NAME|FILE")]
    technology: Option<String>,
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
    let (mut pipeline, mut timings) = (args.timing.options(context), Timings::default());
    pipeline.technology.clone_from(&args.technology);
    let options = RtlOptions {
        technology: args.technology.clone(),
        targets: context.targets.clone(),
        opt_level: args.level.level(),
        pipeline: Some(pipeline.clone()),
        ..RtlOptions::default()
    };
    let design = args.input.read(context)?;
    let sources = design.sources.clone();
    let design = design.optimized(&options, &mut timings).map_err(|error| sources.locate(error))?;
    progress::say("scheduling");
    let mut table = "stages  latency  period_ps  register_bits\n".to_owned();
    let mut sweep = Report::start_sweep();
    for stages in 1..=args.max_stages {
        pipeline.stages = Some(stages);
        let report = schedule::pipeline(&mut design.clone(), &pipeline, &mut timings)
            .map_err(|error| sources.locate(error))?;
        let (latency, period, bits) =
            (report.latency(), report.period_ps(), report.register_bits());
        let _ = writeln!(table, "{stages:>6}  {latency:>7}  {period:>9}  {bits:>13}");
        sweep.add(&report);
    }
    let render = |path: &PathBuf| {
        if has_extension(path, "json") { sweep.to_json() } else { sweep.to_html() }
    };
    let texts: Vec<String> = args.report.iter().map(render).collect();
    let mut files =
        vec![(args.destination.output.as_deref().unwrap_or(Path::new("-")), table.as_bytes())];
    files.extend(
        args.report.iter().zip(&texts).map(|(path, text)| (path.as_path(), text.as_bytes())),
    );
    write_files(&files)
}
