//! Checks, printing and verbatim statements, each of which becomes a task.

use std::sync::Arc;

use itertools::Itertools;

use super::body::Lowering;
use super::text::macro_of;
use super::verbatim::classify;
use crate::frontend::mlir::attribute::Attribute;
use crate::frontend::mlir::kind::{Call, Temporal, Text};
use crate::frontend::mlir::syntax::{Operand, Operation};
use crate::frontend::mlir::types::Type;
use crate::ir::{
    Action, Check, CheckKind, Claim, Gravity, Guard, Node, Notation, Piece, Task, TextKind, Timing,
};
use crate::source::Result;

const STANDARD_OUTPUT: u32 = 0x8000_0001;
const STANDARD_ERROR: u32 = 0x8000_0002;

/// A task that is being put together.
struct Draft {
    timing: Timing,
    clock: Option<Node>,
    fires: Node,
    switches: Vec<String>,
    format: String,
    pieces: Vec<Piece>,
}

/// A property, and the conditions that its op puts on it.
struct Claimed {
    property: Operand,
    clock: Option<(Operand, Option<u64>)>,
    enable: Option<Operand>,
    disable: Option<Operand>,
}

/// The text of an `sv.attributes` list, without those that are meant as comments.
pub(super) fn attribute_text(list: Option<&Attribute>) -> String {
    let attributes = list.map_or(&[][..], Attribute::list).iter().map(Attribute::words);
    let attributes = attributes.filter(|words| !words.contains(&"emitAsComment"));
    attributes.map(|words| words.join(" = ")).join(", ")
}

impl<'l, 'a> Lowering<'l, 'a> {
    /// A task that acts whenever the present statement runs.
    fn draft(&mut self) -> Draft {
        let mut draft = self.item_draft(Vec::new());
        if let Some(process) = &self.process {
            (draft.timing, draft.clock, draft.fires) =
                (process.timing, process.clock, process.path);
            draft.switches.clone_from(&process.switches);
        }
        draft
    }

    fn item_draft(&mut self, pieces: Vec<Piece>) -> Draft {
        let (fires, switches, format) = (self.builder.ones(1), Vec::new(), String::new());
        Draft { timing: Timing::Item, clock: None, fires, switches, format, pieces }
    }

    pub(super) fn guards(&mut self, operation: &Operation) -> Vec<Guard> {
        let surroundings = &self.context.surroundings;
        let mut guards: Vec<Guard> = self
            .module
            .guards(operation.guard)
            .map(|guard| Guard {
                name: surroundings.macro_name(&guard.name).to_owned(),
                is_defined: guard.is_defined,
            })
            .collect();
        self.builder.charge(guards.len() as u64);
        guards.reverse();
        guards
    }

    fn add_task(&mut self, action: Action, draft: Draft, operation: &Operation) {
        let Draft { timing, clock, fires, switches, format, pieces } = draft;
        self.switches.extend(switches.iter().cloned());
        let task = Task { action, timing, format, guards: self.guards(operation), switches };
        let id = self.builder.module.annotations.tasks.push(Arc::new(task));
        let (kind, label) = (CheckKind::Task { id, clock }, operation.text("label").to_owned());
        self.builder.check(Check { kind, fires, label, message: pieces, span: operation.span });
    }

    /// Adds `assign signal = text;`.
    pub(super) fn assign_text(&mut self, signal: Node, text: Vec<Piece>, operation: &Operation) {
        let word = |text: &str| Piece::Text(text.to_owned());
        let start = [word("assign "), Piece::Value(signal, Notation::Unsigned), word(" = ")];
        let draft = self.item_draft(start.into_iter().chain(text).chain([word(";")]).collect());
        self.add_task(Action::Verbatim(TextKind::Unknown), draft, operation);
    }

    /// Keeps the signal of an op that has `sv.attributes`, with those on it.
    pub(super) fn keep_attributes(&mut self, operation: &Operation, node: Node) {
        let list = operation.attribute("sv.attributes");
        let text = attribute_text(list);
        if !text.is_empty() && self.builder.width(node) > 0 {
            let draft = self.item_draft(vec![Piece::Value(node, Notation::Unsigned)]);
            self.add_task(Action::Attributes(text), draft, operation);
        }
    }

