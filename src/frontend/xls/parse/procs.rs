//! Procs: their interfaces, their state, and the procs that they instantiate.

use cranelift_entity::EntityRef;

use super::parser::{After, Parser, defined_twice};
use crate::frontend::xls::arguments::Arguments;
use crate::frontend::xls::declarations::{ChannelDeclaration, DeclarationId, Proc, Spawn};
use crate::frontend::xls::lex::Token;
use crate::frontend::xls::package::{Action, Local, Role, Statement};
use crate::frontend::xls::types::{Kind, Type};
use crate::ir::Direction;
use crate::ir::procs::Handshake;
use crate::source::{Error, Result, Span};

impl<'a> Parser<'a> {
    fn current_proc(&mut self) -> &mut Proc<'a> {
        match &mut self.function.role {
            Role::Proc(proc) => proc,
            _ => unreachable!("a proc is being read"),
        }
    }

    /// Reads a proc, from just after its name.
    pub(super) fn parse_proc(&mut self, interval: Option<u32>) -> Result<()> {
        self.function.role = Role::Proc(Box::new(Proc { interval, ..Proc::default() }));
        if self.cursor.eat(b'<')? {
            self.parse_interface()?;
        }
        self.parse_state()?;
        self.cursor.expect(b'{')?;
        let mut arguments = Arguments::default();
        loop {
            self.parse_attributes()?.refuse_reset()?;
            match (self.cursor.text(), self.cursor.peek()) {
                ("}", _) => return self.cursor.expect(b'}'),
                ("chan" | "chan_interface" | "proc_instantiation", Token::Word) => {
                    self.parse_scoped_declaration()?
                }
                ("next", Token::Mark(b'(')) => self.parse_next_line()?,
                ("ret", Token::Word) => {
                    return Err(Error::at(self.cursor.span(), "a proc returns nothing"));
                }
                _ => _ = self.parse_statement(&mut arguments)?,
            }
        }
    }

    fn parse_interface(&mut self) -> Result<()> {
        self.current_proc().has_scope = true;
        let mut is_first = true;
        while self.cursor.next_item(std::mem::take(&mut is_first), b'>')? {
            let span = self.cursor.span();
            let name = self.cursor.take(Token::Word, "the name of a channel")?;
            self.cursor.expect(b':')?;
            let mut channel = ChannelDeclaration::new(name, span, self.parse_type()?);
            channel.port = Some(
                self.cursor
                    .parse_choice(&[("in", Direction::Input), ("out", Direction::Output)])?,
            );
            // Before `chan_interface`, the kind stood here.
            if self.cursor.token == Token::Word {
                let kinds = [
                    ("streaming", Handshake::ReadyValid),
                    ("single_value", Handshake::SingleValue),
                ];
                channel.handshake = self.cursor.parse_choice(&kinds)?;
            }
            let id = self.package.channels.push(channel);
            self.current_proc().interface.push(id);
            self.add_to_scope(id)?;
        }
        Ok(())
    }

    fn add_to_scope(&mut self, id: DeclarationId) -> Result<()> {
        let ChannelDeclaration { name, span, .. } = self.package.channels[id];
        match self.current_proc().scope.insert(name, id) {
            Some(earlier) => Err(defined_twice(name, span, self.package.channels[earlier].span)),
            None => Ok(()),
        }
    }

    /// `(name: type, …, init={value, …})`.
    fn parse_state(&mut self) -> Result<()> {
        self.cursor.expect(b'(')?;
        while self.cursor.token == Token::Word && self.cursor.peek() != Token::Mark(b'=') {
            self.parse_parameter()?;
            if !self.cursor.is_at(b')') {
                self.cursor.expect(b',')?;
            }
        }
        let types: Vec<Type> = self.function.parameters().map(|element| element.of_type).collect();
        let starts_with_token =
            types.first().is_some_and(|&first| *self.package.types.kind(first) == Kind::Token);
        let (mut values, mut skipped) = (Vec::new(), usize::from(starts_with_token));
        self.parse_keywords("proc", After::Separator, |parser, key| {
            match key {
                "init" => {
                    let has_braces = parser.cursor.eat(b'{')?;
                    skipped = usize::from(starts_with_token && parser.cursor.text() != "token");
                    values = parser.parse_initial_values(&types[skipped..], has_braces)?;
                }
                // State that only assertions read. It is kept, and synthesis drops it.
                "non_synth" if parser.cursor.is_at(b'{') => parser.cursor.skip_through(b'}')?,
                _ => return Ok(false),
            }
            Ok(true)
        })?;
        if let Some(element) = self.function.parameters().nth(skipped + values.len()) {
            return Err(Error::at(
                element.span,
                format!("`{}` has no initial value", element.name),
            ));
        }
        let names =
            (0..).zip(self.function.parameters()).map(|(at, element)| (element.name, at)).collect();
        let proc = self.current_proc();
        proc.state_names = names;
        proc.initial =
            std::iter::repeat_n(None, skipped).chain(values.into_iter().map(Some)).collect();
        Ok(())
    }

    fn parse_initial_values(&mut self, types: &[Type], has_braces: bool) -> Result<Vec<u32>> {
        if !has_braces {
            return Ok(vec![self.parse_initial_value(types.first())?]);
        }
        let mut values = Vec::new();
        while self.cursor.next_item(values.is_empty(), b'}')? {
            values.push(self.parse_initial_value(types.get(values.len()))?);
        }
        Ok(values)
    }

    /// Reads the value for a state element of this type, if any element is left.
    fn parse_initial_value(&mut self, of_type: Option<&Type>) -> Result<u32> {
        let message = "there are more initial values than state elements";
        let &of_type = of_type.ok_or_else(|| Error::at(self.cursor.span(), message))?;
        self.parse_constant(of_type)
    }

    /// `next (value, …)`, the older way to give each state element its next value.
    fn parse_next_line(&mut self) -> Result<()> {
        let start = self.cursor.span();
        self.cursor.advance()?;
        self.cursor.expect(b'(')?;
        let mut values = Vec::new();
        while self.cursor.next_item(values.is_empty(), b')')? {
            values.push(self.parse_typed_operand()?);
        }
        let count = self.function.parameter_count;
        let is_only_token = values.len() == 1 && self.current_proc().initial.first() == Some(&None);
        if values.len() != count && !values.is_empty() && !is_only_token {
            let message =
                format!("`next` gives {} values for {count} state elements", values.len());
            return Err(Error::at(self.cursor.span_since(start), message));
        }
        let of_type = self.package.types.unit()?;
        for (element, value) in values.into_iter().enumerate() {
            let state = &self.function.statements[Local::new(element)];
            if state.of_type != value.of_type {
                let [needed, found] =
                    [state.of_type, value.of_type].map(|of| self.package.types.describe(of));
                return Err(Error::at(
                    value.span,
                    format!("`{}` is {needed}, and this is {found}", state.name),
                ));
            }
            let (name, first) = (state.name, self.function.operands.len() as u32);
            self.function.operands.push(value.local);
            let (action, operands) = (Action::NextValue(element as u32), first..first + 1);
            self.function.statements.push(Statement {
                action,
                of_type,
                operands,
                name,
                span: value.span,
            });
        }
        Ok(())
    }

    /// Reads a `chan`, a `chan_interface` or a `proc_instantiation` inside a proc.
    fn parse_scoped_declaration(&mut self) -> Result<()> {
        let keyword = self.cursor.text();
        if !self.current_proc().has_scope {
            let message =
                format!("`{keyword}` needs a proc with an interface, such as `proc p<>(…)`");
            return Err(Error::at(self.cursor.span(), message));
        }
        if keyword == "chan" {
            let (id, _) = self.parse_channel()?;
            self.package.channels[id].port = None;
            self.current_proc().inner.push(id);
            return self.add_to_scope(id);
        }
        self.cursor.advance()?;
        if keyword == "proc_instantiation" {
            return self.parse_spawn();
        }
        let (id, span) = self.parse_channel_name()?;
        self.parse_channel_side(id, span)
    }

    fn parse_channel_name(&mut self) -> Result<(DeclarationId, Span)> {
        let span = self.cursor.span();
        let name = self.cursor.take(Token::Word, "the name of a channel")?;
        let found = self.current_proc().scope.get(name).map(|&id| (id, span));
        found.ok_or_else(|| {
            Error::at(span, format!("no channel `{name}` is declared before this use"))
        })
    }

    /// `name(channel, …, proc=name)`.
    fn parse_spawn(&mut self) -> Result<()> {
        let span = self.cursor.span();
        let name = self.cursor.advance()?;
        self.cursor.expect(b'(')?;
        let mut arguments = Vec::new();
        while self.cursor.peek() != Token::Mark(b'=') {
            arguments.push(self.parse_channel_name()?);
            self.cursor.expect(b',')?;
        }
        let mut callee = ("", span);
        self.parse_keywords("proc_instantiation", After::Separator, |parser, key| {
            let span = parser.cursor.span();
            callee = (parser.cursor.take(Token::Word, "the name of a proc")?, span);
            Ok(key == "proc")
        })?;
        let (callee_name, callee_span) = callee;
        let package = &self.package;
        let found = package
            .proc_names
            .get(callee_name)
            .and_then(|&id| Some((id, package.functions[id].as_proc()?)));
        let Some((proc, callee)) = found.filter(|(_, callee)| callee.has_scope) else {
            let message =
                format!("no proc `{callee_name}` with an interface is defined before this use");
            return Err(Error::at(callee_span, message));
        };
        if arguments.len() != callee.interface.len() {
            let (needed, given) = (callee.interface.len(), arguments.len());
            return Err(Error::at(
                span,
                format!("`{callee_name}` takes {needed} channels, and is given {given}"),
            ));
        }
        for (&(given, span), &needed) in arguments.iter().zip(&callee.interface) {
            package.channels[given].require_fit(&package.channels[needed], &package.types, span)?;
        }
        let channels = arguments.into_iter().map(|(id, _)| id).collect();
        self.current_proc().spawns.push(Spawn { name, proc, channels, span });
        Ok(())
    }
}
