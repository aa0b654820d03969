//! A position in the text. MLIR has no fixed tokens (`4xi8` is three), so the parser asks for
//! what it expects.

use std::borrow::Cow;

use crate::source::{Error, Result, SourceFile, Span};

pub(super) struct Cursor<'a> {
    file: &'a SourceFile,
    text: &'a str,
    /// Always past white space and comments.
    at: usize,
    /// Where the last thing that was taken ends.
    last_end: usize,
}

fn is_in_word(byte: u8) -> bool {
    byte.is_ascii_alphanumeric() || matches!(byte, b'_' | b'.' | b'$')
}

impl<'a> Cursor<'a> {
    pub(super) fn new(file: &'a SourceFile) -> Cursor<'a> {
        let mut cursor = Cursor { file, text: &file.text, at: 0, last_end: 0 };
        cursor.take(0);
        cursor
    }

    fn byte(&self, ahead: usize) -> u8 {
        self.text.as_bytes().get(self.at + ahead).copied().unwrap_or(0)
    }

    /// The next byte; zero at the end.
    pub(super) fn peek(&self) -> u8 {
        self.byte(0)
    }

    pub(super) fn is_at_end(&self) -> bool {
        self.at >= self.text.len()
    }

    pub(super) fn rest(&self) -> &'a str {
        &self.text[self.at..]
    }

