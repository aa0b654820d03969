//! The types of `assert`, `cover` and `trace`, and of the operations on tokens that order them.

use super::context::{Typed, Typing};
use crate::frontend::xls::package::{Action, Field, Message, MessagePart};
use crate::frontend::xls::types::Type;
use crate::ir::{CheckKind, Notation};
use crate::source::Result;

impl Typing<'_, '_> {
    pub(super) fn after_all(&mut self) -> Typed {
        let token = self.token()?;
        self.arguments.operands.iter().try_for_each(|&operand| self.expect(operand, token))?;
        Ok((Action::Order(0), token))
    }

    pub(super) fn min_delay(&mut self) -> Typed {
        let ([_], stages) = (self.operands()?, self.size("delay")?);
        let (_, token) = self.after_all()?;
        Ok((Action::Order(stages.try_into().unwrap_or(u32::MAX)), token))
    }

    /// Checks a token and a condition, and puts the condition first.
    fn ordered_condition(&mut self) -> Result<Type> {
        let ([after, condition], token) = (self.operands()?, self.token()?);
        self.expect(after, token)?;
        self.condition(condition)?;
        self.arguments.operands.swap(0, 1);
        Ok(token)
    }

    fn message(&mut self, kind: CheckKind, parts: Vec<MessagePart>) -> Action {
        self.text("original_label");
        let label = self.text("label").unwrap_or_default();
        self.package.messages.push(Message { kind, label, parts });
        Action::Check(self.package.messages.len() as u32 - 1)
    }

    pub(super) fn assertion(&mut self) -> Typed {
        let token = self.ordered_condition()?;
        let text = self.text("message").ok_or_else(|| self.missing("message"))?;
        Ok((self.message(CheckKind::Assert, vec![MessagePart { text, field: None }]), token))
    }

    pub(super) fn cover(&mut self) -> Typed {
        // Older releases ordered a cover point by a token.
        let result = if self.arguments.operands.len() == 2 {
            self.ordered_condition()?
        } else {
            let [condition] = self.operands()?;
            self.condition(condition)?;
            self.package.types.unit()?
        };
        Ok((self.message(CheckKind::Cover, Vec::new()), result))
    }

    pub(super) fn trace(&mut self) -> Typed {
        let token = self.ordered_condition()?;
        self.take("verbosity");
        let format = self.text("format").ok_or_else(|| self.missing("format"))?;
        let parts = format_parts(&format)
            .map_err(|field| self.error(format_args!("has no format `{field:.20}`")))?;
        let (fields, values) =
            (parts.len() - 1, self.more_operands("data_operands").unwrap_or_default().len());
        self.arguments.operands[1..].rotate_left(1);
        if fields != values {
            return Err(self.error(format_args!(
                "has {fields} fields in its format, and is given {values} values"
            )));
        }
        Ok((self.message(CheckKind::Trace, parts), token))
    }
}

/// Cuts a format at its fields. The error is the field that is not known.
fn format_parts(mut format: &str) -> Result<Vec<MessagePart>, &str> {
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
