//! Rewrites ops that are too slow as smaller ones, between which a register can go. The pieces are
//! the optimiser's structures.

mod divider;
mod halves;
mod sum;
#[cfg(test)]
mod tests;

use cranelift_entity::SecondaryMap;

use crate::Limits;
use crate::ir::{Builder, Module, Node, Op, Rewriter};
use crate::opt::structures::{
    BitTimes, Chunks, FinalAdder, Namer, Shaping, Site, SourceNames, WIDEST_CHAIN, WIDEST_PREFIX,
    compare_in_halves,
};
use crate::technology::{Adders, Extent, Technology};

/// Below this, a chunk of an adder with its carry is no narrower than the whole.
const NARROWEST_ADDER: u32 = 4;
/// How much a tree of adders on carry chains favours area: see `Site::sum_on_chains`.
const PATIENCE: f64 = 0.05;

/// A module with its slow ops in pieces.
pub(super) struct Split {
    pub(super) module: Module,
    /// The nodes of the original that were cut.
    pub(super) cut: Vec<Node>,
}

/// Cuts each op that takes longer than `limit`, and each piece that still does, as far as they
/// can be cut. `None` if there is no such op.
pub(super) fn split(
    module: &Module,
    technology: &Technology,
    limit: u64,
    limits: &Limits,
) -> Option<Split> {
    let mut cutter = Cutter { technology, limit, room: limits.nodes / 4 };
    let mut split = cutter.cut_once(module)?;
    // Each piece is smaller than its op, so this ends.
    while let Some(finer) = cutter.cut_once(&split.module) {
        split.module = finer.module;
    }
    Some(split)
}

/// The module after each round of `split`.
pub(super) fn trace_rounds(
    module: &Module,
    technology: &Technology,
    limit: u64,
    limits: &Limits,
) -> Vec<Module> {
    let mut cutter = Cutter { technology, limit, room: limits.nodes / 4 };
    let mut cut = |module: &Module| Some(cutter.cut_once(module)?.module);
    std::iter::successors(cut(module), cut).collect()
}

struct Cutter<'a> {
    technology: &'a Technology,
    limit: u64,
    /// How much the design may still grow. An op that needs more stays whole.
    room: u64,
}

