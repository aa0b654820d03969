//! Assertions, cover points and traces.

use super::context::Lowering;
use super::value::Value;
use crate::frontend::xls::package::{Field, Message, MessagePart};
use crate::frontend::xls::types::{Kind, Type};
use crate::ir::{Check, CheckKind, Node, Piece};
use crate::limits::with_stack;
use crate::source::Result;

impl Lowering<'_> {
    /// An `assert`, a `cover` or a `trace`, which waits for the step `after` and prints `shown`.
    pub(super) fn lower_check<'v>(
        &mut self,
        message: &Message,
        condition: Node,
        after: Option<usize>,
        mut shown: impl Iterator<Item = (&'v Value, Type)>,
    ) -> Result<()> {
        let mut pieces = Vec::new();
        for MessagePart { text, field } in &message.parts {
            self.charge((text.len() + message.label.len()) as u64 / 16)?;
            pieces.push(Piece::Text(text.clone()));
            if let Some(field) = field
                && let Some((value, of_type)) = shown.next()
            {
                self.charge(4 * self.package.types.size(of_type))?;
                self.push_value_pieces(&mut pieces, value, of_type, field);
            }
        }
        let fires =
            if message.kind == CheckKind::Assert { self.builder.not(condition) } else { condition };
        let fires = self.wait_for_step(after, fires);
        self.add_check(message.kind, fires, &message.label, pieces);
        Ok(())
    }

    pub(super) fn add_check(
        &mut self,
        kind: CheckKind,
        fires: Node,
        label: &str,
        message: Vec<Piece>,
    ) {
        let fires = self.is_running.map_or(fires, |is_running| self.builder.and(is_running, fires));
        self.builder.check(Check {
            kind,
            fires,
            label: label.to_owned(),
            message,
            span: self.builder.origin().0,
        });
    }

    /// Asserts that no two of some conditions hold at once.
    pub(super) fn assert_exclusive(&mut self, conditions: &[Node], message: String) {
        let (mut any, mut several) = (self.builder.zeros(1), self.builder.zeros(1));
        for &condition in conditions {
            let clashes = self.builder.and(any, condition);
            several = self.builder.or(several, clashes);
            any = self.builder.or(any, condition);
        }
        self.add_check(CheckKind::Assert, several, "", vec![Piece::Text(message)]);
    }

    fn push_value_pieces(&self, out: &mut Vec<Piece>, value: &Value, of_type: Type, field: &Field) {
        let text = |text: &str| Piece::Text(text.to_owned());
        let (open, close) = match self.package.types.kind(of_type) {
            Kind::Bits(_) => {
                return out.extend([
                    text(field.prefix),
                    Piece::Value(value.node(), field.notation.clone()),
                ]);
            }
            Kind::Token => return out.push(text("token")),
            Kind::Tuple(_) => ("(", ")"),
            Kind::Array(..) => ("[", "]"),
        };
        out.push(text(open));
        for (place, (element, of_type)) in
            value.elements().iter().zip(self.package.types.elements(of_type)).enumerate()
        {
            out.extend((place > 0).then(|| text(", ")));
            with_stack(|| self.push_value_pieces(out, element, of_type, field));
        }
        out.push(text(close));
    }
}
