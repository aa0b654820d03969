//! The `__builtin_` functions of GCC and Clang.

use itertools::Itertools;

use super::Checker;
use crate::c::intrinsic::{Intrinsic, MATH_FUNCTIONS};
use crate::c::tree::{BinaryOp, Constant, ExprId, ExprKind};
use crate::c::types::{FloatType, IntType, Type};
use crate::source::{Error, Result, Span};

/// Those with a form for `int`, and with the suffixes `l` and `ll`.
const COUNTS: [(&str, Intrinsic); 6] = [
    ("popcount", Intrinsic::CountOnes),
    ("clz", Intrinsic::LeadingZeros),
    ("ctz", Intrinsic::TrailingZeros),
    ("clrsb", Intrinsic::RedundantSignBits),
    ("ffs", Intrinsic::FirstSet),
    ("parity", Intrinsic::Parity),
];
/// Those with the width as a suffix, and the number of their arguments.
const PERMUTATIONS: [(&str, Intrinsic, usize); 4] = [
    ("bswap", Intrinsic::ReverseBytes, 1),
    ("bitreverse", Intrinsic::ReverseBits, 1),
    ("rotateleft", Intrinsic::RotateLeft, 2),
    ("rotateright", Intrinsic::RotateRight, 2),
];
const CHECKED: [(&str, BinaryOp); 3] =
    [("add", BinaryOp::Add), ("sub", BinaryOp::Sub), ("mul", BinaryOp::Mul)];

struct Form {
    intrinsic: Intrinsic,
    parameters: Vec<Type>,
    result: Type,
}

fn unsigned(width: u32) -> Type {
    Type::Int(IntType::standard(width, false))
}

impl Checker<'_> {
    /// A call of `__builtin_NAME`.
    pub fn call_builtin(&mut self, name: &str, arguments: &[ExprId], span: Span) -> Result<ExprId> {
        match (name, arguments) {
            ("expect", &[value, _]) | ("expect_with_probability", &[value, _, _]) => {
                return self
                    .convert(value, &Type::Int(IntType::standard(self.rules.long_width, true)));
            }
            ("assume_aligned", &[pointer, ..]) => return Ok(pointer),
            ("unreachable" | "assume" | "prefetch", _) => {
                return Ok(self.add(ExprKind::Print(Vec::new()), Type::Void, span));
            }
            ("inf" | "inff" | "huge_val" | "huge_valf" | "nan" | "nanf", _) => {
                let value = if name.starts_with("nan") { f64::NAN } else { f64::INFINITY };
                let ty = if name.ends_with('f') && name != "inf" {
                    FloatType::F32
                } else {
                    FloatType::F64
                };
                return Ok(self.add(
                    ExprKind::Constant(Constant::Float(value)),
                    Type::Float(ty),
                    span,
                ));
            }
            _ => {}
        }
        let types = arguments.iter().map(|&argument| self.ty(argument).clone()).collect_vec();
        let form = self.builtin_form(name, &types).ok_or_else(|| {
            Error::at(
                span,
                format!("`__builtin_{name}({})` is not supported", types.iter().join(", ")),
            )
        })?;
        if form.parameters.len() != arguments.len() {
            let (wanted, given) = (form.parameters.len(), arguments.len());
            return Err(Error::at(
                span,
                format!("`__builtin_{name}` takes {wanted} arguments, not {given}"),
            ));
        }
        let arguments = arguments
            .iter()
            .zip(&form.parameters)
            .map(|(&argument, ty)| self.convert(argument, ty))
            .try_collect()?;
        Ok(self.add(ExprKind::Intrinsic(form.intrinsic, arguments), form.result, span))
    }

    fn builtin_form(&self, name: &str, types: &[Type]) -> Option<Form> {
        let form = |intrinsic, parameters, result| Some(Form { intrinsic, parameters, result });
        let width_of = |suffix: &str| match suffix {
            "" => Some(32),
            "l" => Some(self.rules.long_width),
            "ll" => Some(self.rules.long_long_width),
            _ => None,
        };
        for (stem, intrinsic) in COUNTS {
            if let Some(width) = name.strip_prefix(stem).and_then(width_of) {
                return form(intrinsic, vec![unsigned(width)], Type::INT);
            }
        }
        for (stem, intrinsic, count) in PERMUTATIONS {
            if let Some(width @ (8 | 16 | 32 | 64)) =
                name.strip_prefix(stem).and_then(|width| width.parse().ok())
            {
                return form(intrinsic, vec![unsigned(width); count], unsigned(width));
            }
        }
        for function in MATH_FUNCTIONS {
            if let Some(suffix @ ("" | "f")) = name.strip_prefix(function.name) {
                let ty = Type::Float(if suffix == "f" { FloatType::F32 } else { FloatType::F64 });
                return form(Intrinsic::Math(function), vec![ty.clone(); function.arity], ty);
            }
        }
        for (stem, op) in CHECKED {
            let Some((sign, length)) =
                name.strip_suffix("_overflow").and_then(|rest| rest.split_once(stem))
            else {
                continue;
            };
            let parameters = match (sign, types) {
                ("", [left, right, Type::Pointer(result)])
                    if [left, right, &result.ty].iter().all(|ty| ty.is_integer()) =>
                {
                    types.to_vec()
                }
                ("s" | "u", _) => {
                    let ty = Type::Int(IntType::standard(width_of(length)?, sign == "s"));
                    vec![ty.clone(), ty.clone(), Type::pointer_to(ty, false)]
                }
                _ => return None,
            };
            return form(Intrinsic::Overflows(op), parameters, Type::Bool);
        }
        let bytes = |is_const| Type::pointer_to(Type::Void, is_const);
        match name {
            "constant_p" if types.len() == 1 => {
                form(Intrinsic::IsConstant, types.to_vec(), Type::INT)
            }
            "memcpy" | "memmove" => form(
                Intrinsic::CopyBytes,
                vec![bytes(false), bytes(true), unsigned(64)],
                bytes(false),
            ),
            "assert" => form(
                Intrinsic::Assert,
                vec![Type::Bool, Type::pointer_to(Type::CHAR, true)],
                Type::Void,
            ),
            _ => None,
        }
    }
}
