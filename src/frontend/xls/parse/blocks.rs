//! Blocks: their ports, registers and instances.

use indexmap::IndexMap;

use super::channels::FifoKeywords;
use super::parser::{After, Parser, defined_twice};
use crate::frontend::xls::arguments::Arguments;
use crate::frontend::xls::declarations::{Block, BlockPort, Instantiation, Part, Register};
use crate::frontend::xls::lex::Token;
use crate::frontend::xls::package::{Action, Role};
use crate::frontend::xls::types::Type;
use crate::ir::Direction;
use crate::ir::fifo::Fifo;
use crate::source::{Error, Result, Span};

impl<'a> Parser<'a> {
    fn current_block(&mut self) -> &mut Block<'a> {
        match &mut self.function.role {
            Role::Block(block) => block,
            _ => unreachable!("a block is being read"),
        }
    }

    /// Reads a block, from just after its name.
    pub(super) fn parse_block(&mut self) -> Result<()> {
        self.function.role = Role::Block(Box::default());
        self.parse_block_ports()?;
        self.cursor.expect(b'{')?;
        let mut arguments = Arguments::default();
        loop {
            if let Some(reset) = self.parse_attributes()?.reset {
                if !self.current_block().ports.contains_key(reset.port.as_str()) {
                    return Err(Error::at(
                        reset.span,
                        format!("the reset `{}` is no port of the block", reset.port),
                    ));
                }
                self.current_block().reset = reset.style;
            }
            match (self.cursor.text(), self.cursor.peek()) {
                ("}", _) => break,
                ("reg", Token::Word) => self.parse_register()?,
                ("instantiation", Token::Word) => self.parse_instantiation()?,
                ("ret", Token::Word) => {
                    return Err(Error::at(self.cursor.span(), "a block returns nothing"));
                }
                _ => {
                    let local = self.parse_statement(&mut arguments)?;
                    let (port, direction) = match self.function.statements[local].action {
                        Action::InputPort(port) => (port, Direction::Input),
                        Action::OutputPort(port) => (port, Direction::Output),
                        _ => continue,
                    };
                    self.current_block().ports[port as usize].direction = Some(direction);
                }
            }
        }
        self.cursor.advance()?;
        match self.current_block().ports.iter().find(|(_, port)| port.direction.is_none()) {
            Some((name, port)) => {
                Err(Error::at(port.span, format!("`{name}` has no `input_port` or `output_port`")))
            }
            None => Ok(()),
        }
    }

    fn parse_block_ports(&mut self) -> Result<()> {
        self.cursor.expect(b'(')?;
        let mut ports: IndexMap<&str, BlockPort> = IndexMap::new();
        while self.cursor.next_item(ports.is_empty(), b')')? {
            let span = self.cursor.span();
            let name = self.cursor.take(Token::Word, "the name of a port")?;
            self.cursor.expect(b':')?;
            let port = if self.cursor.eat_word("clock")? {
                if self.current_block().clock.replace(ports.len()).is_some() {
                    return Err(Error::at(span, "a block has only one clock"));
                }
                BlockPort {
                    of_type: self.package.types.bits(1, span)?,
                    direction: Some(Direction::Input),
                    span,
                }
            } else {
                BlockPort { of_type: self.parse_type()?, direction: None, span }
            };
            if let Some(earlier) = ports.insert(name, port) {
                return Err(defined_twice(name, span, earlier.span));
            }
        }
        self.current_block().ports = ports;
        Ok(())
    }

    /// Takes `keyword name(`.
    fn parse_declared_name(&mut self) -> Result<(&'a str, Span)> {
        self.cursor.advance()?;
        let span = self.cursor.span();
        let name = self.cursor.advance()?;
        self.cursor.expect(b'(').map(|()| (name, span))
    }

    fn parse_register(&mut self) -> Result<()> {
        let (name, span) = self.parse_declared_name()?;
        let of_type = self.parse_type()?;
        let mut register =
            Register { of_type, reset_value: None, style: self.current_block().reset, span };
        self.parse_keywords("reg", After::Item, |parser, key| {
            match key {
                "reset_value" => register.reset_value = Some(parser.parse_constant(of_type)?),
                "asynchronous" => register.style.asynchronous = parser.cursor.parse_flag()?,
                "active_low" => register.style.active_low = parser.cursor.parse_flag()?,
                _ => return Ok(false),
            }
            Ok(true)
        })?;
        let block = self.current_block();
        // In older blocks only the registers say how the reset acts, and FIFOs follow them.
        block.reset = if register.reset_value.is_some() { register.style } else { block.reset };
        match block.registers.insert(name, register) {
            Some(earlier) => Err(defined_twice(name, span, earlier.span)),
            None => Ok(()),
        }
    }

    fn parse_instantiation(&mut self) -> Result<()> {
        let (name, span) = self.parse_declared_name()?;
        let (mut kind, mut target, mut data, mut fifo) = ("", "", None, FifoKeywords::default());
        self.parse_keywords("instantiation", After::Separator, |parser, key| {
            match key {
                "kind" => kind = parser.cursor.take(Token::Word, "a kind")?,
                "block" | "foreign_function" => {
                    target = parser.cursor.take(Token::Word, "a name")?
                }
                "data_type" => data = Some(parser.parse_type()?),
                "channel" => _ = parser.cursor.take(Token::Word, "a name")?,
                _ => return parser.parse_fifo_keyword(key, &mut fifo),
            }
            Ok(true)
        })?;
        let fault = |message: String| Error::at(span, message);
        let (part, ports) = match kind {
            "block" => {
                let id = self.package.block_names.get(target).copied();
                let found = id.and_then(|id| Some((id, self.package.functions[id].as_block()?)));
                let (id, block) = found.ok_or_else(|| {
                    fault(format!("no block `{target}` is defined before this use"))
                })?;
                self.literal_words += block.ports.len() as u64;
                self.limits.check_nodes(self.literal_words, span)?;
                let mut ports = block.ports.clone();
                block.clock.into_iter().for_each(|clock| _ = ports.shift_remove_index(clock));
                (Part::Block(id), ports)
            }
            "fifo" => {
                let missing =
                    || fault("a FIFO needs the keywords `data_type` and `depth`".to_owned());
                let (shape, data) = fifo.finish(span)?.zip(data).ok_or_else(missing)?;
                let part = Part::Fifo { fifo: shape, data, module: fifo.module };
                (part, self.fifo_ports(data, span)?)
            }
            "extern" => (Part::Foreign(target), IndexMap::new()),
            _ => {
                return Err(fault(
                    "an instantiation needs `kind=block`, `kind=fifo` or `kind=extern`".to_owned(),
                ));
            }
        };
        match self.current_block().instances.insert(name, Instantiation { part, ports, span }) {
            Some(earlier) => Err(defined_twice(name, span, earlier.span)),
            None => Ok(()),
        }
    }

    fn fifo_ports(&mut self, data: Type, span: Span) -> Result<IndexMap<&'a str, BlockPort>> {
        let bit = self.package.types.bits(1, span)?;
        let inputs = Fifo::INPUTS.into_iter().map(|name| (name, Direction::Input));
        let ports = inputs.chain(Fifo::OUTPUTS.map(|name| (name, Direction::Output)));
        let port = |(name, direction): (&'a str, Direction)| {
            let of_type = if name.ends_with("_data") { data } else { bit };
            (name, BlockPort { of_type, direction: Some(direction), span })
        };
        Ok(ports.map(port).collect())
    }
}
