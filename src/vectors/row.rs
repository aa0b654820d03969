//! The values of one evaluation, whichever way the user wrote them.

use crate::ir::Simulator;
use crate::num::Bits;
use crate::source::{Diagnostic, Span};

/// One evaluation, or one clock cycle.
#[derive(Clone, Debug)]
pub(crate) struct Row {
    /// A value for each of the simulator's inputs.
    pub(crate) inputs: Vec<Bits>,
    /// Empty, or for each output the value that the row states, if it is not `x`.
    pub(crate) expected: Vec<Option<(Bits, Span)>>,
    pub(crate) span: Span,
}

impl Row {
    /// The name of each output that is not as the row states, with a warning.
    pub(crate) fn mismatches(
        &self,
        outputs: &[Bits],
        simulator: &Simulator,
    ) -> impl Iterator<Item = (String, Diagnostic)> {
        let stated = self.expected.iter().zip(outputs).zip(simulator.outputs());
        stated.filter_map(|((expected, found), port)| {
            let (expected, span) = expected.as_ref().filter(|(expected, _)| expected != found)?;
            let message = format!("`{}` is {found:x}, and the row says {expected:x}", port.name);
            Some((port.name.clone(), Diagnostic::warning(*span, message)))
        })
    }
}
