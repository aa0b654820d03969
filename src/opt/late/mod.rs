//! Late bits are selected last: f(c ? x : y) = c ? f(x) : f(y), where c is ready long after x and y.
//!
//! A late carry is such a choice too, between 1 and 0. So for e + c > k, both e > k and e + 1 > k
//! are computed while c is on its way.

mod offsets;

use cranelift_entity::SecondaryMap;
use itertools::Itertools;
use rustc_hash::FxHashMap;
use smallvec::{SmallVec, smallvec};

use super::Goal;
use super::estimate::Estimate;
use super::structures::{Namer, SourceNames};
use crate::ir::{Builder, Module, Node, Op, Rewriter};

/// Each late bit doubles the logic.
const MOST_LATE_BITS: usize = 2;

/// Which ops are computed for each outcome.
#[derive(Clone, Copy)]
pub(super) struct Eagerness {
    /// The most slack that such an op has, in percent of the module's delay.
    slack_percent: u32,
    /// How much of its delay, in percent, must be over when the last bit comes.
    done_percent: u32,
}

pub(super) const EAGERNESSES: [Eagerness; 2] = [
    Eagerness { slack_percent: 12, done_percent: 50 },
    Eagerness { slack_percent: 50, done_percent: 100 },
];

/// What a value would be for each setting of some late bits.
#[derive(Clone)]
struct Outcomes {
    /// Old nodes.
    late_bits: SmallVec<[Node; MOST_LATE_BITS]>,
    /// New nodes. Bit i of the place is the setting of late bit i.
    values: SmallVec<[Node; 1 << MOST_LATE_BITS]>,
    /// When the values are ready.
    time: u32,
}

struct Speculator<'a> {
    module: &'a Module,
    estimate: Estimate<'a>,
    eagerness: Eagerness,
    outcomes: FxHashMap<Node, Outcomes>,
}

/// What each eagerness makes of a module.
pub(super) fn list_candidates(module: &Module, goal: Goal) -> Vec<Module> {
    let select = |eagerness| select_late_bits_last(module, goal, eagerness);
    EAGERNESSES.into_iter().filter_map(select).collect()
}

pub(super) fn select_late_bits_last(
    module: &Module,
    goal: Goal,
    eagerness: Eagerness,
) -> Option<Module> {
    // In a pipeline a register may come between, and each outcome would need its own.
    if goal.is_pipelined {
        return None;
    }
    let estimate = Estimate::of(module, goal.technology);
    let mut speculator = Speculator { module, estimate, eagerness, outcomes: FxHashMap::default() };
    let (names, mut has_changed) = (SourceNames::new(module), false);
    let candidate =
        Rewriter::run(module, &module.use_counts(), &SecondaryMap::new(), |rewriter, node| {
            if let Some(outcomes) = speculator.split_choice(rewriter, node) {
                speculator.outcomes.insert(node, outcomes);
                return rewriter.copy(node);
            }
            let Some(mut outcomes) = speculator.plan(node) else { return rewriter.copy(node) };
            let result = if module.op(node).is_wiring() || module.op(node) == Op::Not {
                speculator.compute(rewriter, node, &mut outcomes);
                rewriter.copy(node)
            } else {
                has_changed = true;
                let late = outcomes.late_bits.iter().map(|&bit| names.describe(bit)).join(" and ");
                let formula = format_args!("one of its outcomes, chosen last by {late}");
                let namer = Namer::open(&mut rewriter.builder, names.name(node), formula);
                speculator.compute(rewriter, node, &mut outcomes);
                for (setting, &value) in outcomes.values.iter().enumerate() {
                    let digits = outcomes.late_bits.len();
                    namer.name(&mut rewriter.builder, value, format_args!("if{setting:0digits$b}"));
                }
                let bits = outcomes.late_bits.iter().map(|&bit| rewriter.get(bit)).collect_vec();
                let chosen = choose(&mut rewriter.builder, &bits, &outcomes.values);
                namer.close(&mut rewriter.builder, chosen)
            };
            speculator.outcomes.insert(node, outcomes);
            result
        });
    has_changed.then(|| offsets::fold_offsets(&candidate))
}

