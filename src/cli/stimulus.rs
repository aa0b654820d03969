//! The flags that choose the vectors of a test bench.

use std::path::PathBuf;

use crate::check::{Stimulus, Subject};
use crate::source::{Result, Sources};
use crate::vectors;

#[derive(clap::Args, Debug)]
#[command(next_help_heading = "Test vectors")]
pub(super) struct StimulusArgs {
    /// Apply the inputs in this file first
    #[arg(long, value_name = "FILE.vec", alias = "channels")]
    pub(super) vectors: Option<PathBuf>,
    /// How many corner and random vectors to make
    #[arg(long, value_name = "N", default_value_t = 256)]
    #[arg(value_parser = clap::value_parser!(u32).range(..=1_000_000))]
    pub(super) vector_count: u32,
    /// The seed of the random vectors
    #[arg(long, value_name = "N", default_value_t = 1)]
    pub(super) seed: u64,
}

impl StimulusArgs {
    pub(super) fn read(&self, subject: &Subject, respects_assertions: bool) -> Result<Stimulus> {
        let mut given = Vec::new();
        if let Some(path) = &self.vectors {
            let rows = vectors::read_rows(&*Sources::default().load(path)?, subject.reference())?;
            given.extend(rows.into_iter().map(|row| row.inputs));
        }
        Ok(Stimulus {
            given,
            count: self.vector_count as usize,
            seed: self.seed,
            respects_assertions,
        })
    }
}
