//! What a user can ask of the channels of a network of procs.

use std::str::FromStr;

use crate::ir::Direction;

/// A RAM's latency takes a register for each cycle.
const LONGEST_LATENCY: u32 = 1024;

#[derive(Clone, Debug)]
pub(crate) struct ChannelOptions {
    /// What follows a streaming channel's name in the names of its ports.
    pub(crate) data_suffix: String,
    pub(crate) valid_suffix: String,
    pub(crate) ready_suffix: String,
    /// Whether the registers at the ports are for single values too.
    pub(crate) flop_single_values: bool,
    /// Whether those registers stand at both ends of each channel of a package, as in XLS. A
    /// network may need the room that they give.
    pub(crate) flop_package_channels: bool,
    pub(crate) idle_output: bool,
    /// The depth of a channel that gives none.
    pub(crate) fifo_depth: Option<u32>,
    /// The user's modules for FIFOs with data, and with none.
    pub(crate) fifo_module: Option<String>,
    pub(crate) nodata_fifo_module: Option<String>,
    pub(crate) io_constraints: Vec<IoConstraint>,
    pub(crate) rams: Vec<Ram>,
    /// Whether the module is to have no clock.
    pub(crate) is_combinational: bool,
}

impl Default for ChannelOptions {
    fn default() -> ChannelOptions {
        ChannelOptions {
            data_suffix: String::new(),
            valid_suffix: "_vld".to_owned(),
            ready_suffix: "_rdy".to_owned(),
            flop_single_values: true,
            flop_package_channels: false,
            idle_output: false,
            fifo_depth: None,
            fifo_module: None,
            nodata_fifo_module: None,
            io_constraints: Vec::new(),
            rams: Vec::new(),
            is_combinational: false,
        }
    }
}

impl ChannelOptions {
    /// The user's module for FIFOs of a width.
    pub(crate) fn fifo_module_for(&self, width: u32) -> Option<&str> {
        if width > 0 { self.fifo_module.as_deref() } else { self.nodata_fifo_module.as_deref() }
    }
}

/// The sends on a channel, or its receives.
#[derive(Clone, Debug)]
pub(crate) struct Operations {
    pub(crate) channel: String,
    pub(crate) direction: Direction,
}

/// Within a proc, each of `to` comes between `least` and `most` stages after each of `from`.
#[derive(Clone, Debug)]
pub(crate) struct IoConstraint {
    pub(crate) from: Operations,
    pub(crate) to: Operations,
    pub(crate) least: Option<i16>,
    pub(crate) most: Option<i16>,
}

impl FromStr for IoConstraint {
    type Err = String;

    fn from_str(text: &str) -> Result<IoConstraint, String> {
        let [from, from_kind, to, to_kind, least, most] = *text.split(':').collect::<Vec<_>>()
        else {
            return Err("a constraint looks like `request:send:reply:recv:2:2`".to_owned());
        };
        let operations = |channel: &str, kind| {
            let direction = match kind {
                "send" => Direction::Output,
                "recv" => Direction::Input,
                _ => return Err(format!("expected `send` or `recv`, found `{kind}`")),
            };
            Ok(Operations { channel: channel.to_owned(), direction })
        };
        let bound = |text: &str| match text {
            "none" => Ok(None),
            _ => text.parse().map(Some).map_err(|_| format!("`{text}` is no number of stages")),
        };
        let (from, to) = (operations(from, from_kind)?, operations(to, to_kind)?);
        Ok(IoConstraint { from, to, least: bound(least)?, most: bound(most)? })
    }
}

/// Channels that become the ports of a RAM.
#[derive(Clone, Debug)]
pub(crate) struct Ram {
    pub(crate) name: String,
    /// Carries reads, and writes too if there is no `write_request`.
    pub(crate) request: String,
    pub(crate) response: String,
    pub(crate) write_request: Option<String>,
    pub(crate) write_done: String,
    /// The cycles from a read to its data.
    pub(crate) latency: u32,
}

impl FromStr for Ram {
    type Err = String;

    fn from_str(text: &str) -> Result<Ram, String> {
        let fields: Vec<&str> = text.split(':').collect();
        let (request, response, write_request, write_done, rest) = match fields[1..] {
            ["1RW", request, response, done, ref rest @ ..] => {
                (request, response, None, done, rest)
            }
            ["1R1W", read, response, write, done, ref rest @ ..] => {
                (read, response, Some(write), done, rest)
            }
            _ => {
                return Err("a RAM is NAME:1RW:REQUEST:RESPONSE:DONE[:LATENCY] or \
                    NAME:1R1W:READ:RESPONSE:WRITE:DONE[:LATENCY]"
                    .to_owned());
            }
        };
        let latency = match rest {
            [] => Some(1),
            [cycles] => cycles.parse().ok().filter(|cycles| (1..=LONGEST_LATENCY).contains(cycles)),
            _ => None,
        };
        Ok(Ram {
            name: fields[0].to_owned(),
            request: request.to_owned(),
            response: response.to_owned(),
            write_request: write_request.map(str::to_owned),
            write_done: write_done.to_owned(),
            latency: latency.ok_or(format!("a RAM's latency is from 1 to {LONGEST_LATENCY}"))?,
        })
    }
}
