//! The rows of a table: a keyword, and cells between bars.

use std::ops::Range;

use itertools::Itertools;

use crate::source::{Error, Result, SourceFile};
use crate::tpc::isa::{Slot, parse_integer};

/// All the text of a row is a slice of its file, so any part of it can say where it is.
#[derive(Clone, Debug)]
pub(super) struct Row<'a> {
    file: &'a SourceFile,
    pub(super) keyword: &'a str,
    /// The first is what stands between the keyword and the first bar.
    cells: Vec<&'a str>,
}

/// The rows of a file. An indented line continues the row above it.
pub(super) fn rows(file: &SourceFile) -> impl Iterator<Item = Row<'_>> {
    let mut rest = file.text.as_str();
    std::iter::from_fn(move || {
        while !rest.is_empty() {
            let mut end = 0;
            loop {
                end += rest[end..].find(['\n', '#']).unwrap_or(rest.len() - end);
                let next = rest[end..].trim_start_matches('\n');
                if !next.starts_with([' ', '\t']) {
                    break;
                }
                end = rest.len() - next.len();
            }
            let text = rest[..end].trim();
            rest = rest[end..]
                .split_once('\n')
                .map_or("", |(_, after)| after.trim_start_matches('\n'));
            if !text.is_empty() {
                let length = text.find(|c: char| c.is_whitespace() || c == '|');
                let (keyword, cells) = text.split_at(length.unwrap_or(text.len()));
                return Some(Row {
                    file,
                    keyword,
                    cells: cells.split('|').map(str::trim).collect(),
                });
            }
        }
        None
    })
}

impl<'a> Row<'a> {
    pub(super) fn range(&self, part: &str) -> Range<usize> {
        let start = part.as_ptr().addr().saturating_sub(self.file.text.as_ptr().addr());
        if start > self.file.text.len() {
            self.range(self.keyword)
        } else {
            start..start + part.len()
        }
    }

    /// An error at a part of this row's text.
    pub(super) fn error(&self, part: &str, message: impl Into<String>) -> Error {
        self.file.error(self.range(if part.is_empty() { self.keyword } else { part }), message)
    }

    /// Checks the number of cells after the first bar, against the row's layout in words.
    pub(super) fn expect(&self, least: usize, layout: &str) -> Result<()> {
        if (least..=layout.matches('|').count()).contains(&(self.cells.len() - 1)) {
            return Ok(());
        }
        Err(self.error(self.keyword, format!("this row is written `{layout}`")))
    }

    /// A cell, which is empty if the row ends before it.
    pub(super) fn cell(&self, index: usize) -> &'a str {
        self.cells.get(index).copied().unwrap_or_default()
    }

    pub(super) fn words(&self, index: usize) -> impl Iterator<Item = &'a str> + use<'a> {
        self.cell(index).split_ascii_whitespace()
    }

    /// The one word between the keyword and the first bar.
    pub(super) fn name(&self) -> Result<&'a str> {
        let name = self.words(0).exactly_one();
        name.map_err(|_| {
            self.error(self.cell(0), format!("expected one word after `{}`", self.keyword))
        })
    }

    /// The `name=value` words of a cell.
    pub(super) fn pairs(&self, index: usize) -> Result<Vec<(&'a str, &'a str)>> {
        let pair = |word: &'a str| {
            let pair =
                word.rsplit_once('=').filter(|(name, value)| !name.is_empty() && !value.is_empty());
            pair.ok_or_else(|| self.error(word, format!("expected `name=value`, found `{word}`")))
        };
        self.words(index).map(pair).collect()
    }

    pub(super) fn number(&self, text: &str, max: u32) -> Result<u32> {
        let number = parse_integer(text).filter(|&number| number <= max.into());
        let fault =
            || self.error(text, format!("expected a number from 0 to {max}, found `{text}`"));
        number.map(|number| number as u32).ok_or_else(fault)
    }

    /// The bits of `5` or `2-6`, which are below `limit`.
    pub(super) fn bits(&self, text: &str, limit: usize) -> Result<Range<usize>> {
        let (low, high) = text.split_once('-').unwrap_or((text, text));
        let max = limit.saturating_sub(1) as u32;
        let (low, high) = (self.number(low, max)? as usize, self.number(high, max)? as usize);
        if low > high {
            return Err(self.error(text, "a range of bits goes from low to high"));
        }
        Ok(low..high + 1)
    }

    pub(super) fn slots(&self, words: impl Iterator<Item = &'a str>) -> Result<Vec<Slot>> {
        let slot = |word: &str| {
            let found = Slot::ALL.into_iter().find(|slot| slot.name() == word);
            found.ok_or_else(|| {
                self.error(word, format!("`{word}` is not a slot: load, scalar, vector or store"))
            })
        };
        let slots: Vec<Slot> = words.map(slot).try_collect()?;
        if slots.is_empty() {
            return Err(self.error(self.keyword, "this row names no slot"));
        }
        Ok(slots)
    }
}
