//! Unrolling a loop, and finding where it ends.
//!
//! A counter's test folds to a constant. Failing that, the ranges of the operands may decide it.
//! Failing that, a SAT solver is asked now and then whether any input gets this far. If none does,
//! the first iteration that none reaches is searched for, and those from there on are dropped.

use super::bounds::{compares_wide_values, is_never_set};
use super::context::{Jump, Lowering};
use super::reach::{is_ever_set, iterations_left};
use super::usage::PortUse;
use crate::c::tree::{ExprId, ExprKind, Loop};
use crate::ir::Node;
use crate::source::{Error, Result, Span};

/// Against the unroll limit, an iteration that the inputs may end counts as this many, since each
/// keeps a path waiting.
const UNCERTAIN_TRIP: u64 = 16;
/// It counts as this many if its test also compares values that could keep it going for ever.
const OPEN_ENDED_TRIP: u64 = 256;
/// The solver is asked after one iteration more than each power of two in this range.
const ASKED_AFTER: std::ops::RangeInclusive<usize> = 8..=4096;
/// From this many iterations on, a loop that plainly needs too many is refused, and the solver is
/// not asked again once it has failed.
const LONG_LOOP: usize = 64;
/// The gates that one question may take.
const PROOF_EFFORT: u64 = 150_000;
const QUICK_EFFORT: u64 = 20_000;
/// A run that has used wrong values is given up in a loop that has gone on for this long.
const DOUBTFUL_TRIPS: u64 = 1 << 14;

/// After this many trips, running out of nodes is blamed on the loop.
const BLAMED_TRIPS: u64 = 1000;

/// The start of an iteration that only some inputs reach, with what is needed to undo it.
struct Mark {
    reached: Node,
    open_ended_test: Option<Node>,
    exits: usize,
    checks: usize,
    ports: Vec<PortUse>,
}

/// What the test of one iteration showed.
#[derive(Default)]
struct Test {
    /// A comparison in it is a constant, so a counter bounds the loop.
    is_counted: bool,
    /// A comparison in it of values that could keep the loop going for ever.
    open_ended: Option<Node>,
}

