//! Roughly when each value is ready, in gates from the inputs and registers.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use cranelift_entity::SecondaryMap;

use crate::ir::{Module, Node, Op};

pub(super) type Arrivals = SecondaryMap<Node, u32>;

pub(super) fn arrivals(module: &Module) -> Arrivals {
    let mut times = module.side_table(0u32);
    for node in module.nodes() {
        let operands = module.operands(node);
        let Some(&first) = operands.first() else { continue };
        let levels = module.width(first).next_power_of_two().ilog2();
        let delay = match module.op(node) {
            Op::Concat | Op::Slice(_) | Op::SignExtend | Op::Not => 0,
            Op::And | Op::Or | Op::Xor | Op::Mux => 1,
            Op::Add | Op::Sub | Op::Neg | Op::Ult | Op::Ule | Op::Slt | Op::Sle => 1 + 3 * levels,
            Op::Mul => 7 * levels,
            Op::UDiv | Op::SDiv | Op::URem | Op::SRem => {
                module.width(first).saturating_mul(3 * levels)
            }
            Op::Select | Op::Lookup(_) | Op::MemoryRead(_) => module.width(first).min(16),
            _ => levels,
        };
        times[node] =
            operands.iter().map(|&operand| times[operand]).max().unwrap_or(0).saturating_add(delay);
    }
    times
}

/// Combines items two at a time, those that are ready first. Equal times pair in order.
pub(super) fn earliest_first<T>(
    items: Vec<(u32, T)>,
    delay: u32,
    mut combine: impl FnMut(T, T) -> T,
) -> Option<T> {
    let mut queue: BinaryHeap<_> =
        items.iter().enumerate().map(|(place, item)| Reverse((item.0, place))).collect();
    let mut items: Vec<Option<T>> = items.into_iter().map(|item| Some(item.1)).collect();
    loop {
        let Reverse((_, first)) = queue.pop()?;
        let Some(Reverse((time, second))) = queue.pop() else { return items[first].take() };
        // The earlier in the source stays on the left, and gives its place to the result.
        let (left, right) = (first.min(second), first.max(second));
        items[left] = Some(combine(items[left].take()?, items[right].take()?));
        queue.push(Reverse((time.saturating_add(delay), left)));
    }
}
