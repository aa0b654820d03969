//! What stands in the brackets of an operation: operands, and then keyword arguments.

use super::lex::Token;
use super::package::{FunctionId, Local};
use super::parse::Parser;
use super::types::Type;
use crate::source::{Error, Result, Span};

#[derive(Clone, Copy)]
pub(super) struct Operand {
    pub(super) local: Local,
    pub(super) of_type: Type,
    pub(super) span: Span,
}

/// The value of a keyword argument. Its keyword decides which kind it is.
pub(super) enum Argument {
    Integer(i64),
    Flag(bool),
    Text(String),
    Function(FunctionId),
    Operands(Vec<Operand>),
    /// The place of the first leaf, and the type.
    Literal(u32, Type),
    /// `id` and `pos`, which any operation may have.
    Ignored,
}

/// The arguments of one statement.
#[derive(Default)]
pub(super) struct Arguments<'a> {
    pub(super) operands: Vec<Operand>,
    pub(super) keywords: Vec<(&'a str, Span, Argument)>,
}

impl<'a> Parser<'a> {
    /// Reads the arguments of the statement that starts at `start` into `out`.
    pub(super) fn arguments(
        &mut self,
        out: &mut Arguments<'a>,
        op: &str,
        declared: Option<Type>,
        start: Span,
    ) -> Result<()> {
        out.operands.clear();
        out.keywords.clear();
        self.cursor.expect(b'(')?;
        while self.cursor.next_item(out.operands.is_empty() && out.keywords.is_empty(), b')')? {
            let span = self.cursor.span();
            let word = self.cursor.take(Token::Word, "an operand or a keyword argument")?;
            if self.cursor.eat(b'=')? {
                if out.keywords.iter().any(|(earlier, ..)| *earlier == word) {
                    return Err(Error::at(span, format!("`{word}` is given twice")));
                }
                let unknown = || super::typing::unknown_keyword(op, word, span);
                let argument = self.argument(word, declared, start)?.ok_or_else(unknown)?;
                out.keywords.push((word, self.cursor.since(span), argument));
            } else if out.keywords.is_empty() {
                out.operands.push(self.typed(self.local(word, span)?, span));
            } else {
                return Err(Error::at(span, "an operand cannot follow a keyword argument"));
            }
        }
        out.keywords.retain(|(.., argument)| !matches!(argument, Argument::Ignored));
        Ok(())
    }

    fn typed(&self, local: Local, span: Span) -> Operand {
        Operand { local, of_type: self.function.statements[local].of_type, span }
    }

    fn typed_operand(&mut self) -> Result<Operand> {
        let span = self.cursor.span();
        self.operand().map(|local| self.typed(local, span))
    }

    /// `None` if no operation has this keyword.
    fn argument(
        &mut self,
        keyword: &str,
        declared: Option<Type>,
        start: Span,
    ) -> Result<Option<Argument>> {
        Ok(Some(match keyword {
            "id" => self.cursor.integer().map(|_| Argument::Ignored)?,
            "pos" => self.positions(start).map(|()| Argument::Ignored)?,
            "start" | "width" | "new_bit_count" | "index" | "trip_count" | "stride" | "delay"
            | "verbosity" => Argument::Integer(self.cursor.integer()?),
            "lsb_prio" | "assumed_in_bounds" => match self.cursor.text() {
                "true" | "false" => Argument::Flag(self.cursor.advance()? == "true"),
                _ => return Err(self.cursor.expected("`true` or `false`")),
            },
            "message" | "label" | "original_label" | "format" => {
                Argument::Text(self.cursor.string()?)
            }
            "to_apply" | "body" => Argument::Function(self.callee()?),
            "default" | "name" => Argument::Operands(vec![self.typed_operand()?]),
            "cases" | "indices" | "invariant_args" | "data_operands" => {
                let mut operands = Vec::new();
                self.cursor.expect(b'[')?;
                while self.cursor.next_item(operands.is_empty(), b']')? {
                    operands.push(self.typed_operand()?);
                }
                Argument::Operands(operands)
            }
            "value" => {
                let first = self.package.leaves.len() as u32;
                Argument::Literal(first, self.literal(declared, 0)?)
            }
            _ => return Ok(None),
        }))
    }

    fn callee(&mut self) -> Result<FunctionId> {
        let span = self.cursor.span();
        let name = self.cursor.take(Token::Word, "the name of a function")?;
        self.package.function_names.get(name).copied().ok_or_else(|| {
            match name == self.function.name {
                true => {
                    Error::at(span, format!("`{name}` calls itself, and hardware has no recursion"))
                }
                false => {
                    Error::at(span, format!("no function `{name}` is defined before this use"))
                }
            }
        })
    }

    /// `0,1,2` or `[(0,1,2), …]`: the file, line and column that a node was compiled from.
    fn positions(&mut self, statement: Span) -> Result<()> {
        if !self.cursor.eat(b'[')? {
            return self.position(Some(statement));
        }
        let mut first = Some(statement);
        while self.cursor.next_item(first.is_some(), b']')? {
            self.cursor.expect(b'(')?;
            self.position(first.take())?;
            self.cursor.expect(b')')?;
        }
        Ok(())
    }

    fn position(&mut self, statement: Option<Span>) -> Result<()> {
        let file = self.cursor.integer()?;
        self.cursor.expect(b',')?;
        let line = self.cursor.integer()?;
        self.cursor.expect(b',')?;
        let column = self.cursor.integer()?;
        if let (Some(statement), [Ok(file), Ok(line), Ok(column)]) =
            (statement, [file, line, column].map(u32::try_from))
        {
            self.origins.add(statement, file, line, column);
        }
        Ok(())
    }
}
