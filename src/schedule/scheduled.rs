//! A module whose ops have their stages, before its registers are built.

use super::PipelineOptions;
use super::anchors::{Anchors, Demands};
use super::assign::{Freedom, minimise_register_bits};
use super::blocks::Blocks;
use super::bounds::{Gap, UNLIMITED};
use super::controller::Controller;
use super::delay::DelayModel;
use super::feedback::{Fit, Fitter};
use super::graph::Circuit;
use super::insert::{Blueprint, Inserted, insert_registers};
use super::options::Flops;
use super::placement::Sections;
use super::plan::{Plan, plan};
use super::report::Report;
use super::state::expose_watched_state;
use super::values::{Constants, Values, list_values, register_bits};
use crate::Limits;
use crate::ir::{Design, Module, Stages};
use crate::source::{Error, Result};
use crate::timings::Timings;

/// The memory that even an empty stage takes on its way to Verilog, in operations.
const STAGE_COST: u64 = 256;

/// Schedules modules under one request.
pub(crate) struct Scheduler<'a> {
    model: DelayModel,
    options: &'a PipelineOptions,
    flops: Flops,
}

pub(crate) struct Scheduled {
    circuit: Circuit,
    constants: Constants,
    anchors: Anchors,
    /// The stage of each vertex and anchor.
    stages: Vec<u32>,
    /// It counts the data registers between the stages.
    pub(crate) report: Report,
}

impl<'a> Scheduler<'a> {
    /// The tables that it reads join the design's sources.
    pub(crate) fn new(design: &mut Design, options: &'a PipelineOptions) -> Result<Scheduler<'a>> {
        let model = DelayModel::load(options, &mut design.sources)?;
        // A proc's port registers are modules of their own.
        let has_banks = design.network.is_none();
        let [inputs, outputs] = [options.input_register(), options.output_register()]
            .map(|kind| has_banks && kind.registers_data());
        Ok(Scheduler { model, options, flops: Flops { inputs, outputs } })
    }

    /// `module` has been taken out of `design`.
    pub(crate) fn schedule(
        &self,
        mut module: Module,
        design: &mut Design,
        demands: &Demands,
        timings: &mut Timings,
    ) -> Result<Scheduled> {
        let (options, span) = (self.options, module.span);
        let check_stages =
            |limits: Limits, stages: u32| limits.check_nodes(STAGE_COST * u64::from(stages), span);
        check_stages(design.limits, options.stages.unwrap_or(1))?;
        expose_watched_state(&mut module);
        let mut warnings = Vec::new();
        let Fit {
            plan: Plan { circuit, split_ops, cut_limit, stages, mut budget },
            anchors,
            terms,
        } = timings.time("plan", || self.fit(module, design, demands, &mut warnings))?;
        design.warnings.append(&mut warnings);
        check_stages(design.limits, stages)?;
        if options.clock_period_ps.is_none() {
            budget += budget.saturating_mul(options.period_relaxation_percent.into()) / 100;
        }
        let constants = Constants::new(&circuit);
        let problem = anchors.are_needed().then(|| anchors.problem(&circuit, demands, terms));
        let freedom = match &problem {
            None => Freedom::of_graph(&circuit.graph, stages, budget),
            Some(problem) => Freedom::of_problem(problem, &anchors.pinned, stages, budget)
                .expect("the plan was made to meet these gaps"),
        };
        let blocks = Blocks::new(&circuit, &self.model.technology, freedom.variable_count());
        let Values { mut values, is_exact } =
            list_values(&circuit, &constants, &anchors.reads, &blocks);
        let schedule = timings.time("schedule", || {
            minimise_register_bits(freedom.with_blocks(&blocks, &values, stages), &values)
        });
        let mut dsp_register_bits = 0;
        if blocks.variable_count() > 0 {
            // The Verilog and the report have every register, in a block or not.
            let outside = register_bits(&values, &schedule.stages, stages);
            values = list_values(&circuit, &constants, &anchors.reads, &Blocks::default()).values;
            dsp_register_bits =
                register_bits(&values, &schedule.stages, stages).saturating_sub(outside);
        }

        let mut report = Report::of_stages(&circuit, &schedule.stages, stages, &design.sources);
        report.set_clock(&self.model, options);
        report.latency = stages - 1 + u32::from(self.flops.inputs) + u32::from(self.flops.outputs);
        report.method = if is_exact && schedule.is_optimal { "exact" } else { "heuristic" };
        report.dsp_register_bits = dsp_register_bits;
        (report.split_ops, report.cut_limit) = (split_ops, cut_limit);
        if options.input_valid.is_some() {
            // Only an output reads the last one.
            let unread = u32::from(options.output_valid.is_none());
            report.valid_register_bits = report.latency.saturating_sub(unread).into();
        }
        report.count_registers(&circuit, &values, &schedule.stages, self.flops, &design.sources);
        Ok(Scheduled { circuit, constants, anchors, stages: schedule.stages, report })
    }

    fn fit(
        &self,
        module: Module,
        design: &Design,
        demands: &Demands,
        warnings: &mut Vec<Error>,
    ) -> Result<Fit> {
        let Scheduler { model, options, .. } = self;
        if module.has_state() || design.network.is_some() || options.relax_unmet_period {
            return Fitter { module: &module, design, model, options, demands }.fit(warnings);
        }
        let plan = plan(module, design, model, options)?;
        Ok(Fit { anchors: Anchors::new(&plan.circuit, demands), plan, terms: Default::default() })
    }

    /// The sections of a function's pipeline. Stages count from 1, so that `p0_` is the input bank.
    pub(super) fn layout(&self, stages: u32) -> Stages {
        let heading = |stage| match stage {
            0 => "Inputs".to_owned(),
            _ if stage > stages => "Outputs".to_owned(),
            _ => format!("Stage {stage}"),
        };
        let numbers = u32::from(!self.flops.inputs)..=stages + u32::from(self.flops.outputs);
        let headings = numbers.clone().map(heading).collect();
        let register_prefixes = numbers.map(|stage| format!("p{stage}_")).collect();
        Stages { headings, register_prefixes, ..Stages::default() }
    }

    /// The section of a function's first stage.
    pub(super) fn first_section(&self) -> u32 {
        self.flops.inputs.into()
    }
}

impl Scheduled {
    /// The stage of one of the demands' anchors.
    pub(crate) fn stage_of(&self, anchor: u32) -> u32 {
        self.stages[(self.anchors.base + anchor) as usize]
    }

