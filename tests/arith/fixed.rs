use bitkiln::arith::fixed::{self, FixedFormat, Value};
use bitkiln::{Bits, Builder};
use num_bigint::BigInt;
use num_rational::BigRational;
use num_traits::{Euclid, ToPrimitive};
use proptest::prelude::*;

use crate::{awkward, evaluate, seeded};

#[derive(Clone, Copy, Debug)]
struct Number {
    format: FixedFormat,
    /// The bits below the padding.
    bits: u32,
    scaled: i128,
}

impl Number {
    fn unit(self) -> BigRational {
        BigRational::new(1.into(), BigInt::from(1) << self.format.scale())
    }

    fn exact(self) -> BigRational {
        self.unit() * BigInt::from(self.scaled)
    }

    /// The bits that a scaled integer has in this format.
    fn wrapped(self, scaled: &BigInt) -> i128 {
        scaled.rem_euclid(&(BigInt::from(1) << self.bits)).to_i128().unwrap()
    }

    fn clamped(self, scaled: &BigInt) -> i128 {
        let end = BigInt::from(1) << (self.bits - u32::from(self.format.is_signed()));
        let least = if self.format.is_signed() { -&end } else { 0.into() };
        self.wrapped(&scaled.clone().clamp(least, end - 1))
    }

    fn floor(self, value: &BigRational) -> BigInt {
        (value / self.unit()).floor().to_integer()
    }
}

fn number() -> impl Strategy<Value = Number> {
    let parts = (prop_oneof![2..6u32, 2..60u32], any::<u32>(), 0..3, any::<u64>());
    parts.prop_map(|(width, scale, kind, seed)| {
        let (format, bits) = match kind {
            0 => (FixedFormat::signed(width, scale % width), width),
            1 => (FixedFormat::unsigned(width, scale % (width + 1)), width),
            _ => (FixedFormat::padded(width, scale % width), width - 1),
        };
        Number { format, bits, scaled: awkward(seed, bits, kind == 0) }
    })
}

/// The result on inputs, which must be what constants fold to.
fn apply(
    build: impl Fn(&mut Builder, Value, Value) -> bitkiln::Node,
    a: Number,
    b: Number,
) -> i128 {
    let mut builder = Builder::new("f");
    let [left, right] =
        [a, b].map(|operand| fixed::constant(&mut builder, operand.format, operand.scaled as i64));
    let folded = build(&mut builder, left, right);
    let folded = builder.as_constant(folded).and_then(Bits::to_u64).map(i128::from);
    let left = fixed::input(&mut builder, "a", a.format);
    let right = fixed::input(&mut builder, "b", b.format);
    let result = build(&mut builder, left, right);
    builder.output("y", result);
    let found = evaluate(builder, &[a, b].map(|operand| (operand.format.width(), operand.scaled)));
    assert_eq!(folded, Some(found));
    found
}

type Intrinsic = fn(&mut Builder, Value, Value, FixedFormat) -> Value;

proptest! {
    #![proptest_config(seeded(1000))]

    #[test]
    fn results_round_down_and_then_wrap_or_clamp(a in number(), b in number(), to in number()) {
        let (x, y) = (a.exact(), b.exact());
        let mut cases: Vec<(Intrinsic, Intrinsic, BigRational)> = vec![
            (fixed::add, fixed::add_sat, &x + &y),
            (fixed::sub, fixed::sub_sat, &x - &y),
            (fixed::mul, fixed::mul_sat, &x * &y),
            (|it, a, _, to| fixed::convert(it, a, to), |it, a, _, to| fixed::saturate(it, a, to), x.clone()),
        ];
        if b.scaled != 0 {
            cases.push((fixed::div, fixed::div_sat, &x / &y));
        }
        for (wrapping, saturating, exact) in cases {
            let run = |op: Intrinsic| apply(|it, a, b| op(it, a, b, to.format).node(), a, b);
            prop_assert_eq!(run(wrapping), to.wrapped(&to.floor(&exact)));
            prop_assert_eq!(run(saturating), to.clamped(&to.floor(&exact)));
        }
    }

    #[test]
    fn a_left_shift_clamps(a in number(), amount in prop_oneof![0..4i128, 0..128i128]) {
        let by = Number { format: FixedFormat::unsigned(7, 0), bits: 7, scaled: amount };
        let found = apply(|it, a, by| fixed::shl_sat(it, a, by.node()).node(), a, by);
        prop_assert_eq!(found, a.clamped(&(BigInt::from(a.scaled) << amount)));
    }

    #[test]
    fn floats_round_to_nearest_even(a in number()) {
        // The cast rounds as wanted, and a power of two then scales exactly.
        let unit = 0.5f64.powi(a.format.scale() as i32);
        let (single, double) = (a.scaled as f32 * unit as f32, a.scaled as f64 * unit);
        prop_assert_eq!(apply(|it, a, _| fixed::to_f32(it, a), a, a), single.to_bits().into());
        prop_assert_eq!(apply(|it, a, _| fixed::to_f64(it, a), a, a), double.to_bits().into());
    }

    #[test]
    fn floats_come_in_toward_zero(
        to in number(),
        value in prop_oneof![proptest::num::f64::ANY, -2.0..2.0, -1e9..1e9],
    ) {
        let single = value as f32;
        for (width, bits, value) in [(64, value.to_bits(), value), (32, single.to_bits().into(), single.into())] {
            let float = Number { format: FixedFormat::unsigned(width, 0), bits: width, scaled: bits.into() };
            let finite = if value.is_nan() { 0.0 } else { value.clamp(f64::MIN, f64::MAX) };
            let scaled = (BigRational::from_float(finite).unwrap() / to.unit()).to_integer();
            let found = apply(|it, a, _| fixed::from_float_sat(it, a.node(), to.format).node(), float, to);
            prop_assert_eq!(found, to.clamped(&scaled));
            if value.abs() < 2.0 && found == to.wrapped(&scaled) && to.clamped(&(&scaled * 2)) != found {
                let plain = apply(|it, a, _| fixed::from_float(it, a.node(), to.format).node(), float, to);
                prop_assert_eq!(plain, found);
            }
        }
    }
}
