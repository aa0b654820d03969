//! Compiling a systolic array of procs: a feeder, and a grid of multiply-accumulate cells.

use std::fmt::Write;

use bitkiln::{Design, PipelineOptions, ReadOptions, RtlOptions};
use criterion::{BenchmarkId, Criterion};
use itertools::iproduct;

/// A square array in which each cell is a proc of its own, as DSLX compiles one.
fn systolic_array(side: usize) -> String {
    let (mut channels, mut procs) = (String::new(), String::new());
    let mut feeder = "start = after_all()\ngot = receive(start, channel=edge)\n\
        after = tuple_index(got, index=0)\nwords = tuple_index(got, index=1)\n"
        .to_owned();
    writeln!(channels, "chan edge(bits[32][{}], ops=receive_only)", 2 * side).unwrap();
    for (row, column) in iproduct!(0..side, 0..side) {
        let cell = format!("{row}_{column}");
        let mut body = "start = after_all()\n".to_owned();
        let flows = [
            ("east", column, row, (row, column + 1)),
            ("south", row, side + column, (row + 1, column)),
        ];
        for (flow, position, word, (next_row, next_column)) in flows {
            let fifo = "fifo_depth=1, bypass=true, register_push_outputs=true";
            writeln!(channels, "chan {flow}_{cell}(bits[32], ops=send_receive, {fifo})").unwrap();
            writeln!(body, "{flow}_got = receive(start, channel={flow}_{cell})").unwrap();
            writeln!(body, "{flow} = tuple_index({flow}_got, index=1)").unwrap();
            if position + 1 < side {
                writeln!(
                    body,
                    "{flow}_on = send(start, {flow}, channel={flow}_{next_row}_{next_column})"
                )
                .unwrap();
            }
            if position == 0 {
                writeln!(feeder, "at{word} = literal(value=bits[16]:{word})").unwrap();
                writeln!(feeder, "word{word} = array_index(words, indices=[at{word}])").unwrap();
                writeln!(feeder, "put{word} = send(after, word{word}, channel={flow}_{cell})")
                    .unwrap();
            }
        }
        writeln!(channels, "chan sum_{cell}(bits[32], ops=send_only)").unwrap();
        writeln!(body, "product = umul(east, south)\nmore = add(sum, product)").unwrap();
        writeln!(body, "put = send(start, more, channel=sum_{cell})\nnext (more)").unwrap();
        writeln!(procs, "proc cell_{cell}(sum: bits[32], init={{0}}) {{\n{body}}}").unwrap();
    }
    format!("package array\n{channels}{procs}top proc feeder() {{\n{feeder}}}\n")
}

fn compile(text: &str, stages: Option<u32>) -> usize {
    let (mut pipeline, mut options) = (PipelineOptions::default(), RtlOptions::default());
    (pipeline.stages, pipeline.reset) = (stages, Some("rst".to_owned()));
    options.pipeline = Some(pipeline);
    let design = Design::parse("array.ir", text, &ReadOptions::default()).unwrap();
    design.into_rtl(&options).unwrap().text().len()
}

fn procs(criterion: &mut Criterion) {
    let mut group = criterion.benchmark_group("systolic");
    group.sample_size(10).sampling_mode(criterion::SamplingMode::Flat);
    for (side, stages) in [(4, None), (4, Some(3)), (32, None)] {
        let text = systolic_array(side);
        let id = BenchmarkId::new(
            format!("{} procs", side * side + 1),
            format!("stages {}", stages.unwrap_or(1)),
        );
        group.bench_function(id, |bencher| bencher.iter(|| compile(&text, stages)));
    }
    group.finish();
}

fn main() {
    procs(&mut Criterion::default().configure_from_args());
}
