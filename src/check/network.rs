//! Checking a network.
