//! Bitwise operations and shifts.

use crate::num::float::ElementType;
use crate::tpc::sim::issue::Outcome;
use crate::tpc::sim::step::Step;

/// `and`, `or`, `xor` and `not`, on elements and on predicates.
pub(super) fn bitwise(step: &mut Step<'_>) -> Outcome {
    let ty = step.element_type()?;
    let size = ty.bytes();
    let operation: fn(u32, u32) -> u32 = match &*step.instruction.mnemonic {
        "and" if step.has_flag("andn") => |a, b| a & !b,
        "and" => |a, b| a & b,
        "or" => |a, b| a | b,
        "xor" => |a, b| a ^ b,
        _ => |a, _| !a,
    };
    let a = step.source("src1", size)?;
    let b = if step.has_operand("src2") { step.source("src2", size)? } else { a };
    step.write_lanes(ty, |lane| operation(a.get(size, lane), b.get(size, lane)))
}

/// `shl` and `shr`. Both shift in zeros, whatever the type.
pub(super) fn shift(step: &mut Step<'_>) -> Outcome {
    let ty = step.element_type()?;
    let size = ty.bytes();
    let (a, count) = (step.source("src1", size)?, step.source("src2", size)?);
    let shift =
        if &*step.instruction.mnemonic == "shl" { u32::unbounded_shl } else { u32::unbounded_shr };
    step.write_lanes(ty, |lane| shift(a.get(size, lane), count.get(size, lane)))
}

/// `ash` multiplies by a power of two, which is the signed low byte of an element, and saturates.
pub(super) fn arithmetic_shift(step: &mut Step<'_>) -> Outcome {
    let ty = step.element_type()?;
    let size = ty.bytes();
    let (a, count) = (step.source("src1", size)?, step.source("src2", size)?);
    let half_up = i64::from(step.has_flag("rhu"));
    step.write_lanes(ty, |lane| {
        let (value, count) = (ty.extend(a.get(size, lane)), count.get(size, lane) as i8);
        let distance = count.unsigned_abs().min(40);
        let shifted = if count < 0 {
            (value + (half_up << (distance - 1))) >> distance
        } else {
            value.saturating_mul(1 << distance)
        };
        ty.saturate(shifted)
    })
}

/// `popcnt`, `find_first` and `brev`.
pub(super) fn scan(step: &mut Step<'_>) -> Outcome {
    let ty = step.element_type()?;
    let (size, bits) = (ty.bytes(), ty.bits());
    let a = step.source("src1", size)?;
    let mnemonic = &*step.instruction.mnemonic;
    if mnemonic == "brev" {
        return step.write_lanes(ty, |lane| a.get(size, lane).reverse_bits() >> (32 - bits));
    }
    let invert = if step.number("set") == 0 { ty.mask() } else { 0 };
    let from_top = step.instruction.switch("dir") == Some("start_msb");
    let count_type = if step.is_vector() { ty } else { ElementType::U32 };
    step.write_lanes(count_type, |lane| match a.get(size, lane) ^ invert {
        sought if mnemonic == "popcnt" => sought.count_ones(),
        0 => bits,
        sought if from_top => sought.ilog2(),
        sought => sought.trailing_zeros(),
    })
}
