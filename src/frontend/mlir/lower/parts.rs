//! The ops that stand for small circuits, each built as CIRCT builds it.

use super::body::Lowering;
use crate::frontend::mlir::kind::Kind;
use crate::frontend::mlir::syntax::Operation;
use crate::frontend::mlir::types::index_width;
use crate::ir::{Memory, MemoryWrite, Node, Op, Register, Reset};
use crate::num::Bits;
use crate::source::Result;

impl Lowering<'_, '_> {
    /// A register whose inputs are for the caller to set.
    fn named_register(&mut self, name: &str, width: u32, clock: Node) -> &mut Register {
        let (id, output) = self.builder.register(width);
        self.builder.name(output, name);
        let register = &mut self.builder.module.registers[id];
        register.clock = clock;
        register
    }

    /// The one result of a clock gate, a clock divider or `verif.has_been_reset`.
    pub(super) fn clock_circuit(&mut self, operation: &Operation, nodes: &[Node]) -> Result<Node> {
        let mut clock = nodes[0];
        match operation.kind {
            Kind::ClockGate => {
                let enable = self.builder.tree(Op::Or, &nodes[1..]).unwrap_or(clock);
                let latch = self.named_register("clock_enable", 1, clock);
                latch.next = enable;
                latch.reset = Some(Reset {
                    signal: clock,
                    value: enable,
                    asynchronous: true,
                    active_low: true,
                });
                let held = latch.output;
                Ok(self.builder.and(clock, held))
            }
            Kind::ClockDivider => {
                for stage in 0..operation.number {
                    let id = self.builder.module.registers.next_key();
                    let output =
                        self.named_register(&format!("clock_divider_{stage}"), 1, clock).output;
                    let toggled = self.builder.not(output);
                    let register = &mut self.builder.module.registers[id];
                    (register.next, register.enable) = (toggled, Some(clock));
                    (register.initial, clock) = (Some(Bits::zero(1)), output);
                    self.builder.check_size(self.limits)?;
                }
                Ok(clock)
            }
            _ => {
                let (signal, value) = (nodes[1], self.builder.ones(1));
                let asynchronous = operation.is_set("async");
                let register = self.named_register("has_been_reset", 1, clock);
                register.reset = Some(Reset { signal, value, asynchronous, active_low: false });
                register.initial = Some(Bits::zero(1));
                let (seen, is_over) = (register.output, self.builder.not(signal));
                Ok(self.builder.and(seen, is_over))
            }
        }
    }

    /// The results of a `seq.fifo`: the data, `full`, `empty`, and the flags that it asks for.
    pub(super) fn fifo(&mut self, operation: &Operation, nodes: &[Node]) -> Result<Vec<Node>> {
        let &[data, reads, writes, clock, reset] = nodes else { return Ok(Vec::new()) };
        let depth = operation.index("depth").unwrap_or(1);
        let first = self.builder.module.registers.next_key();
        let mut counter = |name: &str, width: u32| {
            let value = self.builder.zeros(width);
            let register = self.named_register(name, width, clock);
            register.reset =
                Some(Reset { signal: reset, value, asynchronous: false, active_low: false });
            register.output
        };
        let count = counter("fifo_count", index_width(depth.saturating_add(1)));
        let [head, tail] = ["fifo_read_address", "fifo_write_address"]
            .map(|name| counter(name, index_width(depth).max(1)));

        let builder = &mut self.builder;
        let (is_full, is_empty) = (builder.equals(count, depth), builder.equals(count, 0));
        let (has_room, has_data) = (builder.not(is_full), builder.not(is_empty));
        let (pushes, pops) = (builder.and(writes, has_room), builder.and(reads, has_data));
        let [head_next, tail_next] = [head, tail].map(|address| {
            let (one, zero) =
                (builder.literal(builder.width(address), 1), builder.zeros(builder.width(address)));
            let (is_last, next) =
                (builder.equals(address, depth - 1), builder.binary(Op::Add, address, one));
            builder.mux(is_last, zero, next)
        });
        // A read and a write together leave the count alone, even at an end.
        let one = builder.literal(builder.width(count), 1);
        let (more, fewer) =
            (builder.binary(Op::Add, count, one), builder.binary(Op::Sub, count, one));
        let (differ, moves) =
            (builder.binary(Op::Xor, reads, writes), builder.binary(Op::Or, pushes, pops));
        let updates = [
            (builder.mux(writes, more, fewer), builder.and(differ, moves)),
            (head_next, pops),
            (tail_next, pushes),
        ];
        let registers = builder
            .module
            .registers
            .iter_mut()
            .rev()
            .take_while(|(id, _)| id.as_u32() >= first.as_u32());
        for ((_, register), (next, enable)) in registers.zip(updates.into_iter().rev()) {
            (register.next, register.enable) = (next, Some(enable));
        }

        let mut results = vec![data, is_full, is_empty];
        if let Some(least) = operation.index("almostFullThreshold") {
            let is_below = builder.is_below(count, least);
            results.push(builder.not(is_below));
        }
        results.extend(
            operation.index("almostEmptyThreshold").map(|most| builder.is_below(count, most + 1)),
        );
        let width = builder.width(data);
        if width > 0 {
            let is_running = builder.not(reset);
            let write = MemoryWrite {
                clock,
                enable: builder.and(writes, is_running),
                address: tail,
                data,
                low: 0,
            };
            let (name, span) = ("fifo_memory".to_owned(), operation.span);
            let memory = builder.module.memories.push(Memory {
                name,
                width,
                depth,
                writes: vec![write],
                span,
            });
            let latency = operation.index("rdLatency").unwrap_or(0).min(1 << 30) as u32;
            let address = self.delay_by_registers(head, clock, latency.saturating_sub(1))?;
            let word = self.builder.read_memory(memory, address);
            results[0] = self.delay_by_registers(word, clock, latency.min(1))?;
        }
        Ok(results)
    }
}
