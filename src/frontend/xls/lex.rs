//! Tokens, and a cursor over them.

use itertools::Itertools;
use logos::Logos;

use crate::source::{Error, Result, SourceFile, Span};

#[derive(Logos, Clone, Copy, Debug, PartialEq, Eq)]
#[logos(skip r"[ \t\n\x0c\u{a0}]+")]
#[logos(skip r"//[^\n]*")]
pub(super) enum Token {
    #[regex(r"[A-Za-z_][A-Za-z0-9_.]*")]
    Word,
    #[regex(r"-?[0-9][A-Za-z0-9_]*")]
    Number,
    #[token("\"", |lexer| close_string(lexer, "\""))]
    #[token("\"\"\"", |lexer| close_string(lexer, "\"\"\""))]
    #[token("`", |lexer| close_string(lexer, "`"))]
    String,
    #[token("->")]
    Arrow,
    #[regex(r"[-!#$%&'()*+,./:;<=>?@\[\\\]^{|}~]", |lexer| lexer.slice().as_bytes()[0])]
    Mark(u8),
    End,
}

/// Takes the rest of a string; false if it never ends.
fn close_string(lexer: &mut logos::Lexer<Token>, quote: &str) -> bool {
    let rest = lexer.remainder().as_bytes();
    let mut at = 0;
    while at < rest.len() && (rest[at] != b'\n' || quote != "\"") {
        if rest[at..].starts_with(quote.as_bytes()) {
            lexer.bump(at + quote.len());
            return true;
        }
        at += if rest[at] == b'\\' { 2 } else { 1 };
    }
    false
}

/// The text of a file, a token at a time.
#[derive(Clone)]
pub(super) struct Cursor<'a> {
    file: &'a SourceFile,
    lexer: logos::Lexer<'a, Token>,
    pub(super) token: Token,
    /// Where the token before this one ends.
    last_end: usize,
}

impl<'a> Cursor<'a> {
    pub(super) fn new(file: &'a SourceFile) -> Result<Cursor<'a>> {
        let mut cursor =
            Cursor { file, lexer: Token::lexer(&file.text), token: Token::End, last_end: 0 };
        cursor.advance()?;
        Ok(cursor)
    }

    pub(super) fn text(&self) -> &'a str {
        self.lexer.slice()
    }

    pub(super) fn span(&self) -> Span {
        self.file.span(self.lexer.span())
    }

    /// From the start of `first` to the end of the last token that was taken.
    pub(super) fn span_since(&self, first: Span) -> Span {
        first.to(self.file.span(self.last_end..self.last_end))
    }

