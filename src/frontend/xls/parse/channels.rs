//! Declarations of channels: `chan` and `chan_interface`.

use super::parser::{After, Parser, defined_twice};
use crate::frontend::xls::declarations::{ChannelDeclaration, DeclarationId};
use crate::frontend::xls::lex::Token;
use crate::ir::Direction;
use crate::ir::fifo::Fifo;
use crate::ir::procs::{Handshake, PortRegister};
use crate::source::{Error, Result, Span};

/// Whether each strictness has an assertion that the operations exclude one another. Under the
/// others they take place in order, which is right whether they exclude one another or not.
const STRICTNESS: [(&str, bool); 5] = [
    ("proven_mutually_exclusive", false),
    ("runtime_mutually_exclusive", true),
    ("total_order", false),
    ("runtime_ordered", false),
    ("arbitrary_static_order", false),
];
const REGISTERS: [(&str, PortRegister); 4] = [
    ("none", PortRegister::Wire),
    ("flop", PortRegister::Flop),
    ("skid", PortRegister::Skid),
    ("zero_latency", PortRegister::ZeroLatency),
];
const DEEPEST_FIFO: u64 = 1 << 30;

/// The keywords that `chan` and `chan_interface` share.
#[derive(Default)]
struct Protocol {
    is_single_value: bool,
    has_no_ready: bool,
    is_exclusive: bool,
}

impl Protocol {
    fn handshake(&self) -> Handshake {
        if self.is_single_value {
            Handshake::SingleValue
        } else if self.has_no_ready {
            Handshake::ValidOnly
        } else {
            Handshake::ReadyValid
        }
    }
}

/// The keywords that describe a FIFO, in a channel or in a block.
#[derive(Default)]
pub(super) struct FifoKeywords {
    depth: Option<u32>,
    bypass: Option<bool>,
    registers_push: bool,
    registers_pop: bool,
    pub(super) module: Option<String>,
}

impl FifoKeywords {
    /// The FIFO, if it has a depth.
    pub(super) fn finish(&self, span: Span) -> Result<Option<Fifo>> {
        let FifoKeywords { registers_push, registers_pop, .. } = *self;
        let bypass = self.bypass.unwrap_or(true);
        if self.depth == Some(0) && (!bypass || registers_push || registers_pop) {
            return Err(Error::at(
                span,
                "a FIFO of depth 0 is a wire, with a bypass and no registers",
            ));
        }
        Ok(self.depth.map(|depth| Fifo { depth, bypass, registers_push, registers_pop }))
    }
}

impl<'a> Parser<'a> {
    pub(super) fn parse_package_channel(&mut self) -> Result<()> {
        let (id, number) = self.parse_channel()?;
        let package = &mut self.package;
        let ChannelDeclaration { name, span, .. } = package.channels[id];
        if let Some(earlier) = package.channel_names.insert(name, id) {
            return Err(defined_twice(name, span, package.channels[earlier].span));
        }
        match number.and_then(|number| package.channel_numbers.insert(number, id)) {
            Some(earlier) => {
                let message =
                    format!("`{name}` has the id of `{}`", package.channels[earlier].name);
                Err(Error::at(span, message))
            }
            None => Ok(()),
        }
    }

    /// Reads a `chan`, and returns it with the number by which old packages know it.
    pub(super) fn parse_channel(&mut self) -> Result<(DeclarationId, Option<i64>)> {
        self.cursor.advance()?;
        let span = self.cursor.span();
        let name = self.cursor.take(Token::Word, "the name of the channel")?;
        self.cursor.expect(b'(')?;
        // In early packages the data has a name.
        if self.cursor.peek() == Token::Mark(b':') {
            self.cursor.advance()?;
            self.cursor.advance()?;
        }
        let mut channel = ChannelDeclaration::new(name, span, self.parse_type()?);
        let (mut protocol, mut fifo, mut number) =
            (Protocol::default(), FifoKeywords::default(), None);
        self.parse_keywords("chan", After::Item, |parser, key| {
            let cursor = &mut parser.cursor;
            match key {
                "id" => number = Some(cursor.parse_integer()?),
                "metadata" => _ = cursor.parse_string()?,
                "ops" => {
                    let (input, output) = (Some(Direction::Input), Some(Direction::Output));
                    let choices =
                        [("receive_only", input), ("send_only", output), ("send_receive", None)];
                    channel.port = cursor.parse_choice(&choices)?;
                }
                "input_flop_kind" => {
                    channel.receiver.register = Some(cursor.parse_choice(&REGISTERS)?)
                }
                "output_flop_kind" => {
                    channel.sender.register = Some(cursor.parse_choice(&REGISTERS)?)
                }
                "initial_values" => {
                    cursor.expect(b'{')?;
                    while parser.cursor.next_item(channel.initial.is_empty(), b'}')? {
                        channel.initial.push(parser.parse_constant(channel.of_type)?);
                    }
                }
                _ => {
                    return Ok(parser.parse_protocol_keyword(key, &mut protocol)?
                        || parser.parse_fifo_keyword(key, &mut fifo)?);
                }
            }
            Ok(true)
        })?;
        channel.handshake = protocol.handshake();
        (channel.sender.is_exclusive, channel.receiver.is_exclusive) =
            (protocol.is_exclusive, protocol.is_exclusive);
        (channel.fifo, channel.fifo_module) = (fifo.finish(span)?, fifo.module);
        if protocol.is_single_value && !channel.initial.is_empty() {
            return Err(Error::at(span, "a `single_value` channel cannot have initial values"));
        }
        Ok((self.package.channels.push(channel), number))
    }

