//! A sum as a tree of two-input adders, each on a carry chain of its own.
//!
//! An adder costs a look-up table for each bit from the higher of its operands' lowest bits to the
//! top of its result. The lowest bits sum to the same for every tree, so the least area comes from
//! adding the smallest numbers first, and the least delay from adding the earliest first.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::{Addend, Number, Site, Terms};
use crate::ir::{Node, Op, Range};

/// The widest sum whose ranges fit in an `i128`.
pub(crate) const WIDEST_CHAIN: u32 = 120;
/// How many rows are looked at for a partner of the same sign, which needs no inverters.
const PARTNERS: usize = 4;

/// A number times 2^`low`.
#[derive(Clone, Copy)]
struct Row {
    number: Number,
    low: u32,
    is_negative: bool,
    range: Range,
    /// When it is ready, in adders.
    depth: f64,
    /// The adder that gives its high bits, if it is one of this tree.
    adder: Option<Node>,
}

/// The single bits that wait for an adder to take them as its carry in.
#[derive(Default)]
struct Carries {
    /// The latest first.
    bits: Vec<Row>,
    /// How many more adders start in their column.
    adders: usize,
}

struct Tree<'s, 'a, 't> {
    site: &'s mut Site<'a, 't>,
    width: u32,
    carries: Carries,
    positive_rows: usize,
    adders: u32,
}

impl Site<'_, '_> {
    /// The sum of some terms, which is at most `WIDEST_CHAIN` bits wide. A row goes before one that is twice
    /// as large even if it is `patience` adders later, so more patience trades delay for area.
    pub(crate) fn sum_on_chains(&mut self, mut terms: Terms, patience: f64) -> Node {
        terms.trim(self.builder);
        if let Some(dsp) = self.times.technology.dsp {
            self.tile_products(&mut terms, dsp);
        }
        let has_spare_input = self.times.technology.lut_inputs >= Some(4);
        self.expand_products(&mut terms, has_spare_input);
        if !terms.constant.is_zero() {
            let node = self.builder.constant(terms.constant.clone());
            terms.addends.push(Addend::plain(Number { node, is_signed: true }, 0, false));
        }
        terms.trim(self.builder);
        self.update_times();
        let mut rows: Vec<Row> = terms.addends.iter().map(|&addend| self.row_of(addend)).collect();
        let carries = Carries::take_from(self, &mut rows);
        let positive_rows = rows.iter().filter(|row| !row.is_negative).count();
        let mut tree = Tree { site: self, width: terms.width(), carries, positive_rows, adders: 0 };
        let Some(mut total) = tree.add_all(rows, patience) else {
            return self.builder.zeros(terms.width());
        };
        while let Some(carry) = tree.carries.bits.pop() {
            tree.positive_rows = 1 + usize::from(!total.is_negative);
            total = tree.add(total, carry);
        }
        let Number { node, is_signed } = total.number;
        let high = self.builder.resize(node, terms.width() - total.low, is_signed);
        let high = if total.is_negative { self.builder.neg(high) } else { high };
        let zeros = self.builder.zeros(total.low);
        self.builder.concat(&[high, zeros])
    }

    fn row_of(&self, addend: Addend) -> Row {
        let Addend { value: number, shift: low, is_negative, .. } = addend;
        let (bits, delays) = (number.width(&self.builder.module), &self.times.technology.delays);
        // A carry chain takes each bit later than the one below it.
        let step = delays.per_bit(&delays.ops.add) as f64;
        let start = |bit| f64::from(self.times.at(number.node, bit)) - step * f64::from(bit);
        let level = delays.after_sum(bits, false).unwrap_or(delays.of_adder(1)).max(1) as f64;
        let depth = (0..bits).map(start).fold(0.0, f64::max) / level;
        let range = Range::full(bits, number.is_signed).expect("a sum is narrow enough");
        Row { number, low, is_negative, range, depth, adder: None }
    }
}

impl Carries {
    /// Takes out the single bits for which there is an adder that starts in their column.
    fn take_from(site: &Site, rows: &mut Vec<Row>) -> Carries {
        let is_bit = |row: &Row| row.range == Range { low: 0, high: 1 } && !row.is_negative;
        let Some(low) = rows.iter().filter(|row| is_bit(row)).map(|row| row.low).min() else {
            return Carries::default();
        };
        let is_wide = |row: &&Row| row.number.width(&site.builder.module) > 1;
        let starts_there = |row: &&Row| row.low == low && !row.is_negative;
        let adders = rows.iter().filter(is_wide).filter(starts_there).count().saturating_sub(1);
        let mut bits: Vec<Row> =
            rows.extract_if(.., |row| is_bit(row) && row.low == low).take(adders).collect();
        bits.sort_by(|left, right| right.depth.total_cmp(&left.depth));
        Carries { bits, adders }
    }

