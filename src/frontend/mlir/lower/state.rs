//! Registers and memories. Each is declared before its inputs exist, and connected afterwards.

use cranelift_entity::EntityRef;

use super::body::{Lowering, read_latency};
use super::calls::attribute_text;
use crate::frontend::mlir::kind::Kind;
use crate::frontend::mlir::syntax::Operation;
use crate::ir::{Memory, MemoryId, MemoryWrite, Node, RegisterId, Reset};
use crate::source::{Error, Result};

impl<'l, 'a> Lowering<'l, 'a> {
    pub(super) fn memory_name(&self, operation: &'l Operation<'a>) -> String {
        let name = self.name(operation);
        let is_number = name.starts_with(|first: char| first.is_ascii_digit());
        if is_number { format!("memory_{name}") } else { name.to_owned() }
    }

    pub(super) fn declare_memory(&mut self, place: u32) -> Result<()> {
        let operation = &self.module.operations[place as usize];
        let ty = self.module.values[operation.results()[0]].ty;
        let words =
            self.types.memory(ty).map(|memory| (memory.depth, self.types.width(memory.word)));
        let Some((depth, width @ 1..)) = words else { return Ok(()) };
        let name = self.memory_name(operation);
        let memory = Memory { name, width, depth, writes: Vec::new(), span: operation.span };
        let id = self.builder.module.memories.push(memory);
        self.memories.insert(place, id);
        self.keep_memory_attributes(operation, id);
        match operation.list("init") {
            [] if operation.attribute("init").is_none() => Ok(()),
            [file, is_binary, ..] => {
                self.load_words(id, file.as_str().unwrap_or_default(), is_binary.index() == Some(1))
            }
            _ => Err(Error::at(operation.span, "`init` must be a `#seq.firmem.init`")),
        }
    }

    pub(super) fn keep_memory_attributes(&mut self, operation: &Operation, id: MemoryId) {
        let text = attribute_text(operation.attribute("sv.attributes"));
        if !text.is_empty() {
            self.builder.module.annotations.memories.entry(id).or_default().attributes = text;
        }
    }

    /// The op that declares the memory of a port, and its id unless its words have no bits.
    fn memory_of(&self, port: &Operation) -> Option<(&'l Operation<'a>, MemoryId)> {
        let place = self.module.values[self.module.operands(port)[0].value].definition;
        Some((&self.module.operations[place as usize], *self.memories.get(&place)?))
    }

    /// Makes `count` registers in a row, and returns the output of the last.
    fn chain(&mut self, place: u32, width: u32, count: u32) -> Result<Option<Node>> {
        self.limits.check_nodes(self.builder.work() + u64::from(count), self.builder.origin().0)?;
        self.registers.insert(place, self.builder.module.registers.next_key());
        Ok((0..count).map(|_| self.builder.register(width).1).last())
    }

    pub(super) fn declare_state(&mut self, place: u32) -> Result<()> {
        let operation = &self.module.operations[place as usize];
        let width = self.width(operation.results()[0]);
        let address = || self.module.operands(operation)[1];
        let output = match (width, read_latency(self.module, operation)) {
            (0, _) => Some(self.builder.zeros(0)),
            (_, None) => self.chain(place, width, stages(operation))?,
            (_, Some(latency)) => {
                let Some((memory, id)) = self.memory_of(operation) else { return Ok(()) };
                // A registered address shows a write on the same edge; registered data does not.
                let address = match latency {
                    0 => Some(self.node(address())),
                    _ if reads_new_data(memory) => {
                        self.chain(place, self.types.width(address().ty).max(1), 1)?
                    }
                    _ => None,
                };
                match address {
                    Some(address) => Some(self.builder.read_memory(id, address)),
                    None => self.chain(place, width, 1)?,
                }
            }
        };
        let output = output.ok_or_else(|| {
            Error::at(operation.span, "a shift register has at least one element")
        })?;
        self.define(operation, &[output]);
        Ok(())
    }

