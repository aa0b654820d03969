//! Moves each memory into a module of its own, which an SRAM can replace.
//!
//! The names are CIRCT's: the module `NAME_DEPTHxWIDTH`, the instance `NAME_ext`, and ports such
//! as `R0_addr`, `W0_en` and `RW0_wmode`. A read's register moves with the memory.

use cranelift_entity::SecondaryMap;
use itertools::Itertools;
use rustc_hash::{FxHashMap, FxHashSet};

use super::{
    Builder, Design, Instance, Memory, MemoryId, MemoryNotes, MemoryWrite, Module, ModuleId, Node,
    Op, Register, Rewriter,
};

use crate::num::Bits;

/// How many terms of an enable are looked at, to see if a read and a write exclude each other.
const MOST_TERMS: usize = 32;

/// A port, by the nodes outside the memory.
struct MemoryPort {
    address: Node,
    clock: Option<Node>,
    read: Option<Read>,
    /// With one address and clock, no bit twice, and the lowest bits first.
    writes: Vec<MemoryWrite>,
}

struct Read {
    data: Node,
    enable: Option<Node>,
    /// For a read with a clock: whether that holds the address, and not the data.
    holds_address: bool,
}

impl Design {
    pub(crate) fn move_memories_to_modules(&mut self) {
        let mut names: FxHashSet<String> =
            self.modules.values().map(|module| module.name.clone()).collect();
        // A rewrite would lose the stages of a pipeline.
        let ids = self
            .modules
            .iter()
            .filter(|(_, module)| !module.memories.is_empty() && module.stages.is_none());
        let ids = ids.map(|(id, _)| id).collect_vec();
        for &id in &ids {
            let mut outer = Builder::new("");
            outer.module = std::mem::take(&mut self.modules[id]);
            let mut reads = find_reads(&outer.module);
            for (memory_id, memory) in std::mem::take(&mut outer.module.memories) {
                let base = format!("{}_{}x{}", memory.name, memory.depth, memory.width);
                let mut name = base.clone();
                while !names.insert(name.clone()) {
                    name = format!("{base}_{}", names.len() + name.len() - base.len());
                }
                let notes =
                    outer.module.annotations.memories.remove(&memory_id).unwrap_or_default();
                let ports = with_writes(
                    &outer.module,
                    reads.remove(&memory_id).unwrap_or_default(),
                    &memory,
                );
                let inner = Mover::new(&mut outer, &name, &memory, notes)
                    .run(&ports, self.modules.next_key());
                self.modules.push(inner);
            }
            let (module, none) = (outer.module, SecondaryMap::new());
            self.modules[id] = Rewriter::run(&module, &module.use_counts(), &none, Rewriter::copy);
        }
        if !ids.is_empty() {
            self.drop_unused_modules();
        }
    }
}

fn find_reads(module: &Module) -> FxHashMap<MemoryId, Vec<MemoryPort>> {
    let uses = module.use_counts();
    let is_plain = |register: &&Register| {
        uses[register.output] > 0 && register.reset.is_none() && register.initial.is_none()
    };
    let by_input: FxHashMap<Node, &Register> = module
        .registers
        .values()
        .filter(is_plain)
        .map(|register| (register.next, register))
        .collect();
    let mut ports: FxHashMap<MemoryId, Vec<MemoryPort>> = FxHashMap::default();
    // The registers that hold an address, or that hold data; none may move twice.
    let mut moved = FxHashSet::default();
    for data in module.nodes().filter(|&node| uses[node] > 0) {
        let (Op::MemoryRead(id), &[address]) = (module.op(data), module.operands(data)) else {
            continue;
        };
        let before = if let Op::Register(id) = module.op(address) {
            Some(&module.registers[id])
        } else {
            None
        };
        let before = before
            .filter(|register| is_plain(register) && uses[address] == 1 && moved.insert(address));
        let after = || {
            by_input
                .get(&data)
                .copied()
                .filter(|register| uses[data] == 1 && moved.insert(register.output))
        };
        let register = before.or_else(after);
        let read = Read {
            data: register.filter(|_| before.is_none()).map_or(data, |register| register.output),
            enable: register.and_then(|register| register.enable),
            holds_address: before.is_some(),
        };
        let (address, clock) = (
            before.map_or(address, |register| register.next),
            register.map(|register| register.clock),
        );
        ports.entry(id).or_default().push(MemoryPort {
            address,
            clock,
            read: Some(read),
            writes: Vec::new(),
        });
    }
    ports
}

