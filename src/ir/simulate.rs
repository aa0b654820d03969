//! The evaluator: a design's outputs for given inputs, a clock cycle at a time.

use cranelift_entity::{EntityRef, SecondaryMap};
use rustc_hash::{FxHashMap, FxHashSet};

use super::{
    Check, CheckKind, Design, MemoryId, Module, Node, Notation, Op, Piece, Port, Register,
};
use crate::num::Bits;
use crate::source::{Diagnostic, Error, Result};

/// Evaluates a design. Registers and memories start at their initial values, or else at zero.
pub struct Simulator {
    design: Design,
    /// Places in the module's ports of the inputs that take values, and of the outputs.
    inputs: Vec<usize>,
    outputs: Vec<usize>,
    clock_inputs: Vec<Node>,
    /// Whether some clock is computed by logic, and so has to be watched for edges.
    has_derived_clock: bool,
    /// The live nodes that compute from operands, in order.
    logic: Vec<Node>,
    values: Vec<Bits>,
    words: FxHashMap<(MemoryId, u64), Bits>,
    clock_levels: SecondaryMap<Node, bool>,
}

/// What one cycle gave.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Step {
    /// A value for each of [`Simulator::outputs`].
    pub outputs: Vec<Bits>,
    /// An error for each assertion that failed, and a warning for each undefined operation.
    pub diagnostics: Vec<Diagnostic>,
    /// The messages of the `trace` operations that fired.
    pub traces: Vec<String>,
    /// What `$fwrite` and its kin printed, with the line ends that they gave.
    pub printed: String,
    /// Whether the design ended the simulation, as `$finish` and `$fatal` do.
    pub has_finished: bool,
}

impl Simulator {
    /// Prepares a design. One that instantiates an external module is an error.
    pub fn new(design: Design) -> Result<Simulator> {
        let design = design.flatten()?;
        let module = design.top_module();
        if let Some(instance) = module.instances.values().next() {
            let name = &design.modules[instance.module].name;
            let error = Error::at(
                instance.span,
                format!("cannot evaluate an instance of the external module `{name}`"),
            );
            return Err(design.sources.locate(error));
        }
        let clocks: FxHashSet<Node> =
            module.clocks().map(|clock| without_inverters(module, clock)).collect();
        let is_clock = |port: &Port| port.is_clock || clocks.contains(&port.node);
        let places = |wanted: &dyn Fn(&Port) -> bool| -> Vec<usize> {
            let ports = module.ports.iter().enumerate();
            ports
                .filter(|(_, port)| port.width > 0 && wanted(port))
                .map(|(place, _)| place)
                .collect()
        };
        let is_input = |port: &Port| port.direction == super::Direction::Input;
        let clock_inputs: Vec<Node> =
            module.inputs().filter(|port| is_clock(port)).map(|port| port.node).collect();
        let uses = module.use_counts();
        let initial = |node: Node| match module.op(node) {
            Op::Register(id) => module.registers[id]
                .initial
                .clone()
                .unwrap_or_else(|| Bits::zero(module.width(node))),
            Op::Input(_) => Bits::zero(module.width(node)),
            _ => module.constant(node).cloned().unwrap_or_else(|| Bits::zero(0)),
        };
        let logic: Vec<Node> = module
            .nodes()
            .filter(|&node| uses[node] > 0 && !module.operands(node).is_empty())
            .collect();
        let words: u64 = logic.iter().map(|&node| u64::from(module.width(node) / 1024)).sum();
        design
            .limits
            .check_nodes(words, module.span)
            .map_err(|error| design.sources.locate(error))?;
        let has_derived_clock = module.clocks().any(|clock| !clock_inputs.contains(&clock));
        let mut simulator = Simulator {
            inputs: places(&|port| is_input(port) && !is_clock(port)),
            outputs: places(&|port| !is_input(port)),
            has_derived_clock,
            clock_inputs,
            logic,
            values: module.nodes().map(initial).collect(),
            words: FxHashMap::default(),
            clock_levels: SecondaryMap::new(),
            design,
        };
        // A register that nothing reads may have inputs that are never computed.
        let module = &mut simulator.design.modules[simulator.design.top];
        for register in module.registers.values_mut().filter(|register| uses[register.output] == 0)
        {
            *register = Register { reset: None, ..register.mapped(|_| register.output) };
        }
        if simulator.has_derived_clock {
            simulator.propagate();
            simulator.risen_clocks();
        }
        Ok(simulator)
    }

