//! Loops. A short one of constant bounds is unrolled, and any other becomes one `Repeat`.

use super::Lowering;
use super::cell::Cell;
use super::flow::{Jump, When};
use crate::c::tree::{BinaryOp, ExprId, ExprKind, Loop};
use crate::c::types::Type;
use crate::source::Result;
use crate::tpc::ir::{Class, Kind, Op, Predicate, Value};

/// A loop of constant bounds is unrolled up to this many turns, or what its pragma says.
const UNROLLED_TURNS: u32 = 8;

/// The same after a `#pragma unroll` with no count.
const UNROLLED_ON_REQUEST: u32 = 64;

/// A cell that a loop may change.
struct Carried {
    position: usize,
    joint: Value,
    /// What it held before the loop.
    entry: Cell,
}

impl Lowering<'_, '_> {
    pub(super) fn lower_loop(&mut self, statement: &Loop) -> Result<()> {
        let most = i64::from(match statement.unroll {
            Some(u32::MAX) => UNROLLED_ON_REQUEST,
            Some(1) => 1,
            count => count.unwrap_or(0).max(UNROLLED_TURNS),
        });
        if let Some(turns) = self.estimate_turns(statement)?.filter(|&turns| turns <= most) {
            // The body may change the counter, so whatever is left runs as a loop.
            for _ in 0..=turns.max(0) + 1 {
                let goes_on =
                    statement.condition.map(|test| self.lower_to_cell(test)).transpose()?;
                let Some(goes_on @ Cell::Constant(_)) = goes_on else { break };
                self.jump(Jump::Break, When::False(goes_on));
                self.lower_turn(statement)?;
            }
        }
        if self.is_reached { self.lower_repeat(statement) } else { Ok(()) }
    }

    /// About how many turns `for (; i < bound; i += step)` has, if all three are constants.
    fn estimate_turns(&mut self, statement: &Loop) -> Result<Option<i64>> {
        let unit = self.unit();
        let (Some(condition), Some(step), true) =
            (statement.condition, statement.step, statement.tests_first)
        else {
            return Ok(None);
        };
        let ExprKind::Binary(_, counter, bound) = unit[condition].kind else { return Ok(None) };
        let ExprKind::Variable(variable) = unit[counter].kind else { return Ok(None) };
        let is_counter =
            |id: ExprId| matches!(unit[id].kind, ExprKind::Variable(named) if named == variable);
        let mut pending = vec![step];
        while let Some(id) = pending.pop() {
            match unit[id].kind {
                ExprKind::Comma(first, second) => pending.extend([first, second]),
                ExprKind::Convert(operand) => pending.push(operand),
                ExprKind::Assign { place, value, .. } if is_counter(place) => {
                    let ExprKind::Binary(op @ (BinaryOp::Add | BinaryOp::Sub), _, step) =
                        unit[value].kind
                    else {
                        break;
                    };
                    let terms = [counter, bound, step];
                    if ![Type::INT, Type::UNSIGNED].contains(&unit[counter].ty)
                        || !terms.iter().all(|&term| self.is_simple(term))
                        || matches!(unit[step].kind, ExprKind::Current)
                    {
                        break;
                    }
                    let [Cell::Constant(start), Cell::Constant(bound), Cell::Constant(step @ 1..)] = [
                        self.lower_to_cell(counter)?,
                        self.lower_to_cell(bound)?,
                        self.lower_to_cell(step)?,
                    ] else {
                        break;
                    };
                    let [start, bound, step] = [start, bound, step].map(|n| i64::from(n as i32));
                    return Ok(Some(
                        (bound - start) / if op == BinaryOp::Add { step } else { -step },
                    ));
                }
                _ => {}
            }
        }
        Ok(None)
    }

    fn lower_turn(&mut self, statement: &Loop) -> Result<()> {
        self.with_target(Jump::Continue, |this| this.lower_statement(statement.body))?;
        match statement.step {
            Some(step) if self.is_reached => {
                self.with_scope(|this| this.lower_value(step)).map(drop)
            }
            _ => Ok(()),
        }
    }

    fn lower_test(&mut self, statement: &Loop) -> Result<()> {
        if let Some(condition) = statement.condition.filter(|_| self.is_reached) {
            let goes_on = self.with_scope(|this| this.lower_to_cell(condition))?;
            self.jump(Jump::Break, When::False(goes_on));
        }
        Ok(())
    }

    fn lower_repeat(&mut self, statement: &Loop) -> Result<()> {
        let (label, span) = (self.code.new_label(), self.code.span);
        let carried = self.enter_joints(statement)?;
        self.append(Op::control(Kind::Repeat(label)));
        carried.iter().for_each(|cell| self.read_joint(cell.position, cell.joint));
        let (heads, jumps_before) = (self.cells.clone(), self.count_jumps());
        if statement.tests_first {
            self.lower_test(statement)?;
        }
        let has_plain_test = self.count_jumps() == jumps_before + 1 && self.cells == heads;
        self.lower_turn(statement)?;
        if !statement.tests_first {
            self.lower_test(statement)?;
        }
        self.set_span(span);
        let is_changed = |this: &Self, position: usize| this.cells[position] != heads[position];
        let repeats = std::mem::take(&mut self.is_reached);
        if repeats {
            let changed = carried.iter().filter(|cell| is_changed(self, cell.position));
            let latches = changed
                .map(|cell| {
                    self.build_move(
                        cell.joint,
                        self.cells[cell.position],
                        self.leaves[cell.position],
                    )
                })
                .collect::<Result<Vec<_>>>()?;
            latches.into_iter().for_each(|op| self.append(op));
            let is_carried =
                |position| carried.binary_search_by_key(&position, |cell| cell.position).is_ok();
            if (0..heads.len()).any(|position| is_changed(self, position) && !is_carried(position))
            {
                return self.error(
                    "this loop changes a pointer to a variable, or a constant through a pointer",
                );
            }
        }
        self.append(Op::control(Kind::EndRepeat(label)));
        // If the test at the top is the only way out, it becomes a `While`, so the loop may count.
        if repeats && has_plain_test && self.count_jumps() == jumps_before + 1 {
            if let Some(exit) = self.retract_break() {
                exit.kind = Kind::While(label);
                exit.predicate = exit.predicate.map(Predicate::negate);
            }
            self.is_reached = true;
            for Carried { position, joint, entry } in carried {
                if is_changed(self, position) {
                    self.read_joint(position, joint);
                } else {
                    self.cells[position] = entry;
                }
            }
        }
        Ok(())
    }

    /// Gives a joint to each cell that the loop may write, in order of position.
    fn enter_joints(&mut self, statement: &Loop) -> Result<Vec<Carried>> {
        let mut carried = Vec::new();
        let assigned = self.cells_assigned_in(statement)?;
        for position in assigned.cells {
            let entry = self.cells[position];
            if !matches!(entry, Cell::Pointer(..)) {
                let joint = if entry == Cell::Null && assigned.may_be_global {
                    self.code.new_value(Class::Address)
                } else {
                    self.new_joint(position, [entry])
                };
                self.append(self.build_move(joint, entry, self.leaves[position])?);
                carried.push(Carried { position, joint, entry });
            }
        }
        Ok(carried)
    }
}
