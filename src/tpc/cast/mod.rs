//! Selects the instructions for a conversion between element types.
//!
//! A cast means the source value, rounded once in the requested mode, and saturated if the target
//! is an integer. `search` finds the cheapest chain of `step`s that `exact` accepts, among the
//! instructions and recipes of the device's `table`. `emit` and `lanes` turn it into code.

mod emit;
mod exact;
mod explain;
mod lanes;
mod listing;
mod order;
mod recipe;
mod request;
mod search;
mod step;
mod table;
#[cfg(test)]
mod tests;

use itertools::Itertools;

use crate::num::float::{ElementType, Rounding};
pub(crate) use listing::Lister;
pub(crate) use order::Order;
pub(crate) use request::{Request, Shape};
use step::Step;
pub(crate) use table::Conversions;

/// Which sequence [`Target::cast`](crate::tpc::Target::cast) selects, and how it lists it.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct CastOptions {
    /// The rounding mode, which matters only if a type is a float.
    pub rounding: Rounding,
    /// Whether to convert one value in a scalar register, and not a vector.
    pub is_scalar: bool,
    /// Whether the elements of a vector stay where CONVERT puts them.
    pub is_swizzled: bool,
    /// Whether the sequence stands in a program that loads from and stores to local memory.
    pub is_whole_program: bool,
    /// Whether comments give the path, and the cheaper ones that are not exact.
    pub explains: bool,
}

impl CastOptions {
    pub(crate) fn request(&self, from: ElementType, to: ElementType) -> Request {
        let shape = if self.is_scalar {
            Shape::Scalar
        } else if self.is_swizzled {
            Shape::swizzled(from, to)
        } else {
            Shape::linear(from, to)
        };
        Request { from, to, rounding: self.rounding, shape }
    }
}

/// The steps chosen for a request.
#[derive(Clone, Debug)]
pub(crate) struct Plan<'t> {
    table: &'t Conversions,
    request: Request,
    steps: Vec<Step<'t>>,
}

impl Plan<'_> {
    /// How many instructions `emit` gives.
    pub(crate) fn instructions(&self) -> usize {
        self.steps.iter().map(|step| step.cost(self.table, &self.request).instructions).sum()
    }
}

impl Conversions {
    /// The cheapest exact plan, or the reason why there is none.
    pub(crate) fn select(&self, request: &Request) -> Result<Plan<'_>, String> {
        let Request { from, to, rounding, .. } = *request;
        let device = &self.device;
        if let Some(missing) = [from, to].iter().find(|element| !self.types.contains(element)) {
            let types = self.types.iter().join(", ");
            return Err(format!("{device} has no type {missing}; it has {types}"));
        }
        if let Some(plan) = self.find_plan(request) {
            return Ok(plan);
        }
        let defined = Rounding::ALL
            .into_iter()
            .filter(|&rounding| self.find_plan(&Request { rounding, ..*request }).is_some())
            .join(", ");
        if defined.is_empty() {
            return Err(format!("{device}'s tables give no exact conversion from {from} to {to}"));
        }
        let why = if request.involves_float() { "" } else { ", where nothing is rounded" };
        Err(format!(
            "rounding mode {rounding} is not defined for {from} to {to} on {device}{why}; \
             the modes defined are: {defined}"
        ))
    }

    fn find_plan(&self, request: &Request) -> Option<Plan<'_>> {
        let defined = if request.involves_float() {
            self.convert.rounding.contains(&request.rounding)
        } else {
            request.rounding == Rounding::default()
        };
        let steps = defined.then(|| search::find_cheapest(self, request))??;
        Some(Plan { table: self, request: *request, steps })
    }
}
