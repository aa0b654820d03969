//! Statements, jumps, and the copies that join paths.

use itertools::Itertools;

use super::cell::{Cell, Cells, encode};
use super::{ActiveCall, Lowering};
use crate::c::tree::{BinaryOp, Constant, ExprId, StmtId, StmtKind, SwitchArm};
use crate::c::types::Type;
use crate::limits::with_stack;
use crate::source::Result;
use crate::tpc::ir::{Class, Kind, Label, Op, Value};

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Jump {
    Break,
    Continue,
    Return,
}

/// A jump that waits for its label.
struct Edge {
    /// The chunk that ends just before the jump.
    chunk: usize,
    cells: Vec<Cell>,
}

/// A label further on, and the jumps to it so far.
pub(super) struct Target {
    /// The statement that goes there, if any does.
    jump: Option<Jump>,
    label: Label,
    /// The cells that are alive there.
    depth: usize,
    edges: Vec<Edge>,
}

impl Lowering<'_, '_> {
    pub(super) fn scoped<T>(&mut self, inside: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        let depth = self.cells.len();
        let result = inside(self)?;
        self.cells.truncate(depth);
        self.leaves.truncate(depth);
        Ok(result)
    }

    fn target(&mut self, jump: Option<Jump>) -> Target {
        Target { jump, label: self.code.new_label(), depth: self.cells.len(), edges: Vec::new() }
    }

    fn edge(&mut self, depth: usize) -> Edge {
        self.work += depth as u64 / 4;
        self.chunks.push(Vec::new());
        Edge { chunk: self.chunks.len() - 2, cells: self.cells[..depth].to_vec() }
    }

    /// Jumps if the predicate has the value `when`.
    fn jump_to(&mut self, target: &mut Target, predicate: Cell, when: bool) {
        let jump = Op::control(Kind::Jump(target.label));
        let jump = match predicate {
            _ if !self.is_reached => return,
            Cell::Value(predicate) if when => jump.when(predicate),
            Cell::Value(predicate) => jump.unless(predicate),
            known if (known == Cell::Constant(0)) == when => return,
            _ => jump,
        };
        target.edges.push(self.edge(target.depth));
        self.is_reached = jump.predicate.is_some();
        self.append(jump);
    }

    pub(super) fn jump(&mut self, jump: Jump, predicate: Cell, when: bool) {
        if let Some(place) = self.targets.iter().rposition(|target| target.jump == Some(jump)) {
            let mut target = self.targets.remove(place);
            self.jump_to(&mut target, predicate, when);
            self.targets.insert(place, target);
        }
    }

    /// How many jumps have gone to the targets that are open.
    pub(super) fn jumps_made(&self) -> usize {
        self.targets.iter().map(|target| target.edges.len()).sum()
    }

    /// Takes back the last `break`, and gives its op.
    pub(super) fn retract_break(&mut self) -> Option<&mut Op> {
        let target = self.targets.iter_mut().rfind(|target| target.jump == Some(Jump::Break))?;
        self.chunks[target.edges.pop()?.chunk + 1].first_mut()
    }

    /// A register of the class that suits what a cell may hold.
    pub(super) fn joint(
        &mut self,
        position: usize,
        cells: impl IntoIterator<Item = Cell>,
    ) -> Value {
        let held =
            |cell| if let Cell::Value(value) = cell { Some(self.code.class(value)) } else { None };
        let class: Class = cells.into_iter().find_map(held).unwrap_or(self.leaves[position].class);
        self.code.new_value(class)
    }

    /// Makes a cell the present value of a register that is written in several places.
    pub(super) fn take_from(&mut self, position: usize, joint: Value) {
        let value = self.code.new_value(self.code.class(joint));
        self.append(Op::copy(self.code.class(joint), value, joint));
        self.cells[position] = Cell::Value(value);
    }

    fn arrive(&mut self, Target { label, depth, mut edges, .. }: Target) -> Result<()> {
        // A jump to the very next op is no jump.
        if let (Some(last), [.., tail]) = (edges.last(), &self.chunks[..])
            && !self.is_reached
            && last.chunk + 2 == self.chunks.len()
            && tail.len() == 1
        {
            self.cells[..depth].copy_from_slice(&last.cells);
            self.is_reached = true;
            self.chunks.pop();
            edges.pop();
        }
        if edges.is_empty() {
            return Ok(());
        }
        if self.is_reached {
            edges.push(self.edge(depth));
        }
        self.is_reached = true;
        self.append(Op::control(Kind::Label(label)));
        for position in 0..depth {
            let arriving = edges.iter().map(|edge| edge.cells[position]);
            self.cells[position] = edges[0].cells[position];
            if !arriving.clone().all_equal() {
                let joint = self.joint(position, arriving);
                for edge in &edges {
                    let copy =
                        self.assignment(joint, edge.cells[position], self.leaves[position])?;
                    self.chunks[edge.chunk].push(copy.at(self.code.span));
                }
                self.take_from(position, joint);
            }
        }
        Ok(())
    }

