//! Reads the ports and the drivers of preprocessed Verilog, whatever templates laid it out.
//!
//! A simulator cannot show these: it turns a driven input into an `inout`, and merges two drivers
//! that agree. This reader runs on text that a simulator has accepted, and passes over what does
//! not declare a port or drive a net.

mod cursor;
mod items;
mod statements;

use std::ops::{Range, RangeInclusive};

pub(super) use items::read_modules;

/// A name, without the backslash of an escaped one, and where it stands.
#[derive(Clone, Debug)]
pub(super) struct Name<'a> {
    pub(super) text: &'a str,
    pub(super) place: Range<usize>,
}

#[derive(Debug)]
pub(super) struct ModuleText<'a> {
    pub(super) name: Name<'a>,
    pub(super) ports: Vec<PortText<'a>>,
    /// Each assignment, process and gate, as what it writes.
    pub(super) drivers: Vec<Vec<Target<'a>>>,
    pub(super) connections: Vec<Connection<'a>>,
}

#[derive(Debug)]
pub(super) struct PortText<'a> {
    pub(super) name: Name<'a>,
    /// `input`, `output` or `inout`.
    pub(super) direction: &'a str,
}

/// Bits of a net that are written.
#[derive(Clone, Debug)]
pub(super) struct Target<'a> {
    pub(super) net: Name<'a>,
    pub(super) bits: RangeInclusive<u64>,
}

/// What an instance drives if this port of its module is an output.
#[derive(Debug)]
pub(super) struct Connection<'a> {
    pub(super) module: &'a str,
    /// The port's name, unless it is connected by `position`.
    pub(super) port: Option<&'a str>,
    pub(super) position: usize,
    pub(super) targets: Vec<Target<'a>>,
}
