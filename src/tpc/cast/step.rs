//! The steps of which a plan is made, and what each costs.

use std::ops::Add;

use super::recipe::Recipe;
use super::request::Request;
use super::table::{Conversions, Family};
use crate::num::float::ElementType;

/// Where the elements are between two steps.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct Form {
    pub(super) element: ElementType,
    /// An element starts every so many bytes. If it is narrower, the rest of its slot is undefined.
    pub(super) pitch: usize,
    /// The pitch at which the elements would be in order.
    pub(super) home: usize,
}

#[derive(Clone, Copy, Debug)]
pub(super) enum Action<'t> {
    /// One instruction for each source register, on one lane where the sizes differ.
    Convert(Family),
    /// One `all_lanes` instruction for each register of the narrower type.
    ConvertAll(Family),
    Recipe(&'t Recipe),
    /// No instruction: the low bits are already the same integer in the new type.
    Relabel,
    /// Clears the high bytes of integers that are not negative.
    ZeroExtend,
    /// Deals the lanes of each register out to several, with shifts.
    Split,
    /// Interleaves registers, with masks and shifts.
    Merge,
    /// Moves elements apart and keeps them in order, with UNPACK and MOV_DG.
    Spread,
    /// A spread for one `all_lanes` instruction to widen: each UNPACK fills a lane of one register.
    SpreadAll,
    /// Moves elements together and keeps them in order, with PACK and MOV_DG.
    Gather,
    /// Reorders elements that are too wide for PACK and UNPACK, a narrow slice at a time.
    Slices,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Step<'t> {
    pub(super) action: Action<'t>,
    pub(super) from: Form,
    pub(super) to: Form,
}

/// Compared in the order of its fields.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Cost {
    pub(super) instructions: usize,
    /// Instructions that wait for one another, which is what makes bundles.
    depth: usize,
    /// Steps that are not one of the device's own conversions. One that changes the type
    /// counts twice.
    detours: usize,
}

impl Add for Cost {
    type Output = Cost;

    fn add(self, other: Cost) -> Cost {
        Cost {
            instructions: self.instructions + other.instructions,
            depth: self.depth + other.depth,
            detours: self.detours + other.detours,
        }
    }
}

impl<'t> Step<'t> {
    pub(super) fn converts(&self) -> bool {
        self.from.element != self.to.element
    }

    /// How many times the pitch grows or shrinks.
    pub(super) fn ratio(&self) -> usize {
        self.from.pitch.max(self.to.pitch) / self.from.pitch.min(self.to.pitch)
    }

    pub(super) fn cost(&self, table: &Conversions, request: &Request) -> Cost {
        let before = request.registers(self.from.pitch);
        let after = request.registers(self.to.pitch);
        let (dense, ratio) = (before.min(after), self.ratio());
        let all = table.mov_dg_all;
        let (instructions, depth) = match self.action {
            // A scalar CONVERT takes nearly twice as long as other instructions.
            Action::Convert(_) => (before, if request.is_vector() { 1 } else { 2 }),
            Action::ConvertAll(_) => (dense, 1),
            Action::Recipe(recipe) => (before * recipe.instructions(), recipe.instructions()),
            Action::Relabel => (0, 0),
            Action::ZeroExtend => (before, 1),
            Action::Split if self.converts() => (dense * 2 * (ratio - 1), ratio / 2),
            Action::Split => (dense * (ratio - 1), 1),
            Action::Merge => (dense * 3 * (ratio - 1), ratio),
            Action::Spread | Action::SpreadAll => {
                let moves = match (all, ratio) {
                    (false, _) => 4 * ratio,
                    (true, 2) => 4,
                    (true, _) => 12,
                };
                let (widening, depth) = match self.action {
                    Action::SpreadAll => (dense, 3),
                    _ if self.converts() => (after, 2),
                    _ => (0, 2),
                };
                (widening + dense * (ratio + moves), depth)
            }
            Action::Gather => {
                let moves = match (all, ratio) {
                    (false, _) => 4 * ratio,
                    (true, 2) => 4,
                    (true, _) => 10,
                };
                (dense * (2 * ratio + moves), 2)
            }
            Action::Slices => {
                let (width, steps) = self.slice();
                let slices = self.from.pitch / width;
                let each: usize = steps.map(|step| step.cost(table, request).instructions).sum();
                (slices * each + before * 4 * (slices - 1), 8)
            }
        };
        let direct =
            matches!(self.action, Action::Convert(_) | Action::ConvertAll(_) | Action::SpreadAll);
        Cost {
            instructions,
            depth,
            detours: if direct { 0 } else { 1 + usize::from(self.converts()) },
        }
    }

    /// For `Slices`: the bytes in a slice, and the steps that reorder one.
    pub(super) fn slice(&self) -> (usize, impl Iterator<Item = Step<'t>> + use<'t>) {
        let (old, new, wide) = (self.from.home, self.to.home, self.from.pitch);
        let element = if old.min(new) == 1 { ElementType::U8 } else { ElementType::U16 };
        let form = |pitch, home| Form { element, pitch, home };
        let reorder = if new > old { Action::Spread } else { Action::Gather };
        let steps = [
            Step { action: Action::Merge, from: form(wide, old), to: form(old, old) },
            Step { action: reorder, from: form(old, old), to: form(new, new) },
            Step { action: Action::Split, from: form(new, new), to: form(wide, new) },
        ];
        (element.bytes(), steps.into_iter().filter(|step| step.from != step.to))
    }
}
