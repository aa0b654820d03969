//! The least and the greatest value of each word of a module.

use cranelift_entity::SecondaryMap;
use itertools::iproduct;

use crate::ir::{Module, Node, Op};
use crate::prove::graph::{FALSE, Lit, TRUE};
use crate::prove::words::{Word, resize, without_extension};

/// Wider words have no interval. The sum of any two bounds then fits an `i128`.
pub(super) const WIDEST: usize = 120;
/// Through so many more multiplexers a comparison bounds its operands. A clamp has two in all.
const BOUNDED_DEPTH: u32 = 1;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Interval {
    pub(super) low: i128,
    pub(super) high: i128,
}

impl Interval {
    fn new(low: i128, high: i128) -> Option<Interval> {
        let is_small = |bound: i128| bound.unsigned_abs() >> (WIDEST + 4) == 0;
        (low <= high && is_small(low) && is_small(high)).then_some(Interval { low, high })
    }

    /// What the constant bits of a word, and the copies of its sign, leave possible.
    fn of_bits(word: &[Lit], is_signed: bool) -> Interval {
        let word = if is_signed { without_extension(word) } else { word };
        let mut interval = Interval { low: 0, high: 0 };
        for (place, &bit) in word.iter().enumerate().filter(|&(_, &bit)| bit != FALSE) {
            let weight: i128 = if is_signed && place + 1 == word.len() { -1 } else { 1 } << place;
            interval.low += if bit == TRUE { weight } else { weight.min(0) };
            interval.high += if bit == TRUE { weight } else { weight.max(0) };
        }
        interval
    }

    /// The interval of `Add`, `Sub` or `Mul` on the integers.
    pub(super) fn combine(self, op: Op, other: Interval) -> Option<Interval> {
        match op {
            Op::Add => Interval::new(self.low + other.low, self.high + other.high),
            Op::Sub => Interval::new(self.low - other.high, self.high - other.low),
            _ => {
                let by = |factor: i128| {
                    let [a, b] = [self.low.checked_mul(factor)?, self.high.checked_mul(factor)?];
                    Interval::new(a.min(b), a.max(b))
                };
                Some(by(other.low)?.hull(by(other.high)?))
            }
        }
    }

    pub(super) fn hull(self, other: Interval) -> Interval {
        Interval { low: self.low.min(other.low), high: self.high.max(other.high) }
    }

    fn meet(self, other: Interval) -> Option<Interval> {
        Interval::new(self.low.max(other.low), self.high.min(other.high))
    }

    fn shift_right(self, amount: u32) -> Interval {
        Interval { low: self.low >> amount.min(127), high: self.high >> amount.min(127) }
    }

    /// The multiple of 2^`width` that a word of so many bits loses of each value, if it is one.
    pub(super) fn overflow(self, width: usize, is_signed: bool) -> Option<i128> {
        let bias: i128 = if is_signed { 1 << (width - 1) } else { 0 };
        let [low, high] = [self.low, self.high].map(|bound| (bound + bias) >> width);
        (low == high).then_some(low << width)
    }

    /// The values of a word, if it is congruent to one of this interval.
    fn read_from(self, word: &[Lit], is_signed: bool) -> Interval {
        let possible = Interval::of_bits(word, is_signed);
        let lost = self.overflow(word.len(), is_signed);
        let moved = lost.map(|lost| Interval { low: self.low - lost, high: self.high - lost });
        moved.and_then(|moved| moved.meet(possible)).unwrap_or(possible)
    }

    /// The word without the gates of those top bits that this interval settles.
    pub(super) fn trim(self, word: &[Lit]) -> Word {
        let [unsigned, signed] = [false, true].map(|is_signed| self.read_from(word, is_signed));
        if unsigned.low == unsigned.high {
            return (0..word.len()).map(|place| FALSE ^ (unsigned.low >> place & 1 == 1)).collect();
        }
        let bits_of = |bound: i128| 128 - bound.max(!bound).leading_zeros() as usize;
        let signed_bits = 1 + bits_of(signed.low).max(bits_of(signed.high));
        let kept = bits_of(unsigned.high).min(signed_bits);
        resize(&word[..kept], word.len(), kept < bits_of(unsigned.high))
    }
}

fn narrowest(intervals: impl IntoIterator<Item = Option<Interval>>) -> Option<Interval> {
    intervals.into_iter().flatten().min_by_key(|interval| interval.high - interval.low)
}

/// What is known of one word.
#[derive(Clone, Copy)]
struct Readings {
    unsigned: Interval,
    signed: Interval,
    /// The word is congruent to one of these values. They may fit neither of the other two.
    loose: Interval,
}

impl Readings {
    fn read(self, is_signed: bool) -> Interval {
        if is_signed { self.signed } else { self.unsigned }
    }

    fn all(self) -> [Interval; 3] {
        [self.unsigned, self.signed, self.loose]
    }
}

/// A comparison has shown that a node is within an interval.
#[derive(Clone, Copy)]
struct Bound {
    node: Node,
    is_signed: bool,
    interval: Interval,
}

pub(super) struct Intervals<'a> {
    module: &'a Module,
    known: SecondaryMap<Node, Option<Readings>>,
}

