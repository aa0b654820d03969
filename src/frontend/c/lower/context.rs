//! The state of one run: objects, pointers and paths.

use std::rc::Rc;

use cranelift_entity::{PrimaryMap, SecondaryMap};
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::cell::{ObjectId, PointerId, Value};
use super::layout::Leaves;
use super::store::Store;
use super::usage::Usage;
use crate::c::rules::Rules;
use crate::c::tree::{ExprId, FunctionId, LabelId, Unit, VariableId};
use crate::ir::{Builder, Check, CheckKind, Node, Piece};
use crate::source::{Error, Result, Span};

pub(super) const INDEX_WIDTH: u32 = 64;

/// A variable, a temporary, a literal, or what a port or `new` gives.
pub(super) struct Object<'a> {
    pub name: &'a str,
    /// The address of its first cell in the store.
    pub address: u32,
    pub leaves: Leaves,
    pub size_in_bits: u64,
    /// An array of arrays, whose rows programs run past.
    pub is_matrix: bool,
    pub kind: Kind,
    /// The pointer to the whole of it, which is made at the first need.
    pub pointer: Option<PointerId>,
}

pub(super) enum Kind {
    Automatic,
    /// An automatic object whose block has ended.
    Dead,
    /// What a pointer parameter of the top function points to.
    Port {
        parameter: usize,
        /// The size of an element if the length must be inferred, and zero if it is declared.
        element_bits: u64,
    },
    /// Made by `new`. One more cell says whether it has been deleted.
    Heap,
    /// Only its registers are in the store. A literal has no variable.
    Static {
        variable: Option<VariableId>,
        initial: Value,
    },
}

/// A pointer never reaches the hardware: each is known to lie in a certain object, or in one of a
/// few, and only its array indices may depend on the inputs.
#[derive(Clone)]
pub(super) enum Pointer {
    To(Referent),
    /// The first if the condition holds.
    Either(Node, PointerId, PointerId),
}

#[derive(Clone)]
pub(super) enum Referent {
    Null,
    Object(Target),
    Function(FunctionId),
}

/// The bit at `offset` plus each step's index times its stride.
#[derive(Clone)]
pub(super) struct Target {
    pub object: ObjectId,
    pub offset: u64,
    /// The last is the pointer's place in its own array, which for a lone object has one element.
    pub steps: SmallVec<[Step; 1]>,
}

/// One index into an array of `count` elements, each `stride` bits after the last.
#[derive(Clone, Copy)]
pub(super) struct Step {
    pub index: Node,
    pub count: u32,
    pub stride: u64,
    /// Over a port with no declared length, so `count` is only what is known so far.
    pub is_open: bool,
}

/// What can be assigned to.
pub(super) enum Location {
    Object(PointerId),
    /// Some bits of a number that has `width`.
    Bits {
        base: Rc<Location>,
        width: u32,
        range: BitRange,
    },
    /// The high part, and the low part.
    Concat([Part; 2]),
}

pub(super) struct Part {
    pub location: Rc<Location>,
    pub width: u32,
}

#[derive(Clone, Copy)]
pub(super) enum BitRange {
    /// Lies inside its number.
    Fixed { low: u32, length: u32, is_reversed: bool },
    /// Has a constant length, at a position that depends on the inputs.
    Moving { low: Node, length: u32 },
    /// Not even its length is a constant.
    Varying { low: Node, length: Node, is_reversed: Node },
}

