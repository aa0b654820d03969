//! Verilog text that passes through, with its names filled in.

use super::body::Lowering;
use crate::frontend::mlir::kind::Kind;
use crate::frontend::mlir::syntax::{Operand, Operation, Value};
use crate::ir::{Direction, Notation, Piece, TextKind};
use crate::source::{Error, Result, Span};

pub(super) enum Part<'t> {
    Text(&'t str),
    /// Such as `{{2}}`.
    Placeholder {
        place: usize,
        text: &'t str,
    },
}

pub(super) fn split_placeholders(text: &str) -> Vec<Part<'_>> {
    let (mut parts, mut done) = (Vec::new(), 0);
    for (close, _) in text.match_indices("}}") {
        let inside =
            text[done.min(close)..close].trim_end_matches(|digit: char| digit.is_ascii_digit());
        let place = text[done.min(close) + inside.len()..close].parse();
        if let (Some(before), Ok(place)) = (inside.strip_suffix("{{"), place) {
            parts.extend([
                Part::Text(before),
                Part::Placeholder { place, text: &text[done + before.len()..close + 2] },
            ]);
            done = close + 2;
        }
    }
    parts.push(Part::Text(&text[done..]));
    parts
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Token {
    Comment,
    Name,
    Other,
}

/// Verilog as far as names go: a string, a number, a macro and a `.member` are each one `Other`.
fn tokens(mut rest: &str) -> impl Iterator<Item = (Token, &str)> {
    std::iter::from_fn(move || {
        let first = rest.chars().next()?;
        let past =
            |close: &str| rest[2..].find(close).map_or(rest.len(), |at| 2 + at + close.len());
        let is_in_word = |next: char| next.is_ascii_alphanumeric() || "_$".contains(next);
        let word = || rest[1..].find(|next| !is_in_word(next)).map_or(rest.len(), |at| 1 + at);
        let (token, length) = match first {
            '/' if rest.starts_with("//") => (Token::Comment, past("\n")),
            '/' if rest.starts_with("/*") => (Token::Comment, past("*/")),
            '"' => {
                let mut is_escaped = false;
                let end = rest[1..].find(|next| {
                    let ends = next == '"' && !is_escaped;
                    is_escaped = next == '\\' && !is_escaped;
                    ends
                });
                (Token::Other, end.map_or(rest.len(), |at| 2 + at))
            }
            'a'..='z' | 'A'..='Z' | '_' => (Token::Name, word()),
            '0'..='9' | '.' | '$' | '`' | '\'' | '\\' => (Token::Other, word()),
            _ => (Token::Other, first.len_utf8()),
        };
        let text;
        (text, rest) = rest.split_at(length);
        Some((token, text))
    })
}

pub(super) fn classify(text: &str) -> TextKind {
    let code =
        tokens(text).filter(|&(token, text)| token != Token::Comment && !text.trim().is_empty());
    let words: Vec<&str> = code.map(|(_, text)| text).collect();
    let is_assertion = |statement: &[&str]| match statement {
        [] => true,
        [_, ":", first, ..] | [first, ..] => matches!(*first, "assert" | "assume" | "cover"),
    };
    if words.is_empty() {
        TextKind::Comments
    } else if words.split(|&word| word == ";").all(is_assertion) {
        TextKind::Assertions
    } else {
        TextKind::Unknown
    }
}

