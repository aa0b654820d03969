//! Blocks, each of which is a module.

use cranelift_entity::{EntityRef, PrimaryMap};
use rustc_hash::FxHashMap;

use super::context::Lowering;
use super::value::Value;
use crate::Limits;
use crate::frontend::xls::declarations::{Block, Instantiation, Part, Register};
use crate::frontend::xls::package::{
    Action, Function, FunctionId, Package, Statement, foreign_function,
};
use crate::ir::fifo::{Clocking, Fifo, FifoModule, Load, ResetStyle};
use crate::ir::{Design, Direction, InstanceId, Module, ModuleId, Node, Op};
use crate::source::{Diagnostic, Error, Result, Span};

/// The modules so far.
#[derive(Default)]
struct Library {
    modules: PrimaryMap<ModuleId, Module>,
    blocks: FxHashMap<FunctionId, ModuleId>,
    fifos: FxHashMap<(Fifo, u32, ResetStyle), ModuleId>,
    warnings: Vec<Diagnostic>,
}

/// The design for the last of `reached`, which is all that it needs, parts first.
pub(super) fn lower(package: &Package, reached: &[FunctionId], limits: &Limits) -> Result<Design> {
    let (mut library, mut work) = (Library::default(), 0);
    let top_name = reached.last().map_or("", |&top| package.functions[top].name);
    for &id in reached {
        let function = &package.functions[id];
        let Some(block) = function.as_block() else { continue };
        let parts = block
            .instances
            .values()
            .map(|instance| library.module_of(instance, block, package, top_name));
        let parts: Vec<ModuleId> = parts.collect::<Result<_>>()?;
        let mut lowering = Lowering::new(package, function, limits, work);
        lowering.lower_block(function, block, &parts, &library.modules)?;
        work = lowering.builder.work();
        library.warnings.append(&mut lowering.warnings);
        library.blocks.insert(id, library.modules.push(lowering.builder.into_module()));
    }
    let top = ModuleId::new(library.modules.len() - 1);
    let mut design = Design::new(library.modules, top);
    design.warnings = library.warnings;
    design.fifos = library
        .fifos
        .into_iter()
        .map(|((fifo, width, _), id)| FifoModule {
            name: design.modules[id].name.clone(),
            fifo,
            width,
        })
        .collect();
    design.untangle_instances()
}

impl Library {
    fn module_of(
        &mut self,
        instance: &Instantiation,
        owner: &Block,
        package: &Package,
        top_name: &str,
    ) -> Result<ModuleId> {
        match &instance.part {
            Part::Block(id) => Ok(self.blocks[id]),
            Part::Foreign(name) => Err(foreign_function(name, instance.span)),
            Part::Fifo { fifo, data, module } => {
                if let Some(module) = module {
                    let message =
                        format!("this FIFO is built here, and is no instance of `{module}`");
                    self.warnings.push(Diagnostic::warning(instance.span, message));
                }
                let width = package.types.width(*data);
                let name = format!("{top_name}_{}", fifo.describe(width));
                let build = || self.modules.push(fifo.build(&name, width, &[], owner.reset));
                Ok(*self.fifos.entry((*fifo, width, owner.reset)).or_insert_with(build))
            }
        }
    }
}

/// A `register_write`.
struct Write {
    data: Node,
    enable: Node,
    reset: Option<Node>,
    span: Span,
}

/// An instance whose inputs are being collected.
struct Connections {
    id: InstanceId,
    /// For each port but the clock: an output's node, or an input's once it has been given.
    nodes: Vec<Option<Node>>,
}

/// The registers and instances of a block, while its statements connect them.
struct Contents {
    /// The output of each register.
    registers: Vec<Node>,
    /// The writes of each register.
    writes: Vec<Vec<Write>>,
    instances: Vec<Connections>,
}

