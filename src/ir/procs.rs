//! A network of processes that talk over channels.
//!
//! A process repeats an activation for ever. Its body is an ordinary module: the registers are its
//! state and change once for each activation, and the ports are the operands and results of its
//! steps. So the optimiser and the scheduler serve it as they do any other module.

use cranelift_entity::{PrimaryMap, entity_impl};
use smallvec::SmallVec;

use super::fifo::Fifo;
use super::{Direction, Module, ModuleId, Shape};
use crate::num::Bits;
use crate::source::Span;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) struct ProcessId(u32);
entity_impl!(ProcessId, "process");

#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct ChannelId(u32);
entity_impl!(ChannelId, "channel");

/// A network with its hierarchy flattened. Each channel has at most one sender and one receiver.
#[derive(Clone, Debug)]
pub(crate) struct Network {
    pub(crate) name: String,
    pub(crate) span: Span,
    /// Whether the source declares its channels outside the procs.
    pub(crate) has_package_channels: bool,
    pub(crate) processes: PrimaryMap<ProcessId, Process>,
    pub(crate) members: Vec<Member>,
    /// Those that are ports come in the order of the source.
    pub(crate) channels: PrimaryMap<ChannelId, Channel>,
}

/// One running copy of a process.
#[derive(Clone, Debug)]
pub(crate) struct Member {
    pub(crate) name: String,
    pub(crate) process: ProcessId,
    /// The channel at each of the process's ends.
    pub(crate) channels: Vec<ChannelId>,
}

#[derive(Clone, Debug)]
pub(crate) struct Channel {
    pub(crate) name: String,
    pub(crate) shape: Shape,
    pub(crate) handshake: Handshake,
    /// Set if one end is outside the network.
    pub(crate) port: Option<Direction>,
    /// The FIFO that the source asks for.
    pub(crate) fifo: Option<Fifo>,
    /// A Verilog module of the user's for that FIFO.
    pub(crate) fifo_module: Option<String>,
    /// The words that it holds after a reset.
    pub(crate) initial: Vec<Bits>,
    /// The registers that the source asks for after the sender, and before the receiver.
    pub(crate) sender_register: Option<PortRegister>,
    pub(crate) receiver_register: Option<PortRegister>,
    pub(crate) span: Span,
}

/// The signals that go with a channel's data.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Handshake {
    /// A word moves when both are high.
    ReadyValid,
    /// A word moves whenever valid is high.
    ValidOnly,
    /// None: the channel keeps its last word, and a receive does not take it.
    SingleValue,
}

/// What stands between a port and the logic.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum PortRegister {
    /// Nothing.
    Wire,
    /// A register for data and valid. Ready passes through.
    #[default]
    Flop,
    /// Registers for data, valid and ready, and so room for two words.
    Skid,
    /// A register for ready. Data and valid pass through unless a word has had to wait.
    ZeroLatency,
}

#[derive(Clone, Debug)]
pub(crate) struct Process {
    /// Its first port is the clock of its registers, which all have an initial value.
    pub(crate) body: ModuleId,
    /// The ends of channels that it sends or receives on.
    pub(crate) ends: Vec<End>,
    /// In the order of the source, so each comes after all that it depends on.
    pub(crate) steps: Vec<Step>,
    pub(crate) carried_tokens: Vec<CarriedToken>,
    /// The most cycles between activations, if the source says.
    pub(crate) interval: Option<u32>,
}

#[derive(Clone, Debug)]
pub(crate) struct End {
    pub(crate) name: String,
    /// `Input` if the process receives.
    pub(crate) direction: Direction,
    pub(crate) shape: Shape,
    pub(crate) handshake: Handshake,
    /// Whether an assertion holds the process to one operation here in each activation.
    pub(crate) is_exclusive: bool,
    /// Orders the ends as the source declares their channels.
    pub(crate) rank: usize,
}

/// Something that takes place at one time within an activation.
#[derive(Clone, Debug)]
pub(crate) struct Step {
    pub(crate) kind: StepKind,
    /// The earlier steps that tokens, or the order of operations on one end, make it follow.
    pub(crate) after: SmallVec<[usize; 2]>,
    pub(crate) span: Span,
}

