//! Test benches.
