//! Each operation against `rustc_apfloat`: every input at a small format, and seeded ones at the
//! real formats.

use itertools::Itertools;
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rustc_apfloat::ieee::{Double, DoubleS, IeeeFloat, Semantics, SingleS};
use rustc_apfloat::{Float, FloatConvert};

use super::{
    add::add_in, divide::divide_in, divide::sqrt_in, fused::fma_in, multiply::multiply_in,
};
use crate::arith::float::Layout;
use crate::{Bits, Builder, Simulator};

struct Small;

impl Semantics for Small {
    const BITS: usize = 7;
    const EXP_BITS: usize = 4;
}

#[derive(Clone, Copy, Debug)]
enum Operation {
    Add,
    Multiply,
    Divide,
    Sqrt,
    Fma,
}

const OPERATIONS: [Operation; 5] =
    [Operation::Add, Operation::Multiply, Operation::Divide, Operation::Sqrt, Operation::Fma];

fn layout<S: Semantics>() -> Layout {
    Layout { exponent: S::EXP_BITS as u32, fraction: S::PRECISION as u32 - 1 }
}

fn expected<S: Semantics>(operation: Operation, [a, b, c]: [IeeeFloat<S>; 3]) -> IeeeFloat<S> {
    match operation {
        Operation::Add => (a + b).value,
        Operation::Multiply => (a * b).value,
        Operation::Divide => (a / b).value,
        Operation::Fma => a.mul_add(b, c).value,
        // Rounding a root twice is harmless when the first format has over twice the precision.
        Operation::Sqrt => {
            let wide: Double = a.convert(&mut false).value;
            let root = f64::from_bits(wide.to_bits() as u64).sqrt();
            Double::from_bits(root.to_bits().into()).convert(&mut false).value
        }
    }
}

fn compare<S: Semantics>(operation: Operation, rows: impl Iterator<Item = [u64; 3]>) {
    let (mut builder, layout, width) = (Builder::new("f"), layout::<S>(), S::BITS as u32);
    let [a, b, c] = ["a", "b", "c"].map(|name| builder.input(name, width));
    let result = match operation {
        Operation::Add => add_in(&mut builder, layout, a, b),
        Operation::Multiply => multiply_in(&mut builder, layout, a, b),
        Operation::Divide => divide_in(&mut builder, layout, a, b),
        Operation::Sqrt => sqrt_in(&mut builder, layout, a),
        Operation::Fma => fma_in(&mut builder, layout, [a, b, c]),
    };
    builder.output("out", result);
    let mut simulator = Simulator::new(builder.finish().unwrap()).unwrap();
    for row in rows {
        let step = simulator.step(&row.map(|bits| Bits::from_u64(width, bits))).unwrap();
        let wanted = expected(operation, row.map(|bits| IeeeFloat::<S>::from_bits(bits.into())));
        let wanted = if wanted.is_nan() { IeeeFloat::NAN } else { wanted };
        let found = step.outputs[0].to_u64().unwrap();
        assert_eq!(u128::from(found), wanted.to_bits(), "{operation:?} of {row:x?}");
    }
}

/// Rows that crowd around cancellation, ties, subnormals and overflow.
fn seeded_rows<S: Semantics>(count: usize) -> impl Iterator<Item = [u64; 3]> {
    let (mut random, Layout { exponent, fraction }) = (ChaCha8Rng::seed_from_u64(3), layout::<S>());
    let (top, reach) = ((1i64 << exponent) - 1, 2 * i64::from(fraction) + 6);
    let mut draw = move |near: u64| {
        let centres =
            [0, top, top / 2, near as i64 >> fraction & top, random.random_range(0..=top)];
        let spread = [0, 1, reach][random.random_range(0..3)];
        let field = centres[random.random_range(0..5)] + random.random_range(-spread..=spread);
        let (noise, cut) = (random.random::<u64>(), random.random_range(0..64));
        let bits = [noise, noise << cut, !(noise >> cut), noise >> cut, near ^ noise >> cut, 0];
        let bits = bits[random.random_range(0..6)] & ((1 << fraction) - 1);
        let sign = random.random_range(0..2) << (exponent + fraction);
        sign | (field.clamp(0, top) as u64) << fraction | bits
    };
    (0..count).map(move |_| {
        let a = draw(0);
        let b = draw(a);
        let [x, y] = [a, b].map(|bits| IeeeFloat::<S>::from_bits(bits.into()));
        [a, b, draw((x * y).value.to_bits() as u64)]
    })
}

fn cases() -> usize {
    std::env::var("BITKILN_CASES").map_or(1500, |count| count.parse().unwrap())
}

#[test]
fn a_small_format_is_exact_for_every_operand() {
    for operation in [Operation::Add, Operation::Multiply, Operation::Divide] {
        compare::<Small>(operation, (0..128).cartesian_product(0..128).map(|(a, b)| [a, b, 0]));
    }
    compare::<Small>(Operation::Sqrt, (0..128).map(|a| [a, 0, 0]));
    compare::<Small>(Operation::Fma, seeded_rows::<Small>(10 * cases()));
}

#[test]
fn float_and_double_are_exact_at_their_edges() {
    for operation in OPERATIONS {
        compare::<SingleS>(operation, seeded_rows::<SingleS>(cases()));
        compare::<DoubleS>(operation, seeded_rows::<DoubleS>(cases()));
    }
}
