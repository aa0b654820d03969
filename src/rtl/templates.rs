//! Loads and renders Tera templates, and turns their faults into diagnostics.

use std::collections::HashMap;
use std::error::Error as _;
use std::path::Path;
use std::sync::Arc;

use itertools::Itertools;
use serde_json::Value;
use tera::{Context, Template, Tera};

use crate::source::{DataDir, Error, Result, SourceFile, Sources};

/// The version of the variables, which a template may state in a first line of `{# version: 1 #}`.
const VERSION: &str = "1";
/// The stack that rendering starts with, and what must be left of it for one more template.
const STACK: usize = 16 << 20;
const STACK_RESERVE: usize = 4 << 20;
/// The deepest nesting of brackets in a tag. Tera's parser takes time exponential in it.
const BRACKET_DEPTH: usize = 6;
/// The most items in a `range`.
const RANGE_LENGTH: u64 = 1 << 20;

/// The built-in templates, with a user's in front of them.
pub(crate) struct Templates {
    tera: Tera,
    files: Vec<(String, Arc<SourceFile>)>,
    has_user_files: bool,
}

impl Templates {
    /// Parses the `needed` built-in templates, or with a user's folder, every one: any of theirs
    /// may include any other.
    pub(crate) fn load(user: Option<&Path>, needed: &[&str]) -> Result<Templates> {
        let folder = DataDir::templates(user)?;
        let names = match user {
            None => needed.iter().map(|&name| name.to_owned()).collect(),
            Some(_) => folder.list(""),
        };
        let (mut sources, mut files) = (Sources::default(), Vec::new());
        for name in names
            .iter()
            .filter(|name| name.to_ascii_lowercase().ends_with(".tera") && !name.starts_with('.'))
        {
            let Some(file) = folder.load(name, &mut sources)? else { continue };
            let key = format!("{}.tera", &name[..name.len() - ".tera".len()]);
            if file.path.is_some() {
                vet(&file)?;
                files.retain(|(other, _)| *other != key);
            } else if files.iter().any(|(other, _)| *other == key) {
                continue;
            }
            files.push((key, file));
        }
        if let Some(user) = user.filter(|_| files.iter().all(|(_, file)| file.path.is_none())) {
            return Err(Error::new(format!("--templates: {} holds no .tera file", user.display())));
        }
        let mut templates =
            Templates { tera: Tera::default(), files, has_user_files: user.is_some() };
        // Editors differ on a final line end, so it does not count.
        let texts =
            templates.files.iter().map(|(name, file)| (name, file.text.trim_end_matches('\n')));
        templates.tera.add_raw_templates(texts).map_err(|fault| templates.explain(&fault))?;
        if user.is_some() {
            templates.bound_work().map_err(|fault| templates.explain(&fault))?;
        }
        Ok(templates)
    }

    /// Makes endless recursion and huge ranges errors, which Tera would let end the process.
    fn bound_work(&mut self) -> tera::Result<()> {
        self.tera.register_function("stack_guard", |_: &HashMap<String, Value>| {
            match stacker::remaining_stack() {
                Some(left) if left < STACK_RESERVE => {
                    Err("templates or macros include each other without end".into())
                }
                _ => Ok(Value::from("")),
            }
        });
        self.tera.register_function("range", range);
        let guard = Template::new("guard", None, "{{ stack_guard() }}")?.ast;
        for template in self.tera.templates.values_mut() {
            template.ast.extend(guard.iter().cloned());
            if template.parent.is_none() {
                template.ast.rotate_right(guard.len());
            }
            for definition in template.macros.values_mut() {
                definition.body.splice(..0, guard.iter().cloned());
            }
        }
        Ok(())
    }

    /// The text, which ends with one line end unless it is empty.
    pub(crate) fn render(&self, name: &str, variables: Value) -> Result<String> {
        let render = || self.tera.render(name, &Context::from_value(variables)?);
        let rendered = if self.has_user_files { stacker::grow(STACK, render) } else { render() };
        let mut text = rendered.map_err(|fault| self.explain(&fault))?;
        text.truncate(text.trim_end().len());
        if !text.is_empty() {
            text.push('\n');
        }
        Ok(text)
    }

