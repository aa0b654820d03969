//! Division at the true widths of its operands, and division by constants.

use num_bigint::BigUint;
use num_traits::One;

use super::Narrower;
use crate::ir::{Builder, Node, Op};
use crate::num::Bits;
use crate::opt::OptLevel;
use crate::opt::structures::{Namer, divide_in_steps, result_for_zero_divisor};

/// A wider dividend keeps its divider.
const WIDEST_DIVIDEND: u32 = 128;
/// Up to this width, synthesis finds the long division by itself.
const SHORT_DIVIDEND: u32 = 16;

impl Narrower<'_> {
    /// At least the low `high` bits of a quotient or a remainder.
    pub(super) fn division(&mut self, node: Node, high: u32) -> Node {
        let (module, known) = (self.module, self.known);
        let (op, width, operands) =
            (module.op(node), module.width(node), [0, 1].map(|side| module.operands(node)[side]));
        let is_quotient = matches!(op, Op::UDiv | Op::SDiv);
        // Values that are not negative divide alike with and without a sign.
        let is_signed = matches!(op, Op::SDiv | Op::SRem)
            && operands.iter().any(|&operand| known.width_as(operand, false) == width);
        // The least value over -1 needs one more bit.
        let widths = operands.map(|operand| known.width_as(operand, is_signed).max(1));
        let bits = (widths[0] + u32::from(is_signed && is_quotient)).max(widths[1]).min(width);
        let [dividend, divisor] = operands.map(|operand| self.bits(operand, 0, bits));
        let short_dividend = self.bits(operands[0], 0, widths[0]);
        let (level, builder) = (self.level, &mut self.rewriter.builder);
        let narrow_op = match (is_signed, is_quotient) {
            (false, true) => Op::UDiv,
            (false, false) => Op::URem,
            (true, true) => Op::SDiv,
            (true, false) => Op::SRem,
        };
        let constant = builder.as_constant(divisor).filter(|value| !value.is_zero()).cloned();
        let by_constant = constant.as_ref().and_then(|constant| {
            let [dividend, divisor] = operands.map(|operand| self.names.describe(operand));
            let symbol = if is_quotient { '/' } else { '%' };
            let formula = format_args!("{dividend} {symbol} {divisor}, with no divider");
            let namer = Namer::open(builder, self.names.name(node), formula);
            let result = by_constant(builder, &namer, narrow_op, short_dividend, constant, level);
            namer.close(builder, result.unwrap_or(short_dividend));
            result
        });
        let result = by_constant.unwrap_or_else(|| builder.binary(narrow_op, dividend, divisor));
        let result = builder.resize(result, high, is_signed);
        if !is_quotient
            || constant.is_some()
            || op == narrow_op && (bits == width || !is_signed && high <= bits)
        {
            return result;
        }
        // The quotient for a zero divisor depends on the width and on the sign.
        let is_negative = if is_signed { builder.sign_bit(dividend) } else { builder.zeros(1) };
        let by_zero = result_for_zero_divisor(builder, op, width, high, is_negative);
        let is_zero = builder.equals(divisor, 0);
        builder.mux(is_zero, by_zero, result)
    }
}

/// The result as wide as the divisor, if there is a better way to it than a divider.
fn by_constant(
    builder: &mut Builder,
    namer: &Namer,
    op: Op,
    dividend: Node,
    divisor: &Bits,
    level: OptLevel,
) -> Option<Node> {
    let (is_signed, width) = (matches!(op, Op::SDiv | Op::SRem), divisor.width());
    let is_negative = is_signed && divisor.sign();
    let size = if is_negative { divisor.neg() } else { divisor.clone() };
    let whole = builder.resize(dividend, width, is_signed);
    let (bits, is_quotient) = (builder.width(dividend), matches!(op, Op::UDiv | Op::SDiv));
    let quotient = if size.count_ones() == 1 {
        by_power(builder, whole, size.trailing_zeros(), is_signed)
    } else if level < OptLevel::O2 || width > WIDEST_DIVIDEND {
        return None;
    } else if is_quotient && reciprocal_pays(bits, &size.to_biguint(), is_signed) {
        let quotient = by_reciprocal(builder, dividend, &size.to_biguint(), is_signed);
        builder.resize(quotient, width, is_signed)
    } else if bits > SHORT_DIVIDEND {
        let result = by_steps(builder, namer, op, dividend, &size);
        return Some(if is_negative && is_quotient { builder.neg(result) } else { result });
    } else {
        return None;
    };
    if is_quotient {
        return Some(if is_negative { builder.neg(quotient) } else { quotient });
    }
    // x % d = x - (x / d) d, of which the bits that a remainder can have are enough.
    let bits =
        (size.sub(&Bits::from_u64(width, 1)).significant_bits() + u32::from(is_signed)).min(width);
    let [whole, quotient] = [whole, quotient].map(|value| builder.slice(value, 0, bits));
    let size = builder.constant(size.slice(0, bits));
    let multiple = builder.mul(quotient, size);
    let remainder = builder.sub(whole, multiple);
    Some(builder.resize(remainder, width, is_signed))
}

