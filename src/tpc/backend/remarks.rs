//! The comment at each loop: its cycles a turn, its bound, and what limits it.

use super::pipeline::Note;
use crate::tpc::isa::Slot;

/// The bundles of a loop that are in no loop inside it.
#[derive(Clone, Copy, Default)]
pub(super) struct Usage {
    pub bundles: u32,
    pub instructions: [u32; Slot::ALL.len()],
    pub has_inner_loop: bool,
    pub has_branch: bool,
}

pub(super) fn describe_loop(usage: &Usage, note: Option<&Note>) -> String {
    let turns = if let Some(Note::Pipelined { turns, .. }) = note { *turns } else { 1 };
    let each = |count: u32| (f64::from(count) / f64::from(turns) * 100.0).round() / 100.0;
    let busiest = Slot::ALL.into_iter().rev().max_by_key(|&slot| usage.instructions[slot as usize]);
    let busiest = busiest.unwrap_or(Slot::Load);
    let bound = usage.instructions[busiest as usize];
    let figures = format!(
        "{}{} {} a turn{}, bound {} ({} slot)",
        if usage.has_branch { "at most " } else { "" },
        each(usage.bundles),
        if usage.bundles == turns { "cycle" } else { "cycles" },
        if usage.has_inner_loop { " beside its inner loops" } else { "" },
        each(bound),
        busiest.name(),
    );
    let limit = if bound == usage.bundles { "that slot" } else { "latencies" };
    match note {
        Some(Note::Pipelined { in_flight, limit, .. }) => {
            format!(
                "pipelined loop: {figures}, limited by {limit}; {turns} turns a pass, {in_flight} in flight"
            )
        }
        Some(Note::Remainder) => {
            format!("loop for the turns that are left: {figures}, limited by {limit}")
        }
        Some(Note::NotPipelined(obstacle)) if !usage.has_inner_loop => {
            format!("loop: {figures}, limited by {limit}; not pipelined, as {obstacle}")
        }
        _ => format!("loop: {figures}, limited by {limit}"),
    }
}
