//! The command line of XLS's `codegen_main`, rewritten to ours before it is parsed.
//!
//! XLS's flags follow Abseil's syntax: one dash or two, `--name=value` or `--name value`,
//! `--noname` for a switch, `--flagfile`, and the last value wins.

mod table;

use std::collections::VecDeque;
use std::ffi::OsString;
use std::path::Path;

use indexmap::IndexMap;

use crate::source::{Error, Result, Sources};
use table::{Flag, Treatment};

/// The subcommands that take XLS's flags.
const COMMANDS: [&str; 3] = ["rtl", "check", "sweep"];
/// Flag files may name one another, so only this many are read.
const MOST_FLAG_FILES: usize = 256;

/// Replaces XLS's flags among a process's arguments by ours. An error is a wrong call.
pub(super) fn rewrite(mut arguments: Vec<OsString>) -> Result<Vec<OsString>> {
    let Some(command) = find_command(&arguments) else { return Ok(arguments) };
    let mut pending = VecDeque::from(arguments.split_off(command + 1));
    let mut values: IndexMap<&str, (&Flag, OsString)> = IndexMap::new();
    let mut flag_files = 0;
    while let Some(argument) = pending.pop_front() {
        if argument == "--" {
            pending.push_front(argument);
            break;
        }
        let Some((name, value)) = argument.to_str().and_then(split_flag) else {
            arguments.push(argument);
            continue;
        };
        if let Some(flag) =
            name.strip_prefix("no").and_then(table::find).filter(|flag| flag.is_switch())
        {
            if value.is_some() {
                return Err(Error::new(format!("--{name} takes no value")));
            }
            values.insert(flag.name, (flag, "false".into()));
        } else if let Some(flag) = table::find(name) {
            let value = match value {
                _ if flag.is_switch() => parse_switch(name, value.unwrap_or("true"))?.into(),
                Some(value) => value.into(),
                None => pending
                    .pop_front()
                    .ok_or_else(|| Error::new(format!("--{name} needs a value")))?,
            };
            if flag.treatment == Treatment::ReadFiles {
                let paths = value.to_string_lossy();
                for path in paths.rsplit(',').filter(|path| !path.is_empty()) {
                    flag_files += 1;
                    if flag_files > MOST_FLAG_FILES {
                        return Err(Error::new(format!("--flagfile: {path} leads back to itself")));
                    }
                    read_flag_file(path)?
                        .into_iter()
                        .rev()
                        .for_each(|flag| pending.push_front(flag));
                }
            } else {
                values.insert(flag.name, (flag, value));
            }
        } else {
            arguments.push(argument);
        }
    }
    for (flag, value) in values.into_values() {
        arguments.extend(translate(flag, value)?);
    }
    arguments.extend(pending);
    Ok(arguments)
}

/// The place of the subcommand, if it takes XLS's flags. Each option before it has a value.
fn find_command(arguments: &[OsString]) -> Option<usize> {
    let mut place = 1;
    loop {
        let argument = arguments.get(place)?.to_string_lossy();
        if !argument.starts_with('-') {
            return COMMANDS.contains(&&*argument).then_some(place);
        }
        place += if argument.contains('=') { 1 } else { 2 };
    }
}

/// The name of a flag, and what follows its `=`.
fn split_flag(argument: &str) -> Option<(&str, Option<&str>)> {
    let flag = argument.strip_prefix("--").or_else(|| argument.strip_prefix('-'))?;
    Some(flag.split_once('=').map_or((flag, None), |(name, value)| (name, Some(value))))
}

fn parse_switch(name: &str, value: &str) -> Result<&'static str> {
    match value.trim().to_ascii_lowercase().as_str() {
        "true" | "t" | "yes" | "y" | "on" | "1" => Ok("true"),
        "false" | "f" | "no" | "n" | "off" | "0" => Ok("false"),
        _ => Err(Error::new(format!("--{name} is `true` or `false`, not `{value}`"))),
    }
}

/// The flags of a file that has one on each line, and `#` before a comment.
fn read_flag_file(path: &str) -> Result<Vec<OsString>> {
    let file = Sources::default().load(Path::new(path))?;
    let (mut flags, mut start) = (Vec::new(), 0);
    for line in file.text.split_inclusive('\n') {
        let flag = line.trim();
        if flag.starts_with('-') && flag != "--" {
            flags.push(flag.into());
        } else if !flag.is_empty() && !flag.starts_with('#') {
            let message = "a line of a flag file is one flag, such as `--pipeline_stages=2`";
            return Err(file.error(start..start + line.trim_end().len(), message));
        }
        start += line.len();
    }
    Ok(flags)
}

/// Our argument for the last value of one of XLS's flags, if it needs one.
fn translate(flag: &Flag, value: OsString) -> Result<Option<OsString>> {
    let with_value = |name: &str, value: &std::ffi::OsStr| {
        let mut argument = OsString::from(format!("--{name}="));
        argument.push(value);
        Some(argument)
    };
    let is_default = value == flag.default;
    Ok(match flag.treatment {
        Treatment::Rename(_) if value.is_empty() && is_default => None,
        Treatment::Rename(ours) => with_value(ours, &value),
        Treatment::Dialect => {
            with_value("dialect", if value == "true" { "sv" } else { "verilog" }.as_ref())
        }
        Treatment::Accept | Treatment::ReadFiles => None,
        _ if is_default || value.is_empty() => None,
        Treatment::RenameUnlessDefault(ours) => with_value(ours, &value),
        Treatment::Switch(ours) => Some(ours.into()),
        Treatment::Warn(advice) => {
            with_value("xls-warning", format!("--{} has no effect: {advice}", flag.name).as_ref())
        }
        Treatment::Refuse(advice) => {
            return Err(Error::new(format!("--{} is not supported: {advice}", flag.name)));
        }
    })
}
