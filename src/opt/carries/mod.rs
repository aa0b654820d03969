//! Cuts in two the adders and comparators that are on the longest paths.
//!
//! Synthesis for area leaves an adder as a ripple, two gates a bit. In halves it is half as deep
//! and a fifth larger, so this is done only where it shortens the module, and only as far as
//! there are gates to spend.

mod area;

use cranelift_entity::SecondaryMap;

use super::structures::{Chunks, Namer, SourceNames, compare_in_halves};
use super::{Goal, MOST_COMPARED_NODES, OptLevel};
use crate::ir::{Module, Node, Op, Rewriter};
use crate::technology::Adders;
pub(super) use area::Gates;
use area::count_gates;

const NARROWEST_ADDER: u32 = 16;
const NARROWEST_COMPARATOR: u32 = 10;
/// Beyond half of the gates that other passes saved, one part in this many may be added.
const GROWTH: u64 = 50;
/// A gain of less than one part in this many of the depth is not worth a change.
const LEAST_GAIN: i64 = 16;

/// The depths in gates at the lowest bit of a value and at the highest.
type Ends = [i64; 2];
const LOW: usize = 0;
const HIGH: usize = 1;

struct Timer<'a> {
    module: &'a Module,
    uses: &'a SecondaryMap<Node, u32>,
    /// The adders that synthesis merges into the one that reads them.
    is_merged: SecondaryMap<Node, bool>,
}

/// The gates of a module that has not been restructured, if this pass will need them. In a
/// pipeline it is for the scheduler to cut adders.
pub(super) fn count_source_gates(module: &Module, goal: Goal) -> Option<Gates> {
    let applies = goal.level == OptLevel::O2 && goal.technology.adders == Adders::Ripple;
    let is_affordable = module.node_count() <= MOST_COMPARED_NODES;
    (applies && is_affordable && !goal.is_pipelined)
        .then(|| count_gates(module, &module.use_counts()))
}

/// `source_gates` is the size of the module before it was restructured.
pub(super) fn cut_long_carries(module: &Module, source_gates: Gates) -> Option<Module> {
    let uses = module.use_counts();
    let mut timer = Timer { module, uses: &uses, is_merged: module.side_table(false) };
    for node in timer.live().filter(|&node| is_adder(module, node)) {
        for &operand in module.operands(node) {
            timer.is_merged[operand] =
                uses[operand] == 1 && (is_adder(module, operand) || module.op(operand) == Op::Mul);
        }
    }
    timer.live().find(|&node| timer.price(node).is_some())?;
    let (slowest, _) = timer.time(|_, _| false);
    let (tails, fastest) = timer.tails();
    let size = count_gates(module, &uses);
    let allowance = size.saved_since(source_gates) / 2 + size.total() / GROWTH;
    let mut targets = [fastest + fastest / LEAST_GAIN, (fastest + slowest) / 2]
        .into_iter()
        .filter(|&target| target < slowest - slowest / LEAST_GAIN);
    let cuts = targets.find_map(|target| {
        let (_, cuts) = timer.time(|node, whole| whole[HIGH] + tails[node][HIGH] > target);
        (cuts.iter().filter_map(|&node| timer.price(node)).sum::<u64>() <= allowance)
            .then_some(cuts)
    })?;

    let mut is_inner = SecondaryMap::new();
    cuts.iter()
        .filter_map(|&node| timer.with_carry(node))
        .for_each(|(inner, _)| is_inner[inner] = true);
    let (mut cuts, names) = (cuts.into_iter().peekable(), SourceNames::new(module));
    Some(Rewriter::run(module, &uses, &is_inner, |rewriter, node| {
        if cuts.next_if_eq(&node).is_none() {
            return rewriter.copy(node);
        }
        let (op, carried) = (module.op(node), timer.with_carry(node));
        let sources =
            [0, 1].map(|side| module.operands(carried.map_or(node, |(sum, _)| sum))[side]);
        let operands = sources.map(|source| rewriter.get(source));
        let carry = carried.map(|(_, carry)| rewriter.builder.bit(rewriter.get(carry), 0));
        let (builder, formula) = (&mut rewriter.builder, names.describe_op(node));
        let namer = Namer::open(builder, names.name(node), format_args!("{formula}, in halves"));
        let result = if op.is_comparison() {
            compare_in_halves(builder, op, operands)
        } else {
            Chunks { op, operands, carry, count: 2 }.side_by_side(builder, &namer)
        };
        namer.close(builder, result)
    }))
}

fn is_adder(module: &Module, node: Node) -> bool {
    matches!(module.op(node), Op::Add | Op::Sub | Op::Neg)
}

