//! Each rewrite on every input at small widths.

mod random;
mod technologies;

use itertools::{Itertools, iproduct};

use super::{Goal, OptLevel, optimize_for};
use crate::ir::equivalence::assert_same;
use crate::ir::{Builder, Design, Module, Node, Op};
use crate::technology::{Technology, built_in};
use crate::timings::Timings;

const DIVISIONS: [Op; 4] = [Op::UDiv, Op::SDiv, Op::URem, Op::SRem];
const COMPARISONS: [Op; 6] = [Op::Eq, Op::Ne, Op::Ult, Op::Ule, Op::Slt, Op::Sle];
const SHIFTS: [Op; 3] = [Op::Shl, Op::Shr, Op::Sra];

fn module(widths: &[u32], logic: impl FnOnce(&mut Builder, &[Node]) -> Vec<Node>) -> Module {
    let mut builder = Builder::new("test");
    let inputs = widths
        .iter()
        .enumerate()
        .map(|(at, &width)| builder.input(&format!("in{at}"), width))
        .collect_vec();
    for (at, output) in logic(&mut builder, &inputs).into_iter().enumerate() {
        builder.output(&format!("out{at}"), output);
    }
    builder.into_module()
}

/// Optimises a module, and checks the result against it.
fn optimise(goal: Goal, source: &Module) -> Module {
    let mut design = Design::of_module(source.clone());
    optimize_for(&mut design, goal, &mut Timings::default());
    assert_same(source, design.top_module());
    design.top_module().clone()
}

fn optimise_for(technology: &Technology, source: &Module) -> Module {
    optimise(Goal { level: OptLevel::O2, is_pipelined: false, technology }, source)
}

/// Checks both levels for gates, and gives the result of the higher.
fn optimised(widths: &[u32], logic: impl FnOnce(&mut Builder, &[Node]) -> Vec<Node>) -> Module {
    let (source, technology) = (module(widths, logic), &built_in()[0]);
    optimise(Goal { level: OptLevel::O1, is_pipelined: false, technology }, &source);
    optimise_for(technology, &source)
}

/// The width of each live node of these ops, or of what it compares.
fn widths_of(module: &Module, ops: &[Op]) -> Vec<u32> {
    let uses = module.use_counts();
    let found = module.nodes().filter(|&node| uses[node] > 0 && ops.contains(&module.op(node)));
    found.map(|node| module.width(module.operands(node)[0])).collect()
}

fn signs() -> impl Iterator<Item = [bool; 2]> + Clone {
    [[false, false], [false, true], [true, false], [true, true]].into_iter()
}

#[test]
fn each_op_is_narrowed_to_its_operands() {
    let ops = [Op::Add, Op::Sub, Op::Mul, Op::And, Op::Or, Op::Xor]
        .into_iter()
        .chain(DIVISIONS)
        .chain(COMPARISONS)
        .chain(SHIFTS);
    for (op, signs, (low, width)) in iproduct!(ops, signs(), [(0, 12), (0, 2), (2, 3), (9, 3)]) {
        let result = optimised(&[4, 3], |b, inputs| {
            let [left, right] = [0, 1].map(|side| b.resize(inputs[side], 12, signs[side]));
            let whole = b.binary(op, left, right);
            vec![if op.is_comparison() { whole } else { b.slice(whole, low, width) }]
        });
        assert!(
            op == Op::Shl
                || op == Op::Shr
                || widths_of(&result, &[op]).iter().all(|&bits| bits < 12)
                || signs != [false; 2],
            "{op:?}"
        );
    }
}

#[test]
fn constants_divide_without_a_divider() {
    let divisors =
        (-8..=12).chain([255, -255, 1000, 65537, -(1 << 19)]).filter(|&divisor| divisor != 0);
    for (op, divisor, width) in iproduct!(DIVISIONS, divisors, [6, 20]) {
        let result = optimised(&[width], |b, inputs| {
            let divisor = b.constant(crate::Bits::from_i64(width, divisor));
            vec![b.binary(op, inputs[0], divisor)]
        });
        let has_divider = !widths_of(&result, &DIVISIONS).is_empty();
        assert!(!has_divider || width == 6 && divisor != 4, "{op:?} by {divisor}");
    }
}

#[test]
fn constants_multiply_without_a_multiplier() {
    for (factor, is_signed) in iproduct!(0..256, [false, true]) {
        let result = optimised(&[4], |b, inputs| {
            let (value, factor) = (b.resize(inputs[0], 8, is_signed), b.literal(8, factor));
            vec![b.mul(value, factor)]
        });
        assert_eq!(widths_of(&result, &[Op::Mul]), [0; 0]);
    }
}

