//! Tokens to the syntax tree, by recursive descent. The parser knows which names are types or
//! templates, as the grammar needs, and nothing else about them.

mod attributes;
mod cpp;
mod declaration;
mod declarator;
mod expression;
mod names;
mod path;
mod record;
mod recovery;
mod specifiers;
mod statement;

use std::rc::Rc;

use rustc_hash::FxHashSet;

use super::extension::Extension;
use super::lex::{Token, TokenKind};
use super::rules::Rules;
use super::syntax::{ExprId, Name, Syntax, TemplateParameter};
use crate::limits::with_stack;
use crate::source::{Error, Result, Span};
use names::{Names, ScopeKind};

struct Parser<'a> {
    tokens: &'a [Token],
    next: usize,
    end: Token,
    rules: &'a Rules,
    extension: &'a dyn Extension,
    syntax: Syntax,
    names: Names,
    /// The classes whose text this is in, innermost last.
    classes: Vec<Rc<str>>,
    /// The positions of the `<` that were tried as the start of template arguments, and are not.
    comparisons: FxHashSet<usize>,
    /// The template parameters that the `auto` parameters of a lambda stand for.
    auto_parameters: Vec<TemplateParameter>,
    /// The count of a `#pragma unroll` that waits for its loop.
    unroll: Option<u32>,
    /// The error being reported is about code that runs even if nothing uses it.
    is_fatal: bool,
    depth: usize,
    /// Here `>` ends the expression.
    in_template_arguments: bool,
    /// The first half of the `>>` that comes next has closed a list of template arguments.
    split_shift: bool,
    /// An expression that has been read already, and is the first operand of the one to be parsed.
    first_operand: Option<ExprId>,
}

pub(super) fn parse_unit(
    tokens: &[Token],
    rules: &Rules,
    extension: &dyn Extension,
) -> Result<Syntax> {
    let mut parser = Parser::new(tokens, rules, extension);
    parser.syntax.items = parser.parse_items()?;
    if !parser.at_end() {
        return Err(parser.expected("a declaration"));
    }
    Ok(parser.syntax)
}

pub(super) fn parse_expression(
    tokens: &[Token],
    rules: &Rules,
    extension: &dyn Extension,
) -> Result<(Syntax, ExprId)> {
    let mut parser = Parser::new(tokens, rules, extension);
    let expr = parser.parse_expression()?;
    if !parser.at_end() {
        return Err(parser.expected("an operator"));
    }
    Ok((parser.syntax, expr))
}

impl<'a> Parser<'a> {
    fn new(tokens: &'a [Token], rules: &'a Rules, extension: &'a dyn Extension) -> Self {
        Parser {
            tokens,
            next: 0,
            end: Token::new(TokenKind::End, "", tokens.last().map_or(Span::NONE, |last| last.span)),
            rules,
            extension,
            syntax: Syntax::default(),
            names: Names::default(),
            classes: Vec::new(),
            comparisons: FxHashSet::default(),
            auto_parameters: Vec::new(),
            unroll: None,
            is_fatal: false,
            depth: 0,
            in_template_arguments: false,
            split_shift: false,
            first_operand: None,
        }
    }

    fn ahead(&self, distance: usize) -> &Token {
        self.tokens.get(self.next + distance).unwrap_or(&self.end)
    }

    fn peek(&self) -> &Token {
        self.ahead(0)
    }

    fn at(&self, text: &str) -> bool {
        self.peek().is(text)
    }

    fn at_end(&self) -> bool {
        self.next >= self.tokens.len()
    }

    fn advance(&mut self) -> Token {
        let token = self.peek().clone();
        self.next += 1;
        self.split_shift = false;
        token
    }

    fn eat(&mut self, text: &str) -> bool {
        let found = self.at(text);
        self.next += usize::from(found);
        found
    }

    fn expect(&mut self, text: &str) -> Result<()> {
        if self.eat(text) {
            return Ok(());
        }
        let error = self.expected(&format!("`{text}`"));
        // A missing semicolon belongs to the line before.
        let misplaced =
            text == ";" && self.peek().starts_line && self.peek().kind != TokenKind::Stray;
        Err(if misplaced { Error::at(self.last_span(), error.message()) } else { error })
    }

    fn last_span(&self) -> Span {
        self.tokens.get(self.next.wrapping_sub(1)).unwrap_or(&self.end).span
    }

    /// From a token that has been read to the last one.
    fn span_since(&self, start: Span) -> Span {
        start.to(self.last_span())
    }

