//! Inlining of instances.
//!
//! An instance's outputs may feed its own inputs, so instances cannot be copied one after another.
//! Every copy of every node gets a number, and one walk puts them in order.

use std::sync::Arc;

use cranelift_entity::{EntityRef, PrimaryMap, SecondaryMap};
use smallvec::SmallVec;

use super::{
    Builder, Design, Direction, Instance, Memory, MemoryId, Module, ModuleId, Node, Op, RegisterId,
    Walk,
};
use crate::source::{Error, Result};

/// Names keep no more than this of the path of instances that leads to them.
const LONGEST_PREFIX: usize = 120;

/// One copy of a module.
struct Frame<'a> {
    module: &'a Module,
    /// The number of its first node.
    base: usize,
    prefix: String,
    /// The frame that holds its instance, and for each port the node there that drives it.
    parent: Option<(usize, Vec<Option<Node>>)>,
    /// For each instance, its frame and the nodes of its outputs there; none if it is external.
    children: Vec<Option<(usize, Vec<Node>)>>,
}

impl Design {
    /// Inlines every instance but those of external modules into the top module.
    pub(crate) fn flatten(mut self) -> Result<Design> {
        if self.top_module().instances.values().all(|it| self.modules[it.module].is_external) {
            return Ok(self);
        }
        let mut sizes: SecondaryMap<ModuleId, u64> = SecondaryMap::new();
        for (id, module) in self.modules.iter() {
            let own = (module.node_count() + module.ports.len() + 8) as u64;
            sizes[id] =
                module.instances.values().fold(own, |sum, it| sum.saturating_add(sizes[it.module]));
        }
        let locate = |error: Error| self.sources.locate(error);
        self.limits.check_nodes(sizes[self.top], self.top_module().span).map_err(locate)?;
        let mut flat = inline(&frames(&self)).map_err(locate)?;

        let (mut kept, mut ids) =
            (PrimaryMap::new(), SecondaryMap::<ModuleId, Option<ModuleId>>::new());
        for instance in flat.instances.values_mut() {
            let external = &mut self.modules[instance.module];
            instance.module =
                *ids[instance.module].get_or_insert_with(|| kept.push(std::mem::take(external)));
        }
        self.top = kept.push(flat);
        self.modules = kept;
        Ok(self)
    }
}

fn frames(design: &Design) -> Vec<Frame<'_>> {
    let module = design.top_module();
    let mut frames =
        vec![Frame { module, base: 0, prefix: String::new(), parent: None, children: Vec::new() }];
    let (mut next, mut base) = (0, module.node_count());
    while let Some(outer) = frames.get(next).map(|frame| frame.module) {
        for instance in outer.instances.values() {
            let module = &design.modules[instance.module];
            let outputs = module.outputs().map(|port| port.node).collect();
            let child = (!module.is_external).then_some((frames.len(), outputs));
            frames[next].children.push(child);
            if !module.is_external {
                let mut inputs = instance.inputs.iter().copied();
                let drivers = module
                    .ports
                    .iter()
                    .map(|port| (port.direction == Direction::Input).then(|| inputs.next())?);
                let outer =
                    Some(frames[next].prefix.as_str()).filter(|it| it.len() < LONGEST_PREFIX);
                let prefix = format!("{}{}_", outer.unwrap_or(""), instance.name);
                frames.push(Frame {
                    module,
                    base,
                    prefix,
                    parent: Some((next, drivers.collect())),
                    children: Vec::new(),
                });
                base += module.node_count();
            }
        }
        next += 1;
    }
    frames
}

/// The frame and the node that a number stands for.
fn locate(frames: &[Frame], number: usize) -> (usize, Node) {
    let place = frames.partition_point(|frame| frame.base <= number) - 1;
    (place, Node::new(number - frames[place].base))
}

/// The number of the node on the other side of a port.
fn across(frames: &[Frame], frame: &Frame, node: Node) -> Option<usize> {
    let (other, node) = match frame.module.op(node) {
        Op::Input(port) => frame
            .parent
            .as_ref()
            .and_then(|(parent, drivers)| Some((*parent, drivers[port as usize]?)))?,
        Op::InstanceOutput(instance, output) => frame.children[instance.index()]
            .as_ref()
            .map(|(child, outputs)| (*child, outputs[output as usize]))?,
        _ => return None,
    };
    Some(frames[other].base + node.index())
}

