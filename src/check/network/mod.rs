//! Checks the Verilog of a network of procs against the evaluator, channel by channel.

mod bench;
mod traffic;

use itertools::Itertools;

use super::CheckOptions;
use super::engine::{Reading, Simulation};
use super::tool::error_with_log;
use crate::compile::Rtl;
use crate::ir::procs::{Handshake, Network};
use crate::ir::{Design, Direction, Simulator};
use crate::network::run_file;
use crate::num::Bits;
use crate::rtl::Style;
use crate::source::{Diagnostic, Error, Result, Sources};
use crate::vectors::channels::{ChannelFile, read_channel_file};
use bench::{BenchWriter, Logging};
use traffic::{Scenario, Traffic};

/// The most waits that the error for a deadlock lists.
const LISTED_WAITS: usize = 12;

/// Simulates the network with gaps and stalls, and gives the verdict.
pub(super) fn check(
    source: &Design,
    rtl: &Rtl,
    options: &CheckOptions,
    simulation: &Simulation,
    warnings: &mut Vec<Diagnostic>,
) -> Result<String> {
    with_writer(source, rtl, options, warnings, |writer| {
        let run = |logging: Logging| {
            let bench = writer.write(rtl.plain_style(), logging)?;
            simulation.run(&bench.text, &bench.module, Reading::Synthesis)
        };
        let log = run(Logging::Nothing)?;
        if let Some(fault) = log.lines().find_map(|line| line.strip_prefix("FAIL: ")) {
            let Some(missing) = fault.strip_prefix("deadlock: ") else {
                return Err(Error::new(format!(
                    "mismatch: the Verilog differs from the source: {fault}"
                )));
            };
            let waits = find_waits(writer, &run(Logging::Inputs)?)?;
            let error = waits
                .into_iter()
                .take(LISTED_WAITS)
                .fold(Error::new(format!("deadlock: {missing}")), Error::with_note);
            return Err(error.with_note(
                "the evaluator's channels have no bound, so a FIFO may be too shallow",
            ));
        }
        let words = log.lines().find_map(|line| line.strip_prefix("PASS: "));
        let words =
            words.ok_or_else(|| error_with_log("the simulation ended without a verdict", &log))?;
        Ok(format!("passed: {} agrees with the source on {words}", simulation.engine.name()))
    })
}

/// A self-checking test bench for the user's own simulator.
pub(super) fn testbench(
    source: &Design,
    rtl: &Rtl,
    options: &CheckOptions,
    style: Style,
    warnings: &mut Vec<Diagnostic>,
) -> Result<String> {
    with_writer(source, rtl, options, warnings, |writer| {
        Ok(writer.write(style, Logging::Nothing)?.text)
    })
}

/// Runs the evaluator for the expected words, and gives `finish` a writer of benches for them.
fn with_writer(
    source: &Design,
    rtl: &Rtl,
    options: &CheckOptions,
    warnings: &mut Vec<Diagnostic>,
    finish: impl FnOnce(&BenchWriter) -> Result<String>,
) -> Result<String> {
    let control = rtl.report().map(|report| &report.control);
    let (Some(network), Some(control), Some(boundary)) =
        (&source.network, control, control.and_then(|control| control.boundary.as_deref()))
    else {
        return Err(Error::new("the Verilog was not built from procs"));
    };
    let (given, given_ticks) = read_given_words(source, network, options)?;
    let ticks = given_ticks + u64::from(options.vector_count);
    if ticks == 0 {
        return Err(Error::new(
            "there is nothing to check with --vector-count 0 and no --channels",
        ));
    }
    let scenario = Scenario { source, network, boundary, given: &given, seed: options.seed };
    let traffic = scenario.make_traffic(ticks)?;
    warn_of_weak_traffic(&scenario, &traffic, warnings);
    finish(&BenchWriter { scenario: &scenario, rtl, control, traffic: &traffic })
}

/// Warns of assertions that the bench's words fail, and of outputs that it cannot check.
fn warn_of_weak_traffic(scenario: &Scenario, traffic: &Traffic, warnings: &mut Vec<Diagnostic>) {
    let Scenario { source, network, boundary, .. } = *scenario;
    let ticks = traffic.ticks;
    for fault in &traffic.faults {
        let at =
            fault.location().map(|at| format!(" at {}:{}", at.file, at.line)).unwrap_or_default();
        let message =
            format!("on the bench's words, the evaluator reports{at}: {}", fault.message());
        warnings.push(source.sources.locate(Diagnostic::warning(network.span, message)));
    }
    for &(id, _) in boundary
        .channels
        .iter()
        .filter(|(id, _)| network.channels[*id].port == Some(Direction::Output))
    {
        let (channel, own) = (&network.channels[id], &traffic.channels[id]);
        let message = if own.depends_on_timing {
            format!(
                "the words on `{}` depend on timing, so only its handshake is checked",
                channel.name
            )
        } else if own.required == 0 && channel.handshake != Handshake::SingleValue {
            format!(
                "`{}` gives no word in {ticks} ticks; --vector-count or --channels may reach one",
                channel.name
            )
        } else {
            continue;
        };
        warnings.push(source.sources.locate(Diagnostic::warning(channel.span, message)));
    }
}

/// The user's channel file, whose outputs must be right, and the ticks that its words take.
fn read_given_words(
    source: &Design,
    network: &Network,
    options: &CheckOptions,
) -> Result<(ChannelFile, u64)> {
    let Some(path) = &options.vectors else { return Ok(Default::default()) };
    let mut sources = Sources::default();
    let file = read_channel_file(&*sources.load(path)?, network)?;
    let outcome = run_file(source, network, &file, |_, _| Ok(()))?;
    match file.mismatches(network, &outcome.sent).into_iter().next() {
        Some(mismatch) => Err(sources.locate(Error::at(mismatch.span, mismatch.message))),
        None => Ok((file, outcome.ticks)),
    }
}

/// Gives the netlist the inputs that a bench has logged, and returns what its procs then wait for.
fn find_waits(writer: &BenchWriter, log: &str) -> Result<Vec<String>> {
    let modules = writer.scenario.boundary.probed.clone();
    let Some(top) = modules.keys().next_back() else { return Ok(Vec::new()) };
    let mut simulator = Simulator::new(Design::new(modules, top))?;
    let widths: Vec<u32> = simulator.inputs().map(|port| port.width).collect();
    let mut waits = Vec::new();
    for line in log.lines().filter_map(|line| line.strip_prefix("INPUTS:")) {
        let words = widths.iter().zip(line.split_whitespace());
        let inputs: Vec<Bits> = words
            .map(|(&width, word)| Bits::from_hex(width, word).unwrap_or_else(|| Bits::zero(width)))
            .collect();
        waits = simulator.step(&inputs)?.traces;
    }
    Ok(waits.into_iter().unique().collect())
}
