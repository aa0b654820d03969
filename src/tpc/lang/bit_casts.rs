//! Casts between float and integer vectors of one size, which have two readings.
//!
//! In the vendor's document they convert the values, and in its compiler they keep the bits. Ours
//! convert, and warn. The one exception is the vendor's idiom for an integer intrinsic on the bits
//! of floats, `(float64)v_i32_and_b((int64)x, mask)`, where the document defines nothing: it
//! supports a cast only in an assignment.

use itertools::Itertools;

use super::types::Lanes;
use crate::c::tree::{ExprId, ExprKind, Unit};
use crate::source::Diagnostic;

/// The operand, if this converts between such vectors, from floats or to them.
fn ambiguous(unit: &Unit, expr: ExprId, is_from_float: bool) -> Option<ExprId> {
    let ExprKind::Convert(operand) = unit[expr].kind else { return None };
    let (from, to) = (Lanes::of(&unit[operand].ty)?, Lanes::of(&unit[expr].ty)?);
    let kinds = (from.element.is_float(), to.element.is_float());
    (from.registers == to.registers && kinds == (is_from_float, !is_from_float)).then_some(operand)
}

/// Gives the idiom its meaning, and returns a warning for the first other cast from floats.
pub(super) fn settle(unit: &mut Unit) -> Option<Diagnostic> {
    for outer in unit.exprs.keys() {
        let Some(call) = ambiguous(unit, outer, false) else { continue };
        let ExprKind::Builtin { name, arguments } = &unit[call].kind else { continue };
        let inner = arguments.iter().filter_map(|&it| Some((it, ambiguous(unit, it, true)?)));
        let inner = inner.filter(|&(_, value)| unit[value].ty == unit[outer].ty).collect_vec();
        if name.starts_with("v_") && !inner.is_empty() {
            for (cast, operand) in inner.into_iter().chain([(outer, call)]) {
                unit.exprs[cast].kind = ExprKind::Reinterpret(operand);
            }
        }
    }
    let first = unit.exprs.keys().find(|&expr| ambiguous(unit, expr, true).is_some())?;
    let message = "this cast converts the values, where the vendor's compiler keeps the bits";
    let note = "write `as_T(x)` or `reinterpret_cast<T>(x)`, or give `--as-type bits`";
    Some(Diagnostic::warning(unit[first].span, message).with_note(note))
}
