//! The rewrites that only some technologies make.

use itertools::{Itertools, iproduct};

use super::{COMPARISONS, SHIFTS, module, optimise, optimise_for, widths_of};
use crate::ir::equivalence::assert_same;
use crate::ir::{Builder, Module, Node, Op};
use crate::opt::{Goal, OptLevel, alu, differences, extremes, late, magnitudes, sums, zero_tests};
use crate::technology::{Technology, built_in};

const ORDERINGS: [Op; 4] = [Op::Ult, Op::Ule, Op::Slt, Op::Sle];

fn cells() -> &'static Technology {
    &built_in()[1]
}

fn luts() -> &'static Technology {
    &built_in()[3]
}

fn with_blocks() -> &'static Technology {
    &built_in()[4]
}

fn on_cells() -> Goal<'static> {
    Goal { level: OptLevel::O2, is_pipelined: false, technology: cells() }
}

/// What one pass makes of a module whether or not that pays, which at small widths it may not.
fn force_pass(pass: fn(&Module, Goal) -> Option<Module>, source: &Module) -> Module {
    let result = pass(source, on_cells()).expect("the pass finds its pattern");
    assert_same(source, &result);
    result
}

/// Picks among the arms by `index`: as a selection, by comparisons with it, or by its bits.
fn choose(builder: &mut Builder, index: Node, arms: &[Node], form: u32) -> Node {
    if form == 0 {
        return builder.select(index, arms);
    }
    let (&last, others) = arms.split_last().unwrap();
    (0..others.len()).rfold(last, |rest, place| {
        let bit = place as u32 % builder.width(index);
        let test =
            if form == 1 { builder.equals(index, place as u64) } else { builder.bit(index, bit) };
        builder.mux(test, others[place], rest)
    })
}

#[test]
fn one_adder_adds_subtracts_and_compares() {
    for (op, is_reversed, is_extreme, form) in
        iproduct!(ORDERINGS, [false, true], [false, true], 0..3)
    {
        let source = module(&[2, 4, 4], |builder, inputs| {
            let (a, b) = (inputs[1], inputs[2]);
            let test =
                if is_reversed { builder.binary(op, b, a) } else { builder.binary(op, a, b) };
            let third =
                if is_extreme { builder.mux(test, a, b) } else { builder.zero_extend(test, 4) };
            let arms = [builder.sub(a, b), third, builder.add(b, a)];
            vec![choose(builder, inputs[0], &arms, form)]
        });
        let result = force_pass(|module, _| alu::share_adders(module), &source);
        assert_eq!(widths_of(&result, &[Op::Sub, op]), [0; 0]);
    }
}

#[test]
fn one_shifter_goes_both_ways() {
    for (order, form) in iproduct!(SHIFTS.into_iter().permutations(3), 0..3) {
        let source = module(&[2, 5, 3], |builder, inputs| {
            let arms =
                order.iter().map(|&op| builder.binary(op, inputs[1], inputs[2])).collect_vec();
            vec![choose(builder, inputs[0], &arms, form)]
        });
        assert_eq!(
            widths_of(&force_pass(|module, _| alu::share_shifters(module), &source), &SHIFTS),
            [6]
        );
    }
}

#[test]
fn an_irregular_selection_is_an_or_of_masks() {
    let source = module(&[3, 4, 3], |builder, inputs| {
        let (a, b) = (inputs[1], builder.sign_extend(inputs[2], 4));
        let (is_less, zero) = (builder.slt(a, b), builder.zeros(4));
        let least = builder.mux(is_less, a, b);
        let arms = [builder.and(a, b), a, builder.or(b, a), zero, builder.xor(a, b), least, a];
        vec![builder.select(inputs[0], &arms)]
    });
    assert_eq!(
        widths_of(&force_pass(alu::select_by_masks, &source), &[Op::Select, Op::Mux]),
        [0; 0]
    );
}

#[test]
fn extremes_from_the_top_bit_down_sort() {
    for op in ORDERINGS {
        let source = module(&[3; 3], |builder, inputs| {
            let mut values = inputs.to_vec();
            for low in [0, 1, 0] {
                let (a, b) = (values[low], values[low + 1]);
                let is_less = builder.binary(op, a, b);
                (values[low], values[low + 1]) =
                    (builder.mux(is_less, a, b), builder.mux(is_less, b, a));
            }
            values
        });
        assert_eq!(
            widths_of(&force_pass(extremes::overlap_extremes, &source), &COMPARISONS),
            [0; 0]
        );
    }
}

