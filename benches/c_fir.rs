//! A fixed-point filter of 256 taps, from C with a loop to SystemVerilog.

mod generate;

use criterion::Criterion;

const FILTER: &str = "
_Sat _Fract fir(const _Fract samples[256]) {
  _Accum sum = 0;
  for (int i = 0; i < 256; i++) sum += samples[i] * taps[i];
  return sum;
}";

fn fir(criterion: &mut Criterion) {
    let sinc = |tap: i32| (f64::from(tap) - 127.5).sin() / (f64::from(tap) - 127.5) / 2.0;
    let taps = String::from_iter((0..256).map(|tap| format!("{:.6}r, ", sinc(tap))));
    let text = format!("static const _Fract taps[256] = {{{taps}}};{FILTER}");
    criterion.bench_function("fir", |it| it.iter(|| generate::compile("fir.c", &text, None)));
}

fn main() {
    fir(&mut Criterion::default().configure_from_args());
}