    /// Takes the token, and returns its text.
    pub(super) fn advance(&mut self) -> Result<&'a str> {
        let text = self.text();
        self.last_end = self.lexer.span().end;
        self.token = match self.lexer.next() {
            None => Token::End,
            Some(Ok(token)) => token,
            Some(Err(())) => return Err(self.stray_character_error()),
        };
        Ok(text)
    }

    #[cold]
    fn stray_character_error(&self) -> Error {
        let message = match self.file.text[self.lexer.span().start..].chars().next() {
            Some('"' | '`') | None => "this string never ends".to_owned(),
            Some(other) => format!("unexpected character {other:?}"),
        };
        Error::at(self.span(), message)
    }

    /// The token after this one.
    pub(super) fn peek(&self) -> Token {
        self.lexer.clone().next().and_then(Result::ok).unwrap_or(Token::End)
    }

    #[cold]
    pub(super) fn expected(&self, what: &str) -> Error {
        let found = match self.token {
            Token::End => "the end of the file".to_owned(),
            Token::String => "a string".to_owned(),
            _ => format!("`{:.40}`", self.text()),
        };
        Error::at(self.span(), format!("expected {what}, found {found}"))
    }

    pub(super) fn is_at(&self, mark: u8) -> bool {
        self.token == Token::Mark(mark)
    }

    pub(super) fn eat(&mut self, mark: u8) -> Result<bool> {
        if self.is_at(mark) { self.advance().map(|_| true) } else { Ok(false) }
    }

    pub(super) fn eat_word(&mut self, word: &str) -> Result<bool> {
        if self.token == Token::Word && self.text() == word {
            self.advance().map(|_| true)
        } else {
            Ok(false)
        }
    }

    pub(super) fn expect(&mut self, mark: u8) -> Result<()> {
        if self.eat(mark)? {
            Ok(())
        } else {
            Err(self.expected(&format!("`{}`", char::from(mark))))
        }
    }

    /// Takes a token of this kind, which an error calls `what`.
    pub(super) fn take(&mut self, kind: Token, what: &str) -> Result<&'a str> {
        if self.token == kind { self.advance() } else { Err(self.expected(what)) }
    }

    /// Moves to the next item of a list that ends with `close`; false at the end, which it takes.
    pub(super) fn next_item(&mut self, is_first: bool, close: u8) -> Result<bool> {
        if !is_first && !self.is_at(close) && !self.eat(b',')? {
            return Err(self.expected(&format!("`,` or `{}`", char::from(close))));
        }
        Ok(!self.eat(close)?)
    }

    pub(super) fn parse_integer(&mut self) -> Result<i64> {
        let span = self.span();
        let text = self.take(Token::Number, "a number")?;
        if let Ok(plain) = text.parse() {
            return Ok(plain);
        }
        let value = crate::num::parse_number(text, 64)
            .map_err(|fault| Error::at(span, fault.describe(text, 64)))?;
        let fitting = value.to_i64().filter(|&value| value >= 0 || text.starts_with('-'));
        fitting.ok_or_else(|| Error::at(span, "the number does not fit in a signed 64-bit integer"))
    }

    pub(super) fn parse_flag(&mut self) -> Result<bool> {
        self.parse_choice(&[("true", true), ("false", false)])
    }

    /// Takes one of some words, and returns what it stands for.
    pub(super) fn parse_choice<T: Copy>(&mut self, choices: &[(&str, T)]) -> Result<T> {
        match choices.iter().find(|(word, _)| *word == self.text()) {
            Some(&(_, meaning)) => self.advance().map(|_| meaning),
            None => {
                let words = choices.iter().map(|(word, _)| format!("`{word}`")).join(" or ");
                Err(self.expected(&words))
            }
        }
    }

    /// A width or a count, which an error calls `what`.
    pub(super) fn parse_size(&mut self, what: &str) -> Result<u64> {
        let span = self.span();
        u64::try_from(self.parse_integer()?)
            .map_err(|_| Error::at(span, format!("{what} cannot be negative")))
    }

    /// A string, with its escapes replaced.
    pub(super) fn parse_string(&mut self) -> Result<String> {
        let quoted = self.take(Token::String, "a string")?;
        let quote = if quoted.starts_with("\"\"\"") { 3 } else { 1 };
        let (mut rest, mut bytes) = (&quoted.as_bytes()[quote..quoted.len() - quote], Vec::new());
        let digits =
            |text: &[u8], radix| u8::from_str_radix(std::str::from_utf8(text).ok()?, radix).ok();
        while let [first, ..] = *rest {
            let (byte, length) = match *rest {
                [b'\\', b'n', ..] => (b'\n', 2),
                [b'\\', b't', ..] => (b'\t', 2),
                [b'\\', b'r', ..] => (b'\r', 2),
                [b'\\', b'x', high, low, ..] => {
                    digits(&[high, low], 16).map_or((first, 1), |byte| (byte, 4))
                }
                [b'\\', high @ b'0'..=b'3', middle @ b'0'..=b'7', low, ..] => {
                    digits(&[high, middle, low], 8).map_or((first, 1), |byte| (byte, 4))
                }
                [b'\\', same @ (b'\\' | b'"' | b'\'' | b'`'), ..] => (same, 2),
                _ => (first, 1),
            };
            bytes.push(byte);
            rest = &rest[length..];
        }
        Ok(String::from_utf8_lossy(&bytes).into_owned())
    }

    /// Skips to just after the first `close` that is inside no other bracket.
    pub(super) fn skip_through(&mut self, close: u8) -> Result<()> {
        let mut depth = 0usize;
        loop {
            match self.token {
                Token::Mark(b'(' | b'[' | b'{') => depth += 1,
                Token::Mark(b')' | b']' | b'}') if depth > 0 => depth -= 1,
                Token::Mark(b')' | b']' | b'}') | Token::End => {
                    return Err(self.expected(&format!("`{}`", char::from(close))));
                }
                _ => {}
            }
            let is_done = depth == 0 && self.is_at(close);
            self.advance()?;
            if is_done {
                return Ok(());
            }
        }
    }
}
