//! The structure of a package: its items, and the statements of its functions.

use std::collections::hash_map::Entry;

use cranelift_entity::{EntityRef, PrimaryMap};
use rustc_hash::FxHashMap;

use super::arguments::Arguments;
use super::lex::{Cursor, Token};
use super::package::{Action, Function, Local, Package, Statement, Unsupported};
use super::types::{Type, Types};
use super::typing::Typing;
use crate::Limits;
use crate::source::{Error, Origins, Result, SourceFile, Span};

pub(super) struct Parser<'a> {
    pub(super) cursor: Cursor<'a>,
    pub(super) limits: Limits,
    pub(super) package: Package<'a>,
    /// The function that is being read, and its names so far.
    pub(super) function: Function<'a>,
    pub(super) locals: FxHashMap<&'a str, Local>,
    pub(super) origins: Origins,
    /// The size of the wide literals so far, in operations.
    pub(super) literal_words: u64,
}

pub(super) fn package<'a>(file: &'a SourceFile, limits: &Limits) -> Result<Package<'a>> {
    let package = Package {
        name: "",
        types: Types::new(limits),
        functions: PrimaryMap::new(),
        function_names: FxHashMap::default(),
        unsupported: Vec::new(),
        leaves: Vec::new(),
        messages: Vec::new(),
    };
    let mut parser = Parser {
        cursor: Cursor::new(file)?,
        limits: *limits,
        package,
        function: empty_function(),
        locals: FxHashMap::default(),
        origins: Origins::default(),
        literal_words: 0,
    };
    while parser.cursor.token != Token::End {
        parser.item()?;
    }
    file.set_origins(parser.origins);
    Ok(parser.package)
}

fn empty_function<'a>() -> Function<'a> {
    Function {
        name: "",
        span: Span::NONE,
        is_top: false,
        is_foreign: false,
        statements: PrimaryMap::new(),
        parameter_count: 0,
        operands: Vec::new(),
        result: Local::new(0),
    }
}

impl<'a> Parser<'a> {
    fn item(&mut self) -> Result<()> {
        let is_foreign = self.attributes()?;
        let is_top = self.cursor.eat_word("top")?;
        let (span, keyword) = (self.cursor.span(), self.cursor.text());
        if self.package.name.is_empty() && self.cursor.eat_word("package")? {
            self.package.name = self.cursor.take(Token::Word, "the name of the package")?;
        } else if self.cursor.eat_word("file_number")? {
            let number = self.cursor.size("a file number")?;
            self.origins.name_file(number, &self.cursor.string()?);
        } else if self.cursor.eat_word("fn")? {
            (self.function.is_top, self.function.is_foreign) = (is_top, is_foreign);
            self.function_item()?;
        } else if self.cursor.eat_word("chan")? {
            self.cursor.skip_through(b')')?;
        } else if matches!(
            keyword,
            "proc" | "block" | "scheduled_fn" | "scheduled_proc" | "scheduled_block"
        ) {
            self.cursor.advance()?;
            let name = self.cursor.take(Token::Word, "a name")?;
            self.package.unsupported.push(Unsupported {
                keyword,
                name,
                is_top,
                span: self.cursor.since(span),
            });
            self.cursor.skip_through(b'}')?;
        } else {
            return Err(self.cursor.expected("`fn`, `proc`, `block` or `chan`"));
        }
        Ok(())
    }

    /// Skips any `#[…]` and `#![…]`; whether one marks a foreign function.
    fn attributes(&mut self) -> Result<bool> {
        let mut is_foreign = false;
        while self.cursor.eat(b'#')? {
            self.cursor.eat(b'!')?;
            let mut depth = 0usize;
            if !self.cursor.is_at(b'[') {
                return Err(self.cursor.expected("`[`"));
            }
            loop {
                match self.cursor.token {
                    Token::Mark(b'[') => depth += 1,
                    Token::Mark(b']') => depth -= 1,
                    Token::End => return Err(self.cursor.expected("`]`")),
                    _ => {}
                }
                is_foreign |=
                    matches!(self.cursor.advance()?, "ffi" | "ffi_proto" | "foreign_function");
                if depth == 0 {
                    break;
                }
            }
        }
        Ok(is_foreign)
    }

