//! Verilog statements that make no logic of ours: checks, printing, and text to pass through.
//!
//! A task rides on a [`Check`](super::Check), which holds its nodes, so every pass keeps them.

use cranelift_entity::entity_impl;

/// A task in a module's annotations.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) struct TaskId(u32);
entity_impl!(TaskId, "task");

#[derive(Clone, Debug)]
pub(crate) struct Task {
    pub(crate) action: Action,
    pub(crate) timing: Timing,
    /// A format as `$write` takes it. The check's message holds its arguments, where a piece of
    /// text is a Verilog expression such as `$time`.
    pub(crate) format: String,
    /// The `` `ifdef``s around it, outermost first.
    pub(crate) guards: Vec<Guard>,
    /// Macros such as `PRINTF_COND_`, which must all be true for it to act.
    pub(crate) switches: Vec<String>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Action {
    /// The check fires when an assertion or assumption fails, or a cover point is reached.
    Verify(Claim),
    /// A temporal property, whose text is the check's message. The evaluator cannot follow it.
    Property(Claim),
    /// `$fwrite` to this descriptor, or `$write`.
    Print(Option<u32>),
    /// `$info`, `$warning`, `$error` or `$fatal`.
    Report(Gravity),
    Finish,
    Pause,
    /// The check's message is Verilog text.
    Verbatim(TextKind),
    /// Keeps a signal for the node in the check's message, with these attributes on it.
    Attributes(String),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Claim {
    Assert,
    Assume,
    Cover,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Gravity {
    Info,
    Warning,
    Error,
    Fatal,
}

/// What verbatim text holds, as far as a glance shows.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum TextKind {
    Comments,
    Assertions,
    /// Anything, logic included.
    Unknown,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Timing {
    /// An item of the module, in no block.
    Item,
    /// On each rising edge of the check's clock.
    Clocked,
    /// Whenever what it reads changes.
    Combinational,
    /// Once, at the start.
    Initial,
}

/// One side of an `` `ifdef``.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Guard {
    pub(crate) name: String,
    pub(crate) is_defined: bool,
}

impl Guard {
    /// `` `ifndef SYNTHESIS ``.
    pub(crate) fn simulation() -> Guard {
        Guard { name: "SYNTHESIS".to_owned(), is_defined: false }
    }
}

impl Claim {
    pub(crate) fn keyword(self) -> &'static str {
        match self {
            Claim::Assert => "assert",
            Claim::Assume => "assume",
            Claim::Cover => "cover",
        }
    }
}

impl Task {
    /// Whether synthesis must not see it.
    pub(crate) fn is_for_simulation(&self) -> bool {
        !matches!(
            self.action,
            Action::Verbatim(TextKind::Comments | TextKind::Unknown) | Action::Attributes(_)
        )
    }
}
