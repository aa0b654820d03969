//! The passes on a kernel's IR, from what a front end builds to what the back end takes.
//!
//! [`loops`] finds the loops that count, [`swizzle`] chooses the element order on each side of each
//! cast, [`fold`] moves constants and scalars into operands, and then the casts are selected.

mod casts;
mod fold;
mod intrinsics;
mod loops;
mod row;
mod swizzle;

pub(crate) use casts::Casts;
pub(crate) use intrinsics::Intrinsics;
pub(crate) use row::{Intrinsic, Kind as ParameterKind, Operand};

use super::backend::Machine;
use super::ir::{Code, tidy};
use crate::source::Result;

/// Turns kernel IR into ops that the back end takes.
pub(crate) fn select(
    mut code: Code,
    mut casts: Casts,
    machine: &Machine,
    eliminate_swizzles: bool,
) -> Result<Code> {
    loops::count_loops(&mut code);
    tidy::tidy(&mut code);
    let chosen = if eliminate_swizzles {
        swizzle::choose_orders(&code, &mut casts)?
    } else {
        Default::default()
    };
    fold::fold_operands(&mut code, machine);
    for (position, op) in code.take_ops().into_iter().enumerate() {
        let Some((number, outputs, inputs)) = Casts::parts(&op) else {
            code.push(op);
            continue;
        };
        code.span = op.span;
        let results =
            casts.plans[chosen.get(&position).copied().unwrap_or(number)].emit(&mut code, inputs);
        outputs.iter().zip(results).for_each(|(&output, result)| code.copy(output, result));
    }
    Ok(code)
}
