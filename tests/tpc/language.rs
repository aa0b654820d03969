//! TPC-C's statements and operators, and the back end under them.

use crate::DEVICES;
use crate::common::{bitkiln, golden};
use crate::kernel::{Tensor, assert_same, listing, load, refusal, run, run_listing, store};
use crate::numbers::{F32, I8, I16, I32, U8, U16, U32};

#[test]
fn the_examples_match_their_golden_listings_and_run() {
    for device in DEVICES {
        let compile = |name: &str| {
            let text =
                bitkiln(["tpc", "compile", &format!("examples/tpc/{name}.c"), "--device", device])
                    .success();
            golden(&format!("tpc/{name}.{device}.s"), &text);
            text
        };
        let (xs, rows) = (F32.samples(300), |tensor| Tensor { shape: vec![3, 100], ..tensor });
        let tensors = vec![rows(Tensor::of(F32, &xs)), rows(Tensor::zeros(F32, 300))];
        let results = run_listing(
            device,
            &compile("leaky_relu"),
            tensors,
            &["--index-space", "2,3", "--arg", "0.25"],
        );
        assert_same(
            &results[1].values(),
            &xs.iter().map(|&x| x.max(x * 0.25)).collect::<Vec<_>>(),
            device,
        );

        let xs = I8.samples(512);
        let tensors = vec![Tensor::of(I8, &xs), Tensor::zeros(I8, 512)];
        let results = run_listing(
            device,
            &compile("requantise"),
            tensors,
            &["--index-space", "2", "--arg", "1.5", "--arg", "-3.0"],
        );
        assert_eq!(
            results[1].bits,
            xs.iter().map(|&x| I8.encode(x * 1.5 - 3.0)).collect::<Vec<_>>()
        );
    }
}

/// Bodies of `int f(int a, int b)`, which the C front end for hardware evaluates too.
const PROGRAMS: [&str; 14] = [
    "return a / b * 1000 + a % b + (a / 4) * 7 + (a % 8) + (int)((unsigned)a / (unsigned)b % 1000u);",
    "return (a >> 2) + (int)((unsigned)a >> 28) + (a << (b & 3)) + (~a & b | a ^ 5) - -b;",
    "char c = a; unsigned short u = a; c += 100; return c * 3 + u + (a > b) + !a + (bool)b;",
    "int s = 0; for (int i = 0; i < (b & 15); i++) s += i * a; return s;",
    "int s = 0, i; for (i = b & 15; i >= 0; i -= 2) s += i; return s * 100 + i;",
    "int s = 0; for (int i = 0; i < 40; i++) { if (i % 3 == 0) continue; if (i > (b & 31)) break; s += i; } return s;",
    "int s = 0;\n#pragma loop_unroll(4)\nfor (int i = 0; i < (b & 15); i++) s = s * 3 + i; return s;",
    "int s = 0, n = b & 1; for (int i = 0; i <= n; i++) for (int j = 0; j <= n; j++) for (int k = 0; k <= n; k++)
     for (int l = 0; l <= n; l++) for (int m = 0; m <= n; m++) s += i + 2 * j + 3 * k + 4 * l + 5 * m; return s;",
    "unsigned x = a & 255; int n = 0; do { n += x & 1; x >>= 1; } while (x); return n;",
    "int x = a, y = b; for (int i = 0; i < (b & 7); i++) { int t = x; x = y; y = t + 1; } return x * 2 + y;",
    "switch (a & 3) { case 0: b += 1; case 1: b *= 2; break; case 2: return 9; default: b = -b; } return b;",
    "int t[6] = {3, 1, 4, 1, 5}; t[b & 3] = a; int s = 0; for (int i = 0; i < 6; i++) s = s * 2 + t[i]; return s + t[a & 3];",
    "int n = 0; if (a > 0 && n++ == 0 || b < 0) n += 10; else if (a == -9) n = 5; return a < b ? n : twice(&n) + n;",
    "for (int i = 0; i < 20; i++) { if (i * i > (a & 127)) return i; i += b & 1; } return -1;",
];

