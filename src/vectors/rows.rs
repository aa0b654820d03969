//! Vector files: a line of hexadecimal words for the inputs, a colon, and those for the outputs.
//! A spreadsheet's CSV and a file for `$readmemh` are read too.

use std::fmt::Write;

use itertools::Itertools;
use rustc_hash::FxHashMap;

use super::lines::{Line, range_in, read_lines};
use super::row::Row;
use crate::ir::{Port, Simulator};
use crate::num::Bits;
use crate::source::{Diagnostic, Result, SourceFile};

/// What a vector file holds.
pub(crate) struct VectorFile {
    pub(crate) rows: Vec<Row>,
    pub(crate) warnings: Vec<Diagnostic>,
}

/// The rows of a vector file, checked against the ports of a design.
pub(crate) fn read_vector_file(file: &SourceFile, simulator: &Simulator) -> Result<VectorFile> {
    let reader = Reader {
        file,
        inputs: simulator.inputs().collect(),
        outputs: simulator.outputs().collect(),
    };
    let mut read = VectorFile { rows: Vec::new(), warnings: Vec::new() };
    let mut header = None;
    for (count, line) in read_lines(file).enumerate() {
        let line = line?;
        if count == 0 && reader.starts_with_a_name(&line) {
            // Ports called `a` and `b` make a header that is a good row as well.
            let is_a_row = reader.read_plain_row(&line).is_ok() && !line.has_cells;
            match reader.read_header(&line) {
                Ok(_) if is_a_row => read.warnings.push(reader.ambiguous_header_warning(&line)),
                Ok(columns) => header = Some(columns),
                Err(fault) if reader.read_plain_row(&line).is_err() => return Err(fault),
                Err(_) => {}
            }
            if header.is_some() {
                continue;
            }
        }
        read.rows.push(match &header {
            Some(columns) => reader.read_row_under(columns, &line)?,
            None => reader.read_plain_row(&line)?,
        });
    }
    if read.rows.is_empty() {
        let warning = Diagnostic::warning(file.span(0..0), "this vector file has no rows");
        read.warnings.push(file.locate(warning));
    }
    Ok(read)
}

/// Appends a row with its outputs.
pub(crate) fn write_row(out: &mut String, inputs: &[Bits], outputs: &[Bits]) {
    // Writing to a `String` cannot fail.
    inputs.iter().for_each(|value| write!(out, "{value:x} ").unwrap_or_default());
    out.push(':');
    outputs.iter().for_each(|value| write!(out, " {value:x}").unwrap_or_default());
    out.push('\n');
}

/// Where a header row puts each port.
struct Columns {
    count: usize,
    inputs: Vec<usize>,
    outputs: Vec<Option<usize>>,
}

struct Reader<'a> {
    file: &'a SourceFile,
    inputs: Vec<&'a Port>,
    outputs: Vec<&'a Port>,
}

