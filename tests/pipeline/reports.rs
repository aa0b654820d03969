//! Reports say what was built.

use crate::common::{Scratch, bitkiln, golden};
use crate::{MAC, report, run};

#[test]
fn the_json_matches_its_golden() {
    let scratch = Scratch::new();
    run(&format!("rtl {MAC} -O1 --stages 2 --valid --report {}", scratch.path("r.json"))).success();
    golden("xls/mac.report.json", &scratch.read("r.json"));
}

#[test]
fn the_register_bits_are_those_of_the_verilog() {
    let designs = [MAC, "examples/c/fir.c", "examples/c/isqrt.c", "examples/mlir/gain.mlir"];
    let shapes =
        ["--stages 3", "--stages 4 --ready --flop-inputs --flop-outputs", "--clock-period-ps 90"];
    for (design, shape) in itertools::iproduct!(designs, shapes) {
        let verilog = run(&format!("rtl {design} {shape}")).success();
        let declared = verilog.lines().filter_map(|line| line.strip_prefix("  logic "));
        let width = |line: &str| match line.strip_prefix('[') {
            Some(range) => range.split(':').next().unwrap().parse::<u64>().unwrap() + 1,
            None => 1,
        };
        let bits: u64 = declared.map(width).sum();
        assert_eq!(report(&format!("{design} {shape}"))["register_bits"], bits, "{design} {shape}");
    }
}

#[test]
fn bits_that_are_known_take_no_register() {
    let scratch = Scratch::new();
    let text = "fn f(a: bits[8]) -> bits[8] { m: bits[8] = literal(value=0x3c) ret y = and(a, m) }";
    let file = scratch.write("f.ir", text);
    assert_eq!(report(&format!("{file} -O0 --stages 3"))["register_bits"], 2 * 4);
}

#[test]
fn the_page_is_self_contained_and_escapes_names() {
    let scratch = Scratch::new();
    let page = scratch.path("r.html");
    for shape in [&["--stages", "2"][..], &[]] {
        let named = ["rtl", MAC, "--module-name", "<script>{{x}}", "--report", &page];
        bitkiln([&named, shape].concat()).success();
        let page = scratch.read("r.html");
        assert!(page.contains("<h1>&lt;script&gt;{{x}}</h1>") && page.contains("mac.ir:"));
        assert!(["<script", "src=", "http"].iter().all(|outside| !page.contains(outside)));
    }
}
