//! Follows the values that `ld_g` read outside a tensor, which a kernel may do but must not use.

use std::rc::Rc;

use rustc_hash::FxHashMap;

use super::registers::Write;
use crate::tpc::isa::Operand;

#[derive(Default)]
pub(super) struct Strays {
    /// The registers that depend on such a read, each with a description of it.
    tainted: FxHashMap<Operand, Rc<str>>,
    /// What the current bundle does to them.
    changes: Vec<(Operand, Option<Rc<str>>)>,
}

impl Strays {
    /// The stray read on which one of these registers depends.
    pub(super) fn find<'o>(&self, mut reads: impl Iterator<Item = &'o Operand>) -> Option<Rc<str>> {
        if self.tainted.is_empty() {
            return None;
        }
        reads.find_map(|place| self.tainted.get(place)).cloned()
    }

    /// Any write from clean operands clears a register, even a partial one: a missed warning is
    /// better than a false one.
    pub(super) fn record(&mut self, writes: &[Write], origin: Option<&Rc<str>>) {
        if origin.is_some() || !self.tainted.is_empty() {
            self.changes.extend(writes.iter().map(|write| (write.place.clone(), origin.cloned())));
        }
    }

    pub(super) fn finish_bundle(&mut self) {
        for (place, origin) in self.changes.drain(..) {
            match origin {
                Some(origin) => self.tainted.insert(place, origin),
                None => self.tainted.remove(&place),
            };
        }
    }
}