#[test]
fn a_chain_of_extremes_gives_its_comparisons_too() {
    for op in ORDERINGS {
        let source = module(&[3; 3], |builder, inputs| {
            let first = builder.binary(op, inputs[0], inputs[1]);
            let least = builder.mux(first, inputs[0], inputs[1]);
            let second = builder.binary(op, inputs[2], least);
            vec![builder.mux(second, inputs[2], least), first, second]
        });
        let result = force_pass(extremes::overlap_extremes, &source);
        assert_eq!(widths_of(&result, &COMPARISONS), [0; 0]);
    }
}

#[test]
fn a_minimum_shares_its_comparison_with_an_output() {
    for op in ORDERINGS {
        let source = module(&[4; 2], |builder, inputs| {
            let is_less = builder.binary(op, inputs[1], inputs[0]);
            vec![builder.mux(is_less, inputs[1], inputs[0]), is_less]
        });
        assert_eq!(widths_of(&optimise_for(cells(), &source), &COMPARISONS), [4]);
    }
}

#[test]
fn a_comparison_is_the_borrow_of_a_difference_of_the_same_numbers() {
    let flags = [false, true];
    for (op, is_swapped, is_signed, width) in iproduct!(ORDERINGS, flags, flags, 2..7) {
        let source = module(&[4, 4], |builder, inputs| {
            let test = builder.binary(op, inputs[0], inputs[1]);
            let sides = if is_swapped { [1, 0] } else { [0, 1] };
            let [a, b] = sides.map(|side| builder.resize(inputs[side], width, is_signed));
            vec![test, builder.sub(a, b)]
        });
        let is_alike = width <= 4 || is_signed == matches!(op, Op::Slt | Op::Sle);
        if is_alike && is_swapped == matches!(op, Op::Ule | Op::Sle) {
            let result = force_pass(differences::share_differences, &source);
            assert_eq!(widths_of(&result, &[op, Op::Sub]), [width.max(5)]);
        } else {
            assert!(differences::share_differences(&source, on_cells()).is_none());
        }
    }
}

#[test]
fn a_choice_of_opposite_differences_in_a_sum_has_one_subtraction() {
    let flags = [false, true];
    for (op, is_swapped, is_signed, width) in iproduct!(ORDERINGS, flags, flags, 2..7) {
        let [alone, source] = flags.map(|is_added| {
            module(&[4, 4], |builder, inputs| {
                let test = builder.binary(op, inputs[0], inputs[1]);
                let sides = if is_swapped { [1, 0] } else { [0, 1] };
                let [a, b] = sides.map(|side| builder.resize(inputs[side], width, is_signed));
                let (up, down) = (builder.sub(a, b), builder.sub(b, a));
                let distance = builder.mux(test, up, down);
                let [distance, other] = [distance, inputs[0]].map(|it| builder.zero_extend(it, 8));
                vec![if is_added { builder.add(distance, other) } else { distance }]
            })
        });
        if op == Op::Ult && is_swapped && !is_signed && width == 4 {
            assert!(magnitudes::negate_by_inverting(&alone, on_cells()).is_none());
        }
        let result = force_pass(magnitudes::negate_by_inverting, &source);
        assert_eq!(widths_of(&result, &[Op::Sub, Op::Mux]).len(), 1);
    }
}

#[test]
fn a_lone_absolute_difference_keeps_both_subtractions_on_cells() {
    let source = module(&[7, 7], |builder, inputs| {
        let (up, down) = (builder.sub(inputs[0], inputs[1]), builder.sub(inputs[1], inputs[0]));
        let is_less = builder.binary(Op::Ult, inputs[1], inputs[0]);
        vec![builder.mux(is_less, up, down)]
    });
    let result = optimise(on_cells(), &source);
    assert_eq!(widths_of(&result, &[Op::Sub, Op::Neg, Op::Add]).len(), 2);
    assert_eq!(widths_of(&result, &[Op::Neg, Op::Add]), [0; 0]);
}

