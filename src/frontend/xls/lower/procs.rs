//! The body of a proc: a register for each leaf of its state, and ports for each send and receive.

use cranelift_entity::EntityRef;
use indexmap::IndexMap;
use itertools::Itertools;
use smallvec::SmallVec;

use super::context::Lowering;
use super::value::Value;
use crate::frontend::xls::declarations::{DeclarationId, Proc};
use crate::frontend::xls::package::{Action, Function, Statement};
use crate::ir::procs::{CarriedToken, End, Handshake, Step, StepKind};
use crate::ir::{Direction, Node, Op};
use crate::limits::with_stack;
use crate::num::Bits;
use crate::source::{Error, Result, Span};

/// What a proc has besides its module and its steps.
#[derive(Default)]
pub(super) struct Activation {
    pub(super) ends: IndexMap<EndKey, UsedEnd>,
    pub(super) carried_tokens: Vec<CarriedToken>,
}

/// The sending or the receiving end of a declared channel.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct EndKey {
    pub(super) channel: DeclarationId,
    pub(super) is_sender: bool,
}

/// What a proc does at one end of a channel.
pub(super) struct UsedEnd {
    pub(super) end: End,
    /// The first operation on it.
    pub(super) span: Span,
    last_step: Option<usize>,
    enables: Vec<Node>,
}

/// A `next_value`.
struct Update {
    value: Value,
    applies: Node,
    span: Span,
}

