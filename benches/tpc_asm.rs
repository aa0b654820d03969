//! Bundles a second through the assembler and the disassembler, at two sizes ten times apart.

use bitkiln::tpc::Target;
use criterion::{BenchmarkId, Criterion, Throughput};

/// Bundles with two, three and four slots in use, in turn.
fn listing(bundles: usize) -> String {
    String::from_iter((0..bundles).map(|at| {
        let (a, b, c) = (at % 27, at % 23, at % 19);
        let (scalar, vector) =
            (format!("add.i32 S{a}, S{b}, S{c}"), format!("mac.f32 V{a}, V{b}, V{c}"));
        match at % 3 {
            0 => format!("nop; add.i32 S{a}, S{b}, {at:#x}; {vector}; nop\n"),
            1 => format!("ld_l S{c}, S{b}; {scalar}; {vector}; nop\n"),
            _ => format!("ld_l S{c}, S{b}; {scalar}; {vector}; st_l S{a}, S{c}\n"),
        }
    }))
}

fn assemble(criterion: &mut Criterion) {
    let gaudi = Target::load("gaudi", None).expect("a built-in device");
    let mut group = criterion.benchmark_group("tpc");
    group.sample_size(10).sampling_mode(criterion::SamplingMode::Flat);
    for bundles in [20_000, 200_000] {
        let text = listing(bundles);
        let code = gaudi.assemble("bench.s", &text).expect("a valid listing");
        group.throughput(Throughput::Elements(bundles as u64));
        group.bench_function(BenchmarkId::new("asm", bundles), |bencher| {
            bencher.iter(|| gaudi.assemble("bench.s", &text))
        });
        group.bench_function(BenchmarkId::new("disasm", bundles), |bencher| {
            bencher.iter(|| gaudi.disassemble(&code))
        });
    }
    group.finish();
}

fn main() {
    assemble(&mut Criterion::default().configure_from_args());
}
