//! Options that every subcommand takes.

use std::path::PathBuf;

use itertools::Itertools;

use crate::Limits;
use crate::source::Diagnostic;

#[derive(clap::ValueEnum, Clone, Copy, Debug, PartialEq, Eq)]
enum MessageFormat {
    Human,
    Json,
}

#[derive(clap::Args, Debug)]
#[command(next_help_heading = "General options")]
pub(super) struct Context {
    /// A folder whose tables override or add to the built-in `targets`
    #[arg(long, global = true, value_name = "DIR")]
    pub(super) targets: Option<PathBuf>,
    /// How errors and warnings are printed; JSON is one object a line
    #[arg(long, global = true, value_enum, value_name = "FORMAT", default_value = "human")]
    message_format: MessageFormat,
    /// The most bits in one value
    #[arg(long, global = true, value_name = "N", hide_short_help = true, default_value_t = Limits::default().width)]
    max_width: u64,
    /// The deepest nesting of types, expressions, statements, includes and calls
    #[arg(long, global = true, value_name = "N", hide_short_help = true, default_value_t = Limits::default().nesting)]
    max_nesting: u64,
    /// The most iterations of one unrolled loop
    #[arg(long, global = true, value_name = "N", hide_short_help = true, default_value_t = Limits::default().unroll)]
    max_unroll: u64,
    /// The most tokens from macros, and the most inlined calls
    #[arg(long, global = true, value_name = "N", hide_short_help = true, default_value_t = Limits::default().expansion)]
    max_expansion: u64,
    /// The most operations in one design
    #[arg(long, global = true, value_name = "N", hide_short_help = true, default_value_t = Limits::default().nodes)]
    max_nodes: u64,
}

impl Context {
    pub(super) fn limits(&self) -> Limits {
        Limits {
            width: self.max_width,
            nesting: self.max_nesting,
            unroll: self.max_unroll,
            expansion: self.max_expansion,
            nodes: self.max_nodes,
        }
    }

    /// Prints an error or a warning on standard error.
    pub(super) fn report(&self, diagnostic: &Diagnostic) {
        let text = match self.message_format {
            MessageFormat::Human => diagnostic.to_string(),
            MessageFormat::Json => diagnostic.to_json(),
        };
        super::progress::note(&text);
    }
}

/// Whether the arguments ask for messages in JSON. It works on a call that does not parse.
pub(super) fn asks_for_json() -> bool {
    std::env::args_os().tuple_windows().any(|(before, word)| {
        word == "--message-format=json" || before == "--message-format" && word == "json"
    })
}