    /// Tera gives its faults as nested text, so the file and the place are read back from that.
    fn explain(&self, fault: &tera::Error) -> Error {
        let causes = std::iter::successors(fault.source(), |&cause| cause.source());
        let texts: Vec<String> =
            [fault.to_string()].into_iter().chain(causes.map(ToString::to_string)).collect();
        let (whole, last) = (texts.join("\n"), &texts[texts.len() - 1]);
        let cause = last.rsplit_once("\n  = ").map_or(last.as_str(), |(_, expected)| expected);
        let named = self
            .files
            .iter()
            .filter_map(|(name, file)| Some((whole.rfind(&format!("'{name}'"))?, file)));
        let subject = cause.split(['`', '\'']).nth(1).filter(|subject| !subject.is_empty());
        let theirs = || self.files.iter().map(|(_, file)| file).filter(|file| file.path.is_some());
        let position = last.split_once("--> ").and_then(|(_, rest)| {
            rest.lines().next()?.split(':').map(str::parse::<usize>).collect_tuple()
        });
        let named = named.max_by_key(|&(at, _)| at).map(|(_, file)| file);
        let message = format!("in a template: {cause}");
        if let (Some(file), Some((Ok(line), Ok(column)))) = (named, position) {
            let line_start: usize =
                file.text.split_inclusive('\n').take(line.saturating_sub(1)).map(str::len).sum();
            let offset: usize = file.text[line_start..]
                .chars()
                .take(column.saturating_sub(1))
                .map(char::len_utf8)
                .sum();
            return file.error(line_start + offset..line_start + offset + 1, message);
        }
        let mut suspects = named.filter(|file| file.path.is_some()).into_iter().chain(theirs());
        let mention = subject.and_then(|subject| {
            suspects.clone().find_map(|file| Some((file, file.text.find(subject)?, subject.len())))
        });
        match mention.or_else(|| Some((suspects.next()?, 0, 0))) {
            Some((file, start, length)) => file.error(start..start + length, message),
            None => Error::new(message),
        }
    }
}

/// Refuses a template of a later version, and one that would keep the parser busy for ever.
fn vet(file: &SourceFile) -> Result<()> {
    let comment =
        file.text.trim_start().strip_prefix("{#").and_then(|rest| rest.split("#}").next());
    let stated = comment
        .and_then(|comment| comment.trim_matches([' ', '-']).strip_prefix("version:"))
        .map(str::trim);
    if let Some(stated) = stated.filter(|&stated| stated != VERSION) {
        return Err(file.error(
            0..0,
            format!(
                "the template is of version {stated}, and this bitkiln reads version {VERSION}"
            ),
        ));
    }
    let (mut in_tag, mut depth) = (false, 0usize);
    for (at, pair) in file.text.as_bytes().windows(2).enumerate() {
        match pair {
            b"{{" | b"{%" => (in_tag, depth) = (true, 0),
            b"}}" | b"%}" => in_tag = false,
            [b'(' | b'[', _] if in_tag => depth += 1,
            [b')' | b']', _] => depth = depth.saturating_sub(1),
            _ => {}
        }
        if depth > BRACKET_DEPTH {
            return Err(file.error(
                at..at + 1,
                format!("brackets in a template nest over the limit of {BRACKET_DEPTH}"),
            ));
        }
    }
    Ok(())
}

/// Tera's `range`, with a limit.
fn range(arguments: &HashMap<String, Value>) -> tera::Result<Value> {
    let number = |name: &str, default: Option<u64>| {
        let value = arguments.get(name).map_or(default, Value::as_u64);
        value.ok_or_else(|| tera::Error::msg(format!("`range` needs a whole number for {name}")))
    };
    let (start, end, step) =
        (number("start", Some(0))?, number("end", None)?, number("step_by", Some(1))?);
    if step == 0 || end.saturating_sub(start) / step > RANGE_LENGTH {
        return Err(format!("`range` is over the limit of {RANGE_LENGTH} items").into());
    }
    Ok((start..end).step_by(step as usize).collect())
}