impl Cutter<'_> {
    fn cut_once(&mut self, module: &Module) -> Option<Split> {
        let uses = module.use_counts();
        let live = || module.nodes().filter(|&node| uses[node] > 0);
        let cut: Vec<Node> = live().filter(|&node| self.reserve_room(module, node)).collect();
        cut.first()?;
        let mut is_cut: SecondaryMap<Node, bool> = SecondaryMap::new();
        cut.iter().for_each(|&node| is_cut[node] = true);
        // A slow sum that only an adder reads needs no final adder of its own.
        let mut is_inner: SecondaryMap<Node, bool> = SecondaryMap::new();
        let has_chains = self.technology.adders == Adders::CarryChain;
        for node in live().filter(|&node| matches!(module.op(node), Op::Add | Op::Sub)) {
            let carry = carry_in(module, &uses, node);
            for &operand in module.operands(node) {
                let is_sum = matches!(module.op(operand), Op::Add | Op::Sub | Op::Mul);
                is_inner[operand] = is_sum && is_cut[operand] && uses[operand] == 1 && !has_chains;
            }
            if carry.is_some() && is_cut[module.operands(node)[0]] | is_cut[node] {
                (is_inner[module.operands(node)[0]], is_cut[node]) = (true, true);
            }
        }
        let (names, mut times) = (SourceNames::new(module), BitTimes::new(self.technology));
        let rebuilt = Rewriter::run(module, &uses, &is_inner, |rewriter, node| {
            let is_merged = |node| module.operands(node).iter().any(|&operand| is_inner[operand]);
            if !is_cut[node] && !is_merged(node) {
                return rewriter.copy(node);
            }
            let (formula, method) = (names.describe_op(node), describe_method(module.op(node)));
            let namer = Namer::open(
                &mut rewriter.builder,
                names.name(node),
                format_args!("{formula}, {method}"),
            );
            let carry = carry_in(module, &uses, node).filter(|_| is_merged(node));
            let adder = if carry.is_some() { module.operands(node)[0] } else { node };
            let is_adder = matches!(module.op(node), Op::Add | Op::Sub | Op::Neg);
            let has_prefix =
                self.technology.adders == Adders::Prefix && module.width(node) <= WIDEST_PREFIX;
            let result = if module.op(node) == Op::Mul || is_merged(adder) || is_adder && has_prefix
            {
                let terms = sum::gather_terms(rewriter, node, &is_inner);
                let (builder, shaping) = (&mut rewriter.builder, Shaping::ByLayer);
                let mut site = Site { builder, times: &mut times, namer: &namer, shaping };
                if has_chains && module.width(node) <= WIDEST_CHAIN {
                    site.sum_on_chains(terms, PATIENCE)
                } else {
                    let last =
                        if has_prefix { FinalAdder::Prefix(&[]) } else { FinalAdder::Operator };
                    site.sum_in_heap(terms, last)
                }
            } else {
                let operands: Vec<Node> =
                    module.operands(adder).iter().map(|&operand| rewriter.get(operand)).collect();
                let carry = carry.map(|carry| rewriter.builder.bit(rewriter.get(carry), 0));
                self.build_pieces(
                    &mut rewriter.builder,
                    &namer,
                    Whole { module, node: adder, operands, carry },
                )
            };
            namer.close(&mut rewriter.builder, result)
        });
        Some(Split { module: rebuilt, cut })
    }

    /// Whether a node is to be cut. If so, the room for its pieces is taken.
    fn reserve_room(&mut self, module: &Module, node: Node) -> bool {
        let (op, width, operands) = (module.op(node), module.width(node), module.operands(node));
        if self.technology.delays.of_op(module, op, width, operands) <= self.limit {
            return false;
        }
        let extent = |side: usize| Extent::of(module, operands[side]);
        let growth = match op {
            Op::Add | Op::Sub | Op::Neg if width >= NARROWEST_ADDER => 4 * u64::from(width),
            // A DSP block cannot be cut, and is not given up for a faster clock.
            _ if self.technology.dsp.is_some_and(|dsp| dsp.is_one_block(module, node)) => {
                return false;
            }
            Op::Mul => u64::from(width) * u64::from(extent(0).bits.min(extent(1).bits)),
            Op::UDiv | Op::URem | Op::SDiv | Op::SRem => u64::from(width).pow(2),
            Op::Shl | Op::Shr | Op::Sra => 64,
            Op::Select if operands.len() > 3 => 4,
            Op::Lookup(id) if module.table(id).entries.len() > 2 => 4,
            Op::ReduceAnd | Op::ReduceOr | Op::ReduceXor if module.width(operands[0]) > 1 => 4,
            _ if op.is_comparison() && module.width(operands[0]) > 1 => 8,
            _ => return false,
        };
        self.room.checked_sub(growth).inspect(|&left| self.room = left).is_some()
    }

    fn build_pieces(&self, builder: &mut Builder, namer: &Namer, whole: Whole) -> Node {
        let Whole { module, node, operands, carry } = whole;
        let (op, width) = (module.op(node), module.width(node));
        match (op, &operands[..]) {
            (Op::Add | Op::Sub | Op::Neg, &[.., right]) => {
                let left = if op == Op::Neg { builder.zeros(width) } else { operands[0] };
                let op = if op == Op::Add { op } else { Op::Sub };
                // A chunk has one more bit, for its carry.
                let fits = |bits: u32| self.technology.delays.of_adder(bits + 1) <= self.limit;
                let count = (2..width / 2).find(|&count| fits(width.div_ceil(count)));
                let chunks = Chunks {
                    op,
                    operands: [left, right],
                    carry,
                    count: count.unwrap_or(width / 2),
                };
                if self.technology.adders == Adders::CarryChain {
                    chunks.one_after_another(builder, namer)
                } else {
                    chunks.side_by_side(builder, namer)
                }
            }
            (Op::UDiv | Op::URem | Op::SDiv | Op::SRem, &[dividend, divisor]) => {
                divider::build_divider(builder, namer, op, [dividend, divisor])
            }
            (Op::Shl | Op::Shr | Op::Sra, &[value, amount]) => {
                halves::shift_in_layers(builder, namer, op, [value, amount])
            }
            (Op::Select, _) => halves::select_in_halves(builder, operands[0], &operands[1..]),
            (Op::Lookup(id), _) => {
                halves::look_up_in_halves(builder, operands[0], module.table(id))
            }
            (_, &[value]) => halves::reduce_in_halves(builder, op, value),
            _ => compare_in_halves(builder, op, [operands[0], operands[1]]),
        }
    }
}

/// An op of the old module, with its new operands and any carry into it.
struct Whole<'a> {
    module: &'a Module,
    node: Node,
    operands: Vec<Node>,
    carry: Option<Node>,
}

/// The carry, if a node is (a + b) + carry and so is one adder.
fn carry_in(module: &Module, uses: &SecondaryMap<Node, u32>, node: Node) -> Option<Node> {
    let (Op::Add, &[sum, carry]) = (module.op(node), module.operands(node)) else { return None };
    let is_one_adder = module.op(sum) == Op::Add && uses[sum] == 1 && !module.label(sum).is_kept();
    (is_one_adder
        && module.width(node) >= NARROWEST_ADDER
        && module.extended_from(carry, false) == 1)
        .then_some(carry)
}

/// How an op is cut, for its comment.
fn describe_method(op: Op) -> &'static str {
    match op {
        Op::Add | Op::Sub | Op::Neg | Op::Mul => "in parts",
        Op::UDiv | Op::SDiv | Op::URem | Op::SRem => "by long division, from the top bit down",
        Op::Shl | Op::Shr | Op::Sra => "a layer for each bit of the amount",
        _ => "in halves",
    }
}