    /// Runs something at whose end the jumps of one kind arrive.
    pub(super) fn region(
        &mut self,
        jump: Jump,
        inside: impl FnOnce(&mut Self) -> Result<()>,
    ) -> Result<()> {
        let target = self.target(Some(jump));
        self.targets.push(target);
        self.scoped(inside)?;
        self.targets.pop().map_or(Ok(()), |target| self.arrive(target))
    }

    fn branch(
        &mut self,
        condition: Cell,
        mut arm: impl FnMut(&mut Self, bool) -> Result<()>,
    ) -> Result<()> {
        let (mut otherwise, mut end) = (self.target(None), self.target(None));
        self.jump_to(&mut otherwise, condition, false);
        for (is_set, next) in [(true, Some(otherwise)), (false, None)] {
            if self.is_reached {
                self.scoped(|this| arm(this, is_set))?;
            }
            if let Some(next) = next.filter(|next| !next.edges.is_empty()) {
                self.jump_to(&mut end, Cell::Constant(1), true);
                self.arrive(next)?;
            } else {
                break;
            }
        }
        self.arrive(end)
    }

    pub(super) fn branch_for_value(
        &mut self,
        condition: Cell,
        ty: &Type,
        mut arm: impl FnMut(&mut Self, bool) -> Result<Cells>,
    ) -> Result<Cells> {
        let result = self.temporary(ty)?;
        self.branch(condition, |this, is_set| {
            arm(this, is_set).and_then(|value| this.store(result, ty, &value))
        })?;
        self.load(result, ty)
    }

    pub(super) fn statement(&mut self, id: StmtId) -> Result<()> {
        let unit = self.unit();
        if !self.is_reached {
            return Ok(());
        }
        self.at(unit[id].span);
        self.charge(1)?;
        let leave = |this: &mut Self, jump| {
            this.jump(jump, Cell::Constant(1), true);
            Ok(())
        };
        with_stack(|| match unit[id].kind {
            StmtKind::Expr(expr) => self.scoped(|this| this.value(expr)).map(drop),
            StmtKind::Declare(variable) => self.declare(variable),
            StmtKind::Block(ref body) => {
                self.scoped(|this| body.iter().try_for_each(|&it| this.statement(it)))
            }
            StmtKind::If { condition, then, otherwise: None } => {
                let (condition, mut end) = (self.single_cell(condition)?, self.target(None));
                self.jump_to(&mut end, condition, false);
                self.scoped(|this| this.statement(then))?;
                self.arrive(end)
            }
            StmtKind::If { condition, then, otherwise: Some(otherwise) } => {
                let condition = self.single_cell(condition)?;
                self.branch(condition, |this, is_set| {
                    this.statement(if is_set { then } else { otherwise })
                })
            }
            StmtKind::Loop(ref statement) => {
                self.region(Jump::Break, |this| this.lower_loop(statement))
            }
            StmtKind::Switch { value, ref arms } => {
                self.region(Jump::Break, |this| this.switch(value, arms))
            }
            StmtKind::Break => leave(self, Jump::Break),
            StmtKind::Continue => leave(self, Jump::Continue),
            StmtKind::Return(value) => {
                if let (Some(value), Some(&ActiveCall { result, .. })) = (value, self.calls.last())
                {
                    let cells = self.value(value)?;
                    self.store(result, &unit[value].ty, &cells)?;
                }
                leave(self, Jump::Return)
            }
            #[allow(unreachable_patterns)]
            _ => self.error("this kind of statement is not supported in TPC-C"),
        })
    }

    fn switch(&mut self, value: ExprId, arms: &[SwitchArm]) -> Result<()> {
        let (unit, leaf, value) =
            (self.unit(), self.leaf(&self.unit()[value].ty)?, self.single_cell(value)?);
        // A variable lives on into the later arms, which may be entered past its declaration.
        for statement in arms.iter().flat_map(|arm| &arm.body) {
            if let StmtKind::Declare(variable) = unit[*statement].kind {
                self.allocate(variable)?;
            }
        }
        let mut entries = arms.iter().map(|_| self.target(None)).collect_vec();
        for (arm, entry) in arms.iter().zip(&mut entries) {
            for case in &arm.cases {
                let case = Cell::Constant(encode(&Constant::Int(case.clone()), leaf.element));
                let is_equal = self.operate(BinaryOp::Eq, value, case, leaf)?;
                self.jump_to(entry, is_equal, true);
            }
        }
        match arms.iter().position(|arm| arm.is_default) {
            Some(default) => self.jump_to(&mut entries[default], Cell::Constant(1), true),
            None => self.jump(Jump::Break, Cell::Constant(1), true),
        }
        for (arm, entry) in arms.iter().zip(entries) {
            self.arrive(entry)?;
            for &statement in &arm.body {
                match unit[statement].kind {
                    StmtKind::Declare(variable) if self.is_reached => self.initialise(variable)?,
                    _ => self.statement(statement)?,
                }
            }
        }
        Ok(())
    }
}
