//! What inlining and unrolling will cost, worked out first so that too much is refused at once.

use cranelift_entity::SecondaryMap;

use crate::Limits;
use crate::frontend::xls::package::{Action, FunctionId, Package};
use crate::frontend::xls::types::Kind;
use crate::source::{Error, Result};

/// The least that one call of a function takes.
#[derive(Clone, Copy, Default)]
struct Cost {
    statements: u64,
    calls: u64,
    depth: usize,
}

/// Checks `top` and each function that it reaches against the limits.
pub(super) fn check(package: &Package, top: FunctionId, limits: &Limits) -> Result<()> {
    let mut is_reached: SecondaryMap<FunctionId, bool> = SecondaryMap::new();
    is_reached[top] = true;
    for (id, function) in package.functions.iter().rev() {
        if is_reached[id] {
            let callees =
                function.statements.values().filter_map(|statement| statement.action.callee());
            callees.for_each(|callee| is_reached[callee] = true);
        }
    }
    let mut costs: SecondaryMap<FunctionId, Cost> = SecondaryMap::new();
    for (id, function) in package.functions.iter().filter(|&(id, _)| is_reached[id]) {
        let mut cost = Cost { statements: function.statements.len() as u64, ..Cost::default() };
        for statement in function.statements.values() {
            let Some(callee) = statement.action.callee() else { continue };
            if package.functions[callee].is_foreign {
                let name = package.functions[callee].name;
                return Err(Error::at(
                    statement.span,
                    format!("`{name}` is a foreign function, and those are not supported yet"),
                ));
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
    Ok(())
}
