//! Attributes, and the constants that they hold.

use std::rc::Rc;

use super::Parser;
use crate::frontend::mlir::attribute::{Attribute, Dictionary};
use crate::frontend::mlir::types::Type;
use crate::ir::Parameter;
use crate::limits::with_stack;
use crate::num::{Bits, parse_number};
use crate::source::{Error, Result, Span};

/// The attributes of dialects whose arguments lowering reads.
const WITH_ARGUMENTS: [&str; 6] = [
    "hw.output_file",
    "hw.output_filelist",
    "hw.innerNameRef",
    "hw.enum.field",
    "seq.firmem.init",
    "sv.attribute",
];

impl<'a> Parser<'a> {
    /// `{name = value, flag}`, if it is next.
    #[inline]
    pub(super) fn dictionary(&mut self, entries: &mut Dictionary<'a>) -> Result<()> {
        if self.cursor.eat("{") { self.entries(entries) } else { Ok(()) }
    }

    /// The rest of a dictionary, after its `{`.
    fn entries(&mut self, entries: &mut Dictionary<'a>) -> Result<()> {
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
                let mut path = vec![Attribute::Text(self.cursor.symbol()?)];
                while self.cursor.eat("::") {
                    path.push(Attribute::Text(self.cursor.symbol()?));
                }
                Ok(if path.len() == 1 { path.remove(0) } else { Attribute::List(path) })
            }
            b'[' => self.cursor.expect("[").and_then(|()| self.attribute_list("]")),
            b'{' => {
                let mut entries = Dictionary::new();
                self.nested(|parser| parser.dictionary(&mut entries))?;
                Ok(Attribute::Dictionary(entries))
            }
            b'(' => Ok(Attribute::Function(Box::new(self.function_type()?))),
            b'#' => self.dialect_attribute(),
            b'!' => match self.cursor.name_after(b'!', "a type")? {
                "hw.modty" => self.module_type().map(Attribute::Ports),
                _ => self.skip_arguments().map(|()| Attribute::Other),
            },
            _ => self.keyword_attribute(),
        }
    }

    pub(super) fn attribute_list(&mut self, close: &str) -> Result<Attribute<'a>> {
        let mut items = Vec::new();
        self.nested(|parser| {
            parser.list_until(close, |parser| parser.attribute().map(|new| items.push(new)))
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
        let start = self.cursor.start();
        let name = self.cursor.name_after(b'#', "an attribute")?;
        let mut attribute = Attribute::Other;
        if name == "hw.param.decl" {
            self.cursor.expect("<")?;
            attribute = self.nested(Self::parameter)?;
            self.cursor.expect(">")?;
        } else if let Some(name) = name.strip_prefix("hw.param.") {
            return self.parameter_expression(name, start).map(Attribute::Computed);
        } else if WITH_ARGUMENTS.contains(&name) {
            attribute = self.nested(Self::dialect_arguments)?;
        } else if let Some(target) = self.attribute_aliases.get(name) {
            // An alias of an alias is one of its target, so resolving never takes two steps.
            let target = if let Attribute::Alias(inner) = &**target { inner } else { target };
            return Ok(Attribute::Alias(Rc::clone(target)));
        } else {
            self.skip_arguments()?;
            // `#hw<innerSym@a>` and `#sv<macro.ident @A>` stand for their symbols.
            let inside = self.cursor.text_since(start).trim_end_matches('>');
            if let Some(at) =
                inside.find(['@', '"']).filter(|_| matches!(name, "hw" | "sv" | "sv.macro.ident"))
            {
                attribute = Attribute::Text(inside[at..].trim_matches(['@', '"']).into());
            } else if name.starts_with("sv") && inside.contains("case_expr") {
                attribute = Attribute::Index(0);
            } else if name == "seq" && inside.contains("clock_constant") {
                attribute = Attribute::Index(inside.ends_with("high").into());
            }
        }
        self.skip_attribute_type().map(|()| attribute)
    }

    /// `<"a" = "b", keyword, @c::@d>`, as a flat list in which a keyword is text.
    fn dialect_arguments(&mut self) -> Result<Attribute<'a>> {
        let mut items = Vec::new();
        self.cursor.expect("<")?;
        while !self.cursor.eat(">") {
            match self.cursor.peek_word() {
                "" | "true" | "false" => match self.attribute()? {
                    Attribute::List(path) => items.extend(path),
                    item => items.push(item),
                },
                _ => items.push(Attribute::Text(self.cursor.word("a keyword")?.into())),
            }
            _ = self.cursor.eat(",") || self.cursor.eat("=");
        }
        Ok(Attribute::List(items))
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
            Some(Attribute::Computed(Parameter::Integer { value, signed })) if ty.is_integer() => {
                let value = value.resize(self.unit.types.width(ty), signed);
                Some(Attribute::Computed(Parameter::Integer { value, signed: self.is_signed(ty) }))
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

    /// Whether CIRCT writes a parameter of this type as a signed number.
    fn is_signed(&self, ty: Type) -> bool {
        ty.as_number().map_or(self.unit.types.width(ty) >= 32, |ty| ty.is_signed())
    }

    /// A parameter's name, and its value.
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
                let signed = self.is_signed(ty);
                Some(Parameter::Integer { value: self.constant(value, ty, span)?, signed })
            }
            Attribute::Computed(ref value) => Some(value.clone()),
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
        match attribute.resolved() {
            Attribute::Computed(Parameter::Integer { value, signed }) => {
                return Ok(value.resize(width, *signed));
            }
            Attribute::Index(index) => return Ok(Bits::from_u64(width, *index)),
            Attribute::Computed(_) => {
                return Err(Error::at(span, "the parameter is not an integer"));
            }
            _ => {}
        }
        if let members @ [_, ..] = types.enumerators(ty) {
            let name = attribute.words().first().copied().unwrap_or_default();
            let place = members.iter().position(|member| member == name);
            let missing = || Error::at(span, format!("{} has no member `{name}`", shown()));
            return Ok(Bits::from_u64(width, place.ok_or_else(missing)? as u64));
        }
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
