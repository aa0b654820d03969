//! The values of `literal`.

use super::parser::Parser;
use crate::frontend::xls::lex::Token;
use crate::frontend::xls::types::{Kind, Type};
use crate::limits::with_stack;
use crate::num::parse_number;
use crate::source::{Error, Result, Span};

impl Parser<'_> {
    /// Reads a value that is inside `depth` others, and adds its leaves to the package's. Without
    /// an `expected` type, the value must state its widths.
    pub(super) fn parse_literal(&mut self, expected: Option<Type>, depth: usize) -> Result<Type> {
        let start = self.cursor.span();
        self.limits.check_nesting(depth, start)?;
        let kind = expected.map(|expected| self.package.types.kind(expected).clone());
        let found = match (self.cursor.token, self.cursor.text(), kind) {
            (Token::Word, "bits", _) => {
                let stated = self.package.types.parse(&mut self.cursor, 0)?;
                let &Kind::Bits(width) = self.package.types.kind(stated) else {
                    return Err(Error::at(
                        self.cursor.span_since(start),
                        "only a number can be given a type",
                    ));
                };
                self.cursor.expect(b':')?;
                self.parse_leaf(width)?;
                stated
            }
            (Token::Word, "token", _) => self.package.types.parse(&mut self.cursor, 0)?,
            (_, _, Some(Kind::Bits(width))) => {
                self.parse_leaf(width)?;
                self.package.types.bits(width.into(), start)?
            }
            (Token::Mark(b'('), _, Some(Kind::Tuple(members))) => {
                self.parse_tuple_literal(Some(&members), depth)?
            }
            (Token::Mark(b'('), _, None) => self.parse_tuple_literal(None, depth)?,
            (Token::Mark(b'['), _, Some(Kind::Array(element, _))) => {
                self.parse_array_literal(Some(element), depth)?
            }
            (Token::Mark(b'['), _, None) => self.parse_array_literal(None, depth)?,
            _ => {
                let described = expected.map(|expected| {
                    format!("a value of type {}", self.package.types.describe(expected))
                });
                return Err(self.cursor.expected(
                    described.as_deref().unwrap_or("a value with its width, such as `bits[8]:1`"),
                ));
            }
        };
        match expected.filter(|&expected| expected != found) {
            Some(expected) => Err(self.mismatch(expected, found, self.cursor.span_since(start))),
            None => Ok(found),
        }
    }

    /// Reads a value of a known type, and returns the place of its first leaf.
    pub(super) fn parse_constant(&mut self, of_type: Type) -> Result<u32> {
        let first = self.package.leaves.len() as u32;
        self.parse_literal(Some(of_type), 0).map(|_| first)
    }

    fn mismatch(&self, expected: Type, found: Type, span: Span) -> Error {
        let [expected, found] = [expected, found].map(|of| self.package.types.describe(of));
        Error::at(span, format!("expected a value of type {expected}, found one of type {found}"))
    }

    fn parse_leaf(&mut self, width: u32) -> Result<()> {
        let span = self.cursor.span();
        let text = match self.cursor.text() {
            "true" => self.cursor.advance().map(|_| "1")?,
            "false" => self.cursor.advance().map(|_| "0")?,
            _ => self.cursor.take(Token::Number, "a number")?,
        };
        // A short line can ask for a long value, so its memory counts as operations.
        self.literal_words += u64::from(width / 256);
        self.limits.check_nodes(self.literal_words, span)?;
        let value = parse_number(text, width)
            .map_err(|fault| Error::at(span, fault.describe(text, width)))?;
        self.package.leaves.push(value);
        Ok(())
    }

    fn parse_tuple_literal(&mut self, expected: Option<&[Type]>, depth: usize) -> Result<Type> {
        let start = self.cursor.span();
        self.cursor.advance()?;
        let mut members = Vec::new();
        while self.cursor.next_item(members.is_empty(), b')')? {
            let member = match expected {
                Some(all) if members.len() == all.len() => {
                    return Err(Error::at(
                        self.cursor.span(),
                        format!("the type of this tuple has only {} members", all.len()),
                    ));
                }
                _ => expected.map(|all| all[members.len()]),
            };
            members.push(with_stack(|| self.parse_literal(member, depth + 1))?);
        }
        self.package.types.intern(Kind::Tuple(members.into()), self.cursor.span_since(start))
    }

    fn parse_array_literal(&mut self, mut element: Option<Type>, depth: usize) -> Result<Type> {
        let start = self.cursor.span();
        self.cursor.advance()?;
        let mut count = 0;
        while self.cursor.next_item(count == 0, b']')? {
            element = Some(with_stack(|| self.parse_literal(element, depth + 1))?);
            count += 1;
        }
        let span = self.cursor.span_since(start);
        self.package.types.array(
            element.ok_or_else(|| Error::at(span, "an empty array needs a type on its node"))?,
            count,
            span,
        )
    }
}
