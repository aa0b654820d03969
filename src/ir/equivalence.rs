//! For tests: whether two modules compute the same, by evaluating both.

use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::{Design, Module, Netlist, Simulator};
use crate::num::Bits;

/// With no more input bits than this, every input is tried.
const EXHAUSTIVE_BITS: u32 = 10;
const SAMPLES: u64 = 100;

/// A value that is often at an extreme, or a long run of ones or zeros.
pub(crate) fn awkward_bits(random: &mut ChaCha8Rng, width: u32) -> Bits {
    let (any, amount) =
        (Bits::from_words(width, || random.random()), random.random_range(0..=width));
    match random.random_range(0..8) {
        0 => Bits::ones(width).shl(amount),
        1 => Bits::ones(width).shr(amount),
        2 => Bits::from_u64(width, 1).shl(amount),
        3 => Bits::signed_min(width),
        4 | 5 => any.sra(amount),
        _ => any,
    }
}

pub(crate) fn assert_same(before: &Module, after: &Module) {
    let mut both =
        [before, after].map(|module| Simulator::new(Design::of_module(module.clone())).unwrap());
    let widths: Vec<u32> = both[0].inputs().map(|port| port.width).collect();
    let total: u32 = widths.iter().sum();
    let mut random = ChaCha8Rng::seed_from_u64(1);
    for row in 0..if total <= EXHAUSTIVE_BITS { 1 << total } else { SAMPLES } {
        let mut rest = row;
        let input = |&width: &u32| {
            if total > EXHAUSTIVE_BITS {
                return awkward_bits(&mut random, width);
            }
            let value = Bits::from_u64(width, rest);
            rest >>= width;
            value
        };
        let inputs: Vec<Bits> = widths.iter().map(input).collect();
        let [wanted, found] =
            both.each_mut().map(|simulator| simulator.step(&inputs).unwrap().outputs);
        let listings =
            || both.each_ref().map(|simulator| Netlist(simulator.design()).to_string()).join("\n");
        assert!(wanted == found, "{inputs:?} gives {found:?}, not {wanted:?}\n{}", listings());
    }
}
