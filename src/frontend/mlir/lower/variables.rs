//! The variables of `sv`. Each becomes a memory, or else lanes: runs of bits that no assignment
//! divides, each of which has one driver.

use std::collections::BTreeSet;
use std::ops::Range;

use indexmap::IndexMap;

use super::body::Lowering;
use super::reference::Reference;
use crate::frontend::mlir::kind::{Kind, Statement};
use crate::frontend::mlir::syntax::{Operand, Operation, Value};
use crate::frontend::mlir::types::Type;
use crate::ir::{Memory, MemoryId, Node, Op};
use crate::num::Bits;
use crate::source::{Diagnostic, Error, Result, Span};

pub(super) struct Variable {
    pub(super) place: u32,
    pub(super) memory: Option<MemoryId>,
    /// Places among the module's lanes, lowest bits first.
    pub(super) lanes: Range<usize>,
    /// All the lanes, as they are outside any block.
    pub(super) whole: Node,
    /// Whether synthesis sees an assignment to it, start values aside.
    is_assigned: bool,
    pub(super) is_read: bool,
    /// Whether verbatim text names it, and so may drive it.
    pub(super) is_in_text: bool,
}

pub(super) struct Lane {
    pub(super) variable: Value,
    pub(super) bits: Range<u32>,
    /// Stands for its value until that is known.
    pub(super) forward: Node,
    driver: Option<(Node, Span)>,
    pub(super) initial: Option<Bits>,
}

/// How a variable is used, which decides what it becomes.
#[derive(Default)]
struct Usage {
    cuts: BTreeSet<u32>,
    writes: Vec<Reference>,
    is_assigned: bool,
    suggests_memory: bool,
    forbids_memory: bool,
}

/// The kind of block that an op is in.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Block {
    Clocked,
    Initial,
    Other,
}

impl<'l, 'a> Lowering<'l, 'a> {
    pub(super) fn declare_variables(&mut self) -> Result<()> {
        let module = self.module;
        let mut usages = IndexMap::new();
        for (place, operation) in (0..).zip(&module.operations) {
            if matches!(operation.kind, Kind::Variable(_) | Kind::Probe)
                && !self.probes.lent.contains(&place)
            {
                let forbids_memory =
                    operation.kind == Kind::Probe || !operation.operands.is_empty();
                usages.insert(operation.results()[0], Usage { forbids_memory, ..Usage::default() });
            }
        }
        if usages.is_empty() {
            return Ok(());
        }
        let mut pending: Vec<(u32, Block)> =
            module.items().map(|(place, _)| (place, Block::Other)).collect();
        while let Some((place, block)) = pending.pop() {
            let operation = &module.operations[place as usize];
            let inner = match (operation.kind, operation.operands.len()) {
                (Kind::Statement(Statement::Initial), _) => Block::Initial,
                (Kind::Statement(Statement::Always), 1)
                | (Kind::Statement(Statement::Triggered), _) => Block::Clocked,
                (Kind::Statement(Statement::AlwaysFf), _)
                    if operation.index("resetStyle") != Some(2) =>
                {
                    Block::Clocked
                }
                _ => block,
            };
            pending.extend(operation.regions().iter().flatten().map(|&place| (place, inner)));
            self.note_use(operation, block, &mut usages)?;
        }
        usages.into_iter().try_for_each(|(value, usage)| self.declare_variable(value, usage))
    }

    fn note_use(
        &self,
        operation: &Operation,
        block: Block,
        usages: &mut IndexMap<Value, Usage>,
    ) -> Result<()> {
        let (is_write, suits_memory) = match operation.kind {
            Kind::ReadVariable => (false, true),
            Kind::Statement(Statement::Assign) => (true, false),
            Kind::Statement(Statement::Blocking) => (true, block == Block::Initial),
            Kind::Statement(Statement::NonBlocking) => (true, block != Block::Other),
            Kind::Statement(Statement::ReadMemory) => (false, true),
            _ => return Ok(()),
        };
        let reference = self.reference(self.module.operands(operation)[0])?;
        let is_active = self.is_synthesized(operation, reference.variable);
        let Some(usage) = usages.get_mut(&reference.variable) else { return Ok(()) };
        if operation.kind == Kind::Statement(Statement::ReadMemory) {
            usage.suggests_memory = true;
            return Ok(());
        }
        let element = reference.steps.first().filter(|step| step.is_element);
        usage.suggests_memory |= element.is_some_and(|step| !self.is_fixed(step));
        usage.forbids_memory |= element.is_none() || !suits_memory;
        if is_write {
            usage.is_assigned |= is_active && block != Block::Initial;
            usage.writes.push(reference);
        }
        Ok(())
    }

