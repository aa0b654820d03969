//! A parsed file, in flat arrays.

use std::borrow::Cow;
use std::ops::Range;

use cranelift_entity::packed_option::ReservedValue;
use cranelift_entity::{PrimaryMap, entity_impl};
use indexmap::IndexMap;

use super::attribute::{Attribute, Dictionary, Port, find, is_set};
use super::kind::Kind;
use super::types::{Type, Types};
use crate::ir::{Direction, Parameter};
use crate::num::Bits;
use crate::source::Span;

pub(super) struct Unit<'a> {
    pub(super) types: Types<'a>,
    pub(super) modules: IndexMap<Cow<'a, str>, Module<'a>>,
    /// The ops that stand beside the modules: macros, files, paths and binds.
    pub(super) outside: Module<'a>,
    /// The ops that change no value and that cannot be kept.
    pub(super) dropped: Vec<(&'static str, Span)>,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct Value(u32);
entity_impl!(Value);

/// Where a name stands in the file, which takes half the room of a `&str`.
#[derive(Clone, Copy, Default)]
pub(super) struct NameRange {
    start: u32,
    end: u32,
}

impl NameRange {
    /// A name that is no part of the text gives an empty range.
    #[inline]
    pub(super) fn of(name: &str, text: &str) -> NameRange {
        let start = name.as_ptr().addr().checked_sub(text.as_ptr().addr());
        let start = start.filter(|&start| start < text.len());
        start.map_or_else(NameRange::default, |start| NameRange {
            start: start as u32,
            end: (start + name.len()) as u32,
        })
    }
}

pub(super) struct ValueData {
    /// Without its `%`.
    pub(super) name: NameRange,
    /// `UNSTATED` until the value is defined.
    pub(super) ty: Type,
    /// The place of its op, or `NO_OPERATION` for a port.
    pub(super) definition: u32,
}

pub(super) const NO_OPERATION: u32 = u32::MAX;

#[derive(Default)]
pub(super) struct Module<'a> {
    /// The whole file.
    pub(super) text: &'a str,
    pub(super) span: Span,
    pub(super) is_private: bool,
    pub(super) is_external: bool,
    /// Its symbol, which the copies of a module with parameters share.
    pub(super) symbol: Cow<'a, str>,
    pub(super) verilog_name: Option<Cow<'a, str>>,
    pub(super) attributes: Dictionary<'a>,
    /// Whether the source offers random start values.
    pub(super) is_randomized: bool,
    pub(super) guards: Vec<GuardData<'a>>,
    pub(super) ports: Vec<Port<'a>>,
    /// The value of each input port.
    pub(super) arguments: Vec<Value>,
    pub(super) values: PrimaryMap<Value, ValueData>,
    pub(super) operations: Vec<Operation<'a>>,
    pub(super) operands: Vec<Operand>,
}

/// One side of an `sv.ifdef`. Guards are numbered from 1, and 0 stands for none.
pub(super) struct GuardData<'a> {
    pub(super) outer: u32,
    pub(super) name: Cow<'a, str>,
    pub(super) is_defined: bool,
}

/// What an arm of an `sv.case` matches.
pub(super) enum Pattern {
    /// The bits that are set in `mask` equal those of `value`.
    Bits {
        value: Bits,
        mask: Bits,
    },
    /// It equals the next of the op's operands.
    Operand,
    /// It needs an X or a Z.
    Never,
    Default,
}

#[derive(Clone, Copy)]
pub(super) struct Operand {
    pub(super) value: Value,
    /// As the op states it. After type checking it is never `UNSTATED` or `COMPARISON`.
    pub(super) ty: Type,
    pub(super) span: Span,
}

/// The flag of an op in a region of another op, which lists it.
pub(super) const NESTED: u8 = 1 << 7;

/// A file may have millions, so what few ops need is in `details`.
pub(super) struct Operation<'a> {
    pub(super) kind: Kind,
    /// Which of [`Kind::slots`] its operands fill, and [`NESTED`].
    pub(super) flags: u8,
    /// The innermost `sv.ifdef` around it.
    pub(super) guard: u32,
    /// A low bit, a predicate, a field, a length or a read latency.
    pub(super) number: u32,
    pub(super) operands: Range<u32>,
    /// Reserved, unless it has exactly one result.
    pub(super) result: Value,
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
    /// All of them, for an op that a format describes or that has one which lowering reads.
    pub(super) attributes: Dictionary<'a>,
    /// The places of the ops in each region.
    pub(super) regions: Vec<Vec<u32>>,
    /// The counter of a loop.
    pub(super) argument: Option<Value>,
    pub(super) patterns: Vec<Pattern>,
    /// If there are several.
    pub(super) results: Vec<Value>,
}

