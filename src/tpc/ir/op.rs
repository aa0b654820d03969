//! One op: what it does, its operands, and the state that it touches.

use std::rc::Rc;

use cranelift_entity::entity_impl;
use smallvec::SmallVec;

use super::operation::Operation;
use crate::source::Span;
use crate::tpc::isa::{Compare, RegFile, Slot};

/// The bytes of a vector register.
pub(crate) const VECTOR_BYTES: u32 = 256;
/// The bytes of a scalar register.
pub(crate) const SCALAR_BYTES: u32 = 4;

/// A virtual register.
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
    pub(crate) const ALL: [Class; 6] = [
        Self::Scalar,
        Self::ScalarPredicate,
        Self::Vector,
        Self::VectorPredicate,
        Self::Index,
        Self::Address,
    ];

    pub(crate) fn file(self) -> RegFile {
        [RegFile::S, RegFile::Sp, RegFile::V, RegFile::Vp, RegFile::I, RegFile::Ad][self as usize]
    }

    pub(crate) fn is_vector(self) -> bool {
        matches!(self, Self::Vector | Self::VectorPredicate)
    }

    /// The size of a cell in the local memory that holds this class.
    pub(crate) fn cell_bytes(self) -> u32 {
        if self.is_vector() { VECTOR_BYTES } else { SCALAR_BYTES }
    }
}

/// The condition under which an op takes effect.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Predicate {
    pub value: Value,
    /// The op takes effect where `value` is false.
    pub is_negated: bool,
}

impl Predicate {
    pub(crate) fn negate(self) -> Predicate {
        Predicate { is_negated: !self.is_negated, ..self }
    }
}

/// An operand. A pair or a quad of registers is one operand with several values.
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
    /// Text that goes into the listing as it is, such as the name of a special register.
    Word(Rc<str>),
}

impl Arg {
    /// An operand that reads one value.
    pub(crate) fn of(value: Value) -> Arg {
        Arg::Read(smallvec::smallvec![value])
    }
}

/// The part that an op plays in the flow of control and of values.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Kind {
    Plain,
    /// A move that the coalescer may remove.
    Copy,
    Label(Label),
    /// Taken if there is no predicate or it holds.
    Jump(Label),
    /// Opens a loop that is not known to be counted. A jump or a `While` leaves it.
    Repeat(Label),
    /// Leaves the loop unless the predicate holds. It is the only way out of a loop that has it.
    While(Label),
    EndRepeat(Label),
    /// Opens a counted loop. The operands are the start, the bound and the step.
    Loop {
        end: Label,
        counter: Value,
        compare: Compare,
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
    /// A bit for each tensor that it may be. Two tensors are taken not to overlap.
    Tensors(u32),
    /// The configuration registers. A write is ordered against every other instruction.
    Configuration,
    /// The caches, which the start of a program resets before any tensor is touched.
    Caches,
    Random,
}

impl Space {
    pub(crate) fn tensor(number: u8) -> Space {
        Space::Tensors(1 << (u32::from(number) % u32::BITS))
    }

    /// The bits of `Tensors`, and none for any other space.
    pub(crate) fn tensors(self) -> u32 {
        if let Space::Tensors(tensors) = self { tensors } else { 0 }
    }

    pub(crate) fn meets(self, other: Space) -> bool {
        self == other || self.tensors() & other.tensors() != 0
    }
}

/// A read or a write of a [`Space`], which limits how far its op may move.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Access {
    pub space: Space,
    /// Which word or vector of a local memory, if that is known.
    pub cell: Option<u32>,
    pub writes: bool,
    /// How many elements of dimension 0 it covers in a tensor, if that is known.
    pub extent: Option<u16>,
    /// A read that gives the same each time, until the configuration is written.
    pub is_stable: bool,
    /// A write to the configuration that leaves the strides of the tensors alone.
    pub keeps_layout: bool,
    /// No other turn of its loop touches the same elements.
    pub is_private: bool,
}

impl Access {
    pub(crate) fn new(space: Space, writes: bool) -> Access {
        Access {
            space,
            cell: None,
            writes,
            extent: None,
            is_stable: false,
            keeps_layout: false,
            is_private: false,
        }
    }

    pub(crate) fn read(space: Space) -> Access {
        Access::new(space, false)
    }

    pub(crate) fn write(space: Space) -> Access {
        Access::new(space, true)
    }

    /// An access to the local memory that holds registers of `class`.
    pub(crate) fn local(class: Class, address: Option<u32>, writes: bool) -> Access {
        let space = if class.is_vector() { Space::VectorLocal } else { Space::ScalarLocal };
        let size = class.cell_bytes();
        let cell = address.filter(|address| address % size == 0).map(|address| address / size);
        Access { cell, ..Access::new(space, writes) }
    }