    /// Whether synthesis sees an op wherever it sees the declaration of a variable.
    fn is_synthesized(&self, operation: &Operation, variable: Value) -> bool {
        let declared = self.module.definition(variable).map_or(0, |declaration| declaration.guard);
        self.untaken_guards[operation.guard as usize] <= self.untaken_guards[declared as usize]
    }

    /// Whether an assignment counts. One that only a simulator sees counts for a start value, and
    /// for a variable that synthesis never assigns.
    pub(super) fn counts_assignment(
        &self,
        assignment: &Operation,
        variable: Value,
        is_initial: bool,
    ) -> bool {
        let is_simulated = || self.module.guards(assignment.guard).all(|guard| !guard.is_defined);
        self.is_synthesized(assignment, variable)
            || (is_initial || !self.variables[&variable].is_assigned) && is_simulated()
    }

    pub(super) fn held_type(&self, variable: Value) -> Type {
        self.types.inout(self.module.values[variable].ty).unwrap_or(Type::BIT)
    }

    fn declare_variable(&mut self, value: Value, mut usage: Usage) -> Result<()> {
        let place = self.module.values[value].definition;
        let operation = &self.module.operations[place as usize];
        self.enter(operation);
        let (ty, first_lane) = (self.held_type(value), self.lanes.len());
        let file = self.probes.word_files.get(&value);
        usage.suggests_memory |= file.is_some();
        let is_too_wide = !self.types.is_data(ty);
        let words = self
            .types
            .elements(ty)
            .filter(|&(word, depth)| depth > 0 && self.types.width(word) > 0);
        let mut memory = None;
        if let Some((word, depth)) =
            words.filter(|_| (usage.suggests_memory || is_too_wide) && !usage.forbids_memory)
        {
            let (name, width) = (self.memory_name(operation), self.types.width(word));
            let new = Memory { name, width, depth, writes: Vec::new(), span: operation.span };
            let id = self.builder.module.memories.push(new);
            self.keep_memory_attributes(operation, id);
            file.into_iter()
                .try_for_each(|file| self.load_words(id, &file.path, file.is_binary))?;
            memory = Some(id);
        } else if file.is_some() {
            return Err(Error::at(
                operation.span,
                "a file is read into this variable, which is no memory",
            ));
        } else if is_too_wide {
            let message = "this array is too large for anything but a memory, which is read a word \
                at a time and written on a clock edge";
            return Err(Error::at(operation.span, message).with_note("--max-width sets the limit"));
        }
        let width = if memory.is_some() { 0 } else { self.types.width(ty) };
        usage.cuts.extend([0, width]);
        for Reference { steps, .. } in usage.writes.iter().filter(|_| memory.is_none()) {
            // A moving part-select would cut at every bit.
            let followed =
                steps.iter().take_while(|step| step.is_element || self.is_fixed(step)).count();
            let targets = self.targets(&steps[..followed], width)?;
            usage
                .cuts
                .extend(targets.iter().flat_map(|target| [target.bits.start, target.bits.end]));
        }
        for (&low, &high) in usage.cuts.iter().zip(usage.cuts.iter().skip(1)) {
            let forward = self.builder.forward(high - low);
            self.lanes.push(Lane {
                variable: value,
                bits: low..high,
                forward,
                driver: None,
                initial: None,
            });
        }
        let forwards: Vec<Node> =
            self.lanes[first_lane..].iter().rev().map(|lane| lane.forward).collect();
        let whole = self.builder.concat(&forwards);
        self.name_result(operation, value, whole);
        let (lanes, is_assigned) = (first_lane..self.lanes.len(), usage.is_assigned);
        let variable = Variable {
            place,
            memory,
            lanes,
            whole,
            is_assigned,
            is_read: false,
            is_in_text: false,
        };
        self.variables.insert(value, variable);
        self.builder.check_size(self.limits)
    }

