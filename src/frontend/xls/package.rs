//! A package whose types have been checked.

use std::ops::Range;

use cranelift_entity::{PrimaryMap, entity_impl};
use rustc_hash::FxHashMap;

use super::types::{Type, Types};
use crate::ir::{CheckKind, Notation, Op};
use crate::num::Bits;
use crate::source::Span;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct FunctionId(u32);
entity_impl!(FunctionId);

/// A parameter or a statement of a function.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Local(u32);
entity_impl!(Local);

pub(super) struct Package<'a> {
    pub(super) name: &'a str,
    pub(super) types: Types,
    /// Each after those that it calls.
    pub(super) functions: PrimaryMap<FunctionId, Function<'a>>,
    pub(super) function_names: FxHashMap<&'a str, FunctionId>,
    pub(super) unsupported: Vec<Unsupported<'a>>,
    /// The leaves of every literal, each literal's in the order of its text.
    pub(super) leaves: Vec<Bits>,
    pub(super) messages: Vec<Message>,
}

/// A proc or a block.
pub(super) struct Unsupported<'a> {
    pub(super) keyword: &'a str,
    pub(super) name: &'a str,
    pub(super) is_top: bool,
    pub(super) span: Span,
}

pub(super) struct Function<'a> {
    pub(super) name: &'a str,
    pub(super) span: Span,
    pub(super) is_top: bool,
    /// Whether it stands for a Verilog module from elsewhere.
    pub(super) is_foreign: bool,
    /// The parameters, and then the body.
    pub(super) statements: PrimaryMap<Local, Statement<'a>>,
    pub(super) parameter_count: usize,
    pub(super) operands: Vec<Local>,
    pub(super) result: Local,
}

pub(super) struct Statement<'a> {
    pub(super) action: Action,
    pub(super) of_type: Type,
    /// In the function's `operands`: the positional ones, and then those given by keyword.
    pub(super) operands: Range<u32>,
    /// The name, or only the number of a name like `add.12` that XLS made up.
    pub(super) name: &'a str,
    pub(super) span: Span,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Action {
    Parameter,
    /// With the place of its first leaf.
    Literal(u32),
    Identity,
    /// A token, which carries nothing.
    Order,
    Unary(Op),
    Binary(Op),
    /// A comparison with its operands exchanged.
    Reversed(Op),
    Variadic {
        op: Op,
        inverted: bool,
    },
    /// `eq` or `ne`, of any type.
    Equality(Op),
    Multiply {
        signed: bool,
        partial: bool,
    },
    Extend {
        signed: bool,
    },
    Concat,
    Slice(u32),
    DynamicSlice,
    SliceUpdate,
    Reverse,
    Encode,
    Decode,
    OneHot {
        from_low: bool,
    },
    /// `[selector, cases…]`, with a default as the last case.
    Select,
    PrioritySelect,
    OneHotSelect,
    Gate,
    /// A tuple or an array.
    Aggregate,
    TupleIndex(u32),
    /// `[array, indices…]`.
    ArrayIndex {
        in_bounds: bool,
    },
    /// `[array, element, indices…]`.
    ArrayUpdate {
        in_bounds: bool,
    },
    ArrayConcat,
    ArraySlice,
    Invoke(FunctionId),
    Map(FunctionId),
    /// `[initial, invariants…]`.
    CountedFor {
        body: FunctionId,
        trips: u64,
        stride: i64,
    },
    /// `[initial, trips, stride, invariants…]`.
    DynamicFor(FunctionId),
    /// `[condition, values…]`, with the place of its message.
    Check(u32),
}

/// What an `assert`, `cover` or `trace` says.
pub(super) struct Message {
    pub(super) kind: CheckKind,
    pub(super) label: String,
    /// Text, and then perhaps the next value, each of whose leaves has this prefix and notation.
    pub(super) parts: Vec<(String, Option<(&'static str, Notation)>)>,
}

impl<'a> Function<'a> {
    pub(super) fn operands_of(&self, statement: &Statement) -> &[Local] {
        &self.operands[statement.operands.start as usize..statement.operands.end as usize]
    }

    pub(super) fn parameters(&self) -> impl ExactSizeIterator<Item = &Statement<'a>> {
        self.statements.values().take(self.parameter_count)
    }

    pub(super) fn result_type(&self) -> Type {
        self.statements[self.result].of_type
    }
}

impl Action {
    pub(super) fn callee(self) -> Option<FunctionId> {
        match self {
            Action::Invoke(body)
            | Action::Map(body)
            | Action::CountedFor { body, .. }
            | Action::DynamicFor(body) => Some(body),
            _ => None,
        }
    }
}
