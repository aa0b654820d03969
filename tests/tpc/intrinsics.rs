//! Reductions, classes of floats, scaled narrowing, look-ups and incomes.

use crate::DEVICES;
use crate::common::{Scratch, bitkiln};
use crate::kernel::{Tensor, assert_same, load, refusal, run, store};
use crate::numbers::{F32, I16, I32, U8, elements_of};

#[test]
fn reductions_fill_every_lane() {
    for device in ["goya", "greco"] {
        for &element in elements_of(device) {
            let (name, lanes) = (element.name, element.lanes());
            // Mostly zeros, so that the sum fits every type.
            let values: Vec<f64> = (0..lanes)
                .map(|lane| if lane % 13 == 5 { (lane % 7) as f64 } else { 0.0 })
                .collect();
            let calls = [
                format!("v_{name}_reduce_add(x)"),
                format!("v_{name}_reduce_nolut_max(x)"),
                format!("v_{name}_reduce_min(9 - x)"),
            ];
            let stores = calls
                .iter()
                .enumerate()
                .map(|(row, call)| store(element, lanes, "b", row * lanes, call));
            let source = format!(
                "void main(tensor a, tensor b) {{ {} {} }}",
                load(element, lanes, "x", "a"),
                stores.collect::<String>()
            );
            let greatest = values.iter().copied().fold(0.0, f64::max);
            let wanted = [values.iter().sum(), greatest, 9.0 - greatest]
                .map(|result| vec![result; lanes])
                .concat();
            let tensors = vec![Tensor::of(element, &values), Tensor::zeros(element, 3 * lanes)];
            assert_same(
                &run(device, &source, tensors, &[])[1].values(),
                &wanted,
                &format!("{device}: {name}"),
            );
        }
    }
}

#[test]
fn calc_fp_special_replaces_only_the_special_lanes() {
    let source = "void main(tensor a) {
        float64 kind = v_f32_fclass_b(v_f32_ld_tnsr_b(AT(0), a));
        v_f32_st_tnsr(AT(0), a, v_f32_calc_fp_special_b(kind, kind, SW_LOG, (float)7.0bf));
    }";
    let inputs = Tensor::of(F32, &[0.0, 2.0, -2.0, f64::INFINITY]);
    let wanted = [f64::NEG_INFINITY, 7.0, f64::NAN, f64::INFINITY];
    assert_same(&run("gaudi", source, vec![inputs], &[])[0].values(), &wanted, "log");
}

#[test]
fn each_element_narrows_by_its_own_shift() {
    let source = format!(
        "void main(tensor a, tensor b) {{ {} {} {} }}",
        load(I32, 128, "x", "a"),
        load(I16, 128, "shift", "b"),
        store(I16, 128, "b", 0, "int_convert_int128_to_short128(x, shift, SW_RD | SW_LINEAR)")
    );
    let values: Vec<f64> = (0..128).map(|at| f64::from(at * 301)).collect();
    let shifts: Vec<f64> = (0..128).map(|at| f64::from(-(at % 5))).collect();
    let wanted: Vec<f64> =
        values.iter().zip(&shifts).map(|(x, by)| (x * by.exp2()).floor().min(32767.0)).collect();
    for device in DEVICES {
        let tensors = vec![Tensor::of(I32, &values), Tensor::of(I16, &shifts)];
        assert_same(&run(device, &source, tensors, &[])[1].values(), &wanted, device);
    }
}

#[test]
fn a_look_up_assembles_keeps_the_cache_and_warns_of_its_table() {
    let scratch = Scratch::new();
    let source = "void main(tensor a) {
        int5 at = {0};
        v_f32_st_tnsr(at, a, v_f32_lookup_1c(v_u32_ld_tnsr_b(at, a), e_fp32_tanh, SW_BV32, 0));
    }";
    let file = scratch.write("k.c", source);
    let unknown = bitkiln(["tpc", "compile", &file, "--device", "gaudi", "--format", "hex"]);
    assert!(unknown.stderr.contains("-D e_fp32_tanh=N"), "{}", unknown.stderr);
    unknown.success();
    let text =
        bitkiln(["tpc", "compile", &file, "--device", "gaudi", "-De_fp32_tanh=21"]).success();
    assert!(text.contains(", 0x15") && text.contains("specialFunctionUsed: DB 1"), "{text}");
    assert!(!text.contains("cache_invalidate"), "{text}");
}

#[test]
fn an_income_has_its_declared_type_or_the_results_and_keeps_its_bits() {
    let (minifloats, minihalves) = ("char256_minifloat256_pair_t", "char256_minihalf256_pair_t");
    let (unsigned, wide) = ("uchar256_minifloat256_pair_t", "ushort128_bfloat128_pair_t");
    // The function, and the types of what it compares, of its result and of its declared income.
    let cases = [
        ("v_i8_sel2_geq_h8_vb", minihalves, minihalves, minifloats),
        ("v_u8_sel2_geq_f8_vb", "minifloat256", unsigned, wide),
    ];
    let old: Vec<f64> = (0..512).map(|at| f64::from(at % 256)).collect();
    // Where the predicate holds, the first register gets `c` and the second gets `a`.
    let wanted = [&old[..128], &[7.0; 128], &old[..128], &[0.0; 128]].concat();
    for (name, compared, result, declared) in cases {
        for income in [declared, result] {
            let source = format!(
                "void main(tensor t) {{
                    {}
                    {compared} zero = {{0}};
                    {income} income = __builtin_bit_cast({income}, x);
                    {result} chosen = {name}(zero, zero, 7, 9, 0, income, x.v1 > 127);
                    {}
                }}",
                load(U8, 512, "x", "t"),
                store(U8, 512, "t", 0, "__builtin_bit_cast(uchar512, chosen)")
            );
            let found = run("gaudi2", &source, vec![Tensor::of(U8, &old)], &[])[0].values();
            assert_same(&found, &wanted, &format!("{name} with {income}"));
        }
    }
    // The form without a vector predicate still has one type of income.
    let source = format!("void main() {{ {wide} old; v_u8_sel2_geq_f8_b(0, 0, 7, 9, 0, old); }}");
    assert!(refusal("gaudi2", &source).contains("cannot convert"));
}
