//! The types of the operations on channels and on state.

use cranelift_entity::EntityRef;

use super::context::{Typed, Typing};
use crate::frontend::xls::arguments::{Argument, Operand};
use crate::frontend::xls::declarations::{DeclarationId, Proc};
use crate::frontend::xls::package::{Action, Local};
use crate::frontend::xls::types::{Kind, Type};
use crate::ir::Direction;
use crate::source::{Error, Result};

impl<'t, 'a> Typing<'t, 'a> {
    fn proc(&self) -> Result<&'t Proc<'a>> {
        self.function.as_proc().ok_or_else(|| self.error("belongs in a proc"))
    }

    /// The channel that the statement names, having checked its token and its predicate.
    fn take_channel(&mut self, after: Operand, direction: Direction) -> Result<DeclarationId> {
        let (proc, token) = (self.proc()?, self.token_type()?);
        self.require_type(after, token)?;
        self.take_condition("predicate")?;
        let (found, name, span) =
            if let Some((Argument::Integer(number), span)) = self.take_keyword("channel_id") {
                let found = self.package.channel_numbers.get(&number).filter(|_| !proc.has_scope);
                (found, number.to_string(), span)
            } else {
                let (name, span) = self.take_name("channel")?;
                let scope = if proc.has_scope { &proc.scope } else { &self.package.channel_names };
                (scope.get(name), name.to_owned(), span)
            };
        let &id = found.ok_or_else(|| {
            Error::at(span, format!("no channel `{name}` is declared before this use"))
        })?;
        self.package.channels[id].require_direction(direction, span).map(|()| id)
    }

    pub(super) fn send(&mut self) -> Typed {
        let [after, data] = self.operands()?;
        let id = self.take_channel(after, Direction::Output)?;
        let channel = &self.package.channels[id];
        let checked = self.require_type(data, channel.of_type);
        checked
            .map_err(|error| error.with_note_at(channel.span, "the channel is declared here"))?;
        Ok((Action::Send(id), self.token_type()?))
    }

    pub(super) fn receive(&mut self) -> Typed {
        let [after] = self.operands()?;
        let channel = self.take_channel(after, Direction::Input)?;
        let is_blocking = self.take_flag("blocking").unwrap_or(true);
        let mut members = vec![self.token_type()?, self.package.channels[channel].of_type];
        if !is_blocking {
            members.push(self.bits_type(1)?);
        }
        let of_type = self.package.types.intern(Kind::Tuple(members.into()), self.span)?;
        Ok((Action::Receive { channel, is_blocking }, of_type))
    }

    /// The place and the type of the state element that the statement names.
    fn take_state_element(&mut self) -> Result<(u32, Type)> {
        let proc = self.proc()?;
        let (name, span) = self.take_name("param").or_else(|_| self.take_name("state_element"))?;
        // A label only names the access for XLS's throughput flags.
        self.take_text("label");
        self.take_condition("predicate")?;
        let missing = || Error::at(span, format!("the proc has no state element `{name}`"));
        let &place = proc.state_names.get(name).ok_or_else(missing)?;
        Ok((place, self.function.statements[Local::new(place as usize)].of_type))
    }

    pub(super) fn state_read(&mut self) -> Typed {
        let [] = self.operands()?;
        self.take_state_element().map(|(place, of_type)| (Action::StateRead(place), of_type))
    }

    pub(super) fn next_value(&mut self) -> Typed {
        let [] = self.operands()?;
        let value = self.take_operands("value").ok_or_else(|| self.missing("value"))?;
        let (place, of_type) = self.take_state_element()?;
        self.require_type(value[0], of_type)?;
        Ok((Action::NextValue(place), self.package.types.unit()?))
    }
}