impl<'a> Module<'a> {
    #[inline]
    pub(super) fn operands(&self, operation: &Operation) -> &[Operand] {
        &self.operands[operation.operands.start as usize..operation.operands.end as usize]
    }

    /// The name of a value without its `%`; `%` alone for a result that has none.
    #[inline]
    pub(super) fn value_name(&self, value: Value) -> &'a str {
        let NameRange { start, end } = self.values[value].name;
        if start == end { "%" } else { &self.text[start as usize..end as usize] }
    }

    /// The operands of a register or a memory port, each in its slot.
    pub(super) fn slots(&self, operation: &Operation) -> [Option<Operand>; 7] {
        let mut slots = [None; 7];
        let filled =
            operation.kind.slots().0.iter().filter(|&slot| operation.flags >> slot & 1 == 1);
        for (&slot, &operand) in filled.zip(self.operands(operation)) {
            slots[usize::from(slot)] = Some(operand);
        }
        slots
    }

    pub(super) fn definition(&self, value: Value) -> Option<&Operation<'a>> {
        self.operations.get(self.values[value].definition as usize)
    }

    /// A guard and those around it, innermost first.
    pub(super) fn guards(&self, innermost: u32) -> impl Iterator<Item = &GuardData<'a>> {
        let get = |number: u32| self.guards.get((number as usize).checked_sub(1)?);
        std::iter::successors(get(innermost), move |guard| get(guard.outer))
    }

    /// The ops that are in no region, with their places.
    pub(super) fn items(&self) -> impl Iterator<Item = (u32, &Operation<'a>)> {
        (0..).zip(&self.operations).filter(|(_, operation)| !operation.is_nested())
    }

    pub(super) fn ports(&self, direction: Direction) -> impl Iterator<Item = &Port<'a>> + Clone {
        self.ports.iter().filter(move |port| port.direction == direction)
    }
}

impl<'a> Operation<'a> {
    pub(super) fn is_nested(&self) -> bool {
        self.flags & NESTED != 0
    }

    #[inline]
    pub(super) fn results(&self) -> &[Value] {
        if self.result.is_reserved_value() {
            self.details.as_ref().map_or(&[], |details| &details.results)
        } else {
            std::slice::from_ref(&self.result)
        }
    }

    pub(super) fn attributes(&self) -> &[(Cow<'a, str>, Attribute<'a>)] {
        self.details.as_ref().map_or(&[], |details| &details.attributes)
    }

    pub(super) fn attribute(&self, name: &str) -> Option<&Attribute<'a>> {
        find(self.attributes(), name)
    }

    /// A string or a symbol; empty if it is not there.
    pub(super) fn text(&self, name: &str) -> &str {
        self.attribute(name).and_then(Attribute::as_str).unwrap_or_default()
    }

    pub(super) fn index(&self, name: &str) -> Option<u64> {
        self.attribute(name)?.index()
    }

    pub(super) fn list(&self, name: &str) -> &[Attribute<'a>] {
        self.attribute(name).map_or(&[], Attribute::list)
    }

    pub(super) fn is_set(&self, name: &str) -> bool {
        is_set(self.attributes(), name)
    }

    pub(super) fn regions(&self) -> &[Vec<u32>] {
        self.details.as_ref().map_or(&[], |details| &details.regions)
    }

    pub(super) fn patterns(&self) -> &[Pattern] {
        self.details.as_ref().map_or(&[], |details| &details.patterns)
    }

    pub(super) fn name(&self) -> Option<&str> {
        self.details.as_ref()?.name.as_deref().filter(|name| !name.is_empty())
    }

    pub(super) fn bits(&self) -> Option<&Bits> {
        self.details.as_ref()?.bits.as_ref()
    }

    /// The module of an instance.
    pub(super) fn callee(&self) -> Option<&str> {
        Some(&self.details.as_ref().filter(|_| matches!(self.kind, Kind::Instance))?.module)
    }
}
