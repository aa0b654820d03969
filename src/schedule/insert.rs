//! Rebuilds a module with registers between its sections.
//!
//! Each run of bits that a later section reads gets a register at the end of each section on its
//! way. A `Controller` supplies the ports, and says when an item moves on.

use std::ops::Range;

use cranelift_entity::EntityRef;
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::anchors::Anchors;
use super::controller::{Controller, Motion, build_in_section};
use super::graph::Circuit;
use super::placement::{Placement, Sections};
use super::values::{Constants, union};
use super::wiring::Wiring;
use crate::Limits;
use crate::ir::fifo::{Clocking, Load};
use crate::ir::{
    Builder, Check, Direction, Label, MemoryId, MemoryWrite, Module, Node, Op, Port, RegisterId,
    Rewriter, Stages,
};
use crate::num::Bits;
use crate::source::{Result, Span};

/// A write to a memory, whose enable is still to be gated.
struct LooseWrite {
    memory: MemoryId,
    write: MemoryWrite,
    section: u32,
}

/// A register that is declared, and still to be connected.
struct LooseRegister {
    register: Node,
    load: Load,
    section: u32,
}

/// What cannot be connected until the controller has given the motion of each section.
#[derive(Default)]
struct LooseEnds {
    banks: Vec<LooseRegister>,
    /// Each with its initial value.
    state: Vec<(LooseRegister, Option<Bits>)>,
    memory_writes: Vec<LooseWrite>,
    checks: Vec<(Check, u32)>,
}

/// What one section of the source holds.
#[derive(Clone, Default)]
struct Members<'a> {
    nodes: Vec<Node>,
    checks: Vec<&'a Check>,
    registers: Vec<RegisterId>,
    memories: Vec<MemoryId>,
    outputs: Vec<usize>,
}

/// Runs of a signal's bits, each with its register in the bank before the present section.
type Held = SmallVec<[(Range<u32>, Node); 1]>;

struct Inserter<'a> {
    rewriter: Rewriter<'a>,
    wiring: &'a Wiring,
    constants: &'a Constants,
    placement: Placement,
    clocking: Clocking,
    section: u32,
    held: FxHashMap<Node, Held>,
    loose: LooseEnds,
}

/// A circuit with its schedule.
pub(super) struct Blueprint<'a> {
    pub(super) circuit: Circuit,
    pub(super) constants: &'a Constants,
    pub(super) anchors: &'a Anchors,
    pub(super) sections: Sections<'a>,
    pub(super) layout: Stages,
}

/// A pipeline, and which of its registers are the source's.
pub(super) struct Inserted {
    pub(super) module: Module,
    pub(super) state: Vec<RegisterId>,
}

pub(super) fn insert_registers(
    blueprint: Blueprint,
    controller: &mut dyn Controller,
    limits: &Limits,
) -> Result<Inserted> {
    let Blueprint { circuit, constants, anchors, sections, mut layout } = blueprint;
    let placement = Placement::new(&circuit, anchors, sections);
    let Circuit { mut module, wiring, .. } = circuit;
    // The rewriter would carry these over as they are.
    let (mut ports, checks) =
        (std::mem::take(&mut module.ports), std::mem::take(&mut module.checks));
    let writes: Vec<_> =
        module.memories.values_mut().map(|memory| std::mem::take(&mut memory.writes)).collect();
    ports.truncate(anchors.ports.len());

    let members = sort_into_sections(&module, &ports, &checks, &placement, anchors, sections);

    let mut rewriter = Rewriter::new(&module);
    let clocking = controller.declare(&mut rewriter.builder, &ports, &mut layout);
    let mut inserter = Inserter {
        rewriter,
        wiring: &wiring,
        constants,
        placement,
        clocking,
        section: 0,
        held: FxHashMap::default(),
        loose: LooseEnds::default(),
    };
    let (mut live, mut outputs) = (Vec::new(), vec![None; ports.len()]);
    for (section, members) in (0..).zip(members) {
        inserter.section = section;
        let first_new = inserter.rewriter.builder.module.node_count();
        inserter.copy_members(&members, &writes, controller);
        for &place in &members.outputs {
            outputs[place] = Some(inserter.read(ports[place].node));
        }
        if section < sections.last {
            let late_reads = &inserter.placement.late_reads;
            live.extend(members.nodes.iter().filter(|node| late_reads.contains_key(node)));
            inserter.add_bank(&mut live);
        }
        let node_count = inserter.rewriter.builder.module.node_count();
        (first_new..node_count).for_each(|new| layout.section[Node::new(new)] = section);
        limits.check_nodes(node_count as u64, module.span)?;
    }

    let Inserter { mut rewriter, loose, .. } = inserter;
    let builder = &mut rewriter.builder;
    builder.at_label(Span::NONE, Label::NONE);
    let motions = controller.finish(builder, &outputs, &mut layout);
    let mut wirer = Wirer { builder, layout: &mut layout, motions: &motions, clocking };
    let state = wirer.connect_registers(&loose, controller.keeps_initial_values());
    let writes = wirer.gate_effects(loose);
    limits.check_nodes(rewriter.builder.module.node_count() as u64, module.span)?;
    let mut pipelined = rewriter.finish();
    writes.into_iter().for_each(|(id, write)| pipelined.memories[id].writes.push(write));
    pipelined.stages = Some(layout);
    Ok(Inserted { module: pipelined, state })
}

