//! The operations, and the one definition of what each computes.

use cranelift_entity::entity_impl;

use super::{InstanceId, MemoryId, RegisterId};
use crate::num::Bits;

/// A constant of a module.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) struct ConstId(u32);
entity_impl!(ConstId, "const");

/// A lookup table of a module.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) struct TableId(u32);
entity_impl!(TableId, "table");

/// Constants of one width; never empty.
#[derive(Debug, PartialEq, Eq, Hash)]
pub(crate) struct Table {
    pub(crate) entries: Vec<Bits>,
}

impl Table {
    /// The entry at `index`, or the last one past the end.
    pub(crate) fn get(&self, index: &Bits) -> &Bits {
        &self.entries[index.clamped(self.entries.len() as u32 - 1) as usize]
    }
}

/// What a node computes. Every op is total. Unless said otherwise, the operands are as wide as
/// the result, and arithmetic wraps.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Op {
    /// The input port at this place in `Module::ports`.
    Input(u32),
    Const(ConstId),
    /// The value that a register holds.
    Register(RegisterId),
    /// An output of an instance, by its place in `Instance::outputs`.
    InstanceOutput(InstanceId, u32),
    /// `[address]`: the word that is there now, or zero past the end.
    MemoryRead(MemoryId),
    Not,
    Neg,
    And,
    Or,
    Xor,
    Add,
    Sub,
    /// A product of sign-extended operands is emitted as a signed one, so that synthesis finds
    /// their true widths.
    Mul,
    /// All ones for a zero divisor.
    UDiv,
    /// Toward zero. For a zero divisor, the extreme value of the dividend's sign.
    SDiv,
    /// Zero for a zero divisor.
    URem,
    /// With the dividend's sign. Zero for a zero divisor.
    SRem,
    /// `[value, amount]`. The amount of each shift is unsigned, of any width and any size.
    Shl,
    Shr,
    Sra,
    /// Each comparison gives one bit from two operands of one width.
    Eq,
    Ne,
    Ult,
    Ule,
    Slt,
    Sle,
    /// Each reduction gives one bit.
    ReduceAnd,
    ReduceOr,
    ReduceXor,
    /// The first operand is in the high bits. Zero extension is a concatenation with zeros.
    Concat,
    /// The bits from this one up.
    Slice(u32),
    /// Also replicates a single bit.
    SignExtend,
    /// `[condition, if set, if clear]`.
    Mux,
    /// `[index, case 0, case 1, …]`. An index past the end picks the last case.
    Select,
    /// `[index]`. An index past the end picks the last entry.
    Lookup(TableId),
}

