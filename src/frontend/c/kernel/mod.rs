//! TPC-C to the kernel IR.