/// The members of each section. `ports` and `checks` have been taken out of `module`.
fn sort_into_sections<'a>(
    module: &Module,
    ports: &[Port],
    checks: &'a [Check],
    placement: &Placement,
    anchors: &Anchors,
    sections: Sections,
) -> Vec<Members<'a>> {
    let mut members = vec![Members::default(); sections.last as usize + 1];
    for node in module.nodes() {
        if let Some(home) = placement.homes[node] {
            members[home as usize].nodes.push(node);
        }
    }
    for (check, &section) in checks.iter().zip(&placement.check_sections) {
        members[section as usize].checks.push(check);
    }
    let section_of = |anchor: u32| sections.of(anchor) as usize;
    for &(id, anchor) in &anchors.register_writes {
        members[section_of(anchor)].registers.push(id);
    }
    for &(id, anchor) in &anchors.memory_writes {
        members[section_of(anchor)].memories.push(id);
    }
    for (place, (port, anchor)) in ports.iter().zip(&anchors.ports).enumerate() {
        if let (Direction::Output, &Some(anchor)) = (port.direction, anchor) {
            members[section_of(anchor)].outputs.push(place);
        }
    }
    members
}

/// Whether an effect may take place during a reset. The write of a register may, since the reset
/// overrides it.
#[derive(Clone, Copy, PartialEq, Eq)]
enum InReset {
    Free,
    Blocked,
}

/// Ties the loose ends to the motion of their sections.
struct Wirer<'a> {
    builder: &'a mut Builder,
    layout: &'a mut Stages,
    motions: &'a [Motion],
    clocking: Clocking,
}

impl Wirer<'_> {
    /// `condition`, but only in a cycle in which an item leaves the section.
    fn gate(&mut self, condition: Option<Node>, section: u32, in_reset: InReset) -> Node {
        let mut passes = self.motions[section as usize].passes;
        let home = section.max(self.layout.section[passes]);
        build_in_section(self.builder, self.layout, home, |builder| {
            if in_reset == InReset::Blocked {
                passes = self.clocking.outside_reset(builder, passes);
            }
            condition.map_or(passes, |condition| builder.and(passes, condition))
        })
    }

    /// Returns the registers that are the source's.
    fn connect_registers(
        &mut self,
        loose: &LooseEnds,
        keeps_initial_values: bool,
    ) -> Vec<RegisterId> {
        for &LooseRegister { register, load, section } in &loose.banks {
            let motion = self.motions[section as usize];
            self.clocking.connect_data(self.builder, register, Load::when(motion.loads, load.next));
            self.layout.section[register] = motion.register_section;
        }
        let mut state = Vec::new();
        for &(LooseRegister { register, load, section }, ref initial) in &loose.state {
            let load = Load::when(self.gate(load.enable, section, InReset::Free), load.next);
            let value = initial.clone().unwrap_or_else(|| Bits::zero(self.builder.width(register)));
            self.clocking.connect(self.builder, register, load, Some(value));
            self.layout.section[register] = self.motions[section as usize].register_section;
            if let Op::Register(id) = self.builder.module.op(register) {
                self.builder.module.registers[id].initial =
                    initial.clone().filter(|_| keeps_initial_values);
                state.push(id);
            }
        }
        state
    }

    /// Adds the checks, and returns the writes to memories.
    fn gate_effects(&mut self, loose: LooseEnds) -> Vec<(MemoryId, MemoryWrite)> {
        for (mut check, section) in loose.checks {
            self.builder.at_label(check.span, Label::NONE);
            check.fires = self.gate(Some(check.fires), section, InReset::Blocked);
            self.builder.check(check);
        }
        let gate_write = |LooseWrite { memory, write, section }| {
            (
                memory,
                MemoryWrite {
                    enable: self.gate(Some(write.enable), section, InReset::Blocked),
                    ..write
                },
            )
        };
        loose.memory_writes.into_iter().map(gate_write).collect()
    }
}

