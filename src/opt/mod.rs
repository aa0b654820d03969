//! The optimiser: word-level rewrites that logic synthesis cannot find.

mod area;
mod arrival;
mod carries;
mod chains;
mod narrow;
mod parity;
mod selects;
mod sums;
#[cfg(test)]
mod tests;

use rayon::prelude::*;

use crate::ir::{Design, Module};
use crate::technology::Technology;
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

/// What the passes over one module have in common.
struct Job<'a> {
    module: &'a mut Module,
    level: OptLevel,
    is_pipelined: bool,
    /// The size of the module when it has been narrowed but not restructured. A pipeline is not
    /// measured, as it is for the scheduler to cut its adders.
    source_gates: Option<u64>,
}

/// A pass gives `None` if it changes nothing.
type Pass = fn(&mut Job) -> Option<Module>;

/// The passes in order, each with the least level that runs it.
const PASSES: [(&str, OptLevel, Pass); 7] = [
    ("narrow", OptLevel::O1, |job| narrow::run(job.module, job.level)),
    ("measure", OptLevel::O2, |job| {
        job.source_gates =
            (!job.is_pipelined).then(|| area::gates(job.module, &job.module.use_counts()));
        None
    }),
    ("parity", OptLevel::O2, |job| parity::run(job.module)),
    ("selects", OptLevel::O2, |job| selects::run(job.module)),
    ("chains", OptLevel::O2, |job| chains::run(job.module)),
    ("sums", OptLevel::O2, |job| sums::run(job.module)),
    ("carries", OptLevel::O2, |job| carries::run(job.module, job.source_gates?)),
];

/// What to optimise for.
#[derive(Clone, Copy)]
pub(crate) struct Goal<'a> {
    pub(crate) level: OptLevel,
    pub(crate) is_pipelined: bool,
    pub(crate) technology: &'a Technology,
}

/// Optimises each module of a design.
pub(crate) fn optimize_for(design: &mut Design, goal: Goal, timings: &mut Timings) {
    optimize(design, goal.level, goal.is_pipelined, timings);
}

/// Optimises each module of a design.
pub(crate) fn optimize(
    design: &mut Design,
    level: OptLevel,
    is_pipelined: bool,
    timings: &mut Timings,
) {
    let is_parallel = design.is_worth_threads();
    let modules = design.modules.values_mut().filter(|it| !it.is_external);
    let mut jobs = Vec::from_iter(modules.map(|module| Job {
        module,
        level,
        is_pipelined,
        source_gates: None,
    }));
    for (name, _, pass) in PASSES.into_iter().filter(|pass| pass.1 <= level) {
        let apply = |job: &mut Job| {
            if let Some(better) = pass(job) {
                *job.module = better;
            }
        };
        timings.time(name, || match is_parallel {
            true => jobs.par_iter_mut().for_each(apply),
            false => jobs.iter_mut().for_each(apply),
        });
    }
}
