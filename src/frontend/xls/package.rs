//! A package whose types have been checked.

use std::ops::Range;

use cranelift_entity::{PrimaryMap, entity_impl};
use rustc_hash::FxHashMap;

pub(super) use super::declarations::FunctionId;
use super::declarations::{Block, ChannelDeclaration, DeclarationId, Part, Proc};
use super::types::{Type, Types};
use crate::Limits;
use crate::ir::{CheckKind, Notation, Op};
use crate::num::Bits;
use crate::source::{Error, Span};

/// A parameter or a statement of a function.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(super) struct Local(u32);
entity_impl!(Local);

pub(super) struct Package<'a> {
    pub(super) name: &'a str,
    pub(super) types: Types,
    /// Procs and blocks too, each after those that it calls or instantiates.
    pub(super) functions: PrimaryMap<FunctionId, Function<'a>>,
    pub(super) function_names: FxHashMap<&'a str, FunctionId>,
    pub(super) proc_names: FxHashMap<&'a str, FunctionId>,
    pub(super) block_names: FxHashMap<&'a str, FunctionId>,
    pub(super) channels: PrimaryMap<DeclarationId, ChannelDeclaration<'a>>,
    /// The channels that are declared outside any proc, by name and by `id`.
    pub(super) channel_names: FxHashMap<&'a str, DeclarationId>,
    pub(super) channel_numbers: FxHashMap<i64, DeclarationId>,
    pub(super) unsupported: Vec<Unsupported<'a>>,
    /// The first fault in a channel, a proc or a block. Later items of those kinds are skipped.
    pub(super) first_fault: Option<Error>,
    /// The leaves of every literal, each literal's in the order of its text.
    pub(super) leaves: Vec<Bits>,
    pub(super) messages: Vec<Message>,
}

/// One of the `scheduled_` forms that XLS uses between its passes.
pub(super) struct Unsupported<'a> {
    pub(super) keyword: &'a str,
    pub(super) name: &'a str,
    pub(super) is_top: bool,
    pub(super) span: Span,
}

#[derive(Default)]
pub(super) enum Role<'a> {
    #[default]
    Function,
    Proc(Box<Proc<'a>>),
    Block(Box<Block<'a>>),
}

/// A function, or the body of a proc or a block.
#[derive(Default)]
pub(super) struct Function<'a> {
    pub(super) role: Role<'a>,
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

/// What a statement does. A list in brackets gives the order of its operands.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Action {
    Parameter,
    /// With the place of its first leaf.
    Literal(u32),
    Identity,
    /// A token that follows its operands by this many stages.
    Order(u32),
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
    /// `[condition, values…, token?]`, with the place of its message.
    Check(u32),
    /// `[token, data, predicate?]`.
    Send(DeclarationId),
    /// `[token, predicate?]`.
    Receive {
        channel: DeclarationId,
        is_blocking: bool,
    },
    /// With the place of its state element.
    StateRead(u32),
    /// `[value, predicate?]`.
    NextValue(u32),
    /// With the place of the port, the register or the instance in its block.
    InputPort(u32),
    OutputPort(u32),
    RegisterRead(u32),
    /// `[value, load_enable?, reset?]`.
    RegisterWrite {
        register: u32,
        has_enable: bool,
    },
    InstanceInput {
        instance: u32,
        port: u32,
    },
    InstanceOutput {
        instance: u32,
        port: u32,
    },
}

/// What an `assert`, `cover` or `trace` says.
pub(super) struct Message {
    pub(super) kind: CheckKind,
    pub(super) label: String,
    pub(super) parts: Vec<MessagePart>,
}

/// Some text, and then the next value if there is a field for it.
pub(super) struct MessagePart {
    pub(super) text: String,
    pub(super) field: Option<Field>,
}

/// How a message shows each leaf of a value.
pub(super) struct Field {
    /// Such as `0x`.
    pub(super) prefix: &'static str,
    pub(super) notation: Notation,
}

/// The error for a use of a function that stands for a Verilog module from elsewhere.
pub(super) fn foreign_function(name: &str, span: Span) -> Error {
    Error::at(span, format!("`{name}` is a foreign function, and those are not supported"))
}

impl Package<'_> {
    pub(super) fn new(limits: &Limits) -> Self {
        Package {
            name: "",
            types: Types::new(limits),
            functions: PrimaryMap::new(),
            function_names: FxHashMap::default(),
            proc_names: FxHashMap::default(),
            block_names: FxHashMap::default(),
            channels: PrimaryMap::new(),
            channel_names: FxHashMap::default(),
            channel_numbers: FxHashMap::default(),
            unsupported: Vec::new(),
            first_fault: None,
            leaves: Vec::new(),
            messages: Vec::new(),
        }
    }
}

impl<'a> Function<'a> {
    pub(super) fn as_proc(&self) -> Option<&Proc<'a>> {
        if let Role::Proc(proc) = &self.role { Some(proc) } else { None }
    }

    pub(super) fn as_block(&self) -> Option<&Block<'a>> {
        if let Role::Block(block) = &self.role { Some(block) } else { None }
    }

    /// The functions that it calls, and the procs or blocks that it instantiates.
    pub(super) fn children(&self) -> impl Iterator<Item = FunctionId> {
        let spawns = self.as_proc().into_iter().flat_map(|proc| &proc.spawns);
        let instances = self.as_block().into_iter().flat_map(|block| block.instances.values());
        let blocks = instances.filter_map(|instance| match instance.part {
            Part::Block(id) => Some(id),
            _ => None,
        });
        let callees = self.statements.values().filter_map(|statement| statement.action.callee());
        callees.chain(spawns.map(|spawn| spawn.proc)).chain(blocks)
    }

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
