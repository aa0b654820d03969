//! The flags that ask for a pipeline.

mod channels;
mod switch;

use std::path::{Path, PathBuf};

use clap::builder::NonEmptyStringValueParser;
use cranelift_entity::EntityRef;

use super::Context;
use crate::ir::procs::PortRegister;
use crate::source::{Diagnostic, Result, Span};
use crate::{Design, PipelineOptions, Rtl, RtlOptions, schedule};
use channels::{ChannelArgs, non_empty};
use switch::Switch;

#[derive(clap::ValueEnum, Clone, Copy, Debug, PartialEq, Eq)]
enum Generator {
    /// Registered inputs and outputs, and a reset that clears the data too, unless told otherwise
    Pipeline,
    /// No pipeline, whatever the other flags say
    Combinational,
}

#[derive(clap::ValueEnum, Clone, Copy, Debug)]
enum RegisterKind {
    /// A register for data and valid
    Flop,
    /// Registers for data, valid and ready
    Skid,
    /// A register for ready, which adds no cycle
    Zerolatency,
}

impl From<RegisterKind> for PortRegister {
    fn from(kind: RegisterKind) -> PortRegister {
        match kind {
            RegisterKind::Flop => PortRegister::Flop,
            RegisterKind::Skid => PortRegister::Skid,
            RegisterKind::Zerolatency => PortRegister::ZeroLatency,
        }
    }
}

/// The flags that decide the period and the register bits, which `sweep` takes too.
#[derive(clap::Args, Debug)]
pub(super) struct TimingArgs {
    /// gates, unit, sky130, asap7, ice40, or the path of a table [default: gates]
    #[arg(long, value_name = "NAME|FILE")]
    delay_model: Option<String>,
    /// The part of the clock period that logic may not use
    #[arg(long, value_name = "PERCENT", default_value_t = 0)]
    #[arg(value_parser = clap::value_parser!(u32).range(..100))]
    clock_margin_percent: u32,
    /// Never cut an op across stages, even if it is slower than the clock
    #[arg(long)]
    keep_ops_whole: bool,
    /// Register the inputs
    #[arg(long, switch())]
    flop_inputs: Option<bool>,
    /// Register the outputs
    #[arg(long, switch())]
    flop_outputs: Option<bool>,
}

impl TimingArgs {
    pub(super) fn options(&self, context: &Context) -> PipelineOptions {
        PipelineOptions {
            delay_model: non_empty(&self.delay_model),
            targets: context.targets.clone(),
            clock_margin_percent: self.clock_margin_percent,
            keep_ops_whole: self.keep_ops_whole,
            flop_inputs: self.flop_inputs.unwrap_or(false),
            flop_outputs: self.flop_outputs.unwrap_or(false),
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
    /// The most cycles between items that state may force; 0 for any, -1 for the best [default: 1]
    #[arg(long, value_name = "N", allow_negative_numbers = true)]
    worst_case_throughput: Option<i32>,
    /// Take the best throughput that the stages and the period allow
    #[arg(long, switch(), hide = true)]
    best_throughput: Option<bool>,
    /// Lengthen the shortest period by this much, to save registers
    #[arg(long, value_name = "PERCENT", default_value_t = 0, hide_short_help = true)]
    period_relaxation_percent: u16,
    /// Warn of a period that cannot be met, and build for the shortest that can
    #[arg(long, switch(), hide_short_help = true)]
    relax_unmet_period: Option<bool>,
    /// The register at inputs that have back-pressure; implies --flop-inputs
    #[arg(long, value_enum, value_name = "KIND")]
    flop_inputs_kind: Option<RegisterKind>,
    /// The register at outputs that have back-pressure; implies --flop-outputs
    #[arg(long, value_enum, value_name = "KIND")]
    flop_outputs_kind: Option<RegisterKind>,
    /// What there is to say of XLS's flags that were dropped
    #[arg(long, hide = true)]
    xls_warning: Vec<String>,
    /// Write the ports, latency and stages to a .json or .html file; may be repeated
    #[arg(long, value_name = "FILE", value_parser = parse_report_path)]
    report: Vec<PathBuf>,
    /// Use XLS's defaults for this generator
    #[arg(long, value_enum, value_name = "KIND", hide_short_help = true)]
    generator: Option<Generator>,

    /// The name of the clock port [default: clk]
    #[arg(long, value_name = "NAME", value_parser = NonEmptyStringValueParser::new())]
    #[arg(help_heading = INTERFACE)]
    clock_name: Option<String>,
    /// A new name for the only output
    #[arg(long, value_name = "NAME", help_heading = INTERFACE)]
    output_name: Option<String>,
    /// Add in_valid and out_valid
    #[arg(long, help_heading = INTERFACE)]
    valid: bool,
    /// Add back-pressure: in_valid, in_ready, out_valid, out_ready and rst
    #[arg(long, help_heading = INTERFACE)]
    ready: bool,
    /// Add an input that marks valid inputs
    #[arg(long, value_name = "NAME", help_heading = INTERFACE)]
    input_valid: Option<String>,
    /// Add an output that marks valid outputs
    #[arg(long, value_name = "NAME", help_heading = INTERFACE)]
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
    #[arg(long, switch(), help_heading = INTERFACE)]
    reset_active_low: Option<bool>,
    /// The reset acts without a clock edge
    #[arg(long, switch(), help_heading = INTERFACE)]
    reset_asynchronous: Option<bool>,
    /// The reset clears the data registers too
    #[arg(long, switch(), help_heading = INTERFACE)]
    reset_data_path: Option<bool>,
    #[command(flatten)]
    channels: ChannelArgs,
}

const INTERFACE: &str = "Pipeline interface";

pub(super) fn has_extension(path: &Path, wanted: &str) -> bool {
    path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case(wanted))
}

pub(super) fn parse_report_path(text: &str) -> Result<PathBuf, &'static str> {
    let path = PathBuf::from(text);
    let is_known = ["json", "html", "htm"].iter().any(|wanted| has_extension(&path, wanted));
    is_known.then_some(path).ok_or("a report's name must end in .json or .html")
}

