//! The words that a bench gives a network, and those that it expects back.
//!
//! When the inputs end, how much of the last activations takes place depends on the schedule. So
//! the evaluator runs on after the words that the hardware must give, and the bench has inputs to
//! spare.

use std::collections::VecDeque;

use cranelift_entity::{EntityRef, SecondaryMap};
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rustc_hash::FxHashMap;

use crate::ir::procs::{
    Boundary, ChannelId, Handshake, Network, RamAccess, RamPorts, RequestField, StepKind,
};
use crate::ir::{Design, Direction};
use crate::network::{Evaluator, Event};
use crate::num::Bits;
use crate::source::{Diagnostic, Result};
use crate::vectors::channels::ChannelFile;

/// The model of a RAM looks at no more than this many bits of an address.
pub(super) const ADDRESS_BITS: u32 = 10;
/// The evaluator runs for twice the ticks that were asked for, and this many more.
const SPARE_TICKS: u64 = 64;
/// How many other timings are tried, to see whether the words depend on it.
const OTHER_TIMINGS: u64 = 6;

/// Under another timing, the chance that a member, an input or a RAM is held up in a tick.
const DELAY_CHANCE: f64 = 0.4;

#[derive(Clone, Default)]
pub(super) struct ChannelTraffic {
    pub(super) words: Vec<Bits>,
    /// How many of an output's words must come.
    pub(super) required: usize,
    /// Whether an output's words change with the timing, and so are not known.
    pub(super) depends_on_timing: bool,
}

pub(super) struct Traffic {
    pub(super) channels: SecondaryMap<ChannelId, ChannelTraffic>,
    pub(super) ticks: u64,
    /// The assertions that fail on these words.
    pub(super) faults: Vec<Diagnostic>,
}

/// What a run is made from.
pub(super) struct Scenario<'a> {
    pub(super) source: &'a Design,
    pub(super) network: &'a Network,
    pub(super) boundary: &'a Boundary,
    /// Its words come before the random ones.
    pub(super) given: &'a ChannelFile,
    pub(super) seed: u64,
}

impl Scenario<'_> {
    pub(super) fn make_traffic(&self, ticks: u64) -> Result<Traffic> {
        let mut run = Run::new(self, None);
        run.advance(ticks)?;
        run.channels.values_mut().for_each(|channel| channel.required = channel.words.len());
        run.advance(ticks + SPARE_TICKS)?;
        run.evaluator.find_deadlock().map_or(Ok(()), Err)?;
        let Run { mut channels, faults, .. } = run;
        for timing in (0..OTHER_TIMINGS).filter(|_| self.may_depend_on_timing()) {
            let mut other = Run::new(self, Some(timing));
            other.advance(3 * ticks + SPARE_TICKS)?;
            for (id, channel) in channels
                .iter_mut()
                .filter(|(id, _)| self.network.channels[*id].port == Some(Direction::Output))
            {
                let mut pairs = channel.words.iter().zip(&other.channels[id].words);
                if pairs.any(|(left, right)| left != right) {
                    *channel =
                        ChannelTraffic { depends_on_timing: true, ..ChannelTraffic::default() };
                }
            }
        }
        Ok(Traffic { channels, ticks, faults })
    }

    fn may_depend_on_timing(&self) -> bool {
        let mut steps = self.network.processes.values().flat_map(|process| &process.steps);
        let mut channels = self.network.channels.values();
        steps.any(|step| matches!(step.kind, StepKind::Receive { found: Some(_), .. }))
            || channels.any(|channel| {
                channel.port.is_none() && channel.handshake == Handshake::SingleValue
            })
            || self.boundary.rams.iter().any(|ram| ram.read.channel != ram.write.channel)
    }
}

/// An input that never runs out.
struct Feed {
    channel: ChannelId,
    random: ChaCha8Rng,
    /// The most words that one activation takes.
    burst: usize,
}

struct Run<'a> {
    scenario: &'a Scenario<'a>,
    evaluator: Evaluator<'a>,
    feeds: Vec<Feed>,
    /// Says who is held up in a tick. Without it nobody is.
    delays: Option<ChaCha8Rng>,
    channels: SecondaryMap<ChannelId, ChannelTraffic>,
    /// For each channel of a RAM, the requests that have not been served.
    requests: SecondaryMap<ChannelId, VecDeque<Bits>>,
    memories: Vec<FxHashMap<u64, Bits>>,
    faults: Vec<Diagnostic>,
    /// The memory taken by words, in operations.
    size: u64,
}

