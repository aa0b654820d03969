//! The flags that ask for a pipeline, in our spelling and in XLS's.

use std::path::{Path, PathBuf};

use clap::builder::{BoolishValueParser, NonEmptyStringValueParser};

use super::Context;
use crate::source::Result;
use crate::{PipelineOptions, Rtl, RtlOptions, schedule};

#[derive(clap::ValueEnum, Clone, Copy, Debug, PartialEq, Eq)]
enum Generator {
    /// Registered inputs and outputs, and a reset that clears the data too, unless told otherwise
    Pipeline,
    /// No pipeline, whatever the other flags say
    Combinational,
}

/// Lets a flag be `--name`, `--name=true` or `--name=false`.
trait Switch {
    fn switch(self) -> Self;
}

impl Switch for clap::Arg {
    fn switch(self) -> Self {
        self.value_name("BOOL")
            .num_args(0..=1)
            .require_equals(true)
            .default_missing_value("true")
            .hide_possible_values(true)
            .value_parser(BoolishValueParser::new())
    }
}

/// The flags that decide the period and the register bits, which `sweep` takes too.
#[derive(clap::Args, Debug)]
pub(super) struct TimingArgs {
    /// gates, unit, sky130, asap7, ice40, or the path of a table [default: gates]
    #[arg(long, value_name = "NAME|FILE", alias = "delay_model")]
    delay_model: Option<String>,
    /// The part of the clock period that logic may not use
    #[arg(long, value_name = "PERCENT", alias = "clock_margin_percent", default_value_t = 0)]
    #[arg(value_parser = clap::value_parser!(u32).range(..100))]
    clock_margin_percent: u32,
    /// Never cut an op across stages, even if it is slower than the clock
    #[arg(long)]
    keep_ops_whole: bool,
    /// Register the inputs
    #[arg(long, alias = "flop_inputs", switch())]
    flop_inputs: Option<bool>,
    /// Register the outputs
    #[arg(long, alias = "flop_outputs", switch())]
    flop_outputs: Option<bool>,
    #[arg(hide = true, overrides_with = "flop_inputs", long = "noflop_inputs")]
    no_flop_inputs: bool,
    #[arg(hide = true, overrides_with = "flop_outputs", long = "noflop_outputs")]
    no_flop_outputs: bool,
}

impl TimingArgs {
    /// `is_xls` asks for XLS's defaults.
    pub(super) fn options(&self, is_xls: bool, context: &Context) -> PipelineOptions {
        PipelineOptions {
            delay_model: self.delay_model.clone().filter(|name| !name.is_empty()),
            targets: context.targets.clone(),
            clock_margin_percent: self.clock_margin_percent,
            keep_ops_whole: self.keep_ops_whole,
            flop_inputs: self.flop_inputs.unwrap_or(is_xls && !self.no_flop_inputs),
            flop_outputs: self.flop_outputs.unwrap_or(is_xls && !self.no_flop_outputs),
            ..PipelineOptions::default()
        }
    }
}

#[derive(clap::Args, Debug)]
#[command(next_help_heading = "Pipelining")]
pub(super) struct PipelineArgs {
    /// Stages of logic: N - 1 cycles of latency, and one more for each --flop flag
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..))]
    stages: Option<u32>,
    /// The clock period; without --stages, the fewest stages that meet it are built
    #[arg(long, value_name = "PS", value_parser = clap::value_parser!(u64).range(1..))]
    clock_period_ps: Option<u64>,
    // In XLS's spelling, zero means not given.
    #[arg(
        long = "pipeline_stages",
        alias = "pipeline-stages",
        hide = true,
        conflicts_with = "stages"
    )]
    xls_stages: Option<u32>,
    #[arg(long = "clock_period_ps", hide = true, conflicts_with = "clock_period_ps")]
    xls_period: Option<u64>,
    #[command(flatten)]
    timing: TimingArgs,
    /// Write the ports, latency and stages to a .json or .html file; may be repeated
    #[arg(long, value_name = "FILE", value_parser = report_path)]
    report: Vec<PathBuf>,
    /// Use XLS's defaults for this generator
    #[arg(long, value_enum, value_name = "KIND", hide_short_help = true)]
    generator: Option<Generator>,

    /// The name of the clock port [default: clk]
    #[arg(long, value_name = "NAME", value_parser = NonEmptyStringValueParser::new())]
    #[arg(help_heading = INTERFACE)]
    clock_name: Option<String>,
    /// A new name for the only output
    #[arg(long, value_name = "NAME", alias = "output_port_name", help_heading = INTERFACE)]
    output_name: Option<String>,
    /// Add in_valid and out_valid
    #[arg(long, help_heading = INTERFACE)]
    valid: bool,
    /// Add back-pressure: in_valid, in_ready, out_valid, out_ready and rst
    #[arg(long, help_heading = INTERFACE)]
    ready: bool,
    /// Add an input that marks valid inputs
    #[arg(long, value_name = "NAME", alias = "input_valid_signal", help_heading = INTERFACE)]
    input_valid: Option<String>,
    /// Add an output that marks valid outputs
    #[arg(long, value_name = "NAME", alias = "output_valid_signal", help_heading = INTERFACE)]
    output_valid: Option<String>,
    /// The name of the output that accepts an item; implies --ready
    #[arg(long, value_name = "NAME", help_heading = INTERFACE)]
    input_ready: Option<String>,
    /// The name of the input that accepts a result; implies --ready
    #[arg(long, value_name = "NAME", help_heading = INTERFACE)]
    output_ready: Option<String>,
    /// Add a reset port, which clears the valid bits
    #[arg(long, value_name = "NAME", help_heading = INTERFACE)]
    reset: Option<String>,
    /// The reset acts when it is low
    #[arg(long, alias = "reset_active_low", switch(), help_heading = INTERFACE)]
    reset_active_low: Option<bool>,
    /// The reset acts without a clock edge
    #[arg(long, alias = "reset_asynchronous", switch(), help_heading = INTERFACE)]
    reset_asynchronous: Option<bool>,
    /// The reset clears the data registers too
    #[arg(long, alias = "reset_data_path", switch(), help_heading = INTERFACE)]
    reset_data_path: Option<bool>,
    #[arg(long = "noreset_active_low", hide = true, overrides_with = "reset_active_low")]
    no_reset_active_low: bool,
    #[arg(long = "noreset_asynchronous", hide = true, overrides_with = "reset_asynchronous")]
    no_reset_asynchronous: bool,
    #[arg(long = "noreset_data_path", hide = true, overrides_with = "reset_data_path")]
    no_reset_data_path: bool,
}

