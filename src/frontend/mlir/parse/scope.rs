//! The names of a module's values, which may be used before they are defined.

use cranelift_entity::packed_option::PackedOption;
use rustc_hash::FxHashMap;

use super::Parser;
use crate::frontend::mlir::syntax::{NO_OPERATION, NameRange, Operand, Value, ValueData};
use crate::frontend::mlir::types::Type;
use crate::source::{Error, Result, Span};

/// A longer jump in the numbers of values sends them to the map.
const LONGEST_GAP: usize = 4096;
const SPARE_SLOTS: usize = 64;

#[derive(Default)]
pub(super) struct Scope<'a> {
    /// Most values are numbered in order, and an array is much faster than hashing a million.
    numbered: Vec<PackedOption<Value>>,
    /// Each name with its result number, as in `%pair#1`.
    named: FxHashMap<(&'a str, u32), PackedOption<Value>>,
    has_sparse_numbers: bool,
    /// Inside a region, what it has defined.
    pub(super) locals: Option<Vec<(&'a str, u32)>>,
}

/// The number that a name is, if it is a short one with no leading zero.
#[inline]
fn as_number(name: &str) -> Option<usize> {
    if name.len() > 9 || name.len() > 1 && name.starts_with('0') {
        return None;
    }
    name.bytes().try_fold(0, |number, byte| {
        byte.is_ascii_digit().then(|| 10 * number + usize::from(byte - b'0'))
    })
}

impl<'a> Scope<'a> {
    #[inline]
    pub(super) fn slot(&mut self, name: &'a str, result: u32) -> &mut PackedOption<Value> {
        match as_number(name).filter(|&number| result == 0 && self.has_room_for(number)) {
            Some(number) => &mut self.numbered[number],
            None => self.named_slot(name, result),
        }
    }

    /// Grows the array, unless a number has gone to the map: the array may not grow over that.
    #[inline]
    fn has_room_for(&mut self, number: usize) -> bool {
        if number >= self.numbered.len() {
            self.has_sparse_numbers |= number > self.numbered.len() + LONGEST_GAP;
            if !self.has_sparse_numbers {
                self.numbered.resize(number + SPARE_SLOTS, None.into());
            }
        }
        number < self.numbered.len()
    }

    fn named_slot(&mut self, name: &'a str, result: u32) -> &mut PackedOption<Value> {
        self.named.entry((name, result)).or_default()
    }
}

impl<'a> Parser<'a> {
    #[inline]
    fn value(&mut self, name: &'a str, result: u32) -> Value {
        let slot = self.scope.slot(name, result);
        slot.expand().unwrap_or_else(|| {
            let name = NameRange::of(name, self.module.text);
            let new = ValueData { name, ty: Type::UNSTATED, definition: NO_OPERATION };
            let value = self.module.values.push(new);
            *slot = value.into();
            value
        })
    }

    pub(super) fn define(
        &mut self,
        (name, result): (&'a str, u32),
        ty: Type,
        definition: u32,
        span: Span,
    ) -> Result<Value> {
        let value = self.value(name, result);
        if self.module.values[value].ty != Type::UNSTATED {
            let error = Error::at(span, format!("`%{name}` is defined twice"));
            return Err(match self.module.definition(value) {
                Some(first) => error.with_note_at(first.span, "it is first defined here"),
                None => error,
            });
        }
        self.scope.locals.iter_mut().for_each(|locals| locals.push((name, result)));
        let data = &mut self.module.values[value];
        (data.ty, data.definition) = (ty, definition);
        Ok(value)
    }

    /// Reads an operand, and appends it to the module's.
    pub(super) fn operand(&mut self) -> Result<()> {
        let start = self.cursor.start();
        let name = self.cursor.name_after(b'%', "a value such as `%a`")?;
        let result = if self.cursor.eat("#") { self.cursor.count()? } else { 0 };
        let value = self.value(name, result.try_into().unwrap_or(u32::MAX));
        let span = self.cursor.since(start);
        self.module.operands.push(Operand { value, ty: Type::UNSTATED, span });
        Ok(())
    }

    /// Any number of operands, with commas between them.
    pub(super) fn operands(&mut self) -> Result<()> {
        if self.cursor.peek() == b'%' {
            self.operand()?;
            while self.cursor.eat(",") {
                self.operand()?;
            }
        }
        Ok(())
    }
}