impl<'a> Intervals<'a> {
    pub(super) fn new(module: &'a Module) -> Intervals<'a> {
        Intervals { module, known: SecondaryMap::new() }
    }

    /// The values of a node, read as a signed or an unsigned number.
    pub(super) fn get(&self, node: Node, is_signed: bool) -> Option<Interval> {
        self.known[node].map(|readings| readings.read(is_signed))
    }

    /// Bounds a node whose operands have been bounded. Its bits are congruent to one of the result.
    pub(super) fn bound(&mut self, node: Node, word: &[Lit]) -> Option<Interval> {
        if !(1..=WIDEST).contains(&word.len()) {
            return None;
        }
        let derived = self.derive(node).unwrap_or_else(|| Interval::of_bits(word, false));
        let [unsigned, signed] = [false, true].map(|is_signed| derived.read_from(word, is_signed));
        let loose = narrowest([unsigned, signed, derived].map(Some))?;
        self.known[node] = Some(Readings { unsigned, signed, loose });
        Some(loose)
    }

    fn derive(&self, node: Node) -> Option<Interval> {
        let module = self.module;
        match (module.op(node), module.operands(node)) {
            (op @ (Op::Add | Op::Sub | Op::Mul), &[a, b]) => {
                let readings = iproduct!(self.known[a]?.all(), self.known[b]?.all());
                narrowest(readings.map(|(a, b)| a.combine(op, b)))
            }
            (op @ (Op::Neg | Op::Not), &[value]) => {
                let start = if op == Op::Not { -1 } else { 0 };
                Interval::new(start, start)?.combine(Op::Sub, self.known[value]?.loose)
            }
            (Op::Slice(low), &[value]) => Some(self.known[value]?.loose.shift_right(low)),
            (Op::SignExtend, &[value]) => self.get(value, true),
            (Op::Concat, &[top, ref rest @ ..]) => {
                rest.iter().try_fold(self.known[top]?.loose, |high, &part| {
                    let scale = 1 << module.width(part);
                    let high = high.combine(Op::Mul, Interval::new(scale, scale)?)?;
                    high.combine(Op::Add, self.get(part, false)?)
                })
            }
            (op @ (Op::Shr | Op::Sra), &[value, amount]) => {
                let (value, amount) = (self.get(value, op == Op::Sra)?, self.get(amount, false)?);
                let by = |amount: i128| value.shift_right(amount.min(127) as u32);
                Some(by(amount.low).hull(by(amount.high)))
            }
            (Op::Mux, _) => narrowest(
                [false, true]
                    .map(|is_signed| self.hull_of_arms(node, is_signed, &[], BOUNDED_DEPTH)),
            ),
            (Op::Select, [_, cases @ ..]) => narrowest([false, true].map(|is_signed| {
                let mut cases = cases.iter().map(|&case| self.get(case, is_signed));
                cases
                    .next()?
                    .and_then(|first| cases.try_fold(first, |all, case| Some(all.hull(case?))))
            })),
            (Op::Ult | Op::Ule | Op::Slt | Op::Sle, _) => {
                let [is_ever_clear, is_ever_set] = [false, true].map(|holds| {
                    self.bounds_from(node, holds)
                        .is_none_or(|[lesser, _]| lesser.interval.low <= lesser.interval.high)
                });
                Interval::new((!is_ever_clear).into(), is_ever_set.into())
            }
            _ => None,
        }
    }

    /// What the outcome of an ordering says of its sides. The intervals are empty if it cannot be.
    fn bounds_from(&self, test: Node, holds: bool) -> Option<[Bound; 2]> {
        let (op @ (Op::Ult | Op::Ule | Op::Slt | Op::Sle), &[a, b]) =
            (self.module.op(test), self.module.operands(test))
        else {
            return None;
        };
        let is_signed = matches!(op, Op::Slt | Op::Sle);
        let gap = i128::from(holds == matches!(op, Op::Ult | Op::Slt));
        let sides = if holds { [a, b] } else { [b, a] };
        let [lesser, greater] = [self.get(sides[0], is_signed)?, self.get(sides[1], is_signed)?];
        let intervals = [
            Interval { low: lesser.low, high: lesser.high.min(greater.high - gap) },
            Interval { low: greater.low.max(lesser.low + gap), high: greater.high },
        ];
        Some([0, 1].map(|side| Bound { node: sides[side], is_signed, interval: intervals[side] }))
    }

    /// The values of a multiplexer where some bounds hold.
    fn hull_of_arms(
        &self,
        mux: Node,
        is_signed: bool,
        outer: &[Bound],
        depth: u32,
    ) -> Option<Interval> {
        let &[test, set, clear] = self.module.operands(mux) else { return None };
        let of_arm = |arm: Node, holds: bool| {
            let own = self.bounds_from(test, holds).into_iter().flatten();
            let bounds: Vec<Bound> = outer.iter().copied().chain(own).collect();
            let is_nested = depth > 0 && self.module.op(arm) == Op::Mux;
            let inner = is_nested.then(|| self.hull_of_arms(arm, is_signed, &bounds, depth - 1));
            // A bound on the other reading carries over if it is on one side of the sign bit.
            let limits = bounds.iter().filter(|bound| bound.node == arm).filter(|bound| {
                let width = self.module.width(arm) as usize;
                bound.is_signed == is_signed || bound.interval.overflow(width, is_signed) == Some(0)
            });
            let limits = limits.map(|bound| bound.interval).chain(inner.flatten());
            Some(limits.fold(self.get(arm, is_signed)?, |all, one| all.meet(one).unwrap_or(all)))
        };
        match self.get(test, false)? {
            Interval { low: 1, .. } => of_arm(set, true),
            Interval { high: 0, .. } => of_arm(clear, false),
            _ => Some(of_arm(set, true)?.hull(of_arm(clear, false)?)),
        }
    }
}
