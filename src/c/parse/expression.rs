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
        let span = self.since(start);
        self.syntax.exprs.push(Located { kind: expr, span })
    }

    pub(super) fn expression(&mut self) -> Result<ExprId> {
        let mut left = self.assignment()?;
        while self.eat(",") {
            let right = self.assignment()?;
            left = self.add(Expr::Comma(left, right), self.syntax.span(left));
        }
        Ok(left)
    }

    pub(super) fn assignment(&mut self) -> Result<ExprId> {
        let place = self.conditional()?;
        let op = match self.peek().text.strip_suffix('=').map(|text| (text, binary_operator(text)))
        {
            Some(("", _)) => None,
            Some((_, Some((op, _)))) if !op.is_comparison() => Some(op),
            _ => return Ok(place),
        };
        self.advance();
        let value = self.nested(|parser| parser.braces_or(Self::assignment))?;
        Ok(self.add(Expr::Assign(op, place, value), self.syntax.span(place)))
    }

    pub(super) fn conditional(&mut self) -> Result<ExprId> {
        let condition = self.binary(OR_PRECEDENCE)?;
        if !self.at("?") {
            return Ok(condition);
        }
        let then = self.enclosed("?", ":", Self::expression)?;
        let otherwise =
            self.nested(if self.rules.cplusplus { Self::assignment } else { Self::conditional })?;
        Ok(self.add(Expr::Conditional(condition, then, otherwise), self.syntax.span(condition)))
    }

    fn binary(&mut self, least_precedence: u8) -> Result<ExprId> {
        let mut left = self.unary()?;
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
            let right = self.binary(precedence + 1)?;
            let expr = match op {
                Some(op) => Expr::Binary(op, left, right),
                None => Expr::Logical { is_and: precedence == AND_PRECEDENCE, left, right },
            };
            left = self.add(expr, self.syntax.span(left));
        }
    }

    fn unary(&mut self) -> Result<ExprId> {
        if let Some(operand) = self.first_operand.take() {
            return self.postfix(operand);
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
            "new" if self.rules.cplusplus => return self.new_expression(),
            "sizeof" => return self.size_operator(Expr::SizeOf),
            "alignof" | "_Alignof" | "__alignof__" => return self.size_operator(Expr::AlignOf),
            "static_cast" | "const_cast" | "reinterpret_cast" => return self.named_cast(),
            "__builtin_bit_cast" => return self.bit_cast(),
            "(" if self.ahead(1).is("{") => return self.statement_expression(),
            "(" => return self.parenthesised(),
            _ => return self.primary().and_then(|primary| self.postfix(primary)),
        };
        self.advance();
        let operand = self.nested(Self::unary)?;
        Ok(self.add(make(operand), start))
    }

    fn statement_expression(&mut self) -> Result<ExprId> {
        let start = self.peek().span;
        let statements = self.enclosed("(", ")", |parser| parser.scoped(Self::block))?;
        let block = self.add(Expr::Block(statements), start);
        self.postfix(block)
    }

    /// A cast, a compound literal, or an expression in parentheses.
    fn parenthesised(&mut self) -> Result<ExprId> {
        let start = self.peek().span;
        let inside = self.enclosed("(", ")", |parser| parser.type_or(Self::expression))?;
        self.after_parentheses(inside, start)
    }

    fn after_parentheses(&mut self, inside: TypeOrExpr, start: Span) -> Result<ExprId> {
        let primary = match inside {
            TypeOrExpr::Expr(expr) => {
                self.syntax.exprs[expr].span = self.since(start);
                expr
            }
            TypeOrExpr::Type(ty) if self.at("{") => {
                let braces = self.braces()?;
                self.add(Expr::Compound(ty, braces), start)
            }
            TypeOrExpr::Type(ty) => {
                let operand = self.nested(Self::unary)?;
                return Ok(self.add(Expr::Cast(ty, operand), start));
            }
        };
        self.postfix(primary)
    }

    fn size_operator(&mut self, make: fn(TypeOrExpr) -> Expr) -> Result<ExprId> {
        let start = self.advance().span;
        let operand = if self.at("(") {
            let open = self.peek().span;
            match self.enclosed("(", ")", |parser| parser.type_or(Self::expression))? {
                TypeOrExpr::Type(ty) if !self.at("{") => TypeOrExpr::Type(ty),
                inside => TypeOrExpr::Expr(self.after_parentheses(inside, open)?),
            }
        } else {
            TypeOrExpr::Expr(self.nested(Self::unary)?)
        };
        Ok(self.add(make(operand), start))
    }

    fn named_cast(&mut self) -> Result<ExprId> {
        let keyword = self.advance();
        let [ty] = self.angle_list(Self::type_name)?[..] else {
            return Err(Error::at(keyword.span, format!("`{}` takes one type", keyword.text)));
        };
        // TPC-C also writes the operand without parentheses.
        let operand = if self.at("(") {
            self.enclosed("(", ")", Self::expression)?
        } else {
            self.nested(Self::unary)?
        };
        let cast = if keyword.is("reinterpret_cast") {
            Expr::Reinterpret(ty, operand)
        } else {
            Expr::Cast(ty, operand)
        };
        let cast = self.add(cast, keyword.span);
        self.postfix(cast)
    }

    fn bit_cast(&mut self) -> Result<ExprId> {
        let start = self.advance().span;
        let cast = self.enclosed("(", ")", |parser| {
            let ty = parser.type_name()?;
            parser.expect(",")?;
            Ok(Expr::Reinterpret(ty, parser.assignment()?))
        })?;
        let cast = self.add(cast, start);
        self.postfix(cast)
    }

    fn new_expression(&mut self) -> Result<ExprId> {
        let start = self.advance().span;
        let specifiers = self.nested(Self::specifiers)?;
        let ty = self.simple_type(specifiers);
        while self.at("[") {
            let length = self.enclosed("[", "]", Self::expression)?;
            self.syntax.types[ty].declarator.derivations.insert(0, Derivation::Array(Some(length)));
        }
        let value = self.direct_initialiser()?;
        Ok(self.add(Expr::New(ty, value), start))
    }

    /// C++'s `(value)`, `()` or `{…}` after a type or a name.
    pub(super) fn direct_initialiser(&mut self) -> Result<Option<ExprId>> {
        let start = self.peek().span;
        if self.at("{") {
            return self.braces().map(Some);
        } else if !self.at("(") {
            return Ok(None);
        }
        let values = self.arguments()?;
        Ok(Some(self.add(Expr::Parentheses(values), start)))
    }

    /// `T(value)`, `T()` or `T{…}`, after the type.
    pub(super) fn functional_cast(&mut self, specifiers: Rc<Specifiers>) -> Result<ExprId> {
        let start = specifiers.span;
        let ty = self.simple_type(specifiers);
        let value = self
            .direct_initialiser()?
            .ok_or_else(|| self.expected("`(` after a type in an expression"))?;
        Ok(self.add(Expr::Compound(ty, value), start))
    }

    fn arguments(&mut self) -> Result<Vec<ExprId>> {
        self.list("(", ")", |parser| parser.braces_or(Self::assignment))
    }

    fn postfix(&mut self, mut operand: ExprId) -> Result<ExprId> {
        let start = self.syntax.span(operand);
        loop {
            let expr = if self.at("[") {
                Expr::Index(operand, self.enclosed("[", "]", Self::expression)?)
            } else if self.eat(".") {
                Expr::Member(operand, self.member_path()?)
            } else if self.eat("->") {
                Expr::Member(self.add(Expr::Arrow(operand), start), self.member_path()?)
            } else if self.at("++") || self.at("--") {
                let op = if self.advance().is("++") { BinaryOp::Add } else { BinaryOp::Sub };
                Expr::Step { op, place: operand, is_postfix: true }
            } else if self.at("(") {
                Expr::Call(operand, self.arguments()?)
            } else {
                return Ok(operand);
            };
            operand = self.add(expr, start);
        }
    }

    fn primary(&mut self) -> Result<ExprId> {
        let start = self.peek().span;
        let expr = match self.peek().kind {
            TokenKind::Number => Expr::Number(self.advance().text),
            TokenKind::String => Expr::String(self.strings()?.into()),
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
            _ if self.type_ahead(0) && self.rules.cplusplus => {
                let specifiers = self.nested(Self::specifiers)?;
                return self.functional_cast(specifiers);
            }
            _ if self.rules.cplusplus && self.at("this") => {
                self.expect("this").map(|()| Expr::This)?
            }
            _ if self.rules.cplusplus && self.at("[") => Expr::Lambda(Box::new(self.lambda()?)),
            _ if self.at("_Generic") || self.at("__builtin_offsetof") => {
                let inside = if self.advance().is("_Generic") {
                    Self::generic_selection
                } else {
                    Self::offset_of
                };
                self.enclosed("(", ")", inside)?
            }
            _ if self.at_path() && !self.type_ahead(0) => Expr::Name(self.value_path()?),
            _ => return Err(self.expected("an expression")),
        };
        Ok(self.add(expr, start))
    }

    fn offset_of(&mut self) -> Result<Expr> {
        let ty = self.type_name()?;
        self.expect(",")?;
        Ok(Expr::OffsetOf(ty, self.name()?))
    }

    fn generic_selection(&mut self) -> Result<Expr> {
        let (subject, mut choices) = (self.assignment()?, Vec::new());
        while self.eat(",") {
            let ty = (!self.eat("default")).then(|| self.type_name()).transpose()?;
            self.expect(":")?;
            choices.push((ty, self.assignment()?));
        }
        Ok(Expr::Generic(subject, choices))
    }

    /// One string literal or several in a row.
    pub(super) fn strings(&mut self) -> Result<Vec<u8>> {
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

    pub(super) fn braces_or(
        &mut self,
        expression: fn(&mut Self) -> Result<ExprId>,
    ) -> Result<ExprId> {
        if self.at("{") { self.braces() } else { expression(self) }
    }

    fn braces(&mut self) -> Result<ExprId> {
        let start = self.peek().span;
        let items = self.list("{", "}", |parser| {
            let mut designators = Vec::new();
            loop {
                if parser.eat(".") {
                    designators.push(Designator::Member(parser.name()?));
                } else if parser.at("[") && !parser.at_lambda() {
                    let index = parser.enclosed("[", "]", Self::conditional)?;
                    designators.push(Designator::Element(index));
                } else {
                    break;
                }
            }
            if !designators.is_empty() && !parser.at("{") {
                parser.expect("=")?;
            }
            Ok(ListItem { designators, value: parser.braces_or(Self::assignment)? })
        })?;
        Ok(self.add(Expr::Braces(items), start))
    }
}
