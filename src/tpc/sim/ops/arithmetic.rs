//! Sums, products and their kin.

use crate::num::float::{Direction, ElementType, add_to_odd};
use crate::tpc::isa::RegFile;
use crate::tpc::sim::issue::{Outcome, unmodelled};
use crate::tpc::sim::registers::Value;
use crate::tpc::sim::step::Step;

/// An integer result, saturated or wrapped.
fn fit(ty: ElementType, value: i64, saturate: bool) -> u32 {
    if saturate { ty.saturate(value) } else { value as u32 }
}

/// `add` and `sub`.
pub(super) fn add(step: &mut Step<'_>) -> Outcome {
    let ty = step.element_type()?;
    let size = ty.bytes();
    let (a, b) = (step.source("src1", size)?, step.source("src2", size)?);
    let a_sign = if step.has_flag("neg") { -1 } else { 1 };
    let b_sign = if &*step.instruction.mnemonic == "sub" { -a_sign } else { a_sign };
    if !ty.is_float() {
        let saturate = step.has_flag("st");
        let sum =
            |lane| a_sign * ty.extend(a.get(size, lane)) + b_sign * ty.extend(b.get(size, lane));
        return step.write_lanes(ty, |lane| fit(ty, sum(lane), saturate));
    }
    let (rounder, assumptions) = (step.arithmetic_rounder()?, step.model.assumptions);
    let results: Vec<u32> = (0..step.lanes(size))
        .map(|lane| {
            let direction = rounder.next(step.random);
            let a = a_sign as f64 * assumptions.decode(ty, a.get(size, lane));
            let b = b_sign as f64 * assumptions.decode(ty, b.get(size, lane));
            assumptions.encode(ty, add_to_odd(a, b, direction), direction)
        })
        .collect();
    step.write_lanes(ty, |lane| results[lane])
}

/// The type of a product, and of what it is added to.
fn accumulator_type(step: &Step<'_>, ty: ElementType) -> ElementType {
    match ty {
        _ if step.has_flag("acc_fp32") => ElementType::F32,
        ElementType::F8_143 | ElementType::F8_152 => ElementType::F32,
        _ if ty.is_float() => ty,
        _ if step.has_flag("acc_i16") && ty.is_signed() => ElementType::I16,
        _ if step.has_flag("acc_i16") => ElementType::U16,
        _ if step.has_flag("acc_i32") || ty.is_signed() => ElementType::I32,
        _ => ElementType::U32,
    }
}

/// `mul`, `mac` and `madd`. A floating-point product is added before it is rounded.
pub(super) fn multiply(step: &mut Step<'_>) -> Outcome {
    let ty = step.element_type()?;
    let (size, wide) = (ty.bytes(), accumulator_type(step, ty));
    let (a, b) = (step.source("src1", size)?, step.source("src2", size)?);
    let addend_role = match &*step.instruction.mnemonic {
        "mac" => Some("dest"),
        "madd" => Some("src3"),
        _ if size == 4 && !ty.is_float() => return multiply_words(step, ty, &a, &b),
        _ => None,
    };
    let ratio = if step.is_vector() { wide.bytes() / size } else { 1 };
    if step.register("dest")?.parts().count() != ratio || step.has_operand("src4") {
        return unmodelled("this form of product");
    }
    let addends = addend_role
        .map(|role| {
            (0..ratio)
                .map(|part| step.source_part(role, wide.bytes(), part))
                .collect::<Outcome<Vec<_>>>()
        })
        .transpose()?;
    let addend = |lane: usize| {
        addends.as_ref().map(|parts| parts[lane % ratio].get(wide.bytes(), lane / ratio))
    };
    let (negate, saturate) = (step.has_flag("neg"), step.has_flag("st"));
    let lanes = 0..step.lanes(size);
    let results: Vec<u32> = if ty.is_float() {
        let (rounder, assumptions) = (step.arithmetic_rounder()?, step.model.assumptions);
        lanes
            .map(|lane| {
                let direction = rounder.next(step.random);
                // Two factors of 24 bits have an exact product in an f64.
                let product = assumptions.decode(ty, a.get(size, lane))
                    * assumptions.decode(ty, b.get(size, lane));
                let product = if negate { -product } else { product };
                let sum = addend(lane).map_or(product, |bits| {
                    add_to_odd(product, assumptions.decode(wide, bits), direction)
                });
                assumptions.encode(wide, sum, direction)
            })
            .collect()
    } else {
        lanes
            .map(|lane| {
                let product =
                    ty.extend(a.get(size, lane)).saturating_mul(ty.extend(b.get(size, lane)));
                let addend = addend(lane).map_or(0, |bits| wide.extend(bits));
                fit(wide, addend.saturating_add(if negate { -product } else { product }), saturate)
            })
            .collect()
    };
    step.write_widened(size, wide, &results)
}

