//! Declarations and function definitions.

use std::rc::Rc;

use super::Parser;
use super::names::{Kinds, ScopeKind};
use crate::c::lex::TokenKind;
use crate::c::syntax::{
    CONSTRUCTOR, Declaration, Declarator, Derivation, ExprId, FunctionDefinition, InitDeclarator,
    Item, Specifiers, StmtId, TypeName,
};
use crate::source::Result;

impl Parser<'_> {
    /// The declarations of a file, a namespace or a class, up to its end.
    pub(super) fn parse_items(&mut self) -> Result<Vec<Item>> {
        let mut items = Vec::new();
        while !self.at_end() && !self.at("}") {
            if self.at(";") || self.peek().kind == TokenKind::Unroll {
                self.advance();
            } else if self.eat_access() {
                self.expect(":")?;
            } else if self.at("extern") && self.ahead(1).kind == TokenKind::String {
                self.next += 2;
                if self.at("{") {
                    items.extend(self.in_brackets("{", "}", Self::parse_items)?);
                }
            } else if self.rules.cplusplus
                && self.ahead(usize::from(self.at("inline"))).is("namespace")
            {
                items.push(self.parse_namespace()?);
            } else {
                match self.attempt(Self::parse_item) {
                    Ok(item) => items.extend(item),
                    Err(error) if self.is_fatal => return Err(error),
                    Err(error) => items.push(Item::Refused(self.skip_refused(error)?)),
                }
            }
        }
        Ok(items)
    }

    pub(super) fn at_item(&self) -> bool {
        let text = &*self.peek().text;
        matches!(text, "static_assert" | "_Static_assert")
            || self.rules.cplusplus && matches!(text, "using" | "template" | "namespace")
            || self.is_type_at(0) && !self.at_functional_cast(0, false)
    }

    /// `None` for a declaration that has no effect.
    pub(super) fn parse_item(&mut self) -> Result<Option<Item>> {
        match &*self.peek().text {
            "static_assert" | "_Static_assert" => self.parse_static_assertion().map(Some),
            _ if !self.rules.cplusplus => self.parse_declaration(false),
            "extern" if self.ahead(1).is("template") => {
                self.advance();
                self.parse_template()
            }
            "template" => self.parse_template(),
            "namespace" => self.parse_namespace().map(Some),
            "using" => {
                self.advance();
                self.parse_using().map(Some)
            }
            _ => self.parse_declaration(false),
        }
    }

    fn parse_static_assertion(&mut self) -> Result<Item> {
        self.advance();
        let item = self.in_brackets("(", ")", |parser| {
            let condition = parser.parse_conditional()?;
            let message = parser.eat(",").then(|| parser.parse_strings()).transpose()?;
            Ok(Item::StaticAssert {
                condition,
                message: message.map(|bytes| String::from_utf8_lossy(&bytes).into_owned()),
            })
        })?;
        self.expect(";")?;
        Ok(item)
    }

    /// A member of a C struct, whose name hides nothing.
    pub(super) fn parse_member_declaration(&mut self) -> Result<Item> {
        self.parse_declaration(true)?.ok_or_else(|| self.expected("a member"))
    }

    /// `None` for a function that is `= default` or `= delete`.
    fn parse_declaration(&mut self, is_c_member: bool) -> Result<Option<Item>> {
        let specifiers = self.read_specifiers(!is_c_member)?;
        let is_member = is_c_member || self.names.declaring_scope() == Some(ScopeKind::Class);
        let mut declarators = Vec::new();
        while !(declarators.is_empty() && self.at(";")) {
            let mut declarator = self.parse_declarator_after(&specifiers)?;
            if declarator.path.is_none() && !(is_member && self.at(":")) {
                return Err(self.expected("a name"));
            } else if !is_c_member {
                self.declare_name(&specifiers, &declarator);
            }
            if declarators.is_empty() && declarator.prototype().is_some() && !is_c_member {
                if self.at("=") && matches!(&*self.ahead(1).text, "default" | "delete") {
                    self.next += 2;
                    return self.expect(";").map(|()| None);
                }
                self.parse_old_style_parameters(&mut declarator)?;
                if self.at("{") || self.at(":") && &*declarator.name().text == CONSTRUCTOR {
                    if self.names.declaring_scope() == Some(ScopeKind::Block) {
                        return Err(self.unsupported("nested functions are"));
                    }
                    return self.parse_function(TypeName { specifiers, declarator }).map(Some);
                }
            }
            let bit_width =
                (is_member && self.eat(":")).then(|| self.parse_conditional()).transpose()?;
            self.parse_attributes(&mut declarator.attributes)?;
            declarators.push(InitDeclarator {
                declarator,
                initialiser: self.parse_initialiser()?,
                bit_width,
            });
            if !self.eat(",") {
                break;
            }
        }
        self.expect(";")?;
        Ok(Some(Item::Declaration(Declaration { specifiers, declarators })))
    }

    /// One variable with its initialiser, as in a condition.
    pub(super) fn parse_single_declaration(&mut self) -> Result<Declaration> {
        let specifiers = self.parse_specifiers()?;
        let declarator = self.parse_declarator_after(&specifiers)?;
        if declarator.path.is_none() || !self.at("=") && !self.at("{") {
            return Err(self.expected("an initialiser"));
        }
        self.declare_name(&specifiers, &declarator);
        let only =
            InitDeclarator { declarator, initialiser: self.parse_initialiser()?, bit_width: None };
        Ok(Declaration { specifiers, declarators: vec![only] })
    }

    fn declare_name(&mut self, specifiers: &Specifiers, declarator: &Declarator) {
        if let Some(name) = declarator.path.as_ref().and_then(|path| path.as_plain()) {
            self.names
                .declare(name, if specifiers.is_typedef { Kinds::TYPE } else { Kinds::VALUE });
        }
    }

    fn parse_initialiser(&mut self) -> Result<Option<ExprId>> {
        if self.eat("=") {
            self.parse_braces_or(Self::parse_assignment).map(Some)
        } else if self.rules.cplusplus {
            self.parse_direct_initialiser()
        } else {
            Ok(None)
        }
    }

    /// Reads the declarations between the `f(a, b)` and the body of a K&R definition.
    fn parse_old_style_parameters(&mut self, function: &mut Declarator) -> Result<()> {
        let Some(Derivation::Function(prototype)) = function.derivations.last_mut() else {
            return Ok(());
        };
        let is_old = prototype.parameters.first().is_some_and(|first| {
            first.ty.specifiers.words.is_empty() && first.ty.specifiers.base.is_none()
        });
        while is_old && self.is_type_at(0) {
            let specifiers = self.read_specifiers(true)?;
            loop {
                let declarator = self.parse_declarator()?;
                let mut parameters = prototype.parameters.iter_mut();
                let named = parameters
                    .find(|known| known.ty.declarator.name().text == declarator.name().text);
                let named = named.ok_or_else(|| self.expected("the name of a parameter"))?;
                named.ty = TypeName { specifiers: Rc::clone(&specifiers), declarator };
                if !self.eat(",") {
                    break;
                }
            }
            self.expect(";")?;
        }
        Ok(())
    }

    /// What follows the head of a function definition.
    pub(super) fn parse_function(&mut self, head: TypeName) -> Result<Item> {
        let class = head.declarator.path.as_ref().and_then(|path| path.outer.last());
        let classes = self.classes.len();
        self.classes.extend(class.map(|class| Rc::clone(&class.name.text)));
        let rest = self.in_block_scope(|parser| {
            for parameter in
                head.declarator.prototype().into_iter().flat_map(|prototype| &prototype.parameters)
            {
                parser.names.declare(&parameter.ty.declarator.name(), Kinds::VALUE);
            }
            Ok((parser.parse_member_initialisers()?, parser.parse_function_body()?))
        });
        self.classes.truncate(classes);
        let (initialisers, body) = rest?;
        Ok(Item::Function(FunctionDefinition { head, initialisers, body }))
    }

    /// The statements, or the error in them if the parser can go on after it.
    fn parse_function_body(&mut self) -> Result<Result<Vec<StmtId>>> {
        match self.attempt(Self::parse_block) {
            Err(error) if !self.at("{") || self.skip_brackets("{", "}").is_err() => Err(error),
            body => Ok(body),
        }
    }
}
