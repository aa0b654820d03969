//! The logic between the channels of a RAM and its ports.

use super::ports::drive_port;
use super::wiring::{FifoKind, Offer, Wiring};
use crate::ir::fifo::{Clocking, Fifo, Load};
use crate::ir::procs::{RamAccess, RamPorts, RequestField};
use crate::ir::{Builder, Node};

/// How many writes to a RAM may be done before a proc receives the word that says so.
const UNCLAIMED_WRITES: u32 = 255;

/// What the procs give a RAM.
pub(super) struct RamClient {
    pub(super) read_request: Offer,
    pub(super) write_request: Offer,
    pub(super) is_answer_taken: Node,
    pub(super) is_done_taken: Node,
}

/// What they get back.
pub(super) struct RamService {
    pub(super) read_ready: Node,
    pub(super) write_ready: Node,
    pub(super) answer: Offer,
    pub(super) write_done: Offer,
    pub(super) has_open_reads: Node,
}

impl Wiring<'_> {
    /// A RAM cannot be stalled, so a read is made only when its answer will have room.
    pub(super) fn connect_ram(
        &mut self,
        name: &str,
        ports: &RamPorts,
        client: RamClient,
    ) -> RamService {
        let counter =
            |depth: u32| Fifo { depth, bypass: false, registers_push: true, registers_pop: false };
        let room = counter(ports.latency + 1);
        let mut add = |suffix: &str, fifo: Fifo, width: u32| {
            self.add_fifo(&format!("{name}_{suffix}"), FifoKind::plain(fifo, width))
        };
        let open_reads = add("open_reads", room, 0);
        let answers = add("answers", Fifo { bypass: true, ..room }, ports.write_data.width);
        let done_writes = add("done_writes", counter(UNCLAIMED_WRITES), 0);

        let RamClient { read_request, write_request, is_answer_taken, is_done_taken } = client;
        let builder = &mut self.builder;
        let mut may_go = |access: RamAccess, request: Offer, has_room: Node| {
            let is_of_kind = read_flag(builder, request, access.enable);
            let is_other = builder.not(is_of_kind);
            builder.or(is_other, has_room)
        };
        let mut read_ready = may_go(ports.read, read_request, open_reads.has_room);
        let mut write_ready = may_go(ports.write, write_request, done_writes.has_room);
        if ports.read.channel == ports.write.channel {
            read_ready = builder.and(read_ready, write_ready);
            write_ready = read_ready;
        }
        let clocking = self.clocking;
        let reads = drive_access(builder, clocking, ports.read, read_request, read_ready);
        let writes = drive_access(builder, clocking, ports.write, write_request, write_ready);
        drive_field(builder, ports.write_data, write_request);
        let is_answered = (1..=ports.latency).fold(reads, |earlier, cycle| {
            let register = Clocking::declare(builder, &format!("{name}_read{cycle}"), 1);
            clocking.connect_control(builder, register, Load::always(earlier));
            register
        });
        let nothing = builder.zeros(0);
        let closes_read = builder.and(answers.output.valid, is_answer_taken);
        let answer = Offer { data: builder.module.ports[ports.read_data].node, valid: is_answered };
        self.connect_fifo(open_reads, Offer { data: nothing, valid: reads }, closes_read);
        self.connect_fifo(answers, answer, is_answer_taken);
        self.connect_fifo(done_writes, Offer { data: nothing, valid: writes }, is_done_taken);
        RamService {
            read_ready,
            write_ready,
            answer: answers.output,
            write_done: done_writes.output,
            has_open_reads: open_reads.output.valid,
        }
    }
}

/// The bit of a request that says that it is of some kind, if it can be of another.
fn read_flag(builder: &mut Builder, request: Offer, field: RequestField) -> Node {
    if field.width == 0 { builder.ones(1) } else { builder.bit(request.data, field.low) }
}

fn drive_field(builder: &mut Builder, field: RequestField, request: Offer) {
    let bits = builder.slice(request.data, field.low, field.width);
    drive_port(builder, Some(field.port), bits);
}

/// Drives the ports for reads or for writes, and returns whether one takes place.
fn drive_access(
    builder: &mut Builder,
    clocking: Clocking,
    access: RamAccess,
    request: Offer,
    is_ready: Node,
) -> Node {
    drive_field(builder, access.address, request);
    drive_field(builder, access.mask, request);
    let (is_of_kind, moves) =
        (read_flag(builder, request, access.enable), builder.and(request.valid, is_ready));
    let takes_place = builder.and(moves, is_of_kind);
    // The RAM has no reset, and must not be written by what a reset is clearing.
    let takes_place = clocking.outside_reset(builder, takes_place);
    drive_port(builder, Some(access.enable.port), takes_place);
    takes_place
}
