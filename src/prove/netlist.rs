//! Reads a flat module as a machine. It defines each op anew, without the evaluator or the builder.

use cranelift_entity::EntityRef;
use rustc_hash::FxHashMap;

use super::graph::{FALSE, Graph, Lit, TRUE};
use super::machine::{Home, Machine, Memory, StateBit, check_room};
use super::words::{Word, constant, invert, resize, sign, without_extension};
use crate::ir::{Module, Node, Op, RegisterId};
use crate::source::Result;

/// Turns the nodes of a module into gates, as they are asked for.
pub(super) struct Blaster<'a> {
    pub(super) module: &'a Module,
    pub(super) graph: Graph,
    pub(super) words: FxHashMap<Node, Word>,
    memories: Vec<Memory>,
}

/// The places of the ports that are the inputs and the outputs of a machine, in its order.
pub(super) struct Ports {
    pub(super) inputs: Vec<usize>,
    pub(super) outputs: Vec<usize>,
}

impl Ports {
    fn nodes<'a>(&'a self, module: &'a Module) -> impl Iterator<Item = Node> {
        self.inputs.iter().chain(&self.outputs).map(|&place| module.ports[place].node)
    }

    /// What the ports and the memories depend on, in order.
    fn list_needed(&self, module: &Module) -> Vec<Node> {
        let writes = module.memories.values().flat_map(|memory| &memory.writes);
        let roots = self.nodes(module).chain(writes.flat_map(|write| write.reads()));
        list_needed(module, roots.collect(), true, usize::MAX).unwrap_or_default()
    }
}

pub(super) fn read_module(module: &Module, ports: &Ports) -> Result<Machine> {
    let mut blaster = Blaster::new(module);
    for memory in module.memories.values() {
        blaster.graph.span = memory.span;
        blaster.memories.push(Memory::new(
            &mut blaster.graph,
            memory.width as usize,
            memory.depth,
        )?);
    }
    ports.list_needed(module).into_iter().try_for_each(|node| blaster.blast(node))?;
    blaster.build_machine(ports)
}

/// The nodes that the roots depend on, in order, unless they are more than `most`.
pub(super) fn list_needed(
    module: &Module,
    mut pending: Vec<Node>,
    follows_registers: bool,
    most: usize,
) -> Option<Vec<Node>> {
    let mut seen = rustc_hash::FxHashSet::default();
    while let Some(node) = pending.pop() {
        if seen.insert(node) {
            match module.op(node) {
                Op::Register(id) if follows_registers => {
                    pending.extend(module.registers[id].reads());
                }
                _ => pending.extend_from_slice(module.operands(node)),
            }
        }
        if seen.len() > most {
            return None;
        }
    }
    let mut needed: Vec<Node> = seen.into_iter().collect();
    needed.sort_unstable();
    Some(needed)
}

