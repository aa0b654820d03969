//! The files of one compilation, which share a range of offsets.

use std::path::{Path, PathBuf};
use std::sync::{Arc, OnceLock};
use std::time::SystemTime;

use super::decode::{Decoded, decode, normalize};
use super::{Diagnostic, Error, Location, Result, SourceFile, Span, read_bytes};

/// A shorter text is not worth reading twice.
const SHORTEST_RELEASED: usize = 8 << 20;

/// Every file that one compilation has read.
#[derive(Clone, Debug, Default)]
pub(crate) struct Sources {
    entries: Vec<Entry>,
}

#[derive(Clone, Debug)]
struct Entry {
    name: String,
    path: Option<PathBuf>,
    /// The offsets of its text.
    extent: Span,
    /// When it was last changed before it was read, if it is a regular file.
    modified: Option<SystemTime>,
    /// Unset once the text is released, and `None` if it could not be read again.
    file: OnceLock<Option<Arc<SourceFile>>>,
}

fn find_modification_time(path: &Path) -> Option<SystemTime> {
    path.metadata().ok().filter(|found| found.is_file())?.modified().ok()
}

impl Entry {
    fn file(&self) -> Option<&SourceFile> {
        self.file.get_or_init(|| self.read_again().map(Arc::new)).as_deref()
    }

    /// The same text as before; nothing if the file has changed, as its lines would mislead.
    fn read_again(&self) -> Option<SourceFile> {
        let path = self.path.as_deref()?;
        let decoded = decode(read_bytes(path).ok()?);
        let is_same = find_modification_time(path) == self.modified
            && decoded.text.len() == (self.extent.end - self.extent.start) as usize;
        is_same.then(|| {
            SourceFile::new(self.name.clone(), self.path.clone(), decoded, self.extent.start)
        })
    }
}

impl Sources {
    /// Reads and decodes a file; `-` is standard input.
    pub(crate) fn load(&mut self, path: &Path) -> Result<Arc<SourceFile>> {
        if path == Path::new("-") {
            return self.add_bytes("<stdin>", read_bytes(path)?);
        }
        let modified = find_modification_time(path);
        let text = decode(read_bytes(path)?);
        let file = self.push(path.display().to_string(), Some(path.to_owned()), text)?;
        self.entries.last_mut().into_iter().for_each(|entry| entry.modified = modified);
        Ok(file)
    }

    /// Adds text from memory.
    pub(crate) fn add(&mut self, name: &str, text: impl Into<String>) -> Result<Arc<SourceFile>> {
        let decoded = Decoded { text: normalize(text.into()), guessed_encoding: None };
        self.push(name.to_owned(), None, decoded)
    }

    /// Adds the bytes of a file that has been read already, decoding them.
    pub(crate) fn add_bytes(&mut self, name: &str, bytes: Vec<u8>) -> Result<Arc<SourceFile>> {
        self.push(name.to_owned(), None, decode(bytes))
    }

    fn push(
        &mut self,
        name: String,
        path: Option<PathBuf>,
        decoded: Decoded,
    ) -> Result<Arc<SourceFile>> {
        let start = self.entries.last().map_or(1, |last| last.extent.end + 1);
        let end = u32::try_from(u64::from(start) + decoded.text.len() as u64).ok();
        let Some(end) = end.filter(|&end| end < u32::MAX) else {
            return Err(Error::new(format!("{name}: the input files hold over 4 GiB together")));
        };
        let file = Arc::new(SourceFile::new(name.clone(), path.clone(), decoded, start));
        let (extent, kept) = (Span { start, end }, Some(Arc::clone(&file)).into());
        self.entries.push(Entry { name, path, extent, modified: None, file: kept });
        Ok(file)
    }

    /// Frees the text of each large file on disk. It is read again if a place in it is asked for.
    pub(crate) fn release_large_texts(&mut self) {
        for entry in self.entries.iter_mut().filter(|entry| entry.modified.is_some()) {
            let file = entry.file.get().and_then(Option::as_ref);
            if file.is_some_and(|file| file.text.len() >= SHORTEST_RELEASED && !file.has_origins())
            {
                entry.file.take();
            }
        }
    }

    /// The paths of the files that came from disk, in the order of reading.
    pub(crate) fn paths(&self) -> impl Iterator<Item = &Path> {
        self.entries.iter().filter_map(|entry| entry.path.as_deref())
    }

    fn entry_of(&self, span: Span) -> Option<&Entry> {
        let after = self.entries.partition_point(|entry| entry.extent.start <= span.start);
        self.entries[..after].last().filter(|entry| span.start <= entry.extent.end)
    }

    /// The name of the file that holds a span.
    pub(crate) fn name_of(&self, span: Span) -> Option<&str> {
        Some(&self.entry_of(span)?.name)
    }

    /// The file that holds a span.
    pub(crate) fn file_of(&self, span: Span) -> Option<&SourceFile> {
        self.entry_of(span)?.file()
    }

    /// The file, line and column of a span, with its source line.
    pub(crate) fn location(&self, span: Span) -> Option<Location> {
        self.file_of(span).map(|file| file.location(span))
    }

    /// `file:line:column` without the directory, so that output does not depend on where the
    /// input is kept.
    pub(crate) fn position(&self, span: Span) -> Option<String> {
        self.file_of(span).map(|file| file.position(span))
    }

    /// Fills in the file, line and column of a diagnostic that has only a span.
    pub(crate) fn locate(&self, diagnostic: Diagnostic) -> Diagnostic {
        diagnostic.locate_with(|span| self.location(span))
    }
}

#[test]
fn a_released_text_is_read_again_unless_it_has_changed() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("large.mlir");
    std::fs::write(&path, "\n".repeat(SHORTEST_RELEASED) + "ab").unwrap();
    let mut sources = Sources::default();
    let span = sources.load(&path).unwrap().span(SHORTEST_RELEASED + 1..SHORTEST_RELEASED + 2);
    sources.release_large_texts();
    assert!(sources.entries[0].file.get().is_none());
    assert_eq!(sources.position(span), Some(format!("large.mlir:{}:2", SHORTEST_RELEASED + 1)));
    sources.release_large_texts();
    std::fs::write(&path, "other").unwrap();
    assert_eq!(sources.position(span), None);
}
