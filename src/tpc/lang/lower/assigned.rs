//! Which cells a loop may write, read off its text before its body is lowered.

use std::collections::BTreeSet;

use rustc_hash::FxHashSet;

use super::cell::Cell;
use super::place::{Place, cells_before};
use super::{Lowering, VariableKey};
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
            ExprKind::Aggregate(parts) => exprs.extend(parts.iter().map(|&(_, part)| part)),
            _ => {}
        }
    }
}

fn extent_of(unit: &Unit, mut place: ExprId) -> Extent {
    let (mut first, mut count) = (0, unit[place].ty.leaves());
    loop {
        place = match unit[place].kind {
            ExprKind::Member(base, position) => {
                first += cells_before(&unit[base].ty, position as u32);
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
        let reached = self.find_pointed_variables(&effects);
        // The kinds of register that are written through a pointer, anywhere in a variable.
        let mut classes: FxHashSet<Class> =
            effects.passes_pointer.then_some(Class::Scalar).into_iter().collect();
        for &target in &effects.targets {
            let extent @ Extent { whole, first, count } = extent_of(unit, target);
            if let Some(variable) = extent.variable(unit) {
                if !effects.declared.contains(&variable) {
                    cells.extend(self.cells_of(self.key(variable)).skip(first).take(count));
                }
            } else if whole == target {
                classes.extend(self.leaves_of(&unit[target].ty)?.iter().map(|leaf| leaf.class));
            } else {
                // A write to a part leaves the other parts as they are.
                for &key in &reached {
                    let all = self.cells_of(key);
                    let ty = &self.units.get(key.origin)[key.id].ty;
                    for start in find_objects(ty, &unit[whole].ty) {
                        cells.extend(all.clone().skip(start + first).take(count));
                    }
                    self.charge(all.len() as u64)?;
                }
            }
        }
        let all = reached.iter().flat_map(|&key| self.cells_of(key));
        cells.extend(all.filter(|&cell| classes.contains(&self.leaves[cell].class)));
        self.charge((self.cells.len() + effects.targets.len()) as u64)?;
        let is_global = |cell: &Cell| match *cell {
            Cell::Value(value) => self.code.class(value) == Class::Address,
            _ => false,
        };
        Ok(Assigned {
            cells,
            may_be_global: effects.generates_address || self.cells.iter().any(is_global),
        })
    }

    /// The variables that a pointer may point to during a loop, of those that are held in cells.
    fn find_pointed_variables(&self, effects: &Effects) -> FxHashSet<VariableKey> {
        let unit = self.unit();
        let exposed = (effects.exposed.iter())
            .filter_map(|&place| extent_of(unit, place).variable(unit))
            .filter(|variable| !effects.declared.contains(variable))
            .map(|variable| self.key(variable));
        let pointed = self.cells.iter().filter_map(|cell| match cell {
            Cell::Pointer(_, owner) => *owner,
            _ => None,
        });
        exposed.chain(pointed).filter(|&key| !self.cells_of(key).is_empty()).collect()
    }

    /// The cells of a variable that is alive and may change.
    fn cells_of(&self, key: VariableKey) -> std::ops::Range<usize> {
        let variable = &self.units.get(key.origin)[key.id];
        match self.variables.get(&key) {
            Some(&Place::Cells(first, _)) if !variable.is_const => {
                first..(first + variable.ty.leaves() as usize).min(self.cells.len())
            }
            _ => 0..0,
        }
    }
}
