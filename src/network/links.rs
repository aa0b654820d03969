//! The FIFOs and registers along each channel.

use cranelift_entity::SecondaryMap;

use super::handshake::BuiltProc;
use super::ram::RamChannels;
use crate::ir::Direction;
use crate::ir::fifo::Fifo;
use crate::ir::procs::{Channel, ChannelId, Handshake, Network, PortRegister};
use crate::schedule::PipelineOptions;

/// A FIFO of this depth passes a word in each cycle with no path through it.
const FULL_RATE_DEPTH: u32 = 2;

/// An end of one member.
#[derive(Clone, Copy)]
pub(super) struct Terminal {
    pub(super) member: usize,
    pub(super) end: usize,
}

/// What one channel is made of, from its sender to its receiver.
#[derive(Clone, Default)]
pub(super) struct Link {
    pub(super) sender: Option<Terminal>,
    pub(super) after_sender: Option<Fifo>,
    /// For a single value, any of the three stands for a plain register.
    pub(super) fifo: Option<Fifo>,
    pub(super) before_receiver: Option<Fifo>,
    pub(super) receiver: Option<Terminal>,
}

pub(super) type Links = SecondaryMap<ChannelId, Link>;

impl Link {
    pub(super) fn parts(&self) -> impl Iterator<Item = Fifo> {
        [self.after_sender, self.fifo, self.before_receiver].into_iter().flatten()
    }

    /// Whether a member sends to itself on it.
    pub(super) fn is_loopback(&self) -> bool {
        self.sender
            .zip(self.receiver)
            .is_some_and(|(sender, receiver)| sender.member == receiver.member)
    }

    pub(super) fn capacity(&self) -> u32 {
        self.parts().map(|fifo| fifo.depth).sum()
    }

    /// Makes its FIFO one that no signal passes within a cycle, with a word more to keep its rate.
    pub(super) fn isolate(&mut self) {
        let depth = self.fifo.map_or(0, |fifo| fifo.depth) + 1;
        self.fifo = Some(isolating_fifo(depth.max(FULL_RATE_DEPTH)));
    }
}

fn isolating_fifo(depth: u32) -> Fifo {
    Fifo { depth, bypass: false, registers_push: true, registers_pop: false }
}

/// A link for each channel, with its sender and its receiver and nothing between them.
fn find_terminals(network: &Network) -> Links {
    let mut links = Links::new();
    for (at, member) in network.members.iter().enumerate() {
        for (end, (&channel, own)) in
            member.channels.iter().zip(&network.processes[member.process].ends).enumerate()
        {
            let link = &mut links[channel];
            let terminal = if own.direction == Direction::Input {
                &mut link.receiver
            } else {
                &mut link.sender
            };
            *terminal = Some(Terminal { member: at, end });
        }
    }
    links
}

/// Chooses the FIFOs and registers of each channel. `built` has the proc of each member.
pub(super) fn choose_links(
    network: &Network,
    built: &[&BuiltProc],
    rams: &[RamChannels],
    options: &PipelineOptions,
) -> Links {
    let mut links = find_terminals(network);
    for (id, channel) in network.channels.iter() {
        let link = &mut links[id];
        let is_used = link.receiver.is_some() || (channel.port.is_some() && link.sender.is_some());
        if !is_used || rams.iter().any(|ram| ram.holds(id)) {
            continue;
        }
        let is_stream = channel.handshake != Handshake::SingleValue;
        let is_like_a_port = channel.port.is_none()
            && is_stream
            && network.has_package_channels
            && options.channels.flop_package_channels;
        let register =
            |asked: Option<PortRegister>, direction: Direction, default: PortRegister| {
                let takes_default = (is_like_a_port || channel.port == Some(direction))
                    && (is_stream || options.channels.flop_single_values);
                let kind = asked
                    .or(takes_default.then_some(default))
                    .filter(|&kind| kind != PortRegister::Wire);
                kind.and_then(|kind| if is_stream { kind } else { PortRegister::Flop }.as_fifo())
            };
        link.after_sender =
            register(channel.sender_register, Direction::Output, options.output_register());
        link.before_receiver =
            register(channel.receiver_register, Direction::Input, options.input_register());
        if channel.port.is_none() && is_stream {
            link.fifo = choose_fifo(channel, link, built, options);
        }
    }
    links
}

fn choose_fifo(
    channel: &Channel,
    link: &Link,
    built: &[&BuiltProc],
    options: &PipelineOptions,
) -> Option<Fifo> {
    let stages_of = |terminal: Option<Terminal>| {
        terminal.map_or(&[][..], |at| &built[at.member].stages[at.end])
    };
    let (sends, initial) = (stages_of(link.sender), channel.initial.len() as u32);
    let Some(mut fifo) = channel.fifo else {
        let depth = options.channels.fifo_depth.unwrap_or(FULL_RATE_DEPTH.max(sends.len() as u32));
        return Some(isolating_fifo(depth + initial));
    };
    fifo.depth = fifo.depth.max(initial);
    if link.is_loopback() {
        // A word stays in the FIFO until its stage advances, which waits for room for the next.
        let shares_stage = stages_of(link.receiver).iter().any(|stage| sends.contains(stage));
        if shares_stage || fifo.depth == 0 {
            let bypass = fifo.bypass && !shares_stage;
            fifo = Fifo {
                depth: fifo.depth.max(1) + u32::from(shares_stage),
                bypass,
                registers_push: true,
                ..fifo
            };
        }
    }
    (fifo.depth > 0).then_some(fifo)
}