    fn expected(&self, what: &str) -> Error {
        let token = self.peek();
        let message = match token.kind {
            TokenKind::End => format!("expected {what}, but the input ends"),
            TokenKind::Stray if token.text.starts_with(['"', '\'']) => {
                "this quote is not closed".into()
            }
            TokenKind::Stray => format!("stray character `{}`", token.text.escape_debug()),
            TokenKind::Unroll => "this pragma must come before a statement".into(),
            _ if &*token.text == "__ap_int" => {
                "`__ap_int` is an attribute: `typedef int i5 __attribute__((__ap_int(5)));`".into()
            }
            _ if matches!(&*token.text, "__xls_channel" | "__xls_memory") => format!(
                "`{}` is not supported: it needs a state machine, and a design here takes one item a call",
                token.text
            ),
            _ if self.is_unsupported_keyword(&token.text) => {
                format!("`{}` is not supported", token.text)
            }
            _ if token.is("...") && self.rules.cplusplus => {
                "variadic templates are not supported".into()
            }
            _ => format!("expected {what}, found `{}`", token.text),
        };
        Error::at(token.span, message)
    }

    fn unsupported(&self, what: &str) -> Error {
        Error::at(self.peek().span, format!("{what} not supported"))
    }

    fn at_name(&self) -> bool {
        self.peek().is_identifier() && !self.is_keyword(&self.peek().text)
    }

    fn parse_name(&mut self) -> Result<Name> {
        if !self.at_name() {
            return Err(self.expected("a name"));
        }
        let Token { text, span, is_library, .. } = self.advance();
        Ok(Name { text, span, is_library })
    }

    /// Parses one level deeper, under the limit on nesting.
    fn in_nesting<T>(&mut self, parse: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        self.depth += 1;
        self.rules.limits.check_nesting(self.depth, self.peek().span)?;
        let parsed = with_stack(|| parse(self));
        self.depth -= 1;
        parsed
    }

    fn in_block_scope<T>(&mut self, parse: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        self.in_scope(ScopeKind::Block, parse)
    }

    fn in_scope<T>(
        &mut self,
        kind: ScopeKind,
        parse: impl FnOnce(&mut Self) -> Result<T>,
    ) -> Result<T> {
        self.names.enter(kind);
        let parsed = parse(self);
        self.names.leave();
        parsed
    }

    /// Parses something, and goes back to its start if that fails.
    fn attempt<T>(&mut self, parse: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        let before = (self.next, self.depth, self.in_template_arguments, self.split_shift);
        let parsed = parse(self);
        if parsed.is_err() {
            (self.next, self.depth, self.in_template_arguments, self.split_shift) = before;
            self.first_operand = None;
        }
        parsed
    }

    /// The distance past the bracket that closes the one at `distance`.
    fn past_brackets(&self, distance: usize, open: &str, close: &str) -> Option<usize> {
        let mut depth = 0i64;
        let inside = self.tokens.get(self.next + distance..)?.iter().position(|token| {
            depth += i64::from(token.is(open)) - i64::from(token.is(close));
            depth <= 0
        })?;
        Some(distance + inside + 1)
    }

    /// Parses what stands between two brackets, where `>` is an operator again.
    fn in_brackets<T>(
        &mut self,
        open: &str,
        close: &str,
        parse: impl FnOnce(&mut Self) -> Result<T>,
    ) -> Result<T> {
        self.expect(open)?;
        let outer = std::mem::replace(&mut self.in_template_arguments, false);
        let parsed = self.in_nesting(parse)?;
        self.in_template_arguments = outer;
        self.expect(close)?;
        Ok(parsed)
    }

    /// A list with commas between two brackets. Between braces, a comma may also end it.
    fn parse_list<T>(
        &mut self,
        open: &str,
        close: &str,
        mut item: impl FnMut(&mut Self) -> Result<T>,
    ) -> Result<Vec<T>> {
        self.in_brackets(open, close, |parser| {
            let mut items = Vec::new();
            while !(parser.at(close) && (items.is_empty() || close == "}")) {
                items.push(item(parser)?);
                if !parser.eat(",") {
                    break;
                }
            }
            Ok(items)
        })
    }

    /// A list with commas between `<` and `>`.
    fn parse_angle_list<T>(
        &mut self,
        mut item: impl FnMut(&mut Self) -> Result<T>,
    ) -> Result<Vec<T>> {
        self.expect("<")?;
        let outer = std::mem::replace(&mut self.in_template_arguments, true);
        let mut items = Vec::new();
        while !self.at(">") && !self.at(">>") && (items.is_empty() || self.eat(",")) {
            items.push(self.in_nesting(&mut item)?);
        }
        self.in_template_arguments = outer;
        if self.at(">>") && (outer || self.split_shift) {
            self.next += usize::from(self.split_shift);
            self.split_shift = !self.split_shift;
        } else {
            self.expect(">")?;
        }
        Ok(items)
    }

    /// Skips from an opening bracket to the one that closes it.
    fn skip_brackets(&mut self, open: &str, close: &str) -> Result<()> {
        let Some(length) = self.past_brackets(0, open, close) else {
            return Err(Error::at(self.peek().span, format!("this `{open}` has no `{close}`")));
        };
        self.next += length;
        Ok(())
    }
}
