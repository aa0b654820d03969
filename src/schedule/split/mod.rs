//! Rewrites ops that are too slow as smaller ones, between which a register can go.

mod adder;
mod divider;
mod halves;
mod sum;
#[cfg(test)]
mod tests;

use cranelift_entity::SecondaryMap;

use super::delay::DelayModel;
use crate::Limits;
use crate::ir::{Module, Node, Op, Rewriter};
use crate::technology::Extent;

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
    model: &DelayModel,
    limit: u64,
    limits: &Limits,
) -> Option<Split> {
    let mut cutter = Cutter { model, limit, room: limits.nodes / 4 };
    let mut split = cutter.round(module)?;
    // Each piece is smaller than its op, so this ends.
    while let Some(finer) = cutter.round(&split.module) {
        split.module = finer.module;
    }
    Some(split)
}

struct Cutter<'a> {
    model: &'a DelayModel,
    limit: u64,
    /// How much the design may still grow. An op that needs more stays whole.
    room: u64,
}

impl Cutter<'_> {
    fn round(&mut self, module: &Module) -> Option<Split> {
        let uses = module.use_counts();
        let live = || module.nodes().filter(|&node| uses[node] > 0);
        let cut = Vec::from_iter(live().filter(|&node| self.takes(module, node)));
        cut.first()?;
        let mut is_cut: SecondaryMap<Node, bool> = SecondaryMap::new();
        cut.iter().for_each(|&node| is_cut[node] = true);
        // A slow sum that only an adder reads needs no carry chain of its own.
        let mut is_inner: SecondaryMap<Node, bool> = SecondaryMap::new();
        for node in live().filter(|&node| matches!(module.op(node), Op::Add | Op::Sub)) {
            for &operand in module.operands(node) {
                let is_sum = matches!(module.op(operand), Op::Add | Op::Sub | Op::Mul);
                is_inner[operand] = is_sum && is_cut[operand] && uses[operand] == 1;
            }
        }
        let module = Rewriter::run(module, &uses, &is_inner, |rewriter, node| {
            let takes_in = module.operands(node).iter().any(|&operand| is_inner[operand]);
            if takes_in || (is_cut[node] && module.op(node) == Op::Mul) {
                sum::in_carry_save(rewriter, node, &is_inner)
            } else if is_cut[node] {
                self.pieces(rewriter, node)
            } else {
                rewriter.copy(node)
            }
        });
        Some(Split { module, cut })
    }

    /// Whether a node is to be cut. If so, the room for its pieces is taken.
    fn takes(&mut self, module: &Module, node: Node) -> bool {
        let (op, width, operands) = (module.op(node), module.width(node), module.operands(node));
        if self.model.delay(module, op, width, operands) <= self.limit {
            return false;
        }
        let extent = |at: usize| u64::from(Extent::of(module, operands[at]).bits);
        let growth = match op {
            Op::Add | Op::Sub | Op::Neg if width >= adder::NARROWEST => 4 * u64::from(width),
            Op::Mul => u64::from(width) * extent(0).min(extent(1)),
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

    fn pieces(&self, rewriter: &mut Rewriter, node: Node) -> Node {
        let (old, op) = (rewriter.old, rewriter.old.op(node));
        let operands = Vec::from_iter(old.operands(node).iter().map(|&it| rewriter.get(it)));
        let builder = &mut rewriter.builder;
        let fits = |bits: u32| self.model.adder(bits) <= self.limit;
        match (op, &operands[..]) {
            (Op::Add | Op::Sub, &[left, right]) => {
                adder::in_chunks(builder, op, [left, right], fits)
            }
            (Op::Neg, &[value]) => {
                let zero = builder.zeros(old.width(node));
                adder::in_chunks(builder, Op::Sub, [zero, value], fits)
            }
            (Op::UDiv | Op::URem | Op::SDiv | Op::SRem, &[dividend, divisor]) => {
                divider::in_steps(builder, op, dividend, divisor)
            }
            (Op::Shl | Op::Shr | Op::Sra, &[value, amount]) => {
                halves::shift(builder, op, value, amount)
            }
            (Op::Select, _) => halves::select(builder, operands[0], &operands[1..]),
            (Op::Lookup(id), _) => halves::lookup(builder, operands[0], old.table(id)),
            (_, &[value]) => halves::reduce(builder, op, value),
            _ => builder.compare_in_halves(op, [operands[0], operands[1]]),
        }
    }
}