impl<'a> Timer<'a> {
    fn live(&self) -> impl DoubleEndedIterator<Item = Node> + use<'a> {
        let uses = self.uses;
        self.module.nodes().filter(move |&node| uses[node] > 0)
    }

    fn is_plain(&self, node: Node) -> bool {
        !self.module.operands(node).iter().any(|&operand| self.is_merged[operand])
    }

    /// The inner sum and the carry, for a node that is a + b + carry.
    fn with_carry(&self, node: Node) -> Option<(Node, Node)> {
        let (Op::Add, &[inner, carry]) = (self.module.op(node), self.module.operands(node)) else {
            return None;
        };
        let is_sum =
            self.is_merged[inner] && self.module.op(inner) == Op::Add && self.is_plain(inner);
        (is_sum && self.module.extended_from(carry, false) == 1).then_some((inner, carry))
    }

    /// The gates that cutting a node adds, if it can be cut.
    fn price(&self, node: Node) -> Option<u64> {
        let (module, operands) = (self.module, self.module.operands(node));
        match module.op(node) {
            Op::Add | Op::Sub if module.width(node) >= NARROWEST_ADDER && !self.is_merged[node] => {
                (self.is_plain(node) || self.with_carry(node).is_some())
                    .then(|| u64::from(module.width(node)) * 5 / 4)
            }
            Op::Ult | Op::Ule | Op::Slt | Op::Sle
                if module.width(operands[0]) >= NARROWEST_COMPARATOR =>
            {
                operands.iter().all(|&operand| module.constant(operand).is_none()).then_some(0)
            }
            _ => None,
        }
    }

    /// Visits each path through a node: an operand, its end, the node's end, and the delay.
    fn arcs(&self, node: Node, is_cut: bool, mut arc: impl FnMut(Node, usize, usize, i64)) {
        let (module, op, operands) =
            (self.module, self.module.op(node), self.module.operands(node));
        let width = i64::from(module.width(node));
        for (place, &operand) in operands.iter().enumerate() {
            let bits = i64::from(module.width(operand));
            let levels = i64::from(module.width(operand).next_power_of_two().ilog2());
            // The lowest bit to both ends, and the highest bit to both ends.
            let [straight, across, back, top] = match op {
                Op::Slice(low) => {
                    let above = bits - i64::from(low) - 1;
                    [Some(0), Some(0), Some(-2 * above), Some(-2 * (above + 1 - width))]
                }
                Op::Concat => [(place + 2 >= operands.len()).then_some(0), None, None, Some(0)],
                Op::Not | Op::SignExtend => [Some(0), None, None, Some(0)],
                Op::Mux | Op::Select if place == 0 => [None, None, Some(bits), Some(bits)],
                Op::And | Op::Or | Op::Xor | Op::Mux | Op::Select => [Some(1), None, None, Some(1)],
                Op::Add | Op::Sub | Op::Neg if self.is_merged[node] => {
                    [Some(2), None, None, Some(2)]
                }
                Op::Add | Op::Sub if is_cut => [Some(1), Some(width + 6), None, Some(4)],
                Op::Add | Op::Sub | Op::Neg => [Some(1), Some(2 * width - 2), None, Some(2)],
                Op::Mul if self.is_merged[node] => [Some(1), None, None, Some(4 * levels)],
                Op::Mul => [Some(1), Some(2 * width + 2 * levels), None, Some(4 * levels)],
                _ => {
                    let delay = match op {
                        Op::UDiv | Op::SDiv | Op::URem | Op::SRem => width * width,
                        Op::Ult | Op::Ule | Op::Slt | Op::Sle => {
                            2 * levels + if is_cut { 2 } else { 6 }
                        }
                        _ => levels + 1,
                    };
                    [None, None, Some(delay), Some(delay)]
                }
            };
            for (delay, from, to) in
                [(straight, LOW, LOW), (across, LOW, HIGH), (back, HIGH, LOW), (top, HIGH, HIGH)]
            {
                delay.into_iter().for_each(|delay| arc(operand, from, to, delay));
            }
        }
    }

    /// The longest path, and the nodes that `cuts` chose when it saw their times uncut.
    fn time(&self, cuts: impl Fn(Node, Ends) -> bool) -> (i64, Vec<Node>) {
        let mut ready: SecondaryMap<Node, Ends> = SecondaryMap::new();
        ready.resize(self.module.node_count());
        let (mut longest, mut chosen) = (0, Vec::new());
        for node in self.live() {
            let ends = |is_cut: bool| {
                let mut ends = [0; 2];
                self.arcs(node, is_cut, |operand, from, to, delay| {
                    ends[to] = ends[to].max(ready[operand][from] + delay)
                });
                ends
            };
            let mut own = ends(false);
            if self.price(node).is_some() && cuts(node, own) {
                own = ends(true);
                chosen.push(node);
            }
            (ready[node], longest) = (own, longest.max(own[HIGH]));
        }
        (longest, chosen)
    }

    /// With every node cut that can be: the longest path after each node, and the longest of all.
    fn tails(&self) -> (SecondaryMap<Node, Ends>, i64) {
        let mut tails: SecondaryMap<Node, Ends> = SecondaryMap::new();
        tails.resize(self.module.node_count());
        let mut longest = 0;
        for node in self.live().rev() {
            let own = tails[node];
            longest = longest.max(own[LOW]).max(own[HIGH]);
            self.arcs(node, self.price(node).is_some(), |operand, from, to, delay| {
                tails[operand][from] = tails[operand][from].max(own[to] + delay);
            });
        }
        (tails, longest)
    }
}
