//! Instructions over virtual registers.
//!
//! A [`Value`] is one register. A pair or a quad is two or four values in one operand; the
//! allocator aligns them. Each value is written once, except where control flow joins: such a
//! value is written and read by copies only.

use std::rc::Rc;

use cranelift_entity::{PrimaryMap, entity_impl};
use rustc_hash::FxHashMap;
use smallvec::{SmallVec, smallvec};

use crate::source::Span;
use crate::tpc::isa::{Reg, RegFile};

/// The bytes of a vector register.
pub(crate) const VECTOR_BYTES: u32 = 256;

#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct Value(u32);
entity_impl!(Value, "%");

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) struct Label(u32);
entity_impl!(Label, "label");

pub(crate) type Values = SmallVec<[Value; 4]>;

/// A register file.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) enum Class {
    #[default]
    Scalar,
    ScalarPredicate,
    Vector,
    VectorPredicate,
    Index,
    Address,
}

impl Class {
    pub(super) const ALL: [Class; 6] = [
        Self::Scalar,
        Self::ScalarPredicate,
        Self::Vector,
        Self::VectorPredicate,
        Self::Index,
        Self::Address,
    ];

    pub(super) fn file(self) -> RegFile {
        [RegFile::S, RegFile::Sp, RegFile::V, RegFile::Vp, RegFile::I, RegFile::Ad][self as usize]
    }

