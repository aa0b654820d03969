//! Settles the stages, the period, and which ops to cut, from what was asked.

use std::iter::once_with;

use itertools::Itertools;

use super::PipelineOptions;
use super::clock::Clock;
use super::delay::DelayModel;
use super::graph::{Circuit, Graph};
use super::report::{Origin, describe_path};
use super::split::split;
use crate::ir::{Design, Module};
use crate::source::{Error, Result};
use crate::technology::Adders;

// These constants apply when no clock period is asked for.

/// Cutting costs gates, so it must shorten the period by one part in this many.
const LEAST_GAIN: u64 = 8;
/// A design of ripple adders is left whole if none of its ops is slower than one this wide.
const QUICK_ADDER: u32 = 16;
/// Ops are cut no finer than this part of a stage's even share of the longest path, nor
/// than an adder of this width.
const FINEST_SHARE: u64 = 4;
const FINEST_ADDER: u32 = 3;

/// What to schedule, and how tightly.
pub(super) struct Plan {
    pub(super) circuit: Circuit,
    pub(super) split_ops: Vec<Origin>,
    /// The delay above which ops were cut, if any were.
    pub(super) cut_limit: Option<u64>,
    pub(super) stages: u32,
    /// The time for logic in each stage.
    pub(super) budget: u64,
}

/// The design with some ops cut into pieces.
struct Cut {
    circuit: Circuit,
    split_ops: Vec<Origin>,
    limit: u64,
}

/// One way to cut the design. `None` leaves it whole.
type Form = Option<Cut>;

struct Planner<'a> {
    whole: Circuit,
    design: &'a Design,
    model: &'a DelayModel,
    options: &'a PipelineOptions,
    clock: Clock,
}

/// `module` has been taken out of `design`.
pub(super) fn plan(
    module: Module,
    design: &Design,
    model: &DelayModel,
    options: &PipelineOptions,
) -> Result<Plan> {
    let (whole, clock) = (Circuit::new(module, model), Clock::new(options, model));
    let planner = Planner { whole, design, model, options, clock };
    let (form, stages, budget) = match (options.stages, options.clock_period_ps) {
        (stages, Some(period)) => {
            let found = clock.budget(period).and_then(|budget| {
                let (form, stages) = match stages {
                    Some(stages) => (planner.cut_for_both(stages, budget)?, stages),
                    None => planner.cut_for_budget(budget).ok()?,
                };
                Some((form, stages, budget))
            });
            found.ok_or_else(|| planner.explain_unmet(period))?
        }
        (stages, None) => {
            let stages = stages.unwrap_or(1);
            let (form, budget) = planner.cut_for_stages(stages);
            (form, stages, budget)
        }
    };
    let cut_limit = form.as_ref().map(|cut| cut.limit);
    let (circuit, split_ops) =
        form.map_or((planner.whole, Vec::new()), |cut| (cut.circuit, cut.split_ops));
    Ok(Plan { circuit, split_ops, cut_limit, stages, budget })
}

