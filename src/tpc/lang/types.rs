//! The types of TPC-C, as C types.
//!
//! A vector of one register is a `Type::Vector`. One of two or four is a struct of members `v1`,
//! `v2` and so on, as in the vendor's header: `float128` is `float64_pair_t`.

use std::cell::RefCell;
use std::rc::Rc;

use rustc_hash::FxHashMap;

use crate::c::types::{FloatType, IntType, Member, StructType, Type};
use crate::num::float::ElementType;
use crate::tpc::ir::{DIMENSIONS, VECTOR_BYTES};
use crate::tpc::kernel::ParameterKind;

/// A tensor is its number. No other type of TPC-C has this width, so a parameter of `main`
/// with this type is a tensor.
pub(super) const TENSOR: Type = Type::Int(IntType::bit_precise(16, true));

/// The lanes of `int5`, which is the only vector type with so few.
pub(super) const INDEX_LANES: u32 = DIMENSIONS as u32;

/// Each element type with the stem of its vectors' names, in rising rank for promotion.
const STEMS: [(ElementType, &str); 11] = [
    (ElementType::I8, "char"),
    (ElementType::U8, "uchar"),
    (ElementType::I16, "short"),
    (ElementType::U16, "ushort"),
    (ElementType::I32, "int"),
    (ElementType::U32, "uint"),
    (ElementType::F8_152, "minihalf"),
    (ElementType::F8_143, "minifloat"),
    (ElementType::Bf16, "bfloat"),
    (ElementType::F16, "half"),
    (ElementType::F32, "float"),
];

/// The elements of a vector of any number of registers.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Lanes {
    pub(super) element: ElementType,
    pub(super) registers: usize,
}

impl Lanes {
    pub(super) fn count(self) -> usize {
        self.registers * lanes_of(self.element)
    }

    pub(super) fn of(ty: &Type) -> Option<Lanes> {
        match ty {
            Type::Vector(element, lanes) if *lanes > INDEX_LANES => {
                Some(Lanes { element: element_of(element)?, registers: 1 })
            }
            Type::Struct(definition) => {
                let members = definition.members();
                let first = Lanes::of(&members.first()?.ty).filter(|first| first.registers == 1)?;
                let is_ours = &*members[0].name == "v1"
                    && members.iter().all(|member| member.ty == members[0].ty);
                (is_ours && matches!(members.len(), 2 | 4))
                    .then_some(Lanes { registers: members.len(), ..first })
            }
            _ => None,
        }
    }
}

pub(super) fn lanes_of(element: ElementType) -> usize {
    VECTOR_BYTES as usize / element.bytes()
}

/// Whether `to` comes later in the order of promotion, and has no fewer bits if both are floats.
pub(super) fn promotes(from: ElementType, to: ElementType) -> bool {
    let rank = |element| STEMS.iter().position(|&(ranked, _)| ranked == element);
    rank(from) <= rank(to) && (from == to || !from.is_float() || from.bytes() < to.bytes())
}

/// `double` is `float`, as in the vendor's compiler.
pub(super) fn element_of(scalar: &Type) -> Option<ElementType> {
    match scalar {
        Type::Int(int) => {
            format!("{}{}", if int.signed { 'i' } else { 'u' }, int.width).parse().ok()
        }
        Type::Float(float) => Some(match float {
            FloatType::F8_152 => ElementType::F8_152,
            FloatType::F8_143 => ElementType::F8_143,
            FloatType::Bf16 => ElementType::Bf16,
            FloatType::F16 => ElementType::F16,
            FloatType::F32 | FloatType::F64 => ElementType::F32,
        }),
        _ => None,
    }
}

pub(super) fn scalar(element: ElementType) -> Type {
    Type::Float(match element {
        ElementType::F8_152 => FloatType::F8_152,
        ElementType::F8_143 => FloatType::F8_143,
        ElementType::Bf16 => FloatType::Bf16,
        ElementType::F16 => FloatType::F16,
        ElementType::F32 => FloatType::F32,
        _ => return Type::Int(IntType::standard(element.bits(), element.is_signed())),
    })
}

pub(super) fn mask(lanes: usize) -> Type {
    Type::Vector(Rc::new(Type::Bool), lanes as u32)
}

pub(super) fn is_mask(ty: &Type) -> bool {
    matches!(ty, Type::Vector(element, _) if **element == Type::Bool)
}

/// How many lanes a mask has.
pub(super) fn mask_lanes(ty: &Type) -> Option<usize> {
    match ty {
        Type::Vector(element, lanes) if **element == Type::Bool => Some(*lanes as usize),
        _ => None,
    }
}

pub(super) fn index() -> Type {
    Type::Vector(Rc::new(Type::INT), INDEX_LANES)
}

/// The name of a vector of `count` elements, such as `float128`.
pub(super) fn vector_name(element: ElementType, count: usize) -> String {
    let stem = STEMS.iter().find_map(|&(named, stem)| (named == element).then_some(stem));
    format!("{}{count}", stem.unwrap_or(""))
}

