//! What each operation computes. The expected values are worked from XLS's definitions.

use bitkiln::{Bits, Design, ReadOptions, Simulator};

use crate::common::{Outcome, Scratch, bitkiln};

fn eval(text: &str, input: &str) -> Outcome {
    let scratch = Scratch::new();
    bitkiln(["eval", &scratch.write("design.ir", text), "--input", input])
}

const HELPERS: &str = "
fn twice(x: bits[4]) -> bits[5] {
  literal.1: bits[1] = literal(value=0)
  ret concat.2: bits[5] = concat(x, literal.1)
}
fn sum(i: bits[8], total: bits[8], extra: bits[8]) -> bits[8] {
  add.1: bits[8] = add(total, i)
  ret add.2: bits[8] = add(add.1, extra)
}";

/// Parameters, result type, operation, input, output with each `bits[N]:0x` left out.
const CASES: &[[&str; 5]] = &[
    ["a: bits[4], b: bits[4], c: bits[4]", "bits[4]", "nand(a, b, c)", "14; 7; 15", "9"],
    ["a: bits[4], b: bits[4]", "bits[4]", "nor(a, b)", "1; 4", "a"],
    ["a: bits[0]", "bits[1]", "and_reduce(a)", "0", "1"],
    ["a: bits[4], b: bits[2]", "bits[8]", "smul(a, b)", "-3; -2", "6"],
    ["a: bits[4], b: bits[2]", "bits[3]", "umul(a, b)", "13; 2", "2"],
    ["a: bits[4], b: bits[4]", "bits[4]", "udiv(a, b)", "5; 0", "f"],
    ["a: bits[4], b: bits[4]", "bits[4]", "sdiv(a, b)", "-5; 0", "8"],
    ["a: bits[4], b: bits[4]", "bits[4]", "sdiv(a, b)", "-7; 2", "d"],
    ["a: bits[4], b: bits[4]", "bits[4]", "smod(a, b)", "-7; 2", "f"],
    ["a: bits[4], b: bits[4]", "bits[4]", "umod(a, b)", "7; 0", "0"],
    ["a: bits[4], b: bits[70]", "bits[4]", "shra(a, b)", "8; 0x100000000000000000", "f"],
    ["a: bits[4], b: bits[4]", "bits[1]", "sgt(a, b)", "1; -1", "1"],
    ["a: bits[4], b: bits[4]", "bits[1]", "uge(a, b)", "1; -1", "0"],
    [
        "a: (bits[2], bits[3][2]), b: (bits[2], bits[3][2])",
        "bits[1]",
        "ne(a, b)",
        "(1, [2, 3]); (1, [2, 7])",
        "1",
    ],
    ["a: bits[5]", "bits[5]", "reverse(a)", "0b00011", "18"],
    ["a: bits[8], s: bits[4]", "bits[4]", "dynamic_bit_slice(a, s, width=4)", "0xf0; 6", "3"],
    [
        "a: bits[8], s: bits[4], v: bits[4]",
        "bits[8]",
        "bit_slice_update(a, s, v)",
        "0xff; 6; 1",
        "7f",
    ],
    ["a: bits[8]", "bits[3]", "encode(a)", "0b101000", "7"],
    ["a: bits[3]", "bits[5]", "decode(a, width=5)", "5", "0"],
    [
        "s: bits[2], a: bits[4], b: bits[4]",
        "bits[4]",
        "sel(s, cases=[a], default=b)",
        "2; 1; 9",
        "9",
    ],
    [
        "s: bits[2], a: bits[4][2], b: bits[4][2]",
        "bits[4][2]",
        "one_hot_sel(s, cases=[a, b])",
        "3; [1, 2]; [4, 8]",
        "[5, a]",
    ],
    [
        "c: bits[1], a: (bits[4], token)",
        "(bits[4], token)",
        "gate(c, a)",
        "0; (7, token)",
        "(0, token)",
    ],
    ["a: bits[4][3], i: bits[8]", "bits[4]", "array_index(a, i)", "[1, 2, 3]; 200", "3"],
    [
        "a: bits[4][2][2], i: bits[2], j: bits[1]",
        "bits[4]",
        "array_index(a, indices=[i, j])",
        "[[1, 2], [3, 4]]; 3; 0",
        "3",
    ],
    [
        "a: bits[4][2], i: bits[2], v: bits[4]",
        "bits[4][2]",
        "array_update(a, i, v)",
        "[1, 2]; 2; 9",
        "[1, 2]",
    ],
    [
        "a: bits[4][2][2], v: bits[4], i: bits[1]",
        "bits[4][2][2]",
        "array_update(a, v, indices=[i, i])",
        "[[1, 2], [3, 4]]; 9; 1",
        "[[1, 2], [3, 9]]",
    ],
    [
        "a: bits[4][3], s: bits[2]",
        "bits[4][3]",
        "array_slice(a, s, width=3)",
        "[1, 2, 3]; 1",
        "[2, 3, 3]",
    ],
    [
        "a: bits[4][1], b: bits[4][2]",
        "bits[4][3]",
        "array_concat(b, a)",
        "[1]; [2, 3]",
        "[2, 3, 1]",
    ],
    ["a: bits[4][2]", "bits[5][2]", "map(a, to_apply=twice)", "[1, 15]", "[2, 1e]"],
    [
        "a: bits[8], e: bits[8]",
        "bits[8]",
        "counted_for(a, trip_count=3, stride=4, body=sum, invariant_args=[e])",
        "1; 16",
        "3d",
    ],
    [
        "a: bits[8], n: bits[3], s: bits[3]",
        "bits[8]",
        "dynamic_counted_for(a, n, s, body=sum, invariant_args=[a])",
        "10; 3; -2",
        "22",
    ],
    [
        "",
        "(bits[8], bits[2][2], ())",
        "literal(value=(-1, [bits[2]:0b10, 1], ()))",
        "",
        "(ff, [2, 1], ())",
    ],
];

