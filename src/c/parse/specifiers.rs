//! Keywords, attributes, and the specifiers that start a declaration.

use super::Parser;
use crate::c::syntax::{BaseType, Declarator, Enum, ExprId, Name, Specifiers, TypeName, TypeWord};
use crate::source::{Error, Result};

/// What a keyword among the specifiers does.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Specifier {
    Word(TypeWord),
    Const,
    Constexpr,
    Typedef,
    Static,
    Extern,
    LocalMemory,
    /// Has no effect on a function that is compiled whole, such as `inline` and `restrict`.
    Ignored,
    Attribute,
    BitInt,
    Struct,
    Enum,
    TypeOf,
    Auto,
}

impl Parser<'_> {
    pub(super) fn specifier_keyword(&self, text: &str) -> Option<Specifier> {
        let dsp_c = self.rules.dsp_c;
        Some(Specifier::Word(match text {
            "void" => TypeWord::Void,
            "bool" | "_Bool" => TypeWord::Bool,
            "char" => TypeWord::Char,
            "short" => TypeWord::Short,
            "int" => TypeWord::Int,
            "long" => TypeWord::Long,
            "__int128" => TypeWord::Int128,
            "signed" | "__signed__" => TypeWord::Signed,
            "unsigned" => TypeWord::Unsigned,
            "float" => TypeWord::Float,
            "double" => TypeWord::Double,
            "_Fract" => TypeWord::Fract,
            "_Accum" => TypeWord::Accum,
            "_Sat" => TypeWord::Sat,
            "__fixed" if dsp_c => TypeWord::Fract,
            "__accum" if dsp_c => TypeWord::Accum,
            "__sat" if dsp_c => TypeWord::Sat,
            _ => return self.other_specifier(text),
        }))
    }

    fn other_specifier(&self, text: &str) -> Option<Specifier> {
        Some(match text {
            "const" | "__const" | "__constant" => Specifier::Const,
            "constexpr" => Specifier::Constexpr,
            "typedef" => Specifier::Typedef,
            "static" => Specifier::Static,
            "extern" => Specifier::Extern,
            "__local" | "__local__" => Specifier::LocalMemory,
            "inline" | "__inline" | "__inline__" | "register" | "volatile" | "__volatile__"
            | "__extension__" => Specifier::Ignored,
            "restrict" if !self.rules.cplusplus => Specifier::Ignored,
            "__restrict" | "__restrict__" | "__global" | "__global__" | "__private"
            | "__kernel" => Specifier::Ignored,
            "__attribute__" | "__attribute" => Specifier::Attribute,
            "_BitInt" | "_ExtInt" => Specifier::BitInt,
            "struct" => Specifier::Struct,
            "enum" => Specifier::Enum,
            "typeof" | "__typeof" | "__typeof__" => Specifier::TypeOf,
            "decltype" if self.rules.cplusplus => Specifier::TypeOf,
            "auto" | "__auto_type" => Specifier::Auto,
            _ => return None,
        })
    }

    pub(super) fn unsupported_keyword(&self, text: &str) -> bool {
        match text {
            "union" | "goto" | "asm" | "__asm__" | "_Generic" | "_Atomic" | "_Complex"
            | "_Alignas" | "alignas" | "_Thread_local" | "__ap_int" => true,
            "class" | "namespace" | "operator" | "this" | "throw" | "try" | "virtual"
            | "public" | "private" | "protected" | "const_cast" => self.rules.cplusplus,
            _ => false,
        }
    }

    pub(super) fn is_keyword(&self, text: &str) -> bool {
        match text {
            "if" | "else" | "for" | "while" | "do" | "switch" | "case" | "default" | "break"
            | "continue" | "return" => true,
            "sizeof" | "alignof" | "_Alignof" | "static_assert" | "_Static_assert" | "true"
            | "false" | "nullptr" => true,
            "new" | "delete" | "using" | "template" | "typename" => self.rules.cplusplus,
            _ => self.specifier_keyword(text).is_some() || self.unsupported_keyword(text),
        }
    }

    fn names_type(&self, text: &str) -> bool {
        self.is_type.get(text).copied().unwrap_or_else(|| self.extension.type_named(text).is_some())
    }

    /// The number of tokens in a `std::` at this distance: the built-in headers have no namespace.
    pub(super) fn std_prefix(&self, distance: usize) -> usize {
        if self.ahead(distance).is("std") && self.ahead(distance + 1).is("::") { 2 } else { 0 }
    }

    /// Whether specifiers start at this distance from the next token.
    pub(super) fn type_ahead(&self, distance: usize) -> bool {
        let distance = distance + self.std_prefix(distance);
        let token = self.ahead(distance);
        token.is_identifier()
            && (self.specifier_keyword(&token.text).is_some()
                || self.names_type(&token.text) && !self.ahead(distance + 1).is("::"))
    }

    pub(super) fn specifiers(&mut self) -> Result<Specifiers> {
        let mut found = Specifiers { span: self.peek().span, ..Specifiers::default() };
        loop {
            self.attributes(&mut found.ap_int)?;
            let has_type = found.base.is_some() || !found.words.is_empty();
            let base = match self.specifier_keyword(&self.peek().text) {
                Some(keyword) => self.keyword(keyword, &mut found)?,
                None if !has_type && self.type_ahead(0) => Some(self.named_type()?),
                None if has_type => break,
                None => return Err(self.not_a_type()),
            };
            if base.is_some() && found.base.is_some() {
                return Err(Error::at(
                    self.since(found.span),
                    "two types in one declaration; is a `;` missing?",
                ));
            }
            found.base = base.or(found.base);
        }
        found.span = self.since(found.span);
        Ok(found)
    }

    pub(super) fn not_a_type(&self) -> Error {
        if !self.at_name() {
            return self.expected("a type");
        }
        let name = &*self.peek().text;
        let error = Error::at(self.peek().span, format!("unknown type name `{name}`"));
        match name {
            "__fixed" | "__accum" | "__sat" => {
                error.with_note("it is a keyword with --fixed dsp-c")
            }
            "fract" | "accum" | "sat" => error.with_note("<stdfix.h> defines it"),
            "using" | "template" => error.with_note("it is a keyword in a .cpp file"),
            _ if name.contains("int") && name.ends_with("_t") => {
                error.with_note("the standard ones are in <stdint.h>")
            }
            _ => error,
        }
    }

    fn keyword(&mut self, keyword: Specifier, found: &mut Specifiers) -> Result<Option<BaseType>> {
        self.advance();
        match keyword {
            Specifier::Word(word) => found.words.push(word),
            Specifier::Const => found.is_const = true,
            Specifier::Constexpr => found.is_constexpr = true,
            Specifier::Typedef => found.is_typedef = true,
            Specifier::Static => found.is_static = true,
            Specifier::Extern => found.is_extern = true,
            Specifier::LocalMemory => found.local_memory = true,
            Specifier::Ignored | Specifier::Attribute => {}
            Specifier::BitInt => {
                return Ok(Some(BaseType::BitInt(self.enclosed("(", ")", Self::assignment)?)));
            }
            Specifier::TypeOf => {
                return Ok(Some(BaseType::TypeOf(
                    self.enclosed("(", ")", |parser| parser.type_or(Self::expression))?,
                )));
            }
            Specifier::Struct => return self.struct_type().map(Some),
            Specifier::Enum => return self.enum_type().map(Some),
            Specifier::Auto => return Ok(Some(BaseType::Auto)),
        }
        Ok(None)
    }

    fn named_type(&mut self) -> Result<BaseType> {
        self.next += self.std_prefix(0);
        let name = self.name()?;
        let arguments =
            self.at("<").then(|| self.angle_list(|parser| parser.type_or(Self::conditional)));
        Ok(BaseType::Named(name, arguments.transpose()?))
    }

    /// Reads any attributes. All are ignored but `__ap_int`, and those that would change a type.
    pub(super) fn attributes(&mut self, ap_int: &mut Option<ExprId>) -> Result<()> {
        loop {
            if self.at("[") && self.ahead(1).is("[") {
                self.skip_brackets("[", "]")?;
            } else if self.specifier_keyword(&self.peek().text) == Some(Specifier::Attribute) {
                self.advance();
                self.enclosed("(", ")", |parser| {
                    parser.list("(", ")", |parser| parser.attribute(ap_int))
                })?;
            } else {
                return Ok(());
            }
        }
    }

    fn attribute(&mut self, ap_int: &mut Option<ExprId>) -> Result<()> {
        if !self.peek().is_identifier() {
            return Err(self.expected("the name of an attribute"));
        }
        let name = self.advance();
        match name.text.trim_matches('_') {
            "ap_int" => {
                let arguments =
                    if self.at("(") { self.list("(", ")", Self::assignment)? } else { Vec::new() };
                let [width] = arguments[..] else {
                    return Err(Error::at(
                        self.since(name.span),
                        "__ap_int takes one argument, the width",
                    ));
                };
                if ap_int.replace(width).is_some() {
                    return Err(Error::at(name.span, "__ap_int is given twice"));
                }
            }
            "mode" | "vector_size" | "ext_vector_type" | "cleanup" => {
                return Err(Error::at(
                    name.span,
                    format!("the attribute `{}` is not supported", name.text),
                ));
            }
            _ if self.at("(") => self.skip_brackets("(", ")")?,
            _ => {}
        }
        Ok(())
    }

    /// Reads attributes in a place where `__ap_int` may not stand.
    pub(super) fn plain_attributes(&mut self) -> Result<()> {
        let mut ap_int = None;
        self.attributes(&mut ap_int)?;
        ap_int.map_or(Ok(()), |width| Err(self.syntax.misplaced_ap_int(width)))
    }

    /// The name after `struct` or `enum`. In C++ it names the type from here on.
    fn tag(&mut self) -> Result<Option<Name>> {
        self.plain_attributes()?;
        if self.at("{") || self.at(":") {
            return Ok(None);
        }
        let tag = self.name()?;
        if self.rules.cplusplus && self.is_type.get_innermost(&tag.text).is_none() {
            self.is_type.insert(tag.text.clone(), true);
        }
        Ok(Some(tag))
    }

    fn struct_type(&mut self) -> Result<BaseType> {
        let tag = self.tag()?;
        if self.at(":") {
            return Err(self.unsupported("base classes are"));
        }
        let members = self.at("{").then(|| {
            self.enclosed("{", "}", |parser| {
                let mut members = Vec::new();
                while !parser.at("}") {
                    if !parser.eat(";") {
                        members.push(parser.member_declaration()?);
                    }
                }
                Ok(members)
            })
        });
        Ok(BaseType::Struct { tag, members: members.transpose()? })
    }

    fn enum_type(&mut self) -> Result<BaseType> {
        let is_scoped = self.rules.cplusplus && (self.eat("class") || self.eat("struct"));
        let tag = self.tag()?;
        let underlying = self.eat(":").then(|| self.nested(Self::specifiers)).transpose()?;
        let underlying = underlying.map(|specifiers| {
            self.syntax.types.push(TypeName { specifiers, declarator: Declarator::default() })
        });
        let enumerators = self.at("{").then(|| {
            self.list("{", "}", |parser| {
                let name = parser.name()?;
                parser.plain_attributes()?;
                let value = parser.eat("=").then(|| parser.conditional()).transpose()?;
                if !is_scoped {
                    parser.is_type.insert(name.text.clone(), false);
                }
                Ok((name, value))
            })
        });
        Ok(BaseType::Enum(Enum {
            tag,
            is_scoped,
            underlying,
            enumerators: enumerators.transpose()?,
        }))
    }
}