/// Makes each struct once, since struct types are compared by identity and not by their members.
pub(super) struct Types<'a> {
    elements: &'a [ElementType],
    structs: RefCell<FxHashMap<Vec<ElementType>, Type>>,
    /// Of `int` and of `unsigned`.
    scalar_pairs: [Type; 2],
}

impl<'a> Types<'a> {
    pub(super) fn new(elements: &'a [ElementType]) -> Types<'a> {
        let pair = |(name, ty): (&str, Type)| {
            let definition = StructType::incomplete(name.into());
            definition.define(["v1", "v2"].map(|name| Member::new(name.into(), ty.clone())).into());
            Type::Struct(definition)
        };
        let scalar_pairs =
            [("int32_t_pair_t", Type::INT), ("uint32_t_pair_t", Type::UNSIGNED)].map(pair);
        Types { elements, structs: RefCell::default(), scalar_pairs }
    }

    pub(super) fn vector(&self, Lanes { element, registers }: Lanes) -> Type {
        self.tuple(&vec![element; registers])
    }

    fn tuple(&self, parts: &[ElementType]) -> Type {
        let single = |element| Type::Vector(Rc::new(scalar(element)), lanes_of(element) as u32);
        if let [only] = *parts {
            return single(only);
        }
        let define = || {
            let name = if parts[0] == parts[1] {
                vector_name(parts[0], parts.len() * lanes_of(parts[0]))
            } else {
                format!("{}_{}_pair_t", single(parts[0]), single(parts[1]))
            };
            let member = |(number, &part)| Member::new(format!("v{number}").into(), single(part));
            let definition = StructType::incomplete(name.into());
            definition.define((1..).zip(parts).map(member).collect());
            Type::Struct(definition)
        };
        self.structs.borrow_mut().entry(parts.to_vec()).or_insert_with(define).clone()
    }

    fn lanes_named(&self, name: &str) -> Option<Lanes> {
        let (stem, count) = name.split_at(name.find(|c: char| c.is_ascii_digit())?);
        let &(element, _) = STEMS
            .iter()
            .find(|(element, known)| *known == stem && self.elements.contains(element))?;
        let fits = |registers: &usize| (registers * lanes_of(element)).to_string() == count;
        [1, 2, 4].into_iter().find(fits).map(|registers| Lanes { element, registers })
    }

    pub(super) fn named(&self, name: &str) -> Option<Type> {
        let element = match name {
            "tensor" => return Some(TENSOR),
            "int5" => return Some(index()),
            "bool64" | "bool128" | "bool256" => return name[4..].parse().ok().map(mask),
            "bf16" | "_BFloat16" | "bfloat" => ElementType::Bf16,
            "half" => ElementType::F16,
            "minifloat" | "_Float8_143" => ElementType::F8_143,
            "minihalf" | "_Float8_152" => ElementType::F8_152,
            "int32_t_pair_t" => return Some(self.scalar_pairs[0].clone()),
            "uint32_t_pair_t" | "uint16_t_pair_t" | "uint8_t_pair_t" => {
                return Some(self.scalar_pairs[1].clone());
            }
            // Two four-bit elements are held as one byte.
            "nibble512" => return self.named("char256"),
            "unibble512" => return self.named("uchar256"),
            "int8_t" | "nibble" => ElementType::I8,
            "int16_t" => ElementType::I16,
            "int32_t" | "squeeze_cntr" => ElementType::I32,
            "uint8_t" | "uchar" | "unibble" => ElementType::U8,
            "uint16_t" | "ushort" => ElementType::U16,
            "uint32_t" | "uint" => ElementType::U32,
            _ => {
                let Some(pair) = name.strip_suffix("_pair_t") else {
                    return self.lanes_named(name).map(|lanes| self.vector(lanes));
                };
                let (first, second) = pair.split_once('_').unwrap_or((pair, pair));
                let [first, second] = [first, second]
                    .map(|name| self.lanes_named(name).filter(|lanes| lanes.registers == 1));
                return Some(self.tuple(&[first?.element, second?.element]));
            }
        };
        self.elements.contains(&element).then(|| scalar(element))
    }

    /// The type of a parameter or a result of an intrinsic.
    pub(super) fn of_kind(&self, kind: ParameterKind) -> Type {
        match kind {
            ParameterKind::Void => Type::Void,
            ParameterKind::Bool => Type::Bool,
            ParameterKind::Scalar(element) => scalar(element),
            ParameterKind::Vector(element, registers) => self.vector(Lanes { element, registers }),
            ParameterKind::Pair(first, second) => self.tuple(&[first, second]),
            ParameterKind::ScalarPair(element) => {
                self.scalar_pairs[usize::from(!element.is_signed())].clone()
            }
            ParameterKind::Reference => {
                Type::pointer_to(Type::pointer_to(Type::Void, false), false)
            }
            ParameterKind::Mask(lanes) => mask(lanes),
            ParameterKind::Index => index(),
            ParameterKind::Tensor | ParameterKind::Constant | ParameterKind::Table => Type::INT,
            ParameterKind::Address => Type::UNSIGNED,
            ParameterKind::Pointer => Type::pointer_to(Type::Void, false),
        }
    }
}