const INTERFACE: &str = "Pipeline interface";

fn has_extension(path: &Path, wanted: &str) -> bool {
    path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case(wanted))
}

fn report_path(text: &str) -> Result<PathBuf, &'static str> {
    let path = PathBuf::from(text);
    let is_known = ["json", "html", "htm"].iter().any(|wanted| has_extension(&path, wanted));
    is_known.then_some(path).ok_or("a report's name must end in .json or .html")
}

impl PipelineArgs {
    fn options(&self, context: &Context) -> PipelineOptions {
        let is_xls = self.generator == Some(Generator::Pipeline);
        // To XLS an empty name means no such port.
        let given = |name: &Option<String>| name.clone().filter(|name| !name.is_empty());
        let port = |name, is_wanted: bool, default: &str| {
            given(name).or_else(|| is_wanted.then(|| default.to_owned()))
        };
        let has_ready =
            self.ready || given(&self.input_ready).or(given(&self.output_ready)).is_some();
        let has_valid = self.valid || has_ready;
        PipelineOptions {
            stages: self.stages.or(self.xls_stages.filter(|&stages| stages > 0)),
            clock_period_ps: self.clock_period_ps.or(self.xls_period.filter(|&period| period > 0)),
            clock_name: self.clock_name.clone(),
            output_name: given(&self.output_name),
            reset: port(&self.reset, has_ready, "rst"),
            reset_active_low: self.reset_active_low.unwrap_or(false),
            reset_asynchronous: self.reset_asynchronous.unwrap_or(false),
            reset_data_path: self.reset_data_path.unwrap_or(is_xls && !self.no_reset_data_path),
            input_valid: port(&self.input_valid, has_valid, "in_valid"),
            output_valid: port(&self.output_valid, has_valid, "out_valid"),
            input_ready: port(&self.input_ready, has_ready, "in_ready"),
            output_ready: port(&self.output_ready, has_ready, "out_ready"),
            ..self.timing.options(is_xls, context)
        }
    }

    /// The reports that were asked for, each with its text.
    pub(super) fn reports(
        &self,
        rtl: &Rtl,
        options: &RtlOptions,
        context: &Context,
    ) -> Result<Vec<(&Path, String)>> {
        let report = match rtl.report() {
            _ if self.report.is_empty() => return Ok(Vec::new()),
            Some(report) => report.clone(),
            None => {
                let mut report = schedule::describe(&rtl.design, &self.options(context))
                    .map_err(|error| rtl.design.sources.locate(error))?;
                report.module = options.module_name.clone().unwrap_or(report.module);
                report
            }
        };
        let text =
            |path| if has_extension(path, "json") { report.to_json() } else { report.to_html() };
        Ok(self.report.iter().map(|path| (path.as_path(), text(path))).collect())
    }

    /// Sets what these flags decide in the options of `rtl`. Flags that conflict end the process.
    pub(super) fn apply(&self, options: &mut RtlOptions, context: &Context) {
        let pipeline = self.options(context);
        if self.generator == Some(Generator::Combinational) {
            return;
        }
        let is_timed = pipeline.stages.is_some() || pipeline.clock_period_ps.is_some();
        let ports = [
            &pipeline.clock_name,
            &pipeline.reset,
            &pipeline.input_valid,
            &pipeline.output_valid,
            &pipeline.output_name,
        ];
        let shapes_one = pipeline.flop_inputs
            || pipeline.flop_outputs
            || ports.iter().any(|name| name.is_some());
        if !is_timed && (shapes_one || self.generator.is_some()) {
            super::wrong_call(
                "the flags describe a pipeline, which needs --stages or --clock-period-ps",
            );
        }
        let shapes_reset = pipeline.reset_active_low
            || pipeline.reset_asynchronous
            || self.reset_data_path == Some(true);
        // XLS ignores these without a reset, and its users' scripts may count on that.
        if shapes_reset && pipeline.reset.is_none() && self.generator.is_none() {
            super::wrong_call("the flags describe a reset, which needs --reset NAME");
        }
        if is_timed {
            if let Some(conflict) = pipeline.conflict() {
                super::wrong_call(conflict);
            }
            options.pipeline = Some(pipeline);
        }
    }
}
