//! Nothing: the prover builds its own miter.
