//! Types as text: for messages, and as keys that tell apart what C++ tells apart.

use std::fmt::{self, Write};
use std::rc::Rc;

use itertools::Itertools;

use super::{FloatType, IntKind, Type};

impl Type {
    /// Equal for two types exactly if overloads and templates take them for the same. That is
    /// finer than `==`, to which `long` is `long long` and an enum its integer.
    pub fn identity(&self) -> String {
        let mut key = String::new();
        self.write_identity(&mut key).map_or(String::new(), |()| key)
    }

    fn write_identity(&self, key: &mut String) -> fmt::Result {
        match self {
            Self::Int(int) => {
                write!(key, "{:?}{}{}.{}", int.kind, int.signed, int.width, int.spelling.variant)
            }
            Self::Hls(hls) => write!(key, "{}{:?}", hls.template_name(), hls.format),
            Self::Struct(definition) => write!(key, "{:p}", Rc::as_ptr(definition)),
            Self::Pointer(pointee) => {
                write!(key, "*{}", pointee.is_const).and_then(|()| pointee.ty.write_identity(key))
            }
            Self::Array(element, length) => {
                write!(key, "[{length}]").and_then(|()| element.write_identity(key))
            }
            Self::Function(function) => {
                let parts = function.parameters.iter().chain([&function.result]);
                write!(key, "({})", parts.map(Type::identity).join(","))
            }
            other => write!(key, "{other}"),
        }
    }
}

impl fmt::Display for Type {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let unsigned = |signed: bool| if signed { "" } else { "unsigned " };
        match self {
            Self::Void => f.write_str("void"),
            Self::Bool => f.write_str("bool"),
            Self::Int(int) if !int.spelling.text().is_empty() => f.write_str(int.spelling.text()),
            Self::Int(int) => {
                f.write_str(unsigned(int.signed))?;
                match (int.kind, int.width) {
                    (IntKind::ApInt, width) => write!(f, "__ap_int({width})"),
                    (IntKind::BitInt, width) => write!(f, "_BitInt({width})"),
                    (IntKind::BitField { .. }, width) => write!(f, "int : {width}"),
                    (IntKind::Standard, 8) => f.write_str("char"),
                    (IntKind::Standard, 16) => f.write_str("short"),
                    (IntKind::Standard, 32) => f.write_str("int"),
                    (IntKind::Standard, 64) => f.write_str("long"),
                    (IntKind::Standard, width) => write!(f, "__int{width}"),
                }
            }
            Self::Fixed(fixed) => {
                let sat = if fixed.saturating { "_Sat " } else { "" };
                write!(f, "{sat}{}{}", unsigned(fixed.format.is_signed()), fixed.rank.spelling())
            }
            Self::Hls(hls) => write!(f, "{hls}"),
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
            Self::Struct(definition) => write!(f, "{definition}"),
            Self::Function(function) => {
                write!(f, "{}({})", function.result, function.parameters.iter().join(", "))
            }
        }
    }
}
