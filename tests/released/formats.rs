//! Version 1 of each format.

use serde_json::Value;

use crate::common::{Scratch, bitkiln, has_tool};

const MAC: &str = "examples/xls/mac.ir";
const TARGETS: &str = "--targets=tests/released/v1/targets";
const TEMPLATES: &str = "--templates=tests/released/v1/templates";

#[test]
fn templates_give_the_right_hardware() {
    let designs = [
        &[MAC, "--stages=3", "--ready", "--reset-asynchronous"][..],
        &["examples/xls/alu.ir", "--stages=2", "--dialect=verilog"],
        &["examples/mlir/delay_line.mlir"],
        &["examples/c/fir.c"],
    ];
    for design in designs {
        let scratch = Scratch::new();
        let files = ["-o", &scratch.path("a.sv"), "--testbench", &scratch.path("tb.sv")];
        bitkiln([&["rtl", TEMPLATES], design, &files].concat()).success();
        if has_tool("iverilog") {
            assert!(scratch.icarus(&["a.sv", "tb.sv"]).contains("PASS"), "{design:?}");
            bitkiln([&["check", TEMPLATES], design].concat()).success();
        }
    }
}

#[test]
fn a_vector_file_gives_the_outputs_that_it_states() {
    let outcome = bitkiln(["eval", MAC, "--vectors", "tests/released/v1/mac.vec"]);
    assert_eq!(outcome.stderr, "");
    assert_eq!(outcome.success().lines().last(), Some("80 7f 9000 : 8000"));
}

#[test]
fn a_delay_model_opens_by_its_name_and_by_its_path() {
    let sweep = |model: &[&str]| bitkiln([&["sweep", MAC, "--max-stages=2"], model].concat());
    let by_path = sweep(&["--delay-model=tests/released/v1/targets/delay/sky130.toml"]).success();
    assert_eq!(sweep(&[TARGETS, "--delay-model=sky130"]).success(), by_path);
    assert_ne!(sweep(&[]).success(), by_path);
}

#[test]
fn the_layouts_of_fixed_point_types_open() {
    let arguments = ["eval", "examples/c/fir.c", "--input=[0.5, 0.25, 0, -0.25, 0.125]"];
    let stored = bitkiln([&arguments[..], &[TARGETS]].concat());
    assert_eq!(stored.success(), bitkiln(arguments).success());
}

/// The folder has two devices and part of the library; the other devices build on those.
#[test]
fn device_tables_serve_every_tpc_command() {
    for device in ["goya", "gaudi", "gaudib", "greco", "gaudi2"] {
        let scratch = Scratch::new();
        let run = |arguments: &[&str]| {
            bitkiln([&["tpc"], arguments, &["--device", device, TARGETS]].concat()).success()
        };
        let (cast, object) = (scratch.path("cast.s"), scratch.path("cast.o"));
        run(&["cast", "--from=f32", "--to=i16", "--scalar", "--program", "-o", &cast]);
        run(&["asm", &cast, "-o", &object]);
        let load = format!("--load=slm:0={}", scratch.write("x.bin", 7.0f32.to_le_bytes()));
        run(&["run", &object, &load, &format!("--dump=slm:0x10:2={}", scratch.path("y.bin"))]);
        assert_eq!(scratch.read("y.bin"), "\x07\0", "{device}");
        assert!(run(&["compile", "examples/tpc/leaky_relu.c"]).contains("st_tnsr"));
    }
}

#[test]
fn a_listing_keeps_its_metadata() {
    let scratch = Scratch::new();
    let object = scratch.path("kernel.o");
    bitkiln(["tpc", "asm", "tests/released/v1/leaky_relu.s", "--device=gaudi", "-o", &object])
        .success();
    let listing = bitkiln(["tpc", "disasm", &object, "--device=gaudi"]).success();
    assert!(listing.lines().any(|line| line.starts_with("paramsNum:") && line.ends_with(" 1")));
}

#[track_caller]
fn assert_has_the_keys(current: &Value, released: &Value, path: &str) {
    match (current, released) {
        (Value::Object(current), Value::Object(released)) => {
            for (key, value) in released {
                let found = current.get(key).unwrap_or_else(|| panic!("{path}.{key} is gone"));
                assert_has_the_keys(found, value, &format!("{path}.{key}"));
            }
        }
        (Value::Array(current), Value::Array(released)) => {
            current.iter().zip(released).for_each(|(a, b)| assert_has_the_keys(a, b, path));
        }
        _ => {
            assert_eq!(std::mem::discriminant(current), std::mem::discriminant(released), "{path}")
        }
    }
}

#[test]
fn a_report_has_every_key() {
    let scratch = Scratch::new();
    bitkiln(["rtl", MAC, "--stages=2", "--report", &scratch.path("r.json")]).success();
    let current: Value = serde_json::from_str(&scratch.read("r.json")).unwrap();
    let released: Value = serde_json::from_str(include_str!("v1/report.json")).unwrap();
    assert_has_the_keys(&current, &released, "report");
    assert_eq!(
        (&current["version"], &current["ports"]),
        (&released["version"], &released["ports"])
    );
}
