//! How much of an operand carries information, as far as its wiring shows.

use crate::ir::{Module, Node, Op};
use crate::num::Bits;

/// The bits of a value that are not padding.
#[derive(Clone, Copy, Debug)]
pub(super) struct Extent {
    /// The value is an extension of this many bits, at least one.
    pub(super) bits: u32,
    /// Whether that extension is with the sign.
    pub(super) is_signed: bool,
    /// The bits above this many are zero.
    pub(super) unsigned_bits: u32,
    pub(super) low_zeros: u32,
}

impl Extent {
    pub(super) fn of(module: &Module, node: Node) -> Extent {
        let (width, parts) = (module.width(node), module.operands(node));
        let unsigned = |bits: u32, low_zeros| {
            let bits = bits.max(1);
            Extent { bits, is_signed: false, unsigned_bits: bits, low_zeros }
        };
        let low_zeros = |part| module.constant(part).map_or(0, Bits::trailing_zeros);
        match module.op(node) {
            Op::Const(_) => unsigned(
                module.constant(node).map_or(width, Bits::significant_bits),
                low_zeros(node),
            ),
            Op::SignExtend => {
                Extent { bits: module.width(parts[0]), is_signed: true, ..unsigned(width, 0) }
            }
            Op::Concat => {
                let padding =
                    module.constant(parts[0]).map(|top| top.width() - top.significant_bits());
                unsigned(width - padding.unwrap_or(0), low_zeros(parts[parts.len() - 1]))
            }
            _ => unsigned(width, 0),
        }
    }
}

/// The fewest powers of two that sum to `value` modulo its width: each one's bit, and whether it
/// is subtracted.
pub(super) fn signed_digits(value: &Bits) -> Vec<(u32, bool)> {
    let mut digits = Vec::new();
    let mut carry = false;
    for at in 0..value.width() {
        if value.bit(at) != carry {
            carry = at + 1 < value.width() && value.bit(at + 1);
            digits.push((at, carry));
        }
    }
    digits
}
