//! A selection as an OR of masked values, where many cases are equal, zero, or bitwise ops on the
//! same two operands. A tree of multiplexers would pay for each case.

use cranelift_entity::SecondaryMap;
use indexmap::IndexMap;
use itertools::Itertools;
use rustc_hash::FxBuildHasher;

use super::MOST_ARMS;
use crate::ir::{Builder, Module, Node, Op, Rewriter};
use crate::opt::Goal;
use crate::opt::arrival::earliest_first;
use crate::opt::structures::{BitTimes, Namer, SourceNames};

/// A narrower selection saves less than its decoder costs.
const NARROWEST: u32 = 4;

/// Each value, and the bit that says that it is chosen.
type Masked = IndexMap<Node, Node, FxBuildHasher>;

pub(crate) fn select_by_masks(module: &Module, goal: Goal) -> Option<Module> {
    let is_irregular = |node: Node| {
        let cases = module.operands(node).get(1..).unwrap_or(&[]);
        let needs_gates = |&&case: &&Node| {
            module.constant(case).is_none()
                && !matches!(module.op(case), Op::And | Op::Or | Op::Xor)
        };
        module.op(node) == Op::Select
            && module.width(node) >= NARROWEST
            && cases.len() <= MOST_ARMS
            && cases.iter().filter(needs_gates).unique().count() * 4 <= cases.len() * 3
    };
    if !module.nodes().any(is_irregular) {
        return None;
    }
    let (uses, names) = (module.use_counts(), SourceNames::new(module));
    let mut times = BitTimes::new(goal.technology);
    let candidate = Rewriter::run(module, &uses, &SecondaryMap::new(), |rewriter, node| {
        if !is_irregular(node) {
            return rewriter.copy(node);
        }
        let index = names.describe(module.operands(node)[0]);
        let formula = format_args!("the case that {index} picks, as an OR of masked values");
        let namer = Namer::open(&mut rewriter.builder, names.name(node), formula);
        let mut masked = decode_cases(rewriter, &uses, node);
        let builder = &mut rewriter.builder;
        let mut parts: Vec<Node> =
            merge_bitwise_ops(builder, &namer, &mut masked).into_iter().collect();
        for (number, (&value, &is_chosen)) in masked.iter().enumerate() {
            namer.name(builder, is_chosen, format_args!("pick{number}"));
            parts.push(mask(builder, value, is_chosen));
        }
        times.update(&builder.module);
        let delays = &goal.technology.delays;
        let gate = u32::try_from(delays.of_row(&delays.ops.and, 1)).unwrap_or(u32::MAX);
        // The top bit stands for the word, as a flag in bit 0 may be much later.
        let timed =
            parts.iter().map(|&part| (times.at(part, module.width(node) - 1), part)).collect();
        let total = earliest_first(timed, gate, |left, right| builder.or(left, right));
        let total = total.unwrap_or_else(|| builder.zeros(module.width(node)));
        namer.close(builder, total)
    });
    Some(candidate)
}

fn mask(builder: &mut Builder, value: Node, is_chosen: Node) -> Node {
    let mask = builder.sign_extend(is_chosen, builder.width(value));
    builder.and(value, mask)
}

/// The distinct values of a selection, with those of a multiplexer that only it reads.
fn decode_cases(
    rewriter: &mut Rewriter,
    uses: &SecondaryMap<Node, u32>,
    selection: Node,
) -> Masked {
    let (old, mut masked) = (rewriter.old, Masked::default());
    let (index, cases) = (rewriter.get(old.operands(selection)[0]), &old.operands(selection)[1..]);
    let mut add = |rewriter: &mut Rewriter, value: Node, is_chosen: Node| {
        let (value, builder) = (rewriter.get(value), &mut rewriter.builder);
        if !builder.as_constant(value).is_some_and(|value| value.is_zero()) {
            let before = masked.get(&value).copied();
            masked.insert(value, before.map_or(is_chosen, |before| builder.or(before, is_chosen)));
        }
    };
    for (number, &case) in (0..).zip(cases) {
        let is_chosen = if number + 1 < cases.len() as u64 {
            rewriter.builder.equals(index, number)
        } else {
            let is_earlier = rewriter.builder.is_below(index, number);
            rewriter.builder.not(is_earlier)
        };
        match (old.op(case), old.operands(case)) {
            (Op::Mux, &[condition, set, clear]) if uses[case] == 1 => {
                let holds = rewriter.get(condition);
                for (value, test) in [(set, holds), (clear, rewriter.builder.not(holds))] {
                    let is_chosen = rewriter.builder.and(is_chosen, test);
                    add(rewriter, value, is_chosen);
                }
            }
            _ => add(rewriter, case, is_chosen),
        }
    }
    masked
}

/// Takes out the bitwise ops on one pair of operands, if there are several. Each is an OR of some
/// of a & b and a ^ b, so two masked values serve them all.
fn merge_bitwise_ops(builder: &mut Builder, namer: &Namer, masked: &mut Masked) -> Option<Node> {
    let module = &builder.module;
    let operands = |value: Node| match (module.op(value), module.operands(value)) {
        (Op::And | Op::Or | Op::Xor, &[left, right]) => Some([left.min(right), left.max(right)]),
        _ => None,
    };
    let pair = masked.keys().find_map(|&value| operands(value))?;
    let members: Vec<Node> =
        masked.keys().copied().filter(|&value| operands(value) == Some(pair)).collect();
    if members.len() < 3 {
        return None;
    }
    let (mut takes_both, mut takes_one) = (builder.zeros(1), builder.zeros(1));
    for value in members {
        let (op, is_chosen) = (builder.module.op(value), masked.shift_remove(&value)?);
        if op != Op::Xor {
            takes_both = builder.or(takes_both, is_chosen);
        }
        if op != Op::And {
            takes_one = builder.or(takes_one, is_chosen);
        }
    }
    namer.name(builder, takes_both, format_args!("pick_and"));
    namer.name(builder, takes_one, format_args!("pick_xor"));
    let (both, one) = (builder.and(pair[0], pair[1]), builder.xor(pair[0], pair[1]));
    let (both, one) = (mask(builder, both, takes_both), mask(builder, one, takes_one));
    let bitwise = builder.or(both, one);
    Some(namer.name(builder, bitwise, format_args!("bitwise")))
}
