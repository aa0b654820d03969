//! The top module of a network: its ports, an instance of each member, and the channels between.

use cranelift_entity::{PrimaryMap, SecondaryMap};
use rustc_hash::FxHashMap;

use super::handshake::BuiltProc;
use super::links::Links;
use super::ports::{IDLE, declare_channel, drive_port, read_port, refuse_clashes};
use super::ram::RamChannels;
use super::ram_wiring::RamClient;
use super::wiring::{FifoInstance, FifoKind, Offer, Wiring};
use crate::Limits;
use crate::ir::fifo::{Clocking, Fifo, Load};
use crate::ir::procs::{Channel, ChannelId, ChannelPorts, End, Handshake, Network, RamPorts};
use crate::ir::{
    Builder, Check, CheckKind, Direction, InstanceId, Label, Module, ModuleId, Node, Op, Piece,
};
use crate::schedule::{Control, PipelineOptions, add_comment, add_control_port};
use crate::source::{Result, Span};

/// All that a top module is made of.
pub(super) struct Parts<'a> {
    pub(super) network: &'a Network,
    /// The proc of each member.
    pub(super) built: &'a [&'a BuiltProc],
    pub(super) links: &'a Links,
    pub(super) rams: &'a [RamChannels],
    pub(super) options: &'a PipelineOptions,
    /// What the module will be called in the Verilog.
    pub(super) name: &'a str,
}

pub(super) struct Top {
    pub(super) module: ModuleId,
    pub(super) control: Control,
    pub(super) channels: Vec<(ChannelId, ChannelPorts)>,
    pub(super) rams: Vec<RamPorts>,
}

/// The signals at the two ends of a channel.
#[derive(Clone, Copy, Default)]
struct Signals {
    sent: Option<Offer>,
    sender_ready: Option<Node>,
    received: Option<Offer>,
    receiver_ready: Option<Node>,
}

/// An end of a member, and its ports on the member's module.
struct MemberEnd {
    channel: ChannelId,
    direction: Direction,
    ports: ChannelPorts,
}

struct Assembler<'a> {
    parts: &'a Parts<'a>,
    wiring: Wiring<'a>,
    signals: SecondaryMap<ChannelId, Signals>,
    /// Each is high while a word is on its way.
    busy: Vec<Node>,
}

impl Parts<'_> {
    pub(super) fn assemble(
        &self,
        modules: &mut PrimaryMap<ModuleId, Module>,
        limits: &Limits,
    ) -> Result<Top> {
        let top = match self.as_single_proc() {
            Some(top) => top,
            None => self.build_wrapper(modules, limits)?,
        };
        let module = &mut modules[top.module];
        module.name.clone_from(&self.network.name);
        add_comment(
            module,
            "A word moves on a channel when its valid and its ready are both high.",
        );
        self.options.describe_reset().into_iter().for_each(|line| add_comment(module, &line));
        Ok(top)
    }

    /// The module of the only proc, if that has just the ports of the network.
    fn as_single_proc(&self) -> Option<Top> {
        let ([member], [built], []) = (&self.network.members[..], self.built, self.rams) else {
            return None;
        };
        let ends = &self.network.processes[member.process].ends;
        let is_port = |(&id, end): (&ChannelId, &End)| {
            let channel = &self.network.channels[id];
            channel.port.is_some()
                && channel.name == end.name
                && channel.handshake == end.handshake
                && self.links[id].capacity() == 0
        };
        let is_whole = ends.len() == self.network.ports().count()
            && member.channels.iter().zip(ends).all(is_port);
        let channels = member.channels.iter().copied().zip(built.ends.iter().copied()).collect();
        is_whole.then(|| Top {
            module: built.module,
            control: built.control.clone(),
            channels,
            rams: Vec::new(),
        })
    }

    /// A module with an instance of each member, and the channels between them.
    fn build_wrapper(
        &self,
        modules: &mut PrimaryMap<ModuleId, Module>,
        limits: &Limits,
    ) -> Result<Top> {
        let network = self.network;
        for module in modules
            .values_mut()
            .filter(|module| module.name == network.name || module.name == self.name)
        {
            module.name.push_str("_proc");
        }
        let mut builder = Builder::new(&network.name);
        builder.module.span = network.span;
        let control =
            Control::declare(&mut builder, self.options, !self.options.channels.is_combinational);
        let clocking = control.clocking(&mut builder, self.options);
        let wiring =
            Wiring { builder, clocking, modules, prefix: self.name, fifos: FxHashMap::default() };
        let mut assembler =
            Assembler { parts: self, wiring, signals: SecondaryMap::new(), busy: Vec::new() };

        let instances: Vec<InstanceId> =
            (0..network.members.len()).map(|member| assembler.add_member(member)).collect();
        let is_ram = |id: ChannelId| self.rams.iter().any(|ram| ram.holds(id));
        let ports = network.ports().filter(|&(id, _)| !is_ram(id));
        let channels: Vec<_> =
            ports.map(|(id, channel)| (id, assembler.add_port(id, channel))).collect();
        let rams = self.rams.iter().map(|ram| assembler.add_ram(ram)).collect::<Result<_>>()?;
        for id in network.channels.keys().filter(|&id| !is_ram(id)) {
            assembler.add_channel(id);
            assembler.wiring.builder.check_size(limits)?;
        }
        for &(id, ports) in &channels {
            assembler.connect_port(id, ports);
        }
        for (member, id) in instances.into_iter().enumerate() {
            assembler.connect_member(member, id);
        }

        let Assembler { wiring: Wiring { mut builder, modules, .. }, busy, .. } = assembler;
        builder.at_label(Span::NONE, Label::NONE);
        if self.options.channels.idle_output {
            let is_busy = builder.tree(Op::Or, &busy).unwrap_or_else(|| builder.zeros(1));
            let (place, is_idle) =
                (add_control_port(&mut builder, IDLE, Direction::Output), builder.not(is_busy));
            drive_port(&mut builder, Some(place), is_idle);
        }
        let module = builder.into_module();
        refuse_clashes(&module)?;
        Ok(Top { module: modules.push(module), control, channels, rams })
    }
}

