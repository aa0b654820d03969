//! Proofs of netlists.
