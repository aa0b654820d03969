//! Assertions, cover points and traces, for simulation only.

use itertools::Itertools;
use serde_json::{Value, json};

use super::Dialect;
use super::identifier::push_string;
use super::layout::Lines;
use super::logic::Writer;
use super::plan::Role;
use crate::ir::{Check, CheckKind, Notation, Op, Piece};

/// Messages are cut into strings of about this many characters, so that lines can break.
const STRING_LENGTH: usize = 64;

impl Writer<'_> {
    /// The `checks` variable of the templates; `logic` holds all else that only simulation sees.
    pub(super) fn checks(&mut self, logic: Lines) -> Value {
        let (module, dialect) = (self.printer.module, self.dialect);
        if logic.is_empty() && module.checks.iter().all(|check| module.task(check).is_some()) {
            return Value::Null;
        }
        let is_live = |node| self.printer.plan.role[node] != Role::Dead;
        let mut clocks = module
            .inputs()
            .filter(|port| port.is_clock)
            .map(|port| port.node)
            .chain(module.clocks());
        let clock = clocks.find(|&node| is_live(node) || matches!(module.op(node), Op::Input(_)));
        let clock = clock.map(|node| self.printer.names.of(node).to_owned());
        let [mut procedural, mut properties, mut traces] = std::array::from_fn(|_| self.lines());
        for check in &module.checks {
            let task = if check.kind == CheckKind::Assert && dialect == Dialect::SystemVerilog {
                "$error"
            } else {
                "$display"
            };
            match check.kind {
                CheckKind::Assert | CheckKind::Trace => {
                    let out =
                        if check.kind == CheckKind::Assert { &mut procedural } else { &mut traces };
                    self.printer.value(out.begin(2).push("if ("), check.fires);
                    self.report(out.push(")").open(2).space(), task, check);
                    self.end(out.close(), check.span);
                }
                CheckKind::Cover | CheckKind::Undefined | CheckKind::Task { .. } => {}
            }
            if matches!(check.kind, CheckKind::Assert | CheckKind::Cover) {
                self.property(&mut properties, check, clock.as_deref());
            }
        }
        json!({
            "clock": clock,
            "logic": logic.into_text(),
            "assertions": procedural.into_text(),
            "properties": properties.into_text(),
            "traces": traces.into_text(),
        })
    }

    /// A SystemVerilog assertion or cover point: on the clock if there is one, or else deferred.
    fn property(&mut self, out: &mut Lines, check: &Check, clock: Option<&str>) {
        let is_assertion = check.kind == CheckKind::Assert;
        out.begin(1).open(4);
        if !check.label.is_empty() {
            out.push(&self.printer.names.fresh(&check.label)).push(":").space();
        }
        out.push(if is_assertion { "assert " } else { "cover " });
        match clock {
            Some(clock) => out.push("property (@(posedge ").push(clock).push(") "),
            None => out.push("final ("),
        };
        // A pipeline holds X until it has filled, and that is no failure.
        if is_assertion {
            self.printer.is_not_set(out, check.fires);
            self.report(out.push(")").space().push("else "), "$error", check);
        } else {
            self.printer.term(out, check.fires);
            out.push(")");
        }
        self.end(out.close(), check.span);
    }

    /// A call of `$error` or `$display` with the check's message.
    fn report(&self, out: &mut Lines, task: &str, check: &Check) {
        let mut arguments: Vec<(String, Option<_>)> = Vec::new();
        let heading = match (check.kind, check.label.as_str()) {
            (CheckKind::Assert, "") => "Assertion failed: ".to_owned(),
            (CheckKind::Assert, label) => format!("Assertion {label} failed: "),
            _ => String::new(),
        };
        let mut format = String::new();
        for piece in [&Piece::Text(heading)].into_iter().chain(&check.message) {
            match piece {
                Piece::Text(text) => {
                    for character in text.chars() {
                        if format.len() >= STRING_LENGTH {
                            arguments.push((std::mem::take(&mut format), None));
                        }
                        push_string(&mut format, &character.to_string().replace('%', "%%"));
                    }
                }
                Piece::Value(node, _) if self.printer.module.width(*node) == 0 => format.push('0'),
                Piece::Value(node, notation) => {
                    format.push_str(match notation {
                        Notation::Unsigned | Notation::Signed => "%0d",
                        Notation::Hex | Notation::Typed(_) => "%0h",
                        Notation::Binary => "%0b",
                        Notation::PaddedHex => "%h",
                        Notation::PaddedBinary => "%b",
                    });
                    arguments.push((
                        std::mem::take(&mut format),
                        Some((*node, matches!(notation, Notation::Signed))),
                    ));
                }
            }
        }
        if !format.is_empty() || arguments.is_empty() {
            arguments.push((format, None));
        }
        out.push(task).push("(").open(2).gap();
        for (position, (format, value)) in arguments.into_iter().with_position() {
            out.push("\"").push(&format).push("\"");
            if let Some((node, signed)) = value {
                self.printer.value(
                    out.push(",").open(0).space().push(if signed { "$signed(" } else { "" }),
                    node,
                );
                out.push(if signed { ")" } else { "" }).close();
            }
            if matches!(position, itertools::Position::First | itertools::Position::Middle) {
                out.push(",").space();
            }
        }
        out.push(")").close();
    }
}
