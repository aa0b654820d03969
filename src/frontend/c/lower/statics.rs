//! Static and global variables. The cells that the function writes are registers, and a call is
//! a cycle. The others are constants.

use super::cell::{Cell, ObjectId};
use super::context::{Initialising, Kind, Lowering};
use super::layout::cell_name;
use crate::c::tree::{ExprId, VariableId};
use crate::c::types::Type;
use crate::ir::{Node, RegisterId};
use crate::source::{Error, Result, Span};

const CLOCK_NAME: &str = "clk";

/// A register, and the cell of the store that it keeps.
pub(super) struct StateCell {
    register: RegisterId,
    address: u32,
}

impl<'a> Lowering<'a> {
    fn allocate_static(
        &mut self,
        name: &'a str,
        ty: &Type,
        variable: Option<VariableId>,
        span: Span,
    ) -> Result<ObjectId> {
        let initial = self.zero_value(ty, span)?;
        self.allocate(name, ty, Kind::Static { variable, initial }, span)
    }

    /// Makes a static variable, at its first use.
    pub(super) fn start_static(&mut self, id: VariableId, span: Span) -> Result<ObjectId> {
        let variable = &self.unit[id];
        let object = self.allocate_static(&variable.name, &variable.ty, Some(id), span)?;
        self.variables[id] = Some(object);
        if let Some(initialiser) = variable.initialiser {
            self.initialise_static(object, initialiser, variable.span)?;
        }
        Ok(object)
    }

    /// A string, or another object with no name that lives for ever.
    pub(super) fn literal_object(&mut self, value: ExprId, span: Span) -> Result<ObjectId> {
        if let Some(&known) = self.literals.get(&value) {
            return Ok(known);
        }
        let object = self.allocate_static("a literal", &self.unit[value].ty, None, span)?;
        self.literals.insert(value, object);
        self.initialise_static(object, value, span).map(|()| object)
    }

    /// Whether this is the text of a static variable's initialiser, and no function that it calls.
    pub(super) fn is_in_static_initialiser(&self) -> bool {
        self.initialising.last().is_some_and(|innermost| innermost.depth == self.frames.len())
    }

    fn initialise_static(
        &mut self,
        object: ObjectId,
        initialiser: ExprId,
        span: Span,
    ) -> Result<()> {
        self.rules.limits.check_nesting(self.initialising.len(), span)?;
        let (always, (outer_span, label)) = (self.builder.ones(1), self.builder.origin());
        let outer_guard = std::mem::replace(&mut self.outer_guard, always);
        let guard = std::mem::replace(&mut self.path.guard, always);
        self.initialising.push(Initialising { object, depth: self.frames.len() });
        self.initialise(object, initialiser)?;
        for (index, cell) in self.contents(object).into_iter().enumerate() {
            self.set_initial(object, index, cell, span)?;
        }
        self.initialising.pop();
        (self.outer_guard, self.path.guard) = (outer_guard, guard);
        self.builder.at_label(outer_span, label);
        Ok(())
    }

    /// A write to a static object by an initialiser.
    pub(super) fn set_initial(
        &mut self,
        object: ObjectId,
        index: usize,
        cell: Cell,
        span: Span,
    ) -> Result<()> {
        let (name, leaf) = (self.objects[object].name, self.objects[object].leaves[index]);
        if !self.is_starting
            && self.initialising.last().is_some_and(|innermost| innermost.object != object)
        {
            return Err(Error::at(
                span,
                format!(
                    "the initialiser of a static variable changes `{name}`, which is not supported"
                ),
            ));
        }
        let cell = match cell {
            Cell::Unset | Cell::Absent => self.zero_cell(leaf),
            _ => cell.bits().map_or(cell, Cell::Bits),
        };
        let always = self.builder.ones(1);
        let reached = self.reached_with(always);
        if self.known_flag(reached).is_none()
            || cell.bits().is_some_and(|bits| self.known_flag(bits).is_none())
        {
            return Err(Error::at(
                span,
                format!("the initial value of `{name}` is not a constant"),
            )
            .with_note("a static variable gets it at power-up or reset, before any input"));
        }
        if let Kind::Static { initial, .. } = &mut self.objects[object].kind {
            initial[index] = cell;
        }
        Ok(())
    }

    /// Runs the global initialisers that may change other variables.
    pub(super) fn run_startup(&mut self) -> Result<()> {
        self.is_starting = true;
        for &id in &self.unit.startup {
            let (path, objects, depth) = (self.path.clone(), self.objects.len(), self.frames.len());
            let Err(error) = self.in_scope(|this| this.object_of_variable(id, this.unit[id].span))
            else {
                continue;
            };
            // The variable may belong to a test bench in the same file. Its error is dropped unless
            // its initialiser reached another variable that can change. A use raises it again.
            let is_mutable_static = |kind: &Kind| match *kind {
                Kind::Static { variable: Some(other), .. } => !self.unit[other].is_const,
                _ => false,
            };
            if self.objects.values().skip(objects + 1).any(|made| is_mutable_static(&made.kind)) {
                return Err(error);
            }
            (self.variables[id], self.outer_guard, self.outer_exits) = (None, path.guard, 0);
            self.path = path;
            self.frames.truncate(depth);
            self.exits.clear();
            self.assigned.clear();
            self.initialising.clear();
        }
        self.is_starting = false;
        Ok(())
    }

    /// Adds the clock, if there is state. It is the first port.
    pub(super) fn add_clock(&mut self) -> Option<Node> {
        (!self.assumed.state.is_empty()).then(|| {
            let clock = self.builder.input(CLOCK_NAME, 1);
            self.builder.module.ports[0].is_clock = true;
            clock
        })
    }

    pub(super) fn add_registers(&mut self, clock: Node) -> Result<Vec<StateCell>> {
        let mut state = Vec::new();
        for (id, cells) in self.assumed.state.clone() {
            let variable = &self.unit[id];
            let object = self.object_of_variable(id, variable.span)?;
            let initial = self.contents(object);
            self.builder.at(variable.span, &variable.name);
            for index in cells {
                let value = initial[index as usize]
                    .bits()
                    .and_then(|bits| self.builder.as_constant(bits))
                    .cloned();
                let value = value.ok_or_else(|| {
                    Error::at(
                        variable.span,
                        format!(
                            "a pointer in the static `{}` changes, and no register can hold one",
                            variable.name
                        ),
                    )
                    .with_note("keep an index instead")
                })?;
                let (register, output) = self.builder.register(value.width());
                self.builder.name(output, &cell_name(&variable.name, &variable.ty, index.into()));
                let added = &mut self.builder.module.registers[register];
                (added.clock, added.initial) = (clock, Some(value));
                let address = self.objects[object].address + index;
                self.path.store.set(address, Cell::Bits(output));
                state.push(StateCell { register, address });
            }
        }
        Ok(state)
    }

    /// Has each register take what its cell holds at the end of the call.
    pub(super) fn connect_registers(&mut self, state: &[StateCell]) {
        for &StateCell { register, address } in state {
            let width = self.builder.width(self.builder.module.registers[register].output);
            self.builder.module.registers[register].next =
                self.split_cell(self.path.store.get(address), width).bits;
        }
    }
}
