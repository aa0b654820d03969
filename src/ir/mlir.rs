//! The netlist in CIRCT's `hw`, `comb` and `seq` dialects.
//!
//! Where CIRCT leaves a result undefined and the netlist does not, a guard goes with the op.
//! Checks have no form in these dialects, and are left out.

use cranelift_entity::EntityRef;
use itertools::Itertools;

use super::{
    Action, Design, Direction, Instance, Memory, MemoryId, Module, Node, Op, Parameter, Register,
    TextKind,
};
use crate::num::Bits;
use crate::source::{Error, Result};

/// The design as MLIR. Every port is a signless integer, or a clock where the source had one.
pub(crate) fn to_mlir(design: &Design) -> Result<String> {
    let mut text = String::new();
    for (id, module) in design.modules.iter() {
        if let Some(what) = beyond_core_dialects(module) {
            let message = format!("`{}` has {what}, which cannot be printed as MLIR", module.name);
            return Err(design.sources.locate(Error::at(module.span, message)));
        }
        let mut printer = Printer { design, module, text, temporaries: 0, hint: String::new() };
        printer.header(id == design.top);
        if !module.is_external {
            printer.body();
        }
        text = printer.text + "\n";
    }
    Ok(text)
}

/// Something in a module that changes values and that these dialects cannot state.
fn beyond_core_dialects(module: &Module) -> Option<&'static str> {
    let mut actions = module.checks.iter().filter_map(|check| Some(&module.task(check)?.action));
    let mut memories = module.annotations.memories.values();
    if module.registers.values().any(Register::is_clock_logic) {
        Some("a clock gate or a clock divider")
    } else if memories.any(|notes| !notes.contents.is_empty() || notes.missing_file.is_some()) {
        Some("a memory with start values")
    } else {
        actions
            .any(|action| *action == Action::Verbatim(TextKind::Unknown))
            .then_some("verbatim text")
    }
}

struct Printer<'a> {
    design: &'a Design,
    module: &'a Module,
    text: String,
    temporaries: usize,
    /// The attribute that names the node being printed.
    hint: String,
}

fn quoted(text: &str) -> String {
    let is_plain = |byte: u8| (b' '..=b'~').contains(&byte) && byte != b'"' && byte != b'\\';
    let spell = |byte: u8| {
        if is_plain(byte) { char::from(byte).to_string() } else { format!("\\{byte:02X}") }
    };
    format!("\"{}\"", text.bytes().map(spell).join(""))
}

/// A name as it is, if MLIR allows that, or else in quotes.
fn name(text: &str) -> String {
    let is_word = text.starts_with(|first: char| first.is_ascii_alphabetic() || first == '_')
        && text.chars().all(|character| character.is_ascii_alphanumeric() || character == '_');
    if is_word { text.to_owned() } else { quoted(text) }
}

fn value(node: Node) -> String {
    format!("%{}", node.index())
}

fn port_type(port: &super::Port) -> String {
    if port.is_clock { "!seq.clock".to_owned() } else { format!("i{}", port.width) }
}

/// `<NAME: type = value>`, or without the values for a declaration.
fn parameters(instance: &Instance, with_values: bool) -> String {
    let spell = |(key, parameter): &(String, Parameter)| {
        let (ty, value) = match parameter {
            Parameter::Integer { value, signed: true } => {
                (format!("si{}", value.width()), value.to_bigint().to_string())
            }
            Parameter::Integer { value, .. } => {
                (format!("ui{}", value.width()), value.to_biguint().to_string())
            }
            Parameter::Real(value) => ("f64".to_owned(), format!("{value:.17e}")),
            Parameter::Verbatim(text) => {
                ("none".to_owned(), format!("#hw.param.verbatim<{}>", quoted(text)))
            }
            Parameter::Text(text) => ("none".to_owned(), quoted(text)),
        };
        format!(
            "{}: {ty}{}",
            name(key),
            if with_values { format!(" = {value}") } else { String::new() }
        )
    };
    let list = instance.parameters.iter().map(spell).join(", ");
    if list.is_empty() { list } else { format!("<{list}>") }
}

