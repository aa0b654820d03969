//! Loads and renders Tera templates, and turns their faults into diagnostics.

use std::error::Error as _;
use std::path::Path;
use std::sync::Arc;

use itertools::Itertools;
use serde_json::Value;
use tera::{Context, Tera};

use super::template_limits::{restrain, vet, within_limits};
use crate::source::{DataDir, Error, Result, SourceFile, Sources};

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
        let tera = &mut templates.tera;
        let parsed = match user {
            None => tera.add_raw_templates(texts),
            Some(_) => {
                within_limits(|| tera.add_raw_templates(texts).and_then(|()| restrain(tera)))
            }
        };
        parsed.map_err(|fault| templates.explain(&fault))?;
        Ok(templates)
    }

    /// The text, which ends with one line end unless it is empty.
    pub(crate) fn render(&self, name: &str, variables: Value) -> Result<String> {
        let render = || self.tera.render(name, &Context::from_value(variables)?);
        let rendered = if self.has_user_files { within_limits(render) } else { render() };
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