#[test]
fn a_negation_by_a_flag_is_an_inversion_and_a_carry() {
    let flags = [false, true];
    for (bits, width, bit, is_swapped, is_inverted, is_extended) in
        iproduct!([3, 4], 2..6, 2..4, flags, flags, flags)
    {
        let source = module(&[bits; 2], |builder, inputs| {
            // With three bits, the difference is never the least number of four.
            let [a, b] = [0, 1].map(|side| builder.zero_extend(inputs[side], 4));
            let difference = builder.sub(a, b);
            let (flag, value) =
                (builder.bit(difference, bit), builder.resize(difference, width, true));
            let flag = if is_inverted { builder.not(flag) } else { flag };
            let negated = builder.neg(value);
            let [set, clear] = if is_swapped { [value, negated] } else { [negated, value] }
                .map(|arm| builder.sign_extend(arm, width + u32::from(is_extended)));
            let chosen = builder.mux(flag, set, clear);
            vec![builder.zero_extend(chosen, 8)]
        });
        let is_magnitude = bit == 3 && is_swapped == is_inverted;
        if !is_extended || is_magnitude && width > bits {
            let result = force_pass(magnitudes::negate_by_inverting, &source);
            assert_eq!(widths_of(&result, &[Op::Neg, Op::Mux]), [0; 0]);
        } else {
            assert!(magnitudes::negate_by_inverting(&source, on_cells()).is_none());
        }
    }
}

#[test]
fn late_carries_are_selected_last() {
    let source = module(&[3, 3, 4], |builder, inputs| {
        let (quotient, mut total) = (builder.binary(Op::SDiv, inputs[0], inputs[1]), inputs[2]);
        for (bit, op) in [(0, Op::Add), (2, Op::Sub)] {
            let late = builder.bit(quotient, bit);
            let late = builder.zero_extend(late, 4);
            total = builder.binary(op, total, late);
        }
        let bound = builder.literal(4, 11);
        vec![total, builder.ult(total, bound)]
    });
    let result = force_pass(
        |module, goal| late::select_late_bits_last(module, goal, late::EAGERNESSES[0]),
        &source,
    );
    assert!(result.outputs().all(|port| result.op(port.node) == Op::Mux));
}

#[test]
fn a_bound_on_the_outcomes_of_a_late_carry_is_moved_only_where_nothing_wraps() {
    let bounds = [0, 1, 7, 8, 9, 14, 15];
    for (op, step, bound, bits) in iproduct!(COMPARISONS, [Op::Add, Op::Sub], bounds, [3, 4]) {
        let source = module(&[3, 3, bits], |builder, inputs| {
            let quotient = builder.binary(Op::SDiv, inputs[0], inputs[1]);
            let (late, base) = (builder.bit(quotient, 0), builder.zero_extend(inputs[2], 4));
            let late = builder.zero_extend(late, 4);
            let (total, bound) = (builder.binary(step, base, late), builder.literal(4, bound));
            vec![total, builder.binary(op, total, bound), builder.binary(op, bound, total)]
        });
        let result = force_pass(
            |module, goal| late::select_late_bits_last(module, goal, late::EAGERNESSES[0]),
            &source,
        );
        let reads_sum =
            |node: Node| result.operands(node).iter().any(|&operand| result.op(operand) == step);
        let uses = result.use_counts();
        let mut tests = result.nodes().filter(|&node| uses[node] > 0 && result.op(node) == Op::Eq);
        assert!(!tests.any(reads_sum));
    }
}

#[test]
fn a_test_for_zero_goes_before_a_late_mask() {
    for op in [Op::Eq, Op::Ne] {
        let source = module(&[4; 3], |builder, inputs| {
            let is_less = builder.slt(inputs[0], inputs[1]);
            let mask = builder.sign_extend(is_less, 4);
            let masked = builder.and(inputs[0], mask);
            let (word, zero) = (builder.or(masked, inputs[2]), builder.zeros(4));
            vec![builder.binary(op, word, zero)]
        });
        let result = force_pass(zero_tests::test_before_masking, &source);
        assert_eq!(widths_of(&result, &[Op::ReduceOr, op]), [4, 4]);
    }
}

