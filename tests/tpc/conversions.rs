//! Each form of cast in TPC-C, and the elimination of swizzles.

use rustc_apfloat::Round;

use crate::DEVICES;
use crate::common::{Scratch, bitkiln};
use crate::kernel::{Tensor, assert_same, listing, load, refusal, run, run_listing, store};
use crate::numbers::{Element, F32, I8, I16, I32, U16, elements_of};

const NEAREST: Round = Round::NearestTiesToEven;

/// Runs each spelling of each conversion from one type, in one kernel.
fn check_from(device: &str, from: Element) {
    let (inputs, targets) = (from.samples(256), elements_of(device));
    let (mut sources, mut tensors, mut expected) = (Vec::new(), Vec::new(), Vec::new());
    for &to in targets.iter().filter(|&&to| to != from) {
        let count = from.lanes().max(to.lanes());
        let (wide, name) = (from.vector(count), to.vector(count));
        let ratio = from.lanes().max(to.lanes()) / from.lanes().min(to.lanes());
        // Where CONVERT of all lanes takes each element of its result from.
        let swizzle = |at: usize| {
            if to.bytes > from.bytes {
                at % to.lanes() * ratio + at / to.lanes()
            } else {
                at % ratio * from.lanes() + at / ratio
            }
        };
        let mut forms = vec![
            (format!("as_{name}(x)"), NEAREST, false),
            (format!("({name})x"), NEAREST, false),
            (format!("convert_{wide}_to_{name}(x, SW_LINEAR)"), NEAREST, false),
            (format!("convert_{wide}_to_{name}(x, 0)"), NEAREST, true),
            (format!("v_convert_{}_to_{}_all_b(x)", from.name, to.name), NEAREST, true),
        ];
        if from.is_float() || to.is_float() {
            forms.push((format!("as_{name}(x, SW_RZ)"), Round::TowardZero, false));
            forms.push((format!("as_{name}(x, SW_RU)"), Round::TowardPositive, false));
            forms.push((
                format!("convert_{wide}_to_{name}(x, SW_RD | SW_LINEAR)"),
                Round::TowardNegative,
                false,
            ));
        }
        if to.bytes > from.bytes && (to.is_float() || !from.is_float()) {
            forms.push(("x".to_owned(), NEAREST, false));
        }
        let (mut body, mut wanted) = (load(from, count, "x", "in"), Vec::new());
        for (form, round, is_swizzled) in forms {
            body += &store(to, count, &format!("out{}", tensors.len() % 6), wanted.len(), &form);
            wanted.extend((0..count).map(|at| {
                to.decode(to.round(inputs[if is_swizzled { swizzle(at) } else { at }], round))
            }));
        }
        sources.push(format!("{{\n{body}}}\n"));
        tensors.push(Tensor::zeros(to, wanted.len()));
        expected.push(wanted);
    }
    // Goya has eight tensors.
    for ((bodies, outputs), expected) in
        sources.chunks(6).zip(tensors.chunks(6)).zip(expected.chunks(6))
    {
        let parameters =
            itertools::join((0..outputs.len()).map(|number| format!(", tensor out{number}")), "");
        let source = format!("void main(tensor in{parameters}) {{\n{}}}", bodies.concat());
        let results = run(device, &source, [&[Tensor::of(from, &inputs)], outputs].concat(), &[]);
        for (result, wanted) in results[1..].iter().zip(expected) {
            assert_same(
                &result.values(),
                wanted,
                &format!("{device}: {} to {}", from.name, result.element.name),
            );
        }
    }
}

macro_rules! each_device {
    ($($name:ident $device:literal)*) => {$(
        #[test]
        fn $name() {
            elements_of($device).iter().for_each(|&from| check_from($device, from));
        }
    )*};
}

each_device!(every_form_on_goya "goya" every_form_on_gaudi "gaudi" every_form_on_gaudib "gaudib"
    every_form_on_greco "greco" every_form_on_gaudi2 "gaudi2");

#[test]
fn reinterpreting_keeps_the_bits() {
    let inputs = F32.samples(64);
    let forms = [
        ("reinterpret_cast<int64>(x)", "value"),
        ("reinterpret_cast<int64>x", "value"),
        ("*(int64 *)&x", "value"),
        ("as_int64(x)", "bits"),
        ("(int64)(char256)x", "bits"),
        ("reinterpret_cast<int64>((float64)v_i32_or_b((int64)x, 0))", "value"),
    ];
    for (device, (form, meaning)) in itertools::iproduct!(DEVICES, forms) {
        let source = format!(
            "void main(tensor a, tensor b) {{ {} {} }}",
            load(F32, 64, "x", "a"),
            store(I32, 64, "b", 0, form)
        );
        let text = listing(device, &source, &["--as-type", meaning]);
        let results =
            run_listing(device, &text, vec![Tensor::of(F32, &inputs), Tensor::zeros(I32, 64)], &[]);
        assert_eq!(results[0].bits, results[1].bits, "{device}: {form}");
    }
}

