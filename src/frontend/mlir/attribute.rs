//! The attributes of ops, as they were written.

use std::borrow::Cow;
use std::rc::Rc;

use super::types::{Type, TypeList};
use crate::ir::{Direction, Parameter};
use crate::num::parse_number;
use crate::source::Span;

#[derive(Clone)]
pub(super) enum Attribute<'a> {
    /// A unit, or one that says nothing of the hardware.
    Other,
    /// `true` and `false` are numbers of type `i1`.
    Number(&'a str, Type, Span),
    /// What a custom form gave by name or by position.
    Index(u64),
    /// A string or a symbol.
    Text(Cow<'a, str>),
    /// A list, a nested symbol such as `@a::@b`, or the arguments of a dialect's attribute.
    List(Vec<Attribute<'a>>),
    Dictionary(Dictionary<'a>),
    Ports(Vec<Port<'a>>),
    Function(Box<(TypeList, TypeList)>),
    /// A parameter's name and value.
    Parameter(Cow<'a, str>, Option<Box<Attribute<'a>>>),
    /// What an expression of parameters came to.
    Computed(Parameter),
    Alias(Rc<Attribute<'a>>),
}

#[derive(Clone)]
pub(super) struct Port<'a> {
    pub(super) name: Cow<'a, str>,
    pub(super) direction: Direction,
    pub(super) ty: Type,
    pub(super) span: Span,
    pub(super) attributes: Dictionary<'a>,
}

pub(super) type Dictionary<'a> = Vec<(Cow<'a, str>, Attribute<'a>)>;

pub(super) fn find<'d, 'a>(
    dictionary: &'d [(Cow<'a, str>, Attribute<'a>)],
    name: &str,
) -> Option<&'d Attribute<'a>> {
    Some(dictionary.iter().rfind(|entry| entry.0 == name)?.1.resolved())
}

/// Whether a unit or Boolean attribute is there and not `false`.
pub(super) fn is_set(dictionary: &[(Cow<str>, Attribute)], name: &str) -> bool {
    find(dictionary, name).is_some_and(|flag| flag.index() != Some(0))
}

impl<'a> Attribute<'a> {
    pub(super) fn resolved(&self) -> &Attribute<'a> {
        if let Attribute::Alias(target) = self { target } else { self }
    }

    pub(super) fn text(&self) -> Option<Cow<'a, str>> {
        if let Attribute::Text(text) = self.resolved() { Some(text.clone()) } else { None }
    }

    pub(super) fn as_str(&self) -> Option<&str> {
        if let Attribute::Text(text) = self.resolved() { Some(text) } else { None }
    }

    pub(super) fn list(&self) -> &[Attribute<'a>] {
        if let Attribute::List(items) = self.resolved() { items } else { &[] }
    }

    /// The strings, symbols and keywords of a list, or the one that this is.
    pub(super) fn words(&self) -> Vec<&str> {
        self.as_str().into_iter().chain(self.list().iter().filter_map(Attribute::as_str)).collect()
    }

    pub(super) fn index(&self) -> Option<u64> {
        match *self.resolved() {
            Attribute::Index(index) => Some(index),
            Attribute::Number(text, ..) if !text.starts_with('-') => {
                parse_number(text, 63).ok()?.to_u64()
            }
            Attribute::Computed(Parameter::Integer { ref value, .. }) => value.to_u64(),
            _ => None,
        }
    }
}
