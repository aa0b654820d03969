//! A design: a hierarchy of modules, and the sources that they came from.

use std::path::Path;

use cranelift_entity::PrimaryMap;
use rustc_hash::FxHashMap;

use super::fifo::FifoModule;
use super::procs::Network;
use super::{Module, ModuleId};
use crate::Limits;
use crate::source::{Diagnostic, Error, Result, Sources, Span};

/// A netlist, from [`Design::read`], [`Design::parse`] or a [`Builder`](crate::Builder).
#[derive(Clone, Debug)]
pub struct Design {
    /// The top module and those under it, each after every module that it instantiates.
    pub(crate) modules: PrimaryMap<ModuleId, Module>,
    pub(crate) top: ModuleId,
    pub(crate) sources: Sources,
    pub(crate) warnings: Vec<Diagnostic>,
    pub(crate) limits: Limits,
    /// Set for procs that have not been built yet. The modules are then their bodies.
    pub(crate) network: Option<Network>,
    /// The modules that the source asked for as FIFOs.
    pub(crate) fifos: Vec<FifoModule>,
}

impl Design {
    pub(crate) fn new(modules: PrimaryMap<ModuleId, Module>, top: ModuleId) -> Design {
        Design {
            modules,
            top,
            sources: Sources::default(),
            warnings: Vec::new(),
            limits: Limits::default(),
            network: None,
            fifos: Vec::new(),
        }
    }

    /// A design of one module.
    pub(crate) fn of_module(module: Module) -> Design {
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

    /// Leaves each FIFO to the user's Verilog module that `name_for` gives for its width, if any.
    pub(crate) fn leave_fifos_to_user<'a>(&mut self, name_for: impl Fn(u32) -> Option<&'a str>) {
        let mut parameters = FxHashMap::default();
        let fifos: FxHashMap<&str, &FifoModule> =
            self.fifos.iter().map(|fifo| (fifo.name.as_str(), fifo)).collect();
        // No text defines the module of a FIFO, so it has no position.
        for (id, module) in self.modules.iter_mut().filter(|(_, module)| module.span == Span::NONE)
        {
            let Some(&&FifoModule { fifo, width, .. }) = fifos.get(module.name.as_str()) else {
                continue;
            };
            let Some(name) = name_for(width) else { continue };
            (module.name, module.is_external) = (name.to_owned(), true);
            parameters.insert(id, fifo.parameters(width));
        }
        for instance in self.modules.values_mut().flat_map(|module| module.instances.values_mut()) {
            instance
                .parameters
                .extend(parameters.get(&instance.module).into_iter().flatten().cloned());
        }
    }

    /// Fails for a network of procs, which has no ports and no cycles until it is built.
    pub(crate) fn require_netlist(&self) -> Result<()> {
        let Some(network) = &self.network else { return Ok(()) };
        let message = format!("`{}` is a proc, which has channels in place of ports", network.name);
        let note = "`bitkiln eval --channels FILE.chan` runs it, and `bitkiln rtl` builds it";
        Err(self.sources.locate(Error::at(network.span, message).with_note(note)))
    }

    /// The name of the top module.
    pub fn name(&self) -> &str {
        self.network.as_ref().map_or(&self.top_module().name, |network| &network.name)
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
