//! Periods, stage counts and delay models.

use crate::common::{Scratch, has_tool};
use crate::{MAC, one_op, report, run};

#[test]
fn a_wide_op_meets_a_short_period() {
    let scratch = Scratch::new();
    for (op, period) in [("umul", 150), ("sdiv", 400), ("umod", 400), ("add", 100), ("shra", 20)] {
        let request = format!("{} --clock-period-ps {period}", one_op(&scratch, op, 64));
        let report = report(&request);
        assert!(report["period_ps"].as_u64().unwrap() <= period && report["latency"] != 0, "{op}");
        assert_eq!(report["split_ops"][0]["position"]["line"], 2);
        assert!(
            run(&format!("rtl {request} --keep-ops-whole")).failure().contains("cannot be met")
        );
        if has_tool("iverilog") {
            run(&format!("check {request} --vector-count 100")).success();
        }
    }
}

#[test]
fn each_request_that_an_error_suggests_can_be_met() {
    let scratch = Scratch::new();
    let file = one_op(&scratch, "umul", 32);
    for model in ["gates", "sky130", "asap7", "ice40 --clock-margin-percent 15"] {
        for (request, suggestions) in [("1", 1), ("40 --stages 2", 2)] {
            let common = format!("rtl {file} --delay-model {model}");
            let error = run(&format!("{common} --clock-period-ps {request}")).failure();
            assert!(error.contains("`y` at f.ir:2:7"), "{error}");
            let nearest: Vec<_> =
                error.split('`').filter(|part| part.starts_with("--stages")).collect();
            assert_eq!(nearest.len(), suggestions, "{error}");
            nearest.iter().for_each(|flags| drop(run(&format!("{common} {flags}")).success()));
        }
    }
}

#[test]
fn the_unit_model_counts_ops() {
    let scratch = Scratch::new();
    let steps = (1..=12).map(|at| format!("v{at} = {}(v{}, b)\n", ["umul", "xor"][at % 2], at - 1));
    let text =
        format!("fn f(v0: bits[8], b: bits[8]) -> bits[8] {{ {} }}", steps.collect::<String>());
    let common = format!("{} --delay-model unit", scratch.write("f.ir", text));
    assert_eq!(report(&format!("{common} --stages 4"))["period_ps"], 3);
    assert_eq!(report(&format!("{common} --clock-period-ps 5"))["latency"], 2);
    assert_eq!(
        report(&format!("{common} --clock-period-ps 4 --clock-margin-percent 50"))["latency"],
        5
    );
}

#[test]
fn a_users_model_is_read_and_its_faults_are_placed() {
    let scratch = Scratch::new();
    let (file, unit) = (one_op(&scratch, "add", 8), include_str!("../../targets/delay/unit.toml"));
    let request = |text: String| {
        format!("{file} --stages 1 --delay-model {}", scratch.write("my.toml", text))
    };
    let slow = request(unit.replace("\nadd = { base = 1", "\nadd = { width = 7"));
    assert_eq!(report(&slow)["period_ps"], 56);
    for (from, to, cause) in
        [("base = 1", "base = -1", "from 0"), ("version = 1", "version = 9", "version 9")]
    {
        let error = run(&format!("rtl {}", request(unit.replace(from, to)))).failure();
        assert!(error.contains("my.toml:") && error.contains(cause), "{error}");
    }
    assert!(run(&format!("rtl {file} --stages 1 --delay-model tsmc")).failure().contains("sky130"));
}

#[test]
fn a_sweep_gives_what_each_stage_count_builds() {
    let table = run(&format!("sweep {MAC} --max-stages 4 --flop-inputs")).success();
    assert_eq!(table.lines().count(), 5);
    for (stages, row) in (1..).zip(table.lines().skip(1)) {
        let built = report(&format!("{MAC} --stages {stages} --flop-inputs"));
        let expected =
            format!("{stages} {stages} {} {}", built["period_ps"], built["register_bits"]);
        assert_eq!(row.split_whitespace().collect::<Vec<_>>().join(" "), expected);
    }
}