    /// An access that nothing may pass, though it changes no tensor's descriptor.
    pub(crate) fn barrier() -> Access {
        Access { keeps_layout: true, ..Access::write(Space::Configuration) }
    }

    /// Whether both may touch the same place.
    pub(crate) fn may_overlap(self, other: Access) -> bool {
        let may_share_cell = self.cell.zip(other.cell).is_none_or(|(one, other)| one == other);
        self.space.meets(other.space) && may_share_cell
    }

    /// Whether it may change where the elements of a tensor lie.
    pub(crate) fn may_move_tensors(self) -> bool {
        self.is_barrier() && !self.keeps_layout
    }

    pub(crate) fn is_barrier(self) -> bool {
        self.space == Space::Configuration && self.writes
    }
}

/// A bundle, counted from the start of a loop's body, and a slot in it.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Placement {
    pub cycle: u32,
    pub slot: Slot,
}

/// An operation and its operands, which are in the order of the vendor's listings.
#[derive(Clone, Debug)]
pub(crate) struct Op {
    pub kind: Kind,
    pub operation: Operation,
    pub args: SmallVec<[Arg; 3]>,
    pub predicate: Option<Predicate>,
    pub access: Option<Access>,
    /// The bytes of a lane, if each lane of the result depends only on that lane of the operands.
    pub lane_bytes: Option<u8>,
    /// Set in the steady state of a pipelined loop, and on the op that ends it.
    pub placement: Option<Placement>,
    pub span: Span,
}

impl Op {
    pub(crate) fn of(operation: Operation) -> Op {
        Op {
            kind: Kind::Plain,
            operation,
            args: SmallVec::new(),
            predicate: None,
            access: None,
            lane_bytes: None,
            placement: None,
            span: Span::NONE,
        }
    }

    /// An instruction that a table chose. `head` is its mnemonic, type and switches.
    pub(crate) fn instruction(head: impl Into<Rc<str>>) -> Op {
        let head: Rc<str> = head.into();
        let is_random = head.split([' ', '.', '=']).any(|word| word == "sr" || word == "sr_rne");
        let access = is_random.then(|| Access::read(Space::Random));
        Op { access, ..Op::of(Operation::Instruction(head)) }
    }

    pub(crate) fn control(kind: Kind) -> Op {
        Op { kind, ..Op::of(Operation::Control) }
    }

    pub(crate) fn copy(class: Class, dest: Value, source: Value) -> Op {
        let operation = match class {
            Class::Scalar => Operation::MOVE_INT,
            Class::Index => Operation::MoveIndex,
            _ => Operation::Move(None),
        };
        Op { kind: Kind::Copy, ..Op::of(operation).write(dest).read(source) }
    }

    pub(crate) fn load_local(class: Class, dest: Value, address: u32) -> Op {
        let op = Op::of(Operation::LoadLocal { is_vector: class.is_vector() });
        op.write(dest).imm(address.into()).accessing(Access::local(class, Some(address), false))
    }

    pub(crate) fn store_local(class: Class, address: u32, value: Value) -> Op {
        let op = Op::of(Operation::StoreLocal { is_vector: class.is_vector() });
        op.imm(address.into()).read(value).accessing(Access::local(class, Some(address), true))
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

    /// The op, taking effect only where `value` is true.
    pub(crate) fn when(self, value: Value) -> Op {
        Op { predicate: Some(Predicate { value, is_negated: false }), ..self }
    }

    /// The op, taking effect only where `value` is false.
    pub(crate) fn unless(self, value: Value) -> Op {
        Op { predicate: Some(Predicate { value, is_negated: true }), ..self }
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
        operands.copied().chain(self.predicate.map(|predicate| predicate.value))
    }

    pub(crate) fn writes(&self) -> impl Iterator<Item = Value> + '_ {
        let operands = self.args.iter().flat_map(|arg| match arg {
            Arg::Write(values) | Arg::Update { new: values, .. } => values.as_slice(),
            _ => &[],
        });
        let counter = match self.kind {
            Kind::Loop { counter, .. } => Some(counter),
            _ => None,
        };
        operands.copied().chain(counter)
    }

    pub(crate) fn rename_reads(&mut self, mut rename: impl FnMut(Value) -> Value) {
        for arg in &mut self.args {
            if let Arg::Read(values) | Arg::Update { old: values, .. } = arg {
                values.iter_mut().for_each(|value| *value = rename(*value));
            }
        }
        if let Some(Predicate { value, .. }) = &mut self.predicate {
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

    /// Whether no other op may pass it.
    pub(crate) fn is_barrier(&self) -> bool {
        self.access.is_some_and(Access::is_barrier)
    }

    /// Whether the results depend on the operands alone.
    pub(crate) fn is_pure(&self) -> bool {
        !self.is_control() && self.access.is_none()
    }
}