    /// The lanes of a variable that hold any of these bits.
    pub(super) fn lanes_within(&self, variable: Value, bits: &Range<u32>) -> Range<usize> {
        let all = self.variables[&variable].lanes.clone();
        let lanes = &self.lanes[all.clone()];
        all.start + lanes.partition_point(|lane| lane.bits.end <= bits.start)
            ..all.start + lanes.partition_point(|lane| lane.bits.start < bits.end)
    }

    pub(super) fn variable_name(&self, variable: Value) -> &'l str {
        self.name(&self.module.operations[self.variables[&variable].place as usize])
    }

    /// What a variable or a part of it holds, after the blocking assignments so far.
    pub(super) fn read(&mut self, operand: Operand) -> Result<Node> {
        let Reference { variable: value, steps } = self.reference(operand)?;
        let variable = &mut self.variables[&value];
        variable.is_read = true;
        let (mut node, mut rest) = (variable.whole, &steps[..]);
        if let Some(memory) = variable.memory {
            let whole = || Error::at(operand.span, "a memory can only be read a word at a time");
            let index = steps.first().filter(|step| step.is_element).and_then(|step| step.index);
            let address = self.bits(index.ok_or_else(whole)?)?;
            (node, rest) = (self.builder.read_memory(memory, address), &steps[1..]);
        } else if self.process.as_ref().is_some_and(|process| process.has_assigned(value)) {
            let mut bits = 0..self.builder.width(node);
            if steps.iter().all(|step| self.is_fixed(step))
                && let [target] = &self.targets(&steps, bits.end)?[..]
                && target.bits.len() as u32 == self.types.width(self.held_type(operand.value))
            {
                (bits, rest) = (target.bits.clone(), &[]);
            }
            node = self.read_in_process(value, bits, operand.span)?;
        }
        rest.iter().try_fold(node, |whole, step| self.select(whole, step))
    }

    /// Makes `node` the one driver of a lane.
    pub(super) fn drive(&mut self, lane: usize, node: Node, span: Span) -> Result<()> {
        let Some((_, first)) = self.lanes[lane].driver.replace((node, span)) else { return Ok(()) };
        let name = self.variable_name(self.lanes[lane].variable);
        Err(Error::at(span, format!("`{name}` has two drivers"))
            .with_note_at(first, "this is the other"))
    }

    /// Gives each lane its driver and its start value, once every statement has been lowered.
    pub(super) fn finish_variables(&mut self) -> Result<()> {
        let mut undriven = Vec::new();
        for place in 0..self.lanes.len() {
            let Lane { variable: value, ref bits, forward, driver, ref initial } =
                self.lanes[place];
            let (bits, initial, variable) =
                (bits.clone(), initial.clone(), &self.variables[&value]);
            let (operation, width) =
                (&self.module.operations[variable.place as usize], bits.len() as u32);
            let (is_read, is_in_text) = (variable.is_read, variable.is_in_text);
            self.enter(operation);
            let declared = self
                .module
                .operands(operation)
                .first()
                .map(|&start| self.bits(start))
                .transpose()?;
            let declared =
                declared.map(|start| self.constant(start, operation.span)).transpose()?;
            let initial = initial.or(declared.map(|start| start.slice(bits.start, width)));
            let node = match (driver, initial, operation.kind) {
                (Some((node, _)), initial, _) => {
                    if let Op::Register(id) = self.builder.module.op(node)
                        && self.variable_registers.contains(&(place, id))
                    {
                        self.builder.module.registers[id].initial = initial;
                    }
                    node
                }
                (None, _, Kind::Variable(kind)) if is_in_text => self.text_signal(width, kind),
                (None, Some(initial), _) => self.builder.constant(initial),
                _ => {
                    undriven.extend(is_read.then_some(value));
                    self.builder.zeros(width)
                }
            };
            self.drivers.insert(forward, node);
        }
        undriven.dedup();
        for value in undriven {
            let span = self.module.operations[self.variables[&value].place as usize].span;
            let message = format!(
                "nothing drives some bits of `{}`, so they are zero",
                self.variable_name(value)
            );
            self.output.warnings.push(Diagnostic::warning(span, message));
        }
        Ok(())
    }

    /// The value of a node that gives a start value.
    pub(super) fn constant(&self, node: Node, span: Span) -> Result<Bits> {
        let varies = || Error::at(span, "an initial value that is not a constant is not supported");
        self.builder.as_constant(node).cloned().ok_or_else(varies)
    }
}