/// x / 2^k = x >> k, plus one if x is negative and bits are lost.
fn by_power(builder: &mut Builder, dividend: Node, power: u32, is_signed: bool) -> Node {
    if !is_signed {
        return builder.shift_by(Op::Shr, dividend, power);
    }
    let (lost, sign) = (builder.slice(dividend, 0, power), builder.sign_bit(dividend));
    let is_inexact = builder.any(lost);
    let step = builder.and(sign, is_inexact);
    let (floor, step) = (
        builder.shift_by(Op::Sra, dividend, power),
        builder.zero_extend(step, builder.width(dividend)),
    );
    builder.add(floor, step)
}

/// |x| = q d + r by long division, whose steps are only as wide as d. Both take the sign of x.
fn by_steps(builder: &mut Builder, namer: &Namer, op: Op, dividend: Node, divisor: &Bits) -> Node {
    let is_signed = matches!(op, Op::SDiv | Op::SRem);
    let sign = if is_signed { builder.sign_bit(dividend) } else { builder.zeros(1) };
    let size = builder.negate_if(sign, dividend);
    let short = builder.constant(divisor.slice(0, divisor.significant_bits()));
    let division = divide_in_steps(builder, namer, size, short);
    let result =
        if matches!(op, Op::UDiv | Op::SDiv) { division.quotient } else { division.remainder };
    let result = builder.zero_extend(result, builder.width(result) + u32::from(is_signed));
    let result = builder.negate_if(sign, result);
    builder.resize(result, divisor.width(), is_signed)
}

/// The least m and s with m d = 2^s + e and e |x| < 2^s, for each x of so many bits.
fn reciprocal(bits: u32, divisor: &BigUint, is_signed: bool) -> (BigUint, u32) {
    let largest = (BigUint::one() << (bits - u32::from(is_signed))) - u32::from(!is_signed);
    let mut shift = 0u32;
    loop {
        let power = BigUint::one() << shift;
        let factor = &power / divisor + 1u32;
        if (&factor * divisor - &power) * &largest < power {
            return (factor, shift);
        }
        shift += 1;
    }
}

/// Measured after Yosys, a bit of an adder takes about 3.5 gates and a bit of a step about 2.5. So
/// the reciprocal wins only where it has few ones, as for 255.
fn reciprocal_pays(bits: u32, divisor: &BigUint, is_signed: bool) -> bool {
    let adders = reciprocal(bits, divisor, is_signed).0.count_ones() - 1;
    let steps = u64::from(bits + 1).saturating_sub(divisor.bits());
    7 * adders * u64::from(bits) < 5 * steps * divisor.bits()
}

/// x / d = (x m) >> s, plus one if x is negative.
fn by_reciprocal(
    builder: &mut Builder,
    dividend: Node,
    divisor: &BigUint,
    is_signed: bool,
) -> Node {
    let bits = builder.width(dividend);
    let (factor, shift) = reciprocal(bits, divisor, is_signed);
    let width = (bits + factor.bits() as u32).max(shift + 1);
    let (wide, factor) = (
        builder.resize(dividend, width, is_signed),
        builder.constant(Bits::from_biguint(width, &factor)),
    );
    let product = builder.mul(wide, factor);
    let floor = builder.slice(product, shift, width - shift);
    let sign = if is_signed { builder.sign_bit(dividend) } else { builder.zeros(1) };
    let step = builder.zero_extend(sign, width - shift);
    builder.add(floor, step)
}

#[test]
fn both_ways_to_divide_by_a_constant_hold_for_every_small_value() {
    let ops = [Op::UDiv, Op::URem, Op::SDiv, Op::SRem];
    for (op, x, d) in itertools::iproduct!(ops, 0..128, 3..64) {
        let (mut builder, divisor) = (Builder::new("m"), Bits::from_u64(7, d));
        let [x, d] = [x, d].map(|value| builder.literal(7, value));
        let expected = builder.binary(op, x, d);
        let namer = Namer::open(&mut builder, "y".into(), format_args!("x / d"));
        assert_eq!(by_steps(&mut builder, &namer, op, x, &divisor), expected);
        if matches!(op, Op::UDiv | Op::SDiv) && divisor.count_ones() > 1 {
            let found = by_reciprocal(&mut builder, x, &divisor.to_biguint(), op == Op::SDiv);
            assert_eq!(builder.resize(found, 7, op == Op::SDiv), expected);
        }
    }
}