/// Adds a port for each run of writes to one word. It takes in a read of that word that is never
/// enabled with it.
fn with_writes(module: &Module, mut reads: Vec<MemoryPort>, memory: &Memory) -> Vec<MemoryPort> {
    let continues = |last: &MemoryWrite, next: &MemoryWrite| {
        (last.clock, last.address) == (next.clock, next.address)
            && last.low + module.width(last.data) <= next.low
    };
    let mut ports = Vec::new();
    for writes in memory.writes.chunk_by(continues) {
        let (address, clock) = (writes[0].address, Some(writes[0].clock));
        let shared = reads.iter().position(|port| {
            let enable = port.read.as_ref().and_then(|read| read.enable);
            (port.address, port.clock) == (address, clock)
                && writes.iter().all(|write| {
                    enable.is_some_and(|enable| excludes(module, enable, write.enable))
                })
        });
        let read = shared.and_then(|place| reads.remove(place).read);
        ports.push(MemoryPort { address, clock, read, writes: writes.to_vec() });
    }
    reads.extend(ports);
    reads
}

/// Whether one conjunction has a term whose inverse the other has.
fn excludes(module: &Module, left: Node, right: Node) -> bool {
    let [left, right] = [left, right].map(|whole| {
        let mut terms = vec![whole];
        for at in 0..MOST_TERMS {
            let Some(&term) = terms.get(at) else { break };
            terms.extend(module.operands(term).iter().filter(|_| module.op(term) == Op::And));
        }
        terms
    });
    let inverts = |outer: Node, inner: Node| {
        module.op(outer) == Op::Not && module.operands(outer)[0] == inner
    };
    left.iter()
        .cartesian_product(&right)
        .any(|(&left, &right)| inverts(left, right) || inverts(right, left))
}

/// Builds the module of one memory, and its instance.
struct Mover<'a> {
    outer: &'a mut Builder,
    inner: Builder,
    memory: MemoryId,
    inputs: Vec<Node>,
    outputs: Vec<Node>,
    /// What the names of the present port's signals start with.
    prefix: String,
}

