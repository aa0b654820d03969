//! The type suffix of an instruction.

use std::fmt;
use std::str::FromStr;

use serde::Deserialize;

use crate::num::float::ElementType;

/// The type on which an instruction works.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Deserialize)]
#[serde(try_from = "String")]
pub(crate) enum DataType {
    F32,
    Bf16,
    F16,
    F8_143,
    F8_152,
    I32,
    I16,
    I8,
    U32,
    U16,
    U8,
    I64,
    I4,
    U4,
    Bool,
}

/// Each type, in the order of declaration, with its suffix, its `target_type` name and its bits.
const TYPES: [(DataType, &str, &str, u32); 15] = [
    (DataType::F32, "f32", "fp32", 32),
    (DataType::Bf16, "bf16", "bf16", 16),
    (DataType::F16, "f16", "f16", 16),
    (DataType::F8_143, "f8_143", "f8_143", 8),
    (DataType::F8_152, "f8_152", "f8_152", 8),
    (DataType::I32, "i32", "int32", 32),
    (DataType::I16, "i16", "int16", 16),
    (DataType::I8, "i8", "int8", 8),
    (DataType::U32, "u32", "uint32", 32),
    (DataType::U16, "u16", "uint16", 16),
    (DataType::U8, "u8", "uint8", 8),
    (DataType::I64, "i64", "int64", 64),
    (DataType::I4, "i4", "int4", 4),
    (DataType::U4, "u4", "uint4", 4),
    (DataType::Bool, "b", "b", 1),
];

impl DataType {
    pub(super) const COUNT: usize = TYPES.len();

    pub(super) fn all() -> impl Iterator<Item = DataType> {
        TYPES.iter().map(|row| row.0)
    }

    /// Reads either spelling, in either case.
    pub(crate) fn parse(text: &str) -> Option<DataType> {
        let named = |name: &str| name.eq_ignore_ascii_case(text);
        let short = TYPES.iter().find(|row| named(row.1));
        short.or_else(|| TYPES.iter().find(|row| named(row.2))).map(|row| row.0)
    }

    /// The suffix of a mnemonic, such as `i32`.
    pub(crate) fn name(self) -> &'static str {
        TYPES[self as usize].1
    }

    /// The value of `target_type`, such as `int32`.
    pub(crate) fn long_name(self) -> &'static str {
        TYPES[self as usize].2
    }

    pub(crate) fn bits(self) -> u32 {
        TYPES[self as usize].3
    }

    pub(crate) fn is_float(self) -> bool {
        matches!(self, Self::F32 | Self::Bf16 | Self::F16 | Self::F8_143 | Self::F8_152)
    }

    /// The same type, if the simulator and the selector have arithmetic for it.
    pub(crate) fn element(self) -> Option<ElementType> {
        ElementType::ALL.into_iter().find(|element| element.name() == self.name())
    }

    /// Whether it is a signed integer.
    pub(crate) fn is_signed(self) -> bool {
        matches!(self, Self::I64 | Self::I32 | Self::I16 | Self::I8 | Self::I4)
    }
}

impl From<ElementType> for DataType {
    fn from(element: ElementType) -> DataType {
        DataType::parse(element.name()).expect("each element type has a suffix of its name")
    }
}

impl fmt::Display for DataType {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

impl FromStr for DataType {
    type Err = String;

    fn from_str(text: &str) -> Result<DataType, String> {
        DataType::parse(text).ok_or_else(|| format!("unknown type `{text}`"))
    }
}

impl TryFrom<String> for DataType {
    type Error = String;

    fn try_from(text: String) -> Result<DataType, String> {
        text.parse()
    }
}

/// A set of types, in which `None` stands for an instruction without a suffix.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) struct TypeSet(u16);

impl TypeSet {
    pub(super) const ALL: TypeSet = TypeSet(u16::MAX);

    pub(super) fn of(data_type: Option<DataType>) -> TypeSet {
        TypeSet(data_type.map_or(1, |data_type| 2 << data_type as u16))
    }

    pub(super) fn contains(self, data_type: Option<DataType>) -> bool {
        self.intersects(TypeSet::of(data_type))
    }

    pub(super) fn intersects(self, other: TypeSet) -> bool {
        self.0 & other.0 != 0
    }

    pub(super) fn is_empty(self) -> bool {
        self.0 == 0
    }

    pub(super) fn with(self, other: TypeSet) -> TypeSet {
        TypeSet(self.0 | other.0)
    }

    pub(super) fn without(self, other: TypeSet) -> TypeSet {
        TypeSet(self.0 & !other.0)
    }

    /// The members, with `None` first.
    pub(super) fn iter(self) -> impl Iterator<Item = Option<DataType>> {
        let all = std::iter::once(None).chain(DataType::all().map(Some));
        all.filter(move |&data_type| self.contains(data_type))
    }
}
