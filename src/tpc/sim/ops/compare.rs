//! Comparisons and selections.

use crate::tpc::sim::issue::{Outcome, unmodelled};
use crate::tpc::sim::registers::Value;
use crate::tpc::sim::step::Step;

/// A mask of the elements for which the relation in the mnemonic holds between the first two sources.
fn compare_lanes(step: &Step<'_>) -> Outcome<Value> {
    let ty = step.element_type()?;
    let (size, assumptions) = (ty.bytes(), step.model.assumptions);
    let relation: fn(&f64, &f64) -> bool = match step.instruction.mnemonic.rsplit('_').next() {
        Some("eq") => f64::eq,
        Some("neq") => f64::ne,
        Some("less") => f64::lt,
        Some("leq") => f64::le,
        Some("grt") => f64::gt,
        _ => f64::ge,
    };
    let (a, b) = (step.source("src1", size)?, step.source("src2", size)?);
    let masked = step.has_flag("mask_eq_zero");
    let mut mask = Value::ZERO;
    for lane in 0..step.lanes(size) {
        let (a, b) = (a.get(size, lane), b.get(size, lane));
        let (a, b) = if masked {
            (f64::from(a & b), 0.0)
        } else {
            (assumptions.decode(ty, a), assumptions.decode(ty, b))
        };
        mask.set(size, lane, if relation(&a, &b) { u32::MAX } else { 0 });
    }
    Ok(mask)
}

pub(super) fn compare(step: &mut Step<'_>) -> Outcome {
    if step.has_operand("mask") {
        return unmodelled("a comparison of index registers");
    }
    let mask = compare_lanes(step)?;
    step.write(if step.is_vector() { mask } else { Value::truth(mask != Value::ZERO) })
}

/// `sel_*` picks one of the last two sources; `sel2_*` also picks one of the compared two.
pub(super) fn select(step: &mut Step<'_>) -> Outcome {
    let (size, mask) = (step.element_type()?.bytes(), compare_lanes(step)?);
    let results = step.register("dest")?.parts().count();
    for (part, [holds, fails]) in
        [["src3", "src4"], ["src1", "src2"]].into_iter().take(results).enumerate()
    {
        let (holds, fails) = (step.source(holds, size)?, step.source(fails, size)?);
        let value = Value(std::array::from_fn(|word| {
            holds.0[word] & mask.0[word] | fails.0[word] & !mask.0[word]
        }));
        step.write_part(part, value, None)?;
    }
    Ok(())
}
