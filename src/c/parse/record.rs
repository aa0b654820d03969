//! Structs, classes, unions and enums.

use std::rc::Rc;

use super::Parser;
use super::names::{Kinds, ScopeKind};
use crate::c::syntax::{Attributes, BaseType, Enum, Item, Name, Path, Record};
use crate::source::Result;

impl Parser<'_> {
    /// In C++ a tag names its type from here on.
    fn declare_tag(&mut self, tag: &Name) {
        let is_declaration = matches!(&*self.peek().text, "{" | ":" | ";");
        if self.rules.cplusplus && (is_declaration || self.names.get(&tag.text).is_none()) {
            self.names.declare(tag, Kinds::TYPE);
        }
    }

    /// What follows `struct`, `class` or `union`.
    pub(super) fn parse_record(&mut self, is_union: bool) -> Result<BaseType> {
        let (packing, mut attributes) = (self.peek().packing, Attributes::default());
        self.parse_plain_attributes(&mut attributes)?;
        let tag = (!self.at("{") && !self.at(":")).then(|| self.parse_type_path()).transpose()?;
        if self.at("final") && matches!(&*self.ahead(1).text, "{" | ":") {
            self.advance();
        }
        if let Some(name) = tag.as_ref().and_then(Path::as_plain) {
            self.declare_tag(name);
        }
        let mut bases = Vec::new();
        while self.rules.cplusplus && self.eat(if bases.is_empty() { ":" } else { "," }) {
            self.eat_access();
            bases.push(self.parse_type_path()?);
        }
        let mut members = None;
        if self.at("{") {
            self.classes.push(tag.as_ref().map_or("".into(), |tag| Rc::clone(&tag.name().text)));
            let read = self.in_brackets("{", "}", Self::parse_members);
            self.classes.pop();
            members = Some(read?);
            self.parse_plain_attributes(&mut attributes)?;
        }
        Ok(BaseType::Record(Box::new(Record {
            is_union,
            tag,
            bases,
            members,
            attributes,
            packing,
        })))
    }

    /// Access changes no value, so it is not checked.
    pub(super) fn eat_access(&mut self) -> bool {
        self.rules.cplusplus && (self.eat("public") || self.eat("private") || self.eat("protected"))
    }

    fn parse_members(&mut self) -> Result<Vec<Item>> {
        if self.rules.cplusplus {
            return self.in_scope(ScopeKind::Class, Self::parse_items);
        }
        let mut members = Vec::new();
        while !self.at("}") {
            if self.at("static_assert") || self.at("_Static_assert") {
                members.extend(self.parse_item()?);
            } else if !self.eat(";") {
                members.push(self.parse_member_declaration()?);
            }
        }
        Ok(members)
    }

    pub(super) fn parse_enum(&mut self) -> Result<BaseType> {
        let is_scoped = self.rules.cplusplus && (self.eat("class") || self.eat("struct"));
        let mut attributes = Attributes::default();
        self.parse_plain_attributes(&mut attributes)?;
        let tag = (!self.at("{") && !self.at(":")).then(|| self.parse_name()).transpose()?;
        if let Some(tag) = &tag {
            self.declare_tag(tag);
        }
        let has_type = self.at(":") && self.is_type_at(1) && self.eat(":");
        let underlying = has_type.then(|| self.in_nesting(Self::parse_specifiers)).transpose()?;
        let underlying = underlying.map(|specifiers| self.add_simple_type(specifiers));
        let mut enumerators = None;
        if self.at("{") {
            enumerators = Some(self.parse_list("{", "}", |parser| {
                let name = parser.parse_name()?;
                parser.parse_plain_attributes(&mut Attributes::default())?;
                let value = parser.eat("=").then(|| parser.parse_conditional()).transpose()?;
                if is_scoped {
                    parser.names.enter(ScopeKind::Class);
                }
                parser.names.declare(&name, Kinds::VALUE);
                if is_scoped {
                    parser.names.leave();
                }
                Ok((name, value))
            })?);
            self.parse_plain_attributes(&mut attributes)?;
        }
        let is_packed = attributes.is_packed;
        Ok(BaseType::Enum(Box::new(Enum { tag, is_scoped, is_packed, underlying, enumerators })))
    }
}
