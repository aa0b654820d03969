//! Attributes, and the constants that they hold.

use std::borrow::Cow;
use std::rc::Rc;

use super::Parser;
use super::types::TypeList;
use crate::frontend::mlir::syntax::Port;
use crate::frontend::mlir::types::Type;
use crate::ir::Parameter;
use crate::limits::with_stack;
use crate::num::{Bits, parse_number};
use crate::source::{Error, Result, Span};

pub(super) enum Attribute<'a> {
    /// A unit, or one that says nothing of the hardware.
    Other,
    /// `true` and `false` are numbers of type `i1`.
    Number(&'a str, Type, Span),
    /// What a custom form gave by name or by position.
    Index(u64),
    /// A string or a symbol.
    Text(Cow<'a, str>),
    List(Vec<Attribute<'a>>),
    Ports(Vec<Port<'a>>),
    Function(Box<(TypeList, TypeList)>),
    /// A parameter's name and value.
    Parameter(Cow<'a, str>, Option<Box<Attribute<'a>>>),
    Alias(Rc<Attribute<'a>>),
}

pub(super) type Dictionary<'a> = Vec<(Cow<'a, str>, Attribute<'a>)>;

pub(super) fn find<'d, 'a>(
    dictionary: &'d Dictionary<'a>,
    name: &str,
) -> Option<&'d Attribute<'a>> {
    Some(dictionary.iter().rfind(|entry| entry.0 == name)?.1.resolved())
}

impl<'a> Attribute<'a> {
    fn resolved(&self) -> &Attribute<'a> {
        if let Attribute::Alias(target) = self { target } else { self }
    }

    pub(super) fn text(&self) -> Option<Cow<'a, str>> {
        if let Attribute::Text(text) = self.resolved() { Some(text.clone()) } else { None }
    }

    pub(super) fn list(&self) -> &[Attribute<'a>] {
        if let Attribute::List(items) = self.resolved() { items } else { &[] }
    }

    pub(super) fn index(&self) -> Option<u64> {
        match *self.resolved() {
            Attribute::Index(index) => Some(index),
            Attribute::Number(text, ..) if !text.starts_with('-') => {
                parse_number(text, 63).ok()?.to_u64()
            }
            _ => None,
        }
    }
}

impl<'a> Parser<'a> {
    /// `{name = value, flag}`, if it is next.
    pub(super) fn dictionary(&mut self, entries: &mut Dictionary<'a>) -> Result<()> {
        if !self.cursor.eat("{") {
            return Ok(());
        }
        self.list_until("}", |parser| {
            let name = parser.cursor.word_or_string("the name of an attribute")?;
            let value = if parser.cursor.eat("=") { parser.attribute()? } else { Attribute::Other };
            entries.push((name, value));
            Ok(())
        })
    }

    /// `<{…}>`, if it is next.
    pub(super) fn properties(&mut self, entries: &mut Dictionary<'a>) -> Result<()> {
        if self.cursor.eat("<") {
            self.dictionary(entries)?;
            self.cursor.expect(">")?;
        }
        Ok(())
    }

    pub(super) fn attribute(&mut self) -> Result<Attribute<'a>> {
        match self.cursor.peek() {
            b'-' | b'0'..=b'9' => {
                let start = self.cursor.start();
                let text = self.cursor.number()?;
                let ty = if self.cursor.eat(":") { self.ty()? } else { Type::UNSTATED };
                Ok(Attribute::Number(text, ty, self.cursor.since(start)))
            }
            b'"' => {
                let text = self.cursor.string()?;
                self.skip_attribute_type().map(|()| Attribute::Text(text))
            }
            b'@' => {
                let mut name = self.cursor.symbol()?;
                while self.cursor.eat("::") {
                    name = self.cursor.symbol()?;
                }
                Ok(Attribute::Text(name))
            }
            b'[' => self.cursor.expect("[").and_then(|()| self.attribute_list("]")),
            b'{' => self.cursor.skip_item().map(|()| Attribute::Other),
            b'(' => Ok(Attribute::Function(Box::new(self.function_type()?))),
            b'#' => self.dialect_attribute(),
            b'!' => match self.cursor.name_after(b'!', "a type")? {
                "hw.modty" => self.module_type().map(Attribute::Ports),
                _ => self.skip_arguments().map(|()| Attribute::Other),
            },
            _ => self.keyword_attribute(),
        }
    }

    fn attribute_list(&mut self, close: &str) -> Result<Attribute<'a>> {
        let mut items = Vec::new();
        self.nested(|parser| {
            parser.list_until(close, |it| it.attribute().map(|new| items.push(new)))
        })?;
        Ok(Attribute::List(items))
    }

    fn keyword_attribute(&mut self) -> Result<Attribute<'a>> {
        let start = self.cursor.start();
        match self.cursor.word("an attribute")? {
            "true" => Ok(Attribute::Number("1", Type::BIT, self.cursor.since(start))),
            "false" => Ok(Attribute::Number("0", Type::BIT, self.cursor.since(start))),
            "array" => {
                self.cursor.expect("<")?;
                self.ty()?;
                self.cursor.eat(":");
                self.attribute_list(">")
            }
            _ => {
                self.skip_arguments()?;
                self.skip_attribute_type().map(|()| Attribute::Other)
            }
        }
    }

    fn dialect_attribute(&mut self) -> Result<Attribute<'a>> {
        let name = self.cursor.name_after(b'#', "an attribute")?;
        let mut attribute = Attribute::Other;
        if name == "hw.param.decl" {
            self.cursor.expect("<")?;
            attribute = self.nested(Self::parameter)?;
            self.cursor.expect(">")?;
        } else if let Some(target) = self.attribute_aliases.get(name) {
            // An alias of an alias is one of its target, so resolving never takes two steps.
            let target = if let Attribute::Alias(inner) = &**target { inner } else { target };
            return Ok(Attribute::Alias(Rc::clone(target)));
        } else {
            self.skip_arguments()?;
        }
        self.skip_attribute_type().map(|()| attribute)
    }

    fn skip_arguments(&mut self) -> Result<()> {
        while matches!(self.cursor.peek(), b'<' | b'(' | b'[') {
            self.cursor.skip_item()?;
        }
        Ok(())
    }

    fn skip_attribute_type(&mut self) -> Result<()> {
        if self.cursor.eat(":") {
            self.cursor.eat("!");
            self.cursor.word("a type")?;
            self.skip_arguments()?;
        }
        Ok(())
    }

    /// `NAME: type = value`.
    fn parameter(&mut self) -> Result<Attribute<'a>> {
        let name = self.cursor.word_or_string("the name of a parameter")?;
        self.cursor.expect(":")?;
        let ty = self.ty()?;
        let value = match self.cursor.eat("=").then(|| self.attribute()).transpose()? {
            Some(Attribute::Number(text, Type::UNSTATED, span)) => {
                Some(Attribute::Number(text, ty, span))
            }
            other => other,
        };
        Ok(Attribute::Parameter(name, value.map(Box::new)))
    }

    /// `<A: i32 = 1, B: none>`, if it is next.
    pub(super) fn parameters(&mut self) -> Result<Attribute<'a>> {
        let mut items = Vec::new();
        if self.cursor.eat("<") {
            self.list_until(">", |parser| parser.parameter().map(|item| items.push(item)))?;
        }
        Ok(Attribute::List(items))
    }

    /// What an instance passes to an external module.
    pub(super) fn argument(
        &self,
        parameter: &Attribute,
        span: Span,
    ) -> Result<(String, Parameter)> {
        let Attribute::Parameter(name, Some(value)) = parameter.resolved() else {
            return Err(Error::at(span, "each parameter of an instance needs a value"));
        };
        let converted = match *value.resolved() {
            Attribute::Text(ref text) => Some(Parameter::Text(text.to_string())),
            Attribute::Number(_, ty, _) if ty.is_integer() => {
                let signed =
                    ty.as_number().map_or(self.unit.types.width(ty) >= 32, |ty| ty.is_signed());
                Some(Parameter::Integer { value: self.constant(value, ty, span)?, signed })
            }
            Attribute::Number(text, ..) => {
                text.parse().ok().filter(|real: &f64| real.is_finite()).map(Parameter::Real)
            }
            _ => None,
        };
        let message = || {
            format!("the parameter `{name}` is not a number or a string, which is not supported")
        };
        Ok((name.to_string(), converted.ok_or_else(|| Error::at(span, message()))?))
    }

    /// The bits of a constant of type `ty`. Lists begin with the high bits.
    pub(super) fn constant(&self, attribute: &Attribute, ty: Type, span: Span) -> Result<Bits> {
        let types = &self.unit.types;
        let (width, shown) = (types.width(ty), || types.show(ty));
        if let Attribute::Number(text, stated, span) = *attribute.resolved() {
            let is_scalar = ty.is_integer() || ty == Type::CLOCK;
            if !is_scalar || stated != Type::UNSTATED && types.width(stated) != width {
                return Err(Error::at(span, format!("expected a constant of type {}", shown())));
            }
            let value = parse_number(text, width)
                .map_err(|fault| Error::at(span, fault.describe(text, width)))?;
            let is_negative = text.starts_with('-') && !value.is_zero();
            return match ty.as_number() {
                Some(ty) if is_negative != (ty.is_signed() && value.sign()) => {
                    Err(Error::at(span, format!("{text:.40} is outside the range of {ty}")))
                }
                _ => Ok(value),
            };
        }
        let items = attribute.list();
        let parts: Vec<Type> = match (types.array(ty), types.fields(ty)) {
            (Some((element, count)), _) if count as usize == items.len() => {
                vec![element; items.len()]
            }
            (_, Some(fields)) if fields.len() == items.len() => {
                fields.iter().map(|field| field.1).collect()
            }
            _ => {
                return Err(Error::at(
                    span,
                    format!("the constant does not have the shape of {}", shown()),
                ));
            }
        };
        if width == 0 {
            return Ok(Bits::zero(0));
        }
        let values =
            items.iter().zip(parts).map(|(item, ty)| with_stack(|| self.constant(item, ty, span)));
        Ok(Bits::concat(&values.collect::<Result<Vec<_>>>()?))
    }
}