impl Op {
    /// A short name, for listings and for wires that the source did not name.
    pub(crate) fn mnemonic(self) -> &'static str {
        match self {
            Op::Input(_) => "input",
            Op::Const(_) => "const",
            Op::Register(_) => "state",
            Op::InstanceOutput(..) => "result",
            Op::MemoryRead(_) => "read",
            Op::Not => "not",
            Op::Neg => "neg",
            Op::And => "and",
            Op::Or => "or",
            Op::Xor => "xor",
            Op::Add => "add",
            Op::Sub => "sub",
            Op::Mul => "mul",
            Op::UDiv => "udiv",
            Op::SDiv => "sdiv",
            Op::URem => "urem",
            Op::SRem => "srem",
            Op::Shl => "shl",
            Op::Shr => "shr",
            Op::Sra => "sra",
            Op::Eq => "eq",
            Op::Ne => "ne",
            Op::Ult => "ult",
            Op::Ule => "ule",
            Op::Slt => "slt",
            Op::Sle => "sle",
            Op::ReduceAnd => "all",
            Op::ReduceOr => "any",
            Op::ReduceXor => "parity",
            Op::Concat => "concat",
            Op::Slice(_) => "slice",
            Op::SignExtend => "sext",
            Op::Mux => "mux",
            Op::Select => "select",
            Op::Lookup(_) => "lookup",
        }
    }

    /// The operator that Verilog writes between the two operands, if there is one.
    pub(crate) fn symbol(self) -> Option<&'static str> {
        Some(match self {
            Op::And => "&",
            Op::Or => "|",
            Op::Xor => "^",
            Op::Add => "+",
            Op::Sub => "-",
            Op::Mul => "*",
            Op::UDiv | Op::SDiv => "/",
            Op::URem | Op::SRem => "%",
            Op::Shl => "<<",
            Op::Shr => ">>",
            Op::Sra => ">>>",
            Op::Eq => "==",
            Op::Ne => "!=",
            Op::Ult | Op::Slt => "<",
            Op::Ule | Op::Sle => "<=",
            _ => return None,
        })
    }

    pub(crate) fn is_commutative(self) -> bool {
        matches!(self, Op::And | Op::Or | Op::Xor | Op::Add | Op::Mul | Op::Eq | Op::Ne)
    }

    pub(crate) fn is_comparison(self) -> bool {
        matches!(self, Op::Eq | Op::Ne | Op::Ult | Op::Ule | Op::Slt | Op::Sle)
    }

    /// Whether the op only routes bits.
    pub(crate) fn is_wiring(self) -> bool {
        matches!(self, Op::Concat | Op::Slice(_) | Op::SignExtend)
    }

    /// The result, `width` bits wide, given `count` operands. `None` for the ops that read
    /// something besides their operands: ports, constants, state and tables.
    pub(crate) fn apply<'a>(
        self,
        width: u32,
        count: usize,
        operand: impl Fn(usize) -> &'a Bits + Copy,
    ) -> Option<Bits> {
        let (a, b) = (|| operand(0), || operand(1));
        let remainder =
            |both: Option<(Bits, Bits)>| both.map_or_else(|| Bits::zero(width), |both| both.1);
        Some(match self {
            Op::Input(_)
            | Op::Const(_)
            | Op::Register(_)
            | Op::InstanceOutput(..)
            | Op::MemoryRead(_)
            | Op::Lookup(_) => return None,
            Op::Not => a().not(),
            Op::Neg => a().neg(),
            Op::And => a().and(b()),
            Op::Or => a().or(b()),
            Op::Xor => a().xor(b()),
            Op::Add => a().add(b()),
            Op::Sub => a().sub(b()),
            Op::Mul => a().mul(b()),
            Op::UDiv => a().div_rem(b()).map_or_else(|| Bits::ones(width), |both| both.0),
            Op::SDiv => match a().signed_div_rem(b()) {
                Some((quotient, _)) => quotient,
                None if a().sign() => Bits::signed_min(width),
                None => Bits::signed_max(width),
            },
            Op::URem => remainder(a().div_rem(b())),
            Op::SRem => remainder(a().signed_div_rem(b())),
            Op::Shl => a().shl(b().clamped(width)),
            Op::Shr => a().shr(b().clamped(width)),
            Op::Sra => a().sra(b().clamped(width)),
            Op::Eq => Bits::from_bool(a() == b()),
            Op::Ne => Bits::from_bool(a() != b()),
            Op::Ult => Bits::from_bool(a().unsigned_cmp(b()).is_lt()),
            Op::Ule => Bits::from_bool(a().unsigned_cmp(b()).is_le()),
            Op::Slt => Bits::from_bool(a().signed_cmp(b()).is_lt()),
            Op::Sle => Bits::from_bool(a().signed_cmp(b()).is_le()),
            Op::ReduceAnd => Bits::from_bool(a().is_ones()),
            Op::ReduceOr => Bits::from_bool(!a().is_zero()),
            Op::ReduceXor => Bits::from_bool(a().count_ones() % 2 == 1),
            Op::Concat => Bits::concat((0..count).map(operand)),
            Op::Slice(low) => a().slice(low, width),
            Op::SignExtend => a().resize(width, true),
            Op::Mux => operand(if a().is_zero() { 2 } else { 1 }).clone(),
            Op::Select => operand(1 + a().clamped(count as u32 - 2) as usize).clone(),
        })
    }
}
