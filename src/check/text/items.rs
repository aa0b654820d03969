//! Modules: their ports, and the items that drive nets.

use rustc_hash::{FxHashMap, FxHashSet};

use super::cursor::{Cursor, tokenize};
use super::outline::{Connection, ModuleText, PortText, Target};
use super::statements::{VARIABLE_TYPES, take_statement};

const DIRECTIONS: [&str; 3] = ["input", "output", "inout"];
const NET_TYPES: [&str; 5] = ["wire", "tri", "uwire", "wand", "wor"];
const GATES: [&str; 8] = ["buf", "not", "and", "nand", "or", "nor", "xor", "xnor"];
/// Items that end at `end` and their own keyword, and drive nothing.
const ENCLOSED: [&str; 7] =
    ["function", "task", "specify", "property", "sequence", "clocking", "class"];

/// The modules of a preprocessed text.
pub(in crate::check) fn read_modules(text: &str) -> Vec<ModuleText<'_>> {
    let tokens = tokenize(text);
    let (mut cursor, mut modules) = (Cursor(&tokens), Vec::new());
    while !cursor.is_done() {
        if cursor.advance() == "module" {
            modules.extend(read_module(cursor.take_until("endmodule")));
        }
    }
    modules
}

fn read_module<'a>(mut cursor: Cursor<'_, 'a>) -> Option<ModuleText<'a>> {
    _ = cursor.eat("automatic") || cursor.eat("static");
    let name = cursor.eat_name()?;
    while cursor.eat("import") {
        cursor.take_until(";");
    }
    cursor.skip_delay();
    let ports = cursor.take_brackets("(").map(read_ports).unwrap_or_default();
    let module = ModuleText { name, ports, drivers: Vec::new(), connections: Vec::new() };
    let mut body = Body { module, directions: FxHashMap::default(), arrays: FxHashSet::default() };
    while !cursor.is_done() {
        body.read_item(&mut cursor);
    }
    let Body { mut module, directions, .. } = body;
    for port in module.ports.iter_mut().filter(|port| port.direction.is_empty()) {
        port.direction = directions.get(port.name.text).unwrap_or(&"");
    }
    Some(module)
}

/// A port without a direction has that of the one before it, or in the old style none yet.
fn read_ports<'a>(list: Cursor<'_, 'a>) -> Vec<PortText<'a>> {
    let mut direction = "";
    let read = |port: Cursor<'_, 'a>| {
        if DIRECTIONS.contains(&port.peek(0)) {
            direction = port.peek(0);
        }
        Some(PortText { name: port.declared_name()?.0, direction })
    };
    list.split().filter_map(read).collect()
}

struct Body<'a> {
    module: ModuleText<'a>,
    /// The directions of the ports that are declared in the body.
    directions: FxHashMap<&'a str, &'a str>,
    arrays: FxHashSet<&'a str>,
}

impl<'a> Body<'a> {
    fn read_item(&mut self, cursor: &mut Cursor<'_, 'a>) {
        match cursor.peek(0) {
            ";" | "generate" | "endgenerate" => _ = cursor.advance(),
            "assign" => {
                cursor.advance();
                cursor.take_brackets("(");
                cursor.skip_delay();
                let assignments = cursor.take_until(";").split();
                self.module.drivers.extend(assignments.map(|mut each| each.take_targets()));
            }
            "always" | "always_ff" | "always_comb" | "always_latch" => {
                let mut targets = take_statement(cursor);
                // A memory is written by a process for each of its clocks.
                targets.retain(|target| !self.arrays.contains(target.net.text));
                self.module.drivers.push(targets);
            }
            word if DIRECTIONS.contains(&word) => {
                let ports = read_ports(cursor.take_until(";"));
                self.directions.extend(ports.iter().map(|port| (port.name.text, port.direction)));
            }
            word if NET_TYPES.contains(&word) || VARIABLE_TYPES.contains(&word) => {
                self.read_declaration(cursor.take_until(";"), NET_TYPES.contains(&word));
            }
            word if ENCLOSED.contains(&word) => _ = cursor.take_until(&format!("end{word}")),
            _ => {
                self.read_instance(*cursor);
                // Start values, assertions, and generate blocks, which may not be built.
                take_statement(cursor);
            }
        }
    }

    /// `= …` drives a net, but only starts a variable.
    fn read_declaration(&mut self, declaration: Cursor<'_, 'a>, is_net: bool) {
        for (net, rest) in declaration.split().filter_map(Cursor::declared_name) {
            match rest.peek(0) {
                "[" => _ = self.arrays.insert(net.text),
                "=" if is_net => self.module.drivers.push(vec![Target::whole(net)]),
                _ => {}
            }
        }
    }

    /// Notes the connections of the instance or the gate that starts here, if one does.
    fn read_instance(&mut self, mut cursor: Cursor<'_, 'a>) -> Option<()> {
        let is_gate = GATES.contains(&cursor.peek(0));
        let module = cursor.eat_name()?.text;
        cursor.skip_delay();
        if cursor.eat_name().is_none() && !is_gate {
            return None;
        }
        let mut terminals = cursor.take_brackets("(")?.split();
        if is_gate {
            self.module.drivers.push(terminals.next()?.take_targets());
            return Some(());
        }
        for (position, mut terminal) in terminals.enumerate() {
            let port = terminal.eat(".").then(|| terminal.eat_name()).flatten();
            let targets = match (&port, terminal.take_brackets("(")) {
                (_, Some(mut value)) => value.take_targets(),
                (Some(port), None) => vec![Target::whole(port.clone())],
                (None, None) => terminal.take_targets(),
            };
            let port = port.map(|port| port.text);
            self.module.connections.push(Connection { module, port, position, targets });
        }
        Some(())
    }
}
