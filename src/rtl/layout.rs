//! Fits statements into lines.
//!
//! A statement is written flat, with marks where it may break. Nearly all fit, so a `pretty`
//! document is built from the marks only for one that does not.

use pretty::{Arena, Doc, DocAllocator, DocBuilder};
use smallvec::SmallVec;

use super::Dialect;
use super::identifier::comment;

const COLUMNS: usize = 100;
/// A group of at most this many characters is never broken, unless it is the whole value.
const SHORT_GROUP: usize = 32;
/// A comment is not wrapped into fewer columns than this.
const NARROWEST_COMMENT: usize = 40;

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
    /// In place of `COLUMNS`.
    columns: Option<usize>,
    text: String,
    start: usize,
    indent: usize,
    marks: Vec<(usize, Mark)>,
}

#[inline]
pub(super) fn push_number(out: &mut String, number: u64) {
    if number >= 10 {
        push_number(out, number / 10);
    }
    out.push(char::from(b'0' | (number % 10) as u8 & 0xf));
}

/// Whether tools would take a comment that starts with this text for a directive.
fn starts_directive(text: &str) -> bool {
    ["verilator", "synopsys", "synthesis", "pragma"]
        .iter()
        .any(|word| text.get(..word.len()).is_some_and(|start| start.eq_ignore_ascii_case(word)))
}

/// Appends to the longer of the two texts, so that a large one is not held twice.
pub(super) fn append_owned(text: &mut String, mut more: String) {
    if more.len() > text.len() {
        more.insert_str(0, text);
        *text = more;
    } else {
        text.push_str(&more);
    }
}

impl Lines {
    pub(super) fn new(columns: Option<usize>) -> Lines {
        Lines { columns, ..Lines::default() }
    }

    fn columns(&self) -> usize {
        self.columns.unwrap_or(COLUMNS)
    }

    pub(super) fn is_empty(&self) -> bool {
        self.text.is_empty()
    }

    pub(super) fn append(&mut self, other: Lines) {
        append_owned(&mut self.text, other.text);
    }

    /// An empty line, unless there is one already or nothing yet.
    pub(super) fn separate(&mut self) {
        if !self.text.is_empty() && !self.text.ends_with("\n\n") {
            self.text.push('\n');
        }
    }

    /// A comment, with each of its lines wrapped at spaces.
    pub(super) fn comment(&mut self, depth: usize, text: &str) {
        let room = self.columns().saturating_sub(2 * depth).max(NARROWEST_COMMENT);
        for paragraph in text.lines().map(comment) {
            let is_as_it_is = "// ".len() + paragraph.len() <= room
                && paragraph.is_ascii()
                && !paragraph.is_empty()
                && paragraph.trim_ascii().len() == paragraph.len()
                && !paragraph.as_bytes().windows(2).any(|pair| pair == b"  ")
                && !starts_directive(&paragraph);
            if is_as_it_is {
                self.begin(depth).push("// ").push(&paragraph).end();
            } else {
                self.wrap_comment(depth, room, &paragraph);
            }
        }
    }

    fn wrap_comment(&mut self, depth: usize, room: usize, paragraph: &str) {
        const CONTINUATION: &str = "//  ";
        let mut line = String::from("//");
        for word in paragraph.split_whitespace() {
            if line.len() + 1 + word.len() > room && line.len() > CONTINUATION.len() {
                self.line(depth, &std::mem::replace(&mut line, CONTINUATION.to_owned()));
            }
            let is_directive = line.len() <= CONTINUATION.len() && starts_directive(word);
            line.extend([if is_directive { " * " } else { " " }, word]);
        }
        self.line(depth, &line);
    }

    /// Ends a statement whose text is not ours to break.
    pub(super) fn end_as_it_is(&mut self) {
        self.marks.clear();
        self.end();
    }

    /// Starts a statement at this depth of indentation.
    pub(super) fn begin(&mut self, depth: usize) -> &mut Lines {
        self.indent = 2 * depth;
        (0..depth).for_each(|_| self.text.push_str("  "));
        self.start = self.text.len();
        self.marks.clear();
        self
    }

