//! Statements.

use super::Parser;
use crate::c::lex::TokenKind;
use crate::c::syntax::{Attributes, CaseRange, Expr, ExprId, Item, Located, Stmt, StmtId};
use crate::limits::with_stack;
use crate::source::{Result, Span};

impl Parser<'_> {
    pub(super) fn parse_block(&mut self) -> Result<Vec<StmtId>> {
        self.in_brackets("{", "}", |parser| {
            let mut statements = Vec::new();
            while !parser.at("}") && !parser.at_end() {
                statements.push(parser.parse_statement()?);
            }
            Ok(statements)
        })
    }

    fn push_statement(&mut self, stmt: Stmt, span: Span) -> StmtId {
        self.syntax.stmts.push(Located { kind: stmt, span })
    }

    fn parse_statement(&mut self) -> Result<StmtId> {
        let start = self.next;
        while self.peek().kind == TokenKind::Unroll {
            self.unroll = self.advance().text.parse().ok();
        }
        self.skip_statement_attributes()?;
        let span = self.peek().span;
        let stmt = if self.at_name() && self.ahead(1).is(":") {
            let label = Stmt::Label(self.parse_name()?);
            self.advance();
            label
        } else {
            let unroll = self.unroll.take();
            // A pragma may end a block.
            if self.at("}") && self.next > start {
                Stmt::Block(Vec::new())
            } else {
                self.parse_bare_statement(unroll)?
            }
        };
        Ok(self.push_statement(stmt, span))
    }

    /// Skips attributes such as `fallthrough`, but leaves those that a declaration must read.
    fn skip_statement_attributes(&mut self) -> Result<()> {
        let (start, mut attributes) = (self.next, Attributes::default());
        self.parse_attributes(&mut attributes)?;
        if attributes.ap_int.is_some() || !attributes.alignments.is_empty() {
            self.next = start;
        }
        Ok(())
    }

    fn parse_bare_statement(&mut self, unroll: Option<u32>) -> Result<Stmt> {
        let stmt = if self.at("{") {
            return self.in_block_scope(Self::parse_block).map(Stmt::Block);
        } else if self.eat("if") {
            // The scope that a declaration in the condition needs would deepen a long `else if` chain.
            let declares = self.rules.cplusplus && self.is_type_at(1);
            return if declares { self.in_block_scope(Self::parse_if) } else { self.parse_if() };
        } else if self.eat("for") {
            return self.in_block_scope(|parser| parser.parse_for(unroll));
        } else if self.eat("while") {
            let condition = Some(self.parse_condition()?);
            return Ok(Stmt::Loop {
                first: None,
                condition,
                step: None,
                body: self.parse_body()?,
                tests_first: true,
                unroll,
            });
        } else if self.eat("switch") {
            return self.in_block_scope(Self::parse_switch);
        } else if self.at("case") || self.at("default") {
            let range = self.advance().is("case").then(|| self.parse_case_range()).transpose()?;
            return self.expect(":").map(|()| Stmt::Case(range));
        } else if self.eat("goto") {
            Stmt::Goto(self.parse_name()?)
        } else if self.eat("do") {
            let body = self.parse_body()?;
            self.expect("while")?;
            Stmt::Loop {
                first: None,
                condition: Some(self.parse_condition()?),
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
            Stmt::Return(
                (!self.at(";"))
                    .then(|| self.parse_braces_or(Self::parse_expression))
                    .transpose()?,
            )
        } else {
            return self.parse_simple_statement();
        };
        self.expect(";")?;
        Ok(stmt)
    }

    fn parse_case_range(&mut self) -> Result<CaseRange> {
        let first = self.parse_conditional()?;
        Ok(CaseRange {
            first,
            last: self.eat("...").then(|| self.parse_conditional()).transpose()?,
        })
    }

    /// A declaration, an expression or nothing, with its semicolon.
    fn parse_simple_statement(&mut self) -> Result<Stmt> {
        if self.at_item() {
            return Ok(self
                .parse_item()?
                .map_or(Stmt::Block(Vec::new()), |item| Stmt::Item(Box::new(item))));
        }
        if self.at_name()
            && self.ahead(1).is_identifier()
            && self.names.get(&self.peek().text).is_none()
        {
            return Err(self.not_a_type_error());
        }
        Ok(self.parse_expression_before(";")?.map_or(Stmt::Block(Vec::new()), Stmt::Expr))
    }

    fn parse_expression_before(&mut self, end: &str) -> Result<Option<ExprId>> {
        let expr = (!self.at(end)).then(|| self.parse_expression()).transpose()?;
        self.expect(end)?;
        Ok(expr)
    }

    fn parse_condition(&mut self) -> Result<ExprId> {
        self.in_brackets("(", ")", Self::parse_expression)
    }

    fn parse_body(&mut self) -> Result<StmtId> {
        // A block counts as a level of nesting by itself.
        if self.at("{") {
            self.parse_statement()
        } else {
            self.in_block_scope(|parser| parser.in_nesting(Self::parse_labelled_statement))
        }
    }

    fn parse_labelled_statement(&mut self) -> Result<StmtId> {
        let span = self.peek().span;
        let mut statements = vec![self.parse_statement()?];
        while statements
            .last()
            .is_some_and(|&last| matches!(self.syntax.stmts[last].kind, Stmt::Label(_)))
        {
            statements.push(self.parse_statement()?);
        }
        Ok(match statements[..] {
            [only] => only,
            _ => self.push_statement(Stmt::Block(statements), span),
        })
    }

    /// The condition of an `if` or a `switch`, after the declaration that C++ lets it start with.
    fn parse_declaring_condition(&mut self) -> Result<(Option<StmtId>, ExprId)> {
        let span = self.peek().span;
        let declares = self.rules.cplusplus && self.at_item();
        let Some(declaration) =
            declares.then(|| self.attempt(Self::parse_single_declaration).ok()).flatten()
        else {
            return Ok((None, self.parse_expression()?));
        };
        let declared =
            declaration.declarators.first().and_then(|first| first.declarator.path.clone());
        let condition = match declared {
            Some(path) if !self.eat(";") => self.add(Expr::Name(path), span),
            _ => self.parse_expression()?,
        };
        let declaration = Stmt::Item(Box::new(Item::Declaration(declaration)));
        Ok((Some(self.push_statement(declaration, span)), condition))
    }

    fn parse_if(&mut self) -> Result<Stmt> {
        let (span, is_constexpr) = (self.last_span(), self.eat("constexpr"));
        let (first, condition) = self.in_brackets("(", ")", Self::parse_declaring_condition)?;
        let then = self.parse_body()?;
        let otherwise = if !self.eat("else") {
            None
        } else if self.at("if") {
            // A chain of `else if` is flat to its writer, so it does not count as nesting.
            Some(with_stack(|| self.parse_statement())?)
        } else {
            Some(self.parse_body()?)
        };
        let choice = Stmt::If { condition, then, otherwise, is_constexpr };
        Ok(self.after_declaration(first, choice, span))
    }

    fn parse_switch(&mut self) -> Result<Stmt> {
        let span = self.last_span();
        let (first, value) = self.in_brackets("(", ")", Self::parse_declaring_condition)?;
        let choice = Stmt::Switch(value, self.parse_block()?);
        Ok(self.after_declaration(first, choice, span))
    }

    /// A choice, in one block with the declaration in its condition.
    fn after_declaration(&mut self, first: Option<StmtId>, choice: Stmt, span: Span) -> Stmt {
        match first {
            Some(first) => Stmt::Block(vec![first, self.push_statement(choice, span)]),
            None => choice,
        }
    }

    fn parse_for(&mut self, unroll: Option<u32>) -> Result<Stmt> {
        let is_range = self.rules.cplusplus
            && self.past_brackets(0, "(", ")").is_some_and(|end| {
                let mut inside = (0..end).map(|distance| &*self.ahead(distance).text);
                inside.clone().any(|text| text == ":") && inside.all(|text| text != ";")
            });
        self.expect("(")?;
        if is_range {
            let variable = self.parse_range_variable()?;
            let range = self.parse_braces_or(Self::parse_expression)?;
            self.expect(")")?;
            return Ok(Stmt::RangeFor { variable, range, body: self.parse_body()? });
        }
        let span = self.peek().span;
        let first = self.parse_simple_statement()?;
        let first = Some(self.push_statement(first, span));
        let (condition, step) =
            (self.parse_expression_before(";")?, self.parse_expression_before(")")?);
        Ok(Stmt::Loop {
            first,
            condition,
            step,
            body: self.parse_body()?,
            tests_first: true,
            unroll,
        })
    }
}
