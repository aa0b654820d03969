//! Moves an addition inside the shift of a sum, where the two can merge: (s >> k) + y is
//! (s + (y << k)) >> k. This is the offset after a rounding.

use cranelift_entity::SecondaryMap;

use super::WIDEST;
use crate::ir::{Module, Node, Op, Rewriter};

/// The high bits of a sum, perhaps extended.
#[derive(Clone, Copy)]
struct Shifted {
    sum: Node,
    low: u32,
    bits: u32,
    is_signed: bool,
}

fn find_shifted(module: &Module, uses: &SecondaryMap<Node, u32>, operand: Node) -> Option<Shifted> {
    let (slice, is_signed) = match (module.op(operand), module.operands(operand)) {
        (Op::SignExtend, &[slice]) => (slice, true),
        (Op::Concat, &[zeros, slice]) if module.constant(zeros)?.is_zero() => (slice, false),
        _ => (operand, false),
    };
    let (Op::Slice(low @ 1..), &[sum]) = (module.op(slice), module.operands(slice)) else {
        return None;
    };
    let is_sum = matches!(module.op(sum), Op::Add | Op::Sub | Op::Mul);
    let is_private = [operand, slice, sum].iter().all(|&node| uses[node] == 1);
    // One bit is a carry, which is better added as that.
    (is_sum && is_private && module.width(slice) > 1 && module.width(operand) + low <= WIDEST)
        .then_some(Shifted { sum, low, bits: module.width(slice), is_signed })
}

pub(crate) fn lift_offsets(module: &Module, uses: &SecondaryMap<Node, u32>) -> Option<Module> {
    let find = |node: Node| match (module.op(node), module.operands(node)) {
        (Op::Add | Op::Sub, &[shifted, offset]) if module.constant(offset).is_some() => {
            find_shifted(module, uses, shifted)
        }
        _ => None,
    };
    module.nodes().filter(|&node| uses[node] > 0).find_map(find)?;
    Some(Rewriter::run(module, uses, &SecondaryMap::new(), |rewriter, node| {
        let Some(Shifted { sum, low, bits, is_signed }) = find(node) else {
            return rewriter.copy(node);
        };
        let (sum, offset) = (rewriter.get(sum), rewriter.get(module.operands(node)[1]));
        let (builder, width) = (&mut rewriter.builder, module.width(node));
        let (sum, zeros) = (builder.slice(sum, 0, low + bits), builder.zeros(low));
        let (sum, offset) =
            (builder.resize(sum, low + width, is_signed), builder.concat(&[offset, zeros]));
        let total = builder.binary(module.op(node), sum, offset);
        builder.slice(total, low, width)
    }))
}
