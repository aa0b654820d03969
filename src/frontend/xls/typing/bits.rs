//! The types of operations on bits.

use super::context::{Typed, Typing};
use crate::frontend::xls::package::Action;
use crate::frontend::xls::types::{Kind, Type};
use crate::ir::Op;
use crate::source::Result;

impl Typing<'_, '_> {
    pub(super) fn unary(&mut self, action: Action) -> Typed {
        let [value] = self.operands()?;
        self.require_bits(value).map(|_| (action, value.of_type))
    }

    pub(super) fn reduction(&mut self, op: Op) -> Typed {
        let (action, _) = self.unary(Action::Unary(op))?;
        Ok((action, self.bits_type(1)?))
    }

    /// The one bits type of all operands.
    fn common_bits(&self) -> Result<Type> {
        let first = self.first_operand()?;
        self.require_bits(first)?;
        self.arguments
            .operands
            .iter()
            .try_for_each(|&operand| self.require_type(operand, first.of_type))?;
        Ok(first.of_type)
    }

    pub(super) fn variadic(&mut self, action: Action) -> Typed {
        Ok((action, self.common_bits()?))
    }

    pub(super) fn arithmetic(&mut self, op: Op) -> Typed {
        let [_, _] = self.operands()?;
        Ok((Action::Binary(op), self.common_bits()?))
    }

    pub(super) fn comparison(&mut self, action: Action) -> Typed {
        let [_, _] = self.operands()?;
        self.common_bits()?;
        Ok((action, self.bits_type(1)?))
    }

    pub(super) fn equality(&mut self, op: Op) -> Typed {
        let [left, right] = self.operands()?;
        self.require_type(right, left.of_type)?;
        Ok((Action::Equality(op), self.bits_type(1)?))
    }

    /// A product has the width that its node declares, or else that of its operands.
    pub(super) fn multiply(&mut self, signed: bool, partial: bool) -> Typed {
        let [left, right] = self.operands()?;
        self.require_bits(left).and(self.require_bits(right))?;
        let types = &self.package.types;
        let declared = self
            .declared
            .and_then(|whole| if partial { types.elements(whole).next() } else { Some(whole) });
        let mut product =
            match declared.filter(|&declared| matches!(types.kind(declared), Kind::Bits(_))) {
                Some(declared) => declared,
                None => self.common_bits()?,
            };
        if partial {
            product = self.package.types.intern(Kind::Tuple([product; 2].into()), self.span)?;
        }
        Ok((Action::Multiply { signed, partial }, product))
    }

    pub(super) fn shift(&mut self, op: Op) -> Typed {
        let [value, amount] = self.operands()?;
        self.require_bits(value).and(self.require_bits(amount))?;
        Ok((Action::Binary(op), value.of_type))
    }

    /// The width of the only operand.
    fn operand_width(&self) -> Result<u64> {
        let [value] = self.operands()?;
        self.require_bits(value)
    }

    pub(super) fn extension(&mut self, action: Action) -> Typed {
        let (from, to) = (self.operand_width()?, self.take_size("new_bit_count")?);
        if to < from {
            return Err(self.error(format_args!("cannot narrow {from} bits to {to}")));
        }
        Ok((action, self.bits_type(to)?))
    }

    pub(super) fn concat(&mut self) -> Typed {
        let width = self
            .arguments
            .operands
            .iter()
            .map(|&operand| self.require_bits(operand))
            .sum::<Result<u64>>()?;
        Ok((Action::Concat, self.bits_type(width)?))
    }

    pub(super) fn slice(&mut self) -> Typed {
        let (whole, start, width) =
            (self.operand_width()?, self.take_size("start")?, self.take_size("width")?);
        if start + width > whole {
            return Err(self.error(format_args!(
                "of {width} bits from bit {start} runs past its operand of {whole} bits"
            )));
        }
        Ok((Action::Slice(start as u32), self.bits_type(width)?))
    }

    pub(super) fn dynamic_slice(&mut self) -> Typed {
        let [value, start] = self.operands()?;
        self.require_bits(value).and(self.require_bits(start))?;
        let width = self.take_size("width")?;
        Ok((Action::DynamicSlice, self.bits_type(width)?))
    }

    pub(super) fn slice_update(&mut self) -> Typed {
        let [value, start, update] = self.operands()?;
        self.require_bits(value).and(self.require_bits(start)).and(self.require_bits(update))?;
        Ok((Action::SliceUpdate, value.of_type))
    }

    pub(super) fn encode(&mut self) -> Typed {
        let from = self.operand_width()?;
        let to = from.next_power_of_two().ilog2().into();
        if let Some(stated) = self.take_optional_size("width")?.filter(|&stated| stated != to) {
            return Err(self.error(format_args!("of {from} bits yields {to}, not {stated}")));
        }
        Ok((Action::Encode, self.bits_type(to)?))
    }

    pub(super) fn decode(&mut self) -> Typed {
        let from = self.operand_width()?;
        let most = 1 << from.min(63);
        let declared = self.declared.map(|declared| self.package.types.width(declared).into());
        let to = self.take_optional_size("width")?.or(declared).unwrap_or(most);
        if to > most {
            return Err(self.error(format_args!("of {from} bits yields at most {most}, not {to}")));
        }
        Ok((Action::Decode, self.bits_type(to)?))
    }

    pub(super) fn one_hot(&mut self) -> Typed {
        let width = self.operand_width()?;
        let from_low = self.take_flag("lsb_prio").ok_or_else(|| self.missing("lsb_prio"))?;
        Ok((Action::OneHot { from_low }, self.bits_type(width + 1)?))
    }
}
