//! How much of an operand carries information, as far as its wiring shows.

use smallvec::SmallVec;

use crate::ir::{Module, Node, Op};
use crate::num::Bits;

/// The bits of a value that are not padding.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Extent {
    /// The value is an extension of this many bits, at least one.
    pub(crate) bits: u32,
    /// Whether that extension is with the sign.
    pub(crate) is_signed: bool,
    /// The bits above this many are zero.
    pub(crate) unsigned_bits: u32,
    pub(crate) low_zeros: u32,
}

impl Extent {
    pub(crate) fn of(module: &Module, node: Node) -> Extent {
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

/// A power of two in a sum of them.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Digit {
    pub(crate) shift: u32,
    pub(crate) is_negative: bool,
}

/// The fewest powers of two that sum to `value` modulo its width, from the lowest up.
pub(crate) fn signed_digits(value: &Bits) -> SmallVec<[Digit; 4]> {
    let mut digits = SmallVec::<[Digit; 4]>::new();
    let mut carry = false;
    // The last carry lands just above the top one.
    for shift in value.trailing_zeros()..value.width().min(value.significant_bits() + 1) {
        if value.bit(shift) != carry {
            carry = shift + 1 < value.width() && value.bit(shift + 1);
            digits.push(Digit { shift, is_negative: carry });
        }
    }
    // A leading 4 - 1 is better as 2 + 1, which is narrower and needs no inverters.
    if let [.., low, high] = &mut digits[..]
        && high.shift == low.shift + 2
        && high.is_negative != low.is_negative
    {
        (low.is_negative, high.shift) = (high.is_negative, low.shift + 1);
    }
    digits
}

#[test]
fn signed_digits_sum_to_their_value() {
    for value in 0..512 {
        let digits = signed_digits(&Bits::from_u64(9, value));
        let term = |digit: &Digit| (if digit.is_negative { -1 } else { 1 }) << digit.shift;
        assert_eq!(digits.iter().map(term).sum::<i64>() as u64 % 512, value);
        assert!(digits.len() as u32 <= value.count_ones().min(5));
    }
}
