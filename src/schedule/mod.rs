//! Pipelining.

mod assign;
mod control;
mod delay;
mod extent;
mod graph;
mod insert;
mod max_flow;
mod options;
mod report;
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
use options::Clock;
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
    let clock = Clock { margin_percent: options.clock_margin_percent, register: model.register() };
    let mut module = std::mem::take(&mut design.modules[design.top]);
    control::settle_names(&mut module, options)?;
    design.limits.check_nodes(16 * u64::from(options.stages.unwrap_or(1)), module.span)?;
    let circuit = Circuit::new(module, &model);
    let graph = &circuit.graph;
    let budget = match options.clock_period_ps {
        Some(period) => clock.budget(period).unwrap_or(0),
        None => graph.least_budget(options.stages.unwrap_or(1)),
    };
    let stages = options.stages.unwrap_or_else(|| graph.fewest_stages(budget));
    if budget < graph.slowest() || graph.fewest_stages(budget) > stages {
        return Err(Error::at(circuit.module.span, "the clock period cannot be met"));
    }
    let constants = Constants::new(&circuit.module);
    let (values, is_exact) = values::values(&circuit, &constants);
    let schedule = timings.time("schedule", || assign::fewest_bits(graph, &values, stages, budget));
    let mut report = Report::of_stages(&circuit, (&schedule.stages, stages), &design.sources);
    report.latency = stages - 1 + u32::from(options.flop_inputs) + u32::from(options.flop_outputs);
    report.period_ps = clock.period(graph.period(&schedule.stages));
    report.delay_model = model.name;
    report.method = if is_exact && schedule.is_optimal { "exact" } else { "heuristic" };
    let flops = (options.flop_inputs, options.flop_outputs);
    report.count_registers(&circuit, (&values, &schedule.stages), flops, &design.sources);
    let schedule = (&schedule.stages[..], stages);
    let (module, control) =
        insert::insert_registers(circuit, &constants, schedule, options, &design.limits)?;
    report.control = control;
    report.list_ports(&module);
    design.modules[design.top] = module;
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
