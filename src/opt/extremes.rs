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

/// How two numbers compare, from the top bit down. Each field has a node for each number.
#[derive(Clone, Copy)]
struct Order {
    /// For each bit, whether the bits above it have shown that number to be the greater.
    has_won: [Node; 2],
    is_greater: [Node; 2],
}

/// Rebuilds each extreme that reads another or is read by one, together with its comparison.
pub(super) fn overlap_extremes(module: &Module, goal: Goal) -> Option<Module> {
    // The scheduler times whole words, and so could not see them overlap.
    if goal.technology.adders != Adders::Prefix || goal.is_pipelined {
        return None;
    }
    let uses = module.use_counts();
    let live = module.nodes().filter(|&node| uses[node] > 0 && module.width(node) > 1);
    // For each comparison in a chain, its first extreme.
    let mut chained: FxHashMap<Node, Node> = FxHashMap::default();
    for (node, extreme) in live.filter_map(|node| Some((node, Extreme::at(module, node)?))) {
        for &operand in module.operands(extreme.comparison) {
            if let Some(before) = Extreme::at(module, operand) {
                chained.entry(before.comparison).or_insert(operand);
                chained.entry(extreme.comparison).or_insert(node);
            }
        }
    }
    if chained.is_empty() {
        return None;
    }
    let (names, mut orders) = (SourceNames::new(module), FxHashMap::default());
    let open = |builder: &mut Builder, node: Node, extreme: Extreme| {
        let [left, right] =
            [0, 1].map(|side| names.describe(module.operands(extreme.comparison)[side]));
        let function = if extreme.is_greatest { "max" } else { "min" };
        let formula = format_args!("{function}({left}, {right}), from the top bit down");
        Namer::open(builder, names.name(node), formula)
    };
    Some(Rewriter::run(module, &uses, &SecondaryMap::new(), |rewriter, node| {
        let first = chained.get(&node).copied().unwrap_or(node);
        let found = Extreme::at(module, first);
        let Some(extreme) = found.filter(|found| chained.contains_key(&found.comparison)) else {
            return rewriter.copy(node);
        };
        let operands = [0, 1].map(|side| rewriter.get(module.operands(extreme.comparison)[side]));
        let builder = &mut rewriter.builder;
        let namer = open(builder, first, extreme);
        let order = *orders
            .entry(extreme.comparison)
            .or_insert_with(|| compare_from_top(builder, &namer, operands, extreme.is_signed));
        let result = match module.op(node) {
            Op::Mux => pick_extreme(builder, operands, order.has_won, extreme),
            Op::Ult | Op::Slt => return namer.leave(builder, order.is_greater[1]),
            _ => {
                let is_at_most = builder.not(order.is_greater[0]);
                return namer.leave(builder, is_at_most);
            }
        };
        namer.close(builder, result)
    }))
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

fn compare_from_top(
    builder: &mut Builder,
    namer: &Namer,
    operands: [Node; 2],
    is_signed: bool,
) -> Order {
    let [left, right] = operands.map(|operand| flip_sign(builder, operand, is_signed));
    let leads = [(left, right, "above"), (right, left, "below")].map(|(own, other, part)| {
        let inverted = builder.not(other);
        let leads = builder.and(own, inverted);
        namer.name(builder, leads, format_args!("{part}"))
    });
    let mut flags = [vec![builder.zeros(1)], vec![builder.zeros(1)]];
    for (step, bit) in (0..builder.width(left)).rev().enumerate() {
        for (side, part) in [(0, "gt"), (1, "lt")] {
            let (is_open, leads) =
                (builder.not(flags[1 - side][step]), builder.bit(leads[side], bit));
            let wins = builder.and(is_open, leads);
            let has_won = builder.or(flags[side][step], wins);
            flags[side].push(namer.name(builder, has_won, format_args!("{part}{bit}")));
        }
    }
    let last = builder.width(left) as usize;
    let has_won = [(0, "gt"), (1, "lt")].map(|(side, part)| {
        let joined = builder.concat(&flags[side][..last]);
        namer.name(builder, joined, format_args!("{part}"))
    });
    Order { has_won, is_greater: flags.map(|flags| flags[last]) }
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
