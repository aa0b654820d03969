//! Builds a two-stage pipeline with the typed builder, and prints its SystemVerilog.
//!
//! Run it with `cargo run --example typed_builder`.

use bitkiln::arith::hwarith::{self, Type};
use bitkiln::{Builder, PipelineOptions, RtlOptions};

fn main() -> bitkiln::Result<()> {
    let mut builder = Builder::new("weigh");
    let sample = hwarith::input(&mut builder, "sample", Type::signed(6));
    let weight = hwarith::input(&mut builder, "weight", Type::unsigned(4));
    let bias = hwarith::input(&mut builder, "bias", Type::signed(8));
    let product = hwarith::mul(&mut builder, sample, weight);
    let sum = hwarith::add(&mut builder, product, bias);
    println!("// The product is {} and the sum is {}.", product.ty(), sum.ty());
    hwarith::output(&mut builder, "sum", sum);

    let mut pipeline = PipelineOptions::default();
    pipeline.stages = Some(2);
    let mut options = RtlOptions::default();
    options.pipeline = Some(pipeline);
    print!("{}", builder.finish()?.into_rtl(&options)?.text());
    Ok(())
}
