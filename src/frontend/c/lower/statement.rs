//! Statements.

use itertools::Itertools;

use super::context::{Jump, Lowering, Path};
use crate::c::tree::{Constant, ExprId, StmtId, StmtKind, SwitchArm};
use crate::ir::Op;
use crate::limits::with_stack;
use crate::source::{Result, Span};

impl Lowering<'_> {
    pub(super) fn run_statement(&mut self, id: StmtId) -> Result<()> {
        let (unit, span) = (self.unit, self.blame(self.unit[id].span));
        let is_labelled = !unit.labelled.is_empty() && unit.labelled.contains(&id);
        match unit[id].kind {
            _ if self.is_reached() => {}
            // A `switch` or a `goto` can jump over a declaration.
            StmtKind::Declare(variable) => return self.declare(variable, span).map(drop),
            StmtKind::Block(_) | StmtKind::If { .. } | StmtKind::Label(_) if is_labelled => {}
            _ => return Ok(()),
        }
        self.builder.at(span, "");
        self.builder.charge(1);
        self.check_size(span)?;
        with_stack(|| self.run_by_kind(&unit[id].kind, is_labelled, span))
    }

    fn run_by_kind(&mut self, kind: &StmtKind, is_labelled: bool, span: Span) -> Result<()> {
        let unit = self.unit;
        match *kind {
            StmtKind::Expr(expr) => self.discard(expr),
            StmtKind::Declare(id) => {
                self.builder.at(span, &unit[id].name);
                let object = self.declare(id, span)?;
                unit[id].initialiser.map_or(Ok(()), |value| self.initialise(object, value))
            }
            StmtKind::Block(ref body) => {
                self.in_scope(|this| body.iter().try_for_each(|&inner| this.run_statement(inner)))
            }
            StmtKind::If { condition, then, otherwise } if is_labelled => {
                self.branch_with_labels(condition, then, otherwise)
            }
            StmtKind::If { condition, then, otherwise } => {
                let condition = self.lower_scalar(condition)?;
                let run_arm = |this: &mut Self, is_set: bool| {
                    let arm = if is_set { Some(then) } else { otherwise };
                    arm.map_or(Ok(()), |arm| this.run_statement(arm))
                };
                self.fork(condition, run_arm).map(drop)
            }
            StmtKind::Loop(ref the_loop) => {
                self.run_region(Jump::Break, |this| this.unroll(the_loop, span))
            }
            StmtKind::Switch { value, ref arms } => self
                .run_region(Jump::Break, |this| this.in_scope(|this| this.run_switch(value, arms))),
            StmtKind::Label(label) => self.join_jumps(Jump::Goto(label)),
            StmtKind::Goto(label) => self.run_jump(Jump::Goto(label), None, span),
            StmtKind::Break => self.run_jump(Jump::Break, None, span),
            StmtKind::Continue => self.run_jump(Jump::Continue, None, span),
            StmtKind::Return(value) => self.run_jump(Jump::Return, value, span),
        }
    }

    /// A `goto`, a `break`, a `continue`, or a `return` with perhaps its `result`.
    fn run_jump(&mut self, jump: Jump, result: Option<ExprId>, span: Span) -> Result<()> {
        if let (Some(result), Some(&frame)) = (result, self.frames.last()) {
            let name = &self.unit[frame.function].name;
            let is_identifier = !name.contains('(') && !name.starts_with("operator");
            self.builder.at(span, if is_identifier { name } else { "" });
            let value = self.lower_value(result)?;
            self.fill(frame.result, &value);
        }
        let always = self.builder.ones(1);
        self.jump_if(always, jump, span);
        Ok(())
    }

    /// An `if` whose arms a `goto` may enter, so that its condition does not tell them apart.
    fn branch_with_labels(
        &mut self,
        condition: ExprId,
        then: StmtId,
        otherwise: Option<StmtId>,
    ) -> Result<()> {
        let condition =
            if self.is_reached() { self.lower_scalar(condition)? } else { self.path.guard };
        let inverse = self.builder.not(condition);
        let other = Path {
            store: self.path.store.clone(),
            guard: self.builder.and(self.path.guard, inverse),
        };
        self.path.guard = self.builder.and(self.path.guard, condition);
        self.run_statement(then)?;
        let taken = std::mem::replace(&mut self.path, other);
        otherwise.map_or(Ok(()), |otherwise| self.run_statement(otherwise))?;
        let is_taken = taken.guard;
        self.join(taken, is_taken);
        Ok(())
    }

    fn run_switch(&mut self, value: ExprId, arms: &[SwitchArm]) -> Result<()> {
        let (ty, value) = (&self.unit[value].ty, self.lower_scalar(value)?);
        let never = self.builder.zeros(1);
        let mut matches = |arm: &SwitchArm| {
            let cases = arm
                .cases
                .iter()
                .map(|case| self.build_constant(&Constant::Int(case.clone()), ty))
                .collect_vec();
            let tests = cases.into_iter().map(|case| self.builder.eq(value, case)).collect_vec();
            self.builder.tree(Op::Or, &tests).unwrap_or(never)
        };
        let entries = arms.iter().map(&mut matches).collect_vec();
        let has_case = self.builder.tree(Op::Or, &entries).unwrap_or(never);
        let has_none = self.builder.not(has_case);
        let before = self.path.store.clone();
        self.path.guard = never;
        for (arm, entry) in arms.iter().zip(entries) {
            let guard = if arm.is_default { self.builder.or(entry, has_none) } else { entry };
            self.join(Path { store: before.clone(), guard }, guard);
            arm.body.iter().try_for_each(|&statement| self.run_statement(statement))?;
        }
        if !arms.iter().any(|arm| arm.is_default) {
            self.join(Path { store: before, guard: has_none }, has_none);
        }
        Ok(())
    }
}
