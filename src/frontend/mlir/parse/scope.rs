//! The names of a module's values, which may be used before they are defined.

use rustc_hash::FxHashMap;

use super::Parser;
use crate::frontend::mlir::syntax::{NO_OPERATION, Operand, Value, ValueData};
use crate::frontend::mlir::types::Type;
use crate::source::{Error, Result, Span};

#[derive(Default)]
pub(super) struct Scope<'a> {
    /// Most values are numbered in order, and an array is much faster than hashing a million.
    numbered: Vec<Option<Value>>,
    /// Each name with its result number, as in `%pair#1`.
    named: FxHashMap<(&'a str, u32), Option<Value>>,
    has_sparse_numbers: bool,
    /// Inside a region, what it has defined.
    pub(super) locals: Option<Vec<(&'a str, u32)>>,
}

impl<'a> Scope<'a> {
    pub(super) fn slot(&mut self, name: &'a str, result: u32) -> &mut Option<Value> {
        let is_plain = result == 0 && (matches!(name.as_bytes()[0], b'1'..=b'9') || name == "0");
        if let Some(number) = is_plain.then(|| name.parse::<usize>().ok()).flatten() {
            // Once a number has gone to the map, the array may not grow over it.
            if number >= self.numbered.len() {
                self.has_sparse_numbers |= number > self.numbered.len() + 4096;
                if !self.has_sparse_numbers {
                    self.numbered.resize(number + 1, None);
                }
            }
            if number < self.numbered.len() {
                return &mut self.numbered[number];
            }
        }
        self.named.entry((name, result)).or_default()
    }
}

impl<'a> Parser<'a> {
    fn value(&mut self, name: &'a str, result: u32) -> Value {
        let new = ValueData { name, ty: Type::UNSTATED, definition: NO_OPERATION };
        *self.scope.slot(name, result).get_or_insert_with(|| self.module.values.push(new))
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
        self.module.values[value] = ValueData { name, ty, definition };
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