#[test]
fn a_comparison_is_the_sign_of_a_difference_where_the_table_says_so() {
    for op in ORDERINGS {
        let source =
            module(&[6, 6], |builder, inputs| vec![builder.binary(op, inputs[0], inputs[1])]);
        assert_eq!(widths_of(&optimise_for(luts(), &source), &[op, Op::Sub]), [7]);
        assert_eq!(widths_of(&optimise_for(with_blocks(), &source), &[op]), [6]);
    }
}

#[test]
fn on_carry_chains_a_square_has_half_the_rows() {
    for (bits, is_signed, width) in iproduct!(1..8, [false, true], [9, 16]) {
        let source = module(&[bits], |builder, inputs| {
            let value = builder.resize(inputs[0], width, is_signed);
            vec![builder.mul(value, value)]
        });
        // A row that its own bit switches would have one net on both inputs of a carry cell.
        assert_eq!(widths_of(&optimise_for(luts(), &source), &[Op::Mul, Op::Mux]), [0; 0]);
    }
}

fn multiply_and_add(bits: u32) -> Module {
    module(&[bits; 3], |builder, inputs| {
        let [a, b, c] = [0, 1, 2].map(|place| builder.sign_extend(inputs[place], 2 * bits));
        let product = builder.mul(a, b);
        vec![builder.add(product, c)]
    })
}

#[test]
fn a_product_takes_the_form_of_its_technology() {
    let source = multiply_and_add(12);
    assert_eq!(widths_of(&optimise_for(cells(), &source), &[Op::Mul]), [0; 0]);
    let on_chains = optimise_for(luts(), &source);
    assert_eq!(widths_of(&on_chains, &[Op::Mul]), [0; 0]);
    assert!(on_chains.nodes().any(|node| on_chains.label(node).is_kept()));
    assert_eq!(widths_of(&optimise_for(with_blocks(), &source), &[Op::Mul]), [24]);
    assert_eq!(widths_of(&optimise_for(with_blocks(), &multiply_and_add(30)), &[Op::Mul]).len(), 4);
}

#[test]
fn a_rewrite_that_does_not_pay_is_not_made() {
    // One extreme after another on so wide a word is faster with comparators.
    let source = module(&[64; 3], |builder, inputs| {
        let mut least = |a, b| {
            let is_less = builder.ult(a, b);
            builder.mux(is_less, a, b)
        };
        let first = least(inputs[0], inputs[1]);
        vec![least(first, inputs[2])]
    });
    force_pass(extremes::overlap_extremes, &source);
    assert!(widths_of(&optimise_for(cells(), &source), &COMPARISONS).contains(&64));
}

#[test]
fn a_sum_whose_low_bits_bypass_its_adder_merges_with_others() {
    for (op, is_swapped, factor) in iproduct!([Op::Add, Op::Sub], [false, true], [6, 7]) {
        let source = module(&[8], |builder, inputs| {
            let [whole, other] = [11, factor].map(|factor| {
                let factor = builder.literal(8, factor);
                builder.mul(inputs[0], factor)
            });
            let ((low, rest), (_, addend)) = (builder.cut(whole, 1), builder.cut(other, 1));
            let (left, right) = if is_swapped { (addend, rest) } else { (rest, addend) };
            let high = builder.binary(op, left, right);
            vec![builder.concat(&[high, low])]
        });
        let adders = widths_of(&optimise_for(&built_in()[0], &source), &[Op::Add, Op::Sub]).len();
        // 11 x + 6 x = 16 x + x
        assert!(op == Op::Sub || factor == 7 || adders == 1);
    }
}

#[test]
fn an_offset_after_a_shift_joins_the_sum_before_it() {
    for (op, is_signed, width) in iproduct!([Op::Add, Op::Sub], [false, true], [3, 6]) {
        let source = module(&[5, 5], |builder, inputs| {
            let sum = builder.add(inputs[0], inputs[1]);
            let high = builder.slice(sum, 2, 3);
            let (high, offset) =
                (builder.resize(high, width, is_signed), builder.literal(width, 5));
            vec![builder.binary(op, high, offset)]
        });
        force_pass(|module, _| sums::lift_offsets(module, &module.use_counts()), &source);
    }
}