/// Each `usize` but `end` is a place among the ports of the body.
#[derive(Clone, Copy, Debug)]
pub(crate) enum StepKind {
    /// The body gives `enable`, and gets `data`. If the receive does not wait, `found` says
    /// whether there was a word. The body itself clears the data of a receive that took none.
    Receive { end: usize, enable: usize, data: usize, found: Option<usize> },
    /// The body gives `enable` and `data`.
    Send { end: usize, enable: usize, data: usize },
    /// Comes this many stages after the steps before it. With none, it only joins them.
    Delay(u32),
    /// Sets an input of the body, which an assertion or a trace waits for.
    Mark { reached: usize },
}

/// A token in the state: one activation's `write` comes before the next one's `read`.
#[derive(Clone, Debug)]
pub(crate) struct CarriedToken {
    pub(crate) name: String,
    pub(crate) read: usize,
    pub(crate) write: usize,
}

impl PortRegister {
    /// Whether ready comes from a register.
    pub(crate) fn registers_ready(self) -> bool {
        matches!(self, PortRegister::Skid | PortRegister::ZeroLatency)
    }

    /// Whether data and valid come from registers, which takes a cycle.
    pub(crate) fn registers_data(self) -> bool {
        matches!(self, PortRegister::Flop | PortRegister::Skid)
    }

    /// The FIFO that behaves like it.
    pub(crate) fn as_fifo(self) -> Option<Fifo> {
        (self != PortRegister::Wire).then_some(Fifo {
            depth: if self == PortRegister::Skid { 2 } else { 1 },
            bypass: !self.registers_data(),
            registers_push: self.registers_ready(),
            registers_pop: false,
        })
    }
}

impl StepKind {
    /// The end that a send or a receive works on.
    pub(crate) fn end(self) -> Option<usize> {
        match self {
            StepKind::Receive { end, .. } | StepKind::Send { end, .. } => Some(end),
            StepKind::Delay(_) | StepKind::Mark { .. } => None,
        }
    }

    /// The ports of the body that belong to the step.
    pub(crate) fn ports(self) -> SmallVec<[usize; 3]> {
        match self {
            StepKind::Receive { enable, data, found, .. } => {
                [enable, data].into_iter().chain(found).collect()
            }
            StepKind::Send { enable, data, .. } => [enable, data].into_iter().collect(),
            StepKind::Mark { reached } => [reached].into_iter().collect(),
            StepKind::Delay(_) => SmallVec::new(),
        }
    }
}

impl Network {
    /// The channels that are ports, in order.
    pub(crate) fn ports(&self) -> impl Iterator<Item = (ChannelId, &Channel)> {
        self.channels.iter().filter(|(_, channel)| channel.port.is_some())
    }
}

/// Where the signals of one channel are among a module's ports.
#[derive(Clone, Copy, Debug)]
pub(crate) struct ChannelPorts {
    pub(crate) data: usize,
    pub(crate) valid: Option<usize>,
    pub(crate) ready: Option<usize>,
}

/// A place among the top module's ports, and the bits of a request that drive it.
#[derive(Clone, Copy, Debug)]
pub(crate) struct RequestField {
    pub(crate) port: usize,
    pub(crate) low: u32,
    pub(crate) width: u32,
}

/// The requests of one kind to a RAM.
#[derive(Clone, Copy, Debug)]
pub(crate) struct RamAccess {
    pub(crate) channel: ChannelId,
    pub(crate) address: RequestField,
    /// A bit for each equal part of a word. Of no bits if whole words move.
    pub(crate) mask: RequestField,
    /// Of no bits if each request on the channel is of this kind.
    pub(crate) enable: RequestField,
}

/// The ports that stand for the channels of a RAM.
#[derive(Clone, Debug)]
pub(crate) struct RamPorts {
    pub(crate) read: RamAccess,
    pub(crate) write: RamAccess,
    pub(crate) write_data: RequestField,
    /// The place of the input.
    pub(crate) read_data: usize,
    pub(crate) response: ChannelId,
    pub(crate) write_done: ChannelId,
    pub(crate) latency: u32,
}

/// What a test bench must know of a network that has been built.
#[derive(Clone, Debug)]
pub(crate) struct Boundary {
    pub(crate) channels: Vec<(ChannelId, ChannelPorts)>,
    pub(crate) rams: Vec<RamPorts>,
    /// The words that each channel has room for.
    pub(crate) capacities: PrimaryMap<ChannelId, u32>,
    /// The stages of all processes together.
    pub(crate) stages: u64,
    /// The modules once more, in which the only checks are traces of what each proc waits for.
    pub(crate) probed: PrimaryMap<ModuleId, Module>,
}
