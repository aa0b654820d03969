//! The parser: here, the top level of a file.

mod attributes;
mod custom;
mod header;
mod operation;
mod scope;
mod signature;
mod state;
mod types;

use rustc_hash::FxHashMap;

use super::cursor::Cursor;
use super::syntax::{Module, Unit};
use super::types::{Type, Types};
use crate::Limits;
use crate::limits::with_stack;
use crate::source::{Error, Result, SourceFile, Span};
use attributes::Attribute;
use scope::Scope;

/// What generators put beside modules for their own tools. None of it is logic.
const SKIPPED: [&str; 6] =
    ["esi.manifest.", "hw.type_scope", "hw.hierpath", "om.class", "sv.macro.decl", "emit.fragment"];

struct Parser<'a> {
    cursor: Cursor<'a>,
    limits: &'a Limits,
    depth: usize,
    unit: Unit<'a>,
    type_aliases: FxHashMap<&'a str, Type>,
    attribute_aliases: FxHashMap<&'a str, std::rc::Rc<Attribute<'a>>>,
    /// The module being read, and the names of its values.
    module: Module<'a>,
    scope: Scope<'a>,
}

pub(super) fn parse<'a>(file: &'a SourceFile, limits: &'a Limits) -> Result<Unit<'a>> {
    let mut parser = Parser {
        cursor: Cursor::new(file),
        limits,
        depth: 0,
        unit: Unit { types: Types::new(), modules: Default::default() },
        type_aliases: FxHashMap::default(),
        attribute_aliases: FxHashMap::default(),
        module: Module::default(),
        scope: Scope::default(),
    };
    while !parser.cursor.is_at_end() {
        parser.item()?;
    }
    Ok(parser.unit)
}

impl Parser<'_> {
    fn nested<T>(&mut self, inside: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        self.depth += 1;
        self.limits.check_nesting(self.depth, self.cursor.since(self.cursor.start()))?;
        let result = with_stack(|| inside(self));
        self.depth -= 1;
        result
    }

    /// Items with commas between them, up to and including `close`.
    fn list_until(
        &mut self,
        close: &str,
        mut item: impl FnMut(&mut Self) -> Result<()>,
    ) -> Result<()> {
        if self.cursor.eat(close) {
            return Ok(());
        }
        loop {
            item(self)?;
            if self.cursor.eat(close) {
                return Ok(());
            }
            if !self.cursor.eat(",") {
                return Err(self.cursor.expected(&format!("`,` or `{close}`")));
            }
        }
    }

    fn skip_location(&mut self) -> Result<()> {
        if self.cursor.peek() == b'l' && self.cursor.eat_word("loc") {
            if self.cursor.peek() != b'(' {
                return Err(self.cursor.expected("`(`"));
            }
            self.cursor.skip_item()?;
        }
        Ok(())
    }

    fn item(&mut self) -> Result<()> {
        match self.cursor.peek() {
            b'!' => {
                let name = self.cursor.name_after(b'!', "the name of a type")?;
                self.cursor.expect("=")?;
                self.cursor.eat_word("type");
                let ty = self.ty()?;
                self.type_aliases.insert(name, ty);
                return Ok(());
            }
            b'#' => {
                let name = self.cursor.name_after(b'#', "the name of an attribute")?;
                self.cursor.expect("=")?;
                let attribute = self.attribute()?;
                self.attribute_aliases.insert(name, attribute.into());
                return Ok(());
            }
            b'{' if self.cursor.rest().starts_with("{-#") => return self.cursor.skip_item(),
            _ => {}
        }
        let (start, is_generic) = (self.cursor.start(), self.cursor.peek() == b'"');
        let name = self.cursor.word_or_string("`hw.module`")?;
        let span = self.cursor.since(start);
        match &*name {
            "module" | "builtin.module" => self.nested(|parser| parser.container(is_generic))?,
            "hw.module" | "hw.module.extern" => {
                self.module(name != "hw.module", is_generic, span)?
            }
            _ if SKIPPED.iter().any(|skipped| name.starts_with(skipped)) => {
                self.cursor.skip_line()?
            }
            _ if super::kind::Kind::named(&name).is_some() => {
                return Err(Error::at(span, format!("`{name}` must be inside a `hw.module`")));
            }
            _ => return Err(unsupported(&name, span)),
        }
        self.skip_location()
    }

    /// A `builtin.module`, after its name.
    fn container(&mut self, is_generic: bool) -> Result<()> {
        let mut ignored = Vec::new();
        if is_generic {
            self.cursor.expect("(")?;
            self.cursor.expect(")")?;
            self.properties(&mut ignored)?;
            self.cursor.expect("(")?;
        } else {
            if self.cursor.peek() == b'@' {
                self.cursor.symbol()?;
            }
            if self.cursor.eat_word("attributes") {
                self.dictionary(&mut ignored)?;
            }
        }
        self.cursor.expect("{")?;
        self.block_label()?;
        while !self.cursor.eat("}") {
            self.item()?;
        }
        if is_generic {
            self.cursor.expect(")")?;
            self.dictionary(&mut ignored)?;
            self.cursor.expect(":")?;
            self.function_type()?;
        }
        Ok(())
    }
}

fn unsupported(name: &str, span: Span) -> Error {
    let dialect = name.split('.').next().unwrap_or(name);
    let name = name.escape_debug();
    match dialect {
        "comb" | "hwarith" => {
            Error::at(span, format!("the `{dialect}` dialect has no op `{name}`"))
        }
        "hw" | "seq" => Error::at(span, format!("the op `{name}` is not supported")),
        _ => Error::at(span, format!("the op `{name}` is not supported"))
            .with_note("only the hw, comb, hwarith and seq dialects are read"),
    }
}
