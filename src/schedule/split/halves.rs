//! Shifts, selections and reductions as trees of smaller ops.

use std::sync::Arc;

use crate::ir::{Builder, Node, Op, Table};
use crate::opt::structures::Namer;

/// A layer of multiplexers for each bit of the amount.
pub(super) fn shift_in_layers(
    builder: &mut Builder,
    namer: &Namer,
    op: Op,
    [mut value, amount]: [Node; 2],
) -> Node {
    let width = builder.width(value);
    let layers = width.next_power_of_two().ilog2().min(builder.width(amount));
    let emptied = builder.shift_by(op, value, width);
    for layer in 0..layers {
        let (is_set, moved) = (builder.bit(amount, layer), builder.shift_by(op, value, 1 << layer));
        value = builder.mux(is_set, moved, value);
        namer.name(builder, value, format_args!("by{}", 1u64 << layer));
    }
    let (_, beyond) = builder.cut(amount, layers);
    let is_too_far = builder.any(beyond);
    builder.mux(is_too_far, emptied, value)
}

pub(super) fn select_in_halves(builder: &mut Builder, index: Node, cases: &[Node]) -> Node {
    pick(builder, index, cases, cases[cases.len() - 1], Builder::select)
}

pub(super) fn look_up_in_halves(builder: &mut Builder, index: Node, table: &Table) -> Node {
    let last = builder.constant(table.entries[table.entries.len() - 1].clone());
    pick(builder, index, &table.entries, last, |builder, index, entries| {
        builder.lookup(Arc::new(Table { entries: entries.to_vec() }), index)
    })
}

/// Picks within each half of the cases by the low bits of the index, and then between the halves.
fn pick<T>(
    builder: &mut Builder,
    index: Node,
    cases: &[T],
    last: Node,
    within: impl Fn(&mut Builder, Node, &[T]) -> Node,
) -> Node {
    let bits = cases.len().next_power_of_two().ilog2();
    let index = builder.zero_extend(index, bits.max(builder.width(index)));
    let (index, beyond) = builder.cut(index, bits);
    let (low_bits, is_high) = builder.cut(index, bits - 1);
    let (low, high) = cases.split_at(1 << (bits - 1));
    let (low, high) = (within(builder, low_bits, low), within(builder, low_bits, high));
    let (picked, is_past) = (builder.mux(is_high, high, low), builder.any(beyond));
    builder.mux(is_past, last, picked)
}

pub(super) fn reduce_in_halves(builder: &mut Builder, op: Op, value: Node) -> Node {
    let (low, high) = builder.cut(value, builder.width(value) / 2);
    let (low, high) = (builder.unary(op, low), builder.unary(op, high));
    match op {
        Op::ReduceAnd => builder.and(low, high),
        Op::ReduceOr => builder.or(low, high),
        _ => builder.xor(low, high),
    }
}
