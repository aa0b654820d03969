//! Reads what stands in the brackets of an operation.

use super::parser::Parser;
use crate::frontend::xls::arguments::{Argument, Arguments, Keyword, Operand, unknown_keyword};
use crate::frontend::xls::lex::Token;
use crate::frontend::xls::package::{FunctionId, Local};
use crate::frontend::xls::types::Type;
use crate::source::{Error, Result, Span};

impl<'a> Parser<'a> {
    /// Reads the arguments of the statement that starts at `start` into `out`.
    pub(super) fn parse_arguments(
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
                if out.keywords.iter().any(|earlier| earlier.name == word) {
                    return Err(Error::at(span, format!("`{word}` is given twice")));
                }
                let unknown = || unknown_keyword(op, word, span);
                let argument =
                    self.parse_keyword_value(op, word, declared, start)?.ok_or_else(unknown)?;
                out.keywords.push(Keyword {
                    name: word,
                    span: self.cursor.span_since(span),
                    argument,
                });
            } else if out.keywords.is_empty() {
                out.operands.push(self.attach_type(self.find_local(word, span)?, span));
            } else {
                return Err(Error::at(span, "an operand cannot follow a keyword argument"));
            }
        }
        out.keywords.retain(|keyword| !matches!(keyword.argument, Argument::Ignored));
        Ok(())
    }

    fn attach_type(&self, local: Local, span: Span) -> Operand {
        Operand { local, of_type: self.function.statements[local].of_type, span }
    }

    pub(super) fn parse_typed_operand(&mut self) -> Result<Operand> {
        let span = self.cursor.span();
        self.parse_operand().map(|local| self.attach_type(local, span))
    }

    /// `None` if no operation has this keyword.
    fn parse_keyword_value(
        &mut self,
        op: &str,
        keyword: &str,
        declared: Option<Type>,
        start: Span,
    ) -> Result<Option<Argument<'a>>> {
        Ok(Some(match keyword {
            "id" => self.cursor.parse_integer().map(|_| Argument::Ignored)?,
            "pos" => self.parse_positions(start).map(|()| Argument::Ignored)?,
            "start" | "width" | "new_bit_count" | "index" | "trip_count" | "stride" | "delay"
            | "verbosity" | "channel_id" => Argument::Integer(self.cursor.parse_integer()?),
            "lsb_prio" | "assumed_in_bounds" | "blocking" => {
                Argument::Flag(self.cursor.parse_flag()?)
            }
            "message" | "label" | "original_label" | "format" | "sv_type" => {
                Argument::Text(self.cursor.parse_string()?)
            }
            "to_apply" | "body" => Argument::Function(self.parse_callee()?),
            "name" if op == "param" => Argument::Operands(vec![self.parse_typed_operand()?]),
            "value" if op == "next_value" => Argument::Operands(vec![self.parse_typed_operand()?]),
            "default" | "predicate" | "load_enable" | "reset" => {
                Argument::Operands(vec![self.parse_typed_operand()?])
            }
            "name" | "channel" | "state_element" | "param" | "register" | "instantiation"
            | "port_name" => Argument::Name(self.cursor.take(Token::Word, "a name")?),
            "cases" | "indices" | "invariant_args" | "data_operands" => {
                let mut operands = Vec::new();
                self.cursor.expect(b'[')?;
                while self.cursor.next_item(operands.is_empty(), b']')? {
                    operands.push(self.parse_typed_operand()?);
                }
                Argument::Operands(operands)
            }
            "value" => {
                let first = self.package.leaves.len() as u32;
                Argument::Literal(first, self.parse_literal(declared, 0)?)
            }
            _ => return Ok(None),
        }))
    }

    fn parse_callee(&mut self) -> Result<FunctionId> {
        let span = self.cursor.span();
        let name = self.cursor.take(Token::Word, "the name of a function")?;
        self.package.function_names.get(name).copied().ok_or_else(|| {
            if name == self.function.name {
                Error::at(span, format!("`{name}` calls itself, and hardware has no recursion"))
            } else {
                Error::at(span, format!("no function `{name}` is defined before this use"))
            }
        })
    }

    /// `0,1,2` or `[(0,1,2), …]`: the file, line and column that a node was compiled from.
    fn parse_positions(&mut self, statement: Span) -> Result<()> {
        if !self.cursor.eat(b'[')? {
            return self.parse_position(Some(statement));
        }
        let mut first = Some(statement);
        while self.cursor.next_item(first.is_some(), b']')? {
            self.cursor.expect(b'(')?;
            self.parse_position(first.take())?;
            self.cursor.expect(b')')?;
        }
        Ok(())
    }

    fn parse_position(&mut self, statement: Option<Span>) -> Result<()> {
        let file = self.cursor.parse_integer()?;
        self.cursor.expect(b',')?;
        let line = self.cursor.parse_integer()?;
        self.cursor.expect(b',')?;
        let column = self.cursor.parse_integer()?;
        if let (Some(statement), [Ok(file), Ok(line), Ok(column)]) =
            (statement, [file, line, column].map(u32::try_from))
        {
            self.origins.add(statement, file, line, column);
        }
        Ok(())
    }
}
