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

/// The condition under which a jump is taken.
#[derive(Clone, Copy)]
pub(super) enum When {
    True(Cell),
    False(Cell),
}

impl When {
    const ALWAYS: When = When::True(Cell::Constant(1));
}

/// A jump that waits for its label.
struct Edge {
    /// The chunk that ends just before the jump.
    chunk: usize,
    /// What the cells hold at the jump.
    cells: Vec<Cell>,
}

/// A label further on, and the jumps to it so far.
pub(super) struct Target {
    /// The statement that jumps there. The labels of an `if` or a `case` have none.
    jump: Option<Jump>,
    label: Label,
    /// How many cells are alive there.
    depth: usize,
    edges: Vec<Edge>,
}

impl Lowering<'_, '_> {
    /// Runs `inside`, and then frees the cells that it made.
    pub(super) fn with_scope<T>(
        &mut self,
        inside: impl FnOnce(&mut Self) -> Result<T>,
    ) -> Result<T> {
        let depth = self.cells.len();
        let result = inside(self)?;
        self.cells.truncate(depth);
        self.leaves.truncate(depth);
        Ok(result)
    }

    fn new_target(&mut self, jump: Option<Jump>) -> Target {
        Target { jump, label: self.code.new_label(), depth: self.cells.len(), edges: Vec::new() }
    }

    fn new_edge(&mut self, depth: usize) -> Edge {
        self.work += depth as u64 / 4;
        self.chunks.push(Vec::new());
        Edge { chunk: self.chunks.len() - 2, cells: self.cells[..depth].to_vec() }
    }

    fn jump_to(&mut self, target: &mut Target, when: When) {
        let jump = Op::control(Kind::Jump(target.label));
        let jump = match when {
            _ if !self.is_reached => return,
            When::True(Cell::Value(predicate)) => jump.when(predicate),
            When::False(Cell::Value(predicate)) => jump.unless(predicate),
            When::True(Cell::Constant(0)) => return,
            When::True(_) | When::False(Cell::Constant(0)) => jump,
            When::False(_) => return,
        };
        target.edges.push(self.new_edge(target.depth));
        self.is_reached = jump.predicate.is_some();
        self.append(jump);
    }

    pub(super) fn jump(&mut self, jump: Jump, when: When) {
        if let Some(place) = self.targets.iter().rposition(|target| target.jump == Some(jump)) {
            let mut target = self.targets.remove(place);
            self.jump_to(&mut target, when);
            self.targets.insert(place, target);
        }
    }

    /// How many jumps have gone to the targets that are open.
    pub(super) fn count_jumps(&self) -> usize {
        self.targets.iter().map(|target| target.edges.len()).sum()
    }

    /// Takes back the last `break`, and gives its op.
    pub(super) fn retract_break(&mut self) -> Option<&mut Op> {
        let target = self.targets.iter_mut().rfind(|target| target.jump == Some(Jump::Break))?;
        self.chunks[target.edges.pop()?.chunk + 1].first_mut()
    }

    /// A new joint for the cell at `position`, in the class of the first register among `cells`.
    pub(super) fn new_joint(
        &mut self,
        position: usize,
        cells: impl IntoIterator<Item = Cell>,
    ) -> Value {
        let held =
            |cell| if let Cell::Value(value) = cell { Some(self.code.class(value)) } else { None };
        let class: Class = cells.into_iter().find_map(held).unwrap_or(self.leaves[position].class);
        self.code.new_value(class)
    }

    /// Copies a joint into the cell at `position`, so that later writes to the joint leave it alone.
    pub(super) fn read_joint(&mut self, position: usize, joint: Value) {
        let value = self.code.new_value(self.code.class(joint));
        self.append(Op::copy(self.code.class(joint), value, joint));
        self.cells[position] = Cell::Value(value);
    }

