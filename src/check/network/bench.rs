//! The variables of the test bench for a network. They are public: see `docs/procs.md`.

use cranelift_entity::EntityRef;
use itertools::Itertools;
use serde_json::{Value, json};

use super::traffic::{ADDRESS_BITS, Scenario, Traffic, lane_width};
use crate::compile::Rtl;
use crate::ir::Direction;
use crate::ir::procs::{ChannelId, ChannelPorts, Handshake, RamAccess, RamPorts};
use crate::rtl::unescape;
use crate::rtl::{Bench, Style, Templates, unused_module_name};
use crate::schedule::Control;
use crate::source::Result;

const TEMPLATE: &str = "network_testbench.tera";
/// The cycles with no word that are no deadlock, besides those that the procs may spend computing.
const BASE_PATIENCE: u64 = 1000;

/// What a bench prints besides its verdict.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Logging {
    Nothing,
    /// The module's inputs in each cycle, from which a deadlock is replayed.
    Inputs,
}

pub(super) struct BenchWriter<'a> {
    pub(super) scenario: &'a Scenario<'a>,
    pub(super) rtl: &'a Rtl,
    pub(super) control: &'a Control,
    pub(super) traffic: &'a Traffic,
}

impl BenchWriter<'_> {
    pub(super) fn write(&self, style: Style, logging: Logging) -> Result<Bench> {
        let Scenario { network, boundary, seed, .. } = *self.scenario;
        let (module, interface) =
            (self.rtl.design.top_module(), &self.rtl.interfaces[self.rtl.design.top.index()]);
        let name =
            unused_module_name(&self.rtl.interfaces, &format!("{}_tb", unescape(&interface.name)));
        let wired = || module.ports.iter().enumerate().filter(|(_, port)| port.width > 0);
        let driven = || wired().filter(|&(place, _)| Some(place) != self.control.clock);
        let signals = driven().map(|(place, port)| {
            let is_input = port.direction == Direction::Input;
            json!({ "name": self.signal_name(place), "width": port.width, "is_input": is_input })
        });
        let connections = wired().map(|(place, _)| {
            let value = self.signal_name(place);
            json!({ "port": interface.ports[place], "value": value })
        });
        let logged = driven()
            .filter(|(_, port)| logging == Logging::Inputs && port.direction == Direction::Input);
        let latency = boundary.rams.iter().map(|ram| u64::from(ram.latency)).sum::<u64>();
        let cannot_stall = |&(id, _): &(ChannelId, ChannelPorts)| {
            network.channels[id].handshake == Handshake::ValidOnly
                && network.channels[id].port == Some(Direction::Input)
        };
        let reset = self.control.reset.map(|reset| {
            let name = self.signal_name(reset.place);
            json!({ "name": name, "active_low": reset.active_low })
        });
        let channels =
            boundary.channels.iter().map(|&(id, ports)| self.describe_channel(id, ports));
        let patience = BASE_PATIENCE + self.traffic.ticks * (2 * boundary.stages + latency);
        let bench = json!({
            "name": name,
            "signals": signals.collect::<Value>(),
            "connections": connections.collect::<Value>(),
            "reset": reset,
            "channels": channels.collect::<Value>(),
            "rams": boundary.rams.iter().map(|ram| self.describe_ram(ram)).collect::<Value>(),
            "may_stall": !boundary.channels.iter().any(cannot_stall),
            "patience": patience.min(1 << 30),
            "ticks": self.traffic.ticks,
            "seed": seed % (1 << 24),
            "logged": logged.map(|(place, _)| self.signal_name(place)).collect::<Value>(),
        });
        let variables =
            json!({ "dialect": style.dialect.name(), "top": interface.name, "bench": bench });
        Ok(Bench {
            text: Templates::load(style.templates, &[TEMPLATE])?.render(TEMPLATE, variables)?,
            module: name,
        })
    }

    /// The bench's name for the port at a place, which no other name of the bench starts like.
    fn signal_name(&self, place: usize) -> String {
        if Some(place) == self.control.clock {
            return "clock".to_owned();
        }
        let name = self.rtl.design.top_module().ports[place].name.chars().take(60);
        format!(
            "dut{place}_{}",
            name.map(|letter| if letter.is_ascii_alphanumeric() { letter } else { '_' })
                .collect::<String>()
        )
    }

    /// The bench's name for a port, unless the port has no bits.
    fn signal_name_if_wired(&self, place: usize) -> Option<String> {
        (self.rtl.design.top_module().ports[place].width > 0).then(|| self.signal_name(place))
    }

    fn describe_channel(&self, id: ChannelId, ports: ChannelPorts) -> Value {
        let (channel, traffic) = (&self.scenario.network.channels[id], &self.traffic.channels[id]);
        let width = channel.shape.width();
        let words = traffic.words.iter().enumerate().filter(|_| width > 0);
        let rows =
            words.map(|(at, word)| format!("words[{at}] = {width}'h{word:x};")).collect_vec();
        let per_line = (64 / (width as usize / 4 + 16)).max(1);
        let mut lines = rows.chunks(per_line).map(|row| format!("      {}", row.join(" ")));
        json!({
            "name": channel.name,
            "is_input": channel.port == Some(Direction::Input),
            "width": width,
            "data": self.signal_name_if_wired(ports.data),
            "valid": ports.valid.map(|place| self.signal_name(place)),
            "ready": ports.ready.map(|place| self.signal_name(place)),
            "count": traffic.words.len(),
            "required": traffic.required,
            "words": lines.join("\n"),
        })
    }

    fn describe_ram(&self, ram: &RamPorts) -> Value {
        let width = ram.write_data.width;
        let describe = |access: RamAccess| {
            json!({
                "address": self.signal_name_if_wired(access.address.port).unwrap_or("0".to_owned()),
                "enable": self.signal_name(access.enable.port),
                "mask": self.signal_name_if_wired(access.mask.port),
                "mask_width": access.mask.width,
                "lane": lane_width(access.mask.width, width),
            })
        };
        json!({
            "width": width,
            "depth": 1 << ADDRESS_BITS,
            "latency": ram.latency,
            "read": describe(ram.read),
            "write": describe(ram.write),
            "write_data": self.signal_name(ram.write_data.port),
            "read_data": self.signal_name(ram.read_data),
        })
    }
}