    /// Reads what a `chan_interface` says of one side of a channel, from just after its name.
    pub(super) fn parse_channel_side(&mut self, id: DeclarationId, span: Span) -> Result<()> {
        let (mut protocol, mut direction, mut register) =
            (Protocol::default(), None, PortRegister::Wire);
        self.cursor.expect(b'(')?;
        self.parse_keywords("chan_interface", After::Separator, |parser, key| {
            let directions = [("receive", Direction::Input), ("send", Direction::Output)];
            match key {
                "direction" => direction = Some(parser.cursor.parse_choice(&directions)?),
                "flop_kind" => register = parser.cursor.parse_choice(&REGISTERS)?,
                _ => return parser.parse_protocol_keyword(key, &mut protocol),
            }
            Ok(true)
        })?;
        let direction = direction
            .ok_or_else(|| Error::at(span, "`chan_interface` needs the keyword `direction`"))?;
        let channel = &mut self.package.channels[id];
        channel.require_direction(direction, span)?;
        if channel.port.is_some() {
            channel.handshake = protocol.handshake();
        } else if protocol.is_single_value != (channel.handshake == Handshake::SingleValue) {
            let error = Error::at(
                span,
                format!("`{}` is declared as another kind of channel", channel.name),
            );
            return Err(error.with_note_at(channel.span, "it is declared here"));
        }
        let side =
            if direction == Direction::Input { &mut channel.receiver } else { &mut channel.sender };
        side.is_exclusive |= protocol.is_exclusive;
        // XLS prints `none` for an interface that leaves the choice to the flags.
        if register != PortRegister::Wire {
            side.register = Some(register);
        }
        Ok(())
    }

    /// Reads the value for `key`; false if that is no keyword of a protocol.
    fn parse_protocol_keyword(&mut self, key: &str, protocol: &mut Protocol) -> Result<bool> {
        let cursor = &mut self.cursor;
        match key {
            "kind" => {
                protocol.is_single_value =
                    cursor.parse_choice(&[("streaming", false), ("single_value", true)])?
            }
            "flow_control" => {
                protocol.has_no_ready = cursor.parse_choice(&[
                    ("ready_valid", false),
                    ("valid_data", true),
                    ("none", false),
                ])?;
            }
            "strictness" => protocol.is_exclusive = cursor.parse_choice(&STRICTNESS)?,
            _ => return Ok(false),
        }
        Ok(true)
    }

    /// Reads the value for `key`; false if that is no keyword of a FIFO.
    pub(super) fn parse_fifo_keyword(
        &mut self,
        key: &str,
        fifo: &mut FifoKeywords,
    ) -> Result<bool> {
        let (span, cursor) = (self.cursor.span(), &mut self.cursor);
        match key {
            "depth" | "fifo_depth" => match cursor.parse_size("a depth")? {
                depth @ ..=DEEPEST_FIFO => fifo.depth = Some(depth as u32),
                _ => {
                    return Err(Error::at(
                        span,
                        format!("a FIFO holds at most {DEEPEST_FIFO} words"),
                    ));
                }
            },
            "bypass" => fifo.bypass = Some(cursor.parse_flag()?),
            "register_push_outputs" => fifo.registers_push = cursor.parse_flag()?,
            "register_pop_outputs" => fifo.registers_pop = cursor.parse_flag()?,
            "fifo_wrapper" if cursor.token == Token::String => {
                fifo.module = Some(cursor.parse_string()?)
            }
            "fifo_wrapper" => fifo.module = Some(cursor.take(Token::Word, "a name")?.to_owned()),
            _ => return Ok(false),
        }
        Ok(true)
    }
}
