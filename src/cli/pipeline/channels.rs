//! The flags that shape the channels of a network of procs.

use super::switch::Switch;
use crate::schedule::channel_options::{ChannelOptions, IoConstraint, Ram};

#[derive(clap::Args, Debug)]
#[command(next_help_heading = "Procs")]
pub(super) struct ChannelArgs {
    /// What follows a streaming channel's name in that of its data port
    #[arg(long, value_name = "TEXT", default_value = "", hide_default_value = true)]
    data_suffix: String,
    /// The same for its valid port
    #[arg(long, value_name = "TEXT", default_value = "_vld")]
    valid_suffix: String,
    /// The same for its ready port
    #[arg(long, value_name = "TEXT", default_value = "_rdy")]
    ready_suffix: String,
    /// Whether --flop-inputs and --flop-outputs register single values too [default: true]
    #[arg(long, switch())]
    flop_single_values: Option<bool>,
    /// Add an output `idle`, which is high when no word is on its way
    #[arg(long, switch())]
    idle_output: Option<bool>,
    /// The depth of a channel that gives none [default: 2, or the sends of one activation]
    #[arg(long, value_name = "WORDS", value_parser = clap::value_parser!(u32).range(1..=1 << 24))]
    fifo_depth: Option<u32>,
    /// Instantiate this Verilog module of yours for each FIFO that holds data
    #[arg(long, value_name = "NAME")]
    fifo_module: Option<String>,
    /// The same for each FIFO of no bits
    #[arg(long, value_name = "NAME")]
    nodata_fifo_module: Option<String>,
    /// Stages between two channels' operations: FROM:send|recv:TO:send|recv:MIN|none:MAX|none
    #[arg(long, value_name = "LIST", value_delimiter = ',')]
    io_constraints: Vec<IoConstraint>,
    /// Make RAM ports of channels: NAME:1RW:REQ:RESP:DONE[:LATENCY] or
    /// NAME:1R1W:READ:RESP:WRITE:DONE[:LATENCY]
    #[arg(long, value_name = "LIST", value_delimiter = ',')]
    ram: Vec<Ram>,
}

/// To XLS an empty name is the same as none.
pub(super) fn non_empty(name: &Option<String>) -> Option<String> {
    name.clone().filter(|name| !name.is_empty())
}

impl ChannelArgs {
    /// `is_xls` asks for XLS's defaults.
    pub(super) fn options(&self, is_xls: bool) -> ChannelOptions {
        ChannelOptions {
            data_suffix: self.data_suffix.clone(),
            valid_suffix: self.valid_suffix.clone(),
            ready_suffix: self.ready_suffix.clone(),
            flop_single_values: self.flop_single_values.unwrap_or(true),
            flop_package_channels: is_xls,
            idle_output: self.idle_output.unwrap_or(false),
            fifo_depth: self.fifo_depth,
            fifo_module: non_empty(&self.fifo_module),
            nodata_fifo_module: non_empty(&self.nodata_fifo_module),
            io_constraints: self.io_constraints.clone(),
            rams: self.ram.clone(),
            is_combinational: false,
        }
    }

    /// A flag that asks for ports or timing that only procs can have.
    pub(super) fn first_for_procs_only(&self) -> Option<&'static str> {
        let flags = [
            (self.idle_output == Some(true), "--idle-output (--add_idle_output)"),
            (!self.io_constraints.is_empty(), "--io-constraints"),
            (!self.ram.is_empty(), "--ram (--ram_configurations)"),
        ];
        flags.into_iter().find_map(|(is_given, flag)| is_given.then_some(flag))
    }
}
