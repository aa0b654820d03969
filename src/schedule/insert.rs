//! Rebuilds a module with registers between its stages.
//!
//! The unit here is the section: a stage, the inputs before their registers, or the outputs after
//! theirs. Each run of bits that a later section reads gets a register at the end of each section
//! on its way.

use std::cmp::Reverse;
use std::ops::Range;

use cranelift_entity::{EntityRef, SecondaryMap};
use itertools::Itertools;
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::PipelineOptions;
use super::control::{Control, Flow, declare_ports};
use super::graph::Circuit;
use super::values::{Constants, union};
use super::wiring::Wiring;
use crate::Limits;
use crate::ir::{Check, Direction, Label, Module, Node, Op, Rewriter, Stages};
use crate::source::{Result, Span};

/// The sections of a pipeline. Stages count from 1 in names, so that `p0_` is the input bank.
fn layout(stages: u32, options: &PipelineOptions) -> Stages {
    let first = u32::from(!options.flop_inputs);
    let heading = |stage| match stage {
        0 => "Inputs".to_owned(),
        _ if stage > stages => "Outputs".to_owned(),
        _ => format!("Stage {stage}"),
    };
    let numbers = first..=stages + u32::from(options.flop_outputs);
    Stages {
        headings: numbers.clone().map(heading).collect(),
        register_prefixes: numbers.map(|stage| format!("p{stage}_")).collect(),
        section: SecondaryMap::new(),
    }
}

/// Runs of bits, each with a section that reads it.
type Reads = SmallVec<[(Range<u32>, u32); 1]>;

/// Where everything is computed and read.
struct Placement {
    /// The section that computes each node. Wiring has one only if all of its bits come from it.
    homes: SecondaryMap<Node, Option<u32>>,
    check_sections: Vec<u32>,
    /// The bits of each signal that a later section reads, with the last such section.
    late_reads: FxHashMap<Node, Reads>,
}

impl Placement {
    fn new(circuit: &Circuit, schedule: &[u32], first: u32, last: u32) -> Placement {
        let Circuit { module, wiring, vertices, .. } = circuit;
        let mut homes: SecondaryMap<Node, Option<u32>> = SecondaryMap::new();
        homes.resize(module.node_count());
        let mut reads = Vec::new();
        // What only checks need goes as early as it can.
        let earliest = |homes: &SecondaryMap<_, Option<u32>>,
                        nodes: &mut dyn Iterator<Item = Node>| {
            let pieces = nodes.flat_map(|node| wiring.pieces(node));
            pieces.filter_map(|piece| homes[piece.source]).fold(first, u32::max)
        };
        for node in module.nodes().filter(|&node| !wiring.pieces(node).is_empty()) {
            let operands = module.operands(node).iter().copied();
            homes[node] = match (module.op(node), vertices[node]) {
                (Op::Const(_), _) => None,
                (Op::Input(_), _) => Some(0),
                _ if !wiring.is_signal(module, node) => {
                    let signals = operands.filter(|&operand| module.constant(operand).is_none());
                    signals.map(|operand| homes[operand]).all_equal_value().ok().flatten()
                }
                (_, vertex) => {
                    let section = match vertex {
                        Some(vertex) => first + schedule[vertex as usize],
                        None => earliest(&homes, &mut operands.clone()),
                    };
                    reads.extend(operands.map(|operand| (operand, section)));
                    Some(section)
                }
            };
        }
        let check_sections: Vec<u32> =
            module.checks.iter().map(|check| earliest(&homes, &mut check.reads())).collect();
        for (check, &section) in module.checks.iter().zip(&check_sections) {
            reads.extend(check.reads().map(|node| (node, section)));
        }
        reads.extend(module.outputs().map(|port| (port.node, last)));

        let mut late_reads: FxHashMap<Node, SmallVec<[_; 1]>> = FxHashMap::default();
        for (node, section) in reads {
            for piece in wiring.signals(module, node).filter(|it| homes[it.source] < Some(section))
            {
                late_reads.entry(piece.source).or_default().push((piece.bits(), section));
            }
        }
        for reads in late_reads.values_mut() {
            reads.sort_unstable_by_key(|(bits, section)| (bits.start, bits.end, Reverse(*section)));
            reads.dedup_by_key(|(bits, _)| bits.clone());
        }
        Placement { homes, check_sections, late_reads }
    }
}

