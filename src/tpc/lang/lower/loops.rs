//! Loops: unrolled, counted by the hardware, or made of jumps.
//!
//! Which cells a loop changes shows only when its body has been lowered. So the body is lowered
//! again until a pass finds no new one.

use std::collections::BTreeSet;

use super::Lowering;
use super::cell::{Cell, Leaf};
use super::flow::Jump;
use super::place::Place;
use crate::c::tree::{BinaryOp, ExprId, ExprKind, Loop, StmtId};
use crate::c::types::Type;
use crate::source::Result;
use crate::tpc::backend::{Class, Kind, Op};

/// A loop of constant bounds is unrolled up to this many trips, or what its pragma says.
const UNROLLED_TRIPS: i64 = 8;

#[derive(Clone, Default, PartialEq, Eq)]
pub(super) struct LoopFacts {
    varying: BTreeSet<usize>,
    /// Set once it has shown that the hardware cannot count it.
    is_irregular: bool,
}

/// `for (; i < bound; i += step)`, where `i` is an `int` in a cell.
#[derive(Clone, Copy)]
struct Counted {
    cell: usize,
    compare: BinaryOp,
    bound: ExprId,
    step: ExprId,
    counts_down: bool,
}

impl Lowering<'_, '_> {
    fn counted(&self, looped: &Loop) -> Option<Counted> {
        let unit = self.unit();
        let ExprKind::Binary(compare, counter, bound) = unit[looped.condition?].kind else {
            return None;
        };
        let ExprKind::Assign { place, value, .. } = unit[looped.step?].kind else { return None };
        let ExprKind::Binary(op @ (BinaryOp::Add | BinaryOp::Sub), current, step) =
            unit[value].kind
        else {
            return None;
        };
        let cell = |id: ExprId| match (&unit[id].kind, &unit[id].ty) {
            (ExprKind::Variable(variable), &Type::INT) => {
                match self.variables.get(&(self.in_library, *variable))? {
                    Place::Cells(cell, _) => Some(*cell),
                    _ => None,
                }
            }
            _ => None,
        };
        let is_current =
            matches!(unit[current].kind, ExprKind::Current) || cell(current) == cell(place);
        let is_plain = compare.is_comparison()
            && compare != BinaryOp::Eq
            && self.is_simple(bound, 8)
            && self.is_simple(step, 8);
        let counted = Counted {
            cell: cell(counter)?,
            compare,
            bound,
            step,
            counts_down: op == BinaryOp::Sub,
        };
        (looped.tests_first && is_current && is_plain && cell(place) == cell(counter))
            .then_some(counted)
    }

    fn bound_and_step(&mut self, counted: Counted) -> Result<[Cell; 2]> {
        let (bound, step) = (self.single(counted.bound)?, self.single(counted.step)?);
        Ok([
            bound,
            if counted.counts_down {
                self.operate(BinaryOp::Sub, Cell::Constant(0), step, Leaf::INT)?
            } else {
                step
            },
        ])
    }

    pub(super) fn looped(&mut self, id: StmtId, looped: &Loop) -> Result<()> {
        let Some(counted) = self.counted(looped) else { return self.settled(id, looped, None) };
        let [bound, step] = self.bound_and_step(counted)?;
        if let [Cell::Constant(start), Cell::Constant(bound), Cell::Constant(step @ 1..)] =
            [self.cells[counted.cell], bound, step]
        {
            let [start, bound, step] = [start, bound, step].map(|bits| i64::from(bits as i32));
            let most = looped.unroll.map_or(UNROLLED_TRIPS, i64::from);
            // The body may change the counter, so whatever is left runs as a loop.
            for _ in (0..=most).take_while(|_| (bound - start) / step <= most) {
                let Some(goes_on @ Cell::Constant(_)) =
                    looped.condition.map(|it| self.single(it)).transpose()?
                else {
                    break;
                };
                self.jump(Jump::Break, goes_on, false);
                self.trip(looped)?;
            }
        }
        let factor = looped.unroll.filter(|&factor| factor > 1 && counted.compare == BinaryOp::Lt);
        if let (Some(factor), Cell::Constant(1..0x1_0000)) = (factor, step) {
            self.rules.limits.check_unroll(factor.into(), self.code.span)?;
            self.settled(id, looped, Some((counted, factor)))?;
        }
        self.settled(id, looped, Some((counted, 1)))
    }

    fn trip(&mut self, looped: &Loop) -> Result<()> {
        self.region(Jump::Continue, |this| this.statement(looped.body))?;
        looped
            .step
            .filter(|_| self.is_reached)
            .map_or(Ok(()), |step| self.scoped(|this| this.value(step)).map(drop))
    }

    /// Lowers a loop until what is known of it holds. With a factor above one it runs only whole
    /// groups of trips, and may run none.
    fn settled(
        &mut self,
        id: StmtId,
        looped: &Loop,
        counted: Option<(Counted, u32)>,
    ) -> Result<()> {
        let key = (id, self.calls.iter().map(|call| call.2).collect());
        let mut facts = self.loop_facts.get(&key).cloned().unwrap_or_default();
        let (cells, jumps, local_bytes) =
            (self.cells.clone(), self.jumps_made(), self.code.local_bytes);
        let (chunks, span) = (self.chunks.len(), self.code.span);
        while self.is_reached {
            let assumed = facts.clone();
            self.chunks.push(Vec::new());
            match counted {
                Some((counted, factor)) if !facts.is_irregular => {
                    self.hardware_loop(looped, counted, factor, &mut facts)?
                }
                Some((_, 2..)) => {}
                _ => self.loop_of_jumps(looped, &mut facts)?,
            }
            if facts == assumed {
                break;
            }
            self.chunks.truncate(chunks);
            self.forget_jumps_since(&jumps);
            self.cells.clone_from(&cells);
            (self.is_reached, self.code.span, self.code.local_bytes) = (true, span, local_bytes);
            self.charge(cells.len() as u64)?;
        }
        self.loop_facts.insert(key, facts);
        Ok(())
    }