    fn function_item(&mut self) -> Result<()> {
        let span = self.cursor.span();
        let name = self.cursor.take(Token::Word, "the name of the function")?;
        if let Some(&earlier) = self.package.function_names.get(name) {
            let error = Error::at(span, format!("function `{name}` is defined twice"));
            return Err(error
                .with_note_at(self.package.functions[earlier].span, "it is first defined here"));
        }
        (self.function.name, self.function.span) = (name, span);
        self.parameters()?;
        self.cursor.take(Token::Arrow, "`->`")?;
        let result_type = self.package.types.parse(&mut self.cursor, 0)?;
        self.cursor.expect(b'{')?;
        let (result, result_span) = self.body()?;
        self.function.result = result;
        if self.function.result_type() != result_type {
            let [found, declared] = [self.function.result_type(), result_type]
                .map(|of| self.package.types.describe(of));
            return Err(Error::at(
                result_span,
                format!("`{name}` returns {declared}, but this is {found}"),
            ));
        }
        let function = std::mem::replace(&mut self.function, empty_function());
        self.package.function_names.insert(name, self.package.functions.push(function));
        // Not `clear`, whose cost for each small function would be that of the largest.
        self.locals = FxHashMap::default();
        Ok(())
    }

    fn parameters(&mut self) -> Result<()> {
        self.cursor.expect(b'(')?;
        while self.cursor.next_item(self.function.statements.is_empty(), b')')? {
            let span = self.cursor.span();
            let name = self.cursor.take(Token::Word, "the name of a parameter")?;
            self.cursor.expect(b':')?;
            let of_type = self.package.types.parse(&mut self.cursor, 0)?;
            if self.cursor.eat_word("id")? {
                self.cursor.expect(b'=')?;
                self.cursor.integer()?;
            }
            self.define(
                name,
                span,
                Statement { action: Action::Parameter, of_type, operands: 0..0, name, span },
            )?;
        }
        self.function.parameter_count = self.function.statements.len();
        Ok(())
    }

    /// Reads through the closing brace, and returns the result and where it is given.
    fn body(&mut self) -> Result<(Local, Span)> {
        let (mut returned, mut last) = (None, None);
        let mut arguments = Arguments::default();
        while !self.cursor.is_at(b'}') {
            self.attributes()?;
            let start = self.cursor.span();
            let is_result = self.cursor.text() == "ret" && self.cursor.peek() == Token::Word;
            if is_result {
                self.cursor.advance()?;
            }
            let local = if is_result && !matches!(self.cursor.peek(), Token::Mark(b':' | b'=')) {
                self.operand()?
            } else {
                self.statement(&mut arguments)?
            };
            last = Some((local, self.cursor.since(start)));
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

    fn statement(&mut self, arguments: &mut Arguments<'a>) -> Result<Local> {
        let name_span = self.cursor.span();
        let name = self.cursor.take(Token::Word, "a node or `}`")?;
        let mut declared = None;
        if self.cursor.eat(b':')? {
            let start = self.cursor.span();
            declared =
                Some((self.package.types.parse(&mut self.cursor, 0)?, self.cursor.since(start)));
        }
        self.cursor.expect(b'=')?;
        let op_span = self.cursor.span();
        let op = self.cursor.take(Token::Word, "an operation")?;
        self.arguments(arguments, op, declared.map(|(of_type, _)| of_type), name_span)?;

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
        let span = self.cursor.since(name_span);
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

    fn define(&mut self, name: &'a str, span: Span, statement: Statement<'a>) -> Result<Local> {
        self.limits.check_nodes(self.function.statements.len() as u64, span)?;
        match self.locals.entry(name) {
            Entry::Vacant(slot) => Ok(*slot.insert(self.function.statements.push(statement))),
            Entry::Occupied(earlier) => {
                let earlier = self.function.statements[*earlier.get()].span;
                Err(Error::at(span, format!("`{name}` is defined twice"))
                    .with_note_at(earlier, "it is first defined here"))
            }
        }
    }

    pub(super) fn operand(&mut self) -> Result<Local> {
        let span = self.cursor.span();
        let name = self.cursor.take(Token::Word, "the name of a node")?;
        self.local(name, span)
    }

    pub(super) fn local(&self, name: &str, span: Span) -> Result<Local> {
        let found = self.locals.get(name).copied();
        found.ok_or_else(|| Error::at(span, format!("`{name}` is not defined before this use")))
    }
}
