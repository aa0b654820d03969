//! One member of a network, as the evaluator runs it.

use cranelift_entity::EntityRef;
use smallvec::SmallVec;

use crate::ir::procs::{Process, StepKind};
use crate::ir::{Check, Module, Node, Op};
use crate::num::Bits;

/// Something to do in an activation.
#[derive(Clone, Copy)]
enum Task<'a> {
    Compute(Node),
    Step(usize),
    Check(&'a Check),
}

/// The channels of a member, by its ends.
pub(super) trait Ends {
    fn receive(&mut self, end: usize) -> Option<Bits>;
    fn send(&mut self, end: usize, word: Bits);
}

pub(super) struct Activation<'a> {
    pub(super) process: &'a Process,
    body: &'a Module,
    /// All tasks, each after those that it needs.
    tasks: Vec<Task<'a>>,
    /// The tasks that this activation has still to do.
    pending: Vec<Task<'a>>,
    values: Vec<Option<Bits>>,
    is_done: Vec<bool>,
    /// The steps that found their channel empty in the last run.
    pub(super) waiting: Vec<usize>,
    /// The checks that fired in the last run.
    pub(super) fired: Vec<&'a Check>,
}

impl<'a> Activation<'a> {
    pub(super) fn new(process: &'a Process, body: &'a Module) -> Activation<'a> {
        // The front end made the result of a step after its operands, so this order holds.
        let uses = body.use_counts();
        let mut nodes = body
            .nodes()
            .filter(|&node| uses[node] > 0 && !body.operands(node).is_empty())
            .peekable();
        let mut tasks = Vec::new();
        for (at, step) in process.steps.iter().enumerate() {
            let last = step.kind.ports().into_iter().map(|port| body.ports[port].node).max();
            tasks.extend(
                std::iter::from_fn(|| nodes.next_if(|&node| Some(node) <= last)).map(Task::Compute),
            );
            tasks.push(Task::Step(at));
        }
        tasks.extend(nodes.map(Task::Compute).chain(body.checks.iter().map(Task::Check)));
        let first_value = |node: Node| match body.op(node) {
            Op::Register(id) => body.registers[id].initial.clone(),
            _ => body.constant(node).cloned(),
        };
        Activation {
            process,
            body,
            pending: tasks.clone(),
            tasks,
            values: body.nodes().map(first_value).collect(),
            is_done: vec![false; process.steps.len()],
            waiting: Vec::new(),
            fired: Vec::new(),
        }
    }

    /// A node's value, if this activation has computed it.
    pub(super) fn value(&self, node: Node) -> Option<&Bits> {
        self.values[node.index()].as_ref()
    }

    /// Does all that needs no word from an empty channel, and says whether there was anything.
    pub(super) fn run(&mut self, ends: &mut impl Ends) -> bool {
        let mut pending = std::mem::take(&mut self.pending);
        let before = pending.len();
        self.waiting.clear();
        self.fired.clear();
        pending.retain(|&task| match task {
            Task::Compute(node) => self.try_compute(node).is_none(),
            Task::Check(check) => self.try_check(check).is_none(),
            Task::Step(step) => self.try_step(step, ends).is_none(),
        });
        self.pending = pending;
        self.pending.len() < before
    }

    pub(super) fn has_ended(&self) -> bool {
        self.pending.is_empty()
    }

    /// Updates the state and starts the next activation. Says whether the state changed.
    pub(super) fn restart(&mut self) -> bool {
        let updates = self.body.registers.values().filter_map(|register| {
            let is_enabled =
                register.enable.is_none_or(|enable| self.value(enable).is_some_and(Bits::is_one));
            let next = self
                .value(register.next)
                .filter(|&next| is_enabled && Some(next) != self.value(register.output))?;
            Some((register.output, next.clone()))
        });
        let updates: Vec<(Node, Bits)> = updates.collect();
        for node in self.body.nodes() {
            if !matches!(self.body.op(node), Op::Const(_) | Op::Register(_)) {
                self.values[node.index()] = None;
            }
        }
        let has_changed = !updates.is_empty();
        for (node, value) in updates {
            self.values[node.index()] = Some(value);
        }
        self.is_done.fill(false);
        self.pending.clone_from(&self.tasks);
        has_changed
    }

    /// `None` if an operand has no value yet, as for the other tasks.
    fn try_compute(&mut self, node: Node) -> Option<()> {
        let operands = self.body.operands(node).iter().map(|&operand| self.value(operand));
        let operands: SmallVec<[&Bits; 4]> = operands.collect::<Option<_>>()?;
        let value = match self.body.op(node) {
            Op::Lookup(id) => self.body.table(id).get(operands[0]).clone(),
            op => op.apply(self.body.width(node), operands.len(), |at| operands[at])?,
        };
        drop(operands);
        self.values[node.index()] = Some(value);
        Some(())
    }

    fn try_check(&mut self, check: &'a Check) -> Option<()> {
        if check.reads().any(|node| self.value(node).is_none()) {
            return None;
        }
        if self.value(check.fires)?.is_one() {
            self.fired.push(check);
        }
        Some(())
    }

    fn set_input(&mut self, port: usize, value: Bits) {
        self.values[self.body.ports[port].node.index()] = Some(value);
    }

    fn try_step(&mut self, at: usize, ends: &mut impl Ends) -> Option<()> {
        let step = &self.process.steps[at];
        if !step.after.iter().all(|&before| self.is_done[before]) {
            return None;
        }
        let output = |port: usize| self.value(self.body.ports[port].node);
        match step.kind {
            StepKind::Delay(_) => {}
            StepKind::Mark { reached } => self.set_input(reached, Bits::ones(1)),
            StepKind::Send { end, enable, data } => {
                let (is_enabled, word) = (output(enable)?.is_one(), output(data)?);
                if is_enabled {
                    ends.send(end, word.clone());
                }
            }
            StepKind::Receive { end, enable, data, found } => {
                let is_enabled = output(enable)?.is_one();
                let word = is_enabled.then(|| ends.receive(end)).flatten();
                if is_enabled && word.is_none() && found.is_none() {
                    self.waiting.push(at);
                    return None;
                }
                if let Some(found) = found {
                    self.set_input(found, Bits::from_bool(word.is_some()));
                }
                self.set_input(
                    data,
                    word.unwrap_or_else(|| Bits::zero(self.body.ports[data].width)),
                );
            }
        }
        self.is_done[at] = true;
        Some(())
    }
}