    /// Whether an op is part of CIRCT's code for start values, which the emitter writes anew.
    pub(super) fn is_for_start_values(&self, operation: &Operation) -> bool {
        self.module.guards(operation.guard).any(|guard| guard.name.starts_with("ENABLE_INITIAL_"))
            || operation.text("format_string").contains("`INIT_RANDOM_PROLOG_")
    }

    pub(super) fn call(&mut self, call: Call, operation: &'l Operation<'a>) -> Result<()> {
        let (operands, mut draft) = (self.module.operands(operation), self.draft());
        let end = if operation.is_set("success") {
            Action::Finish
        } else {
            Action::Report(Gravity::Fatal)
        };
        let (action, arguments) = match call {
            Call::Immediate(claim) => {
                (self.verify(claim, operands[0], &mut draft)?, &operands[1..])
            }
            Call::Concurrent(claim) => {
                self.set_clock(&mut draft, operands[0], operation.index("event"))?;
                (self.verify(claim, operands[1], &mut draft)?, &operands[2..])
            }
            Call::Property(claim) | Call::Verif(claim) | Call::ClockedVerif(claim) => {
                (self.property(claim, read_claim(call, operation, operands), &mut draft)?, &[][..])
            }
            Call::Write => (Action::Print(None), operands),
            Call::FileWrite => {
                let descriptor = self.bits(operands[0])?;
                let Some(descriptor) =
                    self.builder.as_constant(descriptor).and_then(|known| known.to_u64())
                else {
                    self.output
                        .drop_one("prints to a file that is chosen while running", operation.span);
                    return Ok(());
                };
                (Action::Print(Some(descriptor as u32)), &operands[1..])
            }
            Call::Print | Call::ClockedPrint => {
                let mut stream = operands.get(1);
                if call == Call::ClockedPrint {
                    self.set_clock(&mut draft, operands[1], None)?;
                    self.require(&mut draft, operands[2])?;
                    stream = operands.get(3);
                }
                self.push_format(operands[0], &mut draft.format, &mut draft.pieces)?;
                let stream = stream.and_then(|&stream| self.text_definition(stream));
                let is_output = matches!(stream, Some((Text::Stream { is_error: false }, _)));
                (
                    Action::Print(Some(if is_output { STANDARD_OUTPUT } else { STANDARD_ERROR })),
                    &[][..],
                )
            }
            Call::Report(gravity) => (Action::Report(gravity), operands),
            Call::Finish => (Action::Finish, operands),
            Call::Pause => (Action::Pause, operands),
            Call::End => (end, operands),
            Call::ClockedEnd | Call::ClockedFinish | Call::ClockedPause => {
                self.set_clock(&mut draft, operands[0], None)?;
                self.require(&mut draft, operands[1])?;
                let other = if call == Call::ClockedPause { Action::Pause } else { Action::Finish };
                (if call == Call::ClockedEnd { end } else { other }, &[][..])
            }
            Call::Verbatim | Call::Macro | Call::Define | Call::Include => {
                return self.verbatim(call, operation, draft);
            }
        };
        draft.format.extend([operation.text("format_string"), operation.text("message")]);
        for &argument in arguments {
            let piece = self.argument(argument)?;
            draft.pieces.push(piece);
        }
        self.add_task(action, draft, operation);
        Ok(())
    }

    fn verbatim(&mut self, call: Call, operation: &Operation, mut draft: Draft) -> Result<()> {
        let text = self.context.surroundings.text_of(operation);
        let Some(mut text) =
            text.filter(|text| !text.is_empty() && !self.is_for_start_values(operation))
        else {
            return Ok(());
        };
        if call == Call::Macro && !operation.operands.is_empty() {
            let places = (0..operation.operands.len()).map(|place| format!("{{{{{place}}}}}"));
            text = format!("{text}({})", places.format(", "));
        }
        let kind = classify(&text);
        draft.pieces = self.fill_in(&text, operation)?;
        self.add_task(Action::Verbatim(kind), draft, operation);
        Ok(())
    }