/// A register of the bank before the present section, and the bits of a signal that it holds.
type Held = SmallVec<[(Range<u32>, Node); 1]>;

struct Inserter<'a> {
    rewriter: Rewriter<'a>,
    wiring: &'a Wiring,
    constants: &'a Constants,
    placement: Placement,
    section: u32,
    held: FxHashMap<Node, Held>,
}

/// The pipeline for a schedule of the circuit's vertices, and its control ports.
pub(super) fn insert_registers(
    circuit: Circuit,
    constants: &Constants,
    (schedule, stages): (&[u32], u32),
    options: &PipelineOptions,
    limits: &Limits,
) -> Result<(Module, Control)> {
    let mut layout = layout(stages, options);
    let last = layout.headings.len() as u32 - 1;
    let placement = Placement::new(&circuit, schedule, options.flop_inputs.into(), last);
    let Circuit { mut module, wiring, .. } = circuit;
    // The rewriter would carry these over as they are.
    let (ports, checks) = (std::mem::take(&mut module.ports), std::mem::take(&mut module.checks));
    let mut rewriter = Rewriter::new(&module);
    let (control, places) = declare_ports(&mut rewriter.builder, &ports, options);
    for (port, &place) in ports.iter().zip(&places).filter(|it| it.0.direction == Direction::Input)
    {
        rewriter.set(port.node, rewriter.builder.module.ports[place].node);
    }
    let flow = Flow::new(&mut rewriter.builder, &control, options, &mut layout);

    let mut members = vec![(Vec::new(), Vec::new()); last as usize + 1];
    for node in module.nodes() {
        placement.homes[node].into_iter().for_each(|home| members[home as usize].0.push(node));
    }
    for (check, &section) in checks.iter().zip(&placement.check_sections) {
        members[section as usize].1.push(check);
    }
    let held = FxHashMap::default();
    let mut inserter =
        Inserter { rewriter, wiring: &wiring, constants, placement, section: 0, held };
    let mut live = Vec::new();
    for (section, (nodes, checks)) in (0..).zip(members) {
        inserter.section = section;
        let first_new = inserter.rewriter.builder.module.node_count();
        nodes.iter().for_each(|&node| inserter.copy(node));
        checks.iter().for_each(|check| inserter.check(check, &flow));
        if section < last {
            live.extend(
                nodes.iter().filter(|node| inserter.placement.late_reads.contains_key(node)),
            );
            inserter.add_bank(&mut live, &flow, &layout.register_prefixes[section as usize]);
        } else {
            for (port, &place) in ports.iter().zip(&places) {
                if port.direction == Direction::Output {
                    inserter.rewriter.builder.module.ports[place].node = inserter.read(port.node);
                }
            }
        }
        let builder = &inserter.rewriter.builder;
        (first_new..builder.module.node_count())
            .for_each(|it| layout.section[Node::new(it)] = section);
        limits.check_nodes(builder.module.node_count() as u64, module.span)?;
    }
    let mut pipelined = inserter.rewriter.finish();
    pipelined.stages = Some(layout);
    Ok((pipelined, control))
}

