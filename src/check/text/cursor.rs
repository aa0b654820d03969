//! Verilog's tokens, and ways to step over them.

use std::ops::Range;

use logos::{Lexer, Logos, Skip};

use super::outline::{Name, Target};

#[derive(Logos, Clone, Copy, Debug, PartialEq, Eq)]
// A line that starts with a backtick is a directive that outlives the preprocessor.
#[logos(skip r"[ \t\r\n\f]+|//[^\n]*|`[^\n]*")]
enum Kind {
    #[token("/*", |lexer| skip_past(lexer, "*/"))]
    #[regex(r"\(\*[ \t\n]*[A-Za-z_]", |lexer| skip_past(lexer, "*)"))]
    #[regex(r"[A-Za-z_][A-Za-z0-9_$]*|\\[^ \t\r\n]+")]
    Word,
    #[regex(r#""([^"\\]|\\.)*"|\$[A-Za-z0-9_$]+|[0-9][0-9_]*"#)]
    #[regex(r"([0-9][0-9_]*)?'[sS]?[bodhBODH][0-9a-fA-FxXzZ?_]+")]
    #[regex(r"<=|>=|[=!]==?|[+-]:|::|\(\*[ \t]*\)|[(/]")]
    Other,
}

/// Skips the rest of a comment or an attribute.
fn skip_past(lexer: &mut Lexer<Kind>, end: &str) -> Skip {
    let rest = lexer.remainder();
    lexer.bump(rest.find(end).map_or(rest.len(), |at| at + end.len()));
    Skip
}

/// An escaped name keeps its backslash here, so that `\begin` is no keyword.
#[derive(Clone, Copy, Debug)]
pub(super) struct Token<'a> {
    pub(super) text: &'a str,
    start: usize,
    is_word: bool,
}

pub(super) fn tokenize(text: &str) -> Vec<Token<'_>> {
    let token = |(kind, place): (Result<Kind, ()>, Range<usize>)| Token {
        start: place.start,
        text: text.get(place).unwrap_or_default(),
        is_word: kind == Ok(Kind::Word),
    };
    Kind::lexer(text).spanned().map(token).collect()
}

/// The tokens that are still to be read.
#[derive(Clone, Copy)]
pub(super) struct Cursor<'t, 'a>(pub(super) &'t [Token<'a>]);

impl<'t, 'a> Cursor<'t, 'a> {
    pub(super) fn is_done(self) -> bool {
        self.0.is_empty()
    }

    /// The text of the token so many ahead; empty past the end.
    pub(super) fn peek(self, ahead: usize) -> &'a str {
        self.0.get(ahead).map_or("", |token| token.text)
    }

    pub(super) fn advance(&mut self) -> &'a str {
        let text = self.peek(0);
        self.0 = self.0.get(1..).unwrap_or_default();
        text
    }

    pub(super) fn eat(&mut self, text: &str) -> bool {
        self.peek(0) == text && !self.advance().is_empty()
    }

    pub(super) fn eat_name(&mut self) -> Option<Name<'a>> {
        let token = self.0.first().filter(|token| token.is_word)?;
        self.advance();
        let place = token.start..token.start + token.text.len();
        Some(Name { text: token.text.strip_prefix('\\').unwrap_or(token.text), place })
    }

    /// Takes the tokens up to the first `end` outside brackets, and that one.
    pub(super) fn take_until(&mut self, end: &str) -> Cursor<'t, 'a> {
        let mut depth = 0usize;
        let ends_here = |token: &Token| {
            if depth == 0 && token.text == end {
                return true;
            }
            match token.text {
                "(" | "[" | "{" => depth += 1,
                ")" | "]" | "}" => depth = depth.saturating_sub(1),
                _ => {}
            }
            false
        };
        let length = self.0.iter().position(ends_here).unwrap_or(self.0.len());
        let (taken, rest) = self.0.split_at(length);
        self.0 = rest;
        self.advance();
        Cursor(taken)
    }

    /// Takes a pair of brackets if one opens here, and gives what is inside.
    pub(super) fn take_brackets(&mut self, open: &str) -> Option<Cursor<'t, 'a>> {
        let close = match open {
            "(" => ")",
            "[" => "]",
            _ => "}",
        };
        self.eat(open).then(|| self.take_until(close))
    }

    /// Takes `#5` or `#(…)`, if that comes next.
    pub(super) fn skip_delay(&mut self) {
        if self.eat("#") && self.take_brackets("(").is_none() {
            self.advance();
            if self.eat(".") {
                self.advance();
            }
            _ = ["s", "ms", "us", "ns", "ps", "fs"].iter().any(|unit| self.eat(unit));
        }
    }

    /// The parts between commas.
    pub(super) fn split(mut self) -> impl Iterator<Item = Cursor<'t, 'a>> {
        std::iter::from_fn(move || (!self.is_done()).then(|| self.take_until(",")))
    }

    /// Takes the left side of an assignment. Bits whose place is not a plain number are left out.
    pub(super) fn take_targets(&mut self) -> Vec<Target<'a>> {
        let mut parts = match self.take_brackets("{") {
            Some(inside) => vec![inside],
            None => return self.take_target().into_iter().collect(),
        };
        let mut targets = Vec::new();
        while let Some(list) = parts.pop() {
            for mut part in list.split() {
                match part.take_brackets("{") {
                    Some(inside) => parts.push(inside),
                    None => targets.extend(part.take_target()),
                }
            }
        }
        targets
    }

    fn take_target(&mut self) -> Option<Target<'a>> {
        let net = self.eat_name()?;
        let selects: Vec<_> = std::iter::from_fn(|| self.take_brackets("[")).collect();
        let bits = match selects[..] {
            [] => 0..=u64::MAX,
            [select] => {
                let number = |at| select.peek(at).parse::<u64>().ok();
                match (select.0.len(), select.peek(1)) {
                    (1, _) => number(0)?..=number(0)?,
                    (3, ":") => number(0)?.min(number(2)?)..=number(0)?.max(number(2)?),
                    (3, "+:") => number(0)?..=number(0)?.checked_add(number(2)?.checked_sub(1)?)?,
                    _ => return None,
                }
            }
            _ => return None,
        };
        (self.peek(0) != ".").then_some(Target { net, bits })
    }

    /// The name that a declaration such as `wire [7:0] a = b` declares, and what follows it.
    pub(super) fn declared_name(mut self) -> Option<(Name<'a>, Cursor<'t, 'a>)> {
        let mut last = None;
        while !self.is_done() && self.peek(0) != "=" {
            if let Some(name) = self.eat_name() {
                last = Some((name, self));
            } else if self.take_brackets("[").or_else(|| self.take_brackets("(")).is_none() {
                self.advance();
            }
        }
        last
    }
}
