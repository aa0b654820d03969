//! One module: its ports, its ops with definitions before uses, and then its statements.
//!
//! A value that is read before it exists, as that of a variable is, gets a forward node. Those are
//! replaced at the end, which is also when a loop among them shows.

use cranelift_entity::SecondaryMap;
use cranelift_entity::packed_option::PackedOption;
use indexmap::{IndexMap, IndexSet};
use itertools::Either;
use rustc_hash::{FxHashMap, FxHashSet};

use super::probes::Probes;
use super::process::Process;
use super::variables::{Lane, Variable};
use super::{Context, Output};
use crate::Limits;
use crate::frontend::mlir::kind::Kind;
use crate::frontend::mlir::syntax::{Module, Operand, Operation, Value};
use crate::frontend::mlir::types::{Compound, Types};
use crate::ir::{self, Builder, Direction, InstanceId, MemoryId, Node, RegisterId, Walk};
use crate::source::{Error, Result};

pub(super) struct Lowering<'l, 'a> {
    pub(super) context: &'l Context<'a>,
    pub(super) output: &'l mut Output,
    pub(super) types: &'l Types<'a>,
    pub(super) module: &'l Module<'a>,
    pub(super) limits: &'l Limits,
    pub(super) probes: &'l Probes,
    pub(super) builder: Builder,
    nodes: SecondaryMap<Value, PackedOption<Node>>,
    /// The values that were read before their ops were lowered, and their forward nodes.
    early: Vec<(Operand, Node)>,
    /// What each forward node stands for.
    pub(super) drivers: FxHashMap<Node, Node>,
    /// These three are by the place of the op.
    pub(super) instances: FxHashMap<u32, InstanceId>,
    pub(super) memories: FxHashMap<u32, MemoryId>,
    /// The first of the registers that each op with state has made; the rest follow it.
    pub(super) registers: FxHashMap<u32, RegisterId>,
    pub(super) variables: IndexMap<Value, Variable>,
    pub(super) lanes: Vec<Lane>,
    /// Each lane that is a register, with that register.
    pub(super) variable_registers: FxHashSet<(usize, RegisterId)>,
    pub(super) process: Option<Process>,
    /// For each guard, how many of it and those around it synthesis does not take.
    pub(super) untaken_guards: Vec<u32>,
    /// The signals that verbatim text may name, found when it first does.
    pub(super) signals: Option<FxHashMap<String, Value>>,
    pub(super) text_depth: usize,
    /// The macros that the module's tasks test.
    pub(super) switches: IndexSet<String>,
}

/// Lowers the module at `place`, after those that it instantiates.
pub(super) fn lower(context: &Context, place: usize, output: &mut Output) -> Result<ir::Module> {
    let (name, module) = context.unit.modules.get_index(place).expect("the place of a module");
    let mut untaken_guards = vec![0];
    for guard in &module.guards {
        let is_untaken = !context.surroundings.is_taken(guard);
        untaken_guards.push(untaken_guards[guard.outer as usize] + u32::from(is_untaken));
    }
    let mut builder = Builder::new(module.verilog_name.as_ref().unwrap_or(name));
    builder.reserve(module.operations.len());
    builder.charge(output.work);
    let mut lowering = Lowering {
        context,
        output,
        types: &context.unit.types,
        module,
        limits: context.limits,
        probes: &context.probes[place],
        builder,
        nodes: SecondaryMap::new(),
        early: Vec::new(),
        drivers: FxHashMap::default(),
        instances: FxHashMap::default(),
        memories: FxHashMap::default(),
        registers: FxHashMap::default(),
        variables: IndexMap::new(),
        lanes: Vec::new(),
        variable_registers: FxHashSet::default(),
        process: None,
        untaken_guards,
        signals: None,
        text_depth: 0,
        switches: IndexSet::new(),
    };
    lowering.nodes.resize(module.values.len());
    lowering.declare_ports();
    lowering.declare_imports();
    lowering.declare_variables()?;
    for place in order(module) {
        let operation = &module.operations[place as usize];
        if let Some(node) = lowering.find_unchanged_node(operation) {
            lowering.define(operation, &[node]);
            continue;
        }
        lowering.enter(operation);
        lowering.operation(place)?;
        lowering.builder.check_size(context.limits)?;
    }
    module.items().try_for_each(|(place, operation)| lowering.connect(place, operation))?;
    lowering.connect_probes()?;
    lowering.finish_variables()?;
    lowering.annotate();
    lowering.finish()
}

