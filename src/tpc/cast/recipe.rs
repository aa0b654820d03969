//! Fix-up recipes: conversions that a table spells out in ordinary instructions.

use std::ops::Range;

use serde::Deserialize;
use toml::Spanned;

use crate::num::float::{ElementType, Rounding};
use crate::tpc::ir::{Code, Op, Value};

/// The name of a recipe's input.
const INPUT: &str = "x";

/// A recipe as the table has it.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct RecipeRow {
    from: ElementType,
    to: ElementType,
    about: String,
    rounding: Option<Vec<Rounding>>,
    steps: Spanned<Vec<Spanned<String>>>,
}

/// An exact conversion of the element in lane 0 of each slot.
#[derive(Debug)]
pub(super) struct Recipe {
    pub(super) from: ElementType,
    pub(super) to: ElementType,
    pub(super) about: String,
    rounding: Option<Vec<Rounding>>,
    lines: Vec<Line>,
}

#[derive(Debug)]
struct Line {
    head: String,
    operands: Vec<Operand>,
}

#[derive(Clone, Copy, Debug)]
enum Operand {
    /// 0 is the input, and n the result of line n.
    Result(usize),
    Immediate(i64),
}

impl RecipeRow {
    pub(super) fn parse(&self) -> Result<Recipe, (Range<usize>, String)> {
        let mut names = vec![INPUT];
        let lines = self.steps.get_ref().iter().map(|text| {
            parse_line(text.get_ref(), &mut names).map_err(|message| (text.span(), message))
        });
        let lines: Vec<Line> = lines.collect::<Result<_, _>>()?;
        if lines.is_empty() {
            return Err((self.steps.span(), "a recipe needs at least one step".to_owned()));
        }
        let about = self.about.split_whitespace().collect::<Vec<_>>().join(" ");
        Ok(Recipe { from: self.from, to: self.to, about, rounding: self.rounding.clone(), lines })
    }
}

fn parse_line<'a>(text: &'a str, names: &mut Vec<&'a str>) -> Result<Line, String> {
    let malformed = || "a step is written `instruction result, operand, ...`".to_owned();
    let (start, operands) = text.split_once(',').ok_or_else(malformed)?;
    let (head, result) = start.trim().rsplit_once(char::is_whitespace).ok_or_else(malformed)?;
    let operand = |word: &str| {
        let known = names.iter().rposition(|name| *name == word).map(Operand::Result);
        known.or_else(|| parse_immediate(word).map(Operand::Immediate)).ok_or_else(|| {
            format!("`{word}` is not `{INPUT}`, the result of an earlier step or a 32-bit number")
        })
    };
    let operands = operands.split(',').map(str::trim).map(operand).collect::<Result<_, _>>()?;
    names.push(result);
    Ok(Line { head: head.to_owned(), operands })
}

fn parse_immediate(word: &str) -> Option<i64> {
    match word.strip_prefix("0x") {
        Some(digits) => u32::from_str_radix(digits, 16).ok().map(i64::from),
        None => word.parse().ok().filter(|n| (i64::from(i32::MIN)..=u32::MAX.into()).contains(n)),
    }
}

impl Recipe {
    pub(super) fn defines(&self, rounding: Rounding) -> bool {
        self.rounding.as_ref().is_none_or(|modes| modes.contains(&rounding))
    }

    pub(super) fn instructions(&self) -> usize {
        self.lines.len()
    }

    pub(super) fn emit(&self, code: &mut Code, input: Value, rounding: Rounding) -> Value {
        let class = code.class(input);
        let mut results = vec![input];
        for line in &self.lines {
            let result = code.new_value(class);
            let op = Op::instruction(line.head.replace("{round}", rounding.switch())).write(result);
            code.push(line.operands.iter().fold(op, |op, operand| match *operand {
                Operand::Result(index) => op.read(results[index]),
                Operand::Immediate(number) => op.imm(number),
            }));
            results.push(result);
        }
        results[self.lines.len()]
    }
}
