//! `ap_int`, `ap_fixed`, `ac_int` and `ac_fixed`, against a model in plain integers.

use itertools::{Itertools, iproduct};

use crate::support::{evaluate, run_file};

const QUANTISATIONS: [&str; 8] =
    ["TRN", "TRN_ZERO", "RND", "RND_ZERO", "RND_MIN_INF", "RND_INF", "RND_CONV", "RND_CONV_ODD"];
const OVERFLOWS: [&str; 4] = ["WRAP", "SAT", "SAT_ZERO", "SAT_SYM"];

/// `value` as an integer of four bits.
fn fit(value: f64, quantisation: &str, overflow: &str, signed: bool) -> u128 {
    let (down, up) = (value.floor(), value.ceil());
    let tie_goes_up = match quantisation {
        "RND_ZERO" => value < 0.0,
        "RND_INF" => value > 0.0,
        "RND_CONV" => up % 2.0 == 0.0,
        "RND_CONV_ODD" => up % 2.0 != 0.0,
        other => other == "RND",
    };
    let rounded = match quantisation {
        "TRN" => down,
        "TRN_ZERO" => value.trunc(),
        _ if (value - value.trunc()).abs() != 0.5 => value.round(),
        _ if tie_goes_up => up,
        _ => down,
    } as i128;
    let (least, greatest) = if signed { (-8, 7) } else { (0, 15) };
    let limited = match overflow {
        "SAT" => rounded.clamp(least, greatest),
        "SAT_SYM" => rounded.clamp(least.max(-greatest), greatest),
        "SAT_ZERO" if !(least..=greatest).contains(&rounded) => 0,
        _ => rounded,
    };
    limited as u128 & 15
}

/// Converts each input to every mode of a vendor, with one bit after the point.
fn assert_modes(vendor: &str, source: &str, inputs: &[(u32, f64)]) {
    let quantisations = &QUANTISATIONS[..if vendor == "AP" { 7 } else { 8 }];
    let modes = iproduct!(quantisations, OVERFLOWS, [true, false]).collect_vec();
    let outputs = modes.iter().enumerate().map(|(at, (quantisation, overflow, signed))| {
        let modes = format!("{vendor}_{quantisation}, {vendor}_{overflow}");
        match (vendor, signed) {
            ("AP", true) => format!("ap_fixed<4, 3, {modes}> &y{at}"),
            ("AP", false) => format!("ap_ufixed<4, 3, {modes}> &y{at}"),
            _ => format!("ac_fixed<4, 3, {signed}, {modes}> &y{at}"),
        }
    });
    let body = (0..modes.len()).map(|at| format!("y{at} = x;")).join(" ");
    let text = format!(
        "#include <ap_fixed.h>\n#include <ac_fixed.h>\nvoid f({source} x, {}) {{ {body} }}",
        outputs.format(", ")
    );
    let rows = evaluate("f.cpp", &text, inputs.iter().map(|(bits, _)| format!("{bits:x}")));
    for (&(_, value), row) in inputs.iter().zip_eq(rows) {
        for (&(quantisation, overflow, signed), found) in modes.iter().zip_eq(row) {
            assert_eq!(
                found,
                fit(2.0 * value, quantisation, overflow, signed),
                "{value} {quantisation} {overflow} {signed}"
            );
        }
    }
}

#[test]
fn every_mode_is_right_for_every_fixed_point_input() {
    let inputs = (0..256u32).map(|bits| (bits, f64::from(bits as i8) / 8.0)).collect_vec();
    assert_modes("AP", "ap_fixed<8, 5>", &inputs);
    assert_modes("AC", "ac_fixed<8, 5, true>", &inputs);
}

#[test]
fn every_mode_is_right_for_floats_of_any_size() {
    let sizes = [
        0.0,
        1e-40,
        1e-9,
        0.25,
        0.250_000_03,
        0.75,
        3.5,
        3.75,
        4.25,
        7.75,
        8.0,
        64.0,
        128.5,
        1_000_003.0,
        1e30f32,
    ];
    let inputs = iproduct!(sizes, [1.0, -1.0])
        .map(|(size, sign)| ((size * sign).to_bits(), f64::from(size * sign)));
    assert_modes("AP", "float", &inputs.collect_vec());
}