impl<'a> Mover<'a> {
    fn new(outer: &'a mut Builder, name: &str, memory: &Memory, notes: MemoryNotes) -> Mover<'a> {
        let mut inner = Builder::new(name);
        inner.at(memory.span, "");
        outer.at(memory.span, &memory.name);
        let id = inner.module.memories.push(Memory { writes: Vec::new(), ..memory.clone() });
        inner.module.span = memory.span;
        inner.module.annotations.memories.insert(id, notes);
        inner.module.annotations.is_randomized = outer.module.annotations.is_randomized;
        Mover {
            outer,
            inner,
            memory: id,
            inputs: Vec::new(),
            outputs: Vec::new(),
            prefix: String::new(),
        }
    }

    fn run(mut self, ports: &[MemoryPort], callee: ModuleId) -> Module {
        let mut counts: FxHashMap<&str, u32> = FxHashMap::default();
        for port in ports {
            let kind = match (&port.read, port.writes.is_empty()) {
                (Some(_), false) => "RW",
                (Some(_), true) => "R",
                (None, _) => "W",
            };
            let count = counts.entry(kind).or_default();
            (self.prefix, *count) = (format!("{kind}{count}_"), *count + 1);
            self.add_port(port);
        }
        let (memory, module) = (&self.inner.module.memories[self.memory], &mut self.outer.module);
        for (place, &node) in (0..).zip(&self.outputs) {
            module.nodes[node].op = Op::InstanceOutput(module.instances.next_key(), place);
            module.nodes[node].operand_count = 0;
        }
        let (name, span, parameters) = (format!("{}_ext", memory.name), memory.span, Vec::new());
        module.instances.push(Instance {
            name,
            module: callee,
            parameters,
            inputs: self.inputs,
            outputs: self.outputs,
            span,
        });
        self.inner.into_module()
    }

    /// Passes a node into the memory's module.
    fn pass_inward(&mut self, name: &str, node: Node) -> Node {
        self.inputs.push(node);
        self.inner.input(&format!("{}{name}", self.prefix), self.outer.width(node))
    }

    /// A node of the outer module. Its builder did not make the nodes, so it cannot share them.
    fn outside(&mut self, op: Op, operands: &[Node]) -> Node {
        let width = if op == Op::Concat {
            operands.iter().map(|&part| self.outer.width(part)).sum()
        } else {
            1
        };
        self.outer.push(op, width, operands)
    }

    fn constant_outside(&mut self, value: Bits) -> Node {
        let width = value.width();
        let id = self.outer.module.constants.push(value);
        self.outer.push(Op::Const(id), width, &[])
    }

    fn add_port(&mut self, port: &MemoryPort) {
        let enables = port.writes.iter().map(|write| write.enable).collect_vec();
        let writes = enables.iter().copied().reduce(|any, next| self.outside(Op::Or, &[any, next]));
        let reads = port
            .read
            .as_ref()
            .map(|read| read.enable.unwrap_or_else(|| self.constant_outside(Bits::ones(1))));
        let mut address = self.pass_inward("addr", port.address);
        let (mut enable, mut clock) = (address, address);
        if let Some(outer_clock) = port.clock {
            let either = reads
                .into_iter()
                .chain(writes)
                .reduce(|reads, writes| self.outside(Op::Or, &[reads, writes]));
            enable = self.pass_inward("en", either.unwrap_or(outer_clock));
            clock = self.pass_inward("clk", outer_clock);
        }
        let mode =
            writes.filter(|_| reads.is_some()).map(|writes| self.pass_inward("wmode", writes));
        if writes.is_some() {
            let enable = mode.map_or(enable, |mode| self.inner.and(enable, mode));
            let common = MemoryWrite { clock, enable, address, data: address, low: 0 };
            self.add_writes(&port.writes, &common, if mode.is_some() { "w" } else { "" });
        }
        let Some(read) = &port.read else { return };
        if let Some(mode) = mode {
            let is_reading = self.inner.not(mode);
            enable = self.inner.and(enable, is_reading);
        }
        let hold = |inner: &mut Builder, next: Node, name: &str| {
            let (id, output) = inner.register(inner.width(next));
            inner.name(output, &format!("{}{name}", self.prefix));
            let register = &mut inner.module.registers[id];
            (register.next, register.clock, register.enable) = (next, clock, Some(enable));
            output
        };
        if read.holds_address {
            address = hold(&mut self.inner, address, "held_addr");
        }
        let mut data = self.inner.read_memory(self.memory, address);
        if port.clock.is_some() && !read.holds_address {
            data = hold(&mut self.inner, data, "held_data");
        }
        self.inner.output(
            &format!("{}{}", self.prefix, if mode.is_some() { "rdata" } else { "data" }),
            data,
        );
        self.outputs.push(read.data);
    }

    /// Adds the data and the mask of a port, whose names start with `mark`.
    fn add_writes(&mut self, writes: &[MemoryWrite], common: &MemoryWrite, mark: &str) {
        let (mut parts, mut top) = (Vec::new(), self.inner.module.memories[self.memory].width);
        for write in writes.iter().rev().map(Some).chain([None]) {
            let high = write.map_or(0, |write| write.low + self.outer.width(write.data));
            if high < top {
                parts.push(self.constant_outside(Bits::zero(top - high)));
            }
            parts.extend(write.map(|write| write.data));
            top = write.map_or(0, |write| write.low);
        }
        let word = self.outside(Op::Concat, &parts);
        let word = self.pass_inward(&format!("{mark}data"), word);
        let mask = (writes.len() > 1).then(|| {
            let mask = self
                .outside(Op::Concat, &writes.iter().rev().map(|write| write.enable).collect_vec());
            self.pass_inward(&format!("{mark}mask"), mask)
        });
        for (lane, write) in (0..).zip(writes) {
            let is_unmasked = mask.map(|mask| self.inner.bit(mask, lane));
            let enable =
                is_unmasked.map_or(common.enable, |bit| self.inner.and(common.enable, bit));
            let data = self.inner.slice(word, write.low, self.outer.width(write.data));
            self.inner.module.memories[self.memory].writes.push(MemoryWrite {
                enable,
                data,
                low: write.low,
                ..*common
            });
        }
    }
}
