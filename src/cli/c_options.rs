//! The flags of the C front end.

#[derive(clap::Args, Debug)]
#[command(next_help_heading = "C options")]
pub(super) struct CArgs {}

impl CArgs {
    pub(super) fn options(&self) -> crate::COptions {
        crate::COptions::default()
    }
}
