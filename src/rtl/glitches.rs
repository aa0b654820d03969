//! Finds the logic that an event-driven simulator cannot get through as continuous assignments.
//!
//! Icarus evaluates an arithmetic op each time one of its operands changes, so its work grows with
//! the number of paths: an unrolled SHA-256 takes seconds for each vector. In an `always` block
//! each statement runs once.

use cranelift_entity::SecondaryMap;

use crate::ir::{Module, Node, Op};

/// The evaluations for one change of the inputs that take a noticeable part of a second.
const MOST_EVALUATIONS: u64 = 1 << 22;
/// Yosys takes time quadratic in the ops of a block: seconds for this many.
const LONGEST_BLOCK: usize = 5000;

/// For each section of a module, whether its logic should be one block.
pub(super) fn procedural_sections(module: &Module, uses: &SecondaryMap<Node, u32>) -> Vec<bool> {
    let count = module.stages.as_ref().map_or(1, |stages| stages.headings.len());
    // Signals that leave the block and come back would look like a loop.
    let has_state = module.stages.is_none() && module.has_state();
    if has_state || !module.instances.is_empty() || module.node_count() > count * 8 * LONGEST_BLOCK
    {
        return vec![false; count];
    }
    let mut totals = vec![(0u64, 0usize); count];
    // How often each node changes, and how many ops deep it is.
    let mut found: SecondaryMap<Node, (u64, u64)> = SecondaryMap::new();
    for node in module.nodes().filter(|&node| uses[node] > 0 && module.constant(node).is_none()) {
        let operands = module.operands(node).iter().map(|&operand| found[operand]);
        let (changes, depth) = operands
            .fold((0u64, 0), |all, next| (all.0.saturating_add(next.0), all.1.max(next.1 + 1)));
        // Most other ops are queued, so that changes that arrive together count once.
        let is_eager = matches!(module.op(node), Op::Add | Op::Sub | Op::Neg | Op::Mul);
        found[node] = (if is_eager { changes } else { changes.min(depth) }.max(1), depth);
        let total = &mut totals[module.section(node)];
        *total =
            (total.0.saturating_add(changes), total.1 + usize::from(!module.op(node).is_wiring()));
    }
    let is_procedural = |(changes, nodes)| changes > MOST_EVALUATIONS && nodes <= LONGEST_BLOCK;
    totals.into_iter().map(is_procedural).collect()
}