impl Printer<'_> {
    fn line(&mut self, line: String) {
        self.text.extend(["  ", &line, "\n"]);
    }

    /// Prints an op whose result the netlist has no node for.
    fn temporary(&mut self, op: String) -> String {
        self.temporaries += 1;
        let result = format!("%t.{}", self.temporaries);
        self.line(format!("{result} = {op}"));
        result
    }

    fn constant(&mut self, bits: &Bits) -> String {
        self.temporary(format!("hw.constant {} : i{}", bits.to_biguint(), bits.width()))
    }

    fn header(&mut self, is_top: bool) {
        let module = self.module;
        let mut ports = module.ports.iter().enumerate().map(|(place, port)| match port.direction {
            Direction::Input => {
                format!("in %p.{place} {}: {}", quoted(&port.name), port_type(port))
            }
            Direction::Output => format!("out {}: {}", name(&port.name), port_type(port)),
        });
        let mut instances =
            self.design.modules.values().flat_map(|module| module.instances.values());
        let is_ours =
            |instance: &&Instance| std::ptr::eq(&self.design.modules[instance.module], module);
        let declared = module.is_external.then(|| instances.find(is_ours)).flatten();
        let kind = if module.is_external {
            ".extern"
        } else if is_top {
            ""
        } else {
            " private"
        };
        let declared = declared.map(|instance| parameters(instance, false)).unwrap_or_default();
        self.text +=
            &format!("hw.module{kind} @{}{declared}({})", name(&module.name), ports.join(", "));
    }

    fn body(&mut self) {
        let module = self.module;
        self.text += " {\n";
        module.memories.iter().for_each(|(id, memory)| self.memory(id, memory));
        let uses = module.use_counts();
        for node in module.nodes().filter(|&node| uses[node] > 0) {
            let label = module.label(node);
            let hint = label
                .is_given()
                .then(|| format!(" {{sv.namehint = {}}}", quoted(module.text(label))));
            self.hint = hint.unwrap_or_default();
            let op = self.node(node);
            self.line(format!("{} = {op}", value(node)));
        }
        for (id, instance) in module.instances.iter() {
            let callee = &self.design.modules[instance.module];
            let inputs = callee.inputs().zip(&instance.inputs).map(|(port, &node)| {
                format!(
                    "{}: {}: {}",
                    name(&port.name),
                    self.driver(node, port.is_clock),
                    port_type(port)
                )
            });
            let inputs = inputs.collect_vec().join(", ");
            let outputs = callee
                .outputs()
                .map(|port| format!("{}: {}", name(&port.name), port_type(port)))
                .join(", ");
            let results = match instance.outputs.len() {
                0 => String::new(),
                count => format!("%{id}:{count} = "),
            };
            let (own, callee, parameters) =
                (quoted(&instance.name), name(&callee.name), parameters(instance, true));
            self.line(format!(
                "{results}hw.instance {own} @{callee}{parameters}({inputs}) -> ({outputs})"
            ));
        }
        let values = module.outputs().map(|port| self.driver(port.node, port.is_clock)).join(", ");
        let types = module.outputs().map(port_type).join(", ");
        self.line(format!(
            "hw.output {values}{}{types}",
            if types.is_empty() { "" } else { " : " }
        ));
        self.text += "}";
    }

    fn driver(&mut self, node: Node, is_clock: bool) -> String {
        if is_clock { self.temporary(format!("seq.to_clock {}", value(node))) } else { value(node) }
    }

    /// The low `width` bits of a node, with zeros above it.
    fn resize(&mut self, node: Node, width: u32) -> String {
        match self.module.width(node) {
            own if own == width => value(node),
            own if own > width => self
                .temporary(format!("comb.extract {} from 0 : (i{own}) -> i{width}", value(node))),
            own => {
                let zeros = self.constant(&Bits::zero(width - own));
                self.temporary(format!(
                    "comb.concat {zeros}, {} : i{}, i{own}",
                    value(node),
                    width - own
                ))
            }
        }
    }

    /// Whether a node is at most `last`, unless it always is.
    fn is_within(&mut self, node: Node, last: u64) -> Option<String> {
        let width = self.module.width(node);
        (width >= 64 || last < (1 << width) - 1).then(|| {
            let last = self.constant(&Bits::from_u64(width, last));
            self.temporary(format!("comb.icmp ule {}, {last} : i{width}", value(node)))
        })
    }

    /// The lesser of a node and `last`, in `width` bits.
    fn clamp_index(&mut self, node: Node, last: u64, width: u32) -> String {
        let resized = self.resize(node, width);
        let Some(is_within) = self.is_within(node, last) else { return resized };
        let last = self.constant(&Bits::from_u64(width, last));
        self.temporary(format!("comb.mux {is_within}, {resized}, {last} : i{width}"))
    }

    fn node(&mut self, node: Node) -> String {
        let (module, hint) = (self.module, self.hint.clone());
        let (op, width, operands) = (module.op(node), module.width(node), module.operands(node));
        let all = operands.iter().map(|&operand| value(operand)).join(", ");
        let first_width = operands.first().map_or(0, |&operand| module.width(operand));
        let received = |from: String, is_clock: bool| {
            if is_clock {
                format!("seq.from_clock {from}")
            } else {
                format!("hw.bitcast {from} : (i{width}) -> i{width}")
            }
        };
        match op {
            Op::Input(place) => {
                received(format!("%p.{place}"), module.ports[place as usize].is_clock)
            }
            Op::InstanceOutput(id, place) => {
                let port =
                    self.design.modules[module.instances[id].module].outputs().nth(place as usize);
                received(format!("%{id}#{place}"), port.is_some_and(|port| port.is_clock))
            }
            Op::Const(id) => {
                format!("hw.constant {} : i{width}", module.constants[id].to_biguint())
            }
            Op::Register(id) => self.register(&module.registers[id]),
            Op::MemoryRead(id) => self.read(id, operands[0]),
            Op::Not => {
                format!("comb.xor {all}, {}{hint} : i{width}", self.constant(&Bits::ones(width)))
            }
            Op::Neg => {
                format!("comb.sub {}, {all}{hint} : i{width}", self.constant(&Bits::zero(width)))
            }
            Op::And | Op::Or | Op::Xor | Op::Add | Op::Sub | Op::Mul | Op::Mux => {
                format!("comb.{} {all}{hint} : i{width}", op.mnemonic())
            }
            Op::UDiv | Op::SDiv | Op::URem | Op::SRem => {
                self.division(op, operands[0], operands[1])
            }
            Op::Shl | Op::Shr | Op::Sra => {
                let amount = if module.width(operands[1]) > width {
                    self.clamp_index(operands[1], width.into(), width)
                } else {
                    self.resize(operands[1], width)
                };
                let name = if op == Op::Shl {
                    "shl"
                } else if op == Op::Shr {
                    "shru"
                } else {
                    "shrs"
                };
                format!("comb.{name} {}, {amount}{hint} : i{width}", value(operands[0]))
            }
            Op::Eq | Op::Ne | Op::Ult | Op::Ule | Op::Slt | Op::Sle => {
                format!("comb.icmp {} {all}{hint} : i{first_width}", op.mnemonic())
            }
            Op::ReduceAnd => format!(
                "comb.icmp eq {all}, {}{hint} : i{first_width}",
                self.constant(&Bits::ones(first_width))
            ),
            Op::ReduceOr => format!(
                "comb.icmp ne {all}, {}{hint} : i{first_width}",
                self.constant(&Bits::zero(first_width))
            ),
            Op::ReduceXor => format!("comb.parity {all}{hint} : i{first_width}"),
            Op::Concat => {
                let types =
                    operands.iter().map(|&part| format!("i{}", module.width(part))).join(", ");
                format!("comb.concat {all}{hint} : {types}")
            }
            Op::Slice(low) => {
                format!("comb.extract {all} from {low}{hint} : (i{first_width}) -> i{width}")
            }
            Op::SignExtend => {
                let (sign, added) = (self.sign(operands[0]), width - first_width);
                let copies = self.temporary(format!("comb.replicate {sign} : (i1) -> i{added}"));
                format!("comb.concat {copies}, {all}{hint} : i{added}, i{first_width}")
            }
            Op::Select => {
                let cases = operands[1..].iter().rev().map(|&case| value(case)).join(", ");
                let array = self.temporary(format!("hw.array_create {cases} : i{width}"));
                self.element(&array, operands.len() - 1, width, operands[0])
            }
            Op::Lookup(id) => {
                let entries = &module.table(id).entries;
                let list = entries
                    .iter()
                    .rev()
                    .map(|entry| format!("{} : i{width}", entry.to_biguint()))
                    .join(", ");
                let array = self.temporary(format!(
                    "hw.aggregate_constant [{list}] : !hw.array<{}xi{width}>",
                    entries.len()
                ));
                self.element(&array, entries.len(), width, operands[0])
            }
        }
    }

    fn sign(&mut self, node: Node) -> String {
        let width = self.module.width(node);
        self.temporary(format!(
            "comb.extract {} from {} : (i{width}) -> i1",
            value(node),
            width - 1
        ))
    }

    fn element(&mut self, array: &str, count: usize, width: u32, index: Node) -> String {
        let bits = index_width(count as u64);
        let index = self.clamp_index(index, count as u64 - 1, bits);
        format!("hw.array_get {array}[{index}]{} : !hw.array<{count}xi{width}>, i{bits}", self.hint)
    }

    fn division(&mut self, op: Op, dividend: Node, divisor: Node) -> String {
        let width = self.module.width(dividend);
        let zero = self.constant(&Bits::zero(width));
        let (name, by_zero) = match op {
            Op::UDiv => ("divu", self.constant(&Bits::ones(width))),
            Op::URem => ("modu", zero.clone()),
            Op::SRem => ("mods", zero.clone()),
            _ => {
                let [least, most] = [Bits::signed_min(width), Bits::signed_max(width)]
                    .map(|extreme| self.constant(&extreme));
                let sign = self.sign(dividend);
                ("divs", self.temporary(format!("comb.mux {sign}, {least}, {most} : i{width}")))
            }
        };
        let (dividend, divisor) = (value(dividend), value(divisor));
        let result = self.temporary(format!("comb.{name} {dividend}, {divisor} : i{width}"));
        let is_zero = self.temporary(format!("comb.icmp eq {divisor}, {zero} : i{width}"));
        format!("comb.mux {is_zero}, {by_zero}, {result}{} : i{width}", self.hint)
    }

    fn register(&mut self, register: &Register) -> String {
        let (module, width) = (self.module, self.module.width(register.output));
        let (mut next, clock) = (value(register.next), self.driver(register.clock, true));
        if let Some(enable) = register.enable {
            next = self.temporary(format!(
                "comb.mux {}, {next}, {} : i{width}",
                value(enable),
                value(register.output)
            ));
        }
        let mut op = format!("seq.firreg {next} clock {clock}");
        if let Some(reset) = register.reset {
            let mut signal = value(reset.signal);
            if reset.active_low {
                let one = self.constant(&Bits::ones(1));
                signal = self.temporary(format!("comb.xor {signal}, {one} : i1"));
            }
            op += &format!(
                " reset {} {signal}, {}",
                if reset.asynchronous { "async" } else { "sync" },
                value(reset.value)
            );
        }
        op.extend(register.initial.iter().map(|bits| format!(" preset {}", bits.to_biguint())));
        let label = module.label(register.output);
        op.extend(label.is_given().then(|| format!(" {{name = {}}}", quoted(module.text(label)))));
        format!("{op} : i{width}")
    }

    fn memory(&mut self, id: MemoryId, memory: &Memory) {
        let ty = self.memory_type(memory);
        self.line(format!(
            "%{id} = seq.firmem name {} 0, 1, undefined, port_order : {ty}",
            quoted(&memory.name)
        ));
        let lane = self.lane_width(memory);
        let (width, lanes) = (memory.width, memory.width / lane);
        for write in &memory.writes {
            let mut enable = value(write.enable);
            if let Some(is_within) = self.is_within(write.address, memory.depth - 1) {
                enable = self.temporary(format!("comb.and {enable}, {is_within} : i1"));
            }
            let (address, clock) = (
                self.resize(write.address, index_width(memory.depth)),
                self.driver(write.clock, true),
            );
            let (data, low) = (
                self.resize(write.data, width),
                self.constant(&Bits::from_u64(width, write.low.into())),
            );
            let data = self.temporary(format!("comb.shl {data}, {low} : i{width}"));
            let mask = Bits::ones(self.module.width(write.data) / lane)
                .resize(lanes, false)
                .shl(write.low / lane);
            let mask = self.constant(&mask);
            self.line(format!(
                "seq.firmem.write_port %{id}[{address}] = {data}, clock {clock} enable {enable} mask {mask} : {ty}, i{lanes}"
            ));
        }
    }

    /// The most bits that every write covers whole or not at all.
    fn lane_width(&self, memory: &Memory) -> u32 {
        let edges =
            memory.writes.iter().flat_map(|write| [write.low, self.module.width(write.data)]);
        edges.fold(memory.width, num_integer::gcd)
    }

    fn memory_type(&self, memory: &Memory) -> String {
        format!(
            "<{} x {}, mask {}>",
            memory.depth,
            memory.width,
            memory.width / self.lane_width(memory)
        )
    }

    fn read(&mut self, id: MemoryId, address: Node) -> String {
        let memory = &self.module.memories[id];
        let (ty, index) =
            (self.memory_type(memory), self.resize(address, index_width(memory.depth)));
        // A read without latency needs a clock all the same.
        let low = self.constant(&Bits::zero(1));
        let clock = self.temporary(format!("seq.to_clock {low}"));
        let read = format!("seq.firmem.read_port %{id}[{index}], clock {clock} : {ty}");
        let Some(is_within) = self.is_within(address, memory.depth - 1) else { return read };
        let (word, zero) = (self.temporary(read), self.constant(&Bits::zero(memory.width)));
        format!("comb.mux {is_within}, {word}, {zero} : i{}", memory.width)
    }
}

fn index_width(count: u64) -> u32 {
    (u64::BITS - (count - 1).leading_zeros()).max(1)
}
