//! What every part of the simulator shares: who is running, and how it can fail.

/// The error is the cause alone; the caller adds the bundle.
pub(super) type Outcome<T = ()> = Result<T, String>;

pub(super) fn unmodelled<T>(what: impl std::fmt::Display) -> Outcome<T> {
    Err(format!("the simulator does not model {what}"))
}

/// One execution of one instruction.
#[derive(Clone, Copy)]
pub(super) struct Issue {
    pub(super) cycle: u64,
    pub(super) bundle: usize,
    /// Its place among the bundle's operations.
    pub(super) operation: usize,
}
