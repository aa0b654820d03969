//! Instructions that take floats apart and put them together.

use crate::num::float::{Direction, ElementType, FloatFormat};
use crate::tpc::sim::issue::{Outcome, unmodelled};
use crate::tpc::sim::registers::Value;
use crate::tpc::sim::step::Step;

fn float_type(step: &Step<'_>) -> Outcome<(ElementType, FloatFormat)> {
    let ty = step.element_type()?;
    match ty.float_format() {
        Some(format) => Ok((ty, format)),
        None => unmodelled(format_args!("`{}` on {ty}", step.instruction.mnemonic)),
    }
}

pub(super) fn round_to_integer(step: &mut Step<'_>) -> Outcome {
    let (ty, _) = float_type(step)?;
    let (a, rounder, assumptions) =
        (step.source("src1", ty.bytes())?, step.switch_rounder()?, step.model.assumptions);
    let results: Vec<u32> = (0..step.lanes(ty.bytes()))
        .map(|lane| {
            let direction = rounder.next(step.random);
            assumptions.encode(
                ty,
                direction.round(assumptions.decode(ty, a.get(ty.bytes(), lane))),
                direction,
            )
        })
        .collect();
    step.write_lanes(ty, |lane| results[lane])
}

pub(super) fn extract_exponent(step: &mut Step<'_>) -> Outcome {
    let (ty, format) = float_type(step)?;
    let a = step.source("src1", ty.bytes())?;
    let bias = if step.has_flag("biased") { 0 } else { format.bias() as u32 };
    let exponent =
        |lane| (a.get(ty.bytes(), lane) & format.exponent_mask() as u32) >> format.fraction_bits;
    step.write_lanes(if step.is_vector() { ty } else { ElementType::I32 }, |lane| {
        exponent(lane).wrapping_sub(bias)
    })
}

/// `fclass` sets one bit: from negative infinity upward, and then NaN.
pub(super) fn classify(step: &mut Step<'_>) -> Outcome {
    let (ty, format) = float_type(step)?;
    let a = step.source("src1", ty.bytes())?;
    step.write_lanes(ty, |lane| {
        let bits = u64::from(a.get(ty.bytes(), lane));
        let (exponent, fraction) = (bits & format.exponent_mask(), bits & format.fraction_mask());
        let by_sign =
            |rank: usize| if bits & format.sign_mask() == 0 { 4 + rank } else { 3 - rank };
        let class = match (exponent, fraction) {
            (0, 0) => by_sign(0),
            (0, _) => by_sign(1),
            _ if exponent != format.exponent_mask() => by_sign(2),
            (_, 0) => by_sign(3),
            _ => 8 + (fraction >> (format.fraction_bits - 1)) as usize,
        };
        // Eight bits have no room for the sign of a zero, or the kind of a NaN.
        1 << if ty.bytes() == 1 { [0, 1, 2, 3, 3, 4, 5, 6, 7, 7][class] } else { class }
    })
}

/// `form_fp_num` takes the exponent, the sign and the fraction from three sources.
pub(super) fn compose(step: &mut Step<'_>) -> Outcome {
    let (ty, format) = float_type(step)?;
    let size = ty.bytes();
    let [exponents, signs, fractions] =
        [step.source("src1", size)?, step.source("src2", size)?, step.source("src3", size)?];
    let [is_number, add_bias, positive, negative, sign_is_low] =
        ["exp_is_num", "exp_add_bias", "force_sign0", "force_sign1", "sign_lsb"]
            .map(|flag| step.has_flag(flag));
    let bias = if add_bias { format.bias() as u32 } else { 0 };
    step.write_lanes(ty, |lane| {
        let (exponent, sign) = (exponents.get(size, lane), signs.get(size, lane));
        let exponent =
            if is_number { exponent as i8 as u32 } else { exponent >> format.fraction_bits };
        let exponent =
            exponent.wrapping_add(bias) << format.fraction_bits & format.exponent_mask() as u32;
        let sign = if sign_is_low { sign & 1 } else { sign >> (ty.bits() - 1) };
        let sign = u32::from(negative || (!positive && sign == 1));
        sign << (ty.bits() - 1)
            | exponent
            | fractions.get(size, lane) & format.fraction_mask() as u32
    })
}

/// A number of the class that `fclass` gave. A subnormal counts as zero.
fn sample_of_class(class: u32, bytes: usize) -> f64 {
    const INFINITY: f64 = f64::INFINITY;
    let samples: &[f64] = if bytes == 1 {
        &[-INFINITY, -2.0, -0.0, 0.0, 0.0, 2.0, INFINITY]
    } else {
        &[-INFINITY, -2.0, -0.0, -0.0, 0.0, 0.0, 2.0, INFINITY]
    };
    samples.get(class.trailing_zeros() as usize).copied().unwrap_or(f64::NAN)
}

/// `calc_fp_special` writes the lanes whose IEEE result follows from the classes of the operands.
pub(super) fn calculate_special(step: &mut Step<'_>) -> Outcome {
    let (ty, _) = float_type(step)?;
    let size = ty.bytes();
    let name = step.instruction.switch("func").unwrap_or_default();
    let function: fn(f64, f64) -> f64 = match name {
        "recip" => |x, _| 1.0 / x,
        "rsqrt" => |x, _| 1.0 / x.sqrt(),
        "sqrt" => |x, _| x.sqrt(),
        "log" => |x, _| x.ln(),
        "exp" => |x, _| x.exp(),
        "tanh" => |x, _| x.tanh(),
        "div" => |x, y| x / y,
        // A power depends on more than classes: on whether the base is over 1, for one.
        other => return unmodelled(format_args!("`calc_fp_special` for `{other}`")),
    };
    let (first, second) = (step.source("src1", size)?, step.source("src2", size)?);
    let (mut value, mut only) = (Value::ZERO, Value::ZERO);
    for lane in 0..step.lanes(size) {
        let x = sample_of_class(first.get(size, lane), size);
        let y = if name == "div" { sample_of_class(second.get(size, lane), size) } else { 1.0 };
        let result = function(x, y);
        if !x.is_normal() || !y.is_normal() || result.is_nan() {
            value.set(
                size,
                lane,
                step.model.assumptions.encode(ty, result, Direction::NearestEven),
            );
            only.set(size, lane, u32::MAX);
        }
    }
    step.write_part(0, value, Some(only))
}
