//! Reading text, positions in it, and diagnostics that point at them.

mod data;
mod decode;
mod diagnostic;
mod file;
mod language;
mod origins;
mod reads;
mod sources;

pub(crate) use data::DataDir;
pub use diagnostic::{Diagnostic, Error, Location, Result, Severity};
pub(crate) use file::{SourceFile, Span, base_name, read_bytes};
pub use language::Language;
pub(crate) use origins::Origins;
pub(crate) use reads::{files_read, start_recording_reads};
pub(crate) use sources::Sources;
