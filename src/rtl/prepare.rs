//! The last changes to a netlist, which serve the text alone.

use rayon::prelude::*;

use super::{Dialect, buses};
use crate::ir::{Action, Claim, Design, Module, TextKind};
use crate::source::{Diagnostic, Error, Result};

/// What the user asked of the text.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Preparation<'a> {
    pub(crate) dialect: Dialect,
    /// CIRCT's options, with commas between them. They add to those that the source states.
    pub(crate) lowering_options: &'a str,
    /// Whether each memory gets a module of its own.
    pub(crate) memory_modules: bool,
    /// Whether each module gets a file of its own.
    pub(crate) is_split: bool,
}

/// Readies a design for [`interfaces`](super::interfaces) and the emitter, and adds a warning for
/// what the text cannot hold.
pub(crate) fn prepare(design: &mut Design, preparation: Preparation) -> Result<()> {
    let lowering = &mut design.modules[design.top].annotations.lowering;
    for option in preparation.lowering_options.split(',') {
        lowering.set(option).map_err(|fault| Error::new(format!("--lowering-options: {fault}")))?;
    }
    if preparation.memory_modules {
        design.move_memories_to_modules();
    }
    if preparation.dialect == Dialect::Verilog2005 {
        drop_properties(design);
    }
    let join = |module: &mut Module| {
        if let Some(joined) = buses::join(module) {
            *module = joined;
        }
    };
    let is_parallel = design.is_worth_threads();
    let modules: Vec<&mut Module> =
        design.modules.values_mut().filter(|module| !module.is_external).collect();
    if is_parallel {
        modules.into_par_iter().for_each(join)
    } else {
        modules.into_iter().for_each(join)
    }
    if !preparation.is_split {
        warn_of_side_files(design);
    }
    Ok(())
}

fn drop_properties(design: &mut Design) {
    let mut dropped = Vec::new();
    for module in design.modules.values_mut() {
        let checks = std::mem::take(&mut module.checks);
        for check in checks {
            match module.task(&check).map(|task| &task.action) {
                Some(
                    Action::Property(_)
                    | Action::Verify(Claim::Cover)
                    | Action::Verbatim(TextKind::Assertions),
                ) => {
                    dropped.push(check.span);
                }
                _ => module.checks.push(check),
            }
        }
    }
    if let Some(&first) = dropped.first() {
        let message = format!(
            "Verilog-2005 has no temporal properties or cover points: {} dropped",
            dropped.len()
        );
        design
            .warnings
            .push(Diagnostic::warning(first, message).with_note("--dialect sv keeps them"));
    }
}

fn warn_of_side_files(design: &mut Design) {
    let top = design.top_module();
    let files = top.annotations.side_files.iter();
    let mut lost = files.filter(|file| !file.text.is_empty() && !file.placement.is_verilog());
    if let Some(first) = lost.next() {
        let message = format!(
            "side files are written only with --split-verilog: {} left out, such as `{}`",
            1 + lost.count(),
            first.placement.path.escape_debug()
        );
        let warning = Diagnostic::warning(top.span, message);
        design.warnings.push(warning);
    }
}
