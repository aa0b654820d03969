//! Pairs of terms that recur, in one sum or in several, are added once.
//!
//! This covers the digits that two constants have in common, 5x in 45x and 21x, and the equal
//! coefficients of a symmetric filter, c x + c y = c (x + y).

use std::collections::BinaryHeap;

use indexmap::IndexMap;
use itertools::Itertools;
use rustc_hash::FxBuildHasher;
use smallvec::SmallVec;

use super::{Atom, Leaf, Sum, Term};
use crate::ir::{Module, Node};

/// The terms further apart in a sum's list than this are not paired, which keeps the time linear.
const REACH: usize = 64;
/// The cost of a bit of a carry-propagate adder, and that of one of a carry-save row.
const PROPAGATING: i64 = 7;
const SAVING: i64 = 5;

/// `low` plus or minus `high` times 2^`shift`.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct Pair {
    pub(super) low: Leaf,
    pub(super) high: Leaf,
    pub(super) shift: u32,
    pub(super) subtracts: bool,
}

/// A sum, and the places of the low and the high term in it.
type Occurrence = (u32, u32, u32);

impl Pair {
    /// The width and the sign of the exact result.
    pub(super) fn size(self, module: &Module) -> (u32, bool) {
        let is_signed = self.low.is_signed || self.high.is_signed;
        let bits = |leaf: Leaf| module.width(leaf.node) + u32::from(is_signed && !leaf.is_signed);
        (bits(self.low).max(bits(self.high) + self.shift) + 1, is_signed || self.subtracts)
    }

    /// The gates saved if it stands for this many pairs of terms.
    fn gain(self, module: &Module, count: usize) -> i64 {
        let [low, high, both] =
            [module.width(self.low.node), module.width(self.high.node), self.size(module).0]
                .map(i64::from);
        count as i64 * SAVING * (low + high - both)
            - PROPAGATING * (both - 1 - i64::from(self.shift))
    }
}

fn leaf(term: &Term) -> Option<Leaf> {
    if let Atom::Leaf(leaf) = term.atom { Some(leaf) } else { None }
}

pub(super) fn share_pairs(module: &Module, sums: &mut [Sum]) {
    // A pair can recur only if each of its leaves does.
    let mut counts = cranelift_entity::SecondaryMap::<Node, u8>::new();
    sums.iter()
        .flat_map(|sum| &sum.terms)
        .filter_map(leaf)
        .for_each(|it| counts[it.node] = counts[it.node].saturating_add(1));
    let mut found: IndexMap<Pair, SmallVec<[Occurrence; 2]>, FxBuildHasher> = IndexMap::default();
    for (number, sum) in (0..).zip(sums.iter()).filter(|(_, sum)| sum.terms.len() > 1) {
        let fits = |term: &Term, leaf: Leaf| {
            counts[leaf.node] > 1 && module.width(leaf.node) + term.shift <= module.width(sum.root)
        };
        let terms = (0u32..).zip(&sum.terms).filter_map(|(place, term)| {
            Some((term.shift, leaf(term).filter(|&it| fits(term, it))?, place))
        });
        let terms: SmallVec<[_; 8]> = terms.sorted().collect();
        for (first, &(shift, low, low_place)) in terms.iter().enumerate() {
            for &(high_shift, high, high_place) in terms[first + 1..].iter().take(REACH) {
                let subtracts = sum.terms[low_place as usize].is_negative
                    != sum.terms[high_place as usize].is_negative;
                let pair = Pair { low, high, shift: high_shift - shift, subtracts };
                if pair.shift < module.width(low.node) {
                    found.entry(pair).or_default().push((number, low_place, high_place));
                }
            }
        }
    }

    let recurring = found.iter().enumerate().filter(|(_, (_, all))| all.len() > 1);
    let mut queue: BinaryHeap<_> = recurring
        .map(|(place, (pair, all))| (pair.gain(module, all.len()), std::cmp::Reverse(place)))
        .collect();
    let mut is_used = rustc_hash::FxHashSet::default();
    let mut dropped = Vec::new();
    while let Some((hoped, place)) = queue.pop().filter(|&(gain, _)| gain > 0) {
        let Some((&pair, all)) = found.get_index(place.0) else { continue };
        let mut claimed = rustc_hash::FxHashSet::default();
        let is_free = |&&(sum, low, high): &&Occurrence| {
            let terms = [(sum, low), (sum, high)];
            terms.iter().all(|term| !is_used.contains(term) && !claimed.contains(term))
                && terms.iter().all(|&term| claimed.insert(term))
        };
        let free = all.iter().filter(is_free).collect_vec();
        let gain = pair.gain(module, free.len());
        if gain < hoped {
            queue.push((gain, place));
            continue;
        }
        is_used.extend(claimed);
        for &(sum, low, high) in free {
            sums[sum as usize].terms[low as usize].atom = Atom::Pair(pair);
            dropped.push((sum, high));
        }
    }
    for (sum, high) in dropped.into_iter().sorted().rev() {
        sums[sum as usize].terms.swap_remove(high as usize);
    }
}