    pub(crate) fn design(&self) -> &Design {
        &self.design
    }

    /// The ports that [`Simulator::step`] takes values for: not clocks, nor ports of no bits.
    pub fn inputs(&self) -> impl ExactSizeIterator<Item = &Port> {
        self.inputs.iter().map(|&place| &self.design.top_module().ports[place])
    }

    /// The output ports that have bits.
    pub fn outputs(&self) -> impl ExactSizeIterator<Item = &Port> {
        self.outputs.iter().map(|&place| &self.design.top_module().ports[place])
    }

    /// The inputs that the simulator drives as clocks.
    pub(crate) fn clocks(&self) -> impl Iterator<Item = &Port> {
        self.design.top_module().inputs().filter(|port| self.clock_inputs.contains(&port.node))
    }

    /// Sets the inputs, reads the outputs, and then gives every clock one pulse.
    pub fn step(&mut self, inputs: &[Bits]) -> Result<Step> {
        if !inputs.iter().map(Bits::width).eq(self.inputs().map(Port::width)) {
            let widths: Vec<u32> = self.inputs().map(Port::width).collect();
            return Err(Error::new(format!(
                "`{}` takes inputs of widths {widths:?}",
                self.design.name()
            )));
        }
        for (&place, value) in self.inputs.iter().zip(inputs) {
            self.values[self.design.top_module().ports[place].node.index()] = value.clone();
        }
        self.settle()?;
        let step = self.observe();
        if self.design.top_module().has_state() {
            for level in [true, false] {
                for clock in &self.clock_inputs {
                    self.values[clock.index()] = Bits::from_bool(level);
                }
                if self.has_derived_clock {
                    self.settle()?;
                } else {
                    self.clock_state();
                }
            }
        }
        Ok(step)
    }

    fn value(&self, node: Node) -> &Bits {
        &self.values[node.index()]
    }

    fn is_set(&self, node: Node) -> bool {
        !self.value(node).is_zero()
    }

    fn propagate(&mut self) {
        let module = self.design.top_module();
        for &node in &self.logic {
            let (operands, width) = (module.operands(node), module.width(node));
            let operand = |at: usize| self.value(operands[at]);
            let value = match module.op(node) {
                Op::Lookup(id) => Some(module.table(id).get(operand(0)).clone()),
                Op::MemoryRead(id) => {
                    operand(0).to_u64().and_then(|address| self.words.get(&(id, address)).cloned())
                }
                op => op.apply(width, operands.len(), operand),
            };
            self.values[node.index()] = value.unwrap_or_else(|| Bits::zero(width));
        }
    }

    /// Runs until no asynchronous reset and no derived clock changes anything.
    fn settle(&mut self) -> Result<()> {
        for _ in 0..self.design.top_module().registers.len() + 4 {
            self.propagate();
            if !(self.reset_asynchronously() || self.has_derived_clock && self.clock_state()) {
                return Ok(());
            }
        }
        let error = Error::at(
            self.design.top_module().span,
            "the design oscillates: its clocks and resets do not settle",
        );
        Err(self.design.sources.locate(error))
    }

    /// The reset value of a register that is in reset.
    fn reset_value(&self, register: &Register) -> Option<&Bits> {
        let reset = register.reset.filter(|reset| self.is_set(reset.signal) != reset.active_low)?;
        Some(self.value(reset.value))
    }

    fn reset_asynchronously(&mut self) -> bool {
        let registers = self.design.top_module().registers.values();
        let asynchronous =
            registers.filter(|register| register.reset.is_some_and(|reset| reset.asynchronous));
        let updates = asynchronous
            .filter_map(|register| Some((register.output, self.reset_value(register)?.clone())));
        self.store(updates.collect())
    }

