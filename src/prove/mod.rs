//! Proves the Verilog equal to the netlist, and the netlist equal to the source.
//!
//! It shares no code with the passes, the builder or the emitter. Each of the three becomes a
//! [`machine`] of one-bit gates. [`induction`] matches their state, [`pipeline`] takes the banks out
//! of a pipeline, and [`sweep`] compares logic, by [`algebra`], by SAT in a [`window`], and by
//! trying all values of a few inputs ([`exhaust`]). The way from the source to the netlist is
//! cut into [`legs`].

mod adders;
mod algebra;
mod cells;
mod classes;
mod exhaust;
mod gates;
mod graph;
mod induction;
mod legs;
mod machine;
mod miter;
mod netlist;
mod patterns;
mod pipeline;
mod polynomial;
mod proof;
mod rtlil;
mod sweep;
#[cfg(test)]
mod tests;
mod unroll;
mod verilog;
mod window;
mod words;

pub(crate) use proof::Proof;

use crate::ir::{Module, Node};
use classes::Classes;
use netlist::{Blaster, list_needed};
use window::{Answer, Effort};

/// Whether any values of the inputs and registers set a one-bit node. `None` if finding out takes
/// more than about `effort` gates, or a sixteenth as many conflicts.
pub(crate) fn can_be_set(module: &Module, flag: Node, effort: u64) -> Option<bool> {
    let mut blaster = Blaster::new(module);
    for node in list_needed(module, vec![flag], false, usize::try_from(effort).ok()?)? {
        if blaster.graph.len() as u64 + blaster.cost(node) / 4 > effort {
            return None;
        }
        blaster.blast(node).ok()?;
    }
    let (graph, pair) = (&blaster.graph, [blaster.bit(flag), graph::FALSE]);
    let effort = Effort::unbounded(effort / 16);
    let classes = Classes::new(graph.len(), 0);
    match window::compare(graph, &classes, pair, effort, &mut vec![0; graph.len()]) {
        Answer::Equal => Some(false),
        Answer::Different(_) => Some(true),
        Answer::Open => None,
    }
}