/// The last of the bits is the latest, and is nearest to the result.
fn choose(builder: &mut Builder, bits: &[Node], values: &[Node]) -> Node {
    let Some((&last, others)) = bits.split_last() else { return values[0] };
    let (clear, set) = values.split_at(values.len() / 2);
    let (clear, set) = (choose(builder, others, clear), choose(builder, others, set));
    builder.mux(last, set, clear)
}

impl Speculator<'_> {
    fn time(&self, node: Node) -> u32 {
        self.estimate.times.latest(node)
    }

    /// The two outcomes of a multiplexer with a late condition, or of a bit that is zero-extended.
    fn split_choice(&self, rewriter: &mut Rewriter, node: Node) -> Option<Outcomes> {
        let (module, width) = (self.module, self.module.width(node));
        match (module.op(node), module.operands(node)) {
            (Op::Mux, &[bit, set, clear]) => {
                let time = self.time(set).max(self.time(clear));
                let values = smallvec![rewriter.get(clear), rewriter.get(set)];
                (time < self.time(bit)).then(|| Outcomes {
                    late_bits: smallvec![bit],
                    values,
                    time,
                })
            }
            (Op::Concat, &[zeros, bit]) if module.width(bit) == 1 => {
                module.constant(zeros).filter(|zeros| zeros.is_zero())?;
                let values = [0, 1].map(|value| rewriter.builder.literal(width, value));
                Some(Outcomes {
                    late_bits: smallvec![bit],
                    values: values.into_iter().collect(),
                    time: 0,
                })
            }
            _ => None,
        }
    }

    /// The late bits of a node and the time of its outcomes, if those can be ready before the bits.
    fn plan(&self, node: Node) -> Option<Outcomes> {
        let (module, op) = (self.module, self.module.op(node));
        let (operands, width) = (module.operands(node), module.width(node));
        let is_flag = width == 1 && matches!(op, Op::Not | Op::ReduceOr | Op::ReduceAnd);
        if !(op.is_wiring() || op.is_comparison() || is_flag || matches!(op, Op::Add | Op::Sub)) {
            return None;
        }
        let late_bits: SmallVec<_> =
            (operands.iter().filter_map(|operand| self.outcomes.get(operand)))
                .flat_map(|outcomes| outcomes.late_bits.iter().copied())
                .sorted_by_key(|&bit| (self.time(bit), bit))
                .dedup()
                .collect();
        let latest = self.time(*late_bits.last()?);
        let early =
            |operand| self.outcomes.get(operand).map_or(self.time(*operand), |found| found.time);
        let ready = operands.iter().map(early).max()?;
        let delay = self.estimate.times.technology.delays.of_op(module, op, width, operands);
        let time = ready.saturating_add(u32::try_from(delay).ok()?);
        let share = |whole: u32, percent: u32| whole / 100 * percent;
        let Eagerness { slack_percent, done_percent } = self.eagerness;
        let is_critical =
            self.estimate.slack(module, node) <= share(self.estimate.delay, slack_percent);
        // A comparison with a constant will not wait for a step of one: see `offsets`.
        let is_bound =
            op.is_comparison() && operands.iter().any(|&side| module.constant(side).is_some());
        let wait = if is_bound { 0 } else { share(time - ready, done_percent) };
        let is_in_time = ready.saturating_add(wait) <= latest;
        (late_bits.len() <= MOST_LATE_BITS && is_in_time && (is_critical || op.is_wiring()))
            .then(|| Outcomes { late_bits, values: SmallVec::new(), time })
    }

    /// Builds a node for each setting of its late bits.
    fn compute(&self, rewriter: &mut Rewriter, node: Node, outcomes: &mut Outcomes) {
        for setting in 0..1usize << outcomes.late_bits.len() {
            let is_set = |bit: &Node| {
                let place = outcomes.late_bits.iter().position(|late| late == bit);
                place.map_or(0, |place| setting >> place & 1)
            };
            let value = |operand: &Node| match self.outcomes.get(operand) {
                Some(own) => {
                    own.values[own.late_bits.iter().rfold(0, |at, bit| at << 1 | is_set(bit))]
                }
                None => rewriter.get(*operand),
            };
            let operands = self.module.operands(node).iter().map(value).collect_vec();
            outcomes.values.push(rewriter.copy_with(node, &operands));
        }
    }
}
