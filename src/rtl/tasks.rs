//! The tasks of a module as statements: checks, printing and verbatim text, in the source's order.

use itertools::Itertools;

use super::Dialect;
use super::identifier::{push_plain, push_string};
use super::layout::Lines;
use super::logic::Writer;
use crate::ir::{
    Action, Check, Claim, Gravity, Guard, Node, Notation, Piece, Task, TextKind, Timing,
};

/// Closes and opens `` `ifdef``s, so that `wanted` are open in place of `open`.
pub(super) fn switch_guards(out: &mut Lines, open: &[Guard], wanted: &[Guard]) {
    let kept = open.iter().zip(wanted).take_while(|(old, new)| old == new).count();
    (kept..open.len()).for_each(|_| out.line(0, "`endif"));
    for guard in &wanted[kept..] {
        let mut line = String::from(if guard.is_defined { "`ifdef " } else { "`ifndef " });
        // Chisel puts `$` in the macros of its layers.
        line.push_str(&guard.name.split('$').map(plain).join("$"));
        out.line(0, &line);
    }
}

fn plain(name: &str) -> String {
    let mut text = String::new();
    push_plain(&mut text, name);
    text
}

/// What the statements of one block share.
#[derive(PartialEq)]
struct Setting {
    guards: Vec<Guard>,
    timing: Timing,
    clock: Option<Node>,
}

