//! Source files, and spans that identify a place in any of them.

use std::io::Read;
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::OnceLock;

use super::decode::Decoded;
use super::{Diagnostic, Error, Location, Origins, Result};

/// The most bytes that one input file may hold.
const MAX_FILE_BYTES: u64 = 1 << 30;

/// A stretch of text. The files of one [`Sources`] share a range of offsets, so that a span is
/// eight bytes and needs no file id.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct Span {
    pub(crate) start: u32,
    pub(crate) end: u32,
}

impl Span {
    /// No place: offsets start at 1.
    pub(crate) const NONE: Span = Span { start: 0, end: 0 };

    /// From the start of this span to the end of `last`.
    pub(crate) fn to(self, last: Span) -> Span {
        Span { start: self.start, end: last.end.max(self.end) }
    }
}

/// Decoded text and the name under which diagnostics show it.
#[derive(Debug)]
pub(crate) struct SourceFile {
    pub(crate) name: String,
    /// Where it was read from, unless it is built in or came from memory.
    pub(crate) path: Option<PathBuf>,
    pub(crate) text: String,
    /// The legacy code page that it was taken to be in, if it is not in Unicode.
    pub(crate) guessed_encoding: Option<&'static str>,
    base: u32,
    line_starts: OnceLock<Vec<u32>>,
    origins: OnceLock<Origins>,
}

impl SourceFile {
    /// A file whose first byte has the offset `base`.
    pub(super) fn new(
        name: String,
        path: Option<PathBuf>,
        decoded: Decoded,
        base: u32,
    ) -> SourceFile {
        let Decoded { text, guessed_encoding } = decoded;
        let (line_starts, origins) = (OnceLock::new(), OnceLock::new());
        SourceFile { name, path, text, guessed_encoding, base, line_starts, origins }
    }

    /// The span of a range of bytes of this file.
    #[inline]
    pub(crate) fn span(&self, range: Range<usize>) -> Span {
        let offset = |byte: usize| self.base + byte.min(self.text.len()) as u32;
        Span { start: offset(range.start), end: offset(range.end) }
    }

    /// An error at a range of bytes of this file, ready to print.
    pub(crate) fn error(&self, range: Range<usize>, message: impl Into<String>) -> Error {
        self.locate(Error::at(self.span(range), message))
    }

    /// Fills in the file, line and column of a diagnostic whose span is in this file.
    pub(crate) fn locate(&self, diagnostic: Diagnostic) -> Diagnostic {
        diagnostic.locate_with(|span| self.contains(span).then(|| self.location(span)))
    }

    /// Records where the statements say that they were generated from, for source comments.
    pub(crate) fn set_origins(&self, origins: Origins) {
        self.origins.get_or_init(|| origins);
    }

    /// Reads the file as TOML.
    pub(crate) fn parse_toml<T: serde::de::DeserializeOwned>(&self) -> Result<T> {
        toml::from_str(&self.text)
            .map_err(|fault| self.error(fault.span().unwrap_or(0..0), fault.message()))
    }

    fn contains(&self, span: Span) -> bool {
        (self.base..=self.base + self.text.len() as u32).contains(&span.start)
    }

    fn boundary(&self, offset: u32) -> usize {
        let byte = (offset.saturating_sub(self.base) as usize).min(self.text.len());
        (0..=byte).rev().find(|&at| self.text.is_char_boundary(at)).unwrap_or(0)
    }

    /// The line number, from 1, and the offset at which that line starts.
    fn line_at(&self, byte: usize) -> (usize, usize) {
        let starts = self.line_starts.get_or_init(|| {
            let breaks = memchr::memchr_iter(b'\n', self.text.as_bytes());
            std::iter::once(0).chain(breaks.map(|at| at as u32 + 1)).collect()
        });
        let line = starts.partition_point(|&start| start as usize <= byte);
        (line, starts[line - 1] as usize)
    }

    /// `file:line:column` without the directory, and what the statement was generated from.
    pub(super) fn position(&self, span: Span) -> String {
        let start = self.boundary(span.start);
        let (line, line_start) = self.line_at(start);
        let column = self.text[line_start..start].chars().count() + 1;
        let origin = self.origins.get().and_then(|origins| origins.describe(span));
        let origin = origin.map(|origin| format!(" ({origin})")).unwrap_or_default();
        format!("{}:{line}:{column}{origin}", base_name(&self.name))
    }

    pub(super) fn has_origins(&self) -> bool {
        self.origins.get().is_some()
    }

    pub(super) fn location(&self, span: Span) -> Location {
        // A fault at the very end shows the last line, not the empty one after it.
        let start = self.boundary(span.start).min(self.text.trim_end_matches('\n').len());
        let (line, line_start) = self.line_at(start);
        let text = self.text[line_start..].split('\n').next().unwrap_or_default();
        let end = self.boundary(span.end).clamp(start, line_start + text.len());
        Location {
            file: self.name.clone(),
            line,
            column: self.text[line_start..start].chars().count() + 1,
            text: text.to_owned(),
            underline: start - line_start..end - line_start,
        }
    }
}

/// The last part of a path of any system.
pub(crate) fn base_name(path: &str) -> &str {
    path.rsplit(['/', '\\']).next().unwrap_or_default()
}

/// Reads a whole file, of text or not; `-` is standard input.
pub(crate) fn read_bytes(path: &Path) -> Result<Vec<u8>> {
    super::reads::record(path);
    let mut bytes = Vec::new();
    let outcome = if path == Path::new("-") {
        std::io::stdin().take(MAX_FILE_BYTES + 1).read_to_end(&mut bytes)
    } else {
        std::fs::File::open(path).and_then(|file| {
            let size = file.metadata()?.len().min(MAX_FILE_BYTES);
            bytes.try_reserve_exact(size as usize + 1)?;
            file.take(MAX_FILE_BYTES + 1).read_to_end(&mut bytes)
        })
    };
    match outcome {
        Ok(size) if size as u64 <= MAX_FILE_BYTES => Ok(bytes),
        Ok(_) => Err(Error::new(format!("{} is over the limit of 1 GiB", path.display()))),
        Err(cause) => Err(Error::new(format!("cannot read {}: {cause}", path.display()))),
    }
}
