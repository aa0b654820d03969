//! The types of the operations on ports, registers and instances.

use indexmap::IndexMap;

use super::context::{Typed, Typing};
use crate::frontend::xls::arguments::Operand;
use crate::frontend::xls::declarations::{Block, BlockPort, Part};
use crate::frontend::xls::package::{Action, foreign_function};
use crate::frontend::xls::types::Type;
use crate::ir::Direction;
use crate::source::{Error, Result};

/// A port of an instance, by the places of both in their lists.
struct InstancePort {
    instance: u32,
    port: u32,
    of_type: Type,
}

impl<'t, 'a> Typing<'t, 'a> {
    fn block(&self) -> Result<&'t Block<'a>> {
        self.function.as_block().ok_or_else(|| self.error("belongs in a block"))
    }

    /// The entry that a keyword names, and its place. An error calls it `what`.
    fn take_entry<T>(
        &mut self,
        keyword: &str,
        what: &str,
        entries: &'t IndexMap<&'a str, T>,
    ) -> Result<(u32, &'t T)> {
        let (name, span) = self.take_name(keyword)?;
        let found = entries.get_full(name).map(|(place, _, entry)| (place as u32, entry));
        found.ok_or_else(|| Error::at(span, format!("there is no {what} `{name}`")))
    }

    fn take_port(&mut self) -> Result<(u32, Type)> {
        // The name of a type in the user's SystemVerilog, which has the same bits.
        self.take_text("sv_type");
        match self.take_entry("name", "port", &self.block()?.ports)? {
            (place, &BlockPort { of_type, direction: None, .. }) => Ok((place, of_type)),
            _ => Err(self.error("names the clock, or a port that has a node already")),
        }
    }

    pub(super) fn input_port(&mut self) -> Typed {
        let [] = self.operands()?;
        self.take_port().map(|(place, of_type)| (Action::InputPort(place), of_type))
    }

    pub(super) fn output_port(&mut self) -> Typed {
        let ([value], (place, of_type)) = (self.operands()?, self.take_port()?);
        self.require_type(value, of_type)?;
        Ok((Action::OutputPort(place), self.package.types.unit()?))
    }

    pub(super) fn register_read(&mut self) -> Typed {
        let [] = self.operands()?;
        let (place, register) =
            self.take_entry("register", "register", &self.block()?.registers)?;
        Ok((Action::RegisterRead(place), register.of_type))
    }

    pub(super) fn register_write(&mut self) -> Typed {
        let [value] = self.operands()?;
        let (place, register) =
            self.take_entry("register", "register", &self.block()?.registers)?;
        self.require_type(value, register.of_type)?;
        let has_enable = self.take_condition("load_enable")?;
        let fault = match (self.take_condition("reset")?, register.reset_value) {
            (true, None) => "has a reset, and its register has no reset value",
            (false, Some(_)) => "has no reset, and its register has a reset value",
            _ => {
                return Ok((
                    Action::RegisterWrite { register: place, has_enable },
                    self.package.types.unit()?,
                ));
            }
        };
        Err(self.error(fault).with_note_at(register.span, "the register is declared here"))
    }

    /// The port that the statement names, which must have this direction.
    fn take_instance_port(&mut self, direction: Direction) -> Result<InstancePort> {
        let (instance, declared) =
            self.take_entry("instantiation", "instantiation", &self.block()?.instances)?;
        if let Part::Foreign(name) = declared.part {
            return Err(foreign_function(name, declared.span));
        }
        let (port, found) = self.take_entry("port_name", "port", &declared.ports)?;
        if found.direction != Some(direction) {
            return Err(self.error("names a port of the other direction"));
        }
        Ok(InstancePort { instance, port, of_type: found.of_type })
    }

    pub(super) fn instance_input(&mut self) -> Typed {
        let [value] = self.operands()?;
        let InstancePort { instance, port, of_type } = self.take_instance_port(Direction::Input)?;
        // XLS lets bits of another width pass, and Verilog then cuts or extends them.
        if self.require_bits(value).and(self.require_bits(Operand { of_type, ..value })).is_err() {
            self.require_type(value, of_type)?;
        }
        Ok((Action::InstanceInput { instance, port }, self.package.types.unit()?))
    }

    pub(super) fn instance_output(&mut self) -> Typed {
        let [] = self.operands()?;
        let InstancePort { instance, port, of_type } =
            self.take_instance_port(Direction::Output)?;
        Ok((Action::InstanceOutput { instance, port }, of_type))
    }
}
