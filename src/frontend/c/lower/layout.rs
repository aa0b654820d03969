//! Where the cells of a type lie in memory, which unions, casts and `memcpy` can see.

use smallvec::SmallVec;

use crate::c::types::Type;
use crate::limits::with_stack;

pub(super) const POINTER_WIDTH: u32 = 64;

/// The place of one cell, in bits. Padding has none: it reads as zero.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Leaf {
    pub offset: u64,
    pub width: u32,
    pub is_pointer: bool,
}

pub(super) type Leaves = SmallVec<[Leaf; 1]>;

impl Leaf {
    pub(super) fn bits(offset: u64, width: u32) -> Leaf {
        Leaf { offset, width, is_pointer: false }
    }

    pub(super) fn moved_by(self, bits: u64) -> Leaf {
        Leaf { offset: self.offset + bits, ..self }
    }

    pub(super) fn end(self) -> u64 {
        self.offset + u64::from(self.width)
    }
}

/// The bits of a number.
pub(super) fn bits_of(ty: &Type) -> u32 {
    ty.width().unwrap_or(1)
}

pub(super) fn size_in_bits(ty: &Type) -> u64 {
    ty.size().saturating_mul(8)
}

/// The leaves of a type, by rising offset. The caller has checked that there are not too many.
pub(super) fn leaves_of(ty: &Type) -> Leaves {
    let mut leaves = Leaves::new();
    add_leaves(ty, 0, &mut leaves);
    leaves
}

fn add_leaves(ty: &Type, offset: u64, leaves: &mut Leaves) {
    match ty {
        _ if ty.leaves() == 0 => {}
        Type::Array(element, count) => {
            let stride = size_in_bits(element);
            with_stack(|| {
                (0..u64::from(*count))
                    .for_each(|at| add_leaves(element, offset + at * stride, leaves))
            });
        }
        _ if ty.is_union() => {
            let word = size_in_bits(ty) / ty.leaves();
            leaves.extend((0..ty.leaves()).map(|at| Leaf::bits(offset + at * word, word as u32)));
        }
        Type::Struct(definition) => {
            for (position, member) in definition.members().iter().enumerate() {
                with_stack(|| {
                    add_leaves(
                        &member.ty,
                        offset + definition.placement(position).bit_offset,
                        leaves,
                    )
                });
            }
        }
        Type::Pointer(_) => leaves.push(Leaf { offset, width: POINTER_WIDTH, is_pointer: true }),
        _ => leaves.push(Leaf::bits(offset, bits_of(ty))),
    }
}

/// The cells before a member or an element.
pub(super) fn cells_before(ty: &Type, position: u32) -> usize {
    match ty {
        Type::Struct(definition) => definition.placement(position as usize).first_leaf as usize,
        _ => position as usize * ty.part(position).map_or(0, Type::leaves) as usize,
    }
}

/// A name for one cell of a variable, such as `line_3` or `filter_sum`.
pub(super) fn cell_name(variable: &str, mut ty: &Type, mut cell: u64) -> String {
    let mut name = variable.to_owned();
    loop {
        match ty {
            Type::Array(element, _) => {
                name += &format!("_{}", cell / element.leaves());
                (ty, cell) = (element, cell % element.leaves());
            }
            Type::Struct(definition) if !definition.is_union() => {
                let members = definition.members().iter().enumerate();
                let mut placed = members
                    .map(|(position, member)| (definition.placement(position).first_leaf, member));
                let Some((first, member)) = placed.rfind(|&(first, _)| first <= cell) else {
                    return name;
                };
                if !member.name.is_empty() {
                    name += &format!("_{}", member.name);
                }
                (ty, cell) = (&member.ty, cell - first);
            }
            _ if ty.leaves() > 1 => return format!("{name}_{cell}"),
            _ => return name,
        }
    }
}
