//! The hooks through which a dialect of C adds names, types and operators to the checker.

use super::tree::{BinaryOp, UnaryOp};
use super::types::{FloatType, IntType, Type};

/// `None` leaves the question to C's own rules; an `Err` is the message of an error.
pub(crate) type Answer<T> = Option<Result<T, String>>;

/// The types to which operands or arguments are converted, and the type of the result.
pub(crate) struct Signature {
    pub parameters: Vec<Type>,
    pub result: Type,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Operator {
    Unary(UnaryOp),
    Binary(BinaryOp),
    /// `?:`, whose operands are the condition and the two arms.
    Conditional,
}

/// A name that the program declares hides the extension's.
pub(crate) trait Extension {
    /// The type that an undeclared identifier names. The parser asks too, so this should be quick.
    fn type_named(&self, _name: &str) -> Option<Type> {
        None
    }

    /// The `int` constant that an undeclared identifier names.
    fn constant_named(&self, _name: &str) -> Option<i64> {
        None
    }

    /// The type of a floating literal with this suffix, which is in lower case. The constant
    /// keeps the precision of a `double`.
    fn float_suffix(&self, _suffix: &str) -> Option<FloatType> {
        None
    }

    /// The signature of a call of an undeclared function, with one parameter for each argument.
    /// The arguments are converted implicitly.
    fn builtin(&self, _name: &str, _arguments: &[Type]) -> Answer<Signature> {
        None
    }

    /// Whether a conversion is allowed. Asked if the types differ and one is a vector or a struct,
    /// and for a cast between a pointer and an integer.
    fn conversion(&self, _from: &Type, _to: &Type, _explicit: bool) -> Answer<()> {
        None
    }

    /// Whether the back end has unions and bit-fields.
    fn has_overlays(&self) -> bool {
        false
    }

    /// Whether a cast between these types is a `reinterpret_cast`.
    fn cast_keeps_bits(&self, _from: &Type, _to: &Type) -> bool {
        false
    }

    /// The signature of an operator. Asked if an operand is a vector or a struct. The operands are
    /// converted without a further question.
    fn operator(&self, _operator: Operator, _operands: &[Type]) -> Answer<Signature> {
        None
    }
}

/// C with no extension.
pub(crate) struct PlainC;

impl Extension for PlainC {
    fn has_overlays(&self) -> bool {
        true
    }
}

/// OpenCL C, which names some types without a header.
pub(crate) struct OpenClC;

impl Extension for OpenClC {
    fn type_named(&self, name: &str) -> Option<Type> {
        let (width, signed) = match name {
            "uchar" => (8, false),
            "ushort" => (16, false),
            "uint" => (32, false),
            "ulong" | "size_t" | "uintptr_t" => (64, false),
            "ptrdiff_t" | "intptr_t" => (64, true),
            _ => return None,
        };
        Some(Type::Int(IntType::standard(width, signed)).named(&name.into()))
    }

    fn has_overlays(&self) -> bool {
        true
    }
}
