//! Keywords, and the specifiers that start a declaration.

use std::rc::Rc;

use super::Parser;
use crate::c::syntax::{BaseType, Specifiers, TypeOrExpr, TypeWord};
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
    Inline,
    Explicit,
    Friend,
    Mutable,
    /// Changes no value in a function that is compiled whole, such as `restrict`.
    Ignored,
    Attribute,
    BitInt,
    Struct,
    Union,
    Enum,
    TypeOf,
    Decltype,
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
            "inline" | "__inline" | "__inline__" => Specifier::Inline,
            "explicit" if self.rules.cplusplus => Specifier::Explicit,
            "friend" if self.rules.cplusplus => Specifier::Friend,
            "mutable" if self.rules.cplusplus => Specifier::Mutable,
            "class" if self.rules.cplusplus => Specifier::Struct,
            "union" => Specifier::Union,
            "register" | "volatile" | "__volatile" | "__volatile__" | "_Noreturn" => {
                Specifier::Ignored
            }
            "restrict" if !self.rules.cplusplus => Specifier::Ignored,
            "__restrict" | "__restrict__" | "__global" | "__global__" | "__private"
            | "__kernel" => Specifier::Ignored,
            "__attribute__" | "__attribute" | "alignas" | "_Alignas" => Specifier::Attribute,
            "_BitInt" | "_ExtInt" => Specifier::BitInt,
            "struct" => Specifier::Struct,
            "enum" => Specifier::Enum,
            "typeof" | "__typeof" | "__typeof__" => Specifier::TypeOf,
            "decltype" if self.rules.cplusplus => Specifier::Decltype,
            "auto" | "__auto_type" => Specifier::Auto,
            _ => return None,
        })
    }

    pub(super) fn is_unsupported_keyword(&self, text: &str) -> bool {
        match text {
            "asm" | "__asm" | "__asm__" | "_Atomic" | "_Complex" | "_Thread_local" | "__ap_int" => {
                true
            }
            "throw" | "try" | "virtual" | "dynamic_cast" | "typeid" => self.rules.cplusplus,
            "__xls_channel" | "__xls_memory" => true,
            _ => false,
        }
    }

    pub(super) fn is_keyword(&self, text: &str) -> bool {
        match text {
            "if" | "else" | "for" | "while" | "do" | "switch" | "case" | "default" | "break"
            | "continue" | "return" | "goto" | "_Generic" => true,
            "sizeof" | "alignof" | "_Alignof" | "static_assert" | "_Static_assert" | "true"
            | "false" | "nullptr" => true,
            "new" | "delete" | "using" | "template" | "typename" | "namespace" | "operator"
            | "this" | "public" | "private" | "protected" | "noexcept" => self.rules.cplusplus,
            _ => self.specifier_keyword(text).is_some() || self.is_unsupported_keyword(text),
        }
    }

    /// Whether specifiers start at this distance from the next token.
    pub(super) fn is_type_at(&self, distance: usize) -> bool {
        let token = self.ahead(distance);
        match self.specifier_keyword(&token.text) {
            Some(Specifier::Decltype) if self.scan_path(distance).is_some() => {
                self.is_type_name_at(distance)
            }
            Some(_) => token.is_identifier(),
            None => self.rules.cplusplus && token.is("typename") || self.is_type_name_at(distance),
        }
    }

    pub(super) fn parse_specifiers(&mut self) -> Result<Rc<Specifiers>> {
        self.read_specifiers(false)
    }

    /// With `may_omit_type` there need be no type, as before a constructor or in old C.
    pub(super) fn read_specifiers(&mut self, may_omit_type: bool) -> Result<Rc<Specifiers>> {
        let first = self.peek();
        let mut found =
            Specifiers { span: first.span, marks_top: first.marks_top, ..Specifiers::default() };
        loop {
            self.parse_attributes(&mut found.attributes)?;
            let has_type = found.base.is_some() || !found.words.is_empty();
            let base = match self.specifier_keyword(&self.peek().text) {
                Some(Specifier::Decltype) if self.scan_path(0).is_some() => {
                    Some(self.parse_named_type()?)
                }
                Some(keyword) => self.parse_keyword(keyword, &mut found)?,
                None if has_type => break,
                None if may_omit_type && self.at_typeless_declarator() => {
                    found.words.push(if self.rules.cplusplus {
                        TypeWord::Void
                    } else {
                        TypeWord::Int
                    });
                    break;
                }
                // Only a type can stand here, so the checker may judge a qualified name.
                None if self.is_type_at(0)
                    || self.scan_path(0).is_some_and(|path| path.end > 1) =>
                {
                    Some(self.parse_named_type()?)
                }
                None => return Err(self.not_a_type_error()),
            };
            if base.is_some() && found.base.is_some() {
                return Err(Error::at(
                    self.span_since(found.span),
                    "two types in one declaration; is a `;` missing?",
                ));
            }
            found.base = base.or(found.base);
        }
        found.span = self.span_since(found.span);
        Ok(Rc::new(found))
    }

    pub(super) fn not_a_type_error(&self) -> Error {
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
            _ if name.starts_with("ap_") || name.starts_with("ac_") => {
                error.with_note("<ap_int.h> and <ac_fixed.h> define the HLS types, in a .cpp file")
            }
            "using" | "template" | "class" | "namespace" => {
                error.with_note("it is a keyword in a .cpp file")
            }
            _ if name.contains("int") && name.ends_with("_t") => {
                error.with_note("the standard ones are in <stdint.h>")
            }
            _ => error,
        }
    }

    fn parse_keyword(
        &mut self,
        keyword: Specifier,
        found: &mut Specifiers,
    ) -> Result<Option<BaseType>> {
        self.advance();
        match keyword {
            Specifier::Word(word) => found.words.push(word),
            Specifier::Const => found.is_const = true,
            Specifier::Constexpr => found.is_constexpr = true,
            Specifier::Typedef => found.is_typedef = true,
            Specifier::Static => found.is_static = true,
            Specifier::Extern => found.is_extern = true,
            Specifier::LocalMemory => found.local_memory = true,
            Specifier::Inline => found.is_inline = true,
            Specifier::Explicit => found.is_explicit = true,
            Specifier::Friend => found.is_friend = true,
            Specifier::Mutable => found.is_mutable = true,
            Specifier::Ignored | Specifier::Attribute => {}
            Specifier::BitInt => {
                return Ok(Some(BaseType::BitInt(self.in_brackets(
                    "(",
                    ")",
                    Self::parse_assignment,
                )?)));
            }
            Specifier::TypeOf => {
                return Ok(Some(BaseType::TypeOf(self.in_brackets("(", ")", |parser| {
                    parser.parse_type_or(Self::parse_expression)
                })?)));
            }
            Specifier::Decltype => {
                return Ok(Some(
                    match self.in_brackets("(", ")", |parser| {
                        parser.parse_type_or(Self::parse_expression)
                    })? {
                        TypeOrExpr::Expr(expr) => BaseType::Decltype(expr),
                        ty => BaseType::TypeOf(ty),
                    },
                ));
            }
            Specifier::Struct | Specifier::Union => {
                return self.parse_record(keyword == Specifier::Union).map(Some);
            }
            Specifier::Enum => return self.parse_enum().map(Some),
            Specifier::Auto => return Ok(Some(BaseType::Auto)),
        }
        Ok(None)
    }

    fn parse_named_type(&mut self) -> Result<BaseType> {
        self.eat("typename");
        self.parse_type_path().map(BaseType::Named)
    }
}
