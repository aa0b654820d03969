//! Builds a choice among arms: by the bits of an index, as a balanced tree, or as a chain.

use itertools::Itertools;

use super::Test;
use crate::ir::{Builder, Node, Op, Rewriter};

/// A chain of this many multiplexers after the first becomes a tree.
pub(super) const LONG_CHAIN: usize = 4;
/// Arms are picked by the bits of an index if there is one for at least this part of its values.
const SPARSEST: usize = 3;

/// The first arm whose test holds, or else the last. Tests are old nodes, and values new ones.
pub(super) fn choose(rewriter: &mut Rewriter, arms: &[(Test, Node)], is_selection: bool) -> Node {
    let (tested, otherwise) = (&arms[..arms.len() - 1], arms[arms.len() - 1].1);
    if tested.iter().all(|arm| arm.1 == otherwise) {
        return otherwise;
    }
    let cases: Option<Vec<(Node, usize)>> =
        tested.iter().map(|arm| arm.0.case(rewriter.old)).collect();
    if let Some(cases) = cases.filter(|cases| is_selection || cases.len() > LONG_CHAIN)
        && let Ok(index) = cases.iter().map(|case| case.0).all_equal_value()
        && let Some(last) =
            cases.iter().map(|case| case.1).max().filter(|&last| last < SPARSEST * cases.len())
    {
        let mut values = vec![otherwise; last + 2];
        cases.iter().zip(tested).rev().for_each(|(case, arm)| values[case.1] = arm.1);
        let index = rewriter.get(index);
        return rewriter.builder.select(index, &values);
    }
    let tested = tested.iter().map(|&(test, value)| (flag(rewriter, test), value)).collect_vec();
    build_priority_tree(&mut rewriter.builder, &tested, otherwise)
}

/// The new node that says whether a test holds.
pub(crate) fn flag(rewriter: &mut Rewriter, test: Test) -> Node {
    match test {
        Test::Flag(flag, true) => rewriter.get(flag),
        Test::Flag(flag, false) => rewriter.builder.not(rewriter.get(flag)),
        Test::Case(index, number) => rewriter.builder.equals(rewriter.get(index), number.into()),
        Test::Otherwise => rewriter.builder.ones(1),
    }
}

/// a ? x : b ? y : z = (a | b) ? (a ? x : y) : z
fn build_priority_tree(builder: &mut Builder, tested: &[(Node, Node)], otherwise: Node) -> Node {
    if tested.len() <= LONG_CHAIN {
        return tested
            .iter()
            .rfold(otherwise, |rest, &(flag, value)| mux(builder, flag, value, rest));
    }
    build_balanced_choice(builder, tested, otherwise)
}

fn build_balanced_choice(builder: &mut Builder, tested: &[(Node, Node)], otherwise: Node) -> Node {
    let (first, second) =
        tested.split_at(tested.len().next_power_of_two().div_ceil(2).min(tested.len()));
    let (Some((&(_, last), before)), flags) =
        (first.split_last(), first.iter().map(|arm| arm.0).collect_vec())
    else {
        return otherwise;
    };
    let any = builder.tree(Op::Or, &flags).expect("a half that has an arm");
    let (early, late) = (
        build_balanced_choice(builder, before, last),
        build_balanced_choice(builder, second, otherwise),
    );
    mux(builder, any, early, late)
}

/// A multiplexer without the extension that both of its values have.
fn mux(builder: &mut Builder, flag: Node, set: Node, clear: Node) -> Node {
    let width = builder.width(set);
    let fits = |signed: bool| {
        (
            builder
                .module
                .extended_from(set, signed)
                .max(builder.module.extended_from(clear, signed)),
            signed,
        )
    };
    let (bits, signed) = fits(false).min(fits(true));
    let [set, clear] = [set, clear].map(|value| builder.slice(value, 0, bits));
    let chosen = builder.mux(flag, set, clear);
    builder.resize(chosen, width, signed)
}
