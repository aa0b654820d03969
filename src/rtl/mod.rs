//! Netlist to Verilog. Rust decides what the text means; the templates lay it out.
//!
//! Every operator is given operands as wide as its result, so Verilog's context widths never
//! change a value, and every signed operation is cast on both sides and stands alone.

mod checks;
mod expression;
mod glitches;
mod identifier;
mod interface;
mod layout;
mod logic;
mod names;
mod plan;
mod state;
mod template_limits;
mod templates;
mod testbench;
mod view;

use std::path::Path;

use rayon::prelude::*;

use crate::ir::{Design, ModuleId};
use crate::source::Result;
pub(crate) use interface::{Interface, interfaces};
pub(crate) use templates::Templates;
pub(crate) use testbench::{Example, Protocol, testbench, unused_module_name};

/// The language of the output.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Dialect {
    /// The part of SystemVerilog that Icarus, Verilator and Yosys all read.
    #[default]
    SystemVerilog,
    /// Verilog-2005.
    Verilog2005,
}

impl Dialect {
    /// The name in `--dialect` and in templates.
    pub(crate) fn name(self) -> &'static str {
        match self {
            Dialect::SystemVerilog => "sv",
            Dialect::Verilog2005 => "verilog",
        }
    }
}

/// How the text should look.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Style<'a> {
    pub(crate) dialect: Dialect,
    pub(crate) source_comments: bool,
    pub(crate) templates: Option<&'a Path>,
}

/// The text of every module of a design, those that are instantiated first.
pub(crate) fn emit(design: &Design, interfaces: &[Interface], style: Style) -> Result<String> {
    let modules = || design.modules.values();
    let mut needed = vec!["header.tera", "module.tera", "ports.tera", "stage.tera"];
    needed.extend(modules().any(|module| module.has_state()).then_some("always.tera"));
    needed.extend(modules().any(|module| !module.instances.is_empty()).then_some("instance.tera"));
    needed.extend(modules().any(|module| !module.checks.is_empty()).then_some("checks.tera"));
    let templates = Templates::load(style.templates, &needed)?;

    let defined: Vec<ModuleId> =
        design.modules.keys().filter(|&id| !design.modules[id].is_external).collect();
    let render = |&id: &ModuleId| {
        templates.render("module.tera", view::module(design, id, interfaces, style))
    };
    let texts: Vec<Result<String>> = if design.is_worth_threads() {
        defined.par_iter().map(render).collect()
    } else {
        defined.iter().map(render).collect()
    };

    let mut whole = templates.render("header.tera", view::header(design, interfaces, style))?;
    for text in texts {
        if !whole.is_empty() {
            whole.push('\n');
        }
        whole.push_str(&text?);
    }
    Ok(whole)
}
