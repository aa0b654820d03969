//! The names by which modules and their ports are known outside.

use cranelift_entity::EntityRef;
use rustc_hash::FxHashSet;

use super::identifier::{escape, spellable};
use crate::ir::Design;
use crate::source::{Diagnostic, Error, Result, Span};

/// The Verilog spelling of a module's name and of each of its ports, in order.
#[derive(Clone, Debug)]
pub(crate) struct Interface {
    pub(crate) name: String,
    pub(crate) ports: Vec<String>,
}

/// The interface of each module, by its id. Names stay exact; where Verilog cannot spell one, a
/// warning says what it became.
pub(crate) fn interfaces(
    design: &Design,
    top_name: Option<&str>,
    warnings: &mut Vec<Diagnostic>,
) -> Result<Vec<Interface>> {
    let top = design.top_module();
    let top_name = top_name.unwrap_or(&top.name);
    if let Some(clash) =
        design.modules.values().find(|module| module.is_external && module.name == top_name)
    {
        return Err(Error::at(
            clash.span,
            format!("the top module cannot be called `{top_name}`: an external module is"),
        ));
    }
    // The top module goes first, so that it keeps its name in a clash.
    let others = || design.modules.iter().filter(|&(id, _)| id != design.top);
    let wanted = [(top_name, top.span)]
        .into_iter()
        .chain(others().map(|(_, module)| (module.name.as_str(), module.span)));
    let mut names = distinct(wanted, warnings);
    names[..=design.top.index()].rotate_left(1);
    let interfaces = design.modules.values().zip(names).map(|(module, name)| {
        let ports =
            distinct(module.ports.iter().map(|port| (port.name.as_str(), port.span)), warnings);
        Interface { name, ports }
    });
    Ok(interfaces.collect())
}

fn distinct<'a>(
    wanted: impl Iterator<Item = (&'a str, Span)>,
    warnings: &mut Vec<Diagnostic>,
) -> Vec<String> {
    let wanted: Vec<_> = wanted.collect();
    let mut unclaimed: FxHashSet<&str> = wanted.iter().map(|&(name, _)| name).collect();
    let exact = unclaimed.clone();
    let mut invented = FxHashSet::default();
    let mut clashes = 0;
    let spell = |(name, span): (&str, Span)| {
        let base = spellable(name);
        if base == name && unclaimed.remove(name) {
            return escape(name);
        }
        let mut chosen = base.clone();
        while exact.contains(chosen.as_str()) || invented.contains(&chosen) {
            clashes += 1;
            chosen = format!("{base}_{clashes}");
        }
        warnings.push(Diagnostic::warning(
            span,
            format!("`{name}` cannot keep its name in Verilog, and is called `{chosen}`"),
        ));
        let spelling = escape(&chosen);
        invented.insert(chosen);
        spelling
    };
    wanted.into_iter().map(spell).collect()
}
