//! Functions, and the statements that every kind of body has.

use super::parser::Parser;
use crate::frontend::xls::arguments::Arguments;
use crate::frontend::xls::lex::Token;
use crate::frontend::xls::package::{Action, Local, Statement};
use crate::frontend::xls::types::Type;
use crate::frontend::xls::typing::Typing;
use crate::source::{Error, Result, Span};

impl<'a> Parser<'a> {
    /// Reads a function, from just after its name.
    pub(super) fn parse_function(&mut self) -> Result<()> {
        let name = self.function.name;
        self.cursor.expect(b'(')?;
        while self.cursor.next_item(self.function.statements.is_empty(), b')')? {
            self.parse_parameter()?;
        }
        self.cursor.take(Token::Arrow, "`->`")?;
        let result_type = self.parse_type()?;
        self.cursor.expect(b'{')?;
        let (result, result_span) = self.parse_body()?;
        self.function.result = result;
        if self.function.result_type() != result_type {
            let [found, declared] = [self.function.result_type(), result_type]
                .map(|of| self.package.types.describe(of));
            return Err(Error::at(
                result_span,
                format!("`{name}` returns {declared}, but this is {found}"),
            ));
        }
        Ok(())
    }

    /// Reads a parameter of a function, or a state element of a proc.
    pub(super) fn parse_parameter(&mut self) -> Result<()> {
        let span = self.cursor.span();
        let name = self.cursor.take(Token::Word, "the name of a parameter")?;
        self.cursor.expect(b':')?;
        let of_type = self.parse_type()?;
        if self.cursor.eat_word("id")? {
            self.cursor.expect(b'=')?;
            self.cursor.parse_integer()?;
        }
        let statement =
            Statement { action: Action::Parameter, of_type, operands: 0..0, name, span };
        self.define(name, span, statement)?;
        self.function.parameter_count += 1;
        Ok(())
    }

    /// Reads through the closing brace, and returns the result and where it is given.
    fn parse_body(&mut self) -> Result<(Local, Span)> {
        let (mut returned, mut last) = (None, None);
        let mut arguments = Arguments::default();
        while !self.cursor.is_at(b'}') {
            self.parse_attributes()?.refuse_reset()?;
            let start = self.cursor.span();
            let is_result = self.cursor.text() == "ret" && self.cursor.peek() == Token::Word;
            if is_result {
                self.cursor.advance()?;
            }
            let local = if is_result && !matches!(self.cursor.peek(), Token::Mark(b':' | b'=')) {
                self.parse_operand()?
            } else {
                self.parse_statement(&mut arguments)?
            };
            last = Some((local, self.cursor.span_since(start)));
            if is_result && std::mem::replace(&mut returned, last).is_some() {
                return Err(Error::at(
                    start,
                    format!("`{}` has a second `ret`", self.function.name),
                ));
            }
        }
        self.cursor.advance()?;
        returned.or(last).ok_or_else(|| {
            Error::at(self.function.span, format!("function `{}` has no nodes", self.function.name))
        })
    }

    pub(super) fn parse_statement(&mut self, arguments: &mut Arguments<'a>) -> Result<Local> {
        let name_span = self.cursor.span();
        let name = self.cursor.take(Token::Word, "a node or `}`")?;
        let mut declared = None;
        if self.cursor.eat(b':')? {
            let start = self.cursor.span();
            declared = Some((self.parse_type()?, self.cursor.span_since(start)));
        }
        self.cursor.expect(b'=')?;
        let op_span = self.cursor.span();
        let op = self.cursor.take(Token::Word, "an operation")?;
        self.parse_arguments(arguments, op, declared.map(|(of_type, _)| of_type), name_span)?;

        let typing = Typing {
            op,
            span: op_span,
            declared: declared.map(|(of_type, _)| of_type),
            arguments,
            function: &self.function,
            package: &mut self.package,
        };
        let (action, of_type) = typing.infer()?;
        if let Some((declared, span)) = declared.filter(|&(declared, _)| declared != of_type) {
            return Err(self.wrong_type(op, declared, of_type, span));
        }
        let first = self.function.operands.len() as u32;
        self.function.operands.extend(arguments.operands.iter().map(|operand| operand.local));
        let operands = first..self.function.operands.len() as u32;
        // XLS prints a parameter that is also the result a second time, under the same name.
        if op == "param" && self.locals.get(name) == self.function.operands.last() {
            return Ok(arguments.operands[0].local);
        }
        let number =
            name.rsplit_once('.').filter(|(prefix, _)| *prefix == op).map(|(_, number)| number);
        let short =
            number.filter(|number| number.starts_with(|first: char| first.is_ascii_digit()));
        let span = self.cursor.span_since(name_span);
        self.define(
            name,
            name_span,
            Statement { action, of_type, operands, name: short.unwrap_or(name), span },
        )
    }

    #[cold]
    fn wrong_type(&self, op: &str, declared: Type, found: Type, span: Span) -> Error {
        let [declared, found] = [declared, found].map(|of| self.package.types.describe(of));
        Error::at(span, format!("the type is given as {declared}, but this `{op}` yields {found}"))
    }
}
