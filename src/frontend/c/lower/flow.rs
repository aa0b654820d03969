//! Paths through the program: forking them, and joining them again.

use itertools::Itertools;
use rustc_hash::FxHashSet;

use super::cell::{Cell, Value};
use super::context::{Exit, Jump, Lowering, Path};
use crate::ir::Node;
use crate::source::{Result, Span};

/// What a waiting path costs against the limit on nodes: it keeps its own copy of the part of the
/// store that is written next.
const KEPT_PATH_COST: u64 = 16;

impl Lowering<'_> {
    pub(super) fn is_reached(&self) -> bool {
        self.known_flag(self.path.guard) != Some(false)
    }

    /// `set` if the condition holds, or else `clear`. What was never written counts as zero.
    pub(super) fn choose_cell(&mut self, condition: Node, set: Cell, clear: Cell) -> Cell {
        match (set, clear, set.bits().or(clear.bits())) {
            (Cell::Pointer(set), Cell::Pointer(clear), _) => {
                Cell::Pointer(self.choose_pointer(condition, set, clear))
            }
            (Cell::Bits(set), Cell::Bits(clear), _) => {
                Cell::Bits(self.builder.mux(condition, set, clear))
            }
            (_, _, Some(any)) => {
                let width = self.builder.width(any);
                let [set, clear] = [set, clear].map(|cell| self.split_cell(cell, width));
                let bits = self.builder.mux(condition, set.bits, clear.bits);
                self.make_cell(bits, set.written.and(&clear.written))
            }
            (Cell::Pointer(_), ..) => set,
            _ => clear,
        }
    }

    pub(super) fn choose_value(&mut self, condition: Node, set: Value, clear: Value) -> Value {
        set.into_iter()
            .zip(clear)
            .map(|(set, clear)| self.choose_cell(condition, set, clear))
            .collect()
    }

    /// Joins the paths that waited for a jump, oldest first, to the current one.
    ///
    /// A cell gets a multiplexer only where it changed from one path to the next. If the paths
    /// were joined one by one, each element of an array that a loop fills would get a multiplexer
    /// for every `break` before it.
    pub(super) fn join_all(&mut self, mut paths: Vec<Path>) -> Result<()> {
        if !self.is_reached()
            && let Some(last) = paths.pop()
        {
            self.path = last;
        }
        let (base, (span, label)) = (self.path.store.clone(), self.builder.origin());
        // For each path, whether it or an earlier one is taken.
        let mut up_to: Vec<Node> = Vec::new();
        // The addresses whose multiplexers test one of `up_to`.
        let mut ranged = FxHashSet::default();
        for (at, path) in paths.iter().enumerate().rev() {
            let later = paths.get(at + 1).map_or(&base, |later| &later.store);
            for (address, cell) in path.store.differences(later) {
                let Some(name) = self.live_object_at(address) else { continue };
                if cell == base.get(address) && !ranged.contains(&address) {
                    continue;
                }
                self.builder.at(span, name);
                let is_run = at > 0 && paths[at - 1].store.get(address) == cell;
                if is_run {
                    ranged.insert(address);
                    for earlier in &paths[up_to.len().min(at + 1)..=at] {
                        up_to.push(up_to.last().map_or(earlier.guard, |&before| {
                            self.builder.or(before, earlier.guard)
                        }));
                    }
                }
                let joined = match self.path.store.get(address) {
                    Cell::Absent => cell,
                    others => {
                        self.choose_cell(if is_run { up_to[at] } else { path.guard }, cell, others)
                    }
                };
                self.path.store.set(address, joined);
            }
            self.builder.at_label(span, label);
            self.path.guard = self.builder.or(self.path.guard, path.guard);
            self.check_size(span)?;
        }
        Ok(())
    }

    /// Joins the paths of the innermost region that wait for this jump.
    pub(super) fn join_jumps(&mut self, jump: Jump) -> Result<()> {
        let arrived = self.exits.extract_if(self.outer_exits.., |exit| exit.jump == jump);
        let paths = arrived.map(|exit| exit.path).collect_vec();
        self.join_all(paths)
    }

    /// Joins another path to the current one; `is_other` tells them apart.
    pub(super) fn join(&mut self, other: Path, is_other: Node) {
        if !self.is_reached() {
            self.path = other;
        } else if self.known_flag(other.guard) != Some(false) {
            let (mut store, (span, label)) =
                (std::mem::take(&mut self.path.store), self.builder.origin());
            store.merge(&other.store, &mut |address, ours, theirs| {
                let Some(name) = self.live_object_at(address) else { return Cell::Absent };
                self.builder.at(span, name);
                self.choose_cell(is_other, theirs, ours)
            });
            self.builder.at_label(span, label);
            self.path = Path { store, guard: self.builder.or(self.path.guard, other.guard) };
        }
    }

    /// Runs `arm(true)` where the condition holds and `arm(false)` where it does not. An arm that
    /// can never run has no result.
    pub(super) fn fork<T>(
        &mut self,
        condition: Node,
        mut arm: impl FnMut(&mut Self, bool) -> Result<T>,
    ) -> Result<[Option<T>; 2]> {
        let (start, (span, label)) = (self.path.guard, self.builder.origin());
        let inverse = self.builder.not(condition);
        let guards = [condition, inverse].map(|taken| self.builder.and(start, taken));
        match guards.map(|guard| self.known_flag(guard)) {
            [_, Some(false)] => return Ok([Some(arm(self, true)?), None]),
            [Some(false), _] => return Ok([None, Some(arm(self, false)?)]),
            _ => {}
        }
        let before = self.path.store.clone();
        self.path.guard = guards[0];
        let first = arm(self, true)?;
        let taken = std::mem::replace(&mut self.path, Path { store: before, guard: guards[1] });
        let second = arm(self, false)?;
        let has_jumped = [taken.guard, self.path.guard] != guards;
        self.builder.at_label(span, label);
        self.join(taken, condition);
        if !has_jumped {
            self.path.guard = start;
        }
        Ok([Some(first), Some(second)])
    }

    /// Forks, and combines the results if both arms can run.
    pub(super) fn fork_and_combine<T>(
        &mut self,
        condition: Node,
        arm: impl FnMut(&mut Self, bool) -> Result<T>,
        combine: &dyn Fn(&mut Self, Node, T, T) -> T,
    ) -> Result<T> {
        Ok(match self.fork(condition, arm)? {
            [Some(set), Some(clear)] => combine(self, condition, set, clear),
            [Some(only), None] | [None, Some(only)] => only,
            [None, None] => unreachable!("one arm of a fork runs"),
        })
    }

    /// Sends the path to the target of a jump, if the condition holds.
    pub(super) fn jump_if(&mut self, condition: Node, jump: Jump, span: Span) {
        let (guard, stays) =
            (self.builder.and(self.path.guard, condition), self.builder.not(condition));
        if self.known_flag(guard) != Some(false) {
            self.exits.push(Exit {
                jump,
                path: Path { store: self.path.store.clone(), guard },
                span,
            });
            self.builder.charge(KEPT_PATH_COST);
            self.path.guard = self.builder.and(self.path.guard, stays);
        }
    }

    /// Runs a loop, its body, a `switch` or a call, at whose end the jumps of one kind arrive.
    /// Guards inside leave out what holds for all of it, so multiplexers do not test that.
    pub(super) fn run_region(
        &mut self,
        target: Jump,
        inside: impl FnOnce(&mut Self) -> Result<()>,
    ) -> Result<()> {
        let (entry, outer, first) = (self.path.guard, self.outer_guard, self.exits.len());
        let (span, label) = self.builder.origin();
        let outer_exits = std::mem::replace(&mut self.outer_exits, first);
        self.outer_guard = self.builder.and(outer, entry);
        self.path.guard = self.builder.ones(1);
        inside(self)?;
        self.builder.at_label(span, label);
        self.join_jumps(target)?;
        (self.outer_guard, self.outer_exits) = (outer, outer_exits);
        let is_left = self.exits.len() > first;
        self.path.guard = if is_left { self.builder.and(entry, self.path.guard) } else { entry };
        for exit in &mut self.exits[first..] {
            exit.path.guard = self.builder.and(entry, exit.path.guard);
        }
        Ok(())
    }
}
