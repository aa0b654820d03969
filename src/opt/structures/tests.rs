//! Each structure against the plain ops, on every input at small widths.

use itertools::iproduct;
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::prefix_plan::plan;
use super::*;
use crate::ir::Op;
use crate::ir::equivalence::assert_same;
use crate::technology::{Technology, built_in};

fn build_module(
    widths: &[u32],
    logic: impl FnOnce(&mut Builder, &Namer, &[Node]) -> Node,
) -> Module {
    let mut builder = Builder::new("test");
    let input = |(place, &width): (usize, &u32)| builder.input(&format!("in{place}"), width);
    let inputs: Vec<Node> = widths.iter().enumerate().map(input).collect();
    let namer = Namer::open(&mut builder, "y".into(), format_args!("a test"));
    let result = logic(&mut builder, &namer, &inputs);
    builder.output("y", result);
    builder.into_module()
}

fn sum_plainly(builder: &mut Builder, terms: &Terms) -> Node {
    let (width, mut total) = (terms.width(), builder.constant(terms.constant.clone()));
    for addend in &terms.addends {
        let mut value = builder.resize(addend.value.node, width, addend.value.is_signed);
        if let Some(Number { node, is_signed }) = addend.factor {
            let factor = builder.resize(node, width, is_signed);
            value = builder.mul(value, factor);
        }
        let value = builder.shift_by(Op::Shl, value, addend.shift);
        total = builder.binary(if addend.is_negative { Op::Sub } else { Op::Add }, total, value);
    }
    total
}

/// Builds some terms in each way that a technology can.
fn check_sum(technology: &Technology, widths: &[u32], terms: impl Fn(&[Node]) -> Terms) {
    let plain = build_module(widths, |builder, _, inputs| sum_plainly(builder, &terms(inputs)));
    let lax = [u32::MAX; 128];
    let heaps = [
        (Shaping::ByBit, FinalAdder::Prefix(&[])),
        (Shaping::ByBit, FinalAdder::Prefix(&lax)),
        (Shaping::ByLayer, FinalAdder::Operator),
    ];
    for heap in heaps.map(Some).into_iter().chain([None]) {
        let built = build_module(widths, |builder, namer, inputs| {
            let shaping = heap.map_or(Shaping::ByBit, |(shaping, _)| shaping);
            let mut site = Site { builder, times: &mut BitTimes::new(technology), namer, shaping };
            match heap {
                Some((_, final_adder)) => site.sum_in_heap(terms(inputs), final_adder),
                None => site.sum_on_chains(terms(inputs), 0.25),
            }
        });
        assert_same(&plain, &built);
    }
}

#[test]
fn every_small_product_is_right_with_each_sign() {
    let flags = || [false, true];
    for (left, right, signs, is_negative) in
        iproduct!(1..=4, 0..=4, iproduct!(flags(), flags()), flags())
    {
        for width in [3, 9] {
            check_sum(&built_in()[3], &[left, right], |inputs| {
                // With no second input, it is a square.
                let value = Number { node: inputs[0], is_signed: signs.0 };
                let factor =
                    Some(Number { node: inputs[usize::from(right > 0)], is_signed: signs.1 });
                let addends = vec![Addend { value, factor, shift: 0, is_negative }];
                Terms { addends, constant: Bits::zero(width) }
            });
        }
    }
}

#[test]
fn random_sums_are_right_in_every_form() {
    for seed in 0..150 {
        let mut random = ChaCha8Rng::seed_from_u64(seed);
        // The wide ones need several DSP blocks.
        let (widest, width) = if seed % 15 == 4 { (30, 64) } else { (3, 12) };
        let widths = [1, random.random_range(1..=widest), random.random_range(1..=widest)];
        check_sum(&built_in()[seed as usize % built_in().len()], &widths, |inputs| {
            let mut random = random.clone();
            let (width, count) = (random.random_range(1..=width), random.random_range(0..7));
            let constant =
                Bits::from_i64(width, random.random_range(-40..40) * random.random_range(0..2));
            let addend = |_| {
                let [value, factor] = [(); 2].map(|()| Number {
                    node: inputs[random.random_range(0..3)],
                    is_signed: random.random(),
                });
                let factor = random.random_ratio(1, 4).then_some(factor);
                let shift = random.random_range(0..5) * random.random_range(0..2);
                Addend { value, factor, shift, is_negative: random.random_ratio(1, 3) }
            };
            Terms { addends: (0..count).map(addend).collect(), constant }
        });
    }
}

#[test]
fn a_prefix_network_covers_each_span_and_meets_the_least_depth() {
    for count in 1..70usize {
        let network = plan(&vec![0; count], &[], 2);
        for span in &network.spans {
            let Some([upper, lower]) =
                span.parts.map(|parts| parts.map(|part| network.spans[part]))
            else {
                continue;
            };
            assert_eq!((lower.low, lower.high + 1, upper.high), (span.low, upper.low, span.high));
            assert!(span.level <= count.next_power_of_two().ilog2(), "{count} bits");
        }
        for (bit, &place) in network.prefixes.iter().enumerate() {
            assert_eq!((network.spans[place].low, network.spans[place].high), (0, bit));
        }
    }
}

#[test]
fn a_prefix_network_is_a_ripple_where_the_bits_come_slowly_or_are_not_wanted_soon() {
    let slowly: Vec<u64> = (0..16).map(|bit| 10 * bit).collect();
    assert_eq!(plan(&slowly, &[], 10).spans.len(), 16 + 15);
    assert_eq!(plan(&[0; 16], &[1000; 16], 10).spans.len(), 16 + 15);
}

#[test]
fn chunks_give_what_the_whole_adder_does() {
    for (op, count, ripples) in iproduct!([Op::Add, Op::Sub], 2..=4, [false, true]) {
        let whole = build_module(&[4, 4, 1], |builder, _, inputs| {
            let (sum, carry) =
                (builder.binary(op, inputs[0], inputs[1]), builder.zero_extend(inputs[2], 4));
            builder.binary(op, sum, carry)
        });
        let chunked = build_module(&[4, 4, 1], |builder, namer, inputs| {
            let chunks =
                Chunks { op, operands: [inputs[0], inputs[1]], carry: Some(inputs[2]), count };
            if ripples {
                chunks.one_after_another(builder, namer)
            } else {
                chunks.side_by_side(builder, namer)
            }
        });
        assert_same(&whole, &chunked);
    }
}

#[test]
fn halves_give_what_the_whole_comparison_does() {
    for op in [Op::Eq, Op::Ne, Op::Ult, Op::Ule, Op::Slt, Op::Sle] {
        assert_same(
            &build_module(&[5, 5], |builder, _, inputs| builder.binary(op, inputs[0], inputs[1])),
            &build_module(&[5, 5], |builder, _, inputs| {
                compare_in_halves(builder, op, [inputs[0], inputs[1]])
            }),
        );
    }
}
