//! Decoded bundles, made ready to run.

use super::issue::{Issue, Outcome};
use super::model::Model;
use super::ops::{self, Action};
use crate::source::Error;
use crate::tpc::asm;
use crate::tpc::isa::{Device, Instruction, Operand};

pub(super) struct Operation {
    pub(super) instruction: Instruction,
    /// An instruction that is not modelled is an error only if its bundle is reached.
    pub(super) action: Outcome<Action>,
    /// The single and named registers that it reads, its predicate aside.
    pub(super) reads: Vec<Operand>,
}

pub(super) struct Bundle {
    address: usize,
    /// In slot order, so that a load sees memory as it was before the bundle's store.
    /// `None` if the bytes are no instruction.
    pub(super) operations: Option<Vec<Operation>>,
    /// The address that a jump goes to, or that just past the body of a loop.
    pub(super) target: Option<usize>,
    /// A rule of the hardware that it breaks.
    pub(super) breach: Option<String>,
}

pub(super) struct Program {
    pub(super) bundles: Vec<Bundle>,
}

impl Program {
    pub(super) fn decode(device: &Device, model: &Model, code: &[u8]) -> Program {
        let bundles = asm::decode(device, code).map(|decoded| Bundle {
            address: decoded.address,
            breach: (decoded.bundle.as_ref())
                .and_then(|bundle| model.rules.find_breach(&bundle.iter().collect::<Vec<_>>())),
            operations: decoded.bundle.map(|bundle| {
                bundle
                    .slots
                    .into_iter()
                    .flatten()
                    .map(|instruction| Operation::new(instruction, model))
                    .collect()
            }),
            target: decoded.target,
        });
        Program { bundles: bundles.collect() }
    }

    pub(super) fn address(&self, bundle: usize) -> usize {
        self.bundles[bundle].address
    }

    /// The number of the bundle that starts at an address.
    pub(super) fn bundle_at(&self, address: usize) -> Outcome<usize> {
        let found = self.bundles.binary_search_by_key(&address, |bundle| bundle.address);
        found.map_err(|_| format!("no bundle starts at its target, {address:#x}"))
    }

    pub(super) fn operations(&self, bundle: usize) -> &[Operation] {
        self.bundles[bundle].operations.as_deref().unwrap_or_default()
    }

    pub(super) fn instruction(&self, issue: Issue) -> &Instruction {
        &self.operations(issue.bundle)[issue.operation].instruction
    }

    /// The bundle's instructions, without its nops.
    pub(super) fn text(&self, bundle: usize) -> String {
        match self.operations(bundle) {
            [] => "nop".to_owned(),
            operations => {
                itertools::join(operations.iter().map(|operation| &operation.instruction), "; ")
            }
        }
    }

    /// Adds a note that shows a bundle.
    pub(super) fn note_bundle(&self, error: Error, bundle: usize) -> Error {
        error.with_note(format!(
            "bundle {bundle}, at {:#x}, is `{}`",
            self.address(bundle),
            self.text(bundle)
        ))
    }
}

impl Operation {
    fn new(mut instruction: Instruction, model: &Model) -> Operation {
        ops::name_all_lanes(&mut instruction, model);
        let mut reads = Vec::new();
        for (_, operand) in instruction.uses().filter(|(role, _)| role.reads) {
            match operand {
                Operand::Reg(reg) => reads.extend(reg.parts().map(Operand::Reg)),
                Operand::Named(_) => reads.push(operand.clone()),
                _ => {}
            }
        }
        Operation { action: ops::choose_action(&instruction), instruction, reads }
    }
}
