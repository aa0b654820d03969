//! A sum as one heap of bits.
//!
//! Each column of the heap holds the bits of one weight. A full adder takes the three that are
//! ready first, and gives back one there and one in the next column, until two rows are left for
//! a final adder (Oklobdzija, Villeger and Liu, 1996). The adders of one depth are one vector op.
//!
//! No bit has a negative weight: -x = ~x - 1 for one bit, and the -1 joins the constant.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use itertools::Itertools;

use super::{Addend, Bit, FinalAdder, Shaping, Site, Terms, gather};
use crate::ir::Node;
use crate::num::Bits;
use crate::technology::Adders;

#[derive(Clone, Copy)]
enum Source {
    Given(Bit),
    /// An output of the adder at this place in `Heap::adders`.
    Sum(usize),
    Carry(usize),
}

/// A bit in the heap.
#[derive(Clone, Copy)]
struct Signal {
    source: Source,
    is_inverted: bool,
    time: u32,
    /// The vector op that gives it; 0 for none.
    layer: u32,
}

const ZERO: Signal = Signal::given(Bit::Fixed(false), 0, 0);

impl Signal {
    const fn given(bit: Bit, time: u32, layer: u32) -> Signal {
        Signal { source: Source::Given(bit), is_inverted: false, time, layer }
    }
}

/// A full adder, or a half adder whose last input is zero. The last input has the shortest path.
struct Adder {
    inputs: [Signal; 3],
    layer: u32,
    /// How many adders of its layer come before it in its column.
    row: u32,
    /// Its sum and its carry, once they are built.
    outputs: [Bit; 2],
}

struct Heap {
    columns: Vec<Vec<Signal>>,
    adders: Vec<Adder>,
    shaping: Shaping,
    xor_delay: u32,
    carry_delay: u32,
}

impl Site<'_, '_> {
    /// The sum of some terms, from full adders and one adder at the end.
    pub(crate) fn sum_in_heap(&mut self, mut terms: Terms, final_adder: FinalAdder) -> Node {
        terms.trim(self.builder);
        self.expand_products(&mut terms, false);
        self.update_times();
        let delays = &self.times.technology.delays;
        let gate = |row| u32::try_from(delays.of_row(row, 1)).unwrap_or(u32::MAX).clamp(1, 1 << 24);
        let mut heap = Heap {
            columns: vec![Vec::new(); terms.width() as usize],
            adders: Vec::new(),
            shaping: self.shaping,
            xor_delay: gate(&delays.ops.xor),
            carry_delay: 2 * gate(&delays.ops.and),
        };
        for addend in std::mem::take(&mut terms.addends) {
            self.pour(&mut heap, &mut terms, addend);
        }
        for column in (0..terms.width()).filter(|&column| terms.constant.bit(column)) {
            heap.columns[column as usize].push(Signal::given(Bit::Fixed(true), 0, 0));
        }
        heap.compress();
        self.build_layers(&mut heap);
        self.add_last_rows(&heap, final_adder)
    }

    /// Puts the bits of an addend into their columns.
    fn pour(&self, heap: &mut Heap, terms: &mut Terms, addend: Addend) {
        let (node, bits) = (addend.value.node, addend.value.width(&self.builder.module));
        let whole_layers = self.times.latest(node) / (2 * heap.xor_delay);
        let (constant, one) = (self.builder.as_constant(node), Bits::ones(1));
        for index in 0..bits.min(terms.width().saturating_sub(addend.shift)) {
            let column = addend.shift + index;
            let is_negative = addend.is_negative != (addend.value.is_signed && index + 1 == bits);
            let fixed = constant.map(|value| value.bit(index));
            match fixed.or_else(|| self.times.fixed_value(node, index)) {
                Some(false) => {}
                Some(true) => terms.add_constant(&one, column, is_negative),
                None => {
                    if is_negative {
                        terms.add_constant(&one, column, true);
                    }
                    let bit = Bit::of(node, index).invert_if(is_negative);
                    heap.columns[column as usize].push(match heap.shaping {
                        Shaping::ByBit => Signal::given(bit, self.times.at(node, index), 0),
                        Shaping::ByLayer => Signal::given(bit, whole_layers, whole_layers),
                    });
                }
            }
        }
    }

    fn build_layers(&mut self, heap: &mut Heap) {
        // The adders were planned column by column, and this sort keeps that order within a row.
        let key = |&place: &usize| (heap.adders[place].layer, heap.adders[place].row);
        let order = (0..heap.adders.len()).sorted_by_key(key).collect_vec();
        let layers = order.chunk_by(|left, right| key(left).0 == key(right).0).collect_vec();
        for (number, layer) in (1..).zip(layers) {
            let [x, y, z] = [(0, 'x'), (1, 'y'), (2, 'z')].map(|(input, letter)| {
                let bits = layer.iter().map(|&place| heap.bit(heap.adders[place].inputs[input]));
                let vector = gather(self.builder, bits);
                self.name(vector, format_args!("{letter}{number}"))
            });
            let differ = self.builder.xor(x, y);
            let sum = self.builder.xor(differ, z);
            let (both, either) = (self.builder.and(x, y), self.builder.or(x, y));
            // On cells an OR is faster. Elsewhere the XOR, which is there already, is smaller.
            let passes =
                if self.times.technology.adders == Adders::Prefix { either } else { differ };
            let passed = self.builder.and(passes, z);
            let carry = self.builder.or(both, passed);
            self.name(sum, format_args!("bits{number}"));
            if passes == differ {
                self.name(differ, format_args!("half{number}"));
            }
            self.name(carry, format_args!("carry{number}"));
            for (index, &place) in (0..).zip(layer) {
                heap.adders[place].outputs = [Bit::of(sum, index), Bit::of(carry, index)];
            }
        }
    }