impl Writer<'_> {
    /// Writes the tasks that are for simulation alone, or else the others.
    pub(super) fn tasks(&mut self, out: &mut Lines, for_simulation: bool) {
        let module = self.printer.module;
        let tasks = module.checks.iter().filter_map(|check| Some((check, module.task(check)?)));
        let tasks = tasks.filter(|(_, task)| task.is_for_simulation() == for_simulation);
        let tasks = tasks.filter(|(_, task)| !matches!(task.action, Action::Attributes(_)));
        let tasks =
            tasks.map(|(check, task)| (self.setting(check, task), check, task)).collect_vec();
        let mut open = &[][..];
        for group in tasks.chunk_by(|last, next| last.0 == next.0) {
            let Setting { guards, timing, clock } = &group[0].0;
            switch_guards(out, open, guards);
            open = guards;
            match (timing, clock) {
                (Timing::Item, _) => {}
                (Timing::Initial, _) => out.line(1, "initial begin"),
                (_, Some(clock)) => out
                    .line(1, &format!("always @(posedge {}) begin", self.printer.names.of(*clock))),
                (_, None) => out.line(1, "always @* begin"),
            }
            let depth = if *timing == Timing::Item { 1 } else { 2 };
            group.iter().for_each(|(_, check, task)| self.task(out, depth, check, task));
            if *timing != Timing::Item {
                out.line(1, "end");
            }
        }
        switch_guards(out, open, &[]);
    }

    fn setting(&self, check: &Check, task: &Task) -> Setting {
        let mut guards = task.guards.clone();
        guards.retain(|guard| !task.is_for_simulation() || *guard != Guard::simulation());
        let is_deferred = task.timing == Timing::Item && self.dialect == Dialect::SystemVerilog;
        let (timing, unreadable_by) = match task.action {
            Action::Property(_) => (Timing::Item, &["__ICARUS__", "VERILATOR"][..]),
            Action::Verbatim(TextKind::Assertions) => (task.timing, &["__ICARUS__"][..]),
            Action::Verify(claim)
                if claim == Claim::Cover || is_deferred || self.has_label(check) =>
            {
                (task.timing, &["__ICARUS__"][..])
            }
            Action::Verbatim(_) => (task.timing, &[][..]),
            Action::Verify(_) if task.timing == Timing::Item => (Timing::Combinational, &[][..]),
            _ if task.timing == Timing::Item => (Timing::Initial, &[][..]),
            _ => (task.timing, &[][..]),
        };
        guards.extend(
            unreadable_by.iter().map(|&name| Guard { name: name.to_owned(), is_defined: false }),
        );
        Setting { guards, timing, clock: check.clock().filter(|_| timing == Timing::Clocked) }
    }

    /// Icarus cannot read a label on an immediate assertion, so that takes an option.
    fn has_label(&self, check: &Check) -> bool {
        self.options.labels_assertions
            && self.dialect == Dialect::SystemVerilog
            && !check.label.is_empty()
    }

    fn task(&mut self, out: &mut Lines, depth: usize, check: &Check, task: &Task) {
        let is_asserted =
            matches!(task.action, Action::Verify(_)) && self.dialect == Dialect::SystemVerilog;
        // A pipeline makes each check wait for a valid item, but text that is an item cannot wait.
        let is_always = self.printer.module.constant(check.fires).is_some()
            || task.timing == Timing::Item && matches!(task.action, Action::Verbatim(_));
        let condition = (!is_always && !is_asserted && !matches!(task.action, Action::Property(_)))
            .then_some(check.fires);
        out.begin(depth).open(2);
        let is_guarded = self.condition(out, &task.switches, condition);
        match task.action {
            Action::Verbatim(_) if is_guarded => {
                out.push("begin").close().end();
                self.text(out.begin(depth + 1), &check.message).end_as_it_is();
                return out.line(depth, "end");
            }
            Action::Verbatim(_) => return self.text(out, &check.message).end_as_it_is(),
            Action::Property(claim) => self.property_text(out, claim, check),
            Action::Verify(claim) if is_asserted => self.assertion(out, claim, check, task),
            Action::Verify(_) => {
                self.system_task(out, "$display(", "Assertion failed: ", check, task)
            }
            Action::Print(None) => self.system_task(out, "$write(", "", check, task),
            Action::Print(Some(file)) => {
                self.system_task(out, &format!("$fwrite(32'h{file:x}, "), "", check, task)
            }
            Action::Report(Gravity::Fatal) if self.dialect == Dialect::Verilog2005 => {
                self.system_task(out, "begin $display(", "Fatal: ", check, task);
                return out.push("; $finish; end").close().end();
            }
            Action::Report(gravity) => {
                let start = match gravity {
                    _ if self.dialect == Dialect::Verilog2005 => "$display(",
                    Gravity::Info => "$info(",
                    Gravity::Warning => "$warning(",
                    Gravity::Error => "$error(",
                    Gravity::Fatal => "$fatal(1, ",
                };
                self.system_task(out, start, "", check, task);
            }
            Action::Finish => _ = out.push("$finish"),
            Action::Pause => _ = out.push("$stop"),
            Action::Attributes(_) => {}
        }
        self.end(out.close(), check.span);
    }

    /// Writes `if (…) `, unless there is nothing to test.
    fn condition(&self, out: &mut Lines, switches: &[String], fires: Option<Node>) -> bool {
        if switches.is_empty() && fires.is_none() {
            return false;
        }
        out.push("if (").push(&switches.iter().map(|name| format!("`{name}")).join(" && "));
        match fires {
            Some(node) if switches.is_empty() => self.printer.value(out, node),
            Some(node) => self.printer.term(out.push(" && "), node),
            None => {}
        }
        out.push(")").space();
        true
    }

    fn text<'o>(&self, out: &'o mut Lines, pieces: &[Piece]) -> &'o mut Lines {
        for piece in pieces {
            match *piece {
                Piece::Text(ref text) => _ = out.push(text),
                Piece::Value(node, _) if self.printer.module.width(node) == 0 => {
                    _ = out.push("1'b0")
                }
                Piece::Value(node, _) => self.printer.term(out, node),
            }
        }
        out
    }

    fn label(&mut self, out: &mut Lines, check: &Check) {
        out.push(&self.printer.names.fresh(&check.label)).push(":").space();
    }

    fn property_text(&mut self, out: &mut Lines, claim: Claim, check: &Check) {
        if !check.label.is_empty() {
            self.label(out, check);
        }
        out.push(claim.keyword()).push(" property (");
        if let Some(clock) = check.clock() {
            out.push("@(posedge ").push(self.printer.names.of(clock)).push(")").space();
        }
        if self.printer.module.constant(check.fires).is_none() {
            self.printer.negation(out.push("disable iff ("), check.fires);
            out.push(")").space();
        }
        self.text(out, &check.message).push(")");
    }

    fn assertion(&mut self, out: &mut Lines, claim: Claim, check: &Check, task: &Task) {
        if self.has_label(check) {
            self.label(out, check);
        }
        out.push(claim.keyword()).push(if task.timing == Timing::Item { " final (" } else { " (" });
        if claim == Claim::Cover {
            self.printer.value(out, check.fires);
            out.push(")");
            return;
        }
        // State is X until it is reset, and that is no failure.
        self.printer.is_not_set(out, check.fires);
        out.push(")");
        if !(check.label.is_empty() && task.format.is_empty()) {
            self.system_task(out.space(), "else $error(", "", check, task);
        }
    }

    /// Writes `start`, the format after a heading and the check's label, the arguments, and `)`.
    fn system_task(&self, out: &mut Lines, start: &str, heading: &str, check: &Check, task: &Task) {
        let label = check.label.replace('%', "%%");
        let mut format = String::from(heading);
        push_string(
            &mut format,
            &[&label, &task.format].iter().filter(|part| !part.is_empty()).join(": "),
        );
        out.push(start).open(2).push("\"").push(&format).push("\"");
        for piece in &check.message {
            let is_signed = matches!(piece, Piece::Value(_, Notation::Signed));
            out.push(",").open(0).space().push(if is_signed { "$signed(" } else { "" });
            self.text(out, std::slice::from_ref(piece))
                .push(if is_signed { ")" } else { "" })
                .close();
        }
        out.push(")").close();
    }
}
