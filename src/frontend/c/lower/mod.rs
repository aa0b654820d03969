//! C to a netlist, by running the top function on symbolic values.
//!
//! Loops are unrolled and calls inlined. At a branch the state forks, and where paths meet again
//! each object that differs becomes a multiplexer. So on a path that goes on, a loop counter stays
//! a constant even after a `break` that depends on the inputs.

mod bounds;
mod expression;
mod flow;
mod memory;
mod operators;
mod pointer;
mod ports;
mod statement;
mod store;

use cranelift_entity::{PrimaryMap, SecondaryMap};
use itertools::Itertools;
use smallvec::SmallVec;

use crate::c::rules::Rules;
use crate::c::tree::{ExprKind, FunctionId, Unit, VariableId};
use crate::ir::{Builder, Check, CheckKind, Design, Node, Piece};
use crate::source::{Error, Result, Span};
use flow::{Exit, Path};
use memory::{Object, ObjectId};
use pointer::{Pointer, PointerId};
use store::{Cell, Store};

/// The scalars and pointers of a value, in the order of their addresses.
type Value = SmallVec<[Cell; 2]>;

struct Lowering<'a> {
    unit: &'a Unit,
    rules: &'a Rules,
    builder: Builder,
    path: Path,
    /// What must hold for the innermost loop, `switch` or call to run at all.
    outer_guard: Node,
    /// The paths that have jumped, and wait for their target.
    exits: Vec<Exit>,
    objects: PrimaryMap<ObjectId, Object<'a>>,
    next_address: u32,
    pointers: PrimaryMap<PointerId, Pointer>,
    /// No function is active twice, so a variable is one object at a time.
    variables: SecondaryMap<VariableId, Option<ObjectId>>,
    /// The automatic objects that are alive.
    locals: Vec<ObjectId>,
    /// The active functions, each with the object for its result.
    calls: Vec<(FunctionId, ObjectId)>,
    calls_made: u64,
    /// The places of the assignments whose values are being computed.
    assigned: Vec<PointerId>,
}

pub(super) fn lower(unit: &Unit, rules: &Rules, top: Option<&str>) -> Result<Design> {
    let top = top_function(unit, top)?;
    let mut builder = Builder::new(&unit[top].name);
    builder.module.span = unit[top].span;
    let always = builder.ones(1);
    let mut lowering = Lowering {
        unit,
        rules,
        builder,
        path: Path { store: Store::default(), guard: always },
        outer_guard: always,
        exits: Vec::new(),
        objects: PrimaryMap::new(),
        next_address: 0,
        pointers: PrimaryMap::new(),
        variables: SecondaryMap::new(),
        locals: Vec::new(),
        calls: Vec::new(),
        calls_made: 0,
        assigned: Vec::new(),
    };
    lowering.module(top)?;
    lowering.builder.finish().map_err(|error| error.or_at(unit[top].span))
}

/// The function that was asked for, or else the one that nothing calls.
fn top_function(unit: &Unit, wanted: Option<&str>) -> Result<FunctionId> {
    let defined = unit.functions.keys().filter(|&id| unit[id].body.is_some()).collect_vec();
    let list = |ids: &[FunctionId]| {
        let names = ids.iter().take(20).map(|&id| &*unit[id].name);
        names.chain((ids.len() > 20).then_some("...")).join(", ")
    };
    let Some(&last) = defined.last() else {
        return Err(Error::new("the file defines no function"));
    };
    if let Some(name) = wanted {
        return defined.iter().copied().find(|&id| *unit[id].name == *name).ok_or_else(|| {
            Error::new(format!("the file defines no function `{name}`"))
                .with_note(format!("its functions are {}", list(&defined)))
        });
    }
    let mut is_called: SecondaryMap<FunctionId, bool> = SecondaryMap::new();
    for expr in unit.exprs.values() {
        if let ExprKind::Call(function, _) = expr.kind {
            is_called[function] = true;
        }
    }
    let mut roots = defined.into_iter().filter(|&id| !is_called[id]).collect_vec();
    let is_helper = |id: &FunctionId| unit[*id].is_static || unit[*id].is_constexpr;
    if !roots.iter().all(is_helper) {
        roots.retain(|id| !is_helper(id));
    }
    match *roots {
        [] => Ok(last),
        [only] => Ok(only),
        _ => Err(Error::at(unit[roots[1]].span, "several functions could be the top")
            .with_note(format!("choose among {} with --top", list(&roots)))),
    }
}

impl Lowering<'_> {
    fn known(&self, flag: Node) -> Option<bool> {
        self.builder.as_constant(flag).map(|value| !value.is_zero())
    }

    /// Whether `condition` holds while this point of the program runs.
    fn reached_with(&mut self, condition: Node) -> Node {
        let reached = self.builder.and(self.outer_guard, self.path.guard);
        self.builder.and(reached, condition)
    }

    /// Has `eval` warn when `condition` holds here.
    fn undefined(&mut self, condition: Node, span: Span, message: impl FnOnce() -> Vec<Piece>) {
        if self.known(condition) != Some(false) {
            let fires = self.reached_with(condition);
            let (kind, label) = (CheckKind::Undefined, String::new());
            self.builder.check(Check { kind, fires, label, message: message(), span });
        }
    }

    /// Like `undefined`, but an error if it happens for every input.
    fn fault(&mut self, condition: Node, span: Span, message: impl Fn() -> String) -> Result<()> {
        let fires = self.reached_with(condition);
        if self.known(fires) == Some(true) {
            return Err(Error::at(span, message()));
        }
        self.undefined(condition, span, || vec![Piece::Text(message())]);
        Ok(())
    }

    fn check_size(&self, span: Span) -> Result<()> {
        self.rules.limits.check_nodes(self.builder.work(), span)
    }
}
