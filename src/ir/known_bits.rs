//! known_bits