#[test]
fn operators_lose_nothing() {
    let text = "#include <ap_fixed.h>
        typedef ap_fixed<32, 24> wide;
        void f(ap_fixed<4, 2> a, ap_ufixed<3, 2> b, wide &p, wide &q, wide &r, wide &s, wide &t, wide &u) {
          p = a + b; q = b - a; r = a * b; s = b == 0 ? wide(0) : wide(a / b); t = -a; u = a < b;
        }";
    let inputs = iproduct!(-8..8i32, 0..8i32).collect_vec();
    let rows = evaluate("f.cpp", text, inputs.iter().map(|(a, b)| format!("{:x} {b:x}", a & 15)));
    for (&(a, b), row) in inputs.iter().zip_eq(rows) {
        let (a, b) = (f64::from(a) / 4.0, f64::from(b) / 2.0);
        let quotient = if b == 0.0 { 0.0 } else { (a / b * 4.0).trunc() / 4.0 };
        let expected = [a + b, b - a, a * b, quotient, -a, u8::from(a < b).into()];
        assert_eq!(row, expected.map(|value| u128::from((value * 256.0) as i32 as u32)), "{a} {b}");
    }
}

#[test]
fn ranges_with_any_bounds_read_and_write_their_bits() {
    let text = "#include <ap_int.h>
        ap_uint<8> f(ap_uint<8> x, ap_uint<3> high, ap_uint<3> low, ap_uint<8> &edited, ap_uint<6> &joined) {
          edited = x;
          edited(high, low) = 0x35;
          joined = (x(2 * low[0] + 3, 2 * low[0]), x(0, 1));
          return x.range(high, low);
        }";
    let inputs = iproduct!([0xb4u32, 0x4d], 0..8u32, 0..8u32).collect_vec();
    let rows =
        evaluate("f.cpp", text, inputs.iter().map(|(x, high, low)| format!("{x:x} {high} {low}")));
    for (&(x, high, low), row) in inputs.iter().zip_eq(rows) {
        let positions =
            (0..=high.abs_diff(low)).map(|at| (at, if high >= low { low + at } else { low - at }));
        let read = positions.clone().map(|(at, position)| (x >> position & 1) << at).sum();
        let edited = positions
            .fold(x, |bits, (at, position)| bits & !(1 << position) | (0x35 >> at & 1) << position);
        let joined = (x >> (2 * (low & 1)) & 15) << 2 | (x & 1) << 1 | x >> 1 & 1;
        assert_eq!(row, [read, edited, joined].map(u128::from), "{x} {high} {low}");
    }
}

#[test]
fn methods_and_result_types_follow_each_vendor() {
    for (expression, expected) in [
        ("ap_fixed<8, 4>(-2.5).to_int()", -2),
        ("ac_fixed<8, 4>(-2.5).to_int()", -3),
        ("~ap_uint<4>(1)", 14),
        ("~ac_int<4, false>(1)", -2),
        ("ac_int<8>(-16).slc<4>(4)", -1),
        ("ap_int<8>(-16).range(7, 4)", 15),
        ("ap_int<8>(-16).range(7, 4).and_reduce()", 1),
        ("ap_uint<8>(6) << -1", 3),
        ("ap_uint<32>(~0u) > -1", 0),
        ("ac_int<32, false>(~0u) > -1", 1),
        ("ap_uint<12>(\"0x1f\").countLeadingZeros()", 7),
        ("ac_int<8>(-3).leading_sign()", 5),
        ("decltype(ap_uint<9>() + 1)::width", 33),
        ("decltype(ac_fixed<8, 3>() / ac_fixed<7, 5, false>())::i_width", 5),
        ("ac::log2_ceil<17>::val + sizeof(ap_int<17>)", 9),
        ("width_of(ap_uint<3>() * ap_uint<4>())", 7),
    ] {
        let text = format!(
            "#include <ap_int.h>\n#include <ac_int.h>\ntemplate <int W> int width_of(ap_uint<W>) {{ return W; }}\n\
             int f(int) {{ return {expression}; }}"
        );
        assert_eq!(
            run_file("f.cpp", "eval", &text, &["--input", "0"]).success().trim(),
            expected.to_string(),
            "{expression}"
        );
    }
}

