//! What TPC-C adds to C's rules of conversion and its operators.

use super::types::{self, Lanes, Types, element_of, is_mask, mask_lanes, promotes};
use crate::c::extension::{Answer, Extension, Operator, Signature};
use crate::c::tree::{BinaryOp, UnaryOp, Unit};
use crate::c::types::{FloatType, Type};
use crate::num::float::ElementType;
use crate::tpc::isa::Device;
use crate::tpc::kernel::Intrinsics;

pub(super) struct Dialect<'a> {
    pub(super) device: &'a Device,
    pub(super) intrinsics: &'a Intrinsics,
    pub(super) types: Types<'a>,
    pub(super) as_type_keeps_bits: bool,
    /// `None` while the library itself is checked.
    pub(super) library: Option<&'a Unit>,
}

impl<'a> Dialect<'a> {
    pub(super) fn new(
        device: &'a Device,
        intrinsics: &'a Intrinsics,
        as_type_keeps_bits: bool,
    ) -> Self {
        Dialect {
            device,
            intrinsics,
            types: Types::new(&intrinsics.vocabulary.types),
            as_type_keeps_bits,
            library: None,
        }
    }

    /// Whether a name is that of one of the vendor's look-up tables, whose number we do not have.
    pub(super) fn is_unknown_table(&self, name: &str) -> bool {
        self.intrinsics.table_prefixes.iter().any(|prefix| name.starts_with(prefix))
            && !self.intrinsics.constants.contains_key(name)
    }

    /// The type to which two operands are converted. A scalar fills the lanes of a vector.
    fn common_type(&self, left: &Type, right: &Type) -> Option<Type> {
        match (Lanes::of(left), Lanes::of(right)) {
            _ if is_mask(left) && is_mask(right) => Some(left.clone()),
            _ if left == right && matches!(left, Type::Vector(..)) => Some(left.clone()),
            (Some(a), Some(b)) if a.count() != b.count() => None,
            (Some(a), Some(b)) if promotes(a.element, b.element) => Some(right.clone()),
            (Some(a), Some(b)) => promotes(b.element, a.element).then(|| left.clone()),
            (Some(lanes), None) if mask_lanes(right) == Some(lanes.count()) => Some(left.clone()),
            (None, Some(lanes)) if mask_lanes(left) == Some(lanes.count()) => Some(right.clone()),
            _ => [(left, right), (right, left)].into_iter().find_map(|(vector, scalar)| {
                let holds_floats = Lanes::of(vector).is_some_and(|lanes| lanes.element.is_float());
                let fits = scalar.is_integer() || holds_floats && matches!(scalar, Type::Float(_));
                (is_vector(vector) && fits).then(|| vector.clone())
            }),
        }
    }

    /// The mask for the lanes of a vector. One of several registers has none.
    fn mask_for(ty: &Type) -> Option<Type> {
        Lanes::of(ty).filter(|lanes| lanes.registers == 1).map(|lanes| types::mask(lanes.count()))
    }
}

fn is_vector(ty: &Type) -> bool {
    matches!(ty, Type::Vector(..)) || Lanes::of(ty).is_some()
}