    #[inline]
    pub(super) fn push(&mut self, text: &str) -> &mut Lines {
        self.text.push_str(text);
        self
    }

    #[inline]
    pub(super) fn number(&mut self, number: impl Into<u64>) -> &mut Lines {
        push_number(&mut self.text, number.into());
        self
    }

    /// `[7:0] `, or nothing for one bit.
    pub(super) fn range(&mut self, width: u32) -> &mut Lines {
        if width > 1 { self.push("[").number(width - 1).push(":0] ") } else { self }
    }

    /// The keyword and the range that declare a variable.
    pub(super) fn variable(&mut self, dialect: Dialect, width: u32) -> &mut Lines {
        let keyword = if dialect == Dialect::SystemVerilog { "logic " } else { "reg " };
        self.push(keyword).range(width)
    }

    #[inline]
    fn mark(&mut self, mark: Mark) -> &mut Lines {
        self.marks.push((self.text.len(), mark));
        self
    }

    /// Opens a group: if it does not fit on its line, each of its own breaks is taken.
    #[inline]
    pub(super) fn open(&mut self, indent: isize) -> &mut Lines {
        self.mark(Mark::Open(indent))
    }

    #[inline]
    pub(super) fn close(&mut self) -> &mut Lines {
        self.mark(Mark::Close)
    }

    /// A space, or a new line.
    #[inline]
    pub(super) fn space(&mut self) -> &mut Lines {
        self.mark(Mark::Space).push(" ")
    }

    /// Nothing, or a new line.
    #[inline]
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
        if length > self.columns() && !self.marks.is_empty() {
            let flat = self.text.split_off(self.start);
            self.wrap(&flat);
        }
        match comment {
            Some(comment) if length + "  // ".len() + comment.len() <= self.columns() => {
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

    /// Drops the marks of each short group inside another, which reads best on one line.
    fn keep_short_groups_whole(&mut self) {
        let (mut opens, mut kept) = (SmallVec::<[usize; 16]>::new(), 0);
        for place in 0..self.marks.len() {
            let (at, mark) = self.marks[place];
            self.marks[kept] = (at, mark);
            kept += 1;
            match mark {
                Mark::Open(_) => opens.push(kept - 1),
                Mark::Close => {
                    let Some(open) = opens.pop() else { continue };
                    // A group that starts with its space is an item of a list, which must break.
                    let is_item = matches!(self.marks[open + 1], (start, Mark::Space) if start == self.marks[open].0);
                    if !opens.is_empty() && !is_item && at - self.marks[open].0 <= SHORT_GROUP {
                        kept = open;
                    }
                }
                Mark::Space | Mark::Gap => {}
            }
        }
        self.marks.truncate(kept);
    }

    fn wrap(&mut self, flat: &str) {
        self.keep_short_groups_whole();
        let indent = self.text.split_off(self.start - self.indent);
        let arena: Arena = Arena::new();
        let mut outer = SmallVec::<[(DocBuilder<Arena>, isize); 8]>::new();
        // Made directly, since `Arena::text` would measure each piece as Unicode.
        let piece = |text| DocBuilder(&arena, Doc::BorrowedText(text).into());
        let (mut document, mut done) = (arena.nil(), 0);
        for &(at, mark) in &self.marks {
            let at = at - self.start;
            if done < at {
                document = document.append(piece(&flat[done..at]));
                done = at;
            }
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
        // The groups that are still open end with the statement.
        document = document.append(piece(&flat[done..]));
        while let Some((before, indent)) = outer.pop() {
            document = before.append(document.nest(indent).group());
        }
        let line = piece(&indent).append(document.nest(self.indent as isize));
        // Writing to a `String` cannot fail.
        line.render_fmt(self.columns(), &mut self.text).unwrap_or_default();
    }

    /// All the lines, without the last line end.
    pub(super) fn into_text(mut self) -> String {
        if self.text.ends_with('\n') {
            self.text.pop();
        }
        self.text
    }
}
