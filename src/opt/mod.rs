//! The optimiser: word-level rewrites that logic synthesis cannot find.

mod arrival;
mod chains;
mod narrow;
mod selects;
mod sums;
#[cfg(test)]
mod tests;

use rayon::prelude::*;

use crate::ir::{Design, Module};
use crate::timings::Timings;

/// How hard to optimise.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub enum OptLevel {
    /// A direct translation.
    O0,
    /// Simplify and narrow, but keep the structure of the source.
    O1,
    /// Also restructure arithmetic and selection.
    #[default]
    O2,
}

impl OptLevel {
    pub(crate) const ALL: [OptLevel; 3] = [OptLevel::O0, OptLevel::O1, OptLevel::O2];
}

/// A pass gives `None` if it finds nothing to do.
type Pass = fn(&Module, OptLevel) -> Option<Module>;

/// The passes in order, each with the least level that runs it.
const PASSES: [(&str, OptLevel, Pass); 4] = [
    ("narrow", OptLevel::O1, narrow::run),
    ("selects", OptLevel::O2, |module, _| selects::run(module)),
    ("chains", OptLevel::O2, |module, _| chains::run(module)),
    ("sums", OptLevel::O2, |module, _| sums::run(module)),
];

/// Optimises each module of a design.
pub(crate) fn optimize(design: &mut Design, level: OptLevel, timings: &mut Timings) {
    let is_parallel = design.is_worth_threads();
    let mut modules: Vec<&mut Module> =
        design.modules.values_mut().filter(|it| !it.is_external).collect();
    for (name, _, pass) in PASSES.into_iter().filter(|pass| pass.1 <= level) {
        let apply = |module: &mut &mut Module| {
            if let Some(better) = pass(module, level) {
                **module = better;
            }
        };
        timings.time(name, || match is_parallel {
            true => modules.par_iter_mut().for_each(apply),
            false => modules.iter_mut().for_each(apply),
        });
    }
}
