//! Compiling 100,000 ops with and without a pipeline: the difference is the scheduler's.

mod generate;

use criterion::{BenchmarkId, Criterion};

fn schedule(criterion: &mut Criterion) {
    let mut group = criterion.benchmark_group("schedule");
    group.sample_size(10).sampling_mode(criterion::SamplingMode::Flat);
    let text = generate::mlir(100_000);
    for stages in [None, Some(4), Some(32), Some(256)] {
        group.bench_function(BenchmarkId::new("stages", stages.unwrap_or(0)), |bencher| {
            bencher.iter(|| generate::compile("datapath.mlir", &text, stages))
        });
    }
    group.finish();
}

fn main() {
    schedule(&mut Criterion::default().configure_from_args());
}
