//! The special functions, against the machine's `f64` ones. `--nocapture` shows each worst error.

use rand::{Rng, SeedableRng};

use crate::DEVICES;
use crate::kernel::{Tensor, assert_same, run};
use crate::numbers::{Element, F32, I8, I16};

/// Applies an expression of `x` and `y` to every element.
fn map(device: &str, element: Element, expression: &str, xs: &[f64], ys: &[f64]) -> Vec<f64> {
    let (name, lanes, ty) = (element.name, element.lanes(), element.vector(element.lanes()));
    let source = format!(
        "void main(tensor a, tensor b, tensor c) {{
            for (int at = 0; at < (int)get_dim_size(a, 0); at += {lanes}) {{
                {ty} x = v_{name}_ld_tnsr_b(AT(at), a), y = v_{name}_ld_tnsr_b(AT(at), b);
                v_{name}_st_tnsr(AT(at), c, {expression});
            }}
        }}"
    );
    run(
        device,
        &source,
        vec![Tensor::of(element, xs), Tensor::of(element, ys), Tensor::zeros(element, xs.len())],
        &[],
    )[2]
    .values()
}

/// Points of a range: half spread evenly, and half over every size of number.
fn points((low, high): (f64, f64), count: usize, seed: u64) -> Vec<f64> {
    let mut random = rand::rngs::SmallRng::seed_from_u64(seed);
    let candidates = (0..).map(|at| match at % 3 {
        0 => random.random_range(low..=high) as f32,
        1 => random.random_range(-4.0..4.0),
        _ => f32::from_bits(random.random()),
    });
    candidates
        .filter(|x| x.is_normal())
        .map(f64::from)
        .filter(|x| (low..=high).contains(x))
        .take(count)
        .collect()
}

fn ulps(found: f64, wanted: f64) -> f64 {
    if found == f64::from(wanted as f32) && found.is_infinite() {
        return 0.0;
    }
    // A subnormal result is flushed.
    if found == 0.0 && wanted.abs() < f32::MIN_POSITIVE.into() {
        return 0.0;
    }
    (found - wanted).abs() / 2f64.powf((wanted.abs().log2().floor() - 23.0).max(-149.0))
}

const ANY: (f64, f64) = (-3e38, 3e38);
const POSITIVE: (f64, f64) = (0.0, 3e38);
const ANGLES: (f64, f64) = (-1e5, 1e5);