#[test]
fn operations_follow_their_definitions() {
    for [parameters, result, operation, input, expected] in CASES {
        let text = format!(
            "{HELPERS}\ntop fn f({parameters}) -> {result} {{ ret r: {result} = {operation} }}"
        );
        let printed = eval(&text, input).success();
        let pieces = printed
            .trim()
            .split("bits[")
            .map(|piece| piece.split_once("]:0x").map_or(piece, |(_, rest)| rest));
        assert_eq!(pieces.collect::<String>(), *expected, "{operation} of {input}");
    }
}

/// Compares a function of one input with a formula, on every value.
fn exhaust(text: &str, width: u32, formula: impl Fn(u64) -> u64) {
    let mut simulator =
        Simulator::new(Design::parse("f.ir", text, &ReadOptions::default()).unwrap()).unwrap();
    for value in 0..1 << width {
        let found = simulator.step(&[Bits::from_u64(width, value)]).unwrap().outputs[0].to_u64();
        assert_eq!(found, Some(formula(value)), "{value:#b} in {text}");
    }
}

#[test]
fn priority_logic_is_right_at_every_small_width() {
    for width in 1..=10u32 {
        let index_bits = (width + 1).next_power_of_two().ilog2();
        for from_low in [true, false] {
            let first = |value: u64| match value {
                0 => width,
                _ if from_low => value.trailing_zeros(),
                _ => value.ilog2(),
            };
            let start = |result: u32| {
                format!(
                    "fn f(x: bits[{width}]) -> bits[{result}] {{ h = one_hot(x, lsb_prio={from_low})"
                )
            };
            exhaust(&format!("{} }}", start(width + 1)), width, |value| 1 << first(value));
            exhaust(&format!("{} e = encode(h) }}", start(index_bits)), width, |value| {
                first(value).into()
            });
        }
        let cases: String =
            (0..=width).map(|case| format!("c{case}: bits[4] = literal(value={case}) ")).collect();
        let names: Vec<String> = (0..width).map(|case| format!("c{case}")).collect();
        let select = format!("r = priority_sel(x, cases=[{}], default=c{width})", names.join(", "));
        exhaust(
            &format!("fn f(x: bits[{width}]) -> bits[4] {{ {cases} {select} }}"),
            width,
            |value| value.trailing_zeros().min(width).into(),
        );
    }
}

#[test]
fn tuples_pack_from_the_top_and_arrays_from_the_bottom() {
    let text = "fn f(x: bits[8]) -> (bits[2], bits[3][2]) {
      a = bit_slice(x, start=0, width=2) b = bit_slice(x, start=2, width=3) c = bit_slice(x, start=5, width=3)
      both = array(b, c) whole = tuple(a, both) ret whole }";
    exhaust(text, 8, |x| (x & 3) << 6 | x >> 2);
}

#[test]
fn eval_reports_a_failed_assertion_and_prints_traces() {
    let run = |input| bitkiln(["eval", "examples/xls/alu.ir", "--input", input]);
    let error = run("7; 1; 2").failure();
    assert!(
        error.contains("assertion failed: unknown opcode") && error.contains("alu.ir:19:3"),
        "{error}"
    );
    let zero = run("token; 1; 0xab; 0xab");
    assert_eq!(zero.stderr, "trace: op 1 of 0xab gives zero\n");
    assert_eq!(zero.success(), "(token, bits[16]:0x0, bits[1]:0x1)\n");
}

#[test]
fn an_iteration_that_does_not_run_asserts_nothing() {
    let text = r#"fn body(i: bits[4], t: token) -> token {
      two: bits[4] = literal(value=2)
      ok = ult(i, two)
      ret a = assert(t, ok, message="third")
    }
    fn main(n: bits[2]) -> token {
      t = after_all()
      one: bits[2] = literal(value=1)
      ret r = dynamic_counted_for(t, n, one, body=body)
    }"#;
    eval(text, "2").success();
    assert!(eval(text, "3").failure().contains("third"));
}

#[test]
fn a_function_compiles_beside_a_proc_that_does_not() {
    let text = r#"package p
      chan c(bits[8], id=0, kind=streaming, ops=send_only, metadata="""a { b: "}" }""")
      fn same(x: bits[8] id=1) -> bits[8] { ret x: bits[8] = param(name=x, id=1) }
      top proc counter(n: bits[8], init={0}) { s: token = send(t, n, channel=c) }"#;
    assert!(eval(text, "1").failure().contains("`t` is not defined"));
    let scratch = Scratch::new();
    let verilog = bitkiln(["rtl", &scratch.write("p.ir", text), "--top", "same"]).success();
    assert!(verilog.contains("assign out = x;"));
}