/// One way through the program, and what every object holds on it.
#[derive(Clone)]
pub(super) struct Path {
    pub store: Store,
    /// When it is taken, given that the innermost loop, `switch` or call runs. A constant zero
    /// means that control does not get here.
    pub guard: Node,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Jump {
    Break,
    Continue,
    Return,
    Goto(LabelId),
}

/// A path that has jumped, and waits to be joined at its target.
pub(super) struct Exit {
    pub jump: Jump,
    pub path: Path,
    pub span: Span,
}

/// A function that is being run.
#[derive(Clone, Copy)]
pub(super) struct Frame {
    pub function: FunctionId,
    pub result: ObjectId,
    /// In a built-in header's function: the user's call, which messages point to.
    pub blamed: Option<Span>,
}

/// A static object whose initialiser is being run.
#[derive(Clone, Copy)]
pub(super) struct Initialising {
    pub object: ObjectId,
    /// The number of frames at its start.
    pub depth: usize,
}

/// One run of the top function, and the module that it builds.
pub(super) struct Lowering<'a> {
    pub unit: &'a Unit,
    pub rules: &'a Rules,
    pub builder: Builder,
    pub path: Path,
    /// What must hold for the innermost loop, `switch` or call to run at all.
    pub outer_guard: Node,
    /// That no assertion has failed so far.
    pub asserted: Node,
    /// The paths that have jumped, and wait for their target.
    pub exits: Vec<Exit>,
    /// How many of them are from before the innermost loop, `switch` or call.
    pub outer_exits: usize,
    pub objects: PrimaryMap<ObjectId, Object<'a>>,
    pub next_address: u32,
    pub pointers: PrimaryMap<PointerId, Pointer>,
    pub variables: SecondaryMap<VariableId, Option<ObjectId>>,
    /// What each variable was before its latest declaration, for the end of a recursive call.
    pub shadowed: Vec<(VariableId, Option<ObjectId>)>,
    pub literals: FxHashMap<ExprId, ObjectId>,
    /// The automatic objects that are alive.
    pub locals: Vec<ObjectId>,
    pub frames: Vec<Frame>,
    pub calls_made: u64,
    /// The places of the assignments whose values are being computed.
    pub assigned: Vec<Rc<Location>>,
    /// How deep the ranges and concatenations being found are nested.
    pub location_depth: usize,
    pub initialising: Vec<Initialising>,
    /// Global initialisers are running, before the first call.
    pub is_starting: bool,
    /// What this run takes for granted about ports and static variables.
    pub assumed: Usage,
    /// `assumed`, with what this run has seen so far.
    pub found: Usage,
    /// This run has used a constant where, as it turned out, an input or a register belongs.
    pub has_wrong_values: bool,
    /// Stand-ins for the bits of ports that this run has no input for, by offset and width.
    pub unknowns: FxHashMap<(ObjectId, u64, u32), Node>,
    /// `assumed` is known to be right.
    pub is_settled: bool,
}

impl<'a> Lowering<'a> {
    pub(super) fn new(
        unit: &'a Unit,
        rules: &'a Rules,
        top: FunctionId,
        usage: Usage,
        is_settled: bool,
    ) -> Self {
        let mut builder = Builder::new(&unit[top].name);
        builder.module.span = unit[top].span;
        let always = builder.ones(1);
        Lowering {
            unit,
            rules,
            builder,
            path: Path { store: Store::default(), guard: always },
            outer_guard: always,
            asserted: always,
            exits: Vec::new(),
            outer_exits: 0,
            objects: PrimaryMap::new(),
            next_address: 0,
            pointers: PrimaryMap::new(),
            variables: SecondaryMap::new(),
            shadowed: Vec::new(),
            literals: FxHashMap::default(),
            locals: Vec::new(),
            frames: Vec::new(),
            calls_made: 0,
            assigned: Vec::new(),
            location_depth: 0,
            initialising: Vec::new(),
            is_starting: false,
            found: usage.clone(),
            assumed: usage,
            has_wrong_values: false,
            unknowns: FxHashMap::default(),
            is_settled,
        }
    }

    /// Whether a node is nonzero, if it is a constant.
    pub(super) fn known_flag(&self, flag: Node) -> Option<bool> {
        self.builder.as_constant(flag).map(|value| !value.is_zero())
    }

    /// The value of an index, if it is a constant.
    pub(super) fn known_index(&self, index: Node) -> Option<i64> {
        self.builder.as_constant(index).map(|index| index.word(0) as i64)
    }

    /// The place to show for something at `span`.
    pub(super) fn blame(&self, span: Span) -> Span {
        self.frames.last().and_then(|frame| frame.blamed).unwrap_or(span)
    }

    /// Whether `condition` holds while this point of the program runs.
    pub(super) fn reached_with(&mut self, condition: Node) -> Node {
        let reached = self.builder.and(self.outer_guard, self.path.guard);
        self.builder.and(reached, condition)
    }

    /// Has `eval` warn when `condition` holds here.
    pub(super) fn warn_if(
        &mut self,
        condition: Node,
        span: Span,
        message: impl FnOnce() -> Vec<Piece>,
    ) {
        if self.known_flag(condition) != Some(false) {
            let fires = self.reached_with(condition);
            let (kind, label) = (CheckKind::Undefined, String::new());
            self.builder.check(Check { kind, fires, label, message: message(), span });
        }
    }

    /// Like `warn_if`, but an error if it happens for every input.
    pub(super) fn fault_if(
        &mut self,
        condition: Node,
        span: Span,
        message: impl Fn() -> String,
    ) -> Result<()> {
        let fires = self.reached_with(condition);
        if self.known_flag(fires) == Some(true) {
            return Err(Error::at(span, message()));
        }
        self.warn_if(condition, span, || vec![Piece::Text(message())]);
        Ok(())
    }

    /// A fault for every input that gets here.
    pub(super) fn fault_here(&mut self, span: Span, message: impl Fn() -> String) -> Result<()> {
        let always = self.builder.ones(1);
        self.fault_if(always, span, message)
    }

    pub(super) fn check_size(&self, span: Span) -> Result<()> {
        self.rules.limits.check_nodes(self.builder.work(), span)
    }
}
