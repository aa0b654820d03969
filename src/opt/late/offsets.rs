//! Takes constant offsets out of the way. The outcomes of a late carry are x, x + 1 and x + 1 + 1,
//! and whatever reads them can read x itself:
//!
//! - (x + j) + k = x + (j + k)
//! - x + k == c is x == c - k
//! - x + k < c is x < c - k, if neither overflows

use cranelift_entity::SecondaryMap;

use crate::ir::{KnownBits, Module, Node, Op, Range, Rewriter, known_bits};
use crate::num::Bits;

/// How many additions are looked through, so that a long chain of them stays linear.
const DEEPEST: usize = 4;

/// A value that is the low bits of `base`, plus `amount`.
struct Offset {
    base: Node,
    amount: Bits,
}

pub(super) fn fold_offsets(module: &Module) -> Module {
    let known = known_bits(module);
    Rewriter::run(module, &module.use_counts(), &SecondaryMap::new(), |rewriter, node| {
        fold_offset(rewriter, &known, node).unwrap_or_else(|| rewriter.copy(node))
    })
}

fn fold_offset(rewriter: &mut Rewriter, known: &KnownBits, node: Node) -> Option<Node> {
    let (module, op) = (rewriter.old, rewriter.old.op(node));
    let &[left, right] = module.operands(node) else { return None };
    let is_constant_left = module.constant(left).is_some();
    let (variable, constant) = if is_constant_left { (right, left) } else { (left, right) };
    let (constant, offset) = (module.constant(constant)?, find_offset(module, variable)?);
    let is_signed = matches!(op, Op::Slt | Op::Sle);
    let folded = match op {
        Op::Add => constant.add(&offset.amount),
        Op::Eq | Op::Ne => constant.sub(&offset.amount),
        _ if op.is_comparison() && keeps_order(module, known, &offset, constant, is_signed)? => {
            constant.sub(&offset.amount)
        }
        _ => return None,
    };
    let base = rewriter.builder.slice(rewriter.get(offset.base), 0, folded.width());
    let folded = rewriter.builder.constant(folded);
    let operands = if is_constant_left { [folded, base] } else { [base, folded] };
    Some(rewriter.copy_with(node, &operands))
}

/// Looks through truncations and steps of one. A larger constant is a part of the sum below it.
fn find_offset(module: &Module, value: Node) -> Option<Offset> {
    let one = Bits::from_u64(module.width(value), 1);
    let mut offset = Offset { base: value, amount: Bits::zero(one.width()) };
    for _ in 0..DEEPEST {
        let operands = module.operands(offset.base);
        let is_step = || module.constant(operands[1]).is_some_and(Bits::is_one);
        match module.op(offset.base) {
            Op::Slice(0) => {}
            Op::Add if is_step() => offset.amount = offset.amount.add(&one),
            Op::Sub if is_step() => offset.amount = offset.amount.sub(&one),
            _ => break,
        }
        offset.base = operands[0];
    }
    (!offset.amount.is_zero()).then_some(offset)
}

/// Whether base + amount and bound - amount are both exact.
fn keeps_order(
    module: &Module,
    known: &KnownBits,
    offset: &Offset,
    bound: &Bits,
    is_signed: bool,
) -> Option<bool> {
    let width = bound.width();
    let bound = if is_signed { i128::from(bound.to_i64()?) } else { i128::from(bound.to_u64()?) };
    let amount = i128::from(offset.amount.to_i64()?);
    let sums = known.range(offset.base, is_signed)?.plus(Range::point(amount)?)?;
    let full = Range::full(width, is_signed)?;
    let fits = |range: Range| full.low <= range.low && range.high <= full.high;
    Some(module.width(offset.base) == width && fits(sums) && fits(Range::point(bound - amount)?))
}
