//! A parsed file, in flat arrays.

use std::borrow::Cow;
use std::ops::Range;

use cranelift_entity::{PrimaryMap, entity_impl};
use indexmap::IndexMap;

use super::kind::Kind;
use super::types::{Type, Types};
use crate::ir::{Direction, Parameter};
use crate::num::Bits;
use crate::source::Span;

pub(super) struct Unit<'a> {
    pub(super) types: Types<'a>,
    pub(super) modules: IndexMap<Cow<'a, str>, Module<'a>>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Value(u32);
entity_impl!(Value);

pub(super) struct ValueData<'a> {
    /// Without its `%`.
    pub(super) name: &'a str,
    /// `UNSTATED` until the value is defined.
    pub(super) ty: Type,
    /// The place of its op, or `NO_OPERATION` for a port.
    pub(super) definition: u32,
}

pub(super) const NO_OPERATION: u32 = u32::MAX;

pub(super) struct Port<'a> {
    pub(super) name: Cow<'a, str>,
    pub(super) direction: Direction,
    pub(super) ty: Type,
    pub(super) span: Span,
}

#[derive(Default)]
pub(super) struct Module<'a> {
    pub(super) span: Span,
    pub(super) is_private: bool,
    pub(super) is_external: bool,
    pub(super) verilog_name: Option<Cow<'a, str>>,
    pub(super) ports: Vec<Port<'a>>,
    /// The value of each input port.
    pub(super) arguments: Vec<Value>,
    pub(super) values: PrimaryMap<Value, ValueData<'a>>,
    pub(super) operations: Vec<Operation<'a>>,
    pub(super) operands: Vec<Operand>,
    pub(super) results: Vec<Value>,
}

#[derive(Clone, Copy)]
pub(super) struct Operand {
    pub(super) value: Value,
    /// As the op states it. After type checking it is never `UNSTATED` or `COMPARISON`.
    pub(super) ty: Type,
    pub(super) span: Span,
}

pub(super) struct Operation<'a> {
    pub(super) kind: Kind,
    /// Which of [`Kind::slots`] its operands fill.
    pub(super) filled: u8,
    /// A low bit, a predicate, a field, a length or a read latency.
    pub(super) number: u32,
    pub(super) operands: Range<u32>,
    pub(super) results: Range<u32>,
    pub(super) span: Span,
    pub(super) details: Option<Box<Details<'a>>>,
}

/// The attributes that few ops have.
#[derive(Default)]
pub(super) struct Details<'a> {
    /// Of the wire, register, memory or instance.
    pub(super) name: Option<Cow<'a, str>>,
    /// A constant, a truth table with entry 0 lowest, or a register's preset.
    pub(super) bits: Option<Bits>,
    pub(super) is_asynchronous: bool,
    pub(super) write_latency: u32,
    /// Whether a read of the word being written gives the new data.
    pub(super) reads_new_data: bool,
    pub(super) module: Cow<'a, str>,
    /// An instance's names for the inputs and then the outputs.
    pub(super) port_names: Vec<Cow<'a, str>>,
    pub(super) parameters: Vec<(String, Parameter)>,
}

impl<'a> Module<'a> {
    pub(super) fn operands(&self, operation: &Operation) -> &[Operand] {
        &self.operands[operation.operands.start as usize..operation.operands.end as usize]
    }

    pub(super) fn results(&self, operation: &Operation) -> &[Value] {
        &self.results[operation.results.start as usize..operation.results.end as usize]
    }

    /// The operands of a register or a memory port, each in its slot.
    pub(super) fn slots(&self, operation: &Operation) -> [Option<Operand>; 7] {
        let mut slots = [None; 7];
        let filled =
            operation.kind.slots().0.iter().filter(|&slot| operation.filled >> slot & 1 == 1);
        for (&slot, &operand) in filled.zip(self.operands(operation)) {
            slots[usize::from(slot)] = Some(operand);
        }
        slots
    }

    pub(super) fn definition(&self, value: Value) -> Option<&Operation<'a>> {
        self.operations.get(self.values[value].definition as usize)
    }

    pub(super) fn ports(&self, direction: Direction) -> impl Iterator<Item = &Port<'a>> + Clone {
        self.ports.iter().filter(move |port| port.direction == direction)
    }
}

impl Operation<'_> {
    pub(super) fn name(&self) -> Option<&str> {
        self.details.as_ref()?.name.as_deref().filter(|name| !name.is_empty())
    }

    pub(super) fn bits(&self) -> Option<&Bits> {
        self.details.as_ref()?.bits.as_ref()
    }

    /// The module of an instance.
    pub(super) fn callee(&self) -> Option<&str> {
        Some(&self.details.as_ref().filter(|_| self.kind == Kind::Instance)?.module)
    }
}
