//! `bitkiln rtl`.

use std::path::{Path, PathBuf};

use super::input::InputArgs;
use super::output::BuildDestination;
use super::rtl_options::RtlArgs;
use super::stimulus::StimulusArgs;
use super::{Context, progress};
use crate::source::Result;
use crate::timings::Timings;
use crate::{Design, Rtl, RtlOptions, check};

const EXAMPLES: &str = "\
Examples:
  bitkiln rtl design.ir -o design.sv --testbench design_tb.sv
  bitkiln rtl design.mlir --top Core --dialect verilog -o core.v
  bitkiln rtl filter.c --top fir --stages 3 --report fir.html -o fir.sv
  bitkiln rtl soc.mlir --split-verilog -o build/soc
  bitkiln rtl design.ir -o golden/design.sv --check";

#[derive(clap::Args, Debug)]
#[command(after_help = EXAMPLES)]
pub(super) struct Args {
    #[command(flatten)]
    job: Job,
}

/// The options of `rtl`, which `check` takes too.
#[derive(clap::Args, Debug)]
pub(super) struct Job {
    #[command(flatten)]
    destination: BuildDestination,
    /// Make OUT a folder, with a file for each module and filelist.f
    #[arg(long, requires = "output")]
    split_verilog: bool,
    /// Also write a self-checking test bench
    #[arg(long, value_name = "OUT")]
    testbench: Option<PathBuf>,
    /// Print the time of each phase on standard error
    #[arg(long)]
    timings: bool,
    #[command(flatten)]
    input: InputArgs,
    #[command(flatten)]
    rtl: RtlArgs,
    #[command(flatten)]
    pub(super) stimulus: StimulusArgs,
}

/// Which command a job is for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Purpose {
    /// Without `-o`, the Verilog is printed.
    Emit,
    /// The source is kept to compare with, and only a verdict is printed.
    Check,
}

pub(super) struct Compiled {
    /// The design as it was read, if something will compare with it.
    pub(super) source: Option<Design>,
    pub(super) rtl: Rtl,
    pub(super) options: RtlOptions,
    pub(super) timings: Timings,
}

pub(super) fn run(Args { job }: Args, context: &Context) -> Result<()> {
    write(&job, context, compile(&job, context, Purpose::Emit)?, Purpose::Emit)
}

pub(super) fn compile(job: &Job, context: &Context, purpose: Purpose) -> Result<Compiled> {
    if job.split_verilog && job.destination.output() == Some(Path::new("-")) {
        super::wrong_call("--split-verilog needs a folder, and `-o -` is standard output");
    }
    let options = job.rtl.options_for(job.destination.output(), context);
    let mut options = RtlOptions { split: job.split_verilog, ..options };
    let mut timings = Timings::default();
    let mut design = timings.time("read", || job.input.read(context))?;
    design.sources.release_large_texts();
    job.rtl.pipeline.fit_to_design(&mut options, &mut design, context)?;
    let source = (purpose == Purpose::Check || job.testbench.is_some()).then(|| design.clone());
    progress::say("compiling");
    let rtl = design.into_rtl_timed(&options, &mut timings)?;
    rtl.warnings().iter().for_each(|warning| context.report(warning));
    Ok(Compiled { source, rtl, options, timings })
}

/// Writes every file that was asked for.
pub(super) fn write(
    job: &Job,
    context: &Context,
    compiled: Compiled,
    purpose: Purpose,
) -> Result<()> {
    let Compiled { source, rtl, options, mut timings } = compiled;
    let mut side_files = job.rtl.pipeline.reports(&rtl, &options, context)?;
    if let (Some(path), Some(source)) = (&job.testbench, &source) {
        let (stimulus, mut warnings) = (job.stimulus.options(), Vec::new());
        let bench = check::testbench(source, &rtl, &stimulus, options.style(), &mut warnings)?;
        warnings.iter().for_each(|warning| context.report(warning));
        side_files.push((path, bench));
    }
    let side_files: Vec<_> =
        side_files.iter().map(|(path, text)| (*path, text.as_bytes())).collect();
    timings.time("write", || match job.destination.output() {
        Some(root) if job.split_verilog => {
            job.destination.save_folder(root, &rtl.files, &side_files)
        }
        path => {
            let path = path.or((purpose == Purpose::Emit).then_some(Path::new("-")));
            let main_file = path.map(|path| (path, rtl.text().as_bytes()));
            job.destination.save_all(&[main_file.as_slice(), &side_files].concat())
        }
    })?;
    if job.timings {
        progress::note(&timings.to_string());
    }
    // The process is about to end, and freeing a large netlist takes time.
    std::mem::forget(rtl);
    Ok(())
}
