//! Which cells a loop may write, read off its text before its body is lowered.

use std::collections::BTreeSet;

use rustc_hash::FxHashSet;

use super::Lowering;
use super::cell::Cell;
use super::place::Place;
use crate::c::tree::{Constant, ExprId, ExprKind, Loop, StmtId, StmtKind, Unit, VariableId};
use crate::c::types::Type;
use crate::source::Result;
use crate::tpc::ir::Class;

/// What a loop, and the functions that it calls, do to variables.
#[derive(Default)]
struct Effects {
    /// The places that are assigned.
    targets: Vec<ExprId>,
    /// The places whose address is taken.
    exposed: Vec<ExprId>,
    /// The variables whose lives start inside.
    declared: FxHashSet<VariableId>,
    /// Whether a builtin gets a pointer, through which it may write.
    passes_pointer: bool,
    generates_address: bool,
}

pub(super) struct Assigned {
    pub(super) cells: BTreeSet<usize>,
    /// Whether a pointer that is null before the loop may get an address in global memory.
    pub(super) may_be_global: bool,
}

/// The cells that a place may be, within a variable or what a pointer points to.
struct Extent {
    whole: ExprId,
    first: usize,
    count: usize,
}

impl Extent {
    fn variable(&self, unit: &Unit) -> Option<VariableId> {
        match unit[self.whole].kind {
            ExprKind::Variable(variable) => Some(variable),
            _ => None,
        }
    }
}

impl Effects {
    fn of(unit: &Unit, statement: &Loop) -> Effects {
        let mut effects = Effects::default();
        let mut called = FxHashSet::default();
        let mut statements = vec![statement.body];
        let mut exprs: Vec<ExprId> =
            statement.condition.into_iter().chain(statement.step).collect();
        loop {
            if let Some(id) = statements.pop() {
                effects.visit_statement(unit, id, &mut statements, &mut exprs);
            } else if let Some(id) = exprs.pop() {
                effects.visit_expression(unit, id, &mut exprs);
                if let ExprKind::Call(function, _) = unit[id].kind
                    && called.insert(function)
                {
                    effects.declared.extend(&unit[function].parameters);
                    statements.extend(unit[function].body);
                }
            } else {
                return effects;
            }
        }
    }

    fn visit_statement(
        &mut self,
        unit: &Unit,
        id: StmtId,
        statements: &mut Vec<StmtId>,
        exprs: &mut Vec<ExprId>,
    ) {
        match &unit[id].kind {
            StmtKind::Expr(expr) | StmtKind::Return(Some(expr)) => exprs.push(*expr),
            StmtKind::Declare(variable) => {
                self.declared.insert(*variable);
                exprs.extend(unit[*variable].initialiser);
            }
            StmtKind::Block(body) => statements.extend(body),
            StmtKind::If { condition, then, otherwise } => {
                exprs.push(*condition);
                statements.extend(otherwise.iter().chain([then]));
            }
            StmtKind::Loop(inner) => {
                exprs.extend(inner.condition.into_iter().chain(inner.step));
                statements.push(inner.body);
            }
            StmtKind::Switch { value, arms } => {
                exprs.push(*value);
                statements.extend(arms.iter().flat_map(|arm| &arm.body));
            }
            _ => {}
        }
    }

    fn visit_expression(&mut self, unit: &Unit, id: ExprId, exprs: &mut Vec<ExprId>) {
        match &unit[id].kind {
            ExprKind::Assign { place, value, .. } => {
                self.targets.push(*place);
                exprs.extend([place, value]);
            }
            ExprKind::AddressOf(place) | ExprKind::Decay(place) => {
                self.exposed.push(*place);
                exprs.push(*place);
            }
            ExprKind::Builtin { name, arguments } => {
                self.generates_address |= name.ends_with("gen_addr");
                self.passes_pointer |= arguments.iter().any(|&argument| {
                    matches!(&unit[argument].ty, Type::Pointer(to) if matches!(to.ty, Type::Pointer(_)))
                });
                exprs.extend(arguments);
            }
            ExprKind::Deref(operand)
            | ExprKind::Member(operand, _)
            | ExprKind::Temporary(operand)
            | ExprKind::Convert(operand)
            | ExprKind::Reinterpret(operand)
            | ExprKind::Unary(_, operand) => exprs.push(*operand),
            ExprKind::Index(left, right)
            | ExprKind::Offset { pointer: left, count: right, .. }
            | ExprKind::Binary(_, left, right)
            | ExprKind::Logical { left, right, .. }
            | ExprKind::Comma(left, right) => exprs.extend([left, right]),
            ExprKind::Conditional { condition, then, otherwise } => {
                exprs.extend([condition, then, otherwise]);
            }
            ExprKind::Call(_, operands) | ExprKind::Print(operands) => exprs.extend(operands),
            ExprKind::Aggregate(parts) => exprs.extend(parts.iter().map(|part| part.1)),
            _ => {}
        }
    }
}

