//! Statements.

use super::Parser;
use crate::c::lex::TokenKind;
use crate::c::syntax::{ExprId, Stmt, StmtId};
use crate::limits::with_stack;
use crate::source::Result;

impl Parser<'_> {
    pub(super) fn block(&mut self) -> Result<Vec<StmtId>> {
        self.enclosed("{", "}", |parser| {
            let mut statements = Vec::new();
            while !parser.at("}") && !parser.at_end() {
                statements.push(parser.statement()?);
            }
            Ok(statements)
        })
    }

    fn statement(&mut self) -> Result<StmtId> {
        let mut unroll = None;
        while self.peek().kind == TokenKind::Unroll {
            unroll = self.advance().text.parse().ok();
        }
        // Attributes such as `fallthrough`, and the labels that HLS code puts on loops.
        self.statement_attributes()?;
        while self.at_name() && self.ahead(1).is(":") {
            self.next += 2;
        }
        let span = self.peek().span;
        let stmt = self.bare_statement(unroll)?;
        Ok(self.syntax.stmts.push((stmt, span)))
    }

    /// Skips attributes, unless one is `__ap_int`, which the declaration after it must read.
    fn statement_attributes(&mut self) -> Result<()> {
        let (start, mut ap_int) = (self.next, None);
        self.attributes(&mut ap_int)?;
        if ap_int.is_some() {
            self.next = start;
        }
        Ok(())
    }

    fn bare_statement(&mut self, unroll: Option<u32>) -> Result<Stmt> {
        let stmt = if self.at("{") {
            return self.scoped(Self::block).map(Stmt::Block);
        } else if self.eat("if") {
            return self.if_statement();
        } else if self.eat("for") {
            return self.scoped(|parser| parser.for_statement(unroll));
        } else if self.eat("while") {
            let condition = Some(self.condition()?);
            return Ok(Stmt::Loop {
                first: None,
                condition,
                step: None,
                body: self.body()?,
                tests_first: true,
                unroll,
            });
        } else if self.eat("switch") {
            return Ok(Stmt::Switch(self.condition()?, self.scoped(Self::block)?));
        } else if self.at("case") || self.at("default") {
            let value = self.advance().is("case").then(|| self.conditional()).transpose()?;
            if self.at("...") {
                return Err(self.unsupported("case ranges are"));
            }
            return self.expect(":").map(|()| Stmt::Label(value));
        } else if self.eat("do") {
            let body = self.body()?;
            self.expect("while")?;
            Stmt::Loop {
                first: None,
                condition: Some(self.condition()?),
                step: None,
                body,
                tests_first: false,
                unroll,
            }
        } else if self.eat("break") {
            Stmt::Break
        } else if self.eat("continue") {
            Stmt::Continue
        } else if self.eat("return") {
            Stmt::Return((!self.at(";")).then(|| self.braces_or(Self::expression)).transpose()?)
        } else {
            return self.simple_statement();
        };
        self.expect(";")?;
        Ok(stmt)
    }

    /// A declaration, an expression or nothing, with its semicolon.
    fn simple_statement(&mut self) -> Result<Stmt> {
        if self.at_item() {
            return Ok(self
                .item()?
                .map_or(Stmt::Block(Vec::new()), |item| Stmt::Item(Box::new(item))));
        }
        if self.at_name()
            && self.ahead(1).is_identifier()
            && self.is_type.get(&self.peek().text).is_none()
        {
            return Err(self.not_a_type());
        }
        Ok(self.expression_before(";")?.map_or(Stmt::Block(Vec::new()), Stmt::Expr))
    }

    fn expression_before(&mut self, end: &str) -> Result<Option<ExprId>> {
        let expr = (!self.at(end)).then(|| self.expression()).transpose()?;
        self.expect(end)?;
        Ok(expr)
    }

    fn condition(&mut self) -> Result<ExprId> {
        self.enclosed("(", ")", Self::expression)
    }

    fn body(&mut self) -> Result<StmtId> {
        // A block counts as a level of nesting by itself.
        if self.at("{") {
            self.statement()
        } else {
            self.scoped(|parser| parser.nested(Self::statement))
        }
    }

    fn if_statement(&mut self) -> Result<Stmt> {
        let (condition, then) = (self.condition()?, self.body()?);
        let otherwise = match self.eat("else") {
            // A chain of `else if` is flat to its writer, so it does not count as nesting.
            true if self.at("if") => Some(with_stack(|| self.statement())?),
            true => Some(self.body()?),
            false => None,
        };
        Ok(Stmt::If(condition, then, otherwise))
    }

    fn for_statement(&mut self, unroll: Option<u32>) -> Result<Stmt> {
        self.expect("(")?;
        let span = self.peek().span;
        let first = self.simple_statement()?;
        let first = Some(self.syntax.stmts.push((first, span)));
        let (condition, step) = (self.expression_before(";")?, self.expression_before(")")?);
        Ok(Stmt::Loop { first, condition, step, body: self.body()?, tests_first: true, unroll })
    }
}
