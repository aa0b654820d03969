//! Types.

use itertools::Itertools;

use super::Parser;
use crate::arith::hwarith;
use crate::frontend::mlir::cursor::IntegerType;
use crate::frontend::mlir::types::{Compound, Member, Type, TypeList};
use crate::source::{Error, Result};

impl<'a> Parser<'a> {
    pub(super) fn ty(&mut self) -> Result<Type> {
        let start = self.cursor.start();
        let Some(IntegerType { is_signed, width }) = self.cursor.eat_integer_type() else {
            return self.named_type(start);
        };
        self.integer_type(is_signed, width.into(), start)
    }

    #[inline]
    fn integer_type(&self, is_signed: Option<bool>, width: u64, start: usize) -> Result<Type> {
        let width = self.limits.check_width(width, self.cursor.since(start))?;
        Ok(is_signed.map_or(Type::signless(width), |is_signed| {
            Type::number(hwarith::Type::new(width, is_signed))
        }))
    }

    /// Any type but an integer of a usual width.
    #[inline(never)]
    fn named_type(&mut self, start: usize) -> Result<Type> {
        if self.cursor.peek() == b'!' {
            let name = self.cursor.name_after(b'!', "a type")?;
            if name.contains('.') && !self.type_aliases.contains_key(name) {
                return self.nested(|parser| parser.dialect_type(name, start));
            }
            let undefined = || {
                Error::at(self.cursor.since(start), format!("the type `!{name}` is not defined"))
            };
            return self.type_aliases.get(name).copied().ok_or_else(undefined);
        }
        let word = self.cursor.word("a type")?;
        let (signed, digits) = match word.as_bytes() {
            [b'i', b'0'..=b'9', ..] => (None, &word[1..]),
            [sign @ (b'u' | b's'), b'i', b'0'..=b'9', ..] => (Some(*sign == b's'), &word[2..]),
            // Inside a type of `hw`, its others need no prefix.
            _ => return self.nested(|parser| parser.dialect_type(word, start)),
        };
        let span = self.cursor.since(start);
        let width =
            digits.parse().map_err(|_| Error::at(span, format!("`{word}` is not a type")))?;
        self.integer_type(signed, width, start)
    }

    /// A type that wires can carry.
    pub(super) fn data_type(&mut self) -> Result<Type> {
        let start = self.cursor.start();
        let ty = self.ty()?;
        if !self.unit.types.is_data(ty) {
            let message = format!("{} is not a hardware type", self.unit.types.show(ty));
            return Err(Error::at(self.cursor.since(start), message));
        }
        Ok(ty)
    }

    pub(super) fn dialect_type(&mut self, name: &'a str, start: usize) -> Result<Type> {
        let is_variable = std::mem::take(&mut self.is_in_inout);
        let compound = match name.strip_prefix("hw.").unwrap_or(name) {
            "seq.clock" => return Ok(Type::CLOCK),
            "none" | "index" | "f16" | "bf16" | "f32" | "f64" | "string" => Compound::Other(name),
            "ltl.sequence" | "ltl.property" | "sim.fstring" | "sim.output_stream" => {
                Compound::Other(name)
            }
            "int" => {
                self.cursor.expect("<")?;
                let width = self.size()?;
                self.cursor.expect(">")?;
                return Ok(Type::signless(
                    self.limits.check_width(width, self.cursor.since(start))?,
                ));
            }
            "inout" => {
                self.cursor.expect("<")?;
                self.is_in_inout = true;
                let held = self.ty()?;
                self.is_in_inout = false;
                if !self.unit.types.is_data(held) && self.unit.types.memory(held).is_none() {
                    return Err(Error::at(
                        self.cursor.since(start),
                        "a variable holds a hardware type",
                    ));
                }
                Compound::Inout(held)
            }
            "enum" => {
                let mut members = Vec::new();
                self.cursor.expect("<")?;
                self.list_until(">", |parser| {
                    parser.cursor.word_or_string("a member").map(|member| members.push(member))
                })?;
                Compound::Enum(members)
            }
            "union" => self.union_type()?,
            "typealias" => {
                self.cursor.expect("<")?;
                self.cursor.symbol()?;
                while self.cursor.eat("::") {
                    self.cursor.symbol()?;
                }
                self.cursor.expect(",")?;
                let ty = self.ty()?;
                return self.cursor.expect(">").map(|()| ty);
            }
            "array" | "uarray" => {
                let (count, element) = (self.length()?, self.data_type()?);
                let bits = count.saturating_mul(self.unit.types.width(element).into());
                let span = self.cursor.since(start);
                if is_variable && self.limits.check_width(bits, span).is_err() {
                    Compound::Memory { depth: count, word: element, lanes: 1 }
                } else {
                    Compound::Array(element, self.limits.check_width(count, span)?)
                }
            }
            "struct" => self.struct_type(start)?,
            "seq.immutable" => {
                self.cursor.expect("<")?;
                Compound::Immutable(self.data_type()?)
            }
            "seq.hlmem" => {
                Compound::Memory { depth: self.length()?, word: self.data_type()?, lanes: 1 }
            }
            "seq.firmem" => self.firmem_type(start)?,
            _ => {
                let message = format!("the type `{name}` is not supported");
                return Err(Error::at(self.cursor.since(start), message));
            }
        };
        if !matches!(
            compound,
            Compound::Other(_) | Compound::Struct(_) | Compound::Enum(_) | Compound::Union(_)
        ) {
            self.cursor.expect(">")?;
        }
        if matches!(compound, Compound::Memory { depth: 0, .. }) {
            return Err(Error::at(self.cursor.since(start), "a memory has at least one word"));
        }
        self.unit.types.intern(compound, self.limits, self.cursor.since(start))
    }

