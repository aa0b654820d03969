//! The way from a design to Verilog: flatten, optimise, schedule, emit.

use std::path::{Path, PathBuf};

use cranelift_entity::EntityRef;

use crate::ir::{CheckKind, Design, Module};
use crate::network;
use crate::opt::{Goal, OptLevel, optimize_for, trace_passes};
use crate::rtl::{self, Dialect, Interface, OutputFile, Preparation, Style};
use crate::schedule::{self, PipelineOptions, Report};
use crate::source::{Diagnostic, Result};
use crate::technology::Technology;
use crate::timings::Timings;

/// How to compile a design to Verilog.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct RtlOptions {
    /// The name of the top module; by default the one in the source.
    pub module_name: Option<String>,
    /// The language of the output.
    pub dialect: Dialect,
    /// How hard to optimise.
    pub opt_level: OptLevel,
    /// What to optimise for: a table of `targets/technology`, or the path of one. By default `gates`.
    pub technology: Option<String>,
    /// A folder whose tables override the built-in `targets`.
    pub targets: Option<PathBuf>,
    /// Whether to inline every instance. A pipeline is always flat.
    pub flatten: bool,
    /// Whether each statement says where in the source it comes from.
    pub source_comments: bool,
    /// A folder whose templates override the built-in ones.
    pub templates: Option<PathBuf>,
    /// CIRCT's lowering options, with commas between them.
    pub lowering_options: String,
    /// Whether each memory is a module of its own, which an SRAM can replace.
    pub memory_modules: bool,
    /// Whether the text is to be cut into a file for each module.
    pub(crate) split: bool,
    /// The pipeline to build; without one the module keeps the timing of its source.
    pub pipeline: Option<PipelineOptions>,
}

impl RtlOptions {
    fn targets(&self) -> Option<&Path> {
        self.targets.as_deref().or_else(|| self.pipeline.as_ref()?.targets.as_deref())
    }

    fn load_technology(&self, design: &mut Design) -> Result<Technology> {
        Technology::load(self.technology.as_deref(), self.targets(), &mut design.sources)
    }

    fn goal<'a>(&self, design: &Design, technology: &'a Technology) -> Goal<'a> {
        let is_pipelined = self.pipeline.is_some() || design.network.is_some();
        Goal { level: self.opt_level, is_pipelined, technology }
    }

    /// The pipeline's options, with the technology and the tables that the optimiser has.
    fn schedule_request(&self) -> PipelineOptions {
        let pipeline = self.pipeline.clone().unwrap_or_default();
        let targets = pipeline.targets.clone().or_else(|| self.targets.clone());
        PipelineOptions { technology: self.technology.clone(), targets, ..pipeline }
    }

    pub(crate) fn style(&self) -> Style<'_> {
        let templates = self.templates.as_deref();
        Style { dialect: self.dialect, source_comments: self.source_comments, templates }
    }
}

/// A compiled design.
#[derive(Clone, Debug)]
pub struct Rtl {
    text: String,
    /// Under `RtlOptions::split`, these take the place of the text.
    pub(crate) files: Vec<OutputFile>,
    pub(crate) warnings: Vec<Diagnostic>,
    pub(crate) report: Option<Report>,
    /// The netlist that the text was emitted from.
    pub(crate) design: Design,
    pub(crate) interfaces: Vec<Interface>,
    options: RtlOptions,
}

impl Rtl {
    /// The Verilog of the top module and of those under it.
    pub fn text(&self) -> &str {
        &self.text
    }

    /// The warnings from compiling. Those from reading are in [`Design::warnings`].
    pub fn warnings(&self) -> &[Diagnostic] {
        &self.warnings
    }

    /// The schedule, if a pipeline was asked for.
    pub fn report(&self) -> Option<&Report> {
        self.report.as_ref()
    }

    /// Gives a design that was split into files the text of one file too, for `check`.
    pub(crate) fn join_files(&mut self, options: &RtlOptions) -> Result<()> {
        if options.split {
            let text = rtl::emit(&self.design, &self.interfaces, options.style());
            self.text = text.map_err(|error| self.design.sources.locate(error))?;
        }
        Ok(())
    }

