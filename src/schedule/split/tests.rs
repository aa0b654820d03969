use itertools::iproduct;

use super::*;
use crate::ir::equivalence::assert_same;
use crate::ir::{Builder, Table};
use crate::num::Bits;
use crate::technology::built_in;

/// Cuts at each limit, and checks that the function is the same and that the pieces fit.
fn check(build: impl Fn(&mut Builder) -> Node) {
    let mut builder = Builder::new("m");
    let value = build(&mut builder);
    builder.output("y", value);
    let whole = builder.into_module();
    let [gates, cells, _, luts, with_blocks] = built_in() else { panic!("five technologies") };
    for (technology, bits) in [(gates, 0), (gates, 11), (cells, 3), (luts, 0), (with_blocks, 11)] {
        let (delays, floor) = (&technology.delays, 2 * technology.delays.of_adder(3));
        let limit = if bits == 0 { 0 } else { delays.of_adder(bits) };
        let split = split(&whole, technology, limit, &Limits::default());
        let module = split.as_ref().map_or(&whole, |split| &split.module);
        assert_same(&whole, module);
        let uses = module.use_counts();
        for node in module.nodes().filter(|&node| uses[node] > 0) {
            let (op, width) = (module.op(node), module.width(node));
            let delay = delays.of_op(module, op, width, module.operands(node));
            let is_block = op == Op::Mul && technology.dsp.is_some();
            assert!(delay <= limit.max(floor) || is_block, "{op:?} of {width} bits takes {delay}");
        }
    }
}

/// An input as it is, zero-extended, sign-extended or shifted up, or a constant.
fn operand(builder: &mut Builder, name: &str, width: u32, form: u32) -> Node {
    let input = builder.input(name, if form == 0 { width } else { width.div_ceil(2) });
    match form {
        0..=2 => builder.resize(input, width, form == 2),
        3 => {
            let zeros = builder.zeros(width / 2);
            builder.concat(&[input, zeros])
        }
        _ => builder.constant(Bits::from_i64(width, -11)),
    }
}

#[test]
fn each_binary_op_keeps_its_value_in_pieces() {
    use Op::*;
    let ops = [Add, Sub, Mul, UDiv, URem, SDiv, SRem, Shl, Shr, Sra, Eq, Ne, Ult, Ule, Slt, Sle];
    let forms = [(0, 0), (1, 2), (2, 2), (2, 1), (3, 0), (2, 3), (0, 4), (4, 2)];
    for (op, width, (left, right)) in iproduct!(ops, [1, 4, 21], forms) {
        check(|builder| {
            let left = operand(builder, "a", width, left);
            let right = operand(builder, "b", width, right);
            builder.binary(op, left, right)
        });
    }
}

#[test]
fn each_unary_op_keeps_its_value_in_pieces() {
    let ops = [Op::Neg, Op::ReduceAnd, Op::ReduceOr, Op::ReduceXor];
    for (op, width, form) in iproduct!(ops, [2, 9, 150], 0..4) {
        check(|builder| {
            let value = operand(builder, "a", width, form);
            builder.unary(op, value)
        });
    }
}

#[test]
fn sums_of_products_keep_their_value_in_carry_save_form() {
    for (width, form) in iproduct!([4, 40, 140], 0..5) {
        check(|builder| {
            let [a, b] = ["a", "b"].map(|name| operand(builder, name, width, form % 4));
            let c = operand(builder, "c", width, form);
            let (first, second) = (builder.mul(a, b), builder.mul(b, c));
            let (sum, rest) = (builder.add(first, c), builder.sub(second, a));
            builder.sub(sum, rest)
        });
    }
}

#[test]
fn selections_keep_their_value_past_the_last_case() {
    for (count, index_bits) in iproduct!([3, 4, 5, 11, 200], [2, 4, 9]) {
        check(|builder| {
            let (index, bits) = (builder.input("i", index_bits), builder.input("a", count + 2));
            let cases = (0..count).map(|low| builder.slice(bits, low, 3)).collect::<Vec<_>>();
            builder.select(index, &cases)
        });
        check(|builder| {
            let entries = (0..count.into()).map(|at: u64| Bits::from_u64(8, at * at + 3)).collect();
            let index = builder.input("i", index_bits);
            builder.lookup(Table { entries }.into(), index)
        });
    }
}
