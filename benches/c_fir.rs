//! From C to SystemVerilog: filters of 256 taps, and loops over long arrays.

mod generate;

use criterion::{BenchmarkId, Criterion};

const FILTER: &str = "
static const _Fract taps[256] = {TAPS};
_Sat _Fract fir(const _Fract samples[256]) {
  _Accum sum = 0;
  for (int i = 0; i < 256; i++) sum += samples[i] * taps[i];
  return sum;
}";

const AP_FILTER: &str = "
#include <ap_fixed.h>
static const ap_fixed<16, 1> taps[256] = {TAPS};
ap_fixed<16, 1, AP_TRN, AP_SAT> fir(const ap_fixed<16, 1> samples[256]) {
  ap_fixed<32, 17> sum = 0;
  for (int i = 0; i < 256; i++) sum += samples[i] * taps[i];
  return sum;
}";

/// Bodies of a loop over `i` whose time must grow in proportion to its length.
const LOOP_BODIES: [(&str, &str); 3] = [
    ("break", "if (!x[i]) break; y[i] = x[i];"),
    ("guarded_update", "if (x[i] & 1) y[i] = x[i];"),
    ("indexed_update", "y[i & ~1 | x[i] & 1] = x[i];"),
];

fn filters(criterion: &mut Criterion) {
    let sinc = |tap: i32| (f64::from(tap) - 127.5).sin() / (f64::from(tap) - 127.5) / 2.0;
    for (name, file, text, suffix) in
        [("fir", "fir.c", FILTER, "r"), ("ap_fir", "fir.cpp", AP_FILTER, "")]
    {
        let taps: String = (0..256).map(|tap| format!("{:.6}{suffix}, ", sinc(tap))).collect();
        let text = text.replace("TAPS", &taps);
        criterion
            .bench_function(name, |bencher| bencher.iter(|| generate::compile(file, &text, None)));
    }
}

fn long_loops(criterion: &mut Criterion) {
    let mut group = criterion.benchmark_group("loop");
    group.sample_size(10);
    for (name, body) in LOOP_BODIES {
        for length in [1024, 4096] {
            let text = format!(
                "void f(const unsigned char x[{length}], unsigned char y[{length}]) {{
                   for (int i = 0; i < {length}; i++) {{ {body} }}
                 }}"
            );
            group.bench_function(BenchmarkId::new(name, length), |bencher| {
                bencher.iter(|| generate::compile("f.c", &text, None))
            });
        }
    }
}

fn main() {
    let mut criterion = Criterion::default().configure_from_args();
    filters(&mut criterion);
    long_loops(&mut criterion);
}
