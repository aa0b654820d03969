//! The items of a package.

mod arguments;
mod attributes;
mod blocks;
mod channels;
mod functions;
mod literal;
mod parser;
mod procs;

use rustc_hash::FxHashMap;

use super::lex::{Cursor, Token};
use super::package::{Function, Package, Role, Unsupported};
use crate::Limits;
use crate::source::{Error, Origins, Result, SourceFile};
use attributes::Attributes;
use parser::Parser;

pub(super) fn parse_package<'a>(file: &'a SourceFile, limits: &Limits) -> Result<Package<'a>> {
    let mut parser = Parser {
        cursor: Cursor::new(file)?,
        limits: *limits,
        package: Package::new(limits),
        function: Function::default(),
        locals: FxHashMap::default(),
        origins: Origins::default(),
        literal_words: 0,
    };
    while parser.cursor.token != Token::End {
        parser.parse_item()?;
    }
    file.set_origins(parser.origins);
    Ok(parser.package)
}

impl Parser<'_> {
    fn parse_item(&mut self) -> Result<()> {
        let attributes = self.parse_attributes()?;
        attributes.refuse_reset()?;
        let is_top = self.cursor.eat_word("top")?;
        let (span, keyword) = (self.cursor.span(), self.cursor.text());
        match keyword {
            "fn" => self.parse_definition(&attributes, is_top)?,
            "proc" | "block" => {
                self.read_or_skip(b'}', |parser| parser.parse_definition(&attributes, is_top))?
            }
            "scheduled_fn" | "scheduled_proc" | "scheduled_block" => {
                self.cursor.advance()?;
                let name = self.cursor.take(Token::Word, "a name")?;
                let span = self.cursor.span_since(span);
                self.package.unsupported.push(Unsupported { keyword, name, is_top, span });
                self.cursor.skip_through(b'}')?;
            }
            _ if is_top => return Err(self.cursor.expected("`fn`, `proc` or `block`")),
            "package" if self.package.name.is_empty() => {
                self.cursor.advance()?;
                self.package.name = self.cursor.take(Token::Word, "the name of the package")?;
            }
            "file_number" => {
                self.cursor.advance()?;
                let number = self.cursor.parse_size("a file number")?;
                self.origins.name_file(number, &self.cursor.parse_string()?);
            }
            "chan" => self.read_or_skip(b')', Parser::parse_package_channel)?,
            _ => return Err(self.cursor.expected("`fn`, `proc`, `block` or `chan`")),
        }
        Ok(())
    }

    /// Reads a proc, a block or a channel, which ends with `close`. A fault in it is put aside and
    /// the item is skipped, so that the file's functions can still be compiled.
    fn read_or_skip(
        &mut self,
        close: u8,
        read: impl FnOnce(&mut Self) -> Result<()>,
    ) -> Result<()> {
        if self.package.first_fault.is_none() {
            let start = self.cursor.clone();
            let Err(fault) = read(self) else { return Ok(()) };
            self.package.first_fault = Some(fault);
            (self.cursor, self.locals) = (start, FxHashMap::default());
        }
        self.cursor
            .skip_through(close)
            .map_err(|cause| self.package.first_fault.take().unwrap_or(cause))
    }

    /// Reads a function, a proc or a block. Each kind has its own names.
    fn parse_definition(&mut self, attributes: &Attributes, is_top: bool) -> Result<()> {
        let keyword = self.cursor.advance()?;
        let kind = if keyword == "fn" { "function" } else { keyword };
        let span = self.cursor.span();
        let name = self.cursor.take(Token::Word, &format!("the name of the {kind}"))?;
        let is_foreign = attributes.is_foreign;
        self.function = Function { name, span, is_top, is_foreign, ..Function::default() };
        match keyword {
            "fn" => self.parse_function()?,
            "proc" => self.parse_proc(attributes.interval)?,
            _ => self.parse_block()?,
        }
        let package = &mut self.package;
        let names = match self.function.role {
            Role::Function => &mut package.function_names,
            Role::Proc(_) => &mut package.proc_names,
            Role::Block(_) => &mut package.block_names,
        };
        let id = package.functions.push(std::mem::take(&mut self.function));
        if let Some(earlier) = names.insert(name, id) {
            let error = Error::at(span, format!("{kind} `{name}` is defined twice"));
            return Err(
                error.with_note_at(package.functions[earlier].span, "it is first defined here")
            );
        }
        // Not `clear`, whose cost for each small function would be that of the largest.
        self.locals = FxHashMap::default();
        Ok(())
    }
}
