//! The optimiser: word-level rewrites that logic synthesis cannot find.

mod alu;
mod arrival;
mod borrows;
mod carries;
mod chains;
mod differences;
mod estimate;
mod extremes;
mod late;
mod magnitudes;
mod narrow;
mod parity;
mod selects;
pub(crate) mod structures;
mod sums;
#[cfg(test)]
mod tests;
mod zero_tests;

use std::cell::OnceCell;

use cranelift_entity::SecondaryMap;
use rayon::prelude::*;

use crate::ir::{Design, Module, Node};
use crate::technology::{Adders, Technology};
use crate::timings::Timings;
pub(crate) use estimate::is_inside_adder;
use estimate::{Best, Estimate};

/// A larger module is built in one way only, as each candidate takes as long again.
const MOST_COMPARED_NODES: usize = 50_000;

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

/// What to optimise for.
#[derive(Clone, Copy)]
pub(crate) struct Goal<'a> {
    pub(crate) level: OptLevel,
    pub(crate) is_pipelined: bool,
    pub(crate) technology: &'a Technology,
}

/// One module on its way through the passes.
struct Job<'a> {
    module: &'a mut Module,
    goal: Goal<'a>,
    /// The gates of the module when it had been narrowed but not restructured.
    source_gates: Option<carries::Gates>,
    /// Kept until a pass changes the module, which most do not.
    uses: OnceCell<SecondaryMap<Node, u32>>,
}

impl Job<'_> {
    fn uses(&self) -> &SecondaryMap<Node, u32> {
        self.uses.get_or_init(|| self.module.use_counts())
    }
}

struct Pass {
    name: &'static str,
    /// The least level that runs it.
    level: OptLevel,
    /// Gives `None` if it changes nothing.
    run: fn(&mut Job) -> Option<Module>,
}

const fn at_o2(name: &'static str, run: fn(&mut Job) -> Option<Module>) -> Pass {
    Pass { name, level: OptLevel::O2, run }
}

/// The passes, in order.
const PASSES: [Pass; 11] = [
    Pass { level: OptLevel::O1, ..at_o2("narrow", narrow_and_count) },
    at_o2("parity", |job| parity::flatten_parity(job.module)),
    at_o2("selects", |job| alu::rebuild_choices(job.module, job.uses(), job.goal)),
    at_o2("chains", |job| chains::balance_chains(job.module, job.uses())),
    at_o2("extremes", |job| keep_if_it_pays(job, extremes::overlap_extremes)),
    at_o2("zero tests", |job| keep_if_it_pays(job, zero_tests::test_before_masking)),
    at_o2("rejoin", |job| sums::rejoin_low_bits(job.module, job.uses())),
    at_o2("offsets", |job| sums::lift_offsets(job.module, job.uses())),
    at_o2("sums", rebuild_sums_and_late_bits),
    at_o2("carries", |job| carries::cut_long_carries(job.module, job.source_gates?)),
    at_o2("borrows", |job| borrows::compare_by_subtracting(job.module, job.goal)),
];

fn narrow_and_count(job: &mut Job) -> Option<Module> {
    let narrowed = narrow::narrow_ops(job.module, job.goal.level);
    job.source_gates = carries::count_source_gates(&narrowed, job.goal);
    Some(narrowed)
}

/// Rewrites whose gain shows only when the sums have been built. Each works on what those before
/// it made, if that was kept.
const BEFORE_SUMS: [fn(&Module, Goal) -> Option<Module>; 2] =
    [magnitudes::negate_by_inverting, differences::share_differences];

fn rebuild_sums_and_late_bits(job: &mut Job) -> Option<Module> {
    let (module, goal) = (&*job.module, job.goal);
    let plain = sums::rebuild_sums(module, goal);
    if !is_worth_comparing(module, goal) {
        return plain;
    }
    let mut best = Best::to_beat(plain.as_ref().unwrap_or(module), goal.technology);
    let mut offer = |candidate: &Module| {
        best.offer(sums::rebuild_sums(candidate, goal).unwrap_or_else(|| candidate.clone()))
    };
    let mut kept = None;
    for rewrite in BEFORE_SUMS {
        kept = rewrite(kept.as_ref().unwrap_or(module), goal).filter(&mut offer).or(kept);
    }
    for eagerness in late::EAGERNESSES {
        let base = kept.as_ref().unwrap_or(module);
        if let Some(late) = late::select_late_bits_last(base, goal, eagerness) {
            offer(&late);
        }
    }
    best.take().or(plain)
}

/// Whether to weigh candidates for a module. Under ripple adders the estimate cannot: it does not
/// know how synthesis will merge them.
fn is_worth_comparing(module: &Module, goal: Goal) -> bool {
    goal.technology.adders != Adders::Ripple && module.node_count() <= MOST_COMPARED_NODES
}

/// For a rewrite that is meant to save time. The area that it may save is no reason to be slower.
fn keep_if_it_pays(job: &Job, propose: fn(&Module, Goal) -> Option<Module>) -> Option<Module> {
    let candidate =
        is_worth_comparing(job.module, job.goal).then(|| propose(job.module, job.goal))??;
    let delay = |module: &Module| Estimate::of(module, job.goal.technology).delay;
    if delay(&candidate) > delay(job.module) {
        return None;
    }
    let mut best = Best::to_beat(job.module, job.goal.technology);
    best.offer(candidate);
    best.take()
}

/// Optimises each module of a design.
pub(crate) fn optimize_for(design: &mut Design, goal: Goal, timings: &mut Timings) {
    let is_parallel = design.is_worth_threads();
    let modules = design.modules.values_mut().filter(|module| !module.is_external);
    let mut jobs: Vec<Job> = modules
        .map(|module| Job { module, goal, source_gates: None, uses: OnceCell::new() })
        .collect();
    for pass in PASSES.iter().filter(|pass| pass.level <= goal.level) {
        let apply = |job: &mut Job| {
            if let Some(better) = (pass.run)(job) {
                (*job.module, job.uses) = (better, OnceCell::new());
            }
        };
        timings.time(pass.name, || {
            if is_parallel {
                jobs.par_iter_mut().for_each(apply);
            } else {
                jobs.iter_mut().for_each(apply);
            }
        });
    }
}
