//! The evaluator for networks. It knows no stages and no cycles, and its channels have no bound.

use std::collections::VecDeque;

use cranelift_entity::{PrimaryMap, SecondaryMap};
use rustc_hash::FxHashSet;

use super::activation::{Activation, Ends};
use crate::ir::procs::{ChannelId, Handshake, Member, Network};
use crate::ir::{CheckKind, Design, Direction, Node};
use crate::num::Bits;
use crate::source::{Diagnostic, Error, Span};

/// The most waits that the error for a deadlock lists.
const LISTED: usize = 12;

/// What took place while a member ran.
pub(crate) enum Event {
    Sent(ChannelId, Bits),
    Received(ChannelId, Bits),
    Trace(String),
    /// A failed assertion, or a warning of an undefined operation. Each is reported once.
    Fault(Diagnostic),
}

pub(crate) struct Evaluator<'a> {
    design: &'a Design,
    network: &'a Network,
    queues: PrimaryMap<ChannelId, VecDeque<Bits>>,
    senders: SecondaryMap<ChannelId, Option<usize>>,
    members: Vec<Activation<'a>>,
    reported: FxHashSet<Span>,
}

/// A receive that found its channel empty.
#[derive(Clone, Copy)]
struct Wait {
    member: usize,
    channel: ChannelId,
    span: Span,
}

/// The queues, as one member sees them.
struct Access<'a> {
    network: &'a Network,
    member: &'a Member,
    queues: &'a mut PrimaryMap<ChannelId, VecDeque<Bits>>,
    events: &'a mut Vec<Event>,
}

impl Ends for Access<'_> {
    fn receive(&mut self, end: usize) -> Option<Bits> {
        let id = self.member.channels[end];
        if self.network.channels[id].handshake == Handshake::SingleValue {
            return self.queues[id].back().cloned();
        }
        self.queues[id]
            .pop_front()
            .inspect(|word| self.events.push(Event::Received(id, word.clone())))
    }

    fn send(&mut self, end: usize, word: Bits) {
        let id = self.member.channels[end];
        let channel = &self.network.channels[id];
        if channel.handshake == Handshake::SingleValue {
            self.queues[id].clear();
        }
        if channel.port.is_none() {
            self.queues[id].push_back(word.clone());
        }
        self.events.push(Event::Sent(id, word));
    }
}

impl<'a> Evaluator<'a> {
    /// Starts a network of a design that has been read, and not optimised.
    pub(crate) fn new(design: &'a Design, network: &'a Network) -> Evaluator<'a> {
        let queues = network
            .channels
            .values()
            .map(|channel| channel.initial.iter().cloned().collect::<VecDeque<_>>());
        let (mut senders, mut members) = (SecondaryMap::new(), Vec::new());
        for (at, member) in network.members.iter().enumerate() {
            let process = &network.processes[member.process];
            for (&id, end) in member.channels.iter().zip(&process.ends) {
                if end.direction == Direction::Output {
                    senders[id] = Some(at);
                }
            }
            members.push(Activation::new(process, &design.modules[process.body]));
        }
        Evaluator {
            design,
            network,
            queues: queues.collect(),
            senders,
            members,
            reported: FxHashSet::default(),
        }
    }

    /// Gives an input a word.
    pub(crate) fn push(&mut self, channel: ChannelId, word: Bits) {
        self.queues[channel].push_back(word);
    }

    /// The words that wait in a channel.
    pub(crate) fn backlog(&self, channel: ChannelId) -> usize {
        self.queues[channel].len()
    }

    /// The present value of a register of a member's body.
    pub(crate) fn state(&self, member: usize, register: Node) -> Option<&Bits> {
        self.members[member].value(register)
    }

    /// Runs each member in turn, and says whether any moved.
    pub(crate) fn tick(&mut self, events: &mut Vec<Event>) -> bool {
        (0..self.members.len()).fold(false, |moved, member| self.run_member(member, events) | moved)
    }

    /// Runs a member until it waits or has ended an activation. Says whether it moved: an
    /// activation that changes nothing would be the same the next time.
    pub(crate) fn run_member(&mut self, at: usize, events: &mut Vec<Event>) -> bool {
        let (activation, before) = (&mut self.members[at], events.len());
        let (network, member) = (self.network, &self.network.members[at]);
        let was_waiting = !activation.waiting.is_empty();
        let has_run =
            activation.run(&mut Access { network, member, queues: &mut self.queues, events });
        let value = |node: Node| activation.value(node).cloned().unwrap_or_else(|| Bits::zero(0));
        for check in &activation.fired {
            let message = || check.format_message(value);
            let fault = match check.kind {
                CheckKind::Trace => {
                    events.push(Event::Trace(message()));
                    continue;
                }
                CheckKind::Assert => {
                    Error::at(check.span, format!("assertion failed: {}", message()))
                }
                CheckKind::Undefined => Diagnostic::warning(check.span, message()),
                _ => continue,
            };
            if self.reported.insert(check.span) {
                events.push(Event::Fault(self.design.sources.locate(fault)));
            }
        }
        if !activation.has_ended() {
            return has_run;
        }
        activation.restart() | (events.len() > before) | was_waiting
    }

    fn waits_of(&self, at: usize) -> impl Iterator<Item = Wait> + Clone {
        let activation = &self.members[at];
        let steps = activation.waiting.iter().map(|&step| &activation.process.steps[step]);
        steps.filter_map(move |step| {
            let channel = self.network.members[at].channels[step.kind.end()?];
            Some(Wait { member: at, channel, span: step.span })
        })
    }

    /// For each member, whether it can move, or waits for one that an input could wake.
    fn find_live_members(&self) -> Vec<bool> {
        let count = self.members.len();
        let can_fill =
            |id: ChannelId| self.network.channels[id].port.is_some() || !self.queues[id].is_empty();
        let is_awake = |at: usize| {
            self.members[at].waiting.is_empty()
                || self.waits_of(at).any(|wait| can_fill(wait.channel))
        };
        let mut is_alive: Vec<bool> = (0..count).map(is_awake).collect();
        let mut waiters = vec![Vec::new(); count];
        for at in 0..count {
            for sender in self.waits_of(at).filter_map(|wait| self.senders[wait.channel]) {
                waiters[sender].push(at);
            }
        }
        let mut pending: Vec<usize> = (0..count).filter(|&at| is_alive[at]).collect();
        while let Some(sender) = pending.pop() {
            pending.extend(
                waiters[sender].iter().filter(|&&at| !std::mem::replace(&mut is_alive[at], true)),
            );
        }
        is_alive
    }

    /// An error that says who waits on what, if no input could ever wake some members.
    pub(crate) fn find_deadlock(&self) -> Option<Error> {
        let is_alive = self.find_live_members();
        let stuck = (0..self.members.len()).filter(|&at| !is_alive[at]);
        let waits = stuck.flat_map(|at| self.waits_of(at));
        // One that waits for a channel with no sender has been warned of, and may be meant to.
        waits.clone().find(|wait| self.senders[wait.channel].is_some())?;
        let error = Error::at(
            self.network.span,
            format!("deadlock: the procs of `{}` wait for one another", self.network.name),
        );
        let error = waits.take(LISTED).fold(error, |error, wait| {
            let name = |member: usize| format!("`{}`", self.network.members[member].name);
            let (receiver, channel) =
                (name(wait.member), &self.network.channels[wait.channel].name);
            let sender = self.senders[wait.channel].map_or("nothing".to_owned(), name);
            let note = format!("{receiver} waits to receive on `{channel}`, from {sender}");
            error.with_note_at(wait.span, note)
        });
        Some(self.design.sources.locate(error))
    }
}