impl<'a> Blaster<'a> {
    pub(super) fn new(module: &'a Module) -> Blaster<'a> {
        Blaster { module, graph: Graph::new(), words: FxHashMap::default(), memories: Vec::new() }
    }

    pub(super) fn bit(&self, node: Node) -> Lit {
        self.words[&node][0]
    }

    /// About how many gates a node takes. Its operands have been blasted.
    pub(super) fn cost(&self, node: Node) -> u64 {
        let (module, operands) = (self.module, self.module.operands(node));
        let width = u64::from(module.width(node));
        let size = |place: usize| without_extension(&self.words[&operands[place]]).len() as u64;
        match module.op(node) {
            Op::Mul => 4 * (size(0) * size(1) + width),
            Op::UDiv | Op::SDiv | Op::URem | Op::SRem => 4 * (size(0) * size(1) + 2 * width),
            Op::Shl | Op::Shr | Op::Sra => width * u64::from(width.max(1).ilog2() + 2),
            Op::Select => width * operands.len() as u64,
            Op::Lookup(id) => width * module.table(id).entries.len() as u64,
            Op::MemoryRead(id) => width.saturating_mul(module.memories[id].depth),
            _ => 3 * width,
        }
    }

    /// Makes the gates of a node, after those of its operands.
    pub(super) fn blast(&mut self, node: Node) -> Result<()> {
        self.graph.span = self.module.span(node);
        check_room(&self.graph, self.cost(node))?;
        let word = self.compute(node);
        self.words.insert(node, word);
        Ok(())
    }

    fn compute(&mut self, node: Node) -> Word {
        let Blaster { module, graph, words, memories } = self;
        let (op, width) = (module.op(node), module.width(node) as usize);
        let operands: Vec<&[Lit]> =
            module.operands(node).iter().map(|operand| &words[operand][..]).collect();
        let [a, b] = [0, 1].map(|place| operands.get(place).copied().unwrap_or_default());
        match op {
            Op::Input(_) | Op::Register(_) | Op::InstanceOutput(..) => graph.leaves(width),
            Op::Const(_) => module.constant(node).map(constant).unwrap_or_default(),
            Op::MemoryRead(id) => match memories.get(id.index()) {
                Some(memory) => graph.select(a, memory.words.clone(), &vec![FALSE; width]),
                None => graph.leaves(width),
            },
            Op::Not => invert(a),
            Op::Neg => graph.negate(a),
            Op::And => graph.bitwise(a, b, Graph::and),
            Op::Or => graph.bitwise(a, b, Graph::or),
            Op::Xor => graph.bitwise(a, b, Graph::xor),
            Op::Add => graph.add(a, b, FALSE),
            Op::Sub => graph.subtract(a, b),
            Op::Mul => graph.multiply(a, b),
            Op::UDiv => graph.divide(a, b, false).quotient,
            Op::SDiv => {
                let mut extreme = vec![!sign(a); width];
                extreme[width - 1] = sign(a);
                let (quotient, is_defined) = (graph.divide(a, b, true).quotient, graph.any(b));
                graph.choose(is_defined, &quotient, &extreme)
            }
            Op::URem | Op::SRem => {
                let remainder = graph.divide(a, b, op == Op::SRem).remainder;
                let is_defined = graph.any(b);
                graph.choose(is_defined, &remainder, &vec![FALSE; width])
            }
            Op::Shl => graph.shift_left(a, b),
            Op::Shr => graph.shift_right(a, b, FALSE),
            Op::Sra => graph.shift_right(a, b, sign(a)),
            Op::Eq => vec![!graph.differs(a, b)],
            Op::Ne => vec![graph.differs(a, b)],
            Op::Ult | Op::Slt => vec![graph.is_less(a, b, op == Op::Slt)],
            Op::Ule | Op::Sle => vec![!graph.is_less(b, a, op == Op::Sle)],
            Op::ReduceAnd => vec![graph.all(a)],
            Op::ReduceOr => vec![graph.any(a)],
            Op::ReduceXor => vec![graph.parity(a)],
            Op::Concat => operands.iter().rev().flat_map(|part| part.iter().copied()).collect(),
            Op::Slice(low) => a[low as usize..][..width].to_vec(),
            Op::SignExtend => resize(a, width, true),
            Op::Mux => graph.choose(a[0], b, operands[2]),
            Op::Select => {
                let cases = operands[1..].iter().map(|case| case.to_vec()).collect();
                graph.select(a, cases, operands[operands.len() - 1])
            }
            Op::Lookup(id) => {
                let cases: Vec<Word> = module.table(id).entries.iter().map(constant).collect();
                let last = cases[cases.len() - 1].clone();
                graph.select(a, cases, &last)
            }
        }
    }

    /// The machine, once all that its ports need has been blasted.
    pub(super) fn build_machine(&mut self, ports: &Ports) -> Result<Machine> {
        let mut state = self.connect_memories()?;
        for node in ports.list_needed(self.module) {
            if let Op::Register(id) = self.module.op(node) {
                state.extend(self.connect_register(id));
            }
        }
        let mut inputs: Vec<Word> =
            ports.nodes(self.module).map(|node| self.words[&node].clone()).collect();
        let outputs = inputs.split_off(ports.inputs.len());
        let mut machine = Machine { graph: self.graph.clone(), inputs, outputs, state };
        machine.remove_dead_state();
        Ok(machine)
    }

    fn connect_register(&mut self, id: RegisterId) -> Vec<StateBit> {
        let register = &self.module.registers[id];
        let clock = self.bit(register.clock);
        // At its rising edge a clock is high.
        let enable = register.enable.map(|enable| self.bit(enable)).filter(|&lit| lit != clock);
        let reset = register.reset.map(|reset| (reset, self.bit(reset.signal) ^ reset.active_low));
        let graph = &mut self.graph;
        graph.span = self.module.span(register.output);
        let values = self.words[&register.output].iter().zip(&self.words[&register.next]);
        let connect = |(place, (&value, &next)): (usize, (&Lit, &Lit))| {
            let initial = register.initial.as_ref().map(|initial| initial.bit(place as u32));
            let mut bit = StateBit { initial, home: Home::Register(id), ..StateBit::new(value) };
            if !register.is_latch() {
                (bit.next, bit.clock) = (graph.mux(enable.unwrap_or(TRUE), next, value), clock);
            }
            if let Some((reset, resets)) = reset {
                let level = self.words[&reset.value][place];
                if reset.asynchronous {
                    bit.force(graph, resets, level);
                } else {
                    bit.next = graph.mux(resets, level, bit.next);
                }
            }
            bit
        };
        values.enumerate().map(connect).collect()
    }

    fn connect_memories(&mut self) -> Result<Vec<StateBit>> {
        let mut state = Vec::new();
        let arrays = std::mem::take(&mut self.memories);
        for ((id, memory), mut array) in self.module.memories.iter().zip(arrays) {
            self.graph.span = memory.span;
            for write in &memory.writes {
                let (clock, below) = (self.bit(write.clock), vec![FALSE; write.low as usize]);
                let data = &self.words[&write.data];
                let enables = [below.clone(), vec![self.bit(write.enable); data.len()]].concat();
                let (address, data) = (&self.words[&write.address], [&below, &data[..]].concat());
                array
                    .write(&mut self.graph, clock, address, &data, &enables)
                    .map_err(|error| error.or_at(memory.span))?;
            }
            let contents = self.module.annotations.memories.get(&id).map(|notes| &notes.contents);
            let initial = |address: usize, place: usize| {
                Some(contents?.get(&(address as u64))?.bit(place as u32))
            };
            let bits = array.into_state(initial).into_iter();
            state.extend(bits.map(|bit| StateBit { home: Home::Memory(id), ..bit }));
        }
        Ok(state)
    }
}
