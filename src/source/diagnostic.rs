//! Errors and warnings, and how they print.

use std::fmt;
use std::ops::Range;

use annotate_snippets::{AnnotationKind, Group, Level, Renderer, Snippet};

use super::Span;

/// A [`Diagnostic`] that ended the work.
pub type Error = Diagnostic;

/// The result of anything that reads a user's input.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Whether a diagnostic stops the work.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Severity {
    /// The input is refused, or a check failed.
    Error,
    /// The work goes on.
    Warning,
}

/// A place in a source file.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Location {
    /// The file's name, as it was given.
    pub file: String,
    /// The line, from 1.
    pub line: usize,
    /// The column in characters, from 1.
    pub column: usize,
    pub(crate) text: String,
    pub(super) underline: Range<usize>,
}

/// A fault in the input. `Display` shows the source line with the fault underlined.
// Boxed, so that a `Result` costs little on the path that succeeds.
#[derive(Clone, PartialEq, Eq)]
pub struct Diagnostic(Box<Report>);

#[derive(Clone, PartialEq, Eq)]
struct Report {
    severity: Severity,
    main: Remark,
    notes: Vec<Remark>,
}

#[derive(Clone, PartialEq, Eq)]
struct Remark {
    text: String,
    span: Span,
    location: Option<Location>,
}

impl Remark {
    fn new(span: Span, text: impl Into<String>) -> Remark {
        Remark { text: text.into(), span, location: None }
    }

    fn group<'a>(&'a self, level: Level<'a>) -> Group<'a> {
        let group = Group::with_title(level.primary_title(self.text.as_str()));
        let Some(at) = &self.location else { return group };
        let snippet = Snippet::source(at.text.as_str()).line_start(at.line).path(at.file.as_str());
        group.element(snippet.annotation(AnnotationKind::Primary.span(at.underline.clone())))
    }

    fn to_json(&self) -> serde_json::Value {
        let at = self.location.as_ref();
        serde_json::json!({
            "message": self.text,
            "file": at.map(|at| &at.file),
            "line": at.map(|at| at.line),
            "column": at.map(|at| at.column),
        })
    }
}

impl Diagnostic {
    /// An error that belongs to no place in a file.
    pub(crate) fn new(message: impl Into<String>) -> Error {
        Self::at(Span::NONE, message)
    }

    /// An error at a span. `Sources::locate` must see it before it is printed.
    pub(crate) fn at(span: Span, message: impl Into<String>) -> Error {
        let main = Remark::new(span, message);
        Diagnostic(Box::new(Report { severity: Severity::Error, main, notes: Vec::new() }))
    }

    /// A warning at a span. `Sources::locate` must see it before it is printed.
    pub(crate) fn warning(span: Span, message: impl Into<String>) -> Diagnostic {
        let mut diagnostic = Self::at(span, message);
        diagnostic.0.severity = Severity::Warning;
        diagnostic
    }

    /// The same diagnostic, as one that ends the work.
    pub(crate) fn into_error(mut self) -> Error {
        self.0.severity = Severity::Error;
        self
    }

    /// Adds a line of explanation or advice.
    pub(crate) fn with_note(self, note: impl Into<String>) -> Diagnostic {
        self.with_note_at(Span::NONE, note)
    }

    /// Adds a second place, such as an earlier definition.
    pub(crate) fn with_note_at(mut self, span: Span, note: impl Into<String>) -> Diagnostic {
        self.0.notes.push(Remark::new(span, note));
        self
    }

    /// Gives a span to a diagnostic that has none.
    pub(crate) fn or_at(mut self, span: Span) -> Diagnostic {
        if self.0.main.span == Span::NONE {
            self.0.main.span = span;
        }
        self
    }

    pub(super) fn locate_with(mut self, find: impl Fn(Span) -> Option<Location>) -> Diagnostic {
        let report = &mut *self.0;
        for remark in std::iter::once(&mut report.main).chain(&mut report.notes) {
            remark.location = remark.location.take().or_else(|| find(remark.span));
        }
        self
    }

    /// Whether this is an error or a warning.
    pub fn severity(&self) -> Severity {
        self.0.severity
    }

    /// The cause, without the place or the notes.
    pub fn message(&self) -> &str {
        &self.0.main.text
    }

    /// Where the fault is, if it is in a file.
    pub fn location(&self) -> Option<&Location> {
        self.0.main.location.as_ref()
    }

    /// One line of JSON, for `--message-format json`.
    pub(crate) fn to_json(&self) -> String {
        let mut object = self.0.main.to_json();
        object["version"] = 1.into();
        object["severity"] = match self.0.severity {
            Severity::Error => "error".into(),
            Severity::Warning => "warning".into(),
        };
        object["notes"] = self.0.notes.iter().map(Remark::to_json).collect();
        object["rendered"] = self.to_string().into();
        object.to_string()
    }
}

impl fmt::Display for Diagnostic {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let level = match self.0.severity {
            Severity::Error => Level::ERROR,
            Severity::Warning => Level::WARNING,
        };
        let (placed, plain): (Vec<_>, Vec<_>) =
            self.0.notes.iter().partition(|note| note.location.is_some());
        let footers = plain.iter().map(|note| Level::NOTE.message(note.text.as_str()));
        let mut groups = vec![self.0.main.group(level).elements(footers)];
        groups.extend(placed.iter().map(|note| note.group(Level::NOTE)));
        f.write_str(&Renderer::plain().render(&groups))
    }
}

// `fn main() -> Result<(), Error>` and `unwrap` print this form, so it is the readable one.
impl fmt::Debug for Diagnostic {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

impl std::error::Error for Diagnostic {}
