//! What the steps of a proc ask of the schedule of its body. Step `k` is anchor `k`.

use itertools::Itertools;

use super::exclusive::are_exclusive;
use super::ram::RamChannels;
use crate::ir::procs::{Handshake, Network, Process, ProcessId, StepKind};
use crate::ir::{Direction, Module, Node};
use crate::schedule::channel_options::Operations;
use crate::schedule::{Demands, Gap, Loop, PipelineOptions};
use crate::source::{Error, Result};

/// The steps of one proc, as its schedule and its handshake need them.
pub(super) struct Steps {
    pub(super) demands: Demands,
    /// Gaps that give each step a phase. Within a stage, a step waits for no receive of a later one.
    pub(super) phase_gaps: Vec<Gap>,
    /// The operations on each end, in order.
    pub(super) of_end: Vec<Vec<usize>>,
    /// For each end, whether at most one of its operations takes place in an activation.
    pub(super) is_exclusive: Vec<bool>,
}

fn gap(from: usize, to: usize, stages: i32) -> Gap {
    Gap { from: from as u32, to: to as u32, stages }
}

impl Steps {
    pub(super) fn new(
        network: &Network,
        id: ProcessId,
        body: &Module,
        rams: &[RamChannels],
        options: &PipelineOptions,
    ) -> Steps {
        let process = &network.processes[id];
        let demands = Demands {
            anchors: process.steps.len() as u32,
            ports: vec![None; body.ports.len()],
            interval: options.worst_case_throughput.or(process.interval).unwrap_or(1),
            ..Demands::default()
        };
        let of_end = vec![Vec::new(); process.ends.len()];
        let mut steps = Steps { demands, phase_gaps: Vec::new(), of_end, is_exclusive: Vec::new() };
        for (at, step) in process.steps.iter().enumerate() {
            for port in step.kind.ports() {
                steps.demands.ports[port] = Some(at as u32);
            }
            if let Some(end) = step.kind.end() {
                steps.of_end[end].push(at);
            }
            let delay = if let StepKind::Delay(stages) = step.kind {
                stages.try_into().unwrap_or(i32::MAX)
            } else {
                0
            };
            steps.demands.gaps.extend(step.after.iter().map(|&before| gap(before, at, delay)));
            steps.phase_gaps.extend(step.after.iter().map(|&before| gap(before, at, 0)));
        }
        steps.separate_replies(process);
        steps.order_shared_ends(process, body);
        steps.demands.loops.extend(process.carried_tokens.iter().map(|token| Loop {
            description: format!("the token in `{}`", token.name),
            span: process.steps[token.read].span,
            read: token.read as u32,
            write: token.write as u32,
        }));
        steps.add_io_constraints(process, options);
        if !rams.is_empty() {
            steps.wait_for_rams(network, id, rams);
        }
        steps
    }

    /// A receive that tokens put after a send may be waiting for the reply to it. So it gets a
    /// later phase, and if possible a later stage.
    fn separate_replies(&mut self, process: &Process) {
        // For each step, an anchor that is no earlier than any send since the last receive.
        let mut last_sends: Vec<Option<usize>> = Vec::with_capacity(process.steps.len());
        let mut gaps = Vec::new();
        for (at, step) in process.steps.iter().enumerate() {
            let before: Vec<usize> =
                step.after.iter().filter_map(|&before| last_sends[before]).dedup().collect();
            last_sends.push(match step.kind {
                StepKind::Send { .. } => Some(at),
                StepKind::Receive { .. } => {
                    gaps.extend(before.into_iter().map(|send| gap(send, at, 1)));
                    None
                }
                _ if before.len() < 2 => before.first().copied(),
                _ => {
                    let joint = self.demands.anchors as usize;
                    self.demands.anchors += 1;
                    gaps.extend(before.into_iter().map(|send| gap(send, joint, 0)));
                    Some(joint)
                }
            });
        }
        self.phase_gaps.extend(&gaps);
        self.demands.wishes = gaps;
    }

    /// An activation has an end to itself, from its first operation there to its last.
    fn order_shared_ends(&mut self, process: &Process, body: &Module) {
        for (end, steps) in process.ends.iter().zip(&self.of_end) {
            let enables =
                steps.iter().map(|&step| body.ports[process.steps[step].kind.ports()[0]].node);
            let is_exclusive =
                end.is_exclusive || are_exclusive(body, &enables.collect::<Vec<Node>>());
            self.is_exclusive.push(is_exclusive);
            let is_read_only =
                end.handshake == Handshake::SingleValue && end.direction == Direction::Input;
            let &[first, .., last] = &steps[..] else { continue };
            if is_read_only {
                continue;
            }
            if end.direction == Direction::Input && !is_exclusive {
                self.phase_gaps
                    .extend(steps.iter().tuple_windows().map(|(&from, &to)| gap(from, to, 1)));
            }
            let (description, span) =
                (format!("the operations on `{}`", end.name), process.steps[first].span);
            self.demands.loops.push(Loop {
                description,
                span,
                read: first as u32,
                write: last as u32,
            });
        }
    }

    fn add_io_constraints(&mut self, process: &Process, options: &PipelineOptions) {
        let steps_of = |operations: &Operations| {
            find_end(process, operations).map_or(&[][..], |end| &self.of_end[end])
        };
        for constraint in &options.channels.io_constraints {
            let pairs =
                steps_of(&constraint.from).iter().cartesian_product(steps_of(&constraint.to));
            for (&from, &to) in pairs.filter(|(from, to)| from != to) {
                self.demands.gaps.extend(constraint.least.map(|least| gap(from, to, least.into())));
                self.demands
                    .gaps
                    .extend(constraint.most.map(|most| gap(to, from, -i32::from(most))));
            }
        }
    }

    /// With a RAM's latency between a request and its answer, a proc can make one in each cycle.
    fn wait_for_rams(&mut self, network: &Network, id: ProcessId, rams: &[RamChannels]) {
        for member in network.members.iter().filter(|member| member.process == id) {
            let steps_on = |channel| {
                member.channels.iter().position(|&own| own == channel).map(|end| &self.of_end[end])
            };
            for ram in rams {
                for (request, answer) in [(ram.read, ram.response), (ram.write, ram.write_done)] {
                    let Some((requests, answers)) = steps_on(request).zip(steps_on(answer)) else {
                        continue;
                    };
                    // An answer that comes first in the source is to an earlier activation's request.
                    if requests[0] < answers[0] {
                        self.demands.wishes.push(gap(requests[0], answers[0], ram.latency as i32));
                    }
                }
            }
        }
    }
}

fn find_end(process: &Process, operations: &Operations) -> Option<usize> {
    process
        .ends
        .iter()
        .position(|end| end.name == operations.channel && end.direction == operations.direction)
}

/// Fails for a constraint that no proc has both sides of.
pub(super) fn refuse_unknown_channels(network: &Network, options: &PipelineOptions) -> Result<()> {
    for constraint in &options.channels.io_constraints {
        let has_both = |process: &Process| {
            find_end(process, &constraint.from).and(find_end(process, &constraint.to)).is_some()
        };
        if !network.processes.values().any(has_both) {
            let [from, to] = [&constraint.from, &constraint.to].map(|operations| {
                let verb =
                    if operations.direction == Direction::Input { "receives" } else { "sends" };
                format!("{verb} on `{}`", operations.channel)
            });
            return Err(Error::at(
                network.span,
                format!("--io-constraints: no proc both {from} and {to}"),
            ));
        }
    }
    Ok(())
}
