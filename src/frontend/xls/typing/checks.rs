//! The types of `assert`, `cover` and `trace`, and of the operations on tokens that order them.

use super::context::{Typed, Typing};
use crate::frontend::xls::package::{Action, Field, Message, MessagePart};
use crate::frontend::xls::types::Type;
use crate::ir::{CheckKind, Notation};
use crate::source::Result;

impl Typing<'_, '_> {
    pub(super) fn after_all(&mut self) -> Typed {
        let token = self.token_type()?;
        self.arguments
            .operands
            .iter()
            .try_for_each(|&operand| self.require_type(operand, token))?;
        Ok((Action::Order(0), token))
    }

    pub(super) fn min_delay(&mut self) -> Typed {
        let ([_], stages) = (self.operands()?, self.take_size("delay")?);
        let (_, token) = self.after_all()?;
        Ok((Action::Order(stages.try_into().unwrap_or(u32::MAX)), token))
    }

    /// Checks a token and a condition, and puts the condition first.
    fn check_token_and_condition(&mut self) -> Result<Type> {
        let ([after, condition], token) = (self.operands()?, self.token_type()?);
        self.require_type(after, token)?;
        self.require_condition(condition)?;
        self.arguments.operands.swap(0, 1);
        Ok(token)
    }

    fn add_message(&mut self, kind: CheckKind, parts: Vec<MessagePart>) -> Action {
        self.take_text("original_label");
        let label = self.take_text("label").unwrap_or_default();
        self.package.messages.push(Message { kind, label, parts });
        Action::Check(self.package.messages.len() as u32 - 1)
    }

    pub(super) fn assertion(&mut self) -> Typed {
        let token = self.check_token_and_condition()?;
        let text = self.take_text("message").ok_or_else(|| self.missing("message"))?;
        Ok((self.add_message(CheckKind::Assert, vec![MessagePart { text, field: None }]), token))
    }

    pub(super) fn cover(&mut self) -> Typed {
        // Older releases ordered a cover point by a token.
        let result = if self.arguments.operands.len() == 2 {
            self.check_token_and_condition()?
        } else {
            let [condition] = self.operands()?;
            self.require_condition(condition)?;
            self.package.types.unit()?
        };
        Ok((self.add_message(CheckKind::Cover, Vec::new()), result))
    }

    pub(super) fn trace(&mut self) -> Typed {
        let token = self.check_token_and_condition()?;
        self.take_keyword("verbosity");
        let format = self.take_text("format").ok_or_else(|| self.missing("format"))?;
        let parts = split_format(&format)
            .map_err(|field| self.error(format_args!("has no format `{field:.20}`")))?;
        let (fields, values) =
            (parts.len() - 1, self.take_operands("data_operands").unwrap_or_default().len());
        self.arguments.operands[1..].rotate_left(1);
        if fields != values {
            return Err(self.error(format_args!(
                "has {fields} fields in its format, and is given {values} values"
            )));
        }
        Ok((self.add_message(CheckKind::Trace, parts), token))
    }
}

/// Cuts a format at its fields. The error is the field that is not known.
fn split_format(mut format: &str) -> Result<Vec<MessagePart>, &str> {
    let (mut parts, mut text) = (Vec::new(), String::new());
    while let Some(brace) = format.find(['{', '}']) {
        text.push_str(&format[..brace]);
        format = &format[brace..];
        if format.starts_with("{{") || format.starts_with("}}") {
            text.push_str(&format[..1]);
            format = &format[2..];
            continue;
        }
        let (field, rest) = format.split_at(format.find('}').ok_or(format)? + 1);
        let (prefix, notation) = match field {
            "{}" | "{:u}" => ("", Notation::Unsigned),
            "{:d}" => ("", Notation::Signed),
            "{:x}" => ("", Notation::Hex),
            "{:0x}" => ("", Notation::PaddedHex),
            "{:#x}" => ("0x", Notation::Hex),
            "{:b}" => ("", Notation::Binary),
            "{:0b}" => ("", Notation::PaddedBinary),
            "{:#b}" => ("0b", Notation::Binary),
            _ => return Err(field),
        };
        parts.push(MessagePart {
            text: std::mem::take(&mut text),
            field: Some(Field { prefix, notation }),
        });
        format = rest;
    }
    parts.push(MessagePart { text: text + format, field: None });
    Ok(parts)
}
