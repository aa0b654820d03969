//! One operator for several arms: c ? f(a, b) : f(x, y) = f(c ? a : x, c ? b : y).

use cranelift_entity::SecondaryMap;
use itertools::Itertools;

use super::tree::choose;
use super::{Arms, Choice, Finder, Test};
use crate::ir::{Builder, Node, Op, Rewriter};
use crate::num::Bits;
use crate::opt::arrival::arrivals;
use crate::technology::Adders;

/// How many gates later than the operands a test may be ready, and still go before the operator.
const PATIENCE: u32 = 4;
/// An adder of fewer bits costs no more than the multiplexers for its operands.
const NARROWEST: u32 = 4;
/// A constant is dense if more than one bit in this many is set, in it and in its negation.
const DENSE: u32 = 4;

/// The op that stands for all those that can be one operator.
fn family(op: Op) -> Option<Op> {
    match op {
        Op::Add | Op::Sub => Some(Op::Add),
        Op::Shr | Op::Sra => Some(Op::Sra),
        Op::Mul | Op::UDiv | Op::SDiv | Op::URem | Op::SRem | Op::Shl => Some(op),
        _ => None,
    }
}

impl Finder<'_> {
    fn time(&self, node: Node) -> u32 {
        self.times.get_or_init(|| arrivals(self.module))[node]
    }

    /// Whether an arm is an operator that nothing else needs.
    pub(super) fn is_operator(&self, arm: Node) -> bool {
        let module = self.module;
        let has_constant =
            || module.operands(arm).iter().any(|&operand| module.constant(operand).is_some());
        self.uses[arm] == 1
            && module.width(arm) >= NARROWEST
            && family(module.op(arm))
                .is_some_and(|op| matches!(op, Op::Add | Op::Shl | Op::Sra) || !has_constant())
    }

    /// Whether one of two arms is an operand that the other adds something to.
    pub(super) fn is_passed_through(&self, arms: &Arms, arm: Node) -> bool {
        let adds_to = |other: Node| match self.module.op(other) {
            Op::Add => self.module.operands(other).contains(&arm),
            Op::Sub => self.module.operands(other)[0] == arm,
            _ => false,
        };
        arms.len() == 2 && arms.iter().any(|&(_, other)| self.is_operator(other) && adds_to(other))
    }

    /// A ripple adds a constant with half adders. Under a mask, each bit that is set takes a full
    /// adder, and many of those cost more than the multiplexer that they replace.
    fn adds_dense_constant(&self, sum: Node) -> bool {
        let mut constants =
            self.module.operands(sum).iter().filter_map(|&it| self.module.constant(it));
        let is_dense = |it: &Bits| DENSE * it.count_ones().min(it.neg().count_ones()) > it.width();
        self.adders == Adders::Ripple && constants.any(is_dense)
    }

    pub(super) fn groups(&self, arms: &Arms) -> Vec<Vec<usize>> {
        let module = self.module;
        let test_time = |&(test, _): &(Test, Node)| match test {
            Test::Flag(node, _) | Test::Case(node, _) => self.time(node),
            Test::Otherwise => 0,
        };
        let is_in_time = |group: &Vec<usize>| {
            let operands = group
                .iter()
                .filter(|&&place| self.is_operator(arms[place].1))
                .flat_map(|&place| module.operands(arms[place].1));
            let ready = operands.map(|&operand| self.time(operand)).max().unwrap_or(0);
            let is_large = !matches!(
                family(module.op(arms[group[0]].1)),
                Some(Op::Add | Op::Shl | Op::Sra) | None
            );
            let patience = if is_large {
                (self.time(arms[group[0]].1).saturating_sub(ready) / 8).max(PATIENCE)
            } else {
                PATIENCE
            };
            group[..group.len() - 1]
                .iter()
                .all(|&place| test_time(&arms[place]) <= ready.saturating_add(patience))
        };
        // c ? x + y : x = x + (c ? y : 0), which joins the sums around it.
        if let Some(place) = arms.iter().position(|&(_, arm)| self.is_passed_through(arms, arm)) {
            let pays = |group: &Vec<usize>| {
                is_in_time(group) && !self.adds_dense_constant(arms[1 - place].1)
            };
            return [vec![0, 1]].into_iter().filter(pays).collect();
        }
        let operators = (0..arms.len()).filter(|&place| self.is_operator(arms[place].1));
        if operators.clone().nth(1).is_none() {
            return Vec::new();
        }
        let groups =
            operators.into_group_map_by(|&place| family(module.op(arms[place].1))).into_values();
        groups.filter(|group| group.len() > 1 && is_in_time(group)).sorted().collect()
    }
}

