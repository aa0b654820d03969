//! Text to preprocessing tokens.

use std::borrow::Cow;
use std::ops::Range;
use std::rc::Rc;

use crate::source::{Diagnostic, Error, Result, SourceFile, Span};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum TokenKind {
    /// Keywords too.
    Identifier,
    Number,
    Character,
    String,
    Punctuator,
    /// A character that starts no token. It is an error only if it reaches the parser.
    Stray,
    /// What the preprocessor leaves of `#pragma unroll N`; the text is N.
    Unroll,
    End,
}

#[derive(Clone, Debug)]
pub(crate) struct Token {
    pub kind: TokenKind,
    pub text: Rc<str>,
    /// For a token from the body of a macro, where the macro was used.
    pub span: Span,
    pub(super) after_space: bool,
    pub(super) starts_line: bool,
    /// The name of a macro, met inside that macro's own expansion. It never expands.
    pub(super) is_final: bool,
    /// Comes from a built-in header.
    pub(super) is_library: bool,
    /// Is the first after `#pragma hls_top` or `#pragma hls_design top`.
    pub(super) marks_top: bool,
    /// The greatest alignment of a member under the `#pragma pack` in force; 0 for no limit.
    pub(super) packing: u8,
}

impl Token {
    pub(super) fn new(kind: TokenKind, text: &str, span: Span) -> Token {
        Token {
            kind,
            text: text.into(),
            span,
            after_space: false,
            starts_line: false,
            is_final: false,
            is_library: false,
            marks_top: false,
            packing: 0,
        }
    }

    pub(super) fn is(&self, text: &str) -> bool {
        &*self.text == text
    }

    pub(super) fn is_identifier(&self) -> bool {
        self.kind == TokenKind::Identifier
    }
}

/// Longest first.
const LONG_PUNCTUATORS: [&str; 24] = [
    "<<=", ">>=", "...", "->", "++", "--", "<<", ">>", "<=", ">=", "==", "!=", "&&", "||", "+=",
    "-=", "*=", "/=", "%=", "&=", "|=", "^=", "##", "::",
];
const SHORT_PUNCTUATORS: &[u8] = b"[](){}.&*+-~!/%<>^|?:;=,#";

pub(super) fn lex_file(file: &SourceFile, warnings: &mut Vec<Diagnostic>) -> Result<Vec<Token>> {
    let (text, splices) = splice_lines(&file.text);
    let original = |offset: usize| {
        let before = splices.partition_point(|splice| splice.at <= offset);
        offset + splices[..before].last().map_or(0, |splice| splice.removed)
    };
    let span_of =
        |range: Range<usize>| file.span(original(range.start)..original(range.end - 1) + 1);
    lex(&text, span_of, |comment| {
        let first = splices.partition_point(|splice| splice.at < comment.start + 2);
        let mut joins = splices[first..].iter().take_while(|splice| splice.at <= comment.end);
        // Nothing is lost if the next line is blank or a comment itself.
        let swallows_code = joins.any(|splice| {
            let next_line = text[splice.at..comment.end].trim_start();
            !next_line.is_empty() && !next_line.starts_with("//")
        });
        if swallows_code {
            let message = "a backslash continues this `//` comment, so the next line is part of it";
            warnings.push(Diagnostic::warning(span_of(comment.start..comment.start + 2), message));
        }
    })
}

/// A place where two lines were joined.
struct Splice {
    /// The offset in the joined text.
    at: usize,
    /// How many bytes this splice and those before it have removed.
    removed: usize,
}

/// Joins each line that ends in a backslash to the next.
fn splice_lines(text: &str) -> (Cow<'_, str>, Vec<Splice>) {
    let (mut joined, mut splices, mut copied) = (String::new(), Vec::new(), 0);
    for backslash in memchr::memchr_iter(b'\\', text.as_bytes()) {
        if let Some(rest) = text[backslash + 1..].trim_start_matches([' ', '\t']).strip_prefix('\n')
        {
            joined += &text[copied..backslash];
            copied = text.len() - rest.len();
            splices.push(Splice { at: joined.len(), removed: copied - joined.len() });
        }
    }
    if splices.is_empty() {
        (text.into(), splices)
    } else {
        ((joined + &text[copied..]).into(), splices)
    }
}

pub(super) fn lex(
    text: &str,
    span_of: impl Fn(Range<usize>) -> Span,
    mut on_line_comment: impl FnMut(Range<usize>),
) -> Result<Vec<Token>> {
    let mut tokens = Vec::new();
    let (mut at, mut after_space, mut starts_line) = (0, false, true);
    while at < text.len() {
        let rest = &text[at..];
        let blank = match rest.as_bytes() {
            [b'\n', ..] => {
                starts_line = true;
                1
            }
            [b' ' | b'\t' | 0x0b | 0x0c, ..] => 1,
            [b'/', b'/', ..] => {
                let length = rest.find('\n').unwrap_or(rest.len());
                on_line_comment(at..at + length);
                length
            }
            [b'/', b'*', ..] => {
                let end = rest[2..].find("*/");
                4 + end.ok_or_else(|| Error::at(span_of(at..at + 2), "this comment has no end"))?
            }
            _ => 0,
        };
        if blank > 0 {
            at += blank;
            after_space = true;
            continue;
        }
        let (kind, length) = scan(rest);
        tokens.push(Token {
            after_space,
            starts_line,
            ..Token::new(kind, &rest[..length], span_of(at..at + length))
        });
        (at, after_space, starts_line) = (at + length, false, false);
    }
    Ok(tokens)
}

/// The kind and length of the token at the start of a text that is not empty.
pub(super) fn scan(text: &str) -> (TokenKind, usize) {
    let in_name = |c: char| c.is_alphanumeric() || c == '_' || c == '$';
    let bytes = text.as_bytes();
    match bytes {
        [b'0'..=b'9', ..] | [b'.', b'0'..=b'9', ..] => (TokenKind::Number, number_length(bytes)),
        [b'"', ..] => scan_quoted(bytes, TokenKind::String),
        [b'\'', ..] => scan_quoted(bytes, TokenKind::Character),
        _ if text.starts_with(in_name) => {
            (TokenKind::Identifier, text.find(|c| !in_name(c)).unwrap_or(text.len()))
        }
        [first, ..] if SHORT_PUNCTUATORS.contains(first) => {
            let long = LONG_PUNCTUATORS
                .iter()
                .find(|long| long.as_bytes()[0] == *first && text.starts_with(**long));
            (TokenKind::Punctuator, long.map_or(1, |long| long.len()))
        }
        _ => (TokenKind::Stray, text.chars().next().map_or(0, char::len_utf8)),
    }
}

fn number_length(bytes: &[u8]) -> usize {
    let mut length = 1;
    loop {
        length += match &bytes[length..] {
            [b'e' | b'E' | b'p' | b'P', b'+' | b'-', ..] => 2,
            [b'\'', next, ..] if next.is_ascii_alphanumeric() => 1,
            [next, ..] if next.is_ascii_alphanumeric() || matches!(next, b'.' | b'_') => 1,
            _ => return length,
        };
    }
}

/// A quote that is not closed makes the rest of its line one stray token.
fn scan_quoted(bytes: &[u8], kind: TokenKind) -> (TokenKind, usize) {
    let mut length = 1;
    loop {
        length += match &bytes[length..] {
            [] | [b'\n', ..] => return (TokenKind::Stray, length),
            [b'\\', next, ..] if *next != b'\n' => 2,
            [close, ..] if *close == bytes[0] => return (kind, length + 1),
            _ => 1,
        };
    }
}
