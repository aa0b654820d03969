//! A file for each module, and CIRCT's lowering options.

use crate::common::{Outcome, Scratch, bitkiln, has_tool};
use crate::harness::{assert_contains, run};

const LAYERED: &str = r#"sv.verbatim "// Of the same make."
hw.module private @watch(in %a: i1) attributes {output_file = #hw.output_file<"layer/", excludeFromFileList>} {
  verif.cover %a : i1 }
hw.module private @"odd/../name"(in %a: i1, out y: i1) { hw.output %a : i1 }
hw.module @m(in %a: i1, out y: i1) attributes {output_file = #hw.output_file<"top.sv">} {
  %0 = hw.instance "u" @"odd/../name"(a: %a: i1) -> (y: i1)
  hw.instance "w" sym @w @watch(a: %0: i1) -> () {doNotPrint}
  hw.output %0 : i1 }
emit.file "layer/binds.sv" { sv.bind <@m::@w> }
emit.file "pins.tcl" sym @pins { emit.verbatim "set_location a" }
emit.file_list "scripts.f", [@pins]"#;

fn split(scratch: &Scratch, text: &str) -> Outcome {
    bitkiln(["rtl", &scratch.write("m.mlir", text), "--split-verilog", "-o", &scratch.path("out")])
}

#[test]
fn each_module_and_side_file_goes_where_the_source_says() {
    let scratch = Scratch::new();
    split(&scratch, LAYERED).success();
    assert_eq!(scratch.read("out/filelist.f"), "odd____name.sv\ntop.sv\n");
    assert_eq!(scratch.read("out/scripts.f"), "pins.tcl\n");
    assert_eq!(scratch.read("out/pins.tcl"), "set_location a\n");
    assert_contains(&scratch.read("out/layer/watch.sv"), &["// Of the same make.", "module watch"]);
    assert_contains(&scratch.read("out/layer/binds.sv"), &["bind m watch w (", ".a(u_y)"]);
    assert!(!scratch.read("out/top.sv").contains("watch"));
    if has_tool("verilator") {
        let files = ["-F", "out/filelist.f", "out/layer/watch.sv", "out/layer/binds.sv"];
        scratch
            .run("verilator", &[&["--lint-only", "--top-module", "m"], &files[..]].concat())
            .success();
    }
}

#[test]
fn one_file_has_the_bound_instance_and_a_warning_for_the_script() {
    let outcome = run("rtl", LAYERED, &[]);
    assert_contains(&outcome.stderr, &["pins.tcl", "--split-verilog"]);
    assert_contains(&outcome.success(), &["`ifndef SYNTHESIS\n  watch w ("]);
}

#[test]
fn no_name_leaves_the_folder() {
    for name in ["top.sv", "pins.tcl", "scripts.f", "layer/binds.sv", "layer/"] {
        let scratch = Scratch::new();
        for path in [
            "../outside.sv".to_owned(),
            scratch.path("outside.sv"),
            "a/../../outside.sv".to_owned(),
        ] {
            let error =
                split(&scratch, &LAYERED.replace(&format!("\"{name}\""), &format!("\"{path}\"")))
                    .failure();
            assert_contains(&error, &["inside the output folder"]);
            assert!(
                !scratch.root().join("outside.sv").exists()
                    && !scratch.root().join("out/top.sv").exists()
            );
        }
    }
}

#[test]
fn lowering_options_come_from_the_flag_and_the_attribute() {
    let module = "hw.module @m(in %first: i8, in %second: i8, out result: i8) {
      %0 = comb.xor %first, %second : i8
      hw.output %0 : i8 }";
    let stated = format!(
        "module attributes {{circt.loweringOptions = \"emittedLineLength=24\"}} {{ {module} }}"
    );
    let narrow =
        run("rtl", module, &["--lowering-options=disallowPackedArrays,emittedLineLength=24"])
            .success();
    assert_contains(&narrow, &["assign result =\n"]);
    assert_eq!(run("rtl", &stated, &[]).success(), narrow);
    assert_contains(&run("rtl", module, &["--lowering-options=misspelt"]).stderr, &["`misspelt`"]);
}
