//! What the statement of a process writes.

use rustc_hash::FxHashSet;

use super::cursor::Cursor;
use super::outline::Target;
use crate::limits::with_stack;

/// The words that start the declaration of a variable.
pub(super) const VARIABLE_TYPES: [&str; 9] =
    ["reg", "logic", "bit", "var", "integer", "int", "byte", "automatic", "static"];

/// Takes one statement, and gives what it writes, apart from its own variables.
pub(super) fn take_statement<'a>(cursor: &mut Cursor<'_, 'a>) -> Vec<Target<'a>> {
    let mut process = Process::default();
    process.read_statement(cursor);
    process.targets.retain(|target| !process.variables.contains(target.net.text));
    process.targets
}

#[derive(Default)]
struct Process<'a> {
    targets: Vec<Target<'a>>,
    variables: FxHashSet<&'a str>,
}

impl<'a> Process<'a> {
    fn read_statement(&mut self, cursor: &mut Cursor<'_, 'a>) {
        skip_prefixes(cursor);
        with_stack(|| match cursor.peek(0) {
            "begin" | "fork" => self.read_block(cursor),
            "case" | "casez" | "casex" => self.read_case(cursor),
            "if" | "assert" | "assume" | "cover" | "restrict" => {
                cursor.advance();
                cursor.skip_delay();
                _ = ["property", "sequence", "final"].iter().any(|word| cursor.eat(word));
                cursor.take_brackets("(");
                if cursor.peek(0) != "else" {
                    self.read_statement(cursor);
                }
                if cursor.eat("else") {
                    self.read_statement(cursor);
                }
            }
            _ => self.read_assignment_or_declaration(cursor.take_until(";")),
        });
    }

    fn read_block(&mut self, cursor: &mut Cursor<'_, 'a>) {
        let skip_keyword_and_label = |cursor: &mut Cursor| {
            cursor.advance();
            if cursor.eat(":") {
                cursor.advance();
            }
        };
        skip_keyword_and_label(cursor);
        while !matches!(cursor.peek(0), "" | "end" | "join" | "join_any" | "join_none") {
            self.read_statement(cursor);
        }
        skip_keyword_and_label(cursor);
    }

    fn read_case(&mut self, cursor: &mut Cursor<'_, 'a>) {
        cursor.advance();
        cursor.take_brackets("(");
        while !cursor.is_done() && !cursor.eat("endcase") {
            if cursor.eat("default") {
                cursor.eat(":");
            } else {
                cursor.take_until(":");
            }
            self.read_statement(cursor);
        }
    }

    fn read_assignment_or_declaration(&mut self, mut statement: Cursor<'_, 'a>) {
        if VARIABLE_TYPES.contains(&statement.peek(0)) {
            let names = statement.split().filter_map(Cursor::declared_name);
            return self.variables.extend(names.map(|(name, _)| name.text));
        }
        let targets = statement.take_targets();
        if matches!(statement.peek(0), "=" | "<=") {
            self.targets.extend(targets);
        }
    }
}

/// Steps over what says when or how often a statement runs, and over its label.
fn skip_prefixes(cursor: &mut Cursor) {
    loop {
        match cursor.peek(0) {
            "#" => cursor.skip_delay(),
            "@" | "for" | "foreach" | "while" | "repeat" | "wait" => {
                cursor.advance();
                if cursor.take_brackets("(").is_none() {
                    cursor.advance();
                }
            }
            "unique" | "unique0" | "priority" | "forever" | "do" | "always" | "always_ff"
            | "always_comb" | "always_latch" | "initial" | "final" => _ = cursor.advance(),
            "begin" | "fork" => return,
            _ if cursor.peek(1) == ":" => _ = cursor.take_until(":"),
            _ => return,
        }
    }
}
