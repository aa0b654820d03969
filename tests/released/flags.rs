//! Every released flag, with its other spellings and its values.

use crate::common::{Outcome, Scratch, command, has_tool};

const GENERAL: &str = "--targets . --message-format json --max-width 4096 --max-nesting 200 \
    --max-unroll 1000 --max-expansion 100000 --max-nodes 1000000";
const C: &str = "--top f -I . -D A=1 -DB -U C --lang hls --data-model llp64 --fixed dsp-c \
    --unsigned-padding -Wconversion -W no-conversion";
const TIMING: &str = "--delay-model sky130 --clock-margin-percent 5 --keep-ops-whole --flop-inputs --flop-outputs=false";

/// Runs each line as the arguments of one call, all in one folder.
#[track_caller]
fn run_all(calls: &str) -> Scratch {
    let scratch = Scratch::new();
    scratch.write("f.ir", "fn f(a: bits[4], b: bits[4]) -> bits[4] { ret r = add(a, b) }");
    scratch.write("f.mlir", "hw.module @f(in %a: i4, out y: i4) { hw.output %a : i4 }");
    scratch.write("f.c", "int f(int a) { return a + 1; }");
    scratch.write("f.vec", "1 2 : 3\n");
    scratch.write("style/header.tera", "// Ours");
    scratch.write("k.c", std::fs::read("examples/tpc/leaky_relu.c").unwrap());
    let header = "{'descr': '<f4', 'fortran_order': False, 'shape': (2, 64), }";
    let header = format!("{header:<117}\n");
    scratch.write("x.npy", [b"\x93NUMPY\x01\x00\x76\x00", header.as_bytes(), &[0; 512]].concat());
    scratch.write("x.bin", [0; 4]);
    for call in calls.lines() {
        let outcome =
            Outcome::of(command().args(call.split_whitespace()).current_dir(scratch.root()));
        assert_eq!(outcome.status, Some(0), "{call}\n{}", outcome.stderr);
    }
    scratch
}

#[test]
fn those_of_rtl() {
    let scratch = run_all(&format!(
        "rtl f.c {C} {GENERAL} --input-format c --timings --flatten --source-comments -O0 -O 1
         rtl f.c --input-format c++ --lang opencl --data-model lp64 --fixed embedded-c -O2
         rtl f.c --input-format cpp --message-format human
         rtl f.c --input-format cl --dialect verilog
         rtl f.c --input-format opencl --dialect v
         rtl f.mlir --input-format mlir --dialect systemverilog
         rtl f.ir --input-format ir --dialect sv --templates style --output a.sv --depfile a.d
         rtl f.ir --input-format xls --templates style -o a.sv --check
         rtl f.ir --testbench tb.sv --vectors f.vec --vector-count 4 --seed 9 --report a.html
         rtl f.ir --clock-period-ps 9000 {TIMING} --valid --reset r --reset-data-path=true
         rtl f.ir --stages 2 --ready --reset-active-low --reset-asynchronous --delay-model ice40
         rtl f.ir --stages 2 --module-name m --clock-name ck --output-name y --input-valid iv \
           --output-valid ov --input-ready ir --output-ready or_ --delay-model asap7 -o named.sv"
    ));
    let text = scratch.read("named.sv");
    for name in ["module m ", " ck,", " y,", " iv,", " ir,", " ov,", " or_\n"] {
        assert!(text.contains(name), "{name}: {text}");
    }
}

#[test]
fn those_in_the_spelling_of_xls() {
    let scratch = run_all(
        "rtl f.ir --generator=combinational --use_system_verilog=false --module_name=m
         rtl f.ir --generator pipeline --clock_period_ps=900 --clock_margin_percent 5 \
           --nouse_system_verilog --noflop_inputs --noflop_outputs --noreset_data_path
         rtl f.ir --pipeline-stages 2 --use_system_verilog --noreset_active_low --noreset_asynchronous
         rtl f.ir --generator=pipeline --pipeline_stages=2 --delay_model=unit --flop_inputs \
           --flop_outputs=false --input_valid_signal=iv --output_valid_signal=ov --reset=r \
           --reset_active_low --reset_asynchronous=true --reset_data_path --output_port_name=y \
           --output_verilog_path=x.sv --report x.json",
    );
    assert!(scratch.read("x.sv").contains("negedge r"));
    let report: serde_json::Value = serde_json::from_str(&scratch.read("x.json")).unwrap();
    assert_eq!(report["latency"], 2);
}

#[test]
fn those_of_eval_ir_sweep_and_completions() {
    let scratch = run_all(&format!(
        "eval f.c {C} --input 1 --input -5 -o values
         eval f.ir --vectors f.vec --output rows
         ir f.c {C} --emit mlir -O1 --flatten -o a.mlir
         ir f.ir --emit netlist
         sweep f.c {C} {TIMING} --max-stages 2 -O1 -o table
         completions bash
         --version"
    ));
    assert_eq!([scratch.read("values"), scratch.read("rows")], ["2\n-4\n", "1 2 : 3\n"]);
}

#[test]
fn those_of_check() {
    if has_tool("iverilog") && has_tool("yosys") {
        let scratch = run_all(
            "check f.ir --simulator icarus --time-limit 500 --stages 2 -o a.sv
             check f.ir --simulator iverilog --vectors f.vec
             check f.ir --formal --timeout 500",
        );
        assert!(scratch.read("a.sv").contains("module f"));
    }
}

#[test]
fn those_of_tpc() {
    let scratch = run_all(
        "tpc cast --device dali --from f32 --to i32 --round rz --scalar --program -o c.s --depfile c.d
         tpc cast --device goya --from f32 --to i32 --round rz --scalar --program -o c.s --check
         tpc cast --device goya2 --from bf16 --to f32 --order swizzled --explain
         tpc cast --device gaudi2 --from f32 --to f8_143 --order linear --round rhne
         tpc table --device gaudi --round rhne --sequences -o table --depfile t.d
         tpc asm c.s --device goya --format elf -o c.o --depfile c.d
         tpc asm c.s --device goya --format hex
         tpc disasm c.o --device goya --show-bytes -o listing
         tpc run c.o --device goya --load slm:0=x.bin --dump slm:0x10:4=y.bin --trace --seed 2
         tpc compile k.c --device gaudi --format listing --as-type value -I . -D A -U B -o k.s
         tpc compile k.c --device gaudib --format asm --as-type bits --keep-swizzles
         tpc compile k.c --device greco --no-swizzle-elimination -o greco.s --depfile k.d
         tpc compile k.c --device greco --format bin --compress -o k.bin
         tpc asm greco.s --device greco --format bin --compress -o k.bin --check
         tpc run k.s --device gaudi --tensor 0=x.npy --tensor 1=x.npy --pad 0=1 --arg 0.5 \
           --index-space 1,1 --index-offset 0,1 --max-cycles 9000 --save 1=y.npy
         tpc run c.s --device goya --cycle-limit 9000",
    );
    assert_eq!(scratch.read("y.bin"), "\0\0\0\0");
}
