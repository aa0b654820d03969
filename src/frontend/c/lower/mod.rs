//! C to a netlist, by running the top function on symbolic values.
//!
//! Loops are unrolled and calls inlined. At a branch the state forks, and where paths meet again
//! each object that differs becomes a multiplexer. So on a path that goes on, a loop counter stays
//! a constant even after a `break` that depends on the inputs.
//!
//! Only a run shows which ports are read, how long they are and which statics change, and a run
//! needs to know that at its start. So it is repeated until it finds out nothing new.
//!
//! `cell`, `store`, `layout`, `usage` and `context` hold the data, each above the one before. The
//! other files add methods to `Lowering`.

mod bit_range;
mod bounds;
mod call;
mod cell;
mod context;
mod expression;
mod flow;
mod hls;
mod intrinsic;
mod layout;
mod loops;
mod math;
mod memory;
mod objects;
mod operators;
mod pointer;
mod ports;
mod reach;
mod statement;
mod statics;
mod store;
mod usage;

use crate::c::rules::Rules;
use crate::c::tree::{FunctionId, Unit};
use crate::ir::Design;
use crate::source::Result;
use context::Lowering;
use usage::Usage;

/// All runs together may do this many times the work of one.
const RUN_ALLOWANCE: u64 = 4;

pub(super) fn lower(unit: &Unit, rules: &Rules, top: FunctionId) -> Result<Design> {
    let (mut usage, mut work, mut is_settled) = (Usage::guess(unit, top), 0, false);
    loop {
        let mut lowering = Lowering::new(unit, rules, top, usage, is_settled);
        let outcome = lowering.build_module(top);
        if lowering.is_last_run(outcome.is_err()) {
            outcome?;
            return lowering.builder.finish().map_err(|error| error.or_at(unit[top].span));
        }
        work += lowering.builder.work() / RUN_ALLOWANCE + 1;
        rules
            .limits
            .check_nodes(work, unit[top].span)
            .map_err(|error| outcome.err().unwrap_or(error))?;
        // If the run found nothing new, its unknown values were all in iterations that no input
        // reaches, and the next run can take them as zero.
        is_settled = lowering.found == lowering.assumed;
        usage = lowering.found.for_next_run(&lowering.assumed);
    }
}

impl Lowering<'_> {
    /// Whether the module or the error of this run stands, because no wrong assumption shaped it.
    fn is_last_run(&self, has_failed: bool) -> bool {
        let is_complete =
            !self.found.has_longer_ports_than(&self.assumed) && self.unknowns.is_empty();
        self.is_settled || !self.has_wrong_values && (has_failed || is_complete)
    }
}
