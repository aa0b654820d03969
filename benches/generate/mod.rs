//! Large inputs for the benchmarks, each of about as many ops as it is asked for.

// Each benchmark uses its own part of this.
#![allow(dead_code)]

use bitkiln::{Design, PipelineOptions, ReadOptions, Rtl, RtlOptions};
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

const LANES: usize = 64;

/// Reads and compiles, as `bitkiln rtl` does.
pub fn compile(name: &str, text: &str, stages: Option<u32>) -> Rtl {
    let mut options = RtlOptions::default();
    options.pipeline = stages.map(|stages| {
        let mut pipeline = PipelineOptions::default();
        pipeline.stages = Some(stages);
        pipeline
    });
    let design = Design::parse(name, text, &ReadOptions::default()).expect("a valid design");
    design.into_rtl(&options).expect("a design that compiles")
}

/// Steps that each replace one of `lanes` values by an op on it and another: the number of the
/// new value, which of four ops it is, and its operands. The first values are the inputs.
fn steps(ops: usize, lanes: usize) -> impl Iterator<Item = (usize, usize, usize, usize)> {
    let mut random = ChaCha8Rng::seed_from_u64(1);
    (lanes..lanes + ops).map(move |new| {
        (new, random.random_range(0..4), new - lanes, new - random.random_range(1..lanes))
    })
}

fn list(items: impl Iterator<Item = String>) -> String {
    items.collect::<Vec<_>>().join(", ")
}

fn mlir_module(name: &str, ops: usize, lanes: usize, width: usize) -> String {
    let inputs = list((0..lanes).map(|lane| format!("in %v{lane}: i{width}")));
    let body = String::from_iter(steps(ops, lanes).map(|(new, op, a, b)| {
        let op = ["add", "xor", "sub", "mul"][op];
        format!("  %v{new} = comb.{op} %v{a}, %v{b} : i{width}\n")
    }));
    let last = list((ops..ops + lanes).map(|value| format!("%v{value}")));
    format!(
        "hw.module @{name}({inputs}, out y: i{width}) {{\n{body}  \
         %y = comb.xor {last} : i{width}\n  hw.output %y : i{width}\n}}\n"
    )
}

pub fn mlir(ops: usize) -> String {
    mlir_module("top", ops, LANES, 16)
}

pub fn xls(ops: usize) -> String {
    let inputs = list((0..LANES).map(|lane| format!("v{lane}: bits[16]")));
    let body = String::from_iter(steps(ops, LANES).map(|(new, op, a, b)| {
        format!("  v{new}: bits[16] = {}(v{a}, v{b})\n", ["add", "xor", "sub", "umul"][op])
    }));
    let last = list((ops..ops + LANES).map(|value| format!("v{value}")));
    format!("fn top({inputs}) -> bits[16] {{\n{body}  ret y: bits[16] = xor({last})\n}}\n")
}

pub fn c(ops: usize) -> String {
    let inputs = list((0..LANES).map(|lane| format!("unsigned v{lane}")));
    let body = String::from_iter(steps(ops, LANES).map(|(new, op, a, b)| {
        format!("  unsigned v{new} = v{a} {} v{b};\n", ["+", "^", "-", "*"][op])
    }));
    let last = list((ops..ops + LANES).map(|value| format!("v{value}"))).replace(',', " ^");
    format!("unsigned top({inputs}) {{\n{body}  return {last};\n}}\n")
}

/// Each op reads the one before.
pub fn chain(ops: usize) -> String {
    mlir_module("top", ops, 2, 16)
}

/// One sum of very many operands.
pub fn many_operands(ops: usize) -> String {
    let width = ops + 16;
    let parts = String::from_iter(
        (0..ops).map(|low| format!("  %{low} = comb.extract %a from {low} : (i{width}) -> i16\n")),
    );
    let all = list((0..ops).map(|part| format!("%{part}")));
    format!(
        "hw.module @top(in %a: i{width}, out y: i16) {{\n{parts}  \
         %y = comb.add {all} : i16\n  hw.output %y : i16\n}}\n"
    )
}

/// A chain of instances, each of its own module of twenty ops.
pub fn many_modules(ops: usize) -> String {
    let count = ops / 20;
    let modules = String::from_iter((0..count).map(|it| mlir_module(&format!("m{it}"), 20, 2, 16)));
    let instances = String::from_iter((0..count).map(|it| {
        let ports = format!("(v0: %x{it}: i16, v1: %x0: i16) -> (y: i16)");
        format!("  %x{} = hw.instance \"u{it}\" @m{it}{ports}\n", it + 1)
    }));
    format!(
        "{modules}hw.module @top(in %x0: i16, out y: i16) {{\n{instances}  \
         hw.output %x{count} : i16\n}}\n"
    )
}

/// A hundred ops on values of that many bits.
pub fn wide_values(bits: usize) -> String {
    mlir_module("top", 100, 4, bits)
}

/// A copy that may stop at any element.
pub fn loop_with_break(ops: usize) -> String {
    let length = ops / 5;
    format!(
        "void top(const char a[{length}], char b[{length}]) {{\n  \
         for (int i = 0; i < {length}; i++) b[i] = 0;\n  \
         for (int i = 0; i < {length}; i++) {{ if (a[i] == 0) break; b[i] = a[i]; }}\n}}\n"
    )
}

/// Each element of a long array is written under a condition of its own.
pub fn c_array_updates(ops: usize) -> String {
    let length = ops / 5;
    format!(
        "void top(const char a[{length}], char limit, char b[{length}]) {{\n  \
         for (int i = 0; i < {length}; i++) {{ b[i] = a[i]; if (a[i] > limit) b[i] = limit; }}\n}}\n"
    )
}

/// Each element of a long array is replaced in turn.
pub fn xls_array_updates(ops: usize) -> String {
    let length = ops / 4;
    let ty = format!("bits[8][{length}]");
    let update = |at: usize| {
        format!(
            "  i{at}: bits[32] = literal(value={at})\n  \
             e{at}: bits[8] = array_index(a{at}, indices=[i{at}])\n  \
             s{at}: bits[8] = add(e{at}, step)\n  \
             a{}: {ty} = array_update(a{at}, s{at}, indices=[i{at}])\n",
            at + 1
        )
    };
    let body: String = (0..length).map(update).collect();
    format!(
        "fn top(a0: {ty}, step: bits[8]) -> {ty} {{\n{body}  ret y: {ty} = identity(a{length})\n}}\n"
    )
}

/// Half of an array of that many elements, from a computed place.
pub fn array_slice(length: usize) -> String {
    let half = length / 2;
    format!(
        "fn top(a: bits[8][{length}], at: bits[20]) -> bits[8][{half}] {{\n  \
         ret y: bits[8][{half}] = array_slice(a, at, width={half})\n}}\n"
    )
}

/// Registers that each have an input and an output of their own.
pub fn registers_with_ports(ops: usize) -> String {
    let each = 0..ops / 3;
    let ports = list(each.clone().map(|at| format!("in %d{at}: i8, out q{at}: i8")));
    let body: String =
        each.clone().map(|at| format!("  %r{at} = seq.compreg %d{at}, %clk : i8\n")).collect();
    let (values, types) =
        (list(each.clone().map(|at| format!("%r{at}"))), list(each.map(|_| "i8".to_owned())));
    format!(
        "hw.module @top(in %clk: !seq.clock, {ports}) {{\n{body}  hw.output {values} : {types}\n}}\n"
    )
}
