//! Lists every op of a file that is not supported, so that one refusal tells the whole story.

use indexmap::IndexMap;
use itertools::Itertools;

use crate::frontend::mlir::formats::{
    find_droppable_name, find_format, is_skipped, is_transparent,
};
use crate::frontend::mlir::kind::Kind;
use crate::source::{Error, Span};

/// The pass that removes the ops whose names start this way.
const PASSES: [(&str, &str); 11] = [
    (
        "esi.",
        "PyCDE's `run_passes()`, or `circt-opt --lower-esi-to-physical --lower-esi-bundles --lower-esi-ports --lower-esi-to-hw`",
    ),
    ("firrtl.", "`firtool --ir-hw`"),
    ("fsm.", "`circt-opt --convert-fsm-to-sv`"),
    ("handshake.", "`circt-opt --lower-handshake-to-hw`"),
    ("calyx.", "`circt-opt --lower-calyx-to-hw`"),
    ("pipeline.", "`circt-opt --lower-pipeline-to-hw`"),
    ("dc.", "`circt-opt --lower-dc-to-hw`"),
    ("moore.", "`circt-verilog --ir-hw`"),
    ("arith.", "`circt-opt --map-arith-to-comb`"),
    ("datapath.", "`circt-opt --convert-datapath-to-comb`"),
    ("hw.module.generated", "`circt-opt --hw-memory-sim`"),
];

pub(super) fn unsupported(name: &str, span: Span) -> Error {
    let dialect = name.split('.').next().unwrap_or(name);
    let name = name.escape_debug();
    match dialect {
        "comb" | "hwarith" => {
            Error::at(span, format!("the `{dialect}` dialect has no op `{name}`"))
        }
        _ => Error::at(span, format!("the op `{name}` is not supported")),
    }
}

fn is_supported(name: &str) -> bool {
    super::module_form(name).is_some()
        || name == "builtin.module"
        || Kind::named(name).is_some()
        || find_format(name).is_some()
        || is_transparent(name)
        || is_skipped(name)
        || find_droppable_name(name).is_some()
}

/// The name of the op that a line starts, if it starts one.
fn op_of_line(line: &str) -> Option<&str> {
    let mut rest = line.trim_start();
    if rest.starts_with('%') {
        let (results, op) = rest.split_once('=')?;
        rest = if results.contains(['"', '(', '{', '<']) { "" } else { op.trim_start() };
    }
    let rest = rest.trim_start_matches('"');
    let is_in_name = |next: char| next.is_ascii_alphanumeric() || "._".contains(next);
    let (name, after) = rest.split_at(rest.find(|next| !is_in_name(next)).unwrap_or(rest.len()));
    let is_attribute = after.trim_start().starts_with('=');
    (name.starts_with(char::is_alphabetic) && name.contains('.') && !is_attribute).then_some(name)
}

/// Adds to a parser's error each unsupported op of the text with its count, and the passes to run.
/// It looks at lines, since the forms of those ops are unknown.
pub(super) fn add_census(mut error: Error, text: &str) -> Error {
    let mut counts: IndexMap<&str, usize> = IndexMap::new();
    for name in text.lines().filter_map(op_of_line).filter(|name| !is_supported(name)) {
        *counts.entry(name).or_default() += 1;
    }
    if !counts.is_empty() {
        let list = counts.iter().map(|(name, count)| format!("`{name}` ({count})")).join(", ");
        error = error.with_note(format!("the unsupported ops of this file are {list}"));
    }
    for (prefix, pass) in PASSES {
        let is_in_type = error.message().contains(&format!("`{prefix}"));
        if is_in_type || counts.keys().any(|name| name.starts_with(prefix)) {
            error = error
                .with_note(format!("for `{}`, first run {pass}", prefix.trim_end_matches('.')));
        }
    }
    error
}
