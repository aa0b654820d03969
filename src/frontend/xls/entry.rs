//! Which function to compile.

use itertools::Itertools;
use rustc_hash::FxHashSet;

use super::package::{FunctionId, Package, Unsupported};
use crate::source::{Error, Result};

/// The most functions that an error lists.
const LISTED: usize = 12;

/// The function that is asked for, or else the one marked `top`, or else the one that XLS's
/// naming or the calls leave no doubt about.
pub(super) fn choose(package: &Package, wanted: Option<&str>) -> Result<FunctionId> {
    let mut others = package.unsupported.iter();
    if let Some(name) = wanted {
        return named(package, name).ok_or_else(|| match others.find(|other| other.name == name) {
            Some(other) => unsupported(package, other),
            None => with_choices(package, Error::new(format!("there is no function `{name}`"))),
        });
    }
    let mut marked = package.functions.iter().filter(|(_, function)| function.is_top);
    match (marked.next(), marked.next()) {
        (Some((only, _)), None) => return Ok(only),
        (_, Some((_, second))) => {
            return Err(Error::at(second.span, "a second function is marked `top`"));
        }
        (None, None) => {}
    }
    if let Some(other) = others.max_by_key(|other| other.is_top) {
        return Err(unsupported(package, other));
    }
    let statements = package.functions.values().flat_map(|function| function.statements.values());
    let called: FxHashSet<FunctionId> =
        statements.filter_map(|statement| statement.action.callee()).collect();
    let uncalled = || package.functions.keys().filter(|id| !called.contains(id)).exactly_one().ok();
    named(package, "main").or_else(|| named(package, package.name)).or_else(uncalled).ok_or_else(
        || {
            let fault = if package.functions.is_empty() {
                "there is no function in the file"
            } else {
                "no function is marked `top`"
            };
            with_choices(package, Error::new(fault))
        },
    )
}

/// The function of this name, or the one that DSLX compiled from a function of this name.
fn named(package: &Package, name: &str) -> Option<FunctionId> {
    let find = |name: &str| package.function_names.get(name).copied();
    find(name).or_else(|| find(&format!("__{}__{name}", package.name)))
}

fn unsupported(package: &Package, item: &Unsupported) -> Error {
    let message = format!("`{}` is a {1}, and {1}s are not supported yet", item.name, item.keyword);
    with_choices(package, Error::at(item.span, message))
}

fn with_choices(package: &Package, error: Error) -> Error {
    if package.functions.is_empty() {
        return error;
    }
    // The last functions are the ones that call the rest.
    let names =
        package.functions.values().rev().take(LISTED).map(|function| function.name).join(", ");
    let more = if package.functions.len() > LISTED { ", ..." } else { "" };
    error.with_note(format!("--top can choose one of these functions: {names}{more}"))
}