/// How many of an op's operands it needs in order to give its results.
#[inline]
fn needed_operands(module: &Module, operation: &Operation) -> usize {
    match operation.kind {
        Kind::Instance | Kind::HighLevelMemory | Kind::Output => 0,
        Kind::Variable(_) | Kind::Statement(_) | Kind::Call(_) => 0,
        kind if kind.is_register() => 0,
        // The memory, and for a read without latency its address.
        kind if kind.is_memory_port() => {
            1 + usize::from(read_latency(module, operation) == Some(0))
        }
        _ => operation.operands.len(),
    }
}

/// The ops that are in no block, each after those that it needs, as far as loops allow.
fn order(module: &Module) -> impl Iterator<Item = u32> {
    let is_in_order = (0..).zip(&module.operations).all(|(place, operation)| {
        let needed = &module.operands(operation)[..needed_operands(module, operation)];
        // A port has the place `NO_OPERATION`, which wraps to the first.
        needed
            .iter()
            .all(|operand| module.values[operand.value].definition.wrapping_add(1) <= place)
    });
    if is_in_order {
        Either::Left(module.items().map(|(place, _)| place))
    } else {
        Either::Right(sort_operations(module).into_iter())
    }
}

fn sort_operations(module: &Module) -> Vec<u32> {
    let count = module.operations.len();
    let operand = |place: usize, at: usize| {
        let operation = module.operations.get(place)?;
        let operand = module.operands(operation)[..needed_operands(module, operation)].get(at)?;
        // The place past the last op stands for every port.
        Some((module.values[operand.value].definition as usize).min(count))
    };
    let (mut walk, mut order) = (Walk::new(count + 1), Vec::with_capacity(count));
    for (root, _) in module.items() {
        walk.past_cycles(root as usize, operand, |place| {
            order.extend(
                module
                    .operations
                    .get(place)
                    .filter(|found| !found.is_nested())
                    .map(|_| place as u32),
            );
        });
    }
    order
}

/// The cycles that a memory port takes to read, if it reads.
pub(super) fn read_latency(module: &Module, port: &Operation) -> Option<u32> {
    match port.kind {
        Kind::Read => Some(port.number),
        Kind::FirRead | Kind::FirReadWrite => {
            Some(module.definition(module.operands(port)[0].value)?.number)
        }
        _ => None,
    }
}

impl<'l, 'a> Lowering<'l, 'a> {
    /// The operand of a cast that keeps its width. Nearly half the ops of `hwarith` code are these.
    fn find_unchanged_node(&self, operation: &Operation) -> Option<Node> {
        let (Kind::ArithCast, None) = (operation.kind, &operation.details) else { return None };
        let node = self.lowered(*self.module.operands(operation).first()?)?;
        (self.builder.width(node) == self.width(operation.result)).then_some(node)
    }

    /// Lowers an op as far as its results go.
    pub(super) fn operation(&mut self, place: u32) -> Result<()> {
        let operation = &self.module.operations[place as usize];
        match operation.kind {
            Kind::Text(_) => return Ok(()),
            kind if kind.is_reference() => return Ok(()),
            _ => {}
        }
        self.provide(&self.module.operands(operation)[..needed_operands(self.module, operation)])?;
        match operation.kind {
            Kind::Output | Kind::FirWrite | Kind::Write | Kind::Statement(_) | Kind::Call(_) => {
                Ok(())
            }
            Kind::Instance => {
                self.declare_instance(place);
                Ok(())
            }
            Kind::FirMemory | Kind::HighLevelMemory => self.declare_memory(place),
            kind if kind.is_register() || kind.is_memory_port() => self.declare_state(place),
            _ => self.lower_stateless(operation),
        }
    }

    /// Lowers what is left of an op, once every value exists.
    fn connect(&mut self, place: u32, operation: &'l Operation<'a>) -> Result<()> {
        match operation.kind {
            Kind::Statement(_) | Kind::Call(_) => return self.run(&[place]),
            Kind::Instance | Kind::Output => {}
            kind if kind.is_register() || kind.is_memory_port() => {}
            _ => return Ok(()),
        }
        self.enter(operation);
        self.provide_operands(operation)?;
        if !matches!(operation.kind, Kind::Instance | Kind::Output) {
            return self.connect_state(place);
        }
        let values: Vec<Node> = self.nodes_of(operation).collect();
        let module = &mut self.builder.module;
        if let Some(&instance) = self.instances.get(&place) {
            module.instances[instance].inputs = values;
        } else {
            let outputs =
                module.ports.iter_mut().filter(|port| port.direction == Direction::Output);
            outputs.zip(values).for_each(|(port, value)| port.node = value);
        }
        Ok(())
    }

    fn finish(mut self) -> Result<ir::Module> {
        for (operand, forward) in std::mem::take(&mut self.early) {
            let driver =
                self.lowered(operand).filter(|&node| node != forward || self.is_item(operand));
            let outside = || {
                Error::at(
                    operand.span,
                    "this value is defined only inside a block that does not run",
                )
            };
            self.drivers.insert(forward, driver.ok_or_else(outside)?);
        }
        self.output.work = self.builder.work();
        self.builder.resolve_forwards(&self.drivers, self.limits)
    }

