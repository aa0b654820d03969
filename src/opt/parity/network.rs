//! An XOR network for a matrix, by Paar's method: the pair of signals that the most outputs need
//! gets a gate, and so on while any pair is needed twice.

use itertools::Itertools;

use super::{ONE, Parity};
use crate::ir::{Builder, Node, Op};
use crate::num::Bits;
use crate::opt::arrival::earliest_first;
use crate::opt::structures::{Bit, Namer, gather};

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
                u64::from(row[..ONE.len() - 1].iter().map(|word| word.count_ones()).sum::<u32>())
            })
            .collect_vec();
        let depth = loads.iter().max().map_or(0, |most| most.next_power_of_two().ilog2());
        let mut pairs = Vec::new();
        loop {
            let live = (0..signals.len())
                .filter(|&signal| signals[signal].outputs.count_ones() > 1)
                .collect_vec();
            let (mut most, mut best) = (1, None);
            for (left, right) in live.into_iter().tuple_combinations() {
                let (first, second) = (signals[left], signals[right]);
                if (first.outputs & second.outputs).count_ones() > most {
                    let added = (1u64 << first.depth).abs_diff(1 << second.depth);
                    let fitting = members(first.outputs & second.outputs)
                        .filter(|&output| loads[output] + added <= 1 << depth);
                    let outputs = fitting.fold(0u64, |set, output| set | 1 << output);
                    if outputs.count_ones() > most {
                        (most, best) = (outputs.count_ones(), Some((left, right, outputs, added)));
                    }
                }
            }
            let Some((left, right, outputs, added)) = best else { break };
            members(outputs).for_each(|output| loads[output] += added);
            [left, right].into_iter().for_each(|signal| signals[signal].outputs &= !outputs);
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
    pub(super) fn build(&self, builder: &mut Builder, namer: &Namer, sources: &[Node]) -> Node {
        let mut bits = Vec::new();
        let mut buses = Vec::new();
        for &node in sources {
            let signals = (bits.len()..bits.len() + builder.width(node) as usize).collect();
            bits.extend((0..builder.width(node)).map(|index| Bit::of(node, index)));
            buses.push(Bus { node, signals, depth: 0 });
        }
        // The pairs of one depth are one vector op. In the order of their inputs, they form runs.
        let inputs = bits.len();
        bits.resize(self.signals.len(), Bit::Fixed(false));
        for depth in 1..=self.depth {
            let layer = (inputs..bits.len()).filter(|&signal| self.signals[signal].depth == depth);
            let signals = layer.sorted_by_key(|&signal| self.pairs[signal - inputs]).collect_vec();
            let pairs = signals.iter().map(|&signal| self.pairs[signal - inputs]);
            let left = gather(builder, pairs.clone().map(|(left, _)| bits[left]));
            let right = gather(builder, pairs.map(|(_, right)| bits[right]));
            let node = builder.xor(left, right);
            namer.name(builder, node, format_args!("pairs{depth}"));
            (0..).zip(&signals).for_each(|(index, &signal)| bits[signal] = Bit::of(node, index));
            buses.push(Bus { node, signals, depth });
        }
        let output = |output: u32| {
            let parts = self.reduce_by_masks(builder, &buses, output);
            let parts = parts.unwrap_or_else(|| self.reduce_by_lists(builder, &bits, output));
            let parity = earliest_first(parts, 1, |left, right| builder.xor(left, right));
            parity.unwrap_or_else(|| builder.zeros(1))
        };
        let outputs = (0..self.inverted.width()).rev().map(output).collect_vec();
        let (joined, inverted) =
            (builder.concat(&outputs), builder.constant(self.inverted.clone()));
        builder.xor(joined, inverted)
    }

    fn is_taken(&self, signal: usize, output: u32) -> bool {
        self.signals[signal].outputs >> output & 1 == 1
    }

    /// The parity of an output's bits in each bus, and its depth, unless that makes the network
    /// deeper. Synthesis pairs the bits of a reduction by their places, masked out or not.
    fn reduce_by_masks(
        &self,
        builder: &mut Builder,
        buses: &[Bus],
        output: u32,
    ) -> Option<Vec<(u32, Node)>> {
        let depth_of = |bus: &Bus| {
            let leaf = |&signal: &usize| self.is_taken(signal, output).then_some(bus.depth);
            let mut depths = bus.signals.iter().map(leaf).collect_vec();
            while depths.len() > 1 {
                let join = |pair: &[Option<u32>]| {
                    pair.iter().flatten().copied().reduce(|left, right| left.max(right) + 1)
                };
                depths = depths.chunks(2).map(join).collect();
            }
            depths.first().copied().flatten()
        };
        let read = buses.iter().filter_map(|bus| Some((depth_of(bus)?, bus))).collect_vec();
        if read.iter().map(|&(depth, _)| 1u64 << depth).sum::<u64>() > 1 << self.depth {
            return None;
        }
        let mut reduce = |bus: &Bus| {
            let taken =
                (0..).zip(&bus.signals).filter(|&(_, &signal)| self.is_taken(signal, output));
            let taken = taken.map(|(index, _)| index).collect_vec();
            if let [only] = taken[..] {
                return builder.bit(bus.node, only);
            }
            let one = Bits::from_u64(builder.width(bus.node), 1);
            let mask =
                taken.iter().fold(Bits::zero(one.width()), |mask, &index| mask.or(&one.shl(index)));
            let mask = builder.constant(mask);
            let masked = builder.and(bus.node, mask);
            builder.unary(Op::ReduceXor, masked)
        };
        Some(read.into_iter().map(|(depth, bus)| (depth, reduce(bus))).collect())
    }

    /// The parities of lists of an output's bits. Each has a power of two of them, all of one depth.
    fn reduce_by_lists(
        &self,
        builder: &mut Builder,
        bits: &[Bit],
        output: u32,
    ) -> Vec<(u32, Node)> {
        let mut parts = Vec::new();
        for depth in 0..=self.depth {
            let is_read = |&signal: &usize| {
                self.is_taken(signal, output) && self.signals[signal].depth == depth
            };
            let mut rest = (0..bits.len()).filter(is_read).map(|signal| bits[signal]).collect_vec();
            while let Some(levels) = rest.len().checked_ilog2() {
                let list = gather(builder, rest.drain(..1 << levels));
                parts.push((depth + levels, builder.unary(Op::ReduceXor, list)));
            }
        }
        parts
    }
}

/// A source, or the pairs of one depth.
struct Bus {
    node: Node,
    /// The signal at each of its bits.
    signals: Vec<usize>,
    depth: u32,
}
