//! What inlining and unrolling will cost, worked out first so that too much is refused at once.

use cranelift_entity::SecondaryMap;

use crate::Limits;
use crate::frontend::xls::package::{Action, FunctionId, Package, foreign_function};
use crate::frontend::xls::types::Kind;
use crate::source::Result;

/// The least that one call of a function takes.
#[derive(Clone, Copy, Default)]
struct Cost {
    statements: u64,
    calls: u64,
    depth: usize,
}

/// Checks `top` and all that it reaches against the limits, and returns those, callees first.
pub(super) fn check_limits(
    package: &Package,
    top: FunctionId,
    limits: &Limits,
) -> Result<Vec<FunctionId>> {
    let shares_channels =
        |id: FunctionId| package.functions[id].as_proc().is_some_and(|proc| !proc.has_scope);
    let mut is_reached: SecondaryMap<FunctionId, bool> = SecondaryMap::new();
    for (id, function) in package.functions.iter().rev() {
        is_reached[id] |= id == top || (shares_channels(top) && shares_channels(id));
        if is_reached[id] {
            function.children().for_each(|child| is_reached[child] = true);
        }
    }
    let mut costs: SecondaryMap<FunctionId, Cost> = SecondaryMap::new();
    for (id, function) in package.functions.iter().filter(|&(id, _)| is_reached[id]) {
        let mut cost = Cost { statements: function.statements.len() as u64, ..Cost::default() };
        for statement in function.statements.values() {
            let Some(callee) = statement.action.callee() else { continue };
            if package.functions[callee].is_foreign {
                return Err(foreign_function(package.functions[callee].name, statement.span));
            }
            let times = match (statement.action, package.types.kind(statement.of_type)) {
                (Action::CountedFor { trips, .. }, _) => {
                    limits.check_unroll(trips, statement.span).map(|()| trips)?
                }
                (Action::Map(_), &Kind::Array(_, count)) => count.into(),
                _ => 1,
            };
            let each = costs[callee];
            cost.statements = cost.statements.saturating_add(each.statements.saturating_mul(times));
            cost.calls =
                cost.calls.saturating_add(each.calls.saturating_add(1).saturating_mul(times));
            cost.depth = cost.depth.max(each.depth + 1);
            limits.check_nesting(cost.depth, statement.span)?;
            limits.check_expansion(cost.calls, statement.span)?;
            limits.check_nodes(cost.statements, statement.span)?;
        }
        costs[id] = cost;
    }
    Ok(package.functions.keys().filter(|&id| is_reached[id]).collect())
}