impl Lowering<'_> {
    /// Whether no input that gets here sets a flag, as far as a little work can show.
    pub(super) fn is_impossible_here(&mut self, flag: Node) -> bool {
        let here = self.reached_with(flag);
        is_never_set(&self.builder.module, flag)
            || self.known_flag(here) != Some(true)
                && is_ever_set(&self.builder.module, here, QUICK_EFFORT) == Some(false)
    }

    /// Leaves the loop where its condition fails. Each side of an `&&` is a test of its own.
    fn leave_unless(&mut self, condition: ExprId, span: Span) -> Result<Test> {
        let (mut pending, mut test) = (vec![condition], Test::default());
        while let Some(part) = pending.pop().filter(|_| self.is_reached()) {
            if let ExprKind::Logical { is_and: true, left, right } = self.unit[part].kind {
                pending.extend([right, left]);
                continue;
            }
            let goes_on = self.lower_scalar(part)?;
            test.is_counted |= self.known_flag(goes_on).is_some()
                && matches!(self.unit[part].kind, ExprKind::Binary(..));
            if compares_wide_values(&self.builder.module, goes_on) {
                test.open_ended = Some(goes_on);
            }
            let ends = if is_never_set(&self.builder.module, goes_on) {
                self.builder.ones(1)
            } else {
                self.builder.not(goes_on)
            };
            self.jump_if(ends, Jump::Break, span);
        }
        Ok(test)
    }

    /// Ends the loop at the first iteration that no input reaches, if the latest is such a one.
    /// `None` if the solver cannot tell.
    fn drop_unreached_iterations(&mut self, marks: &mut Vec<Mark>) -> Option<()> {
        let ask = |mark: &Mark| is_ever_set(&self.builder.module, mark.reached, PROOF_EFFORT);
        if !ask(marks.last()?)? {
            let first = marks[..marks.len() - 1].partition_point(|mark| ask(mark) != Some(false));
            let Mark { exits, checks, ports, .. } = marks.swap_remove(first);
            self.exits.truncate(exits);
            self.builder.module.checks.truncate(checks);
            (self.found.ports, self.path.guard) = (ports, self.builder.zeros(1));
        }
        Some(())
    }

    /// Whether the loop counts toward a bound that some input puts beyond the limit. Only its
    /// test may have ended it so far.
    fn is_plainly_too_long(&self, marks: &[Mark]) -> bool {
        let [first, .., previous, last] = marks else { return false };
        let tests = previous
            .open_ended_test
            .zip(last.open_ended_test)
            .filter(|_| last.exits - first.exits < marks.len());
        let left = tests.and_then(|tests| {
            iterations_left(&self.builder.module, last.reached, tests.into(), PROOF_EFFORT)
        });
        left.is_some_and(|left| left > (self.rules.limits.unroll / OPEN_ENDED_TRIP).into())
    }

    fn unbounded_loop_error(&self, span: Span) -> Error {
        let limit = self.rules.limits.unroll;
        Error::at(span, format!("this loop has no bound within the limit of {limit} (--max-unroll)")).with_note(
            "loops are unrolled, and this one would need a state machine: bound it by a constant, a clamp or an `assert`",
        )
    }

    /// Notes the start of an iteration that only some inputs reach, and now and then asks whether
    /// any does. Says whether later iterations are worth noting.
    fn mark_iteration(&mut self, marks: &mut Vec<Mark>, test: &Test, span: Span) -> Result<bool> {
        let (earlier, reached) = (marks.len(), self.reached_with(self.asserted));
        let (exits, checks) = (self.exits.len(), self.builder.module.checks.len());
        marks.push(Mark {
            reached,
            open_ended_test: test.open_ended,
            exits,
            checks,
            ports: self.found.ports.clone(),
        });
        if !ASKED_AFTER.contains(&earlier) || !earlier.is_power_of_two() {
            return Ok(true);
        } else if earlier >= LONG_LOOP && self.is_plainly_too_long(marks) {
            return Err(self.unbounded_loop_error(span));
        }
        let is_answered = self.drop_unreached_iterations(marks).is_some();
        Ok(earlier < LONG_LOOP || is_answered && earlier < *ASKED_AFTER.end())
    }

    pub(super) fn unroll(&mut self, the_loop: &Loop, span: Span) -> Result<()> {
        let mut trips = 0;
        // Only the first iteration of a `do` loop is not tested.
        let mut is_tested = the_loop.tests_first;
        let mut marks = Vec::new();
        let mut keeps_marks = true;
        while self.is_reached() {
            let waiting = self.exits.len();
            let test = match the_loop.condition {
                Some(condition) if is_tested => self.leave_unless(condition, span)?,
                _ => Test::default(),
            };
            // A value that is shifted out ends as a constant too, but is no counter.
            let is_counted = test.is_counted && marks.is_empty();
            if keeps_marks && !is_counted && self.known_flag(self.path.guard).is_none() {
                keeps_marks = self.mark_iteration(&mut marks, &test, span)?;
            }
            if !self.is_reached() {
                break;
            }
            self.run_iteration(the_loop).map_err(|error| {
                let is_to_blame = error.message().contains("--max-nodes") && trips > BLAMED_TRIPS;
                if is_to_blame {
                    error.with_note_at(span, "this loop had not ended by then")
                } else {
                    error
                }
            })?;
            trips += if self.exits.len() <= waiting {
                1
            } else if test.open_ended.is_some() && !is_counted {
                OPEN_ENDED_TRIP
            } else {
                UNCERTAIN_TRIP
            };
            let is_doubtful = trips > DOUBTFUL_TRIPS && self.has_wrong_values && !self.is_settled;
            if self.is_reached() && (trips > self.rules.limits.unroll || is_doubtful) {
                return Err(self.unbounded_loop_error(span));
            }
            is_tested = true;
        }
        Ok(())
    }

    fn run_iteration(&mut self, the_loop: &Loop) -> Result<()> {
        self.run_region(Jump::Continue, |this| this.run_statement(the_loop.body))?;
        the_loop.step.filter(|_| self.is_reached()).map_or(Ok(()), |step| self.discard(step))
    }
}
