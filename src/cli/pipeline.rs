//! The flags that ask for a pipeline.

#[derive(clap::Args, Debug)]
#[command(next_help_heading = "Pipelining")]
pub(super) struct PipelineArgs {}

impl PipelineArgs {
    /// Sets what these flags decide in the options of `rtl`.
    pub(super) fn apply(&self, _options: &mut crate::RtlOptions) {}

    /// The files that `--report` names.
    pub(super) fn reports(&self) -> &[std::path::PathBuf] {
        &[]
    }
}
