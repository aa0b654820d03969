//! The parser: here, the top level of a file.

mod attributes;
mod census;
mod custom;
mod formatted;
mod header;
mod operation;
mod parameters;
mod regions;
mod scope;
mod signature;
mod state;
mod types;

use std::borrow::Cow;

use indexmap::IndexMap;
use rustc_hash::FxHashMap;

use super::attribute::Attribute;
use super::cursor::Cursor;
use super::syntax::{Module, Unit};
use super::types::{Type, Types};
use crate::Limits;
use crate::limits::with_stack;
use crate::source::{Error, Result, SourceFile};
use header::ModuleForm;
use parameters::{Arguments, Template};
use scope::Scope;

struct Parser<'a> {
    cursor: Cursor<'a>,
    limits: &'a Limits,
    depth: usize,
    unit: Unit<'a>,
    type_aliases: FxHashMap<&'a str, Type>,
    attribute_aliases: FxHashMap<&'a str, std::rc::Rc<Attribute<'a>>>,
    /// The module being read, or else the ops beside the modules, and the names of its values.
    module: Module<'a>,
    scope: Scope<'a>,
    is_in_module: bool,
    /// The places of the ops so far in the region being read.
    region: Option<Vec<u32>>,
    guard: u32,
    /// Whether the next type is what a variable holds.
    is_in_inout: bool,
    templates: IndexMap<Cow<'a, str>, Template>,
    /// The name of the copy of a module for each list of values.
    specialized: FxHashMap<(String, Vec<String>), String>,
    /// The values of the parameters of the module being read.
    arguments: Arguments,
    bytes_read_again: u64,
}

/// Reads a file. A module named `top` is read even if it has parameters and no instance.
pub(super) fn parse<'a>(
    file: &'a SourceFile,
    top: Option<&str>,
    limits: &'a Limits,
) -> Result<Unit<'a>> {
    let mut parser = Parser {
        cursor: Cursor::new(file),
        limits,
        depth: 0,
        unit: Unit {
            types: Types::new(),
            modules: IndexMap::new(),
            outside: Module::default(),
            dropped: Vec::new(),
        },
        type_aliases: FxHashMap::default(),
        attribute_aliases: FxHashMap::default(),
        module: Module { text: &file.text, ..Module::default() },
        scope: Scope::default(),
        is_in_module: false,
        region: None,
        guard: 0,
        is_in_inout: false,
        templates: IndexMap::new(),
        specialized: FxHashMap::default(),
        arguments: Arguments::new(),
        bytes_read_again: 0,
    };
    parser
        .items()
        .and_then(|()| parser.specialize(top))
        .map_err(|error| census::add_census(error, &file.text))?;
    Ok(Unit { outside: parser.module, ..parser.unit })
}

/// For the name of a module's op, whether the module is external.
fn module_form(name: &str) -> Option<bool> {
    match name {
        "hw.module" => Some(false),
        "hw.module.extern" | "sv.verbatim.module" => Some(true),
        _ => None,
    }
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
    #[inline]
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
                return Err(self.expected_comma_or(close));
            }
        }
    }

    #[cold]
    fn expected_comma_or(&self, close: &str) -> Error {
        self.cursor.expected(&format!("`,` or `{close}`"))
    }

    #[inline]
    fn skip_location(&mut self) -> Result<()> {
        if self.cursor.peek() == b'l' && self.cursor.eat_word("loc") {
            if self.cursor.peek() != b'(' {
                return Err(self.cursor.expected("`(`"));
            }
            self.cursor.skip_item()?;
        }
        Ok(())
    }

    fn items(&mut self) -> Result<()> {
        while !self.cursor.is_at_end() {
            self.item()?;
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
        if let Some(is_external) = module_form(&name) {
            self.module_or_template(ModuleForm { is_external, is_generic, span })?;
        } else if matches!(&*name, "module" | "builtin.module") {
            self.nested(|parser| parser.container(is_generic))?;
        } else {
            self.cursor.seek(start);
            self.operation(Vec::new())?;
        }
        self.skip_location()
    }

    /// A `builtin.module`, after its name.
    fn container(&mut self, is_generic: bool) -> Result<()> {
        let mut attributes = Vec::new();
        if is_generic {
            self.cursor.expect("(")?;
            self.cursor.expect(")")?;
            self.properties(&mut attributes)?;
            self.cursor.expect("(")?;
        } else {
            if self.cursor.peek() == b'@' {
                self.cursor.symbol()?;
            }
            if self.cursor.eat_word("attributes") {
                self.dictionary(&mut attributes)?;
            }
        }
        self.cursor.expect("{")?;
        self.block_label()?;
        while !self.cursor.eat("}") {
            self.item()?;
        }
        if is_generic {
            self.cursor.expect(")")?;
            self.dictionary(&mut attributes)?;
            self.cursor.expect(":")?;
            self.function_type()?;
        }
        self.module.attributes.append(&mut attributes);
        Ok(())
    }
}
