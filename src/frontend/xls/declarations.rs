//! What a package declares besides statements: channels, and the parts of procs and blocks.

use cranelift_entity::entity_impl;
use indexmap::IndexMap;
use rustc_hash::FxHashMap;

use super::types::{Type, Types};
use crate::ir::Direction;
use crate::ir::fifo::{Fifo, ResetStyle};
use crate::ir::procs::{Handshake, PortRegister};
use crate::source::{Error, Result, Span};

/// A function, a proc or a block.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct FunctionId(u32);
entity_impl!(FunctionId);

#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(super) struct DeclarationId(u32);
entity_impl!(DeclarationId);

/// A channel of the package, of a proc, or of a proc's interface.
pub(super) struct ChannelDeclaration<'a> {
    pub(super) name: &'a str,
    pub(super) span: Span,
    pub(super) of_type: Type,
    pub(super) handshake: Handshake,
    /// Set if its other side is outside the package or the proc.
    pub(super) port: Option<Direction>,
    pub(super) fifo: Option<Fifo>,
    pub(super) fifo_module: Option<String>,
    /// The first leaf of each initial value.
    pub(super) initial: Vec<u32>,
    pub(super) sender: Side,
    pub(super) receiver: Side,
}

/// The options of the sending or the receiving end of a channel.
#[derive(Clone, Copy, Default)]
pub(super) struct Side {
    pub(super) register: Option<PortRegister>,
    /// Whether it is asserted that at most one operation fires in an activation.
    pub(super) is_exclusive: bool,
}

impl<'a> ChannelDeclaration<'a> {
    pub(super) fn new(name: &'a str, span: Span, of_type: Type) -> ChannelDeclaration<'a> {
        ChannelDeclaration {
            name,
            span,
            of_type,
            handshake: Handshake::ReadyValid,
            port: None,
            fifo: None,
            fifo_module: None,
            initial: Vec::new(),
            sender: Side::default(),
            receiver: Side::default(),
        }
    }

    pub(super) fn side(&self, direction: Direction) -> Side {
        if direction == Direction::Input { self.receiver } else { self.sender }
    }

    /// Fails unless the channel can be received on (`Input`) or sent on (`Output`).
    pub(super) fn require_direction(&self, direction: Direction, span: Span) -> Result<()> {
        if self.port.is_none_or(|own| own == direction) {
            return Ok(());
        }
        let (wanted, allowed) = if direction == Direction::Input {
            ("receive", "sending")
        } else {
            ("send", "receiving")
        };
        let error = Error::at(
            span,
            format!("cannot {wanted} on `{}`, which is only for {allowed}", self.name),
        );
        Err(error.with_note_at(self.span, "it is declared here"))
    }

    /// Fails unless the channel can be given for one of a proc's interface.
    pub(super) fn require_fit(
        &self,
        needed: &ChannelDeclaration,
        types: &Types,
        span: Span,
    ) -> Result<()> {
        needed.port.map_or(Ok(()), |direction| self.require_direction(direction, span))?;
        let describe = |channel: &ChannelDeclaration| {
            let kind = if channel.handshake == Handshake::SingleValue {
                "a single value"
            } else {
                "a stream"
            };
            format!("{kind} of {}", types.describe(channel.of_type))
        };
        let is_single = |channel: &ChannelDeclaration| channel.handshake == Handshake::SingleValue;
        if self.of_type == needed.of_type && is_single(self) == is_single(needed) {
            return Ok(());
        }
        let message = format!(
            "`{}` is {}, and `{}` needs {}",
            self.name,
            describe(self),
            needed.name,
            describe(needed)
        );
        Err(Error::at(span, message).with_note_at(needed.span, "that is declared here"))
    }
}

/// A proc's state elements are the parameters of its body.
#[derive(Default)]
pub(super) struct Proc<'a> {
    /// Whether it has channels of its own, and so does not see the package's.
    pub(super) has_scope: bool,
    pub(super) scope: FxHashMap<&'a str, DeclarationId>,
    pub(super) interface: Vec<DeclarationId>,
    pub(super) inner: Vec<DeclarationId>,
    pub(super) spawns: Vec<Spawn<'a>>,
    pub(super) state_names: FxHashMap<&'a str, u32>,
    /// The first leaf of each state element's initial value. Until 2024 a proc's first parameter
    /// was a token that is not state; it has `None`.
    pub(super) initial: Vec<Option<u32>>,
    pub(super) interval: Option<u32>,
}

/// An instance of a proc.
pub(super) struct Spawn<'a> {
    pub(super) name: &'a str,
    pub(super) proc: FunctionId,
    /// One for each of that proc's interface.
    pub(super) channels: Vec<DeclarationId>,
    pub(super) span: Span,
}

#[derive(Default)]
pub(super) struct Block<'a> {
    pub(super) ports: IndexMap<&'a str, BlockPort>,
    /// The place of the clock among the ports.
    pub(super) clock: Option<usize>,
    pub(super) reset: ResetStyle,
    pub(super) registers: IndexMap<&'a str, Register>,
    pub(super) instances: IndexMap<&'a str, Instantiation<'a>>,
}

#[derive(Clone, Copy)]
pub(super) struct BlockPort {
    pub(super) of_type: Type,
    /// Known once the statement for the port has been read.
    pub(super) direction: Option<Direction>,
    pub(super) span: Span,
}

pub(super) struct Register {
    pub(super) of_type: Type,
    /// The place of its first leaf.
    pub(super) reset_value: Option<u32>,
    pub(super) style: ResetStyle,
    pub(super) span: Span,
}

pub(super) struct Instantiation<'a> {
    pub(super) part: Part<'a>,
    /// The ports of its module, without the clock.
    pub(super) ports: IndexMap<&'a str, BlockPort>,
    pub(super) span: Span,
}

/// What an instantiation is an instance of.
pub(super) enum Part<'a> {
    Block(FunctionId),
    Fifo {
        fifo: Fifo,
        data: Type,
        module: Option<String>,
    },
    /// A foreign function of this name.
    Foreign(&'a str),
}
