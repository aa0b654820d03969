//! The lines of a vector file, without their comments and cut into words.

use std::ops::Range;

use crate::source::{Result, SourceFile};

/// The version of the format, which a file may state in a line `# version: 1`.
const VERSION: &str = "1";

/// A line that has words. Each is a slice of the file's text.
pub(super) struct Line<'a> {
    pub(super) text: &'a str,
    /// The words before the colon, or all of them if there is none.
    pub(super) given: Vec<&'a str>,
    /// The words after the colon.
    pub(super) stated: Vec<&'a str>,
    /// Whether commas or semicolons part the words, as in a spreadsheet's file.
    pub(super) has_cells: bool,
}

impl<'a> Line<'a> {
    pub(super) fn words(&self) -> impl Iterator<Item = &'a str> {
        self.given.iter().chain(&self.stated).copied()
    }
}

/// Where a slice of the file's text is in it.
pub(super) fn range_in(file: &SourceFile, part: &str) -> Range<usize> {
    let start = part.as_ptr().addr() - file.text.as_ptr().addr();
    start..start + part.len()
}

pub(super) fn read_lines(file: &SourceFile) -> impl Iterator<Item = Result<Line<'_>>> {
    let mut rest = file.text.as_str();
    std::iter::from_fn(move || {
        while !rest.is_empty() {
            match take_line(file, &mut rest) {
                Ok(None) => {}
                outcome => return outcome.transpose(),
            }
        }
        None
    })
}

/// Takes one line from `rest`, which is longer if a block comment in it goes on.
fn take_line<'a>(file: &'a SourceFile, rest: &mut &'a str) -> Result<Option<Line<'a>>> {
    let mut pieces = Vec::new();
    loop {
        let line = rest.split('\n').next().unwrap_or_default();
        let comment = ["#", "//", "/*"].iter().filter_map(|opening| line.find(opening)).min();
        let (content, after) = rest.split_at(comment.unwrap_or(line.len()));
        pieces.extend(Some(content.trim_end()).filter(|piece| !piece.trim().is_empty()));
        if let Some(body) = after.strip_prefix("/*") {
            let unclosed =
                || file.error(range_in(file, &after[..2]), "this comment is never closed");
            *rest = body.split_once("*/").ok_or_else(unclosed)?.1;
            continue;
        }
        if pieces.is_empty() {
            check_version(file, &line[content.len()..])?;
        }
        *rest = rest.get(line.len() + 1..).unwrap_or_default();
        return split_words(file, &pieces);
    }
}

/// `pieces` are the parts of a line between its block comments.
fn split_words<'a>(file: &'a SourceFile, pieces: &[&'a str]) -> Result<Option<Line<'a>>> {
    let (Some(first), Some(last)) = (pieces.first(), pieces.last()) else { return Ok(None) };
    let text = file.text[range_in(file, first).start..range_in(file, last).end].trim();
    if text.starts_with('@') {
        let error =
            file.error(range_in(file, text), "an address is not supported in a vector file");
        return Err(error.with_note("rows are applied in the order of the file"));
    }
    // With semicolons between the cells, a comma is a decimal one.
    let separator =
        [';', ','].into_iter().find(|&mark| pieces.iter().any(|piece| piece.contains(mark)));
    let mut line = Line { text, given: vec![], stated: vec![], has_cells: separator.is_some() };
    let mut is_after_colon = false;
    for piece in pieces {
        let (before, after) = match piece.split_once(':') {
            Some((before, after)) if !is_after_colon => (before, Some(after)),
            _ => (*piece, None),
        };
        let side = if is_after_colon { &mut line.stated } else { &mut line.given };
        side.extend(split_cells(before, separator));
        if let Some(after) = after {
            // The colon may stand in a cell of its own.
            let after = after.trim_start().strip_prefix([',', ';']).unwrap_or(after);
            line.stated.extend(split_cells(after, separator));
            is_after_colon = true;
        }
    }
    // Excel may start its file with the separator, and ends it with rows of empty cells.
    let is_blank = text.starts_with("sep=") || !is_after_colon && line.given.is_empty();
    Ok((!is_blank).then_some(line))
}

/// The words of some text. An empty cell is an empty word, unless it is among the last.
fn split_cells(text: &str, separator: Option<char>) -> Vec<&str> {
    let mut words: Vec<&str> = match separator {
        Some(separator) => text.split(separator).collect(),
        None => text.split_whitespace().collect(),
    };
    for word in &mut words {
        *word = word.trim().trim_matches('"').trim();
    }
    while words.pop_if(|word| word.is_empty()).is_some() {}
    words
}

fn check_version(file: &SourceFile, comment: &str) -> Result<()> {
    let stated = comment.trim_start_matches(['#', '/']).trim().strip_prefix("version:");
    match stated.map(str::trim) {
        Some(stated) if stated != VERSION && stated.parse::<u32>().is_ok() => Err(file.error(
            range_in(file, stated),
            format!(
                "the vector file is of version {stated}, and this bitkiln reads version {VERSION}"
            ),
        )),
        _ => Ok(()),
    }
}
