//! An XOR network for a matrix, by Paar's method: the pair of signals that the most outputs need
//! gets a gate, and so on while any pair is needed twice.

use itertools::Itertools;

use super::{ONE, Parity};
use crate::ir::{Builder, Node};
use crate::num::Bits;
use crate::opt::arrival::earliest_first;

#[derive(Clone, Copy)]
struct Signal {
    /// The outputs that still have to take it in, a bit each.
    outputs: u64,
    depth: u32,
}

pub(super) struct Network {
    /// The inputs, and then a signal for each pair.
    signals: Vec<Signal>,
    pairs: Vec<(usize, usize)>,
    inverted: Bits,
    pub(super) depth: u32,
}

fn members(mut set: u64) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let member = (set != 0).then(|| set.trailing_zeros() as usize);
        set &= set.wrapping_sub(1);
        member
    })
}

impl Network {
    pub(super) fn new(rows: &[Parity], inputs: u32) -> Network {
        let column = |word: usize, bit: u32| {
            rows.iter().rfold(0, |column, row| column << 1 | row[word] >> bit & 1)
        };
        let mut signals = (0..inputs)
            .map(|at| Signal { outputs: column(at as usize / 64, at % 64), depth: 0 })
            .collect_vec();
        // An output's depth is the logarithm of the sum of 2^depth over its signals.
        let mut loads = rows
            .iter()
            .map(|row| {
                u64::from(row[..ONE.len() - 1].iter().map(|it| it.count_ones()).sum::<u32>())
            })
            .collect_vec();
        let depth = loads.iter().max().map_or(0, |most| most.next_power_of_two().ilog2());
        let mut pairs = Vec::new();
        loop {
            let live =
                (0..signals.len()).filter(|&it| signals[it].outputs.count_ones() > 1).collect_vec();
            let (mut most, mut best) = (1, None);
            for (left, right) in live.into_iter().tuple_combinations() {
                let (first, second) = (signals[left], signals[right]);
                if (first.outputs & second.outputs).count_ones() > most {
                    let added = (1u64 << first.depth).abs_diff(1 << second.depth);
                    let fitting = members(first.outputs & second.outputs)
                        .filter(|&it| loads[it] + added <= 1 << depth);
                    let outputs = fitting.fold(0u64, |set, output| set | 1 << output);
                    if outputs.count_ones() > most {
                        (most, best) = (outputs.count_ones(), Some((left, right, outputs, added)));
                    }
                }
            }
            let Some((left, right, outputs, added)) = best else { break };
            members(outputs).for_each(|output| loads[output] += added);
            [left, right].into_iter().for_each(|it| signals[it].outputs &= !outputs);
            signals
                .push(Signal { outputs, depth: signals[left].depth.max(signals[right].depth) + 1 });
            pairs.push((left, right));
        }
        Network {
            signals,
            pairs,
            inverted: Bits::from_u64(rows.len() as u32, column(ONE.len() - 1, 0)),
            depth,
        }
    }

    pub(super) fn gates(&self) -> usize {
        let taken: u32 = self.signals.iter().map(|signal| signal.outputs.count_ones()).sum();
        let driven = self.signals.iter().fold(0, |all, signal| all | signal.outputs);
        self.pairs.len() + (taken - driven.count_ones()) as usize
    }

    /// The outputs, as one value. The inputs are the bits of `sources`, from the lowest of the first.
    pub(super) fn build(&self, builder: &mut Builder, sources: &[Node]) -> Node {
        let mut nodes = Vec::new();
        for &source in sources {
            nodes.extend((0..builder.width(source)).map(|at| builder.bit(source, at)));
        }
        for &(left, right) in &self.pairs {
            nodes.push(builder.xor(nodes[left], nodes[right]));
        }
        let output = |at: u32| {
            let taken =
                self.signals.iter().zip(&nodes).filter(|(signal, _)| signal.outputs >> at & 1 == 1);
            let taken = taken.map(|(signal, &node)| (signal.depth, node)).collect();
            earliest_first(taken, 1, |left, right| builder.xor(left, right))
                .unwrap_or_else(|| builder.zeros(1))
        };
        let outputs = (0..self.inverted.width()).rev().map(output).collect_vec();
        let (joined, inverted) =
            (builder.concat(&outputs), builder.constant(self.inverted.clone()));
        builder.xor(joined, inverted)
    }
}
