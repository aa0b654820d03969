//! What a module holds besides logic: registers, memories, instances and checks.

use cranelift_entity::entity_impl;

use super::{ModuleId, Node, Shape, TaskId};
use crate::num::Bits;
use crate::source::Span;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) struct RegisterId(u32);
entity_impl!(RegisterId, "register");

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) struct MemoryId(u32);
entity_impl!(MemoryId, "memory");

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) struct InstanceId(u32);
entity_impl!(InstanceId, "instance");

/// A flip-flop on the rising edge of `clock`. Reset wins over `enable`.
#[derive(Clone, Debug)]
pub(crate) struct Register {
    /// Its `Op::Register` node, which carries its name.
    pub(crate) output: Node,
    pub(crate) next: Node,
    pub(crate) clock: Node,
    pub(crate) enable: Option<Node>,
    pub(crate) reset: Option<Reset>,
    /// The value at power-up. Without one the evaluator starts at zero, and Verilog at X.
    pub(crate) initial: Option<Bits>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Reset {
    pub(crate) signal: Node,
    pub(crate) value: Node,
    pub(crate) asynchronous: bool,
    pub(crate) active_low: bool,
}

/// An array of words. Reads are `Op::MemoryRead`; one with latency is followed by registers.
#[derive(Clone, Debug)]
pub(crate) struct Memory {
    pub(crate) name: String,
    pub(crate) width: u32,
    pub(crate) depth: u64,
    /// Where two write the same bits on one edge, the later wins.
    pub(crate) writes: Vec<MemoryWrite>,
    pub(crate) span: Span,
}

/// Writes `data` to the bits from `low` up of a word: a masked port is one of these a lane.
/// An address past the end writes nothing.
#[derive(Clone, Debug)]
pub(crate) struct MemoryWrite {
    pub(crate) clock: Node,
    pub(crate) enable: Node,
    pub(crate) address: Node,
    pub(crate) data: Node,
    pub(crate) low: u32,
}

#[derive(Clone, Debug)]
pub(crate) struct Instance {
    pub(crate) name: String,
    pub(crate) module: ModuleId,
    /// Parameters of an external module, in the order to emit them.
    pub(crate) parameters: Vec<(String, Parameter)>,
    /// One node for each input port of the module, in order, zero-width ports included.
    pub(crate) inputs: Vec<Node>,
    /// Likewise for its output ports: `Op::InstanceOutput`, or a constant of no bits.
    pub(crate) outputs: Vec<Node>,
    pub(crate) span: Span,
}

#[derive(Clone, Debug)]
pub(crate) enum Parameter {
    Integer {
        value: Bits,
        signed: bool,
    },
    Real(f64),
    Text(String),
    /// A Verilog expression.
    Verbatim(String),
}

/// Something to report when `fires` is set. It makes no hardware.
#[derive(Clone, Debug)]
pub(crate) struct Check {
    pub(crate) kind: CheckKind,
    pub(crate) fires: Node,
    /// May be empty.
    pub(crate) label: String,
    pub(crate) message: Vec<Piece>,
    pub(crate) span: Span,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum CheckKind {
    /// Fires when the assertion fails.
    Assert,
    Cover,
    Trace,
    /// Undefined behaviour in the source: a warning from the evaluator, and nothing in Verilog.
    Undefined,
    /// What a task of the module's annotations says, on the edges of `clock` if it is clocked.
    Task {
        id: TaskId,
        clock: Option<Node>,
    },
}

/// A part of a check's message.
#[derive(Clone, Debug)]
pub(crate) enum Piece {
    Text(String),
    Value(Node, Notation),
}

#[derive(Clone, Debug)]
pub(crate) enum Notation {
    Unsigned,
    Signed,
    Hex,
    Binary,
    /// With leading zeros, up to the value's width.
    PaddedHex,
    PaddedBinary,
    /// As `eval --input` prints this type.
    Typed(Shape),
}

impl Register {
    /// Whether it is a latch, open while its clock is low. That is a register which its own clock
    /// resets to its input.
    pub(crate) fn is_latch(&self) -> bool {
        let open =
            Reset { signal: self.clock, value: self.next, asynchronous: true, active_low: true };
        self.reset == Some(open)
    }

    /// Whether it is a stage of a clock divider, which changes before the other registers of the
    /// same edge, so that its clock does not race with their data. Its clock is its enable.
    pub(crate) fn divides_clock(&self) -> bool {
        self.enable == Some(self.clock) && self.reset.is_none()
    }

    pub(crate) fn is_clock_logic(&self) -> bool {
        self.is_latch() || self.divides_clock()
    }

    /// The nodes that it reads.
    pub(crate) fn reads(&self) -> impl Iterator<Item = Node> {
        let reset = self.reset.into_iter().flat_map(|reset| [reset.signal, reset.value]);
        [self.next, self.clock].into_iter().chain(self.enable).chain(reset)
    }

    /// A copy with each node replaced, its own included.
    pub(crate) fn map_nodes(&self, mut map: impl FnMut(Node) -> Node) -> Register {
        Register {
            output: map(self.output),
            next: map(self.next),
            clock: map(self.clock),
            enable: self.enable.map(&mut map),
            reset: self.reset.map(|reset| Reset {
                signal: map(reset.signal),
                value: map(reset.value),
                ..reset
            }),
            initial: self.initial.clone(),
        }
    }
}

impl MemoryWrite {
    /// The nodes that it reads.
    pub(crate) fn reads(&self) -> [Node; 4] {
        [self.clock, self.enable, self.address, self.data]
    }

    /// A copy with each node replaced.
    pub(crate) fn map_nodes(&self, map: impl FnMut(Node) -> Node) -> MemoryWrite {
        let [clock, enable, address, data] = self.reads().map(map);
        MemoryWrite { clock, enable, address, data, low: self.low }
    }
}

impl Check {
    /// The nodes that it reads.
    pub(crate) fn reads(&self) -> impl Iterator<Item = Node> {
        let values = self.message.iter().filter_map(|piece| match piece {
            Piece::Value(node, _) => Some(*node),
            Piece::Text(_) => None,
        });
        std::iter::once(self.fires).chain(self.clock()).chain(values)
    }

    /// The clock of a task that has one.
    pub(crate) fn clock(&self) -> Option<Node> {
        if let CheckKind::Task { clock, .. } = self.kind { clock } else { None }
    }

    /// A copy with each node replaced.
    pub(crate) fn map_nodes(&self, mut map: impl FnMut(Node) -> Node) -> Check {
        let mut check = self.clone();
        check.fires = map(check.fires);
        if let CheckKind::Task { clock: Some(clock), .. } = &mut check.kind {
            *clock = map(*clock);
        }
        for piece in &mut check.message {
            if let Piece::Value(node, _) = piece {
                *node = map(*node);
            }
        }
        check
    }
}

/// How a pipelined module divides into stages, for the emitter's headings and names.
#[derive(Clone, Debug, Default)]
pub(crate) struct Stages {
    /// The comment that opens each section. Sections are emitted in order, each as its logic and
    /// then its registers.
    pub(crate) headings: Vec<String>,
    /// The section of each node; that of a register is the one at whose end it is written.
    pub(crate) section: cranelift_entity::SecondaryMap<Node, u32>,
    /// For each section, what the names of its registers start with, such as `p1_`. A register
    /// without a given name is called after the value that it delays.
    pub(crate) register_prefixes: Vec<String>,
}
