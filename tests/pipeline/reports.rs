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

#[test]
fn a_merged_sum_is_one_step_under_its_source_name() {
    let scratch = Scratch::new();
    let text = "int f(short a, short b, short c) {\n  int total = 45 * a - 127 * b + c;\n  return total / 3;\n}";
    let report = report(&format!("{} --stages 1", scratch.write("f.c", text)));
    let stage = &report["stages"][0];
    let steps = stage["critical_path"].as_array().unwrap();
    let of_sum: Vec<_> = steps.iter().filter(|step| step["position"]["line"] == 2).collect();
    assert!(of_sum.len() == 1 && of_sum[0]["name"] == "total" && of_sum[0]["ops"] != 1, "{stage}");
    let delays = steps.iter().map(|step| step["delay_ps"].as_u64().unwrap());
    assert_eq!(stage["delay_ps"], delays.sum::<u64>());
}

#[test]
fn the_picture_marks_the_critical_path_and_links_each_op_to_its_line() {
    let scratch = Scratch::new();
    run(&format!("rtl examples/c/isqrt.c --stages 3 --report {}", scratch.path("r.html")))
        .success();
    let page = scratch.read("r.html");
    assert_eq!(page.matches("class=\"band\"").count(), 3);
    assert!(page.contains("<g class=\"critical\"") && page.contains("class=\"wire critical\""));
    let links = page.split("href=\"#").skip(1).map(|rest| rest.split('"').next().unwrap());
    assert!(links.clone().any(|link| link.starts_with("isqrt.c:")));
    for link in links {
        assert_eq!(page.matches(&format!("id=\"{link}\"")).count(), 1, "{link}");
    }
}

#[test]
fn a_sweep_reports_what_its_table_says() {
    let scratch = Scratch::new();
    let [json, page] = ["s.json", "s.html"].map(|name| scratch.path(name));
    let table =
        run(&format!("sweep {MAC} --max-stages 3 --report {json} --report {page}")).success();
    let sweep: serde_json::Value = serde_json::from_str(&scratch.read("s.json")).unwrap();
    let (pipelines, page) = (sweep["pipelines"].as_array().unwrap(), scratch.read("s.html"));
    assert_eq!(pipelines.len(), 3);
    for (row, pipeline) in table.lines().skip(1).zip(pipelines) {
        let figures = ["stages", "latency", "period_ps", "register_bits"]
            .map(|key| pipeline[key].to_string());
        assert!(row.split_whitespace().eq(&figures), "{row}");
        assert!(
            page.contains(&format!(
                "--stages {}: {} ps, {} bits",
                figures[0], figures[2], figures[3]
            ))
        );
    }
}

#[test]
fn ports_have_the_names_that_the_verilog_gives_them() {
    let scratch = Scratch::new();
    let text = r#"hw.module @m(in %x "data in": i4, out "wire": i4) { hw.output %x : i4 }"#;
    let report = report(&format!("{} --stages 1", scratch.write("m.mlir", text)));
    let names = report["ports"].as_array().unwrap().iter().map(|port| &port["name"]);
    assert!(names.eq(&["clk", "data_in", "wire"].map(serde_json::Value::from)), "{report}");
}
