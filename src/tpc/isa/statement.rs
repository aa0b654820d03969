//! One instruction as it is written, before any table has been consulted.

use std::fmt;
use std::ops::Range;

use smallvec::SmallVec;

use super::literal::{self, literal_length};
use super::{Compare, DataType, Fault, Instruction, Operand, Reg};

/// No instruction has this many operands and switches.
const MAX_ITEMS: usize = 40;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Value<'a> {
    Reg(Reg),
    /// A predicate after `!`.
    Not(Reg),
    Imm(i64),
    Mask(u8),
    Compare(Compare),
    /// A switch, a named register or a label.
    Word(&'a str),
    /// `switch=value`.
    Setting(&'a str, &'a str),
}

impl<'a> From<&'a Operand> for Value<'a> {
    fn from(operand: &'a Operand) -> Value<'a> {
        match operand {
            Operand::Reg(reg) => Value::Reg(*reg),
            Operand::Imm(value) => Value::Imm(*value),
            Operand::Mask(mask) => Value::Mask(*mask),
            Operand::Label(name) | Operand::Named(name) => Value::Word(name),
            Operand::Compare(compare) => Value::Compare(*compare),
        }
    }
}

impl Value<'_> {
    /// Whether this is a way to write `operand`.
    pub(super) fn spells(self, operand: &Operand) -> bool {
        match (self, operand) {
            (Value::Word(word), Operand::Named(name)) => word.eq_ignore_ascii_case(name),
            _ => self == Value::from(operand),
        }
    }
}

impl fmt::Display for Value<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            Value::Reg(reg) => reg.fmt(f),
            Value::Not(reg) => write!(f, "!{reg}"),
            Value::Imm(value) => value.fmt(f),
            Value::Mask(mask) => Operand::Mask(mask).fmt(f),
            Value::Compare(compare) => f.write_str(compare.symbol()),
            Value::Word(word) => f.write_str(word),
            Value::Setting(key, value) => write!(f, "{key}={value}"),
        }
    }
}

/// An operand, a switch or a predicate, and where it stands in the text.
#[derive(Clone, Debug)]
pub(super) struct Item<'a> {
    pub(super) value: Value<'a>,
    pub(super) at: Range<usize>,
}

#[derive(Debug, Default)]
pub(crate) struct Statement<'a> {
    /// The mnemonic with any suffixes.
    pub(super) head: &'a str,
    /// The type, if it is not a suffix of `head`.
    pub(super) data_type: Option<DataType>,
    pub(super) items: SmallVec<[Item<'a>; 12]>,
    pub(crate) at: Range<usize>,
}

impl<'a> Statement<'a> {
    pub(super) fn of(instruction: &'a Instruction) -> Statement<'a> {
        let mut statement = Statement {
            head: &instruction.mnemonic,
            data_type: instruction.data_type,
            ..Statement::default()
        };
        let mut push = |value| statement.items.push(Item { value, at: 0..0 });
        for (word, value) in instruction.switches.iter().filter_map(|switch| switch.spelling()) {
            push(value.map_or(Value::Word(word), |value| Value::Setting(word, value)));
        }
        instruction.operands.iter().for_each(|operand| push(operand.into()));
        if let Some(predicate) = instruction.predicate {
            push(if predicate.negated { Value::Not } else { Value::Reg }(predicate.reg));
        }
        statement
    }

    /// Whether it is this mnemonic and nothing else.
    pub(crate) fn is_only(&self, mnemonic: &str) -> bool {
        self.items.is_empty() && self.head.eq_ignore_ascii_case(mnemonic)
    }

    pub(super) fn head_at(&self) -> Range<usize> {
        self.at.start..(self.at.start + self.head.len()).min(self.at.end)
    }
}

fn is_word_byte(byte: u8) -> bool {
    const TABLE: [bool; 256] = {
        let mut table = [false; 256];
        let mut byte = 0u8;
        while byte < 128 {
            table[byte as usize] =
                byte.is_ascii_alphanumeric() || matches!(byte, b'_' | b'.' | b'$');
            byte += 1;
        }
        table
    };
    TABLE[usize::from(byte)]
}

/// A position in assembly text.
#[derive(Clone, Debug)]
pub(crate) struct Cursor<'a> {
    text: &'a str,
    pub(crate) at: usize,
}

impl<'a> Cursor<'a> {
    pub(crate) fn new(text: &'a str) -> Cursor<'a> {
        Cursor { text, at: 0 }
    }

    #[inline]
    pub(crate) fn rest(&self) -> &'a [u8] {
        &self.text.as_bytes()[self.at..]
    }

    #[inline]
    fn peek(&self) -> Option<u8> {
        self.text.as_bytes().get(self.at).copied()
    }

    #[inline]
    pub(crate) fn eat(&mut self, byte: u8) -> bool {
        let found = self.peek() == Some(byte);
        self.at += usize::from(found);
        found
    }