    /// Places a label, and joins the cells that differ between the paths to it.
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
            edges.push(self.new_edge(depth));
        }
        self.is_reached = true;
        self.append(Op::control(Kind::Label(label)));
        for position in 0..depth {
            let arriving = edges.iter().map(|edge| edge.cells[position]);
            self.cells[position] = edges[0].cells[position];
            if !arriving.clone().all_equal() {
                let joint = self.new_joint(position, arriving);
                for edge in &edges {
                    let copy =
                        self.build_move(joint, edge.cells[position], self.leaves[position])?;
                    self.chunks[edge.chunk].push(copy.at(self.code.span));
                }
                self.read_joint(position, joint);
            }
        }
        Ok(())
    }

    /// Runs `inside`, in which a `jump` goes to the end of what it lowers.
    pub(super) fn with_target(
        &mut self,
        jump: Jump,
        inside: impl FnOnce(&mut Self) -> Result<()>,
    ) -> Result<()> {
        let target = self.new_target(Some(jump));
        self.targets.push(target);
        self.with_scope(inside)?;
        self.targets.pop().map_or(Ok(()), |target| self.arrive(target))
    }

    fn lower_branch(
        &mut self,
        condition: Cell,
        mut arm: impl FnMut(&mut Self, bool) -> Result<()>,
    ) -> Result<()> {
        let (mut otherwise, mut end) = (self.new_target(None), self.new_target(None));
        self.jump_to(&mut otherwise, When::False(condition));
        for (is_set, next) in [(true, Some(otherwise)), (false, None)] {
            if self.is_reached {
                self.with_scope(|this| arm(this, is_set))?;
            }
            if let Some(next) = next.filter(|next| !next.edges.is_empty()) {
                self.jump_to(&mut end, When::ALWAYS);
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
        let result = self.new_temporary(ty)?;
        self.lower_branch(condition, |this, is_set| {
            arm(this, is_set).and_then(|value| this.store(result, ty, &value))
        })?;
        self.load(result, ty)
    }

    pub(super) fn lower_statement(&mut self, id: StmtId) -> Result<()> {
        let unit = self.unit();
        if !self.is_reached {
            return Ok(());
        }
        self.set_span(unit[id].span);
        self.charge(1)?;
        let leave = |this: &mut Self, jump| {
            this.jump(jump, When::ALWAYS);
            Ok(())
        };
        with_stack(|| match unit[id].kind {
            StmtKind::Expr(expr) => self.with_scope(|this| this.lower_value(expr)).map(drop),
            StmtKind::Declare(variable) => self.declare(variable),
            StmtKind::Block(ref body) => self
                .with_scope(|this| body.iter().try_for_each(|&inner| this.lower_statement(inner))),
            StmtKind::If { condition, then, otherwise: None } => {
                let (condition, mut end) = (self.lower_to_cell(condition)?, self.new_target(None));
                self.jump_to(&mut end, When::False(condition));
                self.with_scope(|this| this.lower_statement(then))?;
                self.arrive(end)
            }
            StmtKind::If { condition, then, otherwise: Some(otherwise) } => {
                let condition = self.lower_to_cell(condition)?;
                self.lower_branch(condition, |this, is_set| {
                    this.lower_statement(if is_set { then } else { otherwise })
                })
            }
            StmtKind::Loop(ref statement) => {
                self.with_target(Jump::Break, |this| this.lower_loop(statement))
            }
            StmtKind::Switch { value, ref arms } => {
                self.with_target(Jump::Break, |this| this.lower_switch(value, arms))
            }
            StmtKind::Break => leave(self, Jump::Break),
            StmtKind::Continue => leave(self, Jump::Continue),
            StmtKind::Return(value) => {
                if let (Some(value), Some(&ActiveCall { result, .. })) = (value, self.calls.last())
                {
                    let cells = self.lower_value(value)?;
                    self.store(result, &unit[value].ty, &cells)?;
                }
                leave(self, Jump::Return)
            }
            #[allow(unreachable_patterns)]
            _ => self.error("this kind of statement is not supported in TPC-C"),
        })
    }

    fn lower_switch(&mut self, value: ExprId, arms: &[SwitchArm]) -> Result<()> {
        let (unit, leaf, value) =
            (self.unit(), self.leaf(&self.unit()[value].ty)?, self.lower_to_cell(value)?);
        // A variable lives on into the later arms, which may be entered past its declaration.
        for statement in arms.iter().flat_map(|arm| &arm.body) {
            if let StmtKind::Declare(variable) = unit[*statement].kind {
                self.allocate(variable)?;
            }
        }
        let mut entries = arms.iter().map(|_| self.new_target(None)).collect_vec();
        for (arm, entry) in arms.iter().zip(&mut entries) {
            for case in &arm.cases {
                let case = Cell::Constant(encode(&Constant::Int(case.clone()), leaf.element));
                let is_equal = self.operate(BinaryOp::Eq, value, case, leaf)?;
                self.jump_to(entry, When::True(is_equal));
            }
        }
        match arms.iter().position(|arm| arm.is_default) {
            Some(default) => self.jump_to(&mut entries[default], When::ALWAYS),
            None => self.jump(Jump::Break, When::ALWAYS),
        }
        for (arm, entry) in arms.iter().zip(entries) {
            self.arrive(entry)?;
            for &statement in &arm.body {
                match unit[statement].kind {
                    StmtKind::Declare(variable) if self.is_reached => self.initialise(variable)?,
                    _ => self.lower_statement(statement)?,
                }
            }
        }
        Ok(())
    }
}
