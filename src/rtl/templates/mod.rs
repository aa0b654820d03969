//! Loads and renders Tera templates, and turns their faults into diagnostics.

mod folder;

use std::error::Error as _;
use std::path::Path;

use itertools::Itertools;
use serde_json::Value;
use tera::{Context, Tera};

use super::layout::append_owned;
use super::template_limits::{BoundedText, restrain, within_limits};
use crate::source::{DataDir, Diagnostic, Error, Result, Sources};
use folder::{Folder, TemplateFile};

/// From this many bytes up, the logic of a stage goes round the built-in templates.
const LONG_LOGIC: usize = 1 << 16;
/// No text of logic is just this, as each line is indented.
const MARKER: &str = "\0";

/// The built-in templates, with a user's in front of them.
pub(crate) struct Templates {
    tera: Tera,
    files: Vec<TemplateFile>,
    has_user_files: bool,
}

impl Templates {
    /// Parses the `needed` built-in templates, or with a user's folder, every one: any of theirs
    /// may include any other.
    pub(crate) fn load(user: Option<&Path>, needed: &[&str]) -> Result<Templates> {
        let files = match user {
            Some(path) => Folder::read(path)?.files,
            None => built_in(needed)?,
        };
        let mut templates =
            Templates { tera: Tera::default(), files, has_user_files: user.is_some() };
        // Editors differ on a final line end, so it does not count.
        let texts = templates.files.iter();
        let texts = texts.map(|file| (&file.name, file.source.text.trim_end_matches('\n')));
        let tera = &mut templates.tera;
        tera.autoescape_on(Vec::new());
        let parsed = match user {
            None => tera.add_raw_templates(texts),
            Some(_) => {
                within_limits(|| tera.add_raw_templates(texts).and_then(|()| restrain(tera)))
            }
        };
        parsed.map_err(|fault| templates.explain(&fault))?;
        Ok(templates)
    }

    /// Warnings about the files of a user's folder.
    pub(crate) fn review(user: &Path) -> Result<Vec<Diagnostic>> {
        Ok(Folder::read(user)?.warnings())
    }

    /// Renders `module.tera`. Tera copies a variable several times, so a built-in template gets
    /// a marker in place of a long stage's logic.
    pub(crate) fn render_module(&self, mut variables: Value) -> Result<String> {
        let long = if self.has_user_files { Vec::new() } else { take_long_logic(&mut variables) };
        if long.is_empty() {
            return self.render("module.tera", variables);
        }
        let frame = self.render("module.tera", variables.clone())?;
        if frame.matches(MARKER).count() != long.len() {
            // Verbatim text from the source holds the marker too.
            list_logic(&mut variables)
                .filter(|logic| **logic == MARKER)
                .zip(long)
                .for_each(|(logic, text)| *logic = text.into());
            return self.render("module.tera", variables);
        }
        let (mut text, mut long) = (String::new(), long.into_iter());
        for between in frame.split(MARKER) {
            text.push_str(between);
            append_owned(&mut text, long.next().unwrap_or_default());
        }
        Ok(text)
    }

    /// The text, which ends with one line end unless it is empty.
    pub(crate) fn render(&self, name: &str, variables: Value) -> Result<String> {
        let rendered = Context::from_value(variables).and_then(|context| {
            if !self.has_user_files {
                return self.tera.render(name, &context);
            }
            let mut text = BoundedText::default();
            within_limits(|| self.tera.render_to(name, &context, &mut text))?;
            Ok(text.into_string())
        });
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
            .filter_map(|file| Some((whole.rfind(&format!("'{}'", file.name))?, &file.source)));
        let subject = cause.split(['`', '\'']).nth(1).filter(|subject| !subject.is_empty());
        let theirs =
            || self.files.iter().map(|file| &file.source).filter(|file| file.path.is_some());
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

fn list_logic(variables: &mut Value) -> impl Iterator<Item = &mut Value> {
    let stages = variables.get_mut("stages").and_then(Value::as_array_mut);
    stages.into_iter().flatten().filter_map(|stage| stage.get_mut("logic"))
}

/// Swaps each long text of logic for the marker.
fn take_long_logic(variables: &mut Value) -> Vec<String> {
    let take = |logic: &mut Value| match logic {
        Value::String(text) if text.len() > LONG_LOGIC => {
            Some(std::mem::replace(text, MARKER.into()))
        }
        _ => None,
    };
    list_logic(variables).filter_map(take).collect()
}

fn built_in(names: &[&str]) -> Result<Vec<TemplateFile>> {
    let (folder, mut sources) = (DataDir::templates(None)?, Sources::default());
    let mut files = Vec::new();
    for &name in names {
        let source = folder.load(name, &mut sources)?;
        files.extend(source.map(|source| TemplateFile { name: name.to_owned(), source }));
    }
    Ok(files)
}
