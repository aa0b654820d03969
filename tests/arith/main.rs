//! The library's typed arithmetic against exact arithmetic.

mod fixed;
mod hwarith;

use bitkiln::{Bits, Builder, Simulator};
use proptest::test_runner::{Config, RngSeed};

fn seeded(cases: u32) -> Config {
    Config { cases, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() }
}

/// The low `width` bits of a number, as signed or unsigned.
fn wrap(value: i128, width: u32, signed: bool) -> i128 {
    let low = value.rem_euclid(1 << width);
    if signed && low >> (width - 1) == 1 { low - (1 << width) } else { low }
}

/// Mostly the ends of a range and what is near zero, where the faults are.
fn awkward(seed: u64, width: u32, signed: bool) -> i128 {
    let near = i128::from(seed >> 3 & 3) - 2;
    let value = match seed & 7 {
        0 | 1 => near,
        2 | 3 => (1 << (width - 1)) + near,
        _ => (seed >> 5).into(),
    };
    wrap(value, width, signed)
}

/// The only output of what was built, as an unsigned number.
fn evaluate(builder: Builder, inputs: &[(u32, i128)]) -> i128 {
    let bits = |&(width, value): &(u32, i128)| Bits::from_i64(width, value as i64);
    let mut simulator = Simulator::new(builder.finish().unwrap()).unwrap();
    let step = simulator.step(&inputs.iter().map(bits).collect::<Vec<_>>()).unwrap();
    step.outputs[0].to_u64().unwrap().into()
}
