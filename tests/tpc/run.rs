//! `bitkiln tpc run`.

use crate::common::{Outcome, Scratch, bitkiln};
use crate::kernel::Tensor;
use crate::numbers::{F32, I16};

const HALT: &str = "nop; halt; halt; nop\n";

fn run(text: &str, options: &[&str]) -> Outcome {
    let scratch = Scratch::new();
    bitkiln([&["tpc", "run", &scratch.write("in.s", text), "--device", "gaudi"], options].concat())
}

#[test]
fn a_read_before_its_value_is_ready_names_both_bundles() {
    let program = |wait| {
        format!("nop; add.i32 S1, S0, 1\n{}nop; add.i32 S2, S1, 1\n{HALT}", "nop\n".repeat(wait))
    };
    assert_eq!(run(&program(3), &[]).success(), "6 cycles\n");
    let error = run(&program(2), &[]).failure();
    assert!(error.contains("bundle 3 reads S1 3 cycles after bundle 0"), "{error}");
}

#[test]
fn the_trace_shows_each_cycle_with_its_results() {
    let trace =
        run(&format!("nop; add.i32 S1, S0, 5\n{HALT}"), &["--trace", "--arg", "2"]).success();
    assert!(trace.contains("S1 = 00000007") && trace.lines().count() == 3, "{trace}");
}

#[test]
fn what_cannot_run_is_an_error() {
    for (text, cause) in [
        ("again: nop; jmpr again", "limit of 50 cycles"),
        ("nop", "without a `halt`"),
        ("lookup V1, V2, 0", "does not model `lookup`"),
        (".zero 31\n.byte 255", "no instruction"),
        ("ld_l S0, 0x10000", "0x10000"),
        ("ld_tnsr V0, 3, I0", "tensor 3"),
    ] {
        let error = run(text, &["--max-cycles", "50"]).failure();
        assert!(error.contains(cause), "{error}");
    }
}

#[test]
fn stochastic_rounding_follows_its_seed() {
    let scratch = Scratch::new();
    let program =
        bitkiln("tpc cast --device gaudi --from f32 --to i32 --round sr --program".split(' '))
            .success();
    let load = format!("vlm:0={}", scratch.write("in", 2.5f32.to_le_bytes().repeat(64)));
    let result = |seed| {
        run(&program, &["--load", &load, "--dump", "vlm:0x1000:256=-", "--seed", seed]).success()
    };
    assert_eq!(result("1"), result("1"));
    assert_ne!(result("1"), result("2"));
}

const SCALE: &str = "void main(tensor data, float factor, short offset) {
    int5 at = {0};
    v_f32_st_tnsr(at, data, v_f32_ld_tnsr_b(at, data) * factor + (float)offset);
}";

/// Runs a file on a tensor of threes. Gives its first element afterwards, if the run succeeds, and
/// the diagnostics.
fn scale(
    scratch: &Scratch,
    file: &str,
    tensor: Vec<u8>,
    arguments: &[&str],
) -> (Option<f32>, String) {
    let (tensor, saved) = (format!("0={}", scratch.write("x.npy", tensor)), scratch.path("y.npy"));
    let save = format!("0={saved}");
    let fixed = ["tpc", "run", file, "--device", "gaudi", "--tensor", &tensor, "--save", &save];
    let outcome =
        bitkiln(fixed.into_iter().chain(arguments.iter().flat_map(|value| ["--arg", value])));
    let result = (outcome.status == Some(0)).then(|| std::fs::read(saved).unwrap());
    (result.map(|file| f32::from_le_bytes(file[128..132].try_into().unwrap())), outcome.stderr)
}

#[test]
fn arguments_take_the_types_of_the_parameters_in_every_form_of_a_kernel() {
    let scratch = Scratch::new();
    let threes = || Tensor::of(F32, &[3.0; 64]).to_npy();
    let (source, listing, object) =
        (scratch.write("k.c", SCALE), scratch.path("k.s"), scratch.path("k.o"));
    bitkiln(["tpc", "compile", &source, "--device", "gaudi", "-o", &listing]).success();
    bitkiln(["tpc", "asm", &listing, "--device", "gaudi", "-o", &object]).success();
    for file in [&source, &listing, &object] {
        assert_eq!(scale(&scratch, file, threes(), &["2", "-1"]), (Some(5.0), String::new()));
    }
    for (arguments, result, said) in [
        (&["0x40000000", "1"][..], Some(7.0), ""),
        (&["2"], Some(6.0), "(`offset`) has no `--arg`"),
        (&["2", "1", "1"], Some(7.0), "takes 2"),
        (&["2", "1.5"], None, "`offset`: `1.5` is not a value of type i16"),
        (&["2", "70000"], None, "not a value of type i16"),
        (&["bf16:2", "1"], None, "not a value of type f32"),
    ] {
        let (found, stderr) = scale(&scratch, &object, threes(), arguments);
        assert!(found == result && stderr.contains(said), "{arguments:?}: {found:?}, {stderr}");
    }
    let (_, stderr) = scale(&scratch, &object, Tensor::of(I16, &[3.0; 128]).to_npy(), &["2", "1"]);
    assert!(stderr.contains("uses `data` as f32"), "{stderr}");
}

#[test]
fn an_npy_file_from_python_2_is_read_and_load_takes_only_the_array() {
    let scratch = Scratch::new();
    let mut file = Tensor::of(F32, &[3.0; 64]).to_npy();
    let header = String::from_utf8_lossy(&file[10..128]).replace("(64,), } ", "(64L,), }");
    assert!(header.contains("64L"));
    file[10..128].copy_from_slice(header.as_bytes());
    let load = format!("vlm:0={}", scratch.write("old.npy", &file));
    assert_eq!(run(HALT, &["--load", &load, "--dump", "vlm:0:4=-"]).success(), "\0\0@@");
    assert_eq!(scale(&scratch, &scratch.write("k.c", SCALE), file, &["2", "0"]).0, Some(6.0));
}

#[test]
fn the_profile_has_the_use_of_each_slot_in_each_loop() {
    let printed =
        bitkiln("tpc run examples/tpc/sum.s --device gaudi --profile".split(' ')).success();
    let row = printed.lines().nth(2).unwrap().split_whitespace().collect::<Vec<_>>();
    assert_eq!(row, ["3-8", "10", "60", "0%", "17%", "0%", "0%"], "{printed}");
}

#[test]
fn arithmetic_flushes_subnormals_and_has_one_nan() {
    let source = "void main(tensor a, tensor b) {
        v_f32_st_tnsr(AT(0), a, v_f32_ld_tnsr_b(AT(0), a) * v_f32_ld_tnsr_b(AT(0), b));
    }";
    let tensors =
        [[2e-39, 2e-20, 0.0], [1e20, 1e-20, f64::INFINITY]].map(|values| Tensor::of(F32, &values));
    assert_eq!(
        crate::kernel::run("goya", source, tensors.into(), &[])[0].bits,
        [0, 0, 0x7fff_ffff]
    );
}
