//! The operations on bits, in terms of the netlist's.

use crate::frontend::xls::package::Action;
use crate::ir::{Builder, Node, Op};
use crate::num::Bits;

/// A priority selection of up to this many cases is a plain chain of multiplexers.
const CHAIN_CASES: usize = 4;

/// Any operation from bits to `width` bits.
pub(super) fn lower_operation(
    builder: &mut Builder,
    action: Action,
    operands: &[Node],
    width: u32,
) -> Node {
    match action {
        Action::Unary(op) => builder.unary(op, operands[0]),
        Action::Binary(op) => builder.binary(op, operands[0], operands[1]),
        Action::Reversed(op) => builder.binary(op, operands[1], operands[0]),
        Action::Variadic { op, inverted } => {
            let combined = builder.tree(op, operands).unwrap_or(operands[0]);
            if inverted { builder.not(combined) } else { combined }
        }
        Action::Multiply { signed, .. } => {
            multiply(builder, operands[0], operands[1], width, signed)
        }
        Action::Extend { signed } => builder.resize(operands[0], width, signed),
        Action::Concat => builder.concat(operands),
        Action::Slice(low) => builder.slice(operands[0], low, width),
        Action::DynamicSlice => {
            let shifted = builder.shr(operands[0], operands[1]);
            builder.resize(shifted, width, false)
        }
        Action::SliceUpdate => update_slice(builder, operands[0], operands[1], operands[2]),
        Action::Reverse => {
            let bits: Vec<Node> = (0..width).map(|index| builder.bit(operands[0], index)).collect();
            builder.concat(&bits)
        }
        Action::Encode => encode(builder, operands[0], width),
        Action::Decode => {
            let one = builder.literal(width, 1);
            builder.shl(one, operands[0])
        }
        Action::OneHot { from_low } => {
            let (first, any) =
                (isolate_first(builder, operands[0], from_low), builder.any(operands[0]));
            let none = builder.not(any);
            builder.concat(&[none, first])
        }
        _ => unreachable!("not an operation on bits"),
    }
}

pub(super) fn multiply(
    builder: &mut Builder,
    left: Node,
    right: Node,
    width: u32,
    signed: bool,
) -> Node {
    let [left, right] = [left, right].map(|factor| builder.resize(factor, width, signed));
    builder.mul(left, right)
}

fn update_slice(builder: &mut Builder, value: Node, start: Node, update: Node) -> Node {
    let width = builder.width(value);
    if let Some(low) = builder.as_constant(start).map(|known| known.clamped(width)) {
        let high = width.min(low + builder.width(update));
        let parts = [
            builder.slice(value, high, width - high),
            builder.slice(update, 0, high - low),
            builder.slice(value, 0, low),
        ];
        return builder.concat(&parts);
    }
    let ones = builder.ones(builder.width(update));
    let [mask, update] = [ones, update].map(|field| {
        let field = builder.resize(field, width, false);
        builder.shl(field, start)
    });
    let outside = builder.not(mask);
    let kept = builder.and(value, outside);
    builder.or(kept, update)
}

/// Bit `k` is the OR of the operand's bits whose index has bit `k` set.
fn encode(builder: &mut Builder, value: Node, width: u32) -> Node {
    let bit = |k: u32| {
        let mut words = (0u64..)
            .map(|word| (0..64).fold(0, |mask, at| mask | ((word * 64 + at) >> k & 1) << at));
        let mask = builder
            .constant(Bits::from_words(builder.width(value), || words.next().unwrap_or_default()));
        let masked = builder.and(value, mask);
        builder.any(masked)
    };
    let bits: Vec<Node> = (0..width).rev().map(bit).collect();
    builder.concat(&bits)
}

/// The bits above and below the highest power of two that is less than the width.
fn split_halves(builder: &mut Builder, value: Node) -> (Node, Node) {
    let width = builder.width(value);
    let middle = width.next_power_of_two() / 2;
    (builder.slice(value, middle, width - middle), builder.slice(value, 0, middle))
}