/// The 64-bit product of 32-bit integers. A pair takes its low words, then its high words.
fn multiply_words(step: &mut Step<'_>, ty: ElementType, a: &Value, b: &Value) -> Outcome {
    let product = |lane: usize| i128::from(ty.extend(a.0[lane])) * i128::from(ty.extend(b.0[lane]));
    match step.instruction.switch("rnd32").unwrap_or("no_round") {
        "no_round" => {}
        "double_and_round32" => {
            return step
                .write_lanes(ty, |lane| ty.saturate(((product(lane) + (1 << 30)) >> 31) as i64));
        }
        other => return unmodelled(format_args!("the switch `{other}` of `mul`")),
    }
    let shift = if step.has_flag("upper32") { 32 } else { 0 };
    step.write_lanes(ty, |lane| (product(lane) >> shift) as u32)?;
    if step.file("dest") == Some(RegFile::D) {
        step.write_part(1, Value(std::array::from_fn(|lane| (product(lane) >> 32) as u32)), None)?;
    }
    Ok(())
}

/// `min` and `max`, with -0 below +0.
pub(super) fn min_or_max(step: &mut Step<'_>) -> Outcome {
    let ty = step.element_type()?;
    let size = ty.bytes();
    let (a, b) = (step.source("src1", size)?, step.source("src2", size)?);
    let (wants_less, suppress_nan) =
        (&*step.instruction.mnemonic == "min", step.has_flag("sup_nan"));
    let assumptions = step.model.assumptions;
    step.write_lanes(ty, |lane| {
        let (x, y) =
            (assumptions.decode(ty, a.get(size, lane)), assumptions.decode(ty, b.get(size, lane)));
        let first = if x.is_nan() || y.is_nan() {
            x.is_nan() != suppress_nan
        } else {
            x.total_cmp(&y).is_lt() == wants_less
        };
        assumptions.encode(ty, if first { x } else { y }, Direction::NearestEven)
    })
}

pub(super) fn abs(step: &mut Step<'_>) -> Outcome {
    let ty = step.element_type()?;
    let (a, saturate) = (step.source("src1", ty.bytes())?, !step.has_flag("no_sat"));
    step.write_lanes(ty, |lane| {
        let bits = a.get(ty.bytes(), lane);
        if ty.is_float() { bits & ty.mask() >> 1 } else { fit(ty, ty.extend(bits).abs(), saturate) }
    })
}

pub(super) fn divide(step: &mut Step<'_>) -> Outcome {
    let ty = step.element_type()?;
    let (a, b) = (step.scalar("src1")? & ty.mask(), step.scalar("src2")? & ty.mask());
    let Some(quotient) = a.checked_div(b) else { return unmodelled("division by zero") };
    let results = match step.instruction.switch("div_mod") {
        _ if step.file("dest") == Some(RegFile::Z) => vec![quotient, a % b],
        Some("mod") => vec![a % b],
        _ => vec![quotient],
    };
    results
        .into_iter()
        .enumerate()
        .try_for_each(|(part, word)| step.write_part(part, Value::of_words(&[word]), None))
}
