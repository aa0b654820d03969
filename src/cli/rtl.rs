//! `bitkiln rtl`.

use std::path::Path;

use super::input::InputArgs;
use super::output::BuildDestination;
use super::rtl_options::RtlArgs;
use super::{Context, progress};
use crate::source::Result;
use crate::timings::Timings;

const EXAMPLES: &str = "\
Examples:
  bitkiln rtl design.ir -o design.sv
  bitkiln rtl design.mlir --top Core --dialect verilog -o core.v
  bitkiln rtl filter.c --top fir --stages 3 --report fir.html -o fir.sv
  bitkiln rtl design.ir -o golden/design.sv --check";

#[derive(clap::Args, Debug)]
#[command(after_help = EXAMPLES)]
pub(super) struct Args {
    #[command(flatten)]
    destination: BuildDestination,
    /// Print the time of each phase on standard error
    #[arg(long)]
    timings: bool,
    #[command(flatten)]
    input: InputArgs,
    #[command(flatten)]
    rtl: RtlArgs,
}

pub(super) fn run(args: Args, context: &Context) -> Result<()> {
    let options = args.rtl.options();
    let mut timings = Timings::default();
    let design = timings.time("read", || args.input.read(context))?;
    progress::say("compiling");
    let rtl = design.into_rtl_timed(&options, &mut timings)?;
    rtl.warnings().iter().for_each(|warning| context.report(warning));

    let mut inputs: Vec<&Path> = rtl.design.source_files().collect();
    inputs.extend(options.templates.as_deref().into_iter().chain(context.targets.as_deref()));
    timings.time("write", || args.destination.write(rtl.text().as_bytes(), &[], &inputs))?;
    if args.timings {
        progress::note(&timings.to_string());
    }
    // The process is about to end, and freeing a large netlist takes time.
    std::mem::forget(rtl);
    Ok(())
}
