//! Inlining of instances.
//!
//! An instance's outputs may feed its own inputs, so instances cannot be copied one after another.
//! Every copy of every node gets a number, and one walk puts them in order. Where a word feeds
//! itself through instances, a forward node stands in for what is not yet copied.

use std::sync::Arc;

use cranelift_entity::{EntityRef, PrimaryMap, SecondaryMap};
use itertools::Itertools;
use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::SmallVec;

use super::{
    Annotations, Builder, CheckKind, Design, Direction, Guard, Instance, InstanceId, Memory,
    MemoryId, Module, ModuleId, Node, Op, RegisterId, Task, TaskId, Walk,
};
use crate::Limits;
use crate::source::Result;

/// Names keep no more than this of the path of instances that leads to them.
const LONGEST_PREFIX: usize = 120;

/// One copy of a module.
struct Frame<'a> {
    module: &'a Module,
    /// The number of its first node.
    base: usize,
    prefix: String,
    /// The `` `ifdef``s around its instance and those above.
    guards: Vec<Guard>,
    parent: Option<Parent>,
    /// For each instance; none for one that stays.
    children: Vec<Option<Child>>,
}

/// The frame that holds an instance, and for each port the node there that drives it.
struct Parent {
    frame: usize,
    drivers: Vec<Option<Node>>,
}

/// The frame of an instance, and the nodes of its outputs there.
struct Child {
    frame: usize,
    outputs: Vec<Node>,
}

impl Design {
    /// Inlines every instance but those of external modules into the top module.
    pub(crate) fn flatten(mut self) -> Result<Design> {
        let mut instances = self.top_module().instances.values();
        if instances.all(|instance| self.modules[instance.module].is_external) {
            return Ok(self);
        }
        let flat =
            self.inline_instances(self.top, None).map_err(|error| self.sources.locate(error))?;
        self.modules[self.top] = flat;
        self.drop_unused_modules();
        Ok(self)
    }

    /// A module with the `chosen` of its own instances inlined, or else with all at any depth.
    pub(super) fn inline_instances(
        &self,
        root: ModuleId,
        chosen: Option<&FxHashSet<InstanceId>>,
    ) -> Result<Module> {
        let mut sizes: SecondaryMap<ModuleId, u64> = SecondaryMap::new();
        for (id, module) in self.modules.iter().take(root.index() + 1) {
            let inlined = module.instances.iter().filter(|(instance, _)| {
                chosen.is_none_or(|chosen| id == root && chosen.contains(instance))
            });
            let own = (module.node_count() + module.ports.len() + 8) as u64;
            sizes[id] =
                inlined.fold(own, |sum, (_, instance)| sum.saturating_add(sizes[instance.module]));
        }
        self.limits.check_nodes(sizes[root], self.modules[root].span)?;
        Inliner::new(&frames(self, root, chosen)).run(&self.limits)
    }

    /// Keeps the top module and those under it, each after those that it instantiates.
    pub(super) fn drop_unused_modules(&mut self) {
        let callee = |module: usize, at: usize| {
            let instance =
                self.modules[ModuleId::new(module)].instances.get(InstanceId::new(at))?;
            Some(instance.module.index())
        };
        let mut order = Vec::new();
        Walk::new(self.modules.len())
            .past_cycles(self.top.index(), callee, |module| order.push(ModuleId::new(module)));
        let (mut kept, mut ids) = (PrimaryMap::new(), vec![self.top; self.modules.len()]);
        for old in order {
            let mut module = std::mem::take(&mut self.modules[old]);
            module
                .instances
                .values_mut()
                .for_each(|instance| instance.module = ids[instance.module.index()]);
            ids[old.index()] = kept.push(module);
        }
        (self.top, self.modules) = (ids[self.top.index()], kept);
    }
}

