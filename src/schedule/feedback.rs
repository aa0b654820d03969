//! Settles the stages and the period of a circuit that has feedback or other gaps.
//!
//! `plan` sees only the data, and so gives bounds that may be too tight. They are loosened here,
//! on the circuit as `plan` cut it or, since the pieces of an op are slower than the op, uncut.

use itertools::Itertools;

use super::PipelineOptions;
use super::anchors::{Anchors, Demands, Terms};
use super::bounds::{Overrun, Problem, UNLIMITED};
use super::clock::Clock;
use super::delay::DelayModel;
use super::graph::Circuit;
use super::plan::{Plan, plan};
use super::report::describe_path;
use crate::ir::{Design, Module, Op};
use crate::source::{Diagnostic, Error, Result};

/// No pipeline with gaps is given more stages than this.
const MOST_STAGES: u32 = 1 << 16;
/// Cutting costs gates, so it must shorten the period by one part in this many.
const LEAST_GAIN: u64 = 8;
/// How often the search for a period that can be met tries another cut.
const RECUTS: usize = 4;

/// A plan that meets the demands on these terms.
pub(super) struct Fit {
    pub(super) plan: Plan,
    pub(super) anchors: Anchors,
    pub(super) terms: Terms,
}

pub(super) struct Fitter<'a> {
    pub(super) module: &'a Module,
    pub(super) design: &'a Design,
    pub(super) model: &'a DelayModel,
    pub(super) options: &'a PipelineOptions,
    pub(super) demands: &'a Demands,
}

