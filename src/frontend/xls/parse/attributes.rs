//! `#[…]` before an item, and `#![…]` inside one.

use super::parser::{After, Parser};
use crate::frontend::xls::lex::Token;
use crate::ir::fifo::ResetStyle;
use crate::source::{Error, Result, Span};

/// Attributes that only describe an item, and so change no value and no port.
const DESCRIPTIVE: [&str; 5] =
    ["signature", "provenance", "channel_ports", "fuzz_test", "non_synth"];

#[derive(Default)]
pub(super) struct Attributes {
    /// Whether the function stands for a Verilog module from elsewhere.
    pub(super) is_foreign: bool,
    pub(super) interval: Option<u32>,
    pub(super) reset: Option<BlockReset>,
}

pub(super) struct BlockReset {
    pub(super) port: String,
    pub(super) style: ResetStyle,
    pub(super) span: Span,
}

impl Attributes {
    pub(super) fn refuse_reset(&self) -> Result<()> {
        match &self.reset {
            Some(reset) => Err(Error::at(reset.span, "a `reset` attribute belongs inside a block")),
            None => Ok(()),
        }
    }
}

impl Parser<'_> {
    pub(super) fn parse_attributes(&mut self) -> Result<Attributes> {
        let mut attributes = Attributes::default();
        while self.cursor.eat(b'#')? {
            self.cursor.eat(b'!')?;
            self.cursor.expect(b'[')?;
            self.parse_attribute(&mut attributes)?;
            while self.cursor.next_item(false, b']')? {
                self.parse_attribute(&mut attributes)?;
            }
        }
        Ok(attributes)
    }

    fn parse_attribute(&mut self, attributes: &mut Attributes) -> Result<()> {
        let span = self.cursor.span();
        let name = self.cursor.take(Token::Word, "the name of an attribute")?;
        match name {
            "initiation_interval" => {
                self.cursor.expect(b'(')?;
                attributes.interval =
                    Some(self.cursor.parse_size("an interval")?.try_into().unwrap_or(0));
                return self.cursor.expect(b')');
            }
            "reset" => {
                attributes.reset = Some(self.parse_block_reset(span)?);
                return Ok(());
            }
            "ffi" | "ffi_proto" | "foreign_function" => attributes.is_foreign = true,
            _ if DESCRIPTIVE.contains(&name) => {}
            _ => return Err(Error::at(span, format!("the attribute `{name}` is not supported"))),
        }
        if self.cursor.is_at(b'(') { self.cursor.skip_through(b')') } else { Ok(()) }
    }

    fn parse_block_reset(&mut self, span: Span) -> Result<BlockReset> {
        let mut reset = BlockReset { port: String::new(), style: ResetStyle::default(), span };
        self.cursor.expect(b'(')?;
        self.parse_keywords("reset", After::Separator, |parser, key| {
            match key {
                "port" => reset.port = parser.cursor.parse_string()?,
                "asynchronous" => reset.style.asynchronous = parser.cursor.parse_flag()?,
                "active_low" => reset.style.active_low = parser.cursor.parse_flag()?,
                _ => return Ok(false),
            }
            Ok(true)
        })?;
        Ok(reset)
    }
}