    /// Optimises the source again, for the flat netlist after each pass or cut that changes it.
    pub(crate) fn retrace_passes(&self, source: &Design) -> Result<Vec<Module>> {
        let mut design = source.clone().prepared(&self.options, &mut Timings::default())?;
        let technology = self.options.load_technology(&mut design)?;
        let goal = self.options.goal(&design, &technology);
        let top_of = |design: Design| {
            let mut flat = design.flatten()?;
            Ok(std::mem::take(&mut flat.modules[flat.top]))
        };
        let mut trail =
            trace_passes(&design, goal).into_iter().map(top_of).collect::<Result<Vec<Module>>>()?;
        if let Some(report) = &self.report {
            let optimised = trail.last().unwrap_or(design.top_module()).clone();
            let request = self.options.schedule_request();
            trail.extend(schedule::trace_cuts(&optimised, &mut design, &request, report)?);
        }
        Ok(trail)
    }

    pub(crate) fn dialect(&self) -> Dialect {
        self.options.dialect
    }

    /// The built-in style, in the dialect of the text.
    pub(crate) fn plain_style(&self) -> Style<'static> {
        Style { dialect: self.dialect(), source_comments: false, templates: None }
    }
}

impl Design {
    /// Compiles the design to Verilog.
    ///
    /// ```
    /// use bitkiln::{Design, ReadOptions, RtlOptions};
    ///
    /// let text = "fn sum(a: bits[8], b: bits[8]) -> bits[8] { ret add.1: bits[8] = add(a, b) }";
    /// let design = Design::parse("sum.ir", text, &ReadOptions::default())?;
    /// let rtl = design.into_rtl(&RtlOptions::default())?;
    /// assert!(rtl.text().contains("assign out = a + b;"));
    /// # Ok::<(), bitkiln::Error>(())
    /// ```
    pub fn into_rtl(self, options: &RtlOptions) -> Result<Rtl> {
        self.into_rtl_timed(options, &mut Timings::default())
    }

    pub(crate) fn into_rtl_timed(self, options: &RtlOptions, timings: &mut Timings) -> Result<Rtl> {
        let sources = self.sources.clone();
        compile(self, options, timings).map_err(|error| sources.locate(error))
    }

    /// The netlist as the scheduler gets it.
    pub(crate) fn optimized(self, options: &RtlOptions, timings: &mut Timings) -> Result<Design> {
        let mut design = self.prepared(options, timings)?;
        let technology = options.load_technology(&mut design)?;
        let goal = options.goal(&design, &technology);
        optimize_for(&mut design, goal, timings);
        Ok(design)
    }

    /// The netlist as the optimiser gets it.
    fn prepared(mut self, options: &RtlOptions, timings: &mut Timings) -> Result<Design> {
        // Only the evaluator reports undefined behaviour, so what detects it is dead logic here.
        for module in self.modules.values_mut() {
            module.checks.retain(|check| check.kind != CheckKind::Undefined);
        }
        if (options.flatten || options.pipeline.is_some()) && self.network.is_none() {
            self = timings.time("flatten", || self.flatten())?;
        }
        Ok(self)
    }
}

fn compile(design: Design, options: &RtlOptions, timings: &mut Timings) -> Result<Rtl> {
    let mut design = design.optimized(options, timings)?;
    design.warnings.clear();
    let mut report = None;
    if design.network.is_some() {
        let (request, name) = (options.schedule_request(), options.module_name.as_deref());
        report = Some(network::build(&mut design, &request, name, timings)?);
        design = if options.flatten { design.flatten()? } else { design };
    } else if options.pipeline.is_some() {
        report = Some(schedule::pipeline(&mut design, &options.schedule_request(), timings)?);
    }
    let preparation = Preparation {
        dialect: options.dialect,
        lowering_options: &options.lowering_options,
        memory_modules: options.memory_modules,
        is_split: options.split,
    };
    timings.time("prepare", || rtl::prepare(&mut design, preparation))?;
    let mut warnings = std::mem::take(&mut design.warnings);
    let interfaces = rtl::interfaces(&design, options.module_name.as_deref(), &mut warnings)?;
    if let Some(report) = &mut report {
        let top = &interfaces[design.top.index()];
        report.use_verilog_names(rtl::unescape(&top.name), &top.plain_port_names());
    }
    let (mut text, mut files) = (String::new(), Vec::new());
    if options.split {
        files = timings.time("emit", || rtl::emit_files(&design, &interfaces, options.style()))?;
    } else {
        text = timings.time("emit", || rtl::emit(&design, &interfaces, options.style()))?;
    }
    if let Some(folder) = &options.templates {
        warnings.extend(rtl::Templates::review(folder)?);
    }
    let warnings = warnings.into_iter().map(|warning| design.sources.locate(warning)).collect();
    Ok(Rtl { text, files, warnings, report, design, interfaces, options: options.clone() })
}
