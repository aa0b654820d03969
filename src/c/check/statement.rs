//! Statements.

use rustc_hash::FxHashSet;

use super::Checker;
use crate::c::syntax::{self, Stmt as Written};
use crate::c::tree::{ExprId, Loop, Stmt, StmtId, StmtKind, SwitchArm};
use crate::c::types::Type;
use crate::limits::with_stack;
use crate::source::{Error, Result, Span};

impl Checker<'_> {
    pub(super) fn statements(&mut self, written: &[syntax::StmtId]) -> Result<Vec<StmtId>> {
        let mut block = Vec::new();
        written.iter().try_for_each(|&stmt| self.statement(stmt, &mut block))?;
        Ok(block)
    }

    /// The statement that an `if` or a loop controls.
    fn body(&mut self, written: syntax::StmtId) -> Result<StmtId> {
        let (stmt, span) = &self.syntax.stmts[written];
        let is_declaration = matches!(stmt, Written::Item(_));
        let block = if is_declaration {
            self.scoped(|this| this.statements(&[written]))?
        } else {
            self.statements(&[written])?
        };
        Ok(match block[..] {
            [only] if !is_declaration => only,
            _ => self.unit.stmts.push(Stmt { kind: StmtKind::Block(block), span: *span }),
        })
    }

    fn statement(&mut self, written: syntax::StmtId, block: &mut Vec<StmtId>) -> Result<()> {
        let (stmt, span) = &self.syntax.stmts[written];
        let kind = match *stmt {
            Written::Item(ref item) => return self.item(item, block),
            Written::Expr(expr) => StmtKind::Expr(self.expr(expr)?),
            Written::Block(ref body) => {
                StmtKind::Block(with_stack(|| self.scoped(|this| this.statements(body)))?)
            }
            Written::If(condition, then, otherwise) => with_stack(|| -> Result<_> {
                let (condition, then) = (self.condition(condition)?, self.body(then)?);
                Ok(StmtKind::If {
                    condition,
                    then,
                    otherwise: otherwise.map(|otherwise| self.body(otherwise)).transpose()?,
                })
            })?,
            Written::Loop { first, condition, step, body, tests_first, unroll } => {
                self.scoped(|this| {
                    let mut block = this.statements(first.as_slice())?;
                    let condition =
                        condition.map(|condition| this.condition(condition)).transpose()?;
                    let step = step.map(|step| this.expr(step)).transpose()?;
                    let outer = std::mem::replace(&mut this.in_loop, true);
                    let body = with_stack(|| this.body(body))?;
                    this.in_loop = outer;
                    block.push(this.unit.stmts.push(Stmt {
                        kind: StmtKind::Loop(Loop { condition, step, body, tests_first, unroll }),
                        span: *span,
                    }));
                    Ok(StmtKind::Block(block))
                })?
            }
            Written::Switch(value, ref body) => with_stack(|| self.switch(value, body))?,
            Written::Label(_) if self.in_switch => {
                return Err(Error::at(
                    *span,
                    "a label nested in another statement of its switch is not supported",
                ));
            }
            Written::Label(_) => return Err(Error::at(*span, "this label is outside a switch")),
            Written::Break if self.in_loop || self.in_switch => StmtKind::Break,
            Written::Break => return Err(Error::at(*span, "`break` outside a loop or a switch")),
            Written::Continue if self.in_loop => StmtKind::Continue,
            Written::Continue => return Err(Error::at(*span, "`continue` outside a loop")),
            Written::Return(value) => StmtKind::Return(self.returned(value, *span, block)?),
        };
        block.push(self.unit.stmts.push(Stmt { kind, span: *span }));
        Ok(())
    }

    fn returned(
        &mut self,
        value: Option<syntax::ExprId>,
        span: Span,
        block: &mut Vec<StmtId>,
    ) -> Result<Option<ExprId>> {
        match (value, self.result.clone()) {
            (None, Type::Void) => Ok(None),
            (None, result) => Err(Error::at(
                span,
                format!("this function must return a value of type `{result}`"),
            )),
            (Some(value), Type::Void) => {
                let value = self.expr(value)?;
                if *self.ty(value) != Type::Void {
                    return Err(Error::at(
                        self.span(value),
                        "a `void` function cannot return a value",
                    ));
                }
                block.push(self.unit.stmts.push(Stmt { kind: StmtKind::Expr(value), span }));
                Ok(None)
            }
            (Some(value), result) => self.initialiser(&result, value).map(Some),
        }
    }

    fn switch(&mut self, value: syntax::ExprId, body: &[syntax::StmtId]) -> Result<StmtKind> {
        let value = self.value(value)?;
        let value = self.promote(value);
        let Type::Int(int) = *self.ty(value) else {
            return Err(Error::at(
                self.span(value),
                format!("a switch needs an integer, not `{}`", self.ty(value)),
            ));
        };
        let outer = std::mem::replace(&mut self.in_switch, true);
        let arms = self.scoped(|this| {
            // The first arm holds what comes before any label.
            let (mut arms, mut arm, mut seen) =
                (Vec::new(), SwitchArm::default(), FxHashSet::default());
            for &stmt in body {
                let (Written::Label(label), span) = this.syntax.stmts[stmt] else {
                    this.statement(stmt, &mut arm.body)?;
                    continue;
                };
                if !arm.body.is_empty() {
                    arms.push(std::mem::take(&mut arm));
                }
                let written =
                    label.map(|label| this.integer_constant(label, "a case")).transpose()?;
                let case = written.clone().map(|case| int.format().wrap(case));
                if let (Some(written), Some(case)) = (&written, &case)
                    && written != case
                {
                    this.warn(
                        span,
                        format!(
                            "the case {written} does not fit `{}`, and becomes {case}",
                            Type::Int(int)
                        ),
                    );
                }
                if !seen.insert(case.clone()) {
                    let label = case.map_or("a default".into(), |case| format!("the case {case}"));
                    return Err(Error::at(span, format!("this switch already has {label}")));
                }
                arm.is_default |= case.is_none();
                arm.cases.extend(case);
            }
            arms.push(arm);
            Ok(arms)
        })?;
        self.in_switch = outer;
        Ok(StmtKind::Switch { value, arms })
    }
}
