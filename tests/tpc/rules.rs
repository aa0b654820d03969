//! The rules of the hardware. The simulator checks them in every other test too.

use crate::DEVICES;
use crate::common::{Scratch, bitkiln};
use crate::kernel::{Tensor, listing, run, run_listing};
use crate::numbers::{F32, I16};

#[test]
fn a_breach_is_a_warning_of_the_assembler_and_an_error_of_the_simulator() {
    let scratch = Scratch::new();
    for (device, bundle, rule, is_free_on) in [
        ("gaudi", "nop; nop; abs.f32 V1, V2; nop", "ABS is for integers", None),
        (
            "gaudi",
            "nop; nop; convert.f32 target_type=int8 V1, V2",
            "greatest values",
            Some("greco"),
        ),
        ("greco", "ld_l_v V1, 0; nop; nop; st_l_v 0, V2", "local store", Some("gaudi2")),
        ("gaudi2", "mov.f32 V1, S1; nop; add.f32 V2, V3, S2; nop", "reads a scalar", None),
        ("gaudib", "ld_l_v V1, S1; nop; add.f32 V2, V3, S2; nop", "`ld_l_v`", Some("gaudi")),
        ("goya", "ld_g S1, AD0; nop; nop; cache_flush", "`ld_g`", None),
        (
            "goya",
            "nop; mul.i32 b11111 I2, I3, I4; nop; set_indx I5, b00001, S1",
            "product of indices",
            None,
        ),
        ("gaudi2", "mov.i32 S1, S2; nop; nop; ld_tnsr V1, 0, I2", "in the store slot", None),
        ("greco", "ld_l mmio S1, 0x8fc; nop; nop; nop", "0x440", Some("gaudi")),
    ] {
        let file = scratch.write("in.s", format!("{bundle}\nnop; halt; halt; nop\n"));
        let assembled = bitkiln(["tpc", "asm", &file, "--device", device]);
        assert!(
            assembled.stderr.contains(rule) && assembled.stderr.contains("in.s:1:"),
            "{bundle}: {}",
            assembled.stderr
        );
        assembled.success();
        let error = bitkiln(["tpc", "run", &file, "--device", device]).failure();
        assert!(error.contains(rule), "{bundle}: {error}");
        if let Some(other) = is_free_on {
            bitkiln(["tpc", "run", &file, "--device", other]).success();
            bitkiln(["tpc", "run", &file, "--device", device, "--ignore-rules"]).success();
        }
    }
}

#[test]
fn the_compiler_works_around_float_abs_the_faulty_convert_and_the_fence() {
    let source = "void main(tensor a, tensor b, float s) {
        float64 x = v_f32_abs_b(v_f32_ld_tnsr_b(AT(0), a)) + s_f32_abs(s) + (float)get_dim_size(a, 0);
        v_i16_st_tnsr(AT(0), b, v_convert_f32_to_i16_b(x, 1, SW_RU, 7));
    }";
    for device in DEVICES {
        let tensors = vec![Tensor::of(F32, &[-1.25, 3e9]), Tensor::zeros(I16, 4)];
        assert_eq!(
            run(device, source, tensors, &["--arg=-10"])[1].values(),
            [7.0, 14.0, 7.0, 32767.0]
        );
    }
}

#[test]
fn metadata_is_written_with_sizes_and_read_with_or_without() {
    let text = listing(
        "gaudi",
        "void main(tensor a, tensor b) { s_i32_st_g(gen_addr(AT(0), a), s_i32_ld_g(gen_addr(AT(0), b))); }",
        &[],
    );
    assert!(
        text.contains("version: DD 12\nmarch: DW 2\n") && text.contains("scalarLd[1]: DB 1\n"),
        "{text}"
    );
    let scratch = Scratch::new();
    let object = |fields: &str| {
        let file = scratch.write("in.s", format!("nop\n.section .TPC_METADATA\n{fields}\n"));
        let outcome =
            bitkiln(["tpc", "asm", &file, "--device", "gaudi", "-o", &scratch.path("in.o")]);
        (outcome.status == Some(0)).then(|| std::fs::read(scratch.path("in.o")).unwrap())
    };
    assert_eq!(
        object("scalarLd: DH 0100000000000000\nparamsNum: DB 3").unwrap(),
        object("scalarLd[1]: 1\nparamsNum: 3").unwrap()
    );
    assert_eq!(object("paramsNum: DD 3"), None);
}

#[test]
fn a_loop_beyond_the_reach_of_its_instruction_is_made_of_jumps() {
    let scratch = Scratch::new();
    scratch.write("tpc/gaudi/rules.toml", "version = 1\nlongest_loop_bytes = 320\n");
    let source = "void main(tensor a, int n) {
        for (int i = 0; i < n; i++) {
            float64 x = v_f32_ld_tnsr_b(AT(0), a);
            v_f32_st_tnsr(AT(0), a, (x * 2.0f + 1.0f) * 0.5f);
        }
    }";
    let text = listing("gaudi", source, &["--targets", &scratch.path("")]);
    assert!(text.contains("jmpr") && !text.contains("\n  loop "), "{text}");
    assert_eq!(
        run_listing("gaudi", &text, vec![Tensor::zeros(F32, 1)], &["--arg=5"])[0].values(),
        [2.5]
    );
}

#[test]
fn a_preprocessor_directive_in_a_listing_is_refused() {
    let scratch = Scratch::new();
    let file = scratch.write("in.s", "# if only a comment\n#if 0\nnop\n#endif\n");
    let error = bitkiln(["tpc", "asm", &file, "--device", "gaudi"]).failure();
    assert!(error.contains("no preprocessor") && error.contains("in.s:2:"), "{error}");
}