    /// Moves past `length` bytes, which must end on a character boundary.
    #[inline]
    pub(crate) fn take(&mut self, length: usize) -> &'a str {
        self.at += length;
        &self.text[self.at - length..self.at]
    }

    /// The text up to the end of the line.
    pub(crate) fn line(&mut self) -> &'a str {
        self.take(memchr::memchr(b'\n', self.rest()).unwrap_or(self.rest().len()))
    }

    /// A mnemonic, name or label; empty if there is none here.
    #[inline]
    pub(crate) fn word(&mut self) -> &'a str {
        self.take(self.rest().iter().take_while(|&&byte| is_word_byte(byte)).count())
    }

    /// Skips blanks and comments, but no line break outside `/* */`.
    #[inline(always)]
    pub(crate) fn skip_blanks(&mut self) -> Result<(), Fault> {
        self.eat(b' ');
        match self.peek() {
            Some(b' ' | b'\t' | b'\x0b' | b'\x0c' | b'/') => self.skip_blanks_and_comments(),
            _ => Ok(()),
        }
    }

    fn skip_blanks_and_comments(&mut self) -> Result<(), Fault> {
        loop {
            match self.rest() {
                [b' ' | b'\t' | b'\x0b' | b'\x0c', ..] => self.at += 1,
                [b'/', b'/', ..] => drop(self.line()),
                [b'/', b'*', comment @ ..] => match memchr::memmem::find(comment, b"*/") {
                    Some(length) => self.at += length + 4,
                    None => return Err(Fault::at(self.at..self.at + 2, "this comment has no end")),
                },
                _ => return Ok(()),
            }
        }
    }

    #[inline]
    pub(crate) fn at_statement_end(&self) -> bool {
        matches!(self.rest(), [] | [b'\n' | b';' | b'}', ..] | [b'|', b'|', ..])
    }

    /// A fault that says what should stand here, and what does.
    pub(crate) fn expected(&self, what: &str) -> Fault {
        match self.text[self.at..].chars().next().filter(|&found| found != '\n') {
            Some(found) => Fault::at(
                self.at..self.at + found.len_utf8(),
                format!("expected {what}, found `{}`", found.escape_debug()),
            ),
            None => Fault::at(self.at..self.at, format!("expected {what} before the line ends")),
        }
    }

    /// Reads what follows the mnemonic `head`, which the cursor has just passed, into `statement`.
    pub(crate) fn statement(
        &mut self,
        head: &'a str,
        statement: &mut Statement<'a>,
    ) -> Result<(), Fault> {
        statement.head = head;
        statement.at = self.at - head.len()..self.at;
        statement.items.clear();
        loop {
            self.skip_blanks()?;
            if self.at_statement_end() {
                return Ok(());
            }
            if !statement.items.is_empty() && self.eat(b',') {
                self.skip_blanks()?;
            }
            let start = self.at;
            let value = match self.eat_register() {
                Some(reg) => Value::Reg(reg),
                None => self.item()?,
            };
            if statement.items.len() == MAX_ITEMS {
                return Err(Fault::at(start..self.at, "too many operands"));
            }
            statement.items.push(Item { value, at: start..self.at });
            statement.at.end = self.at;
        }
    }

    /// Takes a register, as most operands are, if one is next.
    #[inline]
    fn eat_register(&mut self) -> Option<Reg> {
        let (reg, length) = Reg::parse_prefix(self.rest())?;
        if self.rest().get(length).is_some_and(|&next| is_word_byte(next)) {
            return None;
        }
        self.at += length;
        Some(reg)
    }

    pub(super) fn item(&mut self) -> Result<Value<'a>, Fault> {
        let (compare, length) = match self.rest() {
            [b'=', b'=', ..] => (Compare::Eq, 2),
            [b'!', b'=', ..] => (Compare::Ne, 2),
            [b'<', b'=', ..] => (Compare::Le, 2),
            [b'>', b'=', ..] => (Compare::Ge, 2),
            [b'<', ..] => (Compare::Lt, 1),
            [b'>', ..] => (Compare::Gt, 1),
            [b'!', ..] => return self.negated(),
            [b'0'..=b'9' | b'+' | b'-', ..] | [b'.', b'0'..=b'9', ..] => {
                return self.number(literal::plain).map(Value::Imm);
            }
            _ => return self.named(),
        };
        self.at += length;
        Ok(Value::Compare(compare))
    }

    fn negated(&mut self) -> Result<Value<'a>, Fault> {
        let start = self.at;
        self.at += 1;
        self.skip_blanks()?;
        self.eat(b'%');
        let reg = Reg::parse(self.word());
        reg.map(Value::Not)
            .ok_or_else(|| Fault::at(start..self.at, "expected a predicate after `!`"))
    }

    fn number(&mut self, read: impl Fn(&str, bool) -> Result<i64, String>) -> Result<i64, Fault> {
        let start = self.at;
        let negative = self.eat(b'-');
        if negative || self.eat(b'+') {
            self.skip_blanks()?;
        }
        match self.take(literal_length(self.rest())) {
            "" => Err(self.expected("a number")),
            text => read(text, negative).map_err(|cause| Fault::at(start..self.at, cause)),
        }
    }

    fn named(&mut self) -> Result<Value<'a>, Fault> {
        if let Some((kind, length)) = literal::type_prefix(self.rest()) {
            self.at += length;
            return self
                .number(|text, negative| literal::prefixed(kind, text, negative))
                .map(Value::Imm);
        }
        self.eat(b'%');
        let word = self.word();
        if word.is_empty() {
            return Err(self.expected("an operand"));
        }
        if let Some(reg) = Reg::parse(word) {
            return Ok(Value::Reg(reg));
        }
        let at = self.at - word.len()..self.at;
        if let [b'b' | b'B', digits @ ..] = word.as_bytes()
            && digits.len() > 1
            && digits.iter().all(|digit| matches!(digit, b'0' | b'1'))
        {
            if digits.len() != 5 {
                return Err(Fault::at(at, "a dimension mask has five digits"));
            }
            return Ok(Value::Mask(digits.iter().fold(0, |mask, digit| mask << 1 | digit & 1)));
        }
        self.skip_blanks()?;
        if self.rest().starts_with(b"==") || !self.eat(b'=') {
            self.at = at.end;
            return Ok(Value::Word(word));
        }
        self.skip_blanks()?;
        match self.word() {
            "" => Err(self.expected("the value of the switch")),
            value => Ok(Value::Setting(word, value)),
        }
    }
}
