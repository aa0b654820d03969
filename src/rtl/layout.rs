//! Fits statements into lines.
//!
//! A statement is written flat, with marks where it may break. Nearly all fit, so a `pretty`
//! document is built from the marks only for one that does not.

use pretty::{Arena, DocAllocator, DocBuilder};

use super::Dialect;

const COLUMNS: usize = 100;

#[derive(Clone, Copy)]
enum Mark {
    /// Opens a group, whose continuation lines are indented by this much.
    Open(isize),
    Close,
    /// The space that follows may become a new line.
    Space,
    /// A new line may start here.
    Gap,
}

/// Lines of Verilog, the last of which is being written.
#[derive(Default)]
pub(super) struct Lines {
    text: String,
    start: usize,
    indent: usize,
    marks: Vec<(usize, Mark)>,
}

pub(super) fn push_number(out: &mut String, number: u64) {
    if number >= 10 {
        push_number(out, number / 10);
    }
    out.push(char::from(b'0' + (number % 10) as u8));
}

impl Lines {
    /// Starts a statement at this depth of indentation.
    pub(super) fn begin(&mut self, depth: usize) -> &mut Lines {
        self.indent = 2 * depth;
        self.text.extend(std::iter::repeat_n(' ', self.indent));
        self.start = self.text.len();
        self.marks.clear();
        self
    }

    pub(super) fn push(&mut self, text: &str) -> &mut Lines {
        self.text.push_str(text);
        self
    }

    pub(super) fn number(&mut self, number: impl Into<u64>) -> &mut Lines {
        push_number(&mut self.text, number.into());
        self
    }

    /// `[7:0] `, or nothing for one bit.
    pub(super) fn range(&mut self, width: u32) -> &mut Lines {
        if width > 1 { self.push("[").number(width - 1).push(":0] ") } else { self }
    }

    /// Starts to declare a variable.
    pub(super) fn variable(&mut self, dialect: Dialect, width: u32) -> &mut Lines {
        let keyword = if dialect == Dialect::SystemVerilog { "logic " } else { "reg " };
        self.begin(1).push(keyword).range(width)
    }

    fn mark(&mut self, mark: Mark) -> &mut Lines {
        self.marks.push((self.text.len(), mark));
        self
    }

    /// Opens a group: if it does not fit on its line, each of its own breaks is taken.
    pub(super) fn open(&mut self, indent: isize) -> &mut Lines {
        self.mark(Mark::Open(indent))
    }

    pub(super) fn close(&mut self) -> &mut Lines {
        self.mark(Mark::Close)
    }

    /// A space, or a new line.
    pub(super) fn space(&mut self) -> &mut Lines {
        self.mark(Mark::Space).push(" ")
    }

    /// Nothing, or a new line.
    pub(super) fn gap(&mut self) -> &mut Lines {
        self.mark(Mark::Gap)
    }

    /// Ends the statement, and breaks it into lines if it is too long.
    pub(super) fn end(&mut self) {
        self.end_with_comment(None);
    }

    /// Ends the statement, with a comment beside it if there is room, or else above it.
    pub(super) fn end_with_comment(&mut self, comment: Option<&str>) {
        let length = self.indent + self.text.len() - self.start;
        if length > COLUMNS && !self.marks.is_empty() {
            let flat = self.text.split_off(self.start);
            self.wrap(&flat);
        }
        match comment {
            Some(comment) if length + "  // ".len() + comment.len() <= COLUMNS => {
                self.text.extend(["  // ", comment])
            }
            Some(comment) => {
                self.text.insert_str(self.start, &format!("// {comment}\n{:1$}", "", self.indent))
            }
            None => {}
        }
        self.text.push('\n');
    }

    /// A whole line that cannot break.
    pub(super) fn line(&mut self, depth: usize, text: &str) {
        self.begin(depth).push(text).end();
    }

    fn wrap(&mut self, flat: &str) {
        let arena: Arena = Arena::new();
        let mut outer: Vec<(DocBuilder<Arena>, isize)> = Vec::new();
        let (mut document, mut done) = (arena.nil(), 0);
        for &(at, mark) in &self.marks {
            let at = at - self.start;
            document = document.append(&flat[done..at]);
            done = at;
            document = match mark {
                Mark::Open(indent) => {
                    outer.push((document, indent));
                    arena.nil()
                }
                Mark::Close => match outer.pop() {
                    Some((before, indent)) => before.append(document.nest(indent).group()),
                    None => document,
                },
                Mark::Space => {
                    done += 1;
                    document.append(arena.line())
                }
                Mark::Gap => document.append(arena.line_()),
            };
        }
        self.text.truncate(self.start - self.indent);
        let body = document.append(&flat[done..]).nest(self.indent as isize);
        let line = arena.text(" ".repeat(self.indent)).append(body);
        // Writing to a `String` cannot fail.
        line.render_fmt(COLUMNS, &mut self.text).unwrap_or_default();
    }

    /// All the lines, without the last line end.
    pub(super) fn into_text(mut self) -> String {
        if self.text.ends_with('\n') {
            self.text.pop();
        }
        self.text
    }
}
