//! The casts that have two readings.
//!
//! In the vendor's document, `as_T(x)` and a cast between vectors of one size convert the values,
//! and in its compiler they keep the bits. Ours convert, and warn until the user has chosen. The one
//! exception is the vendor's idiom for an integer intrinsic on the bits of floats,
//! `(float64)v_i32_and_b((int64)x, mask)`, where the document defines nothing: it supports a cast
//! only in an assignment.

use itertools::Itertools;

use super::types::{Lanes, element_of};
use crate::c::preprocess::ClaimedPragma;
use crate::c::tree::{ExprId, ExprKind, Unit};
use crate::source::{Diagnostic, Error, Result};

/// Whether `#pragma bitkiln as_type(…)` asks for the bits, if the file has it.
pub(super) fn read_pragmas(pragmas: &[ClaimedPragma]) -> Result<Option<bool>> {
    let mut chosen = None;
    for pragma in pragmas.iter().filter(|pragma| pragma.words[0] == "bitkiln") {
        let words =
            pragma.words.iter().map(String::as_str).filter(|word| !["(", ")"].contains(word));
        let keeps_bits = match *words.collect_vec() {
            [_, "as_type", "bits"] => true,
            [_, "as_type", "value"] => false,
            _ => {
                return Err(Error::at(pragma.span, "expected `as_type(bits)` or `as_type(value)`"));
            }
        };
        if chosen.replace(keeps_bits) == Some(!keeps_bits) {
            return Err(Error::at(pragma.span, "`as_type` has one meaning in a whole kernel"));
        }
    }
    Ok(chosen)
}

#[derive(Clone, Copy)]
enum Direction {
    FromFloats,
    ToFloats,
}

/// The operand, if `expr` converts between vectors of floats and of integers in as many registers.
fn cast_operand(unit: &Unit, expr: ExprId, direction: Direction) -> Option<ExprId> {
    let ExprKind::Convert(operand) = unit[expr].kind else { return None };
    let (from, to) = (Lanes::of(&unit[operand].ty)?, Lanes::of(&unit[expr].ty)?);
    let (floats, integers) = match direction {
        Direction::FromFloats => (from, to),
        Direction::ToFloats => (to, from),
    };
    let is_such = floats.element.is_float() && !integers.element.is_float();
    (is_such && from.registers == to.registers).then_some(operand)
}

/// Makes both casts of `(float64)v_i32_and_b((int64)x, mask)` and its kin keep the bits.
pub(super) fn keep_bits_in_idiom(unit: &mut Unit) {
    for outer in unit.exprs.keys() {
        let Some(call) = cast_operand(unit, outer, Direction::ToFloats) else { continue };
        let ExprKind::Builtin { name, arguments } = &unit[call].kind else { continue };
        let inner = arguments
            .iter()
            .filter_map(|&cast| Some((cast, cast_operand(unit, cast, Direction::FromFloats)?)));
        let inner = inner.filter(|&(_, value)| unit[value].ty == unit[outer].ty).collect_vec();
        if name.starts_with("v_") && !inner.is_empty() {
            for (cast, operand) in inner.into_iter().chain([(outer, call)]) {
                unit.exprs[cast].kind = ExprKind::Reinterpret(operand);
            }
        }
    }
}

/// Makes the implicit conversions between signed and unsigned vectors keep the bits, as casts do.
pub(super) fn keep_bits_across_signs(unit: &mut Unit) {
    for expr in unit.exprs.keys() {
        if let (Some(Form::Signedness), &ExprKind::Convert(operand)) =
            (form_of(unit, expr), &unit[expr].kind)
        {
            unit.exprs[expr].kind = ExprKind::Reinterpret(operand);
        }
    }
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Form {
    AsVector,
    AsScalar,
    ToOrFromFloat,
    Signedness,
}

/// The form of a cast that converts values here, where the vendor's compiler keeps the bits.
fn form_of(unit: &Unit, expr: ExprId) -> Option<Form> {
    let (operand, is_call) = match &unit[expr].kind {
        ExprKind::Convert(operand) => (*operand, false),
        ExprKind::Builtin { name, arguments } if arguments.len() == 1 => {
            let name = name.strip_prefix("__builtin_").unwrap_or(name);
            (name.starts_with("as_").then_some(arguments[0])?, true)
        }
        _ => return None,
    };
    let (from, to) = (&unit[operand].ty, &unit[expr].ty);
    let element = |ty| Lanes::of(ty).map(|lanes| lanes.element).or_else(|| element_of(ty));
    let (old, new) = (element(from)?, element(to)?);
    let form = match (Lanes::of(from).is_some(), is_call) {
        (false, false) => return None,
        (false, true) => Form::AsScalar,
        (true, true) => Form::AsVector,
        (true, false) if old.is_float() || new.is_float() => Form::ToOrFromFloat,
        (true, false) => Form::Signedness,
    };
    (old != new && old.bytes() == new.bytes()).then_some(form)
}

/// A warning for the first use of each form.
pub(super) fn warn_of_readings(unit: &Unit) -> Vec<Diagnostic> {
    let uses = unit.exprs.keys().filter_map(|expr| Some((form_of(unit, expr)?, expr)));
    let warn = |(form, expr): (Form, ExprId)| {
        let what = match form {
            Form::AsVector => "`as_T` of a vector converts the values",
            Form::AsScalar => "`as_T` of a scalar converts the value",
            Form::ToOrFromFloat => "this cast converts the values",
            Form::Signedness => "this change of signedness saturates",
        };
        let message = format!("{what}, where the vendor's compiler keeps the bits");
        let note =
            "choose with `--as-type value` or `bits`, or with `#pragma bitkiln as_type(bits)`";
        Diagnostic::warning(unit[expr].span, message).with_note(note)
    };
    uses.unique_by(|&(form, _)| form).map(warn).collect()
}
