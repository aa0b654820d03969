//! Finds the bundles of a listing that break the hardware's rules.
//!
//! Decoding is slow beside encoding, so a bundle is decoded only if its mnemonics could break one.

use std::ops::Range;

use indexmap::IndexMap;
use itertools::Itertools;
use rustc_hash::FxHashMap;

use crate::tpc::isa::{Device, Slot, Word};
use crate::tpc::rules::{Rules, Sides};

#[derive(Default)]
pub(super) struct Breaches {
    /// By the address of a form's mnemonic, which is faster to hash than its text.
    possible_sides: FxHashMap<(Slot, usize), Sides>,
    /// Of the bundle so far.
    sides: Sides,
    is_suspect: bool,
    /// The sides of the bundles that are reported, whose like need not be decoded again.
    reported: Vec<Sides>,
    /// Each breach in words, with the place of its first bundle.
    found: IndexMap<String, Range<usize>>,
    first_mmio: Option<Range<usize>>,
    reads_fence_pointer: bool,
}

impl Breaches {
    /// Notes an instruction of the current bundle.
    pub(super) fn add(&mut self, rules: &Rules, slot: Slot, mnemonic: &str) {
        let sides = *(self.possible_sides.entry((slot, mnemonic.as_ptr().addr())))
            .or_insert_with(|| rules.possible_sides(slot, mnemonic));
        let may_be_mmio = rules.fence_pointer.is_some() && matches!(mnemonic, "ld_l" | "st_l");
        let both = self.sides.union(sides);
        self.is_suspect |= !self.sides.may_join(sides) && !self.reported.contains(&both)
            || may_be_mmio && !self.reads_fence_pointer;
        self.sides = both;
    }

    pub(super) fn suspect_bundle(&mut self) {
        self.is_suspect = true;
    }

    pub(super) fn finish_bundle(
        &mut self,
        device: &Device,
        rules: &Rules,
        word: &Word,
        at: Range<usize>,
    ) {
        let sides = std::mem::take(&mut self.sides);
        if !std::mem::take(&mut self.is_suspect) {
            return;
        }
        let Some((bundle, _)) = device.decode(word) else { return };
        for access in bundle.iter().filter(|instruction| instruction.flag("mmio")) {
            self.first_mmio.get_or_insert(at.clone());
            self.reads_fence_pointer |= rules.reads_fence_pointer(access);
        }
        if let Some(breach) = rules.find_breach(&bundle.iter().collect_vec()) {
            self.found.entry(breach).or_insert(at);
            if !self.reported.contains(&sides) {
                self.reported.push(sides);
            }
        }
    }

    /// Adds what was found in the bundles that follow.
    pub(super) fn append(&mut self, later: Breaches) {
        for (breach, at) in later.found {
            self.found.entry(breach).or_insert(at);
        }
        self.first_mmio = self.first_mmio.take().or(later.first_mmio);
        self.reads_fence_pointer |= later.reads_fence_pointer;
    }

    /// Each breach in words, with its first place.
    pub(super) fn list(&self, rules: &Rules) -> Vec<(String, Range<usize>)> {
        let lacks_fence = rules.fence_pointer.is_some() && !self.reads_fence_pointer;
        let fence = self.first_mmio.clone().filter(|_| lacks_fence);
        self.found.clone().into_iter().chain(fence.map(|at| (rules.describe_fence(), at))).collect()
    }
}
