//! Roughly how many gates a module takes, to tell what the passes have saved.

use cranelift_entity::SecondaryMap;

use crate::ir::{Module, Node, Op};

/// The gates of a full adder, and of a half adder.
const ADDER: u64 = 5;
const HALF_ADDER: u64 = 2;

/// The gates of a module.
#[derive(Clone, Copy, Default)]
pub(crate) struct Gates {
    /// Those of adders, multipliers, dividers and shifters.
    operators: u64,
    /// The rest, of which synthesis removes an unknown part by itself.
    logic: u64,
}

impl Gates {
    pub(super) fn total(self) -> u64 {
        self.operators.saturating_add(self.logic)
    }

    /// What is surely saved since `before`: logic that has gone might never have been built.
    pub(super) fn saved_since(self, before: Gates) -> u64 {
        let added = self.logic.saturating_sub(before.logic);
        before.operators.saturating_sub(self.operators).saturating_sub(added)
    }
}

pub(super) fn count_gates(module: &Module, uses: &SecondaryMap<Node, u32>) -> Gates {
    let bits = |node: Node| {
        u64::from(module.extended_from(node, false).min(module.extended_from(node, true)))
    };
    let rows = |node: Node| {
        module.constant(node).map_or_else(|| bits(node), |factor| factor.count_ones().into())
    };
    let cost = |node: Node| {
        let (operands, width) = (module.operands(node), u64::from(module.width(node)));
        let has_constant = || operands.iter().any(|&operand| module.constant(operand).is_some());
        match module.op(node) {
            Op::Input(_) | Op::Const(_) | Op::InstanceOutput(..) => 0,
            Op::Not | Op::Concat | Op::Slice(_) | Op::SignExtend => 0,
            Op::And | Op::Or | Op::Xor if has_constant() => 0,
            Op::And | Op::Or | Op::Xor | Op::Mux | Op::Register(_) => width,
            Op::Add | Op::Sub if !has_constant() => {
                // The carry ripples on above the narrower operand, and a sign counts as its copies.
                let [left, right] =
                    [0, 1].map(|side| u64::from(module.extended_from(operands[side], false)));
                ADDER * left.min(right) + HALF_ADDER * left.abs_diff(right)
            }
            Op::Add | Op::Sub | Op::Neg => HALF_ADDER * width,
            Op::Mul => ADDER * bits(operands[0]) * rows(operands[1]).saturating_sub(1),
            Op::UDiv | Op::SDiv | Op::URem | Op::SRem => ADDER * width * width,
            Op::Shl | Op::Shr | Op::Sra => width * u64::from(width.ilog2()),
            Op::Select => width * (operands.len() as u64 - 2),
            op if op.is_comparison() && !has_constant() => 4 * bits(operands[0]),
            _ => bits(operands[0]),
        }
    };
    let mut gates = Gates::default();
    for node in module.nodes().filter(|&node| uses[node] > 0) {
        use Op::{Add, Mul, Neg, SDiv, SRem, Shl, Shr, Sra, Sub, UDiv, URem};
        let is_operator = matches!(
            module.op(node),
            Add | Sub | Neg | Mul | UDiv | SDiv | URem | SRem | Shl | Shr | Sra
        );
        let count = if is_operator { &mut gates.operators } else { &mut gates.logic };
        *count = count.saturating_add(cost(node));
    }
    gates
}
