//! Channel files.
