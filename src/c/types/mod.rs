//! C types, with their sizes and alignments.

mod display;
mod hls;
mod record;

use std::rc::Rc;

use num_bigint::BigInt;

use crate::num::fixed::{FixedFormat, ModalFormat};
pub(crate) use hls::{HlsType, Vendor, mode_number};
pub(crate) use record::{Field, Member, RecordKind, StructType};

/// A type without its top-level qualifiers. Cloning is cheap.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Type {
    Void,
    Bool,
    /// Enumerations are their underlying integer type.
    Int(IntType),
    Fixed(FixedType),
    Float(FloatType),
    /// `ap_int`, `ac_fixed` and their kin.
    Hls(HlsType),
    /// Lanes of a scalar type. Only an [`Extension`](super::extension::Extension) makes these.
    Vector(Rc<Type>, u32),
    Pointer(Rc<Pointee>),
    /// A length of 0 stands for `[]`, and is gone once the checker has seen the initialiser.
    Array(Rc<Type>, u32),
    Struct(Rc<StructType>),
    /// Only ever what a pointer points to.
    Function(Rc<FunctionType>),
}

/// References among the parameters and the result are pointers here.
#[derive(Debug, PartialEq)]
pub(crate) struct FunctionType {
    pub parameters: Vec<Type>,
    pub result: Type,
    /// For each parameter, and last for the result, whether it is a reference.
    pub references: Vec<bool>,
}

/// How the user wrote a type. It changes no value, so any two spellings are equal.
#[derive(Clone, Copy, Debug, Eq)]
pub(crate) struct Spelling {
    /// Tells apart the types of one width that C++ overloads on: 0 for the usual one.
    pub variant: u32,
    /// Padded with zeros. A longer name is not kept.
    name: [u8; 20],
}

impl Spelling {
    pub const NONE: Self = Self { variant: 0, name: [0; 20] };
    /// `signed char` beside `char`, and `long long` or a 32-bit `long` beside its twin.
    pub const TWIN: u32 = 1;
    /// Enumerations count up from here.
    pub const FIRST_ENUM: u32 = 2;

    pub fn renamed(self, text: &str) -> Self {
        let mut name = Self::NONE.name;
        match name.get_mut(..text.len()) {
            Some(start) => start.copy_from_slice(text.as_bytes()),
            None => return self,
        }
        Self { name, ..self }
    }

    pub fn text(&self) -> &str {
        std::str::from_utf8(&self.name).unwrap_or_default().trim_end_matches('\0')
    }
}

impl PartialEq for Spelling {
    fn eq(&self, _: &Self) -> bool {
        true
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct IntType {
    pub width: u32,
    pub signed: bool,
    pub kind: IntKind,
    pub spelling: Spelling,
}

/// Which rules of promotion and layout an integer type follows.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum IntKind {
    Standard,
    BitInt,
    ApInt,
    /// A member of a struct. It is read as an `int` if that holds it, and else as declared.
    BitField {
        declared_width: u16,
    },
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct FixedType {
    pub rank: FixedRank,
    pub format: FixedFormat,
    pub saturating: bool,
    /// In bytes, as is the alignment.
    pub size: u32,
    pub alignment: u32,
}

/// In rising order.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum FixedRank {
    ShortFract,
    Fract,
    LongFract,
    ShortAccum,
    Accum,
    LongAccum,
}

/// In rising order of rank.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) enum FloatType {
    F8_152,
    F8_143,
    Bf16,
    F16,
    F32,
    F64,
}

#[derive(Debug, PartialEq)]
pub(crate) struct Pointee {
    pub ty: Type,
    pub is_const: bool,
}

impl IntType {
    pub const fn standard(width: u32, signed: bool) -> Self {
        Self { width, signed, kind: IntKind::Standard, spelling: Spelling::NONE }
    }

    /// `_BitInt(width)`.
    pub const fn bit_precise(width: u32, signed: bool) -> Self {
        Self { kind: IntKind::BitInt, ..Self::standard(width, signed) }
    }

    pub fn format(self) -> FixedFormat {
        FixedFormat::integer(self.width, self.signed)
    }

    pub fn holds(self, value: &BigInt) -> bool {
        self.format().holds(value)
    }
}

impl FixedRank {
    pub const ALL: [Self; 6] = [
        Self::ShortFract,
        Self::Fract,
        Self::LongFract,
        Self::ShortAccum,
        Self::Accum,
        Self::LongAccum,
    ];

    pub fn is_fract(self) -> bool {
        self <= Self::LongFract
    }

    /// The suffix of a literal, and the `printf` conversion, of the signed type.
    pub fn suffix(self) -> &'static str {
        ["hr", "r", "lr", "hk", "k", "lk"][self as usize]
    }

    pub fn spelling(self) -> &'static str {
        ["short _Fract", "_Fract", "long _Fract", "short _Accum", "_Accum", "long _Accum"]
            [self as usize]
    }
}

impl FloatType {
    pub fn width(self) -> u32 {
        match self {
            Self::F8_152 | Self::F8_143 => 8,
            Self::Bf16 | Self::F16 => 16,
            Self::F32 => 32,
            Self::F64 => 64,
        }
    }
}

fn round_up(size: u64, alignment: u64) -> u64 {
    size.checked_next_multiple_of(alignment).unwrap_or(u64::MAX)
}

impl Type {
    pub const INT: Self = Self::Int(IntType::standard(32, true));
    pub const UNSIGNED: Self = Self::Int(IntType::standard(32, false));
    pub const CHAR: Self = Self::Int(IntType::standard(8, true));

