//! The state that every part of lowering shares.

use rustc_hash::FxHashMap;

use super::value::Value;
use crate::Limits;
use crate::frontend::xls::package::{Function, FunctionId, Package};
use crate::frontend::xls::types::Type;
use crate::ir::procs::Step;
use crate::ir::{Builder, Node};
use crate::source::{Diagnostic, Result};

/// One module that is being built.
pub(super) struct Lowering<'p> {
    pub(super) package: &'p Package<'p>,
    pub(super) limits: &'p Limits,
    pub(super) builder: Builder,
    /// Tables by the place of their first leaf, so that a loop builds each once.
    pub(super) tables: FxHashMap<(u32, Type), Value>,
    /// In a loop whose length varies, whether the iteration takes place.
    pub(super) is_running: Option<Node>,
    /// How many calls have been inlined.
    pub(super) calls: u64,
    /// What a function gave for some arguments.
    pub(super) results: FxHashMap<(FunctionId, Vec<Node>), Value>,
    /// In a proc: its sends, receives and delays so far.
    pub(super) steps: Vec<Step>,
    pub(super) warnings: Vec<Diagnostic>,
}

impl<'p> Lowering<'p> {
    /// Starts the module for a function, a proc or a block. `work` has been done for others.
    pub(super) fn new(
        package: &'p Package<'p>,
        function: &Function,
        limits: &'p Limits,
        work: u64,
    ) -> Lowering<'p> {
        let mut builder = Builder::new(function.name);
        builder.reserve(function.statements.len());
        builder.charge(work);
        builder.module.span = function.span;
        Lowering {
            package,
            limits,
            builder,
            tables: FxHashMap::default(),
            is_running: None,
            calls: 0,
            results: FxHashMap::default(),
            steps: Vec::new(),
            warnings: Vec::new(),
        }
    }

    /// Counts work that is about to be done, and fails if the design cannot afford it.
    pub(super) fn charge(&mut self, work: u64) -> Result<()> {
        self.builder.charge(work);
        self.builder.check_size(self.limits)
    }
}
