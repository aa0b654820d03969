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
    Vec::from_iter(items).join(", ")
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
