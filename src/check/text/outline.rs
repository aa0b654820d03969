//! What is kept of a module's text: its ports, and what drives its nets.

use std::ops::{Range, RangeInclusive};

/// A name, without the backslash of an escaped one, and where it stands.
#[derive(Clone, Debug)]
pub(in crate::check) struct Name<'a> {
    pub text: &'a str,
    pub place: Range<usize>,
}

#[derive(Debug)]
pub(in crate::check) struct ModuleText<'a> {
    pub name: Name<'a>,
    pub ports: Vec<PortText<'a>>,
    /// Each assignment, process and gate, as what it writes.
    pub drivers: Vec<Vec<Target<'a>>>,
    pub connections: Vec<Connection<'a>>,
}

#[derive(Debug)]
pub(in crate::check) struct PortText<'a> {
    pub name: Name<'a>,
    /// `input`, `output` or `inout`.
    pub direction: &'a str,
}

/// Bits of a net that are written.
#[derive(Clone, Debug)]
pub(in crate::check) struct Target<'a> {
    pub net: Name<'a>,
    pub bits: RangeInclusive<u64>,
}

impl<'a> Target<'a> {
    /// Every bit of a net.
    pub fn whole(net: Name<'a>) -> Target<'a> {
        Target { net, bits: 0..=u64::MAX }
    }
}

/// What an instance drives if this port of its module is an output.
#[derive(Debug)]
pub(in crate::check) struct Connection<'a> {
    pub module: &'a str,
    /// The port's name, unless it is connected by `position`.
    pub port: Option<&'a str>,
    pub position: usize,
    pub targets: Vec<Target<'a>>,
}