    fn add_last_rows(&mut self, heap: &Heap, final_adder: FinalAdder) -> Node {
        let columns = &heap.columns;
        let mut row = |columns: &[Vec<Signal>], place: usize| {
            let bit = |column: &Vec<Signal>| heap.bit(column.get(place).copied().unwrap_or(ZERO));
            gather(self.builder, columns.iter().map(bit))
        };
        let Some(start) = columns.iter().position(|column| column.len() > 1) else {
            return row(columns, 0);
        };
        // One column past the last bit takes the last carry.
        let last = columns.iter().rposition(|column| !column.is_empty()).unwrap_or(start);
        let added = &columns[start..columns.len().min(last + 2)];
        let (low, rows) = (row(&columns[..start], 0), [row(added, 0), row(added, 1)]);
        let carry = (added[0].len() > 2).then(|| row(&added[..1], 2));
        if !heap.adders.is_empty() {
            self.name(rows[0], format_args!("left"));
            self.name(rows[1], format_args!("right"));
        }
        let high = match final_adder {
            FinalAdder::Prefix(deadlines) if added.len() as u32 <= super::WIDEST_PREFIX => {
                self.add_by_prefix(rows, carry, deadlines.get(start..).unwrap_or(&[]))
            }
            _ => self.add_with_carry(rows, carry),
        };
        let zeros = self.builder.zeros((columns.len() - start - added.len()) as u32);
        let total = self.builder.concat(&[zeros, high, low]);
        if total != high {
            self.name(high, format_args!("high"));
        }
        total
    }

    /// `left + right + carry`, which synthesis makes one adder.
    pub(super) fn add_with_carry(&mut self, [left, right]: [Node; 2], carry: Option<Node>) -> Node {
        let sum = self.builder.add(left, right);
        let Some(carry) = carry else { return sum };
        let carry = self.builder.zero_extend(carry, self.builder.width(sum));
        self.builder.add(sum, carry)
    }
}

impl Heap {
    /// The bit of a signal whose adder has been built.
    fn bit(&self, signal: Signal) -> Bit {
        let bit = match signal.source {
            Source::Given(bit) => bit,
            Source::Sum(adder) => self.adders[adder].outputs[0],
            Source::Carry(adder) => self.adders[adder].outputs[1],
        };
        bit.invert_if(signal.is_inverted)
    }

    /// Plans the adders that leave two bits in each column. The column in which the final adder
    /// starts may keep a third, as the carry in.
    fn compress(&mut self) {
        let mut has_started = false;
        for column in 0..self.columns.len() {
            let mut signals = std::mem::take(&mut self.columns[column]);
            let entry = |place: usize, signal: &Signal| Reverse((signal.time, place));
            let mut queue: BinaryHeap<_> =
                signals.iter().enumerate().map(|(place, signal)| entry(place, signal)).collect();
            let kept = if !has_started && queue.len() % 2 == 1 { 3 } else { 2 };
            let first_adder = self.adders.len();
            while queue.len() > kept {
                let count = if (queue.len() - kept) % 2 == 1 { 2 } else { 3 };
                let mut inputs = [ZERO; 3];
                for input in &mut inputs[..count] {
                    *input = queue.pop().map_or(ZERO, |Reverse((_, place))| signals[place]);
                }
                let [sum, carry] = self.add(inputs, count, first_adder);
                queue.push(entry(signals.len(), &sum));
                signals.push(sum);
                self.columns.get_mut(column + 1).into_iter().for_each(|next| next.push(carry));
            }
            has_started |= queue.len() > 1;
            let places = queue.into_iter().map(|Reverse((_, place))| place).sorted();
            self.columns[column] = places.map(|place| signals[place]).collect();
        }
    }

    /// Plans an adder of `count` inputs in the column whose adders start at `first_adder`.
    fn add(&mut self, inputs: [Signal; 3], count: usize, first_adder: usize) -> [Signal; 2] {
        let [first, second, third] = inputs;
        // 1 + x = ~x + 2 x, which needs no gate.
        if count == 2 && matches!(first.source, Source::Given(Bit::Fixed(true))) {
            return [Signal { is_inverted: !second.is_inverted, ..second }, second];
        }
        let layer = first.layer.max(second.layer).max(third.layer).saturating_add(1);
        let (sum_time, carry_time) = if self.shaping == Shaping::ByLayer {
            (layer, layer)
        } else if count == 2 {
            let time = second.time;
            (time.saturating_add(self.xor_delay), time.saturating_add(self.carry_delay / 2))
        } else {
            let time = second.time.saturating_add(self.xor_delay).max(third.time);
            let passed = second.time.saturating_add(self.carry_delay / 2).max(third.time);
            (time.saturating_add(self.xor_delay), passed.saturating_add(self.carry_delay))
        };
        let before = self.adders[first_adder..].last().filter(|before| before.layer == layer);
        let (row, place) = (before.map_or(0, |before| before.row + 1), self.adders.len());
        self.adders.push(Adder { inputs, layer, row, outputs: [Bit::Fixed(false); 2] });
        [(Source::Sum(place), sum_time), (Source::Carry(place), carry_time)]
            .map(|(source, time)| Signal { source, is_inverted: false, time, layer })
    }
}
