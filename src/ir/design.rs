//! A design: a hierarchy of modules, and the sources that they came from.

use std::path::Path;

use cranelift_entity::PrimaryMap;

use super::{Module, ModuleId};
use crate::Limits;
use crate::source::{Diagnostic, Sources};

/// A netlist, from [`Design::read`], [`Design::parse`] or a [`Builder`](crate::Builder).
#[derive(Clone, Debug)]
pub struct Design {
    /// The top module and those under it, each after every module that it instantiates.
    pub(crate) modules: PrimaryMap<ModuleId, Module>,
    pub(crate) top: ModuleId,
    pub(crate) sources: Sources,
    pub(crate) warnings: Vec<Diagnostic>,
    pub(crate) limits: Limits,
}

impl Design {
    pub(crate) fn new(modules: PrimaryMap<ModuleId, Module>, top: ModuleId) -> Design {
        Design {
            modules,
            top,
            sources: Sources::default(),
            warnings: Vec::new(),
            limits: Limits::default(),
        }
    }

    /// A design of one module.
    pub(crate) fn single(module: Module) -> Design {
        let mut modules = PrimaryMap::new();
        let top = modules.push(module);
        Design::new(modules, top)
    }

    /// Whether working on its modules at once saves more than starting threads costs.
    pub(crate) fn is_worth_threads(&self) -> bool {
        self.modules.len() > 1
            && self.modules.values().map(Module::node_count).sum::<usize>() >= 20_000
    }

    pub(crate) fn top_module(&self) -> &Module {
        &self.modules[self.top]
    }

    /// The name of the top module.
    pub fn name(&self) -> &str {
        &self.top_module().name
    }

    /// The warnings from reading the design.
    pub fn warnings(&self) -> &[Diagnostic] {
        &self.warnings
    }

    /// The files that were read for the design, included ones too.
    pub fn source_files(&self) -> impl Iterator<Item = &Path> {
        self.sources.paths()
    }
}
