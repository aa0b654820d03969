//! Channels that become the ports of a RAM: which they are, and what their words hold.

use itertools::Itertools;

use crate::ir::procs::{ChannelId, Handshake, Network, RamAccess, RamPorts, RequestField};
use crate::ir::{Builder, Direction, Shape};
use crate::schedule::channel_options::Ram;
use crate::source::{Error, Result};

/// The channels of one RAM. With one port, `read` and `write` are the same.
pub(super) struct RamChannels {
    pub(super) name: String,
    pub(super) read: ChannelId,
    pub(super) write: ChannelId,
    pub(super) response: ChannelId,
    pub(super) write_done: ChannelId,
    pub(super) latency: u32,
}

/// The members of a request, by the names of their ports. XLS added the masks in 2023.
const SHARED_REQUESTS: [&[&str]; 2] =
    [&["addr", "wr_data", "wr_mask", "rd_mask", "we", "re"], &["addr", "wr_data", "we", "re"]];
const READ_REQUESTS: [&[&str]; 2] = [&["rd_addr", "rd_mask"], &["rd_addr"]];
const WRITE_REQUESTS: [&[&str]; 2] = [&["wr_addr", "wr_data", "wr_mask"], &["wr_addr", "wr_data"]];

pub(super) fn find_channels(network: &Network, rams: &[Ram]) -> Result<Vec<RamChannels>> {
    let names = rams.iter().flat_map(|ram| {
        [&ram.request, &ram.response, &ram.write_done].into_iter().chain(&ram.write_request)
    });
    if let Some(name) = names.duplicates().next() {
        return Err(Error::at(network.span, format!("--ram: `{name}` is given twice")));
    }
    let find = |name: &str, direction: Direction| {
        let found = network.ports().find(|(_, channel)| channel.name == name);
        let is_fit = |id: &ChannelId| {
            network.channels[*id].port == Some(direction)
                && network.channels[*id].handshake != Handshake::SingleValue
        };
        found.map(|(id, _)| id).filter(is_fit).ok_or_else(|| {
            let way = if direction == Direction::Input { "input" } else { "output" };
            Error::at(
                network.span,
                format!("--ram: `{}` has no streaming {way} `{name}`", network.name),
            )
        })
    };
    let resolve = |ram: &Ram| {
        Ok(RamChannels {
            name: ram.name.clone(),
            read: find(&ram.request, Direction::Output)?,
            write: find(ram.write_request.as_ref().unwrap_or(&ram.request), Direction::Output)?,
            response: find(&ram.response, Direction::Input)?,
            write_done: find(&ram.write_done, Direction::Input)?,
            latency: ram.latency,
        })
    };
    rams.iter().map(resolve).collect()
}

/// A member of a request.
struct Field {
    name: &'static str,
    low: u32,
    shape: Shape,
}

impl RamChannels {
    pub(super) fn holds(&self, id: ChannelId) -> bool {
        [self.read, self.write, self.response, self.write_done].contains(&id)
    }

    /// Declares the ports. The outputs are still to be connected.
    pub(super) fn declare_ports(
        &self,
        builder: &mut Builder,
        network: &Network,
    ) -> Result<RamPorts> {
        let is_shared = self.read == self.write;
        let mut fields = split_request(
            network,
            self.read,
            if is_shared { SHARED_REQUESTS } else { READ_REQUESTS },
        )?;
        if !is_shared {
            fields.extend(split_request(network, self.write, WRITE_REQUESTS)?);
        }
        let mut declare = |name: &str, least_width: u32| {
            let field = fields.iter().find(|field| field.name == name);
            let shape = field.map_or(Shape::Bits(least_width), |field| field.shape.clone());
            let (port, nothing) = (builder.module.ports.len(), builder.zeros(shape.width()));
            builder.shaped_output(&format!("{}_{name}", self.name), shape, nothing);
            RequestField {
                port,
                low: field.map_or(0, |field| field.low),
                width: field.map_or(0, |field| field.shape.width()),
            }
        };
        let address = declare(if is_shared { "addr" } else { "rd_addr" }, 0);
        let (mask, enable) =
            (declare("rd_mask", 0), declare(if is_shared { "re" } else { "rd_en" }, 1));
        let read = RamAccess { channel: self.read, address, mask, enable };
        let address = if is_shared { address } else { declare("wr_addr", 0) };
        let write_data = declare("wr_data", 0);
        let (mask, enable) =
            (declare("wr_mask", 0), declare(if is_shared { "we" } else { "wr_en" }, 1));
        let write = RamAccess { channel: self.write, address, mask, enable };

        let (response, done) =
            (&network.channels[self.response], &network.channels[self.write_done]);
        let fault = if response.shape.width() != write_data.width {
            Some((
                response,
                format!("must be as wide as the data that is written, {} bits", write_data.width),
            ))
        } else if done.shape.width() > 0 {
            Some((done, "only says that a write is done, and must have no bits".to_owned()))
        } else {
            let is_wide = read.enable.width > 1 || write.enable.width > 1;
            is_wide.then(|| {
                (&network.channels[self.read], "must end in two bits: `we` and `re`".to_owned())
            })
        };
        if let Some((channel, fault)) = fault {
            return Err(Error::at(channel.span, format!("--ram: `{}` {fault}", channel.name)));
        }
        let read_data = builder.module.ports.len();
        builder.input(&format!("{}_rd_data", self.name), write_data.width);
        let RamChannels { response, write_done, latency, .. } = *self;
        Ok(RamPorts { read, write, write_data, read_data, response, write_done, latency })
    }
}

fn split_request(
    network: &Network,
    id: ChannelId,
    layouts: [&[&'static str]; 2],
) -> Result<Vec<Field>> {
    let channel = &network.channels[id];
    let members = if let Shape::Tuple(members) = &channel.shape { &members[..] } else { &[] };
    let Some(names) = layouts.into_iter().find(|names| names.len() == members.len()) else {
        let message =
            format!("--ram: `{}` must be a tuple of ({})", channel.name, layouts[0].join(", "));
        return Err(Error::at(channel.span, message));
    };
    let mut low = channel.shape.width();
    let field = |(&name, shape): (&&'static str, &Shape)| {
        low -= shape.width();
        Field { name, low, shape: shape.clone() }
    };
    Ok(names.iter().zip(members).map(field).collect())
}
