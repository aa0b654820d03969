//! Runs the templates over each module, and joins the texts into one file.

use std::sync::Arc;

use cranelift_entity::EntityRef;
use itertools::Itertools;
use rayon::prelude::*;
use rustc_hash::FxHashSet;

use super::identifier::comment;
use super::layout::append_owned;
use super::{Interface, Style, Templates, view};
use crate::ir::{Design, ModuleId};
use crate::source::Result;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Destination {
    OneFile,
    Folder,
}

pub(super) struct Rendered {
    /// What each file of modules starts with.
    pub(super) header: String,
    pub(super) modules: Vec<RenderedModule>,
}

pub(super) struct RenderedModule {
    pub(super) id: ModuleId,
    pub(super) text: String,
    pub(super) binds: Vec<Bind>,
}

/// A `bind` statement, and the side file that it belongs in.
pub(super) struct Bind {
    pub(super) file: String,
    pub(super) text: String,
}

/// The text of a file of modules, which has each piece of their preambles once.
#[derive(Default)]
pub(super) struct ModuleFile {
    pub(super) text: String,
    preamble: FxHashSet<Arc<str>>,
}

impl ModuleFile {
    /// Adds text, after an empty line.
    pub(super) fn push(&mut self, text: &str) {
        if !self.text.is_empty() && !text.is_empty() {
            self.text.push('\n');
        }
        self.text.push_str(text);
    }

    pub(super) fn push_module(&mut self, design: &Design, module: RenderedModule) {
        for piece in &design.modules[module.id].annotations.preamble {
            if self.preamble.insert(Arc::clone(piece)) {
                self.push(piece);
            }
        }
        if !self.text.is_empty() && !module.text.is_empty() {
            self.text.push('\n');
        }
        append_owned(&mut self.text, module.text);
    }
}

impl Rendered {
    pub(super) fn new(
        design: &Design,
        interfaces: &[Interface],
        style: Style,
        destination: Destination,
    ) -> Result<Rendered> {
        let modules = || design.modules.values();
        let mut needed = vec!["header.tera", "module.tera", "ports.tera", "stage.tera"];
        let has_instances = modules().any(|module| !module.instances.is_empty());
        needed.extend(modules().any(|module| module.has_state()).then_some("always.tera"));
        needed.extend(has_instances.then_some("instance.tera"));
        let has_checks = modules().any(view::has_simulation_text);
        needed.extend(has_checks.then_some("checks.tera"));
        let templates = Templates::load(style.templates, &needed)?;

        let render = |&id: &ModuleId| {
            let view::ModuleView { variables, binds } =
                view::module(design, id, interfaces, style, destination);
            let mut text = templates.render_module(variables)?;
            let attributes = &design.modules[id].annotations.attributes;
            if !attributes.is_empty() {
                text.insert_str(0, &format!("(* {attributes} *)\n"));
            }
            if id == design.top && interfaces[id.index()].has_cpp_word() {
                let switch = |state: &str| format!("/* verilator lint_{state} SYMRSVDWORD */\n");
                text = switch("off") + &text + &switch("on");
            }
            Ok(RenderedModule { id, text, binds })
        };
        let defined =
            design.modules.keys().filter(|&id| !design.modules[id].is_external).collect_vec();
        let modules: Vec<Result<RenderedModule>> = if design.is_worth_threads() {
            defined.par_iter().map(render).collect()
        } else {
            defined.iter().map(render).collect()
        };
        let header = templates.render("header.tera", view::header(design, interfaces, style))?;
        Ok(Rendered { header, modules: modules.into_iter().try_collect()? })
    }

    /// Everything as one file, with the side files that are Verilog at its end.
    pub(super) fn into_text(self, design: &Design) -> String {
        let mut file = ModuleFile::default();
        file.push(&self.header);
        self.modules.into_iter().for_each(|module| file.push_module(design, module));
        for side in &design.top_module().annotations.side_files {
            if side.placement.is_verilog() && !side.text.is_empty() {
                let path = comment(&side.placement.path);
                file.push(&format!("// ----- 8< ----- FILE \"{path}\" ----- 8< -----\n"));
                file.push(&side.text);
            }
        }
        file.text
    }
}