    pub(super) fn connect_state(&mut self, place: u32) -> Result<()> {
        let operation = &self.module.operations[place as usize];
        if operation.kind.is_memory_port() {
            return self.connect_port(place);
        }
        let slots = self.module.slots(operation).map(|slot| slot.map(|operand| self.node(operand)));
        let ([Some(mut next), Some(clock), enable, signal, value, initial, _], Some(first)) =
            (slots, self.registers.get(&place))
        else {
            return Ok(());
        };
        let asynchronous =
            operation.details.as_ref().is_some_and(|details| details.is_asynchronous);
        let reset = signal.zip(value).map(|(signal, value)| Reset {
            signal,
            value,
            asynchronous,
            active_low: false,
        });
        let initial = initial.map(|node| self.constant(node, operation.span)).transpose()?;
        let initial = initial.or_else(|| operation.bits().cloned());
        for stage in 0..stages(operation) as usize {
            let register =
                &mut self.builder.module.registers[RegisterId::new(first.index() + stage)];
            (register.next, register.clock, register.enable) = (next, clock, enable);
            (register.reset, register.initial) = (reset, initial.clone());
            next = register.output;
        }
        Ok(())
    }

    pub(super) fn delay_by_registers(
        &mut self,
        mut value: Node,
        clock: Node,
        cycles: u32,
    ) -> Result<Node> {
        for _ in 0..cycles {
            let (id, output) = self.builder.register(self.builder.width(value));
            let register = &mut self.builder.module.registers[id];
            (register.next, register.clock, value) = (value, clock, output);
            self.builder.check_size(self.limits)?;
        }
        Ok(value)
    }

    fn connect_port(&mut self, place: u32) -> Result<()> {
        let operation = &self.module.operations[place as usize];
        let Some((memory, id)) = self.memory_of(operation) else { return Ok(()) };
        self.provide_operands(memory)?;
        let [_, address, clock, enable, data, mode, mask] =
            self.module.slots(operation).map(|slot| {
                slot.filter(|operand| self.types.is_data(operand.ty))
                    .map(|operand| self.node(operand))
            });
        // A `seq.hlmem` has the clock of all its ports, and a reset that holds off writes.
        let mut shared = self.nodes_of(memory).collect::<Vec<_>>().into_iter();
        let (Some(address), Some(clock)) = (address, clock.or(shared.next())) else {
            return Ok(());
        };
        let builder = &mut self.builder;
        let address = builder.zero_extend(address, builder.width(address).max(1));
        let enable = enable.unwrap_or_else(|| builder.ones(1));

        if let Some(&register) = self.registers.get(&place) {
            let early = read_latency(self.module, operation).unwrap_or(1) - 1;
            let reads = mode.map_or(enable, |mode| {
                let reads = builder.not(mode);
                builder.and(enable, reads)
            });
            let address = self.delay_by_registers(address, clock, early)?;
            let is_always =
                self.builder.as_constant(reads).is_some() || operation.kind == Kind::Read;
            let reads =
                (!is_always).then(|| self.delay_by_registers(reads, clock, early)).transpose()?;
            let next = if reads_new_data(memory) {
                address
            } else {
                self.builder.read_memory(id, address)
            };
            let register = &mut self.builder.module.registers[register];
            (register.next, register.clock, register.enable) = (next, clock, reads);
        }

        let Some(data) = data else { return Ok(()) };
        let out_of_reset = shared.next().map(|reset| self.builder.not(reset));
        let enable = mode.or(out_of_reset).map_or(enable, |also| self.builder.and(enable, also));
        let timed = if operation.kind == Kind::Write { operation } else { memory };
        let early = timed.details.as_ref().map_or(0, |details| details.write_latency - 1);
        let (address, data) = (
            self.delay_by_registers(address, clock, early)?,
            self.delay_by_registers(data, clock, early)?,
        );
        let mask = mask.unwrap_or_else(|| self.builder.ones(1));
        let lane_width = self.builder.width(data) / self.builder.width(mask);
        for lane in 0..self.builder.width(mask) {
            let (is_unmasked, low) = (self.builder.bit(mask, lane), lane * lane_width);
            let enable = self.builder.and(enable, is_unmasked);
            let (enable, data) = (
                self.delay_by_registers(enable, clock, early)?,
                self.builder.slice(data, low, lane_width),
            );
            self.builder.module.memories[id].writes.push(MemoryWrite {
                clock,
                enable,
                address,
                data,
                low,
            });
        }
        self.builder.check_size(self.limits)
    }
}

fn stages(register: &Operation) -> u32 {
    if register.kind == Kind::ShiftReg { register.number } else { 1 }
}

fn reads_new_data(memory: &Operation) -> bool {
    memory.details.as_ref().is_some_and(|details| details.reads_new_data)
}
