//! The 256 bits of a bundle, and fields within them.

use std::ops::{BitAnd, BitOr, BitXor, Not};

use smallvec::SmallVec;

use super::Slot;

pub(crate) const BUNDLE_BYTES: usize = 32;

/// The bits of one bundle, lowest first.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct Word([u64; 4]);

impl Word {
    pub(crate) fn from_bytes(bytes: &[u8; BUNDLE_BYTES]) -> Word {
        let (chunks, _) = bytes.as_chunks();
        Word(std::array::from_fn(|index| u64::from_le_bytes(chunks[index])))
    }

    pub(crate) fn to_bytes(self) -> [u8; BUNDLE_BYTES] {
        let mut bytes = [0; BUNDLE_BYTES];
        for (chunk, part) in bytes.chunks_exact_mut(8).zip(self.0) {
            chunk.copy_from_slice(&part.to_le_bytes());
        }
        bytes
    }

    pub(super) fn is_zero(self) -> bool {
        self.0[0] | self.0[1] | self.0[2] | self.0[3] == 0
    }

    pub(super) fn overlaps(self, other: Word) -> bool {
        !(self & other).is_zero()
    }
}

macro_rules! bitwise {
    ($($operation:ident $method:ident),*) => {$(
        impl $operation for Word {
            type Output = Word;

            #[inline]
            fn $method(self, other: Word) -> Word {
                let ([a, b, c, d], [e, f, g, h]) = (self.0, other.0);
                Word([a.$method(e), b.$method(f), c.$method(g), d.$method(h)])
            }
        }
    )*};
}
bitwise!(BitAnd bitand, BitOr bitor, BitXor bitxor);

impl Not for Word {
    type Output = Word;

    fn not(self) -> Word {
        self ^ Word([u64::MAX; 4])
    }
}

/// Adjacent bits of a field that lie in one 64-bit part of the word.
#[derive(Clone, Copy, Debug)]
struct Run {
    part: u8,
    shift: u8,
    width: u8,
    /// The bit of the field's value at which the run starts.
    from: u8,
}

impl Run {
    fn ones(self) -> u64 {
        (1 << self.width) - 1
    }
}

/// Up to 32 bits of a bundle that hold one number. They need not be adjacent.
#[derive(Clone, Debug, Default)]
pub(super) struct Field {
    runs: SmallVec<[Run; 4]>,
}

impl Field {
    pub(super) const MAX_WIDTH: usize = 32;

    /// The field of these bit positions, lowest first. There are at most `MAX_WIDTH`.
    pub(super) fn new(positions: &[u8]) -> Field {
        let mut runs = SmallVec::<[Run; 4]>::new();
        for (from, &position) in (0..).zip(positions) {
            let (part, shift) = (position / 64, position % 64);
            match runs.last_mut() {
                Some(run) if run.part == part && run.shift + run.width == shift => run.width += 1,
                _ => runs.push(Run { part, shift, width: 1, from }),
            }
        }
        Field { runs }
    }

    /// The greatest value that the field holds.
    pub(super) fn max(&self) -> u32 {
        self.runs.last().map_or(0, |run| u32::MAX >> (32 - run.from - run.width))
    }

    pub(super) fn mask(&self) -> Word {
        self.place(u32::MAX)
    }

    /// A word with the low bits of `value` in this field.
    pub(super) fn place(&self, value: u32) -> Word {
        let mut word = Word::default();
        for run in &self.runs {
            word.0[usize::from(run.part)] |=
                (u64::from(value) >> run.from & run.ones()) << run.shift;
        }
        word
    }

    pub(super) fn read(&self, word: &Word) -> u32 {
        let part =
            |run: &Run| (word.0[usize::from(run.part)] >> run.shift & run.ones()) << run.from;
        self.runs.iter().map(part).sum::<u64>() as u32
    }
}

/// The bits of a bundle that some instructions need, and the values that they need there.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Footprint {
    pub(super) bits: Word,
    pub(super) mask: Word,
    /// Bits that wait for the address of a label, and so can agree with no other use.
    pub(super) pending: Word,
    pub(super) slots: u8,
    pub(super) whole: bool,
}

impl Footprint {
    /// Both in one bundle, unless they need the same slot or disagree on a shared field.
    pub(crate) fn merge(mut self, other: Footprint) -> Option<Footprint> {
        self.absorb(&other).then_some(self)
    }

    /// Like [`Footprint::merge`], in place. False, with nothing changed, if the two do not fit.
    #[inline]
    #[must_use]
    pub(super) fn absorb(&mut self, other: &Footprint) -> bool {
        let fits = self.slots & other.slots == 0 && self.clash(other).is_zero();
        if fits {
            self.bits = self.bits | other.bits;
            self.mask = self.mask | other.mask;
            self.pending = self.pending | other.pending;
            self.slots |= other.slots;
            self.whole |= other.whole;
        }
        fits
    }

    /// Whether it has a jump, a loop or a halt, which the vendor never compresses.
    pub(crate) fn stays_whole(&self) -> bool {
        self.whole
    }

    /// The bits on which the two disagree.
    pub(super) fn clash(&self, other: &Footprint) -> Word {
        (self.bits ^ other.bits | self.pending | other.pending) & self.mask & other.mask
    }

    pub(super) fn occupies(&self, slot: Slot) -> bool {
        self.slots & slot.bit() != 0
    }

    /// Sets a field, unless some of its bits have another value already.
    #[inline]
    #[must_use]
    pub(super) fn set(&mut self, field: &Field, value: u32) -> bool {
        let mut agrees = true;
        for run in &field.runs {
            let part = usize::from(run.part % 4);
            let mask = run.ones() << run.shift;
            let bits = u64::from(value) >> run.from << run.shift & mask;
            agrees &= (self.bits.0[part] ^ bits) & self.mask.0[part] & mask == 0;
            self.bits.0[part] |= bits;
            self.mask.0[part] |= mask;
        }
        agrees
    }

    /// Adds the ones of a value to a field, which switches may share.
    pub(super) fn add(&mut self, field: &Field, value: u32) {
        let _ = self.set(field, value);
    }

    /// Whether a bundle has the values that this footprint needs.
    pub(super) fn matches(&self, word: Word) -> bool {
        word & self.mask == self.bits
    }
}
