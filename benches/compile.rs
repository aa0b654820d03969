//! Compile time for each front end and for awkward shapes, at two sizes ten times apart.

mod generate;

use criterion::{BenchmarkId, Criterion, Throughput};

type Generator = fn(usize) -> String;

const SHAPES: [(&str, Generator); 12] = [
    ("datapath.ir", generate::xls),
    ("datapath.mlir", generate::mlir),
    ("datapath.c", generate::c),
    ("chain.mlir", generate::chain),
    ("many_operands.mlir", generate::many_operands),
    ("many_modules.mlir", generate::many_modules),
    ("wide_values.mlir", generate::wide_values),
    ("loop_with_break.c", generate::loop_with_break),
    ("array_updates.c", generate::c_array_updates),
    ("array_updates.ir", generate::xls_array_updates),
    ("array_slice.ir", generate::array_slice),
    ("registers_with_ports.mlir", generate::registers_with_ports),
];

fn compile(criterion: &mut Criterion) {
    let mut group = criterion.benchmark_group("compile");
    group.sample_size(10).sampling_mode(criterion::SamplingMode::Flat);
    for ((name, generator), size) in itertools::iproduct!(SHAPES, [20_000, 200_000]) {
        let text = generator(size);
        group.throughput(Throughput::Elements(size as u64));
        group.bench_function(BenchmarkId::new(name, size), |bencher| {
            bencher.iter(|| generate::compile(name, &text, None))
        });
    }
    group.finish();
}

fn main() {
    compile(&mut Criterion::default().configure_from_args());
}
