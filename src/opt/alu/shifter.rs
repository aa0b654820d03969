//! One shifter for both directions: x << n is x reversed, shifted right, and reversed again.

use cranelift_entity::SecondaryMap;

use super::{Choice, Replacements, Unit};
use crate::ir::{Builder, Module, Node, Op, Rewriter};
use crate::opt::structures::{Bit, Namer, SourceNames, gather};

/// Reversing takes a slice for each bit.
const WIDEST: u32 = 256;

pub(super) struct ShifterUnit {
    left: Node,
    /// A logical shift, an arithmetic one, or both. They have the same operands.
    rights: Vec<Node>,
}

fn reverse(builder: &mut Builder, value: Node) -> Node {
    let bits = (0..builder.width(value)).rev().map(|index| Bit::of(value, index));
    gather(builder, bits)
}

impl Unit for ShifterUnit {
    fn find(
        module: &Module,
        uses: &SecondaryMap<Node, u32>,
        choice: &Choice,
    ) -> Option<ShifterUnit> {
        let shifts = |ops: &'static [Op]| {
            choice.owned.iter().copied().filter(move |&node| {
                ops.contains(&module.op(node))
                    && choice.is_only_an_arm(uses, node)
                    && !module.operands(node).iter().any(|&operand| choice.owns(operand))
            })
        };
        let left = shifts(&[Op::Shl]).next().filter(|&left| module.width(left) <= WIDEST)?;
        let operands = module.operands(shifts(&[Op::Shr, Op::Sra]).next()?);
        let rights = shifts(&[Op::Shr, Op::Sra]).filter(|&node| module.operands(node) == operands);
        Some(ShifterUnit { left, rights: rights.collect() })
    }

    fn build(&self, rewriter: &mut Rewriter, names: &SourceNames, choice: &Choice) -> Replacements {
        let (old, width) = (rewriter.old, rewriter.old.width(self.left));
        let operands = |shift: Node| [0, 1].map(|place| old.operands(shift)[place]);
        let [value_name, amount_name] = operands(self.rights[0]).map(|node| names.describe(node));
        let formula =
            format_args!("{value_name} >> {amount_name}, on reversed bits for a left shift");
        rewriter.enter(self.left);
        let namer =
            Namer::open(&mut rewriter.builder, format!("{}_unit", names.name(self.left)), formula);
        let arithmetic = self.rights.iter().copied().filter(|&node| old.op(node) == Op::Sra);
        let copies_sign = choice.is_one_of(rewriter, &arithmetic.collect::<Vec<_>>());
        let goes_left = choice.is_one_of(rewriter, &[self.left]);
        let [[left_value, left_amount], [right_value, right_amount]] =
            [self.left, self.rights[0]].map(|shift| operands(shift).map(|node| rewriter.get(node)));

        let builder = &mut rewriter.builder;
        namer.name(builder, goes_left, format_args!("left"));
        let (reversed, sign) = (reverse(builder, left_value), builder.sign_bit(right_value));
        let (value, fill) =
            (builder.mux(goes_left, reversed, right_value), builder.and(sign, copies_sign));
        namer.name(builder, value, format_args!("in"));
        let bits = builder.width(left_amount).max(builder.width(right_amount));
        let amounts = [left_amount, right_amount].map(|amount| builder.zero_extend(amount, bits));
        let (filled, amount) =
            (builder.concat(&[fill, value]), builder.mux(goes_left, amounts[0], amounts[1]));
        let shifted = builder.sra(filled, amount);
        let right = builder.slice(shifted, 0, width);
        let left = reverse(builder, right);
        namer.name(builder, left, format_args!("reversed"));
        namer.close(builder, shifted);
        self.rights.iter().map(|&shift| (shift, right)).chain([(self.left, left)]).collect()
    }
}