impl PipelineArgs {
    /// Whether the request is in XLS's words, which bring its defaults.
    fn is_xls(&self) -> bool {
        let is_timed = self.xls_stages.is_some() || self.xls_period.is_some();
        self.generator.map_or(is_timed, |generator| generator == Generator::Pipeline)
    }

    fn is_combinational(&self) -> bool {
        self.generator == Some(Generator::Combinational)
    }

    fn options(&self, context: &Context) -> PipelineOptions {
        let is_xls = self.is_xls();
        let port = |name, is_wanted: bool, default: &str| {
            non_empty(name).or_else(|| is_wanted.then(|| default.to_owned()))
        };
        let has_ready =
            self.ready || non_empty(&self.input_ready).or(non_empty(&self.output_ready)).is_some();
        let has_valid = self.valid || has_ready;
        let TimingArgs { flop_inputs, flop_outputs, .. } = self.timing;
        let throughput = self.worst_case_throughput.or(self.best_throughput.map(|_| 0));
        PipelineOptions {
            stages: self.stages.or(self.xls_stages.filter(|&stages| stages > 0)),
            clock_period_ps: self.clock_period_ps.or(self.xls_period.filter(|&period| period > 0)),
            clock_name: self.clock_name.clone(),
            output_name: non_empty(&self.output_name),
            reset: port(&self.reset, has_ready, "rst"),
            reset_active_low: self.reset_active_low.unwrap_or(false),
            reset_asynchronous: self.reset_asynchronous.unwrap_or(false),
            reset_data_path: self.reset_data_path.unwrap_or(is_xls),
            input_valid: port(&self.input_valid, has_valid, "in_valid"),
            output_valid: port(&self.output_valid, has_valid, "out_valid"),
            input_ready: port(&self.input_ready, has_ready, "in_ready"),
            output_ready: port(&self.output_ready, has_ready, "out_ready"),
            flop_inputs: flop_inputs.unwrap_or(is_xls || self.flop_inputs_kind.is_some()),
            flop_outputs: flop_outputs.unwrap_or(is_xls || self.flop_outputs_kind.is_some()),
            input_register: self.flop_inputs_kind.map(Into::into).unwrap_or_default(),
            output_register: self.flop_outputs_kind.map(Into::into).unwrap_or_default(),
            worst_case_throughput: throughput.map(|cycles| cycles.try_into().unwrap_or(0)),
            best_throughput: throughput.is_some_and(i32::is_negative)
                || self.best_throughput == Some(true),
            period_relaxation_percent: self.period_relaxation_percent.into(),
            relax_unmet_period: self.relax_unmet_period == Some(true),
            channels: self.channels.options(is_xls),
            ..self.timing.options(context)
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
                let request = PipelineOptions {
                    technology: options.technology.clone(),
                    ..self.options(context)
                };
                let mut report = schedule::describe(&rtl.design, &request)
                    .map_err(|error| rtl.design.sources.locate(error))?;
                let top = &rtl.interfaces[rtl.design.top.index()];
                report.use_verilog_names(crate::rtl::unescape(&top.name), &top.plain_port_names());
                report
            }
        };
        let text =
            |path| if has_extension(path, "json") { report.to_json() } else { report.to_html() };
        Ok(self.report.iter().map(|path| (path.as_path(), text(path))).collect())
    }

    /// Sets the pipeline that the flags ask for outright. `fit_to_design` completes the request.
    pub(super) fn apply(&self, options: &mut RtlOptions, context: &Context) {
        let pipeline = self.options(context);
        let is_timed = pipeline.stages.is_some() || pipeline.clock_period_ps.is_some();
        if is_timed && !self.is_combinational() {
            options.pipeline = Some(pipeline);
        }
    }

    /// Settles what depends on the kind of design. Flags that do not fit it end the process.
    pub(super) fn fit_to_design(
        &self,
        options: &mut RtlOptions,
        design: &mut Design,
        context: &Context,
    ) -> Result<()> {
        for warning in &self.xls_warning {
            context.report(&Diagnostic::warning(Span::NONE, warning));
        }
        let mut pipeline = self.options(context);
        if design.network.is_some() {
            if self.is_combinational() {
                pipeline = pipeline.without_registers();
            }
            options.pipeline = Some(pipeline);
            return Ok(());
        }
        self.fit_to_module(pipeline, options, design)
    }

    /// The same for a design that has no procs, which is a pipeline only if the flags ask for one.
    fn fit_to_module(
        &self,
        mut pipeline: PipelineOptions,
        options: &mut RtlOptions,
        design: &mut Design,
    ) -> Result<()> {
        let is_combinational = self.is_combinational();
        if let Some(flag) = self.channels.first_for_procs_only() {
            super::wrong_call(format!("{flag} applies to procs, and `{}` is none", design.name()));
        }
        design.leave_fifos_to_user(|width| pipeline.channels.fifo_module_for(width));
        if self.is_xls() && pipeline.output_ready.is_none() {
            // XLS gives a function plain registers, whatever the kind.
            (pipeline.input_register, pipeline.output_register) = Default::default();
        }
        let ports =
            [&pipeline.clock_name, &pipeline.reset, &pipeline.input_valid, &pipeline.output_valid];
        let shapes_pipeline = pipeline.flop_inputs
            || pipeline.flop_outputs
            || ports.iter().any(|name| name.is_some());
        if options.pipeline.is_none()
            && !is_combinational
            && (shapes_pipeline || self.generator.is_some())
        {
            if self.is_xls() || !design.modules.values().any(|module| module.has_state()) {
                super::wrong_call(
                    "the flags describe a pipeline, which needs --stages or --clock-period-ps",
                );
            }
            pipeline.stages = Some(1);
        }
        let shapes_reset = pipeline.reset_active_low
            || pipeline.reset_asynchronous
            || self.reset_data_path == Some(true);
        // XLS ignores these without a reset, and its users' scripts may count on that.
        if shapes_reset && pipeline.reset.is_none() && !self.is_xls() && !is_combinational {
            super::wrong_call("the flags describe a reset, which needs --reset NAME");
        }
        if is_combinational || (pipeline.stages.is_none() && pipeline.clock_period_ps.is_none()) {
            let top = &mut design.modules[design.top];
            let renamed =
                pipeline.output_name.map_or(Ok(()), |name| schedule::rename_output(top, &name));
            return renamed.map_err(|error| design.sources.locate(error));
        }
        if let Some(conflict) = pipeline.conflict() {
            super::wrong_call(conflict);
        }
        options.pipeline = Some(pipeline);
        Ok(())
    }
}
