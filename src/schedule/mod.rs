//! Pipelining: `plan` settles the stages and the period, `assign` gives each op its stage, and
//! `insert` adds the registers.

mod assign;
mod control;
mod delay;
mod extent;
mod graph;
mod insert;
mod max_flow;
mod options;
mod plan;
mod report;
mod split;
mod timing;
mod values;
mod wiring;

pub use options::PipelineOptions;
pub use report::Report;

use crate::ir::Design;
use crate::source::{Error, Result};
use crate::timings::Timings;
use delay::DelayModel;
use graph::Circuit;
use plan::Plan;
use values::Constants;

/// Turns the top module of a flat, optimised design into a pipeline.
pub(crate) fn pipeline(
    design: &mut Design,
    options: &PipelineOptions,
    timings: &mut Timings,
) -> Result<Report> {
    options.validate()?;
    refuse_state(design)?;
    let model = DelayModel::load(options, &mut design.sources)?;
    let mut module = std::mem::take(&mut design.modules[design.top]);
    control::settle_names(&mut module, options)?;
    design.limits.check_nodes(16 * u64::from(options.stages.unwrap_or(1)), module.span)?;
    let Plan { circuit, split_ops, stages, budget } =
        timings.time("plan", || plan::plan(module, design, &model, options))?;
    let constants = Constants::new(&circuit);
    let (values, is_exact) = values::values(&circuit, &constants);
    let schedule =
        timings.time("schedule", || assign::fewest_bits(&circuit.graph, &values, stages, budget));

    let mut report = Report::of_stages(&circuit, (&schedule.stages, stages), &design.sources);
    report.set_clock(&model, options);
    report.latency = stages - 1 + u32::from(options.flop_inputs) + u32::from(options.flop_outputs);
    report.method = if is_exact && schedule.is_optimal { "exact" } else { "heuristic" };
    report.split_ops = split_ops;
    if options.input_valid.is_some() {
        // Only an output reads the last one.
        let unread = u32::from(options.output_valid.is_none());
        report.valid_register_bits = report.latency.saturating_sub(unread).into();
    }
    let flops = (options.flop_inputs, options.flop_outputs);
    report.count_registers(&circuit, (&values, &schedule.stages), flops, &design.sources);

    let schedule = (&schedule.stages[..], stages);
    let (module, control) = timings.time("registers", || {
        insert::insert_registers(circuit, &constants, schedule, options, &design.limits)
    })?;
    report.control = control;
    report.list_ports(&module);
    design.modules[design.top] = module;
    Ok(report)
}

/// The report for a design that is not pipelined: one stage, under the model of `options`.
pub(crate) fn describe(design: &Design, options: &PipelineOptions) -> Result<Report> {
    let mut design = design.clone().flatten()?;
    let model = DelayModel::load(options, &mut design.sources)?;
    let circuit = Circuit::new(std::mem::take(&mut design.modules[design.top]), &model);
    let (module, schedule) = (&circuit.module, vec![0; circuit.graph.len()]);
    let mut report = Report::of_stages(&circuit, (&schedule, 1), &design.sources);
    report.set_clock(&model, options);
    report.method = "none";
    report.register_bits =
        module.registers.values().map(|it| u64::from(module.width(it.output))).sum();
    report.list_ports(module);
    Ok(report)
}

/// Only a function of the inputs can be cut into stages.
fn refuse_state(design: &Design) -> Result<()> {
    let module = design.top_module();
    let uses = module.use_counts();
    let register = module.registers.values().find(|register| uses[register.output] > 0);
    let register = register.map(|register| (module.span(register.output), "a register"));
    let memory = module.memories.values().next().map(|memory| (memory.span, "a memory"));
    let instance = module.instances.values().next();
    let instance = instance.map(|instance| (instance.span, "an instance of an external module"));
    match register.or(memory).or(instance) {
        Some((span, what)) => {
            Err(Error::at(span, format!("cannot pipeline `{}`, which holds {what}", module.name))
                .or_at(module.span)
                .with_note("only combinational logic can be cut into stages"))
        }
        None => Ok(()),
    }
}
