//! Minimum and maximum from the top bit down.
//!
//! A bit of either needs to know only how the bits above it compare. So the top bits are ready at
//! once, and in a chain of them, as in a sorting network, each starts just behind the one before.
//! Alone, one is slower than a comparator and a multiplexer.

use cranelift_entity::SecondaryMap;
use rustc_hash::FxHashMap;

use super::Goal;
use super::structures::{Namer, SourceNames};
use crate::ir::{Builder, Module, Node, Op, Rewriter};
use crate::technology::Adders;

/// A minimum or a maximum: a multiplexer between the operands of its own comparison.
#[derive(Clone, Copy)]
pub(super) struct Extreme {
    pub(super) comparison: Node,
    pub(super) is_signed: bool,
    pub(super) is_greatest: bool,
}

impl Extreme {
    pub(super) fn at(module: &Module, node: Node) -> Option<Extreme> {
        let (Op::Mux, &[comparison, set, clear]) = (module.op(node), module.operands(node)) else {
            return None;
        };
        let is_signed = match module.op(comparison) {
            Op::Ult | Op::Ule => false,
            Op::Slt | Op::Sle => true,
            _ => return None,
        };
        let is_greatest = module.operands(comparison) == [clear, set];
        (is_greatest || module.operands(comparison) == [set, clear]).then_some(Extreme {
            comparison,
            is_signed,
            is_greatest,
        })
    }
}

/// Rebuilds each extreme that reads another or is read by one, if nothing else needs its comparison.
pub(super) fn overlap_extremes(module: &Module, goal: Goal) -> Option<Module> {
    // The scheduler times whole words, and so could not see them overlap.
    if goal.technology.adders != Adders::Prefix || goal.is_pipelined {
        return None;
    }
    let uses = module.use_counts();
    let live = module.nodes().filter(|&node| uses[node] > 0 && module.width(node) > 1);
    let extremes: Vec<_> =
        live.filter_map(|node| Some((node, Extreme::at(module, node)?))).collect();
    let (mut readers, mut is_chained) =
        (SecondaryMap::<Node, u32>::new(), SecondaryMap::<Node, bool>::new());
    for &(_, Extreme { comparison, .. }) in &extremes {
        readers[comparison] += 1;
        for before in
            module.operands(comparison).iter().filter_map(|&node| Extreme::at(module, node))
        {
            (is_chained[comparison], is_chained[before.comparison]) = (true, true);
        }
    }
    let mut is_inner = SecondaryMap::new();
    for &(_, Extreme { comparison, .. }) in &extremes {
        is_inner[comparison] = is_chained[comparison] && readers[comparison] == uses[comparison];
    }
    is_inner.values().find(|&&is_inner| is_inner)?;
    let (names, mut orders) = (SourceNames::new(module), FxHashMap::default());
    let candidate = Rewriter::run(module, &uses, &is_inner, |rewriter, node| {
        let Some(extreme) = Extreme::at(module, node).filter(|found| is_inner[found.comparison])
        else {
            return rewriter.copy(node);
        };
        let compared = [0, 1].map(|side| module.operands(extreme.comparison)[side]);
        let (operands, [left, right]) =
            (compared.map(|node| rewriter.get(node)), compared.map(|node| names.describe(node)));
        let (builder, function) =
            (&mut rewriter.builder, if extreme.is_greatest { "max" } else { "min" });
        let formula = format_args!("{function}({left}, {right}), from the top bit down");
        let namer = Namer::open(builder, names.name(node), formula);
        let order = *orders
            .entry(extreme.comparison)
            .or_insert_with(|| compare_from_top(builder, &namer, operands, extreme.is_signed));
        let result = pick_extreme(builder, operands, order, extreme);
        namer.close(builder, result)
    });
    Some(candidate)
}

/// A signed number with its sign inverted has the order of an unsigned one.
fn flip_sign(builder: &mut Builder, value: Node, is_signed: bool) -> Node {
    if !is_signed {
        return value;
    }
    let (rest, sign) = builder.cut(value, builder.width(value) - 1);
    let flipped = builder.not(sign);
    builder.concat(&[flipped, rest])
}

/// For each operand and each bit, whether the bits above have shown that operand to be the greater.
fn compare_from_top(
    builder: &mut Builder,
    namer: &Namer,
    operands: [Node; 2],
    is_signed: bool,
) -> [Node; 2] {
    let [left, right] = operands.map(|operand| flip_sign(builder, operand, is_signed));
    let leads = [(left, right, "above"), (right, left, "below")].map(|(own, other, part)| {
        let inverted = builder.not(other);
        let leads = builder.and(own, inverted);
        namer.name(builder, leads, format_args!("{part}"))
    });
    let mut flags = [vec![builder.zeros(1)], vec![builder.zeros(1)]];
    for (step, bit) in (1..builder.width(left)).rev().enumerate() {
        for (side, part) in [(0, "gt"), (1, "lt")] {
            let (is_open, leads) =
                (builder.not(flags[1 - side][step]), builder.bit(leads[side], bit));
            let wins = builder.and(is_open, leads);
            let has_won = builder.or(flags[side][step], wins);
            flags[side].push(namer.name(builder, has_won, format_args!("{part}{bit}")));
        }
    }
    [(0, "gt"), (1, "lt")].map(|(side, part)| {
        let joined = builder.concat(&flags[side]);
        namer.name(builder, joined, format_args!("{part}"))
    })
}

/// While neither has won, a bit of the maximum is the OR of the two and one of the minimum the AND.
fn pick_extreme(
    builder: &mut Builder,
    operands: [Node; 2],
    has_won: [Node; 2],
    extreme: Extreme,
) -> Node {
    let [left, right] = [0, 1].map(|side| {
        let value = flip_sign(builder, operands[side], extreme.is_signed);
        if extreme.is_greatest {
            let is_open = builder.not(has_won[1 - side]);
            builder.and(value, is_open)
        } else {
            builder.or(value, has_won[side])
        }
    });
    let joined = builder.binary(if extreme.is_greatest { Op::Or } else { Op::And }, left, right);
    flip_sign(builder, joined, extreme.is_signed)
}