impl Fitter<'_> {
    /// Tries with the demands' wishes, then without, and then, if allowed, with a longer period.
    pub(super) fn fit(&self, warnings: &mut Vec<Diagnostic>) -> Result<Fit> {
        let terms = Terms { interval: self.demands.interval, grants_wishes: true };
        let mut found = self.fit_on(terms, self.options.clock_period_ps);
        let terms = Terms { grants_wishes: self.demands.wishes.is_empty(), ..terms };
        if found.is_err() && !terms.grants_wishes {
            found = self.fit_on(terms, self.options.clock_period_ps);
        }
        let mut fit = match (found, self.options.clock_period_ps) {
            (Err(error), Some(period)) if self.options.relax_unmet_period => {
                let shortest = self.find_shortest_period(terms, period).ok_or(error)?;
                let message = format!(
                    "`{}` cannot meet {period} ps, and is built for {shortest} ps",
                    self.module.name
                );
                warnings.push(Diagnostic::warning(self.module.span, message));
                self.fit_on(terms, Some(shortest))?
            }
            (found, _) => found?,
        };
        if self.options.best_throughput {
            let stages = fit.plan.stages;
            fit.terms.interval = self
                .find_least_interval(&fit, fit.plan.budget, stages)
                .unwrap_or(fit.terms.interval);
        }
        Ok(fit)
    }

    fn most_stages(&self) -> u32 {
        self.options.stages.unwrap_or(MOST_STAGES)
    }

    fn problem<'f>(&self, fit: &'f Fit) -> Problem<'f> {
        fit.anchors.problem(&fit.plan.circuit, self.demands, fit.terms)
    }

    fn with_plan(&self, plan: Plan, terms: Terms) -> Fit {
        Fit { anchors: Anchors::new(&plan.circuit, self.demands), plan, terms }
    }

    /// The circuit with no op cut, and a budget that is still to be raised.
    fn leave_uncut(&self, terms: Terms) -> Fit {
        let circuit = Circuit::new(self.module.clone(), self.model);
        let budget = circuit.graph.slowest();
        self.with_plan(
            Plan { circuit, split_ops: Vec::new(), cut_limit: None, stages: 1, budget },
            terms,
        )
    }

    /// The circuit as it is cut for a request, feedback aside.
    fn cut_for(
        &self,
        stages: Option<u32>,
        clock_period_ps: Option<u64>,
        terms: Terms,
    ) -> Result<Fit> {
        let options = PipelineOptions { stages, clock_period_ps, ..self.options.clone() };
        Ok(self.with_plan(plan(self.module.clone(), self.design, self.model, &options)?, terms))
    }

    /// A plan on these terms, for the stages that were asked for and this period.
    fn fit_on(&self, terms: Terms, period: Option<u64>) -> Result<Fit> {
        let mut fit = match (self.options.stages, period) {
            (Some(stages), None) => return self.fit_stages(stages, terms),
            (stages, Some(_)) => self.cut_for(stages, period, terms)?,
            (None, None) => {
                let mut fit = self.leave_uncut(terms);
                fit.plan.budget = fit.plan.circuit.graph.longest_path();
                fit
            }
        };
        let fewest = self.problem(&fit).fewest_stages(fit.plan.budget, self.most_stages());
        match (fewest, self.options.stages) {
            (Ok(fewest), stages) => fit.plan.stages = stages.unwrap_or(fewest),
            (Err(_), stages) => {
                // The cut for the stages alone may be finer.
                let finer = stages.and_then(|stages| self.fit_stages(stages, terms).ok());
                let finer = finer.filter(|finer| finer.plan.budget <= fit.plan.budget);
                let mut finer = finer.ok_or_else(|| self.explain_unmet(&fit, period))?;
                finer.plan.budget = fit.plan.budget;
                return Ok(finer);
            }
        }
        Ok(fit)
    }

    /// Raises the budget until the stages are enough.
    fn loosen(&self, mut fit: Fit, stages: u32) -> Result<Fit, Box<Fit>> {
        match self.problem(&fit).least_budget(fit.plan.budget, stages) {
            Ok(budget) => (fit.plan.budget, fit.plan.stages) = (budget, stages),
            Err(_) => return Err(Box::new(fit)),
        }
        Ok(fit)
    }

    /// The shortest period for a number of stages, with no more cutting than pays.
    fn fit_stages(&self, stages: u32, terms: Terms) -> Result<Fit> {
        let cut = self.cut_for(Some(stages), None, terms)?;
        let hoped = cut.plan.budget;
        let cut = self.loosen(cut, stages).map_err(|fit| self.explain_unmet(&fit, None))?;
        if cut.plan.budget == hoped || cut.plan.split_ops.is_empty() {
            return Ok(cut);
        }
        let uncut = self.leave_uncut(terms);
        let period =
            Clock::new(self.options, self.model).period(self.estimate_feedback_budget(&uncut));
        let coarse = self.cut_for(None, Some(period), terms).ok();
        let others =
            [uncut].into_iter().chain(coarse).filter_map(|fit| self.loosen(fit, stages).ok());
        let take_better = |best: Fit, next: Fit| {
            if next.plan.budget < best.plan.budget - best.plan.budget / LEAST_GAIN {
                next
            } else {
                best
            }
        };
        let best = others.reduce(take_better);
        Ok(match best {
            Some(best) => take_better(best, cut),
            None => cut,
        })
    }

    /// Roughly the least budget that the feedback allows.
    fn estimate_feedback_budget(&self, fit: &Fit) -> u64 {
        let problem = self.problem(fit);
        let times = problem.graph.arrivals(&problem.components).times;
        let feedback_components: Vec<u32> = fit
            .anchors
            .loops
            .iter()
            .map(|feedback| problem.components[feedback.write as usize])
            .sorted()
            .collect();
        let inside = times
            .iter()
            .zip(&problem.components)
            .filter(|(_, component)| feedback_components.binary_search(component).is_ok());
        inside.map(|(&time, _)| time).max().unwrap_or(0) / u64::from(fit.terms.interval.max(1))
    }

    /// A period above `period` that can be met, and is the shortest or near it.
    fn find_shortest_period(&self, terms: Terms, mut period: u64) -> Option<u64> {
        let clock = Clock::new(self.options, self.model);
        if let Some(stages) = self.options.stages {
            return Some(clock.period(self.fit_stages(stages, terms).ok()?.plan.budget));
        }
        let safe =
            clock.period(self.loosen(self.leave_uncut(terms), MOST_STAGES).ok()?.plan.budget);
        for _ in 0..RECUTS {
            let Ok(cut) = self.cut_for(None, Some(period), terms) else { break };
            let needed = clock.period(self.loosen(cut, MOST_STAGES).ok()?.plan.budget);
            if needed <= period {
                return Some(period.min(safe));
            }
            period = needed;
        }
        Some(safe)
    }

    /// The fewest cycles between items with which there is a schedule.
    fn find_least_interval(&self, fit: &Fit, budget: u64, stages: u32) -> Option<u32> {
        let fewest_stages = |interval: u32| {
            let terms = Terms { interval, ..fit.terms };
            fit.anchors
                .problem(&fit.plan.circuit, self.demands, terms)
                .fewest_stages(budget, stages)
        };
        let intervals: Vec<u32> = (1..=fewest_stages(0).ok()?).collect();
        intervals
            .get(intervals.partition_point(|&interval| fewest_stages(interval).is_err()))
            .copied()
    }

    /// The error for a plan that cannot meet the demands.
    fn explain_unmet(&self, fit: &Fit, period: Option<u64>) -> Error {
        let (problem, module) = (self.problem(fit), self.module);
        let budget = if period.is_some() { fit.plan.budget } else { UNLIMITED };
        let overrun = match problem.fewest_stages(budget, MOST_STAGES) {
            Err(overrun) => overrun,
            Ok(fewest) => {
                let (name, given) = (&module.name, self.most_stages());
                let clock = period
                    .map(|period| format!(" for a clock period of {period} ps"))
                    .unwrap_or_default();
                return Error::at(
                    module.span,
                    format!("`{name}` needs {fewest} stages{clock}, and is given {given}"),
                );
            }
        };
        let interval = self.find_least_interval(fit, budget, MOST_STAGES);
        let Some((error, interval)) = self.blame_loop(fit, &problem, overrun, period).zip(interval)
        else {
            let message = format!(
                "no schedule of `{}` has the gaps that `min_delay` and --io-constraints ask for",
                module.name
            );
            return Error::at(module.span, message);
        };
        let needs_ready = self.demands.anchors == 0 && self.options.output_ready.is_none();
        let mut requests = vec![format!(
            "{}--worst-case-throughput {interval}",
            if needs_ready { "--ready " } else { "" }
        )];
        let shortest = period.and_then(|period| self.find_shortest_period(fit.terms, period));
        requests.extend(shortest.map(|period| format!("--clock-period-ps {period}")));
        error.with_note(format!("the feedback allows `{}`", requests.join("` or `")))
    }

    /// Names the loop that an overrun lies on, and shows its slowest path.
    fn blame_loop(
        &self,
        fit: &Fit,
        problem: &Problem,
        overrun: Overrun,
        period: Option<u64>,
    ) -> Option<Error> {
        let (circuit, components) = (&fit.plan.circuit, &problem.components);
        let is_inside =
            |variable: u32| components[variable as usize] == components[overrun.variable as usize];
        let arrivals = circuit.graph.arrivals(components);
        let end = (0..circuit.graph.len())
            .filter(|&at| is_inside(at as u32))
            .max_by_key(|&at| arrivals.times[at]);
        let start = end.map(|end| arrivals.path(end)[0] as u32);
        let feeds_path = |read: u32| {
            let is_register = circuit
                .nodes
                .get(read as usize)
                .is_some_and(|&node| matches!(circuit.module.op(node), Op::Register(_)));
            start.is_some_and(|start| {
                is_register
                    && (start == read
                        || circuit.graph.edges(start as usize).iter().any(|edge| edge.from == read))
            })
        };
        let feedback = fit
            .anchors
            .loops
            .iter()
            .filter(|feedback| is_inside(feedback.write))
            .min_by_key(|feedback| !feeds_path(feedback.read))?;
        let cycles = match fit.terms.interval {
            1 => "one cycle".to_owned(),
            cycles => format!("{cycles} cycles"),
        };
        let is_slow = problem.earliest(UNLIMITED, MOST_STAGES).is_ok();
        let (Some(period), Some(end), true) = (period, end, is_slow) else {
            let message =
                format!("the feedback of {} takes more than {cycles}", feedback.description);
            let note =
                "`min_delay` or --io-constraints puts stages between its first use and its last";
            return Some(Error::at(feedback.span, message).or_at(self.module.span).with_note(note));
        };
        let path = describe_path(circuit, &arrivals, end, &self.design.sources);
        let message = format!(
            "the feedback of {} does not fit in {cycles} of {period} ps",
            feedback.description
        );
        Some(
            Error::at(feedback.span, message)
                .or_at(self.module.span)
                .with_note(format!("its slowest path is:{path}")),
        )
    }
}
