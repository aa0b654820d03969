//! The TPC commands, from the outside.

mod asm;
mod builtins;
mod cast;
#[path = "../common/mod.rs"]
mod common;
mod conversions;
mod intrinsics;
mod kernel;
mod language;
mod numbers;
mod pipelining;
mod pointers;
mod rules;
mod run;
mod special;

/// The devices that are built in.
const DEVICES: [&str; 5] = ["goya", "gaudi", "gaudib", "greco", "gaudi2"];
