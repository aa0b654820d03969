//! Inputs for simulation, 64 trials to a word.
//!
//! Even bits seldom make a field all ones or two words equal. So in most rounds a bit repeats an
//! earlier one, its neighbour or that of the word before, and flips only now and then.

use rand::rngs::SmallRng;
use rand::{RngCore, SeedableRng};

/// How far back the bit is that another repeats, in turn.
const DISTANCES: [usize; 7] = [1, 1, 32, 1, 16, 1, 8];
/// The rarest flips are one in 2 to this power.
const RAREST: usize = 5;

pub(super) struct Patterns {
    random: SmallRng,
    rounds: usize,
    words: Vec<u64>,
}

impl Patterns {
    pub(super) fn new(seed: u64) -> Patterns {
        Patterns { random: SmallRng::seed_from_u64(seed), rounds: 0, words: Vec::new() }
    }

    pub(super) fn start_round(&mut self) {
        self.rounds += 1;
        self.words.clear();
    }

    /// A word in which one bit in 2^`rarity` is set.
    pub(super) fn sparse_word(&mut self, rarity: usize) -> u64 {
        let mut word = u64::MAX;
        for _ in 0..rarity {
            word &= self.random.next_u64();
        }
        word
    }

    /// The values of the next input in this round.
    pub(super) fn next_word(&mut self) -> u64 {
        let distance = DISTANCES[self.rounds % DISTANCES.len()];
        // The rounds go 1, 4, 2, 5, 3, so that two are enough to have both even bits and runs.
        let flips = self.sparse_word(1 + (3 * self.rounds + 2) % RAREST);
        let word = match self.words.len() {
            0 => self.random.next_u64(),
            count if count < distance => self.words[count - 1] ^ self.sparse_word(2),
            count => self.words[count - distance] ^ flips,
        };
        self.words.push(word);
        word
    }
}
