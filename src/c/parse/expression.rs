//! Expressions and initialiser lists.

use std::rc::Rc;

use super::Parser;
use crate::c::lex::TokenKind;
use crate::c::literal::unquote;
use crate::c::syntax::{
    Derivation, Designator, Expr, ExprId, ListItem, Located, Specifiers, TypeOrExpr,
};
use crate::c::tree::{BinaryOp, UnaryOp};
use crate::source::{Error, Result, Span};

const OR_PRECEDENCE: u8 = 1;
const AND_PRECEDENCE: u8 = 2;

/// An operator with its precedence; a higher one binds more tightly.
fn binary_operator(text: &str) -> Option<(BinaryOp, u8)> {
    Some(match text {
        "|" => (BinaryOp::Or, 3),
        "^" => (BinaryOp::Xor, 4),
        "&" => (BinaryOp::And, 5),
        "==" => (BinaryOp::Eq, 6),
        "!=" => (BinaryOp::Ne, 6),
        "<" => (BinaryOp::Lt, 7),
        "<=" => (BinaryOp::Le, 7),
        ">" => (BinaryOp::Gt, 7),
        ">=" => (BinaryOp::Ge, 7),
        "<<" => (BinaryOp::Shl, 8),
        ">>" => (BinaryOp::Shr, 8),
        "+" => (BinaryOp::Add, 9),
        "-" => (BinaryOp::Sub, 9),
        "*" => (BinaryOp::Mul, 10),
        "/" => (BinaryOp::Div, 10),
        "%" => (BinaryOp::Rem, 10),
        _ => return None,
    })
}

