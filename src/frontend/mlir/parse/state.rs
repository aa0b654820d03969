//! The custom forms of the `seq` ops, up to their types.

use super::Parser;
use super::operation::Draft;
use crate::frontend::mlir::attribute::Attribute;
use crate::frontend::mlir::kind::Kind;
use crate::source::{Error, Result};

impl<'a> Parser<'a> {
    /// An operand for one of [`Kind::slots`].
    fn slot(&mut self, draft: &mut Draft, slot: u8) -> Result<()> {
        draft.filled |= 1 << slot;
        self.operand()
    }

    fn slot_after_comma(&mut self, draft: &mut Draft, slot: u8) -> Result<()> {
        self.cursor.expect(",")?;
        self.slot(draft, slot)
    }

    fn optional_slot(&mut self, keyword: &str, draft: &mut Draft, slot: u8) -> Result<()> {
        if self.cursor.eat_word(keyword) { self.slot(draft, slot) } else { Ok(()) }
    }

    pub(super) fn register(&mut self, draft: &mut Draft<'a>) -> Result<()> {
        if draft.kind == Kind::ShiftReg {
            self.cursor.expect("[")?;
            draft.set("numElements", Attribute::Index(self.cursor.count()?));
            self.cursor.expect("]")?;
        }
        self.symbol_and_name(draft)?;
        self.slot(draft, 0)?;
        if draft.kind == Kind::FirReg {
            self.cursor.expect_word("clock")?;
            self.slot(draft, 1)?;
            self.symbol_and_name(draft)?;
        } else {
            self.slot_after_comma(draft, 1)?;
        }
        if matches!(draft.kind, Kind::CompRegEnable | Kind::ShiftReg) {
            self.slot_after_comma(draft, 2)?;
        }
        // Until 2023 a comma stood for `reset`.
        if self.cursor.eat_word("reset") || self.cursor.eat(",") {
            if draft.kind == Kind::FirReg && self.one_of(&["sync", "async"])?.index() == Some(1) {
                draft.set("isAsync", Attribute::Other);
            }
            self.slot(draft, 3)?;
            self.slot_after_comma(draft, 4)?;
        }
        if draft.kind != Kind::FirReg {
            self.optional_slot("initial", draft, 5)?;
            self.optional_slot("powerOn", draft, 5)?;
        } else if self.cursor.eat_word("preset") {
            let (start, text) = (self.cursor.start(), self.cursor.number()?);
            let unstated = crate::frontend::mlir::types::Type::UNSTATED;
            draft.set("preset", Attribute::Number(text, unstated, self.cursor.since(start)));
        }
        Ok(())
    }

    pub(super) fn memory(&mut self, draft: &mut Draft<'a>) -> Result<()> {
        if draft.kind == Kind::HighLevelMemory {
            draft.set("name", Attribute::Text(self.cursor.symbol()?));
            return self.operands();
        }
        self.symbol_and_name(draft)?;
        for latency in ["readLatency", "writeLatency"] {
            draft.set(latency, Attribute::Index(self.cursor.count()?));
            self.cursor.expect(",")?;
        }
        draft.set("ruw", self.one_of(&["undefined", "old", "new"])?);
        self.cursor.expect(",")?;
        self.one_of(&["undefined", "port_order"]).map(drop)
    }

    pub(super) fn memory_port(&mut self, draft: &mut Draft<'a>) -> Result<()> {
        self.indexed_operand()?;
        draft.filled = 0b11;
        match draft.kind {
            Kind::Read => return self.optional_slot("rden", draft, 3),
            Kind::Write => {
                self.slot(draft, 4)?;
                return self.optional_slot("wren", draft, 3);
            }
            Kind::FirRead => {}
            _ => {
                self.cursor.expect("=")?;
                self.slot(draft, 4)?;
                if draft.kind == Kind::FirReadWrite {
                    self.optional_slot("if", draft, 5)?;
                }
            }
        }
        let written = self.module.operands.len() - draft.first_operand - 2;
        self.cursor.expect(",")?;
        self.cursor.expect_word("clock")?;
        self.slot(draft, 2)?;
        self.optional_slot("enable", draft, 3)?;
        // The generic form has the data after the clock and the enable.
        self.module.operands[draft.first_operand + 2..].rotate_left(written);
        if draft.kind == Kind::FirRead { Ok(()) } else { self.optional_slot("mask", draft, 6) }
    }

    /// The rest of a `seq.initial`. Its ops join the module's, and what they yield become its
    /// operands.
    pub(super) fn initial_region(&mut self, draft: &mut Draft<'a>, is_generic: bool) -> Result<()> {
        let span = self.cursor.since(draft.start);
        if self.module.operands.len() > draft.first_operand {
            return Err(Error::at(span, "a `seq.initial` with operands is not supported"));
        }
        if self.region.is_some() {
            return Err(Error::at(span, "a `seq.initial` cannot be in a block"));
        }
        self.scoped(Self::body)?;
        let yielded = self.module.operations.pop().filter(|last| last.kind == Kind::Yield);
        let yielded =
            yielded.ok_or_else(|| Error::at(span, "the region must end in `seq.yield`"))?;
        draft.first_operand = yielded.operands.start as usize;
        if is_generic {
            self.cursor.expect(")")?;
        }
        self.dictionary(&mut draft.attributes)?;
        self.cursor.expect(":")?;
        draft.results = self.function_type()?.1;
        Ok(())
    }
}
