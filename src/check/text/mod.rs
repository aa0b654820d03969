//! Reads the ports and the drivers of preprocessed Verilog, whatever templates laid it out.
//!
//! A simulator cannot show these: it turns a driven input into an `inout`, and merges two drivers
//! that agree. This reader runs on text that a simulator has accepted, and passes over what does
//! not declare a port or drive a net.

mod cursor;
mod items;
mod outline;
mod statements;

pub(super) use items::read_modules;
pub(super) use outline::{ModuleText, Name, PortText, Target};
