//! Products and sums of many terms as structures whose parts are small.

use cranelift_entity::SecondaryMap;

use crate::ir::{Node, Op, Rewriter};
use crate::num::Bits;
use crate::opt::structures::{Addend, Number, Terms};

/// The terms of the sum or product `root`, with those of the `is_inner` ones that it takes in.
pub(super) fn gather_terms(
    rewriter: &mut Rewriter,
    root: Node,
    is_inner: &SecondaryMap<Node, bool>,
) -> Terms {
    let old = rewriter.old;
    let (mut pending, mut addends) = (vec![(root, false)], Vec::new());
    let mut number = |node: Node| {
        let node = rewriter.get(node);
        // As a signed number, a negative constant has the fewest digits.
        match rewriter.builder.as_constant(node) {
            Some(_) => Number { node, is_signed: true },
            None => Number::extended_by(&mut rewriter.builder, node),
        }
    };
    while let Some((node, is_negative)) = pending.pop() {
        let (op, operands) = (old.op(node), old.operands(node));
        if node != root && !is_inner[node] {
            addends.push(Addend::plain(number(node), 0, is_negative));
        } else if op == Op::Mul {
            let (value, factor) = (number(operands[0]), Some(number(operands[1])));
            addends.push(Addend { value, factor, shift: 0, is_negative });
        } else if op == Op::Neg {
            pending.push((operands[0], !is_negative));
        } else {
            pending.push((operands[1], is_negative != (op == Op::Sub)));
            pending.push((operands[0], is_negative));
        }
    }
    Terms { addends, constant: Bits::zero(old.width(root)) }
}