    /// The carry into an adder that starts in `column`, and whose rows are ready at `depth`. One
    /// that comes later than the rows waits for a later adder, if there is one to spare.
    fn take_for_adder(&mut self, column: u32, depth: f64) -> Option<Row> {
        let earliest = self.bits.last().filter(|carry| carry.low == column)?;
        let can_wait = self.adders > self.bits.len();
        self.adders = self.adders.saturating_sub(1);
        if can_wait && earliest.depth > depth + 1.0 { None } else { self.bits.pop() }
    }
}

impl Tree<'_, '_, '_> {
    fn add_all(&mut self, mut rows: Vec<Row>, patience: f64) -> Option<Row> {
        const STEPS: f64 = 1024.0;
        let entry = |place: usize, row: &Row| {
            let size = (row.range.span() as f64 + 1.0).log2() + f64::from(row.low);
            Reverse((((row.depth + patience * size) * STEPS) as u64, place))
        };
        let mut queue: BinaryHeap<_> =
            rows.iter().enumerate().map(|(place, row)| entry(place, row)).collect();
        loop {
            let first = rows[queue.pop()?.0.1];
            let mut partners: Vec<_> = std::iter::from_fn(|| queue.pop()).take(PARTNERS).collect();
            let cost = |&choice: &usize| {
                let Reverse((key, place)) = partners[choice];
                let differs = rows[place].is_negative != first.is_negative;
                key + if differs { (STEPS * (0.25 + patience)) as u64 } else { 0 }
            };
            let Some(choice) = (0..partners.len()).min_by_key(cost) else { return Some(first) };
            let sum = self.add(first, rows[partners.swap_remove(choice).0.1]);
            queue.extend(partners);
            queue.push(entry(rows.len(), &sum));
            rows.push(sum);
        }
    }

    /// The bits of a row from column `low` of the sum up, in `bits` bits.
    fn align(&mut self, row: Row, low: u32, bits: u32) -> Node {
        let (builder, Number { node, is_signed }) = (&mut *self.site.builder, row.number);
        let extended = builder.resize(node, (low + bits).saturating_sub(row.low), is_signed);
        let zeros = builder.zeros(row.low.saturating_sub(low));
        let whole = builder.concat(&[extended, zeros]);
        builder.slice(whole, low.saturating_sub(row.low), bits)
    }

    /// One adder. The low bits of `base` that the other row does not reach pass it by.
    fn add(&mut self, first: Row, second: Row) -> Row {
        let subtracts = first.is_negative != second.is_negative;
        // The last positive row must not turn negative, or the total would need negating.
        let is_sign_first = subtracts && self.positive_rows == 1;
        let order = |row: &Row| (is_sign_first && row.is_negative, row.low, row.is_negative);
        let (base, other) =
            if order(&second) < order(&first) { (second, first) } else { (first, second) };
        self.positive_rows -= usize::from(!other.is_negative);
        let (low, start) = (base.low.min(other.low), other.low);
        let takes_carry = !subtracts && !base.is_negative;
        let depth = first.depth.max(second.depth);
        let carry = if takes_carry { self.carries.take_for_adder(start, depth) } else { None };

        let scale = |row: &Row| row.range.shl(row.low - low);
        let signed_other =
            scale(&other).map(|range| if subtracts { range.negated() } else { range });
        let range = [signed_other, carry.as_ref().map_or(Range::point(0), scale)]
            .into_iter()
            .fold(scale(&base), |total, range| total?.plus(range?));
        let room = self.width - low;
        let wrapped = Range::full(room, false).expect("a sum is narrow enough");
        let range = range.filter(|&range| range.width() < room).unwrap_or(wrapped);
        let bits = range.width().max(start - low + 1) - (start - low);

        let operands = [base, other].map(|row| self.align(row, start, bits));
        let passed = self.align(base, low, start - low);
        let sum = match other.adder {
            // An adder's look-up tables invert its result for nothing, unless its wire is kept.
            // The inverter then does the work of the keep: it stands between the two adders.
            Some(_) if subtracts => {
                let (inverted, one) =
                    (self.site.builder.not(operands[1]), self.site.builder.ones(1));
                self.site.add_with_carry([operands[0], inverted], Some(one))
            }
            _ if subtracts => self.site.builder.sub(operands[0], operands[1]),
            _ => self.site.add_with_carry(operands, carry.map(|carry| carry.number.node)),
        };
        for adder in [base.adder, other.adder.filter(|_| !subtracts)].into_iter().flatten() {
            self.site.namer.keep(self.site.builder, adder);
        }
        let is_adder = matches!(self.site.builder.module.op(sum), Op::Add | Op::Sub);
        if is_adder {
            self.adders += 1;
            self.site.name(sum, format_args!("part{}", self.adders));
        }
        let node = self.site.builder.concat(&[sum, passed]);
        Row {
            number: Number { node, is_signed: range.low < 0 },
            low,
            is_negative: base.is_negative,
            range,
            depth: depth.max(carry.map_or(0.0, |carry| carry.depth)) + 1.0,
            adder: is_adder.then_some(sum),
        }
    }
}