    fn is_item(&self, operand: Operand) -> bool {
        self.module.definition(operand.value).is_some_and(|operation| !operation.is_nested())
    }

    /// What the op calls its result: a name, or a number.
    pub(super) fn name(&self, operation: &'l Operation<'a>) -> &'l str {
        let result = || operation.results().first().map(|&value| self.module.value_name(value));
        operation.name().or_else(result).unwrap_or("")
    }

    pub(super) fn enter(&mut self, operation: &'l Operation<'a>) {
        self.builder.at(operation.span, self.name(operation));
    }

    #[inline]
    pub(super) fn lowered(&self, operand: Operand) -> Option<Node> {
        self.nodes[operand.value].expand()
    }

    pub(super) fn set_node(&mut self, value: Value, node: Node) {
        self.nodes[value] = node.into();
    }

    /// The bits of any operand: of a value, of what a variable holds, or of text.
    pub(super) fn bits(&mut self, operand: Operand) -> Result<Node> {
        if let Some(node) = self.lowered(operand) {
            return Ok(node);
        }
        if self.types.inout(operand.ty).is_some() {
            return self.descend(operand, |lowering| lowering.read(operand));
        }
        if let Some((text, operation)) = self.text_definition(operand) {
            let node =
                self.descend(operand, |lowering| lowering.text_as_bits(operand, text, operation))?;
            // In a loop it may read something else next time.
            if !operation.is_nested() {
                self.set_node(operand.value, node);
            }
            return Ok(node);
        }
        if !self.has_bits(operand) {
            return Err(Error::at(operand.span, "this is not a hardware value"));
        }
        let origin = self.builder.origin();
        self.module
            .definition(operand.value)
            .into_iter()
            .for_each(|definition| self.enter(definition));
        let forward = self.builder.forward(self.types.width(operand.ty));
        self.builder.at_label(origin.0, origin.1);
        self.early.extend((self.builder.width(forward) > 0).then_some((operand, forward)));
        self.set_node(operand.value, forward);
        Ok(forward)
    }

    fn has_bits(&self, operand: Operand) -> bool {
        operand.ty.is_integer()
            || self.types.is_data(operand.ty)
            || matches!(self.types.compound(operand.ty), Some(Compound::Immutable(_)))
    }

    /// Makes [`Lowering::node`] work for those of some operands that have bits.
    #[inline]
    fn provide(&mut self, operands: &[Operand]) -> Result<()> {
        let are_lowered = operands.iter().all(|&operand| self.lowered(operand).is_some());
        if are_lowered && self.process.is_none() { Ok(()) } else { self.provide_each(operands) }
    }

    fn provide_each(&mut self, operands: &[Operand]) -> Result<()> {
        for &operand in operands {
            let is_stale = || {
                self.process.is_some()
                    && self.text_definition(operand).is_some_and(|(_, text)| text.is_nested())
            };
            if (self.lowered(operand).is_none() || is_stale()) && self.has_bits(operand) {
                self.nodes[operand.value] = None.into();
                let node = self.bits(operand)?;
                self.set_node(operand.value, node);
            }
        }
        Ok(())
    }

    pub(super) fn provide_operands(&mut self, operation: &Operation) -> Result<()> {
        self.provide(self.module.operands(operation))
    }

    pub(super) fn node(&self, operand: Operand) -> Node {
        self.nodes[operand.value].expect("operands are provided before they are read")
    }

    pub(super) fn nodes_of(&self, operation: &Operation) -> impl Iterator<Item = Node> {
        self.module.operands(operation).iter().map(|&operand| self.node(operand))
    }

    pub(super) fn width(&self, value: Value) -> u32 {
        self.types.width(self.module.values[value].ty)
    }

    /// Records the nodes of an op's results.
    pub(super) fn define(&mut self, operation: &Operation, nodes: &[Node]) {
        for (&value, &node) in operation.results().iter().zip(nodes) {
            self.set_node(value, node);
            self.name_result(operation, value, node);
        }
    }

    /// Gives a node the name and the attributes that the source gives its value.
    pub(super) fn name_result(&mut self, operation: &Operation, value: Value, node: Node) {
        let own = operation.name().filter(|_| !matches!(operation.kind, Kind::Instance));
        let name = self.module.value_name(value);
        if own.is_some() || !name.starts_with(|first: char| first.is_ascii_digit() || first == '%')
        {
            self.builder.name(node, own.unwrap_or(name));
        }
        if !operation.attributes().is_empty() && operation.kind != Kind::Instance {
            self.keep_attributes(operation, node);
        }
    }
}
