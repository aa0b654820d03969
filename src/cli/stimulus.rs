//! The flags that choose the vectors of a test bench.

use std::path::PathBuf;

use crate::CheckOptions;

#[derive(clap::Args, Clone, Debug)]
#[command(next_help_heading = "Test vectors")]
pub(super) struct StimulusArgs {
    /// Apply the rows of this file first; the outputs that it states must be right
    #[arg(long, value_name = "FILE.vec", alias = "channels")]
    vectors: Option<PathBuf>,
    /// How many corner and random vectors to make
    #[arg(long, value_name = "N", default_value_t = CheckOptions::default().vector_count)]
    #[arg(value_parser = clap::value_parser!(u32).range(..=1_000_000))]
    vector_count: u32,
    /// The seed of the random vectors
    #[arg(long, value_name = "N", default_value_t = CheckOptions::default().seed)]
    seed: u64,
}

impl StimulusArgs {
    pub(super) fn options(&self) -> CheckOptions {
        let StimulusArgs { vectors, vector_count, seed } = self.clone();
        CheckOptions { vectors, vector_count, seed, ..CheckOptions::default() }
    }
}
