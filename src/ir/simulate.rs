//! The evaluator: a design's outputs for given inputs, a clock cycle at a time.

use cranelift_entity::{EntityRef, SecondaryMap};
use itertools::Itertools;
use rustc_hash::{FxHashMap, FxHashSet};

use super::blind::remove_blind_spots;
use super::message::{Surroundings, format_task};
use super::{
    Action, Check, CheckKind, Claim, Design, Gravity, MemoryId, Module, Node, Op, Port, Register,
    Task, Timing,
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
    /// Each node that clocks a register, a memory or a task.
    clock_nodes: Vec<Node>,
    clock_levels: SecondaryMap<Node, bool>,
    blind_spots: Vec<Diagnostic>,
    cycle: u64,
    /// What the present cycle has given so far.
    step: Step,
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
    /// Prepares a design. One whose outputs depend on an external module is an error.
    pub fn new(design: Design) -> Result<Simulator> {
        let mut design = design.flatten()?;
        let module = design.top_module();
        let task_clocks = module.checks.iter().filter_map(Check::clock);
        let clocks: FxHashSet<Node> = module
            .clocks()
            .chain(task_clocks)
            .map(|clock| without_inverters(module, clock))
            .collect();
        let blind_spots =
            remove_blind_spots(&mut design).map_err(|error| design.sources.locate(error))?;
        let blind_spots = blind_spots.into_iter().map(|spot| design.sources.locate(spot)).collect();
        let module = design.top_module();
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
            Op::Input(_) | Op::InstanceOutput(..) => Bits::zero(module.width(node)),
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
        let task_clocks = module.checks.iter().filter_map(Check::clock);
        let clocked = module.clocks().chain(task_clocks).filter(|&clock| uses[clock] > 0);
        let clock_nodes: Vec<Node> = clocked.unique().collect();
        let has_derived_clock =
            clock_nodes.iter().any(|&clock| !matches!(module.op(clock), Op::Input(_)))
                || module.registers.values().any(Register::is_latch);
        let contents = module.annotations.memories.iter().flat_map(|(&id, notes)| {
            notes.contents.iter().map(move |(&address, word)| ((id, address), word.clone()))
        });
        let mut simulator = Simulator {
            inputs: places(&|port| is_input(port) && !is_clock(port)),
            outputs: places(&|port| !is_input(port)),
            has_derived_clock,
            clock_inputs,
            logic,
            values: module.nodes().map(initial).collect(),
            words: contents.collect(),
            clock_nodes,
            blind_spots,
            cycle: 0,
            step: Step::default(),
            clock_levels: SecondaryMap::new(),
            design,
        };
        // A register that nothing reads may have inputs that are never computed.
        let module = &mut simulator.design.modules[simulator.design.top];
        for register in module.registers.values_mut().filter(|register| uses[register.output] == 0)
        {
            *register =
                Register { reset: None, enable: None, ..register.mapped(|_| register.output) };
        }
        if simulator.has_derived_clock {
            simulator.propagate();
            simulator.risen_clocks();
        }
        Ok(simulator)
    }

    /// A warning for each kind of thing in the design that is not evaluated, such as verbatim text.
    pub fn blind_spots(&self) -> Vec<Diagnostic> {
        self.blind_spots.clone()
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
        self.step = self.observe();
        self.run_tasks(|task, _| task.timing != Timing::Clocked && task.timing != Timing::Initial);
        if self.cycle == 0 {
            self.run_tasks(|task, _| task.timing == Timing::Initial);
        }
        if !self.clock_nodes.is_empty() {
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
        self.cycle += 1;
        Ok(std::mem::take(&mut self.step))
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
        for &clock in &self.clock_nodes {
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
        let risen = self.divide_clocks();
        if risen.is_empty() {
            return false;
        }
        self.run_tasks(|_, check| check.clock().is_some_and(|clock| risen.contains(&clock)));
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
        let is_clocked =
            |register: &&Register| risen.contains(&register.clock) && !register.divides_clock();
        let clocked = module.registers.values().filter(is_clocked);
        let updates = clocked.filter_map(|register| {
            let next = register
                .enable
                .is_none_or(|enable| self.is_set(enable))
                .then(|| self.value(register.next));
            Some((register.output, self.reset_value(register).or(next)?.clone()))
        });
        self.store(updates.collect());
        true
    }

    /// Steps the clock dividers, and gives every clock that has risen, theirs included.
    fn divide_clocks(&mut self) -> FxHashSet<Node> {
        let mut risen = FxHashSet::default();
        loop {
            let mut latest = self.risen_clocks();
            latest.retain(|clock| !risen.contains(clock));
            let dividers =
                self.design.top_module().registers.values().filter(|register| {
                    register.divides_clock() && latest.contains(&register.clock)
                });
            let updates =
                dividers.map(|register| (register.output, self.value(register.next).clone()));
            let has_changed = self.store(updates.collect());
            risen.extend(latest);
            if !has_changed {
                return risen;
            }
            self.propagate();
        }
    }

    /// Acts on the tasks that are due and fire, as a simulator does with no macro defined.
    fn run_tasks(&mut self, is_due: impl Fn(&Task, &Check) -> bool) {
        let module = self.design.top_module();
        let surroundings = Surroundings { module: &module.name, cycle: self.cycle };
        let value = |node: Node| self.values[node.index()].clone();
        let step = &mut self.step;
        for check in module.checks.iter().filter(|check| !value(check.fires).is_zero()) {
            let Some(task) = module.task(check).filter(|task| is_due(task, check)) else {
                continue;
            };
            if task.guards.iter().any(|guard| guard.is_defined) {
                continue;
            }
            let text = format_task(&task.format, &check.message, value, &surroundings);
            let explain = |what: &str| {
                [what, &check.label, text.trim_end()]
                    .iter()
                    .filter(|part| !part.is_empty())
                    .join(": ")
            };
            let error = |what: &str| Some(Error::at(check.span, explain(what)));
            let diagnostic = match task.action {
                Action::Verify(Claim::Assert) => error("assertion failed"),
                Action::Verify(Claim::Assume) => error("assumption failed"),
                Action::Report(Gravity::Error) => error("$error"),
                Action::Report(Gravity::Fatal) => error("$fatal"),
                Action::Report(Gravity::Warning) => {
                    Some(Diagnostic::warning(check.span, explain("$warning")))
                }
                _ => None,
            };
            step.diagnostics.extend(diagnostic.map(|found| self.design.sources.locate(found)));
            match task.action {
                Action::Print(_) => step.printed.push_str(&text),
                Action::Report(Gravity::Info) => step.printed.extend([&text, "\n"]),
                Action::Finish | Action::Pause | Action::Report(Gravity::Fatal) => {
                    step.has_finished = true;
                }
                _ => {}
            }
        }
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
        check.format_message(|node| self.value(node).clone())
    }
}

fn without_inverters(module: &Module, mut node: Node) -> Node {
    while module.op(node) == Op::Not {
        node = module.operands(node)[0];
    }
    node
}