#[test]
fn scalar_programs_agree_with_the_evaluator() {
    let scratch = crate::common::Scratch::new();
    for body in PROGRAMS {
        let body = body.replace("twice(&n) + n", "(twice(&n), n)");
        let function = format!(
            "static int twice(int *p) {{ return *p *= 2; }}\nint f(int a, int b) {{ {body} }}\n"
        );
        let file = scratch.write("f.c", &function);
        let inputs = [(100, 7), (-9, 4), (0, -3), (1235, 13), (-70002, 1)];
        let wanted = inputs.map(|(a, b)| {
            bitkiln(["eval", &file, "--input", &format!("{a}; {b}")])
                .success()
                .trim()
                .parse::<f64>()
                .unwrap()
        });
        let source = format!(
            "{function} void main(tensor t) {{
                for (int at = 0; at < (int)get_dim_size(t, 0); at += 2) {{
                    __global int *first = gen_addr(AT(at), t);
                    *first = f(*first, s_i32_ld_g(gen_addr(AT(at + 1), t)));
                }}
            }}"
        );
        for device in DEVICES {
            let pairs: Vec<_> = inputs.iter().flat_map(|&(a, b)| [a, b].map(f64::from)).collect();
            let results = run(device, &source, vec![Tensor::of(I32, &pairs)], &[])[0].values();
            assert_same(
                &results.into_iter().step_by(2).collect::<Vec<_>>(),
                &wanted,
                &format!("{device}: {body}"),
            );
        }
    }
}

#[test]
fn integer_vector_operators_wrap_in_each_lane() {
    type Model = fn(i64, i64) -> i64;
    let operators: [(&str, Model); 7] = [
        ("x + y - 3", |x, y| x + y - 3),
        ("x * y", i64::wrapping_mul),
        ("-x ^ ~y", |x, y| -x ^ !y),
        ("x >> 3 | y << 2", |x, y| x >> 3 | y << 2),
        ("x >> (y & 7)", |x, y| x >> (y & 7)),
        ("x < y ? x : y", i64::min),
        ("(x >= 5) & ~(y == x) ? x : 1", |x, y| if x >= 5 && y != x { x } else { 1 }),
    ];
    for (device, element) in itertools::iproduct!(DEVICES, [I8, U8, I16, U16, I32, U32]) {
        let (count, samples) = (element.lanes(), element.samples(2 * element.lanes()));
        let (xs, ys) = samples.split_at(count);
        let stores = itertools::join(
            (0..).zip(operators).map(|(at, (text, _))| {
                store(element, count, "c", at * count, &text.replace('y', "z"))
            }),
            "",
        );
        let source = format!(
            "void main(tensor a, tensor b, tensor c) {{ {} {} {stores} }}",
            load(element, count, "x", "a"),
            load(element, count, "z", "b")
        );
        let tensors = vec![
            Tensor::of(element, xs),
            Tensor::of(element, ys),
            Tensor::zeros(element, operators.len() * count),
        ];
        for (found, (text, model)) in
            run(device, &source, tensors, &[])[2].bits.chunks(count).zip(operators)
        {
            let wanted = xs.iter().zip(ys).map(|(&x, &y)| {
                model(x as i64, y as i64) as u32 & u32::MAX >> (32 - 8 * element.bytes)
            });
            assert_eq!(found, wanted.collect::<Vec<_>>(), "{device}: {text} on {}", element.name);
        }
    }
}

#[test]
fn predicates_leave_the_income_where_they_do_not_hold() {
    let source = "void main(tensor a, tensor b, int flag) {
        float64 x = v_f32_ld_tnsr_b(AT(0), a);
        bool256 is_positive = from_bool64(v_f32_cmp_grt_b(x, 0.0, 0, to_bool64((bool256){0})));
        v_f32_st_tnsr(AT(0), b, v_f32_mul_vb(x, 2, 0, x, to_bool64(is_positive), 1));
        v_f32_st_tnsr(AT(64), b, v_f32_add_b(x, 1, 0, 7, flag > 5, 0));
        v_f32_st_tnsr(AT(128), b, v_f32_sel_less_f32_b(x, 3, 1, x), 0, flag == 2);
    }";
    let xs = F32.samples(64);
    let models: [fn(f64) -> f64; 3] = [
        |x| x.min(2.0 * x).min(if x > 0.0 { x } else { 2.0 * x }),
        |_| 7.0,
        |x| if x < 3.0 { 1.0 } else { x },
    ];
    let wanted: Vec<_> =
        models.iter().flat_map(|model| xs.iter().map(move |&x| model(x))).collect();
    for device in DEVICES {
        let results = run(
            device,
            source,
            vec![Tensor::of(F32, &xs), Tensor::zeros(F32, 192)],
            &["--arg", "2"],
        );
        assert_same(&results[1].values(), &wanted, device);
    }
}