    /// For each stage, the last stage that writes state which it reads. An item waits there until
    /// the one before it has left that stage.
    pub(crate) fn reach(&self) -> Vec<u32> {
        let mut reach: Vec<u32> = (0..self.report.stages()).collect();
        for found in &self.anchors.loops {
            let farthest = &mut reach[self.stages[found.read as usize] as usize];
            *farthest = self.stages[found.write as usize].max(*farthest);
        }
        reach
    }

    /// The least number for each of the demands' anchors that keeps some gaps and the order of
    /// the data. It orders what shares a stage.
    pub(crate) fn rank_anchors(&self, gaps: &[Gap]) -> Result<Vec<u32>> {
        let problem = self.anchors.problem_without_loops(&self.circuit, gaps);
        let mut ranks = problem.earliest(UNLIMITED, u32::MAX).map_err(|_| {
            let module = &self.circuit.module;
            let message = format!(
                "after optimisation, the operations of `{}` wait for one another",
                module.name
            );
            Error::at(module.span, message).with_note("-O0 keeps the order of the source")
        })?;
        Ok(ranks.split_off(self.anchors.base as usize))
    }

    /// The module of a proc, whose stages are the first sections of `layout`.
    pub(crate) fn build_proc(
        self,
        controller: &mut dyn Controller,
        layout: Stages,
        limits: &Limits,
    ) -> Result<Module> {
        let last = self.report.stages() - 1;
        Ok(self.build(controller, layout, 0..=last, limits)?.module)
    }

    /// `used` are the sections from the first stage to the outputs.
    pub(super) fn build(
        self,
        controller: &mut dyn Controller,
        layout: Stages,
        used: std::ops::RangeInclusive<u32>,
        limits: &Limits,
    ) -> Result<Inserted> {
        let Scheduled { circuit, constants, anchors, stages, .. } = self;
        let sections = Sections { stages: &stages, first: *used.start(), last: *used.end() };
        insert_registers(
            Blueprint { circuit, constants: &constants, anchors: &anchors, sections, layout },
            controller,
            limits,
        )
    }
}