fn order(frames: &[Frame], count: usize) -> Result<Vec<usize>> {
    let edge = |number: usize, at: usize| {
        let (place, node) = locate(frames, number);
        let frame = &frames[place];
        let operand = || frame.module.operands(node).get(at).map(|it| frame.base + it.index());
        across(frames, frame, node).filter(|_| at == 0).or_else(operand)
    };
    let (mut walk, mut order) = (Walk::new(count), Vec::with_capacity(count));
    for root in 0..count {
        let walked = walk.from(root, edge, |number| order.push(number));
        walked.map_err(|_| {
            Error::at(frames[0].module.span, "the instances form a combinational loop")
        })?;
    }
    Ok(order)
}

fn inline(frames: &[Frame]) -> Result<Module> {
    let top = frames[0].module;
    let count = frames.iter().map(|frame| frame.module.node_count()).sum();
    let mut builder = Builder::new(&top.name);
    builder.reserve(count);
    builder.module.span = top.span;
    builder.module.ports.clone_from(&top.ports);
    // Where the memories of each frame start, and what its external instances become.
    let (mut first_memories, mut externals) = (Vec::new(), Vec::new());
    for frame in frames {
        let module = &mut builder.module;
        first_memories.push(module.memories.len());
        for memory in frame.module.memories.values() {
            module
                .memories
                .push(Memory { name: frame.prefix.clone() + &memory.name, ..memory.clone() });
        }
        let copy = |(instance, child): (&Instance, &Option<_>)| {
            let name = frame.prefix.clone() + &instance.name;
            child.is_none().then(|| module.instances.push(Instance { name, ..instance.clone() }))
        };
        externals
            .push(Vec::from_iter(frame.module.instances.values().zip(&frame.children).map(copy)));
    }

    let mut copies = vec![Node::new(0); count];
    let mut registers: Vec<(usize, RegisterId)> = Vec::new();
    for number in order(frames, count)? {
        let (place, node) = locate(frames, number);
        let frame @ Frame { module, .. } = &frames[place];
        let (label, width) = (module.label(node), module.width(node));
        let text = module.text(label);
        let name = if text.is_empty() { String::new() } else { frame.prefix.clone() + text };
        builder.at(module.span(node), &name);
        let operands: SmallVec<[Node; 4]> =
            module.operands(node).iter().map(|it| copies[frame.base + it.index()]).collect();
        let far = across(frames, frame, node);
        copies[number] = match (far, module.op(node)) {
            (Some(far), _) => copies[far],
            (_, Op::Input(port)) => builder.source(Op::Input(port), width),
            (_, Op::InstanceOutput(old, output)) => builder.source(
                Op::InstanceOutput(externals[place][old.index()].unwrap_or(old), output),
                width,
            ),
            (_, Op::Const(id)) => builder.constant(module.constants[id].clone()),
            (_, Op::Lookup(id)) => builder.lookup(Arc::clone(module.table(id)), operands[0]),
            (_, Op::MemoryRead(id)) => {
                builder.read_memory(MemoryId::new(first_memories[place] + id.index()), operands[0])
            }
            (_, Op::Register(id)) => {
                registers.push((place, id));
                builder.register(width).1
            }
            (_, op) => builder.build(op, width, &operands),
        };
        if label.is_given() && !(far.is_some() && matches!(module.op(node), Op::Input(_))) {
            builder.name(copies[number], &name);
        }
    }

    let copy_in = |place: usize| {
        let copies = &copies[frames[place].base..];
        move |node: Node| copies[node.index()]
    };
    for (register, (place, old)) in builder.module.registers.values_mut().zip(registers) {
        *register = frames[place].module.registers[old].mapped(copy_in(place));
    }
    builder.module.ports.iter_mut().for_each(|port| port.node = copy_in(0)(port.node));
    for (place, frame) in frames.iter().enumerate() {
        let copy = copy_in(place);
        frame.module.checks.iter().for_each(|check| builder.check(check.mapped(copy)));
        for id in
            (0..frame.module.memories.len()).map(|at| MemoryId::new(first_memories[place] + at))
        {
            builder.module.memories[id]
                .writes
                .iter_mut()
                .for_each(|write| *write = write.mapped(copy));
        }
        for &id in externals[place].iter().flatten() {
            let Instance { inputs, outputs, .. } = &mut builder.module.instances[id];
            inputs.iter_mut().chain(outputs).for_each(|node| *node = copy(*node));
        }
    }
    Ok(builder.into_module())
}