impl Extension for Dialect<'_> {
    fn type_named(&self, name: &str) -> Option<Type> {
        self.types.named(name)
    }

    fn constant_named(&self, name: &str) -> Option<i64> {
        self.intrinsics.constants.get(name).copied().or(self.is_unknown_table(name).then_some(0))
    }

    fn float_suffix(&self, suffix: &str) -> Option<FloatType> {
        let (ty, element) = match suffix {
            "bf" => (FloatType::Bf16, ElementType::Bf16),
            "h" => (FloatType::F16, ElementType::F16),
            _ => return None,
        };
        self.intrinsics.vocabulary.types.contains(&element).then_some(ty)
    }

    fn builtin(&self, name: &str, arguments: &[Type]) -> Answer<Signature> {
        (name != "printf").then(|| {
            self.require_builtin(name).and_then(|found| self.signature(name, &found, arguments))
        })
    }

    fn conversion(&self, from: &Type, to: &Type, explicit: bool) -> Answer<()> {
        let refuse = |why: String| Some(Err(format!("cannot convert `{from}` to `{to}`: {why}")));
        match (Lanes::of(from), Lanes::of(to)) {
            (Some(a), Some(b)) if a.count() != b.count() => refuse(format!(
                "{} elements are not {}; to keep the bits, use reinterpret_cast or `--as-type bits`",
                a.count(),
                b.count()
            )),
            (Some(a), Some(b))
                if self.cast_keeps_bits(from, to)
                    && !a.element.is_float()
                    && !b.element.is_float() =>
            {
                Some(Ok(()))
            }
            (Some(a), Some(b)) if !explicit && !promotes(a.element, b.element) => {
                refuse("only a promotion is implicit, so write a cast".to_owned())
            }
            (Some(_), Some(_)) => Some(Ok(())),
            _ if is_mask(from) && is_mask(to) => Some(Ok(())),
            (None, Some(lanes)) if is_mask(from) && mask_lanes(from) != Some(lanes.count()) => {
                refuse(format!("it has not {} elements", lanes.count()))
            }
            (None, Some(_)) if is_mask(from) => Some(Ok(())),
            // An integer is a byte address in local memory.
            _ if matches!(from, Type::Pointer(_)) || matches!(to, Type::Pointer(_)) => {
                (explicit && (from.is_integer() || to.is_integer())).then_some(Ok(()))
            }
            _ => ((element_of(from).is_some() || *from == Type::Bool) && is_vector(to))
                .then_some(Ok(())),
        }
    }

    fn cast_keeps_bits(&self, from: &Type, to: &Type) -> bool {
        let is_one_size =
            Lanes::of(from).zip(Lanes::of(to)).is_some_and(|(a, b)| a.registers == b.registers);
        self.as_type_keeps_bits && self.library.is_some() && is_one_size
    }

    fn operator(&self, operator: Operator, operands: &[Type]) -> Answer<Signature> {
        use BinaryOp::{Add, And, Div, Mul, Or, Rem, Shl, Shr, Sub, Xor};
        let signature =
            |parameters: Vec<Type>, result: Type| Some(Ok(Signature { parameters, result }));
        let is_float = |ty: &Type| Lanes::of(ty).is_some_and(|lanes| lanes.element.is_float());
        match (operator, operands) {
            (Operator::Unary(op), [ty]) if is_vector(ty) => {
                let is_allowed = match op {
                    UnaryOp::Not => is_mask(ty),
                    UnaryOp::Negate => !is_mask(ty),
                    UnaryOp::Complement => !is_float(ty),
                };
                signature(vec![ty.clone()], ty.clone()).filter(|_| is_allowed)
            }
            (Operator::Binary(op), [left, right]) => {
                let ty = if op.is_shift() && Lanes::of(left).is_some() {
                    left.clone()
                } else {
                    self.common_type(left, right)?
                };
                let result = match op {
                    And | Or | Xor if !is_float(&ty) => ty.clone(),
                    Add | Sub | Mul if !is_mask(&ty) => ty.clone(),
                    Div if is_float(&ty) => ty.clone(),
                    Shl | Shr
                        if !is_float(&ty)
                            && !is_float(right)
                            && self.common_type(left, right).is_some() =>
                    {
                        ty.clone()
                    }
                    And | Or | Xor | Add | Sub | Mul | Div | Rem | Shl | Shr => return None,
                    _ => Dialect::mask_for(&ty)?,
                };
                signature(vec![ty.clone(), ty], result)
            }
            (Operator::Conditional, [condition, then, otherwise]) => {
                let ty = self.common_type(then, otherwise).or_else(|| {
                    // Two scalars under a mask fill a vector of its lanes.
                    let (Type::Vector(_, count), element) = (condition, element_of(then)?) else {
                        return None;
                    };
                    let lanes = Lanes { element, registers: 1 };
                    (element_of(otherwise) == Some(element) && lanes.count() == *count as usize)
                        .then(|| self.types.vector(lanes))
                })?;
                let fits = *condition == Type::Bool
                    || is_mask(condition) && (is_mask(&ty) || Dialect::mask_for(&ty).is_some());
                signature(vec![condition.clone(), ty.clone(), ty.clone()], ty).filter(|_| fits)
            }
            _ => None,
        }
    }
}