/// Only the first bit that is set, counted from one end, in logarithmic depth.
fn isolate_first(builder: &mut Builder, value: Node, from_low: bool) -> Node {
    if builder.width(value) <= 1 {
        return value;
    }
    let (high, low) = split_halves(builder, value);
    let (winner, loser) = if from_low { (low, high) } else { (high, low) };
    let (first, fallback) =
        (isolate_first(builder, winner, from_low), isolate_first(builder, loser, from_low));
    let is_taken = builder.any(winner);
    let is_free = builder.not(is_taken);
    let fallback = gate(builder, is_free, fallback);
    builder.concat(&if from_low { [fallback, first] } else { [first, fallback] })
}

/// `encode(one_hot(value))`: the index of the first bit that is set, or the width if none is.
/// A tree of multiplexers finds it with far less logic than the two operations would.
pub(super) fn find_first_set(
    builder: &mut Builder,
    value: Node,
    from_low: bool,
    width: u32,
) -> Node {
    if from_low {
        let stop = builder.ones(1);
        let stopped = builder.concat(&[stop, value]);
        return locate_first_set(builder, stopped, true);
    }
    let found = locate_first_set(builder, value, false);
    let (found, any) = (builder.zero_extend(found, width), builder.any(value));
    let none = builder.literal(width, builder.width(value).into());
    builder.mux(any, found, none)
}

/// The index of the first bit that is set, given that one is.
fn locate_first_set(builder: &mut Builder, value: Node, from_low: bool) -> Node {
    if builder.width(value) <= 1 {
        return builder.zeros(0);
    }
    let (high, low) = split_halves(builder, value);
    let (in_high, in_low) =
        (locate_first_set(builder, high, from_low), locate_first_set(builder, low, from_low));
    let in_high = builder.zero_extend(in_high, builder.width(in_low));
    let is_taken = builder.any(if from_low { low } else { high });
    let is_high = if from_low { builder.not(is_taken) } else { is_taken };
    let within = if from_low {
        builder.mux(is_taken, in_low, in_high)
    } else {
        builder.mux(is_taken, in_high, in_low)
    };
    builder.concat(&[is_high, within])
}

/// `value` if `condition` is set, or else zero.
fn gate(builder: &mut Builder, condition: Node, value: Node) -> Node {
    let mask = builder.resize(condition, builder.width(value), true);
    builder.and(value, mask)
}

pub(super) fn one_hot_select(builder: &mut Builder, selector: Node, cases: &[Node]) -> Node {
    let gated = |(index, &case): (u32, &Node)| {
        let is_chosen = builder.bit(selector, index);
        gate(builder, is_chosen, case)
    };
    let terms: Vec<Node> = (0..).zip(cases).map(gated).collect();
    builder.tree(Op::Or, &terms).unwrap_or(cases[0])
}

/// The case of the lowest selector bit that is set. With none it is the case after those, if
/// there is one, and zero in releases that had no default.
pub(super) fn priority_select(builder: &mut Builder, selector: Node, cases: &[Node]) -> Node {
    let count = builder.width(selector) as usize;
    let default =
        cases.get(count).copied().unwrap_or_else(|| builder.zeros(builder.width(cases[0])));
    priority_tree(builder, selector, 0, &cases[..count], default)
}

fn priority_tree(
    builder: &mut Builder,
    selector: Node,
    low: u32,
    cases: &[Node],
    default: Node,
) -> Node {
    if cases.len() <= CHAIN_CASES {
        return cases.iter().enumerate().rfold(default, |otherwise, (place, &case)| {
            let is_chosen = builder.bit(selector, low + place as u32);
            builder.mux(is_chosen, case, otherwise)
        });
    }
    let half = cases.len().div_ceil(2);
    let first_bits = builder.slice(selector, low, half as u32);
    let is_early = builder.any(first_bits);
    let early = priority_tree(builder, selector, low, &cases[..half - 1], cases[half - 1]);
    let late = priority_tree(builder, selector, low + half as u32, &cases[half..], default);
    builder.mux(is_early, early, late)
}
