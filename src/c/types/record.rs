//! Structs, classes and unions, laid out as on x86-64.

use std::cell::OnceCell;
use std::fmt;
use std::rc::Rc;

use rustc_hash::FxHashMap;

use super::{Type, round_up};

/// Two struct types are the same only if they come from one declaration.
pub(crate) struct StructType {
    /// Empty if there is no tag.
    pub name: Rc<str>,
    pub kind: RecordKind,
    /// The first typedef of a type with no tag.
    pub alias: OnceCell<Rc<str>>,
    pub(super) body: OnceCell<StructBody>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum RecordKind {
    Struct,
    /// A struct or a class of C++.
    Class,
    Union,
}

pub(super) struct StructBody {
    members: Vec<Member>,
    placements: Vec<Placement>,
    /// For each name, the member that has it or that holds it.
    positions: FxHashMap<Rc<str>, usize>,
    pub size: u64,
    pub alignment: u64,
    pub leaves: u64,
    pub depth: usize,
}

/// Where a member lies in its struct.
#[derive(Clone, Copy, Default)]
pub(crate) struct Placement {
    pub bit_offset: u64,
    /// The leaves of the members before it.
    pub first_leaf: u64,
}

#[derive(Clone, Debug)]
pub(crate) struct Member {
    /// Empty for a base class, and for a struct or a union whose members count as the outer one's.
    pub name: Rc<str>,
    pub ty: Type,
    pub is_const: bool,
    pub is_mutable: bool,
    /// The type is then a pointer.
    pub is_reference: bool,
    pub is_base: bool,
}

/// Something that takes room in a struct.
pub(crate) struct Field {
    /// `None` for a bit-field without a name.
    pub member: Option<Member>,
    /// The size of the declared type, in bytes, as is the alignment.
    pub size: u64,
    pub alignment: u64,
    pub bit_width: Option<u32>,
    /// Whether a bit-field may cross a boundary of its type.
    pub is_packed: bool,
}

impl Member {
    pub fn new(name: Rc<str>, ty: Type) -> Self {
        Self { name, ty, is_const: false, is_mutable: false, is_reference: false, is_base: false }
    }
}

impl From<Member> for Field {
    fn from(member: Member) -> Field {
        let is_empty_base = member.is_base && member.ty.leaves() == 0;
        let size = if is_empty_base { 0 } else { member.ty.size() };
        let alignment = member.ty.alignment();
        Field { member: Some(member), size, alignment, bit_width: None, is_packed: false }
    }
}

impl Field {
    /// The bit at which the field starts, if those before it end at `end`.
    fn start_after(&self, end: u64) -> u64 {
        let unit = self.size.saturating_mul(8).max(1);
        match self.bit_width {
            Some(0) => round_up(end, unit),
            Some(width) if self.is_packed || end % unit + u64::from(width) <= unit => end,
            _ => round_up(end, self.alignment * 8),
        }
    }
}

impl StructType {
    /// A struct whose members are not known yet.
    pub fn incomplete(name: Rc<str>) -> Rc<Self> {
        Self::declare(name, RecordKind::Struct)
    }

    pub fn declare(name: Rc<str>, kind: RecordKind) -> Rc<Self> {
        Rc::new(Self { name, kind, alias: OnceCell::new(), body: OnceCell::new() })
    }

    /// Gives the struct its members. A second call changes nothing.
    pub fn define(&self, members: Vec<Member>) {
        self.lay_out(members.into_iter().map(Field::from).collect(), 1);
    }

    /// As [`StructType::define`], with bit-fields and alignments.
    pub fn lay_out(&self, fields: Vec<Field>, least_alignment: u64) {
        let mut body = StructBody {
            members: Vec::new(),
            placements: Vec::new(),
            positions: FxHashMap::default(),
            size: 0,
            alignment: least_alignment,
            leaves: 0,
            depth: 0,
        };
        let mut end = 0u64;
        for field in fields {
            let bit_offset = if self.is_union() { 0 } else { field.start_after(end) };
            let bits = field.bit_width.map_or(field.size.saturating_mul(8), u64::from);
            end = end.max(bit_offset.saturating_add(bits));
            let Some(member) = field.member else { continue };
            body.alignment = body.alignment.max(field.alignment);
            body.add(member, bit_offset);
        }
        let bytes = if end == u64::MAX { end } else { end.div_ceil(8) };
        body.size = round_up(bytes.max((self.kind == RecordKind::Class).into()), body.alignment);
        if self.is_union() {
            body.leaves = body.size / body.alignment.min(8);
        }
        self.body.get_or_init(|| body);
    }

    pub fn is_complete(&self) -> bool {
        self.body.get().is_some()
    }

    /// The leaves of a union are words of equal size, which its members overlay.
    pub fn is_union(&self) -> bool {
        self.kind == RecordKind::Union
    }

    pub fn members(&self) -> &[Member] {
        self.body.get().map_or(&[], |body| &body.members)
    }

    pub fn placement(&self, position: usize) -> Placement {
        self.body.get().map_or(Placement::default(), |body| body.placements[position])
    }

    /// The position of the member of this name, or of the nameless one that holds it.
    pub fn position_of(&self, name: &str) -> Option<usize> {
        self.body.get()?.positions.get(name).copied()
    }
}

impl StructBody {
    fn add(&mut self, member: Member, bit_offset: u64) {
        let position = self.members.len();
        match &member.ty {
            Type::Struct(inner) if member.name.is_empty() && !member.is_base => {
                let names = inner.body.get().into_iter().flat_map(|inner| inner.positions.keys());
                self.positions.extend(names.map(|name| (Rc::clone(name), position)));
            }
            _ if member.is_base => {}
            _ => _ = self.positions.insert(Rc::clone(&member.name), position),
        }
        self.placements.push(Placement { bit_offset, first_leaf: self.leaves });
        self.leaves = self.leaves.saturating_add(member.ty.leaves());
        self.depth = self.depth.max(member.ty.depth());
        self.members.push(member);
    }
}

impl PartialEq for StructType {
    fn eq(&self, other: &Self) -> bool {
        std::ptr::eq(self, other)
    }
}

impl fmt::Display for StructType {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let name = if self.name.is_empty() { "(unnamed)" } else { &self.name };
        match (self.alias.get(), self.kind) {
            (Some(alias), _) => f.write_str(alias),
            (None, RecordKind::Class) => f.write_str(name),
            (None, RecordKind::Struct) => write!(f, "struct {name}"),
            (None, RecordKind::Union) => write!(f, "union {name}"),
        }
    }
}

impl fmt::Debug for StructType {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}
