//! Types. Equal types have equal ids, and an alias has the id of what it stands for.

use std::borrow::Cow;
use std::sync::Arc;

use indexmap::IndexMap;
use itertools::Itertools;
use smallvec::SmallVec;

use crate::Limits;
use crate::arith::hwarith;
use crate::ir::Shape;
use crate::source::{Result, Span};

/// An integer's sign and width, or the place of a [`Compound`]. The top two bits say which.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct Type(u32);

pub(super) type TypeList = SmallVec<[Type; 4]>;

const PAYLOAD: u32 = (1 << 30) - 1;

impl Type {
    pub(super) const BIT: Type = Type::signless(1);
    pub(super) const CLOCK: Type = Type(3 << 30);
    /// Of an operand whose type is not written.
    pub(super) const UNSTATED: Type = Type(u32::MAX);
    /// Of a `hwarith.icmp`, which is `ui1` or `i1` as each use asks.
    pub(super) const COMPARISON: Type = Type(u32::MAX - 1);

    pub(super) const fn signless(width: u32) -> Type {
        Type(width)
    }

    pub(super) fn number(ty: hwarith::Type) -> Type {
        Type((1 + u32::from(ty.is_signed())) << 30 | ty.width())
    }

    pub(super) fn is_signless(self) -> bool {
        self.0 >> 30 == 0
    }

    pub(super) fn is_integer(self) -> bool {
        self.0 >> 30 < 3
    }

    /// A `ui` or `si` type.
    pub(super) fn as_number(self) -> Option<hwarith::Type> {
        matches!(self.0 >> 30, 1 | 2)
            .then(|| hwarith::Type::new(self.0 & PAYLOAD, self.0 >> 30 == 2))
    }