    /// Runs `body` between the op that opens a loop and the copies for its next trip. Returns the
    /// register of each varying cell.
    fn carried(
        &mut self,
        opening: Op,
        facts: &mut LoopFacts,
        body: impl FnOnce(&mut Self) -> Result<()>,
    ) -> Result<Vec<(usize, crate::tpc::backend::Value)>> {
        let mut joints = Vec::new();
        for &position in facts.varying.range(..self.cells.len()) {
            let joint = self.joint(position, [self.cells[position]]);
            self.append(self.assignment(joint, self.cells[position], self.leaves[position])?);
            joints.push((position, joint));
        }
        self.append(opening);
        joints.iter().for_each(|&(position, joint)| self.take_from(position, joint));
        let before = self.cells.clone();
        self.scoped(body)?;
        if self.is_reached {
            facts.varying.extend(
                (0..before.len()).filter(|&position| self.cells[position] != before[position]),
            );
            for &(position, joint) in &joints {
                // An address lasts one trip: it has no copy, and a later use of it is refused.
                if !matches!(self.cells[position], Cell::Value(it) if self.code.class(it) == Class::Address)
                {
                    self.append(self.assignment(
                        joint,
                        self.cells[position],
                        self.leaves[position],
                    )?);
                }
            }
        }
        Ok(joints)
    }

    fn loop_of_jumps(&mut self, looped: &Loop, facts: &mut LoopFacts) -> Result<()> {
        let (head, span) = (self.code.label(), self.code.span);
        let test = |this: &mut Self| {
            if let Some(condition) = looped.condition.filter(|_| this.is_reached) {
                let goes_on = this.single(condition)?;
                this.jump(Jump::Break, goes_on, false);
            }
            Ok(())
        };
        self.carried(Op::control(Kind::Label(head)), facts, |this| match looped.tests_first {
            true => test(this).and_then(|()| this.trip(looped)),
            false => this.trip(looped).and_then(|()| test(this)),
        })?;
        self.at(span);
        if std::mem::take(&mut self.is_reached) {
            self.append(Op::control(Kind::Jump(head)));
        }
        Ok(())
    }

    /// Whether an expression that `is_simple` reads none of these cells.
    fn is_invariant(&self, id: ExprId, varying: &BTreeSet<usize>) -> bool {
        let invariant = |&id: &ExprId| self.is_invariant(id, varying);
        match &self.unit()[id].kind {
            ExprKind::Constant(_) => true,
            ExprKind::Variable(variable) => match self.variables.get(&(self.in_library, *variable))
            {
                Some(&Place::Cells(first, _)) => varying
                    .range(first..first + self.unit()[id].ty.leaves() as usize)
                    .next()
                    .is_none(),
                other => other.is_none(),
            },
            ExprKind::Member(base, _) | ExprKind::Unary(_, base) | ExprKind::Convert(base) => {
                invariant(base)
            }
            ExprKind::Binary(_, left, right) | ExprKind::Index(left, right) => {
                [left, right].into_iter().all(invariant)
            }
            _ => false,
        }
    }

    fn hardware_loop(
        &mut self,
        looped: &Loop,
        counted: Counted,
        factor: u32,
        facts: &mut LoopFacts,
    ) -> Result<()> {
        let ([bound, step], span, jumps) =
            (self.bound_and_step(counted)?, self.code.span, self.jumps_made());
        let stride = self.operate(BinaryOp::Mul, step, Cell::Constant(factor), Leaf::INT)?;
        let reach = self.operate(BinaryOp::Mul, step, Cell::Constant(factor - 1), Leaf::INT)?;
        let bound =
            if factor > 1 { self.operate(BinaryOp::Sub, bound, reach, Leaf::INT)? } else { bound };
        let (end, counter) = (self.code.label(), self.code.value(Class::Scalar));
        let mut opening = Op::control(Kind::Loop { end, counter });
        for operand in [self.cells[counted.cell], bound, stride] {
            opening = opening.read(self.register(operand, Leaf::INT)?);
        }
        let mut keeps_count = true;
        let joints = self.carried(opening.word(counted.compare.symbol()), facts, |this| {
            this.cells[counted.cell] = Cell::Value(counter);
            for _ in 0..factor {
                let count = this.cells[counted.cell];
                this.region(Jump::Continue, |this| this.statement(looped.body))?;
                keeps_count &= this.cells[counted.cell] == count;
                this.cells[counted.cell] = this.operate(BinaryOp::Add, count, step, Leaf::INT)?;
            }
            Ok(())
        })?;
        let are_fixed = [counted.bound, counted.step]
            .into_iter()
            .all(|it| self.is_invariant(it, &facts.varying));
        facts.is_irregular |=
            !(keeps_count && are_fixed && self.is_reached && self.jumps_made() == jumps);
        self.at(span);
        self.append(Op::control(Kind::EndLoop(end)));
        joints.into_iter().for_each(|(position, joint)| self.take_from(position, joint));
        Ok(())
    }
}
