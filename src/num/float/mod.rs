//! Small floats.