#[test]
fn comparisons_with_every_constant_hold() {
    for (op, bound) in iproduct!(COMPARISONS, 0..32) {
        let result = optimised(&[5], |b, inputs| {
            let bound = b.literal(5, bound);
            vec![b.binary(op, inputs[0], bound), b.binary(op, bound, inputs[0])]
        });
        assert!(op != Op::Slt || bound != 0 || widths_of(&result, &[op]).len() < 2);
    }
}

#[test]
fn equal_coefficients_are_applied_once() {
    for signs in signs() {
        let adders = |factors: [u64; 2]| {
            let result = optimised(&[5, 5], |b, inputs| {
                let [left, right] = [0, 1].map(|side| {
                    let (value, factor) =
                        (b.resize(inputs[side], 16, signs[side]), b.literal(16, factors[side]));
                    b.mul(value, factor)
                });
                vec![b.add(left, right)]
            });
            widths_of(&result, &[Op::Add, Op::Sub]).len()
        };
        assert!(adders([0x155, 0x155]) < 9, "ten terms take nine adders unshared");
    }
}

#[test]
fn sums_of_products_lose_their_sign_extensions() {
    for (signs, op, width) in iproduct!(signs(), [Op::Add, Op::Sub], [4, 5, 6]) {
        let result = optimised(&[3, 3, 3], |b, inputs| {
            let [left, right, addend] =
                [0, 1, 2].map(|at| b.resize(inputs[at], width, signs[at % 2]));
            let product = b.mul(left, right);
            vec![b.binary(op, addend, product)]
        });
        assert!(widths_of(&result, &[Op::SignExtend]).iter().all(|&from| from == 1));
    }
}

#[test]
fn the_arms_of_a_choice_share_an_operator() {
    let pairs = [
        [Op::Add, Op::Sub],
        [Op::Sub, Op::Add],
        [Op::Shr, Op::Sra],
        [Op::Sub; 2],
        [Op::Shl; 2],
        [Op::Mul; 2],
        [Op::SDiv; 2],
    ];
    for ops in pairs {
        let result = optimised(&[1, 4, 4], |b, inputs| {
            let (set, clear) =
                (b.binary(ops[0], inputs[1], inputs[2]), b.binary(ops[1], inputs[2], inputs[1]));
            vec![b.mux(inputs[0], set, clear)]
        });
        // A shared subtraction has a second `Add`, for its carry.
        let is_adder = ops.contains(&Op::Add);
        assert_eq!(
            widths_of(&result, if is_adder { &[Op::Sub] } else { &ops }).len(),
            usize::from(!is_adder),
            "{ops:?}"
        );
    }
}

#[test]
fn a_constant_that_is_added_under_a_condition_takes_its_cheapest_form() {
    let add_if = |constant: u64| {
        module(&[8, 1], |b, inputs| {
            let constant = b.literal(8, constant);
            let sum = b.add(inputs[0], constant);
            vec![b.mux(inputs[1], sum, inputs[0])]
        })
    };
    for (constant, technology) in iproduct!(0..256, built_in()) {
        optimise_for(technology, &add_if(constant));
    }
    for (constant, top) in [(3, Op::Add), (0xff, Op::Sub), (0xfd, Op::Sub), (0x55, Op::Mux)] {
        let result = optimise_for(&built_in()[0], &add_if(constant));
        assert_eq!(result.op(result.ports[2].node), top, "{constant:#x}");
    }
}

#[test]
fn both_extremes_share_a_comparator() {
    for (first, second) in [(Op::Ult, Op::Ule), (Op::Slt, Op::Slt), (Op::Sle, Op::Slt)] {
        let result = optimised(&[4, 4], |b, inputs| {
            let (less, more) =
                (b.binary(first, inputs[0], inputs[1]), b.binary(second, inputs[1], inputs[0]));
            [less, more].map(|flag| b.mux(flag, inputs[0], inputs[1])).into()
        });
        assert_eq!(widths_of(&result, &COMPARISONS).len(), 1);
    }
}

fn depth(module: &Module) -> u32 {
    let mut depths = cranelift_entity::SecondaryMap::<Node, u32>::new();
    for node in module.nodes() {
        let before = module.operands(node).iter().map(|&operand| depths[operand]).max();
        depths[node] = before.map_or(0, |before| before + u32::from(!module.op(node).is_wiring()));
    }
    module.outputs().map(|port| depths[port.node]).max().unwrap()
}

