//! What a cycle gives: outputs, failed checks and printed text.

use itertools::Itertools;
use rustc_hash::FxHashSet;

use super::values::Values;
use crate::ir::message::{Surroundings, format_task};
use crate::ir::{Action, Check, CheckKind, Claim, Design, Gravity, Node, Task};
use crate::num::Bits;
use crate::source::{Diagnostic, Error};

/// What one cycle gave.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Step {
    /// A value for each of [`Simulator::outputs`](crate::Simulator::outputs).
    pub outputs: Vec<Bits>,
    /// An error for each assertion that failed, and a warning for each undefined operation.
    pub diagnostics: Vec<Diagnostic>,
    /// The messages of the `trace` operations that fired.
    pub traces: Vec<String>,
    /// What `$fwrite` and its kin printed, with the line ends that they gave.
    pub printed: String,
    /// Whether the design ended the simulation, as `$finish` and `$fatal` do.
    pub has_finished: bool,
}

impl Step {
    /// Adds the assertions, traces and undefined operations that fire.
    pub(super) fn run_checks(&mut self, design: &Design, values: &Values) {
        let message = |check: &Check| check.format_message(|node| values.get(node).into_owned());
        // An unrolled loop repeats a check; its first failure is the one that explains the rest.
        let mut reported = FxHashSet::default();
        for check in design.top_module().checks.iter().filter(|check| values.is_set(check.fires)) {
            let diagnostic = match check.kind {
                CheckKind::Trace => {
                    self.traces.push(message(check));
                    continue;
                }
                CheckKind::Cover | CheckKind::Task { .. } => continue,
                _ if !reported.insert(check.span) => continue,
                CheckKind::Assert => {
                    Error::at(check.span, format!("assertion failed: {}", message(check)))
                }
                CheckKind::Undefined => Diagnostic::warning(check.span, message(check)),
            };
            self.diagnostics.push(design.sources.locate(diagnostic));
        }
    }

    /// Acts on the tasks that are due and fire, as a simulator does with no macro defined.
    pub(super) fn run_tasks(
        &mut self,
        design: &Design,
        values: &Values,
        cycle: u64,
        is_due: impl Fn(&Task, &Check) -> bool,
    ) {
        let module = design.top_module();
        let surroundings = Surroundings { module: &module.name, cycle };
        let value = |node: Node| values.get(node).into_owned();
        for check in module.checks.iter().filter(|check| values.is_set(check.fires)) {
            let Some(task) = module.task(check).filter(|task| is_due(task, check)) else {
                continue;
            };
            if task.guards.iter().any(|guard| guard.is_defined) {
                continue;
            }
            let text = format_task(&task.format, &check.message, value, &surroundings);
            let explain = |what: &str| {
                [what, &check.label, text.trim_end()]
                    .iter()
                    .filter(|part| !part.is_empty())
                    .join(": ")
            };
            let error = |what: &str| Some(Error::at(check.span, explain(what)));
            let diagnostic = match task.action {
                Action::Verify(Claim::Assert) => error("assertion failed"),
                Action::Verify(Claim::Assume) => error("assumption failed"),
                Action::Report(Gravity::Error) => error("$error"),
                Action::Report(Gravity::Fatal) => error("$fatal"),
                Action::Report(Gravity::Warning) => {
                    Some(Diagnostic::warning(check.span, explain("$warning")))
                }
                _ => None,
            };
            self.diagnostics.extend(diagnostic.map(|found| design.sources.locate(found)));
            match task.action {
                Action::Print(_) => self.printed.push_str(&text),
                Action::Report(Gravity::Info) => self.printed.extend([&text, "\n"]),
                Action::Finish | Action::Pause | Action::Report(Gravity::Fatal) => {
                    self.has_finished = true;
                }
                _ => {}
            }
        }
    }
}