    /// Whether any value changed.
    fn store(&mut self, updates: Vec<(Node, Bits)>) -> bool {
        let changed = updates.iter().any(|(node, value)| self.value(*node) != value);
        for (node, value) in updates {
            self.values[node.index()] = value;
        }
        changed
    }

    /// The clocks that have risen since the last call.
    fn risen_clocks(&mut self) -> FxHashSet<Node> {
        let mut risen = FxHashSet::default();
        for clock in self.design.top_module().clocks() {
            let level = self.is_set(clock);
            if level && !self.clock_levels[clock] {
                risen.insert(clock);
            }
            self.clock_levels[clock] = level;
        }
        risen
    }

    /// Updates the registers and memories whose clock has risen; whether any clock had.
    fn clock_state(&mut self) -> bool {
        let risen = self.risen_clocks();
        let module = self.design.top_module();
        for (id, memory) in module.memories.iter() {
            for write in memory.writes.iter().filter(|write| risen.contains(&write.clock)) {
                let address =
                    self.value(write.address).to_u64().filter(|&address| address < memory.depth);
                if let Some(address) = address.filter(|_| self.is_set(write.enable)) {
                    let word =
                        self.words.entry((id, address)).or_insert_with(|| Bits::zero(memory.width));
                    let data = &self.values[write.data.index()];
                    let top = write.low + data.width();
                    *word = Bits::concat([
                        &word.slice(top, memory.width - top),
                        data,
                        &word.slice(0, write.low),
                    ]);
                }
            }
        }
        let clocked = module.registers.values().filter(|register| risen.contains(&register.clock));
        let updates = clocked.filter_map(|register| {
            let next = register
                .enable
                .is_none_or(|enable| self.is_set(enable))
                .then(|| self.value(register.next));
            Some((register.output, self.reset_value(register).or(next)?.clone()))
        });
        self.store(updates.collect());
        !risen.is_empty()
    }

    fn observe(&self) -> Step {
        let outputs = self.outputs().map(|port| self.value(port.node).clone()).collect();
        let mut step = Step { outputs, ..Step::default() };
        // An unrolled loop repeats a check; its first failure is the one that explains the rest.
        let mut reported = FxHashSet::default();
        for check in self.design.top_module().checks.iter().filter(|check| self.is_set(check.fires))
        {
            let diagnostic = match check.kind {
                CheckKind::Trace => {
                    step.traces.push(self.message(check));
                    continue;
                }
                CheckKind::Cover | CheckKind::Task { .. } => continue,
                _ if !reported.insert(check.span) => continue,
                CheckKind::Assert => {
                    Error::at(check.span, format!("assertion failed: {}", self.message(check)))
                }
                CheckKind::Undefined => Diagnostic::warning(check.span, self.message(check)),
            };
            step.diagnostics.push(self.design.sources.locate(diagnostic));
        }
        step
    }

    fn message(&self, check: &Check) -> String {
        let text = |piece: &Piece| match piece {
            Piece::Text(text) => text.clone(),
            Piece::Value(node, notation) => {
                let value = self.value(*node);
                match notation {
                    Notation::Unsigned => value.to_biguint().to_string(),
                    Notation::Signed => value.to_bigint().to_string(),
                    Notation::Hex => value.to_biguint().to_str_radix(16),
                    Notation::Binary => value.to_biguint().to_str_radix(2),
                    Notation::PaddedHex => pad_with_zeros(
                        value.to_biguint().to_str_radix(16),
                        value.width().div_ceil(4),
                    ),
                    Notation::PaddedBinary => {
                        pad_with_zeros(value.to_biguint().to_str_radix(2), value.width())
                    }
                    Notation::Typed(shape) => shape.format(value),
                }
            }
        };
        check.message.iter().map(text).collect()
    }
}

fn without_inverters(module: &Module, mut node: Node) -> Node {
    while module.op(node) == Op::Not {
        node = module.operands(node)[0];
    }
    node
}

fn pad_with_zeros(digits: String, length: u32) -> String {
    "0".repeat((length as usize).saturating_sub(digits.len())) + &digits
}
