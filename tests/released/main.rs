//! The two promises: what was released keeps working, and what users stored keeps opening.
//!
//! Add to these tests, but change none of them, nor a file of `v1/`: those are as released.

#[path = "../common/mod.rs"]
mod common;
mod flags;
mod formats;
mod library;
