//! Checks the arguments of `printf` against its format, `%r %R %k %K` included.

use super::Checker;
use crate::c::tree::{ExprId, ExprKind};
use crate::c::types::{FixedRank, IntKind, Type};
use crate::source::{Error, Result, Span};

/// What a conversion prints.
#[derive(Clone, Copy)]
enum Expected {
    Integer { width: u32 },
    Fixed { rank: FixedRank, signed: bool },
    Float,
    String,
    Pointer,
}

impl Expected {
    fn accepts(self, ty: &Type) -> bool {
        match (self, ty) {
            (Expected::Integer { width }, Type::Bool) => width == 32,
            // Only standard types are promoted when passed.
            (Expected::Integer { width }, Type::Int(int)) => {
                width == if int.kind == IntKind::Standard { int.width.max(32) } else { int.width }
            }
            (Expected::Fixed { rank, signed }, Type::Fixed(fixed)) => {
                fixed.rank == rank && fixed.format.is_signed() == signed
            }
            (Expected::String, Type::Pointer(pointee)) => {
                matches!(pointee.ty, Type::Int(int) if int.width == 8)
            }
            (Expected::Float, Type::Float(_)) | (Expected::Pointer, Type::Pointer(_)) => true,
            _ => false,
        }
    }

    fn describe(self) -> String {
        match self {
            Expected::Integer { width } => format!("an integer of {width} bits"),
            Expected::Fixed { rank, signed } => {
                format!("`{}{}`", if signed { "" } else { "unsigned " }, rank.spelling())
            }
            Expected::Float => "`double`".into(),
            Expected::String => "a string".into(),
            Expected::Pointer => "a pointer".into(),
        }
    }
}

/// The conversion that prints a fixed-point type.
fn advice(ty: &Type) -> String {
    let Type::Fixed(fixed) = ty else { return String::new() };
    let (length, letter) = fixed.rank.suffix().split_at(fixed.rank.suffix().len() - 1);
    format!(
        "; use `%{length}{}`",
        if fixed.format.is_signed() { letter.to_owned() } else { letter.to_uppercase() }
    )
}

impl Checker<'_> {
    pub(super) fn check_format(&mut self, arguments: &[ExprId], span: Span) -> Result<()> {
        let (&format, values) = arguments
            .split_first()
            .filter(|(format, _)| Expected::String.accepts(self.ty(**format)))
            .ok_or_else(|| Error::at(span, "the first argument of `printf` must be a string"))?;
        let Some(text) = self.literal_text(format) else { return Ok(()) };
        let (mut rest, mut values, format_span) = (text.as_str(), values.iter(), self.span(format));
        while let Some((_, after)) = rest.split_once('%') {
            let modifiers =
                after.trim_start_matches(|c: char| c.is_ascii_digit() || "-+ #.*'".contains(c));
            let mut tail = modifiers.trim_start_matches(['h', 'l', 'L', 'j', 'z', 't']).chars();
            let length = &modifiers[..modifiers.len() - tail.as_str().len()];
            let letter = tail.next();
            rest = tail.as_str();
            let conversion = &after[..after.len() - rest.len()];
            if conversion == "%" {
                continue;
            }
            let Some(expected) = letter.and_then(|letter| self.expected_argument(length, letter))
            else {
                self.warn(
                    format_span,
                    format!(
                        "`%{}` is not a conversion that `printf` knows",
                        conversion.escape_debug()
                    ),
                );
                return Ok(());
            };
            for expected in
                conversion.matches('*').map(|_| Expected::Integer { width: 32 }).chain([expected])
            {
                let Some(&value) = values.next() else {
                    self.warn(format_span, format!("`%{conversion}` has no argument"));
                    return Ok(());
                };
                let ty = self.ty(value);
                if !expected.accepts(ty) {
                    let message = format!(
                        "`%{conversion}` prints {}, but this is `{ty}`{}",
                        expected.describe(),
                        advice(ty)
                    );
                    self.warn(self.span(value), message);
                }
            }
        }
        if let Some(&extra) = values.next() {
            self.warn(self.span(extra), "the format has no conversion for this argument".into());
        }
        Ok(())
    }

    /// The text of an argument that is a string literal.
    fn literal_text(&self, mut expr: ExprId) -> Option<String> {
        loop {
            match self.unit[expr].kind {
                ExprKind::Decay(inner) | ExprKind::Temporary(inner) => expr = inner,
                ExprKind::String(ref bytes) => {
                    return Some(
                        String::from_utf8_lossy(bytes.split(|&byte| byte == 0).next()?)
                            .into_owned(),
                    );
                }
                _ => return None,
            }
        }
    }

    fn expected_argument(&self, length: &str, letter: char) -> Option<Expected> {
        Some(match (letter, length) {
            ('r' | 'R' | 'k' | 'K', _) => {
                let suffix = format!("{length}{}", letter.to_ascii_lowercase());
                Expected::Fixed {
                    rank: FixedRank::ALL.into_iter().find(|rank| rank.suffix() == suffix)?,
                    signed: letter.is_lowercase(),
                }
            }
            ('d' | 'i' | 'u' | 'o' | 'x' | 'X' | 'b', _) => Expected::Integer {
                width: match length {
                    "" | "h" | "hh" => 32,
                    "l" => self.rules.long_width,
                    "ll" => self.rules.long_long_width,
                    "j" | "z" | "t" => 64,
                    _ => return None,
                },
            },
            ('f' | 'F' | 'e' | 'E' | 'g' | 'G' | 'a' | 'A', "" | "l") => Expected::Float,
            ('c', "") => Expected::Integer { width: 32 },
            ('s', "") => Expected::String,
            ('p', "") => Expected::Pointer,
            _ => return None,
        })
    }
}
