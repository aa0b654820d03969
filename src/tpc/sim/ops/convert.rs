//! `convert`, and `convert_int32` and its kin, which also scale by a power of two.

use crate::num::float::{ElementType, Rounding};
use crate::tpc::isa::{Instruction, Operand, Reg, RegFile};
use crate::tpc::sim::issue::{Outcome, unmodelled};
use crate::tpc::sim::model::Model;
use crate::tpc::sim::registers::{VECTOR_BYTES, Value};
use crate::tpc::sim::step::Step;

/// What a conversion instruction does.
struct Conversion {
    from: ElementType,
    to: ElementType,
    /// The wider side fills a pair or a quad.
    all_lanes: bool,
}

/// `None` for other instructions, and for types that the simulator lacks.
fn decode_conversion(instruction: &Instruction) -> Option<Conversion> {
    use ElementType::{I8, I16, I32, U8, U16, U32};
    let to_16 = instruction.switch("to") == Some("to_16");
    let (from, to) = match &*instruction.mnemonic {
        "convert" => (instruction.data_type?.element()?, instruction.target_type()?.element()?),
        "convert_int32" => (I32, if to_16 { I16 } else { I8 }),
        "convert_uint32" => (U32, if to_16 { U16 } else { U8 }),
        "convert_int16" => (I16, I8),
        "convert_uint16" => (U16, U8),
        _ => return None,
    };
    let is_vector = |reg: Reg| matches!(reg.file, RegFile::V | RegFile::D | RegFile::A);
    let all_lanes = instruction.switch("num_lanes") == Some("all_lanes")
        && from.bytes() != to.bytes()
        && instruction.writes().any(is_vector);
    Some(Conversion { from, to, all_lanes })
}

/// Makes the wide operand of an `all_lanes` conversion a pair or quad, where it is written as its
/// first register, so that hazards are found on all of it.
pub(in crate::tpc::sim) fn name_all_lanes(instruction: &mut Instruction, model: &Model) {
    let Some(Conversion { from, to, all_lanes: true }) = decode_conversion(instruction) else {
        return;
    };
    let has_no_mode = instruction.switch("rm") == Some(Rounding::Csr.switch());
    let is_one_register = has_no_mode && model.one_register_without_mode.contains(&(from, to));
    let ratio = from.bytes().max(to.bytes()) / from.bytes().min(to.bytes());
    if let Some(Operand::Reg(reg)) =
        instruction.operands.get_mut(usize::from(from.bytes() > to.bytes()))
    {
        reg.file = match ratio {
            _ if is_one_register => RegFile::V,
            2 => RegFile::D,
            _ => RegFile::A,
        };
    }
}

pub(super) fn convert(step: &mut Step<'_>) -> Outcome {
    let Some(Conversion { from, to, all_lanes }) = decode_conversion(step.instruction) else {
        return unmodelled("conversions of 4-bit and 64-bit integers");
    };
    let (rounder, assumptions) = (step.switch_rounder()?, step.model.assumptions.for_convert());
    let limit = to
        .float_format()
        .filter(|_| step.has_flag("clip_fp"))
        .map_or(f64::INFINITY, |format| format.max_finite());
    let ratio = if step.is_vector() { (from.bytes() / to.bytes()).max(1) } else { 1 };
    let lane_select = if step.is_vector() && !all_lanes { step.number("lane_sel") } else { 0 };
    if lane_select >= ratio && from.bytes() != to.bytes() {
        return unmodelled(format_args!("lane_sel={lane_select} from {from} to {to}"));
    }
    // With one source register, a shift belongs to a source element; with several, to a result.
    let shift_size = if all_lanes { to.bytes() } else { from.bytes() };
    // A scalar gives each word its 32 bits, so it must repeat the shift in each narrow element.
    let spread = if all_lanes { 4 } else { shift_size };
    let shifts = if step.has_operand("src2") { step.source("src2", spread)? } else { Value::ZERO };
    let parts = if all_lanes { ratio } else { 1 };
    let sources = (0..parts)
        .map(|part| step.source_part("src1", from.bytes(), part))
        .collect::<Outcome<Vec<_>>>()?;
    let scaled = step.has_operand("src2");
    let results: Vec<u32> = (0..step.lanes(from.bytes()) * parts)
        .map(|element| {
            let mut value = assumptions
                .decode(from, sources[element % parts].get(from.bytes(), element / parts));
            if scaled {
                value *= 2f64.powi((shifts.get(shift_size, element) as i8).into());
            }
            assumptions.convert(to, value.clamp(-limit, limit), rounder.next(step.random))
        })
        .collect();
    if ratio == 1 {
        return step.write_widened(from.bytes(), to, &results);
    }
    if all_lanes {
        return step.write_lanes(to, |lane| results[lane]);
    }
    let (mut value, mut only) = (Value::ZERO, Value::ZERO);
    for (lane, bits) in (lane_select..VECTOR_BYTES / to.bytes()).step_by(ratio).zip(results) {
        value.set(to.bytes(), lane, bits);
        only.set(to.bytes(), lane, u32::MAX);
    }
    step.write_part(0, value, Some(only))
}
