//! A checked file to a design: here, which modules, and in which order.

mod body;
mod calls;
mod clocked;
mod interface;
mod logic;
mod outside;
mod parts;
mod probes;
mod process;
mod reference;
mod state;
mod statements;
mod text;
mod variables;
mod verbatim;
mod words;

use std::path::Path;

use cranelift_entity::PrimaryMap;
use indexmap::IndexMap;
use itertools::Itertools;
use rustc_hash::FxHashMap;

use super::attribute::{Attribute, find};
use super::syntax::Unit;
use crate::Limits;
use crate::frontend::ReadOptions;
use crate::ir::{Design, LoweringOptions, Module, ModuleId, SignalKind, Walk};
use crate::source::{Diagnostic, Error, Result, SourceFile, Sources, Span};
use outside::Surroundings;

/// What the lowering of every module reads.
struct Context<'a> {
    unit: &'a Unit<'a>,
    limits: &'a Limits,
    surroundings: Surroundings<'a>,
    /// For each module of the unit.
    probes: Vec<probes::Probes>,
    /// The folder of the design.
    folder: &'a Path,
}

/// What the lowering of each module adds to.
#[derive(Default)]
struct Output {
    modules: PrimaryMap<ModuleId, Module>,
    /// For each module of the unit, once it is lowered.
    ids: Vec<Option<ModuleId>>,
    /// The module that stands for a signal of each width that text drives.
    text_modules: FxHashMap<(u32, SignalKind), ModuleId>,
    sources: Sources,
    warnings: Vec<Diagnostic>,
    /// Where each thing is that could not be kept, by its kind.
    dropped: IndexMap<&'static str, Vec<Span>>,
    /// Counts against the limit on nodes.
    work: u64,
}

impl Output {
    fn drop_one(&mut self, what: &'static str, span: Span) {
        self.dropped.entry(what).or_default().push(span);
    }

    /// One warning for all that was dropped.
    fn warn_of_dropped(&mut self) {
        let Some((_, spans)) = self.dropped.first() else { return };
        let counts = self.dropped.iter().map(|(what, spans)| format!("{what} ({})", spans.len()));
        self.warnings
            .push(Diagnostic::warning(spans[0], format!("dropped: {}", counts.format("; "))));
    }
}

pub(super) fn lower<'a>(
    unit: &'a Unit<'a>,
    file: &'a SourceFile,
    sources: &mut Sources,
    options: &'a ReadOptions,
) -> Result<Design> {
    let order = hierarchy(unit, options.top.as_deref())?;
    let (surroundings, limits) = (Surroundings::new(unit), &options.limits);
    let probes = probes::plan(unit, &order, &surroundings, limits)?;
    let folder = file.path.as_deref().and_then(Path::parent).unwrap_or(Path::new(""));
    let context = Context { unit, limits, surroundings, probes, folder };
    let ids = vec![None; unit.modules.len()];
    let mut output = Output { ids, sources: std::mem::take(sources), ..Output::default() };
    let lowered: Result<()> = order.iter().try_for_each(|&place| {
        let module = body::lower(&context, place, &mut output)?;
        output.ids[place] = Some(output.modules.push(module));
        Ok(())
    });
    // An error may lie in a file that was read on the way.
    *sources = std::mem::take(&mut output.sources);
    lowered?;

    unit.dropped.iter().for_each(|&(name, span)| output.drop_one(name, span));
    output.warn_of_dropped();
    let top = output.modules.keys().next_back().expect("the hierarchy ends at the top");
    let lowering = lowering_options(unit, output.modules[top].span, &mut output.warnings);
    let mut design = Design::new(output.modules, top);
    (design.warnings, design.limits) = (output.warnings, *limits);
    let annotations = &mut design.modules[top].annotations;
    (annotations.side_files, annotations.lowering) = (context.surroundings.files, lowering);
    design.untangle_instances()
}

fn lowering_options(unit: &Unit, span: Span, warnings: &mut Vec<Diagnostic>) -> LoweringOptions {
    let stated =
        find(&unit.outside.attributes, "circt.loweringOptions").and_then(Attribute::as_str);
    let mut options = LoweringOptions::default();
    for fault in
        stated.unwrap_or_default().split(',').filter_map(|option| options.set(option).err())
    {
        warnings.push(Diagnostic::warning(span, format!("`circt.loweringOptions`: {fault}")));
    }
    options
}

/// The places of the top module and of those under it, each after those that it instantiates.
fn hierarchy(unit: &Unit, wanted: Option<&str>) -> Result<Vec<usize>> {
    let callees = |place: usize| {
        let names =
            unit.modules[place].operations.iter().filter_map(|operation| operation.callee());
        names.filter_map(|name| unit.modules.get_index_of(name)).collect_vec()
    };
    let callees = (0..unit.modules.len()).map(callees).collect_vec();
    let top = top(unit, &callees, wanted)?;
    let mut order = Vec::new();
    let walked = Walk::new(callees.len()).from(
        top,
        |module, at| callees[module].get(at).copied(),
        |module| order.push(module),
    );
    if let Err(cycle) = walked {
        let name = |place: &usize| {
            format!("@{}", unit.modules.get_index(*place).map_or("", |(name, _)| name))
        };
        let path = cycle.iter().chain(cycle.first()).map(name).join(" -> ");
        return Err(Error::at(
            unit.modules[cycle[0]].span,
            format!("a module contains itself: {path}"),
        ));
    }
    Ok(order)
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
