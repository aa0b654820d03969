//! Switch rows, and what a form says about its switches.

use itertools::Itertools;

use super::Definition;
use super::row::Row;
use crate::source::Result;
use crate::tpc::isa::form::{Rule, SwitchDef, Values};
use crate::tpc::isa::{Name, Slot};

const MAX_VALUE: u32 = 255;

/// The name of the switch that a row defines.
pub(super) fn name<'a>(row: &Row<'a>) -> &'a str {
    row.cell(3).split('/').next().unwrap_or_default()
}

/// The switch that a word in the last cell of a form is about.
pub(super) fn find_switch_name(word: &str) -> &str {
    let word = word.trim_start_matches(['+', '~']).trim_end_matches('?');
    word.split('=').next().unwrap_or_default()
}

/// The rule that such a word states.
pub(super) fn rule(row: &Row<'_>, word: &str, def: &SwitchDef) -> Result<Rule> {
    match (word.split_once('='), &def.values) {
        _ if word.starts_with('~') => Ok(Rule::Ignored),
        _ if word.ends_with('?') => Ok(Rule::Free),
        (None, Values::Flag(on)) if word.starts_with('+') => Ok(Rule::Implied(*on)),
        (None, Values::Flag(on)) => Ok(Rule::Among(vec![*on])),
        (Some((_, values)), Values::Number | Values::Named(_)) => {
            let value =
                |text| def.named(text).map_or_else(|| row.number(text, def.field.max()), Ok);
            Ok(Rule::Among(values.split('/').map(value).try_collect()?))
        }
        (None, _) => {
            Err(row
                .error(word, format!("`{}` is not a flag: give its values, or add `?`", def.name)))
        }
        (Some(_), _) => {
            Err(row.error(word, format!("`{}` is a flag, and has no values", def.name)))
        }
    }
}

impl<'a> Definition<'a> {
    pub(super) fn switch(&self, row: &Row<'a>, slot: Slot) -> Result<SwitchDef> {
        let field = self.field(row, slot, row.cell(4))?;
        let max = field.max();
        if max > MAX_VALUE {
            return Err(row.error(row.cell(4), "a switch has at most 8 bits"));
        }
        let is_word = |word: &str| {
            !word.is_empty()
                && word.bytes().all(|byte| byte.is_ascii_alphanumeric() || byte == b'_')
        };
        let check = |text: &'a str| {
            if text.split(['/', '=']).all(is_word) {
                Ok(text.split('/').map(Name::from))
            } else {
                Err(row
                    .error(text, "the names of a switch and its values are words, between slashes"))
            }
        };
        let values = match (row.cell(5), row.cell(5).strip_prefix("flag=")) {
            ("flag", _) => Values::Flag(1),
            (_, Some(on)) => Values::Flag(row.number(on, max)?),
            ("number", _) => Values::Number,
            _ => {
                let mut names = Vec::new();
                for (spellings, value) in row.pairs(5)? {
                    let value = row.number(value, max)?;
                    names.extend(check(spellings)?.map(|name| (name, value)));
                }
                Values::Named(names)
            }
        };
        let mut def = SwitchDef {
            name: name(row).into(),
            spellings: check(row.cell(3))?.collect(),
            field,
            values,
            default: 0,
            printed: Vec::new(),
            always: false,
            listed: false,
        };
        let mut keyed = false;
        let mut print: fn(u32) -> String = |value| value.to_string();
        for option in row.words(6) {
            match (option, option.strip_prefix("default=")) {
                ("always", _) => def.always = true,
                ("listed", _) => def.listed = true,
                ("keyed", _) => keyed = true,
                ("hex", _) => print = |value| format!("{value:#x}"),
                ("binary", _) => print = |value| format!("{value:#b}"),
                (_, Some(value)) => def.default = row.number(value, max)?,
                _ => {
                    return Err(row.error(
                        option,
                        "the options are always, listed, keyed, hex, binary and default=N",
                    ));
                }
            }
        }
        let names = match &def.values {
            Values::Flag(_) => return Ok(def),
            Values::Number => &[][..],
            Values::Named(names) => names,
        };
        let printed = (0..=max).map(|value| match names.iter().find(|name| name.1 == value) {
            Some((name, _)) => {
                (name.clone(), !keyed && !name.starts_with(|c: char| c.is_ascii_digit()))
            }
            // In hexadecimal, an unnamed value is not taken for the name of another.
            None if !names.is_empty() => (format!("{value:#x}").into(), false),
            None => (print(value).into(), false),
        });
        def.printed = printed.collect();
        Ok(def)
    }
}