impl Inserter<'_> {
    fn copy(&mut self, node: Node) {
        let old = self.rewriter.old;
        let operands: SmallVec<[Node; 4]> =
            old.operands(node).iter().map(|&operand| self.read(operand)).collect();
        self.rewriter.enter(node);
        let new = self.rewriter.copy_with(node, &operands);
        self.rewriter.set(node, new);
    }

    fn check(&mut self, check: &Check, flow: &Flow) {
        let mut check = check.mapped(|node| self.read(node));
        let builder = &mut self.rewriter.builder;
        builder.at_label(check.span, Label::NONE);
        let passes = flow.passes(builder, self.section as usize);
        check.fires = builder.and(passes, check.fires);
        builder.check(check);
    }

    /// Registers what later sections read of the `live` signals, and drops the others from them.
    fn add_bank(&mut self, live: &mut Vec<Node>, flow: &Flow, prefix: &str) {
        let builder = &mut self.rewriter.builder;
        builder.at_label(Span::NONE, Label::NONE);
        let loads = flow.loads(builder, self.section as usize);
        builder.name(loads, &format!("{prefix}load"));
        let mut bank = FxHashMap::default();
        live.retain(|&signal| {
            let Some(reads) = self.placement.late_reads.get_mut(&signal) else { return false };
            reads.retain(|(_, section)| *section > self.section);
            let read = union(reads.iter().map(|(bits, _)| bits.clone()));
            let runs: SmallVec<[_; 2]> =
                read.flat_map(|bits| self.constants.varying(signal, bits)).collect();
            self.rewriter.enter(signal);
            let registers = runs.into_iter().map(|run| {
                let next = self.bits(signal, run.clone());
                (run, flow.delay(&mut self.rewriter.builder, next, loads))
            });
            let held: Held = registers.collect();
            !held.is_empty() && bank.insert(signal, held).is_none()
        });
        self.held = bank;
    }

    /// A node of the old module as the present section sees it.
    fn read(&mut self, node: Node) -> Node {
        let old = self.rewriter.old;
        if self.placement.homes[node] == Some(self.section) {
            return self.rewriter.get(node);
        }
        self.rewriter.enter(node);
        // From bit 0 up.
        let mut parts: SmallVec<[Node; 4]> = SmallVec::new();
        let mut top = None;
        for piece in self.wiring.pieces(node) {
            let mut part = self.bits(piece.source, piece.bits());
            let builder = &mut self.rewriter.builder;
            if piece.repeats {
                // Kept as an extension of all that is below it, which is how signed ops are found.
                if top == Some((piece.source, piece.low + 1)) {
                    parts.reverse();
                    let below = builder.concat(&std::mem::take(&mut parts));
                    part = builder.sign_extend(below, piece.at + piece.width);
                } else {
                    part = builder.sign_extend(part, piece.width);
                }
            }
            top = Some((piece.source, piece.bits().end));
            parts.push(part);
        }
        parts.reverse();
        let builder = &mut self.rewriter.builder;
        let new = builder.concat(&parts);
        if self.placement.homes[node].is_none() && builder.module.op(new).is_wiring() {
            builder.set_label(new, old.label(node));
        }
        new
    }

    /// Some bits of a signal or a constant, as the present section sees them.
    fn bits(&mut self, source: Node, range: Range<u32>) -> Node {
        let width = range.len() as u32;
        if let Some(constant) = self.rewriter.old.constant(source) {
            return self.rewriter.builder.constant(constant.slice(range.start, width));
        }
        if self.placement.homes[source] == Some(self.section) {
            let whole = self.rewriter.get(source);
            return self.rewriter.builder.slice(whole, range.start, width);
        }
        let builder = &mut self.rewriter.builder;
        let held = self.held.get(&source).map_or(&[][..], |held| held);
        let first = held.partition_point(|(run, _)| run.end <= range.start);
        let (mut parts, mut done) = (SmallVec::<[Node; 4]>::new(), range.start);
        for (run, register) in held[first..].iter().take_while(|(run, _)| run.start < range.end) {
            if done < run.start {
                parts.push(builder.constant(self.constants.value(source, done..run.start)));
                done = run.start;
            }
            let end = run.end.min(range.end);
            parts.push(builder.slice(*register, done - run.start, end - done));
            done = end;
        }
        if done < range.end {
            parts.push(builder.constant(self.constants.value(source, done..range.end)));
        }
        parts.reverse();
        builder.concat(&parts)
    }
}
