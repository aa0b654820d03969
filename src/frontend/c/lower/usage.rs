//! What a function does with its ports and its static variables.

use std::collections::BTreeSet;

use indexmap::IndexMap;

use crate::c::tree::{FunctionId, Unit, VariableId};
use crate::c::types::Type;

/// Of what a pointer, a reference or an array parameter points to.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct PortUse {
    /// It may be read before it is written.
    pub is_read: bool,
    pub is_written: bool,
    /// The elements that are used, if the declaration does not say.
    pub length: u32,
}

/// It only ever grows from one run to the next, so the runs end.
#[derive(Clone, PartialEq, Eq)]
pub(super) struct Usage {
    /// For each parameter.
    pub ports: Vec<PortUse>,
    /// The cells of each static variable that are written, and so are registers.
    pub state: IndexMap<VariableId, BTreeSet<u32>>,
}

impl Usage {
    /// What is `const` is read, the rest is only written, and nothing is state.
    pub(super) fn guess(unit: &Unit, top: FunctionId) -> Usage {
        let ports = unit[top].parameters.iter().map(|&parameter| {
            let is_read = matches!(&unit[parameter].ty, Type::Pointer(target) if target.is_const);
            PortUse { is_read, is_written: false, length: 1 }
        });
        Usage { ports: ports.collect(), state: IndexMap::new() }
    }

    pub(super) fn has_longer_ports_than(&self, other: &Usage) -> bool {
        self.ports.iter().zip(&other.ports).any(|(ours, theirs)| ours.length > theirs.length)
    }

    /// What the next run may assume. Writes past a port's assumed end were lost, so its reads
    /// prove nothing yet.
    pub(super) fn for_next_run(mut self, assumed: &Usage) -> Usage {
        for (found, assumed) in self.ports.iter_mut().zip(&assumed.ports) {
            if found.length > assumed.length {
                found.is_read = assumed.is_read;
            }
        }
        self
    }
}
