//! The unit of a value: one scalar or pointer.

use cranelift_entity::entity_impl;
use smallvec::SmallVec;

use crate::ir::Node;
use crate::num::Bits;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct ObjectId(u32);
entity_impl!(ObjectId, "object");

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct PointerId(u32);
entity_impl!(PointerId, "pointer");

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) enum Cell {
    /// Its object does not exist on this path.
    #[default]
    Absent,
    /// Not written yet.
    Unset,
    /// Written in part, or on some paths; the rest is zero. `written` is a constant, with the
    /// bits set that are certain to have been.
    Partial {
        bits: Node,
        written: Node,
    },
    Bits(Node),
    Pointer(PointerId),
}

/// The cells of a value, in the order of their addresses.
pub(super) type Value = SmallVec<[Cell; 2]>;

/// The contents of a cell that is no pointer.
pub(super) struct CellBits {
    /// Zero where nothing has been written.
    pub bits: Node,
    /// A one for each bit that is certain to have been written.
    pub written: Bits,
}

impl Cell {
    pub(super) fn bits(self) -> Option<Node> {
        match self {
            Cell::Bits(bits) | Cell::Partial { bits, .. } => Some(bits),
            _ => None,
        }
    }

    pub(super) fn is_written(self) -> bool {
        matches!(self, Cell::Bits(_) | Cell::Pointer(_))
    }
}