fn frames<'a>(
    design: &'a Design,
    root: ModuleId,
    chosen: Option<&FxHashSet<InstanceId>>,
) -> Vec<Frame<'a>> {
    let module = &design.modules[root];
    let (prefix, guards, children) = Default::default();
    let mut frames = vec![Frame { module, base: 0, prefix, guards, parent: None, children }];
    let (mut next, mut base) = (0, module.node_count());
    while let Some(outer) = frames.get(next).map(|frame| frame.module) {
        for (id, instance) in outer.instances.iter() {
            let module = &design.modules[instance.module];
            if module.is_external || chosen.is_some_and(|chosen| next > 0 || !chosen.contains(&id))
            {
                frames[next].children.push(None);
                continue;
            }
            let child = Child {
                frame: frames.len(),
                outputs: module.outputs().map(|port| port.node).collect(),
            };
            frames[next].children.push(Some(child));
            let mut inputs = instance.inputs.iter().copied();
            let drivers = module
                .ports
                .iter()
                .map(|port| (port.direction == Direction::Input).then(|| inputs.next())?);
            let path =
                Some(frames[next].prefix.as_str()).filter(|path| path.len() < LONGEST_PREFIX);
            let mut guards = frames[next].guards.clone();
            if let Some(notes) = outer.annotations.instances.get(&id) {
                guards.extend(
                    notes.is_bound.then(Guard::simulation).into_iter().chain(notes.guards.clone()),
                );
                guards = guards.into_iter().unique().collect();
            }
            frames.push(Frame {
                module,
                base,
                prefix: format!("{}{}_", path.unwrap_or(""), instance.name),
                guards,
                parent: Some(Parent { frame: next, drivers: drivers.collect() }),
                children: Vec::new(),
            });
            base += module.node_count();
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
fn follow_port(frames: &[Frame], frame: &Frame, node: Node) -> Option<usize> {
    let (other, node) = match frame.module.op(node) {
        Op::Input(port) => {
            let parent = frame.parent.as_ref()?;
            (parent.frame, parent.drivers[port as usize]?)
        }
        Op::InstanceOutput(instance, output) => {
            let child = frame.children[instance.index()].as_ref()?;
            (child.frame, child.outputs[output as usize])
        }
        _ => return None,
    };
    Some(frames[other].base + node.index())
}

/// What the parts of one frame became.
struct Parts {
    first_memory: usize,
    first_task: usize,
    /// For each instance that stays.
    instances: Vec<Option<InstanceId>>,
}

struct Inliner<'a> {
    frames: &'a [Frame<'a>],
    builder: Builder,
    parts: Vec<Parts>,
    copies: Vec<Option<Node>>,
    /// The forward node for each number that was read before it was copied.
    forwards: FxHashMap<usize, Node>,
    /// The frame and the old register behind each new one.
    registers: Vec<(usize, RegisterId)>,
}

