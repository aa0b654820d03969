//! The ports of channels, under XLS's names.

use itertools::Itertools;

use crate::ir::procs::{ChannelPorts, End, Handshake};
use crate::ir::{Builder, Direction, Module, Node};
use crate::schedule::add_control_port;
use crate::schedule::channel_options::ChannelOptions;
use crate::source::{Error, Result};

pub(super) const IDLE: &str = "idle";

/// Declares the data, valid and ready of a channel. The outputs are still to be connected.
pub(super) fn declare_channel(
    builder: &mut Builder,
    end: &End,
    options: &ChannelOptions,
) -> ChannelPorts {
    let is_stream = end.handshake != Handshake::SingleValue;
    let data_name = format!("{}{}", end.name, if is_stream { &options.data_suffix } else { "" });
    let data = builder.module.ports.len();
    let against = if end.direction == Direction::Input {
        builder.shaped_input(&data_name, end.shape.clone());
        Direction::Output
    } else {
        let nothing = builder.zeros(end.shape.width());
        builder.shaped_output(&data_name, end.shape.clone(), nothing);
        Direction::Input
    };
    let mut add = |suffix: &str, direction| {
        add_control_port(builder, &format!("{}{suffix}", end.name), direction)
    };
    let valid = is_stream.then(|| add(&options.valid_suffix, end.direction));
    let ready =
        (end.handshake == Handshake::ReadyValid).then(|| add(&options.ready_suffix, against));
    ChannelPorts { data, valid, ready }
}

/// The node of an input of the handshake, which is high if there is no such port.
pub(super) fn read_port(builder: &mut Builder, place: Option<usize>) -> Node {
    let always = builder.ones(1);
    place.map_or(always, |place| builder.module.ports[place].node)
}

/// Connects an output, if there is such a port.
pub(super) fn drive_port(builder: &mut Builder, place: Option<usize>, node: Node) {
    if let Some(place) = place {
        builder.module.ports[place].node = node;
    }
}

pub(super) fn refuse_clashes(module: &Module) -> Result<()> {
    let ports = module.ports.iter().filter(|port| port.width > 0);
    let Some(port) = ports.duplicates_by(|port| &port.name).next() else { return Ok(()) };
    let message = format!("`{}` would have two ports named `{}`", module.name, port.name);
    Err(Error::at(port.span, message).or_at(module.span).with_note(
        "rename the channel, or choose other suffixes or another name for the clock or the reset",
    ))
}
