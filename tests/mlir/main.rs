//! CIRCT MLIR from end to end.

#[path = "../common/mod.rs"]
mod common;
mod files;
mod harness;
mod parts;
mod procedures;
mod review;
mod tasks;

use common::{Outcome, Scratch, bitkiln, golden, has_tool};
use harness::run;

const GAIN: &str = "examples/mlir/gain.mlir";
const DELAY_LINE: &str = "examples/mlir/delay_line.mlir";
const WATCHDOG: &str = "examples/mlir/watchdog.mlir";

#[test]
fn examples_match_their_goldens() {
    for (name, arguments) in [
        ("gain.sv", &["rtl", GAIN, "-O1"][..]),
        ("gain.netlist", &["ir", GAIN]),
        ("gain.comb.mlir", &["ir", GAIN, "--emit", "mlir"]),
        ("watchdog.sv", &["rtl", WATCHDOG]),
        ("delay_line.sv", &["rtl", DELAY_LINE]),
        ("delay_line.flat.v", &["rtl", DELAY_LINE, "--flatten", "--dialect", "verilog"]),
    ] {
        golden(&format!("mlir/{name}"), &bitkiln(arguments).success());
    }
}

#[test]
fn a_design_with_state_steps_a_cycle_a_row_and_survives_printing() {
    let scratch = Scratch::new();
    let rows = String::from_iter((1..=12).map(|sample| format!("0 1 {sample:x}\n")));
    let vectors = scratch.write("rows.vec", rows);
    let printed = bitkiln(["ir", DELAY_LINE, "--emit", "mlir"]).success();
    for design in [DELAY_LINE, &scratch.write("printed.mlir", printed)] {
        let rows = bitkiln(["eval", design, "--vectors", &vectors]).success();
        let oldest = rows.lines().map(|row| row.rsplit(' ').next().unwrap().parse().unwrap());
        assert_eq!(Vec::<u8>::from_iter(oldest), [0, 0, 0, 0, 0, 0, 0, 0, 1, 2, 3, 4]);
    }
}

#[test]
fn yosys_infers_a_memory() {
    if has_tool("yosys") {
        let scratch = Scratch::new();
        scratch.write("m.sv", bitkiln(["rtl", DELAY_LINE]).success());
        let script = "read_verilog -sv m.sv; proc; memory -nomap; select -assert-count 1 t:$mem_v2";
        scratch.run("yosys", &["-p", script]).success();
    }
}

#[test]
fn only_the_top_module_is_renamed() {
    let verilog = bitkiln(["rtl", DELAY_LINE, "--module-name", "echo"]).success();
    let modules = Vec::from_iter(verilog.lines().filter(|line| line.starts_with("module ")));
    assert_eq!(modules, ["module pointer (", "module echo ("]);
}

#[test]
fn the_custom_the_old_and_the_generic_form_give_one_module() {
    let forms = [
        "hw.module @f(in %a: i4, out y: i4) {\n%0 = comb.mul %a, %a : i4\nhw.output %0 : i4 }",
        "#at = loc(\"f.py\":1:2)\nmodule { hw.module @f(%a: i4) -> (y: i4) {
           %0 = comb.mul bin %a, %a : i4 loc(#at)\nhw.output %0 : i4 } }",
        r#""hw.module"() ({ ^bb0(%a: i4):
             %0 = "comb.mul"(%a, %a) : (i4, i4) -> i4
             "hw.output"(%0) : (i4) -> ()
           }) {module_type = !hw.modty<input a : i4, output y : i4>, sym_name = "f"} : () -> ()"#,
    ];
    let [first, rest @ ..] = forms.map(|text| run("rtl", text, &["-O0"]).success());
    assert!(first.contains("assign y = a * a;"), "{first}");
    assert_eq!(rest, [first.clone(), first]);
}

#[test]
fn each_fault_is_named_at_its_line() {
    for (body, words) in [
        ("%0 = hwarith.add %u, %s : (ui4, si4) -> si5", &["si6"][..]),
        ("%0 = arith.addi %a, %a : i4", &["arith.addi"]),
        ("%p = comb.add %a, %q : i4\n%q = comb.xor %a, %p : i4", &["loop", "%p", "%q"]),
        ("%0 = comb.add %a, %missing : i4", &["%missing"]),
        ("%0 = comb.extract %a from 3 : (i4) -> i2", &["i4"]),
        ("hw.instance \"x\" @absent() -> ()", &["absent"]),
    ] {
        let text =
            format!("hw.module @f(in %a: i4, in %u: ui4, in %s: si4) {{\n{body}\nhw.output }}");
        let error = run("rtl", &text, &[]).failure();
        let is_placed = error.contains("m.mlir:2:") || error.contains("m.mlir:3:");
        assert!(is_placed && words.iter().all(|word| error.contains(word)), "{body}\n{error}");
    }
}

#[test]
fn modules_compiled_in_parallel_give_the_same_bytes() {
    let leaf = |n: u32| {
        let steps = (1..200).map(|step| {
            format!("%{step} = comb.{} %{}, %b : i{n}\n", ["add", "xor"][step % 2], step - 1)
        });
        format!(
            "hw.module @m{n}(in %a: i{n}, in %b: i{n}, out y: i{n}) {{
             %0 = comb.mul %a, %b : i{n}\n{}hw.output %199 : i{n} }}\n",
            String::from_iter(steps)
        )
    };
    let instance = |n: u32| {
        format!(
            "%a{n} = comb.extract %x from 0 : (i200) -> i{n}
             %y{n} = hw.instance \"u{n}\" @m{n}(a: %a{n}: i{n}, b: %a{n}: i{n}) -> (y: i{n})\n"
        )
    };
    let (leaves, instances) =
        (String::from_iter((1..200).map(leaf)), String::from_iter((1..200).map(instance)));
    let scratch = Scratch::new();
    let path = scratch.write(
        "m.mlir",
        format!("{leaves}hw.module @top(in %x: i200) {{\n{instances}hw.output }}"),
    );
    let [one, four] = ["1", "4"].map(|threads| {
        Outcome::of(common::command().args(["rtl", &path]).env("RAYON_NUM_THREADS", threads))
            .success()
    });
    assert!(one == four && one.matches("endmodule").count() == 200);
}