    fn take(&mut self, length: usize) -> &'a str {
        let start = self.at;
        self.at += length;
        self.last_end = self.at;
        loop {
            match self.peek() {
                b' ' | b'\n' | b'\t' | b'\x0c' => self.at += 1,
                b'/' if self.byte(1) == b'/' => {
                    self.at += self.rest().find('\n').unwrap_or(self.rest().len());
                }
                0xc2 if self.byte(1) == 0xa0 => self.at += 2,
                _ => return &self.text[start..self.last_end],
            }
        }
    }

    /// Where the run of wanted bytes ends that starts `from` bytes ahead.
    fn run(&self, from: usize, is_wanted: impl Fn(u8) -> bool) -> usize {
        let rest = self.text.as_bytes().get(self.at + from..).unwrap_or_default();
        from + rest.iter().position(|&byte| !is_wanted(byte)).unwrap_or(rest.len())
    }

    pub(super) fn start(&self) -> usize {
        self.at
    }

    /// Goes back to a place that [`Cursor::start`] gave.
    pub(super) fn seek(&mut self, place: usize) {
        (self.at, self.last_end) = (place, place);
    }

    /// The text from `start` to the end of the last thing that was taken.
    pub(super) fn text_since(&self, start: usize) -> &'a str {
        &self.text[start..self.last_end.max(start)]
    }

    /// From `start` to the end of the last thing that was taken.
    pub(super) fn since(&self, start: usize) -> Span {
        self.file.span(start..self.last_end.max(start))
    }

    /// Takes punctuation, if it is next.
    #[inline]
    pub(super) fn eat(&mut self, mark: &str) -> bool {
        let is_next = self.text.as_bytes()[self.at..].starts_with(mark.as_bytes());
        if is_next {
            self.take(mark.len());
        }
        is_next
    }

    #[inline]
    pub(super) fn expect(&mut self, mark: &str) -> Result<()> {
        if self.eat(mark) { Ok(()) } else { Err(self.expected(&format!("`{mark}`"))) }
    }

    /// The identifier that is next; empty if there is none.
    pub(super) fn peek_word(&self) -> &'a str {
        let starts_one = self.peek().is_ascii_alphabetic() || self.peek() == b'_';
        &self.rest()[..if starts_one { self.run(0, is_in_word) } else { 0 }]
    }

    pub(super) fn eat_word(&mut self, word: &str) -> bool {
        self.peek() == word.as_bytes()[0] && self.peek_word() == word && self.eat(word)
    }

    pub(super) fn expect_word(&mut self, word: &str) -> Result<()> {
        if self.eat_word(word) { Ok(()) } else { Err(self.expected(&format!("`{word}`"))) }
    }

    pub(super) fn word(&mut self, what: &str) -> Result<&'a str> {
        match self.peek_word().len() {
            0 => Err(self.expected(what)),
            length => Ok(self.take(length)),
        }
    }

    /// The name after `%`, `!`, `#`, `^` or `@`.
    pub(super) fn name_after(&mut self, sigil: u8, what: &str) -> Result<&'a str> {
        match self.run(1, |byte| is_in_word(byte) || byte == b'-') {
            length if self.peek() == sigil && length > 1 => Ok(&self.take(length)[1..]),
            _ => Err(self.expected(what)),
        }
    }

    /// `@name` or `@"name"`.
    pub(super) fn symbol(&mut self) -> Result<Cow<'a, str>> {
        if self.peek() == b'@' && self.byte(1) == b'"' {
            self.take(1);
            return self.string();
        }
        self.name_after(b'@', "a symbol such as `@name`").map(Cow::from)
    }

    pub(super) fn word_or_string(&mut self, what: &str) -> Result<Cow<'a, str>> {
        if self.peek() == b'"' { self.string() } else { self.word(what).map(Cow::from) }
    }

    /// Decimal digits, as a number.
    pub(super) fn count(&mut self) -> Result<u64> {
        let (start, length) = (self.at, self.run(0, |byte| byte.is_ascii_digit()));
        if length == 0 {
            return Err(self.expected("a number"));
        }
        let number = self.take(length).parse();
        number.map_err(|_| Error::at(self.since(start), "the number is too large"))
    }

    /// An integer or a real number, as it is written.
    pub(super) fn number(&mut self) -> Result<&'a str> {
        let sign = usize::from(self.peek() == b'-');
        if !self.byte(sign).is_ascii_digit() {
            return Err(self.expected("a number"));
        }
        let mut length = self.run(sign, is_in_word);
        if matches!((self.byte(length - 1), self.byte(length)), (b'e' | b'E', b'+' | b'-')) {
            length = self.run(length + 1, is_in_word);
        }
        Ok(self.take(length))
    }

    pub(super) fn string(&mut self) -> Result<Cow<'a, str>> {
        if self.peek() != b'"' {
            return Err(self.expected("a string"));
        }
        let plain = self.run(1, |byte| !matches!(byte, b'"' | b'\\' | b'\n'));
        if self.byte(plain) == b'"' {
            return Ok(self.take(plain + 1)[1..plain].into());
        }
        let (mut bytes, mut at) = (Vec::new(), 1);
        let digit = |byte: u8| char::from(byte).to_digit(16);
        while self.byte(at) != b'"' {
            let (byte, length) = match (self.byte(at), self.byte(at + 1)) {
                (b'\n' | 0, _) => {
                    return Err(self.file.error(self.at..self.at + 1, "this string never ends"));
                }
                (b'\\', b'n') => (b'\n', 2),
                (b'\\', b't') => (b'\t', 2),
                (b'\\', escaped @ (b'"' | b'\\')) => (escaped, 2),
                (b'\\', high) => match digit(high).zip(digit(self.byte(at + 2))) {
                    Some((high, low)) => ((high * 16 + low) as u8, 3),
                    None => {
                        let start = self.at + at;
                        return Err(self.file.error(start..start + 1, "unknown escape"));
                    }
                },
                (byte, _) => (byte, 1),
            };
            bytes.push(byte);
            at += length;
        }
        self.take(at + 1);
        Ok(String::from_utf8_lossy(&bytes).into_owned().into())
    }

    /// Skips a string, a word, a mark, or brackets with all that they hold.
    pub(super) fn skip_item(&mut self) -> Result<()> {
        let (start, mut depth) = (self.at, 0usize);
        loop {
            let length = match self.peek() {
                _ if self.is_at_end() => {
                    return Err(self
                        .file
                        .error(start..self.at.min(start + 1), "this is never closed"));
                }
                b'"' => self.string().map(|_| 0)?,
                b'-' if self.byte(1) == b'>' => 2,
                b'(' | b'[' | b'{' | b'<' => {
                    depth += 1;
                    1
                }
                b')' | b']' | b'}' | b'>' => {
                    depth = depth.checked_sub(1).ok_or_else(|| self.expected("an operation"))?;
                    1
                }
                byte if is_in_word(byte) => self.run(0, is_in_word),
                _ => self.rest().chars().next().map_or(0, char::len_utf8),
            };
            if length > 0 {
                self.take(length);
            }
            if depth == 0 {
                return Ok(());
            }
        }
    }

    /// Skips to the end of the line, and on while a bracket is open.
    pub(super) fn skip_line(&mut self) -> Result<()> {
        while !self.is_at_end()
            && self.peek() != b'}'
            && !self.text[self.last_end..self.at].contains('\n')
        {
            self.skip_item()?;
        }
        Ok(())
    }

    #[cold]
    pub(super) fn expected(&self, what: &str) -> Error {
        let Some(first) = self.rest().chars().next() else {
            let message = format!("expected {what}, but the file ends");
            return self.file.error(self.last_end..self.last_end, message);
        };
        let length = self.run(first.len_utf8(), is_in_word).min(40);
        let found = self.rest()[..length].escape_debug();
        self.file.error(self.at..self.at + length, format!("expected {what}, found `{found}`"))
    }
}