type Model = fn(f64, f64) -> f64;
/// The call, its model, the domains of `x` and `y`, and the most error in units in the last place.
type Function = (&'static str, Model, (f64, f64), (f64, f64), f64);

#[rustfmt::skip]
const FUNCTIONS: [Function; 25] = [
    ("__builtin_v_sin_f32(x)", |x, _| x.sin(), ANGLES, ANY, 2.0),
    ("__builtin_v_cos_f32(x)", |x, _| x.cos(), ANGLES, ANY, 2.0),
    ("__builtin_v_tan_cephes_f32(x)", |x, _| x.tan(), ANGLES, ANY, 4.0),
    ("__builtin_v_acos_cephes_f32(x)", |x, _| x.acos(), (-1.0, 1.0), ANY, 2.0),
    ("__builtin_v_asinh_f32(x)", |x, _| x.asinh(), ANY, ANY, 2.0),
    ("__builtin_v_tanh_fast_f32(x)", |x, _| x.tanh(), ANY, ANY, 3.0),
    ("__builtin_v_pow_f32(x, y)", f64::powf, POSITIVE, (-4.0, 4.0), 2.0),
    ("__builtin_v_pow_f32(x, y)", f64::powf, (0.5, 2.0), (-300.0, 300.0), 4.0),
    ("v_exp_f32(x)", |x, _| x.exp(), (-110.0, 95.0), ANY, 2.0),
    ("v_log_f32(x)", |x, _| x.ln(), POSITIVE, ANY, 1.0),
    ("v_sqrt_f32(x)", |x, _| x.sqrt(), POSITIVE, ANY, 1.0),
    ("v_rsqrt_f32(x)", |x, _| 1.0 / x.sqrt(), POSITIVE, ANY, 2.0),
    ("v_sigmoid_f32(x)", |x, _| 1.0 / (1.0 + (-x).exp()), (-80.0, 80.0), ANY, 3.0),
    ("v_reciprocal_f32(x)", |x, _| 1.0 / x, ANY, ANY, 1.0),
    ("v_expm1_f32(x)", |x, _| x.exp_m1(), (-110.0, 95.0), ANY, 3.0),
    ("v_pow2_f32(x)", |x, _| x.exp2(), (-160.0, 140.0), ANY, 2.0),
    ("v_log2_f32(x)", |x, _| x.log2(), POSITIVE, ANY, 1.0),
    ("v_atan_cephes_f32(x)", |x, _| x.atan(), ANY, ANY, 3.0),
    ("v_asin_cephes_f32(x)", |x, _| x.asin(), (-1.0, 1.0), ANY, 4.0),
    ("v_sinh_cephes_f32(x)", |x, _| x.sinh(), (-95.0, 95.0), ANY, 4.0),
    ("v_cosh_cephes_f32(x)", |x, _| x.cosh(), (-95.0, 95.0), ANY, 4.0),
    ("v_acosh_f32(x)", |x, _| x.acosh(), (1.0, 3e38), ANY, 3.0),
    ("v_atanh_f32(x)", |x, _| x.atanh(), (-1.0, 1.0), ANY, 3.0),
    ("v_mod_f32(x, y)", |x, y| x % y, (-1e5, 1e5), (0.01, 1e3), 0.0),
    ("x / y", |x, y| x / y, ANY, ANY, 1.0),
];

#[test]
fn float_functions_are_within_their_stated_errors() {
    let many = std::env::var("BITKILN_POINTS").map_or(8192, |count| count.parse().unwrap());
    // The devices share their arithmetic, so one gets most of the points, and the others take turns.
    let others =
        DEVICES[..4].iter().cycle().zip(FUNCTIONS).map(|(&device, function)| (device, function));
    for (device, (call, model, x_range, y_range, most)) in
        FUNCTIONS.map(|function| ("gaudi2", function)).into_iter().chain(others)
    {
        let count = if device == "gaudi2" { many } else { 256 };
        let (xs, ys) = (points(x_range, count, 1), points(y_range, count, 2));
        let results = itertools::izip!(map(device, F32, call, &xs, &ys), &xs, &ys);
        let errors = results.map(|(found, &x, &y)| (ulps(found, model(x, y)), x, y));
        let (error, x, y) = errors.max_by(|(a, ..), (b, ..)| a.abs().total_cmp(&b.abs())).unwrap();
        println!("{device}: {call}: {error:.2} ULP");
        assert!(error <= most, "{device}: {call} is off by {error} ULP at {x:e}, {y:e}");
    }
}

#[test]
fn zeros_infinities_and_nan_are_as_in_c() {
    let specials = [
        0.0,
        -0.0,
        1.0,
        -1.0,
        2.0,
        -2.0,
        3.0,
        0.5,
        -0.5,
        f64::INFINITY,
        f64::NEG_INFINITY,
        f64::NAN,
    ];
    let (xs, ys): (Vec<f64>, Vec<f64>) = itertools::iproduct!(specials, specials).unzip();
    for (call, model, ..) in FUNCTIONS {
        for (found, &x, &y) in itertools::izip!(map("gaudi", F32, call, &xs, &ys), &xs, &ys) {
            let wanted = model(x, y);
            let is_exact = found.to_bits() == wanted.to_bits() || found.is_nan() && wanted.is_nan();
            assert!(
                is_exact || wanted != 0.0 && ulps(found, wanted) <= 4.0,
                "{call} gives {found} at {x}, {y}"
            );
        }
    }
}

#[test]
fn quantised_functions_are_within_one_unit_for_every_input() {
    let functions: [(&str, Element, i32, Model); 5] = [
        ("__builtin_v_recip_i16(x, -12)", I16, -12, |x, _| 1.0 / x),
        ("__builtin_v_tanh_i16(x, 9, 511, -11, -12)", I16, -12, |x, _| x.tanh()),
        ("__builtin_v_sigmoid_i16(x, 9, 511, -11, -12)", I16, -12, |x, _| 1.0 / (1.0 + (-x).exp())),
        ("__builtin_v_exp_i16(x, -11)", I16, -11, |x, _| (-x.abs()).exp()),
        ("__builtin_v_exp_i8(x, -4)", I8, -4, |x, _| (-x.abs()).exp()),
    ];
    for (device, (call, element, exponent, model)) in itertools::iproduct!(DEVICES, functions) {
        let (one, step) =
            (1 << (8 * element.bytes - 1), if device == "goya" || element == I8 { 1 } else { 97 });
        let xs: Vec<_> = (-one..one).step_by(step).map(f64::from).collect();
        let wanted = |x: f64| {
            (model(x * 2f64.powi(exponent), 0.0) * f64::from(one))
                .clamp(-f64::from(one), f64::from(one - 1))
        };
        let errors = map(device, element, call, &xs, &xs)
            .into_iter()
            .zip(&xs)
            .map(|(found, &x)| (found - wanted(x)).abs());
        let error = errors.fold(0.0, f64::max);
        println!("{device}: {call}: {error:.3} units");
        assert!(error <= 0.51, "{device}: {call} is off by {error}");
    }
}

#[test]
fn scalar_division_is_rounded_to_nearest() {
    let source = "void main(tensor out, float x, float y, float rc) {
        s_f32_st_g(gen_addr(AT(0), out), __builtin_s_div_fast_f32(x, y, rc));
        s_f32_st_g(gen_addr(AT(1), out), x / y);
    }";
    for (device, (x, y)) in
        itertools::iproduct!(DEVICES, [(10.0f32, 3.0f32), (-1e20, 49.0), (5.0, 7e-9)])
    {
        let arguments = [x, y, 1.0 / y].map(|value| format!("--arg={value:e}"));
        let results = run(
            device,
            source,
            vec![Tensor::zeros(F32, 2)],
            &arguments.each_ref().map(String::as_str),
        );
        assert_same(&results[0].values(), &[(x / y).into(); 2], device);
    }
}
