//! Pipelining: cuts a netlist into stages, and adds the registers between them.
//!
//! 1. `graph` keeps the ops that make hardware, with their delays; `wiring` looks through the rest.
//! 2. `plan` settles the number of stages and the period, and has `split` cut the ops that are too
//!    slow. Where there is state, `feedback` loosens that plan until the `anchors` can be met.
//! 3. `assign` gives each op the stage that takes the fewest register bits, as `values` counts them.
//!    Those that `blocks` can hold are free.
//! 4. `insert` rebuilds the module with its registers, and `flow` adds the handshake.
//!
//! `scheduled` runs these steps, and `report` says what they built.

mod anchors;
mod assign;
mod blocks;
mod bounds;
pub(crate) mod channel_options;
mod clock;
mod control;
mod controller;
mod delay;
pub(crate) mod digraph;
mod feedback;
mod flow;
mod graph;
mod insert;
mod max_flow;
mod options;
mod placement;
mod plan;
mod report;
mod scheduled;
mod split;
mod state;
mod timing;
mod values;
mod wiring;

pub(crate) use anchors::{Demands, Loop};
pub(crate) use bounds::Gap;
pub(crate) use control::{Control, add_control_port, rename_output};
pub(crate) use controller::{Controller, Motion, build_in_section};
pub(crate) use flow::is_clear_ahead;
pub use options::PipelineOptions;
pub use report::Report;
pub(crate) use scheduled::{Scheduled, Scheduler};

use cranelift_entity::SecondaryMap;

use crate::ir::{Design, Module, ModuleId};
use crate::source::Result;
use crate::timings::Timings;
use delay::DelayModel;
use flow::Flow;
use graph::Circuit;
use insert::Inserted;

/// Turns the top module of a flat, optimised design into a pipeline.
pub(crate) fn pipeline(
    design: &mut Design,
    options: &PipelineOptions,
    timings: &mut Timings,
) -> Result<Report> {
    design.require_netlist()?;
    options.validate()?;
    let clock = state::find_clock(design)?
        .or_else(|| control::find_named_clock(design.top_module(), options));
    let scheduler = Scheduler::new(design, options)?;
    let mut module = std::mem::take(&mut design.modules[design.top]);
    control::settle_names(&mut module, clock, options)?;
    state::fold_resets(&mut module, &mut design.warnings)?;
    // Only with back-pressure can an item wait for the one before it.
    let interval =
        options.worst_case_throughput.filter(|_| options.output_ready.is_some()).unwrap_or(1);
    let demands = Demands { ports: vec![None; module.ports.len()], interval, ..Demands::default() };
    let scheduled = scheduler.schedule(module, design, &demands, timings)?;

    let mut report = scheduled.report.clone();
    let (layout, first) = (scheduler.layout(report.stages()), scheduler.first_section());
    // Feedback in terms of sections, and the cycles between items that it does force.
    let mut reach = vec![0; layout.headings.len()];
    let mut interval = 1;
    for (stage, farthest) in (0..).zip(scheduled.reach()) {
        reach[(first + stage) as usize] = first + farthest;
        interval = interval.max(1 + farthest - stage);
    }
    let sections = first..=reach.len() as u32 - 1;
    let mut flow = Flow::new(options, clock, reach);
    let Inserted { mut module, state } = timings
        .time("registers", || scheduled.build(&mut flow, layout, sections, &design.limits))?;
    let others = state.iter().map(|&id| module.registers[id].output).chain(flow.skid_registers());
    report.register_bits += others.map(|register| u64::from(module.width(register))).sum::<u64>();
    report.control = flow.control;
    report.list_ports(&module);
    add_comment(&mut module, &describe_timing(&report, interval, options));
    design.modules[design.top] = module;
    Ok(report)
}

/// The flat, optimised `module` of a design after each round of the cuts that its pipeline has.
pub(crate) fn trace_cuts(
    module: &Module,
    design: &mut Design,
    options: &PipelineOptions,
    report: &Report,
) -> Result<Vec<Module>> {
    let Some(limit) = report.cut_limit else { return Ok(Vec::new()) };
    let model = DelayModel::load(options, &mut design.sources)?;
    Ok(split::trace_rounds(module, &model.technology, limit, &design.limits))
}

/// Adds lines to the comment above a module.
pub(crate) fn add_comment(module: &mut Module, lines: &str) {
    let comment = &mut module.annotations.comment;
    comment.extend([if comment.is_empty() { "" } else { "\n" }, lines]);
}

/// `1 stage`, `2 stages`.
pub(crate) fn count_of(count: u32, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

/// What a reader of the Verilog must know to use the pipeline.
fn describe_timing(report: &Report, interval: u32, options: &PipelineOptions) -> String {
    let (stages, latency) =
        (count_of(report.stages(), "stage"), count_of(report.latency(), "cycle"));
    let rate =
        if interval == 1 { "each cycle".to_owned() } else { format!("every {interval} cycles") };
    let mut lines = vec![format!(
        "A pipeline of {stages}, with a latency of {latency}. It takes an item {rate}."
    )];
    match (&options.input_valid, &options.input_ready) {
        (Some(_), Some(_)) => {
            lines.push("An item moves when its valid and its ready are both high.".to_owned())
        }
        (Some(valid), None) => lines.push(format!("The inputs hold an item when {valid} is high.")),
        (None, _) => {}
    }
    lines.extend(options.describe_reset());
    lines.join("\n")
}

/// The report for a design that is not pipelined: one stage, under the model of `options`.
pub(crate) fn describe(design: &Design, options: &PipelineOptions) -> Result<Report> {
    let mut design = design.clone().flatten()?;
    let model = DelayModel::load(options, &mut design.sources)?;
    let circuit = Circuit::new(std::mem::take(&mut design.modules[design.top]), &model);
    let (module, schedule) = (&circuit.module, vec![0; circuit.graph.len()]);
    let mut report = Report::of_stages(&circuit, &schedule, 1, &design.sources);
    report.set_clock(&model, options);
    report.method = "none";
    report.register_bits =
        module.registers.values().map(|register| u64::from(module.width(register.output))).sum();
    report.list_ports(module);
    Ok(report)
}

/// The report for a network that has been built: the stages of its slowest proc, and the ports and
/// registers of the whole.
pub(crate) fn summarise_network(design: &Design, procs: Vec<Report>, control: Control) -> Report {
    let mut report = procs.into_iter().max_by_key(Report::period_ps).unwrap_or_default();
    let mut bits: SecondaryMap<ModuleId, u64> = SecondaryMap::new();
    for (id, module) in design.modules.iter() {
        let own =
            module.registers.values().map(|register| u64::from(module.width(register.output)));
        let words = module.memories.values().map(|memory| memory.depth * u64::from(memory.width));
        let parts = module.instances.values().map(|instance| bits[instance.module]);
        bits[id] = own.chain(words).chain(parts).fold(0, u64::saturating_add);
    }
    report.module = design.name().to_owned();
    report.register_bits = bits[design.top];
    report.control = control;
    report.list_ports(design.top_module());
    report
}
