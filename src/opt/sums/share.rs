//! Pairs of terms that recur, in one sum or in several, are added once.
//!
//! This covers the digits that two constants have in common, 5x in 45x and 21x, and the equal
//! coefficients of a symmetric filter, c x + c y = c (x + y). The pair that saves most goes first,
//! and may then be half of another.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use indexmap::IndexMap;
use itertools::Itertools;
use rustc_hash::{FxBuildHasher, FxHashSet};
use smallvec::SmallVec;

use super::{Atom, Sum, Term};
use crate::ir::{Module, Range};
use crate::technology::{Adders, Technology};

/// The terms further apart in a sum's list than this are not paired, which keeps the time linear.
const REACH: usize = 64;
/// The adders of a tree are about this many bits wider than the rows that they take.
const TREE_GROWTH: i64 = 3;

/// `low` plus or minus `high` times 2^`shift`. Neither is a product.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct Pair {
    pub(super) low: Atom,
    pub(super) high: Atom,
    pub(super) shift: u32,
    pub(super) subtracts: bool,
}

/// A pair that is added once.
pub(super) struct Shared {
    pub(super) pair: Pair,
    /// Enough for its value, or for all of it that any sum reads.
    pub(super) bits: u32,
    pub(super) range: Range,
    /// How many pairs deep it is.
    pub(super) depth: u32,
}

/// Two terms of a sum, by their places in its sorted list.
#[derive(Clone, Copy)]
struct Occurrence {
    sum: u32,
    low: u32,
    high: u32,
}

struct Sharer<'a> {
    module: &'a Module,
    sums: &'a mut [Sum],
    /// For each sum, the places of the terms that may pair, by their shift. `None` once merged.
    sorted: Vec<SmallVec<[Option<u32>; 4]>>,
    found: IndexMap<Pair, SmallVec<[Occurrence; 2]>, FxBuildHasher>,
    shared: Vec<Shared>,
    /// The area of a bit of an adder of its own, and of a bit of one more row in a sum.
    adder_area: f64,
    row_area: f64,
    row_growth: i64,
    adders: Adders,
}

/// Replaces terms with `Atom::Shared` of the pairs returned, which nest at most `depth` deep.
pub(super) fn share_pairs(
    module: &Module,
    technology: &Technology,
    sums: &mut [Sum],
    depth: u32,
) -> Vec<Shared> {
    if depth == 0 {
        return Vec::new();
    }
    let area = &technology.area;
    let has_trees = technology.adders == Adders::CarryChain;
    let row = area.merged_add.filter(|_| !has_trees).unwrap_or(area.add);
    let mut sharer = Sharer {
        module,
        sorted: sort_terms(module, sums),
        sums,
        found: IndexMap::default(),
        shared: Vec::new(),
        adder_area: area.add.at(16, 1),
        row_area: row.at(16, 1),
        row_growth: if has_trees { TREE_GROWTH } else { 0 },
        adders: technology.adders,
    };
    for sum in 0..sharer.sums.len() as u32 {
        let count = sharer.sorted[sum as usize].len();
        for low in 0..count {
            (low + 1..count.min(low + 1 + REACH)).for_each(|high| sharer.note(sum, low, high));
        }
    }
    let (mut queue, mut seen, mut merged) = (BinaryHeap::new(), 0, FxHashSet::default());
    loop {
        // Only the newest shared pair makes new ones, so these have all their occurrences.
        let recurring = (seen..sharer.found.len()).filter(|&place| sharer.found[place].len() > 1);
        queue.extend(recurring.map(|place| (sharer.assess(place).0, Reverse(place))));
        seen = sharer.found.len();
        let Some((hoped, Reverse(place))) = queue.pop().filter(|&(gain, _)| gain > 0) else {
            break;
        };
        match sharer.assess(place) {
            (gain, Some((shared, free))) if gain >= hoped => {
                merged.extend(free.iter().map(|&Occurrence { sum, high, .. }| {
                    (sum, sharer.sorted[sum as usize][high as usize])
                }));
                sharer.share(shared, &free, depth);
            }
            (gain, _) => queue.push((gain, Reverse(place))),
        }
    }
    let shared = sharer.shared;
    for (sum, place) in merged.into_iter().sorted().rev() {
        place
            .into_iter()
            .for_each(|place| _ = sums[sum as usize].terms.swap_remove(place as usize));
    }
    shared
}

/// A pair can recur only if each of its leaves does.
fn sort_terms(module: &Module, sums: &[Sum]) -> Vec<SmallVec<[Option<u32>; 4]>> {
    let node = |term: &Term| if let Atom::Leaf(leaf) = term.atom { Some(leaf.node) } else { None };
    let mut counts = module.side_table(0u8);
    for node in sums.iter().flat_map(|sum| &sum.terms).filter_map(node) {
        counts[node] = counts[node].saturating_add(1);
    }
    let sort = |sum: &Sum| {
        let recurring = (0..)
            .zip(&sum.terms)
            .filter(|(_, term)| node(term).is_some_and(|node| counts[node] > 1));
        let mut places: SmallVec<[_; 8]> =
            recurring.map(|(place, term)| (term.shift, term.atom, place)).collect();
        places.sort_unstable();
        places.into_iter().map(|(.., place)| Some(place)).collect()
    };
    sums.iter().map(sort).collect()
}

