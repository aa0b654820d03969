//! The files that this process has read: no command may overwrite one, and a depfile lists them.
//!
//! Every file comes in through `read_bytes`, so no reader can forget to say what it opened.

use std::path::{Path, PathBuf};
use std::sync::{Mutex, OnceLock, PoisonError};

use indexmap::IndexSet;

/// Unset in the library, where a long-lived program would only see the list grow.
static READS: OnceLock<Mutex<IndexSet<PathBuf>>> = OnceLock::new();

/// From now on, remembers each file that is read.
pub(crate) fn start_recording_reads() {
    READS.get_or_init(Mutex::default);
}

pub(super) fn record(path: &Path) {
    if let Some(reads) = READS.get() {
        reads.lock().unwrap_or_else(PoisonError::into_inner).insert(path.to_owned());
    }
}

/// The paths as they were given, in the order of reading. Standard input is `-`.
pub(crate) fn files_read() -> Vec<PathBuf> {
    let Some(reads) = READS.get() else { return Vec::new() };
    reads.lock().unwrap_or_else(PoisonError::into_inner).iter().cloned().collect()
}
