//! Chooses among whole modules that compute the same.

use super::Estimate;
use crate::ir::Module;
use crate::technology::Technology;

/// A rewrite must better the score by this much, about a percent, as the estimate is no finer.
const LEAST_GAIN: f64 = 0.01;

impl Estimate<'_> {
    pub(crate) fn is_clearly_better_than(&self, other: &Estimate) -> bool {
        self.score() < other.score() - LEAST_GAIN
    }
}

/// The best of the candidates so far.
pub(crate) struct Best<'a> {
    technology: &'a Technology,
    score: f64,
    module: Option<Module>,
}

impl<'a> Best<'a> {
    pub(crate) fn new(technology: &'a Technology) -> Best<'a> {
        Best { technology, score: f64::INFINITY, module: None }
    }

    /// Takes only a candidate that is clearly better than `module` as it is.
    pub(crate) fn to_beat(module: &Module, technology: &'a Technology) -> Best<'a> {
        let score = Estimate::of(module, technology).score() - LEAST_GAIN;
        Best { technology, score, module: None }
    }

    /// Says whether the candidate is the best so far.
    pub(crate) fn offer(&mut self, module: Module) -> bool {
        self.offer_at_discount(module, 1.0)
    }

    /// Like `offer`, for a candidate whose area counts only `discount` times.
    pub(crate) fn offer_at_discount(&mut self, module: Module, discount: f64) -> bool {
        let credit = self.technology.area_weight * discount.ln();
        let score = Estimate::of(&module, self.technology).score() + credit;
        let is_best = score < self.score;
        if is_best {
            (self.score, self.module) = (score, Some(module));
        }
        is_best
    }

    pub(crate) fn take(self) -> Option<Module> {
        self.module
    }
}
