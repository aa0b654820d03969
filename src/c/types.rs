//! C types, with their sizes and alignments.

use std::cell::OnceCell;
use std::fmt;
use std::rc::Rc;

use num_bigint::BigInt;

use crate::num::fixed::FixedFormat;

/// A type without its top-level qualifiers. Cloning is cheap.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Type {
    Void,
    Bool,
    /// Enumerations are their underlying integer type.
    Int(IntType),
    Fixed(FixedType),
    Float(FloatType),
    /// Lanes of a scalar type. Only an [`Extension`](super::extension::Extension) makes these.
    Vector(Rc<Type>, u32),
    Pointer(Rc<Pointee>),
    /// A length of 0 stands for `[]`, and is gone once the checker has seen the initialiser.
    Array(Rc<Type>, u32),
    Struct(Rc<StructType>),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct IntType {
    pub width: u32,
    pub signed: bool,
    pub kind: IntKind,
}

/// Which rules of promotion and layout an integer type follows.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum IntKind {
    Standard,
    BitInt,
    ApInt,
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

/// Two struct types are the same only if they come from one declaration.
pub(crate) struct StructType {
    pub name: Rc<str>,
    body: OnceCell<StructBody>,
}

struct StructBody {
    members: Vec<Member>,
    size: u64,
    alignment: u64,
    leaves: u64,
    depth: usize,
}

#[derive(Clone, Debug)]
pub(crate) struct Member {
    pub name: Rc<str>,
    pub ty: Type,
    pub is_const: bool,
}

impl Member {
    pub fn new(name: Rc<str>, ty: Type) -> Self {
        Self { name, ty, is_const: false }
    }
}

impl IntType {
    pub const fn standard(width: u32, signed: bool) -> Self {
        Self { width, signed, kind: IntKind::Standard }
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

impl StructType {
    /// A struct whose members are not known yet.
    pub fn incomplete(name: Rc<str>) -> Rc<Self> {
        Rc::new(Self { name, body: OnceCell::new() })
    }

    /// Gives the struct its members. A second call changes nothing.
    pub fn define(&self, members: Vec<Member>) {
        let (mut size, mut alignment, mut leaves, mut depth) = (0u64, 1, 0u64, 0);
        for Member { ty, .. } in &members {
            size = round_up(size, ty.alignment()).saturating_add(ty.size());
            alignment = alignment.max(ty.alignment());
            leaves = leaves.saturating_add(ty.leaves());
            depth = depth.max(ty.depth());
        }
        let size = round_up(size, alignment);
        self.body.get_or_init(|| StructBody { members, size, alignment, leaves, depth });
    }

    pub fn is_complete(&self) -> bool {
        self.body.get().is_some()
    }

    pub fn members(&self) -> &[Member] {
        self.body.get().map_or(&[], |body| &body.members)
    }
}

impl PartialEq for StructType {
    fn eq(&self, other: &Self) -> bool {
        std::ptr::eq(self, other)
    }
}

impl fmt::Debug for StructType {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "struct {}", self.name)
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
            Self::Void | Self::Array(_, 0) => false,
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
            Self::Void | Self::Bool => 1,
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
            _ => 0,
        }
    }
}

impl fmt::Display for Type {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let unsigned = |signed: bool| if signed { "" } else { "unsigned " };
        match self {
            Self::Void => f.write_str("void"),
            Self::Bool => f.write_str("bool"),
            Self::Int(int) => {
                f.write_str(unsigned(int.signed))?;
                match (int.kind, int.width) {
                    (IntKind::ApInt, width) => write!(f, "__ap_int({width})"),
                    (IntKind::BitInt, width) => write!(f, "_BitInt({width})"),
                    (IntKind::Standard, 8) => f.write_str("char"),
                    (IntKind::Standard, 16) => f.write_str("short"),
                    (IntKind::Standard, 32) => f.write_str("int"),
                    (IntKind::Standard, width) => write!(f, "__int{width}"),
                }
            }
            Self::Fixed(fixed) => {
                let sat = if fixed.saturating { "_Sat " } else { "" };
                write!(f, "{sat}{}{}", unsigned(fixed.format.is_signed()), fixed.rank.spelling())
            }
            Self::Float(float) => f.write_str(match float {
                FloatType::F8_152 => "minihalf",
                FloatType::F8_143 => "minifloat",
                FloatType::Bf16 => "bf16",
                FloatType::F16 => "half",
                FloatType::F32 => "float",
                FloatType::F64 => "double",
            }),
            Self::Vector(element, lanes) => {
                let stem = element.to_string().replace("unsigned ", "u").replace("bf16", "bfloat");
                write!(f, "{stem}{lanes}")
            }
            Self::Pointer(pointee) => {
                write!(f, "{}{} *", if pointee.is_const { "const " } else { "" }, pointee.ty)
            }
            Self::Array(..) => {
                let (mut element, mut lengths) = (self, String::new());
                while let Self::Array(inner, length) = element {
                    lengths += &format!("[{length}]");
                    element = inner;
                }
                write!(f, "{element}{lengths}")
            }
            Self::Struct(definition) => write!(f, "struct {}", definition.name),
        }
    }
}
