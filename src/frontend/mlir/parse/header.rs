//! Modules and their ports, in each way that CIRCT has written them.

use std::borrow::Cow;

use itertools::Itertools;

use super::Parser;
use super::parameters::Template;
use crate::frontend::mlir::attribute::{Attribute, Dictionary, Port, find};
use crate::frontend::mlir::syntax::NO_OPERATION;
use crate::frontend::mlir::types::Type;
use crate::ir::Direction;
use crate::source::{Error, Result, Span};

/// What the name of a module's op says.
#[derive(Clone, Copy)]
pub(super) struct ModuleForm {
    pub(super) is_external: bool,
    pub(super) is_generic: bool,
    pub(super) span: Span,
}

impl<'a> Parser<'a> {
    /// A module, after the name of its op. One with parameters is only noted, for
    /// [`Parser::specialize`].
    pub(super) fn module_or_template(&mut self, form: ModuleForm) -> Result<()> {
        let (start, mut attributes) = (self.cursor.start(), Dictionary::new());
        if form.is_generic {
            self.skip_to_parameters(&mut attributes)?;
        } else {
            _ = ["private", "nested", "public"].iter().any(|word| self.cursor.eat_word(word));
            attributes.push(("sym_name".into(), Attribute::Text(self.cursor.symbol()?)));
            attributes.push(("parameters".into(), self.parameters()?));
        }
        let parameters = find(&attributes, "parameters").map_or(&[][..], Attribute::list);
        if !parameters.is_empty() && !form.is_generic {
            while matches!(self.cursor.peek(), b'(' | b'{' | b'-')
                || self.cursor.peek_word() == "attributes"
            {
                self.cursor.skip_item()?;
            }
        }
        // An external module needs copies only if its ports depend on its parameters.
        let is_template = !parameters.is_empty()
            && (!form.is_external || self.cursor.text_since(start).contains("#hw.param.decl.ref"));
        if !is_template {
            self.cursor.seek(start);
            return self.module(form, None);
        }
        let declare = |parameter: &Attribute| match parameter.resolved() {
            Attribute::Parameter(name, None) => Ok((name.to_string(), None)),
            _ => self.argument(parameter, form.span).map(|(name, value)| (name, Some(value))),
        };
        let declared = parameters.iter().map(declare).try_collect()?;
        let template =
            Template { form, text: start..self.cursor.start(), declared, is_used: false };
        let name = find(&attributes, "sym_name").and_then(Attribute::text).unwrap_or_default();
        if self.unit.modules.contains_key(&name) || self.templates.contains_key(&name) {
            return Err(Error::at(form.span, format!("the module `@{name}` is defined twice")));
        }
        self.templates.insert(name, template);
        Ok(())
    }

    /// Skips a module in the generic form, but for its name and its parameters.
    fn skip_to_parameters(&mut self, attributes: &mut Dictionary<'a>) -> Result<()> {
        while !self.cursor.eat(":") {
            let is_properties = self.cursor.eat("<");
            if !self.cursor.eat("{") {
                self.cursor.skip_item()?;
                continue;
            }
            while !self.cursor.eat("}") {
                let name = self.cursor.peek_word();
                self.cursor.skip_item()?;
                if matches!(name, "sym_name" | "parameters") && self.cursor.eat("=") {
                    attributes.push((name.into(), self.attribute()?));
                }
            }
            if is_properties {
                self.cursor.expect(">")?;
            }
        }
        self.function_type().map(drop)
    }

