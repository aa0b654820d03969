//! Moved to `technology`.