impl Assembler<'_> {
    fn ends_of(&self, member: usize) -> Vec<MemberEnd> {
        let Parts { network, built, .. } = self.parts;
        let own = &network.members[member];
        let ends =
            own.channels.iter().zip(&network.processes[own.process].ends).zip(&built[member].ends);
        ends.map(|((&channel, end), &ports)| MemberEnd { channel, direction: end.direction, ports })
            .collect()
    }

    fn add_member(&mut self, member: usize) -> InstanceId {
        let (built, name) = (self.parts.built[member], &self.parts.network.members[member].name);
        self.wiring.builder.at(self.wiring.modules[built.module].span, "");
        let is_called_after_proc =
            [&self.wiring.modules[built.module].name, &self.parts.network.name].contains(&name);
        let name = if is_called_after_proc { format!("{name}_inst") } else { name.clone() };
        let (id, outputs) = self.wiring.instantiate(&name, built.module);
        let output = |place: Option<usize>| outputs[place?];
        let always = self.wiring.builder.ones(1);
        for MemberEnd { channel, direction, ports } in self.ends_of(member) {
            let signals = &mut self.signals[channel];
            if direction == Direction::Input {
                signals.receiver_ready = output(ports.ready);
            } else {
                signals.sent = outputs[ports.data]
                    .map(|data| Offer { data, valid: output(ports.valid).unwrap_or(always) });
            }
        }
        self.busy.extend(output(built.idle).map(|idle| self.wiring.builder.not(idle)));
        id
    }

    fn connect_member(&mut self, member: usize, id: InstanceId) {
        let (built, Clocking { clock, reset, .. }) =
            (self.parts.built[member], self.wiring.clocking);
        let mut inputs = vec![
            (built.control.clock, Some(clock)),
            (built.control.reset.map(|port| port.place), reset),
        ];
        for MemberEnd { channel, direction, ports } in self.ends_of(member) {
            let Signals { sender_ready, received, .. } = self.signals[channel];
            if direction == Direction::Input {
                inputs.extend([
                    (Some(ports.data), received.map(|offer| offer.data)),
                    (ports.valid, received.map(|offer| offer.valid)),
                ]);
            } else {
                inputs.push((ports.ready, sender_ready));
            }
        }
        inputs.sort_by_key(|&(place, _)| place);
        self.wiring.builder.module.instances[id].inputs =
            inputs.into_iter().filter_map(|(place, node)| place.and(node)).collect();
    }

    fn add_port(&mut self, id: ChannelId, channel: &Channel) -> ChannelPorts {
        let builder = &mut self.wiring.builder;
        builder.at(channel.span, "");
        let (name, shape, handshake) =
            (channel.name.clone(), channel.shape.clone(), channel.handshake);
        let direction = channel.port.unwrap_or(Direction::Input);
        let end = End { name, direction, shape, handshake, is_exclusive: false, rank: 0 };
        let ports = declare_channel(builder, &end, &self.parts.options.channels);
        if direction == Direction::Input {
            let offer = Offer {
                data: builder.module.ports[ports.data].node,
                valid: read_port(builder, ports.valid),
            };
            self.signals[id].sent = Some(offer);
            self.busy.extend(ports.valid.map(|_| offer.valid));
        } else {
            self.signals[id].receiver_ready = Some(read_port(builder, ports.ready));
        }
        ports
    }

    fn connect_port(&mut self, id: ChannelId, ports: ChannelPorts) {
        let (builder, channel) = (&mut self.wiring.builder, &self.parts.network.channels[id]);
        let Signals {
            sent: Some(sent), sender_ready: Some(ready), received: Some(received), ..
        } = self.signals[id]
        else {
            unreachable!("each channel has been connected")
        };
        if channel.port == Some(Direction::Output) {
            drive_port(builder, Some(ports.data), received.data);
            return drive_port(builder, ports.valid, received.valid);
        }
        drive_port(builder, ports.ready, ready);
        if channel.handshake == Handshake::ValidOnly {
            let is_refused = builder.not(ready);
            let is_lost = builder.and(sent.valid, is_refused);
            let fires = self.wiring.clocking.outside_reset(builder, is_lost);
            let message = vec![Piece::Text(format!(
                "a word on {} came before there was room, and is lost",
                channel.name
            ))];
            builder.check(Check {
                kind: CheckKind::Assert,
                fires,
                label: String::new(),
                message,
                span: channel.span,
            });
        }
    }

    /// What a channel's sender offers. With no sender, that is never anything.
    fn sent_on(&mut self, id: ChannelId) -> Offer {
        let (builder, width) =
            (&mut self.wiring.builder, self.parts.network.channels[id].shape.width());
        *self.signals[id]
            .sent
            .get_or_insert_with(|| Offer { data: builder.zeros(width), valid: builder.zeros(1) })
    }

    /// Whether a channel's receiver takes a word. With no receiver, an inner one's are dropped.
    fn ready_on(&mut self, id: ChannelId) -> Node {
        let drops = self.parts.network.channels[id].port.is_none();
        self.signals[id]
            .receiver_ready
            .unwrap_or_else(|| self.wiring.builder.literal(1, drops.into()))
    }

    fn add_channel(&mut self, id: ChannelId) {
        let (channel, link) = (&self.parts.network.channels[id], &self.parts.links[id]);
        self.wiring.builder.at(channel.span, "");
        let (mut offer, mut ready, width) =
            (self.sent_on(id), self.ready_on(id), channel.shape.width());
        let default_module = self.parts.options.channels.fifo_module_for(width);
        // The user's FIFO has no way to be given initial words.
        let user_module = channel
            .fifo_module
            .as_deref()
            .or(default_module)
            .map(str::to_owned)
            .filter(|_| channel.initial.is_empty());
        let own = link.fifo.map(|fifo| FifoKind {
            fifo,
            width,
            initial: channel.initial.clone(),
            user_module,
        });
        let plain = |fifo: Option<Fifo>| fifo.map(|fifo| FifoKind::plain(fifo, width));
        let holds_state = !channel.initial.is_empty() || link.is_loopback();

        let mut chain: Vec<(FifoInstance, Offer)> = Vec::new();
        for (suffix, kind) in [
            ("out_reg", plain(link.after_sender)),
            ("fifo", own),
            ("in_reg", plain(link.before_receiver)),
        ] {
            let Some(kind) = kind else { continue };
            let name = format!("{}_{suffix}", channel.name);
            if channel.handshake != Handshake::SingleValue {
                let fifo = self.wiring.add_fifo(&name, kind);
                chain.push((fifo, std::mem::replace(&mut offer, fifo.output)));
                self.busy.extend((!holds_state).then_some(offer.valid));
            } else if width > 0 {
                // It loads during the reset, and so is right in the first cycle after.
                let register = Clocking::declare(&mut self.wiring.builder, &name, width);
                self.wiring.clocking.connect(
                    &mut self.wiring.builder,
                    register,
                    Load::always(offer.data),
                    None,
                );
                offer.data = register;
            }
        }
        for (fifo, input) in chain.into_iter().rev() {
            self.wiring.connect_fifo(fifo, input, std::mem::replace(&mut ready, fifo.has_room));
        }
        (self.signals[id].received, self.signals[id].sender_ready) = (Some(offer), Some(ready));
    }

    fn add_ram(&mut self, ram: &RamChannels) -> Result<RamPorts> {
        self.wiring.builder.at(self.parts.network.channels[ram.read].span, "");
        let ports = ram.declare_ports(&mut self.wiring.builder, self.parts.network)?;
        let always = self.wiring.builder.ones(1);
        let client = RamClient {
            read_request: self.sent_on(ram.read),
            write_request: self.sent_on(ram.write),
            is_answer_taken: self.signals[ram.response].receiver_ready.unwrap_or(always),
            is_done_taken: self.signals[ram.write_done].receiver_ready.unwrap_or(always),
        };
        let service = self.wiring.connect_ram(&ram.name, &ports, client);
        self.signals[ram.read].sender_ready = Some(service.read_ready);
        self.signals[ram.write].sender_ready = Some(service.write_ready);
        self.signals[ram.response].received = Some(service.answer);
        self.signals[ram.write_done].received = Some(service.write_done);
        self.busy.push(service.has_open_reads);
        Ok(ports)
    }
}
