//! Dependency files for Make and Ninja.

use std::path::{Path, PathBuf};

/// The rule for `target`, and an empty rule for each input so that Make survives its removal.
pub(super) fn rule(target: &Path, inputs: &[PathBuf]) -> String {
    let files = inputs.iter().filter(|input| input.as_os_str() != "-" && input.is_file());
    let names: Vec<String> = files.map(|path| escape(path)).collect();
    let mut text = format!("{}:", escape(target));
    // Make reads `OUT: width=8/a.c` as an assignment, unless another name comes first. The
    // compiler itself is one that OUT does depend on.
    if names.first().is_some_and(|name| name.contains('=')) {
        text.extend(std::env::current_exe().map(|compiler| format!(" {}", escape(&compiler))));
    }
    text.extend(names.iter().map(|name| format!(" \\\n  {name}")));
    text.push('\n');
    // Make would read `width=8/a.h:` as an assignment.
    let removable = names.iter().skip(1).filter(|name| !name.contains('='));
    text.extend(removable.map(|name| format!("\n{name}:\n")));
    text
}

fn escape(path: &Path) -> String {
    let mut text = String::new();
    for character in path.to_string_lossy().chars() {
        match character {
            ' ' | '\t' | '#' | ':' => text.extend(['\\', character]),
            '$' => text.push_str("$$"),
            // Make cannot spell these in a name; its wildcard matches them.
            '\n' | ';' => text.push('?'),
            _ => text.push(character),
        }
    }
    text
}