impl<'l> Lowering<'l, '_> {
    /// The text of an op, with a value in place of each operand, symbol and name of a signal.
    pub(super) fn fill_in(&mut self, text: &str, operation: &Operation) -> Result<Vec<Piece>> {
        let (operands, span) = (self.module.operands(operation), operation.span);
        let (parts, mut pieces) = (split_placeholders(text), Vec::new());
        for (at, part) in parts.iter().enumerate() {
            let place = match *part {
                Part::Text(text) => {
                    self.fill_in_names(text, &mut pieces, span)?;
                    continue;
                }
                Part::Placeholder { place, .. } => place,
            };
            let symbol =
                place.checked_sub(operands.len()).and_then(|at| operation.list("symbols").get(at));
            let inner = symbol.map(|symbol| symbol.words()).filter(|path| path.len() == 2);
            let inner = inner.and_then(|path| self.signal_named(&format!("@{}", path[1])));
            let Some(value) = operands.get(place).map(|operand| operand.value).or(inner) else {
                let name = self.context.surroundings.symbol_name(self.context.unit, symbol);
                let missing = || {
                    Error::at(
                        span,
                        format!("the text has `{{{{{place}}}}}`, and nothing to put there"),
                    )
                };
                pieces.push(Piece::Text(name.ok_or_else(missing)?.to_owned()));
                continue;
            };
            let after = if let Some(Part::Text(after)) = parts.get(at + 1) { after } else { "" };
            self.push_signal(value, after, &mut pieces, span)?;
        }
        Ok(pieces)
    }

    /// Text may name a signal outright, which must then stay alive under whatever name it gets.
    fn fill_in_names(&mut self, text: &str, pieces: &mut Vec<Piece>, span: Span) -> Result<()> {
        let mut done = 0;
        for (token, word) in tokens(text) {
            done += word.len();
            match (
                (token == Token::Name).then(|| self.signal_named(word)).flatten(),
                pieces.last_mut(),
            ) {
                (Some(value), _) => self.push_signal(value, &text[done..], pieces, span)?,
                (None, Some(Piece::Text(last))) => last.push_str(word),
                (None, _) => pieces.push(Piece::Text(word.to_owned())),
            }
        }
        Ok(())
    }

    /// The input, variable, wire or register with this name or `@symbol`.
    fn signal_named(&mut self, name: &str) -> Option<Value> {
        let module = self.module;
        let signals = self.signals.get_or_insert_with(|| {
            let is_signal =
                |kind: Kind| matches!(kind, Kind::Variable(_) | Kind::Wire) || kind.is_register();
            let declared = module.operations.iter().filter(|operation| is_signal(operation.kind));
            let declared = declared.flat_map(|operation| {
                let value = operation.results()[0];
                let name = operation.name().unwrap_or(module.value_name(value));
                [(name.to_owned(), value), (format!("@{}", operation.text("inner_sym")), value)]
            });
            let inputs = module.ports(Direction::Input).map(|port| port.name.to_string());
            let mut signals: rustc_hash::FxHashMap<_, _> =
                declared.chain(inputs.zip(module.arguments.iter().copied())).collect();
            // An output keeps its name, which wins over a signal's.
            module.ports(Direction::Output).for_each(|port| _ = signals.remove(&*port.name));
            signals
        });
        signals.get(name).copied()
    }

    /// Appends a value, which `after` follows in the text.
    fn push_signal(
        &mut self,
        value: Value,
        after: &str,
        pieces: &mut Vec<Piece>,
        span: Span,
    ) -> Result<()> {
        let operand = Operand { value, ty: self.module.values[value].ty, span };
        let mut ty = operand.ty;
        if let Some(held) = self.types.inout(ty) {
            let reference = self.reference(operand)?;
            let variable = &mut self.variables[&reference.variable];
            (variable.is_in_text, ty) = (true, held);
            if let Some(memory) = variable.memory.filter(|_| reference.steps.is_empty()) {
                pieces.push(Piece::Text(self.builder.module.memories[memory].name.clone()));
                return Ok(());
            }
        }
        let is_bit_array =
            self.types.array(ty).is_some_and(|(element, _)| self.types.width(element) == 1);
        let is_aggregate =
            self.types.fields(ty).is_some() || self.types.array(ty).is_some() && !is_bit_array;
        if is_aggregate && after.starts_with(['.', '[']) {
            let message = "verbatim text that selects from a struct or an array is not supported, as values are flat";
            return Err(
                Error::at(span, message).with_note("pass the field or the element as an operand")
            );
        }
        if self.text_definition(operand).is_some() {
            return self.push_text(operand, pieces);
        }
        pieces.push(Piece::Value(self.bits(operand)?, Notation::Unsigned));
        Ok(())
    }
}
