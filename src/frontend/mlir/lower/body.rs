//! One module: its ports, and its ops with definitions before uses.

use cranelift_entity::SecondaryMap;
use cranelift_entity::packed_option::PackedOption;
use rustc_hash::FxHashMap;

use crate::Limits;
use crate::frontend::mlir::kind::Kind;
use crate::frontend::mlir::syntax::{Module, NO_OPERATION, Operand, Operation, Unit, Value};
use crate::frontend::mlir::types::{Type, Types};
use crate::ir::{self, Builder, Direction, InstanceId, MemoryId, ModuleId, Node, Walk};
use crate::source::Result;

pub(super) struct Lowering<'l, 'a> {
    pub(super) types: &'l Types<'a>,
    pub(super) module: &'l Module<'a>,
    pub(super) limits: &'l Limits,
    pub(super) builder: Builder,
    pub(super) memories: FxHashMap<u32, MemoryId>,
    /// The first of the registers that each op with state has made; the rest follow it.
    pub(super) registers: FxHashMap<u32, ir::RegisterId>,
    nodes: SecondaryMap<Value, PackedOption<Node>>,
}

/// Lowers the module at `place`. `work` counts against the limit on nodes, over all modules.
pub(super) fn lower(
    unit: &Unit,
    place: usize,
    ids: &[Option<ModuleId>],
    limits: &Limits,
    work: &mut u64,
) -> Result<ir::Module> {
    let (name, module) = unit.modules.get_index(place).expect("the place of a module");
    let mut lowering = Lowering {
        types: &unit.types,
        module,
        limits,
        builder: Builder::new(module.verilog_name.as_ref().unwrap_or(name)),
        memories: FxHashMap::default(),
        registers: FxHashMap::default(),
        nodes: SecondaryMap::new(),
    };
    lowering.nodes.resize(module.values.len());
    lowering.builder.reserve(module.operations.len());
    lowering.builder.charge(*work);
    lowering.ports();
    let mut instances = Vec::new();
    for place in order(module)? {
        let operation = &module.operations[place as usize];
        lowering.enter(operation);
        match operation.callee().and_then(|name| ids[unit.modules.get_index_of(name)?]) {
            Some(callee) => instances.push((lowering.instance(operation, callee), operation)),
            None => lowering.operation(place)?,
        }
        lowering.builder.check_size(limits)?;
    }
    for (id, operation) in instances {
        lowering.builder.module.instances[id].inputs = lowering.nodes_of(operation).collect();
    }
    for (place, operation) in (0..).zip(&module.operations) {
        if operation.kind.is_register() || operation.kind.is_memory_port() {
            lowering.enter(operation);
            lowering.connect_state(place)?;
        } else if operation.kind == Kind::Output {
            let values: Vec<Node> = lowering.nodes_of(operation).collect();
            let ports = lowering.builder.module.ports.iter_mut();
            let outputs = ports.filter(|port| port.direction == Direction::Output);
            outputs.zip(values).for_each(|(port, value)| port.node = value);
        }
    }
    *work = lowering.builder.work();
    Ok(lowering.builder.into_module())
}

/// The ops, each after those whose results it reads within the cycle.
fn order(module: &Module) -> Result<Vec<u32>> {
    let count = module.operations.len();
    let operand = |place: usize, at: usize| {
        let operation = module.operations.get(place)?;
        let read_at_once = match operation.kind {
            Kind::Instance | Kind::HighLevelMemory => 0,
            kind if kind.is_register() => 0,
            // The memory, and for a read without latency its address.
            kind if kind.is_memory_port() => {
                1 + usize::from(read_latency(module, operation) == Some(0))
            }
            _ => usize::MAX,
        };
        let operand = module.operands(operation).get(at).filter(|_| at < read_at_once)?;
        // The place past the last op stands for every port.
        Some((module.values[operand.value].definition as usize).min(count))
    };
    let (mut walk, mut order) = (Walk::new(count + 1), Vec::with_capacity(count));
    for root in 0..count {
        walk.from(root, operand, |place| order.extend((place < count).then_some(place as u32)))
            .map_err(|cycle| {
                let step = |&place: &usize| {
                    let operation = &module.operations[place];
                    let name =
                        module.results(operation).first().map_or("", |&it| module.values[it].name);
                    (format!("%{name}"), operation.span)
                };
                ir::loop_error(cycle.iter().map(step).collect())
            })?;
    }
    Ok(order)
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
    fn ports(&mut self) {
        let (module, builder) = (self.module, &mut self.builder);
        (builder.module.span, builder.module.is_external) = (module.span, module.is_external);
        let mut arguments = module.arguments.iter();
        for (place, port) in module.ports.iter().enumerate() {
            builder.at(port.span, "");
            let shape = self.types.shape(port.ty);
            if port.direction == Direction::Input {
                let node = builder.shaped_input(&port.name, shape);
                arguments.next().into_iter().for_each(|&value| self.nodes[value] = node.into());
            } else {
                let undriven = builder.zeros(self.types.width(port.ty));
                builder.shaped_output(&port.name, shape, undriven);
            }
            builder.module.ports[place].is_clock = port.ty == Type::CLOCK;
        }
    }

    /// What the op calls its result: a name, or a number.
    pub(super) fn name(&self, operation: &'l Operation<'a>) -> &'l str {
        let result =
            || self.module.results(operation).first().map(|&it| self.module.values[it].name);
        operation.name().or_else(result).unwrap_or("")
    }

    fn enter(&mut self, operation: &'l Operation<'a>) {
        self.builder.at(operation.span, self.name(operation));
    }

    pub(super) fn node(&self, operand: Operand) -> Node {
        self.nodes[operand.value].expect("definitions are lowered before their uses")
    }

    pub(super) fn nodes_of(&self, operation: &Operation) -> impl Iterator<Item = Node> {
        self.module.operands(operation).iter().map(|&operand| self.node(operand))
    }

    pub(super) fn width(&self, value: Value) -> u32 {
        self.types.width(self.module.values[value].ty)
    }

    /// Records the nodes of an op's results, and names those that the source names.
    pub(super) fn define(&mut self, operation: &Operation, nodes: &[Node]) {
        for (&value, &node) in self.module.results(operation).iter().zip(nodes) {
            debug_assert_ne!(self.module.values[value].definition, NO_OPERATION);
            self.nodes[value] = node.into();
            let own = operation.name().filter(|_| operation.kind != Kind::Instance);
            let name = self.module.values[value].name;
            if own.is_some()
                || !name.starts_with(|first: char| first.is_ascii_digit() || first == '%')
            {
                self.builder.name(node, own.unwrap_or(name));
            }
        }
    }

    fn instance(&mut self, operation: &'l Operation<'a>, callee: ModuleId) -> InstanceId {
        let widths =
            Vec::from_iter(self.module.results(operation).iter().map(|&it| self.width(it)));
        let id = self.builder.instance(self.name(operation), callee, &widths);
        let instance = &mut self.builder.module.instances[id];
        instance.parameters.extend(operation.details.iter().flat_map(|it| it.parameters.clone()));
        let outputs = instance.outputs.clone();
        self.define(operation, &outputs);
        id
    }
}
