//! The use of each slot, loop by loop.

use std::cmp::Reverse;
use std::fmt::Write;
use std::ops::Range;

use super::program::Program;
use crate::tpc::isa::Slot;

/// The cycles of a loop that are in no loop inside it, and in how many of them each slot is busy.
#[derive(Clone, Copy, Default)]
struct Usage {
    cycles: u64,
    busy: [u64; Slot::ALL.len()],
}

/// A table with a row for each loop that ran. `counts` says how often each bundle did.
pub(super) fn tabulate(program: &Program, counts: &[u64]) -> String {
    let loops = find_loops(program);
    // The last row is for what is in no loop.
    let mut owners = vec![loops.len(); counts.len()];
    loops.iter().enumerate().for_each(|(row, body)| owners[body.clone()].fill(row));
    let mut rows = vec![Usage::default(); loops.len() + 1];
    for (bundle, (&count, &owner)) in counts.iter().zip(&owners).enumerate() {
        rows[owner].cycles += count;
        for operation in program.operations(bundle) {
            rows[owner].busy[operation.instruction.slot as usize] += count;
        }
    }
    let mut text =
        String::from("bundles           passes     cycles    load  scalar  vector   store\n");
    for (row, &Usage { cycles, busy }) in
        rows.iter().enumerate().filter(|(_, usage)| usage.cycles > 0)
    {
        let (name, passes) = match loops.get(row) {
            Some(body) => {
                (format!("{}-{}", body.start, body.end - 1), counts[body.start].to_string())
            }
            None => ("in no loop".to_owned(), String::new()),
        };
        let shares =
            busy.map(|count| format!("{:>7}%", (100 * count + cycles / 2) / cycles)).concat();
        let _ = writeln!(text, "{name:<14}{passes:>10} {cycles:>10}{shares}");
    }
    text
}

/// The bundles of each hardware loop and of each backward jump, an outer loop before its inner ones.
fn find_loops(program: &Program) -> Vec<Range<usize>> {
    let mut loops = Vec::new();
    for (number, bundle) in program.bundles.iter().enumerate() {
        let Some(target) = bundle.target.and_then(|address| program.bundle_at(address).ok()) else {
            continue;
        };
        let mut instructions =
            program.operations(number).iter().map(|operation| &operation.instruction);
        let is_loop = instructions.any(|instruction| &*instruction.mnemonic == "loop");
        // The body of a hardware loop starts after its delay bundle.
        let body = if is_loop { number + 2..target } else { target..number + 1 };
        loops.extend((!body.is_empty()).then_some(body));
    }
    loops.sort_by_key(|body| (body.start, Reverse(body.end)));
    loops
}
