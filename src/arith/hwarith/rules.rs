//! The types, and the rules that give the type of each result.

use std::fmt;

/// An integer type: `ui8` or `si8` in MLIR, which is also how it prints.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Type {
    width: u32,
    signed: bool,
}

impl Type {
    /// The integers from 0 to 2^`width` − 1.
    pub const fn unsigned(width: u32) -> Type {
        Type::new(width, false)
    }

    /// The integers from −2^(`width` − 1) to 2^(`width` − 1) − 1.
    pub const fn signed(width: u32) -> Type {
        Type::new(width, true)
    }

    pub(crate) const fn new(width: u32, signed: bool) -> Type {
        Type { width, signed }
    }

    /// The number of bits.
    pub const fn width(self) -> u32 {
        self.width
    }

    /// Whether the top bit is a sign.
    pub const fn is_signed(self) -> bool {
        self.signed
    }

    /// The narrowest type that holds every value of both.
    pub fn common(self, other: Type) -> Type {
        let signed = self.signed || other.signed;
        Type::new(self.width_as(signed).max(other.width_as(signed)), signed)
    }

    /// The width, with room for a sign if one is wanted and there is none.
    fn width_as(self, signed: bool) -> u32 {
        self.width.saturating_add((signed && !self.signed).into())
    }
}

impl fmt::Display for Type {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}i{}", if self.signed { 's' } else { 'u' }, self.width)
    }
}

/// An arithmetic operator.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Operator {
    /// One bit wider than the common type.
    Add,
    /// One bit wider than the common type, and signed.
    Sub,
    /// As wide as both operands together.
    Mul,
    /// As wide as the dividend, and one bit wider if the divisor is signed.
    Div,
    /// The narrower of the dividend and the divisor, with the dividend's sign. C needs it; the
    /// dialect has no such op.
    Rem,
}

impl Operator {
    /// The type that holds every result for operands of these types. Unless its variant says
    /// otherwise, it is signed if either operand is.
    pub fn result_type(self, left: Type, right: Type) -> Type {
        let Type { width: common, signed } = left.common(right);
        match self {
            Operator::Add => Type::new(common.saturating_add(1), signed),
            Operator::Sub => Type::signed(common.saturating_add(1)),
            Operator::Mul => Type::new(left.width.saturating_add(right.width), signed),
            Operator::Div => Type::new(left.width.saturating_add(right.signed.into()), signed),
            Operator::Rem => Type::new(left.width.min(right.width_as(left.signed)), left.signed),
        }
    }
}
