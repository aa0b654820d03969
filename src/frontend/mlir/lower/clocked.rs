//! The blocks that make registers: their clocks and resets.

use rustc_hash::{FxHashMap, FxHashSet};

use super::body::Lowering;
use super::process::{Assigned, Scope, Slot};
use crate::frontend::mlir::kind::{Kind, Statement};
use crate::frontend::mlir::syntax::{Operation, Value};
use crate::ir::{Node, Op, RegisterId, Reset};
use crate::source::{Error, Result, Span};

/// What a clocked block is made of.
pub(super) struct Clocked<'l> {
    clock: Node,
    body: &'l [u32],
    reset: Option<ResetBranch<'l>>,
}

struct ResetBranch<'l> {
    signal: Node,
    asynchronous: bool,
    active_low: bool,
    body: &'l [u32],
}

impl<'l, 'a> Lowering<'l, 'a> {
    /// The clock whose rising edge is this edge of `signal`.
    pub(super) fn edge(&mut self, signal: Node, edge: Option<u64>, span: Span) -> Result<Node> {
        match edge {
            None | Some(0) => Ok(signal),
            Some(1) => Ok(self.builder.not(signal)),
            _ => Err(Error::at(span, "acting on both edges of a clock is not supported")),
        }
    }

    pub(super) fn clocked_block(
        &mut self,
        statement: Statement,
        operation: &'l Operation<'a>,
        nodes: &[Node],
    ) -> Result<Clocked<'l>> {
        let (regions, span) = (operation.regions(), operation.span);
        if statement == Statement::Always && nodes.len() > 1 {
            return self.block_with_two_events(operation, nodes);
        }
        let event = operation.list("events").first().or(operation.attribute("clockEdge"));
        let clock = self.edge(nodes[0], event.and_then(|edge| edge.index()), span)?;
        let signal = nodes.get(1).filter(|_| statement == Statement::AlwaysFf);
        let reset = signal.map(|&signal| ResetBranch {
            signal,
            asynchronous: operation.index("resetStyle") == Some(2),
            active_low: operation.index("resetEdge") == Some(1),
            body: &regions[1],
        });
        Ok(Clocked { clock, body: &regions[0], reset })
    }

    /// `always @(posedge clock, posedge reset) if (reset) … else …`.
    fn block_with_two_events(
        &mut self,
        operation: &'l Operation<'a>,
        nodes: &[Node],
    ) -> Result<Clocked<'l>> {
        let unsupported = || {
            let message = "a block with several events must have a clock and one asynchronous \
                reset, and be one `sv.if` on that reset";
            Error::at(operation.span, message)
        };
        let get = |place: &u32| &self.module.operations[*place as usize];
        let (last, prelude) = operation.regions()[0].split_last().ok_or_else(unsupported)?;
        let test = get(last);
        let acts = |place: &u32| matches!(get(place).kind, Kind::Statement(_) | Kind::Call(_));
        let edges: Vec<Option<u64>> =
            operation.list("events").iter().map(|edge| edge.index()).collect();
        if test.kind != Kind::Statement(Statement::If)
            || prelude.iter().any(acts)
            || edges.len() != 2
        {
            return Err(unsupported());
        }
        self.run(prelude)?;
        let condition = self.bits(self.module.operands(test)[0])?;
        let inverse = self.builder.not(condition);
        let sides = [&test.regions()[0][..], test.regions().get(1).map_or(&[], Vec::as_slice)];
        for place in [1, 0] {
            let active = self.edge(nodes[place], edges[place], operation.span)?;
            let Some(side) = [condition, inverse].iter().position(|&node| node == active) else {
                continue;
            };
            let (signal, active_low) = (nodes[place], edges[place] == Some(1));
            let reset =
                Some(ResetBranch { signal, asynchronous: true, active_low, body: sides[side] });
            let clock = self.edge(nodes[1 - place], edges[1 - place], operation.span)?;
            return Ok(Clocked { clock, body: sides[1 - side], reset });
        }
        Err(unsupported())
    }

    pub(super) fn run_clocked(&mut self, block: &Clocked<'l>, enable: Node) -> Result<()> {
        self.process.iter_mut().for_each(|process| process.clock = Some(block.clock));
        let (mut in_reset, mut running) = (Scope::new(), self.builder.ones(1));
        if let Some(reset) = &block.reset {
            let active =
                if reset.active_low { self.builder.not(reset.signal) } else { reset.signal };
            in_reset = self.branch(reset.body, active)?;
            running = self.builder.not(active);
        }
        let mut updates = self.branch(block.body, running)?;
        for (&slot, &assigned) in &in_reset {
            updates
                .entry(slot)
                .or_insert(Assigned { value: self.lanes[slot.lane].forward, ..assigned });
        }
        let dividers =
            if block.reset.is_none() { self.dividers(&updates) } else { FxHashSet::default() };
        for (slot, assigned) in updates {
            let reset = block.reset.as_ref().zip(in_reset.get(&slot)).map(|(reset, start)| Reset {
                signal: reset.signal,
                value: start.value,
                asynchronous: reset.asynchronous,
                active_low: reset.active_low,
            });
            // A register that the reset leaves out holds while the reset is active.
            let enable = if reset.is_some() { enable } else { self.builder.and(enable, running) };
            let enable = self
                .builder
                .as_constant(enable)
                .is_none_or(|known| known.is_zero())
                .then_some(enable);
            let enable = enable.or(dividers.contains(&slot.lane).then_some(block.clock));
            let (id, output) = self.lane_register(slot.lane);
            let register = &mut self.builder.module.registers[id];
            (register.next, register.clock) = (assigned.value, block.clock);
            (register.enable, register.reset) = (enable, reset);
            self.variable_registers.insert((slot.lane, id));
            self.drive(slot.lane, output, assigned.span)?;
        }
        Ok(())
    }

    /// A register for a lane, named for its variable.
    fn lane_register(&mut self, lane: usize) -> (RegisterId, Node) {
        let (value, width) = (self.lanes[lane].variable, self.lanes[lane].bits.len() as u32);
        let variable = &self.variables[&value];
        let (lanes, operation) =
            (variable.lanes.clone(), &self.module.operations[variable.place as usize]);
        self.enter(operation);
        let (id, output) = self.builder.register(width);
        if lanes.len() > 1 {
            self.builder.name(output, &format!("{}_{}", self.name(operation), lane - lanes.start));
        }
        (id, output)
    }

    /// The clock of each variable, if a block is nothing but `if (!clock) held <= enable;`, which is
    /// how CIRCT writes the latch of a clock gate.
    pub(super) fn gate_latches(&self, block: &'l Operation<'a>) -> Option<FxHashMap<Value, Node>> {
        let (module, netlist) = (self.module, &self.builder.module);
        let statements = |places: &'l [u32]| {
            let operations = places.iter().map(|&place| &module.operations[place as usize]);
            operations.filter(|operation| matches!(operation.kind, Kind::Statement(_)))
        };
        let mut clocks = FxHashMap::default();
        for test in statements(&block.regions()[0]) {
            let (inside, otherwise) = test
                .regions()
                .split_first()
                .filter(|_| test.kind == Kind::Statement(Statement::If))?;
            let condition = self.lowered(module.operands(test)[0])?;
            if netlist.op(condition) != Op::Not || otherwise.iter().any(|places| !places.is_empty())
            {
                return None;
            }
            for assignment in statements(inside) {
                let target = module.operands(assignment).first()?.value;
                let is_bit = self
                    .variables
                    .get(&target)
                    .is_some_and(|variable| netlist.width(variable.whole) == 1);
                let is_latch = is_bit && assignment.kind == Kind::Statement(Statement::NonBlocking);
                if !is_latch || clocks.insert(target, netlist.operands(condition)[0]).is_some() {
                    return None;
                }
            }
        }
        Some(clocks)
    }

    /// The lanes that a block treats as `half = ~half;` and reads for nothing else, which is how
    /// CIRCT writes a clock divider.
    fn dividers(&self, updates: &Scope) -> FxHashSet<usize> {
        let netlist = &self.builder.module;
        let toggles = |&(slot, assigned): &(&Slot, &Assigned)| {
            let inverts = netlist.op(assigned.value) == Op::Not
                && netlist.operands(assigned.value) == [self.lanes[slot.lane].forward];
            slot.is_blocking && netlist.width(assigned.value) == 1 && inverts
        };
        let (toggled, others): (Vec<_>, Vec<_>) = updates.iter().partition(toggles);
        let mut pending: Vec<Node> = others.iter().map(|(_, assigned)| assigned.value).collect();
        let mut read = FxHashSet::default();
        while let Some(node) = pending.pop().filter(|_| !toggled.is_empty()) {
            if read.insert(node) {
                pending.extend(netlist.operands(node));
            }
        }
        toggled
            .iter()
            .map(|(slot, _)| slot.lane)
            .filter(|&lane| !read.contains(&self.lanes[lane].forward))
            .collect()
    }

    pub(super) fn finish_latch(
        &mut self,
        lane: usize,
        assigned: Assigned,
        clock: Node,
    ) -> Result<()> {
        let ((id, output), value) = (self.lane_register(lane), assigned.value);
        let latch = &mut self.builder.module.registers[id];
        (latch.next, latch.clock) = (value, clock);
        latch.reset = Some(Reset { signal: clock, value, asynchronous: true, active_low: true });
        self.drive(lane, output, assigned.span)
    }
}
