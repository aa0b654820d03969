//! Typed values, as `eval --input` reads and prints them: `bits[8]:1; (2, [3, 4]); -0.25`.

use itertools::Itertools;
use num_bigint::BigInt;
use num_integer::Integer;

use super::row::Row;
use crate::ir::{Port, Shape, Simulator};
use crate::limits::with_stack;
use crate::num::{Bits, NumberFault, parse_number};
use crate::source::{Error, Result, SourceFile};

/// The greatest power of ten that a decimal value may be written with.
const LARGEST_EXPONENT: u32 = 10_000;

/// A value for each input. Those of no bits, such as tokens, may all be left out.
pub(crate) fn read_values(file: &SourceFile, simulator: &Simulator) -> Result<Row> {
    let clocks: Vec<_> = simulator.clocks().map(|port| port.node).collect();
    let all = simulator.design().top_module().inputs().filter(|port| !clocks.contains(&port.node));
    let count = file.text.split(';').filter(|value| !value.trim().is_empty()).count();
    let ports: Vec<&Port> =
        if count == all.clone().count() { all.collect() } else { simulator.inputs().collect() };
    let mut reader = Reader { file, at: 0 };
    let mut inputs = Vec::new();
    let names = || format!("the inputs are: {}", ports.iter().map(|port| &port.name).join(", "));
    for port in &ports {
        if reader.rest().is_empty() {
            return Err(reader.error(format!("no value for `{}`", port.name)).with_note(names()));
        }
        let value = reader.read_value(&port.shape);
        inputs.push(
            value.map_err(|error| error.with_note(format!("in the value of `{}`", port.name)))?,
        );
        if !reader.eat(";") && !reader.eat(",") && !reader.rest().is_empty() {
            return Err(reader.error("expected `;` between values"));
        }
    }
    if !reader.rest().is_empty() {
        return Err(reader.error("more values than inputs").with_note(names()));
    }
    inputs.retain(|value| value.width() > 0);
    Ok(Row { inputs, expected: Vec::new(), span: file.span(0..file.text.len()) })
}

/// Appends a line for each output, with its name if there are several.
pub(crate) fn write_values(out: &mut String, simulator: &Simulator, outputs: &[Bits]) {
    let ports = simulator.design().top_module().outputs();
    let (is_named, empty) = (ports.clone().count() > 1, Bits::zero(0));
    let mut outputs = outputs.iter();
    for port in ports {
        let value = if port.width > 0 { outputs.next() } else { None };
        if is_named {
            out.extend([&port.name, " = "]);
        }
        out.extend([&port.shape.format(value.unwrap_or(&empty)), "\n"]);
    }
}

struct Reader<'a> {
    file: &'a SourceFile,
    at: usize,
}