impl<'a> Run<'a> {
    fn new(scenario: &'a Scenario<'a>, timing: Option<u64>) -> Run<'a> {
        let Scenario { network, boundary, seed, .. } = *scenario;
        let generator = |stream: u64| {
            let mut random = ChaCha8Rng::seed_from_u64(seed);
            random.set_stream(stream);
            random
        };
        let mut receives: SecondaryMap<ChannelId, usize> = SecondaryMap::new();
        for member in &network.members {
            let ends =
                network.processes[member.process].steps.iter().filter_map(|step| step.kind.end());
            ends.for_each(|end| receives[member.channels[end]] += 1);
        }
        let inputs = boundary
            .channels
            .iter()
            .map(|&(id, _)| id)
            .filter(|&id| network.channels[id].port == Some(Direction::Input));
        let feed = |channel: ChannelId| {
            let is_stream = network.channels[channel].handshake != Handshake::SingleValue;
            Feed {
                channel,
                random: generator(channel.index() as u64),
                burst: if is_stream { receives[channel] } else { 1 },
            }
        };
        Run {
            scenario,
            evaluator: Evaluator::new(scenario.source, network),
            feeds: inputs.map(feed).collect(),
            delays: timing.map(|timing| generator(!timing)),
            channels: SecondaryMap::new(),
            requests: SecondaryMap::new(),
            memories: vec![FxHashMap::default(); boundary.rams.len()],
            faults: Vec::new(),
            size: 0,
        }
    }

    fn is_delayed(&mut self) -> bool {
        self.delays.as_mut().is_some_and(|random| random.random_bool(DELAY_CHANCE))
    }

    fn advance(&mut self, ticks: u64) -> Result<()> {
        let Scenario { source, network, boundary, .. } = *self.scenario;
        let mut events = Vec::new();
        for _ in 0..ticks {
            (0..self.feeds.len()).for_each(|feed| self.refill(feed));
            // A member that has filled a FIFO waits, as in the hardware, unless all others do too.
            let mut has_moved = false;
            for member in 0..network.members.len() {
                if !self.is_delayed() && !self.has_full_output(member) {
                    has_moved |= self.evaluator.run_member(member, &mut events);
                }
            }
            if !has_moved {
                self.evaluator.tick(&mut events);
            }
            events.drain(..).for_each(|event| self.record(event));
            boundary.rams.iter().enumerate().for_each(|(at, ram)| self.serve_ram(at, ram));
            source
                .limits
                .check_nodes(self.size, network.span)
                .map_err(|error| source.sources.locate(error))?;
        }
        Ok(())
    }

    fn has_full_output(&self, member: usize) -> bool {
        let Scenario { network, boundary, .. } = *self.scenario;
        let member = &network.members[member];
        let mut ends = member.channels.iter().zip(&network.processes[member.process].ends);
        ends.any(|(&id, end)| {
            end.direction == Direction::Output
                && self.evaluator.backlog(id) > boundary.capacities[id].max(1) as usize
        })
    }

    fn refill(&mut self, feed: usize) {
        let channel = &self.scenario.network.channels[self.feeds[feed].channel];
        if channel.handshake != Handshake::SingleValue && self.is_delayed() {
            return;
        }
        let (Feed { channel: id, random, burst }, width) =
            (&mut self.feeds[feed], channel.shape.width());
        while self.evaluator.backlog(*id) < *burst {
            let words = &mut self.channels[*id].words;
            let given = self.scenario.given.words(*id).get(words.len());
            let word = given.cloned().unwrap_or_else(|| random_word(random, width));
            self.size += word_cost(width);
            words.push(word.clone());
            self.evaluator.push(*id, word);
        }
    }

    fn record(&mut self, event: Event) {
        match event {
            Event::Sent(id, word) => {
                self.size += word_cost(word.width());
                let channel = &self.scenario.network.channels[id];
                let is_repeat = channel.handshake == Handshake::SingleValue
                    && self.channels[id].words.last() == Some(&word);
                let rams = &self.scenario.boundary.rams;
                if rams.iter().any(|ram| ram.read.channel == id || ram.write.channel == id) {
                    self.requests[id].push_back(word);
                } else if channel.port.is_some() && !is_repeat {
                    self.channels[id].words.push(word);
                }
            }
            Event::Fault(fault) => self.faults.push(fault),
            Event::Received(..) | Event::Trace(_) => {}
        }
    }

    /// Answers the requests to a RAM. One that both reads and writes reads the old word.
    fn serve_ram(&mut self, at: usize, ram: &RamPorts) {
        for channel in [ram.read.channel, ram.write.channel] {
            let requests = if self.is_delayed() {
                VecDeque::new()
            } else {
                std::mem::take(&mut self.requests[channel])
            };
            for request in requests {
                let field = |field: RequestField| request.slice(field.low, field.width);
                let is_made = |access: RamAccess| {
                    access.channel == channel
                        && (access.enable.width == 0 || field(access.enable).is_one())
                };
                let address =
                    |access: RamAccess| field(access.address).resize(ADDRESS_BITS, false).word(0);
                let width = ram.write_data.width;
                if is_made(ram.read) {
                    let word = self.memories[at]
                        .get(&address(ram.read))
                        .cloned()
                        .unwrap_or_else(|| Bits::zero(width));
                    self.evaluator
                        .push(ram.response, word.and(&widen_mask(&field(ram.read.mask), width)));
                }
                if is_made(ram.write) {
                    let mask = widen_mask(&field(ram.write.mask), width);
                    let word = self.memories[at]
                        .entry(address(ram.write))
                        .or_insert_with(|| Bits::zero(width));
                    *word = word.and(&mask.not()).or(&field(ram.write_data).and(&mask));
                    self.evaluator.push(ram.write_done, Bits::zero(0));
                }
            }
        }
    }
}

/// What a word that is kept weighs against `--max-nodes`.
fn word_cost(width: u32) -> u64 {
    8 + u64::from(width / 16)
}

/// The bits of a word that one bit of a mask stands for.
pub(super) fn lane_width(mask_width: u32, width: u32) -> u32 {
    width.div_ceil(mask_width.max(1)).max(1)
}

/// A bit for each bit of a word. No mask selects them all.
fn widen_mask(mask: &Bits, width: u32) -> Bits {
    let lane = lane_width(mask.width(), width);
    let bits: Vec<Bits> = (0..width)
        .rev()
        .map(|bit| Bits::from_bool(mask.width() == 0 || mask.bit(bit / lane)))
        .collect();
    Bits::concat(&bits)
}

/// Half of the words are small or extreme, since those steer a protocol.
fn random_word(random: &mut ChaCha8Rng, width: u32) -> Bits {
    match random.random_range(0..8) {
        0 => Bits::ones(width),
        1..=3 => Bits::from_u64(width, random.random_range(0..8)),
        _ => Bits::from_words(width, || random.random()),
    }
}
