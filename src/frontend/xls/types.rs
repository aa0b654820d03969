//! Types, interned so that comparing two is comparing their ids.

use std::rc::Rc;
use std::sync::Arc;

use cranelift_entity::{PrimaryMap, entity_impl};
use rustc_hash::FxHashMap;

use super::lex::Cursor;
use crate::Limits;
use crate::ir::Shape;
use crate::limits::with_stack;
use crate::source::{Result, Span};

/// A type is cut short after about this many characters in a message.
const LONGEST_DESCRIPTION: usize = 120;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct Type(u32);
entity_impl!(Type);

#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) enum Kind {
    Bits(u32),
    Token,
    Tuple(Rc<[Type]>),
    Array(Type, u32),
}

struct Facts {
    kind: Kind,
    width: u32,
    /// The values that one of this type is made of, itself included.
    size: u64,
    depth: usize,
    holds_token: bool,
}

pub(super) struct Types {
    facts: PrimaryMap<Type, Facts>,
    known: FxHashMap<Kind, Type>,
    limits: Limits,
}

impl Types {
    pub(super) fn new(limits: &Limits) -> Types {
        Types { facts: PrimaryMap::new(), known: FxHashMap::default(), limits: *limits }
    }

    pub(super) fn kind(&self, of: Type) -> &Kind {
        &self.facts[of].kind
    }

    pub(super) fn width(&self, of: Type) -> u32 {
        self.facts[of].width
    }

    /// The values that one of this type is made of, itself included.
    pub(super) fn size(&self, of: Type) -> u64 {
        self.facts[of].size
    }

    pub(super) fn holds_token(&self, of: Type) -> bool {
        self.facts[of].holds_token
    }

    /// The types of the elements of a tuple or an array.
    pub(super) fn elements(&self, of: Type) -> impl Iterator<Item = Type> + Clone {
        let (members, repeats) = match self.kind(of) {
            Kind::Tuple(members) => (&members[..], 1),
            Kind::Array(element, count) => (std::slice::from_ref(element), *count as usize),
            Kind::Bits(_) | Kind::Token => (&[][..], 0),
        };
        members.iter().copied().cycle().take(members.len() * repeats)
    }

    pub(super) fn bits(&mut self, width: u64, span: Span) -> Result<Type> {
        self.intern(Kind::Bits(self.limits.check_width(width, span)?), span)
    }

    /// The empty tuple.
    pub(super) fn unit(&mut self) -> Result<Type> {
        self.intern(Kind::Tuple([].into()), Span::NONE)
    }

    pub(super) fn array(&mut self, element: Type, count: u64, span: Span) -> Result<Type> {
        self.limits.check_width(count.saturating_mul(self.width(element).into()), span)?;
        self.limits.check_nodes(count, span)?;
        self.intern(Kind::Array(element, count as u32), span)
    }

    pub(super) fn intern(&mut self, kind: Kind, span: Span) -> Result<Type> {
        if let Some(&known) = self.known.get(&kind) {
            return Ok(known);
        }
        let (members, repeats, mut width) = match &kind {
            Kind::Bits(width) => (&[][..], 0, u64::from(*width)),
            Kind::Token => (&[][..], 0, 0),
            Kind::Tuple(members) => (&members[..], 1, 0),
            Kind::Array(element, count) => (std::slice::from_ref(element), u64::from(*count), 0),
        };
        let (mut size, mut depth, mut holds_token) = (1, 1, kind == Kind::Token);
        for member in members.iter().map(|&member| &self.facts[member]) {
            width += u64::from(member.width) * repeats;
            size += member.size * repeats.max(1);
            depth = depth.max(member.depth + 1);
            holds_token |= member.holds_token;
        }
        let width = self.limits.check_width(width, span)?;
        self.limits.check_nodes(size, span)?;
        self.limits.check_nesting(depth, span)?;
        let new = self.facts.push(Facts { kind: kind.clone(), width, size, depth, holds_token });
        self.known.insert(kind, new);
        Ok(new)
    }

    /// Reads a type that is inside `depth` others.
    pub(super) fn parse(&mut self, cursor: &mut Cursor, depth: usize) -> Result<Type> {
        let start = cursor.span();
        let mut parsed = if cursor.eat_word("bits")? {
            cursor.expect(b'[')?;
            let width = cursor.parse_size("a width")?;
            cursor.expect(b']')?;
            self.bits(width, cursor.span_since(start))?
        } else if cursor.eat_word("token")? {
            self.intern(Kind::Token, start)?
        } else if cursor.eat(b'(')? {
            self.limits.check_nesting(depth + 1, start)?;
            let mut members = Vec::new();
            while cursor.next_item(members.is_empty(), b')')? {
                members.push(with_stack(|| self.parse(cursor, depth + 1))?);
            }
            self.intern(Kind::Tuple(members.into()), cursor.span_since(start))?
        } else {
            return Err(cursor.expected("a type"));
        };
        while cursor.eat(b'[')? {
            let count = cursor.parse_size("the size of an array")?;
            cursor.expect(b']')?;
            parsed = self.array(parsed, count, cursor.span_since(start))?;
        }
        Ok(parsed)
    }

    pub(super) fn shape(&self, of: Type) -> Shape {
        with_stack(|| match self.kind(of) {
            Kind::Bits(width) => Shape::Bits(*width),
            Kind::Token => Shape::Token,
            Kind::Tuple(members) => {
                Shape::Tuple(members.iter().map(|&member| self.shape(member)).collect())
            }
            Kind::Array(element, count) => Shape::Array(Arc::new(self.shape(*element)), *count),
        })
    }

    /// The type as XLS writes it, for a message.
    pub(super) fn describe(&self, of: Type) -> String {
        let mut text = String::new();
        with_stack(|| self.write(&mut text, of));
        text
    }

    fn write(&self, out: &mut String, of: Type) {
        match self.kind(of) {
            Kind::Bits(width) => out.push_str(&format!("bits[{width}]")),
            Kind::Token => out.push_str("token"),
            Kind::Array(element, count) => {
                with_stack(|| self.write(out, *element));
                out.push_str(&format!("[{count}]"));
            }
            Kind::Tuple(members) => {
                out.push('(');
                for (place, &member) in members.iter().enumerate() {
                    out.push_str(if place > 0 { ", " } else { "" });
                    if out.len() > LONGEST_DESCRIPTION {
                        out.push_str("...");
                        break;
                    }
                    self.write(out, member);
                }
                out.push(')');
            }
        }
    }
}