    pub(crate) fn is_vector(self) -> bool {
        matches!(self, Self::Vector | Self::VectorPredicate)
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Arg {
    Read(Values),
    Write(Values),
    /// One operand that holds `old` before the instruction and `new` after it.
    Update {
        new: Values,
        old: Values,
    },
    Imm(i64),
    Word(Rc<str>),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Kind {
    Plain,
    Copy,
    Label(Label),
    /// Taken if there is no predicate or it holds.
    Jump(Label),
    /// A counted loop. The operands are the start, the bound, the step and the comparison.
    Loop {
        end: Label,
        counter: Value,
    },
    EndLoop(Label),
    /// Writes the inputs of a sequence.
    Entry,
    /// Reads the outputs of a sequence, or halts a program.
    Exit,
}

/// State other than the allocated registers.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Space {
    ScalarLocal,
    VectorLocal,
    /// Two tensors are taken not to overlap.
    Tensor(u8),
    /// The configuration registers. A write is ordered against every other instruction.
    Configuration,
    /// The caches, which the start of a program resets before any tensor is touched.
    Caches,
    Random,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Access {
    pub space: Space,
    /// Which word or vector of a local memory, if that is known.
    pub cell: Option<u32>,
    pub writes: bool,
}

impl Access {
    pub(crate) fn new(space: Space, writes: bool) -> Access {
        Access { space, cell: None, writes }
    }

    /// An access to the local memory that holds registers of `class`.
    pub(crate) fn local(class: Class, address: Option<u32>, writes: bool) -> Access {
        let (space, size) = if class.is_vector() {
            (Space::VectorLocal, VECTOR_BYTES)
        } else {
            (Space::ScalarLocal, 4)
        };
        Access {
            space,
            cell: address.filter(|address| address % size == 0).map(|address| address / size),
            writes,
        }
    }

    pub(super) fn is_barrier(self) -> bool {
        self.space == Space::Configuration && self.writes
    }
}

/// An instruction in the vendor's listing syntax, with values in place of registers.
#[derive(Clone, Debug)]
pub(crate) struct Op {
    pub kind: Kind,
    head: Rc<str>,
    pub args: SmallVec<[Arg; 3]>,
    /// The predicate, and whether it is negated.
    pub predicate: Option<(Value, bool)>,
    pub access: Option<Access>,
    /// The size of the elements, if each of the result depends only on those in the same lane.
    pub lane_bytes: Option<u8>,
    pub span: Span,
}

impl Op {
    /// `head` is the text before the first operand: mnemonic, type and switches.
    pub(crate) fn new(head: impl Into<Rc<str>>) -> Op {
        let head: Rc<str> = head.into();
        let is_random = head.split([' ', '.', '=']).any(|word| word == "sr" || word == "sr_rne");
        let access = is_random.then(|| Access::new(Space::Random, false));
        Op {
            kind: Kind::Plain,
            head,
            args: SmallVec::new(),
            predicate: None,
            access,
            lane_bytes: None,
            span: Span::NONE,
        }
    }

    pub(crate) fn control(kind: Kind) -> Op {
        let head = match kind {
            Kind::Jump(_) => "jmpr",
            Kind::Loop { .. } => "loop",
            _ => "",
        };
        Op { kind, ..Op::new(head) }
    }

    pub(crate) fn copy(class: Class, dest: Value, source: Value) -> Op {
        let op = match class {
            Class::Scalar => Op::new("mov.i32"),
            Class::Index => Op::new("mov b11111"),
            _ => Op::new("mov"),
        };
        Op { kind: Kind::Copy, ..op.write(dest).read(source) }
    }

    pub(crate) fn load_local(class: Class, dest: Value, address: u32) -> Op {
        let op = Op::new(if class.is_vector() { "ld_l_v" } else { "ld_l" });
        op.write(dest).imm(address.into()).accessing(Access::local(class, Some(address), false))
    }

    pub(crate) fn store_local(class: Class, address: u32, value: Value) -> Op {
        let op = Op::new(if class.is_vector() { "st_l_v" } else { "st_l" });
        op.imm(address.into()).read(value).accessing(Access::local(class, Some(address), true))
    }

    pub(crate) fn head(&self) -> &str {
        &self.head
    }

    pub(crate) fn set_head(&mut self, head: &str) {
        self.head = head.into();
    }

    pub(crate) fn mnemonic(&self) -> &str {
        self.head.split([' ', '.']).next().unwrap_or_default()
    }

    pub(crate) fn arg(mut self, arg: Arg) -> Op {
        self.args.push(arg);
        self
    }

    pub(crate) fn read(self, value: Value) -> Op {
        self.read_all(&[value])
    }

    pub(crate) fn read_all(self, values: &[Value]) -> Op {
        self.arg(Arg::Read(values.into()))
    }

    pub(crate) fn write(self, value: Value) -> Op {
        self.write_all(&[value])
    }

    pub(crate) fn write_all(self, values: &[Value]) -> Op {
        self.arg(Arg::Write(values.into()))
    }

    /// A partial write or an accumulator. `old` stays usable afterwards.
    pub(crate) fn update(self, new: Value, old: Value) -> Op {
        self.update_all(&[new], &[old])
    }

    pub(crate) fn update_all(self, new: &[Value], old: &[Value]) -> Op {
        self.arg(Arg::Update { new: new.into(), old: old.into() })
    }

    pub(crate) fn imm(self, value: i64) -> Op {
        self.arg(Arg::Imm(value))
    }

    pub(crate) fn word(self, text: impl Into<Rc<str>>) -> Op {
        self.arg(Arg::Word(text.into()))
    }

    pub(crate) fn when(self, predicate: Value, negated: bool) -> Op {
        Op { predicate: Some((predicate, negated)), ..self }
    }

    pub(crate) fn accessing(self, access: Access) -> Op {
        Op { access: Some(access), ..self }
    }

    pub(crate) fn lanewise(self, bytes: usize) -> Op {
        Op { lane_bytes: Some(bytes as u8), ..self }
    }

    pub(crate) fn at(self, span: Span) -> Op {
        Op { span, ..self }
    }

    pub(crate) fn reads(&self) -> impl Iterator<Item = Value> + '_ {
        let operands = self.args.iter().flat_map(|arg| match arg {
            Arg::Read(values) | Arg::Update { old: values, .. } => values.as_slice(),
            _ => &[],
        });
        operands.copied().chain(self.predicate.map(|(value, _)| value))
    }

    pub(crate) fn writes(&self) -> impl Iterator<Item = Value> + '_ {
        let operands = self.args.iter().flat_map(|arg| match arg {
            Arg::Write(values) | Arg::Update { new: values, .. } => values.as_slice(),
            _ => &[],
        });
        operands.copied().chain(if let Kind::Loop { counter, .. } = self.kind {
            Some(counter)
        } else {
            None
        })
    }

    pub(crate) fn rename_reads(&mut self, mut rename: impl FnMut(Value) -> Value) {
        for arg in &mut self.args {
            if let Arg::Read(values) | Arg::Update { old: values, .. } = arg {
                values.iter_mut().for_each(|value| *value = rename(*value));
            }
        }
        if let Some((value, _)) = &mut self.predicate {
            *value = rename(*value);
        }
    }

    pub(crate) fn rename(&mut self, mut rename: impl FnMut(Value) -> Value) {
        self.rename_reads(&mut rename);
        for arg in &mut self.args {
            if let Arg::Write(values) | Arg::Update { new: values, .. } = arg {
                values.iter_mut().for_each(|value| *value = rename(*value));
            }
        }
        if let Kind::Loop { counter, .. } = &mut self.kind {
            *counter = rename(*counter);
        }
    }

    /// The destination and the source of a copy.
    pub(crate) fn as_copy(&self) -> Option<(Value, Value)> {
        if self.kind == Kind::Copy { self.writes().next().zip(self.reads().next()) } else { None }
    }

    pub(crate) fn is_control(&self) -> bool {
        !matches!(self.kind, Kind::Plain | Kind::Copy)
    }

    /// Whether the results depend on the operands alone.
    pub(crate) fn is_pure(&self) -> bool {
        !self.is_control() && self.access.is_none()
    }
}

#[derive(Clone, Copy, Debug)]
pub(super) struct ValueData {
    pub class: Class,
    /// The register, if there is no choice.
    pub pin: Option<u8>,
    /// After coalescing, the value is register `offset` of `width` that have consecutive ids.
    pub offset: u8,
    pub width: u8,
}

/// A list of instructions, and the values and labels that they name.
#[derive(Clone, Debug, Default)]
pub(crate) struct Code {
    pub(super) ops: Vec<Op>,
    pub(super) data: PrimaryMap<Value, ValueData>,
    pinned: FxHashMap<(Class, u8), Value>,
    labels: u32,
    /// Given to each op that is pushed without a span.
    pub span: Span,
    /// The bytes at the start of scalar and of vector local memory that spills must leave alone.
    pub local_bytes: [u32; 2],
}

impl Code {
    pub(crate) fn value(&mut self, class: Class) -> Value {
        self.data.push(ValueData { class, pin: None, offset: 0, width: 1 })
    }