#[test]
fn each_form_that_the_vendor_reads_otherwise_warns_once_until_one_is_chosen() {
    let scratch = Scratch::new();
    let forms = "float64 x = s; int64 n = (int64)x + (int64)x + as_int64(x); uint64 u = (uint64)n;
        int k = as_int(s) + as_int(s); int64 clear = as_int64(x, SW_RZ);";
    for (pragma, options, warnings) in [
        ("", &[][..], 4),
        ("", &["--as-type", "value"], 0),
        ("#pragma bitkiln as_type(value)", &["--as-type", "bits"], 0),
    ] {
        let file = scratch.write("k.c", format!("{pragma}\nvoid main(float s) {{ {forms} }}"));
        let outcome = bitkiln([&["tpc", "compile", &file, "--device", "gaudi"], options].concat());
        assert_eq!(
            outcome.stderr.matches("keeps the bits").count(),
            warnings,
            "{}",
            outcome.stderr
        );
        outcome.success();
    }
}

#[test]
fn the_pragma_keeps_the_bits_and_a_mask_is_promoted_to_one_or_zero() {
    let source = "#pragma bitkiln as_type(bits)
    void main(tensor a, tensor b) {
        float64 x = v_f32_ld_tnsr_b(AT(0), a), flags = x > 1;
        v_f32_st_tnsr(AT(0), a, as_float64(as_int64(x) + (1 << 23)) + flags * as_float(0x42c80000));
        int256 wide = v_i8_ld_tnsr_b(AT(0), b) < 0;
        v_i8_st_tnsr(AT(0), b, convert_int256_to_char256(wide + 2, SW_LINEAR));
    }";
    let bytes = Tensor::of(crate::numbers::I8, &[-1.0, 5.0, 0.0, -7.0, 3.0]);
    let results = run("gaudi", source, vec![Tensor::of(F32, &[0.5, 3.0]), bytes], &[]);
    assert_eq!(results[0].values(), [1.0, 106.0]);
    assert_eq!(results[1].values(), [3.0, 2.0, 2.0, 3.0, 2.0]);
}

#[test]
fn only_a_promotion_of_as_many_elements_is_implicit() {
    for (statement, cause) in [
        ("float128 a = 1; bfloat128 b = a;", "only a promotion is implicit"),
        ("float64 a = 1; int64 b = a;", "only a promotion is implicit"),
        ("short128 a = 1; float64 b = a;", "128 elements are not 64"),
        ("short128 a = 1; char256 b = (char256)a;", "128 elements are not 256"),
        ("short128 a = 1; int64 b = as_int64(a);", "--as-type bits"),
        ("short128 a = 1; int128 b = as_int128(a, SW_RZ);", "nothing is rounded"),
        ("float64 a = 1; int64 b = as_int64(a, 3);", "is no rounding mode"),
    ] {
        let error = refusal("gaudi", &format!("void main() {{ {statement} }}"));
        assert!(error.contains(cause) && error.contains("kernel.c:1:"), "{error}");
    }
    assert!(
        refusal("goya", "void main() { float64 a = 1; as_int64(a, SW_SR); }")
            .contains("rhne, rz, ru, rd")
    );
}

fn reorderings(listing: &str) -> usize {
    let code = listing.lines().filter_map(|line| line.split("//").next());
    code.filter(|line| line.contains("pack.") || line.contains("mov_dg")).count()
}

#[test]
fn widening_computing_and_narrowing_reorders_nothing() {
    let cases = [
        (
            I8,
            "float256 w = x;",
            "as_char256(w * 0.75f + 3)",
            (|x| x * 0.75 + 3.0) as fn(f64) -> f64,
        ),
        (U16, "int128 w = x; for (int i = 0; i < n; i++) w += i;", "(ushort128)w", |x| x + 3.0),
        (
            I16,
            "float128 w = x; w.v1 = v_f32_abs_b(w.v1); w.v2 = v_f32_abs_b(w.v2);",
            "(short128)w",
            f64::abs,
        ),
    ];
    for (device, (element, work, result, model)) in itertools::iproduct!(DEVICES, cases) {
        let (count, inputs) = (element.lanes(), element.samples(element.lanes()));
        let (first, last) = (load(element, count, "x", "a"), store(element, count, "b", 0, result));
        let source = format!("void main(tensor a, tensor b, int n) {{ {first} {work} {last} }}");
        let wanted =
            Tensor::of(element, &inputs.iter().map(|&x| model(x)).collect::<Vec<_>>()).values();
        for options in [&[][..], &["--keep-swizzles"]] {
            let text = listing(device, &source, options);
            assert_eq!(reorderings(&text) == 0, options.is_empty(), "{device}: {work}\n{text}");
            let results = run_listing(
                device,
                &text,
                vec![Tensor::of(element, &inputs), Tensor::zeros(element, count)],
                &["--arg", "3"],
            );
            assert_same(&results[1].values(), &wanted, work);
        }
    }
}

#[test]
fn an_order_that_is_seen_is_kept() {
    let inputs = I16.samples(128);
    let (first, last) = (load(I16, 128, "x", "a"), store(I16, 128, "b", 0, "(short128)w"));
    let source =
        format!("void main(tensor a, tensor b) {{ {first} int128 w = x; w.v2 = 7; {last} }}");
    for device in DEVICES {
        let results =
            run(device, &source, vec![Tensor::of(I16, &inputs), Tensor::zeros(I16, 128)], &[]);
        assert_same(&results[1].values(), &[&inputs[..64], &[7.0; 64]].concat(), device);
    }
}
