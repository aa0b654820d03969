//! Every value of the 8- and 16-bit formats, and every boundary between two, against
//! `rustc_apfloat`.

use rustc_apfloat::ieee::{BFloat, Double, Float8E5M2, Half, IeeeFloat, Semantics, Single};
use rustc_apfloat::{Float, FloatConvert, Round};

use super::{Direction, FloatFormat, add_to_odd};

struct E4M3;

impl Semantics for E4M3 {
    const BITS: usize = 8;
    const EXP_BITS: usize = 4;
}

const MODES: [(Direction, Round); 5] = [
    (Direction::NearestEven, Round::NearestTiesToEven),
    (Direction::NearestAway, Round::NearestTiesToAway),
    (Direction::TowardZero, Round::TowardZero),
    (Direction::Up, Round::TowardPositive),
    (Direction::Down, Round::TowardNegative),
];

fn check_conversions<F: FloatConvert<Double>>(
    format: FloatFormat,
    patterns: impl Iterator<Item = u64>,
) where
    Double: FloatConvert<F>,
{
    for bits in patterns {
        let (ours, theirs) = (format.decode(bits), F::from_bits(bits.into()));
        assert_eq!(ours.is_nan(), theirs.is_nan(), "{bits:#x}");
        if ours.is_nan() {
            continue;
        }
        assert_eq!(
            u128::from(ours.to_bits()),
            theirs.convert(&mut false).value.to_bits(),
            "{bits:#x}"
        );
        let next = format.decode(bits + 1);
        // Past the greatest value, the tie is half of the last step further on.
        let tie = if next.is_infinite() {
            ours + (ours - format.decode(bits - 1)) / 2.0
        } else {
            (ours + next) / 2.0
        };
        let values = [
            ours,
            ours.next_up(),
            ours.next_down(),
            tie,
            tie.next_up(),
            tie.next_down(),
            ours * 1e30,
        ];
        for (value, (direction, round)) in
            itertools::iproduct!(values.into_iter().filter(|value| !value.is_nan()), MODES)
        {
            let wanted: F =
                Double::from_bits(value.to_bits().into()).convert_r(round, &mut false).value;
            assert_eq!(
                u128::from(format.encode(value, direction)),
                wanted.to_bits(),
                "{value:e} {round:?}"
            );
        }
    }
}

#[test]
fn conversions_agree_on_every_small_float() {
    check_conversions::<IeeeFloat<E4M3>>(FloatFormat::F8_143, 0..1 << 8);
    check_conversions::<Float8E5M2>(FloatFormat::F8_152, 0..1 << 8);
    check_conversions::<Half>(FloatFormat::F16, 0..1 << 16);
    check_conversions::<BFloat>(FloatFormat::BF16, 0..1 << 16);
    check_conversions::<Single>(FloatFormat::F32, (0..1 << 32).step_by(400_009));
}

fn check_arithmetic<F: Float>(format: FloatFormat, pairs: impl Iterator<Item = (u64, u64)>) {
    for ((a, b), (direction, round)) in itertools::iproduct!(pairs, MODES) {
        let ([x, y], [p, q]) =
            ([a, b].map(|bits| format.decode(bits)), [a, b].map(|bits| F::from_bits(bits.into())));
        for (ours, theirs) in
            [(add_to_odd(x, y, direction), p.add_r(q, round)), (x * y, p.mul_r(q, round))]
        {
            let is_same = u128::from(format.encode(ours, direction)) == theirs.value.to_bits();
            assert!(is_same || ours.is_nan() && theirs.value.is_nan(), "{x:e}, {y:e}, {round:?}");
        }
    }
}

#[test]
fn sums_and_products_agree_on_every_pair_of_bytes_and_on_every_wider_value() {
    let all = || itertools::iproduct!(0..256, 0..256);
    check_arithmetic::<IeeeFloat<E4M3>>(FloatFormat::F8_143, all());
    check_arithmetic::<Float8E5M2>(FloatFormat::F8_152, all());
    let scattered = || (0..1 << 16).map(|bits| (bits, bits * 40_503 % (1 << 16)));
    check_arithmetic::<Half>(FloatFormat::F16, scattered());
    check_arithmetic::<BFloat>(FloatFormat::BF16, scattered());
}
