//! A checked file to a design: here, which modules, and in which order.

mod body;
mod logic;
mod state;

use cranelift_entity::PrimaryMap;
use itertools::Itertools;

use super::syntax::Unit;
use crate::frontend::ReadOptions;
use crate::ir::{Design, ModuleId, Walk};
use crate::source::{Error, Result};

pub(super) fn lower(unit: &Unit, options: &ReadOptions) -> Result<Design> {
    let callees = |place: usize| {
        let names = unit.modules[place].operations.iter().filter_map(|it| it.callee());
        names.filter_map(|name| unit.modules.get_index_of(name)).collect_vec()
    };
    let callees = (0..unit.modules.len()).map(callees).collect_vec();
    let top = top(unit, &callees, options.top.as_deref())?;
    let mut order = Vec::new();
    let walked = Walk::new(callees.len()).from(
        top,
        |module, at| callees[module].get(at).copied(),
        |module| order.push(module),
    );
    if let Err(cycle) = walked {
        let name =
            |place: &usize| format!("@{}", unit.modules.get_index(*place).map_or("", |it| it.0));
        let path = cycle.iter().chain(cycle.first()).map(name).join(" -> ");
        return Err(Error::at(
            unit.modules[cycle[0]].span,
            format!("a module contains itself: {path}"),
        ));
    }

    let mut ids: Vec<Option<ModuleId>> = vec![None; callees.len()];
    let (mut modules, mut work) = (PrimaryMap::new(), 0);
    for place in order {
        ids[place] =
            Some(modules.push(body::lower(unit, place, &ids, &options.limits, &mut work)?));
    }
    let design = Design::new(modules, ids[top].expect("the walk ends at the top"));
    design.refuse_loops()?;
    Ok(design)
}

/// The module that was asked for, or else the one that nothing instantiates.
fn top(unit: &Unit, callees: &[Vec<usize>], wanted: Option<&str>) -> Result<usize> {
    let modules = &unit.modules;
    let defined = (0..modules.len()).filter(|&place| !modules[place].is_external).collect_vec();
    let list = |places: &[usize]| {
        let names = places.iter().take(20).filter_map(|&place| Some(modules.get_index(place)?.0));
        names.map(|name| &**name).chain((places.len() > 20).then_some("...")).join(", ")
    };
    if defined.is_empty() {
        return Err(Error::new("the file has no `hw.module`"));
    }
    if let Some(name) = wanted {
        let name = if modules.contains_key(name) { name } else { name.trim_start_matches('@') };
        return match modules.get_index_of(name) {
            Some(place) if modules[place].is_external => Err(Error::at(
                modules[place].span,
                format!("`@{name}` is external, and has no logic"),
            )),
            Some(place) => Ok(place),
            None => Err(Error::new(format!("there is no module `{name}`"))
                .with_note(format!("the modules are {}", list(&defined)))),
        };
    }
    let mut is_used = vec![false; modules.len()];
    callees.iter().flatten().for_each(|&place| is_used[place] = true);
    let mut roots = defined.iter().copied().filter(|&place| !is_used[place]).collect_vec();
    if roots.iter().any(|&place| !modules[place].is_private) {
        roots.retain(|&place| !modules[place].is_private);
    }
    match *roots {
        // Every module is on a cycle or under one, which the walk reports.
        [] => Ok(defined
            .iter()
            .copied()
            .find(|&place| !callees[place].is_empty())
            .unwrap_or(defined[0])),
        [only] => Ok(only),
        _ => Err(Error::at(modules[roots[1]].span, "several modules could be the top")
            .with_note(format!("choose among {} with --top", list(&roots)))),
    }
}
