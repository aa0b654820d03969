//! Where generated input says that it came from, such as the DSLX lines behind XLS IR.

use rustc_hash::FxHashMap;

use super::Span;

#[derive(Clone, Copy, Debug)]
struct Origin {
    /// The start of the statement that says so.
    start: u32,
    file: u32,
    line: u32,
    column: u32,
}

/// The origins of the statements of one file.
#[derive(Debug, Default)]
pub(crate) struct Origins {
    files: FxHashMap<u64, String>,
    places: Vec<Origin>,
}

impl Origins {
    pub(crate) fn name_file(&mut self, number: u64, path: &str) {
        self.files.insert(number, super::file::base_name(path).to_owned());
    }

    /// Records the origin of a statement, which comes after all those recorded so far.
    pub(crate) fn add(&mut self, statement: Span, file: u32, line: u32, column: u32) {
        if self.files.contains_key(&file.into()) {
            self.places.push(Origin { start: statement.start, file, line, column });
        }
    }

    /// `file:line:column`, as the statement gives them.
    pub(super) fn describe(&self, statement: Span) -> Option<String> {
        let place =
            self.places.binary_search_by_key(&statement.start, |origin| origin.start).ok()?;
        let Origin { file, line, column, .. } = self.places[place];
        Some(format!("{}:{line}:{column}", self.files.get(&file.into())?))
    }
}
