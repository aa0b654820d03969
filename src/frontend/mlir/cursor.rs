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

/// For each byte, whether it is a letter, a digit or one of `others`.
const fn letters_digits_and(others: &[u8]) -> [bool; 256] {
    let (mut table, mut byte) = ([false; 256], 0);
    while byte < 128 {
        table[byte] = (byte as u8).is_ascii_alphanumeric();
        byte += 1;
    }
    let mut place = 0;
    while place < others.len() {
        table[others[place] as usize] = true;
        place += 1;
    }
    table
}

static WORD_BYTES: [bool; 256] = letters_digits_and(b"_.$");
static NAME_BYTES: [bool; 256] = letters_digits_and(b"_.$-");

fn is_in_word(byte: u8) -> bool {
    WORD_BYTES[usize::from(byte)]
}

/// An integer type as it is written, such as `si16`.
pub(super) struct IntegerType {
    /// `None` for a signless one.
    pub(super) is_signed: Option<bool>,
    pub(super) width: u32,
}

impl<'a> Cursor<'a> {
    pub(super) fn new(file: &'a SourceFile) -> Cursor<'a> {
        let mut cursor = Cursor { file, text: &file.text, at: 0, last_end: 0 };
        cursor.advance(0);
        cursor
    }

    #[inline]
    fn byte(&self, ahead: usize) -> u8 {
        self.text.as_bytes().get(self.at + ahead).copied().unwrap_or(0)
    }

    /// The next byte; zero at the end.
    #[inline]
    pub(super) fn peek(&self) -> u8 {
        self.byte(0)
    }

    pub(super) fn is_at_end(&self) -> bool {
        self.at >= self.text.len()
    }

    pub(super) fn rest(&self) -> &'a str {
        &self.text[self.at..]
    }

    #[inline]
    fn take(&mut self, length: usize) -> &'a str {
        let taken = &self.text[self.at..self.at + length];
        self.advance(length);
        taken
    }

    /// Moves past some bytes, and past the white space and comments after them.
    #[inline(always)]
    fn advance(&mut self, length: usize) {
        self.last_end = self.at + length;
        self.at = self.last_end + usize::from(self.byte(length) == b' ');
        if matches!(self.peek(), 0..=b' ' | b'/' | 0xc2) {
            self.skip_blanks();
        }
    }

    fn skip_blanks(&mut self) {
        loop {
            match self.peek() {
                b' ' | b'\n' | b'\t' | b'\x0c' => self.at += 1,
                b'/' if self.byte(1) == b'/' => {
                    self.at += self.rest().find('\n').unwrap_or(self.rest().len());
                }
                0xc2 if self.byte(1) == 0xa0 => self.at += 2,
                _ => return,
            }
        }
    }

    /// Where the run of wanted bytes ends that starts `from` bytes ahead.
    #[inline]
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
    #[inline]
    pub(super) fn since(&self, start: usize) -> Span {
        self.file.span(start..self.last_end.max(start))
    }

    /// Takes punctuation, if it is next.
    #[inline(always)]
    pub(super) fn eat(&mut self, mark: &str) -> bool {
        let is_next = (0..).zip(mark.bytes()).all(|(ahead, byte)| self.byte(ahead) == byte);
        if is_next {
            self.advance(mark.len());
        }
        is_next
    }

    #[inline(always)]
    pub(super) fn expect(&mut self, mark: &str) -> Result<()> {
        if self.eat(mark) { Ok(()) } else { Err(self.expected_text(mark)) }
    }

    /// The identifier that is next; empty if there is none.
    pub(super) fn peek_word(&self) -> &'a str {
        &self.rest()[..self.word_length()]
    }

    #[inline]
    fn word_length(&self) -> usize {
        let starts_one = self.peek().is_ascii_alphabetic() || self.peek() == b'_';
        if starts_one { self.run(1, is_in_word) } else { 0 }
    }

    #[inline]
    pub(super) fn eat_word(&mut self, word: &str) -> bool {
        self.peek() == word.as_bytes()[0] && !is_in_word(self.byte(word.len())) && self.eat(word)
    }

    /// Takes an integer type of up to nine digits, if one is next.
    #[inline]
    pub(super) fn eat_integer_type(&mut self) -> Option<IntegerType> {
        let rest = self.text.as_bytes().get(self.at..)?;
        let (is_signed, mut digits) = match rest {
            [b'i', digits @ ..] => (None, digits),
            [sign @ (b'u' | b's'), b'i', digits @ ..] => (Some(*sign == b's'), digits),
            _ => return None,
        };
        let (first_digit, mut width) = (rest.len() - digits.len(), 0u32);
        while let [digit @ b'0'..=b'9', more @ ..] = digits {
            (width, digits) = (width.wrapping_mul(10).wrapping_add((digit - b'0').into()), more);
        }
        let length = rest.len() - digits.len();
        if !(1..=9).contains(&(length - first_digit)) || is_in_word(self.byte(length)) {
            return None;
        }
        self.advance(length);
        Some(IntegerType { is_signed, width })
    }

    pub(super) fn expect_word(&mut self, word: &str) -> Result<()> {
        if self.eat_word(word) { Ok(()) } else { Err(self.expected_text(word)) }
    }

    #[inline]
    pub(super) fn word(&mut self, what: &str) -> Result<&'a str> {
        match self.word_length() {
            0 => Err(self.expected(what)),
            length => Ok(self.take(length)),
        }
    }

    /// The name after `%`, `!`, `#`, `^` or `@`.
    #[inline(always)]
    pub(super) fn name_after(&mut self, sigil: u8, what: &str) -> Result<&'a str> {
        let length = self.run(1, |byte| NAME_BYTES[usize::from(byte)]);
        if self.peek() != sigil || length == 1 {
            return Err(self.expected(what));
        }
        self.at += 1;
        Ok(self.take(length - 1))
    }

    /// `@name` or `@"name"`.
    pub(super) fn symbol(&mut self) -> Result<Cow<'a, str>> {
        if self.peek() == b'@' && self.byte(1) == b'"' {
            self.take(1);
            return self.string();
        }
        self.name_after(b'@', "a symbol such as `@name`").map(Cow::from)
    }

    #[inline]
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
    fn expected_text(&self, text: &str) -> Error {
        self.expected(&format!("`{text}`"))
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
