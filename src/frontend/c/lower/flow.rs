//! Paths through the program: forking them, and joining them again.

use super::Lowering;
use super::store::{Cell, Store};
use crate::ir::Node;
use crate::source::Result;

#[derive(Clone)]
pub(super) struct Path {
    pub(super) store: Store,
    /// When it is taken, given that the innermost loop, `switch` or call runs. A constant zero
    /// means that control does not get here.
    pub(super) guard: Node,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Jump {
    Break,
    Continue,
    Return,
}

pub(super) struct Exit {
    jump: Jump,
    path: Path,
}

impl Lowering<'_> {
    pub(super) fn is_reached(&self) -> bool {
        self.known(self.path.guard) != Some(false)
    }

    /// `set` if the condition holds, or else `clear`. What was never written counts as zero.
    pub(super) fn choose(&mut self, condition: Node, set: Cell, clear: Cell) -> Cell {
        let builder = &mut self.builder;
        let (set, clear) = match (set, clear) {
            (Cell::Pointer(set), Cell::Pointer(clear)) => {
                return Cell::Pointer(self.either(condition, set, clear));
            }
            (Cell::Bits(set), Cell::Bits(clear)) => (set, clear),
            (Cell::Bits(set), _) => (set, builder.zeros(builder.width(set))),
            (_, Cell::Bits(clear)) => (builder.zeros(builder.width(clear)), clear),
            (Cell::Pointer(_), _) => return set,
            _ => return clear,
        };
        Cell::Bits(builder.mux(condition, set, clear))
    }

    /// Joins another path to the current one; `is_other` tells them apart.
    pub(super) fn join(&mut self, other: Path, is_other: Node) {
        if !self.is_reached() {
            self.path = other;
        } else if self.known(other.guard) != Some(false) {
            let (mut store, origin) = (std::mem::take(&mut self.path.store), self.builder.origin());
            store.merge(&other.store, &mut |address, ours, theirs| match self
                .live_object_at(address)
            {
                Some(name) => {
                    self.builder.at(origin.0, name);
                    self.choose(is_other, theirs, ours)
                }
                None => Cell::Absent,
            });
            self.builder.at_label(origin.0, origin.1);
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
        let (start, origin, inverse) =
            (self.path.guard, self.builder.origin(), self.builder.not(condition));
        let guards = [condition, inverse].map(|taken| self.builder.and(start, taken));
        match guards.map(|guard| self.known(guard)) {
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
        self.builder.at_label(origin.0, origin.1);
        self.join(taken, condition);
        if !has_jumped {
            self.path.guard = start;
        }
        Ok([Some(first), Some(second)])
    }

    /// Sends the path to the target of a jump, if the condition holds.
    pub(super) fn jump_if(&mut self, condition: Node, jump: Jump) {
        let (guard, stays) =
            (self.builder.and(self.path.guard, condition), self.builder.not(condition));
        if self.known(guard) != Some(false) {
            self.exits.push(Exit { jump, path: Path { store: self.path.store.clone(), guard } });
            // A kept path holds on to its own copy of what is written next.
            self.builder.charge(16);
            self.path.guard = self.builder.and(self.path.guard, stays);
        }
    }

    pub(super) fn jump(&mut self, jump: Jump) {
        let always = self.builder.ones(1);
        self.jump_if(always, jump);
    }

    /// Runs a loop, its body, a `switch` or a call, at whose end the jumps of one kind arrive.
    /// Guards inside leave out what holds for all of it, so multiplexers do not test that.
    pub(super) fn region(
        &mut self,
        target: Jump,
        inside: impl FnOnce(&mut Self) -> Result<()>,
    ) -> Result<()> {
        let (entry, outer, first) = (self.path.guard, self.outer_guard, self.exits.len());
        let origin = self.builder.origin();
        (self.outer_guard, self.path.guard) =
            (self.builder.and(outer, entry), self.builder.ones(1));
        inside(self)?;
        self.builder.at_label(origin.0, origin.1);
        let (arrived, leaving): (Vec<Exit>, Vec<Exit>) =
            self.exits.drain(first..).partition(|exit| exit.jump == target);
        for Exit { path, .. } in arrived.into_iter().rev() {
            let is_taken = path.guard;
            self.join(path, is_taken);
            self.check_size(origin.0)?;
        }
        self.outer_guard = outer;
        self.path.guard =
            if leaving.is_empty() { entry } else { self.builder.and(entry, self.path.guard) };
        for mut exit in leaving {
            exit.path.guard = self.builder.and(entry, exit.path.guard);
            self.exits.push(exit);
        }
        Ok(())
    }
}