impl<'a> Reader<'a> {
    /// The text that is left, from the next word on.
    fn rest(&mut self) -> &'a str {
        let rest = self.file.text[self.at..].trim_start();
        self.at = self.file.text.len() - rest.len();
        rest
    }

    fn error(&self, message: impl Into<String>) -> Error {
        self.file.error(self.at..self.at + 1, message)
    }

    fn eat(&mut self, text: &str) -> bool {
        let found = self.rest().starts_with(text);
        self.at += if found { text.len() } else { 0 };
        found
    }

    fn expect(&mut self, text: &str) -> Result<()> {
        if self.eat(text) { Ok(()) } else { Err(self.error(format!("expected `{text}`"))) }
    }

    /// Reads a word with `parse`, whose failure is a message.
    fn read_word<T>(&mut self, parse: impl FnOnce(&str) -> Result<T, String>) -> Result<T> {
        let is_end = |next: char| !next.is_ascii_alphanumeric() && !"_.+-".contains(next);
        let word = self.rest().split(is_end).next().unwrap_or_default();
        let place = self.at..self.at + word.len();
        self.at = place.end;
        parse(word).map_err(|message| self.file.error(place, message))
    }

    fn read_value(&mut self, shape: &Shape) -> Result<Bits> {
        let width = shape.width();
        // Any value may be given as its bits.
        if self.eat("bits[") {
            self.read_word(|stated| match stated.parse::<u32>() {
                Ok(stated) if width == stated => Ok(()),
                _ => Err(format!("expected a width of {width}")),
            })?;
            self.expect("]")?;
            self.expect(":")?;
            return self.read_word(|word| parse_pattern(word, width));
        }
        match *shape {
            Shape::Token => self.expect("token").map(|()| Bits::zero(0)),
            Shape::Bits(_) => self.read_word(|word| parse_pattern(word, width)),
            Shape::Number { signed, scale, .. } => {
                self.read_word(|word| parse_decimal(word, width, signed, scale))
            }
            Shape::Float32 => self
                .read_float(32, |word| word.parse().ok().map(|value: f32| value.to_bits().into())),
            Shape::Float64 => self.read_float(64, |word| word.parse().ok().map(f64::to_bits)),
            Shape::Tuple(ref elements) => {
                Ok(Bits::concat(&self.read_list(["(", ")"], elements.iter())?))
            }
            Shape::Array(ref element, count) => {
                let elements =
                    self.read_list(["[", "]"], std::iter::repeat_n(&**element, count as usize))?;
                Ok(Bits::concat(elements.iter().rev()))
            }
        }
    }

    fn read_float(&mut self, width: u32, parse: fn(&str) -> Option<u64>) -> Result<Bits> {
        self.read_word(|word| match parse(word) {
            Some(bits) => Ok(Bits::from_u64(width, bits)),
            None if is_pattern(word) => parse_pattern(word, width),
            None => Err("expected a floating-point number".to_owned()),
        })
    }

    /// Elements in these brackets, or in C's braces.
    fn read_list<'s>(
        &mut self,
        [open, close]: [&str; 2],
        shapes: impl ExactSizeIterator<Item = &'s Shape>,
    ) -> Result<Vec<Bits>> {
        let close = if self.eat("{") { "}" } else { self.expect(open).map(|()| close)? };
        let expected = format!("expected {} elements", shapes.len());
        let mut values = Vec::new();
        for shape in shapes {
            if self.rest().starts_with(close) {
                return Err(self.error(expected));
            }
            values.push(with_stack(|| self.read_value(shape))?);
            if !self.rest().starts_with(close) {
                self.expect(",")?;
            }
        }
        if self.eat(close) { Ok(values) } else { Err(self.error(expected)) }
    }
}

fn is_pattern(word: &str) -> bool {
    ["0x", "0X", "0b", "0B"].iter().any(|prefix| word.starts_with(prefix))
}

/// An integer in any base, signed or not, as long as its bits fit.
fn parse_pattern(word: &str, width: u32) -> Result<Bits, String> {
    parse_number(word, width).map_err(|fault: NumberFault| fault.describe(word, width))
}

/// A decimal value, to the nearest step of the type; or in hexadecimal or binary, its bits.
fn parse_decimal(word: &str, width: u32, signed: bool, scale: u32) -> Result<Bits, String> {
    match word {
        "true" | "false" if scale == 0 => {
            return Ok(Bits::from_u64(width, (word == "true").into()));
        }
        _ if is_pattern(word.trim_start_matches('-')) => return parse_pattern(word, width),
        _ => {}
    }
    let (numerator, denominator) = parse_fraction(word).ok_or("expected a number")?;
    if scale == 0 && !numerator.is_multiple_of(&denominator) {
        return Err("expected a whole number".to_owned());
    }
    let steps = ((numerator << (scale + 1)) + &denominator).div_floor(&(denominator * 2));
    let (least, greatest) = if signed {
        (Bits::signed_min(width), Bits::signed_max(width))
    } else {
        (Bits::zero(width), Bits::ones(width))
    };
    if steps < least.to_bigint() || steps > greatest.to_biguint().into() {
        let [least, greatest] =
            [least, greatest].map(|end| Shape::Number { width, signed, scale }.format(&end));
        return Err(format!("{word} is outside the range from {least} to {greatest}"));
    }
    Ok(Bits::from_bigint(width, &steps))
}

/// The exact value of text such as `-1.5e-3`, as a numerator and a denominator.
fn parse_fraction(word: &str) -> Option<(BigInt, BigInt)> {
    let (mantissa, exponent) = word.split_once(['e', 'E']).unwrap_or((word, "0"));
    let (whole, decimals) = mantissa.split_once('.').unwrap_or((mantissa, ""));
    let exponent: i32 =
        exponent.parse().ok().filter(|power: &i32| power.unsigned_abs() <= LARGEST_EXPONENT)?;
    if !decimals.bytes().all(|digit| digit.is_ascii_digit()) {
        return None;
    }
    let digits: BigInt = format!("{whole}{decimals}").parse().ok()?;
    let ten_to = |power: i32| BigInt::from(10).pow(power.max(0).unsigned_abs());
    let power = exponent - decimals.len() as i32;
    Some((digits * ten_to(power), ten_to(-power)))
}
