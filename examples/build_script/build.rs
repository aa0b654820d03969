//! Compiles a design to Verilog whenever the crate is built.

use std::path::PathBuf;

use bitkiln::{Design, PipelineOptions, ReadOptions, RtlOptions};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let design = Design::read("../xls/mac.ir", &ReadOptions::default())?;
    for file in design.source_files() {
        println!("cargo::rerun-if-changed={}", file.display());
    }
    for warning in design.warnings() {
        println!("cargo::warning={}", warning.message());
    }

    let mut pipeline = PipelineOptions::default();
    pipeline.stages = Some(2);
    let mut options = RtlOptions::default();
    options.pipeline = Some(pipeline);
    let rtl = design.into_rtl(&options)?;

    let folder = PathBuf::from(std::env::var("OUT_DIR")?);
    std::fs::write(folder.join("mac.sv"), rtl.text())?;
    Ok(())
}
