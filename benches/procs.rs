//! Networks of procs.

fn main() {}