#[test]
fn more_values_than_registers_are_spilled() {
    let source = "void main(tensor t, int n) {
        int64 rows[60];
        int scalars[40];
        #pragma unroll 60
        for (int i = 0; i < 60; i++) rows[i] = v_i32_ld_tnsr_b(AT(i), t);
        #pragma unroll 40
        for (int i = 0; i < 40; i++) scalars[i] = n * (i + 2);
        for (int trip = 0; trip < n; trip++) {
            #pragma unroll 60
            for (int i = 0; i < 60; i++) rows[i] += rows[(i + 1) % 60] + scalars[i % 40]++;
        }
        v_i32_st_tnsr(AT(0), t, rows[0] + rows[31] + rows[59]);
    }";
    let lane = |lane: usize| {
        let (mut rows, mut scalars) = (
            (lane..lane + 60).collect::<Vec<_>>(),
            (0..40).map(|i| 3 * (i + 2)).collect::<Vec<_>>(),
        );
        for (_, i) in itertools::iproduct!(0..3, 0..60) {
            rows[i] += rows[(i + 1) % 60] + scalars[i % 40];
            scalars[i % 40] += 1;
        }
        (rows[0] + rows[31] + rows[59]) as f64
    };
    for device in DEVICES {
        let text = listing(device, source, &[]);
        assert!(text.contains("st_l_v") && text.contains("st_l "), "{text}");
        let results = run_listing(
            device,
            &text,
            vec![Tensor::of(I32, &(0..128).map(f64::from).collect::<Vec<_>>())],
            &["--arg", "3"],
        );
        assert_same(&results[0].values()[..64], &(0..64).map(lane).collect::<Vec<_>>(), device);
    }
}

#[test]
fn local_arrays_and_partial_accesses_work() {
    let source = "__local float64 kept[4];
    void main(tensor a, tensor b, int n) {
        for (int i = 0; i < n; i++) kept[i] = v_f32_ld_tnsr_b(AT(64 * i), a);
        v_f32_st_tnsr_partial(AT(0), b, kept[n - 1], 2, 1);
        v_f32_st_tnsr_partial(AT(3), b, v_f32_ld_tnsr_partial_b(AT(9), a, 0, 1, 0, kept[0]), 2, 0);
    }";
    for device in &DEVICES[1..] {
        let counting = Tensor::of(F32, &(0..256).map(f64::from).collect::<Vec<_>>());
        let results = run(device, source, vec![counting, Tensor::zeros(F32, 7)], &["--arg", "3"]);
        assert_same(&results[1].values(), &[129.0, 130.0, 131.0, 0.0, 9.0, 2.0, 0.0], device);
    }
}

#[test]
fn faults_are_named_at_their_line() {
    for (source, cause) in [
        ("void main() { v_f32_frobnicate(0, 1); }", "`v_f32_frobnicate` is not declared"),
        ("void main() { v_f32_madd_b(1, 2, 3); }", "it is on greco, gaudi2"),
        ("void main() { v_f32_add_b(1); }", "takes 2 to 6 arguments"),
        ("void main(int n) { v_f32_add_b(1, 2, n); }", "must be known"),
        ("void main(int n) { v_f32_st_tnsr((int5){0}, n, 1); }", "a tensor must be known"),
        ("void main() { v_f32_add_b(1, 2, 64); }", "switch 0x40"),
        ("int f(int n) { return n ? f(n - 1) : 0; } void main(int n) { f(n); }", "recursion"),
        ("void main(float64 x) {}", "a tensor or a scalar"),
        ("void main() { long long x = 1; }", "not supported"),
        ("void main() { float64 x = 1; x[3] = 2; }", "one lane"),
        ("void main() { __local float64 x[1000]; }", "does not fit"),
        ("void kernel() {}", "`main`"),
    ] {
        let error = refusal("gaudi", source);
        assert!(error.contains(cause) && error.contains("kernel.c:1:"), "{error}");
    }
}