    /// Reads a module, which goes by `alias` if it is a copy of one with parameters.
    pub(super) fn module(&mut self, form: ModuleForm, alias: Option<Cow<'a, str>>) -> Result<()> {
        let (outside, span) = (std::mem::take(&mut self.module), form.span);
        self.module.text = outside.text;
        (self.module.span, self.module.is_external) = (span, form.is_external);
        (self.scope, self.is_in_module) = (Default::default(), true);
        let mut attributes = Dictionary::new();
        let symbol = if form.is_generic {
            self.generic_module(&mut attributes)?
        } else {
            self.custom_module(&mut attributes)?
        };
        let mut module = std::mem::replace(&mut self.module, outside);
        (self.scope, self.is_in_module) = (Default::default(), false);
        let text = |name| find(&attributes, name).and_then(Attribute::text);
        module.is_private |= text("sym_visibility").is_some_and(|word| word != "public");
        let name = alias.unwrap_or_else(|| symbol.clone());
        module.verilog_name = text("verilogName").filter(|_| form.is_external || name == symbol);
        if form.is_external {
            module.verilog_name.get_or_insert_with(|| symbol.clone());
        }
        let per_port = find(&attributes, "per_port_attrs").map_or(&[][..], Attribute::list);
        for (port, own) in module.ports.iter_mut().zip(per_port) {
            if let Attribute::Dictionary(entries) = own.resolved() {
                port.attributes.clone_from(entries);
            }
        }
        (module.symbol, module.attributes) = (symbol, attributes);
        for (place, port) in module.ports.iter_mut().enumerate() {
            if port.name.is_empty() {
                port.name = format!("port_{place}").into();
            }
        }
        if let Some(port) = module.ports.iter().duplicates_by(|port| &port.name).next() {
            return Err(Error::at(port.span, format!("there are two ports named `{}`", port.name)));
        }
        match self.unit.modules.insert(name.clone(), module) {
            Some(first) => Err(Error::at(span, format!("the module `@{name}` is defined twice"))
                .with_note_at(first.span, "it is first defined here")),
            None => Ok(()),
        }
    }

    fn custom_module(&mut self, attributes: &mut Dictionary<'a>) -> Result<Cow<'a, str>> {
        self.module.is_private = self.cursor.eat_word("private") || self.cursor.eat_word("nested");
        self.cursor.eat_word("public");
        let name = self.cursor.symbol()?;
        attributes.push(("parameters".into(), self.parameters()?));
        self.cursor.expect("(")?;
        self.list_until(")", |parser| parser.port(Direction::Input))?;
        if self.cursor.eat("->") {
            self.cursor.expect("(")?;
            self.list_until(")", |parser| parser.port(Direction::Output))?;
        }
        if self.cursor.eat_word("attributes") {
            self.dictionary(attributes)?;
        }
        let old_names = find(attributes, "argNames").map_or(&[][..], Attribute::list);
        for (port, name) in
            self.module.ports.iter_mut().zip(old_names.iter().filter_map(Attribute::text))
        {
            port.name = name;
        }
        if !self.module.is_external {
            self.body()?;
        }
        Ok(name)
    }

    /// `in %a: i8` or `out b: i8`. An old header has no keywords, and two lists.
    fn port(&mut self, mut direction: Direction) -> Result<()> {
        let start = self.cursor.start();
        let keyword = self.cursor.peek_word();
        if direction == Direction::Input && !keyword.is_empty() {
            direction = self.direction()?;
        }
        let mut value = None;
        if self.cursor.peek() == b'%' || direction == Direction::Input && !self.module.is_external {
            value = Some(self.cursor.name_after(b'%', "a port such as `%a`")?);
        }
        let name = match value.filter(|_| self.cursor.peek() != b'"') {
            Some(value) if value.starts_with(|first: char| first.is_ascii_digit()) => "".into(),
            Some(value) => value.into(),
            None => self.cursor.word_or_string("the name of a port")?,
        };
        let span = self.cursor.since(start);
        self.cursor.expect(":")?;
        let ty = self.data_type()?;
        let mut attributes = Dictionary::new();
        self.dictionary(&mut attributes)?;
        self.skip_location()?;
        if let (Some(value), Direction::Input) = (value, direction) {
            let value = self.define((value, 0), ty, NO_OPERATION, span)?;
            self.module.arguments.push(value);
        }
        self.module.ports.push(Port { name, direction, ty, span, attributes });
        Ok(())
    }

    fn direction(&mut self) -> Result<Direction> {
        let start = self.cursor.start();
        let direction = match self.cursor.peek_word() {
            "in" | "input" => Some(Direction::Input),
            "out" | "output" => Some(Direction::Output),
            "inout" => None,
            _ => return Err(self.cursor.expected("`in` or `out`")),
        };
        self.cursor.word("a direction")?;
        direction
            .ok_or_else(|| Error::at(self.cursor.since(start), "`inout` ports are not supported"))
    }

    /// What follows `!hw.modty`.
    pub(super) fn module_type(&mut self) -> Result<Vec<Port<'a>>> {
        let mut ports = Vec::new();
        self.cursor.expect("<")?;
        self.list_until(">", |parser| {
            let start = parser.cursor.start();
            let direction = parser.direction()?;
            let name = parser.cursor.word_or_string("the name of a port")?;
            let span = parser.cursor.since(start);
            parser.cursor.expect(":")?;
            ports.push(Port {
                name,
                direction,
                ty: parser.data_type()?,
                span,
                attributes: Vec::new(),
            });
            Ok(())
        })?;
        Ok(ports)
    }

