//! Technologies through the command line: their tables, their Verilog and their pipelines.

#[path = "../common/mod.rs"]
mod common;

use common::{Outcome, Scratch, bitkiln, has_tool};

const TECHNOLOGIES: [&str; 5] = ["gates", "sky130", "asap7", "ice40", "ecp5"];
const ICE40: &str = include_str!("../../targets/technology/ice40.toml");

fn run(arguments: &str) -> Outcome {
    bitkiln(arguments.split(' '))
}

fn datapath(name: &str) -> String {
    format!("benches/datapaths/{name}.mlir")
}

#[test]
fn each_datapath_simulates_as_its_source_does() {
    if !has_tool("iverilog") {
        return;
    }
    let mut files: Vec<_> = std::fs::read_dir("benches/datapaths")
        .unwrap()
        .map(|entry| entry.unwrap().path())
        .collect();
    files.retain(|file| file.extension().is_some_and(|extension| extension == "mlir"));
    files.sort();
    assert!(files.len() >= 12);
    for (number, file) in files.iter().enumerate() {
        let fpga = TECHNOLOGIES[3 + number % 2];
        let pipelined = format!("{} --stages 4", TECHNOLOGIES[number % TECHNOLOGIES.len()]);
        for request in ["sky130", fpga, &pipelined] {
            run(&format!("check {} --vector-count 40 --technology {request}", file.display()))
                .success();
        }
    }
}

#[test]
fn a_sum_says_what_it_computes_in_the_form_of_its_technology() {
    let compile =
        |technology| run(&format!("rtl {} --technology {technology}", datapath("mac"))).success();
    let (cells, luts, blocks) = (compile("sky130"), compile("ice40"), compile("ecp5"));
    assert!(
        cells.contains("// y = acc + a*b, as layers of full adders") && cells.contains("y_carry2")
    );
    assert!(luts.contains("(* keep *)") && !luts.contains(" * "), "{luts}");
    assert!(blocks.contains("y_product0") && blocks.contains("* $signed("), "{blocks}");
}

#[test]
fn more_stages_never_give_a_longer_period() {
    for (name, technology) in
        [("blend", "gates"), ("sobel", "gates"), ("blend", "sky130"), ("mac", "ice40")]
    {
        let table =
            run(&format!("sweep {} --max-stages 9 --technology {technology}", datapath(name)));
        let period = |row: &str| row.split_whitespace().nth(2).unwrap().parse::<u64>().unwrap();
        let periods: Vec<u64> = table.success().lines().skip(1).map(period).collect();
        assert!(periods.is_sorted_by(|fewer, more| fewer >= more), "{name}: {periods:?}");
        assert!(periods[periods.len() - 1] < periods[0] / 2, "{name}: {periods:?}");
    }
}

#[test]
fn an_inverter_after_a_cut_adder_does_not_limit_the_clock() {
    let scratch = Scratch::new();
    let source = scratch.write("f.c", "unsigned f(unsigned a, unsigned b) { return ~(a + b); }");
    let text = run(&format!("rtl {source} --technology ice40 --clock-period-ps 5500")).success();
    assert!(text.contains("_chunk1"), "{text}");
}

#[test]
fn a_pipeline_keeps_its_dsp_block_and_counts_its_registers_delay() {
    let scratch = Scratch::new();
    let request = format!("rtl {} --technology ecp5", datapath("mac"));
    let text = run(&format!("{request} --stages 6 --report {}", scratch.path("r.json"))).success();
    assert_eq!(text.matches("* $signed(").count(), 1, "{text}");
    let report: serde_json::Value = serde_json::from_str(&scratch.read("r.json")).unwrap();
    assert!(report["delay_model"] == "ecp5" && report["register_delay_ps"].as_u64() > Some(0));
    assert!(run(&format!("{request} --clock-period-ps 4000")).failure().contains("cannot be met"));
}

#[test]
fn registers_go_into_dsp_blocks_where_the_table_has_them() {
    let scratch = Scratch::new();
    let source = scratch.write("f.c", "int f(short a, short b, short c) { return a * b + a * c; }");
    let schedule = |technology: &str| {
        let report = scratch.path("r.json");
        run(&format!("rtl {source} --technology {technology} --stages 5 --report {report}"))
            .success();
        let report: serde_json::Value = serde_json::from_str(&scratch.read("r.json")).unwrap();
        ["register_bits", "dsp_register_bits"].map(|key| report[key].as_u64().unwrap())
    };
    let without = include_str!("../../targets/technology/ecp5.toml")
        .replace(", input_registers = 1, output_registers = 2", "");
    let ([all, inside], [fewest, none]) =
        (schedule("ecp5"), schedule(&scratch.write("old.toml", without)));
    assert!(none == 0 && fewest < all && all - inside < fewest / 2, "{all}, {inside}, {fewest}");
}

#[test]
fn a_users_table_is_read_and_its_faults_are_placed() {
    let scratch = Scratch::new();
    let compile = |table: String| {
        run(&format!("rtl {} --technology {}", datapath("mac"), scratch.write("mine.toml", table)))
    };
    scratch.write("times.toml", include_str!("../../targets/delay/ice40.toml"));
    let with_blocks =
        ICE40.replace("lut_inputs", "dsp = { widths = [16, 16], area = 50 }\nlut_inputs");
    assert!(
        compile(with_blocks.replace("\"ice40\"", "\"times.toml\""))
            .success()
            .contains("y_product0")
    );
    for (from, to, cause) in [
        ("version = 1", "version = 7", "version 7"),
        ("\"carry_chain\"", "\"magic\"", "magic"),
        ("[16, 16]", "[16, 0]", "from 4 to 60 bits"),
        ("area = 50", "area = -1", "from 0"),
        ("\"ice40\"", "\"tsmc\"", "no delay model `tsmc`"),
    ] {
        let error = compile(with_blocks.replace(from, to)).failure();
        assert!(error.contains("mine.toml:") && error.contains(cause), "{error}");
    }
    let unknown = run(&format!("rtl {} --technology tsmc", datapath("mac"))).failure();
    assert!(unknown.contains("no technology `tsmc`") && unknown.contains("sky130"), "{unknown}");
}