impl Reader<'_> {
    fn starts_with_a_name(&self, line: &Line) -> bool {
        let first = line.words().next().unwrap_or_default();
        self.inputs.iter().chain(&self.outputs).any(|port| port.name.eq_ignore_ascii_case(first))
    }

    fn read_header(&self, line: &Line) -> Result<Columns> {
        let ports: Vec<&Port> = self.inputs.iter().chain(&self.outputs).copied().collect();
        let exact: FxHashMap<&str, usize> = ports.iter().map(|port| port.name()).zip(0..).collect();
        let mut columns = vec![None; ports.len()];
        for (column, word) in line.words().enumerate() {
            // A spreadsheet capitalises the first letter of a cell.
            let in_any_case = || {
                ports
                    .iter()
                    .positions(|port| port.name.eq_ignore_ascii_case(word))
                    .exactly_one()
                    .ok()
            };
            let Some(port) = exact.get(word).copied().or_else(in_any_case) else {
                let message = format!("the header names `{word}`, which is no port with a word");
                let error = self.file.error(range_in(self.file, word), message);
                return Err(error.with_note(format!("the ports are {}", list_ports(&ports))));
            };
            if columns[port].replace(column).is_some() {
                let message = format!("the header names `{word}` twice");
                return Err(self.file.error(range_in(self.file, word), message));
            }
        }
        let outputs = columns.split_off(self.inputs.len());
        let inputs = columns.into_iter().zip(&self.inputs).map(|(column, port)| {
            let message = || format!("the header has no column for the input `{}`", port.name);
            column.ok_or_else(|| self.file.error(range_in(self.file, line.text), message()))
        });
        Ok(Columns { count: line.words().count(), inputs: inputs.try_collect()?, outputs })
    }

    fn ambiguous_header_warning(&self, line: &Line) -> Diagnostic {
        let span = self.file.span(range_in(self.file, line.text));
        let warning = Diagnostic::warning(span, "these port names are read as hexadecimal values");
        self.file.locate(warning.with_note("start a header with `#`, or a value with `0x`"))
    }

    fn read_row_under(&self, columns: &Columns, line: &Line) -> Result<Row> {
        let words: Vec<&str> = line.words().collect();
        // A row may leave out its last outputs, as an empty cell does.
        let has_inputs = columns.inputs.iter().all(|&column| column < words.len());
        if words.len() > columns.count || !has_inputs {
            let message =
                format!("expected {} words as in the header, found {}", columns.count, words.len());
            return Err(self.file.error(range_in(self.file, line.text), message));
        }
        let given = columns.inputs.iter().map(|&column| words[column]);
        let stated = columns.outputs.iter().map(|&column| words.get(column?).copied());
        self.make_row(line, given, stated)
    }

    fn read_plain_row(&self, line: &Line) -> Result<Row> {
        let (mut given, mut stated) = (line.given.as_slice(), line.stated.as_slice());
        if line.has_cells
            && stated.is_empty()
            && given.len() == self.inputs.len() + self.outputs.len()
        {
            (given, stated) = given.split_at(self.inputs.len());
        }
        self.check_count(line, given, &self.inputs, "input")?;
        if !stated.is_empty() {
            self.check_count(line, stated, &self.outputs, "output")?;
        }
        self.make_row(line, given.iter().copied(), stated.iter().copied().map(Some))
    }

    fn make_row<'w>(
        &self,
        line: &Line,
        given: impl Iterator<Item = &'w str>,
        stated: impl Iterator<Item = Option<&'w str>>,
    ) -> Result<Row> {
        let file = self.file;
        let inputs = given.zip(&self.inputs).map(|(word, port)| parse_word(file, word, port));
        let expected = stated.zip(&self.outputs).map(|(word, port)| match word {
            None | Some("" | "x" | "X") => Ok(None),
            Some(word) => {
                Ok(Some((parse_word(file, word, port)?, file.span(range_in(file, word)))))
            }
        });
        Ok(Row {
            inputs: inputs.try_collect()?,
            expected: expected.collect::<Result<_>>()?,
            span: file.span(range_in(file, line.text)),
        })
    }

    fn check_count(&self, line: &Line, words: &[&str], ports: &[&Port], side: &str) -> Result<()> {
        if words.len() == ports.len() {
            return Ok(());
        }
        let message = format!("expected {} {side} words, found {}", ports.len(), words.len());
        let culprit = words.get(ports.len()).or(words.first()).unwrap_or(&line.text);
        let error = self.file.error(range_in(self.file, culprit), message);
        if ports.is_empty() {
            return Err(error);
        }
        Err(error.with_note(format!("the {side}s are {}", list_ports(ports))))
    }
}

fn list_ports(ports: &[&Port]) -> String {
    ports.iter().map(|port| format!("{}:{}", port.name, port.width)).join(" ")
}

fn parse_word(file: &SourceFile, word: &str, port: &Port) -> Result<Bits> {
    let digits =
        word.strip_prefix("0x").or(word.strip_prefix("0X")).unwrap_or(word).replace('_', "");
    Bits::from_hex(port.width, &digits).ok_or_else(|| {
        let is_number = !digits.is_empty() && digits.bytes().all(|digit| digit.is_ascii_hexdigit());
        let message = if is_number {
            format!("this does not fit the {} bits of `{}`", port.width, port.name)
        } else {
            format!("expected a hexadecimal word for `{}`", port.name)
        };
        file.error(range_in(file, word), message)
    })
}
