//! Which function, proc or block to compile.

use itertools::Itertools;
use rustc_hash::FxHashSet;

use super::package::{Function, FunctionId, Package, Role, Unsupported};
use crate::source::{Error, Result};

/// The most names that an error lists.
const LISTED: usize = 12;

/// The top is the one that is `wanted`, or else the one marked `top`, or else the only candidate
/// by XLS's naming or by the calls.
pub(super) fn choose_top(package: &Package, wanted: Option<&str>) -> Result<FunctionId> {
    let found = find_top(package, wanted);
    // A fault in a proc, a block or a channel does not matter to a function that was asked for.
    let is_chosen_function = |&id: &FunctionId| {
        rank(&package.functions[id]) == Rank::Function
            && (wanted.is_some() || package.functions[id].is_top)
    };
    match &package.first_fault {
        Some(fault) if !found.as_ref().is_ok_and(is_chosen_function) => Err(fault.clone()),
        _ => found,
    }
}

fn find_top(package: &Package, wanted: Option<&str>) -> Result<FunctionId> {
    let mut others = package.unsupported.iter();
    if let Some(name) = wanted {
        return find_named(package, name).ok_or_else(|| {
            match others.find(|other| other.name == name) {
                Some(other) => unsupported_error(package, other),
                None => note_choices(
                    package,
                    Error::new(format!("there is no function `{name}`, nor such a proc or block")),
                ),
            }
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
        return Err(unsupported_error(package, other));
    }
    let found = find_named(package, "main").or_else(|| find_named(package, package.name));
    let highest = package.functions.values().map(rank).max();
    let found = found.filter(|&id| Some(rank(&package.functions[id])) == highest);
    found.or_else(|| find_only_root(package, highest?)).ok_or_else(|| {
        let fault = if highest.is_none() {
            "there is no function in the file"
        } else {
            "no function is marked `top`"
        };
        note_choices(package, Error::new(fault))
    })
}

/// Procs call functions, and XLS makes blocks of both, so the highest rank is what a file is for.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Rank {
    Function,
    Proc,
    Block,
}

fn rank(function: &Function) -> Rank {
    match function.role {
        Role::Function => Rank::Function,
        Role::Proc(_) => Rank::Proc,
        Role::Block(_) => Rank::Block,
    }
}

/// The one of a rank that nothing calls or instantiates. Procs that share the package's channels
/// are one network, which takes the name of the last.
fn find_only_root(package: &Package, wanted_rank: Rank) -> Option<FunctionId> {
    let used: FxHashSet<FunctionId> =
        package.functions.values().flat_map(Function::children).collect();
    let roots = package
        .functions
        .iter()
        .filter(|(id, function)| rank(function) == wanted_rank && !used.contains(id));
    let roots: Vec<_> = roots.collect();
    let is_one_network =
        roots.iter().all(|(_, root)| root.as_proc().is_some_and(|proc| !proc.has_scope));
    roots.last().filter(|_| roots.len() == 1 || is_one_network).map(|&(id, _)| id)
}

/// What has this name, or what DSLX compiled from a function or a proc of this name.
fn find_named(package: &Package, name: &str) -> Option<FunctionId> {
    let prefixed = format!("__{}__{name}", package.name);
    let spellings = [name, &prefixed, &format!("{prefixed}_0_next"), &format!("{prefixed}_next")];
    spellings.into_iter().find_map(|name| {
        let kinds = [&package.function_names, &package.proc_names, &package.block_names];
        let found = kinds.into_iter().filter_map(|names| names.get(name).copied());
        found.max_by_key(|&id| package.functions[id].is_top)
    })
}

fn unsupported_error(package: &Package, item: &Unsupported) -> Error {
    let message = format!(
        "`{}` is a {}, a form between XLS's passes that is not supported",
        item.name, item.keyword
    );
    note_choices(
        package,
        Error::at(item.span, message)
            .with_note("give the IR from before scheduling, or the finished block"),
    )
}

fn note_choices(package: &Package, error: Error) -> Error {
    if package.functions.is_empty() {
        return error;
    }
    // The last ones are those that call the rest.
    let names =
        package.functions.values().rev().take(LISTED).map(|function| function.name).join(", ");
    let more = if package.functions.len() > LISTED { ", ..." } else { "" };
    error.with_note(format!("--top can choose one of these: {names}{more}"))
}
