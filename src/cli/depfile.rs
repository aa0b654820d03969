//! Dependency files for Make and Ninja.

use std::path::{Path, PathBuf};

use itertools::Itertools;

/// The rule for `target`, and an empty rule for each input so that Make survives its removal.
pub(super) fn rule(target: &Path, inputs: &[&Path]) -> String {
    let files = inputs.iter().flat_map(|input| files_under(input, 0));
    let names: Vec<String> = files.map(|path| escape(&path)).unique().collect();
    let mut text = format!("{}:", escape(target));
    text.extend(names.iter().map(|name| format!(" \\\n  {name}")));
    text.push('\n');
    text.extend(names.iter().skip(1).map(|name| format!("\n{name}:\n")));
    text
}

fn files_under(path: &Path, depth: usize) -> Vec<PathBuf> {
    /// As deep as `targets/tpc/DEVICE/FILE`.
    const MAX_DEPTH: usize = 3;
    match path.read_dir() {
        Ok(_) if depth == MAX_DEPTH => Vec::new(),
        Ok(entries) => {
            let paths = entries.flatten().map(|entry| entry.path()).sorted();
            paths.flat_map(|path| files_under(&path, depth + 1)).collect()
        }
        Err(_) => vec![path.to_owned()],
    }
}

fn escape(path: &Path) -> String {
    let mut text = String::new();
    for character in path.to_string_lossy().chars() {
        match character {
            ' ' | '\t' | '#' | ':' => text.extend(['\\', character]),
            '$' => text.push_str("$$"),
            // Make cannot spell these in a name; its wildcard matches them.
            '\n' | ';' | '=' => text.push('?'),
            _ => text.push(character),
        }
    }
    text
}
