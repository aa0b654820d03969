//! The custom forms of the `comb`, `hwarith` and `hw` ops, up to their types.

use super::Parser;
use super::operation::Draft;
use crate::frontend::mlir::attribute::Attribute;
use crate::frontend::mlir::kind::{ARITH_PREDICATES, COMB_PREDICATES, Kind};
use crate::frontend::mlir::types::Type;
use crate::source::{Error, Result};

impl<'a> Parser<'a> {
    pub(super) fn custom(&mut self, draft: &mut Draft<'a>) -> Result<()> {
        // Values here are never X, so every op is two-state.
        self.cursor.eat_word("bin");
        match draft.kind {
            Kind::Constant | Kind::ArithConstant => return self.scalar_constant(draft),
            Kind::Instance => return self.instance(draft),
            Kind::Initial => {
                self.cursor.expect("(")?;
                self.operands()?;
                self.cursor.expect(")")?;
                return self.initial_region(draft, false);
            }
            Kind::AggregateConstant => draft.set("fields", self.attribute()?),
            Kind::Compare | Kind::ArithCompare => {
                let names = if draft.kind == Kind::Compare {
                    &COMB_PREDICATES[..]
                } else {
                    &ARITH_PREDICATES
                };
                draft.set("predicate", self.one_of(names)?);
                self.operands()?;
            }
            Kind::Extract => {
                self.operand()?;
                self.cursor.expect_word("from")?;
                draft.set("lowBit", Attribute::Index(self.cursor.count()?));
            }
            Kind::TruthTable => {
                self.operands()?;
                self.cursor.expect("->")?;
                draft.set("lookupTable", self.attribute()?);
            }
            Kind::Wire => {
                self.operand()?;
                self.symbol_and_name(draft)?;
            }
            Kind::ArrayGet | Kind::ArraySlice | Kind::ArrayInject => {
                self.indexed_operand()?;
                self.cursor.eat(",");
                self.operands()?;
            }
            Kind::StructExtract | Kind::StructInject => {
                self.operand()?;
                self.cursor.expect("[")?;
                draft.set("field", Attribute::Text(self.cursor.string()?));
                self.cursor.expect("]")?;
                self.cursor.eat(",");
                self.operands()?;
            }
            Kind::StructCreate => {
                self.cursor.expect("(")?;
                self.operands()?;
                self.cursor.expect(")")?;
            }
            Kind::Output | Kind::Yield => {
                self.dictionary(&mut draft.attributes)?;
                self.operands()?;
            }
            Kind::FirMemory | Kind::HighLevelMemory => self.memory(draft)?,
            kind if kind.is_register() => self.register(draft)?,
            kind if kind.is_memory_port() => self.memory_port(draft)?,
            _ => self.operands()?,
        }
        self.dictionary(&mut draft.attributes)?;
        self.signature(draft)
    }

    /// One of some keywords, as its place among them.
    pub(super) fn one_of(&mut self, names: &[&str]) -> Result<Attribute<'a>> {
        let place = names.iter().position(|name| self.cursor.eat_word(name));
        let expected = || self.cursor.expected(&format!("one of {}", names.join(", ")));
        place.map(|place| Attribute::Index(place as u64)).ok_or_else(expected)
    }

    /// `%array[%index]`.
    pub(super) fn indexed_operand(&mut self) -> Result<()> {
        self.operand()?;
        self.cursor.expect("[")?;
        self.operand()?;
        self.cursor.expect("]")
    }

    /// `sym @symbol name "name"`, each if it is there.
    pub(super) fn symbol_and_name(&mut self, draft: &mut Draft<'a>) -> Result<()> {
        if self.cursor.eat_word("sym") {
            match self.cursor.peek() {
                b'@' => draft.set("inner_sym", Attribute::Text(self.cursor.symbol()?)),
                _ => self.cursor.skip_item()?,
            }
        }
        if self.cursor.eat_word("name") {
            draft.set("name", Attribute::Text(self.cursor.string()?));
        }
        Ok(())
    }

    fn scalar_constant(&mut self, draft: &mut Draft<'a>) -> Result<()> {
        let value = self.attribute()?;
        let Attribute::Number(_, ty, _) = value else {
            return Err(Error::at(self.cursor.since(draft.start), "a constant needs a number"));
        };
        draft.results.push(if ty == Type::UNSTATED { Type::signless(64) } else { ty });
        draft.set(if draft.kind == Kind::Constant { "value" } else { "rawValue" }, value);
        self.dictionary(&mut draft.attributes)
    }

    /// `"name" sym @symbol @module<parameters>(a: %a: i8) -> (b: i8)`.
    fn instance(&mut self, draft: &mut Draft<'a>) -> Result<()> {
        draft.set("instanceName", Attribute::Text(self.cursor.string()?));
        self.symbol_and_name(draft)?;
        draft.set("moduleName", Attribute::Text(self.cursor.symbol()?));
        draft.set("parameters", self.parameters()?);
        for names in ["argNames", "resultNames"] {
            let (mut ports, is_input) = (Vec::new(), names == "argNames");
            if !is_input {
                self.cursor.expect("->")?;
            }
            self.cursor.expect("(")?;
            self.list_until(")", |parser| {
                ports.push(Attribute::Text(parser.cursor.word_or_string("the name of a port")?));
                parser.cursor.expect(":")?;
                if is_input {
                    parser.operand()?;
                    parser.cursor.expect(":")?;
                }
                let ty = parser.data_type()?;
                match parser.module.operands.last_mut().filter(|_| is_input) {
                    Some(operand) => operand.ty = ty,
                    None => draft.results.push(ty),
                }
                Ok(())
            })?;
            draft.set(names, Attribute::List(ports));
        }
        self.dictionary(&mut draft.attributes)
    }
}
