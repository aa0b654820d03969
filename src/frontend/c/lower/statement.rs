//! Statements and calls.

use itertools::Itertools;

use super::bounds::is_never_set;
use super::flow::{Jump, Path};
use super::memory::Kind;
use super::store::Cell;
use super::{Lowering, Value};
use crate::c::tree::{Constant, ExprId, FunctionId, Loop, StmtId, StmtKind, SwitchArm};
use crate::ir::Op;
use crate::limits::with_stack;
use crate::source::{Error, Result, Span};

/// An iteration that the inputs may end counts as this many, since each keeps a path waiting.
const UNCERTAIN_TRIP: u64 = 16;

impl Lowering<'_> {
    fn statement(&mut self, id: StmtId) -> Result<()> {
        let (unit, span) = (self.unit, self.unit[id].span);
        if !self.is_reached() {
            return Ok(());
        }
        self.builder.at(span, "");
        self.builder.charge(1);
        self.check_size(span)?;
        with_stack(|| match unit[id].kind {
            StmtKind::Expr(expr) => self.value(expr).map(drop),
            StmtKind::Declare(id) => {
                self.builder.at(span, &unit[id].name);
                self.variables[id] = None;
                let object = self.variable(id, span)?;
                let value =
                    unit[id].initialiser.map(|initialiser| self.value(initialiser)).transpose()?;
                self.fill(object, &value.unwrap_or_default());
                Ok(())
            }
            StmtKind::Block(ref body) => {
                self.scoped(|this| body.iter().try_for_each(|&it| this.statement(it)))
            }
            StmtKind::If { condition, then, otherwise } => {
                let condition = self.scalar(condition)?;
                let arm = |is_set: bool| if is_set { Some(then) } else { otherwise };
                self.fork(condition, |this, is_set| {
                    arm(is_set).map_or(Ok(()), |it| this.statement(it))
                })
                .map(drop)
            }
            StmtKind::Loop(ref looped) => {
                self.region(Jump::Break, |this| this.unroll(looped, span))
            }
            StmtKind::Switch { value, ref arms } => {
                self.region(Jump::Break, |this| this.scoped(|it| it.switch(value, arms)))
            }
            StmtKind::Break | StmtKind::Continue => {
                self.jump(if matches!(unit[id].kind, StmtKind::Break) {
                    Jump::Break
                } else {
                    Jump::Continue
                });
                Ok(())
            }
            StmtKind::Return(value) => {
                if let (Some(value), Some(&(function, result))) = (value, self.calls.last()) {
                    self.builder.at(span, &unit[function].name);
                    let value = self.value(value)?;
                    self.fill(result, &value);
                }
                self.jump(Jump::Return);
                Ok(())
            }
        })
    }

    fn unroll(&mut self, looped: &Loop, span: Span) -> Result<()> {
        let (mut trips, mut tests) = (0, looped.tests_first);
        while self.is_reached() {
            let waiting = self.exits.len();
            if let Some(condition) = looped.condition.filter(|_| tests) {
                let goes_on = self.scalar(condition)?;
                let ends = match is_never_set(&self.builder.module, goes_on) {
                    true => self.builder.ones(1),
                    false => self.builder.not(goes_on),
                };
                self.jump_if(ends, Jump::Break);
            }
            if !self.is_reached() {
                break;
            }
            let too_long =
                |error: Error| match error.message().contains("--max-nodes") && trips > 1000 {
                    true => error.with_note_at(
                        span,
                        format!("this loop has not ended after {trips} iterations"),
                    ),
                    false => error,
                };
            self.region(Jump::Continue, |this| this.statement(looped.body)).map_err(too_long)?;
            if let Some(step) = looped.step.filter(|_| self.is_reached()) {
                self.value(step)?;
            }
            trips += if self.exits.len() > waiting { UNCERTAIN_TRIP } else { 1 };
            if self.is_reached() && trips > self.rules.limits.unroll {
                let limit = self.rules.limits.unroll;
                return Err(Error::at(
                    span,
                    format!("this loop has no bound within the limit of {limit} (--max-unroll)"),
                )
                .with_note(
                    "a loop is unrolled, so it must end for every input: add a constant bound",
                ));
            }
            tests = true;
        }
        Ok(())
    }

    fn switch(&mut self, value: ExprId, arms: &[SwitchArm]) -> Result<()> {
        let (ty, value) = (&self.unit[value].ty, self.scalar(value)?);
        let never = self.builder.zeros(1);
        let mut matches = |arm: &SwitchArm| {
            let cases = arm
                .cases
                .iter()
                .map(|case| self.constant(&Constant::Int(case.clone()), ty))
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
            arm.body.iter().try_for_each(|&statement| self.statement(statement))?;
        }
        if !arms.iter().any(|arm| arm.is_default) {
            self.join(Path { store: before, guard: has_none }, has_none);
        }
        Ok(())
    }

    pub(super) fn call(
        &mut self,
        id: FunctionId,
        arguments: Vec<Value>,
        span: Span,
    ) -> Result<Value> {
        let (unit, limits) = (self.unit, &self.rules.limits);
        let function = &unit[id];
        let Some(body) = function.body else {
            return Err(Error::at(
                span,
                format!("`{}` is declared, but never defined", function.name),
            ));
        };
        if let Some(first) = self.calls.iter().position(|call| call.0 == id) {
            let cycle = self.calls[first..]
                .iter()
                .map(|call| call.0)
                .chain([id])
                .map(|it| &unit[it].name)
                .join(" -> ");
            return Err(Error::at(span, format!("recursion is not supported: {cycle}")));
        }
        self.calls_made += 1;
        limits.check_expansion(self.calls_made, span)?;
        limits.check_nesting(self.calls.len(), span)?;
        let cells = self.cells(&function.result, span)?;
        self.scoped(|this| {
            let result = this.allocate("", cells, Kind::Automatic);
            this.calls.push((id, result));
            this.region(Jump::Return, |this| {
                this.scoped(|this| {
                    for (&parameter, value) in function.parameters.iter().zip(&arguments) {
                        let object =
                            this.object_with(&unit[parameter].name, value, Kind::Automatic);
                        this.variables[parameter] = Some(object);
                    }
                    this.statement(body)?;
                    // Only falling off the end on every path is certain to be a mistake.
                    let always = this.builder.ones(1);
                    let is_missing = cells > 0 && this.is_reached();
                    let message = || format!("`{}` ends without returning a value", function.name);
                    if is_missing { this.fault(always, function.span, message) } else { Ok(()) }
                })
            })?;
            this.calls.pop();
            let value = this.contents(result);
            if let ([Cell::Bits(node)], false) = (&*value, this.calls.is_empty()) {
                this.builder.name(*node, &function.name);
            }
            Ok(value)
        })
    }
}