    /// The `<4x` that opens an array or a memory.
    fn length(&mut self) -> Result<u64> {
        self.cursor.expect("<")?;
        let count = self.size()?;
        self.cursor.expect("x").map(|()| count)
    }

    /// A number, or an expression of parameters.
    fn size(&mut self) -> Result<u64> {
        let start = self.cursor.start();
        if self.cursor.peek() != b'#' {
            let size = self.cursor.count()?;
            return if self.cursor.eat(":") { self.ty().map(|_| size) } else { Ok(size) };
        }
        let size = self.attribute()?.index();
        size.ok_or_else(|| Error::at(self.cursor.since(start), "a size must be a number"))
    }

    fn union_type(&mut self) -> Result<Compound<'a>> {
        self.cursor.expect("<")?;
        let mut members = Vec::new();
        self.list_until(">", |parser| {
            let start = parser.cursor.start();
            let name = parser.cursor.word_or_string("the name of a member")?;
            parser.cursor.expect(":")?;
            let ty = parser.data_type()?;
            let offset = if parser.cursor.eat_word("offset") { parser.cursor.count()? } else { 0 };
            let offset = parser.limits.check_width(offset, parser.cursor.since(start))?;
            members.push(Member { name, ty, offset });
            Ok(())
        })?;
        Ok(Compound::Union(members))
    }

    fn struct_type(&mut self, start: usize) -> Result<Compound<'a>> {
        self.cursor.expect("<")?;
        let mut fields = Vec::new();
        self.list_until(">", |parser| {
            let name = parser.cursor.word_or_string("the name of a field")?;
            parser.cursor.expect(":")?;
            fields.push((name, parser.data_type()?));
            Ok(())
        })?;
        if let Some(name) = fields.iter().map(|field| &field.0).duplicates().next() {
            let message = format!("the struct has two fields named `{name}`");
            return Err(Error::at(self.cursor.since(start), message));
        }
        Ok(Compound::Struct(fields))
    }

    fn firmem_type(&mut self, start: usize) -> Result<Compound<'a>> {
        let (depth, width) = (self.length()?, self.cursor.count()?);
        let mut lanes = 1;
        if self.cursor.eat(",") {
            self.cursor.expect_word("mask")?;
            lanes = self.cursor.count()?;
        }
        let span = self.cursor.since(start);
        let word = Type::signless(self.limits.check_width(width, span)?);
        if lanes == 0 || lanes > width.max(1) || width % lanes != 0 {
            return Err(Error::at(
                span,
                format!("{width} bits do not divide among {lanes} mask bits"),
            ));
        }
        Ok(Compound::Memory { depth, word, lanes: lanes as u32 })
    }

    /// Appends the types of `(a, b)`.
    pub(super) fn parenthesised_types(&mut self, types: &mut TypeList) -> Result<()> {
        self.cursor.expect("(")?;
        self.list_until(")", |parser| parser.ty().map(|ty| types.push(ty)))
    }

    /// Appends the types of `-> c` or `-> (c, d)`.
    pub(super) fn result_types(&mut self, types: &mut TypeList) -> Result<()> {
        self.cursor.expect("->")?;
        match self.cursor.peek() {
            b'(' => self.parenthesised_types(types),
            _ => self.ty().map(|ty| types.push(ty)),
        }
    }

    /// `(a, b) -> c` or `(a, b) -> (c, d)`.
    pub(super) fn function_type(&mut self) -> Result<(TypeList, TypeList)> {
        let (mut inputs, mut results) = (TypeList::new(), TypeList::new());
        self.parenthesised_types(&mut inputs)?;
        self.result_types(&mut results)?;
        Ok((inputs, results))
    }
}
