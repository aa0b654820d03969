//! What stands in the brackets of an operation: operands, and then keyword arguments.

use super::package::{FunctionId, Local};
use super::types::Type;
use crate::source::{Error, Span};

#[derive(Clone, Copy)]
pub(super) struct Operand {
    pub(super) local: Local,
    pub(super) of_type: Type,
    pub(super) span: Span,
}

/// The value of a keyword argument. Its keyword decides which kind it is.
pub(super) enum Argument<'a> {
    Integer(i64),
    Flag(bool),
    Text(String),
    /// The name of a channel, a state element, a register, an instance or a port.
    Name(&'a str),
    Function(FunctionId),
    Operands(Vec<Operand>),
    /// The place of the first leaf, and the type.
    Literal(u32, Type),
    /// `id` and `pos`, which any operation may have.
    Ignored,
}

/// The arguments of one statement.
#[derive(Default)]
pub(super) struct Arguments<'a> {
    pub(super) operands: Vec<Operand>,
    pub(super) keywords: Vec<Keyword<'a>>,
}

/// `name=argument`.
pub(super) struct Keyword<'a> {
    pub(super) name: &'a str,
    pub(super) span: Span,
    pub(super) argument: Argument<'a>,
}

pub(super) fn unknown_keyword(op: &str, keyword: &str, span: Span) -> Error {
    Error::at(span, format!("`{op}` takes no keyword `{keyword}`"))
}