    /// One argument of a format.
    fn argument(&mut self, operand: Operand) -> Result<Piece> {
        let mut is_signed = operand.ty.as_number().is_some_and(|ty| ty.is_signed());
        if let Some((_, operation)) = self.text_definition(operand) {
            is_signed |= operation.text("fnName") == "signed";
            if operation.operands.is_empty() {
                let mut pieces = Vec::new();
                self.push_text(operand, &mut pieces)?;
                if let [Piece::Text(_)] = pieces[..] {
                    return Ok(pieces.remove(0));
                }
            }
        }
        Ok(Piece::Value(
            self.bits(operand)?,
            if is_signed { Notation::Signed } else { Notation::Unsigned },
        ))
    }

    fn set_clock(&mut self, draft: &mut Draft, clock: Operand, edge: Option<u64>) -> Result<()> {
        let signal = self.bits(clock)?;
        (draft.timing, draft.clock) = (Timing::Clocked, Some(self.edge(signal, edge, clock.span)?));
        Ok(())
    }

    /// Makes a task act only when a condition holds.
    fn require(&mut self, draft: &mut Draft, condition: Operand) -> Result<()> {
        let node = self.bits(condition)?;
        draft.fires = self.builder.and(draft.fires, node);
        draft.switches.extend(self.switches_of(condition));
        Ok(())
    }

    fn verify(&mut self, claim: Claim, condition: Operand, draft: &mut Draft) -> Result<Action> {
        let holds = self.bits(condition)?;
        let reported = if claim == Claim::Cover { holds } else { self.builder.not(holds) };
        draft.fires = self.builder.and(draft.fires, reported);
        Ok(Action::Verify(claim))
    }

    /// A property that looks at one cycle is a plain check. Any other is left as text.
    fn property(
        &mut self,
        claim: Claim,
        mut claimed: Claimed,
        draft: &mut Draft,
    ) -> Result<Action> {
        let mut premise = None;
        while let Some((Text::Temporal(temporal), operation)) =
            self.text_definition(claimed.property)
        {
            let operands = self.module.operands(operation);
            match temporal {
                Temporal::Clock if claimed.clock.is_none() => {
                    claimed.clock = Some((operands[1], operation.index("edge")))
                }
                Temporal::Disable if claimed.disable.is_none() => {
                    claimed.disable = Some(operands[1])
                }
                Temporal::Implication if operands.iter().all(|side| side.ty == Type::BIT) => {
                    (premise, claimed.property) = (Some(operands[0]), operands[1]);
                    break;
                }
                _ => break,
            }
            claimed.property = operands[0];
        }
        claimed
            .clock
            .into_iter()
            .try_for_each(|(clock, edge)| self.set_clock(draft, clock, edge))?;
        claimed
            .enable
            .into_iter()
            .chain(premise)
            .try_for_each(|condition| self.require(draft, condition))?;
        if let Some(disable) = claimed.disable {
            let disable = self.bits(disable)?;
            let enable = self.builder.not(disable);
            draft.fires = self.builder.and(draft.fires, enable);
        }
        let is_text = self
            .text_definition(claimed.property)
            .is_some_and(|(_, found)| macro_of(found).is_none());
        if claimed.property.ty == Type::BIT && !is_text {
            return self.verify(claim, claimed.property, draft);
        }
        self.push_text(claimed.property, &mut draft.pieces)?;
        Ok(Action::Property(claim))
    }
}

fn read_claim(call: Call, operation: &Operation, operands: &[Operand]) -> Claimed {
    let edge = operation.index("event").or(operation.index("edge"));
    let has_clock = matches!(call, Call::ClockedVerif(_))
        || matches!(call, Call::Property(_)) && edge.is_some();
    let condition = operands.get(1 + usize::from(has_clock)).copied();
    let is_disable = matches!(call, Call::Property(_)) || operation.is_set("is_disable");
    Claimed {
        property: operands[0],
        clock: has_clock.then(|| (operands[1], edge)),
        enable: condition.filter(|_| !is_disable),
        disable: condition.filter(|_| is_disable),
    }
}
