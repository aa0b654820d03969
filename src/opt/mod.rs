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
use itertools::izip;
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
    /// The module with its sums rebuilt, once a rewrite has been judged against that.
    with_sums: Option<WithSums<'a>>,
}

struct WithSums<'a> {
    /// What becomes of the module as it was before any such rewrite.
    plain: Option<Module>,
    best: Best<'a>,
}

impl<'a> Job<'a> {
    fn for_each_module(design: &'a mut Design, goal: Goal<'a>) -> Vec<Job<'a>> {
        let modules = design.modules.values_mut().filter(|module| !module.is_external);
        let start = |module| Job {
            module,
            goal,
            source_gates: None,
            uses: OnceCell::new(),
            with_sums: None,
        };
        modules.map(start).collect()
    }

    /// Says whether the pass changed the module.
    fn apply(&mut self, pass: &Pass) -> bool {
        let Some(better) = (pass.run)(self) else { return false };
        (*self.module, self.uses) = (better, OnceCell::new());
        true
    }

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
    /// A form between the module and what `run` makes of it, where that is too far for one proof.
    halfway: fn(&Module, Goal) -> Option<Module>,
}

const fn at_o2(name: &'static str, run: fn(&mut Job) -> Option<Module>) -> Pass {
    Pass { name, level: OptLevel::O2, run, halfway: |_, _| None }
}

/// The passes, in order.
const PASSES: [Pass; 14] = [
    Pass { level: OptLevel::O1, ..at_o2("narrow", narrow_and_count) },
    at_o2("parity", |job| parity::flatten_parity(job.module)),
    at_o2("selects", |job| alu::rebuild_choices(job.module, job.uses(), job.goal)),
    at_o2("chains", |job| chains::balance_chains(job.module, job.uses())),
    at_o2("extremes", |job| keep_if_it_pays(job, extremes::overlap_extremes)),
    at_o2("zero tests", |job| keep_if_it_pays(job, zero_tests::test_before_masking)),
    at_o2("rejoin", |job| sums::rejoin_low_bits(job.module, job.uses())),
    at_o2("offsets", |job| sums::lift_offsets(job.module, job.uses())),
    at_o2("magnitudes", |job| choose_by_sums(job, magnitudes::negate_by_inverting)),
    at_o2("differences", |job| choose_by_sums(job, differences::share_differences)),
    at_o2("late bits", |job| choose_by_sums(job, late::list_candidates)),
    Pass { halfway: sums::regroup_sums, ..at_o2("sums", build_sums) },
    at_o2("carries", |job| carries::cut_long_carries(job.module, job.source_gates?)),
    at_o2("borrows", |job| borrows::compare_by_subtracting(job.module, job.goal)),
];

fn narrow_and_count(job: &mut Job) -> Option<Module> {
    let narrowed = narrow::narrow_ops(job.module, job.goal.level);
    job.source_gates = carries::count_source_gates(&narrowed, job.goal);
    Some(narrowed)
}

/// For rewrites whose gain shows only when the sums have been built.
fn choose_by_sums<Candidates: IntoIterator<Item = Module>>(
    job: &mut Job,
    propose: fn(&Module, Goal) -> Candidates,
) -> Option<Module> {
    let (module, goal) = (&*job.module, job.goal);
    let candidates = is_worth_comparing(module, goal).then(|| propose(module, goal))?;
    let mut chosen = None;
    for candidate in candidates {
        let WithSums { best, .. } = job.with_sums.get_or_insert_with(|| {
            let plain = sums::rebuild_sums(module, goal);
            let best = Best::to_beat(plain.as_ref().unwrap_or(module), goal.technology);
            WithSums { plain, best }
        });
        if best.offer(sums::rebuild_sums(&candidate, goal).unwrap_or_else(|| candidate.clone())) {
            chosen = Some(candidate);
        }
    }
    chosen
}

fn build_sums(job: &mut Job) -> Option<Module> {
    match job.with_sums.take() {
        Some(WithSums { plain, best }) => best.take().or(plain),
        None => sums::rebuild_sums(job.module, job.goal),
    }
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
    let [before, after] =
        [&*job.module, &candidate].map(|it| Estimate::of(it, job.goal.technology));
    (after.delay <= before.delay && after.is_clearly_better_than(&before)).then_some(candidate)
}

/// Optimises each module of a design.
pub(crate) fn optimize_for(design: &mut Design, goal: Goal, timings: &mut Timings) {
    let is_parallel = design.is_worth_threads();
    let mut jobs = Job::for_each_module(design, goal);
    for pass in passes_for(goal) {
        timings.time(pass.name, || {
            if is_parallel {
                jobs.par_iter_mut().for_each(|job| _ = job.apply(pass));
            } else {
                jobs.iter_mut().for_each(|job| _ = job.apply(pass));
            }
        });
    }
}

/// The design after each pass that changes it.
pub(crate) fn trace_passes(design: &Design, goal: Goal) -> Vec<Design> {
    let (mut current, mut trail) = (design.clone(), Vec::new());
    let mut jobs = Job::for_each_module(&mut current, goal);
    let mut record = |changes: Vec<Option<Module>>, jobs: &[Job]| {
        if changes.iter().any(Option::is_some) {
            let mut copy = design.clone();
            let slots = copy.modules.values_mut().filter(|module| !module.is_external);
            for (slot, change, job) in izip!(slots, changes, jobs) {
                *slot = change.unwrap_or_else(|| job.module.clone());
            }
            trail.push(copy);
        }
    };
    for pass in passes_for(goal) {
        record(jobs.iter().map(|job| (pass.halfway)(job.module, goal)).collect(), &jobs);
        let apply = |job: &mut Job| job.apply(pass).then(|| job.module.clone());
        record(jobs.iter_mut().map(apply).collect(), &jobs);
    }
    trail
}

fn passes_for(goal: Goal) -> impl Iterator<Item = &'static Pass> {
    PASSES.iter().filter(move |pass| pass.level <= goal.level)
}
