//! Vector files: a line of hexadecimal words for the inputs, a colon, and those for the outputs.

use std::fmt::Write;
use std::ops::Range;

use itertools::Itertools;

use super::Row;
use crate::ir::{Port, Simulator};
use crate::num::Bits;
use crate::source::{Result, SourceFile};

/// The version of the format, which a file may state in a line `# version: 1`.
const VERSION: &str = "1";

/// The rows of a vector file, checked against the ports of a design.
pub(crate) fn read_rows(file: &SourceFile, simulator: &Simulator) -> Result<Vec<Row>> {
    let inputs: Vec<&Port> = simulator.inputs().collect();
    let outputs: Vec<&Port> = simulator.outputs().collect();
    let mut rows = Vec::new();
    for line in file.text.lines() {
        let (content, comment) = line.split_once('#').unwrap_or((line, ""));
        let content = content.trim();
        if content.is_empty() {
            check_version(file, comment)?;
            continue;
        }
        let (given, stated) =
            content.split_once(':').unwrap_or((content, &content[content.len()..]));
        let given = words(file, given, &inputs, "input")?;
        let stated =
            if stated.is_empty() { Vec::new() } else { words(file, stated, &outputs, "output")? };
        let inputs = given.into_iter().zip(&inputs).map(|(word, port)| value(file, word, port));
        let expected = stated.into_iter().zip(&outputs).map(|(word, port)| match word {
            "x" | "X" => Ok(None),
            _ => value(file, word, port).map(|value| Some((value, file.span(place(file, word))))),
        });
        let span = file.span(place(file, content));
        rows.push(Row { inputs: inputs.try_collect()?, expected: expected.try_collect()?, span });
    }
    Ok(rows)
}

/// Appends a row with its outputs.
pub(crate) fn write_row(out: &mut String, inputs: &[Bits], outputs: &[Bits]) {
    // Writing to a `String` cannot fail.
    inputs.iter().for_each(|value| write!(out, "{value:x} ").unwrap_or_default());
    out.push(':');
    outputs.iter().for_each(|value| write!(out, " {value:x}").unwrap_or_default());
    out.push('\n');
}

/// Where a part of the file's text is in it.
fn place(file: &SourceFile, part: &str) -> Range<usize> {
    let start = part.as_ptr().addr() - file.text.as_ptr().addr();
    start..start + part.len()
}

fn check_version(file: &SourceFile, comment: &str) -> Result<()> {
    match comment.trim().strip_prefix("version:").map(str::trim) {
        Some(stated) if stated != VERSION && stated.parse::<u32>().is_ok() => Err(file.error(
            place(file, stated),
            format!(
                "the vector file is of version {stated}, and this bitkiln reads version {VERSION}"
            ),
        )),
        _ => Ok(()),
    }
}

fn words<'a>(
    file: &SourceFile,
    text: &'a str,
    ports: &[&Port],
    side: &str,
) -> Result<Vec<&'a str>> {
    let words: Vec<&str> = text.split_whitespace().collect();
    if words.len() == ports.len() {
        return Ok(words);
    }
    let message = format!("expected {} {side} words, found {}", ports.len(), words.len());
    let error = file.error(place(file, words.get(ports.len()).unwrap_or(&text.trim())), message);
    let names = ports.iter().map(|port| format!("{}:{}", port.name, port.width)).join(" ");
    Err(if ports.is_empty() { error } else { error.with_note(format!("the {side}s are {names}")) })
}

fn value(file: &SourceFile, word: &str, port: &Port) -> Result<Bits> {
    let digits =
        word.strip_prefix("0x").or(word.strip_prefix("0X")).unwrap_or(word).replace('_', "");
    Bits::from_hex(port.width, &digits).ok_or_else(|| {
        let is_number = !digits.is_empty() && digits.bytes().all(|digit| digit.is_ascii_hexdigit());
        let message = match is_number {
            true => format!("this does not fit the {} bits of `{}`", port.width, port.name),
            false => format!("expected a hexadecimal word for `{}`", port.name),
        };
        file.error(place(file, word), message)
    })
}
