//! What the parser knows at each point, and the names of the body that it is reading.

use std::collections::hash_map::Entry;

use rustc_hash::{FxHashMap, FxHashSet};

use crate::Limits;
use crate::frontend::xls::arguments::unknown_keyword;
use crate::frontend::xls::lex::{Cursor, Token};
use crate::frontend::xls::package::{Action, Function, Local, Package, Statement};
use crate::frontend::xls::types::Type;
use crate::source::{Error, Origins, Result, Span};

pub(super) struct Parser<'a> {
    pub(super) cursor: Cursor<'a>,
    pub(super) limits: Limits,
    pub(super) package: Package<'a>,
    /// The function, proc or block that is being read, and its names so far.
    pub(super) function: Function<'a>,
    pub(super) locals: FxHashMap<&'a str, Local>,
    pub(super) origins: Origins,
    /// The size of the wide literals so far, in operations.
    pub(super) literal_words: u64,
}

/// What a list holds before its keyword arguments.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum After {
    /// Its `(`, or an item and its comma.
    Separator,
    /// An item, whose comma is still to come.
    Item,
}

pub(super) fn defined_twice(name: &str, span: Span, earlier: Span) -> Error {
    Error::at(span, format!("`{name}` is defined twice"))
        .with_note_at(earlier, "it is first defined here")
}

impl<'a> Parser<'a> {
    pub(super) fn parse_type(&mut self) -> Result<Type> {
        self.package.types.parse(&mut self.cursor, 0)
    }

    pub(super) fn define(
        &mut self,
        name: &'a str,
        span: Span,
        statement: Statement<'a>,
    ) -> Result<Local> {
        let statements = &mut self.function.statements;
        self.limits.check_nodes(statements.len() as u64, span)?;
        match self.locals.entry(name) {
            Entry::Vacant(slot) => Ok(*slot.insert(statements.push(statement))),
            Entry::Occupied(mut slot) => {
                let earlier = &statements[*slot.get()];
                // A read of a state element usually has the element's name.
                if earlier.action != Action::Parameter
                    || !matches!(statement.action, Action::StateRead(_))
                {
                    return Err(defined_twice(name, span, earlier.span));
                }
                slot.insert(statements.push(statement));
                Ok(*slot.get())
            }
        }
    }

    /// Reads `key=value, …)`, the rest of a list whose `(` and positional items have been taken.
    /// `read_value` gives false for a key that `owner` does not have.
    pub(super) fn parse_keywords(
        &mut self,
        owner: &str,
        after: After,
        mut read_value: impl FnMut(&mut Self, &str) -> Result<bool>,
    ) -> Result<()> {
        let mut seen = FxHashSet::default();
        while self.cursor.next_item(after == After::Separator && seen.is_empty(), b')')? {
            let span = self.cursor.span();
            let key = self.cursor.take(Token::Word, "a keyword argument")?;
            self.cursor.expect(b'=')?;
            if !seen.insert(key) {
                return Err(Error::at(span, format!("`{key}` is given twice")));
            }
            if !read_value(self, key)? {
                return Err(unknown_keyword(owner, key, span));
            }
        }
        Ok(())
    }

    pub(super) fn parse_operand(&mut self) -> Result<Local> {
        let span = self.cursor.span();
        let name = self.cursor.take(Token::Word, "the name of a node")?;
        self.find_local(name, span)
    }

    pub(super) fn find_local(&self, name: &str, span: Span) -> Result<Local> {
        let found = self.locals.get(name).copied();
        found.ok_or_else(|| Error::at(span, format!("`{name}` is not defined before this use")))
    }
}
