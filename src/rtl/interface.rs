//! The names by which modules and their ports are known outside.

use rustc_hash::FxHashSet;

use super::identifier::{escape, is_cpp_word, make_spellable, unescape};
use crate::ir::{Design, Module, ModuleId};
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
    // The top module goes first, so that it keeps its name in a clash. External modules are not
    // ours to rename, and several may stand for one.
    let is_ours = |&(id, module): &(ModuleId, &Module)| id != design.top && !module.is_external;
    let others = design.modules.iter().filter(is_ours);
    let wanted = others.map(|(_, module)| (module.name.as_str(), module.span));
    let mut names = distinct([(top_name, top.span)].into_iter().chain(wanted), warnings);
    let top_spelling = names.remove(0);
    let mut names = names.into_iter();
    let mut interfaces = Vec::new();
    for (id, module) in design.modules.iter() {
        let name = if id == design.top {
            top_spelling.clone()
        } else if module.is_external {
            distinct([(module.name.as_str(), module.span)].into_iter(), warnings).remove(0)
        } else {
            names.next().unwrap_or_default()
        };
        let ports = module.ports.iter().map(|port| (port.name.as_str(), port.span));
        interfaces.push(Interface { name, ports: distinct(ports, warnings) });
    }
    if let Some(port) = top.ports.iter().find(|port| port.width > 0 && port.name == top_name) {
        let message = format!(
            "the port `{top_name}` has the name of its module, which Verilator refuses in a top module"
        );
        let way_out = "give the module another name with --module-name";
        warnings.push(Diagnostic::warning(port.span, message).with_note(way_out));
    }
    Ok(interfaces)
}

impl Interface {
    /// The name of each port, without the marks of an escaped identifier.
    pub(crate) fn plain_port_names(&self) -> Vec<&str> {
        self.ports.iter().map(|port| unescape(port)).collect()
    }

    /// Whether Verilator would warn that a port is named like a word of C++.
    pub(super) fn has_cpp_word(&self) -> bool {
        self.ports.iter().any(|port| is_cpp_word(unescape(port)))
    }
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
        let base = make_spellable(name);
        if base == name && unclaimed.remove(name) {
            return escape(name);
        }
        let mut chosen = base.to_string();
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
