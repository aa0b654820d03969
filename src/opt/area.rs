//! Roughly how many gates a module takes, to tell what the passes have saved.

use cranelift_entity::SecondaryMap;

use crate::ir::{Module, Node, Op};

/// The gates of a full adder.
const ADDER: u64 = 5;

pub(super) fn gates(module: &Module, uses: &SecondaryMap<Node, u32>) -> u64 {
    let bits = |node: Node| {
        u64::from(module.extended_from(node, false).min(module.extended_from(node, true)))
    };
    let rows =
        |node: Node| module.constant(node).map_or_else(|| bits(node), |it| it.count_ones().into());
    let cost = |node: Node| {
        let (operands, width) = (module.operands(node), u64::from(module.width(node)));
        let has_constant = || operands.iter().any(|&it| module.constant(it).is_some());
        match module.op(node) {
            Op::Input(_) | Op::Const(_) | Op::InstanceOutput(..) => 0,
            Op::Not | Op::Concat | Op::Slice(_) | Op::SignExtend => 0,
            Op::And | Op::Or | Op::Xor if has_constant() => 0,
            Op::And | Op::Or | Op::Xor | Op::Mux | Op::Register(_) => width,
            Op::Add | Op::Sub if !has_constant() => {
                ADDER * bits(operands[0]).min(bits(operands[1]))
            }
            Op::Add | Op::Sub | Op::Neg => 2 * width,
            Op::Mul => ADDER * bits(operands[0]) * rows(operands[1]).saturating_sub(1),
            Op::UDiv | Op::SDiv | Op::URem | Op::SRem => ADDER * width * width,
            Op::Shl | Op::Shr | Op::Sra => width * u64::from(width.ilog2()),
            Op::Select => width * (operands.len() as u64 - 2),
            op if op.is_comparison() && !has_constant() => 4 * bits(operands[0]),
            _ => bits(operands[0]),
        }
    };
    module.nodes().filter(|&node| uses[node] > 0).map(cost).fold(0, u64::saturating_add)
}
