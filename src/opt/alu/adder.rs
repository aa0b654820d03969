//! One adder for a + b, a - b and each comparison of a with b. It subtracts unless the sum is
//! chosen, and then has a carry out unless a < b.

use cranelift_entity::SecondaryMap;

use super::{Choice, Replacements, Unit};
use crate::ir::{Module, Node, Op, Rewriter};
use crate::opt::extremes::Extreme;
use crate::opt::structures::{Namer, SourceNames};

pub(super) struct AdderUnit {
    operands: [Node; 2],
    sum: Option<Node>,
    difference: Option<Node>,
    /// Each with whether its result matters when the operands are equal.
    comparisons: Vec<(Node, bool)>,
}

impl Unit for AdderUnit {
    fn find(module: &Module, uses: &SecondaryMap<Node, u32>, choice: &Choice) -> Option<AdderUnit> {
        let owned = || choice.owned.iter().copied();
        let is_ordering =
            |&node: &Node| matches!(module.op(node), Op::Ult | Op::Ule | Op::Slt | Op::Sle);
        let reads = |node: Node, [left, right]: [Node; 2]| {
            module.operands(node) == [left, right] || module.operands(node) == [right, left]
        };
        let pair = |node: Node| [0, 1].map(|side| module.operands(node)[side]);
        let compared = pair(owned().find(is_ordering)?);
        let difference = owned().find(|&node| module.op(node) == Op::Sub && reads(node, compared));
        let operands = difference.map_or(compared, pair);
        let sum = owned().find(|&node| {
            module.op(node) == Op::Add && reads(node, operands) && choice.is_only_an_arm(uses, node)
        });
        let ties_matter = |comparison: Node| {
            let extremes = owned().filter_map(|node| Extreme::at(module, node));
            extremes.filter(|extreme| extreme.comparison == comparison).count()
                < uses[comparison] as usize
        };
        let comparisons: Vec<_> = owned()
            .filter(|node| is_ordering(node) && reads(*node, operands))
            .map(|node| (node, ties_matter(node)))
            .collect();
        let members = comparisons.len() + sum.iter().chain(&difference).count();
        let is_free = |&operand: &Node| !choice.owns(operand) && module.constant(operand).is_none();
        (members > 1 && operands.iter().all(is_free)).then_some(AdderUnit {
            operands,
            sum,
            difference,
            comparisons,
        })
    }

    fn build(&self, rewriter: &mut Rewriter, names: &SourceNames, choice: &Choice) -> Replacements {
        let old = rewriter.old;
        let [left, right] = self.operands.map(|operand| rewriter.get(operand));
        let [left_name, right_name] = self.operands.map(|operand| names.describe(operand));
        let first = self.sum.or(self.difference).unwrap_or(self.comparisons[0].0);
        let sign = if self.sum.is_some() { "+/-" } else { "-" };
        let formula = format_args!("{left_name} {sign} {right_name}, which also compares the two");
        rewriter.enter(first);
        let namer =
            Namer::open(&mut rewriter.builder, format!("{}_unit", names.name(first)), formula);
        let adds = choice.is_one_of(rewriter, self.sum.as_slice());
        let (builder, width) = (&mut rewriter.builder, old.width(self.operands[0]));
        let subtracts = builder.not(adds);
        namer.name(builder, adds, format_args!("adds"));
        let mask = builder.sign_extend(subtracts, width);
        let addend = builder.xor(right, mask);
        let [augend, addend, carry] =
            [left, addend, subtracts].map(|value| builder.zero_extend(value, width + 1));
        let partial = builder.add(augend, addend);
        let total = builder.add(partial, carry);
        let (value, is_at_least) = builder.cut(total, width);
        namer.close(builder, total);

        let mut replacements: Replacements =
            self.sum.iter().chain(&self.difference).map(|&node| (node, value)).collect();
        for &(comparison, ties_matter) in &self.comparisons {
            let (op, is_reversed) = (old.op(comparison), old.operands(comparison) != self.operands);
            let mut is_less = builder.not(is_at_least);
            if matches!(op, Op::Slt | Op::Sle) {
                let [left_sign, right_sign] = [left, right].map(|value| builder.sign_bit(value));
                let signs_differ = builder.xor(left_sign, right_sign);
                is_less = builder.xor(is_less, signs_differ);
            }
            // b < a is not a <= b, and b <= a is not a < b.
            if ties_matter && matches!(op, Op::Ule | Op::Sle) != is_reversed {
                let is_equal = builder.eq(left, right);
                is_less = builder.or(is_less, is_equal);
            }
            replacements
                .insert(comparison, if is_reversed { builder.not(is_less) } else { is_less });
        }
        replacements
    }
}