    pub fn pointer_to(ty: Type, is_const: bool) -> Self {
        Self::Pointer(Rc::new(Pointee { ty, is_const }))
    }

    pub fn is_integer(&self) -> bool {
        matches!(self, Self::Bool | Self::Int(_))
    }

    pub fn is_arithmetic(&self) -> bool {
        matches!(self, Self::Bool | Self::Int(_) | Self::Fixed(_) | Self::Float(_))
    }

    pub fn is_union(&self) -> bool {
        matches!(self, Self::Struct(definition) if definition.is_union())
    }

    /// The type inside all dimensions of an array. Any other type is its own.
    pub fn innermost_element(&self) -> &Type {
        let mut ty = self;
        while let Self::Array(element, _) = ty {
            ty = element;
        }
        ty
    }

    /// An arithmetic type, or one of the HLS types.
    pub fn is_number(&self) -> bool {
        self.is_arithmetic() || matches!(self, Self::Hls(_))
    }

    /// The format of any number but a float, in the terms of the HLS types.
    pub fn modal_format(&self) -> Option<ModalFormat> {
        match self {
            Self::Hls(hls) => Some(hls.format),
            _ => self.format().map(|format| {
                ModalFormat::new(format.width(), format.scale() as i32, format.is_signed())
            }),
        }
    }

    /// The bits that hold the value of a number.
    pub fn width(&self) -> Option<u32> {
        match self {
            Self::Float(float) => Some(float.width()),
            _ => self.modal_format().map(|format| format.width),
        }
    }

    /// The same type, printed by the name of a typedef.
    pub fn named(mut self, name: &Rc<str>) -> Self {
        match &mut self {
            Self::Int(IntType { spelling, .. }) | Self::Hls(HlsType { spelling, .. }) => {
                *spelling = spelling.renamed(name);
            }
            Self::Struct(definition) if definition.name.is_empty() => {
                definition.alias.get_or_init(|| Rc::clone(name));
            }
            _ => {}
        }
        self
    }

    /// The type of a member or an element, by position.
    pub fn part(&self, position: u32) -> Option<&Type> {
        match self {
            Self::Struct(definition) => {
                definition.members().get(position as usize).map(|member| &member.ty)
            }
            Self::Array(element, length) | Self::Vector(element, length) => {
                (position < *length).then_some(element)
            }
            _ => None,
        }
    }

    pub fn is_complete(&self) -> bool {
        match self {
            Self::Void | Self::Array(_, 0) | Self::Function(_) => false,
            Self::Struct(definition) => definition.is_complete(),
            _ => true,
        }
    }

    /// How an integer or fixed-point type holds its values; an integer has scale 0.
    pub fn format(&self) -> Option<FixedFormat> {
        match self {
            Self::Bool => Some(FixedFormat::integer(1, false)),
            Self::Int(int) => Some(int.format()),
            Self::Fixed(fixed) => Some(fixed.format),
            _ => None,
        }
    }

    /// `sizeof`, in bytes.
    pub fn size(&self) -> u64 {
        match self {
            Self::Void | Self::Bool | Self::Function(_) => 1,
            Self::Hls(hls) => hls.size(),
            Self::Int(int) if int.kind == IntKind::BitInt => {
                round_up(int.width.div_ceil(8).into(), self.alignment())
            }
            Self::Int(int) => int.width.div_ceil(8).into(),
            Self::Fixed(fixed) => fixed.size.into(),
            Self::Float(float) => (float.width() / 8).into(),
            Self::Pointer(_) => 8,
            Self::Vector(element, lanes) if **element == Self::Bool => lanes.div_ceil(8).into(),
            // Elements are not padded, so `sizeof a / sizeof a[0]` is the length for `__ap_int` too.
            Self::Vector(element, count) | Self::Array(element, count) => {
                element.size().saturating_mul((*count).into())
            }
            Self::Struct(definition) => definition.body.get().map_or(0, |body| body.size),
        }
    }

    /// `alignof`, in bytes.
    pub fn alignment(&self) -> u64 {
        match self {
            Self::Int(int) if int.kind != IntKind::Standard => {
                u64::from(int.width.div_ceil(8)).next_power_of_two().min(8)
            }
            Self::Fixed(fixed) => fixed.alignment.into(),
            Self::Hls(hls) => hls.alignment(),
            Self::Vector(element, _) | Self::Array(element, _) => element.alignment(),
            Self::Struct(definition) => definition.body.get().map_or(1, |body| body.alignment),
            _ => self.size(),
        }
    }

    /// The number of scalars, pointers and vectors in an object of this type.
    pub fn leaves(&self) -> u64 {
        match self {
            Self::Void => 0,
            Self::Array(element, count) => element.leaves().saturating_mul((*count).into()),
            Self::Struct(definition) => definition.body.get().map_or(0, |body| body.leaves),
            _ => 1,
        }
    }

    /// How deeply types nest in this one. The checker bounds it, so walks may recurse.
    pub fn depth(&self) -> usize {
        1 + match self {
            Self::Pointer(pointee) => pointee.ty.depth(),
            Self::Vector(element, _) | Self::Array(element, _) => element.depth(),
            Self::Struct(definition) => definition.body.get().map_or(0, |body| body.depth),
            // The sum, so that the limit also bounds the length of the type's text.
            Self::Function(function) => {
                function.parameters.iter().chain([&function.result]).map(Type::depth).sum()
            }
            _ => 0,
        }
    }
}