impl Lowering<'_> {
    fn lower_block(
        &mut self,
        function: &Function,
        block: &Block,
        parts: &[ModuleId],
        modules: &PrimaryMap<ModuleId, Module>,
    ) -> Result<()> {
        self.declare_ports(block)?;
        let clock = block.clock.map(|place| self.builder.module.ports[place].node);
        let mut registers = Vec::new();
        for (name, register) in &block.registers {
            self.builder.at(register.span, name);
            registers.push(match self.package.types.width(register.of_type) {
                0 => self.builder.zeros(0),
                width => Clocking::declare(&mut self.builder, name, width),
            });
        }
        let instances = block.instances.iter().zip(parts);
        let instances = instances
            .map(|((name, declared), &part)| self.declare_instance(name, declared, part))
            .collect();

        let writes = registers.iter().map(|_| Vec::new()).collect();
        let mut contents = Contents { registers, writes, instances };

        let mut values: Vec<Value> = Vec::with_capacity(function.statements.len());
        for statement in function.statements.values() {
            let value = self.define(statement, |this| {
                this.lower_block_statement(function, statement, &values, &mut contents)
            })?;
            values.push(value);
        }

        let Contents { registers, writes, instances } = contents;

        for (((name, register), output), writes) in
            block.registers.iter().zip(registers).zip(writes)
        {
            if self.builder.width(output) > 0 {
                let clock = clock.ok_or_else(|| no_clock(name, register.span))?;
                self.connect_register(name, register, output, clock, &writes)?;
            }
        }
        for ((name, declared), connections) in block.instances.iter().zip(instances) {
            let module = &modules[self.builder.module.instances[connections.id].module];
            self.connect_instance(name, declared, module, connections, clock)?;
        }
        Ok(())
    }

    /// The value of a statement that may be one on a port, a register or an instance.
    fn lower_block_statement(
        &mut self,
        function: &Function,
        statement: &Statement,
        values: &[Value],
        contents: &mut Contents,
    ) -> Result<Value> {
        let types = &self.package.types;
        let locals = function.operands_of(statement);
        let pack_operand = |this: &mut Self| {
            let of_type = function.statements[locals[0]].of_type;
            this.charge(types.size(of_type))
                .map(|()| this.pack(&values[locals[0].index()], of_type))
        };
        let unpack = |this: &mut Self, node: Node| {
            this.charge(types.size(statement.of_type))
                .map(|()| this.unpack(node, 0, statement.of_type))
        };
        match statement.action {
            Action::InputPort(port) => unpack(self, self.builder.module.ports[port as usize].node),
            Action::RegisterRead(register) => unpack(self, contents.registers[register as usize]),
            Action::InstanceOutput { instance, port } => {
                let output = contents.instances[instance as usize].nodes[port as usize];
                unpack(self, output.expect("an output has its node from the start"))
            }
            Action::OutputPort(port) => {
                self.builder.module.ports[port as usize].node = pack_operand(self)?;
                Ok(Value::unit())
            }
            Action::InstanceInput { instance, port } => {
                let input = &mut contents.instances[instance as usize].nodes[port as usize];
                if input.replace(pack_operand(self)?).is_some() {
                    let message = "this input of the instance is given twice";
                    return Err(Error::at(statement.span, message));
                }
                Ok(Value::unit())
            }
            Action::RegisterWrite { register, has_enable } => {
                let node = |at: usize| locals.get(at).map(|local| values[local.index()].node());
                let enable = node(1).filter(|_| has_enable).unwrap_or_else(|| self.builder.ones(1));
                let (data, reset) = (pack_operand(self)?, node(1 + usize::from(has_enable)));
                let write = Write { data, enable, reset, span: statement.span };
                contents.writes[register as usize].push(write);
                Ok(Value::unit())
            }
            _ => self.lower_statement(function, statement, values),
        }
    }

    fn declare_ports(&mut self, block: &Block) -> Result<()> {
        for (place, (name, port)) in block.ports.iter().enumerate() {
            self.builder.at(port.span, name);
            self.charge(self.package.types.size(port.of_type))?;
            let shape = self.package.types.shape(port.of_type);
            if port.direction == Some(Direction::Input) {
                self.builder.shaped_input(name, shape);
            } else {
                let unconnected = self.builder.zeros(0);
                self.builder.shaped_output(name, shape, unconnected);
            }
            self.builder.module.ports[place].is_clock = block.clock == Some(place);
        }
        Ok(())
    }

    fn declare_instance(
        &mut self,
        name: &str,
        declared: &Instantiation,
        module: ModuleId,
    ) -> Connections {
        self.builder.at(declared.span, name);
        let outputs =
            declared.ports.values().filter(|port| port.direction == Some(Direction::Output));
        let widths: Vec<u32> = outputs.map(|port| self.package.types.width(port.of_type)).collect();
        let id = self.builder.instance(name, module, &widths);
        let mut outputs = self.builder.module.instances[id].outputs.clone().into_iter();
        let nodes = declared.ports.iter().map(|(port_name, port)| {
            let output = (port.direction == Some(Direction::Output)).then(|| outputs.next())??;
            self.builder.name(output, &format!("{name}_{port_name}"));
            Some(output)
        });
        Connections { id, nodes: nodes.collect() }
    }

    fn connect_register(
        &mut self,
        name: &str,
        register: &Register,
        output: Node,
        clock: Node,
        writes: &[Write],
    ) -> Result<()> {
        let Some((last, others)) = writes.split_last() else {
            return Err(Error::at(register.span, format!("`{name}` has no `register_write`")));
        };
        if let Some(other) = others.iter().find(|other| other.reset != last.reset) {
            return Err(Error::at(
                other.span,
                format!("the writes of `{name}` have different resets"),
            ));
        }
        self.builder.at(last.span, name);
        let clocking = Clocking { clock, reset: last.reset, style: register.style };
        let builder = &mut self.builder;
        let next = others
            .iter()
            .rfold(last.data, |next, write| builder.mux(write.enable, write.data, next));
        let mut enables: Vec<Node> = writes.iter().map(|write| write.enable).collect();
        let load = Load { next, enable: builder.tree(Op::Or, &enables) };
        if !others.is_empty() {
            enables
                .iter_mut()
                .for_each(|enable| *enable = clocking.outside_reset(builder, *enable));
            self.assert_exclusive(&enables, format!("register {name} is written twice at once"));
        }
        let value = register.reset_value.map(|first| self.literal_bits(first, register.of_type));
        clocking.connect(&mut self.builder, output, load, value);
        Ok(())
    }

    fn connect_instance(
        &mut self,
        name: &str,
        declared: &Instantiation,
        module: &Module,
        connections: Connections,
        clock: Option<Node>,
    ) -> Result<()> {
        let mut inputs = Vec::new();
        for port in module.inputs() {
            let given = declared
                .ports
                .get_index_of(port.name.as_str())
                .and_then(|place| connections.nodes[place]);
            inputs.push(match given {
                // A FIFO of no depth is only wires.
                _ if port.is_clock
                    && clock.is_none()
                    && !module.has_state()
                    && module.instances.is_empty() =>
                {
                    self.builder.zeros(1)
                }
                _ if port.is_clock => clock.ok_or_else(|| no_clock(name, declared.span))?,
                Some(node) if self.builder.width(node) != port.width => {
                    let (given, needed) = (self.builder.width(node), port.width);
                    let message = format!(
                        "the input `{}` of `{name}` has {needed} bits, and is given {given}",
                        port.name
                    );
                    self.warnings.push(Diagnostic::warning(declared.span, message));
                    self.builder.resize(node, needed, false)
                }
                Some(node) => node,
                None if port.width == 0 => self.builder.zeros(0),
                None => {
                    return Err(Error::at(
                        declared.span,
                        format!("the input `{}` of `{name}` is not connected", port.name),
                    ));
                }
            });
        }
        self.builder.module.instances[connections.id].inputs = inputs;
        Ok(())
    }
}

fn no_clock(name: &str, span: Span) -> Error {
    Error::at(span, format!("`{name}` needs a clock, and its block has no port of type `clock`"))
}
