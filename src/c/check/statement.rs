//! Statements.

use num_bigint::BigInt;
use num_traits::{ToPrimitive, Zero};
use rustc_hash::FxHashSet;

use super::symbols::Operand;
use super::{AwaitedLabel, Checker};
use crate::c::syntax::{self, CaseRange, Located, Name, Stmt as Written};
use crate::c::tree::{ExprId, LabelId, Loop, Stmt, StmtId, StmtKind, SwitchArm};
use crate::c::types::{IntType, Type};
use crate::limits::with_stack;
use crate::source::{Error, Result, Span};

/// The most values in one `case first ... last:`, each of which is compared.
const MAX_CASE_RANGE: u32 = 1 << 16;

impl Checker<'_> {
    pub(super) fn check_statements(&mut self, written: &[syntax::StmtId]) -> Result<Vec<StmtId>> {
        let mut block = Vec::new();
        written.iter().try_for_each(|&stmt| self.check_statement(stmt, &mut block))?;
        Ok(block)
    }

    /// Adds a statement. `labels` is how many had been placed at its start, so any more are in it.
    pub(super) fn add_statement(&mut self, kind: StmtKind, labels: usize, span: Span) -> StmtId {
        let id = self.unit.stmts.push(Stmt { kind, span });
        if self.body.labels_placed > labels {
            self.unit.labelled.insert(id);
        }
        id
    }

    /// The statement that an `if` or a loop controls.
    fn check_controlled(&mut self, written: syntax::StmtId) -> Result<StmtId> {
        let Located { kind: stmt, span } = &self.syntax.stmts[written];
        let labels = self.body.labels_placed;
        let is_declaration = matches!(stmt, Written::Item(_));
        let block = if is_declaration {
            self.in_block_scope(|this| this.check_statements(&[written]))?
        } else {
            self.check_statements(&[written])?
        };
        Ok(match block[..] {
            [only] if !is_declaration => only,
            _ => self.add_statement(StmtKind::Block(block), labels, *span),
        })
    }

    pub(super) fn check_loop_body(&mut self, written: syntax::StmtId) -> Result<StmtId> {
        let outer = std::mem::replace(&mut self.body.in_loop, true);
        let body = with_stack(|| self.check_controlled(written));
        self.body.in_loop = outer;
        body
    }

    fn check_statement(&mut self, written: syntax::StmtId, block: &mut Vec<StmtId>) -> Result<()> {
        let Located { kind: stmt, span } = &self.syntax.stmts[written];
        let labels = self.body.labels_placed;
        let kind = match *stmt {
            Written::Item(ref item) => return self.check_item(item, block),
            Written::Expr(expr) => StmtKind::Expr(self.check_discarded(expr)?),
            Written::Block(ref body) => StmtKind::Block(with_stack(|| {
                self.in_block_scope(|this| this.check_statements(body))
            })?),
            Written::If { condition, then, otherwise, is_constexpr: true } => {
                let condition = self.check_condition(condition)?;
                let is_false =
                    self.evaluate_integer(condition, "the condition of `if constexpr`")?.is_zero();
                let chosen = if is_false { otherwise } else { Some(then) };
                StmtKind::Block(with_stack(|| {
                    chosen
                        .map(|chosen| self.check_controlled(chosen))
                        .into_iter()
                        .collect::<Result<_>>()
                })?)
            }
            Written::If { condition, then, otherwise, .. } => with_stack(|| -> Result<_> {
                let (condition, then) =
                    (self.check_condition(condition)?, self.check_controlled(then)?);
                let otherwise =
                    otherwise.map(|otherwise| self.check_controlled(otherwise)).transpose()?;
                Ok(StmtKind::If { condition, then, otherwise })
            })?,
            Written::Loop { first, condition, step, body, tests_first, unroll } => self
                .in_block_scope(|this| {
                    let mut block = this.check_statements(first.as_slice())?;
                    let condition =
                        condition.map(|condition| this.check_condition(condition)).transpose()?;
                    let step = step.map(|step| this.check_discarded(step)).transpose()?;
                    let the_loop = Loop {
                        condition,
                        step,
                        body: this.check_loop_body(body)?,
                        tests_first,
                        unroll,
                    };
                    block.push(this.add_statement(StmtKind::Loop(the_loop), labels, *span));
                    Ok(StmtKind::Block(block))
                })?,
            Written::RangeFor { variable, range, body } => {
                self.in_block_scope(|this| this.check_range_for(variable, range, body, *span))?
            }
            Written::Switch(value, ref body) => with_stack(|| self.check_switch(value, body))?,
            Written::Case(_) if self.body.in_switch => {
                return Err(Error::at(
                    *span,
                    "a label nested in another statement of its switch is not supported",
                ));
            }
            Written::Case(_) => return Err(Error::at(*span, "this label is outside a switch")),
            Written::Label(ref name) => match self.place_label(name) {
                Some(label) => StmtKind::Label(label),
                None => return Ok(()),
            },
            Written::Goto(ref name) => StmtKind::Goto(self.await_label(name)?),
            Written::Break if self.body.in_loop || self.body.in_switch => StmtKind::Break,
            Written::Break => return Err(Error::at(*span, "`break` outside a loop or a switch")),
            Written::Continue if self.body.in_loop => StmtKind::Continue,
            Written::Continue => return Err(Error::at(*span, "`continue` outside a loop")),
            Written::Return(value) => StmtKind::Return(self.check_return(value, *span, block)?),
        };
        block.push(self.add_statement(kind, labels, *span));
        Ok(())
    }

    fn await_label(&mut self, name: &Name) -> Result<LabelId> {
        if self.body.passed_labels.contains(&name.text) {
            return Err(Error::at(name.span, "a `goto` to an earlier label is not supported")
                .with_note("write a loop"));
        }
        self.body.labels_named += 1;
        let new = AwaitedLabel { id: LabelId(self.body.labels_named), span: name.span };
        Ok(self.body.awaited_labels.entry(name.text.clone()).or_insert(new).id)
    }

    /// `None` if no `goto` names the label, as with those that HLS code puts on loops.
    fn place_label(&mut self, name: &Name) -> Option<LabelId> {
        self.body.passed_labels.insert(name.text.clone());
        let label = self.body.awaited_labels.remove(&name.text).map(|label| label.id);
        self.body.labels_placed += usize::from(label.is_some());
        label
    }

    fn check_return(
        &mut self,
        value: Option<syntax::ExprId>,
        span: Span,
        block: &mut Vec<StmtId>,
    ) -> Result<Option<ExprId>> {
        let operand = value.map(|value| self.check_operand(value)).transpose()?;
        if let (None, Some(head), Some(Operand::Checked(value))) =
            (&self.body.result, self.body.head, operand)
        {
            let derivations =
                head.declarator.derivations.split_last().map_or(&[][..], |(_, rest)| rest);
            let result = self.deduce_auto(&head.specifiers, derivations, value)?;
            if let Some(function) = self.body.function {
                self.functions[function].heading.result = Some(result.clone());
            }
            self.body.result = Some(result);
        }
        let result = self.body.result.clone().unwrap_or(Type::Void.into());
        match operand {
            None if result.ty == Type::Void => Ok(None),
            None => Err(Error::at(
                span,
                format!("this function must return a value of type `{}`", result.ty),
            )),
            Some(operand) if result.ty == Type::Void => {
                let value = self.finish_operand(operand)?;
                if *self.ty(value) != Type::Void {
                    return Err(Error::at(
                        self.span(value),
                        "a `void` function cannot return a value",
                    ));
                }
                block.push(self.unit.stmts.push(Stmt { kind: StmtKind::Expr(value), span }));
                Ok(None)
            }
            Some(operand) => self.initialise(&result, operand).map(Some),
        }
    }

    /// The values of a `case`, in the type of its switch.
    fn case_values(&mut self, range: CaseRange, int: IntType, span: Span) -> Result<Vec<BigInt>> {
        let first = self.check_integer_constant(range.first, "a case")?;
        let last = range
            .last
            .map_or(Ok(first.clone()), |last| self.check_integer_constant(last, "a case"))?;
        let more = (last - &first).to_u32().filter(|&more| more < MAX_CASE_RANGE);
        let more = more.ok_or_else(|| {
            Error::at(span, format!("a range of cases must have 1 to {MAX_CASE_RANGE} values"))
        })?;
        if !int.holds(&first) {
            let (ty, wrapped) = (Type::Int(int), int.format().wrap(first.clone()));
            self.warn(span, format!("the case {first} does not fit `{ty}`, and becomes {wrapped}"));
        }
        Ok((0..=more).map(|offset| int.format().wrap(&first + offset)).collect())
    }

    fn check_switch(&mut self, value: syntax::ExprId, body: &[syntax::StmtId]) -> Result<StmtKind> {
        let value = self.check_value(value)?;
        let value = self.convert_to_integer(value, "the value of a switch")?;
        let value = self.promote(value);
        let Type::Int(int) = *self.ty(value) else {
            return Err(Error::at(
                self.span(value),
                format!("a switch needs an integer, not `{}`", self.ty(value)),
            ));
        };
        let outer = std::mem::replace(&mut self.body.in_switch, true);
        let arms = self.in_block_scope(|this| {
            // The first arm holds what comes before any label.
            let (mut arms, mut arm, mut seen) =
                (Vec::new(), SwitchArm::default(), FxHashSet::default());
            for &stmt in body {
                let Located { kind: Written::Case(range), span } = this.syntax.stmts[stmt] else {
                    this.check_statement(stmt, &mut arm.body)?;
                    continue;
                };
                if !arm.body.is_empty() {
                    arms.push(std::mem::take(&mut arm));
                }
                let cases = range.map(|range| this.case_values(range, int, span)).transpose()?;
                for case in cases.map_or(vec![None], |cases| cases.into_iter().map(Some).collect())
                {
                    if !seen.insert(case.clone()) {
                        let label =
                            case.map_or("a default".into(), |case| format!("the case {case}"));
                        return Err(Error::at(span, format!("this switch already has {label}")));
                    }
                    arm.is_default |= case.is_none();
                    arm.cases.extend(case);
                }
                this.rules.limits.check_expansion(seen.len() as u64, span)?;
            }
            arms.push(arm);
            Ok(arms)
        })?;
        self.body.in_switch = outer;
        Ok(StmtKind::Switch { value, arms })
    }
}
