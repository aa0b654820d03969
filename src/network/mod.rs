//! Networks of procs: their evaluator, and the way from one to ordinary netlist modules.
//!
//! Each proc's body is scheduled under the `demands` of its steps, and gets a `handshake`. `links`
//! chooses the FIFOs and registers along each channel, and `top` wires it all together.

mod activation;
mod demands;
mod evaluate;
mod exclusive;
mod handshake;
mod links;
mod loops;
mod ports;
mod ram;
mod ram_wiring;
mod run;
mod stage;
mod top;
mod waveform;
mod wiring;

use std::sync::Arc;

use cranelift_entity::{PrimaryMap, SecondaryMap};
use itertools::Itertools;

pub(crate) use evaluate::{Evaluator, Event};
pub(crate) use run::run_file;
pub(crate) use waveform::Recorder;

use crate::ir::procs::{Boundary, Member, Network, ProcessId};
use crate::ir::{Design, Module, ModuleId};
use crate::schedule::{self, PipelineOptions, Report, Scheduler};
use crate::source::{Error, Result, Span};
use crate::timings::Timings;
use demands::Steps;
use handshake::{Blueprint, BuiltProc};

/// Replaces the optimised bodies of a design's procs by the modules of its hardware.
pub(crate) fn build(
    design: &mut Design,
    options: &PipelineOptions,
    module_name: Option<&str>,
    timings: &mut Timings,
) -> Result<Report> {
    let scheduler = Scheduler::new(design, options)?;
    let Some(network) = design.network.clone() else {
        return Err(Error::new("the design has no procs"));
    };
    refuse_function_options(&network, options)?;
    let rams = ram::find_channels(&network, &options.channels.rams)?;
    demands::refuse_unknown_channels(&network, options)?;

    let (mut modules, mut reports) = (PrimaryMap::new(), Vec::new());
    let mut procs: SecondaryMap<ProcessId, Option<BuiltProc>> = SecondaryMap::new();
    for member in network.members.iter().unique_by(|member| member.process) {
        let process = &network.processes[member.process];
        let body = std::mem::take(&mut design.modules[process.body]);
        let steps = Steps::new(&network, member.process, &body, &rams, options);
        let scheduled = scheduler.schedule(body, design, &steps.demands, timings)?;
        reports.push(scheduled.report.clone());
        let blueprint = Blueprint { process, steps: &steps, options };
        let built = timings
            .time("registers", || blueprint.build(scheduled, &design.limits, &mut modules))?;
        procs[member.process] = Some(built);
    }
    let built_of = |member: &Member| {
        procs[member.process].as_ref().expect("each member's proc has been built")
    };
    let built: Vec<&BuiltProc> = network.members.iter().map(built_of).collect();

    let mut links = links::choose_links(&network, &built, &rams, options);
    loops::cut_loops(&network, &built, &modules, &mut links, &mut design.warnings);
    let name = module_name.unwrap_or(&network.name);
    let parts =
        top::Parts { network: &network, built: &built, links: &links, rams: &rams, options, name };
    let top = timings.time("network", || parts.assemble(&mut modules, &design.limits))?;
    require_reset(&network, &modules, options)?;

    let mut probed = modules.clone();
    probed.values_mut().for_each(|module| module.checks.clear());
    for built in procs.values().flatten() {
        probed[built.module].checks.clone_from(&built.probes);
    }
    let capacities = network.channels.keys().map(|id| links[id].capacity()).collect();
    let stages = reports.iter().map(|report| u64::from(report.stages())).sum();
    let boundary = Boundary { channels: top.channels, rams: top.rams, capacities, stages, probed };
    let control = schedule::Control { boundary: Some(Arc::new(boundary)), ..top.control };
    (design.modules, design.top, design.network) = (modules, top.module, None);
    Ok(schedule::summarise_network(design, reports, control))
}

fn refuse_function_options(network: &Network, options: &PipelineOptions) -> Result<()> {
    let handshake =
        [&options.input_valid, &options.output_valid, &options.input_ready, &options.output_ready];
    let fault = if handshake.iter().any(|name| name.is_some()) {
        "--valid and --ready are for functions"
    } else if options.output_name.is_some() {
        "--output-name is for functions"
    } else {
        return options.conflict_in_timing().map_or(Ok(()), |conflict| Err(Error::new(conflict)));
    };
    let error = Error::at(network.span, format!("`{}` is a proc, and {fault}", network.name));
    Err(error.with_note(
        "the ports of a proc are named after its channels, and have their own handshake",
    ))
}

/// Fails if there are registers that the options leave without a reset, or without a clock.
fn require_reset(
    network: &Network,
    modules: &PrimaryMap<ModuleId, Module>,
    options: &PipelineOptions,
) -> Result<()> {
    if options.reset.is_some() {
        return Ok(());
    }
    let live = modules.values().flat_map(|module| {
        let uses = module.use_counts();
        let registers = module.registers.values().filter(move |register| uses[register.output] > 0);
        registers.map(move |register| (module, register.output))
    });
    // The proc's own state explains it best, and only that has a place in the source.
    let Some((module, register)) =
        live.min_by_key(|&(module, node)| module.span(node) == Span::NONE)
    else {
        return Ok(());
    };
    let name = format!("`{}` of `{}`", module.text(module.label(register)), module.name);
    let error = if options.channels.is_combinational {
        Error::at(
            module.span(register),
            format!("a combinational module cannot hold the register {name}"),
        )
        .with_note("use --generator=pipeline, with a --reset")
    } else {
        Error::at(
            module.span(register),
            format!("the register {name} has a reset value, and there is no reset"),
        )
        .with_note("add one with --reset NAME")
    };
    Err(error.or_at(network.span))
}
