//! Networks of processes.