impl<'a> Inliner<'a> {
    fn new(frames: &'a [Frame<'a>]) -> Inliner<'a> {
        let top = frames[0].module;
        let count = frames.iter().map(|frame| frame.module.node_count()).sum();
        let mut builder = Builder::new(&top.name);
        builder.reserve(count);
        let flat = &mut builder.module;
        flat.span = top.span;
        flat.ports.clone_from(&top.ports);
        let (tasks, memories, instances) = Default::default();
        flat.annotations = Annotations { tasks, memories, instances, ..top.annotations.clone() };
        let parts = frames.iter().map(|frame| copy_parts(frame, flat)).collect();
        let preambles = frames.iter().flat_map(|frame| &frame.module.annotations.preamble);
        flat.annotations.preamble =
            preambles.unique_by(|text| Arc::as_ptr(text)).unique().cloned().collect();
        let (forwards, registers) = Default::default();
        Inliner { frames, builder, parts, copies: vec![None; count], forwards, registers }
    }

    fn run(mut self, limits: &Limits) -> Result<Module> {
        let frames = self.frames;
        let edge = |number: usize, at: usize| {
            let (place, node) = locate(frames, number);
            let frame = &frames[place];
            let operand =
                || frame.module.operands(node).get(at).map(|operand| frame.base + operand.index());
            follow_port(frames, frame, node).filter(|_| at == 0).or_else(operand)
        };
        let mut walk = Walk::new(self.copies.len());
        for root in 0..self.copies.len() {
            walk.past_cycles(root, edge, |number| self.copy_node(number));
        }
        self.connect();
        let drivers = self
            .forwards
            .iter()
            .filter_map(|(&number, &forward)| Some((forward, self.copies[number]?)));
        self.builder.resolve_forwards(&drivers.collect(), limits)
    }

    fn read(&mut self, number: usize) -> Node {
        self.copies[number].unwrap_or_else(|| {
            let (place, node) = locate(self.frames, number);
            let width = self.frames[place].module.width(node);
            *self.forwards.entry(number).or_insert_with(|| self.builder.forward(width))
        })
    }

    fn copy_node(&mut self, number: usize) {
        let (place, node) = locate(self.frames, number);
        let frame @ Frame { module, .. } = &self.frames[place];
        let (label, width) = (module.label(node), module.width(node));
        let text = module.text(label);
        let name = if text.is_empty() { String::new() } else { frame.prefix.clone() + text };
        self.builder.at(module.span(node), &name);
        let operands: SmallVec<[Node; 4]> = module
            .operands(node)
            .iter()
            .map(|operand| self.read(frame.base + operand.index()))
            .collect();
        let far = follow_port(self.frames, frame, node).map(|far| self.read(far));
        let (builder, parts) = (&mut self.builder, &self.parts[place]);
        let copy = far.unwrap_or_else(|| match module.op(node) {
            Op::Input(port) => builder.source(Op::Input(port), width),
            Op::InstanceOutput(old, output) => builder.source(
                Op::InstanceOutput(parts.instances[old.index()].unwrap_or(old), output),
                width,
            ),
            Op::Const(id) => builder.constant(module.constants[id].clone()),
            Op::Lookup(id) => builder.lookup(Arc::clone(module.table(id)), operands[0]),
            Op::MemoryRead(id) => {
                builder.read_memory(MemoryId::new(parts.first_memory + id.index()), operands[0])
            }
            Op::Register(id) => {
                self.registers.push((place, id));
                builder.register(width).1
            }
            op => builder.build(op, width, &operands),
        });
        if label.is_given() && !(far.is_some() && matches!(module.op(node), Op::Input(_))) {
            builder.name(copy, &name);
        }
        self.copies[number] = Some(copy);
    }

    /// Points the ports, registers, checks, memories and instances at the copies.
    fn connect(&mut self) {
        let (frames, builder) = (self.frames, &mut self.builder);
        let copy_in = |place: usize| {
            let copies = &self.copies[frames[place].base..];
            move |node: Node| copies[node.index()].expect("the walk copies every node")
        };
        for (register, &(place, old)) in builder.module.registers.values_mut().zip(&self.registers)
        {
            *register = frames[place].module.registers[old].map_nodes(copy_in(place));
        }
        builder.module.ports.iter_mut().for_each(|port| port.node = copy_in(0)(port.node));
        for (place, (frame, parts)) in frames.iter().zip(&self.parts).enumerate() {
            let copy = copy_in(place);
            for mut check in frame.module.checks.iter().map(|check| check.map_nodes(copy)) {
                if let CheckKind::Task { id, .. } = &mut check.kind {
                    *id = TaskId::new(parts.first_task + id.index());
                }
                builder.check(check);
            }
            for at in 0..frame.module.memories.len() {
                let memory = &mut builder.module.memories[MemoryId::new(parts.first_memory + at)];
                memory.writes.iter_mut().for_each(|write| *write = write.map_nodes(copy));
            }
            for &id in parts.instances.iter().flatten() {
                let Instance { inputs, outputs, .. } = &mut builder.module.instances[id];
                inputs.iter_mut().chain(outputs).for_each(|node| *node = copy(*node));
            }
        }
    }
}

/// Adds a frame's memories, tasks and remaining instances to `flat`, with their old nodes.
fn copy_parts(frame: &Frame, flat: &mut Module) -> Parts {
    let old = &frame.module.annotations;
    let (first_memory, first_task) = (flat.memories.len(), flat.annotations.tasks.len());
    let under_guards = |own: &[Guard]| [&frame.guards, own].concat();
    flat.annotations.is_randomized |= old.is_randomized;
    for (id, memory) in frame.module.memories.iter() {
        let new = flat
            .memories
            .push(Memory { name: frame.prefix.clone() + &memory.name, ..memory.clone() });
        flat.annotations.memories.extend(old.memories.get(&id).map(|notes| (new, notes.clone())));
    }
    for task in old.tasks.values() {
        let guarded = || Arc::new(Task { guards: under_guards(&task.guards), ..Task::clone(task) });
        flat.annotations.tasks.push(if frame.guards.is_empty() {
            Arc::clone(task)
        } else {
            guarded()
        });
    }
    let keep = |(id, instance): (InstanceId, &Instance)| {
        frame.children[id.index()].is_none().then(|| {
            let new = flat
                .instances
                .push(Instance { name: frame.prefix.clone() + &instance.name, ..instance.clone() });
            let mut notes = old.instances.get(&id).cloned().unwrap_or_default();
            notes.guards = under_guards(&notes.guards);
            flat.annotations.instances.insert(new, notes);
            new
        })
    };
    Parts { first_memory, first_task, instances: frame.module.instances.iter().map(keep).collect() }
}
