//! Says what a plan does and why it was chosen.

use itertools::Itertools;

use super::step::{Action, Step};
use super::table::Family;
use super::{Plan, search};
use crate::num::float::{ElementType, Rounding};
use crate::tpc::isa::DataType;

impl Plan<'_> {
    /// The types that the value passes through, the source and the target included.
    fn types(&self) -> impl Iterator<Item = ElementType> {
        let later = self.steps.iter().filter(|step| step.converts()).map(|step| step.to.element);
        std::iter::once(self.request.from).chain(later)
    }

    /// The lines of `--explain`.
    pub(super) fn explanation(&self) -> Vec<String> {
        let mut lines = vec![
            format!("path: {}", self.types().join(" -> ")),
            format!("IR form: {}", self.ir_form(None)),
        ];
        if self.request.involves_float() {
            lines.push(format!("with the mode: {}", self.ir_form(Some(self.request.rounding))));
        }
        for step in &self.steps {
            let count = step.cost(self.table, &self.request).instructions;
            lines.push(format!("  {} ({})", describe(step), describe_count(count)));
        }
        lines.push(format!("cost: {}", describe_count(self.instructions())));
        let before = lines.len();
        for (steps, fault) in search::list_rejected(self.table, &self.request) {
            let other = Plan { steps, ..*self };
            if other.instructions() < self.instructions() {
                let (path, cost) =
                    (other.types().join(" -> "), describe_count(other.instructions()));
                lines.push(format!("rejected: {path} ({cost}): {fault}"));
            }
        }
        if lines.len() == before {
            lines.push("rejected: none, since no path is cheaper".to_owned());
        }
        lines
    }

    /// A cell of the from/to table: the mediators, and a mark for each kind of step.
    pub(super) fn summary(&self) -> String {
        let steps = self.steps.iter().filter(|step| step.converts());
        let cells = steps.map(|step| {
            let mark = match step.action {
                Action::Convert(family) | Action::ConvertAll(family) => match family {
                    Family::Convert => "C",
                    Family::ConvertInt => "C-INT",
                },
                Action::SpreadAll => "C",
                Action::Recipe(_) => "R",
                Action::Relabel => "=",
                _ => "Z",
            };
            match step.to.element {
                last if last == self.request.to => mark.to_owned(),
                mediator => format!("{mark} {mediator}"),
            }
        });
        format!("{} ({})", cells.format(" "), self.instructions())
    }

    /// The path as nested LLVM casts, with the `swch` intrinsics if a mode is given.
    fn ir_form(&self, rounding: Option<Rounding>) -> String {
        let casts = self.types().tuple_windows().flat_map(|(from, to)| llvm_casts(from, to));
        let nested = casts.fold(rounding.map(|_| "x".to_owned()), |inner, cast| {
            Some(match (inner, rounding.filter(|_| cast.contains("fp"))) {
                (None, _) => cast.to_owned(),
                (Some(inner), None) => format!("{cast}({inner})"),
                (Some(inner), Some(mode)) => {
                    format!("llvm.tpc.{cast}.swch({inner}, SW_{})", mode.name().to_uppercase())
                }
            })
        });
        nested.unwrap_or_else(|| "none".to_owned())
    }
}

fn describe_count(count: usize) -> String {
    format!("{count} instruction{}", if count == 1 { "" } else { "s" })
}

/// The LLVM casts that fold into one conversion, innermost first. As in the vendor's notation, one
/// between `f32` or a 32-bit integer and a narrower type of the other kind goes by way of 32 bits.
fn llvm_casts(from: ElementType, to: ElementType) -> Vec<&'static str> {
    let extend = if from.is_signed() && to.is_signed() { "sext" } else { "zext" };
    let to_integer = if to.is_signed() { "fptosi" } else { "fptoui" };
    let to_float = if from.is_signed() { "sitofp" } else { "uitofp" };
    let narrows = to.bytes() < from.bytes();
    match (from.is_float(), to.is_float()) {
        (false, false) if narrows => vec!["trunc"],
        (false, false) => vec![extend],
        (true, false) if narrows && from.bytes() == 4 => vec![to_integer, "trunc"],
        (true, false) => vec![to_integer],
        (false, true) if narrows && from.bytes() == 4 => vec![to_float, "fptrunc"],
        (false, true) if to.bytes() == 4 && from.bytes() < 4 => vec![extend, to_float],
        (false, true) => vec![to_float],
        (true, true) if to.bytes() > from.bytes() => vec!["fpext"],
        (true, true) if narrows => vec!["fptrunc"],
        (true, true) => vec!["fpext", "fptrunc"],
    }
}

fn describe(step: &Step) -> String {
    let (from, to) = (step.from.element, step.to.element);
    let mnemonic = |family| match family {
        Family::Convert => "CONVERT".to_owned(),
        Family::ConvertInt => {
            format!("CONVERT_{}", DataType::from(from).long_name().to_uppercase())
        }
    };
    let what = match step.action {
        Action::Convert(family) => mnemonic(family),
        Action::ConvertAll(family) => format!("{} on all lanes", mnemonic(family)),
        Action::Recipe(recipe) => format!("fix-up recipe: {}", recipe.about),
        Action::Relabel => "the same bits".to_owned(),
        Action::ZeroExtend => "clear the high bytes".to_owned(),
        Action::Split => "shift each lane into a register of its own".to_owned(),
        Action::Merge => "interleave the registers".to_owned(),
        Action::Spread if step.converts() => "UNPACK over zeros, and MOV_DG".to_owned(),
        Action::Spread => "UNPACK and MOV_DG".to_owned(),
        Action::SpreadAll => "UNPACK into lanes, CONVERT on all lanes, and MOV_DG".to_owned(),
        Action::Gather => "PACK and MOV_DG".to_owned(),
        Action::Slices => "reorder a slice of each element at a time".to_owned(),
    };
    if step.converts() { format!("{from} -> {to}: {what}") } else { format!("{from}: {what}") }
}