    pub(crate) fn values(&mut self, class: Class, count: usize) -> Vec<Value> {
        (0..count).map(|_| self.value(class)).collect()
    }

    /// The value that stands for one physical register.
    pub(crate) fn fixed(&mut self, class: Class, index: u8) -> Value {
        let data = ValueData { class, pin: Some(index), offset: 0, width: 1 };
        *self.pinned.entry((class, index)).or_insert_with(|| self.data.push(data))
    }

    /// Values that will have consecutive, aligned registers.
    pub(super) fn group(&mut self, class: Class, width: u8) -> Values {
        (0..width)
            .map(|offset| self.data.push(ValueData { class, pin: None, offset, width }))
            .collect()
    }

    /// The first value of the group that holds `value`.
    pub(super) fn leader(&self, value: Value) -> Value {
        Value(value.0 - u32::from(self.data[value].offset))
    }

    pub(super) fn members(&self, leader: Value) -> impl Iterator<Item = Value> + use<> {
        (0..u32::from(self.data[leader].width)).map(move |offset| Value(leader.0 + offset))
    }

    pub(crate) fn class(&self, value: Value) -> Class {
        self.data[value].class
    }

    pub(crate) fn is_fixed(&self, value: Value) -> bool {
        self.data[value].pin.is_some()
    }

    pub(super) fn register(&self, value: Value) -> Option<Reg> {
        let data = self.data[value];
        data.pin.map(|index| Reg { file: data.class.file(), index })
    }

    pub(crate) fn label(&mut self) -> Label {
        self.labels += 1;
        Label(self.labels - 1)
    }

    pub(crate) fn push(&mut self, op: Op) {
        let span = if op.span == Span::NONE { self.span } else { op.span };
        self.ops.push(op.at(span));
    }

    pub(crate) fn copy(&mut self, dest: Value, source: Value) {
        self.push(Op::copy(self.class(dest), dest, source));
    }

    pub(crate) fn load_local(&mut self, class: Class, address: u32) -> Value {
        let value = self.value(class);
        self.push(Op::load_local(class, value, address));
        value
    }

    pub(crate) fn store_local(&mut self, address: u32, value: Value) {
        self.push(Op::store_local(self.class(value), address, value));
    }

    pub(crate) fn ops(&self) -> std::slice::Iter<'_, Op> {
        self.ops.iter()
    }

    /// Removes the instructions, for a pass that pushes them again.
    pub(crate) fn take_ops(&mut self) -> Vec<Op> {
        std::mem::take(&mut self.ops)
    }
}

/// One value as an operand.
pub(crate) fn single(value: Value) -> Values {
    smallvec![value]
}
