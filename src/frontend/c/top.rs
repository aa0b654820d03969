//! Choosing the function that becomes the module.

use itertools::Itertools;

use crate::c::tree::{FunctionId, Refused, Unit};
use crate::source::{Error, Result};

/// How many functions a message lists.
const MAX_LISTED: usize = 20;

fn list_names(unit: &Unit, ids: &[FunctionId]) -> String {
    let names = ids.iter().take(MAX_LISTED).map(|&id| &*unit[id].name);
    names.chain((ids.len() > MAX_LISTED).then_some("...")).join(", ")
}

/// The function that was asked for or that a pragma marks, or else the one that nothing uses.
pub(super) fn choose_top(unit: &Unit, wanted: Option<&str>) -> Result<FunctionId> {
    let is_candidate = |&id: &FunctionId| {
        let function = &unit[id];
        (function.body.is_some() || function.fault.is_some())
            && !function.is_library
            && !function.is_nested
    };
    let defined = unit.functions.keys().filter(is_candidate).collect_vec();
    match wanted {
        Some(name) => find_named(unit, &defined, name),
        None => find_root(unit, defined),
    }
}

fn find_named(unit: &Unit, defined: &[FunctionId], path: &str) -> Result<FunctionId> {
    let name = path.rsplit("::").next().unwrap_or(path);
    if let Some(refused) =
        unit.refused.iter().find(|refused| refused.names.iter().any(|other| **other == *name))
    {
        return Err(refused.error.clone());
    }
    let named = defined.iter().copied().filter(|&id| *unit[id].name == *name).collect_vec();
    let unused = named.iter().copied().filter(|&id| !unit[id].is_used).collect_vec();
    match (&named[..], &unused[..], unit.refused.first()) {
        (&[only], ..) | (_, &[only], _) => Ok(only),
        ([_, second, ..], ..) => {
            Err(Error::at(unit[*second].span, format!("several functions are called `{name}`"))
                .with_note("call the one that you mean from a function with a name of its own"))
        }
        (_, _, Some(refused)) => {
            Err(refused.error.clone().with_note(format!("so no function `{name}` was found")))
        }
        _ if defined.is_empty() => Err(Error::new("the file defines no function")),
        _ => Err(Error::new(format!("the file defines no function `{name}`"))
            .with_note(format!("its functions are {}", list_names(unit, defined)))),
    }
}

fn find_root(unit: &Unit, defined: Vec<FunctionId>) -> Result<FunctionId> {
    if let [marked] = defined.iter().copied().filter(|&id| unit[id].is_marked_top).collect_vec()[..]
    {
        return Ok(marked);
    }
    let mut roots = defined.iter().copied().filter(|&id| !unit[id].is_used).collect_vec();
    let is_main = |id: &FunctionId| &*unit[*id].name == "main";
    let is_helper = |id: &FunctionId| unit[*id].is_static || unit[*id].is_constexpr;
    for is_unlikely in [&is_helper as &dyn Fn(&FunctionId) -> bool, &is_main] {
        if !roots.iter().all(is_unlikely) {
            roots.retain(|id| !is_unlikely(id));
        }
    }
    // A function that was refused may be the one that was meant.
    let may_be_top = |refused: &&Refused| {
        roots.len() != 1
            || refused.is_function
                && !refused
                    .names
                    .iter()
                    .any(|name| &**name == "main" || name.starts_with("operator"))
    };
    let advise = |error: &Error| {
        if roots.is_empty() {
            error.clone()
        } else {
            error.clone().with_note("if the design does not use this, name its function with --top")
        }
    };
    if let Some(refused) = unit.refused.iter().find(may_be_top) {
        return Err(advise(&refused.error));
    }
    match (
        &roots[..],
        roots.iter().filter(|id| !is_main(id)).find_map(|&id| unit[id].fault.as_ref()),
    ) {
        (&[only], _) => Ok(only),
        ([], _) => {
            defined.last().copied().ok_or_else(|| Error::new("the file defines no function"))
        }
        (_, Some(fault)) => Err(advise(fault)),
        ([_, second, ..], None) => {
            Err(Error::at(unit[*second].span, "several functions could be the top")
                .with_note(format!("choose among {} with --top", list_names(unit, &roots))))
        }
    }
}
