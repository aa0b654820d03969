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
        let has_grown = lowering.found.has_longer_ports_than(&lowering.assumed);
        if is_settled
            || !lowering.has_wrong_values
                && (outcome.is_err() || !has_grown && lowering.unknowns.is_empty())
        {
            outcome?;
            return lowering.builder.finish().map_err(|error| error.or_at(unit[top].span));
        }
        work += lowering.builder.work() / RUN_ALLOWANCE + 1;
        rules
            .limits
            .check_nodes(work, unit[top].span)
            .map_err(|error| outcome.err().unwrap_or(error))?;
        // Then the unknown values were all in iterations that no input reaches.
        is_settled = lowering.found == lowering.assumed;
        usage = lowering.found.settle(&lowering.assumed);
    }
}
