use bitkiln::Builder;
use bitkiln::arith::hwarith::{self, Predicate, Type, Value};
use proptest::prelude::*;

use crate::{awkward, evaluate, seeded, wrap};

type Operand = (Type, i128);

fn operand() -> impl Strategy<Value = Operand> {
    (prop_oneof![1..4u32, 1..31u32], any::<bool>(), any::<u64>()).prop_map(
        |(width, signed, seed)| {
            let ty = if signed { Type::signed(width) } else { Type::unsigned(width) };
            (ty, awkward(seed, width, signed))
        },
    )
}

fn apply(build: impl Fn(&mut Builder, Value, Value) -> Value, a: Operand, b: Operand) -> Operand {
    let mut builder = Builder::new("f");
    let left = hwarith::input(&mut builder, "a", a.0);
    let right = hwarith::input(&mut builder, "b", b.0);
    let result = build(&mut builder, left, right);
    hwarith::output(&mut builder, "y", result);
    let (ty, bits) = (result.ty(), evaluate(builder, &[(a.0.width(), a.1), (b.0.width(), b.1)]));
    (ty, wrap(bits, ty.width(), ty.is_signed()))
}

/// The types of a sum, a difference, a product and a quotient, case by case as the dialect's
/// document has them.
fn documented(left: Type, right: Type) -> [Type; 4] {
    let (a, b, u, s) = (left.width(), right.width(), Type::unsigned, Type::signed);
    let mixed = |unsigned, signed| s(if unsigned >= signed { unsigned + 2 } else { signed + 1 });
    match (left.is_signed(), right.is_signed()) {
        (false, false) => [u(a.max(b) + 1), s(a.max(b) + 1), u(a + b), u(a)],
        (true, true) => [s(a.max(b) + 1), s(a.max(b) + 1), s(a + b), s(a + 1)],
        (false, true) => [mixed(a, b), mixed(a, b), s(a + b), s(a + 1)],
        (true, false) => [mixed(b, a), mixed(b, a), s(a + b), s(a)],
    }
}

proptest! {
    #![proptest_config(seeded(2000))]

    #[test]
    fn each_result_has_the_documented_type_and_the_exact_value(a in operand(), b in operand()) {
        let [sum, difference, product, quotient] = documented(a.0, b.0);
        prop_assert_eq!(apply(hwarith::add, a, b), (sum, a.1 + b.1));
        prop_assert_eq!(apply(hwarith::sub, a, b), (difference, a.1 - b.1));
        prop_assert_eq!(apply(hwarith::mul, a, b), (product, a.1 * b.1));
        if b.1 != 0 {
            prop_assert_eq!(apply(hwarith::div, a, b), (quotient, a.1 / b.1));
            prop_assert_eq!(apply(hwarith::rem, a, b).1, a.1 % b.1);
        }
    }

    #[test]
    fn comparisons_and_casts_go_by_value(a in operand(), b in operand()) {
        use Predicate::*;
        let (x, y) = (a.1, b.1);
        for (predicate, holds) in [(Eq, x == y), (Ne, x != y), (Lt, x < y), (Le, x <= y), (Gt, x > y), (Ge, x >= y)] {
            let found = apply(|builder, a, b| hwarith::icmp(builder, predicate, a, b), a, b);
            prop_assert_eq!(found, (Type::unsigned(1), holds.into()));
        }
        let cast = apply(|builder, a, b| hwarith::cast(builder, a, b.ty()), a, b);
        prop_assert_eq!(cast, (b.0, wrap(x, b.0.width(), b.0.is_signed())));
    }
}