    fn place(self) -> Option<usize> {
        (!self.is_integer()).then_some((self.0 & PAYLOAD) as usize)
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) enum Compound<'a> {
    Clock,
    Array(Type, u32),
    Struct(Vec<(Cow<'a, str>, Type)>),
    /// The names of its members, which count from zero.
    Enum(Vec<Cow<'a, str>>),
    Union(Vec<Member<'a>>),
    /// A variable, or a part of one.
    Inout(Type),
    /// `!seq.firmem`, `!seq.hlmem`, or a variable's array that is too wide to be a value. A write has `lanes` mask bits.
    Memory {
        depth: u64,
        word: Type,
        lanes: u32,
    },
    /// The value that a register starts with.
    Immutable(Type),
    /// A type that only attributes have, such as `f64`.
    Other(&'a str),
}

/// One view of a union. It starts `offset` bits below the top, as in CIRCT's Verilog.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) struct Member<'a> {
    pub(super) name: Cow<'a, str>,
    pub(super) ty: Type,
    pub(super) offset: u32,
}

pub(super) struct MemoryType {
    pub(super) depth: u64,
    pub(super) word: Type,
    /// The mask bits of a write.
    pub(super) lanes: u32,
}

struct Facts {
    width: u32,
    depth: usize,
    shape: Shape,
}

pub(super) struct Types<'a>(IndexMap<Compound<'a>, Facts, rustc_hash::FxBuildHasher>);

impl<'a> Types<'a> {
    pub(super) fn new() -> Types<'a> {
        let clock = Facts { width: 1, depth: 0, shape: Shape::Bits(1) };
        Types([(Compound::Clock, clock)].into_iter().collect())
    }

    pub(super) fn intern(
        &mut self,
        new: Compound<'a>,
        limits: &Limits,
        span: Span,
    ) -> Result<Type> {
        if let Some(place) = self.0.get_index_of(&new) {
            return Ok(Type(Type::CLOCK.0 | place as u32));
        }
        let (parts, copies) = match &new {
            Compound::Array(element, count) => (vec![*element], *count),
            Compound::Struct(fields) => (fields.iter().map(|field| field.1).collect(), 1),
            Compound::Immutable(inner) => (vec![*inner], 1),
            Compound::Union(members) => (members.iter().map(|member| member.ty).collect(), 1),
            _ => (Vec::new(), 0),
        };
        let bits: u64 = match &new {
            Compound::Enum(members) => index_width(members.len() as u64).max(1).into(),
            Compound::Union(members) => {
                let ends = members.iter().map(|member| self.width(member.ty) + member.offset);
                ends.max().unwrap_or(0).into()
            }
            _ => {
                parts.iter().map(|&part| u64::from(self.width(part))).sum::<u64>()
                    * u64::from(copies)
            }
        };
        let width = limits.check_width(bits, span)?;
        let depths = parts.iter().filter_map(|&part| Some(self.entry(part)?.1.depth));
        let depth = 1 + depths.max().unwrap_or(0);
        limits.check_nesting(depth, span)?;
        let shape = match &new {
            _ if width == 0 => Shape::Bits(0),
            Compound::Enum(_) | Compound::Union(_) => Shape::Bits(width),
            Compound::Array(element, count) => Shape::Array(Arc::new(self.shape(*element)), *count),
            _ => Shape::Tuple(parts.iter().map(|&part| self.shape(part)).collect()),
        };
        let (place, _) = self.0.insert_full(new, Facts { width, depth, shape });
        Ok(Type(Type::CLOCK.0 | place as u32))
    }

    fn entry(&self, ty: Type) -> Option<(&Compound<'a>, &Facts)> {
        self.0.get_index(ty.place()?)
    }

    pub(super) fn compound(&self, ty: Type) -> Option<&Compound<'a>> {
        Some(self.entry(ty)?.0)
    }

    /// Whether wires can carry it.
    pub(super) fn is_data(&self, ty: Type) -> bool {
        use Compound::{Immutable, Inout, Memory, Other};
        !matches!(self.compound(ty), Some(Memory { .. } | Immutable(_) | Inout(_) | Other(_)))
    }

    /// The element type and the length.
    pub(super) fn array(&self, ty: Type) -> Option<(Type, u32)> {
        match self.compound(ty)? {
            Compound::Array(element, count) => Some((*element, *count)),
            _ => None,
        }
    }

    pub(super) fn fields(&self, ty: Type) -> Option<&[(Cow<'a, str>, Type)]> {
        match self.compound(ty)? {
            Compound::Struct(fields) => Some(fields),
            _ => None,
        }
    }

    /// Like [`Types::array`], for one of any size.
    pub(super) fn elements(&self, ty: Type) -> Option<(Type, u64)> {
        let words = || self.memory(ty).map(|memory| (memory.word, memory.depth));
        self.array(ty).map(|(element, count)| (element, count.into())).or_else(words)
    }

    /// What a variable holds.
    pub(super) fn inout(&self, ty: Type) -> Option<Type> {
        if let Compound::Inout(held) = self.compound(ty)? { Some(*held) } else { None }
    }

    /// The members of a union; none for another type.
    pub(super) fn members(&self, ty: Type) -> &[Member<'a>] {
        if let Some(Compound::Union(members)) = self.compound(ty) { members } else { &[] }
    }

    /// The members of an enum; none for another type.
    pub(super) fn enumerators(&self, ty: Type) -> &[Cow<'a, str>] {
        if let Some(Compound::Enum(members)) = self.compound(ty) { members } else { &[] }
    }

    pub(super) fn memory(&self, ty: Type) -> Option<MemoryType> {
        match *self.compound(ty)? {
            Compound::Memory { depth, word, lanes } => Some(MemoryType { depth, word, lanes }),
            _ => None,
        }
    }

    pub(super) fn width(&self, ty: Type) -> u32 {
        if ty.is_integer() {
            return ty.0 & PAYLOAD;
        }
        self.entry(ty).map_or(1, |(_, facts)| facts.width)
    }

    pub(super) fn shape(&self, ty: Type) -> Shape {
        match (self.entry(ty), ty.as_number()) {
            (Some((_, facts)), _) => facts.shape.clone(),
            (_, Some(ty)) => Shape::Number { width: ty.width(), signed: ty.is_signed(), scale: 0 },
            _ => Shape::Bits(self.width(ty)),
        }
    }

    /// The type as MLIR writes it, without what lies deep inside.
    pub(super) fn show(&self, ty: Type) -> String {
        self.show_within(ty, 3)
    }

    fn show_within(&self, ty: Type, levels: u32) -> String {
        let inner = |ty: &Type| self.show_within(*ty, levels - 1);
        match self.compound(ty) {
            None => ty.as_number().map_or(format!("i{}", self.width(ty)), |ty| ty.to_string()),
            Some(_) if levels == 0 => "...".to_owned(),
            Some(Compound::Clock) => "!seq.clock".to_owned(),
            Some(Compound::Array(element, count)) => {
                format!("!hw.array<{count}x{}>", inner(element))
            }
            Some(Compound::Struct(fields)) => {
                let shown =
                    fields.iter().take(16).map(|(name, ty)| format!("{name}: {}", inner(ty)));
                let more = (fields.len() > 16).then(|| "...".to_owned());
                format!("!hw.struct<{}>", shown.chain(more).join(", "))
            }
            Some(Compound::Memory { depth, word, .. }) => {
                format!("a memory of {depth} x {}", inner(word))
            }
            Some(Compound::Immutable(value)) => format!("!seq.immutable<{}>", inner(value)),
            Some(Compound::Inout(held)) => format!("!hw.inout<{}>", inner(held)),
            Some(Compound::Enum(members)) => {
                format!("!hw.enum<{}>", members.iter().take(16).join(", "))
            }
            Some(Compound::Union(members)) => {
                let shown = members.iter().take(16);
                let mut shown =
                    shown.map(|member| format!("{}: {}", member.name, inner(&member.ty)));
                format!("!hw.union<{}>", shown.join(", "))
            }
            Some(Compound::Other(name)) => (*name).to_owned(),
        }
    }
}

/// The bits of an index into this many elements.
pub(super) fn index_width(count: u64) -> u32 {
    u64::BITS - count.saturating_sub(1).leading_zeros()
}