fn extent_of(unit: &Unit, mut place: ExprId) -> Extent {
    let (mut first, mut count) = (0, unit[place].ty.leaves());
    loop {
        place = match unit[place].kind {
            ExprKind::Member(base, position) => {
                let before = (0..position as u32).filter_map(|part| unit[base].ty.part(part));
                first += before.map(Type::leaves).sum::<u64>();
                base
            }
            ExprKind::Index(base, index) => {
                let known = match (&unit[base].ty, &unit[index].kind) {
                    (Type::Array(..), ExprKind::Constant(Constant::Int(at))) => {
                        u32::try_from(at).ok()
                    }
                    _ => None,
                };
                match known {
                    Some(at) => first += u64::from(at) * unit[place].ty.leaves(),
                    None => (first, count) = (0, unit[base].ty.leaves()),
                }
                base
            }
            _ => return Extent { whole: place, first: first as usize, count: count as usize },
        };
    }
}

/// The first cell of each object of type `wanted` in one of type `outer`.
fn find_objects(outer: &Type, wanted: &Type) -> Vec<usize> {
    let (mut found, mut pending) = (Vec::new(), vec![(outer, 0)]);
    while let Some((ty, mut first)) = pending.pop() {
        if ty == wanted {
            found.push(first);
        } else if !matches!(ty, Type::Vector(..)) {
            for part in (0..).map_while(|position| ty.part(position)) {
                pending.push((part, first));
                first += part.leaves() as usize;
            }
        }
    }
    found
}

impl Lowering<'_, '_> {
    /// The live cells that a loop may write.
    pub(super) fn cells_assigned_in(&mut self, statement: &Loop) -> Result<Assigned> {
        let unit = self.unit();
        let effects = Effects::of(unit, statement);
        let mut cells = BTreeSet::new();
        let reached = self.variables_reached(&effects);
        // The kinds of register that are written through a pointer, anywhere in a variable.
        let mut classes = FxHashSet::from_iter(effects.passes_pointer.then_some(Class::Scalar));
        for &target in &effects.targets {
            let extent @ Extent { whole, first, count } = extent_of(unit, target);
            if let Some(variable) = extent.variable(unit) {
                if !effects.declared.contains(&variable) {
                    cells.extend(self.cells_of(self.in_library, variable).skip(first).take(count));
                }
            } else if whole == target {
                classes.extend(self.leaves_of(&unit[target].ty)?.iter().map(|leaf| leaf.class));
            } else {
                // A write to a part leaves the other parts as they are.
                for &(in_library, id) in &reached {
                    let (all, ty) = (
                        self.cells_of(in_library, id),
                        &self.units[usize::from(in_library)][id].ty,
                    );
                    for start in find_objects(ty, &unit[whole].ty) {
                        cells.extend(all.clone().skip(start + first).take(count));
                    }
                    self.charge(all.len() as u64)?;
                }
            }
        }
        let all = reached.iter().flat_map(|&(in_library, id)| self.cells_of(in_library, id));
        cells.extend(all.filter(|&cell| classes.contains(&self.leaves[cell].class)));
        self.charge((self.cells.len() + effects.targets.len()) as u64)?;
        let is_global = |cell: &Cell| matches!(cell, Cell::Value(value) if self.code.class(*value) == Class::Address);
        Ok(Assigned {
            cells,
            may_be_global: effects.generates_address || self.cells.iter().any(is_global),
        })
    }

    /// The variables in cells that a pointer may point to during a loop.
    fn variables_reached(&self, effects: &Effects) -> FxHashSet<(bool, VariableId)> {
        let unit = self.unit();
        let exposed = (effects.exposed.iter())
            .filter_map(|&place| extent_of(unit, place).variable(unit))
            .filter(|variable| !effects.declared.contains(variable))
            .map(|variable| (self.in_library, variable));
        let pointed = self.cells.iter().filter_map(|cell| match cell {
            Cell::Pointer(_, owner) => *owner,
            _ => None,
        });
        exposed.chain(pointed).filter(|&(unit, id)| !self.cells_of(unit, id).is_empty()).collect()
    }

    /// The cells of a variable that is alive and may change.
    fn cells_of(&self, in_library: bool, id: VariableId) -> std::ops::Range<usize> {
        let variable = &self.units[usize::from(in_library)][id];
        match self.variables.get(&(in_library, id)) {
            Some(&Place::Cells(first, _)) if !variable.is_const => {
                first..(first + variable.ty.leaves() as usize).min(self.cells.len())
            }
            _ => 0..0,
        }
    }
}