impl Inserter<'_> {
    /// Copies the logic, checks and state of the present section. `writes` are by memory.
    fn copy_members(
        &mut self,
        members: &Members,
        writes: &[Vec<MemoryWrite>],
        controller: &mut dyn Controller,
    ) {
        members.nodes.iter().for_each(|&node| self.copy(node, controller));
        members.checks.iter().for_each(|check| self.copy_check(check));
        members.registers.iter().for_each(|&id| self.copy_register_write(id));
        members.memories.iter().for_each(|&id| self.copy_memory_writes(id, &writes[id.index()]));
    }

    fn copy(&mut self, node: Node, controller: &mut dyn Controller) {
        let old = self.rewriter.old;
        let operands: SmallVec<[Node; 4]> =
            old.operands(node).iter().map(|&operand| self.read(operand)).collect();
        self.rewriter.enter(node);
        let new = match old.op(node) {
            Op::Input(place) => controller.input(&mut self.rewriter.builder, place as usize),
            Op::Register(_) => self.rewriter.builder.register(old.width(node)).1,
            _ => self.rewriter.copy_with(node, &operands),
        };
        self.rewriter.set(node, new);
    }

    fn copy_check(&mut self, check: &Check) {
        let clock = self.clocking.clock;
        let copy = check
            .map_nodes(|node| if Some(node) == check.clock() { clock } else { self.read(node) });
        self.loose.checks.push((copy, self.section));
    }

    fn copy_register_write(&mut self, id: RegisterId) {
        let old = &self.rewriter.old.registers[id];
        let load =
            Load { next: self.read(old.next), enable: old.enable.map(|enable| self.read(enable)) };
        let register =
            LooseRegister { register: self.rewriter.get(old.output), load, section: self.section };
        self.loose.state.push((register, old.initial.clone()));
    }

    fn copy_memory_writes(&mut self, id: MemoryId, writes: &[MemoryWrite]) {
        let clock = self.clocking.clock;
        for write in writes {
            let copy =
                write.map_nodes(|node| if node == write.clock { clock } else { self.read(node) });
            self.loose.memory_writes.push(LooseWrite {
                memory: id,
                write: copy,
                section: self.section,
            });
        }
    }

    /// Registers what later sections read of the `live` signals, and drops the others from them.
    fn add_bank(&mut self, live: &mut Vec<Node>) {
        let mut bank = FxHashMap::default();
        live.retain(|&signal| {
            let Some(reads) = self.placement.late_reads.get_mut(&signal) else { return false };
            reads.retain(|(_, section)| *section > self.section);
            let read = union(reads.iter().map(|(bits, _)| bits.clone()));
            let runs: SmallVec<[_; 2]> =
                read.flat_map(|bits| self.constants.varying(signal, bits)).collect();
            self.rewriter.enter(signal);
            let registers = runs.into_iter().map(|run| {
                let next = self.read_bits(signal, run.clone());
                let (_, register) = self.rewriter.builder.register(run.len() as u32);
                self.loose.banks.push(LooseRegister {
                    register,
                    load: Load::always(next),
                    section: self.section,
                });
                (run, register)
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
            let mut part = self.read_bits(piece.source, piece.bits());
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
    fn read_bits(&mut self, source: Node, range: Range<u32>) -> Node {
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