#[test]
fn errors_name_the_users_line_and_type() {
    for (body, words) in [
        ("return x * 0.5;", "`sample_t (ap_fixed<12, 2, AP_RND>)` and `double`"),
        ("return x.slc<2>(0);", "has no method `slc"),
        ("return x[12];", "outside the 12 bits"),
        ("ap_int<0> none; return x;", "at least 1"),
        ("hls::stream<int> items; return x;", "state machine"),
        ("return sin(x.to_double());", "`sin` is supported only on constants"),
    ] {
        let text = format!(
            "#include <ap_fixed.h>\n#include <hls_stream.h>\ntypedef ap_fixed<12, 2, AP_RND> sample_t;\nsample_t f(sample_t x) {{\n{body}\n}}"
        );
        let error = run_file("f.cpp", "rtl", &text, &[]).failure();
        assert!(error.contains("f.cpp:5:") && error.contains(words), "{body}\n{error}");
    }
}

#[test]
fn the_member_types_of_results_have_the_widths_of_the_manual() {
    let text = "#include <ac_fixed.h>
        #include <type_traits>
        #define SAME(...) static_assert(std::is_same<__VA_ARGS__>::value, #__VA_ARGS__);
        typedef ac_int<8, false> Byte;
        typedef ac_fixed<10, 4, true, AC_RND, AC_SAT> Sample;
        SAME(Byte::rt<5, true>::plus, ac_int<10, true>)
        SAME(Byte::rt<5, true>::mod, ac_int<5, false>)
        SAME(Byte::rt_T<short>::mult, ac_int<24, true>)
        SAME(Byte::rt_T<Sample>::minus, ac_fixed<16, 10, true>)
        SAME(Byte::rt_unary::neg, ac_int<9, true>)
        SAME(Byte::rt_unary::set<5>::sum, ac_int<11, false>)
        SAME(Sample::rt<6, 1, false>::div, ac_fixed<15, 9, true>)
        SAME(Sample::rt_T<Byte>::logic, ac_fixed<15, 9, true>)
        SAME(Sample::rt_T<Byte>::arg1, ac_fixed<10, 4, true>)
        SAME(Sample::rt_unary::mag, ac_fixed<11, 5, false>)
        SAME(Sample::rt_unary::mag_sqr, ac_fixed<19, 7, false>)
        SAME(Sample::rt_unary::leading_sign, ac_int<4, false>)
        SAME(ac::rt_2T<int, Byte>::plus, ac_int<33, true>)
        SAME(ac::rt_2T<short, unsigned char>::plus, int)
        static_assert(Sample::rt<6, 1, false>::mult_w == 16, \"\");
        struct Limits { int set, rt; };
        template <int N, class T> typename T::rt_unary::template set<N>::sum total(T (&terms)[N]) {
          typename T::rt_unary::template set<N>::sum sum = 0;
          for (T term : terms) sum += term;
          return sum;
        }
        int f(Byte x) {
          Byte terms[3] = {x, x, x};
          Limits limits = {1, 2};
          return total(terms) + (limits.set < 2) + (limits.rt < 1);
        }";
    assert_eq!(evaluate("f.cpp", text, ["ff".to_owned()]), [[766]]);
}

#[test]
fn the_numbers_of_xlscc_are_read_and_its_channels_are_named() {
    let text = "#include \"/xls_builtin.h\"
        #include \"xls_fixed.h\"
        template <int W, bool S = true> using ac_int = XlsInt<W, S>;
        #pragma hls_top
        ac_int<9, false> f(XlsFixed<8, 6, false, ac_datatypes::AC_RND> x) {
          XlsFixed<4, 4, false, ac_datatypes::AC_RND, ac_datatypes::AC_SAT> rounded = x;
          return rounded.to_int() + 16 * x.clz();
        }";
    let rows = ["00", "06", "ff"].map(str::to_owned);
    assert_eq!(evaluate("f.cc", text, rows), [[128], [82], [15]]);
    let block = "void f(__xls_channel<int, __xls_channel_dir_In> &in) { in.read(); }";
    for header in ["", "#include <xls_int.h>\n"] {
        let error = run_file("f.cc", "rtl", &format!("{header}{block}"), &[]).failure();
        assert!(error.contains("`__xls_channel`") && error.contains("state machine"), "{error}");
    }
}
