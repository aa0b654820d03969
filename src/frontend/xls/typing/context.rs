//! The statement that is being checked: access to its operands and keywords, and its errors.

use crate::frontend::xls::arguments::{Argument, Arguments, Keyword, Operand};
use crate::frontend::xls::package::{Action, Function, FunctionId, Package};
use crate::frontend::xls::types::{Kind, Type};
use crate::source::{Error, Result, Span};

/// One statement whose arguments have been read.
pub(in crate::frontend::xls) struct Typing<'t, 'a> {
    pub op: &'a str,
    pub span: Span,
    /// The type that the statement gives its result, if it gives one.
    pub declared: Option<Type>,
    /// Keywords are taken out as they are used, and their operands join the positional ones.
    pub arguments: &'t mut Arguments<'a>,
    pub function: &'t Function<'a>,
    pub package: &'t mut Package<'a>,
}

/// What a statement does, and the type of its result.
pub(super) type Typed = Result<(Action, Type)>;

impl<'a> Typing<'_, 'a> {
    pub(super) fn error(&self, rest: impl std::fmt::Display) -> Error {
        Error::at(self.span, format!("`{}` {rest}", self.op))
    }

    pub(super) fn missing(&self, keyword: &str) -> Error {
        self.error(format_args!("needs the keyword `{keyword}`"))
    }

    /// The positional operands, of which there must be `N`.
    pub(super) fn operands<const N: usize>(&self) -> Result<[Operand; N]> {
        let given = &self.arguments.operands[..];
        let plural = if N == 1 { "" } else { "s" };
        given.try_into().map_err(|_| {
            self.error(format_args!("takes {N} operand{plural}, and is given {}", given.len()))
        })
    }

    pub(super) fn first_operand(&self) -> Result<Operand> {
        self.arguments
            .operands
            .first()
            .copied()
            .ok_or_else(|| self.error("needs at least one operand"))
    }

    pub(super) fn take_keyword(&mut self, keyword: &str) -> Option<(Argument<'a>, Span)> {
        let place = self.arguments.keywords.iter().position(|given| given.name == keyword)?;
        let Keyword { span, argument, .. } = self.arguments.keywords.remove(place);
        Some((argument, span))
    }

    pub(super) fn take_optional_size(&mut self, keyword: &str) -> Result<Option<u64>> {
        let Some((Argument::Integer(value), span)) = self.take_keyword(keyword) else {
            return Ok(None);
        };
        u64::try_from(value)
            .map(Some)
            .map_err(|_| Error::at(span, format!("`{keyword}` cannot be negative")))
    }

    pub(super) fn take_size(&mut self, keyword: &str) -> Result<u64> {
        self.take_optional_size(keyword)?.ok_or_else(|| self.missing(keyword))
    }

    pub(super) fn take_flag(&mut self, keyword: &str) -> Option<bool> {
        if let (Argument::Flag(flag), _) = self.take_keyword(keyword)? { Some(flag) } else { None }
    }

    pub(super) fn take_text(&mut self, keyword: &str) -> Option<String> {
        if let (Argument::Text(text), _) = self.take_keyword(keyword)? { Some(text) } else { None }
    }

    pub(super) fn take_name(&mut self, keyword: &str) -> Result<(&'a str, Span)> {
        match self.take_keyword(keyword) {
            Some((Argument::Name(name), span)) => Ok((name, span)),
            _ => Err(self.missing(keyword)),
        }
    }

    /// Whether a keyword gives a condition, which is added to the operands.
    pub(super) fn take_condition(&mut self, keyword: &str) -> Result<bool> {
        let Some(given) = self.take_operands(keyword) else { return Ok(false) };
        self.require_condition(given[0]).map(|()| true)
    }

    pub(super) fn token_type(&mut self) -> Result<Type> {
        self.package.types.intern(Kind::Token, self.span)
    }

    pub(super) fn take_callee(&mut self, keyword: &str) -> Result<FunctionId> {
        if let Some((Argument::Function(callee), _)) = self.take_keyword(keyword) {
            Ok(callee)
        } else {
            Err(self.missing(keyword))
        }
    }

    /// The operands under a keyword, which are added to those of the statement.
    pub(super) fn take_operands(&mut self, keyword: &str) -> Option<Vec<Operand>> {
        let (Argument::Operands(operands), _) = self.take_keyword(keyword)? else { return None };
        self.arguments.operands.extend(&operands);
        Some(operands)
    }

    #[cold]
    pub(super) fn wrong_operand(&self, operand: Operand, needed: &str) -> Error {
        let found = self.package.types.describe(operand.of_type);
        Error::at(operand.span, format!("`{}` needs {needed} here, and this is {found}", self.op))
    }

    pub(super) fn require_type(&self, operand: Operand, needed: Type) -> Result<()> {
        if operand.of_type == needed {
            Ok(())
        } else {
            Err(self.wrong_operand(operand, &self.package.types.describe(needed)))
        }
    }

    /// The width of an operand that must be bits.
    pub(super) fn require_bits(&self, operand: Operand) -> Result<u64> {
        match *self.package.types.kind(operand.of_type) {
            Kind::Bits(width) => Ok(width.into()),
            _ => Err(self.wrong_operand(operand, "bits")),
        }
    }

    pub(super) fn bits_type(&mut self, width: u64) -> Result<Type> {
        self.package.types.bits(width, self.span)
    }

    pub(super) fn require_condition(&mut self, operand: Operand) -> Result<()> {
        let bit = self.bits_type(1)?;
        self.require_type(operand, bit)
    }
}
