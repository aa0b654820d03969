//! Netlist to Verilog. Rust decides what the text means; the templates lay it out.
//!
//! Every operator is given operands as wide as its result, so Verilog's context widths never
//! change a value, and every signed operation is cast on both sides and stands alone.

mod buses;
mod checks;
mod expression;
mod files;
mod glitches;
mod identifier;
mod instances;
mod interface;
mod layout;
mod literal;
mod logic;
mod names;
mod plan;
mod ports;
mod prepare;
mod render;
mod start;
mod state;
mod tasks;
mod template_limits;
mod templates;
mod testbench;
mod updates;
mod view;
mod words;

use std::path::Path;

use crate::ir::Design;
use crate::source::Result;
pub(crate) use files::OutputFile;
pub(crate) use identifier::unescape;
pub(crate) use interface::{Interface, interfaces};
pub(crate) use prepare::{Preparation, prepare};
use render::{Destination, Rendered};
pub(crate) use templates::Templates;
pub(crate) use testbench::{Bench, Example, Protocol, testbench, unused_module_name};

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
    Ok(Rendered::new(design, interfaces, style, Destination::OneFile)?.into_text(design))
}

/// A file for each module, the design's side files, and `filelist.f`.
pub(crate) fn emit_files(
    design: &Design,
    interfaces: &[Interface],
    style: Style,
) -> Result<Vec<OutputFile>> {
    let rendered = Rendered::new(design, interfaces, style, Destination::Folder)?;
    files::split(design, interfaces, rendered, style.dialect)
}