impl Lowering<'_> {
    pub(super) fn lower_activation(
        &mut self,
        function: &Function,
        proc: &Proc,
    ) -> Result<Activation> {
        let clock = self.builder.input("clk", 1);
        self.builder.module.ports[0].is_clock = true;
        let mut values = Vec::with_capacity(function.statements.len());
        for (element, initial) in function.parameters().zip(&proc.initial) {
            self.builder.at(element.span, element.name);
            self.charge(4 * self.package.types.size(element.of_type))?;
            let initial = initial.map(|first| self.lower_literal(first, element.of_type));
            values.push(initial.map_or(Value::Token(None), |initial| {
                self.declare_state(element.name, &initial, clock)
            }));
        }
        let mut activation = Activation::default();
        let mut updates: Vec<Vec<Update>> = values.iter().map(|_| Vec::new()).collect();
        for statement in function.statements.values().skip(function.parameter_count) {
            let operand = |at: usize| {
                function.operands_of(statement).get(at).map(|local| &values[local.index()])
            };
            let value = self.define(statement, |this| match (statement.action, operand(0)) {
                (Action::StateRead(element), _) => Ok(values[element as usize].clone()),
                (Action::NextValue(element), Some(value)) => {
                    let applies = this.predicate_or_true(operand(1));
                    updates[element as usize].push(Update {
                        value: value.clone(),
                        applies,
                        span: statement.span,
                    });
                    Ok(Value::unit())
                }
                (Action::Send(_) | Action::Receive { .. }, Some(token)) => {
                    this.lower_transfer(&mut activation, statement, token, [operand(1), operand(2)])
                }
                _ => this.lower_statement(function, statement, &values),
            })?;
            values.push(value);
        }
        for (((element, state), updates), initial) in
            function.parameters().zip(&values).zip(updates).zip(&proc.initial)
        {
            if initial.is_some() {
                self.update_state(element, state, &updates, &mut activation)?;
            }
        }
        for used in activation.ends.values().filter(|used| used.end.is_exclusive) {
            self.builder.at(used.span, "");
            let message = format!("two operations on channel {} in one activation", used.end.name);
            self.assert_exclusive(&used.enables, message);
        }
        Ok(activation)
    }

    fn predicate_or_true(&mut self, given: Option<&Value>) -> Node {
        given.map_or_else(|| self.builder.ones(1), Value::node)
    }

    fn add_step(&mut self, kind: StepKind, after: SmallVec<[usize; 2]>) -> usize {
        self.steps.push(Step { kind, after, span: self.builder.origin().0 });
        self.steps.len() - 1
    }

    /// The token that follows some others by a number of stages.
    pub(super) fn join_tokens(&mut self, tokens: &[&Value], stages: u32) -> Value {
        let after: SmallVec<[usize; 2]> =
            tokens.iter().filter_map(|token| token.step()).sorted().dedup().collect();
        if after.is_empty() || (after.len() == 1 && stages == 0) {
            return Value::Token(after.first().copied());
        }
        self.builder.charge(4);
        Value::Token(Some(self.add_step(StepKind::Delay(stages), after)))
    }

    /// The condition of a check that may not fire until a step has taken place.
    pub(super) fn wait_for_step(&mut self, step: Option<usize>, fires: Node) -> Node {
        let is_never = self.builder.as_constant(fires).is_some_and(Bits::is_zero);
        let Some(step) = step.filter(|_| !is_never) else { return fires };
        let reached = self.builder.module.ports.len();
        let port = self.builder.input(&format!("reached_{reached}"), 1);
        self.add_step(StepKind::Mark { reached }, [step].into_iter().collect());
        self.builder.and(port, fires)
    }

    /// A value of the shape of `initial`, with a register for each leaf and a step for each token.
    fn declare_state(&mut self, name: &str, initial: &Value, clock: Node) -> Value {
        match initial {
            Value::Token(_) => {
                Value::Token(Some(self.add_step(StepKind::Delay(0), SmallVec::new())))
            }
            Value::Bits(node) if self.builder.width(*node) == 0 => initial.clone(),
            Value::Bits(node) => {
                let (id, output) = self.builder.register(self.builder.width(*node));
                self.builder.name(output, name);
                self.builder.module.registers[id].clock = clock;
                self.builder.module.registers[id].initial =
                    self.builder.as_constant(*node).cloned();
                Value::Bits(output)
            }
            Value::Aggregate(elements) => {
                let elements = elements.iter().enumerate();
                with_stack(|| {
                    elements
                        .map(|(at, element)| {
                            self.declare_state(&format!("{name}_{at}"), element, clock)
                        })
                        .collect()
                })
            }
        }
    }

    fn update_state(
        &mut self,
        element: &Statement,
        state: &Value,
        updates: &[Update],
        activation: &mut Activation,
    ) -> Result<()> {
        let Some((last, others)) = updates.split_last() else { return Ok(()) };
        let is_certain =
            |update: &&Update| self.builder.as_constant(update.applies).is_some_and(Bits::is_one);
        let message = format!("state element {} gets two next values at once", element.name);
        if let Some((first, second)) = updates.iter().filter(is_certain).next_tuple() {
            return Err(
                Error::at(second.span, message).with_note_at(first.span, "this is the other")
            );
        }
        self.builder.at(last.span, element.name);
        let conditions: Vec<Node> = updates.iter().map(|update| update.applies).collect();
        self.assert_exclusive(&conditions, message);
        let mut next = last.value.clone();
        for update in others.iter().rev() {
            next = self.mux(update.applies, &update.value, &next)?;
        }
        let enable = self.builder.tree(Op::Or, &conditions);
        let enable =
            enable.filter(|&enable| !self.builder.as_constant(enable).is_some_and(Bits::is_one));
        let mut pending = vec![(state, &next)];
        while let Some(pair) = pending.pop() {
            match pair {
                (Value::Aggregate(state), Value::Aggregate(next)) => {
                    pending.extend(state.iter().zip(next.iter()))
                }
                (&Value::Token(Some(read)), &Value::Token(Some(write))) if read != write => {
                    activation.carried_tokens.push(CarriedToken {
                        name: element.name.to_owned(),
                        read,
                        write,
                    });
                }
                (&Value::Bits(state), &Value::Bits(next)) => {
                    if let Op::Register(id) = self.builder.module.op(state) {
                        let register = &mut self.builder.module.registers[id];
                        (register.next, register.enable) = (next, enable);
                    }
                }
                _ => {}
            }
        }
        Ok(())
    }

    /// A send or a receive, given the operands after its token.
    fn lower_transfer(
        &mut self,
        activation: &mut Activation,
        statement: &Statement,
        token: &Value,
        operands: [Option<&Value>; 2],
    ) -> Result<Value> {
        let (id, direction, predicate) = match statement.action {
            Action::Send(id) => (id, Direction::Output, operands[1]),
            Action::Receive { channel, .. } => (channel, Direction::Input, operands[0]),
            _ => unreachable!("a transfer is a send or a receive"),
        };
        let (channel, types) = (&self.package.channels[id], &self.package.types);
        self.charge(8 + types.size(channel.of_type))?;
        let entry = activation
            .ends
            .entry(EndKey { channel: id, is_sender: direction == Direction::Output });
        let end = entry.index();
        let used = entry.or_insert_with(|| {
            let is_stream = channel.handshake != Handshake::SingleValue;
            let end = End {
                name: channel.name.to_owned(),
                direction,
                shape: types.shape(channel.of_type),
                // Only at the edge of the network is a ready left out.
                handshake: if is_stream { Handshake::ReadyValid } else { channel.handshake },
                is_exclusive: is_stream && channel.side(direction).is_exclusive,
                rank: id.index(),
            };
            UsedEnd { end, span: statement.span, last_step: None, enables: Vec::new() }
        });
        let verb = if direction == Direction::Input { "recv" } else { "send" };
        let stem = match used.enables.len() {
            0 => format!("{}_{verb}", channel.name),
            count => format!("{}_{verb}{count}", channel.name),
        };
        // The places of the ports that are added below.
        let enable = self.builder.module.ports.len();
        let data = enable + 1;
        let applies = self.predicate_or_true(predicate);
        self.builder.output(&format!("{stem}_enable"), applies);
        used.enables.push(applies);
        let after = token.step().into_iter().chain(used.last_step).dedup().collect();
        let step = *used.last_step.insert(self.steps.len());
        let done = Value::Token(Some(step));

        let Action::Receive { is_blocking, .. } = statement.action else {
            let packed = operands[0].map_or(applies, |value| self.pack(value, channel.of_type));
            self.builder.shaped_output(&stem, used.end.shape.clone(), packed);
            self.add_step(StepKind::Send { end, enable, data }, after);
            return Ok(done);
        };
        let word = self.builder.shaped_input(&stem, used.end.shape.clone());
        let mut has_word = applies;
        if !is_blocking {
            let found = self.builder.input(&format!("{stem}_found"), 1);
            has_word = self.builder.and(applies, found);
        }
        self.add_step(
            StepKind::Receive { end, enable, data, found: (!is_blocking).then_some(data + 1) },
            after,
        );
        let zero = self.builder.zeros(types.width(channel.of_type));
        let word = self.builder.mux(has_word, word, zero);
        let members = [done, self.unpack(word, 0, channel.of_type), Value::Bits(has_word)];
        Ok(members.into_iter().take(if is_blocking { 2 } else { 3 }).collect())
    }
}