impl Parser<'_> {
    /// Adds an expression that reaches from `start` to the last token read.
    pub(super) fn add(&mut self, expr: Expr, start: Span) -> ExprId {
        let span = self.span_since(start);
        self.syntax.exprs.push(Located { kind: expr, span })
    }

    pub(super) fn parse_expression(&mut self) -> Result<ExprId> {
        let mut left = self.parse_assignment()?;
        while self.eat(",") {
            let right = self.parse_assignment()?;
            left = self.add(Expr::Comma(left, right), self.syntax.span(left));
        }
        Ok(left)
    }

    pub(super) fn parse_assignment(&mut self) -> Result<ExprId> {
        let place = self.parse_conditional()?;
        let op = match self.peek().text.strip_suffix('=').map(|text| (text, binary_operator(text)))
        {
            Some(("", _)) => None,
            Some((_, Some((op, _)))) if !op.is_comparison() => Some(op),
            _ => return Ok(place),
        };
        self.advance();
        let value = self.in_nesting(|parser| parser.parse_braces_or(Self::parse_assignment))?;
        Ok(self.add(Expr::Assign(op, place, value), self.syntax.span(place)))
    }

    pub(super) fn parse_conditional(&mut self) -> Result<ExprId> {
        let condition = self.parse_binary(OR_PRECEDENCE)?;
        if !self.at("?") {
            return Ok(condition);
        }
        let then = self.in_brackets("?", ":", Self::parse_expression)?;
        let otherwise = self.in_nesting(if self.rules.cplusplus {
            Self::parse_assignment
        } else {
            Self::parse_conditional
        })?;
        Ok(self.add(Expr::Conditional(condition, then, otherwise), self.syntax.span(condition)))
    }

    fn parse_binary(&mut self, least_precedence: u8) -> Result<ExprId> {
        let mut left = self.parse_unary()?;
        loop {
            let (op, precedence) = match &*self.peek().text {
                ">" | ">>" if self.in_template_arguments => return Ok(left),
                "||" => (None, OR_PRECEDENCE),
                "&&" => (None, AND_PRECEDENCE),
                text => binary_operator(text)
                    .map_or((None, 0), |(op, precedence)| (Some(op), precedence)),
            };
            if precedence < least_precedence {
                return Ok(left);
            }
            self.advance();
            let right = self.parse_binary(precedence + 1)?;
            let expr = match op {
                Some(op) => Expr::Binary(op, left, right),
                None => Expr::Logical { is_and: precedence == AND_PRECEDENCE, left, right },
            };
            left = self.add(expr, self.syntax.span(left));
        }
    }

    fn parse_unary(&mut self) -> Result<ExprId> {
        if let Some(operand) = self.first_operand.take() {
            return self.parse_postfix(operand);
        }
        let start = self.peek().span;
        let make: fn(ExprId) -> Expr = match &*self.peek().text {
            "+" => Expr::Plus,
            "-" => |operand| Expr::Unary(UnaryOp::Negate, operand),
            "~" => |operand| Expr::Unary(UnaryOp::Complement, operand),
            "!" => |operand| Expr::Unary(UnaryOp::Not, operand),
            "&" => Expr::AddressOf,
            "*" => Expr::Deref,
            "++" => |place| Expr::Step { op: BinaryOp::Add, place, is_postfix: false },
            "--" => |place| Expr::Step { op: BinaryOp::Sub, place, is_postfix: false },
            "delete" if self.rules.cplusplus && self.ahead(1).is("[") && self.ahead(2).is("]") => {
                self.next += 2;
                Expr::Delete
            }
            "delete" if self.rules.cplusplus => Expr::Delete,
            "new" if self.rules.cplusplus => return self.parse_new(),
            "sizeof" => return self.parse_size_operator(Expr::SizeOf),
            "alignof" | "_Alignof" | "__alignof__" => {
                return self.parse_size_operator(Expr::AlignOf);
            }
            "static_cast" | "const_cast" | "reinterpret_cast" => return self.parse_named_cast(),
            "__builtin_bit_cast" => return self.parse_bit_cast(),
            "(" if self.ahead(1).is("{") => return self.parse_statement_expression(),
            "(" => return self.parse_parenthesised(),
            _ => return self.parse_primary().and_then(|primary| self.parse_postfix(primary)),
        };
        self.advance();
        let operand = self.in_nesting(Self::parse_unary)?;
        Ok(self.add(make(operand), start))
    }

    fn parse_statement_expression(&mut self) -> Result<ExprId> {
        let start = self.peek().span;
        let statements =
            self.in_brackets("(", ")", |parser| parser.in_block_scope(Self::parse_block))?;
        let block = self.add(Expr::Block(statements), start);
        self.parse_postfix(block)
    }

    /// A cast, a compound literal, or an expression in parentheses.
    fn parse_parenthesised(&mut self) -> Result<ExprId> {
        let start = self.peek().span;
        let inside =
            self.in_brackets("(", ")", |parser| parser.parse_type_or(Self::parse_expression))?;
        self.parse_after_parentheses(inside, start)
    }

    fn parse_after_parentheses(&mut self, inside: TypeOrExpr, start: Span) -> Result<ExprId> {
        let primary = match inside {
            TypeOrExpr::Expr(expr) => {
                self.syntax.exprs[expr].span = self.span_since(start);
                expr
            }
            TypeOrExpr::Type(ty) if self.at("{") => {
                let braces = self.parse_braces()?;
                self.add(Expr::Compound(ty, braces), start)
            }
            TypeOrExpr::Type(ty) => {
                let operand = self.in_nesting(Self::parse_unary)?;
                return Ok(self.add(Expr::Cast(ty, operand), start));
            }
        };
        self.parse_postfix(primary)
    }

    fn parse_size_operator(&mut self, make: fn(TypeOrExpr) -> Expr) -> Result<ExprId> {
        let start = self.advance().span;
        let operand = if self.at("(") {
            let open = self.peek().span;
            match self
                .in_brackets("(", ")", |parser| parser.parse_type_or(Self::parse_expression))?
            {
                TypeOrExpr::Type(ty) if !self.at("{") => TypeOrExpr::Type(ty),
                inside => TypeOrExpr::Expr(self.parse_after_parentheses(inside, open)?),
            }
        } else {
            TypeOrExpr::Expr(self.in_nesting(Self::parse_unary)?)
        };
        Ok(self.add(make(operand), start))
    }

    fn parse_named_cast(&mut self) -> Result<ExprId> {
        let keyword = self.advance();
        let [ty] = self.parse_angle_list(Self::parse_type_name)?[..] else {
            return Err(Error::at(keyword.span, format!("`{}` takes one type", keyword.text)));
        };
        // TPC-C also writes the operand without parentheses.
        let operand = if self.at("(") {
            self.in_brackets("(", ")", Self::parse_expression)?
        } else {
            self.in_nesting(Self::parse_unary)?
        };
        let cast = if keyword.is("reinterpret_cast") {
            Expr::Reinterpret(ty, operand)
        } else {
            Expr::Cast(ty, operand)
        };
        let cast = self.add(cast, keyword.span);
        self.parse_postfix(cast)
    }

    fn parse_bit_cast(&mut self) -> Result<ExprId> {
        let start = self.advance().span;
        let cast = self.in_brackets("(", ")", |parser| {
            let ty = parser.parse_type_name()?;
            parser.expect(",")?;
            Ok(Expr::Reinterpret(ty, parser.parse_assignment()?))
        })?;
        let cast = self.add(cast, start);
        self.parse_postfix(cast)
    }

    fn parse_new(&mut self) -> Result<ExprId> {
        let start = self.advance().span;
        let specifiers = self.in_nesting(Self::parse_specifiers)?;
        let ty = self.add_simple_type(specifiers);
        while self.at("[") {
            let length = self.in_brackets("[", "]", Self::parse_expression)?;
            self.syntax.types[ty].declarator.derivations.insert(0, Derivation::Array(Some(length)));
        }
        let value = self.parse_direct_initialiser()?;
        Ok(self.add(Expr::New(ty, value), start))
    }

    /// C++'s `(value)`, `()` or `{…}` after a type or a name.
    pub(super) fn parse_direct_initialiser(&mut self) -> Result<Option<ExprId>> {
        let start = self.peek().span;
        if self.at("{") {
            return self.parse_braces().map(Some);
        } else if !self.at("(") {
            return Ok(None);
        }
        let values = self.parse_arguments()?;
        Ok(Some(self.add(Expr::Parentheses(values), start)))
    }

    /// `T(value)`, `T()` or `T{…}`, after the type.
    pub(super) fn parse_functional_cast(&mut self, specifiers: Rc<Specifiers>) -> Result<ExprId> {
        let start = specifiers.span;
        let ty = self.add_simple_type(specifiers);
        let value = self
            .parse_direct_initialiser()?
            .ok_or_else(|| self.expected("`(` after a type in an expression"))?;
        Ok(self.add(Expr::Compound(ty, value), start))
    }

    fn parse_arguments(&mut self) -> Result<Vec<ExprId>> {
        self.parse_list("(", ")", |parser| parser.parse_braces_or(Self::parse_assignment))
    }

    fn parse_postfix(&mut self, mut operand: ExprId) -> Result<ExprId> {
        let start = self.syntax.span(operand);
        loop {
            let expr = if self.at("[") {
                Expr::Index(operand, self.in_brackets("[", "]", Self::parse_expression)?)
            } else if self.eat(".") {
                Expr::Member(operand, self.parse_member_path()?)
            } else if self.eat("->") {
                Expr::Member(self.add(Expr::Arrow(operand), start), self.parse_member_path()?)
            } else if self.at("++") || self.at("--") {
                let op = if self.advance().is("++") { BinaryOp::Add } else { BinaryOp::Sub };
                Expr::Step { op, place: operand, is_postfix: true }
            } else if self.at("(") {
                Expr::Call(operand, self.parse_arguments()?)
            } else {
                return Ok(operand);
            };
            operand = self.add(expr, start);
        }
    }

    fn parse_primary(&mut self) -> Result<ExprId> {
        let start = self.peek().span;
        let expr = match self.peek().kind {
            TokenKind::Number => Expr::Number(self.advance().text),
            TokenKind::String => Expr::String(self.parse_strings()?.into()),
            TokenKind::Character => {
                match unquote(&self.advance().text).map_err(|fault| Error::at(start, fault))?[..] {
                    [byte] => Expr::Character(byte),
                    _ => return Err(Error::at(start, "a character literal must be one byte")),
                }
            }
            _ if self.at("true") || self.at("false") => Expr::Bool(self.advance().is("true")),
            _ if self.at("nullptr") => {
                self.advance();
                Expr::Null
            }
            _ if self.is_type_at(0) && self.rules.cplusplus => {
                let specifiers = self.in_nesting(Self::parse_specifiers)?;
                return self.parse_functional_cast(specifiers);
            }
            _ if self.rules.cplusplus && self.at("this") => {
                self.expect("this").map(|()| Expr::This)?
            }
            _ if self.rules.cplusplus && self.at("[") => {
                Expr::Lambda(Box::new(self.parse_lambda()?))
            }
            _ if self.at("_Generic") || self.at("__builtin_offsetof") => {
                let inside = if self.advance().is("_Generic") {
                    Self::parse_generic_selection
                } else {
                    Self::parse_offset_of
                };
                self.in_brackets("(", ")", inside)?
            }
            _ if self.at_path() && !self.is_type_at(0) => Expr::Name(self.parse_value_path()?),
            _ => return Err(self.expected("an expression")),
        };
        Ok(self.add(expr, start))
    }

    fn parse_offset_of(&mut self) -> Result<Expr> {
        let ty = self.parse_type_name()?;
        self.expect(",")?;
        Ok(Expr::OffsetOf(ty, self.parse_name()?))
    }

    fn parse_generic_selection(&mut self) -> Result<Expr> {
        let (subject, mut choices) = (self.parse_assignment()?, Vec::new());
        while self.eat(",") {
            let ty = (!self.eat("default")).then(|| self.parse_type_name()).transpose()?;
            self.expect(":")?;
            choices.push((ty, self.parse_assignment()?));
        }
        Ok(Expr::Generic(subject, choices))
    }

    /// One string literal or several in a row.
    pub(super) fn parse_strings(&mut self) -> Result<Vec<u8>> {
        if self.peek().kind != TokenKind::String {
            return Err(self.expected("a string"));
        }
        let mut bytes = Vec::new();
        while self.peek().kind == TokenKind::String {
            let token = self.advance();
            bytes.extend(unquote(&token.text).map_err(|fault| Error::at(token.span, fault))?);
        }
        Ok(bytes)
    }

    pub(super) fn parse_braces_or(
        &mut self,
        expression: fn(&mut Self) -> Result<ExprId>,
    ) -> Result<ExprId> {
        if self.at("{") { self.parse_braces() } else { expression(self) }
    }

    fn parse_braces(&mut self) -> Result<ExprId> {
        let start = self.peek().span;
        let items = self.parse_list("{", "}", |parser| {
            let mut designators = Vec::new();
            loop {
                if parser.eat(".") {
                    designators.push(Designator::Member(parser.parse_name()?));
                } else if parser.at("[") && !parser.at_lambda() {
                    let index = parser.in_brackets("[", "]", Self::parse_conditional)?;
                    designators.push(Designator::Element(index));
                } else {
                    break;
                }
            }
            if !designators.is_empty() && !parser.at("{") {
                parser.expect("=")?;
            }
            Ok(ListItem { designators, value: parser.parse_braces_or(Self::parse_assignment)? })
        })?;
        Ok(self.add(Expr::Braces(items), start))
    }
}