    fn generic_module(&mut self, attributes: &mut Dictionary<'a>) -> Result<Cow<'a, str>> {
        self.cursor.expect("(")?;
        self.cursor.expect(")")?;
        self.properties(attributes)?;
        if self.cursor.eat("(") {
            self.body()?;
            self.cursor.expect(")")?;
        }
        self.dictionary(attributes)?;
        self.cursor.expect(":")?;
        self.function_type()?;
        let span = self.module.span;
        let missing =
            |name: &str| Error::at(span, format!("the module needs the attribute `{name}`"));
        self.module.ports =
            generic_ports(attributes, span).ok_or_else(|| missing("module_type"))?;
        let module = &self.module;
        let arguments = module.arguments.iter().map(|&value| module.values[value].ty);
        let are_data = module.ports.iter().all(|port| self.unit.types.is_data(port.ty));
        if !are_data
            || !module.is_external
                && !arguments.eq(module.ports(Direction::Input).map(|port| port.ty))
        {
            return Err(Error::at(span, "the arguments of the block do not match the input ports"));
        }
        find(attributes, "sym_name").and_then(Attribute::text).ok_or_else(|| missing("sym_name"))
    }

    /// `^bb0(%a: i8):`, if it is next.
    pub(super) fn block_label(&mut self) -> Result<()> {
        if self.cursor.peek() != b'^' {
            return Ok(());
        }
        self.cursor.name_after(b'^', "the name of a block")?;
        if self.cursor.eat("(") {
            self.list_until(")", |parser| {
                let start = parser.cursor.start();
                let name = parser.cursor.name_after(b'%', "an argument such as `%a`")?;
                parser.cursor.expect(":")?;
                let ty = parser.data_type()?;
                let value =
                    parser.define((name, 0), ty, NO_OPERATION, parser.cursor.since(start))?;
                parser.module.arguments.push(value);
                parser.skip_location()
            })?;
        }
        self.cursor.expect(":")
    }
}

fn generic_ports<'a>(attributes: &Dictionary<'a>, span: Span) -> Option<Vec<Port<'a>>> {
    let side = |names, types: &[Type], direction| -> Option<Vec<Port<'a>>> {
        let names = find(attributes, names)?.list();
        let port = |(name, &ty): (&Attribute<'a>, _)| {
            Some(Port { name: name.text()?, direction, ty, span, attributes: Vec::new() })
        };
        names
            .iter()
            .zip(types)
            .map(port)
            .collect::<Option<Vec<_>>>()
            .filter(|ports| ports.len() == types.len())
    };
    match find(attributes, "module_type").or(find(attributes, "function_type"))? {
        Attribute::Ports(ports) => Some(ports.clone()),
        Attribute::Function(types) => {
            let mut ports = side("argNames", &types.0, Direction::Input)?;
            ports.extend(side("resultNames", &types.1, Direction::Output)?);
            Some(ports)
        }
        _ => None,
    }
}