#[test]
fn a_masked_test_of_one_bit_is_that_bit() {
    for (op, mask) in iproduct!([Op::Eq, Op::Ne], 1..32u64) {
        let result = optimised(&[5], |b, inputs| {
            let (mask, zero) = (b.literal(5, mask), b.zeros(5));
            let masked = b.and(inputs[0], mask);
            vec![b.binary(op, masked, zero)]
        });
        assert!(mask.count_ones() > 1 || widths_of(&result, &[Op::And]).is_empty());
    }
}

#[test]
fn a_running_extreme_becomes_a_tree() {
    for (op, flips, picks_new) in iproduct!([Op::Ult, Op::Sle], [false, true], [false, true]) {
        let result = optimised(&[2; 6], |b, inputs| {
            let step = |b: &mut Builder, old, new| {
                let test = if flips { b.binary(op, new, old) } else { b.binary(op, old, new) };
                if picks_new { b.mux(test, new, old) } else { b.mux(test, old, new) }
            };
            vec![inputs[1..].iter().fold(inputs[0], |old, &new| step(b, old, new))]
        });
        let mut depths = cranelift_entity::SecondaryMap::<Node, u32>::new();
        for node in result.nodes() {
            let before =
                result.operands(node).iter().map(|&operand| depths[operand]).max().unwrap_or(0);
            depths[node] = before + u32::from(result.op(node) == Op::Mux);
        }
        assert_eq!(depths.values().max(), Some(&3));
    }
}

#[test]
fn chains_become_trees() {
    for op in [Op::And, Op::Or, Op::Xor, Op::Add] {
        let result = optimised(&[1; 8], |b, inputs| {
            vec![inputs.iter().copied().reduce(|all, next| b.binary(op, all, next)).unwrap()]
        });
        assert_eq!(depth(&result), 3);
    }
    for by_number in [false, true] {
        let result = optimised(&[8, 2], |b, inputs| {
            let arm = |rest: Node, at: u32| {
                let flag =
                    if by_number { b.equals(inputs[0], at.into()) } else { b.bit(inputs[0], at) };
                let value = b.literal(2, (at * at / 3).into());
                b.mux(flag, value, rest)
            };
            vec![(0..8).fold(inputs[1], arm)]
        });
        assert!(depth(&result) <= 4);
    }
}

#[test]
fn an_unrolled_crc_becomes_a_shallow_network() {
    for (width, polynomial, steps) in
        [(5, 0x14, 12), (8, 0xe0, 16), (16, 0xa001, 16), (32, 0xedb8_8320, 32)]
    {
        let result = optimised(&[width, if width == 5 { 4 } else { steps }], |b, inputs| {
            let step = |state: Node, at: u32| {
                let (low, data) = (b.bit(state, 0), b.bit(inputs[1], at % b.width(inputs[1])));
                let (flag, shifted, key) =
                    (b.xor(low, data), b.shift_by(Op::Shr, state, 1), b.literal(width, polynomial));
                let toggled = b.xor(shifted, key);
                b.mux(flag, toggled, shifted)
            };
            let last = (0..steps).fold(inputs[0], step);
            vec![b.not(last)]
        });
        assert!(depth(&result) <= 9, "{width} bits");
    }
}

#[test]
fn an_adder_is_cut_only_with_gates_to_spare() {
    let add = |b: &mut Builder, inputs: &[Node]| b.add(inputs[0], inputs[1]);
    assert_eq!(
        widths_of(&optimised(&[32, 32], |b, inputs| vec![add(b, inputs)]), &[Op::Add]),
        [32]
    );
    let shared = optimised(&[32, 32, 1], |b, inputs| {
        let (sum, difference) = (add(b, inputs), b.sub(inputs[0], inputs[1]));
        vec![b.mux(inputs[2], sum, difference)]
    });
    assert!(widths_of(&shared, &[Op::Add]).iter().all(|&width| width <= 17));
    // One adder for two steps saves nothing: the sign of the step takes full adders.
    let stepped = optimised(&[16, 1, 1], |b, inputs| {
        let four = b.literal(16, 4);
        let (up, down) = (b.add(inputs[0], four), b.sub(inputs[0], four));
        let otherwise = b.mux(inputs[2], up, inputs[0]);
        vec![b.mux(inputs[1], down, otherwise)]
    });
    assert_eq!(widths_of(&stepped, &[Op::Add]), [16]);
}