impl Planner<'_> {
    fn circuit<'a>(&'a self, form: &'a Form) -> &'a Circuit {
        form.as_ref().map_or(&self.whole, |cut| &cut.circuit)
    }

    fn graph<'a>(&'a self, form: &'a Form) -> &'a Graph {
        &self.circuit(form).graph
    }

    /// Cuts the ops that take longer than `limit` without their operands' loads.
    fn cut_above(&self, limit: u64) -> Form {
        if self.options.keep_ops_whole || self.whole.graph.slowest() <= limit {
            return None;
        }
        let module = &self.whole.module;
        let split = split(module, &self.model.technology, limit, &self.design.limits)?;
        let origins = split.cut.iter().map(|&node| Origin::of(module, node, &self.design.sources));
        Some(Cut {
            circuit: Circuit::new(split.module, self.model),
            split_ops: origins.collect(),
            limit,
        })
    }

    /// The delays above which to try cutting ops, from the coarsest. Each is two thirds of the one
    /// before, so a request for more stages tries the same limits and then some lower ones.
    fn list_cut_limits(&self, stages: u32) -> Vec<u64> {
        let (graph, delays) = (&self.whole.graph, &self.model.technology.delays);
        let share = graph.longest_path() / u64::from(stages);
        let is_quick = self.model.technology.adders == Adders::Ripple
            && graph.slowest() <= delays.of_adder(QUICK_ADDER);
        if stages == 1 || is_quick {
            return Vec::new();
        }
        let lowest = (share / FINEST_SHARE).max(delays.of_adder(FINEST_ADDER));
        let rungs = std::iter::successors(Some(graph.slowest()), |limit| Some(limit * 2 / 3));
        rungs.skip(1).take_while(|&limit| limit >= lowest.max(1)).collect()
    }

    /// The form with the least budget, or with nearly that and less cutting, and its budget. One
    /// more stage never gives a longer period, since it tries every form that one fewer does.
    fn cut_for_stages(&self, stages: u32) -> (Form, u64) {
        let budgets = |form: &Form| {
            [stages, (stages - 1).max(1)].map(|count| self.graph(form).least_budget(count))
        };
        let [whole, mut with_one_fewer] = budgets(&None);
        // Each is faster than those before it, which are cut less.
        let mut forms = vec![(None, whole)];
        for limit in self.list_cut_limits(stages) {
            let form = self.cut_above(limit);
            let [budget, fewer] = budgets(&form);
            with_one_fewer = with_one_fewer.min(fewer);
            if forms.last().is_some_and(|&(_, best)| budget < best) {
                forms.retain(|(_, slower)| slower - slower / LEAST_GAIN <= budget);
                forms.push((form, budget));
            }
        }
        let place = forms.iter().position(|&(_, budget)| budget <= with_one_fewer);
        forms.swap_remove(place.unwrap_or(forms.len() - 1))
    }

    /// The fewest stages, or the form in which some op is still too slow.
    fn cut_for_budget(&self, budget: u64) -> Result<(Form, u32), Box<Form>> {
        let mut form = self.cut_above(budget);
        // The loads on an op's operands may leave it less than the whole budget.
        let mut limit = budget;
        while self.graph(&form).slowest() > budget {
            if limit == 0 || !self.model.technology.delays.counts_loads() {
                return Err(Box::new(form));
            }
            limit = if limit > budget / 4 { limit * 2 / 3 } else { 0 };
            form = self.cut_above(limit);
        }
        let stages = self.graph(&form).fewest_stages(budget);
        Ok((form, stages))
    }

    /// The least cutting that meets both. It tries what each request alone would give, so that
    /// what an error suggests does work.
    fn cut_for_both(&self, stages: u32, budget: u64) -> Option<Form> {
        let finer = [budget, budget / 2, budget / 4].into_iter().map(|limit| self.cut_above(limit));
        let by_budget = once_with(|| self.cut_for_budget(budget).map_or(None, |(form, _)| form));
        let by_stages = once_with(|| self.cut_for_stages(stages)).map(|(form, _)| form);
        finer.chain(by_budget).chain(by_stages).find(|form| {
            let graph = self.graph(form);
            graph.slowest() <= budget && graph.fewest_stages(budget) <= stages
        })
    }

    /// The error for a request that nothing meets: the path in the way, and the nearest requests.
    fn explain_unmet(&self, period: u64) -> Error {
        let mut shortest = period.max(self.clock.period(0));
        let (form, fewest) = loop {
            match self.cut_for_budget(self.clock.budget(shortest).unwrap_or(0)) {
                Ok(found) => break found,
                Err(form) => shortest = self.clock.period(self.graph(&form).slowest()),
            }
        };
        let mut requests = vec![format!("--stages {fewest} --clock-period-ps {shortest}")];
        let (form, budget, within) = match self.options.stages.filter(|&stages| stages < fewest) {
            Some(stages) => {
                let (form, budget) = self.cut_for_stages(stages);
                let period = self.clock.period(budget);
                requests.push(format!("--stages {stages} --clock-period-ps {period}"));
                (form, budget, format!(" with --stages {stages}"))
            }
            None => {
                let budget = self.graph(&form).slowest();
                (form, budget, String::new())
            }
        };
        let circuit = self.circuit(&form);
        let arrivals = circuit.graph.arrivals(&circuit.graph.earliest(budget));
        let end = arrivals.times.iter().position_max();
        let span = end.map_or(circuit.module.span, |end| circuit.module.span(circuit.nodes[end]));
        let message = format!("a clock period of {period} ps cannot be met{within}");
        let mut error = Error::at(span, message).or_at(circuit.module.span);
        if let Some(end) = end {
            let path = describe_path(circuit, &arrivals, end, &self.design.sources);
            error = error.with_note(format!("at best, the slowest stage is:{path}"));
        }
        error.with_note(format!("the nearest that can be met is `{}`", requests.join("` or `")))
    }
}
