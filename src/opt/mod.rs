//! The optimiser.

use crate::ir::{Design, Rewriter};
use crate::timings::Timings;

/// How hard to optimise.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub enum OptLevel {
    /// A direct translation.
    O0,
    /// Simplify and narrow, but keep the structure of the source.
    O1,
    /// Also restructure arithmetic.
    #[default]
    O2,
}

impl OptLevel {
    pub(crate) const ALL: [OptLevel; 3] = [OptLevel::O0, OptLevel::O1, OptLevel::O2];
}

/// Optimises each module of a design.
pub(crate) fn optimize(design: &mut Design, level: OptLevel, _timings: &mut Timings) {
    if level == OptLevel::O0 {
        return;
    }
    for module in design.modules.values_mut() {
        *module = Rewriter::run(module, &module.use_counts(), Rewriter::copy);
    }
}
