//! The handshake of one stage of a proc.
//!
//! A stage advances when its receives have their words, its sends have been taken, and the next
//! stage has room. A send is offered as soon as the receives of its phase, and of earlier ones,
//! have their words: no valid depends on a ready. While the stage waits, flags keep what it has
//! shown to the outside from changing:
//!
//! - `sent`: the word has been taken, and is not offered again;
//! - `missed`: a receive that does not wait found nothing, and ignores a word that comes now;
//! - `taken`: a receive has moved its word to a register, to free the channel for the next one.

use itertools::Itertools;
use rustc_hash::FxHashMap;

use super::ports::read_port;
use crate::ir::fifo::{Clocking, Load};
use crate::ir::procs::ChannelPorts;
use crate::ir::{Builder, Node, Op};
use crate::source::Span;

/// A send or a receive.
#[derive(Clone)]
pub(super) struct Operation {
    pub(super) step: usize,
    pub(super) end: usize,
    pub(super) ports: ChannelPorts,
    pub(super) is_send: bool,
    /// Whether another operation of the same activation may need its end too.
    pub(super) shares_end: bool,
    pub(super) stage: u32,
    pub(super) phase: u32,
    /// Places among the ports of the body.
    pub(super) enable: usize,
    pub(super) data: usize,
    /// What its signals are called after.
    pub(super) name: String,
    pub(super) missed: Option<Node>,
    pub(super) early: Option<EarlyWord>,
}

/// A word that has left its channel before its stage advances.
#[derive(Clone, Copy)]
pub(super) struct EarlyWord {
    pub(super) taken: Node,
    pub(super) word: Node,
}

/// What an operation asks of its end in one cycle.
#[derive(Clone, Copy)]
pub(super) struct Request {
    pub(super) step: usize,
    pub(super) is_made: Node,
    /// Whether the operation holds up its stage.
    pub(super) is_blocked: Node,
}

impl Operation {
    /// Whether the channel has a word for a receive that has not given up.
    pub(super) fn has_word(&self, builder: &mut Builder) -> Node {
        let valid = read_port(builder, self.ports.valid);
        and_not(builder, valid, self.missed)
    }
}

fn all(builder: &mut Builder, conditions: &[Node]) -> Node {
    builder.tree(Op::And, conditions).unwrap_or_else(|| builder.ones(1))
}

pub(super) fn and_not(builder: &mut Builder, condition: Node, exception: Option<Node>) -> Node {
    let Some(exception) = exception else { return condition };
    let is_clear = builder.not(exception);
    builder.and(condition, is_clear)
}

/// A register that stays set until the stage advances.
struct Flag {
    register: Node,
    is_set: Node,
}

/// One stage, while its logic is being built.
pub(super) struct Stage<'a> {
    builder: &'a mut Builder,
    clocking: Clocking,
    /// The node of each output of the body.
    outputs: &'a [Option<Node>],
    /// What its own signals are called after.
    name: String,
    /// Whether the stage holds an activation whose receives so far all have their words.
    is_reached: Node,
    /// What the sends need before it may advance.
    sends_done: Vec<Node>,
    /// For each end, whether an earlier operation of the stage still needs it.
    is_claimed: FxHashMap<usize, Node>,
    flags: Vec<Flag>,
    requests: Vec<Request>,
    /// Requests that are made only when the stage advances.
    late_requests: Vec<Request>,
}

