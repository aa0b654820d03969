//! Fixed-point values.