impl Sharer<'_> {
    fn term(&self, sum: u32, place: u32) -> Option<&Term> {
        let place = self.sorted[sum as usize][place as usize]?;
        Some(&self.sums[sum as usize].terms[place as usize])
    }

    fn bits(&self, atom: Atom) -> u32 {
        match atom {
            Atom::Leaf(leaf) => self.module.width(leaf.node),
            Atom::Shared(number) => self.shared[number as usize].bits,
            Atom::Product(..) => 0,
        }
    }

    /// The range of a half of a pair, and how many pairs deep it is.
    fn range_and_depth(&self, atom: Atom) -> Option<(Range, u32)> {
        match atom {
            Atom::Leaf(leaf) => Some((Range::full(self.bits(atom), leaf.is_signed)?, 0)),
            Atom::Shared(number) => {
                let shared = &self.shared[number as usize];
                Some((shared.range, shared.depth))
            }
            Atom::Product(..) => None,
        }
    }

    /// Lists two terms of a sum as an occurrence of their pair, if they overlap.
    fn note(&mut self, sum: u32, first: usize, second: usize) {
        let (mut low, mut high) = (first as u32, second as u32);
        let (Some(&(mut below)), Some(&(mut above))) = (self.term(sum, low), self.term(sum, high))
        else {
            return;
        };
        if (above.shift, above.atom) < (below.shift, below.atom) {
            (low, high, below, above) = (high, low, above, below);
        }
        let (shift, subtracts) =
            (above.shift - below.shift, below.is_negative != above.is_negative);
        if shift < self.bits(below.atom) {
            let pair = Pair { low: below.atom, high: above.atom, shift, subtracts };
            self.found.entry(pair).or_default().push(Occurrence { sum, low, high });
        }
    }

    /// The area that sharing a pair would save now, in any unit; the pair; and where it still is.
    fn assess(&self, place: usize) -> (i64, Option<(Shared, Vec<Occurrence>)>) {
        let Some((shared, free)) = self.describe(place) else { return (0, None) };
        let Pair { low, high, shift, .. } = shared.pair;
        let saved_bits = |occurrence: &Occurrence| {
            let room = self.room(occurrence);
            let [low, high, both] = [
                self.bits(low).min(room),
                self.bits(high).min(room - shift),
                shared.bits.min(room),
            ];
            i64::from(low + high) - i64::from(both) + self.row_growth
        };
        let saved = self.row_area * free.iter().map(saved_bits).sum::<i64>() as f64;
        let adder_bits = i64::from(shared.bits) - i64::from(shift) - 1 + self.row_growth;
        ((saved - self.adder_area * adder_bits as f64) as i64, Some((shared, free)))
    }

    /// The bits of a sum from the lower of two terms up.
    fn room(&self, &Occurrence { sum, low, .. }: &Occurrence) -> u32 {
        let width = self.module.width(self.sums[sum as usize].root);
        width - self.term(sum, low).map_or(0, |term| term.shift)
    }

    /// Whether a sum would be nothing but the negation of its pair.
    fn is_only_negated(&self, &Occurrence { sum, low, .. }: &Occurrence) -> bool {
        self.sums[sum as usize].terms.len() == 2
            && self.term(sum, low).is_some_and(|term| term.is_negative)
    }

    /// A pair, and those of its occurrences whose terms are still free, if there are several.
    fn describe(&self, place: usize) -> Option<(Shared, Vec<Occurrence>)> {
        let (&pair, all) = self.found.get_index(place)?;
        let mut claimed = FxHashSet::default();
        let is_free = |&Occurrence { sum, low, high }: &Occurrence| {
            let is_still =
                |place, atom| self.term(sum, place).is_some_and(|term| term.atom == atom);
            // Only a pair of one value with itself can overlap another of its kind.
            is_still(low, pair.low)
                && is_still(high, pair.high)
                && (pair.low != pair.high
                    || !claimed.contains(&(sum, low))
                        && claimed.insert((sum, high))
                        && claimed.insert((sum, low)))
        };
        let mut free = all.iter().copied().filter(is_free).collect_vec();
        let room = free.iter().map(|occurrence| self.room(occurrence)).max()?;
        // A difference whose sign is read often chooses between itself and its opposite. On cells
        // the opposite shares most of its gates, and is far quicker than a negation.
        let has_sign = pair.subtracts && room > self.bits(pair.low).max(self.bits(pair.high));
        if has_sign && self.adders == Adders::Prefix {
            free.retain(|occurrence| !self.is_only_negated(occurrence));
        }
        let ((low, low_depth), (high, high_depth)) =
            (self.range_and_depth(pair.low)?, self.range_and_depth(pair.high)?);
        let high = high.shl(pair.shift)?;
        let range = low.plus(if pair.subtracts { high.negated() } else { high })?;
        let bits = range.width().min(room);
        let shared = Shared { pair, bits, range, depth: low_depth.max(high_depth) + 1 };
        (free.len() > 1).then_some((shared, free))
    }

    fn share(&mut self, shared: Shared, free: &[Occurrence], deepest: u32) {
        let (atom, may_nest) = (Atom::Shared(self.shared.len() as u32), shared.depth < deepest);
        self.shared.push(shared);
        for &Occurrence { sum, low, high } in free {
            let sorted = &mut self.sorted[sum as usize];
            if let Some(place) = sorted[low as usize] {
                self.sums[sum as usize].terms[place as usize].atom = atom;
            }
            sorted[high as usize] = None;
            if !may_nest {
                sorted[low as usize] = None;
            }
        }
        for &Occurrence { sum, low, .. } in free.iter().filter(|_| may_nest) {
            let (own, count) = (low as usize, self.sorted[sum as usize].len());
            for other in own.saturating_sub(REACH)..count.min(own + REACH + 1) {
                // Two of the new terms are paired once, from the first.
                let is_new = self.term(sum, other as u32).is_some_and(|term| term.atom == atom);
                if other > own || !is_new {
                    self.note(sum, own, other);
                }
            }
        }
    }
}
