//! What an op computes, apart from how a device spells it.

use std::rc::Rc;

use crate::num::float::ElementType;
use crate::tpc::isa::Compare;

/// The lanes of an index register.
pub(crate) const DIMENSIONS: usize = 5;
/// A mask with a bit for each dimension.
pub(crate) const ALL_DIMENSIONS: u8 = 0b11111;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Arithmetic {
    Add,
    Sub,
    Mul,
    And,
    Or,
    Xor,
    ShiftLeft,
    /// Brings in zeros.
    ShiftRight,
    /// Shifts left by a signed amount, and keeps the sign.
    Scale,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Operation {
    /// A label, a jump or a bracket of a loop: the op's `Kind` says which.
    Control,
    /// On scalars or on the lanes of vectors.
    Arithmetic(Arithmetic, ElementType),
    /// The upper half of the product of two unsigned scalars.
    UpperProduct,
    /// On the dimensions in the mask.
    IndexArithmetic(Arithmetic, u8),
    /// On predicates.
    Logic(Arithmetic),
    Not,
    Compare(Compare, ElementType),
    /// A scalar fills each lane of this type. Predicates and whole registers have no type.
    Move(Option<ElementType>),
    MoveIndex,
    /// Gives a scalar to the dimensions in the mask.
    SetDimensions(u8),
    ReadDimension(u8),
    LoadLocal {
        is_vector: bool,
    },
    StoreLocal {
        is_vector: bool,
    },
    /// From a tensor's number and coordinates.
    GenerateAddress,
    LoadGlobal,
    StoreGlobal,
    /// A conversion whose instructions are not chosen yet, by its number among the kernel's.
    Cast(usize),
    /// The mnemonic, type and switches that a row of a device's table gave.
    Instruction(Rc<str>),
}

impl Operation {
    pub(crate) const MOVE_INT: Operation = Operation::Move(Some(ElementType::I32));

    pub(crate) const fn on_ints(arithmetic: Arithmetic) -> Operation {
        Operation::Arithmetic(arithmetic, ElementType::I32)
    }
}