/// The arms over new nodes, with one operator for each group.
pub(super) fn shared_arms(
    rewriter: &mut Rewriter,
    choice: &Choice,
    is_inner: &SecondaryMap<Node, bool>,
) -> Arms {
    let mut values: Vec<Option<Node>> = vec![None; choice.arms.len()];
    for group in &choice.groups {
        let members = group.iter().map(|&place| choice.arms[place]).collect_vec();
        let shared = operator(rewriter, &members, is_inner);
        group.iter().for_each(|&place| values[place] = Some(shared));
    }
    choice
        .arms
        .iter()
        .zip(values)
        .map(|(&(test, arm), shared)| (test, shared.unwrap_or_else(|| rewriter.get(arm))))
        .collect()
}

fn operator(
    rewriter: &mut Rewriter,
    members: &[(Test, Node)],
    is_inner: &SecondaryMap<Node, bool>,
) -> Node {
    let (old, width) = (rewriter.old, rewriter.old.width(members[0].1));
    let describe = |&(_, arm): &(Test, Node)| {
        if is_inner[arm] {
            (old.op(arm), [0, 1].map(|place| rewriter.get(old.operands(arm)[place])))
        } else {
            (Op::Add, [rewriter.get(arm), rewriter.builder.zeros(width)])
        }
    };
    let mut parts = members.iter().map(describe).collect_vec();
    // Operands that are equal go on one side, where they need no multiplexer.
    let anchor = parts.iter().find(|part| !part.0.is_commutative()).unwrap_or(&parts[0]).1;
    for (op, pair) in &mut parts {
        if op.is_commutative()
            && pair[0] != anchor[0]
            && (pair[1] == anchor[0] || pair[0] == anchor[1])
        {
            pair.swap(0, 1);
        }
        // x - k = x + (-k)
        if *op == Op::Sub && rewriter.builder.as_constant(pair[1]).is_some() {
            (*op, pair[1]) = (Op::Add, rewriter.builder.neg(pair[1]));
        }
    }
    subtract_if_sparser(&mut rewriter.builder, &mut parts);
    let pick = |rewriter: &mut Rewriter, values: Vec<Node>| {
        let widest = values.iter().map(|&value| rewriter.builder.width(value)).max().unwrap_or(0);
        let values = values.into_iter().map(|value| rewriter.builder.zero_extend(value, widest));
        let arms: Arms = members.iter().map(|member| member.0).zip(values).collect();
        choose(rewriter, &arms, false)
    };
    let [left, right] =
        [0, 1].map(|side| pick(rewriter, parts.iter().map(|part| part.1[side]).collect()));
    if let Ok(op) = parts.iter().map(|part| part.0).all_equal_value() {
        return rewriter.builder.binary(op, left, right);
    }
    let flags = parts
        .iter()
        .map(|part| rewriter.builder.literal(1, matches!(part.0, Op::Sub | Op::Sra).into()))
        .collect();
    let (flag, builder) = (pick(rewriter, flags), &mut rewriter.builder);
    if family(parts[0].0) == Some(Op::Add) {
        // a - b = a + ~b + 1
        let (mask, carry) = (builder.sign_extend(flag, width), builder.zero_extend(flag, width));
        let addend = builder.xor(right, mask);
        let sum = builder.add(left, addend);
        return builder.add(sum, carry);
    }
    // x >> n = {0, x} >>> n
    let sign = builder.sign_bit(left);
    let fill = builder.and(sign, flag);
    let wide = builder.concat(&[fill, left]);
    let shifted = builder.sra(wide, right);
    builder.slice(shifted, 0, width)
}

/// Where each arm adds a constant, x + k = x - (-k) may leave fewer bits to choose.
fn subtract_if_sparser(builder: &mut Builder, parts: &mut [(Op, [Node; 2])]) {
    let saving = |&(op, [_, added]): &(Op, [Node; 2])| {
        let constant = builder.as_constant(added).filter(|_| op == Op::Add)?;
        Some(i64::from(constant.count_ones()) - i64::from(constant.neg().count_ones()))
    };
    if parts.iter().map(saving).sum::<Option<i64>>().is_some_and(|saving| saving > 0) {
        for (op, [_, added]) in parts {
            (*op, *added) = (Op::Sub, builder.neg(*added));
        }
    }
}