impl<'a> Stage<'a> {
    pub(super) fn new(
        builder: &'a mut Builder,
        clocking: Clocking,
        outputs: &'a [Option<Node>],
        name: String,
        is_reached: Node,
    ) -> Stage<'a> {
        let (sends_done, is_claimed, flags, requests, late_requests) = Default::default();
        Stage {
            builder,
            clocking,
            outputs,
            name,
            is_reached,
            sends_done,
            is_claimed,
            flags,
            requests,
            late_requests,
        }
    }

    /// Returns whether the stage advances, and adds a request for each operation. The last stage
    /// has no `next_is_ready`.
    pub(super) fn build(
        mut self,
        mut operations: Vec<&Operation>,
        next_is_ready: Option<Node>,
        requests: &mut Vec<Request>,
    ) -> Node {
        // The sort is stable, so the operations on one end stay in order.
        let order = |operation: &&Operation| (operation.phase, operation.is_send);
        operations.sort_by_key(order);
        let streams = operations.iter().filter(|operation| operation.ports.valid.is_some());
        let from_first_send = streams.skip_while(|operation| !operation.is_send);
        let has_room = next_is_ready.is_none_or(|ready| self.builder.as_constant(ready).is_some());
        let is_only_stall = has_room && from_first_send.count() == 1;
        for group in operations.chunk_by(|left, right| order(left) == order(right)) {
            if group[0].is_send {
                group.iter().for_each(|send| self.add_send(send, is_only_stall));
            } else {
                self.add_receives(group);
            }
        }
        let builder = self.builder;
        builder.at(Span::NONE, &self.name);
        let conditions =
            [self.is_reached].into_iter().chain(self.sends_done).chain(next_is_ready).collect_vec();
        let advances = all(builder, &conditions);
        name_logic(builder, advances, &self.name, "advances");
        for Flag { register, is_set } in self.flags {
            let stays_set = builder.or(register, is_set);
            let next = and_not(builder, stays_set, Some(advances));
            self.clocking.connect_control(builder, register, Load::always(next));
        }
        requests.extend(self.requests);
        let late = self.late_requests.into_iter();
        requests.extend(
            late.map(|request| Request {
                is_made: builder.and(advances, request.is_made),
                ..request
            }),
        );
        advances
    }

    /// Whether the operation takes place in this activation. New nodes are called after it.
    fn enter_operation(&mut self, operation: &Operation) -> Node {
        self.builder.at(Span::NONE, &operation.name);
        self.outputs[operation.enable].expect("a step's operands are outputs of the body")
    }

    /// Whether earlier operations have left an end free. From now on `claim` counts too.
    fn take_turn(&mut self, end: usize, claim: Option<Node>) -> Node {
        let earlier = self.is_claimed.get(&end).copied();
        let claims = earlier.into_iter().chain(claim).collect_vec();
        self.is_claimed.extend(self.builder.tree(Op::Or, &claims).map(|claimed| (end, claimed)));
        let always = self.builder.ones(1);
        and_not(self.builder, always, earlier)
    }

    /// Adds the receives of one phase, and narrows `is_reached` to when they have their words.
    fn add_receives(&mut self, receives: &[&Operation]) {
        let (mut conditions, mut requests) = (vec![self.is_reached], Vec::new());
        for receive in receives {
            let (enable, has_word) =
                (self.enter_operation(receive), receive.has_word(self.builder));
            let mut wanted = and_not(self.builder, enable, receive.early.map(|early| early.taken));
            if receive.missed.is_some() {
                wanted = self.builder.and(wanted, has_word);
            }
            let is_free = self.take_turn(receive.end, receive.early.map(|_| wanted));
            let is_served = self.builder.and(is_free, has_word);
            let never = self.builder.zeros(1);
            let waits = if receive.missed.is_some() && !receive.shares_end {
                never
            } else {
                and_not(self.builder, wanted, Some(is_served))
            };
            name_logic(self.builder, waits, &receive.name, "waits");
            conditions.push(self.builder.not(waits));
            requests.push(Request {
                step: receive.step,
                is_made: wanted,
                is_blocked: self.builder.and(self.is_reached, waits),
            });
        }
        self.is_reached = all(self.builder, &conditions);
        name_logic(self.builder, self.is_reached, &self.name, "has_inputs");
        for (receive, request) in receives.iter().zip(requests) {
            self.enter_operation(receive);
            if let Some(missed) = receive.missed {
                let has_word = receive.has_word(self.builder);
                let is_set = and_not(self.builder, self.is_reached, Some(has_word));
                self.flags.push(Flag { register: missed, is_set });
            }
            let Some(EarlyWord { taken, word }) = receive.early else {
                self.late_requests.push(request);
                continue;
            };
            let takes = self.builder.and(self.is_reached, request.is_made);
            name_logic(self.builder, takes, &receive.name, "takes");
            self.flags.push(Flag { register: taken, is_set: takes });
            if self.builder.width(word) > 0 {
                let data = self.builder.module.ports[receive.ports.data].node;
                self.clocking.connect_data(self.builder, word, Load::when(takes, data));
            }
            self.requests.push(Request { is_made: takes, ..request });
        }
    }

    /// A send that is the only thing that can stall its stage needs no flag.
    fn add_send(&mut self, send: &Operation, is_only_stall: bool) {
        let enable = self.enter_operation(send);
        let has_flag = send.ports.valid.is_some() && !is_only_stall;
        let sent =
            has_flag.then(|| Clocking::declare(self.builder, &format!("{}_sent", send.name), 1));
        let is_due = and_not(self.builder, enable, sent);
        name_logic(self.builder, is_due, &send.name, "is_due");
        let is_free = self.take_turn(send.end, send.shares_end.then_some(is_due));
        let is_offered = all(self.builder, &[self.is_reached, is_due, is_free]);
        let ready = read_port(self.builder, send.ports.ready);
        let is_accepted = self.builder.and(is_free, ready);
        let waits = and_not(self.builder, is_due, Some(is_accepted));
        name_logic(self.builder, waits, &send.name, "waits");
        self.sends_done.push(self.builder.not(waits));
        let is_blocked = self.builder.and(self.is_reached, waits);
        self.requests.push(Request { step: send.step, is_made: is_offered, is_blocked });
        if let Some(sent) = sent {
            self.flags.push(Flag { register: sent, is_set: self.builder.and(is_offered, ready) });
        }
    }
}

/// Names a signal that combines several others. A mere inverse reads better in place.
pub(super) fn name_logic(builder: &mut Builder, node: Node, owner: &str, meaning: &str) {
    if builder.module.operands(node).len() > 1 {
        builder.name(node, &format!("{owner}_{meaning}"));
    }
}
